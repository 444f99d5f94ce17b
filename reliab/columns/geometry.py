"""Derive a column's area, effective length and slenderness from what is stated, and refuse contradictions.

A test and a column to be designed differ only in which side is safe. Where two statements agree within
`TOLERANCE`, a test keeps the stated value and a design takes the less favourable one.
"""

import functools
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from math import isnan, nan
from typing import Any, NamedTuple

import numpy as np

from reliab.columns import sections
from reliab.columns.curves import Numeric
from reliab.columns.end_conditions import ideal_length_factor, is_pinned
from reliab.errors import InputError

TOLERANCE = 0.05  # chamfers and rounding stay within this; a section of another shape does not
LENGTH_FACTORS = (0.25, 5.0)  # beyond these, a factor is a typing error or a wrong unit
# Radius of gyration over the root of the area: 0.29 for a square, 0.7 for a culm, and 1 for the side itself.
MAX_OPENNESS = 0.95
MAX_WALL_RATIO = 1000.0  # no column has so thin a wall, but a wall in metres gives one
SOLID_RATIO = 2.0  # D/t of a solid bar, which stands in wherever a column is no tube
SOLID, ROUND, TUBE, BOX, FLANGED = "solid", "solid round", "tube", "box", "I section"
SEVERAL = " or "  # between the shapes of a batch
_SAME_RADIUS = 1 + 1e-6  # two ways to compute one radius of gyration differ by less

_SHORTHAND = {
    "rectangle": ("width", "depth"),
    "chamfered": ("width", "chamfer"),
    "box": ("width", "depth", "wall"),
    "i": ("width", "depth", "flange", "web"),
    "tube": ("diameter", "wall"),
}
_BUILT: dict[str, tuple[str, Callable[..., sections.Section]]] = {
    "chamfered": (SOLID, sections.chamfered_square),
    "box": (BOX, sections.box),
    "i": (FLANGED, sections.i_section),
}


@dataclass(frozen=True)
class Stated:
    """All that can be said of one column's size. NaN and empty text stand for not said.

    `length_mm` is the effective length. `member_length_mm` is that between the supports, on which
    `length_factor` (K) or `ends` (words) act. `section` is shorthand such as "100x120" or "tube:100x9".
    Width and depth with a wall, or with the inner width and depth, are a box.
    """

    section: str = ""
    width_mm: float = nan
    depth_mm: float = nan
    outer_diameter_mm: float = nan
    inner_diameter_mm: float = nan
    wall_thickness_mm: float = nan
    wall_ratio: float = nan
    area_mm2: float = nan
    radius_of_gyration_mm: float = nan
    length_mm: float = nan
    member_length_mm: float = nan
    length_factor: float = nan
    ends: str = ""
    slenderness: float = nan
    inner_width_mm: float = nan
    inner_depth_mm: float = nan


STATED = tuple(field.name for field in fields(Stated))


class Geometry(NamedTuple):
    """What follows from it, about the weak axis. What does not follow is NaN or empty text."""

    section_shape: str
    area_mm2: float
    slenderness: float
    length_mm: float
    outer_diameter_mm: float
    inner_diameter_mm: float


class Axis(NamedTuple):
    """A principal axis of a section: its radius of gyration, and W / A."""

    radius_mm: float
    kern_mm: float


class _Section(NamedTuple):
    shape: str = ""
    area_mm2: float = nan
    radius_mm: float = nan  # of gyration
    outer_mm: float = nan
    inner_mm: float = nan
    sides: tuple[float, float] = (nan, nan)  # of a section in shorthand
    axes: tuple[Axis, Axis] | None = None  # the weak one first


