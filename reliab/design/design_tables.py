"""Everything that a posterior gives under one or more codes, as tables."""

import warnings
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from reliab.calibration.predictive import Predictor
from reliab.columns.catalogue import FORMULAS
from reliab.design.codes.code_file import Code, Objective
from reliab.design.codes.design_rule import DesignRule
from reliab.design.factors.credible_intervals import CurvesByDraw, credible_factors
from reliab.design.factors.partial_factors import partial_factor_table
from reliab.design.factors.resistance_factors import (
    alternatives,
    best_log_gammas,
    calibrated_gammas,
    groups_of,
    spread_of,
    targets_of,
)
from reliab.design.laws import check_design_laws
from reliab.design.reliability.cross_check import reliability_table
from reliab.design.reliability.integration import Demands
from reliab.design.reliability.resistances import Resistances
from reliab.design.rules.clause_forms import FORMS
from reliab.design.rules.clauses import clause_table
from reliab.design.rules.rule_audit import audit_summary, audit_table
from reliab.errors import InputError, ReliabWarning
from reliab.text import suggestion

_CREDIBLE_DRAWS = 400
_HIGHER_TARGET = 0.1  # in beta


def check_code(code: Code) -> None:
    """Refuse, before any work, what a code cannot mean. Warn where its statements of k_mod differ."""
    for name in (name for rule in code.audit for name in rule.formulas):
        if name not in FORMULAS:
            raise InputError(
                f"The code {code.name} audits no known formula '{name}'. {suggestion(name, FORMULAS)}"
            )
    if code.clause is not None and code.clause not in FORMS:
        raise InputError(
            f"The code {code.name} has no known clause '{code.clause}'. {suggestion(code.clause, FORMS)}"
        )
    target = code.chosen_target()
    if target.brittle_beta is not None and target.brittle_beta < target.beta:
        raise InputError(
            f"The code {code.name} has beta {target.beta:g}, but only {target.brittle_beta:g} for a brittle "
            "failure. Give brittle_beta too."
        )
    for adjustment in DesignRule.of(code).adjustments:
        warnings.warn(adjustment, ReliabWarning, stacklevel=2)


def design_tables(
    codes: Sequence[Code],
    objective: Objective,
    predictors: Mapping[str, Predictor],
    fractiles: pd.DataFrame,
    audited_slenderness: Sequence[float],
    seed: int,
    progress: Callable[[float], None] = lambda share: None,
) -> dict[str, pd.DataFrame]:
    """`fractiles` must have the codes' slendernesses and the audited ones."""
    audited = Resistances.from_table(fractiles, predictors, audited_slenderness)
    parts: dict[str, list[pd.DataFrame]] = {}
    for done, code in enumerate(codes):
        progress(done / len(codes))
        resistances = Resistances.from_table(fractiles, predictors, code.situations.slenderness)
        for name, table in _under(code, objective, predictors, resistances, audited, seed).items():
            parts.setdefault(name, []).append(table)
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}


def _under(
    code: Code,
    objective: Objective,
    predictors: Mapping[str, Predictor],
    resistances: Resistances,
    audited: Resistances,
    seed: int,
) -> dict[str, pd.DataFrame]:
    evidence = [predictor.evidence for predictor in predictors.values()]
    targets, groups = targets_of(code, predictors), groups_of(predictors, objective)
    betas = np.array(list(targets.values()))
    demands = Demands(code)
    curves = demands.curves(resistances.log_fractiles)
    gammas = calibrated_gammas(curves, targets, groups, objective)
    higher = {name: beta + _HIGHER_TARGET for name, beta in targets.items()}
    for gamma, log_gamma in zip(gammas, best_log_gammas(curves, higher, groups, objective), strict=True):
        check_design_laws(DesignRule.of(code, 1 / gamma), np.exp(-log_gamma))

    reliability = reliability_table(curves, resistances, gammas, seed)
    reliability.insert(2, "target_beta", reliability["column_type"].map(targets))
    sampled = reliability["beta_sampling"].to_numpy().reshape(*resistances.slenderness.shape, -1)
    by_draw = curves_by_draw(demands, predictors, resistances, _CREDIBLE_DRAWS)
    head = {
        "column_type": list(targets),
        "code": code.name,
        "target_beta": betas,
        "resistance_factor": 1 / gammas,
        "gamma_m": gammas,
        **spread_of(sampled, demands.weights),
        "k_mod": DesignRule.of(code).k_mod,
    }
    tail = {
        "indicative": [known.indicative for known in evidence],
        "columns_tested": [known.columns for known in evidence],
        "studies": [" ".join(known.studies) for known in evidence],
        "tested_slenderness_min": [known.tested_slenderness[0] for known in evidence],
        "tested_slenderness_max": [known.tested_slenderness[1] for known in evidence],
    }
    middle = (
        credible_factors(by_draw, demands.weights, betas, groups, gammas, objective),
        alternatives(curves, targets, groups, gammas),
    )
    tables = {
        "factors": pd.concat([pd.DataFrame(head), *middle, pd.DataFrame(tail)], axis=1),
        "reliability": reliability,
        "partial_factors": partial_factor_table(demands, resistances, betas, gammas),
    }
    if code.clause:
        tables["clauses"] = clause_table(curves, resistances, predictors, targets, objective)
    if code.audit and len(
        audit := audit_table(demands.curves(audited.log_fractiles), audited, predictors, targets)
    ):
        tables |= {"audit": audit, "audit_summary": audit_summary(audit)}
    return tables


def curves_by_draw(
    demands: Demands, predictors: Mapping[str, Predictor], resistances: Resistances, most: int
) -> CurvesByDraw:
    """A batch of draws by types by slendernesses."""
    moments = [
        predictor.thinned(most).components(slenderness).by_draw()
        for predictor, slenderness in zip(predictors.values(), resistances.slenderness, strict=True)
    ]
    mean, std = np.transpose(moments, (1, 3, 0, 2))
    return CurvesByDraw(demands, mean - np.log(resistances.characteristic_kn), std)
