"""Play a packed tape, with reverse-mode derivatives.

The two functions have the form in C that nutpie calls, so its chains run without Python's lock:

    play(inputs, point, gradient, results, tape)   the tape's outputs, and the slopes of the first
    keep(inputs, inputs, point, kept, tape)        stores a draw as it is, and counts it
"""

import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir

from reliab.calibration.gradient import packing
from reliab.calibration.gradient.packing import LANES
from reliab.calibration.gradient.rules import RULES
from reliab.calibration.gradient.tape import Op
from reliab.machine_code.lanes import Lanes
from reliab.machine_code.writing import (
    DOUBLE,
    FLOATS,
    INTEGER,
    WORD,
    Compiled,
    address,
    begin,
    call,
    compile_module,
    compiled_once,
    counting,
)

_PACK, _VOID, _WORDS = ir.VectorType(DOUBLE, LANES), ir.VoidType(), WORD.as_pointer()
_PACK_BYTES, _BLOCK_WORDS = 8 * LANES, 3
_NOT_FINITE, _NO_MEMORY = 3, -1  # nutpie steps back at a positive status, and stops at a negative one


@compiled_once
def compiled() -> dict[str, Compiled]:
    """`play` and `keep`, for this processor."""
    module = ir.Module()
    _Play(begin(module, "play", INTEGER, FLOATS, FLOATS, FLOATS, _WORDS))
    _write_keep(begin(module, "keep", INTEGER, INTEGER, FLOATS, FLOATS, _WORDS))
    return compile_module(module)


def _copy(builder: Any, source: Any, target: Any, floats: Any) -> None:
    call(builder, "memcpy", FLOATS, target, source, builder.mul(floats, INTEGER(8)))


def _write_keep(builder: Any) -> None:
    """The count is for the progress bar: not every supported nutpie has a callback."""
    inputs, _, point, kept, tape = builder.function.args
    count = address(builder, tape, packing.DRAWS_DONE)
    builder.store(builder.add(builder.load(count), WORD(1)), count)
    _copy(builder, point, kept, inputs)
    builder.ret(INTEGER(0))


