"""What every random variable can do, and the conversions between u and tail probabilities."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr, ndtri, ndtri_exp

from reliab.probability.arrays import Batched, Floats, Indices, Shape, common_shape, numbers, pick, require

# Moments are integrated to this |u|, to which every family is accurate.
_REACH = 30
# Some SciPy distributions overflow beyond this |u|, where ordinary tails carry no weight.
_OVERFLOW = 8


class Variable(ABC):
    """A random variable, or a batch of them if its parameters are arrays.

    A subclass gives the increasing map between x and a standard normal u. Working in u keeps both
    tails accurate, where a probability next to 1 would round.

    Parameters
    ----------
    parameters : mapping
        The subclass's arrays, by name. They broadcast to `shape`, that of the batch.
    parts : tuple of Variable, optional
        The variables that it is made from.
    """

    # True where a tail may change its character, so that FORM must look for several design points.
    irregular = False
    discrete = False
    # True where x(u) has steps or kinks, so that it is not smooth enough for the usual quadrature.
    rough = False

    def __init__(self, parameters: Mapping[str, NDArray[Any]], parts: tuple["Variable", ...] = ()) -> None:
        self._parameters = dict(parameters)
        self._parts = parts
        self.irregular |= any(part.irregular for part in parts)
        self.rough |= self.discrete or any(part.rough for part in parts)
        shapes = {name: value.shape for name, value in parameters.items()}
        self.shape: Shape = common_shape(shapes | {f"variable {i + 1}": p.shape for i, p in enumerate(parts)})

    @abstractmethod
    def from_u(self, u: Floats) -> Floats:
        """The value whose probability of not being exceeded is Phi(u).

        Parameters
        ----------
        u : ndarray
            Standard normal values. They broadcast with the batch.

        Returns
        -------
        ndarray
            In the variable's own unit.
        """

    @abstractmethod
    def to_u(self, x: Floats) -> Floats:
        """The inverse of `from_u`; infinite outside the support.

        Parameters
        ----------
        x : ndarray
            Values of the variable. They broadcast with the batch.

        Returns
        -------
        ndarray
            Standard normal values.
        """

    @property
    def mean(self) -> Batched:
        """The mean, shaped like the batch."""
        return self._moments()[0][()]

    @property
    def std(self) -> Batched:
        """The standard deviation, shaped like the batch."""
        return self._moments()[1][()]

    @property
    def cov(self) -> Batched:
        """The coefficient of variation: the standard deviation over the size of the mean."""
        mean, std = self._moments()
        return std / np.abs(mean)

    def cdf(self, x: ArrayLike) -> Batched:
        """The probability of being at most x.

        Parameters
        ----------
        x : array_like
            Values of the variable. They broadcast with the batch.

        Returns
        -------
        float or ndarray

        Raises
        ------
        InputError
            If x is NaN.
        """
        return ndtr(self._checked_u(x))

    def sf(self, x: ArrayLike) -> Batched:
        """The probability of being above x, which stays accurate far into the upper tail.

        Parameters
        ----------
        x : array_like
            Values of the variable. They broadcast with the batch.

        Returns
        -------
        float or ndarray

        Raises
        ------
        InputError
            If x is NaN.
        """
        return ndtr(-self._checked_u(x))

    def ppf(self, p: ArrayLike) -> Batched:
        """The fractile: the value that is not exceeded with probability p.

        Parameters
        ----------
        p : array_like
            Probabilities, from 0 to 1. They broadcast with the batch.

        Returns
        -------
        float or ndarray
            In the variable's own unit.

        Raises
        ------
        InputError
            If an argument is outside its range.
        """
        with np.errstate(divide="ignore", over="ignore"):
            return self._fractile(normal_fractile(p))[()]

    def isf(self, p: ArrayLike) -> Batched:
        """The value that is exceeded with probability p.

        Parameters
        ----------
        p : array_like
            Probabilities, from 0 to 1. They broadcast with the batch.

        Returns
        -------
        float or ndarray
            In the variable's own unit.

        Raises
        ------
        InputError
            If an argument is outside its range.
        """
        with np.errstate(divide="ignore", over="ignore"):
            return self._fractile(-normal_fractile(p))[()]

    def rvs(self, size: int | Shape = (), random_state: int | np.random.Generator | None = None) -> Batched:
        """Independent draws.

        Parameters
        ----------
        size : int or tuple of int, optional
            How many, for each member of the batch.
        random_state : int or numpy.random.Generator, optional
            The same seed gives the same draws.

        Returns
        -------
        float or ndarray
            Of shape `size + self.shape`.
        """
        leading = size if isinstance(size, tuple) else (size,)
        return self.draw(np.random.default_rng(random_state), leading + self.shape)[()]

    def draw(self, generator: np.random.Generator, shape: Shape) -> Floats:
        """Draws for a solver.

        Parameters
        ----------
        generator : numpy.random.Generator
            The source of random numbers.
        shape : tuple of int
            That of the random numbers, which broadcast against the parameters.

        Returns
        -------
        ndarray
            In the variable's own unit.
        """
        return self.from_u(generator.standard_normal(shape))

    def take(self, batch: Shape, index: Indices) -> Self:
        """Some members of a batch.

        Parameters
        ----------
        batch : tuple of int
            A shape that this variable broadcasts to.
        index : ndarray of int
            Flat positions in it.

        Returns
        -------
        Variable
            Shaped like `index`.
        """
        if not self.shape:
            return self
        taken = object.__new__(type(self))
        taken.__dict__.update(self.__dict__)
        taken._parameters = {name: pick(value, batch, index) for name, value in self._parameters.items()}
        taken._parts = tuple(part.take(batch, index) for part in self._parts)
        taken.shape = index.shape
        return taken

    def _arrays(self) -> list[NDArray[Any]]:
        """The parameters in which the members of its batch differ."""
        own = [value for value in self._parameters.values() if value.size > 1]
        return own + [value for part in self._parts for value in part._arrays()]

    def _with_neighbour(self, u: Floats, step: float) -> tuple[Floats, Floats]:
        """x at u, and x a small `step` further. Where a family knows dx/du, that is along the tangent."""
        here, further = self.from_u(np.array([u, u + step]))
        return here, further

    def __init_subclass__(cls) -> None:
        """A shortcut that is inherited would ignore the method that the subclass changes."""
        if "from_u" in vars(cls):
            for shortcut in {"_with_neighbour", "draw"} - set(vars(cls)):
                setattr(cls, shortcut, getattr(Variable, shortcut))

    def _fractile(self, u: Floats) -> Floats:
        """`from_u` without any shortcut taken for the solvers' sake."""
        return self.from_u(u)

    def _checked_u(self, x: ArrayLike) -> Floats:
        values = numbers("x", x)
        require(~np.isnan(values), "x must be a number", values)
        with np.errstate(divide="ignore", over="ignore"):
            return self.to_u(values)

    def _atoms(self) -> list[Floats]:
        """The values that may have a probability of their own."""
        return [atom for part in self._parts for atom in part._atoms()]

    def _u_below(self, x: Floats) -> Floats:
        """`to_u` without the probability of x itself."""
        return self.to_u(np.nextafter(x, -np.inf) if self.rough else x)

    def _steps(self) -> tuple[Floats, Floats, Floats]:
        """The atoms along a first axis, and the u at which each begins and ends."""
        atoms = np.array([np.broadcast_to(atom, self.shape) for atom in self._atoms()])
        atoms = atoms.reshape(-1, *self.shape)
        with np.errstate(all="ignore"):
            return atoms, self._u_below(atoms), self.to_u(atoms)

    def _moments(self) -> tuple[Floats, Floats]:
        """Mean and standard deviation, by quadrature in u unless a subclass knows better."""
        if self.rough:
            u, widths = _between_steps(np.concatenate(self._steps()[1:]))
        else:
            u, widths = np.linspace(-_REACH, _REACH, 1201).reshape(-1, *[1] * len(self.shape)), np.ones(1)
        weights = widths * np.exp(-0.5 * u * u)
        weights /= weights.sum(axis=0)
        x = self.from_u(u)
        x = np.where(np.isinf(x) & (np.abs(u) > _OVERFLOW), 0.0, x)
        mean = np.sum(weights * x, axis=0)
        return mean, np.sqrt(np.sum(weights * (x - mean) ** 2, axis=0))

    def __repr__(self) -> str:
        if self.shape:
            return f"{type(self).__name__}(batch of shape {self.shape})"
        return f"{type(self).__name__}(mean={self.mean:.6g}, std={self.std:.6g})"


