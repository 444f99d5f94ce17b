"""The characteristic capacity and factor of each type from a posterior, by integration alone."""

from collections.abc import Mapping

import numpy as np

from reliab.calibration.predictive import Predictor
from reliab.design.codes.code_file import Code, Objective
from reliab.design.factors.resistance_factors import gammas_for
from reliab.design.reliability.integration import BetaCurves, Demands
from reliab.design.reliability.resistances import Resistances, fractile_table


def calibrated(
    predictors: Mapping[str, Predictor], code: Code, objective: Objective
) -> tuple[Resistances, BetaCurves, np.ndarray]:
    """At the code's slendernesses, with each type's gamma_m."""
    grid = code.situations.slenderness
    resistances = Resistances.from_table(fractile_table(predictors, grid), predictors, grid)
    curves = Demands(code).curves(resistances.log_fractiles)
    return resistances, curves, gammas_for(curves, predictors, objective)


def on_three_slendernesses(code: Code) -> Code:
    """The first, middle and last of the code's, which show a change nearly as well for less work."""
    grid = code.situations.slenderness
    three = sorted({grid[0], grid[len(grid) // 2], grid[-1]})
    return code.model_copy(update={"situations": code.situations.model_copy(update={"slenderness": three})})
