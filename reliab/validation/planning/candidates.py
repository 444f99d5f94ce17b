"""Series of tests that could be run next: the built-in ones, and those of a user's table."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from reliab.columns.bending import MAX_RELATIVE_ECCENTRICITY, Bending, derive_bending
from reliab.columns.column import Column
from reliab.columns.end_conditions import PINNED, holds_the_moment, name_of_ends, name_of_factor
from reliab.columns.geometry import LENGTH_FACTORS, Geometry, Stated, check_units, derive, wall_ratio
from reliab.data.planned_series import MODULUS, NEW_BATCH, REPLICATES, PlannedSeries
from reliab.data.vocabulary import OF_BENDING
from reliab.errors import InputError
from reliab.resistance.column.design_column import check_covered
from reliab.resistance.column.model.layout import Layout
from reliab.resistance.column.model.model_file import ModelSpec
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.model.rigs import rig_ends, rigs_of
from reliab.text import joined, refuse, suggestion

SPECIMENS = 6  # in each built-in series
_OF_A_BATCH = {"column_type", "study", "batch"}


class NewRig(NamedTuple):
    """Its length factor is `rarest` + `span` Beta(`shape`, 1)."""

    rarest: float
    span: float
    shape: float


@dataclass(frozen=True)
class Candidate:
    """`like` is the place of a test of its type, and for more of a batch of a test of that batch.

    `column` is None for a measurement of E. `rig` is a new one, or the place of one in the layout.
    """

    name: str
    column_type: str
    action: str
    like: int
    column: Column | None = None
    specimens: int = SPECIMENS
    rig: int | NewRig = 0
    cost: float = math.nan
    notes: Sequence[str] = field(default_factory=list)

    @property
    def slenderness(self) -> float:
        return math.nan if self.column is None else float(np.asarray(self.column.slenderness))

    @property
    def bending(self) -> Bending:
        return (self.column and self.column.bending) or Bending(0.0)


def built_in(
    layout: Layout,
    predictors: Mapping[str, Predictor],
    slenderness: Sequence[float],
    relative_eccentricity: float = 0.0,
) -> Iterator[Candidate]:
    """For each type: more of its main study's first batch, a new batch, and a modulus that is missing.

    For an eccentric design, each series of columns comes at that eccentricity too.
    """
    tests = layout.tests
    for name, predictor in predictors.items():
        rows = tests[(tests["column_type"] == name) & (tests["study"] == predictor.evidence.studies[0])]
        like, batch = int(rows.index[0]), layout.batches.iloc[rows["in_batch"].iloc[0]]
        usual_rig = int(rows["in_rig"].mode().iloc[0])
        unknown_rig = new_rig(predictor.spec)
        for ratio in sorted({0.0, relative_eccentricity}):
            for value in np.unique(predictor.within_range(slenderness)).tolist():
                column = predictor.tested_column(value, bending=Bending(ratio) if ratio else None)
                where = f"at slenderness {value:g}" + f" and e A / W {ratio:g}" * bool(ratio)
                of_batch = replace(column, fc_mpa=batch["fc_mpa"], e_mpa=batch["e_mpa"])
                yield Candidate(
                    f"{name}, {REPLICATES} {where}", name, REPLICATES, like, of_batch, rig=usual_rig
                )
                yield Candidate(
                    f"{name}, {NEW_BATCH} {where}", name, NEW_BATCH, like, column, rig=unknown_rig
                )
        if batch["e_basis"] != "measured":
            yield Candidate(f"{name}, {MODULUS}", name, MODULUS, like)


def from_table(
    series: Sequence[PlannedSeries], layout: Layout, predictors: Mapping[str, Predictor]
) -> list[Candidate]:
    candidates, problems = [], []
    for one in series:
        try:
            candidates.append(_candidate(one, layout, _predictor(one.stated, predictors)))
        except InputError as error:
            problems.append(f"{one.origin}: {error}")
    refuse(problems)
    return candidates


def _predictor(stated: Mapping[str, Any], predictors: Mapping[str, Predictor]) -> Predictor:
    if "column_type" not in stated and len(predictors) > 1:
        raise InputError(f"give its column_type: one of {joined(list(predictors))}.")
    if (name := stated.get("column_type", next(iter(predictors)))) not in predictors:
        raise InputError(
            f"this run has no column type '{name}', and a type with no tests has no design capacity to "
            f"raise. {suggestion(name, predictors)}"
        )
    return predictors[name]


def _candidate(series: PlannedSeries, layout: Layout, predictor: Predictor) -> Candidate:
    stated, known, action = series.stated, predictor.evidence, series.action
    _refuse_unused(stated, action)
    tests = layout.tests[layout.tests["column_type"] == known.column_type]
    material = {name: stated.get(name, getattr(known, name)) for name in ("fc_mpa", "e_mpa")}
    if action != NEW_BATCH:
        tests = _of_one_batch(tests, stated, layout)
        material = {name: layout.batches[name].iloc[tests["in_batch"].iloc[0]] for name in material}
    candidate = Candidate(
        series.name,
        known.column_type,
        action,
        int(tests.index[0]),
        specimens=series.specimens,
        cost=series.cost,
    )
    if action == MODULUS:
        return candidate
    column = _column(stated, predictor, material)
    study = stated.get("study") if action == NEW_BATCH else tests["study"].iloc[0]
    rig, notes = _rig(study, stated, layout, predictor.spec)
    if column.bending and column.bending.assumed:
        notes.append(f"It is {column.bending.assumed}.")
    if column.is_eccentric and not known.eccentric_columns:
        notes.append("Its gain rests on the assumed prior of the bending factor.")
    if column.is_eccentric and not predictor.spec.eccentric:
        notes.append("Its results count only if the study has eccentric = true under [model].")
    return replace(candidate, column=column, rig=rig, notes=notes)


def _refuse_unused(stated: Mapping[str, Any], action: str) -> None:
    unused, reason = {
        MODULUS: (stated.keys() - _OF_A_BATCH, "tests no column"),
        REPLICATES: (stated.keys() & {"fc_mpa", "e_mpa"}, "has the material of its batch"),
        NEW_BATCH: (stated.keys() & {"batch"}, "is of no existing batch"),
    }[action]
    if unused:
        raise InputError(f"'{action}' {reason}. Leave {joined(sorted(unused))} empty, or change the action.")


def _of_study(tests: pd.DataFrame, study: str, advice: str = "") -> pd.DataFrame:
    if (rows := tests[tests["study"] == study]).empty:
        nearest = suggestion(study, tests["study"].unique())
        raise InputError(f"there are no such tests of the study '{study}'. {nearest}{advice}")
    return rows


def _of_one_batch(tests: pd.DataFrame, stated: Mapping[str, Any], layout: Layout) -> pd.DataFrame:
    """A batch goes by its label in the table of tests, or by its name in batches.csv."""
    tests = _of_study(tests, stated["study"]) if "study" in stated else tests
    names = pd.Series(layout.batches.index[tests["in_batch"]], tests.index)
    if batch := stated.get("batch"):
        tests = tests[(names == batch) | (tests["batch"] == batch)]
    if tests["in_batch"].nunique() != 1:
        fault = f"it has no batch '{batch}'" if tests.empty else "it may be of several batches"
        choices = joined([f"'{name}'" for name in names.unique()])
        raise InputError(f"{fault}. Under the heading batch, write one of {choices}.")
    return tests


def _rig(
    study: str | None, stated: Mapping[str, Any], layout: Layout, spec: ModelSpec
) -> tuple[int | NewRig, list[str]]:
    """The rig that the series stands in, and what was assumed of it."""
    advice = " For a new laboratory, leave study empty."
    tests = layout.tests[:0] if study is None else _of_study(layout.tests, study, advice)
    if (factor := stated.get("rig_length_factor")) is not None:
        if not LENGTH_FACTORS[0] <= factor <= LENGTH_FACTORS[1]:
            raise InputError("rig_length_factor should be from {:g} to {:g}.".format(*LENGTH_FACTORS))
        return NewRig(factor, 0.0, 1.0), []
    kinds = tests.reindex(columns=["supports"])["supports"].astype("string").fillna("").replace("", PINNED)
    wanted = _supports(stated)
    own = tests[kinds == wanted] if wanted else tests
    if own["in_rig"].nunique() > 1:
        raise InputError(
            f"{study} has several rigs. Under supports, write one of {joined(list(kinds.unique()))}."
        )
    if len(own):
        return int(own["in_rig"].iloc[0]), []
    rig = new_rig(spec, study, [*kinds, wanted or PINNED])
    note = "It is taken to stand in a new rig whose restraint is not known. rig_length_factor would state it."
    return rig, [note] * bool(rig.span)


def _supports(stated: Mapping[str, Any]) -> str:
    """Their name, as a run's tests have it. Empty if nothing is said of them."""
    words, factor = stated.get("supports", ""), stated.get("length_factor")
    name = name_of_ends(words) or ("" if factor is None else name_of_factor(factor))
    if words and not name:
        raise InputError(
            f"the supports '{words[:60]}' are not understood. Write pinned or fixed, or give length_factor."
        )
    return name


