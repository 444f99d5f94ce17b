"""The measurement of noise in g, and the allowances that FORM makes for it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from reliab.errors import ReliabWarning
from reliab.probability import Normal, Problem, form

UNIT = Normal(mean=0, std=1)
PLANE = {"x": UNIT, "y": UNIT}
BETAS = np.linspace(2.05, 3.9, 8)
noisy = pytest.mark.filterwarnings("ignore:.*g is noisy")


def solve(g, **options):
    """FORM for a batch of g(x, y, b), with b from `BETAS`."""
    return form(Problem(g, PLANE | {"b": BETAS}, vectorised=True), **options)


def plane(x, y, b):
    return b - 0.6 * x - 0.8 * y


def ripple(x, y):
    return np.sin(1e9 * (x + 1) * (y + 2))


def test_noise_is_noticed_after_a_descent_that_converged():
    result = solve(lambda x, y, b: np.round(b - np.cos(1) * x - np.sin(1) * y, 7))
    assert_allclose(result.beta, BETAS, atol=1e-5)


def test_a_variable_that_is_rounded_on_its_way_in_is_not_ignored():
    result = solve(lambda x, y, b: b - 0.9 * x - np.sqrt(0.19) * np.round(y, 3))
    assert_allclose(result.beta, BETAS, atol=2e-3)


def test_coarse_rounding_is_measured_across_many_stairs():
    with pytest.warns(ReliabWarning, match="8 of 8 problems.*coarsely rounded"):
        assert_allclose(solve(lambda x, y, b: np.round(plane(x, y, b) / 4, 2)).beta, BETAS, atol=0.03)


def test_a_term_that_is_zero_on_one_side_is_not_taken_for_rounding():
    result = solve(lambda x, y, b: b - x - 0.1 * np.maximum(y - 0.3, 0))
    assert_allclose(result.beta, BETAS, atol=1e-3)


def test_an_infinitely_steep_g_is_not_taken_for_noise():
    assert form(Problem(lambda x: np.cbrt(3 - x), PLANE)).beta == pytest.approx(3, abs=1e-5)


def test_a_staircase_is_not_smoothed_away_as_noise():
    stairs = Problem(lambda x, y: 3.1 - np.floor(4 * (0.6 * x + 0.8 * y)) / 4, PLANE)
    assert form(stairs).beta == pytest.approx(3.25, abs=1e-5)


@noisy
def test_a_ray_that_noise_stops_early_does_not_refute_the_design_point():
    result = solve(lambda x, y, b: b - x + 0.015 * ripple(x, y), search="wide")
    assert_allclose(result.beta, BETAS, atol=0.03)


def test_significant_digits_leave_little_noise_at_the_design_point():
    # Three digits of g are coarse at the origin, but fine where g is near 0. So there is no warning.
    x = np.linspace(0, 2, 200_001)
    nearest = np.hypot(x, (2.7 - np.cos(1) * x + 0.1 * x**2) / np.sin(1)).min()
    printed = Problem(lambda x, y: float(f"{2.7 - np.cos(1) * x - np.sin(1) * y + 0.1 * x**2:.3g}"), PLANE)
    assert form(printed).beta == pytest.approx(nearest, abs=1e-4)


@noisy
def test_noise_does_not_split_one_design_point_into_several():
    rounded = Problem(lambda x, y: np.round((plane(x, y, 2.56) + 0.38 * x**2) * 10**1.39) / 10**1.39, PLANE)
    assert np.isnan(form(rounded, search="wide").next_beta)


@noisy
@pytest.mark.regression
@pytest.mark.parametrize(
    ("size", "calls"),
    [(1e-2, 150), (1e-8, 200)],
    ids=["steps may rise by the noise", "sharp turns end a descent"],
)
def test_noise_costs_few_calls(size, calls):
    """Without the safeguard in the test's name, the two take about 180 and 280 calls."""
    betas = np.linspace(2.05, 3.9, 16)
    problem = Problem(
        lambda x, y, b: plane(x, y, b) + size * ripple(x, y), PLANE | {"b": betas}, vectorised=True
    )
    assert form(problem, check=False).calls.mean() < calls
