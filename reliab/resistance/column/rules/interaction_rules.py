"""The load that an existing rule allows at an eccentricity, from its own code's interaction check."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from reliab.columns.checks import unwarned
from reliab.columns.codes import en1995_1_1, nds_2018, nsr10
from reliab.columns.column import Column

_HALVINGS = 32  # of the range from no load to the axial one, which leaves 2e-10 of it


class Loaded(NamedTuple):
    """`column` has a rule's design strength and modulus. `fm_mpa` is its design strength in bending."""

    column: Column
    fm_mpa: np.ndarray
    stress_mpa: np.ndarray
    relative_eccentricity: float


def _eurocode(kind: str, loaded: Loaded) -> np.ndarray:
    column = loaded.column
    return en1995_1_1.interaction(
        compression_mpa=loaded.stress_mpa,
        bending_mpa=loaded.stress_mpa * loaded.relative_eccentricity,
        slenderness=column.slenderness,
        other_slenderness=column.slenderness,
        fcd_mpa=column.fc_mpa,
        fmd_mpa=loaded.fm_mpa,
        fck_mpa=column.fc_mpa,
        e05_mpa=column.e_mpa,
        kind=kind,
    )


def _nds(kind: str, loaded: Loaded) -> np.ndarray:
    column = loaded.column
    return nds_2018.interaction(
        compression_mpa=loaded.stress_mpa,
        relative_eccentricity=loaded.relative_eccentricity,
        length_over_depth=column.length_over_depth,
        other_length_over_depth=column.length_over_depth,
        fc_mpa=column.fc_mpa,
        fb_mpa=loaded.fm_mpa,
        e_min_mpa=column.e_mpa,
        kind=kind,
    )


def _nsr(loaded: Loaded) -> np.ndarray:
    column = loaded.column
    return nsr10.interaction(
        compression_mpa=loaded.stress_mpa,
        bending_mpa=loaded.stress_mpa * loaded.relative_eccentricity,
        slenderness=column.slenderness,
        fc_allowable_mpa=column.fc_mpa,
        fb_allowable_mpa=loaded.fm_mpa,
        # As in the catalogue's formula, the rule's modulus carries the factor of safety that is in the 3.3.
        e05_mpa=np.multiply(column.e_mpa, math.pi**2 / nsr10.BUCKLING),
    )


# By the name of the catalogue's formula for axial load.
CHECKS: dict[str, Callable[[Loaded], np.ndarray]] = {
    **{f"en1995-1-1-{kind}": partial(_eurocode, kind) for kind in ("solid", "glulam")},
    **{f"nds-2018-{kind}": partial(_nds, kind) for kind in nds_2018.C},
    "nsr-10": _nsr,
}


def eccentric_load_kn(
    formula: str, column: Column, axial_kn: np.ndarray, relative_eccentricity: float, bending_ratio: float
) -> np.ndarray:
    """The greatest load that passes, for a column that bends about its more slender axis."""
    fm_mpa, kn_per_mpa = np.multiply(column.fc_mpa, bending_ratio), np.divide(column.area_mm2, 1000)
    passes, step = np.zeros_like(axial_kn), axial_kn
    with unwarned():
        for _ in range(_HALVINGS):
            step = step / 2
            trial = Loaded(column, fm_mpa, (passes + step) / kn_per_mpa, relative_eccentricity)
            passes = passes + step * (CHECKS[formula](trial) <= 1)
    return passes
