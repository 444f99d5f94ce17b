"""A run's table of capacities, which is for each type's mean tested section and material."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from reliab.columns.column import Column
from reliab.columns.curves import euler_load_kn
from reliab.design.codes.design_rule import DesignRule, Sustained
from reliab.resistance.column.batch import Batch
from reliab.resistance.column.batch_fractiles import Fractiles
from reliab.resistance.column.capacities import SHORT_TERM, k_mods_of, short_term_kn
from reliab.resistance.column.capacity_notes import extrapolations
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.printed_clause import Clause, clause_kn

_AS_TESTED_DRAWS = 2000  # the capacity in the test rig is only shown, so it takes fewer than a design value


def column_k_mod(
    predictor: Predictor, column: Column, sustained: Sustained, characteristic_kn: float
) -> float:
    """The share of one column's characteristic capacity that is left under sustained load."""
    batch = Batch.of([(predictor, column)])
    return float(k_mods_of(batch, Fractiles(), np.array([sustained]), np.array([characteristic_kn]))[0])


def capacity_rows(predictor: Predictor, slendernesses: Sequence[float]) -> list[dict[str, Any]]:
    """A type's table, for its mean tested section and material."""
    evidence, rig = predictor.evidence, predictor.evidence.main_rig
    rows = []
    for slenderness in np.unique(predictor.within_range(slendernesses)).tolist():
        column = predictor.tested_column(slenderness)
        as_tested = predictor.thinned(_AS_TESTED_DRAWS).components_of(column, rig).variable()
        (loads,) = short_term_kn(Batch.of([(predictor, column)]), Fractiles()).tolist()
        rows.append(
            {"column_type": evidence.column_type}
            | {name: float(getattr(column, name)) for name in ("slenderness", "area_mm2", "fc_mpa", "e_mpa")}
            | dict(zip(SHORT_TERM, loads, strict=True))
            | {"extrapolated": bool(extrapolations(predictor, column)), "indicative": evidence.indicative}
            | {"squash_kn": float(column.squash_kn)}
            | {"euler_kn": euler_load_kn(evidence.area_mm2, slenderness, evidence.e_mpa)}
            | {"median_as_tested_kn": float(as_tested.ppf(0.5)), "rig": rig}
            | {"e_measured": evidence.e_measured, "columns_tested": evidence.columns}
        )
    return rows


def with_design_values(
    capacities: pd.DataFrame, rules: Mapping[str, Sequence[DesignRule]], predictors: Mapping[str, Predictor]
) -> pd.DataFrame:
    """`design_kn` is by each type's first rule, and each rule has a column `design_kn_<code>` too.

    The same columns for the printed factors begin with `printed_`, and come last.
    """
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
    capacities: pd.DataFrame,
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
