"""Decide which of a table's columns gives each quantity, and which are left unused.

Symbols such as d, h and t are settled by the headings beside them. One quantity may have several columns,
such as the loads P1 to P3, or the diameter at each end.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

from reliab.columns.geometry import TOLERANCE
from reliab.data.findings import Places, Question
from reliab.data.formats.cells import Row
from reliab.data.formats.numbers import is_number, yes_or_no
from reliab.data.layout.header import Heading
from reliab.data.meanings import BOTTOM, TOP, Meaning, Rank, are_a_set, end_named, heading_key, stem, unit_in
from reliab.data.schema.fields import (
    TIMES,
    UNIT_HEADING,
    Field,
    Fields,
    cells_under,
    gives_units,
    numbers_under,
    set_unit,
    shared_units,
    values_under,
)
from reliab.data.schema.keywords import (
    are_end_conditions,
    are_length_factors,
    are_load_kinds,
    are_single_ends,
    other_load_named,
)
from reliab.data.table_options import TableOptions
from reliab.data.units import find_unit
from reliab.data.vocabulary import (
    AVERAGED,
    IGNORE,
    INNER,
    LARGEST,
    OF_LOAD_SCATTER,
    OTHER_LOADS,
    OUTER,
    PAIRS,
    PATTERNS,
    RESULTS,
    SIGNED,
    SUPPORTS,
    UNIT,
    WALL,
    further,
    is_exported,
    kind_of,
)

Candidates = dict[str, list[Field]]

_MEAN_LOAD_TOLERANCE = 0.01  # a printed mean differs from that of its loads by rounding only
_ALIKE = 0.15  # loads this close to another may be the tests of which it is the greatest


def assign_fields(
    headings: Sequence[Heading],
    body: Sequence[Row],
    options: TableOptions,
    wanted: Collection[str],
    places: Places,
) -> tuple[Fields, list[Question]]:
    """The columns, and what stands in the way of using them."""
    questions = [
        Question(
            f"there is no heading '{written}', which columns names. The headings are: "
            f"{', '.join(h.text for h in headings if h.text)}.",
            {written: None},
        )
        for written in options.columns
        if all(heading.mapped_by != written for heading in headings)
    ]
    candidates = _candidates(headings, body, options, wanted, places)
    ignored, remarks, of_units = (candidates.pop(name, []) for name in (IGNORE, "remarks", UNIT))
    if is_exported(heading.text for heading in headings):
        _take_supports_as_names(candidates)
    _part_lengths(candidates, body, options)
    used: dict[str, Field] = {}
    passed_over, checks = list(ignored), list[Field]()
    for name, fields in candidates.items():
        fields = [field for field in fields if not _has_unit_of_another_kind(field, headings, body)] or fields
        # Beside a length factor, the one length of a table still takes the unit stated for length_mm.
        option = "length_mm" if name == "member_length_mm" and "length_mm" not in candidates else name
        stated_unit = options.units.get(name) or options.units.get(option)
        faults = {field.position: set_unit(field, headings[field.position], stated_unit) for field in fields}
        chosen, competing = _choose_columns(name, fields, body)
        used |= {further(name, count): field for count, field in enumerate(chosen)}
        questions += [
            Question(f"{field} {fault.text}", units=[name] if fault.option == "units" else [])
            for field in chosen
            if (fault := faults[field.position])
        ]
        if competing:
            twice = (
                f"{name} appears twice, as {chosen[0]} and {competing[0]}. Keep one, or set the other aside."
            )
            twice += " If each is a specimen's own result, map them all to it." * (name in RESULTS)
            questions.append(Question(twice, {other.heading: None for other in competing}))
            passed_over += fields
        elif name in AVERAGED:
            checks += [field for field in fields if field.place and not chosen[0].place]
    taken = {field.position for field in (*used.values(), *passed_over, *checks, *remarks)}
    unused = {}
    for position, heading in enumerate(headings):
        is_of_units = any(field.position == position for field in of_units)
        if position in taken or gives_units(position, headings, body, used, is_mapped=is_of_units):
            continue
        if is_of_units:
            questions.append(
                Question(f"'{heading.text}' is mapped to {UNIT}, but follows no column with a unit.")
            )
        elif cells_under(position, body):
            unused[position] = heading.text or f"{places.column(position)} (no heading)"
    questions += [Question(fault) for fault in shared_units(headings, body, used)]
    return Fields(used, remarks, unused, checks), [*questions, *_about_diameters(used, body)]


def _candidates(
    headings: Sequence[Heading],
    body: Sequence[Row],
    options: TableOptions,
    wanted: Collection[str],
    places: Places,
) -> Candidates:
    """For each quantity, the columns that may give it."""
    candidates: Candidates = {}
    meanings = _in_sets([heading.meaning for heading in headings])
    names = _settle_symbols(meanings)
    for position, (name, own) in enumerate(zip(names, meanings, strict=True)):
        signed = [other for other in own.ranks if other in SIGNED]
        if signed and "0" in cells_under(position, body):  # as under E: no modulus is zero
            name = signed[0]
        if name is not None and name in (*wanted, IGNORE, UNIT):
            text, column = headings[position].text, places.column(position)
            field = Field(name, text, position, own.ranks[name], column, own.place)
            if field.rank > Rank.AMBIGUOUS or _is_credible(field, names, body, options):
                candidates.setdefault(name, []).append(field)
    given = {*candidates, *options.constants()}
    if "column_type" not in given:  # then "Product" may be the type, and is asked about
        candidates.pop("product", None)
    if "replicates" in given:
        candidates |= _scatter_beside_the_load(candidates, headings, body, places)
    _add_by_values(candidates, headings, body, wanted, places)
    return candidates


def _add_by_values(
    candidates: Candidates,
    headings: Sequence[Heading],
    body: Sequence[Row],
    wanted: Collection[str],
    places: Places,
) -> None:
    """Add the columns whose cells show what they are, such as end conditions in words."""
    taken = {field.position for fields in candidates.values() for field in fields}
    ends = []
    for position in (position for position in range(len(headings)) if position not in taken):
        text, cells = headings[position].text, values_under(position, body)
        if end := end_named(heading_key(text)):
            if are_single_ends(cells):
                ends.append(Field("ends", text, position, Rank.USUAL, places.column(position), end))
        elif (name := other_load_named(text)) and name in wanted:
            candidates.setdefault(name, []).append(
                Field(name, text, position, Rank.USUAL, places.column(position))
            )
        elif (name := _known_by_values(text, cells)) and name in wanted and name not in candidates:
            candidates[name] = [Field(name, text, position, Rank.USUAL, places.column(position))]
    if sorted(field.place for field in ends) == [BOTTOM, TOP]:
        candidates.setdefault("ends", ends)


def _scatter_beside_the_load(
    candidates: Candidates, headings: Sequence[Heading], body: Sequence[Row], places: Places
) -> Candidates:
    """A bare "SD" or "COV" is that of the loads if it follows their one column, or is in a unit of force."""
    scatters: Candidates = {}
    loads = candidates.get("load_kn", [])
    for position, heading in enumerate(headings) if len(loads) == 1 else ():
        name = OF_LOAD_SCATTER.get(heading_key(stem(heading.text)).rstrip("%"))
        if name is None or heading.mapped_by or name in (*candidates, *scatters):
            continue
        field = Field(name, heading.text, position, Rank.AMBIGUOUS, places.column(position))
        field.unit = unit_in(heading.text, kind_of(name)) or find_unit(heading.below, kind_of(name))
        fits = field.unit.kind == kind_of(name) if field.unit else _needs_no_unit(field, headings, body)
        follows = any(before.position == position - 1 for (before,) in (loads, *scatters.values()))
        if fits and (follows or (field.unit and name == "load_sd_kn")):
            scatters[name] = [field]
    return scatters


def _needs_no_unit(field: Field, headings: Sequence[Heading], body: Sequence[Row]) -> bool:
    """A c.o.v. is read as a fraction, and an s.d. in kN, which is right only beside loads in kN."""
    if stem(field.heading) != field.heading or headings[field.position].below:
        return False
    if field.name == "load_cov":
        in_percent = any("%" in cell for cell in cells_under(field.position, body))
        return in_percent or not any(value >= 1 for value in numbers_under(field.position, body))
    unit = unit_in(headings[field.position - 1].text, "force")
    return bool(unit and unit.factor == 1)


def _has_unit_of_another_kind(field: Field, headings: Sequence[Heading], body: Sequence[Row]) -> bool:
    """Fu is a load, unless the row or the column of units says MPa."""
    after = headings[field.position + 1 : field.position + 2]
    is_of_units = after and UNIT_HEADING.fullmatch(heading_key(after[0].text))
    cells = {headings[field.position].below, *(values_under(field.position + 1, body) if is_of_units else ())}
    kinds = {unit.kind for unit in map(find_unit, cells) if unit}
    return bool(kinds) and kind_of(field.name) not in kinds and field.rank < Rank.MAPPED


def _about_diameters(used: dict[str, Field], body: Sequence[Row]) -> Iterator[Question]:
    if pair := _may_be_outer_and_inner(used, body):
        yield Question(
            f"are {pair[0]} and {pair[1]} the outer and the inner diameter, or the outer one at two places? "
            "Name them D and d, or 'D top' and 'D bottom'.",
            {field.heading: None for field in pair},
        )


def _known_by_values(heading: str, cells: Sequence[str]) -> str | None:
    if are_end_conditions(cells):
        return "ends"
    if heading_key(heading) == "measured" and cells and None not in map(yes_or_no, cells):
        return "is_measured"
    return "load_kind" if are_load_kinds(heading, cells) else None


def _take_supports_as_names(candidates: Candidates) -> None:
    if [field.heading for field in candidates.get("ends", [])] == [SUPPORTS]:
        candidates[SUPPORTS] = [replace(candidates.pop("ends")[0], name=SUPPORTS)]


def _part_lengths(candidates: Candidates, body: Sequence[Row], options: TableOptions) -> None:
    """A plain length is the effective one, unless the table says more: then it is the member's."""
    lengths = candidates.get("length_mm", [])
    effective = [field for field in lengths if field.is_effective]
    restrained = options.length_factor is not None or any(
        values_under(field.position, body)
        for name in ("length_factor", "ends")
        for field in candidates.get(name, [])
    )
    plain = [
        field for field in lengths if field not in effective and (restrained or field.rank > Rank.AMBIGUOUS)
    ]
    if plain and (effective or restrained):
        members = [replace(field, name="member_length_mm") for field in plain]
        candidates.setdefault("member_length_mm", []).extend(members)
        del candidates["length_mm"]
        candidates |= {"length_mm": effective} if effective else {}


