"""What every classical method returns."""

from dataclasses import dataclass, replace
from typing import Literal, Self

Status = Literal["secondary", "unconfirmed"]


@dataclass(frozen=True)
class Estimate:
    """What a classical method gives, in the unit of the results.

    Attributes
    ----------
    specimens : int
        How many results it rests on.
    status : {"secondary", "unconfirmed"}
        Of the least certain figure used. "secondary" was read in a paper, a transcription or other software;
        for "unconfirmed" no source was opened. None was read in the standard itself.
    characteristic : float or None
        The 5 % value; None where the method gives none.
    design : float or None
        The design value. It is short-term, with no conversion factor such as k_mod.
    note : str
        Why a value is missing, and any reservation.
    """

    specimens: int
    status: Status
    characteristic: float | None = None
    design: float | None = None
    note: str = ""

    @property
    def applicable(self) -> bool:
        """Whether the method gave a characteristic value."""
        return self.characteristic is not None

    def noting(self, *remarks: str) -> Self:
        """The same estimate with more in its note.

        Parameters
        ----------
        *remarks : str
            Sentences to add. Empty ones are left out.

        Returns
        -------
        Estimate
        """
        return replace(self, note=" ".join(filter(None, [self.note, *remarks])))


def not_applicable(specimens: int, status: Status, reason: str) -> Estimate:
    return Estimate(specimens, status, note=f"Not applicable: {reason}.")


def too_few(specimens: int, status: Status, needed: int) -> Estimate:
    return not_applicable(specimens, status, f"too few specimens, {specimens} of the {needed} needed")


def if_positive(
    specimens: int, status: Status, characteristic: float, design: float | None = None
) -> Estimate:
    """A normal distribution with a wide scatter reaches below zero, where no resistance is."""
    if characteristic <= 0:
        return not_applicable(specimens, status, "the scatter is too wide for a positive fractile")
    if design is not None and design <= 0:
        note = "No design value: the scatter is too wide for a positive one."
        return Estimate(specimens, status, characteristic, note=note)
    return Estimate(specimens, status, characteristic, design)
