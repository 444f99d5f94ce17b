"""Check the rows of a table: tests, or columns to be designed."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from reliab.columns.column import Column
from reliab.columns.end_conditions import ideal_length_factor
from reliab.columns.geometry import STATED, Stated, derive
from reliab.data.headings.restraints import RESTRAINT_IN_TEXT
from reliab.data.opened_table import Table
from reliab.data.rows.cell_values import NAMES, Record, RowReader
from reliab.data.rows.merged_cells import fill_marked, fill_unmarked
from reliab.data.rows.row_kinds import Entry
from reliab.data.rows.specimen_status import eccentricity_of, set_status, with_english_modes
from reliab.data.table_options import TableOptions
from reliab.data.vocabulary import PAIRS, QUANTITIES
from reliab.errors import InputError
from reliab.text import joined, refuse

DESIGN_REQUIRED = ("area_mm2", "slenderness", "fc_mpa", "e_mpa")
DESIGN_WANTED = (*DESIGN_REQUIRED, *STATED, *PAIRS, "specimen", "column_type", "eccentricity_mm", "load_kind")
REQUIRED = (*NAMES, "load_kn", "area_mm2", "slenderness", "fc_mpa")
WANTED = QUANTITIES.keys() - {"load_kind"}

_SERIES = re.compile(r"(.+\D)(\d{1,3}) ?(?:[~\uff5e\u2013]|to) ?\1(\d{1,3})")  # SXZ1-1~SXZ1-3


class DesignRow(NamedTuple):
    """A column to be designed. Text that the table does not give is empty."""

    name: str
    column_type: str
    load_kind: str
    column: Column
    origin: str


def checked_tests(table: Table, options: TableOptions) -> list[Record]:
    entries, account = table.body.entries, table.account
    merges = fill_marked(entries, account)
    if not table.body.exported:
        fill_unmarked(table.body, list(options.constants()), merges, account)
    reader = RowReader(table.grid, table.fields, entries, options)
    records, problems = [], []
    concluded: dict[str, list[str]] = {}
    for entry in entries:
        record, faults = reader.read(entry)
        record["failure_mode"] = with_english_modes(record["failure_mode"])
        conclusions = [
            set_status(record, entry, faults, reader.cite),
            _set_replicates(record),
            _ideal_ends(record),
        ]
        for conclusion, evidence in filter(None, conclusions):
            concluded.setdefault(conclusion, []).append(
                f"{record['specimen']} (row {entry.line}: {evidence})"
            )
        if record["excluded"]:  # it needs only its names
            faults = {name: fault for name, fault in faults.items() if name in NAMES}
        _complete(record, entry, faults, NAMES if record["excluded"] else REQUIRED, reader, for_design=False)
        record["origin"] = account.row(entry.line)
        record["covariates"] = {name: record.pop(name) for name in options.covariates}
        problems += _labelled(record, faults) if faults else []
        records.append(record)
    refuse(problems)
    reader.describe(account)
    for conclusion, rows in concluded.items():
        account.doubt(f"{conclusion}: {joined(rows)}.")
    if remark := _unread_restraint(table):
        account.doubt(f"{remark} Check that the lengths and slendernesses are the effective ones.")
    if _name_within_groups(records):
        account.doubt("specimens are numbered within their groups, and were named group-number.")
    return records


def design_rows(table: Table, options: TableOptions) -> list[DesignRow]:
    """Nothing is inferred from a neighbouring row here, as each is a column of its own."""
    entries, account = table.body.entries, table.account
    if remark := _unread_restraint(table):
        raise InputError(f"{account.source}: {remark} Give a column K, or the effective length as Le.")
    fill_marked(entries, account)
    reader = RowReader(table.grid, table.fields, entries, options)
    rows, problems = [], []
    for entry in entries:
        record, faults = reader.read(entry)
        if eccentricity := eccentricity_of(record, entry, faults):
            faults["eccentricity_mm"] = (
                f"capacities are for axial load, not for {eccentricity}. Remove the row."
            )
        stated = {name: record[name] for name in (*STATED, "fc_mpa", "e_mpa") if _is_given(record[name])}
        _complete(record, entry, faults, DESIGN_REQUIRED, reader, for_design=True)
        record["origin"] = account.row(entry.line)
        if faults:
            problems += _labelled(record, faults)
        else:
            labels = (record["specimen"], record["column_type"], record["load_kind"].lower())
            covariates = {name: record[name] for name in options.covariates if _is_given(record[name])}
            rows.append(DesignRow(*labels, Column.of(**stated, covariates=covariates), record["origin"]))
    refuse(problems)
    reader.describe(account)
    return rows


def _unread_restraint(table: Table) -> str | None:
    """A title, note or remark that speaks of the supports, in a table with no column for them."""
    used = table.fields.used
    if used.keys() & {"length_factor", "ends"} or ("length_mm" in used and used["length_mm"].is_effective):
        return None
    lines, read = {entry.line for entry in table.body.entries}, {field.position for field in used.values()}
    for line, cells in table.grid.rows:
        for position, cell in enumerate(cells):
            if not (line in lines and position in read) and RESTRAINT_IN_TEXT.search(cell):
                return f"row {line} speaks of the supports ('{cell[:60]}'), but no length factor is given."
    return None


def _is_given(value: str | float) -> bool:
    return value != "" and value == value


def _labelled(record: Record, faults: dict[str, str]) -> list[str]:
    label = record["origin"] + (f" (specimen {record['specimen'][:60]})" if record["specimen"] else "")
    return [f"{label}: {fault}" for fault in faults.values()]


def _complete(
    record: Record,
    entry: Entry,
    faults: dict[str, str],
    required: Sequence[str],
    reader: RowReader,
    *,
    for_design: bool,
) -> None:
    if not record["excluded"] and not faults:
        try:
            _check_restraint_is_given(record, entry, reader)
            record |= derive(
                Stated(**{name: record[name] for name in STATED}), for_design=for_design
            )._asdict()
        except InputError as error:
            faults["section"] = str(error)
    # An area that is missing because a dimension is unreadable needs no message of its own.
    unknown = ("area_mm2", "slenderness") if faults else ()
    for name in required:
        if not _is_given(record[name]) and name not in (*faults, *unknown):
            mend = ", or the dimensions and length_mm" if name in ("area_mm2", "slenderness") else ""
            if "load_kn" in required and name not in NAMES:
                mend += ", or give a reason in a column named excluded"
            faults[name] = f"{reader.cite(name, entry)} is empty. Fill it in{mend}."


def _check_restraint_is_given(record: Record, entry: Entry, reader: RowReader) -> None:
    """Where other rows state their supports, an empty cell does not mean pins."""
    names = ("length_factor", "ends", "length_mm")
    columns = [name for name in names if name in entry.cells]
    if columns and _is_given(record["member_length_mm"]) and not any(_is_given(record[n]) for n in names):
        raise InputError(f"{reader.cite(columns[0], entry)} is empty. Fill it in, for pinned ends too.")


def _ideal_ends(record: Record) -> tuple[str, str] | None:
    factor = ideal_length_factor(record["ends"]) if record["ends"] else None
    if factor in (None, 1) or _is_given(record["length_factor"]) or _is_given(record["length_mm"]):
        return None
    return "given the length factor of ideal supports, which errs on the safe side", f"K = {factor:g}"


def _set_replicates(record: Record) -> tuple[str, str] | None:
    if not math.isnan(record["replicates"]):
        return None
    series = _SERIES.fullmatch(record["specimen"][:100])
    record["replicates"] = count = max(int(series[3]) - int(series[2]) + 1, 1) if series else 1
    return ("taken as the mean of the columns that it names", f"{count} columns") if count > 1 else None


def _name_within_groups(records: list[Record]) -> bool:
    """Rename specimens that are numbered 1, 2, 3 in each group. Whether there were any."""
    counts = Counter((record["study"], record["specimen"]) for record in records)
    in_groups = {(record["study"], record["group"], record["specimen"]) for record in records}
    numbered = all(record["group"] and len(record["specimen"]) < 3 for record in records)
    if not numbered or len(counts) == len(records) or len(in_groups) < len(records):
        return False
    for record in records:
        record["specimen"] = f"{record['group']}-{record['specimen']}"
    return True
