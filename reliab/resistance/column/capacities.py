"""Median, characteristic and design capacities."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from reliab.calibration.predictive import CHARACTERISTIC_FRACTILE
from reliab.columns.column import Column
from reliab.columns.curves import euler_load_kn
from reliab.design.codes.code_file import Code
from reliab.design.codes.design_rule import DesignRule, Sustained
from reliab.design.codes.rule_notes import rule_notes
from reliab.resistance.column.design_column import Declared
from reliab.resistance.column.duration_notes import duration_notes
from reliab.resistance.column.eccentric_limits import bending_notes, beyond_bending
from reliab.resistance.column.laws import check_bounds
from reliab.resistance.column.model.evidence import Evidence
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.model.tested_types import DECLARED
from reliab.resistance.column.printed_clause import (
    EXCESS_NOTE,
    FULL_SECTION_NOTE,
    NOTABLE_EXCESS,
    Clause,
    clause_kn,
    has_interaction,
    product_values,
)
from reliab.text import html_table, joined

if TYPE_CHECKING:
    import pandas as pd

_AS_TESTED_DRAWS = 2000  # the capacity in the test rig is only shown, so it takes fewer than a design value
AXIAL_CLAUSE_NOTE = (
    "The proposed clause is for axial load alone, as too few eccentric tests of this type support a check "
    "with bending. Use the design capacity of the curve."
)


@dataclass(frozen=True)
class Capacity:
    """The capacities of one column, with what qualifies them.

    Attributes
    ----------
    column_type, code : str
        Those of the run that were used.
    slenderness, area_mm2, fc_mpa, e_mpa : float
        The column as it was understood, in mm2 and MPa. The last two are means, also where fractiles
        were declared.
    fc_cov, e_cov : float or None
        The product's scatter between pieces, if it was declared.
    measured : bool
        Whether the values are those of this very column.
    effective_length_mm : float or None
        In mm, if a length was given.
    covariates : dict
        The values that were taken.
    median_kn, characteristic_kn : float
        The median and the 5 % fractile of the short-term capacity, in kN.
    characteristic_75_kn : float
        The value that this fractile exceeds with 75 % posterior probability.
    design_kn, resistance_factor : float
        The design capacity in kN, by the factor as calibrated.
    printed_design_kn, printed_resistance_factor : float
        The same by the factor as the report prints it, rounded to the safe side. A check by hand gives this
        one.
    k_mod : float
        The share of `characteristic_kn` that is left under the load.
    k_mod_strength, k_mod_modulus : float
        The shares that it leaves of the strength and of the modulus.
    extrapolated : bool
        Whether the column or the load lies beyond what was calibrated.
    indicative : bool
        Whether the type has too few tests to design with.
    notes : list of str
        The reasons for those two, and other reservations.
    clause_design_kn : float or None
        The design capacity in kN by the proposed clause as it is printed. None if the code has no clause,
        or if the load is eccentric and the clause has no check for that.
    clause_group, clause_gamma_m : str, float
        The group that the clause is for, and its factor.
    clause_fck_mpa, clause_ek_mpa : float or None
        The characteristic strength and modulus that it was given, in MPa.
    eccentricity_mm, end_ratio : float
        The load's eccentricity at the end where it is larger, in mm, and the other end's over it.
    relative_eccentricity : float
        e A / W, the bending stress at that end over the axial stress.
    section_modulus_mm3 : float or None
        The elastic W about the axis of bending, in mm3, if the load is eccentric.
    bending_axis : str
        "weak" or "strong", if the load is eccentric and the section has both.
    """

    column_type: str
    slenderness: float
    area_mm2: float
    fc_mpa: float
    e_mpa: float
    median_kn: float
    characteristic_kn: float
    characteristic_75_kn: float
    design_kn: float
    code: str
    resistance_factor: float
    k_mod: float
    extrapolated: bool
    indicative: bool
    notes: list[str]
    printed_design_kn: float = math.nan
    printed_resistance_factor: float = math.nan
    effective_length_mm: float | None = None
    covariates: dict[str, float] = field(default_factory=dict)
    k_mod_strength: float = math.nan
    k_mod_modulus: float = math.nan
    fc_cov: float | None = None
    e_cov: float | None = None
    measured: bool = False
    clause_design_kn: float | None = None
    clause_group: str = ""
    clause_gamma_m: float | None = None
    clause_fck_mpa: float | None = None
    clause_ek_mpa: float | None = None
    eccentricity_mm: float = 0.0
    end_ratio: float = 1.0
    relative_eccentricity: float = 0.0
    section_modulus_mm3: float | None = None
    bending_axis: str = ""

    def _repr_html_(self) -> str:
        loads = {
            "Design, by the clause": self.clause_design_kn,
            "Design, by the calibrated curve": self.design_kn,
            "The same, with its factor rounded": self.printed_design_kn,
            "Characteristic": self.characteristic_kn,
            "Median": self.median_kn,
        }
        return html_table(
            f"{self.column_type}, slenderness {self.slenderness:.4g}, {self.area_mm2:.0f} mm2, "
            + f"eccentricity {self.eccentricity_mm:g} mm, " * bool(self.eccentricity_mm)
            + f"under {self.code}",
            ["Capacity", "kN"],
            [(name, f"{kn:.1f}") for name, kn in loads.items() if kn is not None],
            self.notes,
        )


def extrapolations(predictor: Predictor, column: Column) -> list[str]:
    """How the first of these columns that lies beyond the tests does so."""
    known, spec = predictor.evidence, predictor.spec
    numbers, of_load = column.numbers() | _covariates(predictor, column), beyond_bending(predictor, column)
    for values in np.broadcast(*numbers.values()):
        one: dict[str, Any] = dict(zip(numbers, values, strict=True))
        covariates = {name: one.pop(name) for name in spec.table_covariates()}
        reasons = known.extrapolations(spec.evidence, **one, section_shape=column.section_shape)
        if reasons := [*reasons, *beyond_covariates(predictor, covariates)]:
            return [*reasons, *of_load]
    return of_load


def beyond_covariates(predictor: Predictor, values: Mapping[str, Any]) -> list[str]:
    """A phrase for each covariate that lies beyond the tests. One with no value is at its reference."""
    phrases = (
        predictor.evidence.beyond_covariate(name, values.get(name, covariate.reference), covariate.reference)
        for name, covariate in predictor.spec.table_covariates().items()
    )
    return list(filter(None, phrases))


def _covariates(predictor: Predictor, column: Column) -> dict[str, Any]:
    return {
        name: column.covariates.get(name, c.reference)
        for name, c in predictor.spec.table_covariates().items()
    }


def _fractiles(predictor: Predictor, column: Column) -> dict[str, Any]:
    components = predictor.components_of(column)
    median, characteristic = np.asarray(components.variable().ppf([0.5, CHARACTERISTIC_FRACTILE])).tolist()
    check_bounds(predictor, column, characteristic)
    return {
        "column_type": predictor.evidence.column_type,
        **{name: float(getattr(column, name)) for name in ("slenderness", "area_mm2", "fc_mpa", "e_mpa")},
        "median_kn": median,
        "characteristic_kn": characteristic,
        "characteristic_75_kn": float(components.credible_fractile()),
        "extrapolated": bool(extrapolations(predictor, column)),
        "indicative": predictor.evidence.indicative,
    }


def column_k_mod(
    predictor: Predictor, column: Column, sustained: Sustained, characteristic_kn: float
) -> float:
    """The share of one column's characteristic capacity that is left under sustained load."""
    if sustained.k_mod == sustained.k_e:
        return sustained.k_mod
    weakened = replace(
        column,
        fc_mpa=np.multiply(column.fc_mpa, sustained.k_mod),
        e_mpa=np.multiply(column.e_mpa, sustained.k_e),
    )
    return (
        float(predictor.components_of(weakened).variable().ppf(CHARACTERISTIC_FRACTILE)) / characteristic_kn
    )


