"""Importance sampling of a design limit state, conditional on the loads.

Only the loads are sampled. Each sample contributes the probability that the resistance is below it, from
the resistance's own distribution, so one set of samples serves every type and slenderness, and the heavy
lower tail adds no noise.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from reliab.design.reliability.column_limit_state import Variables, load_effect
from reliab.design.reliability.resistances import U
from reliab.probability import Variable

# The mean and s.d. of each standard normal proposal: towards failure, and wider, which bounds the weights.
_PROPOSALS = {"Q": (1.0, 1.7), "Q2": (0.5, 1.7), "duration": (-0.5, 1.2)}
_OTHERS = (0.4, 1.2)
_BIN = 0.004  # in ln(demand)


def sampled_betas(
    variables: Variables,
    log_fractiles: np.ndarray,
    size: np.ndarray,
    nominal: np.ndarray,
    samples: int,
    seed: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Beta, and the c.o.v. of pf, for each row of `log_fractiles` with its size and nominal variable load."""
    random, log_weights, x = np.random.default_rng(seed), np.zeros(samples), dict[str, np.ndarray]()
    for name, variable in variables.items():
        if not isinstance(variable, Variable):
            x[name] = np.asarray(variable)
        else:
            (mean, std), noise = _PROPOSALS.get(name, _OTHERS), random.standard_normal(samples)
            u = mean + std * noise
            log_weights += (noise**2 - u**2) / 2 + np.log(std)
            x[name] = variable.from_u(u)
    weights, moments = np.exp(log_weights), np.empty((2, len(size)))
    for value in np.unique(nominal):
        demand = np.maximum(load_effect(**x, nominal=value) / x["duration"], 1e-3)
        bins = np.round(np.log(demand) / _BIN).astype(int)
        sums = np.array([np.bincount(bins - bins.min(), weights**power) for power in (1, 2)]) / samples
        filled = np.flatnonzero(sums[0])
        sums, log_demand = sums[:, filled], (filled + bins.min()) * _BIN
        for row in np.flatnonzero(nominal == value):
            below = ndtr(np.interp(log_demand - np.log(size[row]), log_fractiles[row], U))
            moments[:, row] = sums[0] @ below, sums[1] @ below**2
    pf, second = moments
    return -ndtri(pf), np.sqrt(np.maximum(second / pf**2 - 1, 0) / samples)
