"""Predict tests that the calibration has not seen: each replicate group in turn, then each study."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from reliab.calibration.layout import Layout
from reliab.calibration.model_error import formula_loads
from reliab.calibration.residuals import Residuals, log_mean
from reliab.validation.refits import health, refit

MAX_FOLDS = 30


def group_folds(layout: Layout) -> dict[str, list[int]]:
    """The tests of one study, type and length. A stated group is never split; censored tests stay in."""
    tests = layout.tests
    size = (
        tests["length_mm"]
        .round(-1)
        .map("{:g} mm".format)
        .where(tests["length_mm"].notna(), tests["slenderness"].round().map("slenderness {:g}".format))
    )
    labels = (
        (tests["study"] + " " + tests["column_type"] + " " + size)
        .groupby(tests["in_group"])
        .transform("first")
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
    """Each formula's error as tested, and the model's on the same rows. A missing E is its prior's median."""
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


def _rms(values: "pd.Series[float]") -> float:
    return float(np.sqrt(np.mean(values**2)))
