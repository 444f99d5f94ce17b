"""Median, characteristic and design capacities by the calibrated curve, for like columns of one type."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from reliab.columns.column import Column
from reliab.design.codes.code_file import Code
from reliab.design.codes.design_rule import DesignRule
from reliab.resistance.column.batch import Batch
from reliab.resistance.column.batch_fractiles import Fractiles
from reliab.resistance.column.capacity_notes import (
    column_notes,
    covariates_of,
    design_notes,
    extrapolations,
    range_note,
)
from reliab.resistance.column.laws import check_bounds
from reliab.resistance.column.model.predictive import Predictor
from reliab.text import html_table

SHORT_TERM = ("median_kn", "characteristic_kn", "characteristic_75_kn")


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


class Loaded(NamedTuple):
    """One column with its rule. `load` is the kind of the shortest load, if it is named."""

    predictor: Predictor
    column: Column
    rule: DesignRule
    load: str | None


def short_term_kn(batch: Batch, fractiles: Fractiles) -> np.ndarray:
    """A row for each column, with the capacities that `SHORT_TERM` names."""
    loads = fractiles.capacities_kn(batch)
    check_bounds(batch.predictor, batch.column, loads[:, 1])
    return loads


def k_mods_of(
    batch: Batch, fractiles: Fractiles, sustained: np.ndarray, characteristic_kn: np.ndarray
) -> np.ndarray:
    """The share of each characteristic capacity that is left. `sustained` has rows of k_mod and k_E."""
    k_mod, k_e = sustained.T
    shares = k_mod.astype(float)
    if (apart := k_mod != k_e).any():
        weakened = batch[apart].weakened(k_mod[apart], k_e[apart])
        shares[apart] = fractiles.characteristic_kn(weakened) / characteristic_kn[apart]
    return np.asarray(shares)


def capacities(members: Sequence[Loaded], batch: Batch, code: Code, fractiles: Fractiles) -> list[Capacity]:
    """`batch` has the columns of the `members`, whose rules differ only in their factors."""
    rule = members[0].rule
    under = {load: rule.sustained(*[load] if load else []) for load in {own.load: None for own in members}}
    sustained = np.array([under[own.load] for own in members])
    loads = short_term_kn(batch, fractiles)
    k_mods = k_mods_of(batch, fractiles, sustained, loads[:, 1])

    known, grid = batch.predictor.evidence, code.situations.slenderness
    notes_of_load, results = cache(partial(design_notes, known, code, rule)), []
    for own, short_term, k_mod in zip(members, loads.tolist(), k_mods.tolist(), strict=True):
        fields, beyond = _as_understood(own), extrapolations(own.predictor, own.column)
        characteristic_kn = short_term[1]
        result = Capacity(
            **fields,
            **dict(zip(SHORT_TERM, short_term, strict=True)),
            design_kn=own.rule.design_kn(characteristic_kn, k_mod=k_mod),
            printed_design_kn=own.rule.design_kn(characteristic_kn, k_mod=k_mod, printed=True),
            code=rule.code,
            resistance_factor=own.rule.resistance_factor,
            printed_resistance_factor=own.rule.printed_resistance_factor,
            k_mod=k_mod,
            k_mod_strength=under[own.load].k_mod,
            k_mod_modulus=under[own.load].k_e,
            extrapolated=bool(beyond) or not rule.is_calibrated_for(own.load),
            notes=[
                *column_notes(own.predictor, own.column, beyond),
                *([] if min(grid) <= round(fields["slenderness"], 6) <= max(grid) else [range_note(code)]),
                *notes_of_load(own.load),
            ],
        )
        results.append(result)
    return results


def _as_understood(member: Loaded) -> dict[str, Any]:
    """The fields of `Capacity` that describe the column."""
    predictor, column, _, _ = member
    known, product, bending = predictor.evidence, predictor.product, column.bending
    numbers = {name: float(value) for name, value in column.numbers().items()}
    fields = {
        "column_type": known.column_type,
        **{name: numbers[name] for name in ("slenderness", "area_mm2", "fc_mpa", "e_mpa")},
        "indicative": known.indicative,
        "effective_length_mm": None if math.isnan(numbers["length_mm"]) else numbers["length_mm"],
        "covariates": {name: float(value) for name, value in covariates_of(predictor, column).items()},
        "fc_cov": None if product.fc_cov is None else float(product.fc_cov),
        "e_cov": None if product.e_cov is None else float(product.e_cov),
        "measured": bool(product.measured),
    }
    if bending is None or not column.is_eccentric:
        return fields
    figures = ("eccentricity_mm", "end_ratio", "relative_eccentricity", "section_modulus_mm3")
    return fields | {
        **{name: float(getattr(bending, name)) for name in figures},
        "bending_axis": bending.axis,
        "indicative": known.indicative or (known.eccentric_columns > 0 and not known.supports_interaction),
    }
