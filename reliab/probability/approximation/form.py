"""The first-order reliability method (FORM), and the sensitivities of its reliability index."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from reliab.probability.approximation.batch import Plan, Scope, Solutions, by_name
from reliab.probability.approximation.sampling_check import SamplingCheck, checked_choice, remarks_on_check
from reliab.probability.approximation.search_state import Caution
from reliab.probability.approximation.surface import Settings
from reliab.probability.arrays import Batched, Floats
from reliab.probability.problem import Problem, analyse
from reliab.probability.results import Result
from reliab.probability.sensitivities import importance_at_design_point, sensitivities_at_design_point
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
    pf_sampled : float or ndarray
        The rough pf of the samples that checked this result; NaN for a problem that was not checked.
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
    pf_sampled: Batched = field(default=np.nan, kw_only=True)

    @property
    def importance(self) -> Mapping[str, Batched]:
        """Each variable's share of the scatter of g. The shares sum to 1, in any order of the variables."""
        alpha = np.array(list(self.alpha.values()))
        return by_name(self.problem, importance_at_design_point(self.problem, self.beta, alpha))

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
        return sensitivities_at_design_point(self.problem, self.beta, np.array(list(self.alpha.values())))

    def _title(self) -> str:
        return "FORM"

    def _columns(self) -> dict[str, Batched]:
        system = ("system_beta",) if self.problem._bound.members else ()
        return {
            name: getattr(self, name) for name in ("beta", *system, "pf", "converged", "next_beta", "calls")
        }

    def _by_variable(self) -> dict[str, dict[str, Batched]]:
        return {name: dict(getattr(self, name)) for name in ("design_point", "alpha", "importance")}

    def _remarks(self) -> list[str]:
        return remarks_on_check(self.pf_sampled)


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
    check: bool | None = None,
) -> FormResult:
    """The first-order reliability method: the distance beta to g = 0 in standard normal space.

    Parameters
    ----------
    problem : Problem
    search : {"auto", "wide"}
        After the first design point, "auto" probes each axis. It restarts from many directions only if there
        is a sign of another design point, or if a variable is a mixture. "wide" always does.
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
    check : bool, optional
        Whether samples round the design point check pf. By default they do where g is cheap, and in a large
        batch for a few problems only. True checks every problem.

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

    Notes
    -----
    The variables are mapped to independent standard normal ones, u. The design point u* is the point of
    g = 0 that is nearest the origin, and the surface is replaced by its tangent plane there::

        alpha = -grad g / |grad g|,    beta = alpha . u*,    pf = Phi(-beta)

    This beta is the Hasofer-Lind index. It is found by the improved Hasofer-Lind-Rackwitz-Fiessler (HL-RF)
    iteration, and by sequential quadratic programming where the surface is strongly curved.

    A right beta can still give a wrong pf, because the surface is no plane. So a few hundred importance
    samples estimate pf again, and a warning says if FORM is off by a factor of about 3 or more.

    References
    ----------
    OpenTURNS's theory guide, "FORM". UQpy's manual, "FORM".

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
    check = checked_choice(check)

    def work(space: Space, threads: int) -> FormResult:
        solutions = Solutions(space)
        plan.run(lambda chunk: solutions.store(chunk, plan.solve(chunk)), space, threads)
        samples = SamplingCheck.run(space, solutions, check)
        solutions.report()
        samples.report("FORM", solutions.pf)
        return FormResult(**solutions.figures(problem, samples.pf))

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
            for rank in range(len(solved.state.beta)):
                if rank == len(ranks):
                    ranks.append(Solutions(space))
                ranks[rank].store(chunk, solved._replace(system_beta=solved.state.beta[rank]), rank)
        # Competing points are what was asked for, and no pf of a whole system is given.
        ranks[0].report(ignoring=Caution.COMPETING_POINT | Caution.CURVED_MEMBERS | Caution.UNDEFINED_NEAR)
        return [FormResult(**solutions.figures(problem)) for solutions in ranks]

    return analyse(problem, work, max_calls, workers)
