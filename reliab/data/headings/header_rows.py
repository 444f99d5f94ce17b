"""Find a table's header, which may run over two rows, and read each heading in it."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from reliab.data.files.cells import ROWS_SEARCHED_FOR_HEADER, Row
from reliab.data.files.typed_numbers import is_blank, is_number
from reliab.data.headings.meanings import Meaning, Rank, heading_key, meaning, plain_heading, unit_splits
from reliab.data.units import Unit, find_unit
from reliab.data.vocabulary import QUANTITIES, kind_of

_ECCENTRIC = re.compile("eccentric|偏心", re.IGNORECASE)
_SECTION = re.compile("section|diameter|截面|直径", re.IGNORECASE)
_ANY_UNIT = re.compile(r"[(\[\uff08].*")
_SCALE = re.compile(r"(?:10\S*|000)\s*$")  # thousands of newtons are not newtons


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
    for start in (single.start, single.start - 1) if singles else ():
        if not 0 <= start < len(rows) - 1:
            continue
        if wordy[start] and (start < single.start or _continues(rows[start].cells, rows[start + 1].cells)):
            pair = Header(start, start + 2, _stacked(rows[start].cells, rows[start + 1].cells, columns))
            if pair.score > best.score or (start == single.start and pair.score == best.score):
                best = pair
    return best


def read_headings(cells: Sequence[str], columns: Mapping[str, str]) -> list[Heading]:
    return [_mapped(cell, cells, columns) or Heading(cell, _meaning(cell)) for cell in cells]


def _meaning(text: str) -> Meaning:
    known = meaning(text)
    # However it is worded, an eccentricity must not pass as an unused column.
    if not known.ranks and _ECCENTRIC.search(text) and len(text) < 40:
        return Meaning({"eccentricity_mm": Rank.DOUBTFUL})
    return known


def _mapped(text: str, row: Sequence[str], columns: Mapping[str, str]) -> Heading | None:
    for written, name in columns.items():
        closeness = _closeness(written, text)
        if closeness and closeness >= max(_closeness(written, cell) for cell in row):
            unit = _unit_of(text, QUANTITIES.get(name), or_misfit=True)
            return Heading(text, Meaning({name: Rank.MAPPED}, unit), mapped_by=written)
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


def _unit_of(text: str, kind: str | None, *, or_misfit: bool = False) -> Unit | None:
    """The unit of `kind` that ends a heading; `or_misfit`, any in brackets, for that to be reported."""
    splits = [(name, unit) for name, unit in unit_splits(text, attached=False) if not _SCALE.search(name)]
    fitting = (unit for _, unit in splits if unit.kind == kind)
    misfits = (unit for name, unit in splits if or_misfit and name.rstrip().endswith(("(", "[", "/")))
    return next(fitting, None) or next(misfits, None)


def _continues(top: Sequence[str], bottom: Sequence[str]) -> bool:
    """Whether `bottom` holds units or more headings, as opposed to a test."""
    if any(map(is_number, bottom)):
        return False
    under = [cell for cell, above in zip(bottom, top, strict=False) if not _is_text(above)]
    return any(map(find_unit, under)) or sum(bool(meaning(cell).ranks) for cell in bottom) > 1


def _is_text(heading: str) -> bool:
    return {kind_of(name) for name in meaning(heading).ranks} == {"text"}


def _stacked(top: Sequence[str], bottom: Sequence[str], columns: Mapping[str, str]) -> list[Heading]:
    width = max(len(top), len(bottom))
    top, bottom = ([*row, *[""] * (width - len(row))] for row in (top, bottom))
    lower = read_headings(bottom, columns)
    both = read_headings([f"{a} {b}".strip() for a, b in zip(top, bottom, strict=True)], columns)
    headings, spanning = [], ""
    for upper, under, joined in zip(read_headings(top, columns), lower, both, strict=True):
        if upper.text:  # one that has no heading below it is a column's own, and spans nothing
            spanning = upper.text if under.text and not find_unit(under.text) else ""
        if is_blank(under.text.strip("()[]")) or (_is_text(upper.text) and not under.meaning.ranks):
            headings.append(upper if upper.text else Heading("", Meaning({})))
        elif find_unit(under.text) and upper.text:
            headings.append((joined if joined.mapped_by else upper)._replace(below=under.text))
        elif upper.text and joined.meaning.ranks:
            headings.append(joined)
        elif under.meaning.ranks:
            # A heading that spans several columns may give their unit: "Section (cm)" over b and h,
            # but not over the L after them.
            beyond = set(under.meaning.ranks) == {"length_mm"} and _SECTION.search(spanning)
            kind = None if beyond else QUANTITIES.get(min(under.meaning.ranks))
            unit = under.meaning.unit or _unit_of(spanning, kind)
            headings.append(under._replace(meaning=under.meaning._replace(unit=unit)))
        else:
            headings.append(upper._replace(below=under.text) if upper.text else under)
    return headings
