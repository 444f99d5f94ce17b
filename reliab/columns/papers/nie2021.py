"""nie2021: stability coefficients of Moso culms. Its xi is D / (D - d), half the usual D / t."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from reliab.columns.checks import (
    Array,
    Range,
    choose,
    positive,
    product,
    unless_negative,
    warn_outside,
    within,
)
from reliab.columns.formula import Column, Formula, span


class Regression(NamedTuple):
    """Two quadratics, each 1 + linear x + square x^2, and the ranges of the culms behind them.

    Attributes
    ----------
    of_slenderness, of_xi : tuple of float
        The linear and the square coefficient of each.
    slenderness, xi, diameter_mm : tuple of float
        The tested ranges. The diameter is the nominal one, give or take 5 mm.
    """

    of_slenderness: tuple[float, float]
    of_xi: tuple[float, float]
    slenderness: Range
    xi: Range
    diameter_mm: Range  # the nominal diameter, give or take 5 mm


EQUATIONS = {
    11: Regression((-0.004653, -0.000081), (-0.150806, 0.024140), (13.7, 58.2), (3.7, 5.8), (85, 95)),
    12: Regression((-0.011556, 0.000034), (-0.163920, 0.029165), (12.2, 51.3), (4.5, 6.3), (95, 105)),
    13: Regression((0.049163, -0.001148), (-0.172517, 0.019136), (11.4, 46.5), (4.5, 6.9), (105, 115)),
    14: Regression((-0.007868, -0.000040), (-0.111979, 0.019662), (11.4, 58.2), (3.7, 6.9), (85, 115)),
}


def stability_coefficient(slenderness: ArrayLike, xi: ArrayLike, *, equation: int = 14) -> Array:
    """Eq. 14 for any of the culms, or Eq. 11, 12 and 13 for those of 90, 100 and 110 mm.

    Parameters
    ----------
    slenderness : array_like
        The effective length over the radius of gyration.
    xi : array_like
        D / (D - d), which is half of D/t.
    equation : {11, 12, 13, 14}, default 14
        Which of the paper's regressions.

    Returns
    -------
    ndarray
        The capacity over the squash load; NaN where the regression is below zero.

    Raises
    ------
    InputError
        If an argument is outside its range, or is not a known name.

    Warns
    -----
    ReliabWarning
        Outside the tested ranges.
    """
    fit = choose("equation", equation, EQUATIONS)

    def quadratic(name: str, value: ArrayLike, terms: tuple[float, float], limits: Range) -> Array:
        x = positive(name, value)
        warn_outside(f"nie2021's Eq. {equation}", name, x, limits)
        return 1 + terms[0] * x + terms[1] * x**2

    return unless_negative(
        quadratic("slenderness", slenderness, fit.of_slenderness, fit.slenderness)
        * quadratic("xi", xi, fit.of_xi, fit.xi)
    )


def load_kn(
    *, area_mm2: ArrayLike, slenderness: ArrayLike, xi: ArrayLike, fc_mpa: ArrayLike, equation: int = 14
) -> Array:
    """Eq. 15: the stability coefficient times the squash load.

    Parameters
    ----------
    area_mm2 : array_like
        The area of the section, in mm2.
    slenderness : array_like
        The effective length over the radius of gyration.
    xi : array_like
        D / (D - d), which is half of D/t.
    fc_mpa : array_like
        The compressive strength, in MPa.
    equation : {11, 12, 13, 14}, default 14
        Which of the paper's regressions.

    Returns
    -------
    ndarray
        In kN.

    Raises
    ------
    InputError
        If an argument is outside its range, or is not a known name.
    """
    squash = product(area_mm2=area_mm2, fc_mpa=fc_mpa) / 1000
    return stability_coefficient(slenderness, xi, equation=equation) * squash


def formulas() -> Iterator[Formula]:
    """This module's entries in the catalogue."""
    return map(_formula, EQUATIONS)


def _formula(equation: int) -> Formula:
    fit = EQUATIONS[equation]
    wall_ratios = (2 * fit.xi[0], 2 * fit.xi[1])

    def predict(c: Column) -> Array:
        xi = np.where(c.is_tube, np.divide(c.wall_ratio, 2), 1)
        coefficient = stability_coefficient(c.slenderness, xi, equation=equation)
        return np.where(c.is_tube, c.squash_kn * coefficient, np.nan)

    return Formula(
        name=f"nie2021-eq{equation}",
        title=f"Nie et al. (2021), Eq. {equation}, Moso culms",
        equation="k = (1 {:+g} lambda {:+f} lambda^2) (1 {:+g} xi {:+g} xi^2), with xi = D / (2 t)".format(
            *fit.of_slenderness, *fit.of_xi
        ),
        source=f"nie2021, Eq. {equation} and 15",
        status="paper",
        needs_modulus=False,
        scope=(
            f"Moso culms of {span(fit.diameter_mm)} mm, D / t {span(wall_ratios)}, "
            f"slenderness {span(fit.slenderness)}"
        ),
        covers=lambda c: (
            (c.material == "moso-culm")
            & within(c.diameter_mm, fit.diameter_mm)
            & within(c.wall_ratio, wall_ratios)
            & within(c.slenderness, fit.slenderness)
        ),
        predict=predict,
    )
