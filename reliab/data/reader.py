"""Read users' tables, and the bundled studies, into a checked database.

A table passes through the folders beside this module in turn: `formats` gives rows of cells, `layout` finds
the header, `schema` names each column's quantity and unit, and `records` gives the values of each test. The
tables are then joined and checked for plausibility. Every step reports what it assumed as `findings`.
"""

import functools
import os
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from reliab.bundled import bundled_folder, bundled_studies
from reliab.data.database import Source, TestDatabase
from reliab.data.findings import DATAFRAME, Question, ReadingLog
from reliab.data.joining import combine
from reliab.data.layout.header import find_header
from reliab.data.opening import open_grid, warn_of, without_system_files
from reliab.data.plausibility import NOTHING_STATED, Expectations, physical_findings
from reliab.data.records.assembly import (
    DESIGN_REQUIRED,
    DESIGN_WANTED,
    REQUIRED,
    WANTED,
    DesignRow,
    checked_tests,
    design_rows,
    take_groups_as_names,
)
from reliab.data.records.rows import Table, sort_rows
from reliab.data.schema.assignment import assign_fields
from reliab.data.schema.eccentricities import settle_eccentricities
from reliab.data.schema.fields import describe
from reliab.data.schema.questions import column_questions
from reliab.data.table_options import TableOptions, TableSpec, entry_to_start_from, reading_covariates
from reliab.data.vocabulary import IGNORE, OTHER_LOADS
from reliab.errors import InputError
from reliab.settings import validate
from reliab.text import listed, suggestion

TableSource = str | os.PathLike[str] | TableSpec | pd.DataFrame
_Request = tuple[Path | pd.DataFrame, str, TableOptions]

_MOST_QUESTIONS = 40  # in one error; enough to settle a wide table in one step


def read_tests(source: TableSource, *, eccentric: bool = False, **options: Any) -> TestDatabase:
    """Read and check a table of column tests.

    Parameters
    ----------
    source : path or pandas.DataFrame
        Delimited text, a workbook, or a table pasted from Markdown, LaTeX or a PDF. Units are read from the
        headings, and are otherwise mm, MPa and kN.
    eccentric : bool, default False
        Keep the tests under eccentric load. By default they are set aside.
    **options : optional
        How to read it: `sheet`, `encoding`, `decimal`, `covariates`, `columns` (each heading with its
        meaning) and `units`. Also values that hold for every row, such as `column_type` or `fc_mpa`.
        docs/tests.md lists them.

    Returns
    -------
    TestDatabase

    Raises
    ------
    InputError
        If the table cannot be read without a guess. The message says what to state.

    Warns
    -----
    ReliabWarning
        For what had to be assumed, and for what the physical checks find.

    Examples
    --------
    >>> import pandas as pd
    >>> import reliab
    >>> table = pd.DataFrame({"Specimen": ["A", "B"], "Length (m)": [0.8, 1.5], "Pmax (kN)": [512, 301]})
    >>> product = {"column_type": "lbl", "width_mm": 100, "depth_mm": 100, "fc_mpa": 66, "e_mpa": 10_400}
    >>> reliab.read_tests(table, study="our-lab", **product).to_frame()["length_mm"].tolist()
    [800.0, 1500.0]
    """
    return _gather([], [_request(source, options)], Expectations(eccentric=eccentric))


def gather_tests(
    studies: Sequence[str], tables: Sequence[TableSource], expected: Expectations = NOTHING_STATED
) -> TestDatabase:
    """Bundled studies and users' tables as one database, in which each specimen counts once."""
    return _gather(studies, [_request(table, {}, expected.covariates) for table in tables], expected)


def load_tests(studies: Iterable[str] | str | None = None, *, eccentric: bool = False) -> TestDatabase:
    """The tests of the studies that ship with reliab.

    Parameters
    ----------
    studies : str or iterable of str, optional
        Their names; by default all.
    eccentric : bool, default False
        Keep the tests under eccentric load, if a study has any.

    Returns
    -------
    TestDatabase

    Raises
    ------
    InputError
        If there is no such study.

    Examples
    --------
    >>> import reliab
    >>> reliab.load_tests("nie2021").summary()
    'results: 36, columns: 36, studies: 1, column types: 1'
    """
    names = bundled_studies() if studies is None else [studies] if isinstance(studies, str) else list(studies)
    return _gather(names, [], Expectations(eccentric=eccentric))