def new_rig(spec: ModelSpec, study: str | None = None, supports: Sequence[str] = (PINNED,)) -> NewRig:
    """With the prior that a calibration would give it. It is the last of its study's `supports`."""
    rigs = rigs_of(pd.DataFrame({"study": study or "", "supports": supports}), spec)[1]
    return NewRig(*(float(values[-1]) for values in rig_ends(rigs)))


def _column(stated: Mapping[str, Any], predictor: Predictor, material: Mapping[str, float]) -> Column:
    """Its size follows as a test's does. With no section, it has the mean area of its type."""
    names = {"length_mm": "member_length_mm", "supports": "ends"}
    keys = ["section", "area_mm2", "slenderness", "length_mm", "length_factor", "supports"]
    # A stated slenderness is the effective one, so beside it the supports only name the rig.
    keys = keys if "length_mm" in stated else keys[:-1]
    size = Stated(**{names.get(key, key): stated[key] for key in keys if key in stated})
    try:
        geometry = derive(size, for_design=False)
    except InputError as error:
        raise InputError(str(error).replace("member_length", "length")) from None
    if math.isnan(geometry.slenderness) or ("length_mm" in stated and not size.section):
        raise InputError("give either its slenderness, or its section and length_mm.")
    if size.section:
        check_units(size, size.member_length_mm)
    bending = _bending(stated, size, geometry)
    if bending and bending.relative_eccentricity:
        if predictor.why_not_eccentric:
            raise InputError(f"it is eccentric, but {predictor.why_not_eccentric}.")
        if holds_the_moment(stated.get("supports", ""), size.length_factor):
            raise InputError(
                "restrained ends take the moment of an eccentric load, so a run would set these tests aside. "
                "Plan them between pins."
            )
    column = Column(
        slenderness=geometry.slenderness,
        area_mm2=predictor.evidence.area_mm2 if math.isnan(geometry.area_mm2) else geometry.area_mm2,
        fc_mpa=material["fc_mpa"],
        e_mpa=material["e_mpa"],
        length_mm=geometry.length_mm,
        wall_ratio=wall_ratio(geometry.outer_diameter_mm, geometry.inner_diameter_mm),
        section_shape=geometry.section_shape or (predictor.evidence.shapes or [""])[0],
        covariates={name: stated[name] for name in predictor.spec.table_covariates() if name in stated},
        bending=bending,
    )
    check_covered(predictor, column)
    return column


