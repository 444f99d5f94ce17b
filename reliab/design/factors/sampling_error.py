"""What another seed of the sampler would do to a factor, by the method of batch means.

Each stretch of the chains moves a resistance a little. That is put as a change of ln R, which the curves of
beta read as a change of size, so that no curve is integrated again.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtr, ndtri

from reliab.calibration.predictive import CHARACTERISTIC_FRACTILE
from reliab.design.reliability.integration import Demands
from reliab.design.reliability.resistances import U

STRETCHES = 24  # an error from so many is good to about a sixth, and each is far longer than a chain's memory
NEAR_A_STEP = 2.0  # standard errors, within which a factor is marked: 19 seeds in 20 stay inside
_NEWTON_STEPS = 4  # from the normal distribution's fractile; an error needs no exact one
_NEARLY_EXACT = 0.05  # the s.d. of a resistance whose beta shows the scatter of the demand alone
_LOG_GAMMAS = np.linspace(-1.5, 2.5, 81)
_LOADS_SHARE = 0.7  # of beta at the design point: the sensitivity factor that EN 1990 gives the loads
_SHARES_OF_DEMANDS = (0.25, 0.75)  # two demands stand for all situations


class OtherSeeds(NamedTuple):
    """Changes of ln R, (stretches, types, design cases), that scatter as those between seeds do."""

    at_design: np.ndarray
    at_characteristic: np.ndarray

    @classmethod
    def of(cls, mean: np.ndarray, std: np.ndarray, demands: Demands, targets: np.ndarray) -> Self:
        """`mean` and `std` of ln R are (types, design cases, draws), with the draws in the chains' order."""
        demand_sds = _demand_log_sds(demands, float(targets.mean()))
        # A situation counts in a least-squares factor as the square of beta's slope in it.
        weights = demands.weights / (demand_sds**2 + np.mean(std**2))
        nodes = np.quantile(demand_sds, _SHARES_OF_DEMANDS, weights=weights, method="inverted_cdf")
        return cls(
            np.mean([_changes(mean, np.hypot(std, sd), -targets[:, None]) for sd in nodes], axis=0),
            _changes(mean, std, ndtri(CHARACTERISTIC_FRACTILE)),
        )


def standard_error(by_seed: np.ndarray) -> np.ndarray:
    return np.asarray(np.std(by_seed, axis=0, ddof=1))


def _demand_log_sds(demands: Demands, target: float) -> np.ndarray:
    """Of the lognormal demand that has the same slope of beta at the design point, for each situation."""
    betas = demands.curves(_NEARLY_EXACT * U).at_gamma(_LOG_GAMMAS[:, None])[:, 0]
    ends = _LOADS_SHARE * target + np.array([-0.5, 0.5])
    return np.array(
        [np.ptp(np.interp(ends, rising, _LOG_GAMMAS)) for rising in np.maximum.accumulate(betas).T]
    )


def _changes(mean: np.ndarray, std: np.ndarray, u: np.ndarray | float) -> np.ndarray:
    """Of the fractile at Phi(u) of a mixture of normals: the excess share below it, over the density."""
    fractile = mean.mean(axis=-1) + u * np.sqrt((std**2).mean(axis=-1) + mean.var(axis=-1))
    for _ in range(_NEWTON_STEPS):
        z = (fractile[..., None] - mean) / std
        below, density = ndtr(z), (np.exp(-(z**2) / 2) / std).mean(axis=-1) / np.sqrt(2 * np.pi)
        share = below.mean(axis=-1)
        fractile = fractile + (np.log(ndtr(u)) - np.log(share)) * share / density
    stretches = np.array_split(below, min(STRETCHES, below.shape[-1]), axis=-1)
    shares = np.array([stretch.mean(axis=-1) for stretch in stretches])
    return np.asarray((share - shares) / density / np.sqrt(len(shares)))