def read_columns(source: TableSource, **options: Any) -> list[DesignRow]:
    """Read a table of columns to be designed, in any form that a table of tests can have."""
    content, label, settings = _request(source, options)
    table = _open_table(content, label, settings, DESIGN_REQUIRED, DESIGN_WANTED, eccentric=True)
    rows = design_rows(table, settings)
    warn_of(table.log.findings)
    return rows


def _request(source: TableSource, options: dict[str, Any], covariates: Sequence[str] = ()) -> _Request:
    if isinstance(source, TableSpec):
        options = source.model_dump(exclude={"file"}, exclude_none=True) | options
        source = source.file
    options = reading_covariates(options, covariates)
    if isinstance(source, pd.DataFrame):
        return source, DATAFRAME, validate(TableOptions, options, DATAFRAME)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A table is a path or a pandas DataFrame, not a {type(source).__name__}.")
    return Path(source), str(source), validate(TableOptions, options, str(source))


def _gather(studies: Sequence[str], requests: Sequence[_Request], expected: Expectations) -> TestDatabase:
    eccentric = expected.eccentric
    bundled = [_bundled(name, eccentric) for name in dict.fromkeys(studies)]
    requests, skipped = without_system_files(requests)
    own = [
        _read(source, label, options, label if isinstance(source, pd.DataFrame) else source.name, eccentric)
        for source, label, options in requests
    ]
    reference = [test for name in bundled_studies() for test in _bundled(name, eccentric).rows] if own else []
    of_reading = skipped + [finding for database in own for finding in database.findings]
    warn_of(of_reading)  # now, as they may explain why joining fails
    combined = combine([*bundled, *own], reference)
    of_checks = [*combined.findings, *physical_findings(combined.without_tables(len(bundled)), expected)]
    warn_of(of_checks)
    combined.findings = (*of_reading, *of_checks)
    return combined


@functools.cache
def _bundled(study: str, eccentric: bool) -> TestDatabase:
    if study not in bundled_studies():
        raise InputError(f"There is no bundled study '{study}'. {suggestion(study, bundled_studies())}")
    name = f"datasets/{study}/tests.csv"
    return _read(bundled_folder("datasets") / study / "tests.csv", name, TableOptions(), name, eccentric)


def _read(
    source: Path | pd.DataFrame, label: str, options: TableOptions, name: str, eccentric: bool
) -> TestDatabase:
    # A study of axial load is asked about a column of other loads, unless it has mapped it.
    wanted = WANTED if eccentric else WANTED - (set(OTHER_LOADS) - set(options.columns.values()))
    table = _open_table(source, label, options, REQUIRED, wanted, eccentric=eccentric)
    rows = checked_tests(table, options, eccentric=eccentric)
    sources = [Source(name, table.sha256, len(rows))]
    return TestDatabase(rows, sources, table.log.notes, findings=table.log.findings)


def _open_table(
    source: Path | pd.DataFrame,
    label: str,
    options: TableOptions,
    required: Sequence[str],
    wanted: Collection[str],
    *,
    eccentric: bool,
) -> Table:
    """`label` names the source in messages. Columns that are not `wanted` count as unused."""
    log, for_design = ReadingLog(label), "load_kn" not in required
    grid, sha256 = open_grid(source, log, options.headings(), options.sheet, options.encoding)
    header = find_header(grid.rows, options.headings())
    rows = grid.rows[header.stop :]
    fields, asked = assign_fields(header.headings, rows, options, {*wanted, *options.covariates}, grid.places)
    if not header.score:
        asked.insert(0, Question("there is no header row that can be recognised."))
    asked += settle_eccentricities(fields, header.headings, rows, options) if eccentric else []
    asked += column_questions(
        header.headings, rows, fields, options.constants(), required, eccentric=eccentric
    )
    _refuse_table(asked, grid.source, label, options, for_design=for_design)
    body = sort_rows(grid, header, fields, options.headings(), log)
    if not for_design:
        take_groups_as_names(body.entries, fields)
    describe(fields, log, for_design=for_design)
    return Table(grid, fields, body, log, sha256, label)


def _refuse_table(
    questions: Sequence[Question], source: str, file: str, options: TableOptions, *, for_design: bool
) -> None:
    """`source` names the table, and `file` is its path. Columns to be designed have no study file."""
    if not questions:
        return
    otherwise = "remove it" if for_design else f'map it to "{IGNORE}"'
    lines = [
        f"{source}: {q.text}" + f" If it is something else, {otherwise}." * q.may_be_ignored
        for q in questions
        if q.text
    ]
    entry = "" if for_design else f"\n\n{entry_to_start_from(questions, file, options)}"
    raise InputError(listed(lines, _MOST_QUESTIONS) + entry)
