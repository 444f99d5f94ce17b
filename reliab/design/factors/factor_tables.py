"""One code's calibrated factors, and the reliability that they give, as tables."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from reliab.design.codes.code_file import Code, Objective
from reliab.design.codes.design_rule import DesignRule, longer_and_shorter
from reliab.design.factors.credible_intervals import CurvesByDraw, credible_factors
from reliab.design.factors.partial_factors import partial_factor_table
from reliab.design.factors.resistance_factors import (
    DesignCases,
    alternatives,
    best_log_gammas,
    spread_of,
)
from reliab.design.reliability.cross_check import reliability_table
from reliab.design.reliability.resistances import U
from reliab.errors import ConvergenceError, InputError, ReliabWarning

CREDIBLE_DRAWS = 400  # enough for a 95 % interval to two digits
_HIGHER_TARGET = 0.1  # in beta


class ByDraw(NamedTuple):
    """ln R if each draw were the truth: as draws by types by design cases, and its standard fractiles."""

    mean: np.ndarray
    std: np.ndarray
    shape: np.ndarray = U


def check_code(code: Code) -> None:
    """Refuse, before any work, what a code cannot mean. Warn where its statements of k_mod differ."""
    target = code.chosen_target()
    if target.brittle_beta is not None and target.brittle_beta < target.beta:
        raise InputError(
            f"The code {code.name} has beta {target.beta:g}, but only {target.brittle_beta:g} for a brittle "
            "failure. Give brittle_beta too."
        )
    for adjustment in DesignRule.of(code).adjustments:
        warnings.warn(adjustment, ReliabWarning, stacklevel=2)


def factor_tables(
    cases: DesignCases, by_draw: ByDraw, objective: Objective, seed: int
) -> dict[str, pd.DataFrame]:
    resistances, curves, demands = cases.resistances, cases.curves, cases.curves.demands
    code, name = demands.code, resistances.headings[0]
    betas, groups = np.array(list(cases.targets.values())), cases.groups(objective)
    gammas = cases.gammas(objective)
    at_higher = best_log_gammas(curves, betas + _HIGHER_TARGET, groups, objective)
    for rule, gamma, log_gamma in zip(demands.rules, gammas, at_higher, strict=True):
        check_design_laws(rule.with_factor(code, 1 / gamma), np.exp(-log_gamma))

    reliability = reliability_table(curves, resistances, gammas, seed)
    reliability.insert(2, "target_beta", reliability[name].map(dict(cases.targets)))
    sampled = reliability["beta_sampling"].to_numpy().reshape(*resistances.cases.shape, -1)
    over_nominal = by_draw.mean - np.log(resistances.nominal)
    drawn = CurvesByDraw(demands, over_nominal, by_draw.std, curves.k_mods[curves.rows], by_draw.shape)
    head = {
        name: resistances.names,
        "code": code.name,
        "target_beta": betas,
        "resistance_factor": 1 / gammas,
        "gamma_m": gammas,
        **spread_of(sampled, demands.weights),
        "k_mod": [rule.k_mod for rule in demands.rules],
    }
    parts = (
        pd.DataFrame(head),
        credible_factors(drawn, demands.weights, betas, groups, gammas, objective),
        alternatives(curves, betas, groups, gammas),
    )
    return {
        "factors": pd.concat(parts, axis=1),
        "reliability": reliability,
        "partial_factors": partial_factor_table(curves, resistances, betas, gammas),
    }


def check_design_laws(rule: DesignRule, factor_at_higher_target: float) -> None:
    """A longer load or a higher target never allows more. A factor that is out of reach is NaN."""
    for longer, shorter in longer_and_shorter(list(rule.k_mod_by_kind)):
        if np.greater(rule.sustained(longer), rule.sustained(shorter)).any():
            raise ConvergenceError(f"Under {rule.code}, {longer} load would allow more than {shorter} load.")
    if factor_at_higher_target > (1 + 1e-6) * rule.resistance_factor:
        raise ConvergenceError(
            f"Under {rule.code}, a higher target would allow more: a factor of {factor_at_higher_target:.3f} "
            f"in place of {rule.resistance_factor:.3f}. Check the code's load models."
        )
