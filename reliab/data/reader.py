"""Read users' tables, and the bundled studies, into a checked database.

A table passes through the folders beside this module in turn: `formats` gives rows of cells, `layout` finds
the header, `schema` names each column's quantity and unit, and `records` gives the values of each test.
`campaign` adds material tests from another table. The tables are then joined and checked for plausibility.
Every step reports what it assumed as `findings`.
"""

import functools
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from reliab.bundled import bundled_folder, bundled_studies
from reliab.data.campaign.material_means import MaterialMeans
from reliab.data.column_tables import open_design, open_tests
from reliab.data.database import Source, TestDatabase
from reliab.data.findings import DATAFRAME
from reliab.data.joining import combine
from reliab.data.opening import warn_of, without_system_files
from reliab.data.plausibility import NOTHING_STATED, Expectations, physical_findings
from reliab.data.records.assembly import (
    DesignRow,
    checked_tests,
    design_rows,
)
from reliab.data.table_options import TableOptions, TableSpec, reading_covariates
from reliab.errors import InputError
from reliab.settings import validate
from reliab.text import suggestion

TableSource = str | os.PathLike[str] | TableSpec | pd.DataFrame
_Request = tuple[Path | pd.DataFrame, str, TableOptions]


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
        meaning), `units` and `material_tests` (a sheet or file of coupons, with the key that joins it). Also
        values that hold for every row, such as `column_type` or `fc_mpa`. docs/tests.md lists them.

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
    if settings.material_tests:
        raise InputError("material_tests is for a table of tests. Give each column's strength and modulus.")
    table = open_design(content, label, settings)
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
    material = _material_means(source, options)
    table = open_tests(
        source, label, options, eccentric=eccentric, supplied=material.names if material else ()
    )
    rows = checked_tests(table, options, eccentric=eccentric, join=material.fill if material else None)
    sources, logs = [Source(name, table.sha256, len(rows))], [table.log]
    if material:
        material.check()
        sources, logs = [*sources, material.source], [*logs, material.log]
    notes, findings = [n for log in logs for n in log.notes], [f for log in logs for f in log.findings]
    return TestDatabase(rows, sources, notes, findings=findings)


def _material_means(source: Path | pd.DataFrame, options: TableOptions) -> MaterialMeans | None:
    if not (spec := options.material_tests):
        return None
    if isinstance(source, pd.DataFrame) and spec.file is None:
        raise InputError("A DataFrame has no other sheet. Give the file of material_tests too.")
    return MaterialMeans(spec.path(source if isinstance(source, Path) else Path()), spec)
