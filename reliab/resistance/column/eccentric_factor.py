"""The factor for a column under eccentric load. The run's is for axial load, which scatters less."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from reliab.calibration.condensed import LOWER_TAIL
from reliab.columns.bending import Bending
from reliab.columns.column import Column
from reliab.design.codes.code_file import Code
from reliab.design.codes.design_rule import DesignRule
from reliab.design.factors.factor_search import crossing, within_reach
from reliab.design.reliability.integration import BetaCurves, Demands
from reliab.design.reliability.resistances import U, log_fractile_at
from reliab.probability.variables.lognormal_mixture import fractiles_at
from reliab.resistance.column.batch import Batch
from reliab.resistance.column.batch_fractiles import Fractiles
from reliab.resistance.column.interpolation import interpolated
from reliab.resistance.column.model.predictive import Predictor

_CURVES_AT_ONCE = 64  # their tables take about 0.2 MB each
# Among many columns, beta is a smooth function of the fractiles at these normal scores.
_TELLING = np.searchsorted(U, [-5, -4, -3.25, -2.5, -0.75, 0, 1])
_FIRST_COLUMNS = 40  # enough for a first spline in so many coordinates
_BETA_TOLERANCE, _LOG_FACTOR_TOLERANCE = 8e-4, 2e-4  # both are a fifth of the share's last digit


class EccentricFactors:
    """For the codes of one run, whose loads are worked out once."""

    def __init__(self) -> None:
        self._demands: dict[str, Demands] = {}

    def rules_for(
        self, batch: Batch, code: Code, rules: Sequence[DesignRule], fractiles: Fractiles
    ) -> list[tuple[DesignRule, list[str]]]:
        """Each column's rule, lowered as far as that column needs, and a note if it is.

        The `rules` differ only in their factors.
        """
        if not batch.column.is_eccentric:
            return [(rule, []) for rule in rules]
        eccentric = batch.weakened(*rules[0].sustained())
        axial, bent = (
            _over_characteristic(fractiles.log_tables(own, LOWER_TAIL))
            for own in (eccentric.changed(bending=None), eccentric)
        )
        usual = -np.log([rule.resistance_factor for rule in rules])
        first = len(batch) if fractiles.is_exact else _FIRST_COLUMNS
        betas = interpolated(
            lambda at: self._mean_betas(code, axial[at], usual[at]),
            np.column_stack([axial[:, _TELLING], usual]),
            _BETA_TOLERANCE,
            first,
        )
        wanted = np.minimum(betas, code.target_beta(batch.predictor.evidence.failure_modes))
        needed = interpolated(
            lambda at: self._log_gammas(code, bent[at], wanted[at]),
            np.column_stack([bent[:, _TELLING], wanted * _LOG_FACTOR_TOLERANCE / _BETA_TOLERANCE]),
            _LOG_FACTOR_TOLERANCE,
            first,
        )
        return list(map(_lowered, rules, np.exp(usual - needed).tolist()))

    def shares(
        self, predictor: Predictor, code: Code, rule: DesignRule, columns: Sequence[Column]
    ) -> np.ndarray:
        """Of the rule's factor, up to 1, for single columns that differ only in their bending.

        Each then has the mean beta of the same column under axial load, or the target if that is lower.
        """
        weakened = Batch(predictor, columns[0]).weakened(*rule.sustained()).column
        logs = log_fractiles(predictor, weakened, [column.bending for column in columns])
        return self.shares_from(logs, predictor, code, rule)

    def shares_from(self, logs: np.ndarray, predictor: Predictor, code: Code, rule: DesignRule) -> np.ndarray:
        """The same from `log_fractiles` of the column under sustained load."""
        logs, usual = _over_characteristic(logs), -math.log(rule.resistance_factor)
        (beta,) = self._mean_betas(code, logs[:1], np.array([usual]))
        wanted = np.full(len(logs) - 1, min(beta, code.target_beta(predictor.evidence.failure_modes)))
        return np.asarray(np.exp(np.minimum(usual - self._log_gammas(code, logs[1:], wanted), 0)))

    def _mean_betas(self, code: Code, logs: np.ndarray, log_gammas: np.ndarray) -> np.ndarray:
        parts = (_excess(self._curves(code, logs[part]), 0.0, log_gammas[part]) for part in _parts(len(logs)))
        return np.concatenate(list(parts))

    def _log_gammas(self, code: Code, logs: np.ndarray, betas: np.ndarray) -> np.ndarray:
        """At which these resistances have these mean betas."""
        needed = np.empty(len(logs))
        for part in _parts(len(logs)):
            excess = partial(_excess, self._curves(code, logs[part]), betas[part])
            needed[part] = crossing(excess, needed[part].shape)
        within_reach(needed.max(), "this eccentric column")
        return needed

    def _curves(self, code: Code, logs: np.ndarray) -> BetaCurves:
        if code.name not in self._demands:
            self._demands[code.name] = Demands(code)
        return self._demands[code.name].curves(logs)


def _parts(count: int) -> list[slice]:
    return [slice(start, start + _CURVES_AT_ONCE) for start in range(0, count, _CURVES_AT_ONCE)]


def _excess(curves: BetaCurves, wanted: np.ndarray | float, log_gamma: np.ndarray) -> np.ndarray:
    return np.asarray(curves.at_gamma(log_gamma) @ curves.demands.weights - wanted)


def _over_characteristic(logs: np.ndarray) -> np.ndarray:
    return np.asarray(logs - log_fractile_at(logs)[:, None])


def _lowered(rule: DesignRule, share: float) -> tuple[DesignRule, list[str]]:
    if (share := round(share, 3)) >= 1:
        return rule, []
    note = f"To keep its beta under this eccentricity, the run's factor is multiplied by {share:g}."
    # To round it again would let the load rise with the eccentricity, at each step.
    lowered, printed = share * rule.resistance_factor, share * rule.printed_resistance_factor
    return replace(rule, resistance_factor=lowered, printed_resistance_factor=printed), [note]


def log_fractiles(predictor: Predictor, column: Column, bendings: Sequence[Bending | None]) -> np.ndarray:
    """A row for axial load, and then one for each bending."""
    each = (predictor.components_of(replace(column, bending=bending)) for bending in (None, *bendings))
    return np.array([fractiles_at(own.log_resistance(), U) for own in each])
