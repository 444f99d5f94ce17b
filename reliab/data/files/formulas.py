"""Find a workbook's formulas that have no value. The parser gives them as empty cells, or as zero."""

import html
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator

from reliab.data.files.archive import column_number, ods_cells
from reliab.data.files.cells import Valueless

Cells = dict[tuple[int, int], Valueless]  # by row and column, from 0

_CELL = re.compile(rb"<((?:\w+:)?)(row|c)(\s[^<>]*?)?(/?)>")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s/>]")
_VALUE = re.compile(rb"<(?:\w+:)?(?:v|t)(?:\s[^<>]*)?>([^<]+)<")
_NOT_COMPUTED = Valueless("=...")


def valueless_cells(content: bytes, sheet: str) -> Cells:
    """#N/A is left out: it is how a spreadsheet says that there is no value."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = {name.lower(): name for name in archive.namelist()}
        if "content.xml" in names:
            cells = dict(_in_ods(archive.read(names["content.xml"]), sheet))
        else:
            book = archive.read(names["xl/workbook.xml"])
            part = _part_of(sheet, book, archive.read(names["xl/_rels/workbook.xml.rels"]))
            # A program that cannot calculate stores 0, and asks the spreadsheet to calculate on opening.
            zero_is_no_value = bool(re.search(rb"""fullCalcOnLoad=["'](?:1|true)""", book))
            cells = dict(_in_xlsx(archive.read(names[part.lower()]), zero_is_no_value))
    return {place: cell for place, cell in cells.items() if cell != "#N/A"}


def _attribute(name: str, tag: bytes) -> str:
    match = re.search(rb"""\s(?:\w+:)?%b\s*=\s*(["'])(.*?)\1""" % name.encode(), tag)
    return html.unescape(match[2].decode(errors="replace")) if match else ""


def _part_of(sheet: str, book: bytes, relations: bytes) -> str:
    sheets = re.findall(rb"""<(?:\w+:)?sheet\s(?:[^>"]|"[^"]*")*>""", book)
    key = next(_attribute("id", tag) for tag in sheets if _attribute("name", tag) == sheet)
    links = re.findall(rb"<(?:\w+:)?Relationship\s[^<>]*>", relations)
    target = next(_attribute("Target", tag) for tag in links if _attribute("Id", tag) == key)
    return posixpath.normpath(posixpath.join("" if target.startswith("xl/") else "xl", target)).lstrip("/")


def _in_xlsx(part: bytes, zero_is_no_value: bool) -> Iterator[tuple[tuple[int, int], Valueless]]:
    if not _FORMULA.search(part) and b't="e"' not in part:
        return
    row = column = 0
    for tag in _CELL.finditer(part):
        prefix, name, attributes, is_empty = tag.groups(b"")
        address = re.search(rb"""\sr=["']([A-Za-z]*)(\d+)""", attributes)
        if name == b"row":
            row, column = int(address[2]) if address else row + 1, 0
            continue
        column = column_number(address[1]) if address else column + 1
        inside = b"" if is_empty else part[tag.end() : part.find(b"</%bc>" % prefix, tag.end())]
        if b't="e"' not in attributes and not _FORMULA.search(inside):
            continue
        kind, stored = _attribute("t", attributes), value[1] if (value := _VALUE.search(inside)) else b""
        if kind == "e" and stored:
            yield (row - 1, column - 1), Valueless(stored.decode(errors="replace"))
        elif (not stored and kind != "str") or (stored == b"0" and zero_is_no_value and kind != "b"):
            yield (row - 1, column - 1), _NOT_COMPUTED


def _in_ods(part: bytes, sheet: str) -> Iterator[tuple[tuple[int, int], Valueless]]:
    for cell in ods_cells(part) if b":formula=" in part else ():
        if b":formula=" not in cell.attributes or _attribute("name", cell.table) != sheet:
            continue
        shown = re.match(rb"\s*<text:p>([^<]*)", part[cell.end : cell.end + 100])
        if b'value-type="error"' in cell.attributes:
            content = Valueless(shown[1].decode(errors="replace") if shown else "#VALUE!")
        elif not shown and not re.search(rb"office:(?:\w+-)?value=", cell.attributes):
            content = _NOT_COMPUTED
        else:
            continue
        yield from (((row, column), content) for row in cell.rows for column in cell.columns)
