"""The density round the design points, from which importance sampling and the check of FORM draw."""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from reliab.probability.arrays import Floats, Indices

# Part of the samples is spread widely, which bounds the weights where the layer misses the surface.
_WIDE_SHARE = 0.2
# The rest is drawn in towards the surface, as failures thin out fast behind it. This halves the calls.
_DEPTH_STD = 0.5
# Failures scatter as (1 + beta * curvature) ** -0.5. A surface is seldom a paraboloid, so the layer is wider.
_CONVEX_POWER = -0.35
# The least 1 + beta * curvature that is followed. At 0 the scatter would be infinite.
_LEAST_STIFFNESS = 0.3
# The most that the layer rises with the paraboloid, in units of 1 / beta.
_RISE = 1.5


class Curvatures(NamedTuple):
    """Principal curvatures (problems, points, axes), and their axes (problems, points, axes, variables)."""

    curvatures: Floats
    axes: Floats

    @classmethod
    def none(cls, alpha: Floats) -> "Curvatures":
        count, points, size = alpha.shape
        return cls(np.empty((count, points, 0)), np.empty((count, points, 0, size)))


class DesignPointMixture:
    """What is sampled from: at each design point, a layer that follows the surface and a wide Gaussian.

    beta is shaped (problems, points), and alpha (problems, points, variables).
    """

    def __init__(self, beta: Floats, alpha: Floats, measured: Curvatures) -> None:
        (_, self.points, size), self._beta = alpha.shape, beta[:, :, None]
        # Per design point, the normal and then the axes.
        self._frames = np.concatenate([alpha[:, :, None], measured.axes], axis=2)
        # The root favours lesser points, whose regions FORM may underrate.
        shares = np.exp(0.5 * (log_ndtr(-self._beta) - log_ndtr(-self._beta[:, :1])))
        shares /= shares.sum(axis=1, keepdims=True)
        self._bounds = np.cumsum(shares, axis=1)[:, :-1]

        distance = np.maximum(self._beta, 1.0)
        stiffness = np.maximum(1 + distance * measured.curvatures, _LEAST_STIFFNESS)
        self._half_curvatures = (0.5 * (stiffness - 1) / distance)[:, :, None]
        spreads = stiffness ** np.where(stiffness > 1, _CONVEX_POWER, -0.5)
        self._stds = np.concatenate([np.full(distance.shape, _DEPTH_STD), spreads], axis=2)[..., None]
        # Among many variables, a little more variance already moves the samples far out.
        self._wide_variance = 1 + 3 / np.sqrt(size)

        # Weights are in units of exp(-beta^2 / 2), so that their squares cannot underflow.
        log_unit = -0.5 * self._beta[:, :1] ** 2
        self.unit: Floats = np.exp(log_unit.ravel())
        self._layer_constant = log_unit + np.log(shares * (1 - _WIDE_SHARE)) - np.log(self._stds).sum(axis=2)
        self._wide_constant = (
            log_unit + np.log(shares * _WIDE_SHARE) - 0.5 * size * np.log(self._wide_variance)
        )

    def draw(self, generator: np.random.Generator, problems: Indices, samples: int) -> tuple[Floats, Floats]:
        """Points (variables, problems, samples) and their weights. All problems share the random numbers."""
        frames, beta, stds = self._frames[problems], self._beta[problems], self._stds[problems]
        half_curvatures = self._half_curvatures[problems]
        count, points, rows, size = frames.shape
        stacked = frames.reshape(count, points * rows, size)

        noise = generator.standard_normal((size, samples))
        which, widen = generator.random((2, samples))
        in_layer = widen >= _WIDE_SHARE
        noise *= np.where(in_layer, 1.0, np.sqrt(self._wide_variance))
        local = (stacked @ noise).reshape(count, points, rows, samples)
        shifts = (stds - 1) * local
        shifts[:, :, :1] += _depth(beta, half_curvatures @ (stds * local)[:, :, 1:] ** 2)
        shifts *= in_layer
        shifts[:, :, 0] += beta
        if points > 1:
            chosen = (which >= self._bounds[problems]).sum(axis=1, keepdims=True)
            shifts *= (chosen == np.arange(points)[:, None])[:, :, None]
        u = noise + stacked.swapaxes(1, 2) @ shifts.reshape(count, points * rows, samples)

        local = (stacked @ u).reshape(count, points, rows, samples)
        squares, height = local * local, local[:, :, 0].copy()
        with np.errstate(all="ignore"):
            log_wide = (height - 0.5 * beta) * (beta / self._wide_variance) + self._wide_constant[problems]
            log_wide += np.einsum("pin,pin->pn", u, u)[:, None] * (0.5 - 0.5 / self._wide_variance)
            local[:, :, :1] -= beta[..., None] + _depth(beta, half_curvatures @ squares[:, :, 1:])
            log_layer = 0.5 * (squares - (local / stds) ** 2).sum(axis=2) + self._layer_constant[problems]
            weights = 1 / (np.exp(log_layer) + np.exp(log_wide)).sum(axis=1)
        return u.swapaxes(0, 1), weights


def _depth(beta: Floats, rise: Floats) -> Floats:
    """How far the middle of the layer lies behind the tangent plane, where the paraboloid has this rise.

    A great rise is not followed. Either little probability lies there, or the paraboloid is wrong.
    """
    distance = np.maximum(beta, 1.0)[..., None]
    return np.minimum(rise, _RISE / distance)
