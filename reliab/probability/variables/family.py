"""The three ways to state a two-parameter family, and the normal, lognormal and gamma families."""

from abc import abstractmethod
from functools import lru_cache
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, gammaincc, gammainccinv, gammaincinv, gammaln, log_ndtr, ndtri, xlogy

from reliab.errors import InputError
from reliab.probability.arrays import (
    Batched,
    Floats,
    common_shape,
    finite,
    numbers,
    positive,
    require,
)
from reliab.probability.roots import increasing_root
from reliab.probability.variables.base import Variable, from_nearer_tail, u_from_tails
from reliab.probability.variables.partly_constant import partly_constant
from reliab.probability.variables.predictive import Predictive, checked_sample
from reliab.probability.variables.table import FractileTable

# Above this shape SciPy's lower tail goes wrong, by 0.1 in u at 1e8, and a series is exact to rounding.
_NEARLY_NORMAL = 3e5
_WORTH_A_TABLE = 2000  # values, which take about as long as the table does to make


class Family(Variable):
    """Stated by `mean` with `std` or `cov`, by `from_fractile`, or by its native parameters."""

    native: ClassVar[tuple[str, str]]
    # Native parameters that may be zero or negative.
    signed: ClassVar[tuple[str, ...]] = ()
    positive_only: ClassVar[bool] = False

    def __new__(
        cls,
        *_: Any,
        mean: ArrayLike | None = None,
        std: ArrayLike | None = None,
        cov: ArrayLike | None = None,
        **native: Any,
    ) -> Self:
        """A batch in which some members have no scatter is a `PartlyConstant`."""
        name, spread = ("cov", cov) if std is None else ("std", std)
        if mean is None or spread is None or isinstance(spread, float | int):
            return super().__new__(cls)
        values = numbers(f"{cls.__name__}: {name}", spread)
        if values.all() or not values.ndim:
            return super().__new__(cls)
        stated = {"mean": mean, "std": std, "cov": cov, **native}
        return partly_constant(cls, name, stated)  # type: ignore[return-value]

    def __init__(
        self,
        *,
        mean: ArrayLike | None = None,
        std: ArrayLike | None = None,
        cov: ArrayLike | None = None,
        **native: ArrayLike,
    ) -> None:
        super().__init__(self._resolve(mean, std, cov, native))

    @classmethod
    def from_fractile(cls, value: ArrayLike, *, p: ArrayLike, cov: ArrayLike) -> Self:
        """The variable that has a given fractile and coefficient of variation.

        Parameters
        ----------
        value : array_like
            The fractile, such as a characteristic value.
        p : array_like
            The probability of staying below it.
        cov : array_like
            The coefficient of variation.

        Returns
        -------
        Variable
            Of this family.

        Raises
        ------
        InputError
            If no variable of the family has them.

        Examples
        --------
        >>> import reliab
        >>> strength = reliab.Normal.from_fractile(83.55, p=0.05, cov=0.1)  # 1.645 s.d. below the mean
        >>> print(f"{strength.mean:.1f}")
        100.0
        """
        fractile, probability = finite("the fractile", value), finite("p", p)
        require((probability > 0) & (probability < 1), "p must lie strictly between 0 and 1", probability)
        require(fractile != 0, "a fractile of zero fixes no scale", fractile)
        unit_mean = np.sign(fractile)
        ratio = fractile / cls(mean=unit_mean, cov=cov).from_u(ndtri(probability))
        require(ratio > 0, "at this c.o.v. the fractile and the mean would differ in sign", cov)
        return cls(mean=unit_mean * ratio, cov=cov)

    @property
    def parameters(self) -> dict[str, Batched]:
        """The native parameters."""
        return {name: value.copy()[()] for name, value in self._parameters.items()}

    def with_moments(self, mean: Floats, std: Floats) -> Self:
        """A variable of the same family and bounds.

        Parameters
        ----------
        mean, std : ndarray
            Its mean and standard deviation.

        Returns
        -------
        Variable
        """
        return type(self)(mean=mean, std=std)

    @abstractmethod
    def _from_moments(self, mean: Floats, std: Floats) -> tuple[Floats, Floats]:
        """The native parameters, in the order of `native`."""

    def _resolve(
        self,
        mean: ArrayLike | None,
        std: ArrayLike | None,
        cov: ArrayLike | None,
        native: dict[str, ArrayLike],
    ) -> dict[str, Floats]:
        family = type(self).__name__
        moments = {"mean": mean, "std": std, "cov": cov}
        given = {name for name, value in moments.items() if value is not None} | set(native)
        if given == set(self.native):
            return {
                name: (finite if name in self.signed else positive)(f"{family}: {name}", native[name])
                for name in self.native
            }
        spread = cov if std is None else std
        if mean is None or spread is None or len(given) != 2:
            raise InputError(
                f"{family} takes mean= with std= or cov=, or {self.native[0]}= with {self.native[1]}=; "
                f"got {', '.join(sorted(given)) or 'nothing'}"
            )
        spread_name = "cov" if std is None else "std"
        centre = (positive if self.positive_only else finite)(f"{family}: mean", mean)
        deviation = positive(f"{family}: {spread_name}", spread)
        common_shape({"mean": centre.shape, spread_name: deviation.shape})
        if std is None:
            require(centre != 0, f"{family}: with cov= the mean cannot be zero; give std=", centre)
            deviation = deviation * np.abs(centre)
        values = self._from_moments(centre, deviation)
        return {name: np.asarray(value) for name, value in zip(self.native, values, strict=True)}

    def _pair(self) -> tuple[Floats, Floats]:
        return self._parameters[self.native[0]], self._parameters[self.native[1]]

    def _broadcast(self, mean: Floats, std: Floats) -> tuple[Floats, Floats]:
        return np.broadcast_to(mean, self.shape), np.broadcast_to(std, self.shape)


