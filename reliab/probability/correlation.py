"""Correlation as a user states it, and the Gaussian correlation of the Nataf model that gives it.

The Nataf model joins the variables by a Gaussian copula: their normal scores z_i = Phi^-1(F_i(x_i)) have a
correlation rho. Expand two standardised variables in orthonormal Hermite polynomials of their scores, with
coefficients a_k and b_k. Their Pearson coefficient is then

    r = sum over k >= 1 of a_k b_k rho^k        (Mehler's series),

which is solved for rho. A Spearman coefficient is the same for the ranks, and for continuous variables
rho = 2 sin(pi r / 6).

Reference: OpenTURNS, theory guide, "Generalized Nataf Transformation", for the model.
"""

from collections.abc import Mapping
from functools import cache
from math import prod
from typing import Any, Literal, get_args

import numpy as np
from scipy.special import ndtr, roots_hermitenorm

from reliab.errors import InputError
from reliab.probability.arrays import Floats, Shape, common_shape, finite, pick, require
from reliab.probability.roots import increasing_root
from reliab.probability.variables.base import Variable
from reliab.probability.variables.conditional import Conditional
from reliab.probability.variables.partly_constant import PartlyConstant

Pair = tuple[str, str]
Kind = Literal["pearson", "spearman", "normal"]

# What a computed matrix may be off by, even in single precision.
_ROUNDING = 1e-6
# A Gauss-Hermite rule of this size is exact for products of the polynomials up to `_TERMS`.
_NODES, _TERMS = 128, 64
# Steps and kinks need an even grid. With this one, a correlation is good to 1e-3.
_FINE_NODES, _FINE_REACH = 2**14, 8.0
_CHUNK = 4096  # coefficients that are solved at once, which bounds the memory
# Share of a variance that the series may leave out, before heavy tails are blamed.
_LOST_VARIANCE = 2e-3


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


def gaussian_correlation(
    pairs: Mapping[Pair, Floats], variables: Mapping[str, Variable], kind: Kind = "pearson"
) -> dict[Pair, Floats]:
    """The correlations of the normal scores that give these coefficients."""
    if kind == "normal":
        return dict(pairs)
    exact = {
        pair: np.asarray(2 * np.sin(np.pi / 6 * value))
        for pair, value in pairs.items()
        if kind == "spearman" and not any(variables[name].rough for name in pair)
    }
    solved = exact | _by_series({pair: pairs[pair] for pair in pairs if pair not in exact}, variables, kind)
    return {pair: solved[pair] for pair in pairs}


