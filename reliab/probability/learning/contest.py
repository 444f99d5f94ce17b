"""The choice among Gaussian processes: whichever makes the values of g likeliest."""

from dataclasses import replace

import numpy as np

from reliab.probability.arrays import Floats
from reliab.probability.learning.kernel import TrendKernel
from reliab.probability.learning.surrogate import Coordinates, Model, Surrogate
from reliab.probability.learning.tuning import USUAL_LENGTH
from reliab.probability.learning.warp import first_warp, likeliest_warp
from reliab.probability.space import Space

# More variables than this share one length.
_MOST_LENGTHS = 20
_LEADERS = 3
# A model whose evidence lies further behind the best is dropped until all start afresh.
_HOPELESS = 15.0


class Contest:
    """Keeps several models tuned as the data grow. Tuning is slow, so it waits for a share of new points."""

    def __init__(self, space: Space) -> None:
        self._coordinates = _coordinate_systems(space)
        self._leaders: list[Model] = []
        self._tuned_at = self._restarted_at = 0

    def fit(self, u: Floats, g: Floats, surprised: bool) -> Surrogate:
        """The likeliest surrogate for finite values g. A surprise in the last round brings tuning forward."""
        size, count = u.shape
        if count < self._tuned_at * (1.04 if surprised else 1.12):
            return Surrogate(self._leaders[0], u, g)
        self._tuned_at = count
        fits = [Surrogate(model, u, g) for model in self._leaders]
        if count >= 1.4 * self._restarted_at and self._restarted_at < 130:
            # A model tuned on few points can stay on a poor peak of the likelihood.
            self._restarted_at = count
            fits += [
                Surrogate(Model(coordinates, kernel, first_warp(g)), u, g, tune=True)
                for coordinates in self._coordinates
                for kernel in _first_kernels(size)
            ]
        fits = [_with_new_warp(fit, u, g) for fit in fits]
        if 1 < size <= _MOST_LENGTHS and count > 3 * size + 6:
            fits.append(Surrogate(max(fits, key=lambda fit: fit.evidence).turned(), u, g, tune=True))
        fits.sort(key=lambda fit: -fit.evidence)
        best_of_kind: dict[object, Model] = {}
        for fit in fits:
            if fit.evidence > fits[0].evidence - _HOPELESS:
                kind = fit.model.coordinates, fit.model.kernel.form, fit.model.axes is None
                best_of_kind.setdefault(kind, fit.model)
        self._leaders = list(best_of_kind.values())[:_LEADERS]
        return fits[0]


def _first_kernels(size: int) -> list[TrendKernel]:
    starts = [("rough", USUAL_LENGTH), ("smooth", USUAL_LENGTH)]
    if 1 < size <= _MOST_LENGTHS:
        starts.append(("additive", USUAL_LENGTH))
    if 1 < size <= 3:
        starts.append(("additive", 0.4))
    lengths = size if size <= _MOST_LENGTHS else 1
    return [TrendKernel(form, np.log([1.0, 0.1, 1e-5, *[length] * lengths])) for form, length in starts]


def _with_new_warp(fit: Surrogate, u: Floats, g: Floats) -> Surrogate:
    warp = likeliest_warp(g, fit.whiten) if g.size > len(u) + 4 else first_warp(g)
    return Surrogate(replace(fit.model, warp=warp), u, g, tune=True)


def _coordinate_systems(space: Space) -> list[Coordinates]:
    """Standard normal variables, and the user's own: R - S is a plane in these, whatever their laws."""
    trial = 2 * np.random.default_rng(0).standard_normal((400, space.dimension))

    def normal(u: Floats) -> Floats:
        return u.T

    def values(u: Floats) -> Floats:
        return np.asarray(np.nan_to_num(np.array(space.to_x(u), float).T))

    low, centre, high = np.quantile(values(trial.T), [0.05, 0.5, 0.95], axis=0)
    unit = np.where(high > low, high - low, 1.0) / np.ptp(np.quantile(trial, [0.05, 0.95], axis=0), axis=0)

    def physical(u: Floats) -> Floats:
        return np.asarray(np.clip((values(u) - centre) / unit, -100, 100))

    differ = np.std(physical(trial.T) - trial, axis=0).max() > 1e-3
    return [normal, physical] if differ else [normal]
