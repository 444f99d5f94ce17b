"""Prior and posterior predictive checks: each test beside what the model would simulate for it."""

import numpy as np
import pandas as pd

from reliab.calibration.draws import Draws
from reliab.calibration.layout import Layout
from reliab.calibration.model_file import ModelSpec
from reliab.calibration.residuals import FRACTILES, Residuals
from reliab.validation.simulation import prior_draws, simulated_loads

_DRAWS, _VALUES = 2000, 2_000_000


def predictive_checks(layout: Layout, spec: ModelSpec, draws: Draws, seed: int) -> pd.DataFrame:
    count, random = min(_DRAWS, _VALUES // len(layout.tests)), np.random.default_rng(seed)
    every = np.ones(len(layout.tests), bool)
    posterior = Residuals(layout, spec, draws.thinned(count)).predict(every, every)
    simulated = {
        "prior": simulated_loads(layout, spec, prior_draws(layout, spec, count, random), random),
        "posterior": random.lognormal(posterior.mean, posterior.std).T,
    }
    table = layout.tests[["study", "specimen", "column_type", "slenderness", "area_mm2", "load_kn"]].copy()
    for name, loads in simulated.items():
        columns = [f"{name}_{part}_kn" for part in ("lower_90", "median", "upper_90")]
        table[columns] = np.quantile(loads, FRACTILES, axis=0).T
    return table
