"""A stored run, opened for reading and for prediction."""

import io
import os
import warnings
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from reliab.calibration.draws import Draws
from reliab.calibration.evidence import Evidence
from reliab.calibration.predictive import Predictor
from reliab.data.checks.plausibility import impossible_material
from reliab.design.capacities import Capacity, DesignRule, capacity
from reliab.errors import InputError, ReliabWarning
from reliab.probability import Variable
from reliab.settings import validate
from reliab.study import run_files
from reliab.study.folder import MANIFEST
from reliab.study.study_file import Study
from reliab.text import suggestion

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class Run:
    """A run folder's results. They are read at once, so a later run there changes nothing here."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).absolute()
        self.manifest = run_files.open_manifest(Path(folder))
        try:
            self.study = validate(Study, self.manifest["study"], str(self.folder / MANIFEST))
            self.evidence = {name: Evidence(**fields) for name, fields in self.manifest["evidence"].items()}
            self._rules = {
                name: {rule["code"]: DesignRule(**rule) for rule in rules}
                for name, rules in self.manifest["design_rules"].items()
            }
            self.converged: bool = self.manifest["diagnostics"]["passed"]
            self.posterior_file = run_files.read_intact(Path(folder), self.manifest, run_files.POSTERIOR)
            self._tables = {name: self._read_table(Path(folder), name) for name in self.manifest["tables"]}
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{folder} has a damaged manifest ({error}). Run the study again.") from None

    def _read_table(self, folder: Path, name: str) -> bytes | InputError:
        # A table saved again from a spreadsheet must not put the rest of the run out of reach.
        try:
            return run_files.read_intact(folder, self.manifest, f"{name}.csv")
        except InputError as error:
            warnings.warn(str(error), ReliabWarning, stacklevel=5)
            return error

    def __repr__(self) -> str:
        return f"<Run in {self.folder}: {', '.join(self.evidence)}>"

    def table(self, name: str) -> "pd.DataFrame":
        """Any of the run's CSV files, by its name without the ending."""
        tables = self.manifest["tables"]
        if name not in tables:
            more = "" if "validation" in self.manifest else " `reliab validate` adds more."
            raise InputError(f"This run has no table '{name}'. {suggestion(name, tables)}{more}")
        if isinstance(content := self._tables[name], InputError):
            raise content
        return run_files.read_table(content, tables[name])

    def tables(self) -> dict[str, "pd.DataFrame"]:
        return {name: self.table(name) for name in self.manifest["tables"]}

    @cached_property
    def factors(self) -> "pd.DataFrame":
        return self.table("factors")

    @cached_property
    def capacities(self) -> "pd.DataFrame":
        return self.table("capacities")

    @cached_property
    def reliability(self) -> "pd.DataFrame":
        return self.table("reliability")

    @cached_property
    def parameters(self) -> "pd.DataFrame":
        return self.table("parameters")

    @cached_property
    def model_error(self) -> "pd.DataFrame":
        return self.table("model_error")

    @cached_property
    def tests(self) -> "pd.DataFrame":
        return self.table("tests")

    def valid_tests(self) -> "pd.DataFrame":
        """Those that the calibration used."""
        return self.tests[self.tests["excluded"] == ""].reset_index(drop=True)

    @cached_property
    def posterior(self) -> "xr.DataTree":
        """The groups `posterior` and `sample_stats`, as ArviZ lays them out."""
        import xarray as xr

        with xr.open_datatree(io.BytesIO(self.posterior_file), engine="h5netcdf") as tree:
            return tree.load()

    @cached_property
    def draws(self) -> Draws:
        return Draws.from_file(io.BytesIO(self.posterior_file))

    def resistance(
        self,
        column_type: str,
        *,
        slenderness: ArrayLike,
        area_mm2: ArrayLike,
        fc_mpa: ArrayLike,
        e_mpa: ArrayLike,
        wall_ratio: ArrayLike | None = None,
    ) -> Variable:
        """The short-term capacity in kN of one new pinned column, as a variable for any `Problem`.

        `fc_mpa` and `e_mpa` are the product's means. `wall_ratio` is a tube's D/t. Arrays make a batch.
        """
        predictor = self.predictor(column_type)
        given = _checked(predictor, slenderness, area_mm2, fc_mpa, e_mpa, wall_ratio)
        for values in np.broadcast(*given.values()):
            column = dict(zip(given, values, strict=True))
            if beyond := predictor.evidence.extrapolations(self.study.model.evidence, **column):
                warnings.warn(f"{column_type} is extrapolated in {'; '.join(beyond)}.", ReliabWarning, 2)
                break
        return predictor.components(**given).variable()

    def capacity(
        self,
        column_type: str,
        *,
        fc_mpa: float,
        e_mpa: float,
        slenderness: float | None = None,
        area_mm2: float | None = None,
        section: str | None = None,
        length_mm: float | None = None,
        wall_ratio: float | None = None,
        code: str | None = None,
        load: str | None = None,
    ) -> Capacity:
        """Median, characteristic and design capacity of one column, under `code` or the study's first.

        A `section` such as "100x120" or "tube:100x9", with the effective `length_mm`, stands in for the area
        and slenderness. `load` is the kind of the shortest load in the combination, which sets k_mod:
        permanent, imposed, snow or wind. Without it, k_mod is the code's general one.
        """
        predictor, rules = self.predictor(column_type), self._rules[column_type]
        if code is not None and code not in rules:
            raise InputError(f"This run has no factors for the code '{code}'. {suggestion(code, rules)}")
        if section is not None and length_mm is not None and slenderness is area_mm2 is wall_ratio is None:
            from reliab.study.geometry import geometry

            area_mm2, slenderness, wall_ratio = geometry(section, length_mm)
            wall_ratio = wall_ratio if predictor.evidence.wall_log_sd else None
        elif (section, length_mm) != (None, None) or slenderness is None or area_mm2 is None:
            raise InputError("Give either the area and the slenderness, or the section and the length.")
        given = _checked(predictor, slenderness, area_mm2, fc_mpa, e_mpa, wall_ratio)
        if any(value.ndim for value in given.values()):
            raise InputError("capacity takes one column. For arrays, use resistance(...).ppf(0.05).")
        column = {"wall_ratio": None} | {name: float(value) for name, value in given.items()}
        chosen = next(c for c in self.study.codes if code in (None, c.name))
        if load is not None and load not in chosen.kinds():
            raise InputError(f"There is no kind of load '{load}'. {suggestion(load, chosen.kinds())}")
        return capacity(predictor, replace(rules[chosen.name], k_mod=chosen.duration.of(load or "")), column)

    def capacity_table(
        self,
        columns: "str | os.PathLike[str] | pd.DataFrame",
        *,
        column_type: str | None = None,
        code: str | None = None,
        load: str | None = None,
    ) -> "pd.DataFrame":
        """`capacity` for each row of a file or DataFrame. `column_type` serves the rows that name none."""
        import pandas as pd

        from reliab.data.reader import read_columns

        rows = []
        for row in read_columns(columns).to_dict("records"):
            given = {key: row[key] for key in ("slenderness", "area_mm2", "fc_mpa", "e_mpa")}
            ratio = 2 * row["outer_diameter_mm"] / (row["outer_diameter_mm"] - row["inner_diameter_mm"])
            try:
                if not (name := row["column_type"] or column_type):
                    raise InputError("It has no column_type. Add that column, or name one type for all rows.")
                if self.predictor(name).evidence.wall_log_sd and np.isfinite(ratio):
                    given["wall_ratio"] = ratio
                result = self.capacity(name, code=code, load=load, **given)
            except InputError as error:
                raise InputError(f"{row['origin']}: {error}") from None
            rows.append({"name": row["name"], **asdict(result), "notes": " ".join(result.notes)})
        return pd.DataFrame(rows)

    def predictor(self, column_type: str) -> Predictor:
        if column_type not in self.evidence:
            raise InputError(
                f"This run has no column type '{column_type}'. {suggestion(column_type, self.evidence)}"
            )
        return Predictor(self.study.model, self.draws, self.evidence[column_type])


