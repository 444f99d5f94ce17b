"""Half a solid section, as a grid of cells.

The height y is in the plane of bending. The distance z from that plane runs from 0 to the section's side.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliab.columns.checks import Array
from reliab.columns.sections import Band, Ring, Section
from reliab.columns.solid.material import Orthotropic
from reliab.errors import InputError

_NOT_SOLID = (
    "The solid model takes a rectangle, a chamfered square, a round bar or layers, but not a tube, a box or "
    "an I. For those use reliab.columns.solver.peak_load."
)


class Outline(NamedTuple):
    layer: NDArray[np.intp]  # of each cell: (rows up the depth, columns across the half width)
    place: Callable[
        [Array, Array], tuple[Array, Array]
    ]  # y and z in mm, from a row and a column, fractions too


def outline_of(section: Section, materials: Sequence[Orthotropic], rows: int, columns: int) -> Outline:
    """With about so many cells. No cell lies in two layers."""
    if np.ndim(section.area_mm2):
        raise InputError("The solid model takes one section at a time, not a batch.")
    first = section.parts[0]
    if isinstance(first, Ring):
        if first.inner_radius > 0:
            raise InputError(_NOT_SOLID)
        return _round(float(first.outer_radius), rows, max(columns, rows // 2))
    bands = [part for part in section.parts if isinstance(part, Band) and part.top > part.bottom]
    if len(bands) > 1 and all(band.bottom == first.bottom for band in bands):
        return _side_by_side(bands, materials, rows, columns)
    return _stacked(sorted(bands, key=lambda band: float(band.bottom)), rows, columns)


def _round(radius: float, rows: int, columns: int) -> Outline:
    def place(row: Array, column: Array) -> tuple[Array, Array]:
        """The usual map of a square onto a disc."""
        up, across = 2 * row / rows - 1, column / columns
        return radius * up * np.sqrt(1 - across**2 / 2), radius * across * np.sqrt(1 - up**2 / 2)

    return Outline(np.zeros((rows, columns), np.intp), place)


def _stacked(bands: list[Band], rows: int, columns: int) -> Outline:
    if not all(np.isclose(lower.top_width, upper.bottom_width) for lower, upper in pairwise(bands)):
        raise InputError(_NOT_SOLID)
    faces = np.array([bands[0].bottom, *(band.top for band in bands)])
    widths = np.array([bands[0].bottom_width, *(band.top_width for band in bands)])
    edges, band_of_row = _divided(faces, rows)

    def place(row: Array, column: Array) -> tuple[Array, Array]:
        y = np.interp(row, range(len(edges)), edges)
        return y, np.interp(y, faces, widths) / 2 * column / columns

    layer = np.array([band.layer for band in bands])[band_of_row]
    return Outline(np.repeat(layer[:, None], columns, axis=1), place)


def _side_by_side(bands: list[Band], materials: Sequence[Orthotropic], rows: int, columns: int) -> Outline:
    for band, mirrored in zip(bands, bands[::-1], strict=True):
        one, other = materials[band.layer], materials[mirrored.layer]
        is_alike = np.array_equal([one.compliance, one.hill], [other.compliance, other.hill])
        if not (is_alike and np.isclose(band.top_width, mirrored.top_width)):
            raise InputError(
                "Layers that lie side by side must be symmetric about the plane of bending, in thickness and "
                "in material. Otherwise the column bends out of that plane, which the model cannot follow."
            )
    far_faces = np.cumsum([band.top_width for band in bands])
    middle = len(bands) // 2
    edges, band_of_column = _divided(np.append(0, far_faces[middle:] - far_faces[-1] / 2), columns)

    def place(row: Array, column: Array) -> tuple[Array, Array]:
        y = np.interp(row, [0, rows], [bands[0].bottom, bands[0].top])
        return y, np.interp(column, range(len(edges)), edges)

    layer = np.array([band.layer for band in bands[middle:]])[band_of_column]
    return Outline(np.repeat(layer[None], rows, axis=0), place)


def _divided(faces: Array, cells: int) -> tuple[Array, NDArray[np.intp]]:
    """The edges of cells that fill the gaps between the faces, and the gap that each cell lies in."""
    counts = [math.ceil(cells * gap / np.ptp(faces) - 1e-9) for gap in np.diff(faces)]
    edges = np.interp(range(sum(counts) + 1), np.cumsum([0, *counts]), faces)
    return edges, np.repeat(range(len(counts)), counts)
