"""Arrange tests into the batches, groups and types that the model indexes."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from reliab.columns.bending import Bending
from reliab.columns.column import Column
from reliab.columns.geometry import wall_ratio
from reliab.errors import InputError, ReliabWarning
from reliab.resistance.column.model.covariates import label_of
from reliab.resistance.column.model.measured_scatter import (
    LEAST_VARIANCE,
    MeasuredScatter,
    Scatter,
    measured_scatter,
)
from reliab.resistance.column.model.measured_values import (
    PROPERTIES,
    as_batch_means,
    measured_walls,
    stated_values,
)
from reliab.resistance.column.model.model_file import ModelSpec
from reliab.resistance.column.model.rigs import rigs_of
from reliab.resistance.column.model.tested_types import type_families
from reliab.text import joined

MAX_TYPES, MAX_STUDIES = 100, 500
_FEW_TESTS, _NEARLY_ALL = 6, 0.75  # from which a product for nearly every test looks like a mistake
_MOST_VALUES = 2_000_000  # draws times tests, which bounds the memory of a pass over the posterior
_OF_BENDING = ["eccentricity_mm", "end_ratio", "section_modulus_mm3", "in_plane_slenderness"]
_PRIOR_FREEDOM = 4  # keeps the scatter of two or three pieces from being boundless


@dataclass(frozen=True)
class Layout:
    """Tables that refer to each other by position. A lot is the tests of one type in one batch.

    tests: the results, with the codes `in_study`, `in_rig`, `in_type`, `in_product`, `in_batch`, `in_lot`,
        `in_group` and `in_tube`, their own `wall_ratio`, and what `stated_values`, `measured_walls`,
        `_printed_scatter` and `_bending` add. Those that are `held_out` keep their place in every index but
        are left out of the likelihood.
    batches: by name; `fc_mpa` and `e_mpa` with the s.d. of their logs, and `e_basis`.
    types: by name; `in_material`, `family` and `family_reason`, and of tubes
        `wall_ratio` (the geometric mean of D/t), `wall_log_sd`, and the `thickest` and `thinnest` D/t over
        which an effect is credited.
    series: by name, the tubes of one type and study whose walls scatter; see `measured_walls`.
    rigs: by name, one for each study and kind of support; see `rigs_of`.
    scatter: for each type, that of the measured values within its products.
    piece_errors: by property and type; the shape and rate of the prior of the share that is error.
    covariates: the names of those that are columns of `tests`. Gaps are filled, in `own_<name>`.
    """

    tests: pd.DataFrame
    batches: pd.DataFrame
    types: pd.DataFrame
    series: pd.DataFrame
    rigs: pd.DataFrame
    materials: list[str]
    scatter: Mapping[str, MeasuredScatter]
    piece_errors: pd.DataFrame
    covariates: list[str]

    @property
    def studies(self) -> list[str]:
        return list(self.rigs["study"].unique())

    def column(self, name: str) -> np.ndarray:
        return self.tests[name].to_numpy()

    def draws_in_memory(self, wanted: int, passes: int = 1) -> int:
        """How many draws to evaluate at every test: as many as wanted, but fewer for a large database."""
        return min(wanted, max(_MOST_VALUES // len(self.tests) // passes, 1))

    def holding_out(self, held_out: np.ndarray) -> Self:
        return replace(self, tests=self.tests.assign(held_out=held_out))

    def tube_types(self) -> list[str]:
        """Those whose D/t varied."""
        return list(self.types.index[self.types["wall_log_sd"] > 0])

    @property
    def is_eccentric(self) -> np.ndarray:
        """By test."""
        return np.asarray(self.column("relative_eccentricity") > 0)

    def eccentric_types(self) -> pd.DataFrame:
        """The rows of `types` that have eccentric tests."""
        return self.types[self.types["has_eccentric_tests"]]

    def slopes(self) -> list[str]:
        """A label for each covariate in each type."""
        return [label_of(name, column_type) for name in self.covariates for column_type in self.types.index]

    def spreads(self) -> dict[str, dict[str, float]]:
        """For "piece" and "lot", by type: the s.d. of the log of the true scatter over that in the sample."""

        def of(parts: Mapping[str, Scatter]) -> dict[str, float]:
            return {n: (2 * (s.freedom + _PRIOR_FREEDOM)) ** -0.5 for n, s in parts.items() if not s.is_nil}

        return {
            "piece": of({name: own.pieces for name, own in self.scatter.items()}),
            "lot": of({name: own.lots for name, own in self.scatter.items()}),
        }

    def moduli(self, of_batches: np.ndarray) -> np.ndarray:
        """Each test's modulus: as measured, or else scaled to what `of_batches` says along its last axis."""
        is_measured = (self.batches["e_basis"] == "measured").to_numpy()
        scale = np.where(is_measured, 1.0, of_batches / self.batches["e_mpa"].to_numpy())
        return np.asarray(self.column("own_e_mpa") * scale[..., self.column("in_batch")])

    def columns(self) -> Column:
        """The tests, with their own material values. A tube of unknown D/t has its type's mean."""
        own, usual = self.column("wall_ratio"), self.types["wall_ratio"].to_numpy()[self.column("in_type")]
        return Column(
            slenderness=self.column("slenderness"),
            area_mm2=self.column("area_mm2"),
            fc_mpa=self.column("fc_mpa"),
            e_mpa=self.column("own_e_mpa"),
            wall_ratio=np.where(np.isnan(own), usual, own),
            covariates={name: self.column(f"own_{name}") for name in self.covariates},
            bending=bending_of(self.tests),
        )


