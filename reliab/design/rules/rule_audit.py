"""The beta that a pinned column really has when it is designed by an existing rule."""

import itertools
from collections.abc import Mapping

import numpy as np
import pandas as pd

from reliab.calibration.predictive import Predictor
from reliab.columns.catalogue import FORMULAS, Column, Formula
from reliab.design.codes.code_file import AuditRule
from reliab.design.factors.resistance_factors import timber_design
from reliab.design.reliability.integration import BetaCurves
from reliab.design.reliability.resistances import Resistances
from reliab.design.rules.material_values import MaterialValues

# A rule calibrated to the target scatters about it, so "unsafe" begins some way below.
UNSAFE_SHORTFALL = 0.5
_COLUMNS = ["column_type", "code", "rule", "slenderness", "load_ratio", "target_beta", "beta", "beta_min"]


def audit_table(
    curves: BetaCurves,
    resistances: Resistances,
    predictors: Mapping[str, Predictor],
    targets: Mapping[str, float],
) -> pd.DataFrame:
    """`beta` is the weighted mean over the variable loads, and `beta_min` the least."""
    demands, code = curves.demands, curves.demands.code
    default_factor = 1 / timber_design(demands)[0]
    ratios = np.array([situation.load_ratio for situation in demands.situations])
    k_mods = sorted({k_mod for situation in demands.situations for k_mod in situation.checks})
    loads = np.array(
        [[situation.checks.get(k_mod, 0.0) for situation in demands.situations] for k_mod in k_mods]
    )
    rules = [(rule, FORMULAS[name]) for rule in code.audit for name in rule.formulas]
    rows = []
    for (place, (name, predictor)), (rule, formula) in itertools.product(
        enumerate(predictors.items()), rules
    ):
        slenderness, at = np.unique(resistances.slenderness[place], return_index=True)
        applies = formula.applies(_column(predictor, slenderness, predictor.evidence.e_mpa))
        if not applies.any():
            continue
        slenderness, at = slenderness[applies], at[applies]
        design_kn = _design_kn(
            formula, rule, predictor, slenderness, np.array(k_mods)[:, None], default_factor
        )
        columns_needed = np.max(loads[:, None, :] / design_kn[:, :, None], axis=0)
        betas = curves[place, at].at_size(
            np.log(columns_needed * resistances.characteristic_kn[place, at, None])
        )
        for ratio in dict.fromkeys(ratios):
            of_ratio = betas[:, ratios == ratio]
            means = np.average(of_ratio, axis=1, weights=demands.weights[ratios == ratio])
            rows += [
                (name, code.name, formula.name, value, ratio, targets[name], mean, least)
                for value, mean, least in zip(slenderness, means, of_ratio.min(axis=1), strict=True)
            ]
    table = pd.DataFrame(rows, columns=_COLUMNS)
    return table.assign(unsafe=table["beta"] < table["target_beta"] - UNSAFE_SHORTFALL)


def _column(predictor: Predictor, slenderness: np.ndarray, e_mpa: float | np.ndarray) -> Column:
    return predictor.tested_column(slenderness, e_mpa=e_mpa, wall_ratio=predictor.evidence.wall_ratio)


def _design_kn(
    formula: Formula,
    rule: AuditRule,
    predictor: Predictor,
    slenderness: np.ndarray,
    k_mod: np.ndarray,
    default: float,
) -> np.ndarray:
    """By k_mod and slenderness."""
    values = MaterialValues.of(predictor, full_size=rule.full_size_strength)
    strength = values.fck_mpa * (rule.strength_factor or default) * k_mod
    modulus = values.ek_mpa * (rule.modulus_factor or default) * (k_mod if rule.k_mod_on_modulus else 1)
    # Scaling the result, not the strength, also serves regressions that give a load whatever the strength.
    scale = strength / predictor.evidence.fc_mpa
    return np.asarray(scale * formula.load_kn(_column(predictor, slenderness, modulus / scale)))


def audit_summary(audit: pd.DataFrame) -> pd.DataFrame:
    """For each type and rule: its lowest beta, and in words where it is unsafe."""
    rows = []
    for (name, code, rule), table in audit.groupby(["column_type", "code", "rule"], sort=False):
        slenderness, ratio = table["slenderness"].to_numpy(), table["load_ratio"].to_numpy()
        grid, unsafe = np.unique(slenderness), table["unsafe"].to_numpy()
        ratios_by_range: dict[str, list[str]] = {}
        for value in np.unique(ratio[unsafe]):
            ranges = _ranges(grid, np.isin(grid, slenderness[unsafe & (ratio == value)]))
            ratios_by_range.setdefault(ranges, []).append(f"{value:g}")
        every = len(np.unique(ratio))
        words = [
            f"slenderness {ranges} at "
            + ("every load ratio" if len(r) == every else f"load ratio {', '.join(r)}")
            for ranges, r in ratios_by_range.items()
        ]
        beta = table["beta"].to_numpy()
        rows.append(
            (
                name,
                code,
                rule,
                table["target_beta"].iloc[0],
                _ranges(grid, grid > 0),
                beta.min(),
                beta.max(),
                "; ".join(words),
            )
        )
    columns = [
        "column_type",
        "code",
        "rule",
        "target_beta",
        "slenderness",
        "beta_lowest",
        "beta_highest",
        "unsafe_at",
    ]
    return pd.DataFrame(rows, columns=columns)


def _ranges(grid: np.ndarray, chosen: np.ndarray) -> str:
    runs = [
        [v for v, _ in run]
        for on, run in itertools.groupby(zip(grid, chosen, strict=True), lambda p: p[1])
        if on
    ]
    return " and ".join(f"{run[0]:g}" if len(run) == 1 else f"{run[0]:g} to {run[-1]:g}" for run in runs)
