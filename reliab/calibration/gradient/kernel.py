"""Play a packed tape, with reverse-mode derivatives.

The two functions have the form in C that nutpie calls, so its chains run without Python's lock:

    play(inputs, point, gradient, results, tape)   the tape's outputs, and the slopes of the first
    keep(inputs, inputs, point, kept, tape)        stores a draw as it is, and counts it

They are written with llvmlite, on which Numba is built. Numba has no type for four floats at once, and takes
seconds to compile such loops.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, NamedTuple

from llvmlite import binding, ir

from reliab.calibration.gradient import packing
from reliab.calibration.gradient.lanes import DOUBLE, PACK, RULES, Lanes, call
from reliab.calibration.gradient.packing import LANES
from reliab.calibration.gradient.tape import Op

_INTEGER, _WORD, _VOID = ir.IntType(64), ir.IntType(32), ir.VoidType()
_FLOATS, _WORDS = DOUBLE.as_pointer(), _WORD.as_pointer()
_PACK_BYTES, _BLOCK_WORDS = 8 * LANES, 3
_NOT_FINITE, _NO_MEMORY = 3, -1  # nutpie steps back at a positive status, and stops at a negative one


class Compiled(NamedTuple):
    address: int
    engine: Any  # owns the code


@cache
def compiled() -> dict[str, Compiled]:
    """`play` and `keep`, for this processor."""
    module = ir.Module()
    _Play(_begin(module, "play", _INTEGER, _FLOATS, _FLOATS, _FLOATS, _WORDS))
    _write_keep(_begin(module, "keep", _INTEGER, _INTEGER, _FLOATS, _FLOATS, _WORDS))
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    processor = {}
    with suppress(RuntimeError):  # not every system tells
        processor = {
            "features": binding.get_host_cpu_features().flatten(),
            "cpu": binding.get_host_cpu_name(),
        }
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
        jit=True, **processor
    )
    parsed = binding.parse_assembly(str(module))
    parsed.verify()
    engine = binding.create_mcjit_compiler(parsed, machine)
    engine.finalize_object()
    return {name: Compiled(engine.get_function_address(name), engine) for name in ("play", "keep")}


def _begin(module: Any, name: str, *arguments: Any) -> Any:
    function = ir.Function(module, ir.FunctionType(_INTEGER, arguments), name)
    return ir.IRBuilder(function.append_basic_block())


def _at(builder: Any, pointer: Any, index: Any, stride: int = 1, offset: int = 0) -> Any:
    """The address of pointer[index * stride + offset]."""
    index = _INTEGER(index) if isinstance(index, int) else index
    return builder.gep(builder.gep(pointer, [builder.mul(index, _INTEGER(stride))]), [_INTEGER(offset)])


@contextmanager
def _counting(builder: Any, start: Any, end: Any, backwards: bool = False) -> Iterator[Any]:
    """A loop over range(start, end)."""
    before, body, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
    builder.cbranch(builder.icmp_signed("<", start, end), body, after)
    builder.position_at_end(body)
    counter = builder.phi(_INTEGER)
    counter.add_incoming(end if backwards else start, before)
    following = builder.add(counter, _INTEGER(-1 if backwards else 1))
    yield following if backwards else counter
    counter.add_incoming(following, builder.block)
    builder.cbranch(builder.icmp_signed("==", following, start if backwards else end), after, body)
    builder.position_at_end(after)


def _copy(builder: Any, source: Any, target: Any, floats: Any) -> None:
    call(builder, "memcpy", _FLOATS, target, source, builder.mul(floats, _INTEGER(8)))


def _write_keep(builder: Any) -> None:
    """The count is for the progress bar: not every supported nutpie has a callback."""
    inputs, _, point, kept, tape = builder.function.args
    count = _at(builder, tape, packing.DRAWS_DONE)
    builder.store(builder.add(builder.load(count), _WORD(1)), count)
    _copy(builder, point, kept, inputs)
    builder.ret(_INTEGER(0))


class _Play:
    """Writes `play`. An adjoint is the slope of the first output by the value in the same place."""

    def __init__(self, builder: Any) -> None:
        self._builder = builder
        inputs, point, gradient, results, tape = builder.function.args
        packs, input_packs, constant_packs, self._block_count, output_count, has_gradient = (
            self._word(tape, field) for field in range(packing.DRAWS_DONE)
        )
        constants = _at(builder, tape, packing.HEADER)
        self._operands = _at(builder, constants, constant_packs, 2 * LANES)
        self._blocks = _at(builder, self._operands, packs, LANES)
        outputs = _at(builder, self._blocks, self._block_count, _BLOCK_WORDS)

        memory = self._allocate(packs)
        self._clear(self._values, input_packs)
        _copy(builder, point, self._values, inputs)
        after_inputs = _at(builder, self._values, input_packs, LANES)
        _copy(
            builder,
            builder.bitcast(constants, _FLOATS),
            after_inputs,
            builder.mul(constant_packs, _INTEGER(LANES)),
        )
        self._each_pack(self._forward, backwards=False)
        with _counting(builder, _INTEGER(0), output_count) as output:
            value = builder.load(_at(builder, self._values, self._word(outputs, output)))
            builder.store(value, _at(builder, results, output))

        with builder.if_then(builder.icmp_signed("!=", has_gradient, _INTEGER(0))):
            self._clear(self._adjoints, packs)
            builder.store(DOUBLE(1), _at(builder, self._adjoints, self._word(outputs, 0)))
            self._each_pack(self._backward, backwards=True)
            _copy(builder, self._adjoints, gradient, inputs)
        call(builder, "free", _VOID, memory)
        self._stop_unless_finite(results, _INTEGER(1))
        self._stop_unless_finite(gradient, builder.mul(inputs, has_gradient))
        builder.ret(_INTEGER(0))

    def _word(self, words: Any, index: Any, stride: int = 1, offset: int = 0) -> Any:
        return self._builder.zext(
            self._builder.load(_at(self._builder, words, index, stride, offset)), _INTEGER
        )

    def _allocate(self, packs: Any) -> Any:
        """For each call, as the chains share the tape. No pack straddles two lines of the cache."""
        builder = self._builder
        size = builder.mul(builder.add(packs, _INTEGER(1)), _INTEGER(2 * _PACK_BYTES))
        memory = call(builder, "malloc", _FLOATS, size)
        address = builder.ptrtoint(memory, _INTEGER)
        with builder.if_then(builder.icmp_signed("==", address, _INTEGER(0))):
            builder.ret(_INTEGER(_NO_MEMORY))
        aligned = builder.add(builder.or_(address, _INTEGER(_PACK_BYTES - 1)), _INTEGER(1))
        self._values = builder.inttoptr(aligned, _FLOATS)
        self._adjoints = _at(builder, self._values, packs, LANES)
        return memory

    def _clear(self, floats: Any, packs: Any) -> None:
        call(
            self._builder,
            "memset",
            _FLOATS,
            floats,
            _WORD(0),
            self._builder.mul(packs, _INTEGER(_PACK_BYTES)),
        )

    def _stop_unless_finite(self, floats: Any, count: Any) -> None:
        builder = self._builder
        with _counting(builder, _INTEGER(0), count) as index:
            size = call(builder, "llvm.fabs.f64", DOUBLE, builder.load(_at(builder, floats, index)))
            with builder.if_then(builder.fcmp_unordered(">=", size, DOUBLE(math.inf))):
                builder.ret(_INTEGER(_NOT_FINITE))

    def _each_pack(self, write: Callable[[Op, Any, list[Any]], None], backwards: bool) -> None:
        """A loop over the blocks, with a loop of its own for each operation."""
        builder = self._builder
        with _counting(builder, _INTEGER(0), self._block_count, backwards) as block:
            code, start, end = (self._word(self._blocks, block, _BLOCK_WORDS, n) for n in range(_BLOCK_WORDS))
            done = builder.append_basic_block()
            switch = builder.switch(code, done)
            for op in Op:
                builder.position_at_end(builder.append_basic_block())
                switch.add_case(int(op), builder.block)
                with _counting(builder, start, end, backwards) as pack:
                    operands = RULES[op].operands if op in RULES else LANES
                    places = [self._word(self._operands, pack, LANES, n) for n in range(operands)]
                    write(op, builder.mul(pack, _INTEGER(LANES)), places)
                builder.branch(done)
            builder.position_at_end(done)

    def _forward(self, op: Op, own: Any, places: list[Any]) -> None:
        builder = self._builder
        if op in RULES:
            self._store(RULES[op].value(*(self._load(self._values, at) for at in places)), self._values, own)
            return
        gathered = ir.Constant(PACK, ir.Undefined)
        for lane, at in enumerate(places):
            gathered = builder.insert_element(
                gathered, builder.load(_at(builder, self._values, at)), _WORD(lane)
            )
        self._store(Lanes(builder, gathered), self._values, own)

    def _backward(self, op: Op, own: Any, places: list[Any]) -> None:
        builder, weight = self._builder, self._load(self._adjoints, own)
        if op not in RULES:
            for lane, at in enumerate(places):
                target, part = (
                    _at(builder, self._adjoints, at),
                    builder.extract_element(weight.value, _WORD(lane)),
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
        return self._builder.bitcast(_at(self._builder, floats, place), PACK.as_pointer())
