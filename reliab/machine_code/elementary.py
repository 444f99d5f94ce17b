"""exp, log, sine and cosine on lanes, by Taylor series that are cut off below the rounding error.

Without AVX-512, NumPy calls the C library for each double in turn, which takes several times as long.
"""

import math
from collections.abc import Sequence

from reliab.machine_code.lanes import Bits, Lanes

FRACTION_BITS = 52
ONE = 1023 << FRACTION_BITS  # the bits of 1.0
_ROOT_HALF = 0x3FE6A09E667F3BCD  # those of sqrt(1 / 2)
# A sum with this is a whole number, which stands in the last bits.
_ROUNDER, _ROUNDER_BITS = 1.5 * 2**52, 0x4338000000000000
# ln 2 in two parts. The first has 32 bits, so its product with an exponent is exact.
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_EXP_REACH = 750.0  # beyond it, exp is 0 or infinite


def exp(x: Lanes) -> Lanes:
    """exp(x) = 2^k exp(r), with r within ln(2) / 2 of zero."""
    x = x.compare(">", _EXP_REACH).choose(_EXP_REACH, x)
    x = x.compare("<", -_EXP_REACH).choose(-_EXP_REACH, x)
    k = (x * (1 / math.log(2)) + _ROUNDER) - _ROUNDER
    r = x - k * _LN2_HIGH - k * _LN2_LOW
    series = _polynomial(r, [1 / math.factorial(n) for n in range(14)])
    # In two factors, as 2^k alone may be no float where the product is one.
    half = (k * 0.5 + _ROUNDER) - _ROUNDER
    return series * _power_of_two(half) * _power_of_two(k - half)


def log(x: Lanes) -> Lanes:
    """For finite x of at least 2.3e-308 only. ln x = k ln 2 + 2 atanh((m - 1) / (m + 1)), with m near 1."""
    shifted = Bits.of_floats(x) + (ONE - _ROOT_HALF)
    k = ((shifted >> FRACTION_BITS) + _ROUNDER_BITS).as_floats() - (_ROUNDER + 1023)
    m = ((shifted & ((1 << FRACTION_BITS) - 1)) + _ROOT_HALF).as_floats()
    s = (m - 1) / (m + 1)
    return k * math.log(2) + s * _polynomial(s * s, [2 / (2 * n + 1) for n in range(10)])


def sine_and_cosine(angle: Lanes) -> tuple[Lanes, Lanes]:
    """For an angle within pi / 2 of zero."""
    square = angle * angle
    sine, cosine = ([(-1) ** n / math.factorial(2 * n + odd) for n in range(11)] for odd in (1, 0))
    return angle * _polynomial(square, sine), _polynomial(square, cosine)


def _power_of_two(whole: Lanes) -> Lanes:
    return ((Bits.of_floats(whole + _ROUNDER) << FRACTION_BITS) + ONE).as_floats()


def _polynomial(x: Lanes, coefficients: Sequence[float]) -> Lanes:
    """The lowest power first."""
    *lower, second, highest = coefficients
    value = x * highest + second
    for coefficient in reversed(lower):
        value = value * x + coefficient
    return value