def derive(stated: Stated, *, for_design: bool) -> Geometry:
    """The geometry of one column. Raises `InputError` if the statements cannot all be true."""
    lesser, greater = (min, max) if for_design else (None, None)
    section = _section(stated, for_design)
    hollow = "If the dimensions are only the outline of a hollow or flanged section, leave them out."
    area = _agreed("area_mm2", stated.area_mm2, section.area_mm2, lesser, hollow)
    radius = _agreed("radius_of_gyration_mm", stated.radius_of_gyration_mm, section.radius_mm, lesser, hollow)
    length, length_factor = _effective_length(stated, for_design)
    if length_factor != 1 and not isnan(stated.slenderness) and isnan(length / radius):
        raise InputError(
            f"it cannot be told whether the slenderness {stated.slenderness:g} includes the length factor "
            f"{length_factor:g}. Give the length and the section, or the effective slenderness alone."
        )
    advice = "It is the effective length over the least radius of gyration, not over a side or a diameter."
    slenderness = _agreed("slenderness", stated.slenderness, length / radius, greater, advice, rounding=0.5)
    if isnan(section.area_mm2):
        _check_outline(stated, radius if isnan(length / slenderness) else length / slenderness, advice)
    if for_design and isnan(radius) and length / slenderness > MAX_OPENNESS * math.sqrt(area):
        raise InputError(
            f"slenderness is {slenderness:g}, which for this length implies a radius of gyration of "
            f"{length / slenderness:.3g} mm in an area of {area:g} mm2. {advice} For a very thin wall, give "
            "the dimensions."
        )
    return Geometry(section.shape, area, slenderness, length, section.outer_mm, section.inner_mm)


def check_units(stated: Stated, length_mm: float) -> None:
    """Refuse a length or a wall in metres, which would give a plausible capacity of another column."""
    section = _section(stated, for_design=True)
    if (ratio := wall_ratio(section.outer_mm, section.inner_mm)) > MAX_WALL_RATIO:
        raise InputError(
            f"the wall is {section.outer_mm / ratio:.3g} mm thick, so D/t is {ratio:.0f}. Give it in mm."
        )
    if length_mm < (size := _first(min(outline(stated)), 2 * stated.radius_of_gyration_mm)):
        raise InputError(
            f"the length is {length_mm:g} mm, less than the section's own {size:g} mm. Give it in mm."
        )


def outline(stated: Stated) -> tuple[float, float]:
    """The section's width and depth in mm, which for a round one are its diameter. NaN if not known."""
    if not isnan(stated.width_mm + stated.depth_mm):
        return stated.width_mm, stated.depth_mm
    section = _section(stated, for_design=False)
    return section.sides if isnan(section.outer_mm) else (section.outer_mm, section.outer_mm)


def principal_axes(stated: Stated, for_design: bool) -> tuple[Axis, Axis] | None:
    """The weak and the strong one, if the dimensions fix the section."""
    return _section(stated, for_design).axes


def _axes(*radii_and_depths: tuple[float, float]) -> tuple[Axis, Axis]:
    """Of a section that is symmetric about both. One pair stands for two that are alike."""
    axes = sorted(Axis(radius, 2 * radius**2 / depth) for radius, depth in radii_and_depths)
    return axes[0], axes[-1]


def _agreed(
    name: str,
    stated: float,
    derived: float,
    choose: Callable[[float, float], float] | None = None,
    advice: str = "",
    rounding: float = 0.0,
) -> float:
    """One value from two that should be the same, either of which may be missing."""
    if isnan(stated) or isnan(derived):
        return derived if isnan(stated) else stated
    if abs(stated - derived) > max(TOLERANCE * min(stated, derived), rounding):
        raise InputError(
            f"{name} is {stated:g}, but the other values give {float(f'{derived:.4g}'):g}. "
            f"Correct it or leave it out. {advice}".strip()
        )
    return choose(stated, derived) if choose else stated


