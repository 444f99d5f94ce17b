"""A formula that predicts a column's load."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from reliab.columns.checks import Array, Mask, unwarned, warn
from reliab.columns.column import Column
from reliab.errors import InputError

__all__ = ["Column", "Formula"]


@dataclass(frozen=True, kw_only=True)
class Formula:
    name: str
    source: str
    status: Literal["secondary", "unconfirmed", "paper"]
    needs_modulus: bool
    scope: str  # `covers`, in words
    note: str = ""  # what is assumed or unconfirmed
    covers: Callable[[Column], ArrayLike] = field(repr=False)
    predict: Callable[[Column], Array] = field(repr=False)

    def applies(self, column: Column) -> Mask:
        """Where the material, the section and the range are those of the formula; of `column.shape`."""
        return np.full(column.shape, self.covers(column), dtype=bool)

    def load_kn(self, column: Column) -> Array:
        """The short-term load from mean properties, with no safety factor.

        Where the formula does not apply it warns and extrapolates, giving NaN if it has no value there.
        """
        if self.needs_modulus and np.isnan(column.e_mpa).any():
            raise InputError(f"The formula {self.name} needs e_mpa for every column.")
        warn(~self.applies(column), f"The formula {self.name} is used outside its scope: {self.scope}.")
        with unwarned():
            return self.predict(column) * np.ones(column.shape)
