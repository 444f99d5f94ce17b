"""The objectives of a calibration, and the search for one factor on curves of beta."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.optimize.elementwise import find_root

from reliab.design.codes.code_file import Objective
from reliab.design.reliability.integration import GAMMA_RANGE
from reliab.errors import ConvergenceError, InputError
from reliab.settings import validate

# From ln(gamma_m), of any shape, to beta with one more axis, for the design situations.
Betas = Callable[[np.ndarray], np.ndarray]
_TOLERANCE = 1e-6  # in ln(gamma_m)
_DIFFERENCE_STEP = 1e-4  # in ln(gamma_m), for the derivative of the penalty


def stated_objective(objective: str, shortfall_weight: float | None, floor_beta: float | None) -> Objective:
    """From the arguments of a public function."""
    stated = {"objective": objective, "shortfall_weight": shortfall_weight, "floor_beta": floor_beta}
    checked = validate(Objective, {k: v for k, v in stated.items() if v is not None}, "the arguments")
    if shortfall_weight is not None and checked.objective != "shortfall":
        raise InputError('shortfall_weight has no effect unless objective = "shortfall".')
    return checked


def penalty(
    beta: np.ndarray, weights: np.ndarray, target: float | np.ndarray, objective: Objective
) -> np.ndarray:
    """The weighted squared distance of beta from the target, over the last axis."""
    shortfall_weight = objective.shortfall_weight if objective.objective == "shortfall" else 1.0
    return np.asarray((np.where(beta < target, shortfall_weight, 1.0) * (beta - target) ** 2) @ weights)


def above_floor(beta: np.ndarray, target: float | np.ndarray, objective: Objective) -> np.ndarray:
    """What the objective "floor" keeps from being negative."""
    return np.asarray(beta - (objective.floor_beta or target))


def crossing(rising: Callable[[np.ndarray], np.ndarray], shape: tuple[int, ...] = ()) -> np.ndarray:
    """The ln(gamma_m) at which each of a batch of functions turns positive; NaN if outside the range."""
    ends = np.log(GAMMA_RANGE)
    if not shape:  # for one equation, brentq is far quicker than find_root
        is_bracketed = rising(ends[0]) < 0 < rising(ends[1])
        return np.asarray(brentq(rising, *ends, xtol=_TOLERANCE) if is_bracketed else np.nan)
    log_gammas = np.zeros(math.prod(shape))

    def of_unsolved(log_gamma: np.ndarray, places: np.ndarray) -> np.ndarray:
        # SciPy drops the members that are solved, but `rising` takes the whole batch.
        log_gammas[places] = log_gamma
        return np.asarray(np.ravel(rising(log_gammas.reshape(shape)))[places])

    places = np.arange(log_gammas.size)
    root = find_root(of_unsolved, tuple(ends), args=(places,), tolerances={"xatol": _TOLERANCE})
    return np.where(root.success, root.x, np.nan).reshape(shape)


def best_log_gamma(
    betas: Betas,
    weights: np.ndarray,
    target: float | np.ndarray,
    objective: Objective,
    shape: tuple[int, ...] = (),
) -> np.ndarray:
    """Where the weighted penalty on beta's distance from the target is least, for a batch of `shape`."""

    def past_best(log_gamma: np.ndarray) -> np.ndarray:
        """Positive above the best factor, and negative below it."""
        below, above = betas(log_gamma - _DIFFERENCE_STEP), betas(log_gamma + _DIFFERENCE_STEP)
        beta = (below + above) / 2
        rise = penalty(above, weights, target, objective) - penalty(below, weights, target, objective)
        derivative = rise / (2 * _DIFFERENCE_STEP)
        # Far from the target beta is tabled flat, where only its side of the target tells the way.
        is_on_one_side = (beta > target).all(axis=-1) | (beta < target).all(axis=-1)
        past = np.where(is_on_one_side, (beta - target) @ weights, derivative)
        if objective.objective == "floor":
            past = np.minimum(past, above_floor(beta, target, objective).min(axis=-1))
        return np.asarray(past)

    return crossing(past_best, shape)


def within_reach(log_gamma: np.ndarray | np.floating, subject: str) -> float:
    if np.isnan(log_gamma):
        raise ConvergenceError(
            f"No gamma_m from {GAMMA_RANGE[0]:g} to {GAMMA_RANGE[1]:g} reaches the target for {subject}. "
            "Check the tests' units, the code's loads and any priors that you changed."
        )
    return float(log_gamma)