def capacity(
    predictor: Predictor, code: Code, rule: DesignRule, column: Column, load: str | None
) -> Capacity:
    """`load` is the kind of the shortest load, if it is named."""
    kinds, values, product = [load] if load else [], _fractiles(predictor, column), predictor.product
    length, sustained = float(column.numbers()["length_mm"]), rule.sustained(*kinds)
    k_mod = column_k_mod(predictor, column, sustained, values["characteristic_kn"])
    lowest, highest = min(code.situations.slenderness), max(code.situations.slenderness)
    result = Capacity(
        **values,
        design_kn=rule.design_kn(values["characteristic_kn"], k_mod=k_mod),
        code=rule.code,
        resistance_factor=rule.resistance_factor,
        k_mod=k_mod,
        k_mod_strength=sustained.k_mod,
        k_mod_modulus=sustained.k_e,
        notes=[
            *column_notes(predictor, column, extrapolations(predictor, column)),
            *[range_note(code)] * (not lowest <= round(values["slenderness"], 6) <= highest),
            *design_notes(predictor.evidence, code, rule, load),
        ],
        printed_design_kn=rule.design_kn(values["characteristic_kn"], k_mod=k_mod, printed=True),
        printed_resistance_factor=rule.printed_resistance_factor,
        effective_length_mm=None if math.isnan(length) else length,
        covariates={name: float(value) for name, value in _covariates(predictor, column).items()},
        fc_cov=None if product.fc_cov is None else float(product.fc_cov),
        e_cov=None if product.e_cov is None else float(product.e_cov),
        measured=bool(product.measured),
    )
    if column.bending is not None and column.is_eccentric:
        known, bending = predictor.evidence, column.bending
        result = replace(
            result,
            eccentricity_mm=float(bending.eccentricity_mm),
            end_ratio=float(bending.end_ratio),
            relative_eccentricity=float(bending.relative_eccentricity),
            section_modulus_mm3=float(bending.section_modulus_mm3),
            bending_axis=bending.axis,
            indicative=known.indicative or (known.eccentric_columns > 0 and not known.supports_interaction),
        )
    return result if rule.is_calibrated_for(load) else replace(result, extrapolated=True)


