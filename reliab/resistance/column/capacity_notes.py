"""What qualifies a capacity: how its column lies beyond the tests, and the notes that go with it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from reliab.columns.column import Column
from reliab.design.codes.code_file import Code
from reliab.design.codes.design_rule import DesignRule
from reliab.design.codes.rule_notes import rule_notes
from reliab.resistance.column.duration_notes import duration_notes
from reliab.resistance.column.eccentric_limits import bending_notes, beyond_bending
from reliab.resistance.column.model.evidence import Evidence
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.model.tested_types import DECLARED
from reliab.text import joined


def extrapolations(predictor: Predictor, column: Column) -> list[str]:
    """How the first of these columns that lies beyond the tests does so."""
    return next(filter(None, extrapolations_of_each(predictor, column)), [])


def extrapolations_of_each(predictor: Predictor, column: Column) -> Iterator[list[str]]:
    """How each of these columns lies beyond the tests, in the order of a flat array."""
    known, spec, bending = predictor.evidence, predictor.spec, column.bending
    numbers, covariates = column.numbers(), covariates_of(predictor, column)
    of_load = (
        (bending.relative_eccentricity, bending.end_ratio, bending.section_modulus_mm3) if bending else ()
    )
    for values in np.broadcast(*numbers.values(), *covariates.values(), *of_load):
        one: dict[str, Any] = dict(zip((*numbers, *covariates), map(float, values), strict=False))
        own = {name: one.pop(name) for name in covariates}
        yield [
            *known.extrapolations(spec.evidence, **one, section_shape=column.section_shape),
            *(beyond_covariates(predictor, own) if own else ()),
            *beyond_bending(predictor, column, one["area_mm2"], *values[len(numbers) + len(own) :]),
        ]


def beyond_covariates(predictor: Predictor, values: Mapping[str, Any]) -> list[str]:
    """A phrase for each covariate that lies beyond the tests. One with no value is at its reference."""
    phrases = (
        predictor.evidence.beyond_covariate(name, values.get(name, covariate.reference), covariate.reference)
        for name, covariate in predictor.spec.table_covariates().items()
    )
    return list(filter(None, phrases))


def covariates_of(predictor: Predictor, column: Column) -> dict[str, Any]:
    """Each covariate of the model. One that the column does not give is at its reference value."""
    return {
        name: column.covariates.get(name, c.reference)
        for name, c in predictor.spec.table_covariates().items()
    }


def column_notes(predictor: Predictor, column: Column, beyond: Sequence[str]) -> list[str]:
    evidence = predictor.evidence
    notes = [f"Extrapolated in {'; '.join(beyond)}."] if beyond else []
    if evidence.indicative:
        stopped = f", of which {evidence.stopped_early} were stopped early" * bool(evidence.stopped_early)
        count = f"{evidence.columns}{stopped}"
        notes.append(f"Indicative only: too few tests of this type ({count}) to shape its curve.")
    if evidence.open_rigs:
        notes.append(open_rig_note(evidence.open_rigs))
    if not evidence.e_measured:
        notes.append("The modulus of the tested columns was not measured; the calibration inferred it.")
    if evidence.wall_log_sd and not column.is_tube:
        notes.append("D/t was not given, so it is taken to vary as it did in the tests.")
    for name, value in covariates_of(predictor, column).items():
        if name not in column.covariates:
            notes.append(f"{name} was not given, so it is taken at its reference value, {value:g}.")
    notes += [
        f"In the tests, {name} changed with the {' and the '.join(sizes)}. That is not counted as scatter, "
        "so give its value for this column's own size."
        for name, sizes in evidence.size_trends.items()
        if name not in predictor.product.measured
    ]
    if column.section_shape and not evidence.shapes and not beyond:
        notes.append("The tests do not state their section. It is taken to have been solid, like this one.")
    return [*notes, *bending_notes(predictor, column), *filter(None, [evidence.caution])]


def open_rig_note(studies: Sequence[str]) -> str:
    return (
        f"The tests of {joined(studies)} cannot tell the rig's restraint K from the bow of the columns. "
        "If the ends were flat or fixed, slender capacities are too high. State K as length_factor under "
        f"[model.rigs.{studies[0] if len(studies) == 1 else 'STUDY'}]: 1.0 for true pins, 0.5 for fixed ends."
    )


def range_note(code: Code) -> str:
    grid = code.situations.slenderness
    return f"The factor was chosen for slenderness {min(grid):g} to {max(grid):g}."


def design_notes(evidence: Evidence, code: Code, rule: DesignRule, load: str | None) -> list[str]:
    notes = rule_notes(code, rule, load)
    if not evidence.family_reason.startswith(DECLARED):
        notes.append(
            f"The type is taken to be of the family {evidence.family} ({evidence.family_reason}). "
            "[model.families] in the study file declares another."
        )
    return [*notes, *duration_notes([(evidence, rule)])]
