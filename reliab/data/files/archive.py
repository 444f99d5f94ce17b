"""Look into a zipped workbook before it is parsed.

The parser holds a sheet as a full rectangle, so a small file with one far cell could exhaust the memory.
"""

import functools
import io
import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple

from reliab.errors import InputError

ZIP_MARK = b"PK\x03\x04"
MAX_UNPACKED_BYTES = 200_000_000
MAX_SHEET_CELLS = 20_000_000

_XLSX_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]{1,7})(\d{1,12})["'][^<>]*(?<!/)>""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)([\s/][^<>]*)?>")
_ODS_REPEAT = re.compile(rb"""-repeated=["'](\d{1,12})""")


class OdsCell(NamedTuple):
    """A cell that may be repeated over several rows and columns. `table` and `attributes` are raw XML."""

    table: bytes
    attributes: bytes
    rows: range
    columns: range
    end: int  # of its opening tag


def check_archive(content: bytes, source: str) -> None:
    """Refuse a workbook that is over the limits."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{source} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB. "
                "Save the sheet of tests alone."
            )
        for member in archive.infolist():
            if member.filename.lower() == "xl/workbook.bin":
                raise InputError(f"{source} is a binary workbook (XLSB). Save it as XLSX.")
            with archive.open(member) as file:
                part = file.read(member.file_size + 1)  # fails its checksum if it is longer than it claims
            extent = _ods_extent(part) if member.filename == "content.xml" else _xlsx_extent(part)
            if extent > MAX_SHEET_CELLS:
                raise InputError(
                    f"{source} has a sheet that spans more than the limit of {MAX_SHEET_CELLS:,} cells. "
                    "Delete stray cells far from the table, or save the sheet of tests alone."
                )


def column_number(letters: bytes) -> int:
    """1 for A."""
    return functools.reduce(lambda total, code: 26 * total + code % 32, letters, 0)


def _xlsx_extent(part: bytes) -> int:
    rows, letters = 0, set()
    for cell in _XLSX_CELL.finditer(part):
        rows = max(rows, int(cell[2]))
        letters.add(cell[1])
    return rows * max(map(column_number, letters), default=0)


def ods_cells(part: bytes) -> Iterator[OdsCell]:
    table, rows, columns = b"", range(0), range(0)
    for tag in _ODS_TAG.finditer(part):
        attributes = tag[2] or b""
        count = int(repeat[1]) if (repeat := _ODS_REPEAT.search(attributes)) else 1
        if tag[1] == b"table":
            table, rows = b"%d%b" % (tag.start(), attributes), range(0)
        elif tag[1] == b"table-row":
            rows, columns = range(rows.stop, rows.stop + count), range(0)
        else:
            columns = range(columns.stop, columns.stop + count)
            yield OdsCell(table, attributes, rows, columns, tag.end())


def _ods_extent(part: bytes) -> int:
    """The cells of all sheets together, which the parser holds at once."""
    spans: dict[bytes, tuple[int, int]] = {}
    for cell in ods_cells(part):
        if b"value" in cell.attributes or b"formula" in cell.attributes:
            spans[cell.table] = cell.rows.stop, max(spans.get(cell.table, (0, 0))[1], cell.columns.stop)
    return sum(rows * columns for rows, columns in spans.values())
