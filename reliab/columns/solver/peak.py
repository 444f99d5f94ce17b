"""Put columns into the solver's units, trace them in blocks, and report in mm and kN."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize.elementwise import find_root

from reliab.columns.checks import Array, end_spring, finite, numbers, positive, product, require, warn
from reliab.columns.materials import Material
from reliab.columns.sections import Section
from reliab.columns.solver.equilibrium import Columns, Stations
from reliab.columns.solver.path import Outcome, Path, trace
from reliab.errors import ConvergenceError, InputError

_STATIONS, _FIBRES, _STRAIN_STEP = 13, 48, 0.1  # at a refinement of 1
_BLOCK = 128  # columns at a time, so that their fibres stay in the processor's cache
_FIXED = 1e6  # a spring of this many E I / L buckles within 0.001 % of a fixed end
_SMALL_DEFLECTION = 0.1  # of the length; the elastica is 1.2 % above the Euler load there


@dataclass(frozen=True, eq=False)
class Peak:
    """The result of `peak_load`, shaped like the batch.

    Attributes
    ----------
    load_kn : ndarray
        The peak load, in kN.
    deflection_mm : ndarray
        At mid-height under that load, in addition to the bow, in mm. With unlike ends, where it is largest.
    failure : ndarray of str
        "instability", "rupture" or "crushing".
    path_load_kn, path_deflection_mm : ndarray
        The way to the peak. They have a last axis of steps, along which values may repeat.
    """

    load_kn: Array
    deflection_mm: Array
    failure: NDArray[np.str_]  # "instability", "rupture" or "crushing"
    path_load_kn: Array
    path_deflection_mm: Array


def effective_length_factor(
    *, end_spring_knm_per_rad: ArrayLike, length_mm: ArrayLike, e_mpa: ArrayLike, inertia_mm4: ArrayLike
) -> Array:
    """K of an elastic column without sway, with this spring at each end.

    Parameters
    ----------
    end_spring_knm_per_rad : array_like
        The rotational spring at each end, in kN m per radian: 0 is pinned, and infinite is fixed.
    length_mm : array_like
        The length between the supports, in mm.
    e_mpa : array_like
        The modulus of elasticity, in MPa.
    inertia_mm4 : array_like
        The second moment of area, in mm4.

    Returns
    -------
    ndarray
        K, from 0.5 to 1.

    Raises
    ------
    InputError
        If an argument is outside its range.

    Examples
    --------
    >>> from reliab.columns.solver import effective_length_factor
    >>> column = {"length_mm": 3000, "e_mpa": 10_000, "inertia_mm4": 8e6}
    >>> effective_length_factor(end_spring_knm_per_rad=[0, float("inf")], **column).round(3)
    array([1. , 0.5])
    """
    rigidity = product(e_mpa=e_mpa, inertia_mm4=inertia_mm4)
    spring = 1e6 * end_spring(end_spring_knm_per_rad) * positive("length_mm", length_mm) / rigidity
    fixity = 1 - 1 / (1 + spring)
    root = find_root(lambda u, f: f * np.sin(u) + 2 * (1 - f) * u * np.cos(u), (1.5, 3.2), args=(fixity,))
    return np.asarray(np.pi / 2 / root.x)


def end_spring_knm_per_rad(
    *, effective_length_factor: ArrayLike, length_mm: ArrayLike, e_mpa: ArrayLike, inertia_mm4: ArrayLike
) -> Array:
    """The spring at each end that gives an elastic column this K.

    Parameters
    ----------
    effective_length_factor : array_like
        K, from 0.5 to 1.
    length_mm : array_like
        The length between the supports, in mm.
    e_mpa : array_like
        The modulus of elasticity, in MPa.
    inertia_mm4 : array_like
        The second moment of area, in mm4.

    Returns
    -------
    ndarray
        In kN m per radian; infinite at K = 0.5.

    Raises
    ------
    InputError
        If an argument is outside its range.
    """
    factor = numbers("effective_length_factor", effective_length_factor)
    require("effective_length_factor", factor, (factor >= 0.5) & (factor <= 1), "from 0.5 to 1")
    ratio = np.where(factor == 0.5, np.inf, np.pi / factor * np.tan(np.pi / 2 * (1 / factor - 1)))
    return ratio * product(e_mpa=e_mpa, inertia_mm4=inertia_mm4) / positive("length_mm", length_mm) / 1e6


def peak_load(
    section: Section,
    material: Material | Sequence[Material],
    *,
    length_mm: ArrayLike,
    bow_mm: ArrayLike,
    eccentricity_mm: ArrayLike = 0,
    end_ratio: ArrayLike = 1,
    end_spring_knm_per_rad: ArrayLike = 0,
    refinement: int = 1,
) -> Peak:
    """Trace columns to their first peak of load, or to the first fibre that ruptures or crushes.

    All numbers broadcast. With no bow and no eccentricity, the result is the load at which the straight
    column can first bend.

    Parameters
    ----------
    section : Section
        From `reliab.columns.sections`.
    material : Material or sequence of Material
        A layered section takes one for each layer.
    length_mm : array_like
        The length between the supports, in mm.
    bow_mm : array_like
        The height of the initial half sine wave, in mm. A positive one compresses the top face.
    eccentricity_mm : array_like, default 0
        Of the load from the elastic centroid at the end where it is larger, in mm, with the same sign.
    end_ratio : array_like, default 1
        The other end's eccentricity over `eccentricity_mm`, from -1 to 1. It is positive in single curvature.
        Unlike ends must be pinned.
    end_spring_knm_per_rad : array_like, default 0
        The rotational spring at each end, in kN m per radian: 0 is pinned, and infinite is fixed.
    refinement : int, default 1
        From 1 to 4. It multiplies the stations, fibres and steps.

    Returns
    -------
    Peak

    Raises
    ------
    InputError
        If an argument is outside its range, the shapes do not broadcast, or unlike ends have springs.
    ConvergenceError
        If a column shows no peak.

    Warns
    -----
    ReliabWarning
        If a column deflects by over a tenth of its length.

    Examples
    --------
    >>> from reliab.columns.solver import peak_load
    >>> from reliab.columns.materials import elastic_plastic
    >>> from reliab.columns.sections import rectangle
    >>> section = rectangle(width_mm=120, depth_mm=100)
    >>> material = elastic_plastic(e_mpa=9000, fc_mpa=60, ft_mpa=100)
    >>> straight, bowed = peak_load(section, material, length_mm=3000, bow_mm=[0, 6]).load_kn
    >>> print(f"{straight:.1f}", bowed < straight)  # Euler's load is 10 pi^2 kN
    98.7 True
    """
    if not isinstance(refinement, int) or not 1 <= refinement <= 4:
        raise InputError(f"refinement is {refinement!r}, but must be 1, 2, 3 or 4.")
    materials = [material] if isinstance(material, Material) else material
    section.require_layers("materials", len(materials))
    fibres = section.fibres(_FIBRES * refinement)
    law = Material(*(fibres.spread([getattr(m, f.name) for m in materials]) for f in fields(Material)))
    length = positive("length_mm", length_mm)
    bow, eccentricity = finite("bow_mm", bow_mm), finite("eccentricity_mm", eccentricity_mm)
    ratio = numbers("end_ratio", end_ratio)
    require("end_ratio", ratio, np.abs(ratio) <= 1, "from -1 to 1; eccentricity_mm is the larger end's")
    spring = end_spring(end_spring_knm_per_rad)
    shapes = [fibres.area_mm2.shape[:-1], *(v.shape for v in (length, bow, eccentricity, ratio, spring))]
    shapes += [getattr(law, f.name).shape[:-1] for f in fields(law)]
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        found = ", ".join(map(str, sorted(set(shapes) - {()})))
        raise InputError(f"The section, material and column have shapes that differ: {found}.") from None
    if 0 in shape:
        raise InputError("The batch holds no column.")
    if np.any((spring > 0) & (eccentricity * ratio != eccentricity)):
        # The springs' share of the moment would depend on the length of an end hinge, which is unknown.
        raise InputError(
            "A column with an end_ratio other than 1 must be pinned. Set end_spring_knm_per_rad to 0, "
            "or end_ratio to 1."
        )

    def flat(value: Array, axes: int = 0) -> Array:
        tail = value.shape[value.ndim - axes :]
        return np.broadcast_to(value, shape + tail).reshape(math.prod(shape), *tail)

    stiffness = law.e_mpa * fibres.area_mm2
    axial = stiffness.sum(-1)
    height = fibres.about_centroid(law.e_mpa)
    radius = np.sqrt((stiffness * height**2).sum(-1) / axial)
    height = height / radius[..., None]
    hardening = law.e2_mpa / law.e_mpa
    by_fibre = (
        height,
        (1 - hardening) * law.yield_mpa / law.e_mpa,
        hardening,
        law.fc_mpa / law.e_mpa,
        law.ft_mpa / law.e_mpa,
        law.crushing_strain,
    )
    columns = Columns(
        flat(length / radius),
        flat(np.minimum(1e6 * spring * length / (axial * radius**2), _FIXED)),
        flat(np.zeros(1), 1),  # each block has stations of its own, and gets its offsets there
        flat((stiffness / axial[..., None])[..., None] * height[..., None] ** np.arange(3), 2),
        *(flat(value, 1)[:, None] for value in by_fibre),
    )
    offsets = np.stack([flat(value / radius) for value in (eccentricity, eccentricity * ratio, bow)], axis=1)
    load, deflection, outcome = _trace_in_blocks(columns, offsets, refinement)
    lost = np.argwhere(outcome.reshape(shape or 1) == Outcome.LOST)
    if len(lost):
        raise ConvergenceError(
            f"No peak load was found for {len(lost)} of {outcome.size} columns, the first at index "
            f"{lost[0].tolist()}. Try another refinement or a larger bow, or set a crushing strain."
        )
    load = load.T.reshape(*shape, -1) * axial[..., None] / 1000
    deflection = deflection.T.reshape(*shape, -1) * radius[..., None]
    warn(
        np.abs(deflection[..., -1] + bow) > _SMALL_DEFLECTION * length,
        "A column deflects by more than a tenth of its length, where second-order theory is only rough.",
    )
    failure = np.array([member.name.lower() for member in Outcome])[outcome].reshape(shape)
    return Peak(load[..., -1], deflection[..., -1], failure, load, deflection)


def _trace_in_blocks(columns: Columns, offsets: Array, refinement: int) -> Path:
    """Trace half of each symmetric column, and the whole of each other one.

    `offsets` has a row for each: the eccentricities of its two ends, and its bow.
    """
    unlike = offsets[:, 0] != offsets[:, 1]
    blocks, paths = [], []
    for whole in np.unique(unlike):
        stations = Stations.spaced((_STATIONS - 1) * refinement + 1, whole=whole)
        shapes = np.stack([1 - stations.position, stations.position, np.sin(np.pi * stations.position)])
        chosen = np.flatnonzero(unlike == whole)
        for start in range(0, len(chosen), _BLOCK):
            blocks.append(chosen[start : start + _BLOCK])
            block = replace(columns[blocks[-1]], offset=offsets[blocks[-1]] @ shapes)
            # A trial beyond the peak may overflow; it is then rejected as unconverged.
            with np.errstate(all="ignore"):
                paths.append(trace(block, stations, _STRAIN_STEP / refinement))
    order = np.argsort(np.concat(blocks))
    steps = np.arange(max(len(path.load) for path in paths))
    return Path(
        np.hstack([path.load.take(steps, axis=0, mode="clip") for path in paths])[:, order],
        np.hstack([path.deflection.take(steps, axis=0, mode="clip") for path in paths])[:, order],
        np.concat([path.outcome for path in paths])[order],
    )
