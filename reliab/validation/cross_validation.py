"""Predict tests that the calibration has not seen: each replicate group in turn, then each study.

The run's own curve is refitted for every fold. The other curves are compared with it by Pareto-smoothed
importance sampling, and are refitted only for the folds where that is unreliable.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from reliab.calibration.sampler import leave_out_weights
from reliab.resistance.column.model.layout import Layout
from reliab.resistance.column.model.model_error import formula_loads
from reliab.resistance.column.model.model_file import ModelSpec
from reliab.resistance.column.model.residuals import Residuals, log_mean
from reliab.settings import bundled_names
from reliab.study.study_file import resolved_model
from reliab.validation.refits import health, refit

MAX_FOLDS = 30  # each is a refit

MAX_PARETO_K = 0.7  # above it, ArviZ takes importance sampling as unreliable


def group_folds(layout: Layout) -> dict[str, list[int]]:
    """The tests of one rig, type, length and load. A stated group is never split; censored tests stay in."""
    tests = layout.tests
    size = (
        tests["length_mm"]
        .round(-1)
        .map("{:g} mm".format)
        .where(tests["length_mm"].notna(), tests["slenderness"].round().map("slenderness {:g}".format))
    )
    load = [
        f", e {row['eccentricity_mm']:.0f} mm, end ratio {row['end_ratio']:.1f}" if is_eccentric else ""
        for row, is_eccentric in zip(tests.to_dict("records"), layout.is_eccentric, strict=True)
    ]
    rigs = pd.Series(layout.rigs.index[tests["in_rig"]], tests.index)
    labels = (
        (rigs + " " + tests["column_type"] + " " + size + load).groupby(tests["in_group"]).transform("first")
    )
    return _folds(labels[~tests["censored"]])


def study_folds(layout: Layout) -> dict[str, list[int]]:
    return _folds(layout.tests["study"][~layout.tests["censored"]])


def _folds(labels: "pd.Series[str]") -> dict[str, list[int]]:
    """Past `MAX_FOLDS`, labels are dealt into that many folds. One label alone leaves nothing to fit."""
    codes, names = pd.factorize(labels)
    if len(names) > MAX_FOLDS:
        codes, names = codes % MAX_FOLDS, pd.Index([f"fold {n + 1}" for n in range(MAX_FOLDS)])
    return {name: labels.index[codes == n].tolist() for n, name in enumerate(names) if len(names) > 1}


def predict_held_out(task: Mapping[str, Any]) -> dict[str, Any]:
    fit = refit(task)
    held_out = fit.layout.column("held_out")
    residuals = Residuals(fit.layout, fit.spec, fit.draws)
    summary = residuals.predict(held_out, ~held_out).summary(fit.layout.column("load_kn")[held_out])
    return {
        "predictions": summary,
        "log_density": log_mean(residuals.log_density_of(held_out)),
        **health(fit),
    }


def prediction_table(
    layout: Layout, scheme: str, folds: Mapping[str, list[int]], results: Sequence[Mapping[str, Any]]
) -> pd.DataFrame:
    """Indexed by each test's place in the layout."""
    described = layout.tests[["study", "specimen", "column_type", "slenderness", "load_kn"]]
    if layout.is_eccentric.any():
        described = described.join(layout.tests[["relative_eccentricity", "end_ratio"]])
    table = pd.concat(
        described.loc[rows].assign(left_out=scheme, fold=fold, **result["predictions"])
        for (fold, rows), result in zip(folds.items(), results, strict=True)
    ).sort_index()
    return table.assign(log_error=np.log(table["load_kn"] / table["median_kn"]))


def scores(predictions: pd.DataFrame) -> dict[str, float]:
    return {
        "results": len(predictions),
        "rms_log_error": _rms(predictions["log_error"]),
        "mean_log_error": float(predictions["log_error"].mean()),
        "coverage_90": float(predictions["rank"].between(0.05, 0.95).mean()),
    }


