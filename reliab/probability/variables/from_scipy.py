"""SciPy distributions as variables, recognised without importing scipy.stats."""

import pickle
from functools import partial
from math import prod
from typing import Any

import numpy as np

from reliab.errors import InputError
from reliab.probability import pickling
from reliab.probability.arrays import Floats, Indices, numbers
from reliab.probability.variables.base import Variable, from_nearer_tail, u_from_tails
from reliab.probability.variables.from_openturns import OpenTurnsVariable, is_openturns

_TABLE_FLOATS = 2**20  # bounds the memory of one call of SciPy


class ScipyVariable(Variable):
    """A frozen distribution, such as scipy.stats.norm(2, 0.2). Its parameters may be arrays."""

    def __init__(self, distribution: Any) -> None:
        self._family = distribution.dist
        self._keywords = tuple(distribution.kwds)
        values = (*distribution.args, *distribution.kwds.values())
        name = self._family.name
        super().__init__({f"parameter {i + 1}": numbers(name, value) for i, value in enumerate(values)})
        self.discrete = self.rough = not hasattr(self._family, "pdf")

    def from_u(self, u: Floats) -> Floats:
        lower, upper = partial(self._call, "ppf"), partial(self._call, "isf")
        return from_nearer_tail(lower, upper, u, *self._parameters.values())

    def to_u(self, x: Floats) -> Floats:
        return u_from_tails(*(self._call(tail, *self._parameters.values(), x) for tail in ("cdf", "sf")))

    def _moments(self) -> tuple[Floats, Floats]:
        return self._call("mean", *self._parameters.values()), self._call("std", *self._parameters.values())

    def _call(self, method: str, *arguments: Floats) -> Floats:
        """`arguments` are the parameters, and then the method's own argument if it has one."""
        count = len(self._parameters)
        positional = count - len(self._keywords)
        keywords = dict(zip(self._keywords, arguments[positional:count], strict=True))
        return np.asarray(
            getattr(self._family, method)(*arguments[count:], *arguments[:positional], **keywords)
        )


class ScipyRandomVariable(Variable):
    """One of SciPy's newer random variables, such as scipy.stats.Normal(mu=2, sigma=0.2)."""

    def __init__(self, distribution: Any) -> None:
        self._distribution = distribution
        self._whole = np.broadcast_shapes(*(np.shape(end) for end in distribution.support()))
        super().__init__({"member": np.arange(prod(self._whole)).reshape(self._whole)})
        # SciPy does not export this class, and the continuous variables have a pmf too.
        kinds = [kind.__name__ for kind in type(distribution).__mro__]
        self.discrete = self.rough = "DiscreteDistribution" in kinds

    def from_u(self, u: Floats) -> Floats:
        lower, upper = partial(self._call, "icdf"), partial(self._call, "iccdf")
        return from_nearer_tail(lower, upper, u, self._parameters["member"])

    def to_u(self, x: Floats) -> Floats:
        member, x = self._parameters["member"], np.floor(x) if self.discrete else x
        return u_from_tails(self._call("cdf", member, x), self._call("ccdf", member, x))

    def _moments(self) -> tuple[Floats, Floats]:
        mean, std = self._distribution.mean(), self._distribution.standard_deviation()
        member = np.broadcast_to(self._parameters["member"], self.shape)
        return np.asarray(np.take(mean, member)), np.asarray(np.take(std, member))

    def _call(self, method: str, member: Indices, argument: Floats) -> Floats:
        """SciPy cannot select members of an array, so the arguments go in a table, a column per member."""
        if not self._whole:
            return self._of_all(method, argument)
        member, argument = np.broadcast_arrays(member, argument)
        order = np.argsort(member, axis=None, kind="stable")
        column, size = member.ravel()[order], prod(self._whole)
        row = np.arange(column.size) - np.searchsorted(column, column)
        arguments, values = argument.ravel(), np.empty(column.size)
        height = max(1, _TABLE_FLOATS // size)
        for top in range(0, row.max(initial=-1) + 1, height):
            here = (row >= top) & (row < top + height)
            cells = row[here] - top, column[here]
            table = np.full((cells[0].max() + 1, size), 0.5)
            table[cells] = arguments[order[here]]
            values[order[here]] = self._of_all(method, table.reshape(-1, *self._whole)).reshape(-1, size)[
                cells
            ]
        return values.reshape(member.shape)

    def _of_all(self, method: str, argument: Floats) -> Floats:
        function = getattr(self._distribution, method)
        try:
            return np.asarray(function(argument))
        except TypeError:
            if method not in ("icdf", "iccdf"):
                raise
            # SciPy 1.17 fails on its own way to this method, far out in a tail that has no formula.
            return np.asarray(function(argument, method="inversion"))

    def __getstate__(self) -> bytes:
        return pickling.dumps(self.__dict__)

    def __setstate__(self, state: bytes) -> None:
        self.__dict__.update(pickle.loads(state))


def as_variable(value: Any, checked: bool = True) -> Variable | None:
    """The variable that `value` stands for, or None if it is not a distribution.

    Unless `checked`, a SciPy distribution with invalid parameters is let through, and its values are NaN.
    """
    if isinstance(value, Variable):
        return value
    if is_openturns(value):
        return OpenTurnsVariable(value)
    is_frozen = all(hasattr(value, attribute) for attribute in ("dist", "args", "kwds"))
    if is_frozen or (hasattr(value, "iccdf") and not isinstance(value, type)):
        variable = ScipyVariable(value) if is_frozen else ScipyRandomVariable(value)
        with np.errstate(invalid="ignore"):
            if checked and not np.isfinite(variable.from_u(np.zeros(()))).all():
                text = (
                    f"scipy.stats.{value.dist.name}{(*value.args, *value.kwds.values())}"
                    if is_frozen
                    else value
                )
                raise InputError(f"{text} has invalid parameters")
        return variable
    if hasattr(value, "cdf"):
        raise InputError(
            f"{type(value).__name__} is not a frozen distribution of one variable; "
            "call it with its parameters, as in scipy.stats.norm(2, 0.2)"
        )
    return None