def with_clause(result: Capacity, clause: Clause, declared: Declared, column: Column) -> Capacity:
    """The clause holds at the covariates' reference values. It loses what the curve loses at others."""
    if column.is_eccentric and not has_interaction(clause):
        return replace(result, notes=[*result.notes, AXIAL_CLAUSE_NOTE])
    predictor, values, notes = declared.predictor, product_values(clause, declared), []
    share = 1.0
    if _covariates(predictor, column) != _covariates(
        predictor, at_reference := replace(column, covariates={})
    ):
        usual_kn = float(predictor.components_of(at_reference).variable().ppf(CHARACTERISTIC_FRACTILE))
        share = min(1.0, result.characteristic_kn / usual_kn)
        notes.append(
            "The clause is for the reference values of the covariates. "
            + (f"For these it is multiplied by {share:.3f}." if share < 1 else "It takes no gain from these.")
        )
    sustained = Sustained(result.k_mod_strength, result.k_mod_modulus)
    design_kn, by_means_kn = (
        share * float(clause_kn(clause, result.area_mm2, result.slenderness, sustained, own, column.bending))
        for own in values
    )
    if "fck_mpa" in declared.fractiles:
        ratio = values.from_means.fck_mpa / values.taken.fck_mpa
        notes += [FULL_SECTION_NOTE.format(ratio=f"{ratio:.2f}", kn=f"{by_means_kn:.1f}")] * (ratio < 1)
    if column.is_eccentric and result.relative_eccentricity > clause["eccentricity_max"]:
        notes.append(f"The clause's check was calibrated up to e A / W = {clause['eccentricity_max']:.3g}.")
    notes += [EXCESS_NOTE] * (by_means_kn > NOTABLE_EXCESS * result.design_kn)
    return replace(
        result,
        clause_design_kn=design_kn,
        clause_group=clause.get("group", result.column_type),
        clause_gamma_m=clause["gamma_m"],
        clause_fck_mpa=values.taken.fck_mpa,
        clause_ek_mpa=values.taken.ek_mpa,
        notes=[*result.notes, *notes],
    )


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
    for name, value in _covariates(predictor, column).items():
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


