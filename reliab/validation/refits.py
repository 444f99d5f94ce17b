"""Refit a calibration in a worker. A task is plain data, so that it can be stored and sent."""

import json
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from reliab.calibration.sampler import SharedModel
from reliab.calibration.specs import SamplerSpec
from reliab.resistance.column.model.covariates import with_covariate_defaults
from reliab.resistance.column.model.layout import Layout, layout_of
from reliab.resistance.column.model.model_file import BENDING_FACTOR, BENDING_SCATTER, ModelSpec
from reliab.resistance.column.tested import ColumnFit, fit

Task = dict[str, Any]
# Short chains serve a rough prediction. A far fractile, or a score to three decimals, needs longer ones.
SHORT = SamplerSpec(chains=2, draws=300, tune=200, target_accept=0.85, retry=False)
LONG = SHORT.model_copy(update={"draws": 1000})


def task_of(tests: pd.DataFrame, spec: ModelSpec, sampler: SamplerSpec, seed: int, **extras: Any) -> Task:
    """`tests` are valid results, as `TestDatabase.to_frame` gives them."""
    settings = {"model": spec.model_dump(mode="json"), "sampler": sampler.model_dump(), "seed": seed}
    return {"tests": tests.to_dict("list"), **settings, **extras}


def refit(task: Mapping[str, Any]) -> ColumnFit:
    """Tests whose places are listed under `held_out` are left out of the likelihood."""
    layout, spec, shared = _arranged(json.dumps([task["tests"], task["model"]]))
    layout = layout.holding_out(np.isin(layout.tests.index, task.get("held_out", [])))
    return fit(
        layout, spec, SamplerSpec.model_validate(task["sampler"]), task["seed"], cores=1, shared=shared
    )


@lru_cache(1)  # the folds of a cross-validation follow each other
def _arranged(tests_and_model: str) -> tuple[Layout, ModelSpec, SharedModel]:
    columns, model = json.loads(tests_and_model)
    tests = pd.DataFrame(columns)
    spec = with_covariate_defaults(ModelSpec.model_validate(model), tests)
    return layout_of(tests, spec), spec, SharedModel()


def health(fitted: ColumnFit) -> dict[str, float]:
    """Of the parameters that predictions rest on."""
    names = ["batch_sd", "group_sd", "effective_length_factor", *fitted.spec.pooled()]
    if fitted.layout.is_eccentric.any():
        names += [BENDING_FACTOR, BENDING_SCATTER]
    return {"max_r_hat": fitted.max_r_hat(names), "divergences": fitted.divergences}
