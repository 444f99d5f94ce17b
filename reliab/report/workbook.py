"""Every table of a run in one workbook."""

import io
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
import xlsxwriter

from reliab.errors import ReliabWarning

# Excel's limits. XlsxWriter drops whatever is past them.
_ROWS_UNDER_HEADING, _CELL_LETTERS = 1_048_575, 32_767
_WIDEST = 90
_LEAST_FOR_DECIMALS = 0.1  # three decimals would show a smaller factor to fewer than three digits


def to_workbook(tables: Mapping[str, pd.DataFrame], notes: Sequence[str], decimals: int = 3) -> bytes:
    """A sheet for each table, and one for the notes. A table that is too long goes on in further sheets."""
    limits = [text for name, table in tables.items() for text in _past_limits(name, table)]
    for text in limits:
        warnings.warn(text, ReliabWarning, stacklevel=2)
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        for name, table in {**tables, "notes": pd.DataFrame({"Read before use": [*limits, *notes]})}.items():
            for title, part in _sheets(name, table).items():
                _write_sheet(book, title, part, decimals)
    return buffer.getvalue()


def _sheets(name: str, table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    starts = range(0, max(len(table), 1), _ROWS_UNDER_HEADING)
    return {
        name if number == 1 else f"{name} ({number})": table.iloc[start : start + _ROWS_UNDER_HEADING]
        for number, start in enumerate(starts, 1)
    }


def _past_limits(name: str, table: pd.DataFrame) -> Iterator[str]:
    if len(sheets := _sheets(name, table)) > 1:
        yield (
            f"The table {name} has {len(table):,} rows, too many for one sheet of Excel. "
            f"The workbook has it in the sheets {', '.join(map(repr, sheets))}."
        )
    texts = (cell for title in table if table[title].dtype.kind not in "fiub" for cell in table[title])
    if any(isinstance(cell, str) and len(cell) > _CELL_LETTERS for cell in texts):
        yield f"A text in the table {name} is too long for a cell of Excel. It is whole in {name}.csv."


def _write_sheet(book: Any, name: str, table: pd.DataFrame, places: int) -> None:
    heading = book.add_format({"bold": True, "bottom": 1, "text_wrap": True, "valign": "bottom"})
    wrapped, decimals = (
        book.add_format({"text_wrap": True}),
        book.add_format({"num_format": "0." + "0" * places}),
    )
    sheet = book.add_worksheet(name)
    for place, title in enumerate(table.columns):
        values = table[title].tolist()
        texts = [len(value) for value in values if isinstance(value, str)]
        fine = table[title].dtype.kind == "f" and table[title].abs().max() >= _LEAST_FOR_DECIMALS
        width = min(max([len(title), 9, *texts]) + 2, _WIDEST)
        sheet.set_column(place, place, width, wrapped if width == _WIDEST else decimals if fine else None)
        sheet.write_string(0, place, title, heading)
        for row, value in enumerate(values, 1):
            # Written by kind, so that no text is ever taken for a formula or a link.
            if isinstance(value, str):
                sheet.write_string(row, place, value)
            elif isinstance(value, bool):
                sheet.write_boolean(row, place, value)
            elif math.isfinite(value):
                sheet.write_number(row, place, value)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
