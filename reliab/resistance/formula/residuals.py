"""ln(test / fit), and what it says of trends, laboratories, the lower tail and single tests.

Every question is put to the formula linearised about its posterior mean, with the laboratories in the model.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.optimize import brentq
from scipy.special import ndtr

from reliab.calibration.draws import Draws
from reliab.calibration.protocol import Normal
from reliab.resistance.formula.least_squares import Parameters
from reliab.resistance.formula.two_levels import TwoLevels

_MOST_FOLDS = 50  # with more laboratories, several are left out together
_OUTLIER_CHANCE = 0.05  # of finding one among tests that have none
_MOST_OUTLIERS, _MOST_OUTLIER_SHARE = 50, 0.1  # more are a heavy tail, or another population
_TREND_PRIOR_SD = 1.0  # of ln(test / fit) over one s.d. of an input: far more than any usable formula has
_ALREADY_FITTED = 1e-3  # the share of an input's variance that the fitted coefficients leave
_SIMULATIONS, _SIMULATIONS_AT_ONCE = 1000, 100
_DOFS = (3, 4, 5, 6, 8, 10, 15, 20, 30)
_REWEIGHTINGS = 5


class Trend(NamedTuple):
    """The slope of ln(test / fit), its 95 % interval, and the two-sided chance of the other sign."""

    slope: float
    lower: float
    upper: float
    p: float


class Residuals:
    def __init__(self, parameters: Parameters, draws: Draws) -> None:
        self.parameters, self.sample, self.draws = parameters, parameters.sample, draws
        self.offsets = parameters.offsets_of(draws).mean(axis=1)
        self.within, self.between = (float(np.median(draws(name))) for name in ("within_sd", "between_sd"))
        self.dof = parameters.spec.priors.tail_dof

    def _log_results(self, draws: np.ndarray) -> np.ndarray:
        """Tests by these draws. A censored test has what it carried in that draw."""
        geometric = self.sample.log_results - self.sample.mean_over_median(self.within)
        results = np.repeat(geometric[:, None], draws.shape[-1], axis=1)
        if self.sample.censored.any():
            excess = self.draws("censored_excess")
            results[self.sample.censored] += excess[draws, np.arange(excess.shape[1])[:, None]]
        return results

    @cached_property
    def linear(self) -> TwoLevels:
        # Each censored test takes a draw of its own, as their means would hide their scatter.
        drawn = np.random.default_rng(0).integers(len(self.draws), size=(self.sample.censored.sum(), 1))
        linear = self.parameters.linearised(self.offsets, self._log_results(drawn)[:, 0])
        residuals = linear.y - linear.x @ self.offsets
        if self.dof is None:
            return linear
        for _ in range(_REWEIGHTINGS):
            own = (residuals - linear.laboratory_terms(residuals, self.within, self.between)) / self.within
            linear = replace(linear, credence=(self.dof + 1) / (self.dof + linear.replicates * own**2))
        return linear

    @property
    def values(self) -> np.ndarray:
        return np.asarray(self.linear.y - self.linear.x @ self.offsets)

    def scores(self) -> np.ndarray:
        """Each test's distance from the others of its laboratory, in standard deviations."""
        return self.linear.scores(self.values[:, None], self.within, self.between)[:, 0]

    def by_draw(self) -> tuple[Normal, Normal]:
        """ln(result) of each test from all the others, and of a new one of its laboratory."""
        sample, draws, offsets = self.sample, self.draws, self.parameters.offsets_of(self.draws)
        log_medians = np.transpose([self.parameters.log_medians(each) for each in offsets.T])
        residuals = self._log_results(np.arange(len(draws))[None]) - log_medians
        precision = sample.replicates[:, None] / draws("within_sd") ** 2
        if dof := self.dof:  # the variance that makes each test's scatter Student's t, drawn given the test
            terms = self.linear.laboratory_terms(residuals, draws("within_sd"), draws("between_sd"))
            squares = precision * (residuals - terms) ** 2
            precision = (
                precision * np.random.default_rng(0).chisquare(dof + 1, squares.shape) / (dof + squares)
            )
        plain = replace(self.linear, replicates=np.ones(len(sample)), credence=np.ones(len(sample)))
        totals, pulls = (
            plain.by_laboratory(part)[sample.laboratory] for part in (precision, precision * residuals)
        )

        shift = sample.mean_over_median(self.within)[:, None]

        def given(total: np.ndarray, pull: np.ndarray) -> Normal:
            variance = 1 / (draws("between_sd") ** -2 + total)
            return log_medians + shift + variance * pull, np.sqrt(variance + 1 / precision)

        return given(totals - precision, pulls - precision * residuals), given(totals, pulls)

    def trend(self, values: np.ndarray) -> Trend | None:
        """None if the values do not vary."""
        if not np.ptp(values) > 0:
            return None
        standard = (values - values.mean()) / values.std()
        linear, ones = self.linear, np.ones((len(values), 1))
        terms = np.column_stack([linear.x, ones])
        if np.var(standard - terms @ np.linalg.lstsq(terms, standard)[0]) < _ALREADY_FITTED:
            # The coefficients can make this trend themselves. Some is left only if a prior holds them back.
            linear = replace(linear, y=self.values, x=ones, prior_sds=np.full(1, _TREND_PRIOR_SD))
        posterior = linear.with_term(standard, _TREND_PRIOR_SD).posterior()
        mean, std = (
            posterior.mean[:, -1] / values.std(),
            np.sqrt(posterior.covariance[:, -1, -1]) / values.std(),
        )

        def below(slope: float, chance: float = 0.0) -> float:
            return float(posterior.weights @ ndtr((slope - mean) / std)) - chance

        ends = (mean - 5 * std).min(), (mean + 5 * std).max()
        slope, lower, upper = (
            brentq(below, *ends, args=(p,), xtol=1e-6 * std.min()) for p in (0.5, 0.025, 0.975)
        )
        return Trend(slope, lower, upper, max(2 * min(below(0), 1 - below(0)), 0.0))

    def ranks_left_out(self) -> np.ndarray:
        """For each test, the chance of a lower result by the other laboratories; NaN if they are too few."""
        fold, ranks = self.sample.laboratory % _MOST_FOLDS, np.full(len(self.sample), np.nan)
        for tests in (np.flatnonzero(fold == number) for number in np.unique(fold)):
            if np.count_nonzero(~self.sample.censored[tests]) <= self.sample.spare_tests(len(self.offsets)):
                others = self.linear.without(tests)
                ranks[tests] = others.ranks(others.posterior(), tests)
        return ranks

    def lower_tail(self) -> float:
        """The chance that tests which follow the model have so heavy a lower tail, by simulation."""
        random, sample, simulated = np.random.default_rng(0), self.sample, []
        plain = replace(self.linear, credence=np.ones(len(sample)))

        def heaviness(residuals: np.ndarray) -> np.ndarray:
            """The lower half's fourth moment, over a scale that outliers hardly move."""
            scores = plain.scores(residuals, self.within, self.between)
            scores -= np.median(scores, axis=0)
            return np.asarray(
                np.mean((np.minimum(scores, 0) ** 2) ** 2, axis=0) / np.abs(scores).mean(axis=0) ** 4
            )

        for _ in range(_SIMULATIONS // _SIMULATIONS_AT_ONCE):
            shape = (len(sample), _SIMULATIONS_AT_ONCE)
            own = random.standard_t(self.dof, shape) if self.dof else random.standard_normal(shape)
            terms = random.normal(0, self.between, (len(sample.laboratories), _SIMULATIONS_AT_ONCE))
            simulated.append(
                heaviness(terms[sample.laboratory] + self.within * own / np.sqrt(sample.replicates)[:, None])
            )
        return float(
            (1 + np.sum(np.concatenate(simulated) >= heaviness(self.values[:, None]))) / (1 + _SIMULATIONS)
        )

    def fitting_dof(self) -> int:
        """The degrees of freedom of the Student's t that fits the lower half of the scores best."""
        scores = self.scores()
        lower = (scores - np.median(scores))[scores < np.median(scores)]
        scales = np.abs(lower).mean() * np.geomspace(0.2, 2, 60)[:, None]
        return max(_DOFS, key=lambda dof: stats.t.logpdf(lower, dof, scale=scales).sum(axis=1).max())

    def outliers(self) -> list[int]:
        """By Rosner's sequence: the most extreme tests are left out one by one, so none masks another."""
        linear, candidates, count = self.linear, list[int](), 0
        most = min(_MOST_OUTLIERS, max(int(_MOST_OUTLIER_SHARE * len(self.sample)), 1))
        posterior = linear.posterior()
        for _ in range(min(most, self.sample.spare_tests(len(self.offsets)))):
            offsets, within, between = posterior.centre()
            distances = np.abs(linear.scores((linear.y - linear.x @ offsets)[:, None], within, between)[:, 0])
            candidates.append(int(np.argmax(distances * (linear.credence > 0) * ~self.sample.censored)))
            linear = linear.without(candidates[-1:])
            posterior = linear.posterior()
            (rank,) = linear.ranks(posterior, np.array(candidates[-1:]))
            if 2 * min(rank, 1 - rank) * len(self.sample) < _OUTLIER_CHANCE:
                count = len(candidates)
        return candidates[:count]
