"""A table's columns, each with the quantity that it gives."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from reliab.data.account import Account
from reliab.data.files.cells import Row, column_letters
from reliab.data.files.typed_numbers import is_blank
from reliab.data.headings.meanings import Rank, meaning
from reliab.data.units import Unit

TIMES = re.compile(r"(?<=[\dmn]) ?(?:[xX*\xd7]|\\times) ?(?=\d)")
HOW_TO_MAP = "in a study file, under columns"


@dataclass
class Field:
    name: str
    heading: str
    position: int
    rank: Rank
    unit: Unit | None = None
    unit_position: int | None = None  # of a column that gives the unit row by row

    @property
    def is_effective(self) -> bool:
        """Whether a length is headed as the effective one, or mapped to it from an unknown heading."""
        return meaning(self.heading).ranks.get("length_mm", Rank.PREFERRED) is Rank.PREFERRED

    def __str__(self) -> str:
        return f"'{self.heading}' (column {column_letters(self.position)})"


@dataclass(frozen=True)
class Fields:
    used: dict[str, Field]
    remarks: list[Field]
    unused: dict[int, str]  # by position


def cells_under(position: int, body: Sequence[Row]) -> list[str]:
    return [row.cells[position] for row in body if position < len(row.cells) and row.cells[position]]


def values_under(position: int, body: Sequence[Row]) -> list[str]:
    return [cell for cell in cells_under(position, body) if not is_blank(cell)]


def describe(fields: Fields, account: Account) -> None:
    for name, field in fields.used.items():
        unit = f", from {field.unit.name}" if field.unit and field.unit.factor != 1 else ""
        if field.rank is Rank.DOUBTFUL:
            account.doubt(f"{field} was taken as {name}{unit}. If it is not, map it {HOW_TO_MAP}.")
        elif unit or field.heading != name:
            account.note(f"{field} is {name}{unit}.")
    if fields.unused:
        account.doubt(
            f"these columns are not used: {', '.join(fields.unused.values())}. If one should be, rename it "
            f"or map it {HOW_TO_MAP}; or declare it there as a covariate."
        )
