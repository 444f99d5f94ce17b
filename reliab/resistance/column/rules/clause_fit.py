"""Fit a code's own column formula: the coefficients that keep beta most even, and then the factor."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from reliab.design.codes.code_file import Objective
from reliab.design.factors.factor_search import best_log_gamma
from reliab.design.factors.grouping import Groups
from reliab.design.reliability.integration import GAMMA_RANGE, BetaCurves
from reliab.resistance.column.fractiles import ColumnResistances
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.rules.clause_forms import FORMS, ClauseForm
from reliab.resistance.column.rules.material_values import MaterialValues

Figures = dict[str, np.ndarray]

_ITERATIONS = 18  # of the least-squares fit, whose coefficients are then rounded to two places
_FEW_ITERATIONS = 3  # from a fit to nearly the same resistances
_DIFFERENCE_STEP = 1e-5  # in the log of a coefficient
_EVERY_TYPE = slice(None)


@dataclass(frozen=True)
class ClauseFit:
    """The clauses of all types under one code. Figures have the types on their last axis."""

    curves: BetaCurves
    resistances: ColumnResistances
    predictors: Mapping[str, Predictor]

    @property
    def form(self) -> ClauseForm:
        return FORMS[str(self.curves.demands.code.clause)]

    @cached_property
    def values(self) -> list[MaterialValues]:
        return [MaterialValues.of(predictor) for predictor in self.predictors.values()]

    @cached_property
    def material(self) -> Figures:
        by_type = [self.form.material(values) for values in self.values]
        return {name: np.array([row[name] for row in by_type]) for name in by_type[0]}

    @cached_property
    def _kn_over_characteristic(self) -> np.ndarray:
        """Of a stress of 1 MPa, by type and slenderness."""
        areas = np.array([predictor.evidence.area_mm2 for predictor in self.predictors.values()])
        return np.asarray(areas[:, None] / 1000 / self.resistances.characteristic_kn)

    def betas(
        self, figures: Figures, places: Any = _EVERY_TYPE, gain: np.ndarray | None = None
    ) -> np.ndarray:
        """Of the types at these `places`, with two more axes for the slenderness and the situation.

        `figures` are gamma_m and the coefficients. `gain`, (..., types, slendernesses), is added to ln R.
        """
        demands = self.curves.demands
        k_mod, k_e = np.moveaxis(demands.sustained[:, None][places], -1, 0)
        material = {name: values[places] for name, values in self.material.items()}
        given = {name: value[..., None, None] for name, value in (material | figures).items()}
        stress = self.form.design_stress(self.resistances.slenderness[places][..., None], k_mod, k_e, given)
        log_size = np.log(demands.required(stress * self._kn_over_characteristic[places][..., None]))
        return self.curves[places].at_size(
            log_size if gain is None else log_size + gain[..., places, :, None]
        )

    def fitted(
        self,
        targets: np.ndarray,
        groups: Groups,
        objective: Objective,
        gain: np.ndarray | None = None,
        near: Figures | None = None,
    ) -> Figures:
        """The coefficients and gamma_m as printed, and `calibrated_gamma_m`, all shaped like `targets`.

        A group's factor is the highest that one of its deciding types needs, which is `needed_gamma_m`. A
        type with no say never gets less than it needs. A factor that is out of reach is NaN. `near` is the
        fit without the `gain`.
        """
        demands = self.curves.demands
        free = np.empty((*targets.shape, len(self.form.coefficients)))
        for members in groups.stacked():
            free[..., members, :] = self._best_coefficients(targets, members, gain, near)[..., None, :]
        # The factor is chosen last, for the coefficients as printed, so that the stated beta is the clause's.
        rounded = self._completed(free[..., groups.leaders, :].round(2))
        coefficients = {name: value.round(2) for name, value in rounded.items()}

        def betas(log_gamma: np.ndarray) -> np.ndarray:
            figures = {"gamma_m": np.exp(log_gamma), **coefficients}
            return self.betas(figures, gain=gain).reshape(*targets.shape, -1)

        weights = np.tile(demands.weights, self.resistances.slenderness.shape[1])
        needed = np.exp(best_log_gamma(betas, weights, targets[..., None], objective, targets.shape))
        of_group = np.stack([needed[..., list(places)].max(axis=-1) for places in groups.deciding], axis=-1)
        gamma = np.maximum(of_group, needed)
        printed = demands.code.printing.each_rounded(gamma)
        return {"gamma_m": printed, **coefficients, "calibrated_gamma_m": gamma, "needed_gamma_m": needed}

    def _completed(self, free: np.ndarray) -> Figures:
        given = dict(zip(self.form.coefficients, np.moveaxis(free, -1, 0), strict=True))
        return given | {name: derive(**given) for name, derive in self.form.derived.items()}

    def _best_coefficients(
        self, targets: np.ndarray, members: np.ndarray, gain: np.ndarray | None, near: Figures | None
    ) -> np.ndarray:
        """(..., groups, coefficients), for `members` as groups by types."""
        target, root_of_weight = targets[..., members, None, None], np.sqrt(self.curves.demands.weights)

        def residuals(logs: np.ndarray) -> np.ndarray:
            values = np.exp(logs[..., None, :])
            betas = self.betas({"gamma_m": values[..., 0], **self._completed(values[..., 1:])}, members, gain)
            return np.asarray(((betas - target) * root_of_weight).reshape(*logs.shape[:-1], -1))

        # In logarithms, which keep a coefficient's steps in proportion to it.
        start, lowest, highest = np.log([(1.5, *GAMMA_RANGE), *self.form.coefficients.values()]).T
        if near is not None:
            names = ("calibrated_gamma_m", *self.form.coefficients)
            start = np.log([near[name][members[:, 0]] for name in names]).T
        start = np.broadcast_to(start, (*targets.shape[:-1], len(members), len(lowest)))
        best = least_squares(residuals, start, lowest, highest, _FEW_ITERATIONS if near else _ITERATIONS)
        return np.asarray(np.exp(best[..., 1:]))


def least_squares(
    residuals: Callable[[np.ndarray], np.ndarray],
    start: np.ndarray,
    lowest: np.ndarray,
    highest: np.ndarray,
    iterations: int = _ITERATIONS,
) -> np.ndarray:
    """Levenberg-Marquardt for a batch of problems. SciPy takes one at a time, and a report needs hundreds.

    Parameters and residuals are on the last axis, and problems on the others.
    Every problem takes the same number of steps, so that its result does not depend on the rest of the batch.
    """
    x, identity = start, np.eye(start.shape[-1])
    current, damping = residuals(x), np.full((*x.shape[:-1], 1), 1e-2)
    for _ in range(iterations):
        jacobian = (
            np.stack([residuals(x + _DIFFERENCE_STEP * axis) - current for axis in identity], -1)
            / _DIFFERENCE_STEP
        )
        descent = -np.einsum("...rp,...r->...p", jacobian, current)
        is_free = ~(((x <= lowest) & (descent < 0)) | ((x >= highest) & (descent > 0)))
        curvature = np.einsum("...rp,...rq->...pq", *[jacobian * is_free[..., None, :]] * 2)
        curvature += identity * (damping[..., None] * curvature + 1e-9)
        step = np.linalg.solve(curvature, (descent * is_free)[..., None])[..., 0]
        trial = np.clip(x + step, lowest, highest)
        at_trial = residuals(trial)
        is_better = (at_trial**2).sum(-1, keepdims=True) < (current**2).sum(-1, keepdims=True)
        x, current = np.where(is_better, trial, x), np.where(is_better, at_trial, current)
        damping = np.where(is_better, damping / 8, damping * 8)
    return x
