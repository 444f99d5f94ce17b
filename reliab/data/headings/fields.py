"""A table's columns, each with the quantity that it gives."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from reliab.data.account import Account
from reliab.data.files.cells import Row
from reliab.data.files.typed_numbers import is_blank, rough_value
from reliab.data.headings.meanings import Rank, meaning
from reliab.data.units import Unit

TIMES = re.compile(r"(?<=[\dmn]) ?(?:[xX*\xd7]|\\times) ?(?=[\d.])")
HOW_TO_MAP = "in a study file, under columns"


@dataclass
class Field:
    name: str
    heading: str
    position: int
    rank: Rank
    column: str  # where it stands, as the file has it
    place: str = ""  # where it was measured, or its number, if the quantity has several columns
    unit: Unit | None = None
    unit_position: int | None = None  # of a column that gives the unit row by row

    @property
    def is_effective(self) -> bool:
        """Whether a length is headed as the effective one, or mapped to it from an unknown heading."""
        return meaning(self.heading).ranks.get("length_mm", Rank.PREFERRED) is Rank.PREFERRED

    def __str__(self) -> str:
        return f"'{self.heading}' ({self.column})"


@dataclass(frozen=True)
class Fields:
    used: dict[str, Field]  # by name, and a quantity's further columns by `further`
    remarks: list[Field]
    unused: dict[int, str]  # by position
    checks: list[Field]  # sizes at several places, whose mean the table states


def cells_under(position: int, body: Sequence[Row]) -> list[str]:
    return [row.cells[position] for row in body if position < len(row.cells) and row.cells[position]]


def values_under(position: int, body: Sequence[Row]) -> list[str]:
    return [cell for cell in cells_under(position, body) if not is_blank(cell)]


def numbers_under(position: int, body: Sequence[Row], unit: Unit | None = None) -> list[float]:
    """One for each row, or NaN. Good enough to judge what a column is, and no more."""
    factor = float(unit.factor) if unit else 1.0
    return [rough_value(cells[position]) * factor if position < len(cells) else math.nan for _, cells in body]


def describe(fields: Fields, account: Account) -> None:
    for field in fields.used.values():
        name = field.name
        unit = f", from {field.unit.name}" if field.unit and field.unit.factor != 1 else ""
        if field.rank is Rank.DOUBTFUL:
            account.doubt(f"{field} was taken as {name}{unit}. If it is not, map it {HOW_TO_MAP}.")
        elif unit or field.heading != name:
            account.note(f"{field} is {name}{unit}.")
    for field in fields.checks:
        account.note(f"{field} agrees with {fields.used[field.name]}, which is used.")
    if fields.unused:
        account.doubt(
            f"these columns are not used: {', '.join(fields.unused.values())}. If one should be, rename it "
            f"or map it {HOW_TO_MAP}; or declare it there as a covariate."
        )
