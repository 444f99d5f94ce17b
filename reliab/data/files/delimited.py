"""Split delimited text into cells."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator

from reliab.data.files.cells import ROWS_SEARCHED_FOR_HEADER, Grid, Row, check_size, clean
from reliab.data.files.latex import is_latex, latex_grid
from reliab.data.files.markdown import is_markdown, markdown_grid
from reliab.data.files.typed_numbers import is_number
from reliab.errors import InputError

# A tab comes first: headings such as "Load, kN" hold the other marks, and never a tab.
_DELIMITERS = "\t;,|&\uff0c\uff1b"
_PATTERNS = {"  ": re.compile(r"\S+(?:[^\S\n]\S+)*"), " ": re.compile(r'"[^"]*"(?!\S)|\S+')}
_OPEN_QUOTE = "a quotation mark is left open and swallows later rows. Close it."


def text_grid(text: str, source: str, score: Callable[[list[Row]], int]) -> Grid:
    """The text, split at whichever delimiter gives the header with the highest `score`."""
    start = text.lstrip()[:100_000]
    scores = {mark: score(_first_rows(start, mark)) for mark in _DELIMITERS if mark in start}
    for is_marked_up, split, own in ((is_latex, latex_grid, "&"), (is_markdown, markdown_grid, "|")):
        grid = split(text, source) if is_marked_up(start) else None
        rivals = [points for mark, points in scores.items() if mark != own]
        if grid and score(grid.rows[:ROWS_SEARCHED_FOR_HEADER]) >= max(rivals, default=0):
            return grid
    if max(scores.values(), default=0) < 2:
        parting = {mark: scores[mark] for mark in scores if _parts_numbers(_first_rows(start, mark))}
        scores = parting or {mark: score(_first_rows(start, mark)) for mark in _spacings(start, score)}
    delimiter = max(scores, key=scores.__getitem__)
    rows: list[Row] = []
    for line, cells in _split(text, delimiter, source):
        if any(cells):
            check_size(source, len(rows) + 1, len(cells))
            if "\n" in "".join(cells) and any(_holds_a_row(cell, delimiter) for cell in cells):
                raise InputError(f"{source}, row {line}: {_OPEN_QUOTE}")
            if any(cleaned := list(map(clean, cells))):
                rows.append(Row(line, cleaned))
    return Grid(source, rows, delimiter)


def _spacings(text: str, score: Callable[[list[Row]], int]) -> list[str]:
    """Wide gaps keep the words of a heading together, so they serve wherever they part all the columns."""
    wide = _first_rows(text, "  ")
    widths = [len(row.cells) for row in wide if len(row.cells) > 1]
    if len(widths) < 2:
        return [" "]
    return ["  "] if widths[0] == widths[-1] and score(wide) > 1 else ["  ", " "]


def _parts_numbers(rows: list[Row]) -> bool:
    """Whether the rows are split into cells, and not only at a decimal comma."""
    cells = [cell for row in rows if len(row.cells) > 1 for cell in row.cells]
    return any(map(is_number, cells)) and not any(re.search(r"\d [\d.]+ \d", cell) for cell in cells)


def _holds_a_row(cell: str, delimiter: str) -> bool:
    number = re.compile(r"\s*\d[\d.,]*\s*")
    return any(
        sum(bool(number.fullmatch(part)) for part in line.split(delimiter)) > 1 and delimiter in line
        for line in cell.split("\n")[1:]
    )


def _first_rows(text: str, delimiter: str) -> list[Row]:
    rows = (row for row in _split(text, delimiter, "") if any(row.cells))
    return [
        Row(line, list(map(clean, cells))) for line, cells in itertools.islice(rows, ROWS_SEARCHED_FOR_HEADER)
    ]


def _split(text: str, delimiter: str, source: str) -> Iterator[Row]:
    if pattern := _PATTERNS.get(delimiter):
        for line, content in enumerate(io.StringIO(text), 1):
            yield Row(line, [cell.strip('"') for cell in pattern.findall(content)])
        return
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{source}, row {line}: a cell is too long, or {_OPEN_QUOTE}") from None
