"""The gamma family."""

from functools import lru_cache

import numpy as np
from scipy.special import gammainc, gammaincc, gammainccinv, gammaincinv, gammaln, xlogy

from reliab.probability.arrays import Floats
from reliab.probability.roots import increasing_root
from reliab.probability.variables.family import Family
from reliab.probability.variables.piecewise import Piecewise
from reliab.probability.variables.tails import from_nearer_tail, u_from_tails, unit_exponential

# Above this shape SciPy's lower tail goes wrong, by 0.1 in u at 1e8, and a series is exact to rounding.
_NEARLY_NORMAL = 3e5
_WORTH_A_TABLE = 2000  # values, which take about as long as the table does to make


class Gamma(Family):
    """A gamma variable, as for sustained imposed load. A c.o.v. of 1 makes it exponential.

    Parameters
    ----------
    mean, std, cov : array_like, optional
        The mean, with the standard deviation or the coefficient of variation. Arrays make a batch.
    **native : array_like
        Or `shape` and `scale`, whose product is the mean.

    Raises
    ------
    InputError
        If it is not stated in exactly one way, or a value is outside its range.
    """

    native = ("shape", "scale")
    positive_only = True

    def from_u(self, u: Floats) -> Floats:
        shape, scale = self._pair()
        if (shape == 1).all():
            # The exponential is common, and thirty times faster in closed form.
            return scale * shape * unit_exponential(-u)
        if shape.size == 1 and shape <= _NEARLY_NORMAL and np.size(u) >= _WORTH_A_TABLE:
            return scale * np.ones_like(shape) * np.exp(_log_reduced(shape.item())(u)[0])
        reduced = _reduced(u, np.minimum(shape, _NEARLY_NORMAL))
        if (large := shape > _NEARLY_NORMAL).any():
            reduced = np.where(large & np.isfinite(u), _series(shape, np.clip(u, -100, 100)), reduced)
        return scale * reduced

    def _with_neighbour(self, u: Floats, step: float) -> tuple[Floats, Floats]:
        shape, scale = self._pair()
        if (shape > _NEARLY_NORMAL).any():  # the density's terms would cancel
            return super()._with_neighbour(u, step)
        x = self.from_u(u)
        log_density = xlogy(shape - 1, x / scale) - x / scale - gammaln(shape)
        return x, x + step * scale / np.sqrt(2 * np.pi) * np.exp(-0.5 * u * u - log_density)

    def to_u(self, x: Floats) -> Floats:
        shape, scale = self._pair()
        reduced = np.maximum(x, 0.0) / scale
        u = u_from_tails(gammainc(shape, reduced), gammaincc(shape, reduced))
        if (large := shape > _NEARLY_NORMAL).any():
            reach = np.array(100.0)
            u = np.where(large, increasing_root(lambda v: _series(shape, v) - reduced, -reach, reach), u)
        return u

    def _from_moments(self, mean: Floats, std: Floats) -> tuple[Floats, Floats]:
        return (mean / std) ** 2, std * (std / mean)

    def _moments(self) -> tuple[Floats, Floats]:
        shape, scale = self._pair()
        return shape * scale, np.sqrt(shape) * scale


def _reduced(u: Floats, shape: Floats) -> Floats:
    """x over the scale."""
    return from_nearer_tail(gammaincinv, gammainccinv, u, shape)


@lru_cache(64)
def _log_reduced(shape: float) -> Piecewise:
    return Piecewise(lambda u: np.log(_reduced(u, np.array(shape))), reach=8)


def _series(shape: Floats, u: Floats) -> Floats:
    """The Cornish-Fisher expansion of the fractile."""
    root = np.sqrt(shape)
    fourth = (9 * u**5 + 256 * u**3 - 433 * u) / 38880
    third = fourth / root - (3 * u**4 + 7 * u**2 - 16) / 810
    return np.asarray(shape + u * root + (u**2 - 1) / 3 + ((u**3 - 7 * u) / 36 + third / root) / root)
