"""Inverse FORM: the value of a design parameter that gives a target beta."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from reliab.errors import InputError
from reliab.probability.approximation.batch import Plan, Scope, Solutions
from reliab.probability.approximation.form import FormResult
from reliab.probability.approximation.sampling_check import SamplingCheck, checked_choice
from reliab.probability.approximation.search_state import Status, undefined_advice
from reliab.probability.approximation.surface import MAX_BETA, Settings
from reliab.probability.arrays import Batched, Floats, common_shape, finite, frozen, pick, require
from reliab.probability.problem import Problem, analyse
from reliab.probability.results import refuse
from reliab.probability.space import Space

# Enough to bisect a bracket down to the last digits of a float.
_MAX_STEPS = 60
# The second value lies this share above the first guess, or this far above a guess of 0.
_FIRST_STEP = 0.05
# A step is at most so many times the last one. Where beta levels off, a secant would go far too far.
_GROWTH = 30.0
# The target is met within this share of FORM's tolerance, since beta is more exact than the design point.
_TOLERANCE_SHARE = 0.1
# The multinormal integral of a system moves in steps of up to this much in beta.
_SYSTEM_TOLERANCE = 1e-4


@dataclass(frozen=True, repr=False, eq=False)
class InverseFormResult(FormResult):
    """The result of `inverse_form`: all that a `FormResult` has, at the solution.

    Attributes
    ----------
    value : float or ndarray
        The constant's value that gives the target.
    """

    value: Batched

    def _title(self) -> str:
        return "Inverse FORM"

    def _columns(self) -> dict[str, Batched]:
        return {"value": self.value} | super()._columns()


def inverse_form(
    problem: Problem,
    parameter: str,
    *,
    beta: ArrayLike,
    search: Scope = "auto",
    tolerance: float = Settings.tolerance,
    max_iterations: int = Settings.max_iterations,
    step: float = Settings.step,
    workers: int | None = None,
    start: Mapping[str, ArrayLike] | None = None,
    max_calls: int | None = None,
    check: bool | None = None,
) -> InverseFormResult:
    """Inverse FORM: the value of a constant at which FORM gives a target beta.

    Parameters
    ----------
    problem : Problem
        One problem or a batch.
    parameter : str
        The name of the constant. Its value in `problem` is the first guess.
    beta : array_like
        The target, which broadcasts with the batch. For a system it is the target of `system_beta`.
    search : {"auto", "wide"}, default "auto"
        Whether the wide search runs only on a sign of another design point, or always.
    tolerance : float, optional
        Of the iteration, in standard deviations.
    max_iterations : int, optional
        For each start.
    step : float, optional
        Of the finite differences, in standard deviations.
    workers : int, optional
        The most threads to use. They do not change the result.
    start : mapping, optional
        Values of the random variables to start from, in their own units.
    max_calls : int, optional
        The most calls of g for each problem, for all the values tried together.
    check : bool, optional
        Whether samples check pf at the solution, as in `form`.

    Returns
    -------
    InverseFormResult
        Its `value` is in the unit of the constant.

    Raises
    ------
    InputError
        If `parameter` is not a constant of the problem.
    ConvergenceError
        If no value gives the target for a single problem. In a batch that problem gets NaN, with a warning.

    Notes
    -----
    The secant method solves r(z) = beta(z) - target = 0, with a whole FORM analysis at each value z::

        z[k+1] = z[k] - r(z[k]) (z[k] - z[k-1]) / (r(z[k]) - r(z[k-1]))

    A step is halved where FORM fails, and replaced by bisection where it would leave a known bracket.

    References
    ----------
    The secant method, as in `scipy.optimize.newton`. UQpy's "Inverse FORM" solves another problem: it finds
    the least g at a given beta.

    Examples
    --------
    >>> import reliab
    >>> variables = {"resistance": 1.0, "S": reliab.Normal(mean=7, std=0.8)}
    >>> problem = reliab.Problem(lambda resistance, S: resistance - S, variables)
    >>> reliab.inverse_form(problem, "resistance", beta=[3, 4]).value.round(2)  # 7 + 0.8 beta
    array([ 9.4, 10.2])
    """
    guess = problem.variables.get(parameter)
    if not isinstance(guess, np.ndarray):
        raise InputError(f"{parameter!r} must be a constant of the problem; its value is the first guess")
    target = finite("beta", beta)
    require(np.abs(target) < MAX_BETA, f"beta must lie within +-{MAX_BETA}", target)
    shape = common_shape({"the problem": problem.shape, "beta": target.shape})
    problem = problem.replace(**{parameter: np.broadcast_to(guess, shape).astype(float)})
    plan = Plan.checked(problem._joint, search, tolerance, max_iterations, step, start)
    check = checked_choice(check)

    def work(space: Space, threads: int) -> InverseFormResult:
        solutions = Solutions(space)

        def solve(chunk: Space) -> Floats:
            targets = np.broadcast_to(pick(target, shape, chunk.positions), chunk.batch)
            return _secant(chunk, parameter, targets, plan, solutions)

        value = np.concatenate(list(plan.map(solve, space, threads)))
        sized = np.where(np.isnan(value.reshape(shape)), guess, value.reshape(shape))
        samples = SamplingCheck.run(space.with_constants({parameter: sized}), solutions, check)
        lost = np.isnan(value) & (solutions.status != Status.OUT_OF_CALLS)
        reason = (
            f"no value of {parameter} was found that gives the target beta: beta may level off or jump "
            "before it, or FORM may fail on the way. Check with form, and start from a nearer value"
        )
        if lost.any() and space.undefined_point():
            reason += f". The limit state was undefined on the way.{undefined_advice(space, lost)}"
        refuse(lost, shape, reason)
        solutions.report()
        samples.report("FORM", solutions.pf)
        solved = problem.replace(**{parameter: sized})
        return InverseFormResult(**solutions.figures(solved, samples.pf), value=frozen(value, shape))

    return analyse(problem, work, max_calls, workers)


def _secant(space: Space, name: str, target: Floats, plan: Plan, solutions: Solutions) -> Floats:
    """Secant steps, which back off where FORM fails and bisect where they would leave a bracket."""
    count = target.size
    trial = np.broadcast_to(space.constants[name], count).copy()
    solution, last, last_residual, under, over = np.full((5, count), np.nan)
    active = np.arange(count)
    tolerance = max(
        _TOLERANCE_SHARE * plan.settings.tolerance, _SYSTEM_TOLERANCE * bool(space.limit_state.members)
    )
    for _ in range(_MAX_STEPS):
        x = trial[active]
        subset = space.take(active).with_constants({name: x})
        solved = plan.solve(subset)
        status = solved.state.status
        residual = np.where(status == Status.CONVERGED, solved.system_beta - target[active], np.nan)
        failed, hit = np.isnan(residual), np.abs(residual) < np.maximum(tolerance, solved.state.noise)
        solution[active[hit]] = x[hit]
        ended = hit | (status == Status.OUT_OF_CALLS)
        if ended.any():
            solutions.store(subset.take(np.flatnonzero(ended)), solved.take(np.flatnonzero(ended)))
        under[active[residual < 0]], over[active[residual > 0]] = x[residual < 0], x[residual > 0]
        moved = x - last[active]
        with np.errstate(all="ignore"):
            following = x + moved * np.clip(residual / (last_residual[active] - residual), -_GROWTH, _GROWTH)
        outside = (following - under[active]) * (following - over[active]) >= 0
        following = np.where(outside, 0.5 * (under[active] + over[active]), following)
        following = np.where(np.isnan(moved), np.where(x == 0, _FIRST_STEP, (1 + _FIRST_STEP) * x), following)
        trial[active] = np.where(failed, x - 0.5 * moved, following)
        last[active[~failed]], last_residual[active[~failed]] = x[~failed], residual[~failed]
        active = active[~ended & (np.abs(trial[active] - x) > 0)]
        if not active.size:
            break
    return np.asarray(solution)
