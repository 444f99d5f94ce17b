"""The first-order reliability method."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import ndtr

from reliab.errors import ConvergenceError, InputError
from reliab.probability.analysis import analyse
from reliab.probability.approximation.descent import REACH, Settings
from reliab.probability.approximation.design_point_search import Search, Status
from reliab.probability.approximation.design_point_search import search as search_chunk
from reliab.probability.approximation.sensitivity import importance_factors, moment_sensitivities
from reliab.probability.arrays import Batched, Floats, Indices, Mask, Shape, frozen, positive, whole_number
from reliab.probability.outcome import caution, refuse
from reliab.probability.problem import Problem
from reliab.probability.results import Result
from reliab.probability.space import Space
from reliab.probability.threads import ordered_map

Scope = Literal["auto", "wide"]

# Floats in one chunk's finite-difference points: enough to hide Python's overhead, and no more.
_CHUNK_FLOATS = 160_000

_REASONS = {
    Status.NOT_CONVERGED: "FORM did not converge to the nearest failure point; the surface may have a "
    "corner or a jump there, or g may be noisy. Use failure_probability, which needs no design point",
    Status.NEVER_FAILS: f"no failure found: g stays positive out to {REACH} standard deviations in every "
    "direction tried, so failure appears impossible and there is no design point. "
    "failure_probability searches harder",
    Status.ALWAYS_FAILS: f"no safe point found: g <= 0 out to {REACH} standard deviations in every "
    "direction tried, so failure appears certain (pf = 1) and there is no design point",
    Status.UNDEFINED: "the limit state is undefined (NaN) at points more likely than any failure found. "
    "Make it return a negative value where that means failure, or truncate the variables",
}


@dataclass(frozen=True, repr=False, eq=False)
class FormResult(Result):
    """Every figure is shaped like the batch, and NaN where `converged` is False.

    `alpha` is the unit normal towards failure in independent standard normal space, so the design point
    there is beta * alpha: negative for resistances, positive for loads. `next_beta` belongs to the
    second-nearest design point found, and is NaN if there was none.
    """

    beta: Batched
    pf: Batched
    converged: Batched
    design_point: Mapping[str, Batched]
    alpha: Mapping[str, Batched]
    next_beta: Batched
    calls: Batched
    problem: Problem

    @property
    def importance(self) -> Mapping[str, Batched]:
        """Each variable's share of the scatter of g. The shares sum to 1, in any order of the variables."""
        alpha = np.array(list(self.alpha.values()))
        return by_name(self.problem, importance_factors(self.problem, self.beta, alpha))

    @property
    def dbeta_dmean(self) -> Mapping[str, Batched]:
        """The change of beta with each mean, at fixed standard deviations and Pearson correlations."""
        return by_name(self.problem, self._sensitivities[0])

    @property
    def dbeta_dstd(self) -> Mapping[str, Batched]:
        """The change of beta with each standard deviation, at fixed means and Pearson correlations."""
        return by_name(self.problem, self._sensitivities[1])

    @cached_property
    def _sensitivities(self) -> tuple[Floats, Floats]:
        return moment_sensitivities(self.problem, self.beta, np.array(list(self.alpha.values())))

    def _title(self) -> str:
        return "FORM"

    def _columns(self) -> dict[str, Batched]:
        return {name: getattr(self, name) for name in ("beta", "pf", "converged", "next_beta", "calls")}

    def _by_variable(self) -> dict[str, dict[str, Batched]]:
        return {name: dict(getattr(self, name)) for name in ("design_point", "alpha", "importance")}


def form(
    problem: Problem,
    *,
    search: Scope = "auto",
    tolerance: float = Settings.tolerance,
    max_iterations: int = Settings.max_iterations,
    step: float = Settings.step,
    workers: int | None = None,
) -> FormResult:
    """The signed distance beta to the nearest point of g = 0 in standard normal space.

    The search starts at the medians and then probes each axis. It restarts from many directions if that
    raises doubt, if a variable is a mixture, or if `search="wide"`. `tolerance` and the finite-difference
    `step` are in standard deviations. A single problem that fails raises; a batch marks it and warns.
    """
    options = checked_options(problem, search, tolerance, max_iterations, step)
    return analyse(problem, lambda space, threads: solve(problem, space, *options, threads), None, workers)


