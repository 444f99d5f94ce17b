"""What each covariate does to one column type, for the report."""

import math
from typing import Any

import numpy as np

from reliab.calibration.covariates import label_of
from reliab.calibration.model_file import WALL_RATIO
from reliab.study.run import Run


def covariate_rows(run: Run, column_type: str) -> list[dict[str, Any]]:
    predictor, parameters = run.predictor(column_type), run.parameters.set_index("parameter")
    known, rows = predictor.evidence, []
    for effect in predictor.parameters().effects:
        if (name := effect.name) != WALL_RATIO:
            tested = known.tested_covariates.get(name, [])
            rows.append(
                {
                    "name": name,
                    "covariate": effect.covariate,
                    "tested": tested,
                    "slope": parameters.loc[f"covariate_slope[{label_of(name, column_type)}]"],
                    "factors": [float(np.median(effect.factor(value))) for value in tested],
                    "piece_sd": math.sqrt(known.piece_covariance.get(name, {}).get(name, 0.0)),
                }
            )
    return rows
