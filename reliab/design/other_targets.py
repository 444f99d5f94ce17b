"""The factors and clauses of a run at other targets, exactly as new factors for each would give them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from reliab.calibration.predictive import Predictor
from reliab.design.codes.code_file import Code, Objective
from reliab.design.factors.resistance_factors import best_log_gammas, groups_of
from reliab.design.reliability.sustained import curves_under
from reliab.design.rules.clauses import Clauses, Figures

TARGETS = np.arange(25, 48) / 10


@dataclass(frozen=True)
class AtOtherTargets:
    """By `TARGETS` and by type, with NaN where a target is out of reach. `clause` is empty for no clause."""

    gamma_m: np.ndarray
    printed_gamma_m: np.ndarray
    clause: Figures


def at_other_targets(
    code: Code, objective: Objective, predictors: Mapping[str, Predictor], fractiles: pd.DataFrame
) -> AtOtherTargets:
    resistances, curves = curves_under(code, predictors, fractiles, objective.method)
    targets = np.repeat(TARGETS[:, None], len(predictors), axis=1)
    gammas = np.exp(best_log_gammas(curves, targets, groups_of(predictors, objective), objective))
    clause: Figures = {}
    if code.clause:
        clause = Clauses(curves, resistances, predictors).fitted(targets, objective)
        clause["resistance_factor"] = 1 / clause["gamma_m"]
    return AtOtherTargets(gammas, code.printing.each_rounded(gammas), clause)