def _by_series(
    pairs: Mapping[Pair, Floats], variables: Mapping[str, Variable], kind: Kind
) -> dict[Pair, Floats]:
    """Solve Mehler's series, coefficient = sum of a_k b_k rho^k, for all pairs of one shape at once."""
    by_shape: dict[Shape, list[Pair]] = {}
    for pair, stated in pairs.items():
        shapes = {name: variables[name].shape for name in pair} | {"their correlation": stated.shape}
        by_shape.setdefault(common_shape(shapes), []).append(pair)
    solved: dict[Pair, Floats] = {}
    for shape, group in by_shape.items():
        rho = np.empty((len(group), prod(shape)))
        chunk = max(1, _CHUNK // len(group))
        for start in range(0, prod(shape), chunk):
            index = np.arange(start, min(start + chunk, prod(shape)))
            names = {name for pair in group if pairs[pair].any() for name in pair}
            series = {name: _series(name, variables[name].take(shape, index), kind) for name in names}
            lost = {name: np.abs(1 - np.sum(terms**2, axis=0)) for name, terms in series.items()}
            products = np.zeros((_TERMS + 1, len(group), index.size))
            target, remainder = np.zeros((2, *products.shape[1:]))
            for i, (a, b) in enumerate(group):
                target[i] = pick(pairs[a, b], shape, index)
                if pairs[a, b].any():
                    products[:-1, i] = (series[a] * series[b])[::-1]
                    remainder[i] = np.sqrt(lost[a] * lost[b])
                else:
                    products[-2, i] = 1.0
            rho[:, index] = _solve(products, target, remainder, group)
        solved |= {pair: row.reshape(shape) for pair, row in zip(group, rho, strict=True)}
    return solved


def cholesky_factor(gaussian: Mapping[Pair, Floats], names: list[str]) -> Floats:
    """The lower factor, with any batch axes last."""
    shape = np.broadcast_shapes(*{rho.shape for rho in gaussian.values()})
    matrix = np.tile(np.eye(len(names)), (*shape, 1, 1))
    for (a, b), rho in gaussian.items():
        i, j = names.index(a), names.index(b)
        matrix[..., i, j] = matrix[..., j, i] = rho
    smallest = np.linalg.eigvalsh(matrix)[..., 0]
    require(
        smallest > 1e-12,
        "the correlations contradict each other: their Gaussian matrix must be positive definite, "
        "with its smallest eigenvalue above 0",
        smallest,
    )
    return np.moveaxis(np.linalg.cholesky(matrix), (-2, -1), (0, 1)).astype(float, copy=False)


def _solve(products: Floats, target: Floats, remainder: Floats, group: list[Pair]) -> Floats:
    """`remainder` bounds what the terms beyond the series could add at rho = 1."""
    ones = np.ones_like(target)
    rho = increasing_root(lambda rho: np.polyval(products, rho) - target, -ones, ones)
    lowest, highest = np.polyval(products, -ones), np.polyval(products, ones)
    unattainable = (target <= lowest) | (target >= highest)
    too_strong = remainder * np.abs(rho) ** (_TERMS + 1) > _LOST_VARIANCE
    if (unattainable | too_strong).any():
        i, j = np.argwhere(unattainable | too_strong)[0]
        cause = f"with these distributions the attainable range is {lowest[i, j]:.3f} to {highest[i, j]:.3f}"
        if too_strong[i, j]:
            cause = 'their repeated values leave it out of reach, or nearly; use correlation_kind="normal"'
        raise InputError(
            f"{group[i][0]} and {group[i][1]} cannot have a correlation of {target[i, j]:g}: {cause}"
        )
    return rho


def _series(name: str, variable: Variable, kind: Kind) -> Floats:
    """Coefficients 1, 2, ... of the standardised x(u), or of its rank, in orthonormal Hermite polynomials."""
    if isinstance(variable, PartlyConstant):  # a constant has no correlation, so any will do for it
        return _series(name, variable.random, kind)
    if variable.rough:
        members = [variable.take(variable.shape, np.array([i])) for i in range(prod(variable.shape))]
        return np.array([_rough_series(name, member, kind) for member in members]).T
    u, _, projection = _rule(fine=False)
    if kind == "spearman":
        return np.asarray(projection @ ndtr(u[:, None]) * np.sqrt(12))
    with np.errstate(all="ignore"):
        x = variable.from_u(u[:, None])
        # Some SciPy distributions overflow beyond |u| = 8, where ordinary tails carry no variance.
        x = np.where(np.isfinite(x), x - variable.from_u(np.zeros(1)), 0.0)
        series: Floats = projection @ x / variable.std
    _check_variance(name, np.sum(series**2, axis=0))
    return series


def _rough_series(name: str, variable: Variable, kind: Kind) -> Floats:
    u, weights, projection = _rule(fine=True)
    x = variable.from_u(u)
    if kind == "spearman":
        # Equal values share their mean rank.
        value = np.unique(x, return_inverse=True)[1]
        masses = np.bincount(value, weights)
        x = (np.cumsum(masses) - masses / 2)[value]
    if x.min() == x.max():
        raise InputError(f"{name} has only one value, so it cannot be correlated")
    with np.errstate(all="ignore"):
        x = x - weights @ x
        variance = weights @ x**2
        if kind == "pearson":
            _check_variance(name, np.sqrt(variance) / variable.std)
    return np.asarray(projection @ x / np.sqrt(variance))


def _check_variance(name: str, captured: Floats) -> None:
    if not (np.abs(captured - 1) < _LOST_VARIANCE).all():
        raise InputError(
            f"{name} cannot be given a Pearson correlation: its variance is infinite, or its tails or "
            'gaps are too extreme for the Nataf integral. Use correlation_kind="spearman" or "normal"'
        )


@cache
def _rule(fine: bool) -> tuple[Floats, Floats, Floats]:
    """Nodes and weights over a standard normal variable, and the weights times each polynomial."""
    if fine:
        u = np.linspace(-_FINE_REACH, _FINE_REACH, _FINE_NODES)
        weights = np.exp(-0.5 * u * u)
    else:
        u, weights = roots_hermitenorm(_NODES)
    weights = weights / weights.sum()
    polynomials = [np.ones(u.size), u]
    for k in range(1, _TERMS):
        polynomials.append((u * polynomials[k] - np.sqrt(k) * polynomials[k - 1]) / np.sqrt(k + 1))
    return u, weights, np.array(polynomials[1:]) * weights
