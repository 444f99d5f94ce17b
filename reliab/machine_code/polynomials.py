"""A table of polynomials in one compiled loop, where NumPy makes twenty passes over the values."""

from ctypes import CFUNCTYPE, c_double, c_int64, c_void_p

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from reliab.machine_code.writing import (
    DOUBLE,
    FLOATS,
    INTEGER,
    Compiled,
    address,
    begin,
    call,
    compile_module,
    compiled_once,
    counting,
)

# look_up(coefficients, cells, cells per unit, u, values, count)
_LookUp = CFUNCTYPE(c_int64, c_void_p, c_int64, c_double, c_void_p, c_void_p, c_int64)


def look_up(
    coefficients: NDArray[np.float64], cells_per_unit: float, u: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Each u by the polynomial of its cell, in its distance from the cell's centre. Ask `can_compile` first.

    `coefficients` has a column for each cell, highest power first. The middle cell is centred on 0, and
    every u must lie in a cell.
    """
    coefficients, u = (np.asarray(array, float, order="C") for array in (coefficients, u))
    terms, cells = coefficients.shape
    loop = _LookUp(_compiled(terms).address)
    values = np.empty(u.shape)
    loop(coefficients.ctypes.data, cells, cells_per_unit, u.ctypes.data, values.ctypes.data, u.size)
    return values


@compiled_once
def _compiled(terms: int) -> Compiled:
    module = ir.Module()
    builder = begin(module, "look_up", FLOATS, INTEGER, DOUBLE, FLOATS, FLOATS, INTEGER)
    coefficients, cells, cells_per_unit, u, values, count = builder.function.args
    rows = [address(builder, coefficients, cells, term) for term in range(terms)]
    middle = builder.lshr(cells, INTEGER(1))
    with counting(builder, INTEGER(0), count) as n:
        position = builder.fmul(builder.load(address(builder, u, n)), cells_per_unit)
        centre = call(builder, "llvm.rint.f64", DOUBLE, position)
        cell = builder.add(builder.fptosi(centre, INTEGER), middle)
        cell = builder.select(builder.icmp_unsigned("<", cell, cells), cell, middle)  # no stray read
        distance = builder.fsub(position, centre)
        value, *lower = (builder.load(address(builder, row, cell)) for row in rows)
        for coefficient in lower:
            value = builder.fadd(builder.fmul(value, distance), coefficient)
        builder.store(value, address(builder, values, n))
    builder.ret(INTEGER(0))
    return compile_module(module)["look_up"]