def _is_credible(
    field: Field, names: Collection[str | None], body: Sequence[Row], options: TableOptions
) -> bool:
    """Whether a heading with other meanings, such as "Section" or "Source", has this one here."""
    if field.name in PAIRS:
        return any(map(TIMES.search, cells_under(field.position, body)))
    if field.name == "length_factor":
        return are_length_factors(values_under(field.position, body))
    if field.name == "length_over_side":
        return not {*names, *options.constants()} & {"length_mm", "member_length_mm", "slenderness"}
    if field.name == "stress_mpa":
        return "load_kn" not in names
    if field.name in ("side_mm", "replicates") and not any(map(is_number, cells_under(field.position, body))):
        return False
    if field.name == "side_mm":
        return not set(names) & {"width_mm", "depth_mm", "outer_diameter_mm", *PAIRS}
    return field.name not in options.constants()


def _in_sets(meanings: Sequence[Meaning]) -> list[Meaning]:
    """The meanings, less those with a place that lack the other places. Alone, P1 or dmax may be anything."""
    sets = defaultdict(list)
    for position, meaning in enumerate(meanings):
        if heading_key(meaning.symbol) == "dt":  # a theoretical diameter, or that at the top
            meaning = meaning._replace(place=TOP)
        if meaning.place:
            is_small_symbol = meaning.symbol[:1] == "d" and len(meaning.ranks) > 1
            family = OUTER if OUTER in meaning.ranks else min(meaning.ranks)
            sets[family, is_small_symbol].append((position, meaning))
    plain = {min(m.ranks) for m in meanings if len(m.ranks) == 1 and not m.place}
    has_plain_diameter = any(
        OUTER in m.ranks and not m.place and heading_key(m.symbol) != "dt" for m in meanings
    )
    kept = list(meanings)
    for (family, is_small_symbol), members in sets.items():
        counts = are_a_set([meaning.place for _, meaning in members])
        if family in AVERAGED and plain & {"width_mm", "side_mm"}:
            counts = False  # t1 and t2 may be a flange and a web
        if is_small_symbol and has_plain_diameter:
            counts &= all(not m.place.isdecimal() and "m" not in m.symbol[1:2] for _, m in members)
        for position, meaning in members:
            if counts or meanings[position].place:
                kept[position] = meaning if counts else Meaning({}, None, meaning.symbol)
    return kept


