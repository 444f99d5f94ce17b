"""Inverse FORM: the value of a design parameter that gives a target beta."""

from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import ArrayLike

from reliab.errors import InputError
from reliab.probability.analysis import analyse
from reliab.probability.approximation.descent import REACH, Settings
from reliab.probability.approximation.design_point_search import Status, search
from reliab.probability.approximation.form import FormResult, Scope, checked_options, chunks, solve
from reliab.probability.arrays import Batched, Floats, Indices, common_shape, finite, frozen, pick, require
from reliab.probability.outcome import refuse
from reliab.probability.problem import Problem
from reliab.probability.space import Space
from reliab.probability.threads import ordered_map

_MAX_STEPS = 60
_GROWTH = 30.0


@dataclass(frozen=True, repr=False, eq=False)
class InverseFormResult(FormResult):
    """FORM at the solution, with the parameter's `value`."""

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
) -> InverseFormResult:
    """The value of the constant named `parameter` at which FORM gives `beta`.

    Its value in `problem` is the first guess. `beta` broadcasts with the batch. Options are as in `form`.
    """
    guess = problem.variables.get(parameter)
    if not isinstance(guess, np.ndarray):
        raise InputError(f"{parameter!r} must be a constant of the problem; its value is the first guess")
    target = finite("beta", beta)
    require(np.abs(target) < REACH, f"beta must lie within +-{REACH}", target)
    shape = common_shape({"the problem": problem.shape, "beta": target.shape})
    problem = problem.replace(**{parameter: np.broadcast_to(guess, shape).astype(float)})
    settings, wide = checked_options(problem, search, tolerance, max_iterations, step)

    def work(space: Space, threads: int) -> InverseFormResult:
        def chunk(index: Indices) -> Floats:
            targets = np.broadcast_to(pick(target, shape, index), index.shape)
            return _secant(space.take(index), parameter, targets, settings, wide)

        value = np.concatenate(list(ordered_map(chunk, chunks(problem, wide), threads)))
        lost = np.isnan(value)
        refuse(
            lost,
            shape,
            f"no value of {parameter} was found that gives the target beta: beta may level off or jump "
            "before it, or FORM may fail on the way. Check with form, and start from a nearer value",
        )
        solved = problem.replace(**{parameter: np.where(lost.reshape(shape), guess, value.reshape(shape))})
        at_solution = solve(solved, solved._space(space.caller), settings, wide, threads, skip=lost)
        figures = {field.name: getattr(at_solution, field.name) for field in fields(at_solution)}
        return InverseFormResult(**figures, value=frozen(value, shape))

    return analyse(problem, work, None, workers)


def _secant(space: Space, name: str, target: Floats, settings: Settings, wide: bool) -> Floats:
    """Secant steps, which back off where FORM fails and bisect where they would leave a bracket."""
    count = target.size
    trial = np.broadcast_to(space.constants[name], count).copy()
    solution, last, last_miss, under, over = np.full((5, count), np.nan)
    active = np.arange(count)
    for _ in range(_MAX_STEPS):
        subset, x = space.take(active), trial[active]
        found = search(replace(subset, constants=subset.constants | {name: x}), settings, wide)
        miss = np.where(found.status == Status.CONVERGED, found.beta[0] - target[active], np.nan)
        failed, hit = np.isnan(miss), np.abs(miss) < 0.1 * settings.tolerance
        solution[active[hit]] = x[hit]
        under[active[miss < 0]], over[active[miss > 0]] = x[miss < 0], x[miss > 0]
        moved = x - last[active]
        with np.errstate(all="ignore"):
            following = x + moved * np.clip(miss / (last_miss[active] - miss), -_GROWTH, _GROWTH)
        outside = (following - under[active]) * (following - over[active]) >= 0
        following = np.where(outside, 0.5 * (under[active] + over[active]), following)
        following = np.where(np.isnan(moved), np.where(x == 0, 0.05, 1.05 * x), following)
        trial[active] = np.where(failed, x - 0.5 * moved, following)
        last[active[~failed]], last_miss[active[~failed]] = x[~failed], miss[~failed]
        active = active[~hit & (np.abs(trial[active] - x) > 0)]
        if not active.size:
            break
    return np.asarray(solution)
