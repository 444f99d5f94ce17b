"""Choose a factor from curves of beta."""

from collections.abc import Callable

import numpy as np

from reliab.design.codes.code_file import Objective
from reliab.design.reliability.integration import GAMMA_RANGE
from reliab.errors import ConvergenceError

# From ln(gamma_m), of any shape, to beta with one more axis, for the design situations.
Betas = Callable[[np.ndarray], np.ndarray]
_HALVINGS = 22


def crossing(
    rising: Callable[[np.ndarray], np.ndarray], shape: tuple[int, ...] = (), halvings: int = _HALVINGS
) -> np.ndarray:
    """The ln(gamma_m) at which each of a batch of functions turns positive; NaN if outside the range."""
    ends = np.log(GAMMA_RANGE)
    low, high = np.full(shape, ends[0]), np.full(shape, ends[1])
    for _ in range(halvings):
        middle = (low + high) / 2
        above = rising(middle) >= 0
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.where((low == ends[0]) | (high == ends[1]), np.nan, high)


def best_log_gamma(
    betas: Betas,
    weights: np.ndarray,
    target: float | np.ndarray,
    objective: Objective,
    shape: tuple[int, ...] = (),
    halvings: int = _HALVINGS,
) -> np.ndarray:
    """Where the weighted penalty on beta's distance from the target is least, for a batch of `shape`."""

    def penalty(beta: np.ndarray) -> np.ndarray:
        shortfall = objective.shortfall_weight if objective.objective == "shortfall" else 1.0
        return np.asarray((np.where(beta < target, shortfall, 1.0) * (beta - target) ** 2) @ weights)

    def past_best(log_gamma: np.ndarray) -> np.ndarray:
        below, above = betas(log_gamma - 1e-4), betas(log_gamma + 1e-4)
        # Far from the target beta is tabled flat, where only its side of the target tells the way.
        past = (penalty(above) > penalty(below)) | (below > target).all(axis=-1)
        if objective.objective == "floor":
            past &= ((below + above) / 2 >= (objective.floor_beta or target)).all(axis=-1)
        return np.where(past, 1.0, -1.0)

    return crossing(past_best, shape, halvings)


def within_reach(log_gamma: np.ndarray | np.floating, subject: str) -> float:
    if np.isnan(log_gamma):
        raise ConvergenceError(
            f"No gamma_m from {GAMMA_RANGE[0]:g} to {GAMMA_RANGE[1]:g} reaches the target for {subject}. "
            "Check the tests' units, the code's loads and any priors that you changed."
        )
    return float(log_gamma)
