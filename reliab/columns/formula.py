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
    """A range in words, for a formula's `scope`.

    Parameters
    ----------
    limits : tuple of float
        The lowest and the highest.

    Returns
    -------
    str
        Such as "20 to 60".
    """
    return f"{limits[0]:g} to {limits[1]:g}"


@dataclass(frozen=True, kw_only=True)
class Formula:
    """One entry of the catalogue.

    Attributes
    ----------
    name, source : str
        Its key in the catalogue, and where it was read.
    status : {"paper", "secondary", "unconfirmed"}
        It was read in the paper itself, in a source that quotes it, or in no source.
    needs_modulus : bool
        Whether it uses the column's `e_mpa`.
    scope, note : str
        Where it applies, and what is assumed or unconfirmed, in words.
    title, equation : str
        What an engineer calls it, and its capacity over the squash load, k, as plain text. Both are optional.
    covers, predict : callable
        The functions of a `Column` behind `applies` and `load_kn`.

    Examples
    --------
    >>> from reliab.columns.catalogue import FORMULAS, Column
    >>> column = Column(slenderness=[40, 100], area_mm2=10_000, fc_mpa=50)
    >>> FORMULAS["gb50005-2003-a"].load_kn(column)  # 0.8 and 0.3 of the squash load
    array([400., 150.])
    """

    name: str
    source: str
    status: Literal["secondary", "unconfirmed", "paper"]
    needs_modulus: bool
    scope: str  # `covers`, in words
    note: str = ""  # what is assumed or unconfirmed
    title: str = ""
    equation: str = ""
    covers: Callable[[Column], ArrayLike] = field(repr=False)
    predict: Callable[[Column], Array] = field(repr=False)

    def applies(self, column: Column) -> Mask:
        """Where the material, the section and the range are those of the formula.

        Parameters
        ----------
        column : Column
            One column or a batch, with mean properties.

        Returns
        -------
        ndarray of bool
            Of `column.shape`.
        """
        return np.full(column.shape, self.covers(column), dtype=bool)

    def load_kn(self, column: Column) -> Array:
        """The short-term load from mean properties, with no safety factor.

        Parameters
        ----------
        column : Column
            One column or a batch, with mean properties.

        Returns
        -------
        ndarray
            In kN, of `column.shape`. NaN where the formula has no value.

        Raises
        ------
        InputError
            If it needs a modulus that the column lacks, or the load is eccentric.

        Warns
        -----
        ReliabWarning
            Where the formula does not apply. It then extrapolates.
        """
        if column.is_eccentric:
            raise InputError(f"The formula {self.name} is for axial load, and this load is eccentric.")
        if self.needs_modulus and np.isnan(column.e_mpa).any():
            raise InputError(f"The formula {self.name} needs e_mpa for every column.")
        warn(~self.applies(column), f"The formula {self.name} is used outside its scope: {self.scope}.")
        with unwarned():
            return self.predict(column) * np.ones(column.shape)
