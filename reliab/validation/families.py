"""Compare families of curve by how well each predicts a replicate group from the others."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from reliab.calibration.model_file import ModelSpec
from reliab.calibration.residuals import Residuals
from reliab.calibration.sampler import leave_out_weights
from reliab.settings import bundled_names
from reliab.study.study_file import resolved_model
from reliab.validation.refits import health, refit

MAX_PARETO_K = 0.7


def rivals(spec: ModelSpec) -> dict[str, ModelSpec]:
    """The run's model with each other bundled curve. An empirical one cannot predict across types."""
    others = [resolved_model(name, Path()) for name in bundled_names("calibration")]
    if any(covariate.acts_on == "imperfection" for covariate in spec.covariates.values()):
        others = [other for other in others if other.has_imperfection()]
    swapped = ("curve", "formula", "coefficients", "empirical")
    return {
        other.curve: spec.model_copy(update={key: getattr(other, key) for key in swapped})
        for other in others
        if other.curve != spec.curve and not other.is_empirical()
    }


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
