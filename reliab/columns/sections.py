"""Cross-sections, bent in one plane. Dimensions broadcast, so one object can hold many sections."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reliab.columns.checks import Array, choose, non_negative, positive, require
from reliab.errors import InputError

Plane = Literal["weakest", "depth", "width"]
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)  # on (0, 1); exact for area and inertia of a strip


class Fibres(NamedTuple):
    """A section as fibres, along the last axis.

    The faces are fibres of no area, so that the extreme strains are seen.

    Attributes
    ----------
    height_mm, area_mm2 : ndarray
        Of each fibre, in mm and mm2.
    layer : ndarray of int
        The layer that each belongs to.
    """

    height_mm: Array
    area_mm2: Array
    layer: NDArray[np.intp]

    def spread(self, per_layer: Sequence[ArrayLike]) -> Array:
        """Give each fibre the value of its layer.

        Parameters
        ----------
        per_layer : sequence of array_like
            One value for each layer.

        Returns
        -------
        ndarray
            With the fibres on the last axis.
        """
        return np.stack(np.broadcast_arrays(*per_layer), axis=-1, dtype=float)[..., self.layer]

    def about_centroid(self, modulus: ArrayLike = 1) -> Array:
        """Heights above the centroid, with each area weighted by its modulus.

        Parameters
        ----------
        modulus : array_like, default 1
            Of each fibre, in any unit.

        Returns
        -------
        ndarray
            In mm, with the fibres on the last axis.
        """
        weight = self.area_mm2 * np.asarray(modulus)
        centroid = (weight * self.height_mm).sum(-1, keepdims=True) / weight.sum(-1, keepdims=True)
        return np.asarray(self.height_mm - centroid)


class Band(NamedTuple):
    """A trapezoid between two heights.

    Attributes
    ----------
    bottom, top, bottom_width, top_width : ndarray
        In mm.
    layer : int
        The layer that it belongs to.
    """

    bottom: Array
    top: Array
    bottom_width: Array
    top_width: Array
    layer: int = 0

    def fibres(self, spacing_mm: Array) -> tuple[Array, Array]:
        """Cut it into fibres.

        Parameters
        ----------
        spacing_mm : ndarray
            About how far apart the fibres lie, in mm.

        Returns
        -------
        height_mm, area_mm2 : ndarray
            With the fibres on the last axis.
        """
        strips = max(1, math.ceil(np.max((self.top - self.bottom) / spacing_mm) / 2 - 1e-9))
        inner = ((np.arange(strips)[:, None] + _GAUSS) / strips).ravel()
        at, share = np.r_[0, inner, 1], np.r_[0, np.full(inner.size, 1 / inner.size), 0]
        bottom, top, lower, upper = (x[..., None] for x in np.broadcast_arrays(*self[:4]))
        return bottom + at * (top - bottom), share * (top - bottom) * (lower + at * (upper - lower))


class Ring(NamedTuple):
    """The wall of a round tube.

    Attributes
    ----------
    outer_radius, inner_radius : ndarray
        In mm.
    layer : int
        The layer that it belongs to.
    """

    outer_radius: Array
    inner_radius: Array
    layer: int = 0

    def fibres(self, spacing_mm: Array) -> tuple[Array, Array]:
        """Cut it into fibres.

        Parameters
        ----------
        spacing_mm : ndarray
            About how far apart the fibres lie, in mm.

        Returns
        -------
        height_mm, area_mm2 : ndarray
            With the fibres on the last axis.
        """
        sectors = max(2, round(float(np.max(self.outer_radius / spacing_mm))))
        cosine = np.tile(np.cos(np.pi * (np.arange(sectors) + 0.5) / sectors), 2)
        outer, inner = (x[..., None] for x in np.broadcast_arrays(self.outer_radius, self.inner_radius))
        radius = inner + np.repeat(_GAUSS, sectors) * (outer - inner)
        area = np.pi * radius * (outer - inner) / sectors
        return np.concat([-outer, radius * cosine, outer], -1), np.concat([0 * outer, area, 0 * outer], -1)


@dataclass(frozen=True, eq=False)
class Section:
    """A cross-section, or a batch of them. Build one with the functions of this module.

    Its properties are geometric, and for the plane of bending.

    Attributes
    ----------
    parts : tuple of Band or Ring
        What it is made of.
    depth_mm : ndarray
        In the plane of bending, in mm.
    outline : tuple, optional
        The name of its shape and then its dimensions, as in the shorthand "box:100x120x20".
    """

    parts: tuple[Band | Ring, ...]
    depth_mm: Array  # in the plane of bending
    outline: tuple[Any, ...] = field(default=(), kw_only=True, repr=False)

    def require_layers(self, name: str, given: int) -> None:
        """Refuse a list that has not one entry for each layer.

        Parameters
        ----------
        name : str
            What the entries are, for the message.
        given : int
            How many there are.

        Raises
        ------
        InputError
            If the numbers differ.
        """
        layers = 1 + max(part.layer for part in self.parts)
        if given != layers:
            raise InputError(f"The number of {name} is {given}, but must be one for each layer: {layers}.")

    def fibres(self, count: int = 1) -> Fibres:
        """Cut the section into fibres.

        Parameters
        ----------
        count : int, default 1
            About how many lie over the depth. Any count gives the exact area and inertia.

        Returns
        -------
        Fibres
        """
        pieces = [part.fibres(self.depth_mm / count) for part in self.parts]
        shape = np.broadcast_shapes(*(height.shape[:-1] for height, _ in pieces))
        height, area = (
            np.concat([np.broadcast_to(x, (*shape, x.shape[-1])) for x in values], axis=-1)
            for values in zip(*pieces, strict=True)
        )
        layer = np.repeat([part.layer for part in self.parts], [x.shape[-1] for x, _ in pieces])
        return Fibres(height, area, layer)

    @property
    def area_mm2(self) -> Array:
        """The area, in mm2."""
        return np.asarray(self.fibres().area_mm2.sum(-1))

    @property
    def inertia_mm4(self) -> Array:
        """The second moment of area about the centroid, in mm4."""
        fibres = self.fibres()
        return np.asarray((fibres.area_mm2 * fibres.about_centroid() ** 2).sum(-1))

    @property
    def radius_of_gyration_mm(self) -> Array:
        """The square root of the inertia over the area, in mm."""
        return np.sqrt(self.inertia_mm4 / self.area_mm2)

    def slenderness(self, effective_length_mm: ArrayLike) -> Array:
        """The effective length over the radius of gyration.

        Parameters
        ----------
        effective_length_mm : array_like
            In mm.

        Returns
        -------
        ndarray
            Shaped as the lengths and the sections broadcast.

        Raises
        ------
        InputError
            If an argument is outside its range.
        """
        return positive("effective_length_mm", effective_length_mm) / self.radius_of_gyration_mm

    def mean_over_area(self, per_layer: Sequence[ArrayLike]) -> Array:
        """The axial modulus of a composite, or its strength if all layers peak together.

        Parameters
        ----------
        per_layer : sequence of array_like
            One positive value for each layer, from the top down.

        Returns
        -------
        ndarray
            Their mean, weighted by area, in the same unit.

        Raises
        ------
        InputError
            If there is not one positive value for each layer.
        """
        self.require_layers("values", len(per_layer))
        fibres = self.fibres()
        values = fibres.spread([positive("A layer's value", value) for value in per_layer])
        return np.asarray((values * fibres.area_mm2).sum(-1) / self.area_mm2)

    def bending_modulus_mpa(self, e_mpa: Sequence[ArrayLike]) -> Array:
        """The modulus that gives a composite's E I with `inertia_mm4`, if its layers do not slip.

        Parameters
        ----------
        e_mpa : sequence of array_like
            The modulus of each layer from the top down, in MPa.

        Returns
        -------
        ndarray
            In MPa.

        Raises
        ------
        InputError
            If there is not one positive modulus for each layer.
        """
        self.require_layers("moduli", len(e_mpa))
        fibres = self.fibres()
        modulus = fibres.spread([positive("e_mpa", value) for value in e_mpa])
        rigidity = (modulus * fibres.area_mm2 * fibres.about_centroid(modulus) ** 2).sum(-1)
        return np.asarray(rigidity / self.inertia_mm4)


def _stepped(depth: Array, core_depth: Array, face_width: Array, core_width: Array) -> Section:
    """A core between two equal faces."""
    bands = (
        Band(-depth / 2, -core_depth / 2, face_width, face_width),
        Band(-core_depth / 2, core_depth / 2, core_width, core_width),
        Band(core_depth / 2, depth / 2, face_width, face_width),
    )
    return Section(bands, depth)


def band_moments(section: Section) -> tuple[Any, Any]:
    """The area and inertia of bands that are symmetric about the axis, far quicker than from their fibres."""
    area: Any = 0.0
    inertia: Any = 0.0
    for part in section.parts:
        assert isinstance(part, Band)
        bottom, top, lower, upper = (own[()] for own in part[:4])
        area = area + (top - bottom) * (lower + upper) / 2
        shared = (bottom + top) ** 2
        inertia = (
            inertia + (top - bottom) * (lower * (shared + 2 * bottom**2) + upper * (shared + 2 * top**2)) / 12
        )
    return area, inertia


def _in_plane(
    plane: Plane, by_depth: tuple[Array, ...], by_width: tuple[Array, ...], *outline: Any
) -> Section:
    weaker = band_moments(_stepped(*by_depth))[1] <= band_moments(_stepped(*by_width))[1]
    first = choose("plane", plane, {"weakest": weaker, "depth": np.array(True), "width": np.array(False)})
    section = _stepped(*(np.where(first, a, b) for a, b in zip(by_depth, by_width, strict=True)))
    return replace(section, outline=outline)


def rectangle(*, width_mm: ArrayLike, depth_mm: ArrayLike, plane: Plane = "weakest") -> Section:
    """A solid rectangle.

    Parameters
    ----------
    width_mm, depth_mm : array_like
        The outer dimensions, in mm.
    plane : {"weakest", "depth", "width"}, default "weakest"
        The dimension that lies in the plane of bending; by default the weaker.

    Returns
    -------
    Section

    Raises
    ------
    InputError
        If an argument is outside its range, or is not a known name.

    Examples
    --------
    >>> from reliab.columns.sections import rectangle
    >>> section = rectangle(width_mm=120, depth_mm=100)
    >>> print(f"{section.area_mm2:.0f} {section.inertia_mm4:.3g} {section.slenderness(3000):.1f}")
    12000 1e+07 103.9
    """
    width, depth = positive("width_mm", width_mm), positive("depth_mm", depth_mm)
    return _in_plane(
        plane, (depth, depth / 3, width, width), (width, width / 3, depth, depth), "rectangle", width, depth
    )


def chamfered_square(*, width_mm: ArrayLike, chamfer_mm: ArrayLike) -> Section:
    """A square with its corners cut off, bent about an axis parallel to a side.

    Parameters
    ----------
    width_mm : array_like
        The side, in mm.
    chamfer_mm : array_like
        The leg of each 45 degree cut, in mm.

    Returns
    -------
    Section

    Raises
    ------
    InputError
        If the cuts overlap, or a dimension is negative.

    Examples
    --------
    >>> from reliab.columns.sections import chamfered_square
    >>> print(f"{chamfered_square(width_mm=100, chamfer_mm=10).area_mm2:.0f}")
    9800
    """
    width, chamfer = positive("width_mm", width_mm), non_negative("chamfer_mm", chamfer_mm)
    require("chamfer_mm", chamfer, chamfer <= width / 2, "at most half of width_mm")
    half, flat = width / 2, width - 2 * chamfer
    bands = (
        Band(-half, -flat / 2, flat, width),
        Band(-flat / 2, flat / 2, width, width),
        Band(flat / 2, half, width, flat),
    )
    return Section(bands, width, outline=("chamfered", width, chamfer))


def box(*, width_mm: ArrayLike, depth_mm: ArrayLike, wall_mm: ArrayLike, plane: Plane = "weakest") -> Section:
    """A hollow rectangle with equal walls.

    Parameters
    ----------
    width_mm, depth_mm : array_like
        The outer dimensions, in mm.
    wall_mm : array_like
        The thickness of each wall, in mm.
    plane : {"weakest", "depth", "width"}, default "weakest"
        The dimension that lies in the plane of bending; by default the weaker.

    Returns
    -------
    Section

    Raises
    ------
    InputError
        If the walls overlap, or a dimension is not positive.
    """
    width, depth = positive("width_mm", width_mm), positive("depth_mm", depth_mm)
    walls = 2 * positive("wall_mm", wall_mm)
    require("wall_mm", walls / 2, walls <= np.minimum(width, depth), "at most half of the smaller side")
    steps = (depth, depth - walls, width, walls), (width, width - walls, depth, walls)
    return _in_plane(plane, *steps, "box", width, depth, walls / 2)


def i_section(
    *,
    width_mm: ArrayLike,
    depth_mm: ArrayLike,
    flange_mm: ArrayLike,
    web_mm: ArrayLike,
    plane: Plane = "weakest",
) -> Section:
    """An I section with equal flanges.

    Parameters
    ----------
    width_mm : array_like
        Of the flanges, in mm.
    depth_mm : array_like
        Overall, along the web, in mm.
    flange_mm, web_mm : array_like
        The thicknesses, in mm.
    plane : {"weakest", "depth", "width"}, default "weakest"
        The dimension that lies in the plane of bending; by default the weaker.

    Returns
    -------
    Section

    Raises
    ------
    InputError
        If the thicknesses do not fit, or a dimension is not positive.
    """
    width, depth = positive("width_mm", width_mm), positive("depth_mm", depth_mm)
    flanges, web = 2 * positive("flange_mm", flange_mm), positive("web_mm", web_mm)
    require("flange_mm", flanges / 2, flanges <= depth, "at most half of depth_mm")
    require("web_mm", web, web <= width, "at most width_mm")
    steps = (depth, depth - flanges, width, web), (width, web, flanges, depth)
    return _in_plane(plane, *steps, "i", width, depth, flanges / 2, web)


def tube(*, outer_diameter_mm: ArrayLike, inner_diameter_mm: ArrayLike) -> Section:
    """A round tube.

    Parameters
    ----------
    outer_diameter_mm, inner_diameter_mm : array_like
        In mm. An inner diameter of 0 makes a solid bar.

    Returns
    -------
    Section

    Raises
    ------
    InputError
        If the inner diameter is not the smaller.

    Examples
    --------
    >>> from reliab.columns.sections import tube
    >>> print(f"{tube(outer_diameter_mm=100, inner_diameter_mm=75).radius_of_gyration_mm:.2f}")  # 125 / 4
    31.25
    """
    outer = positive("outer_diameter_mm", outer_diameter_mm)
    inner = non_negative("inner_diameter_mm", inner_diameter_mm)
    require("inner_diameter_mm", inner, inner < outer, "less than outer_diameter_mm")
    return Section((Ring(outer / 2, inner / 2),), outer, outline=("tube", outer, (outer - inner) / 2))


def culm(*, outer_diameters_mm: ArrayLike, inner_diameters_mm: ArrayLike) -> Section:
    """The tube of mean diameters (nie2021, Eq. 1 and 2), which ignores taper and ovality.

    Parameters
    ----------
    outer_diameters_mm, inner_diameters_mm : array_like, shape (..., 4)
        Four readings in mm: the largest and the smallest at each end.

    Returns
    -------
    Section

    Raises
    ------
    InputError
        If there are not four of each, or an inner one is not the smaller.
    """
    outer = positive("outer_diameters_mm", outer_diameters_mm)
    inner = positive("inner_diameters_mm", inner_diameters_mm)
    if outer.shape[-1:] != (4,) or inner.shape[-1:] != (4,):
        raise InputError("A culm needs four outer and four inner diameters: two of each at each end.")
    require("inner_diameters_mm", inner, inner < outer, "less than the outer diameter at the same place")
    return tube(outer_diameter_mm=outer.mean(-1), inner_diameter_mm=inner.mean(-1))


def layered(
    *, width_mm: ArrayLike, layers_mm: Sequence[ArrayLike], plane: Literal["depth", "width"]
) -> Section:
    """Boards stacked through the depth.

    Parameters
    ----------
    width_mm : array_like
        Of each board, in mm.
    layers_mm : sequence of array_like
        The thicknesses from the top down, in mm.
    plane : {"depth", "width"}
        The dimension that lies in the plane of bending. Which is weaker depends on the moduli.

    Returns
    -------
    Section

    Raises
    ------
    InputError
        If there is no layer, or a dimension is not positive.
    """
    width = positive("width_mm", width_mm)
    layers = [positive("layers_mm", layer) for layer in layers_mm]
    if not layers:
        raise InputError("layers_mm is empty. Give the thickness of each layer.")
    if choose("plane", plane, {"depth": False, "width": True}):
        return Section(tuple(Band(-width / 2, width / 2, t, t, i) for i, t in enumerate(layers)), width)
    below_top = np.cumsum(np.broadcast_arrays(0.0, *layers), axis=0)
    faces = below_top[-1] / 2 - below_top
    bands = (Band(faces[i + 1], faces[i], width, width, i) for i in range(len(layers)))
    return Section(tuple(bands), below_top[-1])
