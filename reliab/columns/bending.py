"""What an eccentric load does to a section: from what is stated, with contradictions refused.

As for its size, a test and a column to be designed differ only in which side is safe.
"""

import math
from math import isnan, nan
from typing import Any, NamedTuple

from reliab.columns.end_conditions import ideal_length_factor, stated_factor
from reliab.columns.geometry import TOLERANCE, Axis, Geometry, Stated, principal_axes
from reliab.errors import InputError

WEAK, STRONG = "weak", "strong"
# W / A^1.5 is 0.17 for a square and 0.39 for a culm. The limits admit a 1:50 plank and a tube with a D/t of
# 1000, and catch a section modulus in cm3 or a second moment of area.
_MODULUS_OVER_AREA = (0.02, 4.5)
# e A / W. Beyond it the axial stress is under 2 % of the whole, so the member is a beam, or a unit is wrong.
MAX_RELATIVE_ECCENTRICITY = 50.0
_SAME_AXES = 1.001  # sections whose two axes differ by less have no weak one
_SWAYS = 1.01  # a length factor above this lets one end move sideways


class Bending(NamedTuple):
    """Bending about one principal axis, from a load that is eccentric at the ends. Arrays broadcast.

    Attributes
    ----------
    relative_eccentricity : array_like
        e A / W at the end with the larger eccentricity: the bending stress there over the axial stress.
    end_ratio : array_like, default 1
        The other end's eccentricity over that one, from -1 to 1. It is positive in single curvature.
    slenderness_ratio : array_like, default 1
        The slenderness in the plane of bending over the column's. It is below 1 about the strong axis.
    eccentricity_mm, section_modulus_mm3 : array_like, optional
        e in mm and the elastic W in mm3, if they are known.
    axis : str, optional
        "weak" or "strong", for a section that has both.
    assumed : str, optional
        What was taken on the safe side because it was not stated.
    """

    relative_eccentricity: Any
    end_ratio: Any = 1.0
    slenderness_ratio: Any = 1.0
    eccentricity_mm: Any = nan
    section_modulus_mm3: Any = nan
    axis: str = ""
    assumed: str = ""

    def numbers(self) -> dict[str, Any]:
        """The fields that decide a capacity, by name."""
        return {name: getattr(self, name) for name in self._fields[:3]}


def derive_bending(
    stated: Stated,
    geometry: Geometry,
    *,
    eccentricity_mm: float,
    end_ratio: float = nan,
    section_modulus_mm3: float = nan,
    in_plane_slenderness: float = nan,
    bending_axis: str = "",
    for_design: bool,
) -> Bending:
    """Of one column, whose `geometry` follows from `stated`. NaN and empty text stand for not said."""
    end_ratio = 1.0 if isnan(end_ratio) else end_ratio
    _check_load(eccentricity_mm, end_ratio, bending_axis)
    area, modulus, ratio = geometry.area_mm2, section_modulus_mm3, in_plane_slenderness / geometry.slenderness
    if not eccentricity_mm:
        return Bending(0.0, end_ratio, 1.0, 0.0, modulus)
    if end_ratio < 1 and _sways(stated):
        raise InputError(
            f"end_ratio is {end_ratio:g}, but a column that sways (K above 1) gains nothing from unlike "
            "ends. Leave the ratio out."
        )
    if ratio > 1 + TOLERANCE:
        raise InputError(
            f"in_plane_slenderness is {in_plane_slenderness:g}, but slenderness is the greater of the two "
            f"axes', and is {geometry.slenderness:g}. Check both."
        )
    if axes := principal_axes(stated, for_design):
        axis, own, assumed = _axis(axes, area, modulus, bending_axis, for_design)
        of_section = area * own.kern_mm
        modulus = of_section if isnan(modulus) else min(modulus, of_section) if for_design else modulus
        ratio = axes[0].radius_mm / own.radius_mm if isnan(ratio) else ratio
    else:
        _check_modulus(modulus, area)
        axis, assumed = bending_axis, _without_axes(bending_axis, ratio, for_design)
    if (relative := eccentricity_mm * area / modulus) > MAX_RELATIVE_ECCENTRICITY:
        raise InputError(
            f"the eccentricity of {eccentricity_mm:g} mm is {relative:.0f} times W / A, so the member is a "
            "beam and no column. Check the units."
        )
    ratio = 1.0 if isnan(ratio) else min(ratio, 1.0)
    factor = stated_factor(stated.length_factor, stated.length_mm, stated.member_length_mm)
    if for_design and end_ratio < 1 and factor < 1:
        # The restraint counts once: the effective length has only its own part of the moment diagram.
        end_ratio = round(1 - factor * (1 - end_ratio), 12)
        shorter = f"taken with an end ratio of {end_ratio:.3g}, which is that over its effective length"
        assumed = f"{shorter}, and is {assumed}" if assumed else shorter
    return Bending(relative, end_ratio, ratio, eccentricity_mm, modulus, axis, assumed)


