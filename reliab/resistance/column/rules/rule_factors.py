"""The factor that an existing rule needs to meet the target, with its formula left as it is."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from reliab.design.codes.code_file import Code, Objective
from reliab.design.factors.factor_search import best_log_gamma
from reliab.design.factors.grouping import groups_for_rules
from reliab.design.factors.resistance_factors import spread_of
from reliab.design.reliability.integration import BetaCurves
from reliab.resistance.column.factors import types_of
from reliab.resistance.column.fractiles import ColumnResistances
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.rules.existing_rules import ExistingRule

_OF_READINGS = "The sources read this rule in several ways. gamma_m holds for the stated reading alone."
_COLUMNS = (
    "column_type code rule gamma_m resistance_factor beta_min beta_mean beta_max target_beta "
    "beta_range_over_slenderness printed_gamma_m printed_resistance_factor own_gamma_m own_beta_min "
    "own_beta_mean own_beta_max resistance_scale slenderness_min slenderness_max indicative status "
    "gamma_m_lowest_reading gamma_m_highest_reading note group"
)


class _Sized(NamedTuple):
    """A type's columns where a rule holds, as the rule sizes them with a factor of 1, for each reading."""

    curves: BetaCurves
    slenderness: np.ndarray
    log_sizes: list[np.ndarray]
    target: float

    def betas(self, log_gamma: Any, reading: int = 0) -> np.ndarray:
        return self.curves.at_size(self.log_sizes[reading] + log_gamma)


def rule_factor_table(
    rules: Iterable[ExistingRule],
    curves: BetaCurves,
    resistances: ColumnResistances,
    predictors: Mapping[str, Predictor],
    targets: Mapping[str, float],
    objective: Objective,
    audited_slenderness: Sequence[float] = (),
) -> pd.DataFrame:
    """Over the code's design situations, as far as each formula holds in them."""
    rows, code = [], curves.demands.code
    groups = groups_for_rules(types_of(predictors), list(targets.values()), objective)
    for rule in rules:
        sized = dict(_sized(rule, curves, resistances, predictors, targets))
        needed = {place: _needed(own, objective) for place, own in sized.items()}
        for place, (name, predictor) in enumerate(predictors.items()):
            row: dict[str, Any] = {"column_type": name, "code": code.name, "rule": rule.name, "place": place}
            row |= {"status": rule.spec.status, "target_beta": targets[name], "own_gamma_m": rule.gamma_m}
            row |= {"indicative": predictor.evidence.indicative, "group": groups.names[place]}
            if place in sized:
                # As in a clause, a group takes the highest factor that one of its deciding types needs.
                gammas = np.max(
                    [needed[other] for other in {place, *groups.deciding[place]} & sized.keys()], axis=0
                )
                rows.append(row | _figures(rule, sized[place], gammas))
            elif reason := _why_no_factor(rule, predictor, code, audited_slenderness):
                rows.append(row | {"note": reason})
    return pd.DataFrame(sorted(rows, key=lambda row: row["place"]), columns=_COLUMNS.split())


def _sized(
    rule: ExistingRule,
    curves: BetaCurves,
    resistances: ColumnResistances,
    predictors: Mapping[str, Predictor],
    targets: Mapping[str, float],
) -> Iterator[tuple[int, _Sized]]:
    """The new factor takes the place of the rule's own, by dividing its whole resistance."""
    for place, (name, predictor) in enumerate(predictors.items()):
        if (at := np.flatnonzero(rule.applies(predictor, resistances.slenderness[place]))).size:
            slenderness, kn = (
                resistances.slenderness[place, at],
                resistances.characteristic_kn[place, at, None],
            )
            log_sizes = [
                np.log(reading.columns_needed(predictor, slenderness) * kn / reading.gamma_m)
                for reading in (rule, *rule.other_readings)
            ]
            yield place, _Sized(curves[place, at], slenderness, log_sizes, targets[name])


def _needed(sized: _Sized, objective: Objective) -> np.ndarray:
    """gamma_m for each reading."""
    weights = np.tile(sized.curves.demands.weights, len(sized.slenderness))

    def flat_betas(reading: int, log_gamma: np.ndarray) -> np.ndarray:
        return sized.betas(log_gamma, reading).ravel()

    readings = range(len(sized.log_sizes))
    return np.exp(
        [best_log_gamma(partial(flat_betas, at), weights, sized.target, objective) for at in readings]
    )


def _why_no_factor(rule: ExistingRule, predictor: Predictor, code: Code, audited: Sequence[float]) -> str:
    """Empty for a rule that was never meant for the type."""
    grid = code.situations.slenderness
    if rule.applies(predictor, predictor.within_range(audited)).any():
        return (
            f"The formula holds in none of the design situations, whose slenderness is {min(grid):g} to "
            f"{max(grid):g}. Add one from its range to situations.slenderness."
        )
    is_own = rule.name in code.formulas and rule.spec.is_for(predictor.evidence.names)
    return "The formula does not hold for this type: it needs a tube's D/t, or another slenderness." * is_own


def _figures(rule: ExistingRule, sized: _Sized, gammas: np.ndarray) -> dict[str, Any]:
    """Those of the rule as it is stated, and the range of its factor over the readings."""
    demands, gamma = sized.curves.demands, float(gammas[0])
    is_reached = math.isfinite(gamma)
    calibrated = sized.betas(math.log(gamma)) if is_reached else np.full(sized.log_sizes[0].shape, np.nan)
    printed = demands.code.printing.rounded(gamma) if is_reached else math.nan
    betas = spread_of(calibrated, demands.weights) | spread_of(
        sized.betas(math.log(rule.gamma_m)), demands.weights, "own_"
    )
    return {
        "gamma_m": gamma,
        "resistance_factor": 1 / gamma,
        **{name: float(beta) for name, beta in betas.items()},
        "beta_range_over_slenderness": float(np.ptp(calibrated @ demands.weights)),
        "printed_gamma_m": printed,
        "printed_resistance_factor": round(1 / printed, 10),
        "resistance_scale": rule.gamma_m / gamma,
        "slenderness_min": sized.slenderness.min(),
        "slenderness_max": sized.slenderness.max(),
        "gamma_m_lowest_reading": gammas.min(),
        "gamma_m_highest_reading": gammas.max(),
        "note": _OF_READINGS * (len(gammas) > 1) if is_reached else "No factor reaches the target.",
    }