def _section(stated: Stated, for_design: bool) -> _Section:
    if stated.section:
        sizes = (stated.width_mm, stated.depth_mm, stated.outer_diameter_mm, stated.inner_diameter_mm)
        if not all(
            map(isnan, (*sizes, stated.wall_thickness_mm, stated.inner_width_mm, stated.inner_depth_mm))
        ):
            raise InputError(
                f"the section '{stated.section}' has dimensions beside it. Give one or the other."
            )
        section = _from_shorthand(stated.section)
        ratio = wall_ratio(section.outer_mm, section.inner_mm)
        if isnan(ratio) and not isnan(stated.wall_ratio):
            raise InputError(
                f"the section '{stated.section}' is no tube, and has no D/t. Leave the ratio out."
            )
        _agreed("wall_ratio", stated.wall_ratio, ratio)
        return section
    if isnan(stated.width_mm + stated.depth_mm):
        if not isnan(_first(stated.inner_width_mm, stated.inner_depth_mm)) and isnan(stated.area_mm2):
            raise InputError("an inner width or depth needs the outer width and depth. Give both.")
        return _round(stated, for_design)
    hollowing = (stated.wall_thickness_mm, stated.inner_width_mm, stated.inner_depth_mm)
    if all(map(isnan, (stated.outer_diameter_mm, stated.wall_ratio, *hollowing))):
        return _rectangle(stated.width_mm, stated.depth_mm)
    is_sized = not isnan(stated.area_mm2 + _first(stated.slenderness, stated.radius_of_gyration_mm))
    if not is_sized and (not isnan(stated.outer_diameter_mm) or all(map(isnan, hollowing))):
        raise InputError(
            "with a diameter or D/t beside width and depth, the section is neither a rectangle nor a round "
            "tube. Give area_mm2 and slenderness."
        )
    # The thickness may be of a lamella or a flange, so a stated area and slenderness have the last word.
    if stated.area_mm2 * (1 + TOLERANCE) >= stated.width_mm * stated.depth_mm:
        return _rectangle(stated.width_mm, stated.depth_mm)
    return _Section(BOX) if is_sized else _box(stated)


def _box(stated: Stated) -> _Section:
    width, depth, wall = stated.width_mm, stated.depth_mm, stated.wall_thickness_mm
    hole_width = _first(stated.inner_width_mm, width - 2 * wall)
    hole_depth = _first(stated.inner_depth_mm, depth - 2 * wall)
    if not (0 <= hole_width < width and 0 <= hole_depth < depth):
        raise InputError(
            f"a box of {width:g} by {depth:g} mm needs a wall of at most half its smaller side, or both an "
            "inner width and an inner depth that are less than its own. Check them."
        )
    for side, hole in ((width, hole_width), (depth, hole_depth)):
        _agreed("wall_thickness_mm", wall, (side - hole) / 2)
    _agreed(
        "wall_ratio",
        stated.wall_ratio,
        max(width, depth) / wall,
        advice="It is the greater side over the wall.",
    )
    area = width * depth - hole_width * hole_depth
    axes = _axes(
        (math.sqrt((width * depth**3 - hole_width * hole_depth**3) / 12 / area), depth),
        (math.sqrt((depth * width**3 - hole_depth * hole_width**3) / 12 / area), width),
    )
    return _Section(BOX if area < width * depth else SOLID, area, axes[0].radius_mm, axes=axes)


def _rectangle(width: float, depth: float) -> _Section:
    axes = _axes(*((side / math.sqrt(12), side) for side in (width, depth)))
    return _Section(SOLID, width * depth, axes[0].radius_mm, axes=axes)


