"""The steps from timber's factor to a clause's. Each adds one cause, and is calibrated as the clause is.

Up to the formula's shape, the factor divides a capacity that has the calibrated curve's own shape: the 5 %
fractile over the pieces and batches of one product, which is what a clause's characteristic values stand for.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from reliab.design.codes.code_file import Objective
from reliab.design.codes.design_rule import Sustained
from reliab.design.factors.factor_search import best_log_gamma
from reliab.design.factors.resistance_factors import timber_design, timber_log_fractiles
from reliab.design.reliability.integration import BetaCurves
from reliab.design.reliability.resistances import U
from reliab.resistance.column.fractiles import ColumnResistances, as_rows, log_fractiles_of
from reliab.resistance.column.model.model_file import Production
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.rules.clause_fit import ClauseFit
from reliab.resistance.column.rules.material_values import MaterialValues
from reliab.resistance.column.sustained import sustained_curves

MEASURED, ASSUMED = "measured", "assumed"
TIMBER, LOADS_ALONE, TARGET = "timber's factor", "loads alone", "target above timber's beta"
COLUMNS, BATCHES, LABORATORIES = (
    "scatter between columns",
    "variation between batches",
    "variation between laboratories",
)
UNKNOWN, SHAPE, SHARING, ROUNDING = (
    "unknown parameters",
    "shape of the formula",
    "sharing with the group",
    "rounding",
)

_DRAWS = 400  # enough for the medians of the parameters
_NO_PRODUCTION = Production(fc_cov=0, e_cov=0, correlation=0, area_cov=0)
_NEARLY_EXACT = 0.01  # the s.d. of a resistance that has none
_PRIOR_SD_OVER_SCALE = math.sqrt(1 - 2 / math.pi)  # of a half-normal prior
_NARROWED = 0.5  # a parameter is measured if the tests leave less than this share of its prior's s.d.


class _Lognormal(NamedTuple):
    """ln R at middling parameters, by type and then by the slendernesses of a table of fractiles."""

    slenderness: np.ndarray
    mean: np.ndarray
    variance: np.ndarray

    @classmethod
    def in_one_laboratory(cls, predictor: Predictor, table: pd.DataFrame, batches: bool) -> Self:
        few = predictor.thinned(_DRAWS)
        nothing = dict.fromkeys(("group_sd", "batch_sd"), np.zeros(len(few.draws)))
        few = replace(few, draws=replace(few.draws, values={**few.draws.values, **nothing}))
        if not batches:
            spec = few.spec.model_copy(update={"production": _NO_PRODUCTION})
            few = replace(few, spec=spec, evidence=replace(few.evidence, lot_covariance={}))
        slenderness, _ = log_fractiles_of(table, predictor.evidence.column_type)
        mean, std = np.median(few.components(slenderness).by_draw(), axis=-1)
        return cls(slenderness, mean, std**2)

    def fractiles_kn(self, more_variance: float) -> np.ndarray:
        return np.asarray(np.exp(self.mean[:, None] + np.sqrt(self.variance + more_variance)[:, None] * U))


def factor_steps(
    fit: ClauseFit,
    fractiles: pd.DataFrame,
    targets: Mapping[str, float],
    objective: Objective,
    clauses: pd.DataFrame,
    type_clauses: pd.DataFrame,
) -> pd.DataFrame:
    """`gamma_m` is the factor after each step, and `ratio` what that step multiplies it by."""
    on_fractile = _of_timber(fit, targets, objective) | _of_scatter(fit, fractiles, targets, objective)
    conversion = _strength_over_fractile(fit, clauses)
    gammas = {step: values * conversion for step, values in on_fractile.items()}
    gammas[SHAPE] = type_clauses["calibrated_gamma_m"].to_numpy()
    gammas[SHARING] = clauses["calibrated_gamma_m"].to_numpy()
    gammas[ROUNDING] = clauses["gamma_m"].to_numpy()
    rows = []
    for place, (name, predictor) in enumerate(fit.predictors.items()):
        measured, before = _measured_steps(predictor), 1.0
        for step, values in gammas.items():
            row = {"column_type": name, "code": fit.curves.demands.code.name, "step": step}
            basis = MEASURED if step in measured else ASSUMED
            rows.append(row | {"gamma_m": values[place], "ratio": values[place] / before, "basis": basis})
            before = values[place]
    return pd.DataFrame(rows)


def _strength_over_fractile(fit: ClauseFit, clauses: pd.DataFrame) -> float:
    """What the formula divides by its factor, over the 5 % fractile. The NDS's is higher."""
    form, strong = fit.form, MaterialValues(1, 1, 1e6, 1e9)  # large enough for its rounding not to show
    figures: dict[Any, Any] = clauses.to_dict("records")[0] | form.material(strong) | {"gamma_m": 1.0}
    return round(float(form.design_stress(np.array(1e-2), *Sustained(1, 1), figures)) / strong.fck_mpa, 4)


