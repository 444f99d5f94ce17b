"""Play a tape of scalar instructions, with reverse-mode derivatives.

These are C functions of the form that nutpie calls, so its chains run without Python's lock.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from reliab.calibration.gradient.tape import DRAWS_DONE, HAS_GRADIENT, HEADER, Op

_NOT_FINITE = 3  # the status that tells nutpie to step back


def _compiled(signature: str) -> Callable[[Callable[..., int]], Any]:
    def compile_function(function: Callable[..., int]) -> Any:
        try:
            return numba.cfunc(signature, error_model="numpy", cache=True)(function)
        except Exception:  # the cache has no folder that it can write, or is damaged
            return numba.cfunc(signature, error_model="numpy")(function)

    return compile_function


@numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)
def _apply(op: int, a: float, b: float, condition: float) -> tuple[float, float, float]:
    """The value, and its derivatives by a and by b."""
    if op == Op.Log:
        return math.log(a), 1 / a, 0.0
    if op == Op.Exp:
        value = math.exp(a)
        return value, value, 0.0
    if op == Op.Sqrt:
        value = math.sqrt(a)
        return value, 0.5 / value, 0.0
    if op == Op.Neg:
        return -a, -1.0, 0.0
    if op == Op.Pow:
        value = a**b
        return value, b * a ** (b - 1), value * math.log(a) if a > 0 else 0.0
    if op == Op.Sigmoid:
        value = 1 / (1 + math.exp(-a))
        return value, value * (1 - value), 0.0
    if op == Op.Softplus:
        return max(a, 0.0) + math.log1p(math.exp(-abs(a))), 1 / (1 + math.exp(-a)), 0.0
    if op == Op.Log1p:
        return math.log1p(a), 1 / (1 + a), 0.0
    if op == Op.Tanh:
        value = math.tanh(a)
        return value, 1 - value**2, 0.0
    if op == Op.Abs:
        return abs(a), math.copysign(1.0, a), 0.0
    if op == Op.Switch:
        return (a, 1.0, 0.0) if condition else (b, 0.0, 1.0)
    if op == Op.Maximum:
        return (a, 1.0, 0.0) if a >= b or a != a else (b, 0.0, 1.0)
    if op == Op.Minimum:
        return (a, 1.0, 0.0) if a <= b or a != a else (b, 0.0, 1.0)
    if op == Op.LT:
        holds = a < b
    elif op == Op.LE:
        holds = a <= b
    elif op == Op.EQ:
        holds = a == b
    elif op == Op.NEQ:
        holds = a != b
    elif op == Op.AND:
        holds = a != 0 and b != 0
    else:
        holds = a != 0 or b != 0
    return 1.0 if holds else 0.0, 0.0, 0.0


@numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)
def _operands(words: np.ndarray, operands_at: int, slot: int) -> tuple[int, int]:
    at = np.uint64(operands_at + 3 * slot)
    return words[at], words[at + np.uint64(1)]


@numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)
def _pass_back(
    adjoint: np.ndarray, weight: float, first: int, by_first: float, second: int, by_second: float
) -> None:
    if weight != 0:  # or a NaN in a branch that is not taken would reach the gradient
        adjoint[first] += weight * by_first
        adjoint[second] += weight * by_second


@_compiled("int64(int64, CPointer(float64), CPointer(float64), CPointer(float64), voidptr)")
def play(inputs: int, point: Any, gradient: Any, results: Any, tape: Any) -> int:
    """Fill `results` with the outputs of a packed tape at `point`, and `gradient` with the first's slopes.

    Arithmetic is most of a tape, so it has loops of its own. Slots are unsigned, which indexes faster.
    """
    header = numba.carray(tape, HEADER, np.uint32)
    constants, instructions, blocks, outputs = header[0], header[1], header[2], header[3]
    given = inputs + constants
    slots = given + instructions
    operands_at = HEADER + 2 * constants - 3 * given  # as if inputs and constants had operands too
    blocks_at = operands_at + 3 * slots
    outputs_at = blocks_at + 3 * blocks
    words = numba.carray(tape, outputs_at + outputs, np.uint32)
    floats = numba.carray(tape, HEADER // 2 + constants, np.float64)

    results[0] = math.nan  # if memory runs out, Numba returns 0 as if all were well
    values, adjoint, by_first, by_second = np.empty(slots), np.empty(slots), np.empty(slots), np.empty(slots)
    for i in range(inputs):
        values[i] = point[i]
    for i in range(constants):
        values[inputs + i] = floats[HEADER // 2 + i]
    for block in range(blocks_at, outputs_at, 3):
        op, start, end = words[block], words[block + 1], words[block + 2]
        if op == Op.Add:
            for i in range(start, end):
                first, second = _operands(words, operands_at, i)
                values[i] = values[first] + values[second]
        elif op == Op.Mul:
            for i in range(start, end):
                first, second = _operands(words, operands_at, i)
                values[i] = values[first] * values[second]
        elif op == Op.Sub:
            for i in range(start, end):
                first, second = _operands(words, operands_at, i)
                values[i] = values[first] - values[second]
        elif op == Op.TrueDiv:
            for i in range(start, end):
                first, second = _operands(words, operands_at, i)
                by_first[i] = reciprocal = 1 / values[second]
                values[i] = quotient = values[first] * reciprocal
                by_second[i] = -quotient * reciprocal
        else:
            for i in range(start, end):
                first, second = _operands(words, operands_at, i)
                condition = values[words[operands_at + 3 * i + 2]]
                values[i], by_first[i], by_second[i] = _apply(op, values[first], values[second], condition)
    for i in range(outputs):
        results[i] = values[words[outputs_at + i]]
    if not header[HAS_GRADIENT]:
        return 0

    for i in range(slots):
        adjoint[i] = 0.0
    adjoint[words[outputs_at]] = 1.0
    for block in range(outputs_at - 3, blocks_at - 3, -3):
        op, start, end = words[block], words[block + 1], words[block + 2]
        if op == Op.Add:
            for step in range(end - start):
                slot: Any = np.uint32(end - step - 1)
                (first, second), weight = _operands(words, operands_at, slot), adjoint[slot]
                adjoint[first] += weight
                adjoint[second] += weight
        elif op == Op.Sub:
            for step in range(end - start):
                slot = np.uint32(end - step - 1)
                (first, second), weight = _operands(words, operands_at, slot), adjoint[slot]
                adjoint[first] += weight
                adjoint[second] -= weight
        elif op == Op.Mul:
            for step in range(end - start):
                slot = np.uint32(end - step - 1)
                (first, second), weight = _operands(words, operands_at, slot), adjoint[slot]
                _pass_back(adjoint, weight, first, values[second], second, values[first])
        else:
            for step in range(end - start):
                slot = np.uint32(end - step - 1)
                (first, second), weight = _operands(words, operands_at, slot), adjoint[slot]
                _pass_back(adjoint, weight, first, by_first[slot], second, by_second[slot])

    is_finite = math.isfinite(results[0])
    for i in range(inputs):
        gradient[i] = adjoint[i]
        is_finite = is_finite and math.isfinite(adjoint[i])
    return 0 if is_finite else _NOT_FINITE


@_compiled("int64(int64, int64, CPointer(float64), CPointer(float64), voidptr)")
def keep(inputs: int, _: int, point: Any, kept: Any, tape: Any) -> int:
    """Store a draw as it is, and count it: not every supported nutpie has a progress callback."""
    numba.carray(tape, HEADER, np.uint32)[DRAWS_DONE] += 1
    for i in range(inputs):
        kept[i] = point[i]
    return 0
