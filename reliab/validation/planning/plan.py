"""Rank the candidates for a stored run, and say of each how far its figures can be trusted."""

import warnings
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from reliab.data.planned_series import PlannedSeries
from reliab.design.codes.code_file import Code
from reliab.errors import InputError, ReliabWarning
from reliab.resistance.column.capacity_notes import extrapolations
from reliab.resistance.column.factors import on_three_slendernesses
from reliab.resistance.column.model.predictive import Predictor
from reliab.settings import validate
from reliab.study.run import Run
from reliab.validation.planning.candidates import Candidate, built_in, check_relative_eccentricity, from_table
from reliab.validation.planning.planner import FINE, ROUGH, Planner

# The share of outcomes that few draws stand for. Above it, a conjugate model's gain is missed by over 5 %.
UNRELIABLE_ABOVE = 0.05
_MOST_SLENDERNESSES = 10  # each takes memory for every draw and type
_COLUMNS = (
    "rank name column_type action slenderness relative_eccentricity specimens cost expected_gain gain_se "
    "gain_per_cost gain_per_cost_se tied_with_best gain_of_all_types share_beyond_reweighting unreliable "
    "extrapolated notes gain_for"
)


def ranked(
    run: Run,
    series: Sequence[PlannedSeries] | None,
    code: str | None,
    slenderness: Any,
    relative_eccentricity: Any,
) -> pd.DataFrame:
    predictors = {name: run.predictor(name) for name in run.evidence}
    chosen, ratio = (
        _on_slendernesses(run._code(code), slenderness),
        _checked(relative_eccentricity, predictors),
    )
    grid = chosen.situations.slenderness
    if series is None:
        candidates, effort = list(built_in(run.layout, predictors, grid, ratio)), ROUGH
    else:
        candidates, effort = from_table(series, run.layout, predictors), FINE
    for message in _cautions(run):
        warnings.warn(message, ReliabWarning, stacklevel=3)

    table = Planner(run.layout, predictors, chosen, run.study.seed, effort, ratio).ranking(candidates)
    unreliable = table["share_beyond_reweighting"] > UNRELIABLE_ABOVE
    described = [
        _described(candidates[place], predictors[candidates[place].column_type], is_unreliable=flag)
        for place, flag in zip(table.index, unreliable, strict=True)
    ]
    table = table.join(pd.DataFrame(described, index=table.index))
    load = f"a load at e A / W = {ratio:g} at both ends" if ratio else "an axial load"
    at = {
        name: ", ".join(f"{x:.4g}" for x in np.unique(p.within_range(grid))) for name, p in predictors.items()
    }
    table = table.assign(
        rank=range(1, len(table) + 1),
        gain_per_cost=table["expected_gain"] / table["cost"],
        gain_per_cost_se=table["gain_se"] / table["cost"],
        unreliable=unreliable,
        gain_for=[f"{load}, at slenderness {at[name]}, by {chosen.name}" for name in table["column_type"]],
    )
    return table[_COLUMNS.split()].reset_index(drop=True)


def _on_slendernesses(code: Code, slenderness: Any) -> Code:
    if slenderness is None:
        return on_three_slendernesses(code)
    values = np.atleast_1d(slenderness)
    if values.dtype.kind not in "iuf" or values.ndim > 1 or not 0 < len(values) <= _MOST_SLENDERNESSES:
        raise InputError(f"slenderness is {slenderness!r}. Give from 1 to {_MOST_SLENDERNESSES} numbers.")
    stated = code.situations.model_dump() | {"slenderness": np.unique(values).astype(float).tolist()}
    return code.model_copy(update={"situations": validate(type(code.situations), stated, "The design")})


def _checked(ratio: Any, predictors: Mapping[str, Predictor]) -> float:
    if isinstance(ratio, bool) or not isinstance(ratio, Real):
        raise InputError(
            f"relative_eccentricity is {ratio!r}. Give e A / W as a number, or 0 for an axial load."
        )
    check_relative_eccentricity(float(ratio))
    if ratio and (reason := next(iter(predictors.values())).why_not_eccentric):
        raise InputError(f"The design is eccentric, but {reason}.")
    return float(ratio)


def _cautions(run: Run) -> list[str]:
    failed = "The sampling diagnostics of this run failed, so the gains and their errors may be wrong."
    heavy = "The model has Student's t between replicates, but the planned results are simulated as normal."
    return [failed] * (not run.converged) + [heavy] * bool(run.study.model.priors.tail_dof) + run.outdated()


def _described(candidate: Candidate, predictor: Predictor, *, is_unreliable: bool) -> dict[str, Any]:
    column, notes = candidate.column, list(candidate.notes)
    if beyond := [] if column is None else extrapolations(predictor, column):
        notes.append(f"It lies beyond the tests in {'; '.join(beyond)}.")
    if is_unreliable:
        notes.append(
            "Its results would say more than the run's draws can resolve, so its gain is unreliable."
        )
    return {
        "name": candidate.name,
        "relative_eccentricity": np.nan if column is None else float(candidate.bending.relative_eccentricity),
        "cost": candidate.cost,
        "extrapolated": bool(beyond),
        "notes": " ".join(notes),
    }
