"""The noise of g: rounding of its inputs or its output, or the scatter that an iterative solver leaves."""

import numpy as np

from reliab.probability.approximation.surface import length
from reliab.probability.arrays import Floats, Mask
from reliab.probability.space import Space

# Less does no harm at the usual step. More is a jump or a staircase, which must not be smoothed away.
_LEAST, _MOST = 2e-12, 0.04
# On so short a line, all that a cubic leaves of a smooth g is rounding.
_SHORT_LINE, _LONG_LINE = 2e-3, 1.0
_COARSE_STEP, _FINE_STEP = 0.5, 3e-5
# Uneven, so that the points do not keep step with a staircase.
_STATIONS = np.array([0.0, 0.083, 0.221, 0.307, 0.463, 0.547, 0.691, 0.769, 0.917, 1.0])
_RESIDUALS = np.linalg.svd(np.vander(_STATIONS, 4))[0][:, 4:].T


def measure_noise(space: Space, u: Floats) -> Floats:
    """The noise near these points in standard deviations, rounded up to a few levels; else 0."""
    # A descent may have stopped on a kink, which would pass for noise.
    u = u + 0.02 * np.cos(np.arange(1.0, len(u) + 1) ** 3)[:, None]
    with np.errstate(all="ignore"):
        coarse = _moved_in_turn(space, u, _COARSE_STEP)
        steepness = length(
            space.joint.gradient_in_u(np.nan_to_num(coarse[1:] - coarse[0], posinf=0, neginf=0))
        )
        steepness /= _COARSE_STEP
        noise = _scatter(space, u, _SHORT_LINE * len(u) ** 0.5) / steepness
        # A short line may lie on one stair.
        stairs = np.flatnonzero(_has_stairs(space, u, coarse))
        if stairs.size:
            on_stairs = _scatter(space.take(stairs), u[:, stairs], _LONG_LINE) / steepness[stairs]
            noise[stairs] = np.fmax(noise[stairs], on_stairs)
        level = 10 ** (np.ceil(2 * np.log10(noise)) / 2)
        return np.where((noise > _LEAST) & (level < _MOST), level, 0.0)


def has_idle_variable(space: Space, alpha: Floats) -> Mask:
    """Whether g did not respond to a variable that it takes, as when that is rounded on its way in."""
    taken = [name in space.limit_state.names for name in space.variables]
    return np.asarray((np.abs(space.joint.gradient_in_z(alpha)[taken]) < 1e-13).any(axis=0))


def _moved_in_turn(space: Space, u: Floats, step: float) -> Floats:
    """g at u, and then with each variable in turn raised by `step`."""
    x = space.joint.neighbours(u, step)
    return space.g_at_x(list(x), x.shape[1:])


def _has_stairs(space: Space, u: Floats, coarse: Floats) -> Mask:
    """Whether g changes with some variable over a long step, but is flat at both ends of it."""
    fine = _moved_in_turn(space, u, _FINE_STEP)
    rises = (fine[1:] == fine[0]) & (coarse[1:] != coarse[0]) & np.isfinite(coarse[1:])
    stairs, likely = np.zeros(u.shape[1], bool), np.flatnonzero(rises.any(axis=0))
    if likely.size:
        further = _moved_in_turn(space.take(likely), u[:, likely], _COARSE_STEP + _FINE_STEP)
        stairs[likely] = (rises[:, likely] & (further[1:] == coarse[1:, likely])).any(axis=0)
    return stairs


def _scatter(space: Space, u: Floats, span: float) -> Floats:
    """The standard deviation of g about a cubic, on a line along which every variable moves."""
    direction = 1 + 0.4 * np.sin(np.arange(1.0, len(u) + 1) ** 2)
    direction[1::2] *= -0.7
    moves = span / np.linalg.norm(direction) * np.outer(direction, _STATIONS)
    g = space.g(u[:, None] + moves[:, :, None])
    return np.asarray(length(_RESIDUALS @ (g - g[0])) / np.sqrt(len(_RESIDUALS)))
