"""The fractiles of a batch of columns: from all the posterior draws, or from a few that stand for them."""

from collections.abc import Callable, Sequence

import numpy as np

from reliab.calibration.condensed import BODY, BOTH_TAILS, LOWER_TAIL, Condensed, Levels
from reliab.calibration.fractile_table import log_fractile_table
from reliab.calibration.predictive import CHARACTERISTIC_FRACTILE, Components
from reliab.cores import keep_freed_memory, one_thread
from reliab.design.reliability.resistances import U
from reliab.errors import InputError
from reliab.probability.variables.lognormal_mixture import fractiles_at
from reliab.resistance.column.batch import Batch
from reliab.resistance.column.interpolation import farthest_first

# So many columns show how the draws differ. An eccentricity, a c.o.v. or a covariate adds more ways.
_EXAMPLES, _MORE_EXAMPLES = 20, 48
_MOST_ROWS = 64  # of examples times their variants, for the sake of memory
_PILOT_DRAWS = 16  # enough to tell like columns from unlike ones
# In ln R. The error of a fractile is up to about half the residual. Above this, all the draws are used.
_MOST_RESIDUAL = 0.002
# Normal scores near which a table is computed. The factor of a column depends on little but the lower tail.
_KNOTS = {
    LOWER_TAIL: np.array([-6.5, -5.5, -4.7, -4, -3.3, -2.6, -1.9, -1.1, -0.2, 0.9, 3]),
    BOTH_TAILS: np.array([-9, -7.5, -6.4, -5.5, -4.7, -4, -3.3, -2.6, -1.9, -1, 0, 1, 2, 3, 4, 5, 6.5, 9]),
}


class Fractiles:
    """Of columns of one type that are like those of the `family`, or like those under axial load.

    With no family, each column is computed from all the draws.
    """

    def __init__(self, family: Sequence[Batch] = ()) -> None:
        self._family = family
        self._examples: dict[bool, tuple[np.ndarray, np.ndarray]] = {}
        self._condensed: dict[tuple[bool, Levels], Condensed] = {}

    @property
    def is_exact(self) -> bool:
        return not self._family

    def capacities_kn(self, batch: Batch) -> np.ndarray:
        """For each column: the median, the 5 % fractile, and that fractile at 75 % credibility."""

        def quickly(condensed: Condensed, components: Components, factors: np.ndarray) -> np.ndarray:
            mixture = condensed.weighted(components)
            logs = [mixture.log_fractile_by_draw(p)[:, 0] for p in (0.5, CHARACTERISTIC_FRACTILE)]
            return np.asarray(np.exp(np.column_stack([*logs, condensed.log_credible_fractile(factors)])))

        def exactly(components: Components) -> Sequence[float]:
            fractiles = np.asarray(components.variable().ppf([0.5, CHARACTERISTIC_FRACTILE]))
            return [*fractiles, float(components.credible_fractile())]

        return self._each(batch, BODY, quickly, exactly)

    def characteristic_kn(self, batch: Batch) -> np.ndarray:
        """The 5 % fractile alone."""
        return self._each(
            batch,
            BODY,
            lambda condensed, parts, _: np.exp(condensed.weighted(parts).log_fractile_by_draw()[:, 0]),
            lambda parts: parts.variable().ppf(CHARACTERISTIC_FRACTILE),
        )

    def log_tables(self, batch: Batch, levels: Levels = BOTH_TAILS) -> np.ndarray:
        """The logs of each column's fractiles in kN at `U`. `levels` is the part that must be right."""
        return self._each(
            batch,
            levels,
            lambda condensed, parts, _: log_fractile_table(condensed.weighted(parts), U, _KNOTS[levels]),
            lambda parts: fractiles_at(parts.log_resistance(), U),
        )

    def _each(
        self,
        batch: Batch,
        levels: Levels,
        quickly: Callable[[Condensed, Components, np.ndarray], np.ndarray],
        exactly: Callable[[Components], object],
    ) -> np.ndarray:
        if (condensed := self._condensed_for(batch.column.bending is not None, levels)) is None:
            return np.array([exactly(batch[place].components()) for place in range(len(batch))])
        parts, residuals = [], []
        with one_thread():  # products this small only lose time when BLAS shares them among threads
            for part in batch.at_draws(condensed.places).parts():
                factors, residual = condensed.fit(components := part.components())
                parts.append(quickly(condensed, components, factors))
                residuals.append(residual)
        values = np.concatenate(parts)
        is_finite = np.isfinite(values.reshape(len(values), -1)).all(axis=1)
        for place in np.flatnonzero(~(is_finite & (np.concatenate(residuals) <= _MOST_RESIDUAL))):
            values[place] = exactly(batch[place].components())
        return values

    def _condensed_for(self, is_eccentric: bool, levels: Levels) -> Condensed | None:
        if self.is_exact:
            return None
        keep_freed_memory()
        if is_eccentric not in self._examples:
            if is_eccentric:
                family = [batch for batch in self._family if batch.column.bending is not None]
            else:
                family = [batch.changed(bending=None) for batch in self._family]
            is_plain = not any(own.predictor.product.covs() or own.column.covariates for own in family)
            count = _EXAMPLES if is_plain and not is_eccentric else _MORE_EXAMPLES
            try:
                self._examples[is_eccentric] = _examples(family, count)
            except InputError:  # the curve has no value for some column, which must be found and named
                self._family = ()
                return None
        if (key := (is_eccentric, levels)) not in self._condensed:
            with one_thread():
                self._condensed[key] = Condensed.of(*self._examples[is_eccentric], levels)
        return self._condensed[key]


def _examples(family: Sequence[Batch], count: int) -> tuple[np.ndarray, np.ndarray]:
    """The moments at each draw of so many of these columns, which are as unlike as can be."""
    mean, std = (own[:, -1] for own in _rough_moments([batch.thinned(_PILOT_DRAWS) for batch in family]))
    is_example = np.zeros(len(mean), bool)
    # A change of the s.d. moves a low fractile about twice as far as one of the mean.
    is_example[farthest_first(np.hstack([mean - mean.mean(axis=1, keepdims=True), 2 * std]), count)] = True
    chosen = np.split(is_example, np.cumsum([len(batch) for batch in family]))
    mean, std = _rough_moments([batch[own] for batch, own in zip(family, chosen, strict=False) if own.any()])
    if len(mean) * mean.shape[1] <= _MOST_ROWS:
        return np.concatenate(mean), np.concatenate(std)
    # Each example keeps one of its variants, in turn.
    each = np.arange(len(mean)), np.arange(len(mean)) % mean.shape[1]
    return mean[each], std[each]


def _rough_moments(batches: Sequence[Batch]) -> tuple[np.ndarray, np.ndarray]:
    each = (part.predictor.rough_moments(part.column) for batch in batches for part in batch.parts())
    means, stds = zip(*each, strict=True)
    return np.vstack(means), np.vstack(stds)