def _checked(predictor: Predictor, *values: ArrayLike | None) -> dict[str, Any]:
    evidence = predictor.evidence
    names = ("slenderness", "area_mm2", "fc_mpa", "e_mpa", "wall_ratio")
    given = {}
    for name, value in zip(names, values, strict=True):
        if value is None and name == "wall_ratio":
            continue
        try:
            given[name] = np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            given[name] = np.array(np.nan)
        if not np.all((given[name] > 0) & (given[name] < 1e12)):
            raise InputError(f"{name} is {value}. Give a finite number above zero.")
    try:
        np.broadcast(*given.values())
    except ValueError:
        shapes = ", ".join(f"{name} {value.shape}" for name, value in given.items())
        raise InputError(f"These shapes do not broadcast together: {shapes}.") from None
    if "wall_ratio" in given and not evidence.wall_log_sd:
        raise InputError(f"The tests of {evidence.column_type} have no range of D/t. Leave the ratio out.")
    if np.any(predictor.within_range(given["slenderness"]) != given["slenderness"]):
        raise InputError(
            f"The curve '{predictor.spec.curve}' is empirical and means nothing outside the tested "
            f"slenderness ({evidence.describe_slenderness()}). Use a run with a mechanical curve."
        )
    for fc_mpa, e_mpa in np.broadcast(given["fc_mpa"], given["e_mpa"]):
        if fault := impossible_material(fc_mpa, e_mpa):
            raise InputError(fault[0].upper() + fault[1:])
    return given


def open_run(folder: str | os.PathLike[str]) -> Run:
    """Open a folder written by `run_study` or `reliab run`."""
    run = Run(folder)
    if not run.converged:
        failures = " ".join(run.manifest["diagnostics"]["failures"])
        warnings.warn(f"The run in {folder} missed its sampling diagnostics. {failures}", ReliabWarning, 2)
    return run
