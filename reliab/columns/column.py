"""The one value that stands for a column, in formulas, in the calibration and in design."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from reliab.columns.bending import Bending, derive_bending
from reliab.columns.checks import Array, Mask, non_negative, numbers, positive, require
from reliab.columns.geometry import SEVERAL, Geometry, Stated, derive, shorthands, wall_ratio
from reliab.errors import InputError

_NUMBERS = ("slenderness", "area_mm2", "fc_mpa", "e_mpa", "length_mm", "wall_ratio")
_RANGE = (1e-9, 1e12)  # keeps squares and products finite


@dataclass(frozen=True, eq=False, kw_only=True)
class Column:
    """Columns of one type. The numbers broadcast, and NaN stands for not known.

    `Column.of` derives the size from dimensions and supports.

    Parameters
    ----------
    slenderness : array_like
        The effective length over the least radius of gyration.
    area_mm2 : array_like
        The area of the section, in mm2.
    fc_mpa, e_mpa : array_like
        The mean compressive strength and modulus, in MPa. The modulus is optional.
    length_mm : array_like, optional
        The effective length, in mm.
    wall_ratio : array_like, optional
        D/t of a tube.
    column_type, material, section_shape : str, optional
        Names, by which some formulas know their scope.
    covariates : mapping, optional
        The value of each by name, in the units of the tests.
    bending : Bending, optional
        From an eccentric load. By default the load is axial.

    Raises
    ------
    InputError
        If a number is outside its range, or the shapes do not broadcast.
    """

    slenderness: ArrayLike
    area_mm2: ArrayLike
    fc_mpa: ArrayLike
    e_mpa: ArrayLike = math.nan
    length_mm: ArrayLike = math.nan
    wall_ratio: ArrayLike = math.nan  # D / t of a tube
    column_type: str = ""
    material: str = ""
    section_shape: str = ""
    covariates: Mapping[str, ArrayLike] = field(default_factory=dict)
    bending: Bending | None = None

    def __post_init__(self) -> None:
        arrays = {name: positive(name, getattr(self, name)) for name in ("slenderness", "area_mm2", "fc_mpa")}
        for name, least in (("e_mpa", 0), ("length_mm", 0), ("wall_ratio", 2)):
            value = numbers(name, getattr(self, name))
            own = value if value.ndim else value.item()  # a float compares far quicker
            valid = (own != own) | ((own < math.inf) & (own > 0) & (own >= least))
            arrays[name] = require(name, value, valid, f"at least {least}" if least else "positive")
        covariates = {name: _covariate(name, value) for name, value in self.covariates.items()}
        of_bending = _checked_bending(self.bending) if self.bending else {}
        _common_shape(arrays | covariates | of_bending)
        if self.bending:
            object.__setattr__(self, "bending", self.bending._replace(**of_bending))
        object.__setattr__(self, "covariates", covariates)
        for name, value in arrays.items():
            object.__setattr__(self, name, value)

    @classmethod
    def of(
        cls,
        *,
        fc_mpa: ArrayLike,
        e_mpa: ArrayLike,
        covariates: Mapping[str, ArrayLike] | None = None,
        eccentricity_mm: ArrayLike | None = None,
        end_ratio: ArrayLike | None = None,
        section_modulus_mm3: ArrayLike | None = None,
        in_plane_slenderness: ArrayLike | None = None,
        bending_axis: str | None = None,
        **stated: ArrayLike | None,
    ) -> Self:
        """Columns to be designed, from whatever is stated of them.

        Parameters
        ----------
        fc_mpa, e_mpa : array_like
            The product's mean compressive strength and modulus, in MPa.
        covariates : mapping, optional
            The product's mean value of each, by name.
        eccentricity_mm, end_ratio : array_like, optional
            The load's eccentricity at the end where it is larger, in mm, and the other end's over it.
        section_modulus_mm3, in_plane_slenderness : array_like, optional
            The elastic W in mm3 and the slenderness in the plane of bending, if there are no dimensions.
        bending_axis : {"weak", "strong"}, optional
            The axis about which the load bends the column; by default the weak one.
        **stated : array_like or str
            Any of the fields of `reliab.columns.geometry.Stated`, in mm and mm2. None is not stated.
            `section` may also be a `Section`, or a list of those or of text.

        Returns
        -------
        Column
            Shaped as the arguments broadcast.

        Raises
        ------
        InputError
            If the statements contradict each other, or do not fix the area and the slenderness.

        Examples
        --------
        >>> from reliab.columns.catalogue import Column
        >>> post = Column.of(section="100x120", member_length_mm=1200, length_factor=2, fc_mpa=60, e_mpa=1e4)
        >>> float(post.area_mm2), round(float(post.slenderness), 1)
        (12000.0, 83.1)
        """
        given = {name: value for name, value in stated.items() if value is not None}
        ends = str(given.pop("ends", ""))
        words = {"section": np.asarray(shorthands(given.pop("section")))} if "section" in given else {}
        sizes: dict[str, Any] = {name: _measure(name, value) for name, value in given.items()} | words
        load = _eccentric_load(
            eccentricity_mm, end_ratio, section_modulus_mm3, in_plane_slenderness, bending_axis
        )
        shape = _common_shape(sizes)
        if 0 in _common_shape(sizes | load):
            raise InputError("there is no column: an array is empty.")
        each = [Stated(**size, ends=ends) for size in _each(sizes, shape)]
        rows = [derive(own, for_design=True) for own in each]
        if any(math.isnan(row.area_mm2 + row.slenderness) for row in rows):
            raise InputError("give either the area and the slenderness, or the section and the length.")
        figures = np.array([row[1:] for row in rows]).T.reshape(-1, *shape)
        derived: dict[str, Any] = dict(zip(Geometry._fields[1:], figures, strict=True))
        bending = _bending(each, rows, shape, load, str(bending_axis or "")) if load else None
        return cls(
            bending=bending,
            **{name: derived[name] for name in ("slenderness", "area_mm2", "length_mm")},
            fc_mpa=_measure("fc_mpa", fc_mpa),
            e_mpa=_measure("e_mpa", e_mpa),
            wall_ratio=wall_ratio(derived["outer_diameter_mm"], derived["inner_diameter_mm"]),
            section_shape=SEVERAL.join(sorted({row.section_shape for row in rows})),
            covariates=covariates or {},
        )

    def numbers(self) -> dict[str, Array]:
        """The numeric fields by name."""
        return {name: np.asarray(getattr(self, name)) for name in _NUMBERS}

    @property
    def shape(self) -> tuple[int, ...]:
        """Without the modulus, which may have an axis of draws and decides no range of validity."""
        known = (self.slenderness, self.area_mm2, self.fc_mpa, self.length_mm, self.wall_ratio)
        of_bending = self.bending.numbers() if self.bending else {}
        return np.broadcast_shapes(*map(np.shape, (*known, *self.covariates.values(), *of_bending.values())))

    @property
    def is_eccentric(self) -> bool:
        """Whether the load on any of the columns is."""
        return self.bending is not None and bool(np.count_nonzero(self.bending.relative_eccentricity))

    @property
    def squash_kn(self) -> Array:
        """The area times the strength, in kN."""
        return np.asarray(np.multiply(self.area_mm2, self.fc_mpa) / 1000)

    @property
    def length_over_depth(self) -> Array:
        """Of the rectangle that has the same radius of gyration."""
        return np.asarray(np.divide(self.slenderness, math.sqrt(12)))

    @property
    def is_tube(self) -> Mask:
        """True where D/t is known."""
        return np.asarray(np.isfinite(self.wall_ratio))

    @property
    def diameter_mm(self) -> Array:
        """The outer diameter of a tube, in mm."""
        ratio = np.asarray(self.wall_ratio)
        return np.asarray(ratio * np.sqrt(np.asarray(self.area_mm2) / (np.pi * (ratio - 1))))


def _eccentric_load(
    eccentricity_mm: Any, end_ratio: Any, modulus_mm3: Any, in_plane_slenderness: Any, axis: Any
) -> dict[str, Array]:
    """The numbers that are given, by their names in `derive_bending`."""
    signed = {"eccentricity_mm": eccentricity_mm, "end_ratio": end_ratio}
    sizes = {"section_modulus_mm3": modulus_mm3, "in_plane_slenderness": in_plane_slenderness}
    load = {name: _covariate(name, value) for name, value in signed.items() if value is not None}
    load |= {name: _measure(name, value) for name, value in sizes.items() if value is not None}
    if eccentricity_mm is None and (end_ratio is not None or axis):
        name = "bending_axis" if end_ratio is None else "end_ratio"
        raise InputError(f"{name} is given without eccentricity_mm. Give that too, or 0 for an axial load.")
    return {} if eccentricity_mm is None else load


def _each(arrays: Mapping[str, np.ndarray], shape: tuple[int, ...]) -> list[dict[str, Any]]:
    """The plain values of each column, by name."""
    if not shape:
        return [{name: array.item() for name, array in arrays.items()}]
    flat = [np.broadcast_to(array, shape).ravel().tolist() for array in arrays.values()]
    return [dict(zip(arrays, values, strict=True)) for values in zip(*flat, strict=True)]


def _bending(
    stated: Sequence[Stated],
    geometries: Sequence[Geometry],
    shape: tuple[int, ...],
    load: Mapping[str, Array],
    axis: str,
) -> Bending:
    """`stated` and `geometries` are those of a batch of this `shape`, with which the `load` broadcasts."""
    arrays = {"place": np.arange(len(stated)).reshape(shape), **load}
    rows, together = [], _common_shape(arrays)
    for one in _each(arrays, together):
        place = one.pop("place")
        rows.append(
            derive_bending(stated[place], geometries[place], **one, bending_axis=axis, for_design=True)
        )
    *figures, axes, assumed = zip(*rows, strict=True)
    return Bending(*np.array(figures).reshape(-1, *together))._replace(axis=max(axes), assumed=max(assumed))


def _checked_bending(bending: Bending) -> dict[str, Any]:
    relative, end_ratio, share = (numbers(name, value) for name, value in bending.numbers().items())
    return {
        "relative_eccentricity": non_negative("relative_eccentricity", relative),
        "end_ratio": require("end_ratio", end_ratio, np.abs(end_ratio) <= 1, "from -1 to 1"),
        "slenderness_ratio": require(
            "slenderness_ratio", share, (share > 0) & (share <= 1), "above 0, up to 1"
        ),
    }


def _measure(name: str, value: Any) -> Array:
    if isinstance(value, float) and _RANGE[0] < value < _RANGE[1]:  # as for each row of a long table
        return np.asarray(value)
    try:
        array = np.asarray(value, dtype=float)
    except OverflowError:
        raise InputError(f"{name} is too large. Give a finite number above zero.") from None
    except (TypeError, ValueError):
        array = np.array(math.nan)
    is_no_bore = (name == "inner_diameter_mm") & (array == 0)
    if not np.all(((array > _RANGE[0]) | is_no_bore) & (array < _RANGE[1])):
        raise InputError(f"{name} is {value}. Give a finite number above zero.")
    return array


def _covariate(name: str, value: Any) -> Array:
    array = np.asarray(value)
    if array.dtype.kind not in "iuf" or not array.size or not np.all(np.abs(array) < _RANGE[1]):
        raise InputError(f"{name} is {value!r}. Give a finite number.")
    return array.astype(float)


def _common_shape(arrays: Mapping[str, np.ndarray]) -> tuple[int, ...]:
    distinct = {value.shape for value in arrays.values()}
    try:
        return distinct.pop() if len(distinct) == 1 else np.broadcast_shapes(*distinct)
    except ValueError:
        shapes = ", ".join(f"{name} {value.shape}" for name, value in arrays.items())
        raise InputError(f"These shapes do not broadcast together: {shapes}.") from None
