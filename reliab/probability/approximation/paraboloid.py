"""The paraboloid that fits the surface at a design point. Problems come first in every array."""

from typing import NamedTuple

import numpy as np

from reliab.probability.approximation.surface import Surface
from reliab.probability.arrays import Floats

# Failures scatter about so many of their own standard deviations along the surface.
_REACH = 1.5


class Paraboloid(NamedTuple):
    """`curvatures` ascend, and are NaN where g is rough. `axes` holds their directions as columns."""

    curvatures: Floats
    axes: Floats
    steepness: Floats
    # g at the point where the differences were taken.
    centre: Floats


def g_around(surface: Surface, points: Floats) -> Floats:
    """g at points shaped (problems, variables, any)."""
    return surface.g(np.moveaxis(points, 0, -1)).T


def fit_paraboloid(
    surface: Surface, beta: Floats, alpha: Floats, along: float | Floats, across: float | Floats
) -> Paraboloid:
    """By second differences `along` the surface, and a first difference `across` it."""
    count, size = alpha.shape
    normal, along, across = alpha[:, :, None], np.reshape(along, (-1, 1)), np.reshape(across, (-1, 1))
    tangents = np.linalg.qr(normal, mode="complete")[0][:, :, 1:]
    i, j = np.triu_indices(size - 1)
    moves = np.concatenate(
        [across[:, None] * normal, along[:, None] * (tangents[:, :, i] + tangents[:, :, j])], axis=2
    )
    offsets = np.concatenate([0 * normal, moves, -moves], axis=2)
    g = g_around(surface, beta[:, None, None] * normal + offsets)
    centre, (forward, backward) = g[:, :1], np.split(g[:, 1:], 2, axis=1)
    with np.errstate(all="ignore"):
        steepness = (backward[:, :1] - forward[:, :1]) / (2 * across)
        # Along t_i + t_j the second difference is H_ii + 2 H_ij + H_jj.
        second = (forward + backward - 2 * centre)[:, 1:] / steepness / along**2
        diagonal = second[:, i == j] / 4
        hessian = np.zeros((count, size - 1, size - 1))
        hessian[:, j, i] = (second - diagonal[:, i] - diagonal[:, j]) / 2
    rough = ~(np.isfinite(hessian).all(axis=(1, 2)) & np.isfinite(steepness[:, 0]))
    curvatures, axes = np.linalg.eigh(np.where(rough[:, None, None], 0.0, hessian))
    return Paraboloid(
        np.where(rough[:, None], np.nan, curvatures), tangents @ axes, steepness[:, 0], centre[:, 0]
    )


def spacing_for(noise: float | Floats) -> Floats:
    """Of the second differences of a noisy g."""
    return np.asarray(np.minimum(3 * noise**0.25, 0.8))


def felt_curvatures(surface: Surface, beta: Floats, alpha: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """The principal axes, and the curvature along each over the distance that failures scatter.

    A curvature is 0 where the differences of g do not show it.
    """
    along = np.maximum(spacing_for(noise), 0.02)
    # On the safe side, clear of any kink on the surface.
    fit = fit_paraboloid(surface, beta - along, alpha, along, 0.5 * along)
    stiffness = 1 + beta[:, None] * np.nan_to_num(fit.curvatures)
    reach = np.maximum(_REACH / np.sqrt(np.maximum(stiffness, 1.0)), along[:, None])
    point, moves = ((beta - along)[:, None] * alpha)[:, :, None], fit.axes * reach[:, None]
    forward, backward = np.split(
        g_around(surface, point + np.concatenate([moves, -moves], axis=2)), 2, axis=1
    )
    with np.errstate(all="ignore"):
        curvatures = (forward + backward - 2 * fit.centre[:, None]) / (fit.steepness[:, None] * reach**2)
        # Otherwise g jumps there, or this is the slope of another member of a system.
        is_surface = np.abs(fit.centre / (fit.steepness * along) - 1) < 0.5
    return np.where(is_surface[:, None] & np.isfinite(curvatures), curvatures, 0.0), fit.axes
