"""A batch of variables in which some members have no scatter."""

from typing import Any

import numpy as np

from reliab.probability.arrays import Floats, Shape, common_shape, finite, numbers
from reliab.probability.variables.base import Variable

# A member without scatter is stood in for by one with this c.o.v., which every family can have.
_STAND_IN_COV = 1e-3


class PartlyConstant(Variable):
    """A batch of one family, in which the members with no scatter are constants."""

    def __init__(self, random: Variable, constants: Floats) -> None:
        super().__init__({"constants": constants}, (random,))

    @property
    def random(self) -> Variable:
        """The same batch, with a little scatter in place of none."""
        return self._parts[0]

    def from_u(self, u: Floats) -> Floats:
        return self._unless_constant(self.random.from_u(u), self._parameters["constants"])

    def to_u(self, x: Floats) -> Floats:
        at_constant = np.where(x >= self._parameters["constants"], np.inf, -np.inf)
        return self._unless_constant(self.random.to_u(x), at_constant)

    def draw(self, generator: np.random.Generator, shape: Shape) -> Floats:
        return self._unless_constant(self.random.draw(generator, shape), self._parameters["constants"])

    def _u_below(self, x: Floats) -> Floats:
        return self.to_u(self._unless_constant(x, np.nextafter(x, -np.inf)))

    def _moments(self) -> tuple[Floats, Floats]:
        mean, std = self.random._moments()
        return self._unless_constant(mean, self._parameters["constants"]), self._unless_constant(std, 0.0)

    def _unless_constant(self, values: Floats, otherwise: Floats | float) -> Floats:
        return np.where(np.isnan(self._parameters["constants"]), values, otherwise)


def partly_constant(family: type[Any], spread_name: str, stated: dict[str, Any]) -> PartlyConstant:
    mean, spread = (
        finite(f"{family.__name__}: mean", stated["mean"]),
        numbers(spread_name, stated[spread_name]),
    )
    common_shape({"mean": mean.shape, spread_name: spread.shape})
    # A load that is absent has a mean of 0, which is no mean for most families.
    constant, size = spread == 0, np.where(mean == 0, _STAND_IN_COV, mean)
    stand_in = _STAND_IN_COV * (np.abs(size) if spread_name == "std" else 1.0)
    changed = {"mean": np.where(constant, size, mean), spread_name: np.where(constant, stand_in, spread)}
    return PartlyConstant(family(**stated | changed), np.where(constant, mean, np.nan))
