"""The rules that a code file names, as they stand: what each allows a column to carry."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from reliab.calibration.expression import names_in, value_of
from reliab.calibration.predictive import CHARACTERISTIC_FRACTILE
from reliab.columns.catalogue import FORMULAS, Column, Formula
from reliab.columns.checks import within
from reliab.columns.codes.iso22156_2021 import bow_factor
from reliab.columns.curves import relative_slenderness
from reliab.data.families import CULM
from reliab.design.codes.code_file import Code
from reliab.design.codes.design_rule import DesignRule, Sustained
from reliab.design.codes.rule_file import ASSUMED_BENDING_RATIO, AuditRule, OwnFormula, RuleFormat
from reliab.design.codes.situations import k_d_by_situation
from reliab.design.factors.resistance_factors import timber_design
from reliab.design.reliability.integration import Demands
from reliab.errors import InputError
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.rules.interaction_rules import CHECKS, eccentric_load_kn
from reliab.resistance.column.rules.material_values import MaterialValues
from reliab.text import suggestion

# A column on which a committee's formula is tried before any work is done.
_trial_column = partial(Column, area_mm2=10_000, fc_mpa=50, e_mpa=10_000, wall_ratio=10)
_MOST_STABILITY = 5.0  # beyond this, a formula gives a stress or a load


@dataclass(frozen=True)
class ExistingRule:
    """`gamma_m` is the factor that it prints. `loads` are what it checks, by kinds of load and situation.

    `other_readings` are the same rule as other sources have it. `eccentricity` is the e A / W of the load.
    """

    name: str
    formula: Formula
    spec: AuditRule
    gamma_m: float
    strength_factor: float
    modulus_factor: float
    sustained: list[Sustained]
    loads: np.ndarray
    other_readings: tuple["ExistingRule", ...] = ()
    eccentricity: float = 0.0

    def applies(self, predictor: Predictor, slenderness: np.ndarray) -> np.ndarray:
        is_meant = self.spec.is_for(predictor.evidence.names)
        return is_meant & self.formula.applies(self._column(predictor, slenderness, predictor.evidence.e_mpa))

    def columns_needed(
        self, predictor: Predictor, slenderness: np.ndarray, fractile: float | None = None
    ) -> np.ndarray:
        """How many tested columns it needs, by slenderness and situation, for a permanent load of 1 kN.

        `fractile` is that of the strength and modulus that it is fed with; by default the rule's own.
        """
        values_at = partial(MaterialValues.of, predictor, full_size=self.spec.full_size_strength)
        fck_mpa = values_at(fractile=fractile or CHARACTERISTIC_FRACTILE).fck_mpa
        ek_mpa = values_at(fractile=fractile or self.spec.modulus_fractile).ek_mpa
        k_mod, k_e = np.transpose(self.sustained)[..., None]
        strength = fck_mpa * self.strength_factor * k_mod
        modulus = ek_mpa * self.modulus_factor * k_e * bow_factor(self.spec.bow)
        # Scaling the result also serves regressions that give a load whatever the strength.
        scale = strength / predictor.evidence.fc_mpa
        column = self._column(predictor, slenderness, modulus / scale)
        load_kn = self.formula.load_kn(column)
        if self.eccentricity:
            load_kn = eccentric_load_kn(
                self.formula.name, column, load_kn, self.eccentricity, self.spec.bending_ratio
            )
        design_kn = scale * load_kn
        return np.asarray(np.max(self.loads[:, None, :] / design_kn[:, :, None], axis=0))

    def _column(self, predictor: Predictor, slenderness: np.ndarray, e_mpa: float | np.ndarray) -> Column:
        effective = self.spec.length_factor * slenderness
        column = predictor.tested_column(effective, e_mpa=e_mpa, wall_ratio=predictor.evidence.wall_ratio)
        # The catalogue knows a culm that states no wall by this name alone.
        return replace(column, column_type=CULM) if predictor.evidence.family == CULM else column


def existing_rules(demands: Demands) -> Iterator[ExistingRule]:
    for name, formula, spec in named_rules(demands.code):
        if spec.duration is None or spec.duration.covers(demands.code.duration.chosen_class()):
            others = tuple(_as_read(demands, name, formula, other) for other in spec.other_readings())
            yield replace(_as_read(demands, name, formula, spec), other_readings=others)


def _as_read(demands: Demands, name: str, formula: Formula, spec: AuditRule) -> ExistingRule:
    code, durations = demands.code, DesignRule.of(demands.code)
    if spec.duration is not None:
        durations = durations.with_material(code, spec.duration.in_class(code.duration.chosen_class()), name)
    creeps = spec.creep_on_modulus
    if creeps is None:
        creeps = spec.duration is not None and not spec.k_mod_on_modulus
    sustained = [
        Sustained(k_mod, (k_mod if spec.k_mod_on_modulus else 1.0) * (k_e if creeps else 1.0))
        for k_mod, k_e in (durations.sustained(*kinds) for kinds in demands.kinds)
    ]
    usual = spec.redundancy_factor / (spec.gamma_m or timber_design(demands, spec.k_d)[0])
    strength, modulus = spec.strength_factor or usual, spec.modulus_factor or usual
    loads = demands.checks if spec.factored_loads else demands.unfactored
    gamma_m, loads = (
        spec.gamma_m or spec.redundancy_factor / strength,
        loads / k_d_by_situation(demands.code, demands.situations, spec.k_d),
    )
    return ExistingRule(name, formula, spec, gamma_m, strength, modulus, sustained, loads)


def check_rules(code: Code, slendernesses: list[float]) -> None:
    """Refuse a formula that is unknown, named twice, or no share of the squash load."""
    names = [name for name, _, _ in named_rules(code)]
    if repeated := [name for name in code.formulas if names.count(name) > 1 or name in FORMULAS]:
        raise InputError(
            f"The code {code.name} has a formula '{repeated[0]}', but that name is taken. Choose another."
        )
    ratios = {(name, spec.bending_ratio) for name, _, spec in named_rules(code)}
    if unlike := [name for name in names if sum(name == other for other, _ in ratios) > 1]:
        raise InputError(
            f"The code {code.name} audits '{unlike[0]}' with two values of bending_ratio. Give each rule a "
            "name."
        )
    for name, own in code.formulas.items():
        formula = _own_formula(name, own)
        column = _trial_column(slenderness=own.length_factor * np.array(slendernesses))
        if not (applies := formula.applies(column)).any():
            raise InputError(
                f"The formula '{name}' holds at none of the study's slendernesses. Widen its range."
            )
        formula.predict(_trial_column(slenderness=np.asarray(column.slenderness)[applies]))


def named_rules(code: Code) -> Iterator[tuple[str, Formula, AuditRule]]:
    for spec in code.audit:
        for name in spec.formulas:
            if name not in FORMULAS:
                raise InputError(
                    f"The code {code.name} audits no known formula '{name}'. {suggestion(name, FORMULAS)} "
                    "A formula of your own goes under [formulas.NAME]."
                )
            if spec.bending_ratio != ASSUMED_BENDING_RATIO and name not in CHECKS:
                raise InputError(
                    f"The code {code.name} gives '{name}' a bending_ratio, but reliab has no interaction "
                    f"rule for it. Drop the key. These formulas have one: {', '.join(CHECKS)}."
                )
            yield spec.name or name, FORMULAS[name], spec
    for name, own in code.formulas.items():
        spec = AuditRule(formulas=[name], **own.model_dump(include=set(RuleFormat.model_fields)))
        yield name, _own_formula(name, own), spec


def _own_formula(name: str, own: OwnFormula) -> Formula:
    low, high = own.slenderness or (0, np.inf)
    needs_tube = "wall_ratio" in names_in(own.formula)
    return Formula(
        name=name,
        equation=f"k = {own.formula}",
        source=own.source,
        status="unconfirmed",
        needs_modulus=True,
        scope=f"slenderness {low:g} to {high:g}",
        covers=lambda c: within(c.slenderness, (low, high)) & (c.is_tube | (not needs_tube)),
        predict=partial(_own_load_kn, name, own.formula),
    )


def _own_load_kn(name: str, formula: str, column: Column) -> np.ndarray:
    inputs = {
        "slenderness": column.slenderness,
        "relative": relative_slenderness(column.slenderness, column.fc_mpa, column.e_mpa),
        "modulus_ratio": np.divide(column.e_mpa, column.fc_mpa),
        "wall_ratio": column.wall_ratio,
    }
    share, slenderness, _ = np.broadcast_arrays(value_of(formula, inputs), column.slenderness, column.e_mpa)
    if (wrong := ~((share > 0) & (share <= _MOST_STABILITY))).any():
        raise InputError(
            f"The formula '{name}' gives {share[wrong][0]:.3g} at slenderness {slenderness[wrong][0]:g}. It "
            "should give the capacity over the squash load, above 0 and about 1 at most. If it holds in a "
            "range, state that: slenderness = [LOWEST, HIGHEST]."
        )
    return np.asarray(share * column.squash_kn)
