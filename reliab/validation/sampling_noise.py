"""Tell a change between two runs from the noise of their sampling."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from reliab.calibration.draws import Draws
from reliab.calibration.predictive import CHARACTERISTIC_FRACTILE, Components

BLOCKS = 8  # stretches of the chains, whose scatter gives the sampling error (the method of batch means)


# Standard errors of a difference. Many results are compared at once, and their errors are estimates.
BEYOND_NOISE = 4.0


CONFLICT_BELOW = 0.05  # either p-value
CONFLICT_DRAWS = 4000  # gives a p-value near that limit to 0.004


def judged(table: pd.DataFrame, change: pd.Series, noise: Any) -> pd.DataFrame:
    """Where the noise is not known, any change is shown."""
    beyond = change.abs() > BEYOND_NOISE * np.nan_to_num(noise) + 1e-9
    return table.assign(change=change, noise=noise, beyond_noise=beyond).reset_index(drop=True)


def blocks(draws: Draws) -> list[Draws]:
    """Stretches of the chains. Results from each scatter root-eight times as much as that from all."""
    edges = np.linspace(0, len(draws), BLOCKS + 1).astype(int)
    return [draws.part(slice(start, stop)) for start, stop in itertools.pairwise(edges)]


def characteristic(components: Components) -> tuple[np.ndarray, np.ndarray]:
    """With its relative standard error: that of the share of R below it, over R's density there."""
    fractile = np.asarray(components.variable().ppf(CHARACTERISTIC_FRACTILE))
    z = (np.log(fractile)[..., None, None] - components.mean) / components.std
    below = np.array(
        [
            part.mean(axis=-1)
            for part in np.array_split((ndtr(z) * components.weights).sum(axis=-1), BLOCKS, axis=-1)
        ]
    )
    density = (
        (np.exp(-(z**2) / 2) / components.std / np.sqrt(2 * np.pi) * components.weights)
        .sum(axis=-1)
        .mean(axis=-1)
    )
    return fractile, below.std(axis=0, ddof=1) / np.sqrt(BLOCKS) / density


def verdict(observed: np.ndarray, simulated: np.ndarray) -> tuple[float, float, float, str]:
    """Added tests over their prediction, the p-values of their level and scatter, and what those mean.

    The arrays have the logs of test over median, as draws by tests.
    """
    excess = observed.mean(axis=1) - simulated.mean(axis=1)
    p_level = min(2 * float(min(np.mean(excess > 0), np.mean(excess < 0))), 1.0)
    p_scatter = float(np.mean(simulated.var(axis=1) >= observed.var(axis=1)))
    word = "conflict" if min(p_level, p_scatter) < CONFLICT_BELOW else "consistent"
    return float(np.exp(np.median(excess))), p_level, p_scatter, word
