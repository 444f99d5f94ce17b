"""A type's resistance at the eccentricities at which rules and clauses are checked.

The eccentricity is taken as known, so the moment grows with the load and the load alone is the demand.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from reliab.columns.bending import Bending
from reliab.columns.column import Column
from reliab.design.codes.code_file import Code, Method
from reliab.design.reliability.integration import BetaCurves, Demands
from reliab.resistance.column.fractiles import ColumnResistances, as_rows, fractile_rows, log_fractiles_of
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.sustained import demands_on, sustained_curves

AXIAL = Bending(0.0)
_ECCENTRICITIES = 0.5 * 2.0 ** np.arange(7)  # e A / W; 1 is the edge of the kern
_WITHOUT_TESTS = 4.0  # the last of those for a type with too few tests; two thirds of a rectangle's depth
_NEAR = 1.25  # one that is so close to the largest tested adds nothing to it
_DRAWS = 1000  # enough for the change from axial load, which varies far less than the resistance does


@dataclass(frozen=True)
class _Bent(Predictor):
    """Its tested column is loaded eccentrically."""

    bending: Bending = AXIAL

    def tested_column(self, slenderness: ArrayLike, **values: Any) -> Column:
        return super().tested_column(slenderness, **values, bending=self.bending)


@dataclass(frozen=True)
class EccentricCases:
    """Of one type under one code. `fractiles` is the run's table, for axial load."""

    predictor: Predictor
    fractiles: pd.DataFrame
    code: Code
    method: Method
    _tables: dict[Bending, pd.DataFrame] = field(default_factory=dict)
    _curves: dict[Bending, tuple[ColumnResistances, BetaCurves]] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.predictor.evidence.column_type

    @property
    def eccentricities(self) -> list[float]:
        """e A / W, rising to the largest that was tested."""
        known = self.predictor.evidence
        largest = known.tested_eccentricity[1] if known.supports_interaction else _WITHOUT_TESTS
        return [*_ECCENTRICITIES[largest > _NEAR * _ECCENTRICITIES].tolist(), float(f"{largest:.3g}")]

    @cached_property
    def demands(self) -> Demands:
        return demands_on(self.code, {self.name: self.predictor}, self.method)

    def bent(self, bending: Bending) -> Predictor:
        """With fewer draws."""
        thinned = self.predictor.thinned(_DRAWS)
        return _Bent(thinned.spec, thinned.draws, thinned.evidence, thinned.product, bending)

    def table(self, bending: Bending) -> pd.DataFrame:
        """The axial fractiles, which rest on every draw, times what the bending leaves of them."""
        if bending not in self._tables:
            slenderness, logs = log_fractiles_of(self.fractiles, self.name)
            if bending.relative_eccentricity:
                logs = np.sort(logs + self._rough(bending) - self._rough_axial)
            self._tables[bending] = as_rows(self.name, slenderness, np.exp(logs))
        return self._tables[bending]

    def curves(self, bending: Bending) -> tuple[ColumnResistances, BetaCurves]:
        """At the slendernesses of the code's design situations."""
        if bending not in self._curves:
            table, grid = self.table(bending), self.code.situations.slenderness
            resistances = ColumnResistances.from_table(table, {self.name: self.predictor}, grid)
            self._curves[bending] = resistances, sustained_curves(self.demands, table, resistances)
        return self._curves[bending]

    @cached_property
    def _rough_axial(self) -> np.ndarray:
        return self._rough(AXIAL)

    def _rough(self, bending: Bending) -> np.ndarray:
        slenderness, _ = log_fractiles_of(self.fractiles, self.name)
        rows = fractile_rows(self.bent(bending), self.name, slenderness.tolist(), roughly=True)
        return log_fractiles_of(rows, self.name)[1]
