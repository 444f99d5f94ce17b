"""Read any table, from a file or a DataFrame, as far as its rows of cells under known names."""

import difflib
import hashlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from reliab.data.account import Account
from reliab.data.files.cells import MAX_ROWS, Grid, Row, frame_grid
from reliab.data.files.delimited import text_grid
from reliab.data.files.sheets import WORKBOOK_MARKS, workbook_grid
from reliab.data.headings.assignment import assign_fields
from reliab.data.headings.fields import Fields, describe
from reliab.data.headings.header_rows import find_header
from reliab.data.headings.meanings import Rank, heading_key, meaning
from reliab.data.rows.row_kinds import Body, sort_rows
from reliab.data.table_options import Constants, TableOptions
from reliab.data.units import UNITS, unit_names
from reliab.data.vocabulary import PAIRS, QUANTITIES
from reliab.errors import InputError
from reliab.text import decode, read_bytes, refuse

_STAND_IN = "width_mm and depth_mm, or outer_diameter_mm with inner_diameter_mm or wall_thickness_mm"
_NO_TABLES = {b"%PDF": "a PDF", b"<": "HTML or XML", b"{": "JSON", b"[{": "JSON", b"\x1f\x8b": "compressed"}


@dataclass(frozen=True)
class Table:
    grid: Grid
    fields: Fields
    body: Body
    account: Account
    sha256: str


def open_table(
    source: Path | pd.DataFrame,
    label: str,
    options: TableOptions,
    required: Sequence[str],
    wanted: Collection[str],
) -> Table:
    """`label` names the source in messages. Columns that are not `wanted` count as unused."""
    account = Account(label)
    grid, content = _grid(source, options, account)
    account.source = grid.source
    if not grid.rows:
        raise InputError(f"{grid.source} is empty. It needs a header row, and a row for each column.")
    header = find_header(grid.rows, options.headings())
    if not header.score:
        raise InputError(
            f"{grid.source} has no header row that can be recognised. It needs the columns "
            f"{', '.join(required)}; other headings can be mapped in a study file, under columns."
        )
    wanted = {*wanted, *options.covariates}
    fields = assign_fields(header.headings, grid.rows[header.stop :], options, wanted, account)
    if "specimen" in required and "specimen" not in fields.used and "group" in fields.used:
        fields.used["specimen"] = replace(fields.used.pop("group"), name="specimen", rank=Rank.DOUBTFUL)
    present = {*fields.used, *options.constants()}
    present |= _derivable(present)
    refuse([_missing(grid.source, name, fields.unused.values()) for name in required if name not in present])
    describe(fields, account)
    body = sort_rows(grid, header, fields, options, account)
    if not body.entries:
        skipped = [doubt for doubt in account.doubts if "skipped" in doubt]
        refuse([f"{grid.source} has a header but no rows to use. Add a row for each column.", *skipped])
    if len(body.entries) > MAX_ROWS:
        raise InputError(f"{grid.source} has more rows than the limit of {MAX_ROWS:,}. Split it.")
    return Table(grid, fields, body, account, hashlib.sha256(content).hexdigest())


def _grid(source: Path | pd.DataFrame, options: TableOptions, account: Account) -> tuple[Grid, bytes]:
    def score(rows: list[Row]) -> int:
        return find_header(rows, options.headings()).score

    label = account.source
    content = b"" if isinstance(source, pd.DataFrame) else read_bytes(source)
    if content.startswith(WORKBOOK_MARKS):
        return workbook_grid(content, account, options.sheet, score), content
    if options.sheet is not None:
        raise InputError(f"{label} is no workbook, so it has no sheet '{options.sheet}'. Drop the option.")
    if isinstance(source, pd.DataFrame):
        grid = frame_grid(source)
        return grid, repr([row.cells for row in grid.rows]).encode()
    start = b"".join(content[:100].removeprefix(b"\xef\xbb\xbf").split())
    for mark, kind in _NO_TABLES.items():
        if start.startswith(mark) and not start.startswith((b"<i>", b"<b>")):
            raise InputError(f"{label} is {kind}, not a table. Save the table as XLSX or CSV.")
    return text_grid(decode(content, label, options.encoding), label, score), content


def _derivable(columns: Collection[str]) -> set[str]:
    """What a table with these columns need not state."""
    given = {part for name in columns for part in PAIRS.get(name, [name])}
    of_tube = given & {
        "outer_diameter_mm",
        "inner_diameter_mm",
        "wall_thickness_mm",
        "wall_ratio",
        "area_mm2",
    }
    shaped = (len(of_tube) > 1 and of_tube != {"wall_thickness_mm", "area_mm2"}) or {
        "width_mm",
        "depth_mm",
    } <= given
    slender = given & {"length_mm", "member_length_mm"} and (shaped or "radius_of_gyration_mm" in given)
    return {name for name, known in (("area_mm2", shaped), ("slenderness", slender)) if known}


def _missing(source: str, name: str, unused: Collection[str]) -> str:
    mend = "Add it to the header"
    mend += ", or give it for the whole table in a study file." if name in Constants.model_fields else "."
    for heading in unused:
        stem = heading.replace("[", "(").replace("/", "(").replace("_", "(").split("(")[0]
        alike = difflib.get_close_matches(heading_key(heading), [heading_key(name)], cutoff=0.75)
        if alike or name in meaning(stem).ranks or heading_key(heading).startswith(name.split("_")[0]):
            mend = f"If '{heading}' is meant, rename it, or map it in a study file under columns."
            if QUANTITIES[name] in UNITS:
                mend += f" Its unit can be {unit_names(QUANTITIES[name])}."
            break
    if name in ("area_mm2", "slenderness"):
        mend += f" Or give {'length_mm and ' * (name == 'slenderness')}{_STAND_IN}."
    return f"{source}: the column {name} is missing. {mend}"
