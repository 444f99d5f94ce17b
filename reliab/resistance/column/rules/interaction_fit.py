"""The one figure of a clause's interaction check: the bending strength over the compressive, k_b."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from reliab.columns.bending import Bending
from reliab.design.codes.code_file import Objective, Printing
from reliab.design.factors.factor_search import crossing
from reliab.design.factors.resistance_factors import spread_of
from reliab.resistance.column.rules.clause_forms import FORMS
from reliab.resistance.column.rules.clause_interaction import eccentric_stress
from reliab.resistance.column.rules.eccentric_cases import AXIAL, EccentricCases
from reliab.resistance.column.rules.material_values import MaterialValues

# From equal ends to where C_m reaches its floor. Beyond that the check gives no more.
_END_RATIOS = (1.0, 0.25, -0.5)
_PRINTING = Printing(factor="resistance_factor", step=0.05)  # k_b is rounded down, as such a factor is
_COLUMNS = (
    "bending_ratio calibrated_bending_ratio eccentricity_max interaction_beta_min interaction_beta_mean "
    "interaction_beta_max"
)
NO_CHECK = dict.fromkeys(_COLUMNS.split(), math.nan)


def interaction_figures(
    clause: Mapping[str, Any], cases: EccentricCases, objective: Objective
) -> dict[str, float]:
    """The columns that a row of a table of clauses gains.

    k_b is the greatest at which no eccentricity and no end ratio has a lower mean beta than axial load has.
    Aiming at the target instead would let k_b use up the margin of a group's factor, and a small
    eccentricity would then allow any k_b.
    """
    predictor, weights = cases.predictor, cases.demands.weights
    if not predictor.evidence.supports_interaction:
        return NO_CHECK
    needs_modulus = FORMS[clause["form"]].needs_other_modulus
    modulus = {"ek_mpa": MaterialValues.of(predictor).ek_mpa} if needs_modulus else {}
    bendings = [Bending(m, psi) for psi, m in itertools.product(_END_RATIOS, cases.eccentricities)]

    def betas(ratio: float, bendings: list[Bending]) -> np.ndarray:
        figures = {**modulus, **clause, "bending_ratio": ratio}
        return np.array([_betas(figures, cases, bending) for bending in bendings])

    axial = (betas(1.0, [AXIAL]) @ weights).mean()
    floor = (objective.floor_beta or clause["target_beta"]) if objective.objective == "floor" else -math.inf

    def margin(log_inverse: np.ndarray) -> np.ndarray:
        eccentric = betas(math.exp(-log_inverse), bendings)
        return np.asarray(min((eccentric @ weights).mean(axis=-1).min() - axial, eccentric.min() - floor))

    if math.isnan(inverse := math.exp(crossing(margin))):
        return NO_CHECK
    printed = round(1 / _PRINTING.rounded(inverse), 10)
    equal_ends = betas(printed, [bending for bending in bendings if bending.end_ratio == 1])
    spread = spread_of(equal_ends.reshape(-1, len(weights)), weights, "interaction_")
    return modulus | {
        "bending_ratio": printed,
        "calibrated_bending_ratio": 1 / inverse,
        "eccentricity_max": predictor.evidence.tested_eccentricity[1],
        **{name: float(beta) for name, beta in spread.items()},
    }


def _betas(figures: Mapping[str, Any], cases: EccentricCases, bending: Bending) -> np.ndarray:
    """By slenderness and situation, of columns that just pass."""
    resistances, curves = cases.curves(bending)
    k_mod, k_e = cases.demands.sustained[0].T
    stress = eccentric_stress(figures, resistances.slenderness[0, :, None], k_mod, k_e, bending)
    allowed = stress * cases.predictor.evidence.area_mm2 / 1000 / resistances.characteristic_kn[0, :, None]
    return curves[0].at_size(np.log(cases.demands.required(allowed)))
