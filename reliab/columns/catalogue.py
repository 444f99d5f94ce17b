"""Every formula that predicts a column's load from what a table of tests holds, by name.

The timber codes claim nothing for bamboo. They are listed for every material, so that their error can be
measured. deng2024's models are absent: they need the post-yield modulus, or a depth measured at failure.
"""

from collections.abc import Iterator, Mapping
from types import MappingProxyType

import numpy as np

from reliab.columns.checks import Array, Mask, Range, within
from reliab.columns.codes import (
    csa_o86,
    en1995_1_1,
    en1995_1_1_2025,
    gb50005_2003,
    gb50005_2017,
    iso22156_2021,
    nds_2018,
)
from reliab.columns.curves import euler_load_kn
from reliab.columns.formula import Column, Formula
from reliab.columns.papers import hong2021, liu2020, nie2021

__all__ = ["FORMULAS", "Column", "Formula"]

# A table of tests does not hold the shape of a section, so a solid one is known by its type alone.
_SOLID_LAMINATED = ("lbl-chamfered", "lbl-square", "lbl-side-pressure")
_SOLID_SCRIMBER = ("scrimber-solid",)
_MEANS = "Mean f_c and E stand in for the code's own values."
_DEPTH = "The depth is that of the rectangle with the same radius of gyration."


def _span(limits: Range) -> str:
    return f"{limits[0]:g} to {limits[1]:g}"


def _has_area(column: Column, area_mm2: float) -> Mask:
    return within(column.area_mm2, (0.97 * area_mm2, 1.03 * area_mm2))


def _bounds() -> Iterator[Formula]:
    yield Formula(
        name="squash",
        source="f_c A; nie2021, Eq. 10",
        status="paper",
        needs_modulus=False,
        scope="any column",
        covers=lambda _: True,
        predict=lambda c: c.squash_kn,
    )
    yield Formula(
        name="euler",
        source="Euler; hong2021, Eq. 7",
        status="paper",
        needs_modulus=True,
        scope="any column",
        note="Not limited to the squash load.",
        covers=lambda _: True,
        predict=lambda c: np.asarray(euler_load_kn(c.area_mm2, c.slenderness, c.e_mpa)),
    )


def _gb_2003(group: str) -> Formula:
    return Formula(
        name=f"gb50005-2003-{group}",
        source=gb50005_2003.SOURCE,
        status="secondary",
        needs_modulus=False,
        scope="any column",
        covers=lambda _: True,
        predict=lambda c: c.squash_kn * gb50005_2003.stability_coefficient(c.slenderness, group=group),
    )


def _gb_2017(row: str) -> Formula:
    needs_modulus = gb50005_2017.ROWS[row].modulus_ratio is None

    def predict(c: Column) -> Array:
        ratio = np.divide(c.e_mpa, c.fc_mpa) if needs_modulus else None
        return c.squash_kn * gb50005_2017.stability_coefficient(c.slenderness, row=row, modulus_ratio=ratio)

    return Formula(
        name=f"gb50005-2017-{row}",
        source=gb50005_2017.SOURCE,
        status="unconfirmed",
        needs_modulus=needs_modulus,
        scope="any column",
        note=_MEANS if needs_modulus else "",
        covers=lambda _: True,
        predict=predict,
    )


def _nds(kind: str) -> Formula:
    round_only = kind == "pole"
    return Formula(
        name=f"nds-2018-{kind}",
        source=nds_2018.SOURCE,
        status="secondary",
        needs_modulus=True,
        scope=f"{'tubes' if round_only else 'any section but a tube'}, l_e / d up to 50",
        note=f"{_MEANS} {_DEPTH}",
        covers=lambda c: (c.is_tube == round_only) & within(c.length_over_depth, nds_2018.LENGTH_OVER_DEPTH),
        predict=lambda c: nds_2018.column_load_kn(
            area_mm2=c.area_mm2,
            length_over_depth=c.length_over_depth,
            fc_mpa=c.fc_mpa,
            e_min_mpa=c.e_mpa,
            kind=kind,
        ),
    )


