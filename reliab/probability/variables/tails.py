"""Between u and a pair of tail functions, always through the tail whose probability is the smaller."""

from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from reliab.probability.arrays import Floats


def from_nearer_tail(
    lower: Callable[..., Floats], upper: Callable[..., Floats], u: Floats, *parameters: Floats
) -> Floats:
    """`lower(*parameters, p)` and `upper(*parameters, p)` invert the two tail probabilities."""
    u = np.broadcast_to(u, np.broadcast_shapes(np.shape(u), *(value.shape for value in parameters)))
    x: Floats = np.full(u.shape, np.nan)
    for inverse, side in ((lower, u <= 0), (upper, u > 0)):
        if side.any():
            chosen = (np.broadcast_to(value, u.shape)[side] if value.ndim else value for value in parameters)
            x[side] = inverse(*chosen, ndtr(-np.abs(u[side])))
    return x


def u_from_tails(below: Floats, above: Floats) -> Floats:
    return np.asarray(np.where(below < above, ndtri(below), -ndtri(above)))


def u_from_log_tails(below: Floats, above: Floats) -> Floats:
    return np.asarray(np.where(below < above, 1.0, -1.0) * ndtri_exp(np.minimum(below, above)))


def unit_exponential(u: Floats) -> Floats:
    """-ln Phi(u). log_ndtr is twice as slow, so it serves only where the short way loses digits."""
    u = np.asarray(u)
    values: Floats = np.asarray(-np.log1p(-ndtr(-np.maximum(u, -2.0))))
    low = u < -2.0
    if low.any():
        values[low] = -log_ndtr(u[low])
    return values
