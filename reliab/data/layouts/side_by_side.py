"""Stack a table that was printed in halves side by side, each under the same headings."""

from collections.abc import Mapping
from dataclasses import replace

from reliab.data.files.cells import Grid, Row
from reliab.data.files.typed_numbers import is_blank
from reliab.data.headings.header_rows import find_header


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
