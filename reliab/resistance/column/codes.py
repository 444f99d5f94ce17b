"""What a code means for columns: its rules and clauses, and its factors at other targets."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from reliab.data.families import FAMILIES
from reliab.design.codes.code_file import Code, Objective
from reliab.design.factors import factor_tables
from reliab.design.factors.grouping import groups_for_factors
from reliab.design.factors.resistance_factors import (
    best_log_gammas,
    spread_of,
)
from reliab.errors import InputError
from reliab.resistance.column.factors import types_of
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.rules.clause_fit import ClauseFit, Figures
from reliab.resistance.column.rules.clause_forms import FORMS
from reliab.resistance.column.rules.clauses import proposed_groups
from reliab.resistance.column.rules.existing_rules import check_rules
from reliab.resistance.column.sustained import curves_under
from reliab.text import suggestion

TARGETS = np.arange(25, 48) / 10  # the values of beta that the report's slider offers


def check_code(code: Code, audited_slenderness: Sequence[float] = ()) -> None:
    """Refuse, before any work, what a code cannot mean."""
    check_rules(code, [*audited_slenderness, *code.situations.slenderness])
    if code.clause is not None and code.clause not in FORMS:
        raise InputError(
            f"The code {code.name} has no known clause '{code.clause}'. {suggestion(code.clause, FORMS)}"
        )
    factor_tables.check_code(code)


def unused_names(codes: Sequence[Code], predictors: Mapping[str, Predictor]) -> Iterator[str]:
    """A misspelt name of a type or a material would leave its figures unused."""
    tested = {name for predictor in predictors.values() for name in predictor.evidence.names}
    known = sorted({*FAMILIES, *tested})
    for code in codes:
        rules, materials = (*code.audit, *code.formulas.values()), code.duration.materials
        for name in (*materials, *(name for rule in rules for name in rule.applies_to)):
            # The bundled codes name every family, but give none figures in place.
            if name not in known or (name not in tested and name in materials and materials[name].kinds()):
                message = (
                    f"The code {code.name} names '{name}', but no test is of that type, material or family."
                )
                yield f"{message} {suggestion(name, sorted(tested) if name in known else known)}"


@dataclass(frozen=True)
class AtOtherTargets:
    """A run's factors and clauses, exactly as new factors for each target would give them.

    By `TARGETS` and by type, with NaN where a target is out of reach. `clause` is empty for no clause.
    """

    gamma_m: np.ndarray
    printed_gamma_m: np.ndarray
    gamma_m_every_situation: np.ndarray
    clause: Figures


def at_other_targets(
    code: Code, objective: Objective, predictors: Mapping[str, Predictor], fractiles: pd.DataFrame
) -> AtOtherTargets:
    resistances, curves = curves_under(code, predictors, fractiles, objective.method)
    targets = np.repeat(TARGETS[:, None], len(predictors), axis=1)
    groups = groups_for_factors(types_of(predictors), targets[0].tolist(), objective)
    gammas, everywhere = (
        np.exp(best_log_gammas(curves, targets, groups, aim))
        for aim in (objective, Objective(objective="floor"))
    )
    clause: Figures = {}
    if code.clause:
        fit = ClauseFit(curves, resistances, predictors)
        clause = fit.fitted(targets, proposed_groups(fit, targets[0], objective), objective)
        is_reached = np.isfinite(clause["gamma_m"])
        betas = fit.betas(clause | {"gamma_m": np.where(is_reached, clause["gamma_m"], 1)})
        clause |= {
            key: np.where(is_reached, v, np.nan)
            for key, v in spread_of(betas, curves.demands.weights).items()
        }
        clause["resistance_factor"] = 1 / clause["gamma_m"]
    return AtOtherTargets(gammas, code.printing.each_rounded(gammas), everywhere, clause)
