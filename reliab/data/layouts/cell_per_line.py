"""Fold a table back into rows, where a PDF reader has copied each of its cells to a line of its own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from reliab.data.files.cells import Grid, Places, Row
from reliab.data.files.typed_numbers import is_blank, is_number
from reliab.data.headings.header_rows import Heading, read_headings
from reliab.data.vocabulary import kind_of

_WIDEST = 60


def folded(grid: Grid, columns: Mapping[str, str]) -> Grid:
    """Only if exactly one width of row puts a number under every heading that needs one."""
    if grid.delimiter not in (" ", "  ") or any(sum(map(is_number, row.cells)) > 2 for row in grid.rows):
        return grid
    lines = [Row(line, [" ".join(cells)]) for line, cells in grid.rows]
    cells = [row.cells[0] for row in lines]
    first_number = next((at for at, cell in enumerate(cells) if is_number(cell)), 0)
    headings = read_headings(cells[: min(first_number, _WIDEST)], columns)
    widths = [width for width in range(2, len(headings) + 1) if _fits(headings[:width], cells[width:])]
    if len(widths) != 1:
        return grid
    rows = [Row(lines[at].line, cells[at : at + widths[0]]) for at in range(0, len(cells), widths[0])]
    return replace(grid, rows=rows, delimiter="\n", places=Places(has_cells=False))


def _fits(headings: Sequence[Heading], cells: Sequence[str]) -> bool:
    numeric = [
        position
        for position, heading in enumerate(headings)
        if heading.meaning.ranks and all(kind_of(name) != "text" for name in heading.meaning.ranks)
    ]
    under = (cell for position in numeric for cell in cells[position :: len(headings)])
    is_whole = len(numeric) > 1 and len(cells) % len(headings) == 0
    return is_whole and all(is_number(cell) or is_blank(cell) for cell in under)
