"""How far each type's characteristic capacity and factor move under other choices."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from reliab.calibration.predictive import Predictor
from reliab.design.codes.code_file import Code, Objective
from reliab.validation.outcomes import calibrated
from reliab.validation.refits import health, refit
from reliab.validation.variants import Variant

DRIVEN = 0.05  # a prior drives a result that it moves by more than this


def outcome(predictors: Mapping[str, Predictor], code: Code, objective: Objective) -> dict[str, Any]:
    """By type. A type whose E is inferred is taken at what this posterior infers, as its table would be."""
    resistances, _, gammas = calibrated(predictors, code, objective)
    return {
        name: {
            "slenderness": resistances.slenderness[place].tolist(),
            "stress": (resistances.characteristic_kn[place] / predictor.evidence.area_mm2).tolist(),
            "factor": float(1 / gammas[place]),
        }
        for place, (name, predictor) in enumerate(predictors.items())
    }


def refitted_outcome(task: Mapping[str, Any]) -> dict[str, Any]:
    fit = refit(task)
    code, objective = Code.model_validate(task["code"]), Objective.model_validate(task["objective"])
    return {"types": outcome(fit.predictors(), code, objective), **health(fit)}


def sensitivity_table(
    base: Mapping[str, Any], variants: Sequence[Variant], results: Sequence[Mapping[str, Any]]
) -> pd.DataFrame:
    """Changes are shares of the run's values. That of capacity is the largest over slenderness."""
    rows = []
    for variant, result in zip(variants, results, strict=True):
        for name, before in base.items():
            after = result["types"][name]
            capacity, factor = (
                np.divide(after["stress"], before["stress"]),
                after["factor"] / before["factor"],
            )
            at, design = np.argmax(np.abs(np.log(capacity))), capacity * factor
            rows.append(
                {
                    "column_type": name,
                    "kind": variant.kind,
                    "variant": variant.name,
                    "characteristic_change": capacity[at] - 1,
                    "at_slenderness": before["slenderness"][at],
                    "factor_change": factor - 1,
                    "design_change": design[np.argmax(np.abs(np.log(design)))] - 1,
                    "max_r_hat": result["max_r_hat"],
                    "divergences": result["divergences"],
                }
            )
    return pd.DataFrame(rows)


def driven_by_prior(table: pd.DataFrame) -> list[dict[str, Any]]:
    priors = table[table["kind"].isin(["prior", "assumption", "likelihood"])]
    return [
        {
            "column_type": row["column_type"],
            "result": result,
            "prior": row["variant"],
            "change": row[f"{result}_change"],
        }
        for row in priors.to_dict("records")
        for result in ("characteristic", "factor", "design")
        if abs(row[f"{result}_change"]) > DRIVEN
    ]
