"""Set the classical characteristic values beside the Bayesian ones."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from reliab.calibration.predictive import CHARACTERISTIC_FRACTILE
from reliab.columns.column import Column
from reliab.columns.curves import relative_slenderness
from reliab.design.classical import classical_table
from reliab.resistance.column.model.curve_at_tests import curve_at_tests
from reliab.resistance.column.model.layout import Layout
from reliab.resistance.column.model.predictive import Predictor

_DRAWS = 1000  # only medians and means are taken over them
_GRID = 8  # slendernesses of a lot at which the fractile is computed in full
_ROUGH_DRAWS = 20  # for the medians between those, which give only the shape


def classical_beside_bayesian(layout: Layout, predictors: Mapping[str, Predictor]) -> pd.DataFrame:
    first = next(iter(predictors.values()))
    draws = first.draws.thinned(layout.draws_in_memory(_DRAWS))
    fit = curve_at_tests(layout, first.spec, draws)
    tests = layout.tests.assign(
        pinned_load_kn=layout.column("load_kn") * np.median(fit.pinned_kn / fit.in_rig_kn, axis=0),
        model_kn=np.median(fit.pinned_kn, axis=0),
        known_cov=np.sqrt(np.expm1(np.mean(fit.scatter**2, axis=0))),
        bayesian_kn=math.nan,
        basic_cov=math.nan,
    )
    tests["e_mpa"] = layout.moduli(np.median(first.draws("e_mpa"), axis=0))
    # Columns of one length are one sample only if their loads stand alike.
    tests = tests[~layout.is_eccentric].copy()
    for _, rows in tests.groupby("in_lot"):
        predictor = predictors[rows["column_type"].iloc[0]]
        production = predictor.scatter.production()
        tests.loc[rows.index, "basic_cov"] = math.hypot(production.fc_cov, production.area_cov)
        tests.loc[rows.index, "bayesian_kn"] = _characteristic_kn(predictor, rows, layout.covariates)
    return classical_table(tests)


def _characteristic_kn(predictor: Predictor, rows: pd.DataFrame, covariates: list[str]) -> np.ndarray:
    """Of the tested columns of one lot between pins, at the mean material values of each one's group.

    Where they are many, a few are worked out, and the others keep their ratio of fractile to median.
    """
    values = rows[["fc_mpa", "e_mpa", *(f"own_{name}" for name in covariates)]]
    means = values.groupby(rows["in_group"]).transform("mean").to_numpy()
    distinct, place = np.unique(np.column_stack([rows["slenderness"], means]), axis=0, return_inverse=True)

    def columns(chosen: np.ndarray) -> Column:
        slenderness, fc_mpa, e_mpa, *others = chosen.T
        column = predictor.tested_column(slenderness, area_mm2=1, fc_mpa=fc_mpa, e_mpa=e_mpa)
        return replace(column, covariates=dict(zip(covariates, others, strict=True)))

    few = predictor.thinned(_ROUGH_DRAWS)
    centre = few.components_of(columns(distinct)).by_draw()[0].mean(axis=-1)
    relative = relative_slenderness(*distinct.T[:3])
    grid = np.argsort(relative)[np.unique(np.linspace(0, len(distinct) - 1, _GRID).round().astype(int))]
    logs = np.log(predictor.components_of(columns(distinct[grid])).variable().ppf(CHARACTERISTIC_FRACTILE))
    logs = centre + np.interp(relative, relative[grid], logs - centre[grid])
    return np.asarray(rows["area_mm2"] * np.exp(logs[place.ravel()]))
