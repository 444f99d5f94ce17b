"""The calculator's tables for eccentric load: what it leaves of a column's axial capacity and of its factor.

Like the axial tables, these go by the slenderness at the type's mean strength and modulus.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import interpn

from reliab.calibration.predictive import CHARACTERISTIC_FRACTILE
from reliab.columns.bending import Bending
from reliab.design.codes.code_file import Code
from reliab.design.codes.design_rule import DesignRule
from reliab.resistance.column.eccentric_factor import EccentricFactors
from reliab.resistance.column.model.model_file import ModelSpec
from reliab.resistance.column.model.predictive import Predictor

# The script interpolates in ln(e A / W + _OFFSET), in which the log of the capacity bends downwards. A chord
# then lies on the safe side. The knots crowd where the Euler load and the squash load meet.
_OFFSET = 0.05
_ECCENTRICITIES = np.geomspace(_OFFSET, 20 + _OFFSET, 18) - _OFFSET
_RELATIVE = np.r_[0.01, 0.06, 0.15, 0.3, 0.45, np.geomspace(0.6, 6, 19)]
_END_RATIOS = np.array([-1, -0.6, -0.2, 0.2, 0.6, 1])
# Few draws give a table its shape. Their error, and the factor, change slowly: many draws give both at these
# of the knots.
_COARSE = ([0, 4, 8, 12, 17, 23], [0, 5, 8, 10, 12, 14, 17], [0, 3, 5])
_THINNEST_WALL = 2  # times the D/t that the tests credit
_FEW_DRAWS, _MANY_DRAWS = 64, 2000
_MARGIN = 0.02  # taken off each capacity, for what the interpolation and the few draws may add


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
    command = "`reliab capacity` takes one, with --eccentricity."
    if reason := spec.why_not_eccentric():
        return f"This run takes no eccentricity, because {reason}."
    if "relative" not in spec.stability_curve().inputs:
        return f"This page takes no eccentricity with a curve that is written in the slenderness. {command}"
    if not spec.eccentric:  # the tables would take longer than the rest of the report
        return f"This page takes no eccentricity, since the study has no eccentric = true. {command}"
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
    fine = _Grid(slenderness, _ECCENTRICITIES, _END_RATIOS)
    coarse = _Grid(*(knots[chosen] for knots, chosen in zip(fine, _COARSE, strict=True)))
    few, many = predictor.thinned(_FEW_DRAWS), predictor.thinned(_MANY_DRAWS)
    errors = _log_shares(many, coarse, known.wall_ratio) - _log_shares(few, coarse, known.wall_ratio)
    points = np.stack(np.meshgrid(*fine.axes(), indexing="ij"), axis=-1)
    correction = [interpn(coarse.axes(), error, points) for error in errors]
    shares = np.array([_log_shares(few, fine, wall) + correction for wall in (None, *walls)])
    factors = EccentricFactors()
    return {
        "offset": _OFFSET,
        "most": float(_ECCENTRICITIES[-1]),
        "margin": _MARGIN,
        "log_wall_ratios": np.log(walls).tolist(),
        "fractiles": [fine.table(own) for own in shares.swapaxes(0, 1)],
        "factors": [
            coarse.table(_log_factors(predictor, factors, code, rules[code.name], coarse)) for code in codes
        ],
    }


def _log_shares(predictor: Predictor, grid: _Grid, wall_ratio: float | None) -> np.ndarray:
    """Of the axial capacity, by fractile and then on the grid."""
    bending, logs = Bending(grid.eccentricity[:, None], grid.end_ratio), []
    fractiles = np.reshape([0.5, CHARACTERISTIC_FRACTILE], (2, 1, 1))
    for slenderness in grid.slenderness:  # one at a time, for the sake of memory
        column = predictor.tested_column(slenderness, bending=bending, wall_ratio=wall_ratio)
        logs.append(np.log(predictor.components_of(column).variable().ppf(fractiles)))
    stacked = np.stack(logs, axis=1)
    return np.asarray(stacked - stacked[:, :, :1])


def _log_factors(
    predictor: Predictor, factors: EccentricFactors, code: Code, rule: DesignRule, grid: _Grid
) -> np.ndarray:
    """Of the type's factor. For tubes, one table at the usual D/t serves all walls."""
    bendings = [Bending(m, ratio) for m in grid.eccentricity[1:] for ratio in grid.end_ratio]
    logs = np.zeros([1, *map(len, grid)])
    for place, slenderness in enumerate(grid.slenderness):
        axial = predictor.tested_column(slenderness, wall_ratio=predictor.evidence.wall_ratio)
        shares = factors.shares(predictor, code, rule, [replace(axial, bending=own) for own in bendings])
        logs[0, place, 1:] = np.log(shares).reshape(-1, len(grid.end_ratio))
    return logs