def formula_scores(layout: Layout, predictions: pd.DataFrame) -> pd.DataFrame:
    """Each formula's error on axial tests, and the model's on the same. A missing E is its prior's median."""
    errors: dict[str, list[pd.Series[float]]] = {}
    for name, at, loads in formula_loads(layout, layout.batches["e_mpa"].to_numpy()[None]):
        errors.setdefault(name, []).append(
            pd.Series(np.log(layout.column("load_kn")[at] / loads.ravel()), at)
        )
    rows = []
    for name, parts in errors.items():
        error = pd.concat(parts).reindex(predictions.index).dropna()
        if len(error):
            model = _rms(predictions["log_error"][error.index])
            rows.append((name, len(error), _rms(error), float(error.mean()), model))
    columns = ["formula", "results", "rms_log_error", "mean_log_error", "model_rms_log_error"]
    return pd.DataFrame(rows, columns=columns).sort_values(
        ["results", "rms_log_error"], ascending=[False, True]
    )


def scores_by_load(predictions: pd.DataFrame) -> dict[str, dict[str, float]]:
    """Many axial tests would hide a poor prediction of a few eccentric ones. Empty if all are axial."""
    if "relative_eccentricity" not in predictions:
        return {}
    loads = np.where(predictions["relative_eccentricity"] > 0, "eccentric", "axial")
    return {str(load): scores(rows) for load, rows in predictions.groupby(loads)}


def _rms(values: "pd.Series[float]") -> float:
    return float(np.sqrt(np.mean(values**2)))


def other_curves(spec: ModelSpec) -> dict[str, ModelSpec]:
    """The run's model with each other bundled curve that can take its tests."""
    swapped = ("curve", "formula", "coefficients", "empirical")
    return {
        other.curve: spec.model_copy(update={key: getattr(other, key) for key in swapped})
        for other, reason in _bundled_curves(spec)
        if not reason
    }


def skipped_curves(spec: ModelSpec) -> dict[str, str]:
    """The bundled curves that are not compared, each with the reason."""
    return {other.curve: reason for other, reason in _bundled_curves(spec) if reason}


def _bundled_curves(spec: ModelSpec) -> Iterator[tuple[ModelSpec, str]]:
    needs_imperfection = any(covariate.acts_on == "imperfection" for covariate in spec.covariates.values())
    for other in (resolved_model(name, Path()) for name in bundled_names("calibration")):
        if other.curve == spec.curve:
            continue
        if other.is_empirical():
            cannot = "take eccentric tests" if spec.eccentric else "predict across types"
            yield other, f"it is empirical, and cannot {cannot}"
        else:
            lacks = needs_imperfection and not other.has_imperfection()
            yield other, "it has no imperfection for a covariate to act on" * lacks


def leave_folds_out(task: Mapping[str, Any]) -> dict[str, Any]:
    """From one fit, each fold's log predictive density by Pareto-smoothed importance sampling."""
    fit = refit(task)
    residuals = Residuals(fit.layout, fit.spec, fit.draws)
    densities, pareto_ks = [], []
    for rows in task["folds"]:
        log_density = residuals.log_density_of(np.isin(fit.layout.tests.index, rows))
        log_weights, pareto_k = leave_out_weights(log_density)
        densities.append(float(logsumexp(log_weights + log_density)))
        pareto_ks.append(pareto_k)
    return {"log_densities": densities, "pareto_k": pareto_ks, **health(fit)}


def family_table(
    own: str, densities: Mapping[str, Sequence[float]], pareto_k: Mapping[str, Sequence[float]]
) -> pd.DataFrame:
    """`elpd_difference` is from the run's own curve, all of whose folds were refitted."""
    rows = []
    for curve, values in densities.items():
        difference, k = (
            np.subtract(values, densities[own]),
            np.asarray(pareto_k.get(curve, [np.nan] * len(values))),
        )
        rows.append(
            {
                "curve": curve,
                "used": curve == own,
                "elpd": np.sum(values),
                "elpd_se": np.sqrt(len(values)) * np.std(values, ddof=1),
                "elpd_difference": difference.sum(),
                "difference_se": np.sqrt(len(values)) * difference.std(ddof=1),
                "max_pareto_k": k.max(),
                "folds_refitted": int(np.sum(~(k <= MAX_PARETO_K))),
            }
        )
    return pd.DataFrame(rows).sort_values("elpd", ascending=False)
