"""What another seed of the sampler would do to a factor, by the method of batch means.

Each stretch of the chains gives a slightly different failure probability. That is put as a change of ln R,
which the curves of beta read as a change of size, so that no curve is integrated again.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.special import ndtr, ndtri

from reliab.calibration.predictive import CHARACTERISTIC_FRACTILE
from reliab.design.reliability.integration import Demands
from reliab.design.reliability.resistances import U

STRETCHES = 24  # an error from so many is good to about a sixth, and each is far longer than a chain's memory
# Stated errors, within which a factor is marked. That is two true ones, since a sample from a long tail
# usually scatters less than the tail does.
NEAR_A_STEP = 2.5
_NEWTON_STEPS = 3  # beta is nearly straight in ln R, and an error needs no exact root
_DIFFERENCE_STEP = 0.02  # in ln R
_TABLED_STDS = 12
_LOG_SIZES = np.linspace(-2.5, 2.5, 51)  # about that which reaches the target

# From the means of ln R, (types, design cases, draws), to the chance of falling short in each draw.
Chances = Callable[[np.ndarray], np.ndarray]


class OtherSeeds(NamedTuple):
    """Changes of ln R, (stretches, types, design cases), that scatter as those between seeds do."""

    at_design: np.ndarray
    at_characteristic: np.ndarray

    @classmethod
    def of(cls, mean: np.ndarray, std: np.ndarray, demands: Demands, targets: np.ndarray) -> Self:
        """`mean` and `std` of ln R are (types, design cases, draws), with the draws in the chains' order."""
        mean, beta = mean - mean.mean(axis=-1, keepdims=True), -ndtri(CHARACTERISTIC_FRACTILE)
        above_fractile = mean + beta * std.mean(axis=-1, keepdims=True)
        return cls(
            _changes(_under_the_loads(std, demands, float(targets.mean())), mean, targets[:, None]),
            _changes(lambda log_r: ndtr(-log_r / std), above_fractile, beta),
        )


def standard_error(by_seed: np.ndarray) -> np.ndarray:
    return np.asarray(np.std(by_seed, axis=0, ddof=1))


def _under_the_loads(std: np.ndarray, demands: Demands, target: float) -> Chances:
    """The mean over the situations, each sized so that a usual draw with a mean of 0 reaches the target."""
    log_stds = np.linspace(np.log(std.min()), np.log(std.max()) + 1e-6, _TABLED_STDS)
    row = (np.log(std) - log_stds[0]) / (log_stds[1] - log_stds[0])
    curves = demands.curves(np.exp(log_stds)[:, None] * U)
    usual = np.maximum.accumulate(curves[round(float(row.mean()))].at_size(demands.log_sizes[:, None]))
    at_target = np.array([np.interp(target, rising, demands.log_sizes) for rising in usual.T])
    betas = -ndtri(ndtr(-curves.at_size(at_target + _LOG_SIZES[:, None, None])) @ demands.weights)

    def chances(mean: np.ndarray) -> np.ndarray:
        size = (mean - _LOG_SIZES[0]) / (_LOG_SIZES[1] - _LOG_SIZES[0])
        return np.asarray(ndtr(-map_coordinates(betas, [size, row], order=1, mode="nearest")))

    return chances


def _changes(chances: Chances, mean: np.ndarray, target: np.ndarray | float) -> np.ndarray:
    """Where all draws together have that beta: the excess chance of each stretch, over its slope in ln R."""

    def beta_of(by_draw: np.ndarray) -> np.ndarray:
        return np.asarray(-ndtri(by_draw.mean(axis=-1)))

    gain = np.zeros(mean.shape[:-1])
    for _ in range(_NEWTON_STEPS):
        by_draw = chances(mean + gain[..., None])
        beta = beta_of(by_draw)
        slope = (
            np.maximum(beta_of(chances(mean + gain[..., None] + _DIFFERENCE_STEP)) - beta, 1e-3)
            / _DIFFERENCE_STEP
        )
        gain = gain + np.clip((target - beta) / slope, -1, 1)
    stretches = np.array_split(by_draw, min(STRETCHES, by_draw.shape[-1]), axis=-1)
    excess = np.array([stretch.mean(axis=-1) for stretch in stretches]) - by_draw.mean(axis=-1)
    density = slope * np.exp(-(beta**2) / 2) / np.sqrt(2 * np.pi)
    return np.asarray(-excess / density / np.sqrt(len(stretches)))
