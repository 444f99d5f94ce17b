"""The median capacity of a column. The PyMC model, the checks and every design value all ask this."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reliab.calibration.wall_effect import SOLID_RATIO, WallEffect, filled_share, gyration_over_diameter
from reliab.columns.column import Column
from reliab.columns.curves import Curve, Numeric, relative_slenderness, squash_load_kn

_LEAST_STABILITY = 1e-6


@dataclass(frozen=True)
class Parameters:
    """NumPy arrays or PyMC tensors that broadcast against a column.

    Each factor is the real value over the column's stated one: of the effective length, the strength, the
    modulus and a tube's D/t. `unstated_wall_ratio` is the D/t of a column that states none; NaN is no tube.
    """

    efficiency: Numeric
    coefficients: Mapping[str, Numeric]
    wall_effect: WallEffect | None = None
    length_factor: Numeric = 1.0
    strength_factor: Numeric = 1.0
    modulus_factor: Numeric = 1.0
    wall_ratio_factor: Numeric | None = None
    unstated_wall_ratio: np.ndarray | float = np.nan


class Median(NamedTuple):
    crushing_kn: Numeric  # the squash load of the full section, at its efficiency
    stability: Numeric

    @property
    def load_kn(self) -> Numeric:
        return self.crushing_kn * self.stability

    @property
    def positive_load_kn(self) -> np.ndarray:
        """Next to nothing where an empirical curve has run below zero. For arrays only."""
        return np.asarray(self.crushing_kn * np.maximum(self.stability, _LEAST_STABILITY))


def median(curve: Curve, column: Column, parameters: Parameters) -> Median:
    """Before the terms of the batch, the group and the single column."""
    area: Numeric = column.area_mm2
    slenderness = parameters.length_factor * column.slenderness
    ratio: Numeric = np.where(column.is_tube, column.wall_ratio, parameters.unstated_wall_ratio)
    is_tube = np.isfinite(ratio)
    ratio = np.where(is_tube, ratio, SOLID_RATIO)
    if parameters.wall_ratio_factor is not None:
        # Another wall within the same outer diameter.
        stated, ratio = ratio, parameters.wall_ratio_factor * ratio
        area = filled_share(ratio) * (area / filled_share(stated))
        slenderness = slenderness * gyration_over_diameter(stated) / gyration_over_diameter(ratio)

    efficiency = parameters.efficiency
    if parameters.wall_effect is not None:
        efficiency = parameters.wall_effect.efficiency(efficiency, ratio)
    strength = efficiency * parameters.strength_factor * column.fc_mpa
    relative = relative_slenderness(slenderness, strength, parameters.modulus_factor * column.e_mpa)

    inputs = {
        "relative": relative,
        "slenderness": slenderness,
        "wall_ratio": ratio * is_tube.astype(float),
    }
    stability = curve.function(**{name: inputs[name] for name in curve.inputs}, **parameters.coefficients)
    # Adding 0 gives the result its full shape, whichever inputs the curve leaves out.
    return Median(squash_load_kn(area, strength), stability + 0 * relative)
