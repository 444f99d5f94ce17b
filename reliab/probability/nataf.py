"""The Nataf model: the Gaussian correlation that gives stated Pearson or Spearman correlations."""

from collections.abc import Mapping
from functools import cache
from math import prod

import numpy as np
from scipy.special import ndtr, roots_hermitenorm

from reliab.errors import InputError
from reliab.probability.arrays import Floats, Shape, common_shape, pick, require
from reliab.probability.correlation import Kind, Pair
from reliab.probability.roots import increasing_root
from reliab.probability.variables.base import Variable

_NODES = 128
# Steps and kinks need an even grid. With this one, a correlation is good to 1e-3.
_FINE_NODES, _FINE_REACH = 2**14, 8.0
_TERMS = 64
_CHUNK = 4096
# Share of a variance that the series may leave out, before heavy tails are blamed.
_LOST_VARIANCE = 2e-3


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
