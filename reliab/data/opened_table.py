"""Read any table, from a file or a DataFrame, as far as its rows of cells under known names."""

import functools
import hashlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from reliab.data.account import Account
from reliab.data.files.cells import MAX_COLUMNS, MAX_ROWS, Grid, frame_grid
from reliab.data.files.delimited import text_grid
from reliab.data.files.sheets import WORKBOOK_MARKS, workbook_grid
from reliab.data.headings.assignment import assign_fields
from reliab.data.headings.fields import Fields, describe
from reliab.data.headings.header_rows import find_header
from reliab.data.headings.missing import missing_columns
from reliab.data.headings.questions import questions
from reliab.data.layouts.cell_per_line import folded
from reliab.data.layouts.side_by_side import stacked
from reliab.data.layouts.spaced_words import regrouped
from reliab.data.layouts.turned import header_down_the_side, header_score, upright
from reliab.data.rows.naming import take_groups_as_names
from reliab.data.rows.row_kinds import Body, sort_rows
from reliab.data.study_entry import Question, refuse_table
from reliab.data.table_options import TableOptions
from reliab.errors import InputError
from reliab.text import decode, read_bytes, refuse

_NO_TABLES = {b"%PDF": "a PDF", b"<": "HTML or XML", b"{": "JSON", b"[{": "JSON", b"\x1f\x8b": "compressed"}


@dataclass(frozen=True)
class Table:
    grid: Grid
    fields: Fields
    body: Body
    account: Account
    sha256: str
    file: str


def open_table(
    source: Path | pd.DataFrame,
    label: str,
    options: TableOptions,
    required: Sequence[str],
    wanted: Collection[str],
) -> Table:
    """`label` names the source in messages. Columns that are not `wanted` count as unused."""
    account, for_design = Account(label), "load_kn" not in required
    grid, content = _grid(source, options, account)
    account.source = grid.source
    if not grid.rows:
        raise InputError(f"{grid.source} is empty. It needs a header row, and a row for each column.")
    for step in (folded, regrouped, upright, stacked):
        grid = step(grid, options.headings())
    if grid.places.lines:
        account.note("the table has a column for each test, and was turned.")
    account.places = grid.places
    header = find_header(grid.rows, options.headings())
    rows = grid.rows[header.stop :]
    fields, asked = assign_fields(header.headings, rows, options, {*wanted, *options.covariates}, grid.places)
    if not header.score:
        asked.insert(0, Question("there is no header row that can be recognised."))
    given = {*(field.name for field in fields.used.values()), *options.constants()}
    lacking = list(missing_columns(header.headings, rows, fields, given, required))
    guessed = {heading for question in lacking for heading in question.columns}
    unexplained = {position: text for position, text in fields.unused.items() if text not in guessed}
    asked += questions(
        header.headings, rows, replace(fields, unused=unexplained), given, for_design=for_design
    )
    refuse_table([*asked, *lacking], grid.source, label, options, for_design=for_design)
    body = sort_rows(grid, header, fields, options, account)
    if not body.entries:
        skipped = [doubt for doubt in account.doubts if "skipped" in doubt]
        refuse([f"{grid.source} has a header but no rows to use. Add a row for each column.", *skipped])
    if len(body.entries) > MAX_ROWS:
        raise InputError(f"{grid.source} has more rows than the limit of {MAX_ROWS:,}. Split it.")
    if not for_design:
        take_groups_as_names(body.entries, fields)
    describe(fields, account)
    return Table(grid, fields, body, account, hashlib.sha256(content).hexdigest(), label)


def _grid(source: Path | pd.DataFrame, options: TableOptions, account: Account) -> tuple[Grid, bytes]:
    score = functools.partial(header_score, columns=options.headings())
    label = account.source
    content = b"" if isinstance(source, pd.DataFrame) else read_bytes(source)
    if content.startswith(WORKBOOK_MARKS):
        return workbook_grid(content, account, options.sheet, score), content
    if options.sheet is not None:
        raise InputError(f"{label} is no workbook, so it has no sheet '{options.sheet}'. Drop the option.")
    if isinstance(source, pd.DataFrame):
        may_be_turned = source.index.dtype.kind == "O" and len(source) <= MAX_COLUMNS
        grid = frame_grid(source, with_index=may_be_turned)
        if may_be_turned and not header_down_the_side(grid.rows, options.headings()):
            grid = frame_grid(source, with_index=False)
        return grid, repr([row.cells for row in grid.rows]).encode()
    start = b"".join(content[:100].removeprefix(b"\xef\xbb\xbf").split())
    for mark, kind in _NO_TABLES.items():
        if start.startswith(mark) and not start.startswith((b"<i>", b"<b>", b"{\\", b"<!--")):
            raise InputError(f"{label} is {kind}, not a table. Save the table as XLSX or CSV.")
    return text_grid(decode(content, label, options.encoding, is_table=True), label, score), content
