"""A user's gradient against finite differences."""

import numpy as np

from reliab.probability.approximation.settings import Settings
from reliab.probability.approximation.surface import g_and_gradient, length
from reliab.probability.arrays import Floats, Mask
from reliab.probability.space import Space

_TOLERANCE = 1e-3
# Where the surface seems further off than this, g is so flat that differences prove nothing.
_FLAT = 100.0


def is_gradient_wrong(space: Space, u: Floats, settings: Settings, alpha: Floats | None = None) -> Mask:
    """At these points. Where `alpha` is not NaN it is the normal that a descent ended with, and must hold."""
    g, stated = g_and_gradient(space, u, settings)
    _, measured = g_and_gradient(space.by_differences(), u, settings)
    truncation = settings.long_step**2 if settings.noise else 10 * settings.step
    allowed = _TOLERANCE + truncation + 3 * settings.slope_error(len(u))
    with np.errstate(all="ignore"):
        steepness = length(measured)
        wrong = ~(length(stated - measured) / steepness <= allowed)
        wrong &= np.isfinite(steepness) & (np.abs(g) < _FLAT * steepness)
        if alpha is not None:
            wrong |= ~np.isnan(alpha[0]) & ~(length(measured / steepness + alpha) <= allowed)
    return np.asarray(wrong)
