"""Set the classical characteristic values beside the Bayesian ones."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from reliab.calibration.curve_at_tests import curve_at_tests
from reliab.calibration.layout import Layout
from reliab.calibration.predictive import CHARACTERISTIC_FRACTILE, Predictor
from reliab.design.classical import classical_table

_DRAWS, _GRID = 1000, 8


def classical_beside_bayesian(layout: Layout, predictors: Mapping[str, Predictor]) -> pd.DataFrame:
    first = next(iter(predictors.values()))
    draws = first.draws.thinned(min(_DRAWS, 2_000_000 // len(layout.tests)))
    fit = curve_at_tests(layout, first.spec, draws)
    tests = layout.tests.assign(
        pinned_load_kn=layout.column("load_kn") * np.median(fit.pinned_kn / fit.in_rig_kn, axis=0),
        model_kn=np.median(fit.pinned_kn, axis=0),
        known_cov=np.sqrt(np.expm1(np.mean(fit.scatter**2, axis=0))),
        bayesian_kn=math.nan,
        basic_cov=math.nan,
    )
    for _, rows in tests.groupby(["in_type", "in_batch"]):
        predictor = predictors[rows["column_type"].iloc[0]]
        production = predictor.spec.production.of(predictor.evidence.material)
        tests.loc[rows.index, "basic_cov"] = math.hypot(production.fc_cov, production.area_cov)
        tests.loc[rows.index, "bayesian_kn"] = _characteristic_kn(predictor, rows, layout)
    return classical_table(tests)


def _characteristic_kn(predictor: Predictor, rows: pd.DataFrame, layout: Layout) -> np.ndarray:
    """Of the tested columns of one batch between pins, interpolated where they are many."""
    batch = rows["in_batch"].iloc[0]
    measured = layout.batches["e_basis"].iloc[batch] == "measured"
    e_mpa = layout.batches["e_mpa"].iloc[batch] if measured else np.median(predictor.draws("e_mpa")[:, batch])
    grid = np.unique(rows["slenderness"])
    if len(grid) > _GRID:
        grid = np.geomspace(grid[0], grid[-1], 2 * _GRID)
    components = predictor.components(
        grid, area_mm2=1, fc_mpa=layout.batches["fc_mpa"].iloc[batch], e_mpa=e_mpa
    )
    logs = np.log(components.variable().ppf(CHARACTERISTIC_FRACTILE))
    return np.asarray(rows["area_mm2"] * np.exp(np.interp(rows["slenderness"], grid, logs)))
