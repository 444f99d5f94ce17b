"""How much of a resistance's scatter more tests could remove."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from reliab.resistance.column.model.predictive import Predictor


def uncertainty_table(predictors: Mapping[str, Predictor], slenderness: Sequence[float]) -> pd.DataFrame:
    """Shares of the variance of ln R, for a stated f and E and a tube of the mean D/t.

    `parameters` is what tests could remove. They would also pin down the size of the other shares, and so
    thin the tail, but could not remove them.
    """
    rows = []
    for name, predictor in predictors.items():
        draws, evidence = predictor.draws, predictor.evidence
        without = {"fc_cov": 0.0, "e_cov": 0.0, "area_cov": 0.0, "materials": {}, "families": {}}
        spec = predictor.spec.model_copy(
            update={"production": predictor.spec.production.model_copy(update=without)}
        )
        for value in np.unique(predictor.within_range(slenderness)):
            mean, std = predictor.components(value, wall_ratio=evidence.wall_ratio).by_draw()
            tested = (
                Predictor(spec, draws, replace(evidence, lot_covariance={}))
                .components(value, wall_ratio=evidence.wall_ratio)
                .by_draw()[1]
            )
            batch, group = np.mean(draws("batch_sd") ** 2), np.mean(draws("group_sd") ** 2)
            parts = {
                "parameters": mean.var(),
                "replicates": np.mean(tested**2) - batch - group,
                "lack_of_fit": group,
                "between_batches": batch,
                "production": np.mean(std**2 - tested**2),
            }
            total = sum(parts.values())
            shares = {part: variance / total for part, variance in parts.items()}
            rows.append({"column_type": name, "slenderness": value, "log_sd": np.sqrt(total), **shares})
    table = pd.DataFrame(rows)
    return table.assign(removable=table["parameters"], not_removable=1 - table["parameters"])