def bending_of(tests: pd.DataFrame) -> Bending | None:
    """Of some rows of `Layout.tests`. None if all of them are axial."""
    figures: list[Any] = [tests[name].to_numpy(float) for name in Bending(0).numbers()]
    return Bending(*figures) if figures[0].any() else None


def arrange(tests: pd.DataFrame, spec: ModelSpec, of_series: Collection[str] = ()) -> Layout:
    """The covariates of `spec` must have their reference values: see `with_covariate_defaults`.

    `of_series` is for `stated_values`.
    """
    covariates = tests.reset_index(drop=True).reindex(columns=list(spec.table_covariates())).astype(float)
    tests = tests.reset_index(drop=True).assign(**covariates).assign(held_out=False)
    optional = tests.reindex(columns=["product", "load_cov"])  # an older run's tests have neither
    tests = tests.assign(
        product=optional["product"].astype("string").fillna("").astype(str),
        **_printed_scatter(tests, optional),
        **_bending(tests, spec),
    )
    if spec.material_tests.stated_for == "batches":
        tests = as_batch_means(tests)
    tests["in_study"], studies = pd.factorize(tests["study"])
    tests["in_type"], type_names = pd.factorize(tests["column_type"])
    if len(type_names) > MAX_TYPES or len(studies) > MAX_STUDIES:
        raise InputError(
            f"The tests name {len(type_names)} column types and {len(studies)} studies, and the limits are "
            f"{MAX_TYPES} and {MAX_STUDIES}. Check that neither column holds the specimens' names."
        )
    tests["in_rig"], rigs = rigs_of(tests, spec)
    tests["in_batch"] = tests.groupby(["study", "material", "product", "batch"], sort=False).ngroup()
    tests["in_lot"] = tests.groupby(["in_batch", "in_type"], sort=False).ngroup()
    tests["in_group"] = _groups(tests)

    tests["wall_ratio"] = wall_ratio(tests["outer_diameter_mm"], tests["inner_diameter_mm"])
    walls, series = measured_walls(tests, spec.measurement.wall_sd)
    families, reasons = np.transpose(list(type_families(tests, spec.families).values()))
    own_values, batches = stated_values(tests, spec, families[tests["in_type"]], of_series)
    tests = tests.assign(**walls, **own_values, **_filled_covariates(tests, spec))
    tests["in_product"] = _products(tests, spec)

    in_material, materials = pd.factorize(tests.groupby("in_type")["material"].first())
    log_ratio = pd.Series(np.log(tests["wall_ratio"])).groupby(tests["in_type"])
    credited, varies = tests.groupby("in_type")["credited_ratio"], log_ratio.std() > 1e-6
    types = pd.DataFrame(
        {
            "in_material": in_material,
            "family": families,
            "family_reason": reasons,
            "wall_ratio": np.exp(log_ratio.mean()),
            "wall_log_sd": log_ratio.std().where(varies, 0.0),
            "thickest": credited.min(),
            "thinnest": credited.max(),
            "has_eccentric_tests": tests.groupby("in_type")["relative_eccentricity"].max() > 0,
        }
    ).set_axis(type_names)
    tests["in_tube"] = np.maximum(varies.to_numpy().cumsum() - 1, 0)[tests["in_type"]]
    for name in covariates:
        if not tests[name].equals(covariates[name]):
            raise InputError(f"The model has its own use for the name '{name}'. Rename that covariate.")

    return Layout(
        tests,
        batches,
        types,
        series,
        rigs,
        list(materials),
        {str(name): measured_scatter(rows, spec) for name, rows in tests.groupby("column_type", sort=False)},
        _piece_errors(tests, spec),
        list(spec.table_covariates()),
    )


