"""Arrange tests into the batches, groups and types that the model indexes."""

import warnings
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from reliab.calibration.model_file import ModelSpec
from reliab.calibration.wall_errors import measured_walls
from reliab.columns.column import Column
from reliab.columns.geometry import wall_ratio
from reliab.errors import InputError, ReliabWarning

MAX_TYPES, MAX_STUDIES = 100, 500
# Single specimens of one batch seldom differ by more; past it, the rows may be different products.
_NOTABLE_SPREAD = 0.1


@dataclass(frozen=True)
class Layout:
    """Tables that refer to each other by position.

    tests: the results, with the codes `in_study`, `in_type`, `in_batch`, `in_group` and `in_tube`, their own
        `wall_ratio`, and what `measured_walls` adds. Those that are `held_out` keep their place in every
        index but are left out of the likelihood.
    batches: by name; `fc_mpa` and `e_mpa` with the s.d. of their logs, and `e_basis`.
    types: by name; `in_material`, and of tubes `wall_ratio` (the geometric mean of D/t), `wall_log_sd`, and
        the `thickest` and `thinnest` D/t over which an effect is credited.
    series: by name, the tubes of one type and study whose walls scatter; see `measured_walls`.
    """

    tests: pd.DataFrame
    batches: pd.DataFrame
    types: pd.DataFrame
    series: pd.DataFrame
    studies: list[str]
    materials: list[str]

    def column(self, name: str) -> np.ndarray:
        return self.tests[name].to_numpy()

    def holding_out(self, held_out: np.ndarray) -> Self:
        return replace(self, tests=self.tests.assign(held_out=held_out))

    def tube_types(self) -> list[str]:
        """Those whose D/t varied."""
        return list(self.types.index[self.types["wall_log_sd"] > 0])

    def columns(self) -> Column:
        """The tests, with their batch's material values. A tube of unknown D/t has its type's mean."""
        batches, types = self.batches.iloc[self.column("in_batch")], self.types.iloc[self.column("in_type")]
        own = self.column("wall_ratio")
        return Column(
            slenderness=self.column("slenderness"),
            area_mm2=self.column("area_mm2"),
            fc_mpa=batches["fc_mpa"].to_numpy(),
            e_mpa=batches["e_mpa"].to_numpy(),
            wall_ratio=np.where(np.isnan(own), types["wall_ratio"], own),
        )


def arrange(tests: pd.DataFrame, spec: ModelSpec) -> Layout:
    tests = tests.reset_index(drop=True).assign(held_out=False)
    tests["in_study"], studies = pd.factorize(tests["study"])
    tests["in_type"], type_names = pd.factorize(tests["column_type"])
    if len(type_names) > MAX_TYPES or len(studies) > MAX_STUDIES:
        raise InputError(
            f"The tests name {len(type_names)} column types and {len(studies)} studies, and the limits are "
            f"{MAX_TYPES} and {MAX_STUDIES}. Check that neither column holds the specimens' names."
        )
    tests["batch"] = _batch_labels(tests)
    tests["in_batch"] = tests.groupby(["study", "material", "batch"], sort=False).ngroup()
    tests["in_group"] = _groups(tests)

    tests["wall_ratio"] = wall_ratio(tests["outer_diameter_mm"], tests["inner_diameter_mm"])
    walls, series = measured_walls(tests, spec.measurement.wall_sd)
    tests = tests.assign(**walls)

    in_material, materials = pd.factorize(tests.groupby("in_type")["material"].first())
    log_ratio = pd.Series(np.log(tests["wall_ratio"])).groupby(tests["in_type"])
    credited, varies = tests.groupby("in_type")["credited_ratio"], log_ratio.std() > 1e-6
    types = pd.DataFrame(
        {
            "in_material": in_material,
            "wall_ratio": np.exp(log_ratio.mean()),
            "wall_log_sd": log_ratio.std().where(varies, 0.0),
            "thickest": credited.min(),
            "thinnest": credited.max(),
        }
    ).set_axis(type_names)
    tests["in_tube"] = np.maximum(varies.to_numpy().cumsum() - 1, 0)[tests["in_type"]]
    return Layout(tests, _batches(tests, spec), types, series, list(studies), list(materials))


