"""Find a table's header and read each heading in it.

The header may run over two rows and a row of units. A table whose headings run down the side is turned, and
one that was printed in two halves is stacked.
"""

import itertools
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from reliab.data.formats.cells import (
    LEAST_HEADER_SCORE,
    MAX_COLUMNS,
    ROWS_SEARCHED_FOR_HEADER,
    Continued,
    Grid,
    Row,
)
from reliab.data.formats.numbers import is_blank, is_number
from reliab.data.meanings import (
    Meaning,
    Rank,
    heading_key,
    length_ratio,
    meaning,
    meaning_by_words,
    plain_heading,
    unit_in,
    unit_splits,
)
from reliab.data.units import find_unit
from reliab.data.vocabulary import AT_THE_ENDS, ECCENTRICITY, QUANTITIES, RESULTS, kind_of

_SECTION = re.compile("section|diameter|截面|直径", re.IGNORECASE)
_ANY_UNIT = re.compile(r"[(\[\uff08].*")

_LONGEST_MAPPED = 300  # characters; a longer cell is a note, even if the user maps it
_COLUMNS_SEARCHED = 8  # headings down the side stand near the left edge
_SYMBOL = re.compile(r"[A-Za-z]{1,2}[-_ ]?\d*|.*\d")


class Heading(NamedTuple):
    text: str
    meaning: Meaning
    below: str = ""  # what a row of units holds under it
    mapped_by: str | None = None  # the key in the user's `columns`


class Header(NamedTuple):
    start: int  # positions among the rows
    stop: int
    headings: list[Heading]

    @property
    def score(self) -> int:
        """One for each column that is recognised, and one more for its unit."""
        units = {
            min(m.ranks): bool(m.unit or find_unit(below)) for _, m, below, _ in self.headings if m.ranks
        }
        return len(units) + sum(units.values())


class OwnVocabulary(dict[str, str], ABC):
    """The `columns` of a table that is not of column tests. It alone says what a heading means."""

    @abstractmethod
    def read(self, cells: Sequence[str]) -> list[Heading]: ...

    @abstractmethod
    def header(self, rows: Sequence[Row]) -> Header: ...


def row_for(columns: Mapping[str, str]) -> str:
    """What a row stands for, in a message."""
    return "test" if isinstance(columns, OwnVocabulary) else "column"


def find_header(rows: Sequence[Row], columns: Mapping[str, str]) -> Header:
    """The first of the rows, or pairs of rows, in which most is recognised."""
    if isinstance(columns, OwnVocabulary):
        return columns.header(rows)
    has_words = [sum(map(is_number, row.cells)) < 2 for row in rows[:ROWS_SEARCHED_FOR_HEADER]]
    singles = [
        Header(i, i + 1, read_headings(rows[i].cells, columns)) for i, fit in enumerate(has_words) if fit
    ]
    best = single = max(singles, key=lambda header: header.score, default=Header(0, 0, []))
    if singles and not best.score:  # in another language: the fullest row is no title
        return max(singles, key=lambda header: sum(bool(heading.text) for heading in header.headings))
    for start in (single.start, single.start - 1) if singles else ():
        if not 0 <= start < len(rows) - 1:
            continue
        if has_words[start] and (
            start < single.start or _continues(rows[start].cells, rows[start + 1].cells)
        ):
            pair = Header(
                start, start + 2, _two_row_headings(rows[start].cells, rows[start + 1].cells, columns)
            )
            if pair.score > best.score or (start == single.start and pair.score == best.score):
                best = pair
    lacks_units = best.stop - best.start == 2 and not any(heading.below for heading in best.headings)
    below = rows[best.stop].cells if lacks_units and best.stop < len(rows) else []
    if any(map(find_unit, below)) and all(find_unit(cell) or is_blank(cell.strip("()[]")) for cell in below):
        units = [cell if find_unit(cell) else "" for cell in below] + [""] * len(best.headings)
        headings = [h._replace(below=unit) for h, unit in zip(best.headings, units, strict=False)]
        return Header(best.start, best.stop + 1, headings)
    return best


def read_headings(cells: Sequence[str], columns: Mapping[str, str]) -> list[Heading]:
    if isinstance(columns, OwnVocabulary):
        return columns.read(cells)
    return [_mapped(cell, cells, columns) or Heading(cell, meaning_by_words(cell)) for cell in cells]