def _round(stated: Stated, for_design: bool) -> _Section:
    """A tube or a bar, from any two of its diameters, wall, D/t and area that fix it."""
    outer, inner, wall = stated.outer_diameter_mm, stated.inner_diameter_mm, stated.wall_thickness_mm
    ratio, area = stated.wall_ratio, stated.area_mm2
    if ratio < 2:
        raise InputError(f"wall_ratio is {ratio:g}, but D/t is at least 2, as in a solid bar.")
    outer = _first(outer, inner + 2 * wall, ratio * wall, ratio * math.sqrt(area / math.pi / (ratio - 1)))
    is_solid = area * (1 + TOLERANCE) >= math.pi / 4 * outer**2
    bore_by_area = 0.0 if is_solid else math.sqrt(outer**2 - 4 * area / math.pi)
    inner = _first(inner, outer - 2 * wall, outer * (1 - 2 / ratio), bore_by_area)
    if isnan(outer + inner):
        return _Section(outer_mm=outer, inner_mm=inner)
    if not 0 <= inner < outer:
        raise InputError(
            f"a tube of outer diameter {outer:g} mm cannot have a bore of {inner:g} mm. Check both."
        )
    # Some papers call D - d the thickness. Their diameters stand, and a check names the difference.
    if for_design or not math.isclose(wall, outer - inner, rel_tol=TOLERANCE):
        _agreed("wall_thickness_mm", wall, (outer - inner) / 2, advice="It is half of D - d.")
    _agreed("wall_ratio", ratio, wall_ratio(outer, inner), advice="It is the outer diameter over one wall.")
    area, radius = math.pi / 4 * (outer**2 - inner**2), math.hypot(outer, inner) / 4
    return _Section(TUBE if inner else ROUND, area, radius, outer, inner, axes=_axes((radius, outer)))


def wall_ratio(outer_diameter_mm: Numeric, inner_diameter_mm: Numeric) -> Numeric:
    """D/t of a tube."""
    return 2 * outer_diameter_mm / (outer_diameter_mm - inner_diameter_mm)


def filled_share(ratio: Numeric) -> Numeric:
    """The area of a tube of this D/t over that of its outer circle."""
    return 4 * (ratio - 1) / ratio**2


def gyration_over_diameter(ratio: Numeric) -> Numeric:
    return (1 + (1 - 2 / ratio) ** 2) ** 0.5 / 4


def _first(*values: float) -> float:
    for value in values:
        if not isnan(value):
            return value
    return nan


def shapes_in(section_shape: str) -> list[str]:
    """A batch of columns may have several."""
    return section_shape.split(SEVERAL)


def shorthands(section: Any) -> Any:
    """Text as it is. For a `Section`, or a list of those or of text, an array of the shorthand of each."""
    if isinstance(section, sections.Section):
        return _of_built(section)
    if isinstance(section, str) or not (isinstance(section, Sequence) or np.ndim(section)):
        return str(section)
    if isinstance(section, np.ndarray) and section.dtype.kind == "U":
        return section
    each = [shorthands(own) for own in section]
    if len({np.shape(own) for own in each}) > 1:
        raise InputError("the sections in a list must all be single ones, or batches of one shape.")
    return np.array(each, dtype=str)


def _of_built(section: sections.Section) -> np.ndarray:
    if not section.outline:
        raise InputError(
            "a layered section, or one built from parts, has no shape that the tests know. Give its outline "
            "with the mean strength and modulus, or give area_mm2 and the least radius_of_gyration_mm."
        )
    kind, *sizes = section.outline
    each = np.broadcast(*sizes)
    texts = [
        f"{kind}:" + "x".join(np.format_float_positional(size, trim="-") for size in own) for own in each
    ]
    least = np.reshape([_from_shorthand(text).radius_mm for text in texts], each.shape)
    if np.any(section.radius_of_gyration_mm > _SAME_RADIUS * least):
        raise InputError(
            "the section's plane is the stronger one, but a column buckles about its weak axis. Leave plane "
            "out. For a load that bends it about the strong axis, give bending_axis. If the weak axis is "
            "braced, give area_mm2 and the slenderness."
        )
    return np.reshape(texts, each.shape)


