"""Inverse FORM: the value of a design parameter that gives a target beta."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from reliab.errors import InputError
from reliab.probability.analysis import analyse
from reliab.probability.approximation.form import FormResult
from reliab.probability.approximation.found import Status
from reliab.probability.approximation.plan import Plan, Scope
from reliab.probability.approximation.reports import undefined_advice
from reliab.probability.approximation.settings import REACH, Settings
from reliab.probability.approximation.solutions import Solutions
from reliab.probability.arrays import Batched, Floats, common_shape, finite, frozen, pick, require
from reliab.probability.outcome import refuse
from reliab.probability.problem import Problem
from reliab.probability.space import Space

_MAX_STEPS = 60
_GROWTH = 30.0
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
) -> InverseFormResult:
    """The value of a constant at which FORM gives a target beta.

    Parameters
    ----------
    problem : Problem
        One problem or a batch.
    parameter : str
        The name of the constant. Its value in `problem` is the first guess.
    beta : array_like
        The target, which broadcasts with the batch. For a system it is the target of `system_beta`.
    search : {"auto", "wide"}, default "auto"
        Whether the wide search runs only in doubt, or always.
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
    require(np.abs(target) < REACH, f"beta must lie within +-{REACH}", target)
    shape = common_shape({"the problem": problem.shape, "beta": target.shape})
    problem = problem.replace(**{parameter: np.broadcast_to(guess, shape).astype(float)})
    plan = Plan.checked(problem._joint, search, tolerance, max_iterations, step, start)

    def work(space: Space, threads: int) -> InverseFormResult:
        solutions = Solutions(space)

        def solve(chunk: Space) -> Floats:
            targets = np.broadcast_to(pick(target, shape, chunk.positions), chunk.batch)
            return _secant(chunk, parameter, targets, plan, solutions)

        value = np.concatenate(list(plan.map(solve, space, threads)))
        lost = np.isnan(value) & (solutions.status != Status.OUT_OF_CALLS)
        reason = (
            f"no value of {parameter} was found that gives the target beta: beta may level off or jump "
            "before it, or FORM may fail on the way. Check with form, and start from a nearer value"
        )
        if lost.any() and space.undefined_point():
            reason += f". The limit state was undefined on the way.{undefined_advice(space, lost)}"
        refuse(lost, shape, reason)
        solutions.report()
        solved = problem.replace(
            **{parameter: np.where(np.isnan(value.reshape(shape)), guess, value.reshape(shape))}
        )
        return InverseFormResult(**solutions.figures(solved), value=frozen(value, shape))

    return analyse(problem, work, max_calls, workers)


def _secant(space: Space, name: str, target: Floats, plan: Plan, solutions: Solutions) -> Floats:
    """Secant steps, which back off where FORM fails and bisect where they would leave a bracket."""
    count = target.size
    trial = np.broadcast_to(space.constants[name], count).copy()
    solution, last, last_miss, under, over = np.full((5, count), np.nan)
    active = np.arange(count)
    tolerance = max(0.1 * plan.settings.tolerance, _SYSTEM_TOLERANCE * bool(space.limit_state.members))
    for _ in range(_MAX_STEPS):
        subset, x = space.take(active), trial[active]
        joint = subset.joint.with_constants({name: x})
        subset = replace(subset, joint=joint, constants=subset.constants | {name: x})
        solved = plan.solve(subset)
        status = solved.found.status
        miss = np.where(status == Status.CONVERGED, solved.system_beta - target[active], np.nan)
        failed, hit = np.isnan(miss), np.abs(miss) < np.maximum(tolerance, solved.found.noise)
        solution[active[hit]] = x[hit]
        ended = hit | (status == Status.OUT_OF_CALLS)
        if ended.any():
            solutions.store(subset.take(np.flatnonzero(ended)), solved.take(np.flatnonzero(ended)))
        under[active[miss < 0]], over[active[miss > 0]] = x[miss < 0], x[miss > 0]
        moved = x - last[active]
        with np.errstate(all="ignore"):
            following = x + moved * np.clip(miss / (last_miss[active] - miss), -_GROWTH, _GROWTH)
        outside = (following - under[active]) * (following - over[active]) >= 0
        following = np.where(outside, 0.5 * (under[active] + over[active]), following)
        following = np.where(np.isnan(moved), np.where(x == 0, 0.05, 1.05 * x), following)
        trial[active] = np.where(failed, x - 0.5 * moved, following)
        last[active[~failed]], last_miss[active[~failed]] = x[~failed], miss[~failed]
        active = active[~ended & (np.abs(trial[active] - x) > 0)]
        if not active.size:
            break
    return np.asarray(solution)
