"""Turn a table that has a column for each test, and its headings down the side."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from reliab.data.files.cells import MAX_COLUMNS, Continued, Grid, Row
from reliab.data.files.typed_numbers import is_number
from reliab.data.headings.header_rows import Header, find_header
from reliab.data.vocabulary import RESULTS

_COLUMNS_SEARCHED = 8
_SYMBOL = re.compile(r"[A-Za-z]{1,2}[-_ ]?\d*|.*\d")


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
    if side.score < 2 or with_numbers < (1 if _evidence(side)[1] else 2):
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