def design_points(problem: Problem, *, workers: int | None = None) -> list[FormResult]:
    """Every design point that a wide search finds, the nearest first.

    In a batch, a problem with fewer points than others has NaN in the later results.
    """
    settings, _ = checked_options(problem, "wide")

    def work(space: Space, threads: int) -> tuple[list[tuple[Indices, Search]], Indices]:
        def chunk(index: Indices) -> tuple[Indices, Search]:
            return index, search_chunk(space.take(index), settings, True)

        return list(ordered_map(chunk, chunks(problem, True), threads)), space.calls

    found, calls = analyse(problem, work, None, workers)
    status = np.concatenate([part.status for _, part in found])
    report_failures(status, problem.shape)
    ranks = max(len(part.beta) for _, part in found)
    beta = np.full((ranks + 1, problem.size), np.nan)
    alpha = np.full((ranks, problem._joint.dimension, problem.size), np.nan)
    for index, part in found:
        beta[: len(part.beta), index] = part.beta
        alpha[: len(part.beta), :, index] = part.alpha.swapaxes(0, 1)
    beta[:, status != Status.CONVERGED] = np.nan
    results = []
    for k in range(ranks):
        x = np.array(problem._joint.take(np.arange(problem.size)).to_x(beta[k] * alpha[k]))
        results.append(_result(problem, beta[k], x, alpha[k] + 0 * beta[k], beta[k + 1], calls))
    return results


def checked_options(
    problem: Problem,
    search: Scope,
    tolerance: float = Settings.tolerance,
    max_iterations: int = Settings.max_iterations,
    step: float = Settings.step,
) -> tuple[Settings, bool]:
    """The settings of the descent, and whether the search is wide."""
    if search not in ("auto", "wide"):
        raise InputError(f'search must be "auto" or "wide"; got {search!r}')
    variables = problem._joint.variables
    for name in (name for name, variable in variables.items() if variable.discrete):
        raise InputError(f"{name} is discrete, so there is no design point; use failure_probability")
    settings = Settings(
        float(positive("tolerance", tolerance)),
        whole_number("max_iterations", max_iterations),
        float(positive("step", step)),
    )
    return settings, search == "wide" or any(variable.irregular for variable in variables.values())


def solve(
    problem: Problem, space: Space, settings: Settings, wide: bool, threads: int, skip: Mask | None = None
) -> FormResult:
    """FORM with its reports. Problems marked in `skip` are left NaN, and are the caller's to report."""
    count = problem.size
    beta, next_beta = np.empty(count), np.full(count, np.nan)
    alpha, x = np.empty((2, space.dimension, count))
    status, undefined = np.empty(count, np.int8), np.empty(count, bool)

    def work(index: Indices) -> None:
        at, chunk = slice(index[0], index[-1] + 1), space.take(index)
        found = search_chunk(chunk, settings, wide)
        status[at] = found.status
        blank = np.where(status[at], np.nan, 0.0)
        if skip is not None:
            blank[skip[at]], status[at][skip[at]] = np.nan, 0
        beta[at], alpha[:, at] = found.beta[0] + blank, found.alpha[:, 0] + blank
        x[:, at] = chunk.to_x(beta[at] * alpha[:, at])
        undefined[at] = found.undefined_at < np.abs(beta[at]) + 2
        if len(found.beta) > 1:
            next_beta[at] = found.beta[1] + blank

    for _ in ordered_map(work, chunks(problem, wide), threads):
        pass
    report_failures(status, problem.shape)
    caution(undefined, problem.shape, "the limit state is undefined (NaN) not far beyond the design point")
    caution(
        np.abs(next_beta) < np.abs(beta) + 0.5,
        problem.shape,
        "a second design point is nearly as close (see next_beta), so the nearest alone misstates pf; "
        "use importance_sampling or failure_probability",
    )
    return _result(problem, beta, x, alpha, next_beta, space.calls)


def _result(
    problem: Problem, beta: Floats, x: Floats, alpha: Floats, next_beta: Floats, calls: Indices
) -> FormResult:
    shape = problem.shape
    return FormResult(
        frozen(beta, shape),
        frozen(ndtr(-beta), shape),
        frozen(~np.isnan(beta), shape),
        by_name(problem, x),
        by_name(problem, alpha),
        frozen(next_beta, shape),
        frozen(calls, shape),
        problem,
    )


def chunks(problem: Problem, wide: bool) -> Iterator[Indices]:
    size = problem._joint.dimension
    chunk = max(1, _CHUNK_FLOATS // (size * (size + 1) * (8 if wide else 1)))
    return (np.arange(start, min(start + chunk, problem.size)) for start in range(0, problem.size, chunk))


def searches(
    problem: Problem, settings: Settings, wide: bool, workers: int | None
) -> Iterator[tuple[Indices, Search]]:
    """The design points of the batch, a chunk at a time."""
    return ordered_map(
        lambda index: (index, search_chunk(problem.space.take(index), settings, wide)),
        chunks(problem, wide),
        problem.threads(workers),
    )


def report_failures(status: Batched, shape: Shape) -> None:
    if status.any():
        for code, reason in _REASONS.items():
            refuse(
                status == code, shape, reason, InputError if code is Status.UNDEFINED else ConvergenceError
            )


def by_name(problem: Problem, rows: Floats) -> Mapping[str, Batched]:
    names = problem._joint.variables
    return {name: frozen(row, problem.shape) for name, row in zip(names, rows, strict=True)}
