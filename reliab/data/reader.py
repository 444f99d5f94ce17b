"""Read users' tables, and the bundled studies, into a checked database."""

import functools
import os
import re
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from reliab.bundled import bundled_folder, bundled_studies
from reliab.data.checks.findings import findings
from reliab.data.checks.joining import combine
from reliab.data.checks.plausibility import impossible_results
from reliab.data.database import Source, TestDatabase
from reliab.data.expectations import NOTHING_STATED, Expectations
from reliab.data.files.cells import DATAFRAME
from reliab.data.opened_table import open_table
from reliab.data.rows.records import (
    DESIGN_REQUIRED,
    DESIGN_WANTED,
    REQUIRED,
    WANTED,
    DesignRow,
    checked_tests,
    design_rows,
)
from reliab.data.table_options import TableOptions, TableSpec, reading_covariates
from reliab.errors import InputError, ReliabWarning
from reliab.settings import validate
from reliab.text import listed, suggestion

# In a table of columns to design, a name goes into no calculation, and `section` is the flag's own word.
_PLAIN_IN_DESIGN = re.compile(
    r"was taken as specimen|'(?i:section)' \(column \w+\) was taken as rectangle_mm"
)

TableSource = str | os.PathLike[str] | TableSpec | pd.DataFrame
_Request = tuple[Path | pd.DataFrame, str, TableOptions]


def read_tests(source: TableSource, **options: Any) -> TestDatabase:
    """Read and check a table of column tests.

    Parameters
    ----------
    source : path or pandas.DataFrame
        Delimited text, a workbook, or a table pasted from Markdown, LaTeX or a PDF. Units are read from the
        headings, and are otherwise mm, MPa and kN.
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
    return _gather([], [_request(source, options)])


def gather_tests(
    studies: Sequence[str], tables: Sequence[TableSource], expected: Expectations = NOTHING_STATED
) -> TestDatabase:
    """Bundled studies and users' tables as one database, in which each specimen counts once."""
    return _gather(studies, [_request(table, {}, expected.covariates) for table in tables], expected)


def load_tests(studies: Iterable[str] | str | None = None) -> TestDatabase:
    """The tests of the studies that ship with reliab.

    Parameters
    ----------
    studies : str or iterable of str, optional
        Their names; by default all.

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
    return _gather(names, [])


def read_columns(source: TableSource, **options: Any) -> list[DesignRow]:
    """Read a table of columns to be designed, in any form that a table of tests can have."""
    content, label, settings = _request(source, options)
    table = open_table(content, label, settings, DESIGN_REQUIRED, DESIGN_WANTED)
    rows = design_rows(table, settings)
    _warn(doubt for doubt in table.account.doubts if not _PLAIN_IN_DESIGN.search(doubt))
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


def _gather(
    studies: Sequence[str], requests: Sequence[_Request], expected: Expectations = NOTHING_STATED
) -> TestDatabase:
    databases = [_bundled(name) for name in dict.fromkeys(studies)]
    doubts: list[str] = []
    for source, label, options in requests:
        name = label if isinstance(source, pd.DataFrame) else source.name
        database, of_table = _read(source, label, options, name)
        databases.append(database)
        doubts += of_table
    reference = [test for name in bundled_studies() for test in _bundled(name).rows] if requests else []
    _warn(doubts)
    combined, repeats = combine(databases, reference)
    _warn(repeats)
    own = combined.without_tables(len(databases) - len(requests))
    _warn([*filter(None, [listed(impossible_results(own, expected))]), *findings(own, expected)])
    return combined


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, ReliabWarning, stacklevel=4)


@functools.cache
def _bundled(study: str) -> TestDatabase:
    if study not in bundled_studies():
        raise InputError(f"There is no bundled study '{study}'. {suggestion(study, bundled_studies())}")
    name = f"datasets/{study}/tests.csv"
    return _read(bundled_folder("datasets") / study / "tests.csv", name, TableOptions(), name)[0]


def _read(
    source: Path | pd.DataFrame, label: str, options: TableOptions, name: str
) -> tuple[TestDatabase, list[str]]:
    table = open_table(source, label, options, REQUIRED, WANTED)
    rows = checked_tests(table, options)
    return TestDatabase(
        rows, [Source(name, table.sha256, len(rows))], table.account.understood
    ), table.account.doubts