def _mapped(text: str, row: Sequence[str], columns: Mapping[str, str]) -> Heading | None:
    for written, name in columns.items():
        closeness = _closeness(written, text)
        if closeness and closeness >= max(_closeness(written, cell) for cell in row):
            if name == "slenderness" and length_ratio(plain_heading(text)):
                name = "length_over_side"  # papers call L/d a slenderness too
            name = ECCENTRICITY if name in AT_THE_ENDS else name
            unit = unit_in(text, kind_of(name), or_other_kind=True)
            place = meaning(text).place if name in meaning(text).ranks else ""
            return Heading(text, Meaning({name: Rank.MAPPED}, unit, place=place), mapped_by=written)
    return None


def position_of(written: str, headings: Sequence[Heading]) -> int | None:
    """Of the heading that a user means, who may leave out its unit or its case."""
    closeness = [_closeness(written, heading.text) for heading in headings]
    return closeness.index(max(closeness)) if any(closeness) else None


def _closeness(written: str, heading: str) -> float:
    """From 3 for an exact match to 0 for none. A user may leave out the unit, and often the case."""
    if not heading or len(heading) > _LONGEST_MAPPED:
        return 0
    if written.strip() == heading:
        return 3
    forms = [plain_heading(heading), *(name for name, _ in unit_splits(heading))]
    if plain_heading(written) in (form.strip(" ([/_,") for form in forms):
        return 2
    if heading_key(written) in filter(None, map(heading_key, forms)):
        return 1
    # A covariate may be in any unit, and its name may end in pct.
    loose = (_ANY_UNIT.sub("", heading), heading.replace("%", "pct"))
    return 0.5 * (written not in QUANTITIES and heading_key(written) in filter(None, map(heading_key, loose)))


def _continues(top: Sequence[str], bottom: Sequence[str]) -> bool:
    """Whether `bottom` holds units or more headings, as opposed to a test."""
    if numbers := [position for position, cell in enumerate(bottom) if is_number(cell)]:
        # 1, 2, 3 under one heading that spans them
        spanning = {*top[numbers[0] : numbers[-1] + 1]} - {""}
        counted = [str(count) for count in range(1, len(numbers) + 1)]
        return len(numbers) > 1 and len(spanning) == 1 and [bottom[at] for at in numbers] == counted
    under = [(cell, above) for cell, above in zip(bottom, top, strict=False) if not _is_text(above)]
    spanned = read_headings([f"{cell} {above}" for cell, above in under if cell and above], {})
    return (
        any(_is_unit_of(above, cell) for cell, above in under)
        or sum(bool(meaning(cell).ranks) for cell in bottom) > 1
        or any(heading.meaning.place for heading in spanned)
        or any(cell.lower() in ("top", "upper", "mean") for cell, _ in under)
    )


def _is_unit_of(heading: str, cell: str) -> bool:
    return bool(find_unit(cell, "force" if "load_kn" in meaning(heading).ranks else None))


def _is_text(heading: str) -> bool:
    return {kind_of(name) for name in meaning(heading).ranks} == {"text"}


def _two_row_headings(top: Sequence[str], bottom: Sequence[str], columns: Mapping[str, str]) -> list[Heading]:
    width = max(len(top), len(bottom))
    top, bottom = ([*row, *[""] * (width - len(row))] for row in (top, bottom))
    lower = read_headings(bottom, columns)
    both = read_headings([f"{a} {b}".strip() for a, b in zip(top, bottom, strict=True)], columns)
    headings, spanning = [], ""
    for at, (upper, under, joined) in enumerate(zip(read_headings(top, columns), lower, both, strict=True)):
        if upper.text:  # one that has no heading below it is a column's own, and spans nothing
            spanning = upper.text if under.text and not _is_unit_of(upper.text, under.text) else ""
        is_shared = top[at] in ("", *top[at - 1 : at]) or top[at + 1 : at + 2] in ([""], [top[at]])
        spanned = _spanned(spanning, under, columns) if is_shared else None
        if is_blank(under.text.strip("()[]")) or (_is_text(upper.text) and not under.meaning.ranks):
            headings.append(upper if upper.text else Heading("", Meaning({})))
        elif upper.text and _is_unit_of(upper.text, under.text):
            headings.append((joined if joined.mapped_by else upper)._replace(below=under.text))
        elif spanned and not (joined.mapped_by or under.mapped_by):
            headings.append(spanned)
        elif upper.text and joined.meaning.ranks:
            headings.append(joined)
        elif under.meaning.ranks:
            # A heading that spans several columns may give their unit: "Section (cm)" over b and h,
            # but not over the L after them.
            beyond = set(under.meaning.ranks) == {"length_mm"} and _SECTION.search(spanning)
            kind = None if beyond else QUANTITIES.get(min(under.meaning.ranks))
            unit = under.meaning.unit or unit_in(spanning, kind or "none")
            headings.append(under._replace(meaning=under.meaning._replace(unit=unit)))
        else:
            headings.append(upper._replace(below=under.text) if upper.text else under)
    return headings


