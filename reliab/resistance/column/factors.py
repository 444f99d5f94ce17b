"""The factors of column types, over a code's slendernesses."""

from collections.abc import Mapping

import numpy as np

from reliab.design.codes.code_file import Code, Objective
from reliab.design.factors.grouping import MemberType, groups_for_factors
from reliab.design.factors.resistance_factors import calibrated_gammas
from reliab.design.reliability.integration import BetaCurves
from reliab.resistance.column.fractiles import ColumnResistances
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.sustained import curves_under, fractile_table


def types_of(predictors: Mapping[str, Predictor]) -> list[MemberType]:
    evidence = {name: predictor.evidence for name, predictor in predictors.items()}
    return [
        MemberType(name, known.material, known.family, known.indicative) for name, known in evidence.items()
    ]


def targets_of(code: Code, predictors: Mapping[str, Predictor]) -> dict[str, float]:
    return {
        name: code.target_beta(predictor.evidence.failure_modes) for name, predictor in predictors.items()
    }


def gammas_for(curves: BetaCurves, predictors: Mapping[str, Predictor], objective: Objective) -> np.ndarray:
    """The calibrated gamma_m of each type."""
    targets = targets_of(curves.demands.code, predictors)
    groups = groups_for_factors(types_of(predictors), list(targets.values()), objective)
    return calibrated_gammas(curves, targets, groups, objective)


def calibrated(
    predictors: Mapping[str, Predictor], code: Code, objective: Objective
) -> tuple[ColumnResistances, BetaCurves, np.ndarray]:
    """At the code's slendernesses, with each type's gamma_m."""
    table = fractile_table(predictors, code.situations.slenderness, [code])
    resistances, curves = curves_under(code, predictors, table, objective.method)
    return resistances, curves, gammas_for(curves, predictors, objective)


def on_three_slendernesses(code: Code) -> Code:
    """The first, middle and last of the code's, which show a change nearly as well for less work."""
    grid = code.situations.slenderness
    three = sorted({grid[0], grid[len(grid) // 2], grid[-1]})
    return code.model_copy(update={"situations": code.situations.model_copy(update={"slenderness": three})})
