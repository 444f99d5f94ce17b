"""The calculator's tables for eccentric load: what it leaves of a column's axial capacity and of its factor.

Like the axial tables, these go by the slenderness at the type's mean strength and modulus.
"""

import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import interpn

from reliab.calibration.predictive import CHARACTERISTIC_FRACTILE
from reliab.columns.bending import Bending
from reliab.design.codes.code_file import Code
from reliab.design.codes.design_rule import DesignRule
from reliab.resistance.column.eccentric_factor import EccentricFactors, log_fractiles
from reliab.resistance.column.model.model_file import ModelSpec
from reliab.resistance.column.model.predictive import Predictor

# The script interpolates in ln(e A / W + _OFFSET), in which the log of the capacity bends downwards. A chord
# then lies on the safe side. The knots crowd where the Euler load and the squash load meet.
_OFFSET = 0.05
_ECCENTRICITIES = np.geomspace(_OFFSET, 20 + _OFFSET, 18) - _OFFSET
_RELATIVE = np.r_[0.01, 0.06, 0.15, 0.3, 0.45, np.geomspace(0.6, 6, 19)]
_END_RATIOS = np.array([-1, -0.6, -0.2, 0.2, 0.6, 1])
_ALL_DRAWS = sys.maxsize
_THINNEST_WALL = 2  # times the D/t that the tests credit


class _Effort(NamedTuple):
    """Few draws give a table its shape. Their error, and the factor, change slowly, so that many draws give
    both at the `coarse` ones of the knots."""

    few_draws: int
    many_draws: int
    factor_draws: int  # the factor hangs on the far tail, which a few draws rule
    coarse: tuple[list[int], list[int], list[int]]
    margin: float  # taken off each capacity, for what the interpolation and the few draws may add


_FINE = _Effort(64, 2000, _ALL_DRAWS, ([0, 4, 8, 12, 17, 23], [0, 5, 8, 10, 12, 14, 17], [0, 3, 5]), 0.02)
# In a study of axial load these capacities rest on an assumption, and are not worth seconds of every run.
_ROUGH = _Effort(48, 1000, 4000, ([0, 8, 13, 23], [0, 9, 13, 17], [0, 5]), 0.05)


class _Grid(NamedTuple):
    slenderness: np.ndarray
    eccentricity: np.ndarray
    end_ratio: np.ndarray

    def axes(self) -> tuple[np.ndarray, ...]:
        """The scales on which values are interpolated."""
        return np.log(self.slenderness), np.log(self.eccentricity + _OFFSET), self.end_ratio

    def table(self, values: np.ndarray) -> dict[str, Any]:
        return {"knots": [axis.tolist() for axis in self.axes()], "values": values.round(3).tolist()}


def why_only_axial(spec: ModelSpec) -> str:
    """What the calculator answers to an eccentricity; empty if it takes one."""
    if reason := spec.why_not_eccentric():
        return f"This run takes no eccentricity, because {reason}."
    if "relative" not in spec.stability_curve().inputs:
        return (
            "This page takes no eccentricity with a curve that is written in the slenderness. "
            "`reliab capacity` takes one, with --eccentricity."
        )
    return ""


def bending_tables(
    predictor: Predictor, codes: Sequence[Code], rules: Mapping[str, DesignRule]
) -> dict[str, Any]:
    """`rules` are the type's, by code. Each table goes by D/t first, and the first D/t is none."""
    known = predictor.evidence
    slenderness = math.pi * math.sqrt(known.e_mpa / known.fc_mpa) * _RELATIVE
    walls: list[float] = []
    if known.wall_log_sd:
        thickest, thinnest = known.credited_wall_ratio or known.tested_wall_ratio
        walls = sorted({2.0, thickest, thinnest, _THINNEST_WALL * thinnest})
    effort = _FINE if predictor.spec.eccentric else _ROUGH
    fine = _Grid(slenderness, _ECCENTRICITIES, _END_RATIOS)
    coarse = _Grid(*(knots[chosen] for knots, chosen in zip(fine, effort.coarse, strict=True)))
    few, many = predictor.thinned(effort.few_draws), predictor.thinned(effort.many_draws)
    errors = _log_shares(many, coarse, known.wall_ratio) - _log_shares(few, coarse, known.wall_ratio)
    points = np.stack(np.meshgrid(*fine.axes(), indexing="ij"), axis=-1)
    correction = [interpn(coarse.axes(), error, points) for error in errors]
    shares = np.array([_log_shares(few, fine, wall) + correction for wall in (None, *walls)])
    return {
        "offset": _OFFSET,
        "most": float(_ECCENTRICITIES[-1]),
        "margin": effort.margin,
        "log_wall_ratios": np.log(walls).tolist(),
        "fractiles": [fine.table(own) for own in shares.swapaxes(0, 1)],
        "factors": list(_factor_tables(predictor.thinned(effort.factor_draws), codes, rules, coarse)),
    }


def _log_shares(predictor: Predictor, grid: _Grid, wall_ratio: float | None) -> np.ndarray:
    """Of the axial capacity, by fractile and then on the grid."""
    bending, logs = Bending(grid.eccentricity[:, None], grid.end_ratio), []
    for slenderness in grid.slenderness:  # one at a time, for the sake of memory
        column = predictor.tested_column(slenderness, bending=bending, wall_ratio=wall_ratio)
        mixture = predictor.components_of(column).pooled()
        logs.append([mixture.log_fractile_by_draw(p)[..., 0] for p in (0.5, CHARACTERISTIC_FRACTILE)])
    stacked = np.stack(logs, axis=1)
    return np.asarray(stacked - stacked[:, :, :1])


def _factor_tables(
    predictor: Predictor, codes: Sequence[Code], rules: Mapping[str, DesignRule], grid: _Grid
) -> Iterator[dict[str, Any]]:
    """Of the log of the share that is left. For tubes, one table at the usual D/t serves all walls."""
    bendings = [Bending(m, ratio) for m in grid.eccentricity[1:] for ratio in grid.end_ratio]
    factors, wall_ratio = EccentricFactors(), predictor.evidence.wall_ratio
    columns = (predictor.tested_column(at, wall_ratio=wall_ratio) for at in grid.slenderness)
    fractiles = [log_fractiles(predictor, column, bendings) for column in columns]
    for code in codes:
        rule, logs = rules[code.name], np.zeros([1, *map(len, grid)])
        shares = [factors.shares_from(own, predictor, code, rule) for own in fractiles]
        logs[0, :, 1:] = np.log(shares).reshape(logs[0, :, 1:].shape)
        # Sustained load only moves the relative slenderness, so all codes share those fractiles.
        k_mod, k_e = rule.sustained()
        yield grid._replace(slenderness=grid.slenderness * math.sqrt(k_e / k_mod)).table(logs)
