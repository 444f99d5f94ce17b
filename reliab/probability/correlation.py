"""Correlation as a user states it: by pairs of names, as a matrix, or as a labelled table."""

from collections.abc import Mapping
from typing import Any, Literal, get_args

import numpy as np

from reliab.errors import InputError
from reliab.probability.arrays import Floats, finite, require
from reliab.probability.variables.base import Variable
from reliab.probability.variables.conditional import Conditional

Pair = tuple[str, str]
Kind = Literal["pearson", "spearman", "normal"]

# What a computed matrix may be off by, even in single precision.
_ROUNDING = 1e-6


def checked_kind(kind: Kind) -> Kind:
    if not isinstance(kind, str) or kind not in get_args(Kind):
        raise InputError(f'correlation_kind must be "pearson", "spearman" or "normal"; got {kind!r}')
    return kind


def checked_pairs(correlation: Any, kind: Kind, entries: Mapping[str, Any]) -> dict[Pair, Floats]:
    """The coefficients by pair of random variables. The zeros of a matrix are left out."""
    random = [name for name, entry in entries.items() if isinstance(entry, Variable)]
    if correlation is None:
        return {}
    if hasattr(correlation, "columns") and hasattr(correlation, "loc"):
        correlation = _from_table(correlation, list(entries))
    elif not isinstance(correlation, Mapping):
        correlation = _from_array(correlation, random, list(entries))
    pairs: dict[Pair, Floats] = {}
    for pair, value in correlation.items():
        if not (isinstance(pair, tuple) and len(pair) == 2 and pair[0] != pair[1]):
            raise InputError(f"a key of correlation must be two different names; got {pair!r}")
        for name in pair:
            if name not in random:
                constant = ", which is a constant" if name in entries else ""
                raise InputError(f"correlation names {name!r}{constant}; the random variables are {random}")
        label = f"the correlation of {pair[0]} and {pair[1]}"
        coefficient = finite(label, value)
        require(np.abs(coefficient) < 1, f"{label} must lie strictly between -1 and 1", coefficient)
        if not np.array_equal(pairs.pop((pair[1], pair[0]), coefficient), coefficient):
            raise InputError(f"{label} is given twice, with different values")
        if coefficient.any():
            for name in pair:
                _check_conditional(name, entries[name], kind, random)
        pairs[pair] = coefficient
    return pairs


def _check_conditional(name: str, variable: Variable, kind: Kind, random: list[str]) -> None:
    if not isinstance(variable, Conditional):
        return
    if any(parent in random for parent in variable.given):
        raise InputError(
            f"{name} is conditional, so its function alone says how it depends on the others. Leave it out "
            "of correlation, or give it zeros in a matrix"
        )
    if kind != "normal":
        raise InputError(f'{name} changes with constants, so it needs correlation_kind="normal"')


def _from_table(table: Any, names: list[str]) -> dict[Pair, Floats]:
    labels = list(table.columns)
    if len(set(labels)) != len(labels) or len(table.index) != len(labels) or set(table.index) != set(labels):
        raise InputError(
            "a correlation table needs the same names on its rows and columns, each once; "
            f"got rows {list(table.index)} and columns {labels}"
        )
    unknown = [label for label in labels if label not in names]
    if unknown:
        raise InputError(f"the correlation table names {unknown[0]!r}; the variables are {names}")
    return _from_matrix(finite("the correlation table", table.loc[labels, labels].to_numpy()), labels)


def _from_array(array: Any, random: list[str], names: list[str]) -> dict[Pair, Floats]:
    matrix = finite("the correlation matrix", array)
    for order in (random, names):
        if matrix.shape == (len(order), len(order)):
            return _from_matrix(matrix, order)
    raise InputError(
        f"a correlation matrix needs a row and a column for each of {', '.join(random)}, in that order; "
        f"got shape {matrix.shape}. For only some of them, give a labelled DataFrame, or pairs of names as "
        'in {("G", "Q"): 0.3}'
    )


def _from_matrix(matrix: Floats, names: list[str]) -> dict[Pair, Floats]:
    pairs = {}
    for i, first in enumerate(names):
        if abs(matrix[i, i] - 1) > _ROUNDING:
            raise InputError(
                f"a correlation matrix has 1 on its diagonal, but this one has {matrix[i, i]:g} for {first}. "
                "Is it a covariance matrix?"
            )
        for j, second in enumerate(names[:i]):
            above, below = matrix[j, i], matrix[i, j]
            if abs(above - below) > _ROUNDING:
                raise InputError(
                    f"the correlation matrix is not symmetric: it has both {above:g} and {below:g} for "
                    f"{second} and {first}"
                )
            if above != 0:
                pairs[second, first] = (above + below) / 2
    return pairs
