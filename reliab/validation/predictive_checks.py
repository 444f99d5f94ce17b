"""Prior and posterior predictive checks: draw parameters, and simulate tests from them."""

import numpy as np
import pandas as pd

from reliab.calibration.draws import Draws
from reliab.resistance.column.model.curve_at_tests import curve_at_tests
from reliab.resistance.column.model.layout import Layout
from reliab.resistance.column.model.model_file import ModelSpec
from reliab.resistance.column.model.prior_draws import prior_draws
from reliab.resistance.column.model.residuals import FRACTILES, Residuals

_DRAWS = 2000  # enough for the 5 % and 95 % fractiles on a figure


def simulated_loads(layout: Layout, spec: ModelSpec, draws: Draws, random: np.random.Generator) -> np.ndarray:
    """A database for each draw: its loads in kN, for the same columns in the same rigs."""
    fit = curve_at_tests(layout, spec, draws)
    shape, dof = fit.scatter.shape, spec.priors.tail_dof
    noise = (
        fit.scatter
        / np.sqrt(layout.column("replicates"))
        * (random.standard_t(dof, shape) if dof else random.standard_normal(shape))
    )
    for level in ("group", "batch"):
        index = layout.column(f"in_{level}")
        noise += (
            draws(f"{level}_sd")[:, None] * random.standard_normal((len(draws), index.max() + 1))[:, index]
        )
    return np.asarray(fit.in_rig_kn * np.exp(noise))


def predictive_checks(layout: Layout, spec: ModelSpec, draws: Draws, seed: int) -> pd.DataFrame:
    """Each test beside what the prior and the posterior would simulate for it."""
    count, random = layout.draws_in_memory(_DRAWS), np.random.default_rng(seed)
    every = np.ones(len(layout.tests), bool)
    posterior = Residuals(layout, spec, draws.thinned(count)).predict(every, every)
    simulated = {
        "prior": simulated_loads(layout, spec, prior_draws(layout, spec, count, random), random),
        "posterior": random.lognormal(posterior.mean, posterior.std).T,
    }
    table = layout.tests[["study", "specimen", "column_type", "slenderness", "area_mm2", "load_kn"]].copy()
    if layout.is_eccentric.any():
        table = table.join(layout.tests[["relative_eccentricity", "end_ratio"]])
    for name, loads in simulated.items():
        columns = [f"{name}_{part}_kn" for part in ("lower_90", "median", "upper_90")]
        table[columns] = np.quantile(loads, FRACTILES, axis=0).T
    return table