def _check_load(eccentricity_mm: float, end_ratio: float, axis: str) -> None:
    if not 0 <= eccentricity_mm < math.inf:
        raise InputError(
            f"eccentricity_mm is {eccentricity_mm:g}. Give the size of the larger end's, 0 or above. "
            "A negative end_ratio puts the other end's on the opposite side."
        )
    if not -1 <= end_ratio <= 1:
        raise InputError(
            f"end_ratio is {end_ratio:g}. Give the smaller eccentricity over the larger, from -1 to 1."
        )
    if axis not in ("", WEAK, STRONG):
        raise InputError(
            f"bending_axis is '{axis[:60]}'. Give '{WEAK}' or '{STRONG}'. Bending about both axes at once is "
            "not covered."
        )


def _sways(stated: Stated) -> bool:
    factors = (stated.length_factor, stated.length_mm / stated.member_length_mm)
    is_guided = "guided" in stated.ends.casefold() or "sliding" in stated.ends.casefold()
    return is_guided or any(k > _SWAYS for k in (*factors, ideal_length_factor(stated.ends) or 1.0))


def _axis(
    axes: tuple[Axis, Axis], area_mm2: float, modulus_mm3: float, axis: str, for_design: bool
) -> tuple[str, Axis, str]:
    """The name of the axis of bending, its figures, and what was assumed of it."""
    named = dict(zip((WEAK, STRONG), axes, strict=True))
    are_alike = all(max(pair) < _SAME_AXES * min(pair) for pair in zip(*axes, strict=True))
    if not isnan(modulus_mm3):
        moduli = {name: area_mm2 * own.kern_mm for name, own in named.items() if axis in ("", name)}
        axis = min(moduli, key=lambda name: abs(moduli[name] - modulus_mm3))
        if abs(moduli[axis] - modulus_mm3) > TOLERANCE * min(moduli[axis], modulus_mm3):
            figures = " or ".join(dict.fromkeys(f"{float(f'{value:.4g}'):g}" for value in moduli.values()))
            raise InputError(
                f"section_modulus_mm3 is {modulus_mm3:g}, but the dimensions give {figures}. It is the "
                "elastic one, I over the distance to the farthest fibre. Correct it or leave it out."
            )
    if are_alike:
        return "", axes[0], ""
    if axis:
        return axis, named[axis], ""
    # A test that is taken as stronger than it was makes the material look weak.
    axis, choose = (WEAK, min) if for_design else (STRONG, max)
    safe = named[axis]._replace(kern_mm=choose(own.kern_mm for own in axes))
    return axis, safe, f"taken to bend about the {axis} axis, the safe side; bending_axis declares it"


def _check_modulus(modulus_mm3: float, area_mm2: float) -> None:
    if isnan(modulus_mm3):
        raise InputError("an eccentric load needs the section's dimensions, or section_modulus_mm3.")
    low, high = (share * area_mm2**1.5 for share in _MODULUS_OVER_AREA)
    if not low <= modulus_mm3 <= high:
        raise InputError(
            f"section_modulus_mm3 is {modulus_mm3:g}, which no section of {area_mm2:g} mm2 has: a square "
            f"has {area_mm2**1.5 / 6:.0f}. Give it in mm3."
        )


def _without_axes(axis: str, slenderness_ratio: float, for_design: bool) -> str:
    """With no dimensions, one slenderness stands for both axes."""
    if not isnan(slenderness_ratio):
        return ""
    if axis == STRONG and not for_design:
        raise InputError("bending about the strong axis needs the dimensions, or in_plane_slenderness.")
    return "taken to have this slenderness about both axes, so it must be the greater of the two" * for_design