def capacity_rows(predictor: Predictor, slendernesses: Sequence[float]) -> list[dict[str, Any]]:
    """A type's table, for its mean tested section and material."""
    evidence, rig = predictor.evidence, predictor.evidence.main_rig
    rows = []
    for slenderness in np.unique(predictor.within_range(slendernesses)).tolist():
        column = predictor.tested_column(slenderness)
        as_tested = predictor.thinned(_AS_TESTED_DRAWS).components_of(column, rig).variable()
        rows.append(
            _fractiles(predictor, column)
            | {"squash_kn": float(column.squash_kn)}
            | {"euler_kn": euler_load_kn(evidence.area_mm2, slenderness, evidence.e_mpa)}
            | {"median_as_tested_kn": float(as_tested.ppf(0.5)), "rig": rig}
            | {"e_measured": evidence.e_measured, "columns_tested": evidence.columns}
        )
    return rows


def with_design_values(
    capacities: "pd.DataFrame", rules: Mapping[str, Sequence[DesignRule]], predictors: Mapping[str, Predictor]
) -> "pd.DataFrame":
    """`design_kn` is by each type's first rule, and each rule has a column `design_kn_<code>` too.

    The same columns for the printed factors begin with `printed_`, and come last.
    """
    import pandas as pd

    design, printed = [], []
    for row in capacities.to_dict("records"):
        name, kn = row["column_type"], row["characteristic_kn"]
        predictor, first = predictors[name], rules[name][0]
        column = predictor.tested_column(row["slenderness"])
        k_mods = {
            s: column_k_mod(predictor, column, s, kn) for s in {rule.sustained() for rule in rules[name]}
        }
        calibrated, rounded = (
            {
                rule.code: rule.design_kn(kn, printed=is_printed, k_mod=k_mods[rule.sustained()])
                for rule in rules[name]
            }
            for is_printed in (False, True)
        )
        design.append(
            {"design_kn": calibrated[first.code], "code": first.code}
            | {"resistance_factor": first.resistance_factor, "k_mod": k_mods[first.sustained()]}
            | {f"design_kn_{code}": value for code, value in calibrated.items()}
        )
        printed.append(
            {"printed_design_kn": rounded[first.code]}
            | {f"printed_design_kn_{code}": value for code, value in rounded.items()}
        )
    before = capacities.loc[:, :"characteristic_75_kn"]
    after = capacities.loc[:, "extrapolated":"columns_tested"]
    return pd.concat([before, pd.DataFrame(design), after, pd.DataFrame(printed)], axis=1)


def clause_loads(
    capacities: "pd.DataFrame",
    clauses: Mapping[str, Mapping[str, Clause]],
    rules: Mapping[str, Sequence[DesignRule]],
) -> dict[str, list[float]]:
    """For a table of tested columns, `clause_design_kn_<code>`. `clauses` go by code and then by type."""
    rows = capacities.to_dict("records")
    return {
        f"clause_design_kn_{code}": [
            float(
                clause_kn(by_type[row["column_type"]], row["area_mm2"], row["slenderness"], rule.sustained())
            )
            for row in rows
            for rule in rules[row["column_type"]]
            if rule.code == code
        ]
        for code, by_type in clauses.items()
    }
