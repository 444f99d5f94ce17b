"""An expensive smooth function at many points, from its values at some of them."""

from collections.abc import Callable

import numpy as np

# A direction in which the points spread less than this share of the most is flat.
_ENOUGH_OF_THE_SPREAD = 1e-4
_MOST_KNOTS = 1024  # the equations of more would cost more than they save


def farthest_first(points: np.ndarray, most: int) -> np.ndarray:
    """The places of up to `most` distinct points, each as far as can be from those before it."""
    distances, places = ((points - points.mean(axis=0)) ** 2).sum(axis=1), list[int]()
    while len(places) < most and (not places or distances.max() > 0):
        places.append(int(distances.argmax()))
        from_last = ((points - points[places[-1]]) ** 2).sum(axis=1)
        distances = np.minimum(distances, from_last) if len(places) > 1 else from_last
    return np.array(places)


def interpolated(
    function: Callable[[np.ndarray], np.ndarray], points: np.ndarray, tolerance: float, first: int
) -> np.ndarray:
    """`function` gives a value for each of some places among the `points`, which are rows of coordinates.

    It is called at the `first` so many, and then at half as many more each time, always those that lie
    farthest from the others. That ends when the values before had predicted the new ones within `tolerance`.
    """
    values, known = np.empty(len(points)), np.zeros(len(points), bool)
    if len(points) > 2 * first:
        from scipy.interpolate import RBFInterpolator

        points = _main_coordinates(points)
        order = farthest_first(points, min(len(points) // 2, _MOST_KNOTS))
        count, spline = 0, None
        while (end := max(first, count * 3 // 2)) <= len(order):
            new, count = order[count:end], end
            values[new], known[new] = function(new), True
            is_met = spline is not None and np.abs(spline(points[new]) - values[new]).max() <= tolerance
            try:
                spline = RBFInterpolator(points[known], values[known], kernel="cubic")
            except (np.linalg.LinAlgError, ValueError):  # too few points for their coordinates
                spline = None
            if is_met and spline is not None:
                return np.where(known, values, spline(points))
    values[~known] = function(np.flatnonzero(~known))
    return values


def _main_coordinates(points: np.ndarray) -> np.ndarray:
    """Without the flat directions, along which a spline's equations would be singular."""
    centred = points - points.mean(axis=0)
    squares, vectors = np.linalg.eigh(centred.T @ centred)
    return np.asarray(centred @ vectors[:, squares >= _ENOUGH_OF_THE_SPREAD**2 * squares[-1]])
