"""A user's gradient of g."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from reliab.errors import InputError
from reliab.probability.arrays import Floats
from reliab.probability.evaluation.limit_state import LimitState, argument_names
from reliab.probability.evaluation.points import Points
from reliab.probability.evaluation.spot_checks import FEW_POINTS


def derivatives(
    limit_state: LimitState, random: list[str], points: Points, g: Floats, try_arrays: bool
) -> Floats:
    """dg/dx, with a row per random variable. It is NaN where g is not finite."""
    assert limit_state.gradient is not None
    names = argument_names(limit_state.gradient, points.arguments, "gradient")
    gradient = LimitState(limit_state.gradient, names)
    if try_arrays and points.size > FEW_POINTS:
        with suppress(Exception):  # single points will show whether that was a fault
            rows = _in_order(gradient.function(**gradient.copied(points)), random, limit_state, points)
            return np.array([np.broadcast_to(row, points.size) for row in rows], float)
    by_x = np.full((len(random), points.size), np.nan)
    finite = np.flatnonzero(np.isfinite(g))
    for column, row in zip(finite, points.subset(finite).rows(names), strict=True):
        returned = gradient.function(**dict(zip(names, row, strict=True)))
        try:
            by_x[:, column] = [np.asarray(x).item() for x in _in_order(returned, random, limit_state, points)]
        except InputError:
            raise
        except (TypeError, ValueError):
            raise InputError(f"the gradient must return one number per variable; got {returned!r}") from None
    return by_x


def _in_order(returned: Any, random: list[str], limit_state: LimitState, points: Points) -> list[Any]:
    if not isinstance(returned, Mapping):
        # A vector holds the constants too, and so may its gradient.
        order = random if len(returned) == len(random) else list(limit_state.names)
        if len(returned) != len(order):
            raise InputError(f"the gradient returned {len(returned)} values for {', '.join(random)}")
        returned = dict(zip(order, returned, strict=True))
    unknown = [name for name in returned if name not in points.arguments]
    missing = [name for name in random if name in limit_state.names and name not in returned]
    if unknown or missing:
        fault = f"has the unknown name {unknown[0]!r}" if unknown else f"lacks {missing[0]}"
        raise InputError(f"the gradient {fault}; the random variables are {', '.join(random)}")
    return [returned.get(name, 0.0) for name in random]
