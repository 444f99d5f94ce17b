"""Propose a clause: the coefficients of a code's own formula that keep beta most even."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from reliab.calibration.predictive import Predictor
from reliab.design.codes.code_file import Objective
from reliab.design.factors.factor_search import best_log_gamma, within_reach
from reliab.design.factors.resistance_factors import spread_of
from reliab.design.reliability.integration import GAMMA_RANGE, BetaCurves
from reliab.design.reliability.resistances import Resistances
from reliab.design.rules.clause_forms import FORMS
from reliab.design.rules.material_values import MaterialValues


def clause_table(
    curves: BetaCurves,
    resistances: Resistances,
    predictors: Mapping[str, Predictor],
    targets: Mapping[str, float],
    objective: Objective,
) -> pd.DataFrame:
    rows = [
        _clause(
            curves[place],
            resistances.slenderness[place],
            resistances.characteristic_kn[place],
            predictor,
            targets[name],
            objective,
        )
        for place, (name, predictor) in enumerate(predictors.items())
    ]
    return pd.DataFrame(rows)


def _clause(
    curves: BetaCurves,
    slenderness: np.ndarray,
    characteristic_kn: np.ndarray,
    predictor: Predictor,
    target: float,
    objective: Objective,
) -> dict[str, Any]:
    code, evidence = curves.demands.code, predictor.evidence
    form, values = FORMS[str(code.clause)], MaterialValues.of(predictor)
    material = form.material(values)
    weights = np.tile(curves.demands.weights, len(slenderness))

    def betas(log_gamma: float, coefficients: Mapping[str, float]) -> np.ndarray:
        stress = form.stress(slenderness, math.exp(log_gamma), **material, **coefficients)
        return curves.at_gamma(np.log(characteristic_kn / (stress * evidence.area_mm2 / 1000)))

    def completed(free: np.ndarray) -> dict[str, float]:
        given = dict(zip(form.coefficients, map(float, free), strict=True))
        return given | {name: derive(**given) for name, derive in form.derived.items()}

    start, lowest, highest = np.transpose([(0.3, *np.log(GAMMA_RANGE)), *form.coefficients.values()])
    fit = least_squares(
        lambda x: (betas(x[0], completed(x[1:])).ravel() - target) * np.sqrt(weights),
        start,
        bounds=(lowest, highest),
        xtol=1e-4,
    )
    # The factor is chosen last, for the coefficients as printed, so that the stated beta is the clause's.
    coefficients = {name: round(value, 2) for name, value in completed(fit.x[1:].round(2)).items()}
    best = best_log_gamma(
        lambda x: betas(float(x), coefficients).ravel(), weights, target, objective, halvings=16
    )
    gamma = code.printing.rounded(
        math.exp(within_reach(best, f"a clause for {evidence.column_type} under {code.name}"))
    )
    final = betas(math.log(gamma), coefficients)
    figures = {"gamma_m": gamma, "resistance_factor": round(1 / gamma, 10), **coefficients, **material}
    figures |= {"fc_share": values.fc_share, "e_share": values.e_share}
    walls = (
        ", and D/t from {:.1f} to {:.1f}".format(*evidence.tested_wall_ratio) if evidence.wall_log_sd else ""
    )
    return {
        "column_type": evidence.column_type,
        "code": code.name,
        "form": code.clause,
        "target_beta": target,
        **{name: float(value) for name, value in spread_of(final, curves.demands.weights).items()},
        "beta_range_over_slenderness": float(np.ptp(final @ curves.demands.weights)),
        "slenderness_min": slenderness.min(),
        "slenderness_max": slenderness.max(),
        **figures,
        "clause": f"{form.wording.format(**figures)} "
        f"Valid for lambda from {slenderness.min():g} to {slenderness.max():g}{walls}.",
    }
