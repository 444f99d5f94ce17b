"""The tables of clauses under one code: those proposed, those of single types, and those at timber's beta."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from reliab.design.codes.code_file import Objective
from reliab.design.factors.factor_search import within_reach
from reliab.design.factors.grouping import Groups, groups_for_clauses
from reliab.design.factors.resistance_factors import spread_of, timber_design
from reliab.design.factors.sampling_error import NEAR_A_STEP, OtherSeeds, standard_error
from reliab.resistance.column.factors import types_of
from reliab.resistance.column.rules.clause_fit import ClauseFit
from reliab.resistance.column.rules.clause_text import clause_text
from reliab.resistance.column.rules.eccentric_cases import EccentricCases
from reliab.resistance.column.rules.interaction_fit import NO_CHECK, interaction_figures


def proposed_groups(fit: ClauseFit, targets: np.ndarray, objective: Objective) -> Groups:
    return groups_for_clauses(types_of(fit.predictors), targets.tolist(), objective)


def proposed(fit: ClauseFit, targets: Mapping[str, float], objective: Objective) -> list[dict[str, Any]]:
    """For each type, the figures of its proposed clause. They are NaN where the target is out of reach."""
    betas = np.array(list(targets.values()))
    figures = fit.material | fit.fitted(betas, proposed_groups(fit, betas, objective), objective)
    return [
        {"form": fit.curves.demands.code.clause}
        | {key: float(values[place]) for key, values in figures.items()}
        for place in range(len(betas))
    ]


def clause_tables(
    fit: ClauseFit,
    targets: Mapping[str, float],
    objective: Objective,
    seeds: OtherSeeds,
    eccentric: Mapping[str, EccentricCases],
) -> dict[str, pd.DataFrame]:
    """`eccentric` has the types whose clause may gain an interaction check."""
    demands, betas = fit.curves.demands, np.array(list(targets.values()))
    tables = {
        "clauses": _table(fit, betas, proposed_groups(fit, betas, objective), objective, seeds, eccentric),
        "type_clauses": _table(fit, betas, Groups.singly(list(targets)), objective, seeds, eccentric),
    }
    for table in tables.values():
        for name, gamma in zip(targets, table["gamma_m"], strict=True):
            within_reach(gamma, f"a clause for {name} under {demands.code.name}")
    as_timber: Any = math.nan
    if demands.code.timber is not None:
        # Timber's beta is a mean, so a floor would ask for more than timber gives.
        on_average = objective.model_copy(update={"objective": "least-squares", "floor_beta": None})
        betas = np.full(len(betas), round(float(timber_design(demands)[1] @ demands.weights), 2))
        table = _table(fit, betas, proposed_groups(fit, betas, objective), on_average, seeds, {})
        as_timber, tables["clauses_as_timber"] = table["gamma_m"], table.dropna(subset="gamma_m")
    tables["clauses"]["gamma_m_as_timber"] = as_timber
    return tables


def _table(
    fit: ClauseFit,
    targets: np.ndarray,
    groups: Groups,
    objective: Objective,
    seeds: OtherSeeds,
    eccentric: Mapping[str, EccentricCases],
) -> pd.DataFrame:
    demands, names = fit.curves.demands, list(fit.predictors)
    code, fitted = demands.code, fit.fitted(targets, groups, objective)
    is_reached = np.isfinite(fitted["gamma_m"])
    usable = {
        key: np.where(is_reached, values, 1.0) if "gamma_m" in key else values
        for key, values in fitted.items()
    }
    by_seed = fit.fitted(
        np.tile(targets, (len(seeds.at_design), 1)), groups, objective, seeds.at_design, usable
    )
    errors = standard_error(by_seed["calibrated_gamma_m"])
    rows = []
    for place, (predictor, betas) in enumerate(zip(fit.predictors.values(), fit.betas(usable), strict=True)):
        known, slenderness, values = predictor.evidence, fit.resistances.slenderness[place], fit.values[place]
        figures = {key: value[place].item() for key, value in (fitted | fit.material).items()}
        calibrated, needed = figures.pop("calibrated_gamma_m"), figures.pop("needed_gamma_m")
        row: dict[str, Any] = {
            "column_type": names[place],
            "code": code.name,
            "form": code.clause,
            "target_beta": targets[place],
            **{key: float(value) for key, value in spread_of(betas, demands.weights).items()},
            "beta_range_over_slenderness": float(np.ptp(betas @ demands.weights)),
            "slenderness_min": slenderness.min(),
            "slenderness_max": slenderness.max(),
            "gamma_m": figures["gamma_m"],
            "resistance_factor": round(1 / figures["gamma_m"], 10),
            **figures,
            "fc_share": values.fc_share,
            "e_share": values.e_share,
            "clause": "",
            "group": groups.names[place],
            "sets_factor": place in groups.deciding[place] and needed == calibrated,
            "indicative": known.indicative,
            "brittle": bool(code.target_beta(known.failure_modes) > code.chosen_target().beta),
            "columns_tested": known.columns,
            "tested_slenderness_min": known.tested_slenderness[0],
            "tested_slenderness_max": known.tested_slenderness[1],
            "pinned_slenderness_max": known.pinned_slenderness[1],
            "calibrated_gamma_m": calibrated,
            "gamma_m_error": errors[place],
            "near_rounding_step": code.printing.is_near_a_step(calibrated, NEAR_A_STEP * errors[place]),
        }
        if names[place] in eccentric and is_reached[place]:
            row |= interaction_figures(row, eccentric[names[place]], objective)
        elif predictor.spec.eccentric:
            row |= NO_CHECK
        deciding = [names[other] for other in groups.deciding[place]]
        rows.append(row | {"clause": clause_text(row, code, demands.rules[place], predictor, deciding)})
    return pd.DataFrame(rows)
