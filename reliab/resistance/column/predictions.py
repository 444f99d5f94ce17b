"""The column types of one posterior, as the `Predictions` that design asks for."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self, cast

import numpy as np
import pandas as pd

from reliab.calibration.draws import Draws
from reliab.columns.column import Column
from reliab.design.codes.code_file import Code, Method, Objective
from reliab.design.codes.design_rule import DesignRule
from reliab.design.factors.factor_tables import CREDIBLE_DRAWS, ByDraw
from reliab.design.factors.grouping import Groups
from reliab.design.factors.resistance_factors import DesignCases
from reliab.design.factors.sampling_error import NEAR_A_STEP, OtherSeeds, standard_error
from reliab.resistance.column.codes import unused_names
from reliab.resistance.column.factors import targets_of, types_of
from reliab.resistance.column.fractiles import ColumnResistances
from reliab.resistance.column.laws import check_capacity_laws
from reliab.resistance.column.model.evidence import Evidence
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.printed_clause import Clause, clause_kn
from reliab.resistance.column.rules.clause_fit import ClauseFit
from reliab.resistance.column.rules.clauses import clause_tables, proposed
from reliab.resistance.column.rules.eccentric_cases import EccentricCases
from reliab.resistance.column.rules.existing_rules import existing_rules
from reliab.resistance.column.rules.factor_steps import factor_steps
from reliab.resistance.column.rules.interaction_audit import interaction_tables
from reliab.resistance.column.rules.rule_audit import Known, audit_summary, audit_table
from reliab.resistance.column.rules.rule_factors import rule_factor_table
from reliab.resistance.column.sustained import curves_under, demands_on, fractile_table
from reliab.resistance.column.tested_capacities import (
    capacity_rows,
    clause_loads,
    column_k_mod,
    with_design_values,
)
from reliab.resistance.protocol import Rows, Tables
from reliab.tasks import LocalExecutor


@dataclass(frozen=True)
class ColumnPredictions:
    """`slenderness` gives the rows of the table of capacities and of the audit."""

    predictors: Mapping[str, Predictor]
    slenderness: Sequence[float] = ()

    @property
    def evidence(self) -> dict[str, Evidence]:
        return {name: predictor.evidence for name, predictor in self.predictors.items()}

    def with_draws(self, draws: Draws) -> Self:
        return replace(
            self, predictors={name: replace(p, draws=draws) for name, p in self.predictors.items()}
        )

    def check_laws(self) -> None:
        for predictor in self.predictors.values():
            check_capacity_laws(predictor)

    def rule(self, name: str, code: Code, resistance_factor: float = 1.0) -> DesignRule:
        return DesignRule.for_type(code, self.predictors[name], resistance_factor)

    def code_warnings(self, codes: Sequence[Code]) -> list[str]:
        return list(unused_names(codes, self.predictors))

    def fractiles(
        self, codes: Sequence[Code], stored: pd.DataFrame | None = None, executor: LocalExecutor | None = None
    ) -> pd.DataFrame:
        grid = {*self.slenderness, *(value for code in codes for value in code.situations.slenderness)}
        return fractile_table(self.predictors, grid, codes, stored, executor)

    def design_cases(self, code: Code, fractiles: pd.DataFrame, method: Method) -> DesignCases:
        resistances, curves = curves_under(code, self.predictors, fractiles, method)
        return DesignCases(resistances, curves, targets_of(code, self.predictors), types_of(self.predictors))

    def by_draw(self, cases: DesignCases) -> ByDraw:
        moments = [
            predictor.thinned(CREDIBLE_DRAWS).components(slenderness).by_draw()
            for predictor, slenderness in zip(self.predictors.values(), cases.resistances.cases, strict=True)
        ]
        return ByDraw(*np.transpose(moments, (1, 3, 0, 2)))

    def completed(
        self, tables: Tables, cases: DesignCases, fractiles: pd.DataFrame, objective: Objective
    ) -> Tables:
        predictors, curves, targets = self.predictors, cases.curves, dict(cases.targets)
        code, resistances = curves.demands.code, cast(ColumnResistances, cases.resistances)
        evidence, seeds = self.evidence.values(), self._other_seeds(cases)
        errors = tables["factors"]["gamma_m"] * _relative_errors(seeds, cases.groups(objective))
        factors = tables["factors"].assign(
            indicative=[known.indicative for known in evidence],
            columns_tested=[known.columns for known in evidence],
            studies=[" ".join(known.studies) for known in evidence],
            tested_slenderness_min=[known.tested_slenderness[0] for known in evidence],
            tested_slenderness_max=[known.tested_slenderness[1] for known in evidence],
            k_e=[rule.k_e for rule in curves.demands.rules],
            method=objective.method,
            family=[known.family for known in evidence],
            group=cases.groups(objective).names,
            gamma_m_error=errors,
            near_rounding_step=[
                code.printing.is_near_a_step(gamma, NEAR_A_STEP * error)
                for gamma, error in zip(tables["factors"]["gamma_m"], errors, strict=True)
            ],
        )
        tables = tables | {"factors": factors}
        eccentric = {
            name: EccentricCases(predictor, fractiles, code, objective.method)
            for name, predictor in predictors.items()
            if predictor.spec.eccentric and not predictor.why_not_eccentric
        }
        if code.clause:
            fit = ClauseFit(curves, resistances, predictors)
            tables |= clause_tables(fit, targets, objective, seeds, eccentric)
            tables["factor_steps"] = factor_steps(
                fit, fractiles, targets, objective, tables["clauses"], tables["type_clauses"]
            )
        # The audit tells the beta that a column really has, so it never takes FORM's.
        demands = curves.demands if objective.method == "integration" else demands_on(code, predictors)
        if rules := list(existing_rules(demands)):
            tables["rule_factors"] = rule_factor_table(
                rules, curves, resistances, predictors, targets, objective, self.slenderness
            )
            known = Known.of(fractiles, predictors)
            audit = audit_table(rules, demands, fractiles, known, predictors, self.slenderness, targets)
            tables |= {"audit": audit, "audit_summary": audit_summary(audit)} if len(audit) else {}
            tables |= interaction_tables(rules, eccentric.values(), targets, objective, self.slenderness)
        return tables

    def _other_seeds(self, cases: DesignCases) -> OtherSeeds:
        """Worked out at the first, middle and last slenderness, and along straight lines between them."""
        grid = cases.resistances.cases
        order = np.argsort(grid[0])
        knots = np.unique([0, len(order) // 2, len(order) - 1])
        of_types = zip(self.predictors.values(), grid[:, order[knots]], strict=True)
        mean, std = np.swapaxes([p.components(slenderness).by_draw() for p, slenderness in of_types], 0, 1)
        seeds = OtherSeeds.of(mean, std, cases.curves.demands, np.array(list(cases.targets.values())))
        between = np.array([np.interp(np.argsort(order), knots, unit) for unit in np.eye(len(knots))])
        return OtherSeeds(*(changes @ between for changes in seeds))

    def capacity_jobs(self) -> list[Callable[[], Rows]]:
        return [partial(_capacities, predictor, self.slenderness) for predictor in self.predictors.values()]

    def with_design_values(
        self, capacities: pd.DataFrame, tables: Tables, codes: Sequence[Code]
    ) -> pd.DataFrame:
        factor: Any = tables["factors"].set_index(["column_type", "code"])["resistance_factor"].to_dict()
        rules = {name: [self.rule(name, c, factor[name, c.name]) for c in codes] for name in self.predictors}
        clauses: dict[str, dict[str, Any]] = {}
        for row in tables["clauses"].to_dict("records") if "clauses" in tables else ():
            clauses.setdefault(row["code"], {})[row["column_type"]] = row
        loads = clause_loads(capacities, clauses, rules)
        first = {"clause_design_kn": loads[f"clause_design_kn_{codes[0].name}"]} if codes[0].clause else {}
        return with_design_values(capacities, rules, self.predictors).assign(**first, **loads)

    def sweep_rows(self, cases: DesignCases, rows: Rows, objective: Objective) -> Rows:
        """With the capacity of the tested section at the middle slenderness."""
        resistances, completed = cases.resistances, []
        middle, clauses = resistances.cases.shape[1] // 2, None
        if cases.curves.demands.code.clause and np.isfinite([row["gamma_m"] for row in rows]).all():
            fit = ClauseFit(cases.curves, cast(ColumnResistances, resistances), self.predictors)
            clauses = proposed(fit, cases.targets, objective)
        for place, (row, predictor) in enumerate(zip(rows, self.predictors.values(), strict=True)):
            slenderness, characteristic_kn = (
                resistances.cases[place, middle],
                resistances.nominal[place, middle],
            )
            rule, column = cases.curves.demands.rules[place], predictor.tested_column(slenderness)
            k_mod = column_k_mod(predictor, column, rule.sustained(), characteristic_kn)
            completed.append(
                {
                    **row,
                    "slenderness": slenderness,
                    **{key: getattr(predictor.evidence, key) for key in ("area_mm2", "fc_mpa", "e_mpa")},
                    "characteristic_kn": characteristic_kn,
                    "design_kn": rule.design_kn(characteristic_kn, k_mod=k_mod) / row["gamma_m"],
                    "indicative": predictor.evidence.indicative,
                    **_of_clause(clauses[place] if clauses else None, column, rule),
                }
            )
        return completed


def _capacities(predictor: Predictor, slendernesses: Sequence[float]) -> Rows:
    check_capacity_laws(predictor)
    return capacity_rows(predictor, slendernesses)


def _of_clause(clause: Clause | None, column: Column, rule: DesignRule) -> dict[str, float]:
    names = ("clause_gamma_m", "clause_calibrated_gamma_m", "clause_design_kn")
    if clause is None:
        return dict.fromkeys(names, np.nan)
    design_kn = float(clause_kn(clause, column.area_mm2, column.slenderness, rule.sustained()))
    return dict(zip(names, (clause["gamma_m"], clause["calibrated_gamma_m"], design_kn), strict=True))


def _relative_errors(seeds: OtherSeeds, groups: Groups) -> np.ndarray:
    """Of the factor on R_k, which is that fractile over the design value."""
    by_type = (seeds.at_characteristic - seeds.at_design).mean(axis=-1)
    return np.array([standard_error(by_type[:, list(places)].mean(axis=-1)) for places in groups.deciding])