def _eurocode(kind: str) -> Formula:
    return Formula(
        name=f"en1995-1-1-{kind}",
        source=en1995_1_1.SOURCE,
        status="secondary",
        needs_modulus=True,
        scope="any column",
        note=f"{_MEANS} Unconfirmed: {en1995_1_1.UNCONFIRMED[0]}.",
        covers=lambda _: True,
        predict=lambda c: (
            c.squash_kn
            * en1995_1_1.instability_factor(c.slenderness, fck_mpa=c.fc_mpa, e05_mpa=c.e_mpa, kind=kind)
        ),
    )


def _eurocode_2025(kind: str) -> Formula:
    def predict(c: Column) -> Array:
        material = {"fck_mpa": c.fc_mpa, "ek_mpa": c.e_mpa, "fmk_mpa": c.fc_mpa}
        return c.squash_kn * en1995_1_1_2025.instability_factor(c.slenderness, **material, kind=kind)

    return Formula(
        name=f"en1995-1-1-2025-{kind}",
        source=en1995_1_1_2025.SOURCE,
        status="secondary",
        needs_modulus=True,
        scope="any column",
        note=f"{_MEANS} The bending strength is assumed to equal f_c, since a table of tests holds none.",
        covers=lambda _: True,
        predict=predict,
    )


def _other_codes() -> Iterator[Formula]:
    yield Formula(
        name="csa-o86",
        source=csa_o86.SOURCE,
        status="secondary",
        needs_modulus=True,
        scope="any section but a tube, L_e / d up to 50",
        note=(
            f"{_MEANS} {_DEPTH} The size factor, which belongs to the code's specified strengths, is 1. "
            "At middle slenderness the cubic curve can exceed the Euler load."
        ),
        covers=lambda c: ~c.is_tube & within(c.length_over_depth, csa_o86.LENGTH_OVER_DEPTH),
        predict=lambda c: (
            c.squash_kn * csa_o86.slenderness_factor(c.length_over_depth, fc_mpa=c.fc_mpa, e05_mpa=c.e_mpa)
        ),
    )
    yield Formula(
        name="iso22156-2021",
        source=iso22156_2021.SOURCE,
        status="secondary",
        needs_modulus=True,
        scope="round culms",
        note=f"{_MEANS} The culm is assumed straight, since a table of tests holds no bow.",
        covers=lambda c: c.is_tube | (c.column_type == "culm"),
        predict=lambda c: iso22156_2021.capacity_kn(
            area_mm2=c.area_mm2,
            slenderness=c.slenderness,
            fck_mpa=c.fc_mpa,
            ek_mpa=c.e_mpa,
            bow_over_length=0,
        ),
    )


def _tan_modified(c: Column) -> Array:
    ratio = nds_2018.buckling_stress_mpa(c.e_mpa, c.length_over_depth) / np.asarray(c.fc_mpa)
    return c.squash_kn * hong2021.tan_modified_factor(ratio)