@functools.lru_cache(maxsize=2**14)  # a table is read in several passes
def _from_shorthand(section: str) -> _Section:
    kind, _, sizes = section.lower().replace(" ", "").rpartition(":")
    kind, parts = kind or "rectangle", re.split("[x*\u00d7]", sizes)
    names = _SHORTHAND.get(kind, ())
    if len(parts) != len(names) or not all(re.fullmatch(r"\d{1,9}(\.\d+)?", part) for part in parts):
        if "," in sizes:
            raise InputError(
                f"the section '{section}' has a comma. Write decimals with a point, as in tube:100x9.5."
            )
        forms = ", ".join(f"{name}:{'x'.join(map(str.upper, sizes))}" for name, sizes in _SHORTHAND.items())
        raise InputError(f"the section '{section}' is not understood. Write one of {forms}, in mm.")
    size = {f"{name}_mm": float(part) for name, part in zip(names, parts, strict=True)}
    sides = (float(parts[0]), size.get("depth_mm", float(parts[0])))
    if kind in _BUILT:
        shape, build = _BUILT[kind]
        planes = [{"plane": "width"}, {"plane": "depth"}] if "depth" in names else [{}]
        moments = [sections.band_moments(build(**size, **plane)) for plane in planes]
        area = float(moments[0][0])
        if math.isclose(area, sides[0] * sides[1]):  # its walls leave no hole
            shape = SOLID
        axes = _axes(
            *((math.sqrt(inertia / area), side) for (_, inertia), side in zip(moments, sides, strict=False))
        )
        return _Section(shape, area, axes[0].radius_mm, sides=sides, axes=axes)
    if not all(size.values()):
        raise InputError(f"the section '{section}' has a dimension of 0. Give sizes above zero.")
    if kind == "tube":
        return _round(Stated(outer_diameter_mm=size["diameter_mm"], wall_thickness_mm=size["wall_mm"]), True)
    return _rectangle(*sides)._replace(sides=sides)


def _check_outline(stated: Stated, radius: float, advice: str) -> None:
    """Whatever its shape, a section has no radius of gyration beyond its own faces."""
    for size in (stated.width_mm, stated.depth_mm, stated.outer_diameter_mm):
        if radius > (1 + TOLERANCE) * size / 2:
            raise InputError(
                f"the slenderness implies a radius of gyration of {radius:.3g} mm, which no section "
                f"{size:g} mm across can have. {advice}"
            )


def _effective_length(stated: Stated, for_design: bool) -> tuple[float, float]:
    """With the length factor that a stated slenderness may or may not include."""
    member, effective, factor = stated.member_length_mm, stated.length_mm, stated.length_factor
    ideal = ideal_length_factor(stated.ends) if stated.ends else None
    if isnan(factor) and isnan(effective):
        factor = _factor_of_words(stated.ends, ideal, for_design)
    elif isnan(member) and factor != 1 and not isnan(factor + effective):
        raise InputError(
            f"it cannot be told whether the effective length {effective:g} mm includes the length factor "
            f"{factor:g}. Give the length between the supports (member_length_mm), or leave the factor out."
        )
    length = _agreed("the effective length", effective, factor * member, max if for_design else None)
    implied = _first(factor, effective / member)
    if implied < LENGTH_FACTORS[0] or implied > LENGTH_FACTORS[1]:
        raise InputError(
            f"the effective length is {implied:.3g} times the length, outside {LENGTH_FACTORS[0]:g} to "
            f"{LENGTH_FACTORS[1]:g}. Check the units and the factor, or give the effective length alone."
        )
    if ideal is not None and implied * (1 + TOLERANCE) < ideal:
        raise InputError(
            f"the length factor is {implied:.3g}, but the ends '{stated.ends}' have at least {ideal:g}. "
            "Correct one of them."
        )
    return length, _first(factor, 1.0)


def _factor_of_words(ends: str, ideal: float | None, for_design: bool) -> float:
    """A real support is never ideally fixed. Taking it so is on the safe side for a test only."""
    if not ends or is_pinned(ends):
        return 1.0
    if ideal is None:
        raise InputError(f"the end condition '{ends[:60]}' is not understood. Give the length factor K too.")
    if for_design:
        raise InputError(
            f"the ends '{ends}' have K = {ideal:g} only if the supports are ideal, and real ones have more. "
            "Give the length factor K of your design code too."
        )
    return ideal