def layout_of(tests: pd.DataFrame, spec: ModelSpec, of_series: Collection[str] = ()) -> Layout:
    """`arrange` for the tests of a run, which has given their warnings already."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReliabWarning)
        return arrange(tests, spec, of_series)


def _groups(tests: pd.DataFrame) -> "pd.Series[int]":
    """A stated group; else the columns of one type and batch that share a length, or a slenderness.

    Those at another eccentricity are no replicates, whatever their group is called.
    """
    size = tests["length_mm"].round(-1).fillna(-tests["slenderness"].round()).astype(str)
    label = tests["group"].where(tests["group"] != "", size)
    eccentricity = tests.reindex(columns=["eccentricity_mm"])["eccentricity_mm"].astype(float).round()
    load = [eccentricity.where(tests["relative_eccentricity"] > 0, 0.0), tests["end_ratio"].round(1)]
    return tests.groupby([tests["in_lot"], label, tests["in_rig"], *load], sort=False).ngroup()


def _bending(tests: pd.DataFrame, spec: ModelSpec) -> dict[str, "pd.Series[float]"]:
    """The numbers of a `Bending`. A table has the columns that they come from only if it needs them."""
    stated = tests.reindex(columns=_OF_BENDING).astype(float)
    stated = stated.mask(stated.columns.isin(spec.covariates) & np.ones(stated.shape, bool))
    is_eccentric = stated["eccentricity_mm"] > 0
    relative = stated["eccentricity_mm"] * tests["area_mm2"] / stated["section_modulus_mm3"]
    ratio = (stated["in_plane_slenderness"] / tests["slenderness"]).clip(upper=1)
    return {
        "relative_eccentricity": relative.where(is_eccentric, 0.0),
        "end_ratio": stated["end_ratio"].where(is_eccentric).fillna(1.0),
        "slenderness_ratio": ratio.where(is_eccentric).fillna(1.0),
    }


def _filled_covariates(tests: pd.DataFrame, spec: ModelSpec) -> dict[str, "pd.Series[float]"]:
    filled = {}
    for name, covariate in spec.table_covariates().items():
        values = tests[name].fillna(tests.groupby("in_lot")[name].transform("mean"))
        filled[f"own_{name}"] = values.fillna(covariate.reference or 0.0)
        if len(gaps := tests.loc[tests[name].isna(), "study"]):
            warnings.warn(
                f"{len(gaps)} of {len(tests)} tests give no {name}, in {joined(list(gaps.unique()))}. Each "
                "is taken at the mean of its batch or, if that has none, at the reference value "
                f"{covariate.reference:g}.",
                ReliabWarning,
                stacklevel=3,
            )
    return filled


def _products(tests: pd.DataFrame, spec: ModelSpec) -> "pd.Series[int]":
    """The tests of one type in one study, as far as the table or the study does not part them."""
    further = ["batch", "fc_mpa", "own_e_mpa"] if spec.material_tests.stated_for == "series" else []
    named = tests[tests["product"] != ""]
    for column_type, rows in named.groupby("column_type", sort=False):
        if len(rows) >= _FEW_TESTS and len(rows.groupby(["study", "product"])) > _NEARLY_ALL * len(rows):
            warnings.warn(
                f"Nearly every test of {column_type} is a product of its own, so the scatter of their "
                "strengths and moduli is not in the capacities. Give the pieces of one product one name in "
                "the column 'product'.",
                ReliabWarning,
                stacklevel=3,
            )
    return tests.groupby(["in_study", "in_type", "product", *further], sort=False).ngroup()


def _printed_scatter(tests: pd.DataFrame, optional: pd.DataFrame) -> dict[str, "pd.Series[float]"]:
    """What the printed c.o.v. of a row's loads says of their logs. Both are 0 where there is none.

    `printed_squares` is their sum of squares about their mean, with `printed_freedom` degrees of freedom.
    The mean of the loads lies above their geometric mean by the factor `mean_over_median`.
    """
    variance = np.log1p(optional["load_cov"].astype(float).where(~tests["censored"].astype(bool)) ** 2)
    freedom = (tests["replicates"] - 1.0).where(variance > 0, 0.0)
    squares = (freedom * variance).fillna(0.0)
    excess = np.exp(squares / tests["replicates"] / 2)
    return {"printed_freedom": freedom, "printed_squares": squares, "mean_over_median": excess}


def _piece_errors(tests: pd.DataFrame, spec: ModelSpec) -> pd.DataFrame:
    """A half-normal prior on the s.d. of the error is a gamma density for its share of the variance."""
    rows = {}
    for name in PROPERTIES:
        scale = getattr(spec.measurement, f"{name}_sd")
        for column_type, of_type in tests.groupby("column_type", sort=False):
            pieces = of_type[f"{name}_pieces"]
            squares = (pieces * of_type[f"{name}_from_mean"] ** 2).sum()
            if scale and squares > LEAST_VARIANCE:
                freedom = pieces.sum() - pieces.groupby(of_type["in_lot"]).first().sum()
                rows[label_of(f"{name}_mpa", str(column_type))] = (0.5, squares / freedom / (2 * scale**2))
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=["shape", "rate"])