def _gammas(
    curves: BetaCurves, targets: Mapping[str, float], objective: Objective, log_scale: np.ndarray
) -> np.ndarray:
    """For each type, the factor on a capacity that is exp(`log_scale`) times that of the `curves`."""
    weights, target = np.tile(curves.demands.weights, log_scale.shape[1]), np.array(list(targets.values()))

    def betas(log_gamma: np.ndarray) -> np.ndarray:
        return curves.at_gamma(log_gamma[:, None] - log_scale).reshape(len(target), -1)

    return np.asarray(np.exp(best_log_gamma(betas, weights, target[:, None], objective, target.shape)))


def _of_timber(fit: ClauseFit, targets: Mapping[str, float], objective: Objective) -> dict[str, np.ndarray]:
    demands, alike = fit.curves.demands, np.zeros((len(targets), 1))
    if (timber := demands.code.timber) is None:
        return {LOADS_ALONE: _gammas(demands.curves(_NEARLY_EXACT * U), targets, objective, alike)}
    return {
        TIMBER: np.full(len(targets), timber_design(demands)[0]),
        TARGET: _gammas(demands.curves(timber_log_fractiles(timber)), targets, objective, alike),
    }


def _of_scatter(
    fit: ClauseFit, fractiles: pd.DataFrame, targets: Mapping[str, float], objective: Objective
) -> dict[str, np.ndarray]:
    demands, predictors = fit.curves.demands, fit.predictors
    draws = next(iter(predictors.values())).draws
    of_groups, of_laboratories = (float(np.median(draws(name))) ** 2 for name in ("group_sd", "batch_sd"))
    in_a_batch, over_batches = (
        {name: _Lognormal.in_one_laboratory(p, fractiles, batches) for name, p in predictors.items()}
        for batches in (False, True)
    )

    def tabled(
        known: Mapping[str, _Lognormal], more_variance: float
    ) -> tuple[pd.DataFrame, ColumnResistances]:
        parts = [
            as_rows(name, own.slenderness, own.fractiles_kn(more_variance)) for name, own in known.items()
        ]
        table = pd.concat(parts, ignore_index=True)
        return table, ColumnResistances.from_table(table, predictors, demands.code.situations.slenderness)

    gammas = {}
    for step, known, more_variance in (
        (COLUMNS, in_a_batch, of_groups),
        (BATCHES, over_batches, of_groups),
        (LABORATORIES, over_batches, of_groups + of_laboratories),
    ):
        nominal_kn, (table, resistances) = tabled(known, 0)[1].characteristic_kn, tabled(known, more_variance)
        curves = sustained_curves(demands, table, resistances)
        gammas[step] = _gammas(curves, targets, objective, np.log(nominal_kn / resistances.characteristic_kn))
    gammas[UNKNOWN] = _gammas(
        fit.curves, targets, objective, np.log(nominal_kn / fit.resistances.characteristic_kn)
    )
    return gammas


def _measured_steps(predictor: Predictor) -> set[str]:
    """The rest are choices, or rest mainly on priors. What is unknown is mostly the laboratories' scatter."""
    measured = set() if predictor.evidence.indicative else {COLUMNS, SHAPE, SHARING}
    if np.median(predictor.scatter.lots_beyond_assumed().strength) > 0:
        measured.add(BATCHES)
    if predictor.draws("batch_sd").std() < _NARROWED * _PRIOR_SD_OVER_SCALE * predictor.spec.priors.batch_sd:
        measured |= {LABORATORIES} if predictor.evidence.indicative else {LABORATORIES, UNKNOWN}
    return measured
