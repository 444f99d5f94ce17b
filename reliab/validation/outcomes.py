"""The characteristic capacity and factor of each type from a posterior, with no cross-check."""

from collections.abc import Mapping

import numpy as np

from reliab.calibration.predictive import Predictor
from reliab.design.codes.code_file import Code, Objective
from reliab.design.factors.resistance_factors import gammas_for
from reliab.design.reliability.integration import BetaCurves
from reliab.design.reliability.resistances import Resistances
from reliab.design.reliability.sustained import curves_under, fractile_table


def calibrated(
    predictors: Mapping[str, Predictor], code: Code, objective: Objective
) -> tuple[Resistances, BetaCurves, np.ndarray]:
    """At the code's slendernesses, with each type's gamma_m."""
    table = fractile_table(predictors, code.situations.slenderness, [code])
    resistances, curves = curves_under(code, predictors, table, objective.method)
    return resistances, curves, gammas_for(curves, predictors, objective)


def on_three_slendernesses(code: Code) -> Code:
    """The first, middle and last of the code's, which show a change nearly as well for less work."""
    grid = code.situations.slenderness
    three = sorted({grid[0], grid[len(grid) // 2], grid[-1]})
    return code.model_copy(update={"situations": code.situations.model_copy(update={"slenderness": three})})
