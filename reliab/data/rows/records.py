"""Check the rows of a table and gather them in a frame: tests, or columns to be designed."""

import math
import re
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from reliab.data.database import frame_of
from reliab.data.opened_table import Table
from reliab.data.rows.cell_values import NAMES, Record, RowReader
from reliab.data.rows.merged_cells import fill_marked, fill_unmarked
from reliab.data.rows.row_kinds import Entry
from reliab.data.rows.specimen_status import eccentricity_of, set_status, with_english_modes
from reliab.data.sections import complete_section
from reliab.data.table_options import TableOptions
from reliab.data.vocabulary import DIMENSIONS, PAIRS
from reliab.text import joined, refuse

DESIGN_REQUIRED = ("area_mm2", "slenderness", "fc_mpa")
REQUIRED = (*NAMES, "load_kn", *DESIGN_REQUIRED)
_DESIGN_COLUMNS = ("specimen", "column_type", *DESIGN_REQUIRED, "e_mpa", "length_mm", *DIMENSIONS)
DESIGN_WANTED = (*_DESIGN_COLUMNS, *PAIRS, "radius_of_gyration_mm", "eccentricity_mm")

_SERIES = re.compile(r"(.+\D)(\d{1,3}) ?(?:[~\uff5e\u2013]|to) ?\1(\d{1,3})")  # SXZ1-1~SXZ1-3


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
        conclusions = [set_status(record, entry, faults, reader.cite), _set_replicates(record)]
        for conclusion, evidence in filter(None, conclusions):
            concluded.setdefault(conclusion, []).append(
                f"{record['specimen']} (row {entry.line}: {evidence})"
            )
        if record["excluded"]:  # it needs only its names
            faults = {name: fault for name, fault in faults.items() if name in NAMES}
        _complete(record, entry, faults, NAMES if record["excluded"] else REQUIRED, reader)
        record["origin"] = account.row(entry.line)
        problems += _labelled(record, faults) if faults else []
        records.append(record)
    refuse(problems)
    reader.describe(account)
    for conclusion, rows in concluded.items():
        account.doubt(f"{conclusion}: {joined(rows)}.")
    if _name_within_groups(records):
        account.doubt("specimens are numbered within their groups, and were named group-number.")
    return records


def design_frame(table: Table, options: TableOptions) -> pd.DataFrame:
    """Nothing is inferred from a neighbouring row here, as each is a column of its own."""
    entries, account = table.body.entries, table.account
    fill_marked(entries, account)
    reader = RowReader(table.grid, table.fields, entries, options)
    records, problems = [], []
    for entry in entries:
        record, faults = reader.read(entry)
        if eccentricity := eccentricity_of(record, entry, faults):
            faults["eccentricity_mm"] = (
                f"capacities are for axial load, not for {eccentricity}. Remove the row."
            )
        _complete(record, entry, faults, DESIGN_REQUIRED, reader)
        record["origin"] = account.row(entry.line)
        problems += _labelled(record, faults) if faults else []
        records.append(record)
    refuse(problems)
    reader.describe(account)
    return frame_of(records, [*_DESIGN_COLUMNS, "origin"]).rename(columns={"specimen": "name"})


def _labelled(record: Record, faults: dict[str, str]) -> list[str]:
    label = record["origin"] + (f" (specimen {record['specimen'][:60]})" if record["specimen"] else "")
    return [f"{label}: {fault}" for fault in faults.values()]


def _complete(
    record: Record, entry: Entry, faults: dict[str, str], required: Sequence[str], reader: RowReader
) -> None:
    if not record["excluded"] and not faults and (fault := complete_section(record)):
        faults["section"] = fault
    # An area that is missing because a dimension is unreadable needs no message of its own.
    unknown = ("area_mm2", "slenderness") if faults else ()
    for name in required:
        if (record[name] == "" or record[name] != record[name]) and name not in (*faults, *unknown):
            mend = ", or the dimensions and length_mm" if name in ("area_mm2", "slenderness") else ""
            if "load_kn" in required and name not in NAMES:
                mend += ", or give a reason in a column named excluded"
            faults[name] = f"{reader.cite(name, entry)} is empty. Fill it in{mend}."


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
