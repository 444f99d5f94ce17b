"""The median capacity of a column. The PyMC model, the checks and every design value all ask this."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reliab.columns.beam_column import Axial, eccentric_shares
from reliab.columns.column import Column
from reliab.columns.curves import Curve, Numeric, relative_slenderness, squash_load_kn
from reliab.columns.geometry import SOLID_RATIO, filled_share, gyration_over_diameter
from reliab.resistance.column.model.covariates import Effect
from reliab.resistance.column.model.model_file import WALL_RATIO

_LEAST_STABILITY = 1e-6


@dataclass(frozen=True)
class Parameters:
    """NumPy arrays or PyMC tensors that broadcast against a column.

    Each factor is the real value over the column's stated one: of the effective length, the strength, the
    modulus, the curve's imperfection and a tube's D/t. `unstated_wall_ratio` is the D/t of a column that
    states none; NaN is no tube. `bending_factor` is the compressive strength over that in pure bending.
    """

    efficiency: Numeric
    coefficients: Mapping[str, Numeric]
    effects: Sequence[Effect] = ()
    length_factor: Numeric = 1.0
    strength_factor: Numeric = 1.0
    modulus_factor: Numeric = 1.0
    imperfection_factor: Numeric = 1.0
    wall_ratio_factor: Numeric | None = None
    unstated_wall_ratio: np.ndarray | float = np.nan
    bending_factor: Numeric = 1.0


class Median(NamedTuple):
    crushing_kn: Numeric  # what the full section carries at its efficiency and the load's eccentricity
    stability: Numeric  # the share of that which the column reaches
    relative: Numeric  # the relative slenderness
    bending_share: Numeric | None = None  # of the section's strength, that which the end moment takes

    @property
    def load_kn(self) -> Numeric:
        return self.crushing_kn * self.stability

    @property
    def positive_load_kn(self) -> np.ndarray:
        """Next to nothing where an empirical curve has run below zero. For arrays only."""
        return np.asarray(self.crushing_kn * np.maximum(self.stability, _LEAST_STABILITY))


def median(
    curve: Curve, column: Column, parameters: Parameters, where: Callable[..., Numeric] = np.where
) -> Median:
    """Before the terms of the batch, the group and the single column. Tensors need their own `where`."""
    area: Numeric = column.area_mm2
    slenderness = parameters.length_factor * column.slenderness
    ratio: Numeric = np.where(column.is_tube, column.wall_ratio, parameters.unstated_wall_ratio)
    is_tube = np.isfinite(ratio)
    ratio = np.where(is_tube, ratio, SOLID_RATIO)
    radius_factor: Numeric = 1.0
    if parameters.wall_ratio_factor is not None:
        # Another wall within the same outer diameter.
        stated, ratio = ratio, parameters.wall_ratio_factor * ratio
        area = filled_share(ratio) * (area / filled_share(stated))
        slenderness = slenderness * gyration_over_diameter(stated) / gyration_over_diameter(ratio)
        radius_factor = gyration_over_diameter(ratio) / gyration_over_diameter(stated)

    factors = with_effects(parameters, {**column.covariates, WALL_RATIO: ratio})
    strength = factors["strength"] * parameters.strength_factor * column.fc_mpa
    modulus = factors["modulus"] * parameters.modulus_factor * column.e_mpa
    relative = relative_slenderness(slenderness, strength, modulus)
    coefficients = dict(parameters.coefficients)
    if name := curve.imperfection:
        coefficients[name] = coefficients[name] * (factors["imperfection"] * parameters.imperfection_factor)

    def axial(relative: Numeric, slenderness: Numeric) -> Axial:
        inputs = {"relative": relative, "slenderness": slenderness, WALL_RATIO: ratio * is_tube.astype(float)}
        stability = curve.function(**{name: inputs[name] for name in curve.inputs}, **coefficients)
        # Adding 0 gives the result its full shape, whichever inputs the curve leaves out.
        return Axial(stability + 0 * relative, relative)

    weak, squash_kn, bending = axial(relative, slenderness), squash_load_kn(area, strength), column.bending
    if bending is None or not column.is_eccentric:
        return Median(
            squash_kn, weak.stability + np.zeros(column.shape) if bending else weak.stability, relative
        )
    share = bending.slenderness_ratio
    in_plane = weak if np.all(share == 1) else axial(relative * share, slenderness * share)
    # Within one diameter, W / A goes as the square of the radius of gyration.
    shares = eccentric_shares(weak, in_plane, bending, parameters.bending_factor, radius_factor**2, where)
    return Median(squash_kn * shares.section, shares.column / shares.section, relative, 1 - shares.section)


def with_effects(parameters: Parameters, covariates: Mapping[str, Numeric]) -> dict[str, Numeric]:
    """The factors on strength (with its efficiency), modulus and imperfection, at these covariates.

    One that is not given is at its reference value.
    """
    factors = {"strength": parameters.efficiency, "modulus": 1.0, "imperfection": 1.0}
    for effect in parameters.effects:
        value, target = covariates.get(effect.name, effect.reference), effect.covariate.acts_on
        if effect.covariate.form == "logit":
            factors[target] = effect.on_logit(factors[target], value)
        else:
            factors[target] = factors[target] * effect.factor(value)
    return factors


def scatter_at(stability: Numeric, crushing_scatter: Numeric, slender_ratio: Numeric) -> Numeric:
    """S.d. of ln(load), falling from crushing to buckling as the curve does.

    Tied to the curve, it cannot shrink fast enough to lift a fractile as slenderness grows.
    """
    return crushing_scatter * (slender_ratio + (1 - slender_ratio) * stability)


def with_bending_scatter(scatter: Numeric, centre: Median, bending_scatter: Numeric) -> Numeric:
    """A section may scatter more in bending, where it fails in tension, than it does in compression."""
    if centre.bending_share is None:
        return scatter
    return (scatter**2 + (bending_scatter * centre.bending_share) ** 2) ** 0.5
