"""The first-order reliability method."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from reliab.probability.analysis import analyse
from reliab.probability.approximation.found import Doubt
from reliab.probability.approximation.plan import Plan, Scope
from reliab.probability.approximation.sensitivity import importance_factors, moment_sensitivities
from reliab.probability.approximation.settings import Settings
from reliab.probability.approximation.solutions import Solutions, by_name
from reliab.probability.arrays import Batched, Floats
from reliab.probability.problem import Problem
from reliab.probability.results import Result
from reliab.probability.space import Space


@dataclass(frozen=True, repr=False, eq=False)
class FormResult(Result):
    """The result of `form`. Figures are shaped like the batch, and NaN where `converged` is False.

    For a system, `beta` and the figures by variable belong to the nearest point where the system fails, and
    `pf` counts all members.

    Attributes
    ----------
    beta : float or ndarray
        The reliability index: the signed distance to the design point in standard normal space.
    pf : float or ndarray
        The failure probability.
    converged : bool or ndarray
        Whether a design point was found.
    design_point : mapping
        By variable, its most likely value at failure, in its own unit.
    alpha : mapping
        By variable, the unit normal towards failure in independent standard normal space: negative for
        resistances, positive for loads. The design point there is beta * alpha.
    next_beta : float or ndarray
        Of the second-nearest design point; NaN if none was found.
    calls : int or ndarray
        The calls of g.
    problem : Problem
        What was solved.
    system_beta : float or ndarray
        The index that goes with `pf`. For one limit state it is `beta`.
    """

    beta: Batched
    pf: Batched
    converged: Batched
    design_point: Mapping[str, Batched]
    alpha: Mapping[str, Batched]
    next_beta: Batched
    calls: Batched
    problem: Problem
    system_beta: Batched = field(default=None, kw_only=True)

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
        system = ("system_beta",) if self.problem._bound.members else ()
        return {
            name: getattr(self, name) for name in ("beta", *system, "pf", "converged", "next_beta", "calls")
        }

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
    start: Mapping[str, ArrayLike] | None = None,
    max_calls: int | None = None,
) -> FormResult:
    """The signed distance beta to the nearest point of g = 0 in standard normal space.

    Parameters
    ----------
    problem : Problem
    search : {"auto", "wide"}
        After the first design point, "auto" probes each axis. It restarts from many directions only if that
        raises doubt, or if a variable is a mixture. "wide" always does.
    tolerance, step : float
        Of the iteration and of its finite differences, in standard deviations. Both are raised if g is noisy.
    max_iterations : int
        For each start.
    workers : int, optional
        The most threads to use.
    start : mapping, optional
        Values of the random variables to start from, in their own units. Any that is left out starts at
        its median.
    max_calls : int, optional
        The most calls of g for each problem. If they run out, a warning says what is missing.

    Returns
    -------
    FormResult
        Its figures are shaped like the batch.

    Raises
    ------
    ConvergenceError
        If a single problem has no design point. In a batch that problem gets NaN, with a warning.
    InputError
        If an argument is outside its range.

    Examples
    --------
    >>> import reliab
    >>> variables = {"R": reliab.Normal(mean=10, std=0.6), "S": reliab.Normal(mean=7, std=0.8)}
    >>> problem = reliab.Problem(lambda R, S: R - S, variables)  # beta is exactly 3
    >>> result = reliab.form(problem)
    >>> print(f"{result.beta:.2f} {result.design_point['R']:.2f} {result.importance['S']:.2f}")
    3.00 8.92 0.64
    """
    plan = Plan.checked(problem._joint, search, tolerance, max_iterations, step, start)

    def work(space: Space, threads: int) -> FormResult:
        solutions = Solutions(space)
        plan.run(lambda chunk: solutions.store(chunk, plan.solve(chunk)), space, threads)
        solutions.report()
        return FormResult(**solutions.figures(problem))

    return analyse(problem, work, max_calls, workers)


def design_points(
    problem: Problem, *, workers: int | None = None, max_calls: int | None = None
) -> list[FormResult]:
    """Every design point that a wide search finds.

    Parameters
    ----------
    problem : Problem
        One problem or a batch.
    workers : int, optional
        The most threads to use. They do not change the result.
    max_calls : int, optional
        The most calls of g for each problem.

    Returns
    -------
    list of FormResult
        The nearest first. Each `pf` is that point's own, Phi(-beta), for a system too. In a batch, a problem
        with fewer points than others has NaN in the later results.

    Raises
    ------
    ConvergenceError
        If a single problem has no design point.

    Examples
    --------
    >>> import reliab
    >>> problem = reliab.Problem(lambda x: 9 - x**2, {"x": reliab.Normal(mean=0, std=1)})
    >>> sorted(round(point.design_point["x"]) for point in reliab.design_points(problem))
    [-3, 3]
    """
    plan = Plan.checked(problem._joint, "wide")

    def work(space: Space, threads: int) -> list[FormResult]:
        ranks: list[Solutions] = []
        for chunk, solved in plan.map(lambda chunk: (chunk, plan.solve(chunk)), space, threads):
            for rank in range(len(solved.found.beta)):
                if rank == len(ranks):
                    ranks.append(Solutions(space))
                ranks[rank].store(chunk, solved._replace(system_beta=solved.found.beta[rank]), rank)
        # Rivals are what was asked for, and no pf of a whole system is given.
        ranks[0].report(ignoring=Doubt.RIVAL | Doubt.BENT_MEMBERS | Doubt.UNDEFINED_NEAR)
        return [FormResult(**solutions.figures(problem)) for solutions in ranks]

    return analyse(problem, work, max_calls, workers)
