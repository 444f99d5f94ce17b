"""`calibrate_factors`: the load, combination and material factors that serve a batch of designs best."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from reliab.design.codes.code_file import ObjectiveName
from reliab.design.factors.factor_search import stated_objective
from reliab.design.factors.factor_vector import Bounds, Design, FactorVector
from reliab.design.factors.joint_search import DIFFERENCE_STEP, JointSearch, Tangents
from reliab.design.reliability.load_cases import LoadCases, Solver, require_solved
from reliab.errors import ConvergenceError, InputError, ReliabWarning
from reliab.probability import Problem
from reliab.probability.approximation.surface import MAX_BETA
from reliab.probability.arrays import Batched, Floats, Shape, finite, frozen, require
from reliab.probability.results import Result
from reliab.probability.sampling.blocks import Seed, Streams
from reliab.settings import shown
from reliab.text import joined

_NO_EFFECT = 1e-6  # the change of beta with a factor's whole size: what rounding leaves of none
# The least singular value of the factors' effects on beta, once each has the length 1. Under the first they
# are dependent to within rounding. Under the second, 1 % more of one is made up for to within 0.01 % of it.
_DEPENDENT, _NEARLY_DEPENDENT = 1e-5, 0.01
_INVOLVED = 0.01  # a factor's part in such a dependence
# Those effects are measured over this share of a factor, which is too long for rounding to hide a dependence.
# If the search's own, shorter step gives effects that differ by the second share, the design has steps.
_LONG_STEP, _UNEVEN = 1e-4, 0.1
# Sampling has settled when the factors that it corrects move no beta by more than about its own error.
_MOST_CORRECTIONS, _SETTLED = 8, 0.02


@dataclass(frozen=True, repr=False, eq=False)
class Calibration(Result):
    """The result of `calibrate_factors`. All but the factors are shaped like the batch.

    Attributes
    ----------
    factors, start : dict
        By name, the calibrated factors and those that the search began with.
    beta, beta_before : float or ndarray
        The reliability index with each of these sets of factors. With companions it is the worst case's.
    value, value_before : float or ndarray
        The design parameter with each set, in its own unit.
    target : float or ndarray
        The target beta.
    weights : float or ndarray
        They add up to 1.
    leading : str, ndarray or None
        With companions, the load that leads in the case that gives `beta`.
    at_bounds : tuple of str
        The factors that a bound has stopped.
    """

    factors: dict[str, Batched]
    start: dict[str, Batched]
    beta: Batched
    beta_before: Batched
    value: Batched
    value_before: Batched
    target: Batched
    weights: Batched
    leading: Batched
    at_bounds: tuple[str, ...]

    @property
    def mean_beta(self) -> float:
        """The weighted mean of `beta`."""
        return float(np.sum(self.weights * self.beta))

    @property
    def mean_beta_before(self) -> float:
        """The weighted mean of `beta_before`."""
        return float(np.sum(self.weights * self.beta_before))

    def _title(self) -> str:
        return "Calibrated factors: " + ", ".join(f"{n} = {np.round(x, 4)}" for n, x in self.factors.items())

    def _columns(self) -> dict[str, Batched]:
        names = ("target", "value_before", "value", "beta_before", "beta")
        leading = {} if self.leading is None else {"leading": self.leading}
        return {"weight": self.weights} | {name: getattr(self, name) for name in names} | leading

    def _remarks(self) -> list[str]:
        means = f"The weighted mean beta is {self.mean_beta:.3f}, and was {self.mean_beta_before:.3f}."
        return [means, *(f"{name} is at its bound." for name in self.at_bounds)]


def calibrate_factors(
    problem: Problem,
    parameter: str,
    design: Callable[..., ArrayLike],
    *,
    start: Mapping[str, ArrayLike],
    beta: ArrayLike,
    weights: ArrayLike | None = None,
    bounds: Bounds | None = None,
    companions: Mapping[str, Any] | None = None,
    objective: ObjectiveName = "least-squares",
    shortfall_weight: float | None = None,
    floor_beta: float | None = None,
    method: Solver = "form",
    seed: Seed = None,
) -> Calibration:
    """Code calibration: the partial factors that bring a batch of design situations nearest to a target beta.

    Parameters
    ----------
    problem : Problem
        A batch, with a member for each design situation. Each variable load is at its maximum.
    parameter : str
        The name of the constant that design chooses, such as a section's size.
    design : callable
        The code's design rule. It takes the factors by name, and returns that constant for the batch, in
        the constant's own unit and with no rounding.
    start : mapping
        By name, each factor's first value, such as today's. An array is a factor for each of its entries.
    beta : array_like
        The target. It broadcasts to the batch.
    weights : array_like, optional
        How much each situation counts; by default equally. They broadcast to the batch, and are scaled to
        a sum of 1. A situation with a weight of 0 has no influence.
    bounds : mapping, optional
        By name, a pair (low, high), of which either may be None. Equal bounds hold a factor at its start.
        Without a low bound, a factor that starts at zero or above does not become negative.
    companions : mapping, optional
        The point-in-time distributions of the variable loads. Each then leads in turn while the others
        accompany it, and the worst case gives beta: Turkstra's rule.
    objective : {"least-squares", "shortfall", "floor"}
        What is minimised: see the notes.
    shortfall_weight : float, optional
        For "shortfall", how many times as much a beta below the target counts; 4 by default.
    floor_beta : float, optional
        For "floor", the least beta of any situation; by default its target.
    method : {"form", "sorm", "importance_sampling"}
        How beta is found. For a system, FORM's beta is its `system_beta`.
    seed : int or numpy.random.Generator, optional
        For sampling. The same seed gives the same result.

    Returns
    -------
    Calibration
        Its `beta` comes from a new analysis at the calibrated factors.

    Raises
    ------
    InputError
        If an argument is not valid, or the situations do not determine the factors. That is so if `design`
        ignores one, or if only their products matter.
    ConvergenceError
        If the method has no beta for some situation, or the search finds no minimum.

    Notes
    -----
    With the weights w and the designs z = design(**factors), the factors minimise::

        sum over the situations i of  w_i c_i (beta_i(z_i) - target_i)^2

    c_i is 1, except that "shortfall" makes it `shortfall_weight` where beta is below the target. "floor"
    also keeps every beta at `floor_beta` or above. Each round of the search replaces beta_i by its tangent in
    z_i, and minimises that sum by sequential quadratic programming. With sampling, the search follows FORM's
    beta plus its difference from the sampled one. docs/code-calibration.md has the details.

    Examples
    --------
    >>> import numpy as np
    >>> import reliab
    >>> share = np.array([0.2, 0.5, 0.8])  # of the variable load
    >>> variables = {
    ...     "R": reliab.Lognormal(mean=1.3, cov=0.15),
    ...     "G": reliab.Normal(mean=1, cov=0.1),
    ...     "Q": reliab.Gumbel(mean=0.75, cov=0.26),
    ... }
    >>> problem = reliab.Problem(
    ...     lambda z, R, G, Q, a: z * R - (1 - a) * G - a * Q, {**variables, "a": share, "z": 1.0}
    ... )
    >>> def design(G, Q):
    ...     return 1.25 * ((1 - share) * G + share * Q)
    >>> result = reliab.calibrate_factors(problem, "z", design, start={"G": 1.35, "Q": 1.5}, beta=3.8)
    >>> print(f"{result.factors['G']:.2f} {result.factors['Q']:.2f}", result.beta.round(1))
    1.06 1.40 [3.8 3.9 3.7]
    """
    cases, factors = LoadCases.of(problem, parameter, companions), FactorVector(start, bounds)
    aim = stated_objective(objective, shortfall_weight, floor_beta)
    if method not in get_args(Solver):
        raise InputError(f"method must be one of {', '.join(get_args(Solver))}; got {shown(method)}.")
    seed = Streams.of(seed).entropy
    designed = Design(design, factors, cases.shape)
    shape, before = designed.shape, designed(factors.start)
    target, shares = _of_batch("beta", beta, shape), _shares(weights, shape)
    require(np.abs(target) < MAX_BETA, f"beta must lie within +-{MAX_BETA}", target)
    counts = shares > 0

    def trial(z: Floats, method: Solver) -> Floats:
        whole = before.copy()
        whole[counts] = z
        return cases.trial_betas(whole, method, seed)[:, counts]

    beta_before = cases.trial_betas(before, method, seed)
    if not np.isfinite(beta_before).all():  # the method itself then says why
        beta_before = require_solved(cases.betas(before, method, seed), method, "with the start's factors")
    guide: Solver = "sorm" if method == "sorm" else "form"
    search = JointSearch(
        factors, lambda x: designed(x)[counts], lambda z: trial(z, guide), shares[counts], target[counts], aim
    )
    best = search.best(_first_tangents(search, parameter))
    if method != guide:
        best = _corrected(search, best, lambda z: require_solved(trial(z, method), method, "on the way"))
    _check_determined(search, best)
    value = designed(best.x)
    betas = require_solved(cases.betas(value, method, seed), method, "with the calibrated factors")
    return Calibration(
        factors=factors.named(best.x),
        start=factors.named(factors.start),
        beta=frozen(betas.min(axis=0), shape),
        beta_before=frozen(beta_before.min(axis=0), shape),
        value=frozen(value.copy(), shape),
        value_before=frozen(before.copy(), shape),
        target=frozen(target, shape),
        weights=frozen(shares, shape),
        leading=np.array(list(cases.problems))[betas.argmin(axis=0)] if companions else None,
        at_bounds=_at_bounds(factors, best.x),
    )


def _of_batch(name: str, value: ArrayLike, shape: Shape) -> Floats:
    array = finite(name, value)
    try:
        return np.broadcast_to(array, shape).copy()
    except ValueError:
        raise InputError(
            f"{name} has the shape {array.shape}, which does not broadcast to the batch's {shape}."
        ) from None


def _shares(weights: ArrayLike | None, shape: Shape) -> Floats:
    each = _of_batch("weights", 1 if weights is None else weights, shape)
    require(each >= 0, "weights must not be negative", each)
    if not each.any():
        raise InputError("Every weight is 0. Give some situation a weight.")
    each = each / each.max()
    return np.asarray(each / each.sum())


def _first_tangents(search: JointSearch, parameter: str) -> Tangents:
    first = search.tangents(search.factors.start)
    if first is None:
        raise ConvergenceError("FORM gives no beta next to the start's designs, so no factors are given.")
    if not first.slope.any():
        raise InputError(f"Beta does not change with {parameter}. Name the constant that design chooses.")
    return first


def _corrected(search: JointSearch, best: Tangents, sampled: Callable[[Floats], Floats]) -> Tangents:
    """FORM's error changes slowly with the design, so sampling need only measure it near the result."""
    for _ in range(_MOST_CORRECTIONS):
        betas = sampled(best.z)
        corrected = search.with_offset(betas - search.betas(best.z))
        best = corrected.best(Tangents(best.x, best.z, betas, best.slope))
        if np.abs(best.beta - betas).max() < _SETTLED:
            return best
    raise ConvergenceError(
        "FORM is too far from the sampled betas to guide the search, so no factors are given. Compare form "
        "with importance_sampling for this problem."
    )