def _bending(stated: Mapping[str, Any], size: Stated, geometry: Geometry) -> Bending | None:
    load = {name: stated[name] for name in (*OF_BENDING, "bending_axis") if name in stated}
    if (ratio := stated.get("relative_eccentricity")) is not None:
        if others := sorted(load.keys() - {"end_ratio"}):
            raise InputError(f"relative_eccentricity needs no {joined(others)}. Give one or the other.")
        check_relative_eccentricity(ratio)
        return Bending(ratio, load.get("end_ratio", 1.0))
    if not load:
        return None
    if "eccentricity_mm" not in load:
        raise InputError(f"it has {joined(list(load))} but no eccentricity_mm. Give that too, or 0.")
    if load["eccentricity_mm"] and math.isnan(geometry.area_mm2):
        raise InputError(
            "eccentricity_mm needs the section, or area_mm2 and section_modulus_mm3. Or give "
            "relative_eccentricity, which is e A / W."
        )
    return derive_bending(size, geometry, **load, for_design=False)


def check_relative_eccentricity(ratio: float) -> None:
    if not 0 <= ratio <= MAX_RELATIVE_ECCENTRICITY:
        raise InputError(
            f"relative_eccentricity is {ratio:g}. Give e A / W, from 0 to {MAX_RELATIVE_ECCENTRICITY:g}."
        )
