"""A variable that is one of several, by chance."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from reliab.errors import InputError
from reliab.probability.arrays import Floats, finite, positive, require
from reliab.probability.roots import increasing_root
from reliab.probability.variables.base import Variable
from reliab.probability.variables.derived import as_part
from reliab.probability.variables.from_scipy import as_variable
from reliab.probability.variables.point_mass import PointMass
from reliab.probability.variables.tails import u_from_log_tails

_ROUNDING = 1e-16


class Mixture(Variable):
    """One of several variables, chosen by chance.

    Parameters
    ----------
    variables : sequence
        Continuous variables or SciPy distributions. A number is a point mass: that exact value.
    weights : sequence, optional
        The chances are in proportion to these. By default they are equal.

    Examples
    --------
    >>> import reliab
    >>> snow = reliab.Mixture([0.0, reliab.Gumbel(mean=1.0, cov=0.3)], weights=[0.7, 0.3])
    >>> print(f"{snow.mean:.2f}")
    0.30
    """

    irregular = True

    def __init__(self, variables: Sequence[Any], *, weights: Sequence[ArrayLike] | None = None) -> None:
        parts = tuple(_part(variable) for variable in variables)
        shares = [finite("weights", w) for w in ([1.0] * len(parts) if weights is None else weights)]
        if not parts or len(shares) != len(parts):
            raise InputError(f"Mixture needs one weight per variable; got {len(shares)} for {len(parts)}")
        for share in shares:
            require(share >= 0, "weights must not be negative", share)
        total = positive("the sum of the weights", reduce(np.add, shares))
        super().__init__({f"weight {i + 1}": np.asarray(w / total) for i, w in enumerate(shares)}, parts)
        self.discrete = all(part.discrete for part in parts)

    def from_u(self, u: Floats) -> Floats:
        if not self.rough:
            return self._by_search(u)
        atoms, starts, ends = self._steps()
        spread = [(weight, part) for weight, part in self._weighted() if not isinstance(part, PointMass)]
        if len(spread) > 1:
            x = self._by_search(u)
        elif spread:
            x = self._beside_point_masses(u, *spread[0])
        else:
            x = np.full(np.broadcast_shapes(np.shape(u), self.shape), np.nan)
        # A point mass must be met exactly: g may ask whether a load is zero.
        for atom, start, end in zip(atoms, starts, ends, strict=True):
            x = np.where(((u > start) | (start == -np.inf)) & (u <= end) & (start < end), atom, x)
        return x

    def to_u(self, x: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            terms = [(np.log(weight), part.to_u(x)) for weight, part in self._weighted()]
            below, above = (reduce(np.logaddexp, [w + log_ndtr(s * u) for w, u in terms]) for s in (1, -1))
        return u_from_log_tails(below, above)

    def _by_search(self, u: Floats) -> Floats:
        fractiles = [part.from_u(u) for part in self._parts]
        low, high = reduce(np.minimum, fractiles), reduce(np.maximum, fractiles)
        with np.errstate(all="ignore"):
            # Solving for asinh(x / unit) copes with brackets that span many orders of magnitude.
            unit = np.maximum(np.minimum(np.abs(low), np.abs(high)), 1e-30 * np.fmin(high - low, 1e300))
            unit = unit + 1e-300
            ends = np.arcsinh(low / unit), np.arcsinh(high / unit)
            x = unit * np.sinh(increasing_root(lambda t: self.to_u(unit * np.sinh(t)) - u, *ends, 1e-12))
        return np.where(np.isinf(u), np.where(u < 0, low, high), x)

    def _beside_point_masses(self, u: Floats, weight: Floats, part: Variable) -> Floats:
        """The one other part has what the point masses leave of each tail, so no search is needed."""
        masses = [(mass, point.value) for mass, point in self._weighted() if isinstance(point, PointMass)]
        tails = []
        with np.errstate(all="ignore"):
            for side in (1, -1):
                in_tail = sum(mass * ((u > self.to_u(value)) == (side == 1)) for mass, value in masses)
                whole = log_ndtr(side * u)
                # Rounding must not leave the part with none of its tail, right next to a point mass.
                left = np.fmax(-np.expm1(np.log(in_tail) - whole), _ROUNDING)
                tails.append(whole + np.log(left / weight))
            return part.from_u(u_from_log_tails(*tails))

    def _moments(self) -> tuple[Floats, Floats]:
        terms = [(weight, *part._moments()) for weight, part in self._weighted()]
        mean = np.asarray(sum(weight * m for weight, m, _ in terms))
        return mean, np.asarray(np.sqrt(sum(weight * (s * s + (m - mean) ** 2) for weight, m, s in terms)))

    def _weighted(self) -> list[tuple[Floats, Variable]]:
        return list(zip(self._parameters.values(), self._parts, strict=True))


def _part(value: Any) -> Variable:
    if as_variable(value) is None:
        return PointMass(finite("a part of a Mixture that is not a distribution", value))
    return as_part(value)
