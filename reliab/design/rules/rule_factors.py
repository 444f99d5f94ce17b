"""The factor that an existing rule needs to meet the target, with its formula left as it is."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from reliab.calibration.predictive import Predictor
from reliab.design.codes.code_file import Objective
from reliab.design.factors.factor_search import best_log_gamma
from reliab.design.factors.resistance_factors import spread_of
from reliab.design.reliability.integration import BetaCurves
from reliab.design.reliability.resistances import Resistances
from reliab.design.rules.existing_rules import ExistingRule


def rule_factor_table(
    rules: Iterable[ExistingRule],
    curves: BetaCurves,
    resistances: Resistances,
    predictors: Mapping[str, Predictor],
    targets: Mapping[str, float],
    objective: Objective,
) -> pd.DataFrame:
    """Over the code's design situations, as far as each formula holds in them."""
    rows, rules = [], list(rules)
    for place, (name, predictor) in enumerate(predictors.items()):
        for rule in rules:
            at = np.flatnonzero(rule.applies(predictor, resistances.slenderness[place]))
            if not at.size:
                continue
            slenderness, characteristic_kn = (
                resistances.slenderness[place, at],
                resistances.characteristic_kn[place, at],
            )
            log_size = np.log(rule.columns_needed(predictor, slenderness) * characteristic_kn[:, None])
            rows.append(
                {"column_type": name, "code": curves.demands.code.name, "rule": rule.name}
                | _factors(rule, curves[place, at], log_size, targets[name], objective)
                | {"slenderness_min": slenderness.min(), "slenderness_max": slenderness.max()}
                | {"indicative": predictor.evidence.indicative, "status": rule.spec.status}
            )
    return pd.DataFrame(rows)


def _factors(
    rule: ExistingRule, curves: BetaCurves, log_size: np.ndarray, target: float, objective: Objective
) -> dict[str, Any]:
    """The new factor takes the place of the rule's own, by dividing its whole resistance."""
    demands = curves.demands

    def betas(log_gamma: Any) -> np.ndarray:
        return curves.at_size(log_size + log_gamma - math.log(rule.gamma_m))

    weights = np.tile(demands.weights, len(log_size))
    gamma = math.exp(best_log_gamma(lambda x: betas(x).ravel(), weights, target, objective))
    is_reached = math.isfinite(gamma)
    calibrated = betas(math.log(gamma)) if is_reached else np.full(log_size.shape, np.nan)
    printed = demands.code.printing.rounded(gamma) if is_reached else math.nan
    return {
        "gamma_m": gamma,
        "resistance_factor": 1 / gamma,
        **{name: float(beta) for name, beta in spread_of(calibrated, demands.weights).items()},
        "target_beta": target,
        "beta_range_over_slenderness": float(np.ptp(calibrated @ demands.weights)),
        "printed_gamma_m": printed,
        "printed_resistance_factor": round(1 / printed, 10),
        "own_gamma_m": rule.gamma_m,
        **{
            name: float(beta)
            for name, beta in spread_of(betas(math.log(rule.gamma_m)), demands.weights, "own_").items()
        },
        "resistance_scale": rule.gamma_m / gamma,
    }
