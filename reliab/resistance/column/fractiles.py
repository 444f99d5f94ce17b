"""The table of fractiles of each column type and slenderness, which a run stores."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from reliab.design.reliability.resistances import Resistances, U, log_fractile_at
from reliab.probability.variables.lognormal_mixture import fractiles_at
from reliab.resistance.column.model.predictive import Predictor

_HEADINGS = ("column_type", "slenderness")
_COLUMNS = [f"u{u:+.3f}_kn" for u in U]
_ROUGH_GAP = 1.6  # in the root of the slenderness; a spline over it is good to about 1 %


def fractile_rows(
    predictor: Predictor, name: str, slendernesses: Sequence[float], roughly: bool = False
) -> pd.DataFrame:
    """A row per slenderness; the column `u-1.625_kn` is the fractile at Phi(-1.625)."""
    roots = np.sqrt(slendernesses)  # knots lie closer among short columns, where the curve turns
    knots = np.linspace(roots.min(), roots.max(), max(4, math.ceil(np.ptp(roots) / _ROUGH_GAP) + 1))
    if roughly and len(knots) < len(roots):
        logs = CubicSpline(knots, _log_fractiles(predictor, knots**2))(roots)
        return as_rows(name, slendernesses, np.exp(np.sort(logs)))  # a spline may swap two far in a tail
    return as_rows(name, slendernesses, np.exp(_log_fractiles(predictor, slendernesses)))


def _log_fractiles(predictor: Predictor, slendernesses: Iterable[float]) -> list[np.ndarray]:
    """One slenderness at a time, since a mixture may have a million components."""
    return [fractiles_at(predictor.components(s).log_resistance(), U) for s in slendernesses]


def as_rows(name: str, slendernesses: ArrayLike, fractiles_kn: ArrayLike) -> pd.DataFrame:
    keys = pd.DataFrame({"column_type": name, "slenderness": np.asarray(slendernesses)})
    return pd.concat([keys, pd.DataFrame(np.asarray(fractiles_kn), columns=_COLUMNS)], axis=1)


def log_fractiles_of(table: pd.DataFrame, name: str) -> tuple[np.ndarray, np.ndarray]:
    """A type's slendernesses in rising order, and the logs of its fractiles in kN."""
    slenderness = table["slenderness"].to_numpy(float)
    rows = np.flatnonzero(table["column_type"].to_numpy() == name)
    rows = rows[np.argsort(slenderness[rows])]
    return slenderness[rows], np.log(_fractiles_kn(table)[rows])


def _fractiles_kn(table: pd.DataFrame) -> np.ndarray:
    return table.loc[:, _COLUMNS[0] : _COLUMNS[-1]].to_numpy(float)


class ColumnResistances(Resistances):
    """Types by slendernesses. The factor acts on the characteristic capacity."""

    @property
    def slenderness(self) -> np.ndarray:
        return self.cases

    @property
    def characteristic_kn(self) -> np.ndarray:
        return self.nominal

    @classmethod
    def of(cls, names: Sequence[str], slenderness: np.ndarray, fractiles_kn: np.ndarray) -> Self:
        logs = np.log(fractiles_kn)
        characteristic = log_fractile_at(logs)
        return cls(
            list(names), slenderness, np.exp(characteristic), logs - characteristic[..., None], _HEADINGS
        )

    @classmethod
    def from_table(
        cls, table: pd.DataFrame, predictors: Mapping[str, Predictor], grid: Sequence[float]
    ) -> Self:
        slenderness = np.array([predictor.within_range(grid) for predictor in predictors.values()])
        keys = [(name, value) for name, row in zip(predictors, slenderness, strict=True) for value in row]
        places = {
            key: place
            for place, key in enumerate(zip(table["column_type"], table["slenderness"], strict=True))
        }
        fractiles = _fractiles_kn(table)[[places[key] for key in keys]]
        return cls.of(list(predictors), slenderness, fractiles.reshape(*slenderness.shape, -1))
