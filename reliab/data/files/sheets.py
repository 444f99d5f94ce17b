"""Find the table in an XLSX, XLS or ODS workbook."""

import contextlib
import io
from collections.abc import Callable, Iterable, Iterator, Sequence

from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from reliab.data.account import Account
from reliab.data.files.archive import ZIP_MARK, check_archive
from reliab.data.files.cells import ROWS_SEARCHED_FOR_HEADER, Grid, Row, check_size, clean, continue_down
from reliab.data.files.formulas import Cells, valueless_cells
from reliab.errors import InputError
from reliab.text import joined, suggestion

WORKBOOK_MARKS = (ZIP_MARK, b"\xd0\xcf\x11\xe0")


def workbook_grid(
    content: bytes, account: Account, sheet: str | None, score: Callable[[list[Row]], int]
) -> Grid:
    """The sheet that is named, or else the only one whose header has a high `score`."""
    source = account.source
    with _opening(source):
        is_zipped = content.startswith(ZIP_MARK)
        if is_zipped:
            check_archive(content, source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        name = _likeliest(book, account, score) if sheet is None else _named(book, sheet, source)
        source = f"{source}, sheet {name}"
        valueless = valueless_cells(content, name) if is_zipped else {}
        return Grid(source, _all_rows(book.get_sheet_by_name(name), valueless, source))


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


def _all_rows(sheet: CalamineSheet, valueless: Cells, source: str) -> list[Row]:
    last_row, last_column = map(max, zip((0, 0), sheet.end or (0, 0), *valueless, strict=True))
    check_size(source, last_row + 1, last_column + 1)
    by_index = {row.line - 1: row.cells for row in _rows(sheet.to_python(skip_empty_area=False))}
    by_index |= {index: [] for index, _ in valueless if index not in by_index}
    for cells in by_index.values():
        cells += [""] * (last_column + 1 - len(cells))
    for (index, position), cell in valueless.items():
        by_index[index][position] = cell
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
        if left < len(by_index.get(top, [])):
            below = (by_index.get(index, []) for index in range(top + 1, min(bottom, last_row) + 1))
            continue_down(by_index[top][left], below, left)
    return [Row(index + 1, cells) for index, cells in sorted(by_index.items())]