def _check_determined(search: JointSearch, best: Tangents) -> None:
    """Refuse factors of which other values would give the same betas, and warn where that is nearly so."""
    names, nearly = np.array(search.factors.names), ""
    around, as_searched = (
        np.array(list(search.sensitivities(best, s))) for s in (_LONG_STEP, DIFFERENCE_STEP)
    )
    if (
        np.linalg.norm(around - as_searched, axis=(1, 2)) > _UNEVEN * np.linalg.norm(around, axis=(1, 2))
    ).all():
        raise InputError(
            "The result of design changes in steps, so the search cannot follow it. Return the exact "
            "size that the rule needs, with no rounding."
        )
    for place, effects in enumerate(around):
        if idle := list(names[np.abs(effects).max(axis=0) < _NO_EFFECT]):
            raise InputError(
                f"The situations do not determine {joined(idle)}: near the best factors, no beta changes "
                "with it. Either design ignores it or rounds its result, its combination never governs, "
                "or its situations have no weight. Leave it out of start, or add a situation in which "
                "it counts."
            )
        # Rows of zeros make room for a singular value for each factor, if there are fewer situations.
        weighted = np.vstack([np.sqrt(search.weights)[:, None] * effects, np.zeros((len(names),) * 2)])
        _, lengths, directions = np.linalg.svd(
            weighted / np.linalg.norm(weighted, axis=0), full_matrices=False
        )
        weak = directions[lengths <= max(lengths[-1], _DEPENDENT)]
        involved = joined(list(names[np.abs(weak).max(axis=0) > _INVOLVED]))
        if lengths[-1] < _DEPENDENT:
            raise InputError(
                f"The situations cannot tell these factors apart: {involved}. Other values of them give the "
                "same betas, as when only their products matter. Hold one of them fixed, or add situations "
                "in which they act differently."
            )
        if not place and lengths[-1] < _NEARLY_DEPENDENT:
            nearly = involved
    if nearly:
        message = (
            f"The situations can hardly tell these factors apart: {nearly}. Quite other values of them give "
            "nearly the same betas. Hold one of them fixed, or add situations in which they act differently."
        )
        warnings.warn(message, ReliabWarning, stacklevel=3)


def _at_bounds(factors: FactorVector, x: Floats) -> tuple[str, ...]:
    names, at_low, at_high = np.array(factors.names), x <= factors.low, x >= factors.high
    if at_zero := list(names[at_low & factors.has_default_bound]):
        message = (
            f"The best value of {joined(at_zero)} would be negative, and 0 is given. Check the design rule. "
            "To allow a negative value, or to accept 0, state a low bound."
        )
        warnings.warn(message, ReliabWarning, stacklevel=3)
    return tuple(map(str, names[at_low | at_high]))
