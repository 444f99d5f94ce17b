"""Decide which of a table's columns gives each quantity, and which may be left unused."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from reliab.data.account import Account
from reliab.data.files.cells import Row, column_letters
from reliab.data.headings import restraints
from reliab.data.headings.field_units import gives_units, set_unit, shared_units
from reliab.data.headings.fields import HOW_TO_MAP, TIMES, Field, Fields, cells_under, values_under
from reliab.data.headings.header_rows import Heading
from reliab.data.headings.meanings import Rank
from reliab.data.headings.symbols import settle
from reliab.data.table_options import TableOptions
from reliab.data.vocabulary import IGNORE, PAIRS
from reliab.text import refuse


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
        if (
            name == "e_mpa"
            and "eccentricity_mm" in heading.meaning.ranks
            and "0" in cells_under(position, body)
        ):
            name = "eccentricity_mm"  # no modulus is zero
        if name in wanted or name == IGNORE:
            field = Field(str(name), heading.text, position, heading.meaning.ranks[str(name)])
            if field.rank > Rank.DOUBTFUL or _is_credible(field, body, options):
                candidates.setdefault(field.name, []).append(field)
    ignored, remarks = candidates.pop(IGNORE, []), candidates.pop("remarks", [])
    taken = {field.position for fields in (ignored, remarks, *candidates.values()) for field in fields}
    for position in (position for position in range(len(headings)) if position not in taken):
        text = headings[position].text
        name = _known_by_values(text, values_under(position, body))
        if name in wanted and name not in candidates:
            candidates[str(name)] = [Field(str(name), text, position, Rank.USUAL)]
    _part_lengths(candidates, body, options)
    used = {}
    for name, fields in candidates.items():
        first, *rivals = sorted(fields, key=lambda field: -field.rank)
        used[name] = first
        if rivals and rivals[0].rank == first.rank:
            problems.append(
                f"{account.source}: {name} appears twice, as {first} and {rivals[0]}. Keep one, or map the "
                f'other to "{IGNORE}" {HOW_TO_MAP}.'
            )
        # Beside a length factor, the one length of a table still takes the unit stated for length_mm.
        option = "length_mm" if name == "member_length_mm" and "length_mm" not in candidates else name
        stated_unit = options.units.get(name) or options.units.get(option)
        if fault := set_unit(first, headings[first.position], stated_unit):
            problems.append(f"{account.source}: {first} {fault}")
    refuse(problems)
    taken = {field.position for field in (*used.values(), *ignored, *remarks)}
    unused = {}
    for position, heading in enumerate(headings):
        if position not in taken and not gives_units(position, headings, body, used):
            if heading.text:
                unused[position] = heading.text
            elif any(cells_under(position, body)):
                unused[position] = f"column {column_letters(position)} (no heading)"
    for position, text in unused.items():
        if fault := _bears_on_result(
            text, values_under(position, body), used, for_design="load_kind" in wanted
        ):
            problems.append(f"{account.source}: the column '{text}' {fault}")
    refuse([*problems, *(f"{account.source}: {fault}" for fault in shared_units(headings, body, used))])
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
        values_under(field.position, body)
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


def _bears_on_result(
    heading: str, cells: Sequence[str], used: Collection[str], *, for_design: bool
) -> str | None:
    """Why a column that is not understood cannot simply be left unused."""
    if not cells:
        return None
    otherwise = "remove it" if for_design else f'map it to "{IGNORE}" {HOW_TO_MAP}'
    if restraints.looks_like_restraint(heading, cells, for_design=for_design):
        return (
            "may change the effective length, and is not understood. Give one column K, or Le, for buckling "
            f"about the weak axis. If it is something else, {otherwise}."
        )
    if not for_design:
        return None
    is_solid = ("width_mm" in used or "rectangle_mm" in used) and "area_mm2" not in used
    if is_solid and restraints.denies_solid_section(heading, cells):
        return (
            "suggests that the section is no solid rectangle. Give a column 'section' with cells such as "
            "box:100x100x30 in place of the sides, or remove it."
        )
    if restraints.states_bending(heading, cells):
        return "bends the columns, but capacities are for axial load alone. Remove those rows."
    if restraints.states_k_mod(heading) or restraints.are_load_kinds(heading, cells):
        return (
            "bears on k_mod, which the run's code sets. Remove it, and name the kind of load in one column "
            "'load'. For other values of k_mod, give `reliab factors` a code file."
        )
    return None


def _is_credible(field: Field, body: Sequence[Row], options: TableOptions) -> bool:
    """Whether a heading with other meanings, such as "Section" or "Source", has this one here."""
    if field.name in PAIRS:
        return any(map(TIMES.search, cells_under(field.position, body)))
    if field.name == "length_factor":
        return restraints.are_length_factors(values_under(field.position, body))
    return field.name not in options.constants()
