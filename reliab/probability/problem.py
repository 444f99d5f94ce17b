"""A limit state with its variables."""

from collections.abc import Mapping
from functools import cached_property
from math import prod
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from reliab.cores import usable_cores
from reliab.errors import InputError
from reliab.probability import nataf
from reliab.probability.arrays import Floats, Shape, common_shape, finite, pick, whole_number
from reliab.probability.limit_state import Function, LimitState, argument_names
from reliab.probability.space import Space
from reliab.probability.variables.base import Variable
from reliab.probability.variables.from_scipy import as_variable

_TRIAL_POINTS = 3


class Problem:
    """The event g <= 0, or a batch of such events.

    `limit_state` takes the variables by name. Each of `variables` is a `Variable`, a frozen SciPy
    distribution or a constant. Arrays among constants, parameters and correlations broadcast to the
    batch's `shape`. `correlation` maps pairs of names to Pearson coefficients.
    """

    def __init__(
        self,
        limit_state: Function,
        variables: Mapping[str, Any],
        correlation: Mapping[nataf.Pair, ArrayLike] | None = None,
    ) -> None:
        if not isinstance(variables, Mapping) or not all(isinstance(name, str) for name in variables):
            raise InputError("variables must map names to distributions or constants")
        entries = {name: _entry(name, value) for name, value in variables.items()}
        self._random = {name: v for name, v in entries.items() if isinstance(v, Variable)}
        self._constants = {name: v for name, v in entries.items() if not isinstance(v, Variable)}
        if not self._random:
            raise InputError("a problem needs at least one random variable")
        self._limit_state, self._variables = limit_state, entries
        self._arguments = argument_names(limit_state, entries)
        self._pearson = nataf.checked_pairs({} if correlation is None else correlation, self._random)
        shapes = {name: value.shape for name, value in entries.items()}
        self._shape = common_shape(shapes | {str(pair): r.shape for pair, r in self._pearson.items()})
        if 0 in self._shape:
            raise InputError(f"the batch is empty: its shape is {self._shape}")
        self._gaussian = nataf.gaussian_correlation(self._pearson, self._random)
        self._factor = nataf.cholesky_factor(self._gaussian, list(self._random)) if self._gaussian else None

    @property
    def limit_state(self) -> Function:
        return self._limit_state

    @property
    def variables(self) -> Mapping[str, Variable | Floats]:
        return MappingProxyType(self._variables)

    @property
    def correlation(self) -> Mapping[nataf.Pair, Floats]:
        return MappingProxyType(self._pearson)

    @property
    def gaussian_correlation(self) -> dict[nataf.Pair, Any]:
        """The correlations of the underlying normal variables."""
        return {pair: rho.copy()[()] for pair, rho in self._gaussian.items()}

    @property
    def shape(self) -> Shape:
        return self._shape

    @property
    def size(self) -> int:
        return prod(self._shape)

    def replace(self, **variables: Any) -> "Problem":
        """The same problem with some variables or constants exchanged."""
        for name in variables.keys() - self._variables.keys():
            raise InputError(f"there is no variable {name!r}; the variables are {list(self._variables)}")
        return Problem(self._limit_state, self._variables | variables, self._pearson)

    @cached_property
    def space(self) -> Space:
        """The solvers' view. The first use tries the limit state at a few points."""
        index = np.arange(_TRIAL_POINTS) * (self.size - 1) // (_TRIAL_POINTS - 1)
        u = np.sin(np.arange(1.0, 1 + len(self._random) * _TRIAL_POINTS) ** 2).reshape(-1, _TRIAL_POINTS)
        u *= np.arange(1, _TRIAL_POINTS + 1)
        trial: dict[str, Any] = {}
        for name, value in self._constants.items():
            trial[name] = pick(value, self._shape, index) if value.size > 1 else value.item()
        with np.errstate(all="ignore"):
            for (name, variable), row in zip(self._random.items(), u, strict=True):
                trial[name] = variable.take(self._shape, index).from_u(row)
            limit_state = LimitState.probe(self._limit_state, self._arguments, trial, _TRIAL_POINTS)
        return Space(limit_state, self._random, self._constants, self._factor, self._shape)

    def threads(self, workers: int | None) -> int:
        """A function of single points gains nothing from threads, and may well keep state."""
        if workers is not None:
            return whole_number("workers", workers)
        return usable_cores() if self.space.limit_state.takes == "arrays" else 1

    def __repr__(self) -> str:
        batch = f", batch of shape {self._shape}" if self._shape else ""
        return f"Problem({', '.join(self._variables)}{batch})"


def _entry(name: str, value: Any) -> Variable | Floats:
    try:
        variable = as_variable(value)
    except InputError as error:
        raise InputError(f"variable {name}: {error}") from None
    if variable is not None:
        return variable
    constant = finite(f"{name}, which is not a distribution,", value)
    # A whole number stays one, so that it can count or index.
    return np.asarray(value) if type(value) is int and abs(value) < 2**53 else constant
