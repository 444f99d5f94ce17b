"""A member's posterior, as the `Predictions` that design asks for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from reliab.calibration.draws import Draws
from reliab.design.codes.code_file import Code, Method, Objective
from reliab.design.codes.design_rule import DesignRule
from reliab.design.factors.factor_tables import ByDraw
from reliab.design.factors.grouping import MemberType
from reliab.design.factors.resistance_factors import DesignCases, best_log_gammas
from reliab.design.reliability.integration import Demands
from reliab.design.reliability.resistances import Resistances, U, log_fractile_at
from reliab.resistance.formula.by_draw import by_draw
from reliab.resistance.formula.design_cases import DESIGN_FRACTILE
from reliab.resistance.formula.duration import as_applied, unused_duration
from reliab.resistance.formula.evidence import MemberEvidence
from reliab.resistance.formula.predictive import MemberPredictor
from reliab.resistance.protocol import Rows, Tables
from reliab.tasks import LocalExecutor

MEMBER, CASE = "member", "case"  # headings
_ALL, _WITHOUT_OUTLIERS = "all", "without outliers"
_FRACTILES = [f"u{u:+.3f}" for u in U]


@dataclass(frozen=True)
class MemberPredictions:
    """`without_outliers` is the posterior of the other tests, if there are outliers and it was sampled."""

    predictor: MemberPredictor
    without_outliers: Draws | None = None

    @property
    def evidence(self) -> dict[str, MemberEvidence]:
        return {self.predictor.evidence.name: self.predictor.evidence}

    def with_draws(self, draws: Draws) -> Self:
        return type(self)(replace(self.predictor, draws=draws))

    def check_laws(self) -> None:
        """A formula obeys none that can be known beforehand."""

    def rule(self, name: str, code: Code, resistance_factor: float = 1.0) -> DesignRule:
        spec, scale = self.predictor.spec, self.predictor.evidence.scale
        code = as_applied(code, spec)
        if spec.depends_on_modulus:
            rule = DesignRule.for_type(code, self.predictor, resistance_factor / scale)
        else:
            rule = DesignRule.for_names(code, self.predictor.evidence.names, resistance_factor / scale)
            rule = replace(rule, k_e=rule.k_mod, k_e_by_kind=rule.k_mod_by_kind)
        printed = rule.printed_resistance_factor * scale
        return replace(rule, resistance_factor=resistance_factor, printed_resistance_factor=printed)

    def code_warnings(self, codes: Sequence[Code]) -> list[str]:
        return [message for code in codes for message in unused_duration(code, self.predictor.spec)]

    def fractiles(
        self, codes: Sequence[Code], stored: pd.DataFrame | None = None, executor: LocalExecutor | None = None
    ) -> pd.DataFrame:
        """The column `u-1.625` has the fractile at Phi(-1.625), in the unit of the results."""
        if stored is not None:
            return stored
        known, tables = self.predictor.evidence, []
        for tests, draws in ((_ALL, self.predictor.draws), (_WITHOUT_OUTLIERS, self.without_outliers)):
            if draws is not None:
                logs = (
                    self.predictor if tests == _ALL else replace(self.predictor, draws=draws)
                ).of_design_cases
                keys = pd.DataFrame({MEMBER: known.name, CASE: 1 + np.arange(len(logs)), "tests": tests})
                tables.append(pd.concat([keys, pd.DataFrame(np.exp(logs), columns=_FRACTILES)], axis=1))
        return pd.concat(tables, ignore_index=True)

    def design_cases(
        self, code: Code, fractiles: pd.DataFrame, method: Method, tests: str = _ALL
    ) -> DesignCases:
        """Their nominal values include the evidence's `scale`, to keep gamma_m within the search's range."""
        known = self.predictor.evidence
        nominal = known.scale * self.predictor.nominal(self._means())[None]
        logs = np.log(
            fractiles.loc[fractiles["tests"] == tests, _FRACTILES].to_numpy(float) / nominal[..., None]
        )
        numbers = 1 + np.arange(nominal.size)[None]
        demands = Demands(as_applied(code, self.predictor.spec), [self.rule(known.name, code)], method)
        k_mods = np.broadcast_to(demands.sustained[0, :, 0], (*nominal.shape, len(demands.kinds)))
        return DesignCases(
            Resistances([known.name], numbers, nominal, logs, (MEMBER, CASE)),
            demands.sustained_curves(logs[..., None, :] + np.log(k_mods)[..., None], k_mods),
            {known.name: self.predictor.spec.target_beta(code, known.failure_modes)},
            [MemberType(known.name)],
        )

    def least_share(self, fractiles: pd.DataFrame) -> float:
        """Over the design cases, the lowest design fractile over the nominal value."""
        logs = np.log(fractiles.loc[fractiles["tests"] == _ALL, _FRACTILES].to_numpy(float))
        return float(
            np.min(np.exp(log_fractile_at(logs, DESIGN_FRACTILE)) / self.predictor.nominal(self._means()))
        )

    def _means(self) -> dict[str, np.ndarray]:
        cases = self.predictor.evidence.design_cases
        return {name: np.array([case[name] for case in cases]) for name in self.predictor.spec.input_names}

    def by_draw(self, cases: DesignCases) -> ByDraw:
        return self._by_draw

    @cached_property
    def _by_draw(self) -> ByDraw:
        """The same under every code."""
        return by_draw(self.predictor)

    def completed(
        self, tables: Tables, cases: DesignCases, fractiles: pd.DataFrame, objective: Objective
    ) -> Tables:
        known, code = self.predictor.evidence, cases.curves.demands.code
        brittle_beta = code.chosen_target().brittle_beta or np.nan
        is_open = self.predictor.spec.brittle is None and brittle_beta > cases.targets[known.name]
        factors = tables["factors"].drop(columns=["timber_beta", "resistance_factor_as_timber"])
        factors = factors.assign(gamma_m_without_outliers=np.nan, gamma_m_if_brittle=np.nan)
        if (fractiles["tests"] == _WITHOUT_OUTLIERS).any():
            others = self.design_cases(code, fractiles, objective.method, _WITHOUT_OUTLIERS)
            factors["gamma_m_without_outliers"] = others.gammas(objective)
        if is_open:
            log_gamma = best_log_gammas(
                cases.curves, np.array([brittle_beta]), cases.groups(objective), objective
            )
            factors["gamma_m_if_brittle"] = np.exp(log_gamma)
        factors = factors.assign(
            indicative=known.indicative,
            tests=known.tests,
            laboratories=len(known.laboratories),
            method=objective.method,
            family=known.family or "",
        )
        return {name: self._in_own_units(table) for name, table in (tables | {"factors": factors}).items()}

    def _in_own_units(self, table: pd.DataFrame) -> pd.DataFrame:
        scale = self.predictor.evidence.scale
        multiplied = {name: table[name] * scale for name in map(str, table) if "resistance_factor" in name}
        divided = {n: table[n] / scale for n in map(str, table) if "gamma_m" in n or n == "gamma_resistance"}
        return table.assign(**multiplied, **divided)

    def capacity_jobs(self) -> list[Callable[[], Rows]]:
        return [self._capacities]

    def _capacities(self) -> Rows:
        predictor, known = self.predictor, self.predictor.evidence
        logs = predictor.of_design_cases
        return [
            {
                MEMBER: known.name,
                CASE: number,
                **{f"mean_{name}": value for name, value in member.items()},
                "nominal": float(predictor.nominal(member)),
                "median": float(np.exp(log_fractile_at(row, 0.5))),
                "characteristic": float(np.exp(log_fractile_at(row))),
                "extrapolated": bool(known.extrapolations(member)),
            }
            for number, (member, row) in enumerate(zip(known.design_cases, logs, strict=True), 1)
        ]

    def with_design_values(
        self, capacities: pd.DataFrame, tables: Tables, codes: Sequence[Code]
    ) -> pd.DataFrame:
        """`design` is by the first code, and each code has a column `design_<code>` too."""
        by_code = tables["factors"].set_index("code")
        nominal, design = capacities["nominal"], {}
        for code in codes:
            design[f"design_{code.name}"] = (
                by_code["k_mod"][code.name] * nominal / by_code["gamma_m"][code.name]
            )
        first = {"design": design[f"design_{codes[0].name}"], "code": codes[0].name}
        return capacities.loc[:, :"extrapolated"].assign(**first, **design)

    def sweep_rows(self, cases: DesignCases, rows: Rows, objective: Objective) -> Rows:
        """`design_over_median` tells how much of the resistance a formula lets a designer use."""
        known, draws, (row,) = self.predictor.evidence, self.predictor.draws, rows
        log_median = log_fractile_at(cases.resistances.log_fractiles, 0.5).mean()
        added = {
            "design_over_median": cases.curves.demands.rules[0].k_mod / row["gamma_m"] / np.exp(log_median),
            "tests": known.tests,
            "laboratories": len(known.laboratories),
            "bias": float(np.median(draws("bias"))) if "bias" in draws.values else 1.0,
            **{name: float(np.median(draws(name))) for name in ("between_sd", "within_sd")},
            "inputs_sd": float(np.mean(self.predictor.variation.log_sd(self._means(), known.coefficients))),
            "coefficients": ", ".join(f"{name} = {value:g}" for name, value in known.coefficients.items()),
            "indicative": known.indicative,
        }
        in_units = {
            "resistance_factor": row["resistance_factor"] * known.scale,
            "gamma_m": row["gamma_m"] / known.scale,
        }
        return [row | in_units | added]