class PointMass(Variable):
    """A fixed value as a variable, to stand in a mixture."""

    discrete = True

    def __init__(self, value: Floats) -> None:
        super().__init__({"value": value})

    @property
    def value(self) -> Floats:
        return self._parameters["value"]

    def from_u(self, u: Floats) -> Floats:
        return np.where(np.isnan(u), np.nan, self.value)

    def to_u(self, x: Floats) -> Floats:
        return np.where(x >= self.value, np.inf, -np.inf)

    def _atoms(self) -> list[Floats]:
        return [self.value]

    def _moments(self) -> tuple[Floats, Floats]:
        return self.value, np.zeros(self.value.shape)


def from_nearer_tail(
    lower: Callable[..., Floats], upper: Callable[..., Floats], u: Floats, *parameters: Floats
) -> Floats:
    """x through the tail whose probability is the smaller, as a probability next to 1 would round.

    `lower(*parameters, p)` and `upper(*parameters, p)` invert the two tail probabilities.
    """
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


def normal_fractile(p: ArrayLike) -> Floats:
    probability = numbers("p", p)
    require((probability >= 0) & (probability <= 1), "a probability must lie in [0, 1]", probability)
    return np.asarray(ndtri(probability))


def _between_steps(edges: Floats) -> tuple[Floats, Floats]:
    """Nodes and widths of a tanh-sinh rule on each piece of u, as x(u) is steep next to a step."""
    shape = edges.shape[1:]
    fixed = np.concatenate([np.arange(-_REACH, -4), np.arange(-4, 4, 0.25), np.arange(4, _REACH + 1)])
    fixed = np.broadcast_to(fixed.reshape(-1, *[1] * len(shape)), (fixed.size, *shape))
    edges = np.sort(np.concatenate([fixed, np.clip(edges, -_REACH, _REACH)]), axis=0)
    t = np.linspace(-3, 3, 31).reshape(-1, *[1] * edges.ndim)
    angle = np.pi / 2 * np.sinh(t)
    lengths = np.diff(edges, axis=0)
    u = edges[:-1] + lengths * (1 + np.tanh(angle)) / 2
    widths = lengths * np.cosh(t) / np.cosh(angle) ** 2
    return u.reshape(-1, *shape), widths.reshape(-1, *shape)
