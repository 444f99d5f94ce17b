"""Two-parameter families, and the three ways to state one."""

from abc import abstractmethod
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from reliab.errors import InputError
from reliab.probability.arrays import Batched, Floats, common_shape, finite, positive, require
from reliab.probability.variables.base import Variable


class Family(Variable):
    """Stated by `mean` with `std` or `cov`, by `from_fractile`, or by its native parameters."""

    native: ClassVar[tuple[str, str]]
    # Native parameters that may be zero or negative.
    signed: ClassVar[tuple[str, ...]] = ()
    positive_only: ClassVar[bool] = False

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
