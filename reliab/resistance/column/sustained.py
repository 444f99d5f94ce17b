"""The resistance of each type under sustained load, which takes from strength and modulus apart.

A curve in the relative slenderness makes that exact and simple: with k_mod on its strength and k_E on its
modulus, a column carries k_mod times the short-term load of one that is sqrt(k_mod / k_E) times as slender.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from reliab.design.codes.code_file import Code, Method
from reliab.design.codes.design_rule import DesignRule
from reliab.design.reliability.integration import BetaCurves, Demands
from reliab.resistance.column.fractiles import ColumnResistances, fractile_rows, log_fractiles_of
from reliab.resistance.column.model.predictive import Predictor
from reliab.tasks import LocalExecutor, gather

# A table is interpolated if it has so many slendernesses, with no wider gap.
_FEWEST_KNOTS, _WIDEST_GAP = 6, 10.001


def _slendernesses_to_table(
    predictors: Mapping[str, Predictor], grid: Iterable[float], codes: Sequence[Code]
) -> dict[str, list[float]]:
    """For each type, the grid and what sustained load makes of it."""
    grid, needed = sorted(set(grid)), {}
    for name, predictor in predictors.items():
        rules = [DesignRule.for_type(code, predictor) for code in codes]
        stretches = {
            rule.sustained(*kinds).stretch
            for code, rule in zip(codes, rules, strict=True)
            for kinds in [(), *([a, b] for a in code.kinds() for b in code.kinds())]
        }
        own = np.unique(predictor.within_range(grid))
        stretched = np.outer(own, sorted(stretches)).ravel()
        if len(own) >= _FEWEST_KNOTS and np.diff(own).max() <= _WIDEST_GAP:
            # One more at each end that is passed, the same for most codes.
            ends = [min(stretched.min(), 0.75 * own[0]), max(stretched.max(), 1.2 * own[-1])]
            stretched = np.array(ends)[[stretched.min() < own[0], stretched.max() > own[-1]]]
        beyond = [value for value in stretched.round(2) if not np.isclose(own, value, atol=0.01).any()]
        needed[name] = sorted(map(float, {*own, *beyond}))
    return needed


def fractile_table(
    predictors: Mapping[str, Predictor],
    grid: Iterable[float],
    codes: Sequence[Code] = (),
    stored: pd.DataFrame | None = None,
    executor: LocalExecutor | None = None,
    roughly: bool = False,
) -> pd.DataFrame:
    """A row per type and slenderness, with those that the codes' sustained loads need.

    The rows of a `stored` table are kept, and not computed again.
    """
    by_type = [
        (predictors[name], name, needed, [] if stored is None else [stored[stored["column_type"] == name]])
        for name, needed in _slendernesses_to_table(predictors, grid, codes).items()
    ]
    executor = executor or LocalExecutor()
    started = [executor.submit(_completed_rows, *each, roughly) for each in by_type]
    return pd.concat(gather(started), ignore_index=True)


def _completed_rows(
    predictor: Predictor, name: str, needed: list[float], rows: list[pd.DataFrame], roughly: bool
) -> pd.DataFrame:
    if missing := sorted({*needed}.difference(*(known["slenderness"] for known in rows))):
        rows = [*rows, fractile_rows(predictor, name, missing, roughly)]
    return pd.concat(rows).sort_values("slenderness")


def demands_on(code: Code, predictors: Mapping[str, Predictor], method: Method = "integration") -> Demands:
    return Demands(code, [DesignRule.for_type(code, predictor) for predictor in predictors.values()], method)


def sustained_curves(demands: Demands, table: pd.DataFrame, resistances: ColumnResistances) -> BetaCurves:
    """A batch of types by slendernesses, from the `table` that `resistances` came from."""
    by_type = []
    for place, (name, rule) in enumerate(zip(resistances.names, demands.rules, strict=True)):
        knots, logs = log_fractiles_of(table, name)
        log_characteristic = np.log(resistances.characteristic_kn[place, :, None])
        by_kinds = []
        for sustained in (rule.sustained(*kinds) for kinds in demands.kinds):
            short_term = resistances.log_fractiles[place]
            if sustained.stretch != 1 and len(knots) > 1:
                stretched = resistances.slenderness[place] * sustained.stretch
                short_term = CubicSpline(knots, logs)(stretched) - log_characteristic
            by_kinds.append(short_term + np.log(sustained.k_mod))
        by_type.append(np.stack(by_kinds, axis=1))
    return demands.sustained_curves(np.array(by_type))


def curves_under(
    code: Code, predictors: Mapping[str, Predictor], table: pd.DataFrame, method: Method = "integration"
) -> tuple[ColumnResistances, BetaCurves]:
    """At the slendernesses of the code's design situations."""
    resistances = ColumnResistances.from_table(table, predictors, code.situations.slenderness)
    return resistances, sustained_curves(demands_on(code, predictors, method), table, resistances)
