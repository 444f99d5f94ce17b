"""What the proposed clause allows for like columns of one type, beside their capacities by the curve."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from reliab.design.codes.design_rule import Sustained
from reliab.resistance.column.batch import Batch
from reliab.resistance.column.batch_fractiles import Fractiles
from reliab.resistance.column.capacities import Capacity
from reliab.resistance.column.capacity_notes import covariates_of
from reliab.resistance.column.design_column import Declared
from reliab.resistance.column.printed_clause import (
    AXIAL_CLAUSE_NOTE,
    EXCESS_NOTE,
    FULL_SECTION_NOTE,
    NOTABLE_EXCESS,
    Clause,
    clause_kn,
    has_interaction,
    material_figures,
    product_values,
)


def with_clause(
    results: Sequence[Capacity],
    clause: Clause,
    products: Sequence[Declared],
    batch: Batch,
    fractiles: Fractiles,
) -> list[Capacity]:
    """The clause holds at the covariates' reference values. It loses what the curve loses at others."""
    column = batch.column
    if column.is_eccentric and not has_interaction(clause):
        return [replace(result, notes=[*result.notes, AXIAL_CLAUSE_NOTE]) for result in results]
    shares = _covariate_shares(batch, np.array([result.characteristic_kn for result in results]), fractiles)
    values = [product_values(clause, declared) for declared in products]
    k_mod, k_e = np.transpose([(result.k_mod_strength, result.k_mod_modulus) for result in results])

    loads = []
    for of_each in zip(*values, strict=True):  # as the clause takes them, and then from the means
        rows = [material_figures(clause, own) for own in of_each]
        figures = {**clause, **{name: np.array([row[name] for row in rows]) for name in rows[0]}}
        kn = clause_kn(
            figures, column.area_mm2, column.slenderness, Sustained(k_mod, k_e), None, column.bending
        )
        loads.append((np.fmin(shares, 1) * kn).tolist())

    completed = []
    for result, declared, own, share, design_kn, by_means_kn in zip(
        results, products, values, shares.tolist(), *loads, strict=True
    ):
        notes = [*result.notes, *_of_covariates(share)]
        if "fck_mpa" in declared.fractiles and (ratio := own.from_means.fck_mpa / own.taken.fck_mpa) < 1:
            notes.append(FULL_SECTION_NOTE.format(ratio=f"{ratio:.2f}", kn=f"{by_means_kn:.1f}"))
        if result.relative_eccentricity and result.relative_eccentricity > clause["eccentricity_max"]:
            notes.append(
                f"The clause's check was calibrated up to e A / W = {clause['eccentricity_max']:.3g}."
            )
        notes += [EXCESS_NOTE] * (by_means_kn > NOTABLE_EXCESS * result.design_kn)
        fields: dict[str, Any] = {
            "clause_design_kn": design_kn,
            "clause_group": clause.get("group", result.column_type),
            "clause_gamma_m": clause["gamma_m"],
            "clause_fck_mpa": own.taken.fck_mpa,
            "clause_ek_mpa": own.taken.ek_mpa,
        }
        completed.append(replace(result, **fields, notes=notes))
    return completed


def _covariate_shares(batch: Batch, characteristic_kn: np.ndarray, fractiles: Fractiles) -> np.ndarray:
    """Each capacity over that at the reference values of the covariates. NaN where it is at those."""
    shares, usual = np.full(len(batch), np.nan), batch.changed(covariates={})
    differs = np.zeros(len(batch), bool)
    for name, values in batch.column.covariates.items():
        differs |= values != covariates_of(usual.predictor, usual.column)[name]
    if differs.any():
        usual = usual[differs]
        shares[differs] = characteristic_kn[differs] / fractiles.characteristic_kn(usual)
    return shares


def _of_covariates(share: float) -> list[str]:
    if share != share:
        return []
    effect = f"For these it is multiplied by {share:.3f}." if share < 1 else "It takes no gain from these."
    return [f"The clause is for the reference values of the covariates. {effect}"]
