"""A posterior with all the groups that ArviZ's summaries, cross-validation and predictive plots ask for."""

from typing import Any

import numpy as np
import xarray as xr
from scipy import stats

from reliab.calibration.draws import Draws
from reliab.calibration.layout import Layout
from reliab.calibration.model_file import ModelSpec
from reliab.calibration.residuals import Residuals
from reliab.calibration.sampler import inference_data

_VALUES_AT_ONCE = 1_000_000


def with_predictions(trace: xr.DataTree, layout: Layout, spec: ModelSpec, seed: int) -> Any:
    """The variable is `log_load`, the log of the load in kN.

    Its log likelihood is that of each test given all the others, which is what leaving one out needs where
    tests share terms. A censored test has its survival probability.
    """
    posterior, draws = trace["posterior"].to_dataset(), Draws.from_trace(trace)
    observed, every = np.log(layout.column("load_kn"))[:, None], np.ones(len(layout.tests), bool)
    random, step = np.random.default_rng(seed), max(_VALUES_AT_ONCE // len(observed), 1)
    likelihood, simulated = np.empty((2, len(draws), len(observed)))
    for start in range(0, len(draws), step):
        part = slice(start, start + step)
        residuals = Residuals(layout, spec, draws.part(part))
        left_out, new = residuals.each_given_the_rest(), residuals.predict(every, every)
        normal = stats.norm(left_out.mean, left_out.std)
        censored = layout.column("censored")[:, None]
        likelihood[part] = np.where(censored, normal.logsf(observed), normal.logpdf(observed)).T
        simulated[part] = random.normal(new.mean, new.std).T

    results = {"result": (layout.tests["study"] + " " + layout.tests["specimen"]).tolist()}
    coords = {"chain": posterior["chain"], "draw": posterior["draw"], **results}
    shape = (posterior.sizes["chain"], posterior.sizes["draw"], -1)
    return inference_data(
        {
            "posterior": posterior,
            "sample_stats": trace["sample_stats"].to_dataset(),
            "log_likelihood": xr.Dataset({"log_load": (tuple(coords), likelihood.reshape(shape))}, coords),
            "posterior_predictive": xr.Dataset(
                {"log_load": (tuple(coords), simulated.reshape(shape))}, coords
            ),
            "observed_data": xr.Dataset({"log_load": ("result", observed[:, 0])}, results),
        }
    )
