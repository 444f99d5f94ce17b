"""The codes' checks of compression with bending, against a published example and sums by hand."""

import math

import numpy as np
import pytest

import reliab
from reliab.columns.codes import en1995_1_1, nds_2018, nsr10

PSI = 0.00689476  # in MPa
C24 = {"fcd_mpa": 12.0, "fmd_mpa": 15.0, "fck_mpa": 21, "e05_mpa": 7400, "kind": "solid"}
GUADUA = {"fc_allowable_mpa": 14, "fb_allowable_mpa": 15, "e05_mpa": 7500}
PER_RELATIVE = math.pi * math.sqrt(7400 / 21)


def eurocode(relative, other, **more):
    axes = {"slenderness": relative * PER_RELATIVE, "other_slenderness": other * PER_RELATIVE}
    return en1995_1_1.interaction(**{"compression_mpa": 3, "bending_mpa": 6} | axes | C24 | more)


# k_c is 1 / (1.07 + sqrt(1.07^2 - 1)) = 0.68934 at a relative slenderness of 1, and
# 1 / (2.67 + sqrt(2.67^2 - 4)) = 0.22528 at 2.
@pytest.mark.parametrize(
    ("relative", "other", "rectangular", "expected"),
    [
        (0.29, 0.29, True, 0.25**2 + 0.4),
        (0.301, 0.29, True, 0.25 + 0.4),
        (0.29, 0.301, True, 0.25 + 0.4),
        (1, 0.5, True, 0.25 / 0.68934 + 0.4),
        (1, 2, True, 0.25 / 0.22528 + 0.7 * 0.4),
        (1, 2, False, 0.25 / 0.22528 + 0.4),
    ],
)
def test_eurocode_5_squares_the_axial_term_of_a_stocky_column_and_checks_both_axes_of_others(
    relative, other, rectangular, expected
):
    assert eurocode(relative, other, rectangular=rectangular) == pytest.approx(expected, abs=2e-4)


def test_the_nds_gives_the_result_of_its_design_example_of_a_stud_under_wind():
    """E1.7, as github.com/xcfem/xc recomputes it: a 2 x 6 of 9 ft, with 1,400 lb and 100 lb/ft."""
    result = nds_2018.interaction(
        compression_mpa=1400 / 8.25 * PSI,
        bending_mpa=100 * 9**2 / 8 * 12 / 7.5625 * PSI,
        length_over_depth=108 / 5.5,
        other_length_over_depth=1,
        fc_mpa=1550 * 1.6 * PSI,
        fb_mpa=1350 * 1.6 * PSI,
        e_min_mpa=580_000 * PSI,
        kind="sawn",
    )
    assert result == pytest.approx(0.8875, abs=0.001)


def nds(**changes):
    """F_cE is 10 MPa, as F_c* is, so C_P = 1.25 - sqrt(1.25^2 - 1.25) = 0.69098."""
    column = {"length_over_depth": 20, "other_length_over_depth": 20, "e_min_mpa": 4000 / 0.822}
    return nds_2018.interaction(**column | {"fc_mpa": 10, "fb_mpa": 12, "kind": "sawn"} | changes)


def test_the_nds_amplifies_an_eccentric_load_as_the_secant_formula_does():
    bent = nds(compression_mpa=4, relative_eccentricity=1.5) - (4 / 6.9098) ** 2
    assert bent == pytest.approx(6 * 1.0936 / (12 * 0.6), abs=1e-4)
    assert bent == pytest.approx(6 / 12 / math.cos(math.pi / 2 * math.sqrt(0.4)), rel=0.006)


def test_the_nds_takes_the_axial_term_about_the_weaker_axis_and_amplifies_in_the_plane_of_bending():
    result = nds(compression_mpa=4, bending_mpa=3, length_over_depth=10)
    assert result == pytest.approx((4 / 6.9098) ** 2 + 3 / (12 * (1 - 4 / 40)), abs=1e-4)


@pytest.mark.parametrize(
    ("slenderness", "allowed"), [(20, 14), (50, 14 * (1 - 0.4 * (50 / 59.368) ** 3)), (100, 2.475)]
)
def test_nsr_10_amplifies_the_moment_under_one_and_a_half_times_the_load(slenderness, allowed):
    euler = 74_022 / slenderness**2
    result = nsr10.interaction(compression_mpa=2, bending_mpa=3, slenderness=slenderness, **GUADUA)
    assert result == pytest.approx(2 / allowed + 0.2 / (1 - 3 / euler), abs=1e-4)


def test_a_load_above_the_buckling_load_never_passes():
    assert np.isinf(nds(compression_mpa=[10.001, 11], bending_mpa=30)).all()
    assert np.isinf(nsr10.interaction(compression_mpa=5, bending_mpa=3, slenderness=100, **GUADUA))


@pytest.mark.parametrize(
    "check",
    [
        lambda: eurocode(1, 1, bending_mpa=-6),
        lambda: nds(compression_mpa=4, bending_mpa=-3),
        lambda: nsr10.interaction(compression_mpa=2, bending_mpa=-3, slenderness=50, **GUADUA),
    ],
)
def test_a_negative_moment_is_refused_and_does_not_relieve_the_column(check):
    with pytest.raises(reliab.InputError, match="bending_mpa"):
        check()
