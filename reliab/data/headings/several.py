"""Find what a table gives in several columns: loads P1 to P3, each end's diameter or eccentricity."""

import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from reliab.columns.geometry import TOLERANCE
from reliab.data.files.cells import Row
from reliab.data.headings.fields import Field, numbers_under
from reliab.data.headings.meanings import Meaning, Rank, heading_key
from reliab.data.headings.patterns import TOP, are_a_set
from reliab.data.vocabulary import AVERAGED, INNER, OUTER, RESULTS, WALL

_ALIKE = 0.15  # loads this close to another may be the tests of which it is the greatest


def in_sets(meanings: Sequence[Meaning]) -> list[Meaning]:
    """The meanings, less those with a place that lack their fellows. Alone, P1 or dmax may be anything."""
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


def choose(name: str, fields: Sequence[Field], body: Sequence[Row]) -> tuple[list[Field], list[Field]]:
    """The columns to use for a quantity, and those that have as good a claim and cannot be used with them."""
    best = max(field.rank for field in fields)
    first, *rivals = (field for field in fields if field.rank == best)
    if name == "eccentricity_mm":
        return [field for field in fields if field.rank >= min(best, Rank.USUAL)], []
    if name == "ends" and first.place:
        return list(fields), []
    if name == "length_over_side":  # L/b and L/h say the same
        return [first], []
    if name not in (*AVERAGED, *RESULTS):
        return [first], rivals
    placed = sorted((field for field in fields if field.place), key=lambda field: field.place.zfill(2))
    if best is Rank.MAPPED:
        return [first, *rivals, *(field for field in placed if first.place and field.rank < best)], []
    best_plain = max((field.rank for field in fields if not field.place), default=None)
    plain = [field for field in fields if not field.place and field.rank == best_plain]
    tolerance = 0.01 if name in RESULTS else TOLERANCE
    if len(plain) == 1 and placed and _stands_for(plain[0], placed, body, tolerance):
        # The single tests say more than their mean. A stated diameter is the one that the authors used.
        return placed if name in RESULTS else plain, []
    if len(plain) == 1 and placed and name in RESULTS and not _stands_for(plain[0], placed, body, _ALIKE):
        return plain, []  # such as the loads at the first cracks
    if not plain:
        return placed, []
    return plain[:1], [*plain[1:], *placed]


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


def may_be_outer_and_inner(used: dict[str, Field], body: Sequence[Row]) -> list[Field]:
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
