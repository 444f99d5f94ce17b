"""Calibrate resistance factors over a code's design situations, with timber's design for comparison."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtri

from reliab.calibration.predictive import CHARACTERISTIC_FRACTILE
from reliab.design.codes.code_file import Objective, Timber
from reliab.design.codes.situations import k_d_by_situation
from reliab.design.factors.factor_search import best_log_gamma, crossing, within_reach
from reliab.design.factors.grouping import Groups, MemberType, groups_for_factors
from reliab.design.reliability.integration import BetaCurves, Demands
from reliab.design.reliability.resistances import Resistances, U


@dataclass(frozen=True)
class DesignCases:
    """The members for which one code's factors are chosen. `targets` and `types` go by type."""

    resistances: Resistances
    curves: BetaCurves
    targets: Mapping[str, float]
    types: Sequence[MemberType]

    def groups(self, objective: Objective) -> Groups:
        return groups_for_factors(self.types, list(self.targets.values()), objective)

    def gammas(self, objective: Objective) -> np.ndarray:
        """The calibrated gamma_m of each type."""
        return calibrated_gammas(self.curves, self.targets, self.groups(objective), objective)


def calibrated_gammas(
    curves: BetaCurves, targets: Mapping[str, float], groups: Groups, objective: Objective
) -> np.ndarray:
    """gamma_m for each type. `curves` is a batch of types by design cases."""
    code = curves.demands.code.name
    log_gammas = best_log_gammas(curves, np.array(list(targets.values())), groups, objective)
    return np.exp(
        [within_reach(value, f"{name} under {code}") for name, value in zip(targets, log_gammas, strict=True)]
    )


def best_log_gammas(
    curves: BetaCurves, targets: np.ndarray, groups: Groups, objective: Objective
) -> np.ndarray:
    """Shaped like `targets`, which have the types on their last axis. NaN where one is out of reach."""
    log_gammas = np.empty(targets.shape)
    for members in groups.stacked():
        pooled = curves[members]
        weights = np.tile(curves.demands.weights, pooled.rows[0].size)
        target = np.repeat(targets[..., members], len(weights) // members.shape[1], axis=-1)
        best = best_log_gamma(partial(_betas, pooled), weights, target, objective, target.shape[:-1])
        log_gammas[..., members] = best[..., None]
    return log_gammas[..., groups.leaders]


def _betas(pooled: BetaCurves, log_gamma: np.ndarray) -> np.ndarray:
    """For each group, the beta of all its types, design cases and situations."""
    return pooled.at_gamma(log_gamma[..., None, None]).reshape(*log_gamma.shape, -1)


def spread_of(betas: np.ndarray, weights: np.ndarray, prefix: str = "") -> dict[str, np.ndarray]:
    """The least, weighted mean and greatest beta over the last two axes: design case and situation."""
    return {
        f"{prefix}beta_min": betas.min(axis=(-2, -1)),
        f"{prefix}beta_mean": (betas @ weights).mean(axis=-1),
        f"{prefix}beta_max": betas.max(axis=(-2, -1)),
    }


def alternatives(curves: BetaCurves, targets: np.ndarray, groups: Groups, gammas: np.ndarray) -> pd.DataFrame:
    """Beside each calibrated factor: its rounded value, and the factors for other aims."""
    demands = curves.demands
    printed = demands.code.printing.each_rounded(gammas)
    table = {
        "resistance_factor_every_situation": np.exp(
            -best_log_gammas(curves, targets, groups, Objective(objective="floor"))
        ),
        "printed_resistance_factor": (1 / printed).round(10),
        "printed_gamma_m": printed,
        **spread_of(curves.at_gamma(np.log(printed)[:, None]), demands.weights, "printed_"),
        "timber_beta": np.full(len(gammas), np.nan),
        "resistance_factor_as_timber": np.full(len(gammas), np.nan),
    }
    if demands.code.timber is not None:
        table["timber_beta"][:] = beta = float(timber_design(demands)[1] @ demands.weights)
        for members in groups.stacked():
            table["resistance_factor_as_timber"][members] = np.exp(-_mean_reaches(curves[members], beta))[
                :, None
            ]
        table["resistance_factor_as_timber"] = table["resistance_factor_as_timber"][groups.leaders]
    return pd.DataFrame(table)


def _mean_reaches(curves: BetaCurves, beta: float) -> np.ndarray:
    weights = np.tile(curves.demands.weights, curves.rows[0].size) / curves.rows[0].size
    return crossing(lambda x: _betas(curves, x) @ weights - beta, (len(curves.rows),))


def timber_log_fractiles(timber: Timber) -> np.ndarray:
    """Of its resistance over the nominal one, which is at the 5 % fractile of its strength."""
    strength, model = (math.log1p(cov**2) for cov in (timber.strength_cov, timber.model_cov))
    median = -ndtri(CHARACTERISTIC_FRACTILE) * math.sqrt(strength) - model / 2
    return np.asarray(median + math.sqrt(strength + model) * U)


def timber_design(demands: Demands, k_d: bool | None = None) -> tuple[float, np.ndarray]:
    """Timber's gamma_m, and its beta in each situation. NaN if the code describes no timber.

    `k_d` is whether the design has that factor; by default as the code says.
    """
    code, timber = demands.code, demands.code.timber
    if timber is None:
        return math.nan, np.full(len(demands.situations), np.nan)
    curves = demands.curves(timber_log_fractiles(timber))
    log_size = np.log(
        curves.required / k_d_by_situation(code, demands.situations, timber.k_d if k_d is None else k_d)
    )
    gamma = timber.gamma_m
    if gamma is None:
        calibrated = crossing(lambda x: curves.at_size(x + log_size) @ demands.weights - timber.beta)
        # That calibration was for the class whose load factor is 1.
        gamma = (
            math.exp(within_reach(calibrated, f"timber under {code.name}")) * code.chosen_target().load_factor
        )
    return gamma, curves.at_size(math.log(gamma) + log_size)
