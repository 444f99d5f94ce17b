"""A table's columns, each with the quantity that it gives and its unit.

A unit stands in the heading, below it, or in a column of units.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from reliab.data.findings import Fault, Kind, ReadingLog
from reliab.data.formats.cells import Row
from reliab.data.formats.numbers import is_blank, rough_value
from reliab.data.layout.header import Heading
from reliab.data.meanings import Rank, heading_key, meaning, plain_heading, unit_splits
from reliab.data.units import UNITS, Unit, find_unit, unit_names
from reliab.data.vocabulary import UNIT_OPTIONAL, kind_of

TIMES = re.compile(r"(?<=[\dmn]) ?(?:[xX*\xd7]|\\times) ?(?=[\d.])")
_HOW_TO_MAP = "in a study file, under columns"

_WORD = "(?:units?|uom|einheit|unité|unidad|单位|単位)"
UNIT_HEADING = re.compile(rf"(.*?){_WORD}\d*|{_WORD}(?:of)?(.+)")
_BRACKET = re.compile(r"[(\[/\uff08] ?\w")


class Role(NamedTuple):
    """What a column of eccentricities gives. `over` is the symbol of the size that a ratio is over."""

    end: str = ""
    direction: str = ""
    is_ratio: bool = False
    over: str = ""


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
    role: Role | None = None  # of an eccentricity whose size is used

    @property
    def needs_unit(self) -> bool:
        return not self.role.is_ratio if self.role else self.name not in UNIT_OPTIONAL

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


def describe(fields: Fields, log: ReadingLog, *, for_design: bool, how_to_map: str = _HOW_TO_MAP) -> None:
    for field in fields.used.values():
        name = field.name
        unit = f", from {field.unit.name}" if field.unit and field.unit.factor != 1 else ""
        # In a design, a name goes into no calculation, and `section` is the word of the command's flag.
        is_harmless = name == "specimen" or (name, field.heading.lower()) == ("rectangle_mm", "section")
        if field.role and field.role.is_ratio:
            name = "the eccentricity over a size"
        elif field.role and field.role.end:
            name = f"the eccentricity at the {field.role.end}, with like signs for single curvature"
        if field.rank is Rank.AMBIGUOUS and not (for_design and is_harmless):
            log.warn(
                Kind.ASSUMED_HEADING,
                f"{field} was taken as {name}{unit}. If it is not, map it {how_to_map}.",
            )
        elif unit or field.heading != name:
            log.note(f"{field} is {name}{unit}.")
    for field in fields.checks:
        log.note(f"{field} agrees with {fields.used[field.name]}, which is used.")
    if fields.unused:
        log.warn(
            Kind.UNUSED_COLUMN,
            f"these columns are not used: {', '.join(fields.unused.values())}. If one should be, rename it "
            f"or map it {_HOW_TO_MAP}; or declare it there as a covariate.",
        )


def set_unit(field: Field, heading: Heading, stated_unit: str | None) -> Fault | None:
    """Take the unit that the user states, or else that in the heading or below it."""
    kind = kind_of(field.name)
    if stated_unit:
        field.unit = find_unit(stated_unit, kind)
        return None
    field.unit = field.unit or heading.meaning.unit
    if kind in UNITS:
        return _take_unit_below(field, heading.below) or _unit_fault(field)
    if kind == "number" and (unit := field.unit or find_unit(heading.below)):
        return Fault(f"is in {unit.name}, but {field.name} has no unit. Check that the units line up.")
    field.unit = None
    return None


def _take_unit_below(field: Field, below: str) -> Fault | None:
    kind = kind_of(field.name)
    is_translation = field.unit and not below.isascii() and not find_unit(below)
    if not below or is_translation:
        return None
    unit = find_unit(plain_heading(below), kind)
    if unit is None:
        return Fault(f"has '{below}' below it, which is no unit. Use one of: {unit_names(kind)}.")
    if field.unit and field.unit[1:] != unit[1:]:
        return Fault(f"is in {field.unit.name}, but has '{below}' below it. Give one unit.")
    field.unit = unit
    return None


def _unit_fault(field: Field) -> Fault | None:
    kind = kind_of(field.name)
    if not field.unit:
        if field.rank is Rank.MAPPED and _BRACKET.search(field.heading) and field.needs_unit:
            return Fault(
                f"has no unit that is known. State it under units, as one of: {unit_names(kind)}.", "units"
            )
        return None
    named = filter(None, map(find_unit, re.split(r"[\s,()\[\]]+", field.heading)[1:]))
    if len({unit.factor for unit in named if unit.kind == kind}) > 1 and " in " not in field.heading:
        return Fault("names two units. Keep one, with its values.")
    if field.unit.kind != kind:
        return Fault(f"is in {field.unit.name}, no unit of {field.name}. Use one of: {unit_names(kind)}.")
    return None


def gives_units(
    position: int,
    headings: Sequence[Heading],
    body: Sequence[Row],
    used: dict[str, Field],
    *,
    is_mapped: bool,
) -> bool:
    """Attach a column of units to the column that it names, or else to the one on its left."""
    text = headings[position].text
    match = None if is_mapped else UNIT_HEADING.fullmatch(heading_key(text))
    if not match and not is_mapped:
        cells = [] if text else values_under(position, body)
        if not cells or not all(map(find_unit, cells)):
            return False
    named = match and (match[1] or match[2])
    owners = _named_by(text, named, headings, used) if named else [position - 1]
    if len(owners) > 1:  # a unit that could be either's is its neighbour's, or nobody's
        owners = [position - 1] if position - 1 in owners else []
    for field in used.values():
        if field.position in owners and kind_of(field.name) in UNITS and field.unit_position is None:
            field.unit_position = position
            for same in used.values():  # P1 to P3, before one column of units
                is_bare = same.name == field.name and same.unit is None and same.unit_position is None
                if is_bare and same.position < field.position and not named:
                    same.unit_position = position
            return True
    return False


def _named_by(text: str, named: str, headings: Sequence[Heading], used: dict[str, Field]) -> list[int]:
    """The columns that a heading such as "Le unit" may speak of. A column's own name comes first."""
    own_names = {
        position: name.strip(" ([/_,")
        for position, heading in enumerate(headings)
        for name in (plain_heading(heading.text), *(name for name, _ in unit_splits(heading.text)))
        if heading_key(name) == named
    }
    words = re.split(r"[\W_]+", plain_heading(text))
    same_case = [position for position, name in own_names.items() if name in words]  # D is not d
    meant = meaning(named).ranks
    by_meaning = [f.position for f in used.values() if f.name.removeprefix("member_") in meant]
    return same_case or list(own_names) or by_meaning


def shared_units(headings: Sequence[Heading], body: Sequence[Row], used: dict[str, Field]) -> Iterator[str]:
    """A column headed just "Units" may be meant for more than its neighbour."""
    for owner in used.values():
        if owner.unit_position is None or not re.fullmatch(
            _WORD, heading_key(headings[owner.unit_position].text)
        ):
            continue
        converts = any(
            unit.factor != 1 for unit in filter(None, map(find_unit, values_under(owner.unit_position, body)))
        )
        for other in used.values():
            is_bare = (
                other.unit is None
                and other.unit_position is None
                and kind_of(other.name) == kind_of(owner.name)
            )
            if (
                converts
                and is_bare
                and any(cell[-1].isdigit() for cell in values_under(other.position, body))
            ):
                yield f"{other} has no unit, and that of {owner} may be meant for it too. Add its own."
