"""The fractiles of a batch of columns: from all the posterior draws, or from a few that stand for them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from reliab.calibration.condensed import BODY, BOTH_TAILS, LOWER_TAIL, Condensed
from reliab.calibration.predictive import CHARACTERISTIC_FRACTILE, Components
from reliab.cores import keep_freed_memory, one_thread
from reliab.design.reliability.resistances import U
from reliab.probability.variables.lognormal_mixture import fractiles_at
from reliab.resistance.column.batch import Batch
from reliab.resistance.column.interpolation import farthest_first

_WORTH_CONDENSING = 8  # columns; fewer take less time with all the draws
# So many columns show how the draws differ. An eccentric one has more ways to differ, and more parameters.
_EXAMPLES, _ECCENTRIC_EXAMPLES = 16, 40
_PILOT_DRAWS = 16  # enough to tell like columns from unlike ones
# In ln R. The error of a fractile is a small part of the residual. Above this, all the draws are used.
_MOST_RESIDUAL = 0.004
# Normal scores near which a table is computed. The factor of a column depends on little but the lower tail.
_KNOTS = {
    LOWER_TAIL: np.array([-6.0, -4.8, -3.8, -2.9, -2.0, -1.0, 0.3, 2.0]),
    BOTH_TAILS: np.array([-9, -7.5, -6.2, -5.1, -4.2, -3.4, -2.6, -1.8, -0.9, 0, 1, 2, 3, 4, 5.3, 7, 9]),
}


@dataclass(frozen=True)
class Fractiles:
    """Of columns that are like one family. Without `condensed`, each is computed from all the draws."""

    condensed: Condensed | None = None
    levels: tuple[float, ...] = BODY

    @classmethod
    def of(cls, family: Batch, levels: tuple[float, ...], exact: bool = False) -> Self:
        """`levels` is the part of the distribution that will be asked for."""
        if exact or len(family) <= _WORTH_CONDENSING:
            return cls()
        keep_freed_memory()
        with one_thread():
            mean, std = _rough_moments(family.thinned(_PILOT_DRAWS))
            count = _ECCENTRIC_EXAMPLES if family.column.is_eccentric else _EXAMPLES
            unlike = farthest_first(np.hstack([mean - mean.mean(axis=1, keepdims=True), 2 * std]), count)
            return cls(Condensed.of(*_rough_moments(family[unlike]), levels), levels)

    def capacities_kn(self, batch: Batch) -> np.ndarray:
        """For each column: the median, the 5 % fractile, and that fractile at 75 % credibility."""

        def quickly(condensed: Condensed, components: Components, factors: np.ndarray) -> np.ndarray:
            mixture = condensed.weighted(components)
            logs = [mixture.log_fractile_by_draw(p)[:, 0] for p in (0.5, CHARACTERISTIC_FRACTILE)]
            return np.asarray(np.exp(np.column_stack([*logs, condensed.log_credible_fractile(factors)])))

        def exactly(components: Components) -> Sequence[float]:
            fractiles = np.asarray(components.variable().ppf([0.5, CHARACTERISTIC_FRACTILE]))
            return [*fractiles, float(components.credible_fractile())]

        return self._each(batch, quickly, exactly)

    def characteristic_kn(self, batch: Batch) -> np.ndarray:
        """The 5 % fractile alone."""
        return self._each(
            batch,
            lambda condensed, parts, _: np.exp(condensed.weighted(parts).log_fractile_by_draw()[:, 0]),
            lambda parts: parts.variable().ppf(CHARACTERISTIC_FRACTILE),
        )

    def log_tables(self, batch: Batch) -> np.ndarray:
        """For each column, the logs of its fractiles in kN at `U`."""
        return self._each(
            batch,
            lambda condensed, parts, _: condensed.weighted(parts).log_fractiles(U, _KNOTS[self.levels]),
            lambda parts: fractiles_at(parts.log_resistance(), U),
        )

    def _each(
        self,
        batch: Batch,
        quickly: Callable[[Condensed, Components, np.ndarray], np.ndarray],
        exactly: Callable[[Components], object],
    ) -> np.ndarray:
        if self.condensed is None:
            return np.array([exactly(batch[place].components()) for place in range(len(batch))])
        parts, residuals = [], []
        with one_thread():  # products this small only lose time when BLAS shares them among threads
            for part in batch.at_draws(self.condensed.places).parts():
                factors, residual = self.condensed.fit(components := part.components())
                parts.append(quickly(self.condensed, components, factors))
                residuals.append(residual)
        values = np.concatenate(parts)
        is_finite = np.isfinite(values.reshape(len(values), -1)).all(axis=1)
        for place in np.flatnonzero(~(is_finite & (np.concatenate(residuals) <= _MOST_RESIDUAL))):
            values[place] = exactly(batch[place].components())
        return values


def _rough_moments(batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    means, stds = zip(*(part.predictor.rough_moments(part.column) for part in batch.parts()), strict=True)
    return np.vstack(means), np.vstack(stds)
