"""Read a study and its tests, and check them before any sampling."""

import contextlib
import functools
import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from reliab.calibration.specs import SamplerSpec
from reliab.data.database import TestDatabase
from reliab.data.datasets import check_described
from reliab.data.member_tables import MemberTable, MemberTests, read_member_tests
from reliab.data.plausibility import finding_table, impossible_results
from reliab.data.reader import gather_tests
from reliab.data.table_options import FileEntry, TableSpec
from reliab.design.factors.grouping import check_groups
from reliab.errors import InputError, ReliabWarning
from reliab.pipeline.report_job import PathLike
from reliab.resistance.column.model.covariates import with_covariate_defaults
from reliab.resistance.column.model.layout import arrange
from reliab.resistance.column.tested import ColumnModel
from reliab.resistance.formula.tested import FormulaModel
from reliab.resistance.protocol import ResistanceModel
from reliab.settings import validate
from reliab.study import migrations
from reliab.study.member_run import MemberRun
from reliab.study.model_against_tests import check_model_against_tests
from reliab.study.opening import run_in
from reliab.study.outdated_results import misread_tests
from reliab.study.run import Run
from reliab.study.study_file import AnyStudy, BaseStudy, MemberStudy, Study, changed, load_study
from reliab.text import listed

Table = PathLike | TableSpec | pd.DataFrame
# With so many tests of a member, the tests leave so little open that shorter chains give the same factor.
_MANY_TESTS, _SHORTER_CHAINS = 3000, {"draws": 1000, "tune": 300}
# Few column tests leave a long tail, which takes more draws to fix a factor within 1 %. They sample quickly.
_FEW_TESTS, _LONGER_CHAINS = 300, {"draws": 4000}


@dataclass(frozen=True)
class Inputs:
    """A study and its tests, read and checked.

    `tests` includes the excluded ones. `findings` has every test that fails a check; `notes` name the worst.
    `tests_for` checks a study that a sweep made from this one, and gives its valid tests.
    """

    spec: BaseStudy
    tests: pd.DataFrame
    model: ResistanceModel
    findings: pd.DataFrame
    tests_for: Callable[[Any], pd.DataFrame]
    manifest: dict[str, Any]
    notes: list[str] = field(default_factory=list)


def read_inputs(
    study: PathLike | Mapping[str, Any] | None, tests: Table | Sequence[Table], **overrides: Any
) -> Inputs:
    overrides = {key: value for key, value in overrides.items() if value is not None}
    added = [tests] if isinstance(tests, str | os.PathLike | TableSpec | pd.DataFrame) else list(tests)
    with collecting_warnings() as notes:
        if isinstance(study, str | os.PathLike) and Path(study).is_dir():
            earlier = run_in(study)
            if "bundled" in overrides:
                raise InputError(f"{study} is repeated with the tests that it holds. Leave out --no-bundled.")
            if isinstance(earlier, MemberRun):
                inputs = _of_member(changed(earlier.study, **overrides), added, earlier)
            else:
                inputs = _of_earlier_columns(earlier, added, overrides)
        else:
            spec = load_study(study, **overrides)
            inputs = _of_member(spec, added) if isinstance(spec, MemberStudy) else _of_columns(spec, added)
    check_groups(inputs.spec.factors.groups, inputs.model.type_names)
    return _without_folders(replace(inputs, notes=notes), [*inputs.spec.tests, *added])


def _without_folders(inputs: Inputs, tables: Sequence[Any]) -> Inputs:
    """A run is sent to others, so its texts name a table without the folders of this machine."""
    named = [table for table in tables if not isinstance(table, pd.DataFrame)]
    paths = [path for t in named for path in (t.files() if isinstance(t, FileEntry) else [Path(t)])]

    def short(text: Any) -> Any:
        for path in filter(Path.is_absolute, paths) if isinstance(text, str) else ():
            text = text.replace(str(path), path.name).replace(path.as_posix(), path.name)
        return text

    reading = {key: list(map(short, texts)) for key, texts in inputs.manifest.items() if key == "reading"}
    findings = inputs.findings.map(short) if len(inputs.findings) else inputs.findings
    return replace(
        inputs, notes=list(map(short, inputs.notes)), findings=findings, manifest=inputs.manifest | reading
    )


