"""The probability that one structure first fails in each year of its life. `lifetime` gives the equations."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import pdtrc

from reliab.errors import InputError
from reliab.probability.arrays import Floats, Indices
from reliab.probability.evaluation.meter import OutOfCalls
from reliab.probability.evaluation.undefined import UNDEFINED_SHARE
from reliab.probability.observations import UNDEFINED_OBSERVATION, observed_part
from reliab.probability.sampling.adaptive import MISSES_FAILURES, TOO_FEW_TO_SEARCH, choose_proposal
from reliab.probability.sampling.blocks import Budget, Streams
from reliab.probability.sampling.estimate import Estimate, Tally
from reliab.probability.sampling.proposal import Gaussian, Proposal
from reliab.probability.sampling.subset import within
from reliab.probability.sampling.updating import EVIDENCE_COV
from reliab.probability.space import Space

# Each year has its own search for failure regions. So each may be as light as that for this c.o.v.
_SEARCH_COV = 0.08
# Each earlier year is one call of g for a whole block, so blocks are large, within these limits on memory.
_FEWEST_SAMPLES, _LARGEST_BLOCK = 2000, 2**15
_OVERSHOOT = 1.1  # of the forecast, so that one more block is usually the last
# Plain lives: so many times 1 / cov², within a limit on memory and this share of the calls.
_LIVES, _MOST_LIVES, _LIVES_SHARE = 10, 200_000, 0.2
_FEWEST_LIVES = 100  # fewer may all fail by chance, which would look like certainty
# Below this probability of survival, a sum of estimates says little about what is left, and plain lives do.
_FEW_SURVIVE = 0.5
# The plain lives contradict pf if a pf this much greater would still give so many failures this seldom.
_MARGIN, _CHANCE = 1.2, 1e-5
NO_FAILURE_WITHIN_CALLS = "max_calls was reached before a first failure was found in every year"


@dataclass(frozen=True)
class Life:
    """One problem. If it is `observed`, its first member is g, and the others are the observations."""

    space: Space
    time: str
    renewed: list[str]
    observed: bool

    def in_year(self, year: int) -> Space:
        return self.space.with_constants({self.time: np.asarray(year, self.space.constants[self.time].dtype)})

    def renew(self, u: Floats, generator: np.random.Generator) -> None:
        u[self.space.joint.rows(self.renewed)] = generator.standard_normal((len(self.renewed), u.shape[1]))

    def share(self, parts: float) -> AbstractContextManager[None]:
        """A limit of one in so many of the calls that are left."""
        return self.space.allowance(self.space.calls_left / parts) if self.space.is_limited else nullcontext()


@dataclass(frozen=True)
class Years:
    """An entry for each year. `undefined` is the part of pf that comes from points where g is NaN."""

    pf: Floats
    cov: Floats
    annual_pf: Floats
    annual_cov: Floats
    undefined: Floats
    # P(E) of the observations, or 1.
    evidence: float
    warning: str


def first_failures(life: Life, years: int, budget: Budget, streams: Streams) -> Years:
    assert budget.cov is not None
    warnings: list[str] = []
    target, evidence, evidence_cov = budget.cov, 1.0, 0.0
    if life.observed:
        finer = replace(budget, cov=EVIDENCE_COV * budget.cov, samples=int(budget.samples / EVIDENCE_COV**2))
        with life.share(years + 1):
            found = _estimate(life, _observations(life), 1, finer, streams.child(0), warnings)
        if found.undefined[0] > UNDEFINED_SHARE * found.pf[0]:
            raise InputError(UNDEFINED_OBSERVATION)
        evidence, evidence_cov = float(found.pf[0]), float(found.cov[0])
        target *= float(np.sqrt(1 - EVIDENCE_COV**2))
        budget = replace(budget, cov=target)
    annual, annual_cov, pf, cov, undefined = np.zeros((5, years))
    if not evidence > 0:
        return Years(pf, cov, annual, annual_cov, undefined, 0.0, "")
    with life.share(1 / _LIVES_SHARE):
        alive, failed, lost = _plain_lives(life, years, budget, streams.child(1).generator())

    so_far, variance, by_weights, of_nan = np.zeros(4)
    for i in range(years):
        survival, plain_cov = 1 - so_far, np.sqrt(1 / failed[i] - 1 / alive[i]) if failed[i] else np.inf
        if alive[0] >= _FEWEST_LIVES and (survival < _FEW_SURVIVE or plain_cov < target):
            annual[i] = failed[i] / alive[i] if alive[i] else np.nan
            annual_cov[i], own_cov, nan_share = plain_cov, plain_cov, lost[i] / max(failed[i], 1)
            first = survival * np.nan_to_num(annual[i])
            variance *= (1 - np.nan_to_num(annual[i])) ** 2
        else:
            with life.share(years - i):
                found = _estimate(
                    life, life.in_year(i + 1), i + 1, budget, streams.child(2).child(i), warnings
                )
            first, own_cov = min(found.pf[0] / evidence, survival), found.cov[0]
            nan_share, by_weights = found.undefined[0] / (found.pf[0] or 1.0), by_weights + first
            annual[i] = first / survival if survival else np.nan
            annual_cov[i] = np.hypot(own_cov, np.sqrt(evidence_cov**2 + variance) / (survival or np.nan))
        so_far, of_nan = so_far + first, of_nan + nan_share * first
        variance += (first * own_cov) ** 2 if first else 0.0
        pf[i], undefined[i] = so_far, of_nan
        cov[i] = np.sqrt(variance + (by_weights * evidence_cov) ** 2) / so_far if so_far else np.inf
    if NO_FAILURE_WITHIN_CALLS in warnings:  # a year with no estimate would count as a year with no risk
        annual[annual == 0] = np.nan
        pf[np.isnan(np.cumsum(annual)) & (pf < 1)] = np.nan
    counted = np.cumsum(failed)
    if (pdtrc(counted - 1, _MARGIN * pf * alive[0])[counted > 0] < _CHANCE).any():
        warnings.append("plain samples of whole lives had too many failures for this pf")
    return Years(pf, cov, annual, annual_cov, undefined, evidence, "; ".join(dict.fromkeys(warnings)))


def _observations(life: Life) -> Space:
    """The event that they all hold."""
    return replace(life.space, limit_state=observed_part(life.space.limit_state))


def _plain_lives(
    life: Life, years: int, budget: Budget, generator: np.random.Generator
) -> tuple[Indices, Indices, Indices]:
    """For each year: the lives that begin it, those that fail in it, and those with an undefined g."""
    assert budget.cov is not None
    count = int(min(_LIVES / budget.cov**2, _MOST_LIVES, life.space.calls_left / (years + 1)))
    alive, failed, undefined = np.zeros((3, years), np.intp)
    u = generator.standard_normal((life.space.dimension, count))
    try:
        u = u[:, _observations(life).g(u) <= 0] if life.observed else u
        for i in range(years):
            life.renew(u, generator)
            g = life.in_year(i + 1).g(u)
            alive[i], failed[i], undefined[i] = g.size, np.sum(within(g)), np.sum(np.isnan(g))
            u = u[:, g > 0]
    except OutOfCalls:  # lives that were cut short show nothing
        alive[:] = failed[:] = 0
    return alive, failed, undefined


def _estimate(
    life: Life, event: Space, year: int, budget: Budget, streams: Streams, warnings: list[str]
) -> Estimate:
    """The probability of this event together with survival of all years before `year`."""
    assert budget.cov is not None
    proposal, poor, unsearched = choose_proposal(event, replace(budget, cov=_SEARCH_COV), streams)
    warnings += [MISSES_FAILURES] * bool(poor) + [TOO_FEW_TO_SEARCH] * unsearched
    proposal = proposal or Proposal([Gaussian.unit(np.zeros(event.dimension))], np.ones(1))
    log_unit = proposal.log_unit
    tally, generator = Tally(np.zeros(1, np.intp), *np.zeros((3, 1))), streams.child(1).generator()
    with suppress(OutOfCalls):
        for samples in _block_sizes(tally, budget, event, year):
            u = proposal.sample(samples, generator)
            g = event.g(u)
            u, g = u[:, within(g)], g[within(g)]
            weights = np.exp(proposal.log_weights(u) - log_unit)
            for earlier in range(year - 1, 0, -1):
                life.renew(u, generator)
                survives = life.in_year(earlier).g(u) > 0
                u, g, weights = u[:, survives], g[survives], weights[survives]
                if not g.size:
                    break
            sums = np.array([[weights.sum()], [weights @ weights], [weights @ np.isnan(g)]])
            tally.add(np.zeros(1, np.intp), samples, sums)
    if event.is_limited and not tally.weights[0] and tally.samples[0] < budget.samples:
        warnings.append(NO_FAILURE_WITHIN_CALLS)
    return Estimate.weighted(tally, np.exp(log_unit))


def _block_sizes(tally: Tally, budget: Budget, space: Space, calls_each: int) -> Iterator[int]:
    """Each follows from the tally as it then stands, until that meets the target or the budget is spent."""
    assert budget.cov is not None
    wanted = float(_FEWEST_SAMPLES)
    while True:
        drawn = int(tally.samples[0])
        samples = int(
            min(wanted - drawn, budget.samples - drawn, _LARGEST_BLOCK, space.calls_left / calls_each)
        )
        if samples < 2:
            return
        yield samples
        if tally.cov[0] <= budget.cov:
            return
        wanted = _OVERSHOOT * tally.samples[0] * (tally.cov[0] / budget.cov) ** 2
