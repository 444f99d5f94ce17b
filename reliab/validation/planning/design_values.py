"""The design capacity that a plan is to raise, as a function of weights on the posterior draws."""

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtr, ndtri

from reliab.columns.bending import Bending
from reliab.design.codes.code_file import Code
from reliab.design.factors.credible_intervals import CurvesByDraw
from reliab.design.reliability.integration import Demands
from reliab.resistance.column.factors import targets_of
from reliab.resistance.column.model.predictive import Predictor

_OFFSETS = np.array([-0.3, 0.0, 0.3])  # in ln(size), about the present design


class DesignValues:
    """At the code's slendernesses, in its weightiest design situation.

    `relative_eccentricity` is e A / W, alike at both ends. `by_draw` has the failure probabilities, as
    draws by types by slendernesses by three sizes.
    """

    def __init__(
        self, predictors: Mapping[str, Predictor], code: Code, relative_eccentricity: float = 0.0
    ) -> None:
        ratio = code.situations.ratio_nearest_one()
        loads = "+".join(max(code.load_sets().items(), key=lambda item: item[1])[0])
        only = code.situations.model_copy(update={"load_ratios": [ratio], "loads": {loads: 1.0}})
        bending = Bending(relative_eccentricity) if relative_eccentricity else None
        moments = [
            p.components_of(p.tested_column(p.within_range(only.slenderness), bending=bending)).by_draw()
            for p in predictors.values()
        ]
        mean, std = np.transpose(moments, (1, 3, 0, 2))
        curves = CurvesByDraw(
            Demands(code.model_copy(update={"situations": only})), mean - mean.mean(axis=0), std
        )
        self._target = np.array(list(targets_of(code, predictors).values()))[:, None]
        self._log_median, self._log_size = mean.mean(axis=0), np.full(mean.shape[1:], 0.7)
        for _ in range(3):
            self.by_draw = np.stack(
                [ndtr(-curves.at_gamma(self._log_size + x)[..., 0]) for x in _OFFSETS], axis=-1
            )
            step = self._step(self.by_draw.mean(axis=0))
            self._centre, self._log_size = self._log_size, self._log_size + step

    def _step(self, pf: np.ndarray) -> np.ndarray:
        """From the middle size to where beta meets the target, by inverse quadratic interpolation."""
        a, b, c = np.moveaxis(-ndtri(pf) - self._target[..., None], -1, 0)
        return np.asarray(
            _OFFSETS[0] * b * c / ((a - b) * (a - c)) + _OFFSETS[2] * a * b / ((c - a) * (c - b))
        )

    def log_capacity(self, weights: np.ndarray | None = None) -> np.ndarray:
        """By type, as a mean over slenderness. `weights` may have leading axes."""
        pf = self.by_draw
        return self.log_capacity_at(pf.mean(axis=0) if weights is None else np.tensordot(weights, pf, 1))

    def log_capacity_at(self, means: np.ndarray) -> np.ndarray:
        return np.asarray((self._log_median - self._centre - self._step(means)).mean(axis=-1))

    def pf_ratio(self, after: np.ndarray, before: np.ndarray) -> np.ndarray:
        return np.asarray((after[..., 1] / before[..., 1]).mean(axis=-1))
