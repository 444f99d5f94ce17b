"""`lifetime`: the reliability of a structure that ages, under loads that come anew each year."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from reliab.errors import InputError
from reliab.probability.arrays import Batched, Floats, frozen, positive, whole_number
from reliab.probability.problem import Problem, analyse
from reliab.probability.results import Result, Table, caution, refuse, warn
from reliab.probability.sampling.blocks import DEFAULT_COV, Budget, Seed, Streams
from reliab.probability.sampling.first_failure import Life, Years, first_failures
from reliab.probability.sampling.result import refuse_undefined
from reliab.probability.sampling.updating import report_unlikely, with_observations
from reliab.probability.space import Space
from reliab.probability.variables.base import Variable
from reliab.probability.variables.conditional import Conditional

# Of each year. So many reach the usual target unless hardly any of that year's failures are first ones.
_SAMPLE_LIMIT = 200_000
# A printed result shows about so many years, evenly spaced.
_YEARS_SHOWN = 10


@dataclass(frozen=True, repr=False, eq=False)
class LifetimeResult(Result):
    """The result of `lifetime`. Figures are shaped like the batch, with one more axis for the years.

    `to_frame` gives a row for each problem and year.

    Attributes
    ----------
    years : ndarray
        1, 2, and so on.
    pf, beta : ndarray
        The probability of a failure up to the end of each year, and its reliability index.
    cov : ndarray
        The coefficient of variation of `pf`.
    annual_pf, annual_beta : ndarray
        The same for a failure in that year alone, given that the structure has survived the earlier years.
    annual_cov : ndarray
        That of `annual_pf`. It is infinite if no sample failed first in that year, and `annual_pf` is then 0.
    converged : bool or ndarray
        Shaped like the batch: whether `pf` met the target c.o.v. in every year, and passed its check.
    calls : int or ndarray
        Shaped like the batch: the calls of g.
    """

    years: Batched
    pf: Floats
    beta: Floats
    cov: Floats
    annual_pf: Floats
    annual_beta: Floats
    annual_cov: Floats
    converged: Batched
    calls: Batched

    def _title(self) -> str:
        return "Reliability over the lifetime"

    def _columns(self) -> dict[str, Batched]:
        names = ("pf", "beta", "cov", "annual_pf", "annual_beta", "annual_cov")
        return {"year": np.broadcast_to(self.years, self.pf.shape)} | {n: getattr(self, n) for n in names}

    def _tables(self) -> list[Table]:
        if self.pf.ndim > 1:
            return self._tables_of({name: x[..., -1] for name, x in self._columns().items()}, {})
        step = -(-self.years.size // _YEARS_SHOWN)
        shown = np.unique([0, *range(step - 1, self.years.size, step), self.years.size - 1])
        columns = self._columns()
        return [[list(columns), *([f"{x[year]:.4g}" for x in columns.values()] for year in shown)]]


def lifetime(
    problem: Problem,
    time: str,
    *,
    years: int,
    renewed: Sequence[str] | None = None,
    cov: float = DEFAULT_COV,
    max_calls: int | None = None,
    seed: Seed = None,
) -> LifetimeResult:
    """The probability of a failure up to each year, and in each year.

    Parameters
    ----------
    problem : Problem
        One problem or a batch, for a single year. Its observations, if any, were made before the first year.
    time : str
        The name of the constant that is the year. It takes the values 1 to `years`, whatever it is now.
    years : int
        The length of the life. Any other period will do for the year.
    renewed : sequence of str
        The variables that are drawn anew each year, independently, such as a load's annual maximum. All
        others keep their value for life. Pass an empty list if none is renewed.
    cov : float, default 0.02
        The target c.o.v. of the probability of each year.
    max_calls : int, optional
        The most calls of g per problem, for all years together. Fifty years take some five million.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same result.

    Returns
    -------
    LifetimeResult

    Raises
    ------
    InputError
        If a name is not of the right kind, or a renewed variable is tied to one that lasts.

    Notes
    -----
    With F_t the event that g <= 0 in year t, the first failure falls in that year with the probability

        f_t = P(F_t and none of F_1 ... F_(t-1)).

    Adaptive importance sampling draws failures of year t. Each of them then lives through the earlier years,
    with new values of the renewed variables, and counts only if it survives them. Then

        pf_t = f_1 + ... + f_t,    annual_pf_t = f_t / (1 - pf_(t-1)).

    Plain samples of whole lives check the result, and take over in the years where failure is common.

    Examples
    --------
    >>> import reliab
    >>> variables = {"S": reliab.Gumbel(loc=0, scale=1), "t": 1}
    >>> problem = reliab.Problem(lambda S, t: 8 - S, variables)
    >>> life = reliab.lifetime(problem, "t", years=10, renewed=["S"], seed=1)  # pf is about t exp(-8)
    >>> print(f"{life.beta[-1]:.1f} {life.annual_beta[-1]:.1f}")
    2.7 3.4
    """
    count, budget = whole_number("years", years), Budget(_SAMPLE_LIMIT, float(positive("cov", cov)))
    names = _checked_names(problem, time, renewed)
    streams = Streams.for_problem(problem, seed)
    plain = with_observations(problem)[0] if problem.given else problem

    def work(whole: Space, _: int) -> LifetimeResult:
        lives = (
            Life(whole.take(i), time, names, bool(problem.given)) for i in np.arange(problem.size)[:, None]
        )
        found = [first_failures(life, count, budget, streams) for life in lives]
        return _result(found, problem, whole, cov)

    return analyse(plain, work, max_calls, workers=1)


def _checked_names(problem: Problem, time: str, renewed: Sequence[str] | None) -> list[str]:
    """The renewed variables, once nothing that was given would be ignored or misread."""
    entries = problem.variables
    if not isinstance(time, str) or not isinstance(entries.get(time), np.ndarray) or entries[time].shape:
        raise InputError(f"{time!r} must be a constant of the problem, and one number, as lifetime sets it")
    if renewed is None:
        warn(
            "no variable is renewed, so each load keeps one value for life, which is unsafe for an annual "
            "maximum. Name such loads in renewed, or pass renewed=[] if there are none"
        )
    names = [] if renewed is None else [renewed] if isinstance(renewed, str) else renewed
    names = list(names) if isinstance(names, Iterable) else [names]
    for name in names:
        if not isinstance(name, str) or not isinstance(entries.get(name), Variable):
            random = [other for other, entry in entries.items() if isinstance(entry, Variable)]
            raise InputError(f"renewed has {name!r}, which is no random variable; those are {random}")
    correlated = [pair for pair, rho in problem.gaussian_correlation.items() if np.any(rho)]
    groups = [*correlated, *(copula.names for copula in problem._copulas)]
    for name in set(names).difference(problem._used, *groups):
        warn(
            f"{name} is renewed, but g does not depend on it. Check that the yearly loads are the ones named"
        )
    for group in groups:
        if 0 < sum(name in names for name in group) < len(group):
            raise InputError(
                f"{' and '.join(group)} depend on each other, so all or none of them must be renewed. To let "
                "a yearly variable depend on one that lasts, make it a Conditional"
            )
    for name in _following(problem, names) - set(names):
        raise InputError(
            f"{name} depends on a renewed variable, so name it in renewed too. If part of its scatter lasts "
            "for life, make that part a variable of its own"
        )
    for name in _following(problem, [time, *names]) & set(problem._observed):
        if not problem._vector:  # whose observations take every variable, used or not
            raise InputError(
                f"an observation in given takes {name}, which changes from year to year. Write it with the "
                "variables that last, and with the year of the observation as a number"
            )
        raise InputError(
            "with vector=True, lifetime cannot tell that given takes only the variables that last"
        )
    return list(dict.fromkeys(names))


def _following(problem: Problem, names: Collection[str]) -> set[str]:
    """These names, and the conditional variables that depend on any of them."""
    following = set(names)
    for name in problem._joint.conditional:
        variable = problem.variables[name]
        if isinstance(variable, Conditional) and following & set(variable.given):
            following.add(name)
    return following


def _result(found: list[Years], problem: Problem, whole: Space, target_cov: float) -> LifetimeResult:
    shape, by_year = problem.shape, (*problem.shape, found[0].pf.size)
    pf, cov, annual, annual_cov, undefined = (
        np.array([getattr(years, name) for years in found])
        for name in ("pf", "cov", "annual_pf", "annual_cov", "undefined")
    )
    evidence = np.array([years.evidence for years in found])
    if whole.is_limited:
        caution(evidence == 0, shape, "no sample agreed with given within max_calls, so the result is NaN")
    else:
        refuse(
            evidence == 0, shape, "no values of the variables were found that agree with given", InputError
        )
    if problem.given:
        report_unlikely(problem, np.where(evidence == 0, np.nan, evidence))
    worst = np.arange(len(pf)), (undefined / np.fmax(pf, np.finfo(float).tiny)).argmax(axis=1)
    is_undefined = refuse_undefined(undefined[worst], pf[worst], whole)
    blank = np.where(is_undefined | (evidence == 0), np.nan, 0.0)[:, None]
    solved = ~np.isnan(blank[:, 0])

    unverified = np.array([bool(years.warning) for years in found])
    caution(unverified & solved, shape, f"pf is not verified: {found[unverified.argmax()].warning}")
    unseen, short = (pf == 0).any(axis=1), ((cov > target_cov) & (pf > 0)).any(axis=1)
    caution(unseen & solved, shape, "no failure was found in the first years, so pf is given as 0 for them")
    limit = "max_calls" if whole.is_limited else "the sample limit"
    caution(short & solved, shape, f"{limit} was reached before the target c.o.v. of {target_cov:g}; see cov")
    figures = {"pf": pf, "beta": -ndtri(pf), "cov": cov}
    figures |= {"annual_pf": annual, "annual_beta": -ndtri(annual), "annual_cov": annual_cov}
    return LifetimeResult(
        years=frozen(np.arange(1, by_year[-1] + 1), by_year[-1:]),
        converged=frozen(solved & ~(unverified | unseen | short), shape),
        calls=frozen(whole.calls, shape),
        **{name: frozen(values + blank, by_year) for name, values in figures.items()},
    )