def _choose_columns(
    name: str, fields: Sequence[Field], body: Sequence[Row]
) -> tuple[list[Field], list[Field]]:
    """The columns to use for a quantity, and those that have as good a claim and cannot be used with them."""
    best = max(field.rank for field in fields)
    first, *competing = (field for field in fields if field.rank == best)
    if name in LARGEST:
        return [field for field in fields if field.rank >= min(best, Rank.USUAL)], []
    if name in OTHER_LOADS or (name == "ends" and first.place):
        return list(fields), []
    if name == "length_over_side":  # L/b and L/h say the same
        return [first], []
    if name not in (*AVERAGED, *RESULTS):
        return [first], competing
    placed = sorted((field for field in fields if field.place), key=lambda field: field.place.zfill(2))
    if best is Rank.MAPPED:
        return [first, *competing, *(field for field in placed if first.place and field.rank < best)], []
    best_plain = max((field.rank for field in fields if not field.place), default=None)
    plain = [field for field in fields if not field.place and field.rank == best_plain]
    if not plain:
        return placed, []
    if len(plain) == 1 and placed and (chosen := _single_or_several(plain[0], placed, body)):
        return chosen, []
    return plain[:1], [*plain[1:], *placed]


def _single_or_several(single: Field, several: list[Field], body: Sequence[Row]) -> list[Field] | None:
    """Of Pu beside P1 to P3, or D beside D top and D bottom, which to use. None if that is not clear."""
    if single.name not in RESULTS:  # a stated diameter is the one that the authors used
        return [single] if _stands_for(single, several, body, TOLERANCE) else None
    if _stands_for(single, several, body, _MEAN_LOAD_TOLERANCE):
        return several  # the single tests say more than their mean
    # Loads far from the single one are of something else, such as the first cracks.
    return None if _stands_for(single, several, body, _ALIKE) else [single]


