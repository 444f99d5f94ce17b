"""GB 50005-2017, clause 5.1.4: axial compression of timber. Every figure here is unconfirmed."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from reliab.columns.checks import Array, choose, non_negative, positive, product
from reliab.columns.formula import MEANS_STAND_IN, Column, Formula
from reliab.errors import InputError

SOURCE = "GB 50005-2017, 5.1.4; no source was opened, but groups a and b match the 2003 curves within 0.5 %"
UNCONFIRMED = ("the form of the curve", "ROWS", "DURATION_FACTOR", "SERVICE", "WORKING_LIFE", "k_d")


class Row(NamedTuple):
    """The coefficients of one product.

    Attributes
    ----------
    a_c, b_c, c_c : float
        Of the slender branch, of the stocky branch, and of the limit between them.
    beta : float
        A factor on the modulus.
    modulus_ratio : float or None
        E_k / f_ck, where the standard fixes it.
    """

    a_c: float
    b_c: float
    c_c: float
    beta: float
    modulus_ratio: float | None  # E_k / f_ck, where the standard fixes it


ROWS = {
    "a": Row(0.92, 1.96, 4.13, 1.00, 330),  # sawn timber and logs of the 2003 edition's two groups
    "b": Row(0.95, 1.43, 5.28, 1.00, 300),
    "lumber": Row(0.88, 2.44, 3.68, 1.03, None),  # dimension lumber and imported timber
    "glulam": Row(0.91, 3.69, 3.45, 1.05, None),
}
DURATION_FACTOR = 0.72  # K_Q3
# Factors on the design strength and on the modulus.
SERVICE = {"outdoors": (0.9, 0.85), "40-50 C": (0.8, 0.8), "dead load": (0.8, 0.8), "construction": (1.2, 1)}
WORKING_LIFE = {5: 1.1, 25: 1.05, 50: 1.0, 100: 0.9}  # years: factor on the design strength
GOVERNING_LOAD = {"snow": 0.83, "wind": 0.91}  # k_d where that load governs


def _constants(row: str, modulus_ratio: ArrayLike | None) -> tuple[Row, Array]:
    """The row and beta E_k / f_ck."""
    constants = choose("row", row, ROWS)
    if constants.modulus_ratio is not None:
        if modulus_ratio is not None:
            raise InputError(
                f"Row '{row}' fixes E_k / f_ck at {constants.modulus_ratio}. Omit modulus_ratio."
            )
        modulus_ratio = constants.modulus_ratio
    if modulus_ratio is None:
        raise InputError(f"Row '{row}' needs modulus_ratio, the product's E_k / f_ck.")
    return constants, constants.beta * positive("modulus_ratio", modulus_ratio)


def limit_slenderness(*, row: str, modulus_ratio: ArrayLike | None = None) -> Array:
    """lambda_c, where the two branches meet.

    Parameters
    ----------
    row : {"a", "b", "lumber", "glulam"}
        The product: sawn timber of the two groups, dimension lumber, or glulam.
    modulus_ratio : array_like, optional
        E_k / f_ck. Required for "lumber" and "glulam", and refused for the rows that fix it.

    Returns
    -------
    ndarray
        A slenderness.

    Raises
    ------
    InputError
        If an argument is outside its range, or is not a known name.
    """
    constants, ratio = _constants(row, modulus_ratio)
    return constants.c_c * np.sqrt(ratio)


def stability_coefficient(
    slenderness: ArrayLike, *, row: str, modulus_ratio: ArrayLike | None = None
) -> Array:
    """phi of clause 5.1.4.

    Parameters
    ----------
    slenderness : array_like
        The effective length over the radius of gyration.
    row : {"a", "b", "lumber", "glulam"}
        The product: sawn timber of the two groups, dimension lumber, or glulam.
    modulus_ratio : array_like, optional
        E_k / f_ck. Required for "lumber" and "glulam", and refused for the rows that fix it.

    Returns
    -------
    ndarray
        The capacity over the squash load.

    Raises
    ------
    InputError
        If an argument is outside its range, or is not a known name.
    """
    constants, ratio = _constants(row, modulus_ratio)
    slenderness = non_negative("slenderness", slenderness)
    limit = limit_slenderness(row=row, modulus_ratio=modulus_ratio)
    stocky = 1 / (1 + slenderness**2 / (constants.b_c * np.pi**2 * ratio))
    slender = constants.a_c * np.pi**2 * ratio / np.maximum(slenderness, limit) ** 2
    return np.where(slenderness <= limit, stocky, slender)


def load_ratio_factor(variable_over_permanent: ArrayLike) -> Array:
    """k_d of clause 4.3.10, which lowers the strength where Q_k / G_k is below 1.

    Parameters
    ----------
    variable_over_permanent : array_like
        Q_k / G_k.

    Returns
    -------
    ndarray
        From 0.83 to 1.

    Raises
    ------
    InputError
        If an argument is outside its range.
    """
    return 0.83 + 0.17 * np.minimum(non_negative("variable_over_permanent", variable_over_permanent), 1)


def design_strength_mpa(*, fck_mpa: ArrayLike, gamma_r: ArrayLike, adjustment: ArrayLike = 1) -> Array:
    """The design strength, f_k K_Q3 / gamma_R.

    Parameters
    ----------
    fck_mpa : array_like
        The characteristic compressive strength, in MPa.
    gamma_r : array_like
        The partial factor on the resistance.
    adjustment : array_like, default 1
        The product of the factors for service, working life and load.

    Returns
    -------
    ndarray
        In MPa.

    Raises
    ------
    InputError
        If an argument is outside its range.
    """
    return DURATION_FACTOR * product(fck_mpa=fck_mpa, adjustment=adjustment) / positive("gamma_r", gamma_r)


def design_resistance_kn(
    *,
    area_mm2: ArrayLike,
    slenderness: ArrayLike,
    fc_design_mpa: ArrayLike,
    row: str,
    modulus_ratio: ArrayLike | None = None,
) -> Array:
    """The design resistance, phi f_c A.

    Parameters
    ----------
    area_mm2 : array_like
        The area of the section, in mm2.
    slenderness : array_like
        The effective length over the radius of gyration.
    fc_design_mpa : array_like
        The design compressive strength, in MPa.
    row : {"a", "b", "lumber", "glulam"}
        The product: sawn timber of the two groups, dimension lumber, or glulam.
    modulus_ratio : array_like, optional
        E_k / f_ck. Required for "lumber" and "glulam", and refused for the rows that fix it.

    Returns
    -------
    ndarray
        In kN.

    Raises
    ------
    InputError
        If an argument is outside its range, or is not a known name.
    """
    coefficient = stability_coefficient(slenderness, row=row, modulus_ratio=modulus_ratio)
    return coefficient * product(area_mm2=area_mm2, fc_design_mpa=fc_design_mpa) / 1000


def formulas() -> Iterator[Formula]:
    """This module's entries in the catalogue."""
    return map(_formula, ROWS)


def _formula(row: str) -> Formula:
    needs_modulus = ROWS[row].modulus_ratio is None

    def predict(c: Column) -> Array:
        ratio = np.divide(c.e_mpa, c.fc_mpa) if needs_modulus else None
        return c.squash_kn * stability_coefficient(c.slenderness, row=row, modulus_ratio=ratio)

    return Formula(
        name=f"gb50005-2017-{row}",
        title=f"GB 50005-2017, {row}",
        equation="k = {0.a_c:g} pi^2 r / lambda^2 if lambda > {0.c_c:g} sqrt(r), "
        "and else 1 / (1 + lambda^2 / ({0.b_c:g} pi^2 r)), "
        "with r = {1}".format(
            ROWS[row], f"{ROWS[row].beta:g} E / f_c" if needs_modulus else ROWS[row].modulus_ratio
        ),
        source=SOURCE,
        status="unconfirmed",
        needs_modulus=needs_modulus,
        scope="any column",
        note=MEANS_STAND_IN if needs_modulus else "",
        covers=lambda _: True,
        predict=predict,
    )