def _batch_labels(tests: pd.DataFrame) -> "pd.Series[str]":
    """Unlabelled rows that quote several batch means of strength are several batches."""
    labels = tests["batch"].copy()
    for _, rows in tests[labels == ""].groupby(["study", "material"]):
        columns_per_value = rows.groupby("fc_mpa")["replicates"].sum()
        if len(columns_per_value) > 1 and columns_per_value.min() > 1:
            labels[rows.index] = rows["fc_mpa"].map("{:g} MPa".format)
    return labels


def _groups(tests: pd.DataFrame) -> "pd.Series[int]":
    """A stated group; else the columns of one type and batch that share a length, or a slenderness."""
    size = tests["length_mm"].round(-1).fillna(-tests["slenderness"].round()).astype(str)
    label = tests["group"].where(tests["group"] != "", size)
    return tests.groupby([tests["in_batch"], tests["in_type"], label], sort=False).ngroup()


def _batches(tests: pd.DataFrame, spec: ModelSpec) -> pd.DataFrame:
    batches = []
    for _, rows in tests.groupby("in_batch"):
        first = rows.iloc[0]
        name = " ".join(filter(None, [first.study, first.material, first.batch]))
        fc, fc_sd = _batch_mean(rows, "fc", name, spec.material_tests.fc_cov, spec.material_tests.specimens)
        e, e_sd = _batch_mean(rows, "e", name, spec.material_tests.e_cov, spec.material_tests.specimens)
        batches.append(
            {"name": name, "material": first.material, "fc_mpa": fc, "fc_sd": fc_sd, "e_mpa": e, "e_sd": e_sd}
        )
    measured = pd.DataFrame(batches).dropna(subset="e_mpa")
    for batch in batches:
        known = (batch["e_mpa"], batch["e_sd"], "measured")
        missing = np.isnan(batch["e_mpa"])
        batch["e_mpa"], batch["e_sd"], batch["e_basis"] = (
            _modulus_prior(batch, measured, spec) if missing else known
        )
    return pd.DataFrame(batches).set_index("name")


def _batch_mean(rows: pd.DataFrame, prefix: str, batch: str, cov: float, count: int) -> tuple[float, float]:
    """The mean of a material property and the standard error of its log.

    Values for single columns are averaged, so that their scatter stays in the model's residual.
    """
    values = rows[f"{prefix}_mpa"].dropna()
    if values.nunique() > 1:
        cov, count = values.std() / values.mean(), values.nunique()
        if cov > _NOTABLE_SPREAD:
            warnings.warn(
                f"{prefix}_mpa runs from {values.min():g} to {values.max():g} in {batch}, which is taken as "
                "one batch at its mean. If these are different batches, name them in a column 'batch'.",
                ReliabWarning,
                stacklevel=2,
            )
    stated_cov, stated_count = rows[f"{prefix}_cov"].max(), rows[f"{prefix}_specimens"].min()
    cov = cov if np.isnan(stated_cov) else stated_cov
    count = count if np.isnan(stated_count) else stated_count
    return float(values.mean()), float(cov / np.sqrt(count))


def _modulus_prior(
    batch: dict[str, Any], measured: pd.DataFrame, spec: ModelSpec
) -> tuple[float, float, str]:
    rules = spec.missing_modulus
    if prior := rules.materials.get(batch["material"]):
        return prior.median_mpa, prior.sd, "prior for the material"
    siblings = measured[measured["material"] == batch["material"]]
    if len(siblings):
        ratio = (siblings["e_mpa"] / siblings["fc_mpa"]).mean()
        return (ratio * batch["fc_mpa"], rules.same_material_sd, "other batches of the material")
    warnings.warn(
        f"{batch['name']} has no e_mpa and its material has no prior, so E is taken as about "
        f"{rules.over_strength:g} times the strength, give or take a factor of {np.exp(2 * rules.sd):.1f}. "
        "Give e_mpa, or a prior under [model.missing_modulus.materials] in a study file.",
        ReliabWarning,
        stacklevel=2,
    )
    return (rules.over_strength * batch["fc_mpa"], rules.sd, "generic prior")
