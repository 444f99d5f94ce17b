"""Many small least-squares problems at once. SciPy takes one at a time, and a report needs hundreds."""

from collections.abc import Callable

import numpy as np

_ITERATIONS, _DIFFERENCE = 18, 1e-5


def least_squares(
    residuals: Callable[[np.ndarray], np.ndarray], start: np.ndarray, lowest: np.ndarray, highest: np.ndarray
) -> np.ndarray:
    """By Levenberg and Marquardt. Parameters and residuals are on the last axis, and problems on the others.

    Every problem takes the same number of steps, so that its result does not depend on the rest of the batch.
    """
    x, identity = start, np.eye(start.shape[-1])
    misfit, damping = residuals(x), np.full((*x.shape[:-1], 1), 1e-2)
    for _ in range(_ITERATIONS):
        slopes = np.stack([residuals(x + _DIFFERENCE * axis) - misfit for axis in identity], -1) / _DIFFERENCE
        downhill = -np.einsum("...rp,...r->...p", slopes, misfit)
        is_free = ~(((x <= lowest) & (downhill < 0)) | ((x >= highest) & (downhill > 0)))
        curvature = np.einsum("...rp,...rq->...pq", *[slopes * is_free[..., None, :]] * 2)
        curvature += identity * (damping[..., None] * curvature + 1e-9)
        step = np.linalg.solve(curvature, (downhill * is_free)[..., None])[..., 0]
        trial = np.clip(x + step, lowest, highest)
        trial_misfit = residuals(trial)
        is_better = (trial_misfit**2).sum(-1, keepdims=True) < (misfit**2).sum(-1, keepdims=True)
        x, misfit = np.where(is_better, trial, x), np.where(is_better, trial_misfit, misfit)
        damping = np.where(is_better, damping / 8, damping * 8)
    return x
