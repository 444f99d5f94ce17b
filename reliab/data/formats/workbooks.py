"""Find the table in an XLSX, XLS or ODS workbook.

The library calamine parses it. Three things are read from the XML of a zipped workbook directly:

- its size, since calamine holds a sheet as a full rectangle, and one far cell could exhaust the memory;
- formulas with no value, which calamine gives as empty cells or as zero;
- the merged cells of ODS, which calamine gives for XLSX and XLS only.
"""

import contextlib
import functools
import html
import inspect
import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from reliab.data.findings import Kind, ReadingLog
from reliab.data.formats.cells import (
    MAX_COLUMNS,
    NOT_COMPUTED,
    ROWS_SEARCHED_FOR_HEADER,
    Grid,
    Row,
    Valueless,
    check_size,
    clean,
    continue_down,
)
from reliab.errors import InputError
from reliab.text import joined, suggestion

_ZIP_MARK = b"PK\x03\x04"
WORKBOOK_MARKS = (_ZIP_MARK, b"\xd0\xcf\x11\xe0")

# These limits bound the memory that the parser takes.
MAX_UNPACKED_BYTES = 200_000_000
MAX_SHEET_CELLS = 20_000_000

_XLSX_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]{1,7})(\d{1,12})["'][^<>]*(?<!/)>""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)([\s/][^<>]*)?>")
_ODS_REPEAT = re.compile(rb"""-repeated=["'](\d{1,12})""")


_CELL = re.compile(rb"<((?:\w+:)?)(row|c)(\s[^<>]*?)?(/?)>")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s/>]")
_VALUE = re.compile(rb"<(?:\w+:)?(?:v|t)(?:\s[^<>]*)?>([^<]+)<")


_Place = tuple[int, int]  # a row and a column, from 0
_Range = tuple[_Place, _Place]  # its first and last cell


class SeveralTablesError(InputError):
    """No sheet is named, and more than one could be meant."""


def workbook_grid(
    content: bytes, log: ReadingLog, sheet: str | None, score: Callable[[list[Row]], int]
) -> Grid:
    """The sheet that is named, or else the only one whose header has a high `score`."""
    source = log.source
    with _opening(source):
        is_zipped = content.startswith(_ZIP_MARK)
        if is_zipped:
            _check_archive(content, source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        name = _likeliest(book, log, score) if sheet is None else _named(book, sheet, source)
        source = f"{source}, sheet {name}"
        ods = _ods_content(content) if is_zipped else None
        chosen = _sheet(book, name, with_merged_cells=ods is None)
        if ods is not None:
            valueless, merged = _valueless_in_ods(ods, name), _merged_in_ods(ods, name)
        else:
            valueless = _valueless_in_xlsx(content, name) if is_zipped else ()
            merged = _merged_ranges(chosen, log)
        # #N/A is how a spreadsheet says that there is no value, so it stays an empty cell.
        faulty = {place: cell for place, cell in valueless if cell != "#N/A"}
        return Grid(source, _all_rows(chosen, faulty, merged, source), sheet=name)


def first_rows(content: bytes, source: str) -> dict[str, list[Row]]:
    """Of each visible sheet, if there are several. `workbook_grid` must have checked the content's size."""
    if not content.startswith(WORKBOOK_MARKS):
        return {}
    with _opening(source):
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        ]
        return {name: _top_rows(book, name) for name in names if len(names) > 1}


def _top_rows(book: CalamineWorkbook, sheet: str) -> list[Row]:
    return _rows(_sheet(book, sheet, with_merged_cells=False).to_python(nrows=ROWS_SEARCHED_FOR_HEADER))


def _sheet(book: CalamineWorkbook, name: str, *, with_merged_cells: bool) -> CalamineSheet:
    """From its version 0.12, calamine must be asked for the merged cells. Before, it cannot be."""
    can_ask = "load_merged_cells" in inspect.signature(book.get_sheet_by_name).parameters
    return book.get_sheet_by_name(name, **({"load_merged_cells": with_merged_cells} if can_ask else {}))


