"""Gather each column type's evidence from its tests and the posterior."""

import math
from typing import Any

import numpy as np
import pandas as pd

from reliab.calibration.draws import Draws
from reliab.resistance.column.model.curve_at_tests import curve_at_tests
from reliab.resistance.column.model.evidence import Evidence
from reliab.resistance.column.model.layout import Layout
from reliab.resistance.column.model.measured_scatter import MeasuredScatter
from reliab.resistance.column.model.measured_values import PROPERTIES
from reliab.resistance.column.model.model_file import ModelSpec
from reliab.resistance.column.model.tested_types import bundled_sections, tested_sections

# A test that was stopped below this share of its median load has not even shown its characteristic load.
_LEAST_SHARE_REACHED = 0.8
# Over a 95 % interval of K this wide, the Euler load in the rig changes by half or more.
_OPEN_RIG_WIDTH = 0.2
_SAME_SLENDERNESS = 1.15
# e A / W. Below it, a third more bending strength changes the load by less than the scatter of the tests.
_TELLING_ECCENTRICITY = 0.3
_DRAWS = 200


def gather_evidence(layout: Layout, draws: Draws, spec: ModelSpec) -> dict[str, Evidence]:
    lowest, highest = np.quantile(draws("effective_length_factor"), [0.025, 0.975], axis=0)
    in_rig, slenderness = layout.column("in_rig"), layout.column("slenderness")
    is_unstated = ~layout.rigs["is_stated"].to_numpy(bool)
    tests = layout.tests.assign(
        e_mpa=layout.moduli(np.median(draws("e_mpa"), axis=0)).round(),
        pinned_from=slenderness * layout.rigs["lowest"].clip(lower=1).to_numpy()[in_rig],
        # To two places, so that a rig with true pins keeps its whole range.
        pinned_up_to=slenderness * highest.round(2)[in_rig],
        in_open_rig=(is_unstated & (highest - lowest > _OPEN_RIG_WIDTH))[in_rig],
        stopped_early=_stopped_early(layout, draws, spec),
    )
    evidence = [
        _of_type(str(name), rows, layout, spec) for name, rows in tests.groupby("column_type", sort=False)
    ]
    return {known.column_type: known for known in sorted(evidence, key=lambda known: -known.columns)}


def scatter_fields(scatter: MeasuredScatter) -> dict[str, Any]:
    """As `Evidence` has them."""
    parts = {"piece_covariance": scatter.pieces, "lot_covariance": scatter.lots}
    covariances = {name: {} if part.is_nil else part.covariance.to_dict() for name, part in parts.items()}
    return {**covariances, "size_trends": scatter.trends}


def _stopped_early(layout: Layout, draws: Draws, spec: ModelSpec) -> np.ndarray:
    if not (censored := layout.column("censored")).any():
        return censored
    median_kn = np.median(curve_at_tests(layout, spec, draws.thinned(_DRAWS)).in_rig_kn, axis=0)
    return np.asarray(censored & (layout.column("load_kn") < _LEAST_SHARE_REACHED * median_kn))


def _of_type(name: str, rows: pd.DataFrame, layout: Layout, spec: ModelSpec) -> Evidence:
    counted = rows[~rows["stopped_early"]]
    spanning = counted if len(counted) else rows
    spans: dict[str, Any] = {
        f"tested_{column}": _span(spanning[column])
        for column in ("slenderness", "area_mm2", "fc_mpa", "e_mpa")
    }
    own = layout.types.iloc[rows["in_type"].iloc[0]].to_dict()
    varies, walls = own["wall_log_sd"] > 0, spanning if spanning["wall_ratio"].notna().any() else rows
    is_indicative = bool(
        counted["replicates"].sum() < spec.evidence.min_columns
        or _lengths(counted["slenderness"]) < spec.evidence.min_lengths
    )
    return Evidence(
        column_type=name,
        material=rows["material"].iloc[0],
        columns=int(rows["replicates"].sum()),
        results=len(rows),
        studies=rows["study"].value_counts(sort=True).index.tolist(),
        failure_modes=sorted(set(rows["failure_mode"]) - {""}),
        indicative=is_indicative,
        e_measured=bool((layout.batches["e_basis"] == "measured").to_numpy()[rows["in_batch"]].any()),
        area_mm2=round(float(rows["area_mm2"].mean()), 1),
        fc_mpa=round(float(rows["fc_mpa"].mean()), 2),
        e_mpa=round(float(rows["e_mpa"].mean()), 0),
        pinned_slenderness=[
            float(spanning["pinned_from"].min()),
            float(counted["pinned_up_to"].max()) if len(counted) else 0.0,
        ],
        wall_ratio=None if math.isnan(own["wall_ratio"]) else own["wall_ratio"],
        wall_log_sd=own["wall_log_sd"],
        tested_wall_ratio=_span(walls["wall_ratio"]) if varies else [],
        credited_wall_ratio=[own["thickest"], own["thinnest"]] if varies else [],
        caution=" ".join(section.get("caution", "") for section in bundled_sections(rows)).strip(),
        tested_covariates={
            covariate: _span(spanning[f"own_{covariate}"])
            for covariate in layout.covariates
            if spanning[covariate].notna().any()
        },
        series_log_sd=math.sqrt(((1 - rows["fc_pieces"]) * rows["fc_from_mean"] ** 2).mean()),
        quoted_variance={f"{prefix}_mpa": float(rows[f"{prefix}_quoted"].mean()) for prefix in PROPERTIES},
        stopped_early=int(rows.loc[rows["stopped_early"], "replicates"].sum()),
        open_rigs=_open_rigs(counted),
        family_and_reason=[str(own["family"]), str(own["family_reason"])],
        rigs=layout.rigs.index[rows["in_rig"].value_counts(sort=True).index].tolist(),
        **_of_eccentric_tests(counted, spec, is_indicative),
        **scatter_fields(layout.scatter[name]),
        **tested_sections(rows),
        **spans,
    )


def _of_eccentric_tests(tests: pd.DataFrame, spec: ModelSpec, is_indicative: bool) -> dict[str, Any]:
    rows = tests[tests["relative_eccentricity"] > 0]
    if rows.empty:
        return {}
    telling = rows[(rows["relative_eccentricity"] >= _TELLING_ECCENTRICITY) & ~rows["censored"].astype(bool)]
    return {
        "eccentric_columns": int(rows["replicates"].sum()),
        "tested_eccentricity": _span(rows["relative_eccentricity"]),
        "tested_end_ratio": _span(rows["end_ratio"]),
        "tested_kern": float((rows["section_modulus_mm3"] / rows["area_mm2"] ** 1.5).max()),
        "supports_interaction": bool(
            telling["replicates"].sum() >= spec.evidence.min_columns and not is_indicative
        ),
    }


def _span(values: "pd.Series[float]") -> list[float]:
    return [float(values.min()), float(values.max())]


def _open_rigs(tests: pd.DataFrame) -> list[str]:
    """A known rig settles the curve as far as its own tests reach."""
    settled = tests["pinned_up_to"].where(~tests["in_open_rig"], 0).max()
    return list(tests.loc[tests["in_open_rig"] & (tests["pinned_up_to"] > settled), "study"].unique())


def _lengths(slenderness: "np.typing.ArrayLike") -> int:
    """How many slendernesses were tested, counting those that are close to each other as one."""
    count, last = 0, 0.0
    for value in np.unique(slenderness):
        if value > _SAME_SLENDERNESS * last:
            count, last = count + 1, value
    return count
