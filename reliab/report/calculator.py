"""The tables behind the report's calculator. Its script interpolates them, and evaluates the clause.

A capacity is the area times the strength times a function of the slenderness. Where the curve is written in
the relative slenderness, another strength or modulus acts as another slenderness, so one table serves all.
"""

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from reliab.calibration.predictive import CHARACTERISTIC_FRACTILE
from reliab.columns import geometry
from reliab.columns.bending import Bending
from reliab.columns.column import Column
from reliab.data.datasets import tested_section
from reliab.data.plausibility import MAX_STRENGTH_MPA, MODULUS_OVER_STRENGTH
from reliab.data.vocabulary import FRACTILES
from reliab.design.codes.code_file import Code
from reliab.design.reliability.resistances import log_fractile_at
from reliab.report.calculator_bending import bending_tables, why_only_axial
from reliab.resistance.column.capacity_notes import (
    beyond_covariates,
    column_notes,
    design_notes,
    range_note,
)
from reliab.resistance.column.codes import AtOtherTargets
from reliab.resistance.column.design_column import declared_product
from reliab.resistance.column.fractiles import log_fractiles_of
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.printed_clause import (
    AXIAL_CLAUSE_NOTE,
    EXCESS_NOTE,
    FULL_SECTION_NOTE,
    NOTABLE_EXCESS,
    Clause,
    has_interaction,
)
from reliab.resistance.column.rules.clause_forms import FORMS
from reliab.study.run import Run

_SLENDERNESS = np.geomspace(1, 1000, 97)
_WALL_RATIOS = (2, 2.7, 4, 6, 9, 14, 22, 36, 70, 200)
# These few give a table its shape. Its level comes from all draws: at the run's stored slendernesses or,
# for a given D/t, at these relative ones.
_DRAWS, _RELATIVE = 250, np.array([0.3, 0.9, 1.5, 3.0])
_FRACTILES = (0.5, CHARACTERISTIC_FRACTILE)
_SHAPES = (geometry.SOLID, geometry.ROUND, geometry.TUBE, geometry.BOX, geometry.FLANGED)
_SHORTHANDS = {"rectangle": "", "chamfered-square": "chamfered:", "box": "box:", "i": "i:"}


def calculator_tables(
    run: Run, others: Mapping[str, AtOtherTargets], executor: Executor
) -> dict[str, Any] | None:
    """None if the curve depends on both kinds of slenderness, so that no table of one would do."""
    inputs = run.study.model.stability_curve().inputs
    if not others or {"relative", "slenderness"} <= set(inputs):
        return None
    fractiles = run.table("resistance")
    types = list(executor.map(_of_type, map(run.predictor, run.evidence), repeat(fractiles)))
    if not (why_not := why_only_axial(run.study.model)):
        codes = run.study.codes
        rules = [{code.name: run.design_rule(name, code.name) for code in codes} for name in run.evidence]
        bent = executor.map(bending_tables, map(run.predictor, run.evidence), repeat(codes), rules)
        types = [of_type | {"bending": tables} for of_type, tables in zip(types, bent, strict=True)]
    return {
        "why_only_axial": why_not,
        "power": 0.5 if "relative" in inputs else 0.0,
        "material": {"most_mpa": MAX_STRENGTH_MPA, "modulus_over_strength": MODULUS_OVER_STRENGTH},
        "most_wall_ratio": geometry.MAX_WALL_RATIO,
        "clause_notes": {
            "notable_excess": NOTABLE_EXCESS,
            "excess": EXCESS_NOTE,
            "full_section": FULL_SECTION_NOTE,
            "axial": AXIAL_CLAUSE_NOTE,
        },
        "shapes": dict(zip(("solid", "round", "tube", "box", "flanged"), _SHAPES, strict=True)),
        "types": [
            of_type | {"codes": [_of_code(run, name, code, others[code.name]) for code in run.study.codes]}
            for name, of_type in zip(run.evidence, types, strict=True)
        ],
    }


def _of_type(predictor: Predictor, fractiles: pd.DataFrame) -> dict[str, Any]:
    known, rules = predictor.evidence, predictor.spec.evidence
    slenderness = np.unique(predictor.within_range(_SLENDERNESS))
    credited = known.credited_wall_ratio or known.tested_wall_ratio
    ratios = sorted({*_WALL_RATIOS, *credited}) if known.wall_log_sd else []
    tables = _log_shares(predictor, fractiles, slenderness, ratios)
    usual = predictor.tested_column(known.pinned_slenderness[0])
    examples = [replace(usual, section_shape=geometry.SOLID, wall_ratio=ratio) for ratio in (math.nan, 10)]
    declared = declared_product(predictor, dict.fromkeys(FRACTILES.values(), 1.0), ())
    return {
        "means_over_fractiles": [float(declared.means[name]) for name in FRACTILES],
        "notes_of_fractiles": declared.notes,
        "fc_mpa": known.fc_mpa,
        "e_mpa": known.e_mpa,
        "section": _example_section(predictor),
        "indicative": known.indicative,
        "is_empirical": predictor.spec.is_empirical(),
        "log_slenderness": np.log(slenderness).tolist(),
        "log_wall_ratios": np.log(ratios).tolist(),
        "log_shares": tables.round(4).tolist(),
        "limits": [limit._asdict() for limit in known.limits(rules)],
        "other_shapes": {shape: known.beyond_shape(shape) for shape in _SHAPES},
        "openness": known.openness_limit()._asdict(),
        "always_beyond": beyond_covariates(predictor, {}),
        "limits_of_load": [limit._asdict() for limit in known.bending_limits(rules)],
        "few_eccentric_tests": known.eccentric_columns > 0 and not known.supports_interaction,
        "bending_is_assumed": not (known.eccentric_columns and predictor.spec.bending_factor.free),
        # By the load, by whether the section is a tube, and then by whether the column is extrapolated.
        "notes": [
            [
                [column_notes(predictor, replace(column, bending=bending), beyond) for beyond in ([], ["{}"])]
                for column in examples
            ]
            for bending in _example_loads(predictor)
        ],
    }


