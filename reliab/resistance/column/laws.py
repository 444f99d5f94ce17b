"""Laws that every column obeys. Each run checks them, and nothing is clipped to make them hold."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from reliab.calibration.predictive import CHARACTERISTIC_FRACTILE
from reliab.columns.bending import Bending
from reliab.columns.column import Column
from reliab.columns.curves import euler_load_kn
from reliab.errors import ConvergenceError, ReliabWarning
from reliab.resistance.column.batch import Batch
from reliab.resistance.column.model.predictive import Predictor

_DRAWS = 100  # the laws hold draw by draw, so any of the draws will show them
_SLENDERNESS = np.array([10.0, 50.0, 150.0])
_SCALES = np.geomspace(0.4, 2.5, 7)  # about the tested value, well beyond it on both sides
# Where a curve is flat, as on a pure Euler branch, a change of scatter alone moves a mixture's median.
_TOLERANCE = 0.005
_ECCENTRICITIES = np.array([0, 0.1, 0.3, 1, 2, 4, 10])  # e A / W, from axial load to nearly a beam
_STUB = 0.01  # a slenderness at which only the section counts
_ROUGH_DRAWS, _FAR_BELOW = 16, 0.85  # the median of so few draws is not wrong by so much


def check_capacity_laws(predictor: Predictor) -> None:
    """More material, strength or modulus never carries less, and more length or eccentricity never more.

    A design capacity is the characteristic one times a constant, so it follows.
    """
    if predictor.spec.is_empirical():
        return
    few = predictor.thinned(_DRAWS)
    for change, columns in _growing(predictor):
        fractiles = few.components_of(columns).variable().ppf([[[0.5]], [[CHARACTERISTIC_FRACTILE]]])
        shortfall = 1 - fractiles / np.maximum.accumulate(fractiles, axis=-1)
        if shortfall.max() > _TOLERANCE:
            _, row, step = np.unravel_index(shortfall.argmax(), shortfall.shape)
            slenderness = np.broadcast_to(columns.slenderness, shortfall.shape[1:])[row, step]
            _broken(
                predictor,
                f"The capacity of {predictor.evidence.column_type} falls by {shortfall.max():.1%} with "
                f"{change}, near slenderness {slenderness:.0f}.",
            )


def _growing(predictor: Predictor) -> Iterator[tuple[str, Column]]:
    """Arrays of columns, each of which should carry at least as much as the one before it in its row."""
    known, slenderness = predictor.evidence, _SLENDERNESS[:, None]
    yield "a shorter length", predictor.tested_column(slenderness / _SCALES)
    yield "a higher strength", predictor.tested_column(slenderness, fc_mpa=known.fc_mpa * _SCALES)
    yield "a higher modulus", predictor.tested_column(slenderness, e_mpa=known.e_mpa * _SCALES)
    yield (
        "a wider section",
        predictor.tested_column(slenderness / _SCALES, area_mm2=known.area_mm2 * _SCALES**2),
    )
    if predictor.spec.eccentric:
        for end_ratio in (1, -1):
            falling, middling = Bending(_ECCENTRICITIES[::-1], end_ratio), Bending(1.0, end_ratio)
            yield "a smaller eccentricity", predictor.tested_column(slenderness, bending=falling)
            yield (
                "a shorter length, under eccentric load",
                predictor.tested_column(slenderness / _SCALES, bending=middling),
            )
    if known.wall_ratio:
        diameter = float(predictor.tested_column(1, wall_ratio=known.wall_ratio).diameter_mm)
        wall = diameter / known.wall_ratio
        tube: dict[str, Any] = {
            "length_mm": slenderness * diameter / 3,
            "fc_mpa": known.fc_mpa,
            "e_mpa": known.e_mpa,
        }
        walls, diameters = np.minimum(wall * _SCALES, diameter / 2), np.maximum(diameter * _SCALES, 2 * wall)
        yield "a thicker wall", Column.of(outer_diameter_mm=diameter, wall_thickness_mm=walls, **tube)
        yield "a larger diameter", Column.of(outer_diameter_mm=diameters, wall_thickness_mm=wall, **tube)


def check_bounds(predictor: Predictor, column: Column, characteristic_kn: ArrayLike) -> None:
    """Each column's characteristic capacity is under its squash and Euler loads, and under its section's.

    Where the efficiency or a covariate raises the strength or the modulus, it raises that load too.
    """
    batch, loads = Batch.flattened(predictor, column)[0], np.ravel(characteristic_kn)
    column, slenderness = batch.column, batch.column.numbers()["slenderness"]
    subject = f"The characteristic capacity of {predictor.evidence.column_type} at slenderness"
    squash_kn, euler_kn = column.squash_kn, euler_load_kn(column.area_mm2, slenderness, column.e_mpa)
    for place in np.flatnonzero(~(loads <= np.minimum(squash_kn, euler_kn))):
        factors = predictor.material_factors(batch[place].column)
        strength, modulus = (max(np.median(factors[name]), 1) for name in ("strength", "modulus"))
        if not loads[place] <= min(strength * squash_kn[place], modulus * euler_kn[place]):
            _broken(predictor, f"{subject} {slenderness[place]:g} exceeds the squash load or the Euler load.")
    if column.is_eccentric:
        # Nearly every column is far below its section, as a few draws show.
        near = np.flatnonzero(~(loads <= _FAR_BELOW * _section_kn(batch.thinned(_ROUGH_DRAWS))))
        if near.size and (above := near[~(loads[near] <= _section_kn(batch[near].thinned(_DRAWS)))]).size:
            fault = "exceeds that of its section under this eccentricity."
            _broken(predictor, f"{subject} {slenderness[above[0]]:g} {fault}")


def _section_kn(batch: Batch) -> np.ndarray:
    """The median capacity of a stub of each column."""
    stubs = batch.changed(slenderness=np.full(len(batch), _STUB)).parts()
    logs = [own.components().pooled().log_fractile_by_draw(0.5)[:, 0] for own in stubs]
    return np.asarray(np.exp(np.concatenate(logs)))


def _broken(predictor: Predictor, fault: str) -> None:
    if not predictor.spec.is_empirical():
        raise ConvergenceError(
            f"{fault} Check the tests' units, the priors and the curve. A curve that only fits the tests "
            "needs empirical = true in its model."
        )
    warnings.warn(f"{fault} The curve is empirical: do not design with it there.", ReliabWarning, 3)
