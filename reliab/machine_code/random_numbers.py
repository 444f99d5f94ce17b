"""Random numbers in bulk, from compiled loops that are about four times as fast as NumPy's.

Each lane runs its own SFC64 generator, whose bits are those of `numpy.random.SFC64`. The loops use only
instructions that IEEE 754 rounds exactly, so every processor gives the same numbers.
"""

import math
from ctypes import CFUNCTYPE, c_double, c_int64, c_void_p
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.typing import ArrayLike, NDArray

from reliab.machine_code import elementary
from reliab.machine_code.elementary import FRACTION_BITS, ONE
from reliab.machine_code.lanes import Bits, Lanes
from reliab.machine_code.writing import (
    DOUBLE,
    INTEGER,
    Compiled,
    address,
    begin,
    compile_module,
    compiled_once,
    counting,
)

WIDTH = 16  # more than a register holds, so that the processor has other work while it waits for a result
_STATE_WORDS = 4
_PACKS, _STATE = ir.VectorType(DOUBLE, WIDTH).as_pointer(), ir.VectorType(INTEGER, WIDTH).as_pointer()
# fill(state, values, pairs of packs, source, takes exp, loc, scale). ctypes lets other threads run meanwhile.
_Fill = CFUNCTYPE(c_int64, c_void_p, c_void_p, c_int64, c_int64, c_int64, c_double, c_double)
_NORMAL, _LOG_EXPONENTIAL = 0, 1


class BulkGenerator:
    """Rows of `count` values, for one thread. Ask `can_compile` first.

    A method gives `loc + scale * y` for its standard variable y, or the exp of that. Where `loc` or `scale`
    has several values, each gets a row, and the rows share their y.
    """

    def __init__(self, plain: np.random.Generator, count: int) -> None:
        self._fill = _Fill(_compiled().address)
        self.plain, self.count = plain, count  # `plain` also serves whatever is drawn in another way
        self._state = plain.integers(2**64, size=(_STATE_WORDS, WIDTH), dtype=np.uint64)

    def normal(self, loc: ArrayLike = 0, scale: ArrayLike = 1, exp: bool = False) -> NDArray[np.float64]:
        """y is standard normal. It reaches 8.57, beyond which lies a probability of 1e-17."""
        return self._rows(_NORMAL, loc, scale, exp)

    def log_exponential(self, loc: ArrayLike, scale: ArrayLike, exp: bool = False) -> NDArray[np.float64]:
        """y is the logarithm of a unit exponential variable."""
        return self._rows(_LOG_EXPONENTIAL, loc, scale, exp)

    def _rows(self, source: int, loc: ArrayLike, scale: ArrayLike, exp: bool) -> NDArray[np.float64]:
        members, start = np.broadcast(loc, scale), self._state
        pairs = math.ceil(self.count / (2 * WIDTH))
        rows = np.empty((members.size, pairs * 2 * WIDTH))
        for row, parameters in zip(rows, members, strict=True):
            self._state = start.copy()
            self._fill(self._state.ctypes.data, row.ctypes.data, pairs, source, exp, *parameters)
        return rows[:, : self.count]


@compiled_once
def _compiled() -> Compiled:
    module = ir.Module()
    builder = begin(module, "fill", _STATE, _PACKS, INTEGER, INTEGER, INTEGER, DOUBLE, DOUBLE)
    state, values, pairs, source, takes_exp, *parameters = builder.function.args
    loc, scale = (Lanes.all(builder, parameter, WIDTH) for parameter in parameters)
    packs = builder.mul(pairs, INTEGER(2))

    def store(x: Lanes, place: Any) -> None:
        builder.store(x.value, place, align=8)

    with builder.if_else(builder.icmp_signed("==", source, INTEGER(_NORMAL))) as (if_normal, otherwise):
        with if_normal, counting(builder, INTEGER(0), pairs) as pair:
            for n, y in enumerate(_normal_pair(builder, state)):
                store(loc + scale * y, address(builder, values, pair, 2, n))
        with otherwise, counting(builder, INTEGER(0), packs) as pack:
            y = elementary.log(-elementary.log(_uniform(builder, state)))
            store(loc + scale * y, address(builder, values, pack))
    with counting(builder, INTEGER(0), builder.mul(packs, takes_exp)) as pack:
        place = address(builder, values, pack)
        store(elementary.exp(Lanes(builder, builder.load(place, align=8))), place)
    builder.ret(INTEGER(0))
    return compile_module(module)["fill"]


def _uniform(builder: Any, state: Any) -> Lanes:
    """The middle of one of 2^52 equal cells of (0, 1)."""
    places = [address(builder, state, n) for n in range(_STATE_WORDS)]
    a, b, c, counter = (Bits(builder, builder.load(place, align=8)) for place in places)
    bits = a + b + counter
    following = b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + bits, counter + 1
    for place, word in zip(places, following, strict=True):
        builder.store(word.value, place, align=8)
    return ((bits >> (64 - FRACTION_BITS)) | ONE).as_floats() - (1 - 2.0 ** -(FRACTION_BITS + 1))


def _normal_pair(builder: Any, state: Any) -> tuple[Lanes, Lanes]:
    """By Box and Muller's method. The series take half of its angle."""
    radius = (elementary.log(_uniform(builder, state)) * -2).apply("sqrt")
    sine, cosine = elementary.sine_and_cosine((_uniform(builder, state) - 0.5) * math.pi)
    return radius * (cosine * cosine - sine * sine), radius * (sine * cosine * 2)
