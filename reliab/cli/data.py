"""`reliab data`."""

import io
import json
import sys
from collections.abc import Callable, Sequence
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Argument, Option

from reliab.cli import terminal
from reliab.cli.init import write_new
from reliab.cli.options import Encoding
from reliab.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from reliab.data.database import TestDatabase
    from reliab.data.plausibility import Expectations
    from reliab.study.study_file import MemberStudy, Study

_TEXT = ["study", "specimen", "column_type", "material"]
_RATIO = "result / formula"  # with the coefficients at their stated medians
_NUMBERS = ["replicates", "slenderness", "area_mm2", "fc_mpa", "e_mpa", "load_kn"]
_NOT_SHOWN = ("section_modulus_mm3", "in_plane_slenderness")  # to keep the table narrow


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def data(
    file: Annotated[
        Path | None,
        Argument(help="A table of column tests, or any study file. Without one, the bundled studies."),
    ] = None,
    output: Annotated[Format, Option("--format", help="How to print the tests.")] = Format.table,
    sheet: Annotated[str | None, Option(help="The sheet of a workbook.")] = None,
    encoding: Encoding = None,
    decimal: Annotated[str | None, Option(help="The decimal mark: a point or a comma.")] = None,
    excluded: Annotated[bool, Option("--excluded", help="Print the tests that are set aside too.")] = False,
    eccentric: Annotated[
        bool, Option("--eccentric", help="Keep a table's eccentric tests, as a study can under its model.")
    ] = False,
    warnings: Annotated[
        Path | None, Option(help="A new CSV file, for every test that fails a physical check.")
    ] = None,
) -> None:
    """Check a table of tests and show it as it was understood."""
    from reliab.data.formats.safe_csv import to_csv

    options = {"sheet": sheet, "encoding": encoding, "decimal": decimal, "eccentric": eccentric or None}
    read = _read(file, {name: value for name, value in options.items() if value is not None})
    if warnings is not None:
        write_new({warnings: to_csv(read.findings()).encode()})
    for note in read.notes:
        terminal.complain("read", note)
    everything = read.everything
    for row in everything[everything["excluded"] != ""].to_dict("records"):
        terminal.complain("excluded", f"{row['specimen']} of {row['study']}: {row['excluded']}")
    frame = everything if excluded else read.valid
    if output is Format.csv:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        sys.stdout.write(to_csv(frame))
        return
    records = frame.astype(object).where(frame.notna(), None).to_dict("records")
    if output is Format.json:
        print(json.dumps(records, indent=2))
    else:
        rows = (
            [*(_cell(record[name]) for name in (*read.texts, *read.values)), _state(record)]
            for record in records
        )
        terminal.show_table([*read.texts, *read.values, ""], rows, left=len(read.texts))
        terminal.say(f"\n{read.summary}")


class _Read(NamedTuple):
    """Tests as they were understood. `texts` and `values` are the columns to show."""

    everything: "pd.DataFrame"
    valid: "pd.DataFrame"
    findings: Callable[[], "pd.DataFrame"]
    notes: Sequence[str]
    texts: list[str]
    values: list[str]
    summary: str


def _read(file: Path | None, options: dict[str, Any]) -> _Read:
    from reliab.data.plausibility import finding_table
    from reliab.data.vocabulary import COLUMNS

    study = None
    if file is None or file.suffix.lower() == ".toml":
        if options:
            raise InputError(
                f"--{next(iter(options))} is for a table. Name one, or give it in the study file."
            )
        if file is not None:
            from reliab.study.study_file import MemberStudy, load_study

            if isinstance(study := load_study(file), MemberStudy):
                return _of_member(study)
    database, expected = _database(file, study, options)
    valid = database.to_frame()
    further = [name for name in valid.columns[len(COLUMNS) :] if name not in _NOT_SHOWN]
    findings, values = partial(finding_table, database, expected), [*_NUMBERS, *further]
    return _Read(
        database.to_frame(excluded=True), valid, findings, database.notes, _TEXT, values, database.summary()
    )


def _of_member(study: "MemberStudy") -> _Read:
    from reliab.data.member_tables import read_member_tests
    from reliab.resistance.formula.sample import chosen_tests

    spec = study.member
    tests = read_member_tests(study.tests, spec.schema_of_tests())
    valid = chosen_tests(tests.frame, spec)
    everything, valid = (
        frame.assign(
            **{
                _RATIO: frame["result"]
                / spec.value({n: frame[n].to_numpy() for n in spec.input_names}, spec.medians)
            }
        )
        for frame in (tests.frame, valid)
    )
    summary = f"Results that are used: {len(valid)}. Laboratories: {valid['study'].nunique()}."
    values = ["replicates", *spec.schema_of_tests().inputs, "result", _RATIO]
    return _Read(everything, valid, tests.finding_table, tests.notes, _TEXT[:2], values, summary)


def _database(
    file: Path | None, study: "Study | None", options: dict[str, Any]
) -> tuple["TestDatabase", "Expectations"]:
    from reliab.data.plausibility import NOTHING_STATED, physical_findings
    from reliab.data.reader import gather_tests, load_tests, read_tests

    if study is None and file is not None:
        return read_tests(file, **options), NOTHING_STATED
    expected = study.model.expectations() if study else NOTHING_STATED
    if study and study.tests:
        # Read with the bundled studies, so that repeats of them are found, but shown without.
        database = gather_tests(study.bundled, study.tests, expected)
        return database.without_tables(len(set(study.bundled))), expected
    database = load_tests(study.bundled, eccentric=expected.eccentric) if study else load_tests()
    for finding in physical_findings(database, expected):
        terminal.complain("warning", finding.text)
    return database, expected


def _cell(value: float | str | None) -> str:
    return "" if value is None else value if isinstance(value, str) else f"{value:g}"


def _state(record: dict[Any, Any]) -> str:
    return "excluded" if record["excluded"] else "censored" if record["censored"] else ""
