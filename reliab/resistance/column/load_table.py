"""A designer's table: what a clause allows for each section and length."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from reliab.design.codes.code_file import Code
from reliab.design.codes.design_rule import DesignRule, Sustained
from reliab.errors import InputError
from reliab.resistance.column.capacity_notes import column_notes, design_notes, extrapolations
from reliab.resistance.column.design_column import asked_column, check_covered
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.printed_clause import Clause, clause_kn, product_values
from reliab.resistance.column.rules.clause_forms import FORMS
from reliab.resistance.column.rules.clause_interaction import interaction_wording
from reliab.resistance.column.rules.clause_text import (
    CHARACTERISTIC_VALUES,
    durations_of,
    formula_of,
    limits_of,
    marks_of,
)

MAX_CELLS = 5000  # far more than a page holds, so a larger table is a typing error


class Covered(NamedTuple):
    """A type that a clause covers."""

    predictor: Predictor
    clause: Clause
    rule: DesignRule


def load_table(
    name: str,
    types: Sequence[Covered],
    code: Code,
    sections: Sequence[str],
    lengths_mm: Sequence[float],
    length_factor: float | None,
    material: Mapping[str, Any],
    load: str | None,
    eccentric: Mapping[str, Any],
) -> pd.DataFrame:
    """For several types, a load is the least of theirs, and is extrapolated if it is so for all of them.

    `eccentric` has the keywords of `Column.of` for the load's place.
    """
    if not 0 < len(sections) * len(lengths_mm) <= MAX_CELLS:
        raise InputError(f"Give at least one section and one length, and at most {MAX_CELLS} pairs of them.")
    loads, rows, notes = _loads(types, load), [], []
    for section, length in itertools.product(sections, lengths_mm):
        size = {"section": section, "member_length_mm": length, "length_factor": length_factor, **eccentric}
        try:
            asked = [asked_column(own.predictor, None, material, wall_ratio=None, **size) for own in types]
            for own, (_, column) in zip(types, asked, strict=True):
                check_covered(own.predictor, column)
        except InputError as error:
            raise InputError(f"{section}, {length!s} mm long: {error}") from None
        values = [
            product_values(own.clause, declared) for own, (declared, _) in zip(types, asked, strict=True)
        ]
        area, slenderness = (float(asked[0][1].numbers()[key]) for key in ("area_mm2", "slenderness"))
        bending = asked[0][1].bending if asked[0][1].is_eccentric else None
        is_beyond = all(extrapolations(declared.predictor, column) for declared, column in asked)
        is_beyond |= (
            not types[0].clause["slenderness_min"] <= slenderness <= types[0].clause["slenderness_max"]
        )
        for kinds, factors in loads.items():
            by_type = zip(types, factors, values, strict=True)
            rows.append(
                {"section": section, "area_mm2": area, "length_mm": float(length), "slenderness": slenderness}
                | {"load": " or ".join(kinds)}
                | {
                    "clause_design_kn": min(
                        float(clause_kn(own.clause, area, slenderness, k, v.taken, bending))
                        for own, k, v in by_type
                    )
                }
                | {
                    "extrapolated": is_beyond
                    or not all(own.rule.is_calibrated_for(kind) for own in types for kind in kinds)
                }
            )
    taken = values[0].taken
    if length_factor is None:
        notes.append("The lengths are effective lengths.")
    else:
        notes.append(f"The lengths are between the supports, with the length factor K = {length_factor:g}.")
    if (ratio := min(v.from_means.fck_mpa / v.taken.fck_mpa for v in values)) < 1:
        notes.append(f"If the declared strength is that of small specimens, give {ratio:.2f} of it.")
    if material.get("fc_cov") is not None or material.get("e_cov") is not None:
        notes.append(
            "The stated scatter acts only on the characteristic values. The factor is that of the tested "
            "scatter."
        )
    notes += _notes(types, code, asked, load)
    clause, of_bending = types[0].clause, {}
    wording = formula_of(clause, types[0].rule)
    if bending:
        end_ratio = 1.0 if eccentric["end_ratio"] is None else float(eccentric["end_ratio"])
        of_bending = {"eccentricity_mm": float(bending.eccentricity_mm), "end_ratio": end_ratio}
        wording += " " + interaction_wording(
            min((own.clause for own in types), key=lambda c: c["bending_ratio"])
        )
        axis = eccentric["bending_axis"] or "weak"
        place = (
            f"The load's eccentricity is {bending.eccentricity_mm:g} mm, with an end ratio of {end_ratio:g}. "
            f"A section with two different axes bends about its {axis} one."
        )
        if bending.end_ratio != end_ratio:
            place += f" Over the effective length, psi is {bending.end_ratio:.3g}."
        notes.insert(0, place)
    return pd.DataFrame(rows).assign(
        indicative=any(own.predictor.evidence.indicative for own in types),
        name=name,
        code=code.name,
        fck_mpa=taken.fck_mpa,
        ek_mpa=taken.ek_mpa,
        form=clause["form"],
        **{key: clause[key] for key in FORMS[clause["form"]].shared},
        clause=wording,
        notes=" ".join(dict.fromkeys(notes)),
        **of_bending,
    )


def _loads(types: Sequence[Covered], load: str | None) -> dict[tuple[str, ...], tuple[Sustained, ...]]:
    """The kinds of load that have the same factors share a row. The longest come first."""
    alike: dict[tuple[Sustained, ...], list[str]] = {}
    for kind in [load] if load else types[0].rule.k_mod_by_kind:
        alike.setdefault(tuple(own.rule.sustained(kind) for own in types), []).append(kind)
    calibrated = types[0].rule.is_calibrated_for
    return {
        tuple(part): factors
        for factors, kinds in sorted(alike.items())
        for is_calibrated in (True, False)
        if (part := [kind for kind in kinds if calibrated(kind) == is_calibrated])
    }


def _notes(types: Sequence[Covered], code: Code, asked: Sequence[Any], load: str | None) -> Iterator[str]:
    yield CHARACTERISTIC_VALUES
    for own in types:
        yield durations_of(own.rule)
        yield from marks_of(own.clause, code)
    for own, (declared, column) in zip(types, asked, strict=True):
        known, limits = own.predictor.evidence, " ".join(limits_of(own.clause, own.predictor))
        yield f"{known.column_type} ({' or '.join(known.shapes) or 'solid'}): {limits}"
        if len(types) == 1:
            yield from column_notes(declared.predictor, column, ())
    for own, kind in itertools.product(types, [load] if load else types[0].rule.k_mod_by_kind):
        yield from design_notes(own.predictor.evidence, code, own.rule, kind)