class _Play:
    """Writes `play`. An adjoint is the slope of the first output by the value in the same place."""

    def __init__(self, builder: Any) -> None:
        self._builder = builder
        inputs, point, gradient, results, tape = builder.function.args
        packs, input_packs, constant_packs, self._block_count, output_count, has_gradient = (
            self._word(tape, field) for field in range(packing.DRAWS_DONE)
        )
        constants = address(builder, tape, packing.HEADER)
        self._operands = address(builder, constants, constant_packs, 2 * LANES)
        self._blocks = address(builder, self._operands, packs, LANES)
        outputs = address(builder, self._blocks, self._block_count, _BLOCK_WORDS)

        memory = self._allocate(packs)
        self._clear(self._values, input_packs)
        _copy(builder, point, self._values, inputs)
        after_inputs = address(builder, self._values, input_packs, LANES)
        _copy(
            builder,
            builder.bitcast(constants, FLOATS),
            after_inputs,
            builder.mul(constant_packs, INTEGER(LANES)),
        )
        self._each_pack(self._forward, backwards=False)
        with counting(builder, INTEGER(0), output_count) as output:
            value = builder.load(address(builder, self._values, self._word(outputs, output)))
            builder.store(value, address(builder, results, output))

        with builder.if_then(builder.icmp_signed("!=", has_gradient, INTEGER(0))):
            self._clear(self._adjoints, packs)
            builder.store(DOUBLE(1), address(builder, self._adjoints, self._word(outputs, 0)))
            self._each_pack(self._backward, backwards=True)
            _copy(builder, self._adjoints, gradient, inputs)
        call(builder, "free", _VOID, memory)
        self._stop_unless_finite(results, INTEGER(1))
        self._stop_unless_finite(gradient, builder.mul(inputs, has_gradient))
        builder.ret(INTEGER(0))

    def _word(self, words: Any, index: Any, stride: int = 1, offset: int = 0) -> Any:
        return self._builder.zext(
            self._builder.load(address(self._builder, words, index, stride, offset)), INTEGER
        )

    def _allocate(self, packs: Any) -> Any:
        """For each call, as the chains share the tape. No pack straddles two lines of the cache."""
        builder = self._builder
        size = builder.mul(builder.add(packs, INTEGER(1)), INTEGER(2 * _PACK_BYTES))
        memory = call(builder, "malloc", FLOATS, size)
        start = builder.ptrtoint(memory, INTEGER)
        with builder.if_then(builder.icmp_signed("==", start, INTEGER(0))):
            builder.ret(INTEGER(_NO_MEMORY))
        aligned = builder.add(builder.or_(start, INTEGER(_PACK_BYTES - 1)), INTEGER(1))
        self._values = builder.inttoptr(aligned, FLOATS)
        self._adjoints = address(builder, self._values, packs, LANES)
        return memory

    def _clear(self, floats: Any, packs: Any) -> None:
        call(
            self._builder,
            "memset",
            FLOATS,
            floats,
            WORD(0),
            self._builder.mul(packs, INTEGER(_PACK_BYTES)),
        )

    def _stop_unless_finite(self, floats: Any, count: Any) -> None:
        builder = self._builder
        with counting(builder, INTEGER(0), count) as index:
            size = call(builder, "llvm.fabs.f64", DOUBLE, builder.load(address(builder, floats, index)))
            with builder.if_then(builder.fcmp_unordered(">=", size, DOUBLE(math.inf))):
                builder.ret(INTEGER(_NOT_FINITE))

    def _each_pack(self, write: Callable[[Op, Any, list[Any]], None], backwards: bool) -> None:
        """A loop over the blocks, with a loop of its own for each operation."""
        builder = self._builder
        with counting(builder, INTEGER(0), self._block_count, backwards) as block:
            code, start, end = (self._word(self._blocks, block, _BLOCK_WORDS, n) for n in range(_BLOCK_WORDS))
            done = builder.append_basic_block()
            switch = builder.switch(code, done)
            for op in Op:
                builder.position_at_end(builder.append_basic_block())
                switch.add_case(int(op), builder.block)
                with counting(builder, start, end, backwards) as pack:
                    operands = RULES[op].operands if op in RULES else LANES
                    places = [self._word(self._operands, pack, LANES, n) for n in range(operands)]
                    write(op, builder.mul(pack, INTEGER(LANES)), places)
                builder.branch(done)
            builder.position_at_end(done)

    def _forward(self, op: Op, own: Any, places: list[Any]) -> None:
        builder = self._builder
        if op in RULES:
            self._store(RULES[op].value(*(self._load(self._values, at) for at in places)), self._values, own)
            return
        gathered = ir.Constant(_PACK, ir.Undefined)
        for lane, at in enumerate(places):
            gathered = builder.insert_element(
                gathered, builder.load(address(builder, self._values, at)), WORD(lane)
            )
        self._store(Lanes(builder, gathered), self._values, own)

    def _backward(self, op: Op, own: Any, places: list[Any]) -> None:
        builder, weight = self._builder, self._load(self._adjoints, own)
        if op not in RULES:
            for lane, at in enumerate(places):
                target, part = (
                    address(builder, self._adjoints, at),
                    builder.extract_element(weight.value, WORD(lane)),
                )
                builder.store(builder.fadd(builder.load(target), part), target)
            return
        slopes = RULES[op].slopes(*(self._load(self._values, at) for at in (own, *places)))
        for at, slope in zip(places, slopes, strict=False):
            if isinstance(slope, Lanes):
                # Or a NaN in a spare lane, or in a branch that is not taken, would reach the gradient.
                change = weight.compare("!=", 0).choose(weight * slope, 0)
            elif slope:
                change = weight * slope
            else:
                continue
            self._store(self._load(self._adjoints, at) + change, self._adjoints, at)

    def _load(self, floats: Any, place: Any) -> Lanes:
        return Lanes(self._builder, self._builder.load(self._pack_at(floats, place)))

    def _store(self, lanes: Lanes, floats: Any, place: Any) -> None:
        self._builder.store(lanes.value, self._pack_at(floats, place))

    def _pack_at(self, floats: Any, place: Any) -> Any:
        return self._builder.bitcast(address(self._builder, floats, place), _PACK.as_pointer())
