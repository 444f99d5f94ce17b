"""The factor for a column under eccentric load. The run's is for axial load, which scatters less."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reliab.columns.bending import Bending
from reliab.columns.column import Column
from reliab.design.codes.code_file import Code
from reliab.design.codes.design_rule import DesignRule
from reliab.design.factors.factor_search import crossing, within_reach
from reliab.design.reliability.integration import Demands
from reliab.design.reliability.resistances import U, log_fractile_at
from reliab.probability.variables.lognormal_mixture import fractiles_at
from reliab.resistance.column.model.predictive import Predictor


class EccentricFactors:
    """For the codes of one run, whose loads are worked out once."""

    def __init__(self) -> None:
        self._demands: dict[str, Demands] = {}

    def rule_for(
        self, predictor: Predictor, code: Code, rule: DesignRule, column: Column
    ) -> tuple[DesignRule, list[str]]:
        """The type's `rule`, lowered as far as this one column needs, and a note if it is."""
        if not column.is_eccentric:
            return rule, []
        share = round(float(self.shares(predictor, code, rule, [column])[0]), 3)
        if share >= 1:
            return rule, []
        note = f"To keep its beta under this eccentricity, the run's factor is multiplied by {share:g}."
        # To round it again would let the load rise with the eccentricity, at each step.
        lowered, printed = share * rule.resistance_factor, share * rule.printed_resistance_factor
        return replace(rule, resistance_factor=lowered, printed_resistance_factor=printed), [note]

    def shares(
        self, predictor: Predictor, code: Code, rule: DesignRule, columns: Sequence[Column]
    ) -> np.ndarray:
        """Of the rule's factor, up to 1, for single columns that differ only in their bending.

        Each then has the mean beta of the same column under axial load, or the target if that is lower.
        """
        k_mod, k_e = rule.sustained()
        strength, modulus = np.multiply(columns[0].fc_mpa, k_mod), np.multiply(columns[0].e_mpa, k_e)
        weakened = replace(columns[0], fc_mpa=strength, e_mpa=modulus)
        logs = log_fractiles(predictor, weakened, [column.bending for column in columns])
        return self.shares_from(logs, predictor, code, rule)

    def shares_from(self, logs: np.ndarray, predictor: Predictor, code: Code, rule: DesignRule) -> np.ndarray:
        """The same from `log_fractiles` of the column under sustained load."""
        if code.name not in self._demands:
            self._demands[code.name] = Demands(code)
        demands = self._demands[code.name]
        curves = demands.curves(logs - log_fractile_at(logs)[:, None])

        usual = -math.log(rule.resistance_factor)
        target = code.target_beta(predictor.evidence.failure_modes)
        wanted = min(float(curves[0].at_gamma(usual) @ demands.weights), target)
        needed = crossing(lambda x: curves[1:].at_gamma(x) @ demands.weights - wanted, (len(logs) - 1,))
        within_reach(needed.max(), "this eccentric column")
        return np.asarray(np.exp(np.minimum(usual - needed, 0)))


def log_fractiles(predictor: Predictor, column: Column, bendings: Sequence[Bending | None]) -> np.ndarray:
    """A row for axial load, and then one for each bending."""
    each = (predictor.components_of(replace(column, bending=bending)) for bending in (None, *bendings))
    return np.array([fractiles_at(own.log_resistance(), U) for own in each])
