"""A formula that predicts a column's load."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from reliab.columns.checks import Array, Mask, Range, unwarned, warn
from reliab.columns.column import Column
from reliab.errors import InputError

__all__ = ["Column", "Formula"]

# For a formula's `note`.
MEANS_STAND_IN = "Mean f_c and E stand in for the code's own values."
RECTANGLE_DEPTH = "The depth is that of the rectangle with the same radius of gyration."


def span(limits: Range) -> str:
    """A range in words, for a formula's `scope`."""
    return f"{limits[0]:g} to {limits[1]:g}"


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
