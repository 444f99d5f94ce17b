"""Assemble the checked records of a table: tests, or columns to be designed."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from reliab.columns.column import Column
from reliab.columns.end_conditions import name_of_ends
from reliab.columns.geometry import STATED, TOLERANCE
from reliab.data.findings import LONGEST_QUOTE, Assumption, Kind, Question, ReadingLog
from reliab.data.formats.numbers import yes_or_no
from reliab.data.meanings import Rank
from reliab.data.records.bending import eccentric_load, set_bending, uncovered_load, without_bending
from reliab.data.records.rows import Entry, Table, fill_marked, fill_unmarked, one_load_each
from reliab.data.records.sizes import set_size
from reliab.data.records.status import (
    SET_ASIDE_AS_ECCENTRIC,
    contradictions,
    set_status,
    unread_bending,
    unread_eccentricity,
    unread_restraint,
    unread_simulation,
    with_english_modes,
)
from reliab.data.records.values import NAMES, Record, RowReader
from reliab.data.schema.fields import Fields
from reliab.data.table_options import TableOptions, entry_to_start_from
from reliab.data.vocabulary import COLUMNS, FRACTILES, MATERIAL_KEY, OF_BENDING, PAIRS, QUANTITIES, SUPPORTS
from reliab.errors import InputError
from reliab.text import listed, refuse

DESIGN_REQUIRED = ("area_mm2", "slenderness", "fc_mpa", "e_mpa")
_OF_A_DESIGN = ("load_kind", "is_measured", *FRACTILES.values())
DESIGN_WANTED = (
    *(*DESIGN_REQUIRED, *STATED, *PAIRS, "side_mm", "length_over_side"),
    *("specimen", "column_type", *OF_BENDING, "bending_axis", "fc_cov", "e_cov", *_OF_A_DESIGN),
)
REQUIRED = ("study", "column_type", "load_kn", "area_mm2", "slenderness", "fc_mpa")
WANTED = QUANTITIES.keys() - set(_OF_A_DESIGN)

_MEAN_OF = re.compile(r"\b(?:mean|average) of (\d{1,3})(?: (?:tests|specimens|columns))?(?:$|[;.])", re.I)
_SAYS_MEAN = re.compile("mean|av(?:g|erage)|平均", re.IGNORECASE)
_MOST_DIGITS = 2  # of a number within a group; anything longer is a name
_LONGEST_NAME = 100  # characters that are searched, so that a long cell cannot stall the pattern
_SERIES = re.compile(r"(.*\D)(\d{1,3}) ?(?:[~\uff5e\u2013]|to) ?\1(\d{1,3})")  # SXZ1-1~SXZ1-3


class DesignRow(NamedTuple):
    """A column to be designed. Text that the table does not give is empty.

    `column` has a declared fractile where the row gives no mean. `material` has the keywords of
    `Run.capacity` for the strength and the modulus, as far as the row gives them.
    """

    name: str
    column_type: str
    load_kind: str
    column: Column
    origin: str
    material: dict[str, Any]


def checked_tests(
    table: Table, options: TableOptions, *, eccentric: bool, join: Callable[[Record], None] | None = None
) -> list[dict[str, Any]]:
    """The values of each test, to which `join` adds. All that is wrong with the rows is raised at once."""
    log, kept = table.log, (*COLUMNS, *(OF_BENDING if eccentric else ()))
    if taken := next((name for name in options.covariates if name in kept), None):
        raise InputError(f"In a table, '{taken}' has a meaning of its own. Give the covariate another name.")
    merges = fill_marked(table.body.entries, log)
    if not table.body.exported:
        fill_unmarked(table.body, list(options.constants()), merges, log)
        _share_filled_key(table)
    entries = one_load_each(table.body.entries, options.replicates, log)
    reader, namer = RowReader(table, entries, options), _Namer(entries)
    records = [reader.read(entry) for entry in entries]
    for record in records:
        namer.name(record)
        if join:
            join(record)
        record["covariates"] = record.take_covariates()
        _complete_test(record, exported=table.body.exported, eccentric=eccentric)
        record["origin"] = log.row(record.entry.line)
    problems = _problems(table, reader, records)
    if keys := {fault.option for record in records for fault in record.faults.values() if fault.option}:
        entry_text = entry_to_start_from([Question("", constants=sorted(keys))], table.file, options)
        raise InputError(f"{listed(problems)}\n\n{entry_text}")
    refuse(problems)
    _report(table, reader, records)
    for remark, advice in (
        (unread_restraint(table), "Check that the lengths and slendernesses are the effective ones."),
        (
            unread_eccentricity(table, options.constants()),
            "Every row was taken as axial: exclude those that are not.",
        ),
        (
            eccentric and unread_bending(table),
            "The model does not cover those: exclude the rows that had one.",
        ),
        (
            unread_simulation(table),
            "Rows that do not say so were taken as tests: exclude those that are not.",
        ),
    ):
        if remark:
            log.warn(Kind.UNUSED_NOTE, f"{remark} {advice}")
    if eccentric and (lost := sum(r["excluded"].startswith(SET_ASIDE_AS_ECCENTRIC) for r in records)):
        log.warn(
            Kind.EXCLUDED,
            f"{lost} tests were set aside as eccentric before, and stay so, as their sizes were not kept. To "
            "use them, run the study from its original table.",
        )
    namer.finish(records, log)
    return [dict(record) for record in records]


def _share_filled_key(table: Table) -> None:
    """A key that is also the batch, say, has the cells that were filled in for that."""
    if key := table.fields.used.get(MATERIAL_KEY):
        name = next(name for name, field in table.fields.used.items() if field.position == key.position)
        for entry in table.body.entries:
            entry.cells[MATERIAL_KEY] = entry.cells[name]


def design_rows(table: Table, options: TableOptions) -> list[DesignRow]:
    """Nothing is inferred from a neighbouring row here, as each is a column of its own."""
    entries, log = table.body.entries, table.log
    if remark := unread_restraint(table):
        raise InputError(f"{log.source}: {remark} Give a column K, or the effective length as Le.")
    if remark := unread_eccentricity(table, options.constants()):
        raise InputError(f"{log.source}: {remark} Give a column eccentricity_mm, with 0 for an axial load.")
    if remark := unread_bending(table):
        raise InputError(f"{log.source}: {remark} Capacities do not cover those.")
    fill_marked(entries, log)
    reader = RowReader(table, entries, options)
    rows, records = [], [reader.read(entry) for entry in entries]
    for record in records:
        record["origin"] = log.row(record.entry.line)
        if row := _design_row(record, options.covariates):
            rows.append(row)
    refuse(_problems(table, reader, records))
    _report(table, reader, records)
    return rows


def _problems(table: Table, reader: RowReader, records: Sequence[Record]) -> list[str]:
    problems = list(contradictions(table, reader.numbers.without_unit))
    for record in records:
        name = f" (specimen {record['specimen'][:LONGEST_QUOTE]})" if record["specimen"] else ""
        problems += [f"{record['origin']}{name}: {fault.text}" for fault in record.faults.values()]
    return problems


def _report(table: Table, reader: RowReader, records: Sequence[Record]) -> None:
    reader.describe(table.log)
    row = table.log.places.row
    table.log.warn_of_each(
        Assumption(kind, what, f"{record['specimen']} ({row(record.entry.line)}: {evidence})".strip())
        for record in records
        for kind, what, evidence in record.assumptions
    )


def _design_row(record: Record, covariates: Collection[str]) -> DesignRow | None:
    """None if the record has faults."""
    given = {name: value for name, value in record.take_covariates().items() if value == value}
    if reason := uncovered_load(record):
        fix = "Give one eccentricity_mm, about one axis, or remove the row."
        record.fail("eccentricity_mm", f"there is no capacity for this load ({reason}). {fix}")
    if not record.faults:
        set_size(record, for_design=True)
    material = _material(record, covariates)
    _require(DESIGN_REQUIRED, record)
    if record.faults:
        return None
    stated = {name: value for name, value in vars(record["stated"]).items() if value != "" and value == value}
    try:
        stated |= eccentric_load(record, for_design=True)
        column = Column.of(**stated, fc_mpa=record["fc_mpa"], e_mpa=record["e_mpa"], covariates=given)
    except InputError as error:
        record.fail("eccentricity_mm", str(error))
        return None
    labels = (record["specimen"], record["column_type"], record["load_kind"].lower())
    return DesignRow(*labels, column, record["origin"], material)


def _material(record: Record, covariates: Collection[str]) -> dict[str, Any]:
    names, cells = (*FRACTILES, *FRACTILES.values(), "fc_cov", "e_cov"), record.entry.cells
    material = {name: record[name] for name in names if record.has(name) and name not in covariates}
    for mean, fractile in FRACTILES.items():
        record[mean] = material.get(mean, material.get(fractile, math.nan))
        if fractile in record.faults:
            record.faults[mean] = record.faults.pop(fractile)
        elif fractile in cells and mean not in cells and not record.has(mean):
            record.fail(mean, f"{fractile} is empty. Fill it in.")
    if (measured := yes_or_no(record["is_measured"] or "no")) is None:
        record.fail("is_measured", f"measured is '{record['is_measured']}'. Write yes or no.")
    return material | {"measured": bool(measured)}


def _complete_test(record: Record, *, exported: bool, eccentric: bool) -> None:
    record["failure_mode"] = with_english_modes(record["failure_mode"])
    set_status(record, exported=exported, eccentric=eccentric)
    if not record.has("replicates"):
        _set_replicates(record)
    if record["excluded"]:  # it needs only its names
        record.faults = {name: fault for name, fault in record.faults.items() if name in NAMES}
    elif not record.faults:
        set_size(record, for_design=False)
        _set_load(record)
        _set_load_cov(record)
        if not record.faults and record.has("area_mm2") and record.has("slenderness"):
            set_bending(record)
    if not record["relative_eccentricity"]:
        without_bending(record)
    record[SUPPORTS] = name_of_ends(record[SUPPORTS] or record["ends"])
    _require(NAMES if record["excluded"] else ("specimen", *REQUIRED), record)


def _set_load(record: Record) -> None:
    by_stress = record["stress_mpa"] * record["area_mm2"] / 1000
    if not record.has("load_kn"):
        record["load_kn"] = by_stress
    elif abs(by_stress / record["load_kn"] - 1) > TOLERANCE:
        what = "read by their load, though the failure stress times the area is another"
        record.assume(Kind.CONTRADICTION, what, f"{by_stress:.4g} kN")


def _set_load_cov(record: Record) -> None:
    if record.has("load_sd_kn") and not record.has("load_cov"):
        record["load_cov"] = record["load_sd_kn"] / record["load_kn"]
    cov = record["load_cov"]
    if record.has("load_cov") and (cov >= 1 or record["replicates"] == 1 or record["censored"]):
        record["load_cov"] = math.nan
        if not record.entry.part:  # otherwise the row lists its single loads, which hold their scatter
            what = "their scatter is not used, as it is not that of several failure loads"
            record.assume(Kind.UNUSED_VALUE, what, f"c.o.v. {cov:.2g}")


def _require(required: Sequence[str], record: Record) -> None:
    # What is missing because another cell is unreadable needs no message of its own.
    by_stress = ["load_kn"] if "load_kn" not in record.entry.cells else []
    unknown = ("area_mm2", "slenderness", *by_stress) if record.faults else ()
    for name in required:
        if not record.has(name) and name not in (*record.faults, *unknown):
            otherwise = ", or the dimensions and length_mm" if name in ("area_mm2", "slenderness") else ""
            if "load_kn" in required and name not in NAMES:
                otherwise += ", or give a reason in a column named excluded"
            cited = record.cite(record.entry.result if name == "load_kn" else name)
            record.fail(name, f"{cited} is empty. Fill it in{otherwise}.")


def named_count(record: Record) -> int:
    """From a name such as SXZ1-1~SXZ1-3, or a remark such as "mean of 3"; else the row is one test."""
    series, remark = _series(record["specimen"]), _MEAN_OF.search(record.entry.remarks)
    return max(int(series[3]) - int(series[2]) + 1 if series else int(remark[1]) if remark else 1, 1)


def _set_replicates(record: Record) -> None:
    entry = record.entry
    record["replicates"] = count = named_count(record)
    result = record.fields[entry.result]
    if count > 1:
        record.assume(
            Kind.ASSUMED_REPLICATES, "taken as the mean of the columns that it names", f"{count} columns"
        )
    elif record["is_mean"] and "replicates" not in record.faults:
        record.fail(
            "replicates",
            f"the load '{entry.cells[entry.result]}' is a mean, but of how many columns is not said. Add a "
            "column n, or state replicates = ... in a study file.",
            option="replicates",
        )
    elif result.rank is Rank.AMBIGUOUS and _SAYS_MEAN.search(result.heading):
        what = "counted as single tests. A mean scatters less, so give its number of columns as n"
        record.assume(Kind.ASSUMED_REPLICATES, what, result.heading)


def _series(name: str) -> re.Match[str] | None:
    return _SERIES.fullmatch(name[:_LONGEST_NAME])


def take_groups_as_names(entries: Sequence[Entry], fields: Fields) -> None:
    """Papers head the column of names "Group" too. It is one if no two rows share a group."""
    if "specimen" in fields.used or "group" not in fields.used:
        return
    names = {(entry.cells.get("study"), entry.cells["group"]) for entry in entries if entry.cells["group"]}
    if len(names) == len(entries):
        fields.used["specimen"] = replace(fields.used.pop("group"), name="specimen", rank=Rank.AMBIGUOUS)
        for entry in entries:
            entry.cells["specimen"] = entry.cells.pop("group")


class _Namer:
    """Names the tests of one table, in their order."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self._has_names = any(entry.cells.get("specimen") for entry in entries)
        self._counts: Counter[tuple[str, str]] = Counter()

    def name(self, record: Record) -> None:
        part = record.entry.part
        record["numbered"] = not self._has_names
        if not self._has_names:
            self._counts[record["study"], record["group"]] += part <= 1
            number = self._counts[record["study"], record["group"]]
            record["specimen"] = f"{record['group']}-{number}" if record["group"] else str(number)
        if part and (name := record["specimen"]):
            series = _series(name)
            own = f"{series[1]}{int(series[2]) + part - 1}" if series else f"{name}-{part}"
            record.update(specimen=own, group=record["group"] or name, replicates=1)

    def finish(self, records: Sequence[Record], log: ReadingLog) -> None:
        if not self._has_names:
            log.note("the specimens have no names, and were numbered.")
        elif _name_within_groups(records):
            log.warn(
                Kind.ASSUMED_NAME, "specimens are numbered within their groups, and were named group-number."
            )


def _name_within_groups(records: Sequence[Record]) -> bool:
    """Rename specimens that are numbered 1, 2, 3 in each group. Whether there were any."""
    counts = Counter((record["study"], record["specimen"]) for record in records)
    in_groups = {(record["study"], record["group"], record["specimen"]) for record in records}
    numbered = all(record["group"] and len(record["specimen"]) <= _MOST_DIGITS for record in records)
    if not numbered or len(counts) == len(records) or len(in_groups) < len(records):
        return False
    for record in records:
        record["specimen"] = f"{record['group']}-{record['specimen']}"
    return True