@contextlib.contextmanager
def _opening(source: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except PasswordError:
        raise InputError(f"{source} is protected by a password. Save a copy without one.") from None
    except BaseException as error:  # a panic in the Rust parser is no Exception
        raise InputError(
            f"{source} is damaged, or is no workbook ({error}). Save it again as XLSX or CSV."
        ) from None


def _named(book: CalamineWorkbook, sheet: str, source: str) -> str:
    for name in book.sheet_names:
        if name.strip().casefold() == sheet.strip().casefold():
            return name
    raise InputError(f"{source} has no sheet '{sheet}'. {suggestion(sheet, book.sheet_names)}")


def _likeliest(book: CalamineWorkbook, log: ReadingLog, score: Callable[[list[Row]], int]) -> str:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    scores, filled = {}, []
    for sheet in sheets:
        rows = _top_rows(book, sheet.name)
        filled += [sheet.name] if rows else []
        if sheet.visible == SheetVisibleEnum.Visible:
            scores[sheet.name] = score(rows)
    best = max(scores, key=scores.__getitem__)
    tables = [name for name, points in scores.items() if points > scores[best] / 2]
    if len(tables) > 1:
        raise SeveralTablesError(
            f"{log.source} has tables on the sheets {joined(tables)}. Choose with --sheet, or list "
            f'each in a study file: tests = [{{ file = "...", sheet = "{tables[0]}" }}].'
        )
    if others := [name for name in filled if name != best]:
        log.warn(Kind.SKIPPED_SHEET, f"the sheet {best} was read, and not {joined(others)}.")
    return best


def _rows(grid: Iterable[Sequence[object]]) -> list[Row]:
    rows = (Row(line, list(map(clean, cells))) for line, cells in enumerate(grid, 1))
    return [row for row in rows if any(row.cells)]


def _all_rows(
    sheet: CalamineSheet, valueless: dict[_Place, Valueless], merged: Iterable[_Range], source: str
) -> list[Row]:
    last_row, last_column = map(max, zip((0, 0), sheet.end or (0, 0), *valueless, strict=True))
    check_size(source, last_row + 1, last_column + 1)
    by_index = {row.line - 1: row.cells for row in _rows(sheet.to_python(skip_empty_area=False))}
    by_index |= {index: [] for index, _ in valueless if index not in by_index}
    for cells in by_index.values():
        cells += [""] * (last_column + 1 - len(cells))
    for (index, position), cell in valueless.items():
        by_index[index][position] = cell
    for (top, left), (bottom, _) in merged:
        if left < len(by_index.get(top, [])):
            below = (by_index.get(index, []) for index in range(top + 1, min(bottom, last_row) + 1))
            continue_down(by_index[top][left], below, left)
    return [Row(index + 1, cells) for index, cells in sorted(by_index.items())]


class _OdsCell(NamedTuple):
    """A cell that may be repeated over several rows and columns. `table` and `attributes` are raw XML."""

    table: bytes
    attributes: bytes
    rows: range
    columns: range
    end: int  # of its opening tag


def _merged_ranges(sheet: CalamineSheet, log: ReadingLog) -> Iterable[_Range]:
    if (ranges := sheet.merged_cell_ranges) is None:
        log.warn(
            Kind.MERGED_CELLS,
            "merged cells cannot be seen in this format, and may be read as empty. If the table has any, "
            "save it as XLSX.",
        )
    return ranges or []


def _check_archive(content: bytes, source: str) -> None:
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


def _column_number(letters: bytes) -> int:
    """1 for A."""
    return functools.reduce(lambda total, code: 26 * total + code % 32, letters, 0)


def _xlsx_extent(part: bytes) -> int:
    rows, letters = 0, set()
    for cell in _XLSX_CELL.finditer(part):
        rows = max(rows, int(cell[2]))
        letters.add(cell[1])
    return rows * max(map(_column_number, letters), default=0)


def _ods_cells(part: bytes) -> Iterator[_OdsCell]:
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
            yield _OdsCell(table, attributes, rows, columns, tag.end())


def _ods_content(content: bytes) -> bytes | None:
    """The XML of all its sheets, if the workbook is ODS."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return next(
            (archive.read(name) for name in archive.namelist() if name.lower() == "content.xml"), None
        )


def _merged_in_ods(part: bytes, sheet: str) -> Iterable[_Range]:
    """The first column of each range, which is all that is filled in."""
    for cell in _ods_cells(part) if b"rows-spanned" in part else ():
        if b"rows-spanned" in cell.attributes and _attribute("name", cell.table) == sheet:
            top = cell.rows.start
            bottom = top + int(_attribute("number-rows-spanned", cell.attributes) or 1) - 1
            yield from (((top, column), (bottom, column)) for column in cell.columns[:MAX_COLUMNS])


def _ods_extent(part: bytes) -> int:
    """The cells of all sheets together, which the parser holds at once."""
    spans: dict[bytes, tuple[int, int]] = {}
    for cell in _ods_cells(part):
        if b"value" in cell.attributes or b"formula" in cell.attributes:
            spans[cell.table] = cell.rows.stop, max(spans.get(cell.table, (0, 0))[1], cell.columns.stop)
    return sum(rows * columns for rows, columns in spans.values())


def _valueless_in_xlsx(content: bytes, sheet: str) -> Iterator[tuple[_Place, Valueless]]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = {name.lower(): name for name in archive.namelist()}
        book = archive.read(names["xl/workbook.xml"])
        part = _part_of(sheet, book, archive.read(names["xl/_rels/workbook.xml.rels"]))
        # A program that cannot calculate stores 0, and asks the spreadsheet to calculate on opening.
        zero_is_no_value = bool(re.search(rb"""fullCalcOnLoad=["'](?:1|true)""", book))
        return _valueless_in_part(archive.read(names[part.lower()]), zero_is_no_value)


