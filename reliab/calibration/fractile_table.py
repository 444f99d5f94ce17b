"""The fractiles of many small mixtures at once, by cubics between points of their distribution functions."""

import numpy as np
from scipy.special import ndtr, ndtri

from reliab.calibration.predictive import Components

# In ln R. A piece is halved while its cubic term is above this. Its error is a few per cent of that term.
_MOST_CUBIC_TERM = 0.006
_FAR = 5.5  # the normal score at which twice as much is allowed, as little depends on the far tails
_MOST_HALVINGS = 60


def log_fractile_table(mixtures: Components, u: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """ln R at the normal scores `u`, for a flat batch that is pooled: (members, u). NaN where that fails.

    The first points lie near the rising normal scores `knots`. The table goes on straight beyond the last.
    """
    mean, precision = mixtures.mean[:, 0], 1 / mixtures.std[:, 0]
    centre, spread = mixtures.by_draw()

    def point(y: np.ndarray) -> np.ndarray:
        """ln R, its normal score, and the derivative of the first by the second."""
        side = np.where(y <= centre[:, 0], 1.0, -1.0)  # a probability next to 1 would round
        z = (y[:, None] - mean) * precision
        z *= side[:, None]
        score = ndtri(ndtr(z) @ mixtures.weights)
        density = (np.exp((score[:, None] ** 2 - z * z) / 2) * precision) @ mixtures.weights
        return np.array([y, side * score, 1 / density])

    # The outer points are moved out as far as the widest component asks, since that rules the tail.
    ends = np.where(knots < 0, knots[0], knots[-1])
    lowest = (mean + knots[0] / precision).min(axis=1, keepdims=True)
    highest = (mean + knots[-1] / precision).max(axis=1, keepdims=True)
    stretch = np.maximum((np.where(knots < 0, lowest, highest) - centre) / (ends * spread), 1)
    first = centre + knots * spread * stretch ** ((knots / ends) ** 2)
    points, members = np.stack([point(y) for y in first.T], axis=-1), np.arange(len(mean))

    for _ in range(_MOST_HALVINGS):
        y, scores, slopes = points
        cubic = np.abs(np.diff(scores) * (slopes[:, 1:] + slopes[:, :-1]) - 2 * np.diff(y))
        from_median = np.maximum(np.maximum(-scores[:, 1:], scores[:, :-1]), 0)
        cubic /= 1 + (from_median / _FAR) ** 8
        if not (is_rough := cubic.max(axis=1) > _MOST_CUBIC_TERM).any():
            break
        worst = cubic.argmax(axis=1)
        points = np.dstack([points, point((y[members, worst] + y[members, worst + 1]) / 2)])
        points = np.take_along_axis(points, points[:1].argsort(axis=-1), axis=-1)
    return np.where(is_rough[:, None], np.nan, _between(points, u))


def _between(points: np.ndarray, u: np.ndarray) -> np.ndarray:
    """Hermite's cubic through each member's points."""
    scores = points[1]
    inside = np.clip(u, scores[:, :1], scores[:, -1:])
    piece = (inside[:, :, None] > scores[:, None, 1:-1]).sum(axis=-1)[None]
    (y0, u0, d0), (y1, u1, d1) = (np.take_along_axis(points, end, axis=-1) for end in (piece, piece + 1))
    width = u1 - u0
    chord, t = (y1 - y0) / width, (inside - u0) / width
    within = y0 + width * t * (chord + (1 - t) * ((d0 - chord) * (1 - t) - (d1 - chord) * t))
    return np.asarray(within + (u - inside) * np.where(u < inside, d0, d1))
