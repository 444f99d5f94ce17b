"""Find a table's header, which may run over two rows and a row of units, and read each heading in it."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from reliab.data.files.cells import ROWS_SEARCHED_FOR_HEADER, Row
from reliab.data.files.typed_numbers import is_blank, is_number
from reliab.data.headings.meanings import (
    Meaning,
    Rank,
    heading_key,
    meaning,
    plain_heading,
    unit_in,
    unit_splits,
)
from reliab.data.headings.patterns import length_ratio
from reliab.data.units import find_unit
from reliab.data.vocabulary import QUANTITIES, kind_of

_ECCENTRIC = re.compile("(?!.*(?:direction|angle|axis|plane|方向|角)).*(?:eccentric|偏心)", re.IGNORECASE)
_SECTION = re.compile("section|diameter|截面|直径", re.IGNORECASE)
_ANY_UNIT = re.compile(r"[(\[\uff08].*")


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


def find_header(rows: Sequence[Row], columns: Mapping[str, str]) -> Header:
    """The first of the rows, or pairs of rows, in which most is recognised."""
    wordy = [sum(map(is_number, row.cells)) < 2 for row in rows[:ROWS_SEARCHED_FOR_HEADER]]
    singles = [Header(i, i + 1, read_headings(rows[i].cells, columns)) for i, fit in enumerate(wordy) if fit]
    best = single = max(singles, key=lambda header: header.score, default=Header(0, 0, []))
    if singles and not best.score:  # in another language: the fullest row is no title
        return max(singles, key=lambda header: sum(bool(heading.text) for heading in header.headings))
    for start in (single.start, single.start - 1) if singles else ():
        if not 0 <= start < len(rows) - 1:
            continue
        if wordy[start] and (start < single.start or _continues(rows[start].cells, rows[start + 1].cells)):
            pair = Header(start, start + 2, _stacked(rows[start].cells, rows[start + 1].cells, columns))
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
    return [_mapped(cell, cells, columns) or Heading(cell, _meaning(cell)) for cell in cells]


def _meaning(text: str) -> Meaning:
    known = meaning(text)
    # However it is worded, an eccentricity must not pass as an unused column.
    if not known.ranks and len(text) < 40 and _ECCENTRIC.match(text):
        return Meaning({"eccentricity_mm": Rank.DOUBTFUL})
    return known


def _mapped(text: str, row: Sequence[str], columns: Mapping[str, str]) -> Heading | None:
    for written, name in columns.items():
        closeness = _closeness(written, text)
        if closeness and closeness >= max(_closeness(written, cell) for cell in row):
            if name == "slenderness" and length_ratio(plain_heading(text)):
                name = "length_over_side"  # papers call L/d a slenderness too
            unit = unit_in(text, kind_of(name), or_misfit=True)
            place = meaning(text).place if name in meaning(text).ranks else ""
            return Heading(text, Meaning({name: Rank.MAPPED}, unit, place=place), mapped_by=written)
    return None


def _closeness(written: str, heading: str) -> float:
    """A user may leave out a heading's unit, and its case unless that tells D from d."""
    if not heading or len(heading) > 300:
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


def _stacked(top: Sequence[str], bottom: Sequence[str], columns: Mapping[str, str]) -> list[Heading]:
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
