"""The design load by a clause as it is printed. A clause is a row of a table of clauses."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from reliab.columns.bending import Bending
from reliab.design.codes.design_rule import Sustained
from reliab.errors import InputError
from reliab.resistance.column.design_column import Declared
from reliab.resistance.column.rules.clause_forms import FORMS
from reliab.resistance.column.rules.clause_interaction import (
    eccentric_stress,
    has_interaction as has_interaction,
)
from reliab.resistance.column.rules.material_values import MaterialValues

Clause = Mapping[str, Any]

# Over the calibrated curve's design load. So much costs about 0.5 in beta, which the audit calls inadequate.
NOTABLE_EXCESS = 1.15
EXCESS_NOTE = (
    "For this column the clause allows over 15 % more than the calibrated curve, and so misses its target. "
    "Use the design capacity of the curve."
)
AXIAL_CLAUSE_NOTE = (
    "The proposed clause is for axial load alone, as too few eccentric tests of this type support a check "
    "with bending. Use the design capacity of the curve."
)
FULL_SECTION_NOTE = (
    "The clause takes fck_mpa as the fractile of full sections. If it is that of small specimens, give "
    "{ratio} of it: the clause then allows {kn} kN. The other capacities take it as that of small specimens."
)


class ProductValues(NamedTuple):
    """A product's characteristic values: as the clause takes them, and as they follow from its means."""

    taken: MaterialValues
    from_means: MaterialValues


def product_values(clause: Clause, declared: Declared) -> ProductValues:
    """A product that scatters more than the tested one has lower fractiles than the clause's shares give."""
    shares = clause["fc_share"], clause["e_share"]
    if declared.predictor.product.covs():
        own = declared.scatter.material_values
        shares = min(shares[0], own.fc_share), min(shares[1], own.e_share)
    from_means = MaterialValues.from_means(
        *shares, *(float(declared.means[key]) for key in ("fc_mpa", "e_mpa"))
    )
    stated = {name: float(value) for name, value in declared.fractiles.items()}
    return ProductValues(from_means._replace(**stated), from_means)


def material_figures(clause: Clause, values: MaterialValues) -> dict[str, float]:
    """The figures of the clause that these values replace."""
    return {"ek_mpa": values.ek_mpa} | FORMS[clause["form"]].material(values)


def clause_kn(
    clause: Clause,
    area_mm2: Any,
    slenderness: Any,
    sustained: Sustained,
    values: MaterialValues | None = None,
    bending: Bending | None = None,
) -> Any:
    """For a product with these `values`; by default the tested one. The figures may be arrays."""
    form = FORMS[clause["form"]]
    figures = {**clause, **(material_figures(clause, values) if values else {})}
    if bending is not None and has_interaction(clause):
        return eccentric_stress(figures, np.asarray(slenderness), *sustained, bending) * area_mm2 / 1000
    if bending is not None and np.any(bending.relative_eccentricity):
        raise InputError(
            "This clause is for axial load alone. An interaction check needs eccentric tests of the type, "
            "in a study with eccentric = true under [model]."
        )
    return form.design_stress(np.asarray(slenderness), *sustained, figures) * area_mm2 / 1000