def _example_loads(predictor: Predictor) -> list[Bending | None]:
    """Axial, then eccentric on a section whose axes are alike, and on one that has a weak axis."""
    if why_only_axial(predictor.spec):
        return [None]
    column: dict[str, Any] = {"length_mm": 1000, "fc_mpa": 50, "e_mpa": 10_000, "eccentricity_mm": 10}
    return [None, *(Column.of(section=section, **column).bending for section in ("90x90", "90x120"))]


def _log_shares(
    predictor: Predictor, fractiles: pd.DataFrame, slenderness: np.ndarray, ratios: list[float]
) -> np.ndarray:
    """ln(capacity / (A f_c)) by D/t, fractile and slenderness. The first D/t is none."""
    known, few = predictor.evidence, predictor.thinned(_DRAWS)

    def log_kn(source: Predictor, slenderness: np.ndarray, wall_ratio: float | None = None) -> np.ndarray:
        variable = source.components(slenderness, wall_ratio=wall_ratio).variable()
        return np.asarray(np.log(variable.ppf(np.array(_FRACTILES)[:, None])))

    def table(wall_ratio: float | None, knots: np.ndarray, exact: np.ndarray) -> np.ndarray:
        """From few draws, with their error at the `knots` taken out."""
        errors = exact - log_kn(few, knots, wall_ratio)
        correction = [np.interp(np.log(slenderness), np.log(knots), error) for error in errors]
        if len(slenderness) < len(_SLENDERNESS):
            return np.asarray(log_kn(few, slenderness, wall_ratio) + correction)
        # A spline through every other value is as good, for half the work.
        spline = CubicSpline(np.log(slenderness[::2]), log_kn(few, slenderness[::2], wall_ratio), axis=-1)
        return np.asarray(spline(np.log(slenderness)) + correction)

    knots, stored = log_fractiles_of(fractiles, known.column_type)
    tables = [table(None, knots, np.array([log_fractile_at(stored, p) for p in _FRACTILES]))]
    knots = np.unique(predictor.within_range(math.pi * math.sqrt(known.e_mpa / known.fc_mpa) * _RELATIVE))
    tables += [table(ratio, knots, log_kn(predictor, knots, ratio)) for ratio in ratios]
    return np.asarray(np.array(tables) - math.log(known.area_mm2 * known.fc_mpa / 1000))


def _example_section(predictor: Predictor) -> str:
    known = predictor.evidence
    section = tested_section(known.column_type, known.studies)
    if section.get("shape") in _SHORTHANDS and section.get("dimensions"):
        return _SHORTHANDS[section["shape"]] + "x".join(
            f"{size:g}" for size in section["dimensions"].values()
        )
    if known.wall_ratio:
        diameter = float(predictor.tested_column(1, wall_ratio=known.wall_ratio).diameter_mm)
        return f"tube:{diameter:.0f}x{diameter / known.wall_ratio:.1f}"
    return "{0:.0f}x{0:.0f}".format(math.sqrt(known.area_mm2))


def _of_code(run: Run, name: str, code: Code, others: AtOtherTargets) -> dict[str, Any]:
    rule, place = run.design_rule(name, code.name), list(run.evidence).index(name)
    at_targets = np.transpose([1 / others.gamma_m[:, place], 1 / others.printed_gamma_m[:, place]])
    return {
        "clause": _clause(run._clauses.get((name, code.name)), others, place),
        "factors": [rule.resistance_factor, rule.printed_resistance_factor],
        "factors_at_targets": [pair.tolist() if np.isfinite(pair).all() else None for pair in at_targets],
        "slenderness": [min(code.situations.slenderness), max(code.situations.slenderness)],
        "range_note": range_note(code),
        "outdated": run.outdated(name, code.name),
        "loads": [
            {
                "kind": load or "",
                **rule.sustained(*filter(None, [load]))._asdict(),
                "is_calibrated": rule.is_calibrated_for(load),
                "notes": design_notes(run.evidence[name], code, rule, load),
            }
            for load in (None, *rule.k_mod_by_kind)
        ],
    }


def _clause(row: Clause | None, others: AtOtherTargets, place: int) -> dict[str, Any] | None:
    if row is None:
        return None
    keys = ["gamma_m", *FORMS[row["form"]].coefficients, *FORMS[row["form"]].derived]
    at_targets = np.transpose([others.clause[key][:, place] for key in keys])
    of_check = ("bending_ratio", "eccentricity_max") if has_interaction(row) else ()
    return {key: row[key] for key in ("form", "fc_share", "e_share", *of_check)} | {
        "keys": keys,
        "figures": [row[key] for key in keys],
        "figures_at_targets": [
            figures.tolist() if np.isfinite(figures).all() else None for figures in at_targets
        ],
    }
