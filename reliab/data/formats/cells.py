"""Rows of text cells: the form that every kind of table is first brought into."""

import numbers
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from reliab.data.findings import DATAFRAME, Places
from reliab.errors import InputError

# These limits are far above any series of tests, and keep a wrong file from exhausting the memory.
MAX_ROWS = 100_000
MAX_COLUMNS = 1000
MAX_CELLS = 5_000_000

ROWS_SEARCHED_FOR_HEADER = 100  # room for a laboratory's title block
LEAST_HEADER_SCORE = 2  # known headings and units; any row may hold one by chance

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\xad"))
_TEXT_FORMULA = re.compile(r'="(.*)"')  # how exports keep a spreadsheet from converting a cell


class Stored(str):
    """A number that was stored as one, so that its point is a decimal point."""


class Continued(str):
    """An empty cell in a merged range, whose top cell holds `value`."""

    value: str = ""


class Valueless(str):
    """A formula that has no stored value, or whose value is an error such as #REF!."""


NOT_COMPUTED = Valueless("=...")


class Row(NamedTuple):
    line: int  # the number that an editor or a spreadsheet shows
    cells: list[str]


@dataclass(frozen=True)
class Grid:
    source: str
    rows: list[Row]  # without the empty ones
    delimiter: str | None = None  # None unless the table was text
    places: Places = Places()  # noqa: RUF009
    sheet: str = ""  # its name, if the table is in a workbook


def continue_down(value: str, rows: Iterable[list[str]], position: int) -> None:
    """Mark the cells at `position` in `rows` as merged with one that holds `value`."""
    merged = Continued()
    merged.value = value
    for cells in rows:
        if position < len(cells):
            cells[position] = merged


def clean(cell: object) -> str:
    if isinstance(cell, str):
        if not cell.isascii():
            cell = unicodedata.normalize("NFC", cell).translate(_INVISIBLE)
        text = " ".join(cell.split())
        return text[2:-1].strip() if text[:1] == "=" and _TEXT_FORMULA.fullmatch(text) else text
    if type(cell) is float:
        return Stored(repr(cell).removesuffix(".0")) if cell == cell else ""
    if isinstance(cell, bool | np.bool_):
        return str(cell)
    if cell is None or cell is pd.NA or cell is pd.NaT or (isinstance(cell, numbers.Real) and cell != cell):
        return ""
    if isinstance(cell, numbers.Number):
        return Stored(str(cell).removesuffix(".0"))
    return clean(str(cell))


def check_size(source: str, rows: int, columns: int) -> None:
    if rows > MAX_ROWS + ROWS_SEARCHED_FOR_HEADER:
        raise InputError(f"{source} has more rows than the limit of {MAX_ROWS:,}. Split it.")
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"{source} is over the limit of {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells. "
            "Keep only the table of tests."
        )


def frame_grid(frame: pd.DataFrame, *, with_index: bool) -> Grid:
    """Rows go by the frame's index if that is of integers, and else by position.

    An index with a name is a column; `with_index`, so is one without.
    """
    check_size(DATAFRAME, *frame.shape)
    lines = list(frame.index if pd.api.types.is_integer_dtype(frame.index) else range(len(frame)))
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif with_index:
        frame = frame.rename_axis("" if pd.api.types.is_integer_dtype(frame.columns) else "specimen")
        frame = frame.reset_index(allow_duplicates=True)
    rows = [
        Row(
            -1, [re.sub(r"^Unnamed: \d.*", "", clean(name)) for name in frame.columns.get_level_values(level)]
        )
        for level in range(frame.columns.nlevels)
    ]
    values = frame.itertuples(index=False, name=None)
    rows += [Row(line, list(map(clean, cells))) for line, cells in zip(lines, values, strict=False)]
    return Grid(DATAFRAME, [row for row in rows if any(row.cells)], places=Places(has_cells=False))