def _stands_for(single: Field, several: Sequence[Field], body: Sequence[Row], tolerance: float) -> bool:
    """Whether one column is the mean of the others, in every row that has both."""
    columns = [numbers_under(field.position, body, field.unit) for field in (single, *several)]
    pairs = [
        (value, fmean(given))
        for value, *others in zip(*columns, strict=True)
        if (given := [other for other in others if not math.isnan(other)]) and not math.isnan(value)
    ]
    return bool(pairs) and all(
        math.isclose(value, mean, rel_tol=tolerance, abs_tol=0.5 * value.is_integer())
        for value, mean in pairs
    )


def _may_be_outer_and_inner(used: dict[str, Field], body: Sequence[Row]) -> list[Field]:
    """D1 and D2, if nothing shows that they are two measurements of the outside."""
    diameters = [field for field in used.values() if field.name == OUTER]
    if len(diameters) != 2 or INNER in used or not diameters[0].place.isdecimal():
        return []
    if any(field.rank is Rank.MAPPED for field in diameters):
        return []
    if WALL not in used:
        return diameters
    columns = (numbers_under(field.position, body, field.unit) for field in (*diameters, used[WALL]))
    walls = [abs(first - second) / 2 / wall for first, second, wall in zip(*columns, strict=True) if wall > 0]
    return diameters if walls and all(abs(share - 1) < TOLERANCE for share in walls) else []


