"""OpenTURNS's distributions as variables and as copulas. They are known by their methods, with no import."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from reliab.errors import InputError
from reliab.probability.arrays import Floats
from reliab.probability.variables.base import Variable, from_nearer_tail, u_from_tails

# At a probability of exactly 0, OpenTURNS returns the end of its numerical range, which lies further in.
_LEAST_PROBABILITY = 1e-300
# A copula works with probabilities, which round next to 1. So a normal score stays within this.
_LARGEST_SCORE = 8.0
_PIECES = 16  # into which points that raise are cut, so that most pass whole


def is_openturns(value: Any) -> bool:
    return hasattr(value, "computeQuantile") and hasattr(value, "getCopula") and not isinstance(value, type)


class OpenTurnsVariable(Variable):
    """A distribution of one dimension, such as openturns.LogNormal(4.6, 0.2)."""

    def __init__(self, distribution: Any) -> None:
        if distribution.getDimension() != 1:
            raise InputError(
                f"this OpenTURNS distribution has {distribution.getDimension()} dimensions. Pass it as the "
                'variables of the Problem, or name its variables, as in {("R", "S"): joint}'
            )
        super().__init__({})
        # A copy, as the caller may change its parameters later.
        self._distribution = distribution.getMarginal(0)
        self.discrete = bool(distribution.isDiscrete())
        self.rough = not distribution.isContinuous()
        self.irregular = self.rough or _class_name(distribution) in ("Mixture", "KernelMixture")

    def from_u(self, u: Floats) -> Floats:
        if self.rough:  # at a point mass, OpenTURNS's upper fractile is one value too low
            return from_nearer_tail(partial(self._quantile, False), lambda p: self._quantile(False, 1 - p), u)
        return from_nearer_tail(partial(self._quantile, False), partial(self._quantile, True), u)

    def to_u(self, x: Floats) -> Floats:
        x = np.asarray(x, float)
        points = np.where(np.isfinite(x), x, 0.0).reshape(-1, 1)
        tails = (self._distribution.computeCDF, self._distribution.computeComplementaryCDF)
        u = u_from_tails(*(np.array(tail(points)).reshape(x.shape) for tail in tails))
        return np.where(np.isfinite(x), u, x)

    def _quantile(self, upper: bool, p: Floats) -> Floats:
        return np.array(self._distribution.computeQuantile(np.maximum(p, _LEAST_PROBABILITY), upper)).ravel()

    def _moments(self) -> tuple[Floats, Floats]:
        def moment(name: str) -> Floats:
            try:
                return np.asarray(getattr(self._distribution, name)()[0])
            except (RuntimeError, TypeError):  # how OpenTURNS says that the tails are too heavy
                return np.asarray(np.inf)

        return moment("getMean"), moment("getStandardDeviation")

    def __repr__(self) -> str:
        return f"OpenTURNS {_class_name(self._distribution)}(median={self.ppf(0.5):.6g})"


@dataclass(frozen=True)
class Copula:
    """The dependence of some variables, as Rosenblatt's map between independent u and their normal scores z.

    Points hold these variables on their first axis.
    """

    names: tuple[str, ...]
    copula: Any

    @property
    def gaussian_correlation(self) -> dict[tuple[str, str], Floats] | None:
        """By pair of names, if it is the Gaussian copula."""
        if _class_name(self.copula) != "NormalCopula":
            return None
        matrix, names = np.array(self.copula.getShapeMatrix()), self.names
        return {
            (a, b): np.asarray(matrix[j, i]) for i, b in enumerate(names) for j, a in enumerate(names[:i])
        }

    def from_u(self, u: Floats) -> Floats:
        independent = _probabilities(u)
        dependent = independent.copy()
        for i, leading in enumerate(self._leading if u.size else (), 1):
            dependent[i] = _conditional(leading.computeConditionalQuantile, independent[i], dependent[:i])
        return _scores(dependent, u)

    def to_u(self, z: Floats) -> Floats:
        dependent = _probabilities(z)
        independent = dependent.copy()
        for i, leading in enumerate(self._leading if z.size else (), 1):
            independent[i] = _conditional(leading.computeConditionalCDF, dependent[i], dependent[:i])
        return _scores(independent, z)

    def log_density(self, z: Floats) -> Floats:
        return np.array(self.copula.computeLogPDF(np.ascontiguousarray(_probabilities(z).T))).reshape(
            z.shape[1:]
        )

    @cached_property
    def _leading(self) -> list[Any]:
        """The copulas of the first two variables, of the first three, and so on."""
        return [self.copula.getMarginal(list(range(count))) for count in range(2, len(self.names) + 1)]


def split_joint(names: Any, joint: Any) -> tuple[dict[str, Variable], Copula | None]:
    """The marginal variables by these names, and their copula unless they are independent."""
    size, names = joint.getDimension(), tuple(names)
    if len(set(names)) != size or len(names) != size or not all(isinstance(n, str) and n for n in names):
        raise InputError(f"the joint distribution needs {size} different names; got {list(names)}")
    variables: dict[str, Variable] = {n: OpenTurnsVariable(joint.getMarginal(i)) for i, n in enumerate(names)}
    if size == 1 or joint.hasIndependentCopula():
        return variables, None
    copula = joint.getCopula()
    # The copula that OpenTURNS derives from a discrete distribution does not give that distribution back.
    is_derived = _class_name(copula) == "SklarCopula" and not joint.isContinuous()
    if is_derived or not copula.isContinuous():
        raise InputError(
            f"the copula of {', '.join(names)} has no density. If one variable fixes another, use Conditional"
        )
    return variables, Copula(names, copula)


def _class_name(distribution: Any) -> str:
    inner = distribution.getImplementation() if hasattr(distribution, "getImplementation") else distribution
    return str(inner.getClassName())


def _probabilities(scores: Floats) -> Floats:
    return np.asarray(ndtr(np.clip(np.nan_to_num(scores), -_LARGEST_SCORE, _LARGEST_SCORE))).reshape(
        len(scores), -1
    )


def _conditional(function: Callable[[Floats, Floats], Any], p: Floats, given: Floats) -> Floats:
    """NaN at the points where OpenTURNS raises, as it does for some copulas next to a corner."""
    try:
        probabilities = np.ravel(function(p, np.ascontiguousarray(np.nan_to_num(given.T, nan=0.5))))
    except RuntimeError:
        if p.size == 1:
            return np.array([np.nan])
        pieces = np.array_split(np.arange(p.size), min(p.size, _PIECES))
        return np.concatenate([_conditional(function, p[at], given[:, at]) for at in pieces])
    return np.asarray(np.clip(probabilities, ndtr(-_LARGEST_SCORE), ndtr(_LARGEST_SCORE)))


def _scores(probabilities: Floats, original: Floats) -> Floats:
    """The first variable depends on no other, so it keeps its own score."""
    scores = ndtri(probabilities).reshape(original.shape)
    scores[0] = original[0]
    return np.where(np.isnan(original + scores).any(axis=0), np.nan, scores)