class Normal(Family):
    """A normal (Gaussian) variable, as for permanent load.

    Parameters
    ----------
    mean, std, cov : array_like, optional
        The mean, with the standard deviation or the coefficient of variation. Arrays make a batch.
    **native : array_like
        Or `loc` and `scale`, which are the mean and the standard deviation.

    Raises
    ------
    InputError
        If it is not stated in exactly one way, or a value is outside its range.

    Examples
    --------
    >>> import reliab
    >>> load = reliab.Normal(mean=100, cov=0.1)
    >>> print(f"{load.std:.1f} {load.ppf(0.95):.1f}")
    10.0 116.4
    """

    native = ("loc", "scale")
    signed = ("loc",)

    @classmethod
    def from_sample(cls, values: ArrayLike, *, std: float | None = None) -> Variable:
        """The predictive distribution of one more value, which carries the uncertainty of a small sample.

        With the mean m and the standard deviation s of n values, and no prior knowledge, it is

            x = m + s sqrt(1 + 1 / n) t,

        where t is Student's variable with n - 1 degrees of freedom. Its fractiles are those of the factors
        k_n of EN 1990, Annex D.

        Parameters
        ----------
        values : array of one dimension
            Independent measurements: at least three, or one with `std`.
        std : float, optional
            The standard deviation, if it is known from elsewhere. It replaces s, and t is then normal.

        Returns
        -------
        Variable

        Raises
        ------
        InputError
            If there are too few values, or they do not differ.

        Examples
        --------
        >>> import reliab
        >>> strength = reliab.Normal.from_sample([27, 30, 33])  # k_n is 3.37 for three values
        >>> print(f"{strength.ppf(0.05):.1f}")
        19.9
        """
        x = checked_sample(values, has_known_scatter=std is not None)
        if std is None:
            return Predictive(x, in_logs=False)
        return Normal(mean=x.mean(), std=positive("std", std) * np.sqrt(1 + 1 / x.size))

    def from_u(self, u: Floats) -> Floats:
        loc, scale = self._pair()
        return loc + scale * u

    def _with_neighbour(self, u: Floats, step: float) -> tuple[Floats, Floats]:
        x = self.from_u(u)
        return x, x + step * self._pair()[1]

    def to_u(self, x: Floats) -> Floats:
        loc, scale = self._pair()
        return (x - loc) / scale

    def _from_moments(self, mean: Floats, std: Floats) -> tuple[Floats, Floats]:
        return mean, std

    def _moments(self) -> tuple[Floats, Floats]:
        return self._broadcast(*self._pair())


