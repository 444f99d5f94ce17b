"""Today's timber design under a code, which is the yardstick beside the target."""

import math

import numpy as np
from scipy.special import ndtri

from reliab.calibration.predictive import CHARACTERISTIC_FRACTILE
from reliab.columns.codes import gb50005_2017
from reliab.design.codes.code_file import Timber
from reliab.design.factors.factor_search import crossing, within_reach
from reliab.design.reliability.integration import Demands
from reliab.design.reliability.resistances import U


def k_d_by_situation(demands: Demands, applies: bool) -> np.ndarray:
    """GB 50005-2017's factor on the strength: the lowest of those for the load ratio and for each load."""
    if not applies:
        return np.ones(len(demands.situations))
    kind = demands.code.loads.kind
    return np.array(
        [
            min(
                float(gb50005_2017.load_ratio_factor(situation.load_ratio)),
                *(gb50005_2017.GOVERNING_LOAD.get(kind(load), 1.0) for load in situation.loads),
            )
            for situation in demands.situations
        ]
    )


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
    log_size = np.log(curves.required / k_d_by_situation(demands, timber.k_d if k_d is None else k_d))
    gamma = timber.gamma_m
    if gamma is None:
        calibrated = crossing(lambda x: curves.at_size(x + log_size) @ demands.weights - timber.beta)
        # That calibration was for the class whose load factor is 1.
        gamma = (
            math.exp(within_reach(calibrated, f"timber under {code.name}")) * code.chosen_target().load_factor
        )
    return gamma, curves.at_size(math.log(gamma) + log_size)