def _engineered_bamboo() -> Iterator[Formula]:
    yield Formula(
        name="liu2020",
        source="liu2020, the second Eq. 8",
        status="paper",
        needs_modulus=False,
        scope=f"solid scrimber, slenderness {_span(liu2020.SLENDERNESS)}",
        note="The mean strength stands in for the standard value. The load jumps up at slenderness 50.",
        covers=lambda c: (c.column_type in _SOLID_SCRIMBER) & within(c.slenderness, liu2020.SLENDERNESS),
        predict=lambda c: c.squash_kn * liu2020.stability_coefficient(c.slenderness),
    )
    yield Formula(
        name="hong2021",
        source="hong2021, Eq. 6",
        status="paper",
        needs_modulus=False,
        scope=f"lbl-chamfered of 9800 mm2, slenderness {_span(hong2021.SLENDERNESS)}",
        note="A load in kN whatever the strength, fitted to columns whose ends were restrained.",
        covers=lambda c: (
            (c.column_type == "lbl-chamfered")
            & _has_area(c, 9800)
            & within(c.slenderness, hong2021.SLENDERNESS)
        ),
        predict=lambda c: hong2021.ultimate_load_kn(c.slenderness),
    )
    yield Formula(
        name="li",
        source="Li et al. (2015), as quoted by hong2021, Eq. 8",
        status="secondary",
        needs_modulus=False,
        scope=f"solid laminated bamboo, l_0 / h {_span(hong2021.LI_LENGTH_OVER_DEPTH)}",
        note=_DEPTH,
        covers=lambda c: (
            (c.column_type in _SOLID_LAMINATED) & within(c.length_over_depth, hong2021.LI_LENGTH_OVER_DEPTH)
        ),
        predict=lambda c: c.squash_kn * hong2021.li_coefficient(c.length_over_depth),
    )
    yield Formula(
        name="tan-quadratic",
        source="Tan et al. (2020), as quoted by hong2021, Eq. 9",
        status="secondary",
        needs_modulus=False,
        scope=f"solid engineered bamboo of 10000 mm2, slenderness {_span(hong2021.TAN_SLENDERNESS)}",
        note="A load in kN whatever the strength. Its section is assumed to be a 100 mm square.",
        covers=lambda c: (
            (c.column_type in _SOLID_SCRIMBER + _SOLID_LAMINATED)
            & _has_area(c, 10_000)
            & within(c.slenderness, hong2021.TAN_SLENDERNESS)
        ),
        predict=lambda c: hong2021.tan_load_kn(c.slenderness),
    )
    yield Formula(
        name="tan-modified",
        source="Tan et al. (2021), as quoted by hong2021, Eq. 17",
        status="secondary",
        needs_modulus=True,
        scope="solid laminated bamboo, l_e / d up to 50",
        note=f"{_MEANS} {_DEPTH} The range is assumed to be that of the NDS. Slender loads exceed Euler's.",
        covers=lambda c: (
            (c.column_type in _SOLID_LAMINATED) & within(c.length_over_depth, nds_2018.LENGTH_OVER_DEPTH)
        ),
        predict=_tan_modified,
    )


def _nie(equation: int) -> Formula:
    fit = nie2021.EQUATIONS[equation]
    wall_ratios = (2 * fit.xi[0], 2 * fit.xi[1])

    def predict(c: Column) -> Array:
        xi = np.where(c.is_tube, np.divide(c.wall_ratio, 2), 1)
        coefficient = nie2021.stability_coefficient(c.slenderness, xi, equation=equation)
        return np.where(c.is_tube, c.squash_kn * coefficient, np.nan)

    return Formula(
        name=f"nie2021-eq{equation}",
        source=f"nie2021, Eq. {equation} and 15",
        status="paper",
        needs_modulus=False,
        scope=(
            f"Moso culms of {_span(fit.diameter_mm)} mm, D / t {_span(wall_ratios)}, "
            f"slenderness {_span(fit.slenderness)}"
        ),
        covers=lambda c: (
            (c.material == "moso-culm")
            & within(c.diameter_mm, fit.diameter_mm)
            & within(c.wall_ratio, wall_ratios)
            & within(c.slenderness, fit.slenderness)
        ),
        predict=predict,
    )


FORMULAS: Mapping[str, Formula] = MappingProxyType(
    {
        formula.name: formula
        for formula in (
            *_bounds(),
            *map(_gb_2003, gb50005_2003.GROUPS),
            *map(_gb_2017, gb50005_2017.ROWS),
            *map(_nds, nds_2018.C),
            *map(_eurocode, ("solid", "glulam")),
            *map(_eurocode_2025, ("solid", "glulam")),
            *_other_codes(),
            *_engineered_bamboo(),
            *map(_nie, nie2021.EQUATIONS),
        )
    }
)