def _settle_symbols(meanings: Sequence[Meaning]) -> list[str | None]:
    """The quantity of each heading. One with several meanings is settled by the first rule that knows it."""
    names = [next(iter(m.ranks)) if len(m.ranks) == 1 else None for m in meanings]

    def order(position: int) -> tuple[int, bool]:
        # Each choice leans on those before it: h as a depth, D before d, thickness, then height.
        meaning = meanings[position]
        if "length_mm" in meaning.ranks:
            return 0 if "length_mm" in names or meaning.symbol.strip(" (/[_") == "h" else 3, False
        return 1 if OUTER in meaning.ranks else 2, meaning.is_small

    for position in sorted((p for p, m in enumerate(meanings) if len(m.ranks) > 1), key=order):
        own = meanings[position]
        rule = next((rule for name, rule in _SYMBOL_RULES.items() if name in own.ranks), _highest_rank)
        names[position] = rule(own, _Neighbours(meanings, [m for m in meanings if m is not own], set(names)))
    return names


class _Neighbours(NamedTuple):
    """The meanings of a whole header, those of its other headings, and the quantities settled so far."""

    header: Sequence[Meaning]
    others: Sequence[Meaning]
    settled: set[str | None]

    @property
    def lack_depth(self) -> bool:
        return "width_mm" in self.settled and "depth_mm" not in self.settled


def _diameter_or_depth(own: Meaning, neighbours: _Neighbours) -> str:
    """D or d: the inner diameter beside an outer one, the depth beside a lone width, else the outer one."""
    if OUTER in neighbours.settled and _is_second_diameter(own, neighbours):
        return INNER
    is_tube = INNER in neighbours.settled or any(OUTER in other.ranks for other in neighbours.others)
    return "depth_mm" if "depth_mm" in own.ranks and neighbours.lack_depth and not is_tube else OUTER


def _is_second_diameter(own: Meaning, neighbours: _Neighbours) -> bool:
    if own.place:  # d top beside D top; but D bottom beside D top is the outer one again
        return own.is_small and any(OUTER in m.ranks and m.symbol[:1] == "D" for m in neighbours.others)
    # Two columns headed D are one quantity given twice.
    return sum(m.is_small == own.is_small for m in neighbours.header if {OUTER, INNER} <= m.ranks.keys()) == 1


def _name_or_inner_diameter(_: Meaning, neighbours: _Neighbours) -> str:
    """ID: a diameter only beside OD."""
    return INNER if any(heading_key(other.symbol) == "od" for other in neighbours.others) else "specimen"


def _length_or_depth(_: Meaning, neighbours: _Neighbours) -> str:
    """H or height."""
    return "depth_mm" if neighbours.lack_depth else "length_mm"


def _wall_or_depth(_: Meaning, neighbours: _Neighbours) -> str:
    """t or thickness."""
    return "depth_mm" if neighbours.lack_depth and OUTER not in neighbours.settled else WALL


def _eccentricity_or_modulus(own: Meaning, neighbours: _Neighbours) -> str:
    """e, e0 or e1: an eccentricity if it is written small, beside a modulus or the other end's."""
    second_end = PATTERNS["eccentricity_mm"].second_end
    has_partner = any("e_mpa" in other.ranks or other.symbol in second_end for other in neighbours.others)
    return "eccentricity_mm" if own.is_small and has_partner else "e_mpa"


def _count_or_load(own: Meaning, neighbours: _Neighbours) -> str:
    """n or N: a count if it is written small, or if another column has the load."""
    has_load = any("load_kn" in other.ranks and other.unit for other in neighbours.others)
    return "replicates" if own.is_small or has_load else "load_kn"


def _highest_rank(own: Meaning, _: _Neighbours) -> str:
    return max(own.ranks, key=own.ranks.__getitem__)


_SYMBOL_RULES: dict[str, Callable[[Meaning, _Neighbours], str]] = {
    OUTER: _diameter_or_depth,
    "specimen": _name_or_inner_diameter,
    "length_mm": _length_or_depth,
    WALL: _wall_or_depth,
    "eccentricity_mm": _eccentricity_or_modulus,
    "replicates": _count_or_load,
}