class Lognormal(Family):
    """A positive variable whose logarithm is normal, as for strengths and model errors.

    Parameters
    ----------
    mean, std, cov : array_like, optional
        The mean, with the standard deviation or the coefficient of variation. Arrays make a batch.
    **native : array_like
        Or `log_median` and `log_std`, the mean and standard deviation of ln x.

    Raises
    ------
    InputError
        If it is not stated in exactly one way, or a value is outside its range.

    Examples
    --------
    >>> import reliab
    >>> print(f"{reliab.Lognormal(mean=50, cov=0.75).ppf(0.5):.1f}")  # the mean over sqrt(1 + cov^2)
    40.0
    """

    native = ("log_median", "log_std")
    signed = ("log_median",)
    positive_only = True

    @classmethod
    def from_sample(cls, values: ArrayLike, *, cov: float | None = None) -> Variable:
        """The predictive distribution of one more value: that of `Normal.from_sample`, for ln x.

        Without `cov` its upper tail is so heavy that `mean` and `std` are infinite. Use its fractiles.

        Parameters
        ----------
        values : array of one dimension
            Independent, positive measurements: at least three, or one with `cov`.
        cov : float, optional
            The coefficient of variation, if it is known from elsewhere.

        Returns
        -------
        Variable

        Raises
        ------
        InputError
            If there are too few values, they do not differ, or one is not positive.

        Examples
        --------
        >>> import reliab
        >>> print(f"{reliab.Lognormal.from_sample([20, 40, 80]).ppf(0.5):.1f}")  # the geometric mean
        40.0
        """
        x = checked_sample(values, has_known_scatter=cov is not None)
        logs = np.log(positive("Lognormal.from_sample: each value", x))
        if cov is None:
            return Predictive(logs, in_logs=True)
        log_variance = np.log1p(positive("cov", cov) ** 2) * (1 + 1 / x.size)
        return Lognormal(log_median=logs.mean(), log_std=np.sqrt(log_variance))

    def from_u(self, u: Floats) -> Floats:
        log_median, log_std = self._pair()
        return np.exp(log_median + log_std * u)

    def _with_neighbour(self, u: Floats, step: float) -> tuple[Floats, Floats]:
        x = self.from_u(u)
        return x, x * (1 + step * self._pair()[1])

    def to_u(self, x: Floats) -> Floats:
        log_median, log_std = self._pair()
        return (np.log(np.maximum(x, 0.0)) - log_median) / log_std

    def _from_moments(self, mean: Floats, std: Floats) -> tuple[Floats, Floats]:
        log_variance = np.log1p((std / mean) ** 2)
        return np.log(mean) - 0.5 * log_variance, np.sqrt(log_variance)

    def _moments(self) -> tuple[Floats, Floats]:
        log_median, log_std = self._pair()
        mean = np.exp(log_median + 0.5 * log_std**2)
        return mean, mean * np.sqrt(np.expm1(log_std**2))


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
        if shape.size == 1 and shape <= _NEARLY_NORMAL and np.size(u) >= _WORTH_A_TABLE:
            return scale * np.ones_like(shape) * np.exp(_log_gamma_table(shape.item())(u)[0])
        if (shape == 1).all():
            # The exponential is common, and far faster in closed form.
            return np.asarray(-scale * shape * log_ndtr(-u))
        reduced = _standard_gamma(u, np.minimum(shape, _NEARLY_NORMAL))
        if (large := shape > _NEARLY_NORMAL).any():
            reduced = np.where(large & np.isfinite(u), _cornish_fisher(shape, np.clip(u, -100, 100)), reduced)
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
            u = np.where(
                large, increasing_root(lambda v: _cornish_fisher(shape, v) - reduced, -reach, reach), u
            )
        return u

    def _from_moments(self, mean: Floats, std: Floats) -> tuple[Floats, Floats]:
        return (mean / std) ** 2, std * (std / mean)

    def _moments(self) -> tuple[Floats, Floats]:
        shape, scale = self._pair()
        return shape * scale, np.sqrt(shape) * scale


def _standard_gamma(u: Floats, shape: Floats) -> Floats:
    """x over the scale."""
    return from_nearer_tail(gammaincinv, gammainccinv, u, shape)


@lru_cache(64)
def _log_gamma_table(shape: float) -> FractileTable:
    return FractileTable([lambda u: np.log(_standard_gamma(u, np.array(shape)))], reach=8)


def _cornish_fisher(shape: Floats, u: Floats) -> Floats:
    """The expansion of a standard gamma variable's fractile in powers of 1 / sqrt(shape)."""
    root = np.sqrt(shape)
    fourth = (9 * u**5 + 256 * u**3 - 433 * u) / 38880
    third = fourth / root - (3 * u**4 + 7 * u**2 - 16) / 810
    return np.asarray(shape + u * root + (u**2 - 1) / 3 + ((u**3 - 7 * u) / 36 + third / root) / root)
