"""Look into a zipped workbook before it is parsed.

The parser holds a sheet as a full rectangle, so a small file with one far cell could exhaust the memory.
"""

import functools
import io
import re
import zipfile

from reliab.errors import InputError

ZIP_MARK = b"PK\x03\x04"
MAX_UNPACKED_BYTES = 200_000_000
MAX_SHEET_CELLS = 20_000_000

_XLSX_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]{1,7})(\d{1,12})["'][^<>]*(?<!/)>""")
_XLSX_ERROR = re.compile(rb'<c r="(\w+)"[^<>]* t="e"')
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)([\s/][^<>]*)?>")
_ODS_REPEAT = re.compile(rb"""-repeated=["'](\d{1,12})""")


def inspect_archive(content: bytes, source: str) -> list[str]:
    """Refuse a workbook that is over the limits. Gives the cells that hold an error such as #REF!."""
    errors = []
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
            errors += [cell.decode() for cell in _XLSX_ERROR.findall(part)] if b't="e"' in part else []
    return errors


def _xlsx_extent(part: bytes) -> int:
    rows, letters = 0, set()
    for cell in _XLSX_CELL.finditer(part):
        rows = max(rows, int(cell[2]))
        letters.add(cell[1])
    columns = (functools.reduce(lambda total, code: 26 * total + code % 32, name, 0) for name in letters)
    return rows * max(columns, default=0)


def _ods_extent(part: bytes) -> int:
    """The cells of all sheets together, which the parser holds at once."""
    total = row = column = rows = columns = 0
    for tag in _ODS_TAG.finditer(part):
        attributes = tag[2] or b""
        count = int(repeat[1]) if (repeat := _ODS_REPEAT.search(attributes)) else 1
        if tag[1] == b"table":
            total += rows * columns
            row = rows = columns = 0
        elif tag[1] == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value" in attributes:
                rows, columns = row, max(columns, column)
    return total + rows * columns
