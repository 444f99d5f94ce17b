"""The learner of one problem: it takes in values of g, and says where to call g next."""

import numpy as np
from scipy.special import ndtr

from reliab.probability.arrays import Floats
from reliab.probability.learning.belief import SURE, Belief
from reliab.probability.learning.contest import Contest
from reliab.probability.learning.doubt import Doubt
from reliab.probability.learning.gaps import find_gaps
from reliab.probability.learning.pool import survey
from reliab.probability.learning.trials import UNDEFINED_SHARE, Trials
from reliab.probability.space import Space

# The doubt must stay within the tolerance through this many calls after the last trial.
_CONFIRMING_CALLS = 3
# The errors of this many recent predictions near g = 0 set the caution.
_REMEMBERED = 12


class Learner:
    """Starts from points u, of which some have a finite g. `tolerance` is the `Doubt.share` to reach."""

    def __init__(
        self, space: Space, u: Floats, g: Floats, tolerance: float, generator: np.random.Generator
    ) -> None:
        self.u, self.g = u, g
        self._tolerance, self._generator = tolerance, generator
        self._contest, self._trials = Contest(space), Trials(space.dimension, generator)
        # In standard deviations of the surrogate, which starts out distrusted.
        self._errors = [2.0, 2.0]
        self._confirmed = 0
        # Per round: the calls so far, the side, and the event's probability with the doubt below and above.
        self.history: list[tuple[int, int, float, float, float]] = []
        self._update(side=1, centres=u[:, :0], surprised=False)

    @property
    def seen_both_sides(self) -> bool:
        return bool((self.g > 0).any() and not (self.g > 0).all())

    @property
    def undefined(self) -> float:
        """The probability of NaN, taken as that behind the nearest point where g was NaN."""
        return float(ndtr(-np.linalg.norm(self.u[:, np.isnan(self.g)], axis=0)).max(initial=0.0))

    def disputed(self) -> float:
        """The probability of regions that the surrogate lacks, although calls suggest them."""
        return self._trials.leads.disputes(self.u, self.g, self.belief, self.pool)[1]

    def ask(self, count: int) -> Floats:
        """The next `count` points, or none when there is nothing left to learn."""
        trials = none = self.u[:, :0]
        pf = self.pool.probability if self.belief.side > 0 else 1 - self.pool.probability
        if self.doubt.share < 0.5 and self.undefined > UNDEFINED_SHARE * pf:
            return none  # the problem will be refused
        if self.doubt.share < 3 * self._tolerance or not self.doubt.above:
            trials = self._trials.next_points(self.u, self.g, self.belief, self.pool, count)
            if trials.size:
                self._confirmed = -min(trials.shape[1], count)
            elif self._confirmed >= _CONFIRMING_CALLS:
                return none
        least_sure = self.pool.u[:, np.argsort(np.abs(self.pool.margin))[:count]]
        anywhere = 3 * self._generator.standard_normal((len(self.u), count))
        return np.hstack([trials, self.doubt.best_points(count), least_sure, anywhere])[:, :count]

    def tell(self, u: Floats, g: Floats) -> None:
        finite, surrogate, caution = np.isfinite(g), self.belief.surrogate, self.belief.caution
        mean, std = surrogate.predict(u[:, finite])
        actual = surrogate.scaled(g[finite])
        errors = np.abs(actual - mean) / std
        near_zero = (np.abs(mean) < SURE * caution * std) | (actual * mean <= 0)
        self._errors += list(errors[near_zero])
        if ((self.belief.margin(u) < -SURE) & (self.belief.side * g > 0)).any():
            self._trials.audit_again()
        self.u, self.g = np.hstack([self.u, u]), np.append(self.g, g)
        self._update(self.belief.side, self.pool.centres, surprised=bool((errors > 3).any()))
        as_expected = (errors[near_zero] <= 3.5 * caution).all()
        holds = as_expected and self.seen_both_sides and self.doubt.share <= self._tolerance
        self._confirmed = self._confirmed + g.size if holds else 0

    def _update(self, side: int, centres: Floats, surprised: bool) -> None:
        finite = np.isfinite(self.g)
        surrogate = self._contest.fit(self.u[:, finite], self.g[finite], surprised)
        caution = max(1.0, float(np.sqrt(np.mean(np.minimum(self._errors[-_REMEMBERED:], 5.0) ** 2))))
        gaps = find_gaps(self.u, self.g)
        self._survey(Belief(surrogate, gaps, caution, side), centres)
        if self.pool.probability > 0.65:
            self._survey(Belief(surrogate, gaps, caution, -side), centres)
        doubt = self.doubt = Doubt(self.pool, self.belief, self._generator)
        self.history.append((self.g.size, self.belief.side, doubt.probability, doubt.below, doubt.above))

    def _survey(self, belief: Belief, centres: Floats) -> None:
        inside = self.u[:, ~(belief.side * self.g > 0)]
        nearest = inside[:, np.argsort(np.linalg.norm(inside, axis=0))[:2]]
        self.belief = belief
        self.pool = survey(belief, centres, np.hstack([nearest, self.u[:, -1:]]), self._generator)
