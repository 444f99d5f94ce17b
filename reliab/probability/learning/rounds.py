"""The calls of g: a first design, the learner's rounds, and a test for a jump."""

from contextlib import suppress

import numpy as np
from scipy.spatial.distance import cdist

from reliab.cores import one_thread
from reliab.probability.arrays import Floats
from reliab.probability.evaluation.meter import OutOfCalls
from reliab.probability.learning.learner import Learner
from reliab.probability.learning.probes import first_design
from reliab.probability.space import Space

# The work of a fit grows with the cube of the points, and more of them seldom settle what these have not.
MOST_CALLS = 600
# A looser target than this would stop the learning before it can be trusted.
_LOOSEST_COV = 0.05
# The surrogate's doubt, as half of a 95 % interval, may be this many times the target c.o.v.
_DOUBT_PER_COV = 1.35
# A step in g across the failure surface is a jump if it survives a narrowing by this factor.
_NARROWING = 128


class Rounds:
    """After `run`, `learner` is None if g had no finite value. `settled` is False if it was cut short."""

    def __init__(self, space: Space, at_once: int) -> None:
        self.space, self._at_once = space, at_once
        self.calls = self.count = 0
        self.learner: Learner | None = None
        self.settled = self.jumps = self.met_nan = False
        # After so many calls it gives up, unless it has a failure surface to work on.
        self._patience = 60 + 20 * space.dimension

    def run(self, cov: float, generator: np.random.Generator) -> None:
        with suppress(OutOfCalls):
            self.learner = self._start(_DOUBT_PER_COV * min(cov, _LOOSEST_COV), generator)
            if self.learner is not None and self._learn(self.learner):
                self.jumps = self._finds_jump(self.learner)
                self.settled = True

    def _call(self, u: Floats) -> tuple[Floats, Floats]:
        """As many of the points as can be afforded, and g at them."""
        u = u[:, : min(self.space.calls_left, MOST_CALLS - self.calls)]
        if not u.size:
            raise OutOfCalls
        g = self.space.g(u)
        self.calls, self.count = self.calls + g.size, self.count + 1
        self.met_nan |= bool(np.isnan(g).any())
        return u, g

    def _start(self, tolerance: float, generator: np.random.Generator) -> Learner | None:
        size = self.space.dimension
        points = self._at_once * -(-(2 * size + 6) // self._at_once)
        u, g = np.empty((size, 0)), np.empty(0)
        while not np.isfinite(g).any():
            if self.calls >= self._patience:
                return None
            more_u, more_g = self._call(first_design(size, min(points, MOST_CALLS), generator))
            u, g = np.hstack([u, more_u]), np.append(g, more_g)
        # Small matrices are faster on one thread, and their rounding does not then depend on the cores.
        with one_thread():
            return Learner(self.space, u, g, tolerance, generator)

    def _learn(self, learner: Learner) -> bool:
        """Whether the learner came to an end by itself."""
        while (learner.seen_both_sides and learner.pool.weights.size) or self.calls < self._patience:
            # Late in a long run, a fit after every single call is not worth its time.
            count = self._at_once if self._at_once > 1 else max(1, self.calls // 40)
            with one_thread():
                u = learner.ask(count)
            if not u.size:
                return True
            u, g = self._call(u)
            with one_thread():
                learner.tell(u, g)
        return False

    def _finds_jump(self, learner: Learner) -> bool:
        """Close in on the surface where g is steepest. If g is continuous, its step across it shrinks."""
        scaled = learner.belief.surrogate.scaled
        finite = np.isfinite(learner.g)
        u, g = learner.u[:, finite], scaled(learner.g[finite])
        safe, failed = np.flatnonzero(g > 0), np.flatnonzero(g <= 0)
        if not safe.size or not failed.size:
            return False
        # Smaller steps may be the rounding of a solver.
        slight = 0.05 * g.std()
        slopes = (g[safe, None] - g[failed] - slight) / (cdist(u.T[safe], u.T[failed]) + 1e-12)
        row, column = np.unravel_index(np.argmax(slopes), slopes.shape)
        ends, values = u[:, [safe[row], failed[column]]], g[[safe[row], failed[column]]]
        small_step, narrowed = max(slight, np.ptp(values) / 3), 1
        while small_step < np.ptp(values) < np.inf:
            if narrowed >= _NARROWING:
                return True
            between, found = self._call(np.linspace(ends[:, 0], ends[:, 1], self._at_once + 2).T[:, 1:-1])
            line = np.column_stack([ends[:, 0], between, ends[:, 1]])
            along = np.concatenate([values[:1], scaled(found), values[1:]])
            first = int(np.argmin(along > 0))
            ends, values = line[:, first - 1 : first + 1], along[first - 1 : first + 1]
            narrowed *= found.size + 1
        return False
