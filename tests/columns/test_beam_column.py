"""The capacity under eccentric load against closed forms, and the sections that it is worked out for."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from reliab.columns.beam_column import Axial, eccentric_shares
from reliab.columns.bending import Bending, derive_bending
from reliab.columns.catalogue import FORMULAS, Column
from reliab.columns.curves import CURVES, perry_robertson
from reliab.columns.geometry import Stated, derive
from reliab.errors import InputError

COEFFICIENTS = {"imperfection": 0.2, "c": 0.8, "beta_c": 0.2, "a_c": 0.9, "b_c": 2.0}
MECHANICAL = [name for name, curve in CURVES.items() if not curve.empirical]
POST = {"member_length_mm": 2000, "fc_mpa": 50, "e_mpa": 10_000}


def axial(relative, curve="perry-robertson", **changes):
    chosen = CURVES[curve]
    given = {name: (COEFFICIENTS | changes)[name] for name in chosen.coefficients}
    return Axial(chosen.function(relative, **given), relative)


def share(column, m, end_ratio=1.0, kappa=1.0):
    return eccentric_shares(column, column, Bending(m, end_ratio), kappa).column


def first_yield(relative, m, end_ratio):
    """Of a straight elastic strut with two end moments, from its exact deflection curve."""

    def stress(n):
        angle, x = math.pi * relative * math.sqrt(n), np.linspace(0, 1, 401)
        moments = (np.sin(angle * (1 - x)) + end_ratio * np.sin(angle * x)) / math.sin(angle)
        return n * (1 + m * np.abs(moments).max()) - 1

    highest = min(1, 1 / relative**2) * (1 - 1e-9)
    return brentq(stress, 1e-9, highest) if stress(highest) > 0 else highest


@pytest.mark.parametrize("relative", [0.2, 0.7, 1.0, 1.5, 3.0])
@pytest.mark.parametrize("m", [0.1, 1.0, 5.0])
def test_a_straight_brittle_column_with_like_ends_follows_the_secant_formula(relative, m):
    straight = axial(relative, imperfection=0.0)
    assert share(straight, m) == pytest.approx(first_yield(relative, m, 1.0), rel=0.005)


@pytest.mark.parametrize("end_ratio", [0.5, 0.0, -0.5])
def test_with_unlike_ends_it_stays_near_the_exact_elastic_solution(end_ratio):
    ratios = [
        share(axial(relative, imperfection=0.0), m, end_ratio) / first_yield(relative, m, end_ratio)
        for relative in (0.2, 0.7, 1.0, 1.5, 3.0)
        for m in (0.3, 1.0, 5.0)
    ]
    assert 0.87 < min(ratios) <= max(ratios) < 1.03


@pytest.mark.parametrize("curve", MECHANICAL)
def test_every_mechanical_curve_keeps_its_value_under_axial_load(curve):
    column = axial(np.array([[0.1], [1.0], [2.5]]), curve)
    shares = share(column, np.array([0.0, 1e-12, 1.0]), end_ratio=-0.5, kappa=0.6)
    assert (shares[:, :1] == column.stability).all()
    assert shares[:, 1:2] == pytest.approx(column.stability, rel=1e-5)


@pytest.mark.parametrize("kappa", [0.5, 1.0, 1.7])
def test_in_pure_bending_the_moment_is_the_compressive_strength_times_w_over_kappa(kappa):
    m = 1e6
    assert share(axial(0.8), m, kappa=kappa) * m == pytest.approx(1 / kappa, rel=1e-3)


def test_a_stub_of_a_ductile_rectangle_stays_a_little_under_its_plastic_interaction():
    # Compression yields, and tension breaks at s times that: M = f W (1 - n) (3 s - 1 + 4 n) / (s + 1).
    s = 1.8
    for m in (1.5, 3, 10):
        exact = brentq(lambda n, m=m: (1 - n) * (3 * s - 1 + 4 * n) / (s + 1) - n * m, 0, 1)
        kappa = (s + 1) / (3 * s - 1)
        linear = 1 / (1 + kappa * m)
        assert (linear + exact) / 2 - 0.005 < share(axial(1e-6), m, kappa=kappa) < exact


@pytest.mark.parametrize("curve", MECHANICAL)
@pytest.mark.parametrize("kappa", [0.25, 0.6, 1.0, 2.5])
def test_the_laws_hold_for_any_curve_and_section(curve, kappa):
    relative = np.geomspace(0.02, 6, 120)[:, None, None]
    m, end_ratio = np.append(0, np.geomspace(0.01, 50, 60))[:, None], np.linspace(-1, 1, 9)
    # The kink of the two branches leaves a ripple, within the tolerance of a run's own check.
    weak, ripple = axial(relative, curve), 0.005 if curve == "two-branch" else 1e-6
    for in_plane in (weak, axial(0.5 * relative, curve)):
        section, column = eccentric_shares(weak, in_plane, Bending(m, end_ratio), kappa)
        assert (column <= np.minimum(section, weak.stability) * (1 + 1e-12)).all()
        for axis in range(3):  # longer, more eccentric, more alike at the ends
            assert np.diff(np.log(column), axis=axis).max() < ripple
        # The strength is the square of the relative slenderness.
        assert np.diff(np.log(column * relative**2), axis=0).min() > -ripple


def test_about_the_strong_axis_the_corner_takes_the_moment_and_the_bow_about_the_other():
    theta, weak, strong, m = 0.2, 1.4, 0.1, 1.5

    def corner(n):
        return n * (1 + theta * weak / (1 - n * weak**2) + m / math.cos(math.pi / 2 * strong * n**0.5)) - 1

    shares = eccentric_shares(axial(weak), axial(strong), Bending(m), 1.0)
    assert shares.column == pytest.approx(brentq(corner, 0, 0.5), rel=0.002)
    assert shares.column < 0.8 * min(share(axial(strong), m), perry_robertson(weak, theta))


def test_a_section_that_is_nearly_square_has_nearly_one_capacity_about_both_axes():
    other = eccentric_shares(axial(1.2), axial(1.199), Bending(1.0), 0.6).column
    assert other == pytest.approx(share(axial(1.2), 1.0, kappa=0.6), rel=0.002)


@pytest.mark.parametrize(
    ("section", "axis", "modulus_mm3", "slenderness_ratio"),
    [
        ("100x200", "weak", 200 * 100**2 / 6, 1),
        ("200x100", "strong", 100 * 200**2 / 6, 0.5),
        ("tube:100x10", None, math.pi * (100**4 - 80**4) / 3200, 1),
        ("box:100x200x10", "weak", (200 * 100**3 - 180 * 80**3) / 600, 1),
        ("i:100x200x10x8", "weak", (20 * 100**3 + 180 * 8**3) / 600, 1),
        (
            "i:100x200x10x8",
            "strong",
            (100 * 200**3 - 92 * 180**3) / 1200,
            ((20 * 100**3 + 180 * 8**3) / (100 * 200**3 - 92 * 180**3)) ** 0.5,
        ),
    ],
)
def test_a_section_has_its_textbook_modulus(section, axis, modulus_mm3, slenderness_ratio):
    column = Column.of(section=section, eccentricity_mm=20, bending_axis=axis, **POST)
    assert column.bending.section_modulus_mm3 == pytest.approx(modulus_mm3)
    assert column.bending.relative_eccentricity == pytest.approx(20 * column.area_mm2 / modulus_mm3)
    assert column.bending.slenderness_ratio == pytest.approx(slenderness_ratio)
    assert not column.bending.assumed


@pytest.mark.parametrize(
    ("for_design", "axis", "kern_mm"), [(True, "weak", 100 / 6), (False, "strong", 200 / 6)]
)
def test_an_axis_that_is_not_declared_is_taken_on_the_safe_side_and_named(for_design, axis, kern_mm):
    stated = Stated(width_mm=100, depth_mm=200, member_length_mm=2000)
    bending = derive_bending(
        stated, derive(stated, for_design=for_design), eccentricity_mm=10, for_design=for_design
    )
    assert (bending.axis, bending.relative_eccentricity) == (axis, pytest.approx(10 / kern_mm))
    assert axis in bending.assumed


def test_a_section_modulus_beside_the_dimensions_declares_the_axis():
    bending = Column.of(section="100x200", eccentricity_mm=10, section_modulus_mm3=670_000, **POST).bending
    assert (bending.axis, bending.assumed) == ("strong", "")
    assert bending.section_modulus_mm3 == pytest.approx(100 * 200**2 / 6)  # the lesser of the two


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"eccentricity_mm": -5}, "0 or above"),
        ({"eccentricity_mm": math.nan}, "finite number"),
        ({"eccentricity_mm": "20"}, "finite number"),
        ({"eccentricity_mm": 5000}, "is a beam"),
        ({"end_ratio": 1.2}, "from -1 to 1"),
        ({"end_ratio": 0.5, "length_factor": 2}, "sways"),
        ({"end_ratio": 0.5, "ends": "fixed-guided", "length_factor": 1}, "sways"),
        ({"eccentricity_mm": None, "end_ratio": 0.5}, "without eccentricity_mm"),
        ({"bending_axis": "both"}, "both axes at once"),
        ({"section_modulus_mm3": 250_000}, "the dimensions give 166700"),
        ({"section": None, "area_mm2": 1e4, "slenderness": 70}, "or section_modulus_mm3"),
        ({"section": None, "area_mm2": 1e4, "slenderness": 70, "section_modulus_mm3": 167}, "Give it in mm3"),
    ],
)
def test_a_load_that_cannot_be_meant_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        Column.of(**POST | {"section": "100x100", "eccentricity_mm": 20} | changes)


def test_a_formula_for_axial_load_refuses_an_eccentric_one():
    with pytest.raises(InputError, match="for axial load"):
        FORMULAS["en1995-1-1-glulam"].load_kn(Column.of(section="100x100", eccentricity_mm=20, **POST))


@pytest.mark.parametrize("relative", [0.7, 1.0, 1.5])
def test_a_propped_column_gets_its_restraint_only_once(relative):
    def stress(n):  # of the elastic strut with a fixed base, whose moment there changes with the load
        angle, x = math.pi * relative / 0.7 * math.sqrt(n), np.linspace(0, 1, 401)
        carried_over = (math.sin(angle) - angle) / (math.sin(angle) - angle * math.cos(angle))
        moments = (np.sin(angle * (1 - x)) + carried_over * np.sin(angle * x)) / math.sin(angle)
        return n * (1 + np.abs(moments).max()) - 1

    supports = {"ends": "fixed-pinned", "length_factor": 0.7}
    bending = Column.of(section="90x90", **POST, **supports, eccentricity_mm=15, end_ratio=-0.5).bending
    exact = brentq(stress, 1e-3, 0.999 * min(1, 1 / relative**2))
    assert 0.9 < share(axial(relative, imperfection=0.0), 1.0, bending.end_ratio) / exact < 1.01
    assert "end ratio of -0.05" in bending.assumed
