"""Check the reweighting for one built-in candidate, by real refits on the same simulated results."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from reliab.data.planned_series import MODULUS, NEW_BATCH
from reliab.design.codes.code_file import Code
from reliab.resistance.column.model.evidence import Evidence
from reliab.resistance.column.model.predictive import Predictor
from reliab.validation.planning.candidates import Candidate
from reliab.validation.planning.design_values import DesignValues
from reliab.validation.planning.planner import Planner
from reliab.validation.planning.reweighting import beyond_reweighting
from reliab.validation.refits import refit


def with_results(
    tests: pd.DataFrame, planner: Planner, candidate: Candidate, results: np.ndarray
) -> pd.DataFrame:
    """The test table as it would be after one simulation of an axial candidate."""
    layout, row = planner.layout, planner.row_of(candidate)
    tests = tests.assign(**layout.tests[["product", "batch"]])
    if candidate.action == MODULUS:
        measured = [np.exp(results.mean()), planner.spec.material_tests.e_cov, len(results)]
        tests.loc[layout.column("in_batch") == row["in_batch"], ["e_mpa", "e_cov", "e_specimens"]] = measured
        return tests
    row |= {"eccentricity_mm": 0.0, "section_modulus_mm3": math.nan, "in_plane_slenderness": math.nan}
    if candidate.action == NEW_BATCH:
        row |= dict.fromkeys(("fc_cov", "e_cov", "fc_specimens", "e_specimens"), math.nan)
        row |= {
            "study": "planned study",
            "product": "",
            "batch": "",
            "supports": "",
            "e_mpa": row["own_e_mpa"],
        }
    elif "supports" in tests:
        row["supports"] = tests["supports"][layout.column("in_rig") == row["in_rig"]].iloc[0]
    added = pd.DataFrame(
        [row | {"specimen": f"planned {n}", "load_kn": math.exp(x)} for n, x in enumerate(results)]
    )
    return pd.concat([tests, added[tests.columns]], ignore_index=True)


def refitted_log_capacity(task: Mapping[str, Any]) -> float:
    """Of the one type whose evidence the task holds, for the same section and material as before."""
    fit, evidence = refit(task), Evidence(**task["evidence"])
    predictors = {evidence.column_type: Predictor(fit.spec, fit.draws, evidence)}
    return float(DesignValues(predictors, Code.model_validate(task["code"])).log_capacity()[0])


def check_summary(weights: np.ndarray, reweighted: np.ndarray, refitted: np.ndarray) -> dict[str, Any]:
    """The gains of the same simulations by both routes, with those beyond reweighting listed apart."""
    apart = beyond_reweighting(weights)
    apart &= (~apart).sum() >= 3  # or too few would be left to compare
    listed = zip(reweighted[apart].tolist(), refitted[apart].tolist(), strict=True)
    reweighted, refitted = reweighted[~apart], refitted[~apart]
    return {
        "refits": len(refitted),
        "mean_gain_reweighted": float(reweighted.mean()),
        "mean_gain_refitted": float(refitted.mean()),
        "difference_se": float((refitted - reweighted).std(ddof=1) / math.sqrt(len(refitted))),
        "correlation": float(np.corrcoef(reweighted, refitted)[0, 1]),
        "beyond_reweighting": [{"reweighted": first, "refitted": second} for first, second in listed],
    }
