"""Decide which of a table's columns gives each quantity, and in what unit."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from reliab.data.account import Account
from reliab.data.files.cells import Row, column_letters
from reliab.data.files.typed_numbers import is_blank
from reliab.data.headings.header_rows import Heading
from reliab.data.headings.meanings import Rank, heading_key, meaning, plain_heading
from reliab.data.headings.symbols import settle
from reliab.data.table_options import TableOptions
from reliab.data.units import UNITS, Unit, find_unit, own_unit, unit_names
from reliab.data.vocabulary import IGNORE, PAIRS, QUANTITIES
from reliab.text import refuse

TIMES = re.compile(r"(?<=[\dmn]) ?(?:[xX*\xd7]|\\times) ?(?=\d)")
_UNIT_HEADING = re.compile(r"(.*?)(?:units?|单位)\d*|units?(?:of)?(.+)")
_BRACKET = re.compile(r"[(\[/\uff08] ?\w")
_HOW_TO_MAP = "in a study file, under columns"


@dataclass
class Field:
    name: str
    heading: str
    position: int
    rank: Rank
    unit: Unit | None = None
    unit_position: int | None = None  # of a column that gives the unit row by row

    def __str__(self) -> str:
        return f"'{self.heading}' (column {column_letters(self.position)})"


@dataclass(frozen=True)
class Fields:
    used: dict[str, Field]
    remarks: list[Field]
    unused: dict[int, str]  # by position


def assign_fields(
    headings: Sequence[Heading],
    body: Sequence[Row],
    options: TableOptions,
    wanted: Collection[str],
    account: Account,
) -> Fields:
    problems = [
        f"{account.source} has no heading '{written}', which columns names. It has: "
        f"{', '.join(h.text for h in headings if h.text)}."
        for written in options.columns
        if all(heading.mapped_by != written for heading in headings)
    ]
    candidates: dict[str, list[Field]] = {}
    for position, name in enumerate(settle([heading.meaning for heading in headings])):
        heading = headings[position]
        if name == "e_mpa" and "eccentricity_mm" in heading.meaning.ranks and "0" in _cells(position, body):
            name = "eccentricity_mm"  # no modulus is zero
        if name in wanted or name == IGNORE:
            field = Field(str(name), heading.text, position, heading.meaning.ranks[str(name)])
            if field.rank > Rank.DOUBTFUL or _is_credible(field, body, options):
                candidates.setdefault(field.name, []).append(field)
    ignored, remarks = candidates.pop(IGNORE, []), candidates.pop("remarks", [])
    used = {}
    for name, fields in candidates.items():
        first, *rivals = sorted(fields, key=lambda field: -field.rank)
        used[name] = first
        if rivals and rivals[0].rank == first.rank:
            problems.append(
                f"{account.source}: {name} appears twice, as {first} and {rivals[0]}. Keep one, or map the "
                f'other to "{IGNORE}" {_HOW_TO_MAP}.'
            )
        if fault := _set_unit(first, headings[first.position], options):
            problems.append(f"{account.source}: {first} {fault}")
    refuse(problems)
    taken = {field.position for field in (*used.values(), *ignored, *remarks)}
    unused = {}
    for position, heading in enumerate(headings):
        if position not in taken and not _gives_units(position, heading.text, body, used):
            if heading.text:
                unused[position] = heading.text
            elif any(_cells(position, body)):
                unused[position] = f"column {column_letters(position)} (no heading)"
    return Fields(used, remarks, unused)


def _cells(position: int, body: Sequence[Row]) -> list[str]:
    return [row.cells[position] for row in body if position < len(row.cells) and row.cells[position]]


def _is_credible(field: Field, body: Sequence[Row], options: TableOptions) -> bool:
    """Whether a heading with other meanings, such as "Section" or "Source", has this one here."""
    if field.name in PAIRS:
        return any(map(TIMES.search, _cells(field.position, body)))
    return field.name not in options.constants()


def _set_unit(field: Field, heading: Heading, options: TableOptions) -> str | None:
    kind = QUANTITIES[field.name]
    if field.name in options.units:
        field.unit = find_unit(options.units[field.name])
        return None
    field.unit = heading.meaning.unit
    if kind not in UNITS:
        if kind == "number" and (unit := field.unit or find_unit(heading.below)):
            return f"is in {unit.name}, but {field.name} has no unit. Check that the units line up."
        field.unit = None
        return None
    if heading.below and not (field.unit and not heading.below.isascii() and not find_unit(heading.below)):
        below = find_unit(plain_heading(heading.below))
        if below is None:
            return f"has '{heading.below}' below it, which is no unit. Use one of: {unit_names(kind)}."
        if field.unit and field.unit[1:] != below[1:]:
            return f"is in {field.unit.name}, but has '{heading.below}' below it. Give one unit."
        field.unit = below
    if field.rank is Rank.MAPPED and not field.unit and _BRACKET.search(field.heading):
        return f'has no unit that is known. State it: units = {{ {field.name} = "{own_unit(kind)}" }}.'
    if field.unit and field.unit.kind != kind:
        return f"is in {field.unit.name}, no unit of {field.name}. Use one of: {unit_names(kind)}."
    return None


def _gives_units(position: int, text: str, body: Sequence[Row], used: dict[str, Field]) -> bool:
    """Attach a column of units to the column that it names, or else to the one on its left."""
    match = _UNIT_HEADING.fullmatch(heading_key(text))
    if not match:
        cells = [] if text else [cell for cell in _cells(position, body) if not is_blank(cell)]
        if not cells or not all(map(find_unit, cells)):
            return False
    named = match and (match[1] or match[2])
    for field in used.values():
        if named:
            meant = field.name in meaning(named).ranks or heading_key(field.heading) == named
        else:
            meant = field.position == position - 1
        if meant and QUANTITIES[field.name] in UNITS and field.unit_position is None:
            field.unit_position = position
            return True
    return False


def describe(fields: Fields, account: Account) -> None:
    for name, field in fields.used.items():
        unit = f", from {field.unit.name}" if field.unit and field.unit.factor != 1 else ""
        if field.rank is Rank.DOUBTFUL:
            account.doubt(f"{field} was taken as {name}{unit}. If it is not, map it {_HOW_TO_MAP}.")
        elif unit or field.heading != name:
            account.note(f"{field} is {name}{unit}.")
    if fields.unused:
        account.doubt(
            f"these columns are not used: {', '.join(fields.unused.values())}. If one should be, rename it "
            f"or map it {_HOW_TO_MAP}."
        )
