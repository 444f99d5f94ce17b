"""Find the table in an XLSX, XLS or ODS workbook."""

import contextlib
import io
from collections.abc import Callable, Iterable, Iterator, Sequence

from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from reliab.data.account import Account
from reliab.data.files.archive import ZIP_MARK, inspect_archive
from reliab.data.files.cells import ROWS_SEARCHED_FOR_HEADER, Continued, Grid, Row, check_size, clean
from reliab.errors import InputError
from reliab.text import joined, suggestion

WORKBOOK_MARKS = (ZIP_MARK, b"\xd0\xcf\x11\xe0")


def workbook_grid(
    content: bytes, account: Account, sheet: str | None, score: Callable[[list[Row]], int]
) -> Grid:
    """The sheet that is named, or else the only one whose header has a high `score`."""
    source = account.source
    with _opening(source):
        if content.startswith(ZIP_MARK) and (errors := inspect_archive(content, source)):
            account.doubt(f"cells whose formula ends in an error were read as empty: {joined(errors)}.")
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        name = _likeliest(book, account, score) if sheet is None else _named(book, sheet, source)
        source = f"{source}, sheet {name}"
        return Grid(source, _all_rows(book.get_sheet_by_name(name), source))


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


def _likeliest(book: CalamineWorkbook, account: Account, score: Callable[[list[Row]], int]) -> str:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    scores, filled = {}, []
    for sheet in sheets:
        grid = book.get_sheet_by_name(sheet.name).to_python(nrows=ROWS_SEARCHED_FOR_HEADER)
        rows = _rows(grid)
        filled += [sheet.name] if rows else []
        if sheet.visible == SheetVisibleEnum.Visible:
            scores[sheet.name] = score(rows)
    best = max(scores, key=scores.__getitem__)
    tables = [name for name, points in scores.items() if points > scores[best] / 2]
    if len(tables) > 1:
        raise InputError(
            f"{account.source} has tables on the sheets {joined(tables)}. Choose with --sheet, or list "
            f'each in a study file: tests = [{{ file = "...", sheet = "{tables[0]}" }}].'
        )
    if others := [name for name in filled if name != best]:
        account.doubt(f"the sheet {best} was read, and not {joined(others)}.")
    return best


def _rows(grid: Iterable[Sequence[object]]) -> list[Row]:
    rows = (Row(line, list(map(clean, cells))) for line, cells in enumerate(grid, 1))
    return [row for row in rows if any(row.cells)]


def _all_rows(sheet: CalamineSheet, source: str) -> list[Row]:
    last_row, last_column = sheet.end or (0, 0)
    check_size(source, last_row + 1, last_column + 1)
    rows = _rows(sheet.to_python(skip_empty_area=False))
    by_index = {row.line - 1: row.cells for row in rows}
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
        if left < len(by_index.get(top, [])):
            below = Continued()
            below.value = by_index[top][left]
            for index in range(top + 1, min(bottom, last_row) + 1):
                if index in by_index:
                    by_index[index][left] = below
    return rows
