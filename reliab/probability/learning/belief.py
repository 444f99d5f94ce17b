"""What the calls so far say about the sign of g anywhere."""

from dataclasses import dataclass

import numpy as np

from reliab.probability.arrays import Floats
from reliab.probability.learning.gaps import Gap
from reliab.probability.learning.surrogate import Surrogate

# A margin beyond which the sign counts as known.
SURE = 3.0


@dataclass(frozen=True)
class Belief:
    """About "the event": failure if `side` is 1, and survival if it is -1, whichever is the rarer.

    `caution` widens the surrogate's standard deviation.
    """

    surrogate: Surrogate
    gaps: list[Gap]
    caution: float
    side: int

    def margin(self, u: Floats) -> Floats:
        """By how many standard deviations each point lies outside the event."""
        mean, std = self.surrogate.predict(u)
        return self._with_gaps(mean / (self.caution * std), u)

    def limit_state(self, u: Floats) -> Floats:
        """Of the same sign as the margin, but smoother and cheaper."""
        return self._with_gaps(self.surrogate.mean(u), u)

    def _with_gaps(self, safety: Floats, u: Floats) -> Floats:
        for gap in self.gaps:
            outside = gap.margin(u)
            safety = np.maximum(safety, -outside) if gap.value > 0 else np.minimum(safety, outside)
        return self.side * safety
