"""Decide which of a table's columns gives each quantity, and in what unit."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from reliab.data.account import Account
from reliab.data.files.cells import Row, column_letters
from reliab.data.files.typed_numbers import is_blank
from reliab.data.headings import restraints
from reliab.data.headings.header_rows import Heading
from reliab.data.headings.meanings import Rank, heading_key, meaning, plain_heading, unit_splits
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
    taken = {field.position for fields in (ignored, remarks, *candidates.values()) for field in fields}
    for position in (position for position in range(len(headings)) if position not in taken):
        text = headings[position].text
        if (name := _known_by_values(text, _values(position, body))) in wanted and name not in candidates:
            candidates[str(name)] = [Field(str(name), text, position, Rank.USUAL)]
    _part_lengths(candidates, body, options)
    used = {}
    for name, fields in candidates.items():
        first, *rivals = sorted(fields, key=lambda field: -field.rank)
        used[name] = first
        if rivals and rivals[0].rank == first.rank:
            problems.append(
                f"{account.source}: {name} appears twice, as {first} and {rivals[0]}. Keep one, or map the "
                f'other to "{IGNORE}" {_HOW_TO_MAP}.'
            )
        # Beside a length factor, the one length of a table still takes the unit stated for length_mm.
        option = "length_mm" if name == "member_length_mm" and "length_mm" not in candidates else name
        stated_unit = options.units.get(name) or options.units.get(option)
        if fault := _set_unit(first, headings[first.position], stated_unit):
            problems.append(f"{account.source}: {first} {fault}")
    refuse(problems)
    taken = {field.position for field in (*used.values(), *ignored, *remarks)}
    unused = {}
    for position, heading in enumerate(headings):
        if position not in taken and not _gives_units(position, headings, body, used):
            if heading.text:
                unused[position] = heading.text
            elif any(_cells(position, body)):
                unused[position] = f"column {column_letters(position)} (no heading)"
    refuse(
        [
            f"{account.source}: the column '{text}' {fault}"
            for position, text in unused.items()
            if (fault := _bears_on_result(text, _values(position, body), for_design="load_kind" in wanted))
        ]
    )
    return Fields(used, remarks, unused)


def _known_by_values(heading: str, cells: Sequence[str]) -> str | None:
    if restraints.are_end_conditions(cells):
        return "ends"
    return "load_kind" if restraints.are_load_kinds(heading, cells) else None


def _part_lengths(candidates: dict[str, list[Field]], body: Sequence[Row], options: TableOptions) -> None:
    """A plain length is the effective one, unless the table says more: then it is the member's."""
    lengths = candidates.get("length_mm", [])
    effective = [field for field in lengths if field.is_effective]
    restrained = options.length_factor is not None or any(
        _values(field.position, body)
        for name in ("length_factor", "ends")
        for field in candidates.get(name, [])
    )
    plain = [
        field for field in lengths if field not in effective and (restrained or field.rank > Rank.DOUBTFUL)
    ]
    if plain and (effective or restrained):
        members = [replace(field, name="member_length_mm") for field in plain]
        candidates.setdefault("member_length_mm", []).extend(members)
        del candidates["length_mm"]
        candidates |= {"length_mm": effective} if effective else {}


def _bears_on_result(heading: str, cells: Sequence[str], *, for_design: bool) -> str | None:
    """Why a column that is not understood cannot simply be left unused."""
    otherwise = "remove it" if for_design else f'map it to "{IGNORE}" {_HOW_TO_MAP}'
    if cells and restraints.looks_like_restraint(heading, cells):
        return (
            "may change the effective length, and is not understood. Give one column K, or Le, for buckling "
            f"about the weak axis. If it is something else, {otherwise}."
        )
    if (
        cells
        and for_design
        and (restraints.states_k_mod(heading) or restraints.are_load_kinds(heading, cells))
    ):
        return (
            "bears on k_mod, which the run's code sets. Remove it, and name the kind of load in one column "
            "'load'. For other values of k_mod, give `reliab factors` a code file."
        )
    return None


def _cells(position: int, body: Sequence[Row]) -> list[str]:
    return [row.cells[position] for row in body if position < len(row.cells) and row.cells[position]]


def _values(position: int, body: Sequence[Row]) -> list[str]:
    return [cell for cell in _cells(position, body) if not is_blank(cell)]


def _is_credible(field: Field, body: Sequence[Row], options: TableOptions) -> bool:
    """Whether a heading with other meanings, such as "Section" or "Source", has this one here."""
    if field.name in PAIRS:
        return any(map(TIMES.search, _cells(field.position, body)))
    if field.name == "length_factor":
        return restraints.are_length_factors(_values(field.position, body))
    return field.name not in options.constants()


def _set_unit(field: Field, heading: Heading, stated_unit: str | None) -> str | None:
    kind = QUANTITIES[field.name]
    if stated_unit:
        field.unit = find_unit(stated_unit)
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


def _gives_units(
    position: int, headings: Sequence[Heading], body: Sequence[Row], used: dict[str, Field]
) -> bool:
    """Attach a column of units to the column that it names, or else to the one on its left."""
    text = headings[position].text
    match = _UNIT_HEADING.fullmatch(heading_key(text))
    if not match:
        cells = [] if text else _values(position, body)
        if not cells or not all(map(find_unit, cells)):
            return False
    named = match and (match[1] or match[2])
    owners = _named_by(text, named, headings, used) if named else [position - 1]
    if len(owners) > 1:  # a unit that could be either's is its neighbour's, or nobody's
        owners = [position - 1] if position - 1 in owners else []
    for field in used.values():
        if field.position in owners and QUANTITIES[field.name] in UNITS and field.unit_position is None:
            field.unit_position = position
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