def _of_earlier_columns(earlier: Run, added: list[Table], overrides: Mapping[str, Any]) -> Inputs:
    for fault in misread_tests(earlier):
        warnings.warn(fault.message, ReliabWarning, stacklevel=2)
    stored = migrations.corrected(earlier.study, earlier.manifest)
    keeps_model = "model" not in overrides or isinstance(overrides["model"], Mapping)
    return _of_columns(changed(stored, **overrides), added, earlier, stored if keeps_model else None)


def _of_columns(
    spec: Study, added: list[Table], earlier: Run | None = None, inherited: Study | None = None
) -> Inputs:
    """`inherited` has the model that the user's changes were made to; by default the default's."""
    expected, default = spec.model.expectations(), load_study()
    bundled, tables = ([], [earlier.tests, *added]) if earlier else (spec.bundled, [*spec.tests, *added])

    @functools.cache
    def read(*, eccentric: bool) -> TestDatabase:
        database = gather_tests(bundled, tables, replace(expected, eccentric=eccentric))
        if problems := impossible_results(database, expected):
            raise InputError(listed(problems))
        return database

    database = own = read(eccentric=expected.eccentric)
    if earlier:
        sources = [*earlier.manifest["data"], *map(asdict, database.sources[1:])]
    else:
        sources, own = list(map(asdict, database.sources)), database.without_tables(len(set(spec.bundled)))
    spec.check_codes()
    valid, tests = database.to_frame(), database.to_frame(excluded=True)
    check_described([*spec.bundled, *valid["study"]])
    check_model_against_tests(spec, database, (inherited or default).model)
    spec = spec.model_copy(update={"model": with_covariate_defaults(spec.model, valid)})
    spec = _with_chains(spec, _LONGER_CHAINS) if len(valid) <= _FEW_TESTS else spec

    def tests_for(swept: Study) -> pd.DataFrame:
        taken = read(eccentric=swept.model.eccentric)
        check_model_against_tests(swept.model_copy(update={"sweep": spec.sweep}), taken, default.model)
        rows = taken.to_frame(excluded=True)
        return rows[rows["excluded"] == ""].reset_index(drop=True)

    model = ColumnModel(arrange(valid, spec.model), spec.model, spec.slenderness)
    return Inputs(spec, tests, model, finding_table(own, expected), tests_for, {"data": sources})


def _of_member(spec: MemberStudy, added: list[Table], earlier: MemberRun | None = None) -> Inputs:
    spec.check_codes()
    tables, stored = [*([] if earlier else spec.tests), *map(_as_member_table, added)], None
    if earlier:
        stored = earlier.with_original_tables().table("tests")
        stored.attrs["units"] = earlier.manifest["units"]

    def read(study: MemberStudy) -> MemberTests:
        return read_member_tests(tables, study.member.schema_of_tests(), stored)

    def tests_for(swept: MemberStudy) -> pd.DataFrame:
        """Another formula may need other columns."""
        swept.check_codes()
        is_alike = swept.member.schema_of_tests() == spec.member.schema_of_tests()
        return FormulaModel(swept.member, (tests if is_alike else read(swept)).frame).sample.tests

    tests = read(spec)
    spec = _with_chains(spec, _SHORTER_CHAINS) if len(tests.frame) > _MANY_TESTS else spec
    sources = [*(earlier.manifest["data"] if earlier else ()), *map(asdict, tests.sources)]
    manifest = {"data": sources, "units": dict(tests.units), "reading": list(tests.notes)}
    model = FormulaModel(spec.member, tests.frame)
    model.warn_of_jumps()
    return Inputs(spec, tests.frame, model, tests.finding_table(), tests_for, manifest)


def _with_chains(spec: AnyStudy, defaults: Mapping[str, int]) -> AnyStudy:
    """What the study states of the sampler goes first."""
    sampler = SamplerSpec.model_validate({**defaults, **spec.sampler.model_dump(exclude_unset=True)})
    return spec.model_copy(update={"sampler": sampler})


def _as_member_table(table: Table) -> Any:
    """A flag names a table before the study's kind is known."""
    if not isinstance(table, TableSpec):
        return table
    return validate(MemberTable, table.model_dump(exclude_defaults=True), table.file)


@contextlib.contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Collect reliab's warnings for the manifest. All warnings are passed on, unless there is an error."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReliabWarning)
        yield notes
    for warning in caught:
        if issubclass(warning.category, ReliabWarning):
            notes.append(str(warning.message))
        warnings.warn(warning.message, stacklevel=4)