def _spanned(spanning: str, under: Heading, columns: Mapping[str, str]) -> Heading | None:
    """Top, 2 or Mean as one of the columns of a quantity whose heading spans them."""
    if (
        not meaning(spanning).ranks
        or _is_text(spanning)
        or (under.meaning.ranks and not _is_text(under.text))
    ):
        return None
    both = read_headings([f"{spanning} {under.text}"], columns)[0]
    if both.meaning.ranks:
        return both
    # Such as SD: it must not pass for the quantity itself.
    return None if under.meaning.ranks else Heading(both.text, Meaning({}))


def header_score(rows: Sequence[Row], columns: Mapping[str, str]) -> int:
    """How much is recognised, whichever way the table lies."""
    return (header_down_the_side(rows, columns) or find_header(rows, columns)).score


def upright(grid: Grid, columns: Mapping[str, str]) -> Grid:
    if not header_down_the_side(grid.rows, columns):
        return grid
    rows = _turned(grid.rows)
    for row in rows:
        # What was merged down the page now lies along a row, where no cell above can fill it.
        row.cells[:] = [cell.value if isinstance(cell, Continued) else cell for cell in row.cells]
    return replace(grid, rows=rows, places=grid.places._replace(lines=tuple(row.line for row in grid.rows)))


def header_down_the_side(rows: Sequence[Row], columns: Mapping[str, str]) -> Header | None:
    """None if the headings are rather along the top."""
    if len(rows) > MAX_COLUMNS:
        return None
    turned = _turned([Row(line, cells[:_COLUMNS_SEARCHED]) for line, cells in rows])
    side = find_header(turned, columns)
    known = [position for position, heading in enumerate(side.headings) if heading.meaning.ranks]
    with_numbers = sum(any(is_number(cells[at]) for at in known) for _, cells in turned[side.stop :])
    # A list of settings, or of what the symbols mean, has headings down its side too.
    if side.score < LEAST_HEADER_SCORE or with_numbers < (1 if _evidence(side)[1] else 2):
        return None
    return side if _evidence(side) > _evidence(find_header(rows, columns)) else None


def _evidence(header: Header) -> tuple[int, bool]:
    """Specimens are called A, B or P1 too, so a short symbol counts only with a unit, or to break a tie."""
    worded = [
        heading
        for heading in header.headings
        if heading.mapped_by or heading.meaning.unit or heading.below or not _SYMBOL.fullmatch(heading.text)
    ]
    has_result = any(heading.meaning.ranks.keys() & set(RESULTS) for heading in header.headings)
    return header._replace(headings=worded).score, has_result


def _turned(rows: Sequence[Row]) -> list[Row]:
    columns = itertools.zip_longest(*(row.cells for row in rows), fillvalue="")
    return [Row(line, list(cells)) for line, cells in enumerate(columns, 1) if any(cells)]


def stacked(grid: Grid, columns: Mapping[str, str]) -> Grid:
    header = find_header(grid.rows, columns)
    keys = [(heading.text, heading.below) for heading in header.headings]
    while keys and not keys[-1][0]:
        keys.pop()
    # An empty column may stand between the halves.
    fitting = (
        width
        for width in range(2, len(keys) // 2 + 2)
        if len(keys) - width > 1 and keys[width:] == keys[:-width] and len({*keys[:width]}) > 1
    )
    width = next(fitting, 0)
    body = grid.rows[header.stop :]
    if not width or any(any(row.cells[len(keys) :]) for row in body):
        return grid
    parts = [
        Row(line, cells[start : start + width])
        for start in range(0, len(keys), width)
        for line, cells in body
        if not all(map(is_blank, cells[start : start + width]))
    ]
    top = [Row(line, cells[:width]) for line, cells in grid.rows[header.start : header.stop]]
    places = grid.places._replace(has_cells=False)
    return replace(grid, rows=[*grid.rows[: header.start], *top, *parts], places=places)