def _attribute(name: str, tag: bytes) -> str:
    match = re.search(rb"""\s(?:\w+:)?%b\s*=\s*(["'])(.*?)\1""" % name.encode(), tag)
    return html.unescape(match[2].decode(errors="replace")) if match else ""


def _part_of(sheet: str, book: bytes, relations: bytes) -> str:
    sheets = re.findall(rb"""<(?:\w+:)?sheet\s(?:[^>"]|"[^"]*")*>""", book)
    key = next(_attribute("id", tag) for tag in sheets if _attribute("name", tag) == sheet)
    links = re.findall(rb"<(?:\w+:)?Relationship\s[^<>]*>", relations)
    target = next(_attribute("Target", tag) for tag in links if _attribute("Id", tag) == key)
    return posixpath.normpath(posixpath.join("" if target.startswith("xl/") else "xl", target)).lstrip("/")


def _valueless_in_part(part: bytes, zero_is_no_value: bool) -> Iterator[tuple[_Place, Valueless]]:
    if not _FORMULA.search(part) and b't="e"' not in part:
        return
    row = column = 0
    for tag in _CELL.finditer(part):
        prefix, name, attributes, is_empty = tag.groups(b"")
        address = re.search(rb"""\sr=["']([A-Za-z]*)(\d+)""", attributes)
        if name == b"row":
            row, column = int(address[2]) if address else row + 1, 0
            continue
        column = _column_number(address[1]) if address else column + 1
        inside = b"" if is_empty else part[tag.end() : part.find(b"</%bc>" % prefix, tag.end())]
        if b't="e"' not in attributes and not _FORMULA.search(inside):
            continue
        kind, stored = _attribute("t", attributes), value[1] if (value := _VALUE.search(inside)) else b""
        if kind == "e" and stored:
            yield (row - 1, column - 1), Valueless(stored.decode(errors="replace"))
        elif (not stored and kind != "str") or (stored == b"0" and zero_is_no_value and kind != "b"):
            yield (row - 1, column - 1), NOT_COMPUTED


def _valueless_in_ods(part: bytes, sheet: str) -> Iterable[tuple[_Place, Valueless]]:
    for cell in _ods_cells(part) if b":formula=" in part else ():
        if b":formula=" not in cell.attributes or _attribute("name", cell.table) != sheet:
            continue
        shown = re.match(rb"\s*<text:p>([^<]*)", part[cell.end : cell.end + 100])
        if b'value-type="error"' in cell.attributes:
            content = Valueless(shown[1].decode(errors="replace") if shown else "#VALUE!")
        elif not shown and not re.search(rb"office:(?:\w+-)?value=", cell.attributes):
            content = NOT_COMPUTED
        else:
            continue
        yield from (((row, column), content) for row in cell.rows for column in cell.columns)
