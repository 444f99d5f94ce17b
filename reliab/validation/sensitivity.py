"""The other choices that an analyst could have made, and how far each moves the capacities and factors."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from reliab.bundled import bundled_folder
from reliab.calibration.predictive import CHARACTERISTIC_FRACTILE
from reliab.columns.bending import Bending
from reliab.design.codes.code_file import Code, Objective
from reliab.resistance.column.factors import calibrated, on_three_slendernesses, targets_of
from reliab.resistance.column.model.layout import Layout
from reliab.resistance.column.model.model_file import (
    BENDING_FACTOR,
    BENDING_SCATTER,
    WALL_RATIO,
    ModelSpec,
    Production,
)
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.rules.clause_fit import ClauseFit
from reliab.resistance.column.rules.clauses import proposed
from reliab.settings import MAX_COV, Settings, read_toml, validate
from reliab.validation.cross_validation import study_folds
from reliab.validation.refits import health, refit

_MOST_STUDIES = 10  # that are left out in turn, since each is a refit

DRIVEN = 0.05  # a prior drives a result that it moves by more than this


@dataclass(frozen=True)
class Variant:
    kind: str  # noise, prior, assumption, likelihood, rigs, erratum or study
    name: str
    spec: ModelSpec
    tests: pd.DataFrame
    held_out: list[int] = field(default_factory=list)


class Reading(Settings):
    """An erratum read the other way: values for every row, values by specimen, or mean loads by group."""

    name: str
    every_row: dict[str, float] = Field(default_factory=dict)
    specimens: dict[str, dict[str, float]] = Field(default_factory=dict)
    group_loads_kn: dict[str, float] = Field(default_factory=dict)


def variants(tests: pd.DataFrame, layout: Layout, spec: ModelSpec, bundled: list[str]) -> Iterator[Variant]:
    yield Variant("noise", "another seed", spec, tests)
    for kind, name, changes in _model_changes(layout, spec):
        changed = spec.model_dump()
        for path, value in changes.items():
            table = changed
            for key in path[:-1]:
                table = table[key]
            table[path[-1]] = value
        yield Variant(kind, name, ModelSpec.model_validate(changed), tests)
    for study in bundled:
        file = bundled_folder("datasets") / study / "readings.toml"
        for entry in read_toml(file)["readings"] if file.exists() else ():
            reading = validate(Reading, entry, str(file))
            yield Variant("erratum", f"{study}: {reading.name}", spec, read_otherwise(tests, study, reading))
    for study in list(study_folds(layout))[:_MOST_STUDIES]:
        if len(rows := tests.index[tests["study"] == study]):
            yield Variant("study", f"without {study}", spec, tests, rows.tolist())


def _model_changes(layout: Layout, spec: ModelSpec) -> Iterator[tuple[str, str, dict[tuple[str, ...], Any]]]:
    priors, modulus, production = spec.priors, spec.missing_modulus, spec.production
    for word, factor in (("halved", 0.5), ("doubled", 2.0)):
        yield "prior", f"between-batch scatter {word}", {("priors", "batch_sd"): factor * priors.batch_sd}
    yield "prior", "lack of fit doubled", {("priors", "group_sd"): 2 * priors.group_sd}
    if (layout.batches["e_basis"] != "measured").any():
        for word, factor in (("20 % lower", 0.8), ("25 % higher", 1.25)):
            yield "prior", f"missing E {word}", {("missing_modulus", "scale"): factor * modulus.scale}
    for name, (pooled, _) in spec.pooled().items():
        if pooled.free:
            place = ("coefficients", name) if name in spec.coefficients else (name,)
            wider = {
                (*place, "material_sd"): 1.5 * pooled.material_sd,
                (*place, "type_sd"): 1.5 * pooled.type_sd,
            }
            yield "prior", f"{name} half as wide again", wider
    if layout.is_eccentric.any():
        yield from _changes_of_bending(spec)
    if len(layout.series):
        yield "assumption", "walls taken as exact", {("measurement", "wall_sd"): 0.0}
    if len(layout.piece_errors):
        exact = {("measurement", "fc_sd"): 0.0, ("measurement", "e_sd"): 0.0}
        yield "assumption", "single pieces' strength and modulus taken as exact", dict(exact.items())
    fitted = [WALL_RATIO] if layout.tube_types() and spec.wall_covariate() else []
    for name in (*fitted, *layout.covariates):
        wider = {("covariates", name, "slope_sd"): 2 * (spec.covariates[name].slope_sd or 0)}
        yield "prior", f"effect of {'D/t' if name == WALL_RATIO else name} twice as wide", wider
    if not priors.pinned_rigs and not layout.rigs["is_stated"].all():
        yield "prior", "K uniform", {("priors", "rig_shape"): 1.0}
        yield "rigs", "K fixed at 1", {("priors", "pinned_rigs"): True}
    if layout.rigs["is_stated"].any():
        yield "rigs", "stated rigs taken as unknown", {("rigs",): {}}
    if not priors.tail_dof:
        yield "likelihood", "Student's t, 4 degrees of freedom", {("priors", "tail_dof"): 4.0}
    yield (
        "assumption",
        "variation between production batches doubled",
        {("production",): _doubled(production)},
    )


def _changes_of_bending(spec: ModelSpec) -> Iterator[tuple[str, str, dict[tuple[str, ...], Any]]]:
    prior = spec.bending_factor
    for word, factor in (("20 % lower", 0.8), ("25 % higher", 1.25)):
        yield "prior", f"{BENDING_FACTOR} {word}", {(BENDING_FACTOR, "median"): factor * prior.median}
    if prior.free:
        wider = {name: 1.5 * getattr(prior, name) for name in ("material_sd", "type_sd")}
        yield "prior", f"{BENDING_FACTOR} half as wide again", {(BENDING_FACTOR,): prior.model_dump() | wider}
    yield (
        "prior",
        "scatter in bending doubled",
        {("priors", BENDING_SCATTER): 2 * spec.priors.bending_scatter},
    )


def _doubled(production: Production) -> dict[str, Any]:
    """Every c.o.v., the materials' and families' own too, up to the most that a model file allows."""

    def twice(table: dict[str, Any]) -> dict[str, Any]:
        return table | {key: min(2 * v, MAX_COV) for key, v in table.items() if key.endswith("_cov") and v}

    whole = production.model_dump()
    parts = ("materials", "families")
    return twice(whole) | {part: {name: twice(own) for name, own in whole[part].items()} for part in parts}


def read_otherwise(tests: pd.DataFrame, study: str, reading: Reading) -> pd.DataFrame:
    tests, own = tests.copy(), tests["study"] == study
    for column, value in reading.every_row.items():
        tests.loc[own, column] = value
    for specimen, values in reading.specimens.items():
        for column, value in values.items():
            tests.loc[own & (tests["specimen"] == specimen), column] = value
    for group, mean in reading.group_loads_kn.items():
        rows = own & (tests["group"] == group)
        tests.loc[rows, "load_kn"] *= mean / tests.loc[rows, "load_kn"].mean()
    return tests


def outcome(predictors: Mapping[str, Predictor], code: Code, objective: Objective) -> dict[str, Any]:
    """By type. A type whose E is inferred is taken at what this posterior infers, as its table would be."""
    resistances, curves, gammas = calibrated(predictors, code, objective)
    clause_gammas: list[float | None] = [None] * len(predictors)
    if code.clause:
        clauses = proposed(
            ClauseFit(curves, resistances, predictors), targets_of(code, predictors), objective
        )
        clause_gammas = [
            row["calibrated_gamma_m"] if np.isfinite(row["gamma_m"]) else None for row in clauses
        ]
    return {
        name: {
            "slenderness": resistances.slenderness[place].tolist(),
            "stress": (resistances.characteristic_kn[place] / predictor.evidence.area_mm2).tolist(),
            "factor": float(1 / gammas[place]),
            "clause_gamma_m": clause_gammas[place],
            "eccentric_stress": _eccentric_stress(predictor, code),
        }
        for place, (name, predictor) in enumerate(predictors.items())
    }


def _eccentric_stress(predictor: Predictor, code: Code) -> list[float]:
    """Characteristic, at the greatest tested eccentricity. Axial results hardly feel the bending factor."""
    known = predictor.evidence
    if not known.tested_eccentricity:
        return []
    grid = on_three_slendernesses(code).situations.slenderness
    column = predictor.tested_column(grid, bending=Bending(known.tested_eccentricity[1]))
    load_kn = predictor.components_of(column).variable().ppf(CHARACTERISTIC_FRACTILE)
    return list(map(float, np.asarray(load_kn) / known.area_mm2))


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
            clause_gamma = after.get("clause_gamma_m") or np.nan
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
                    "clause_gamma_m": clause_gamma,
                    "clause_gamma_m_change": clause_gamma / (before.get("clause_gamma_m") or np.nan) - 1,
                }
            )
            if before.get("eccentric_stress") and after.get("eccentric_stress"):
                eccentric = np.divide(after["eccentric_stress"], before["eccentric_stress"])
                rows[-1]["eccentric_change"] = eccentric[np.argmax(np.abs(np.log(eccentric)))] - 1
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
        for result in ("characteristic", "factor", "design", "clause_gamma_m", "eccentric")
        if abs(row.get(f"{result}_change", 0)) > DRIVEN
    ]
