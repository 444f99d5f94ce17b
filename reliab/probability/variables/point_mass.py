"""A fixed value as a variable, to stand in a mixture."""

import numpy as np

from reliab.probability.arrays import Floats
from reliab.probability.variables.base import Variable


class PointMass(Variable):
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
