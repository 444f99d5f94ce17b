"""Each stage and safeguard of the search for design points, on a problem that goes wrong without it.

Expected values are closed forms, or the least distance over a fine grid. Tests that count calls pin reliab's
own figures, and are marked as regression tests.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from benchmarks import engine_calls
from benchmarks.engine_problems import FURTHER, REFERENCE
from reliab.errors import ReliabWarning
from reliab.probability import (
    Normal,
    Problem,
    Uniform,
    design_points,
    form,
    importance_sampling,
    inverse_form,
    series,
    sorm,
)
from reliab.probability.approximation.global_search import search
from reliab.probability.approximation.search_state import Status
from reliab.probability.approximation.surface import Settings
from reliab.probability.evaluation.caller import Caller
from reliab.probability.evaluation.options import Options

UNIT = Normal(mean=0, std=1)
PLANE = {"x": UNIT, "y": UNIT}
sf = stats.norm.sf
may_compete = pytest.mark.filterwarnings("ignore:a second design point")


def problem(g, variables=PLANE, **options):
    return Problem(g, variables, vectorised=True, **options)


def of_vector(g, size, variable=UNIT):
    return problem(g, {f"x{i}": variable for i in range(size)}, vector=True)


def local_minima(height):
    """The distances to the design points of the surface y = height(x), the nearest first."""
    x = np.linspace(-6, 6, 240_001)
    distance = np.hypot(x, height(x))
    return np.sort(distance[1:-1][(distance[1:-1] < distance[:-2]) & (distance[1:-1] <= distance[2:])])


def searched(g, **settings):
    """The wide search as importance sampling calls it."""
    space = g._space(Caller(Options(vectorised=True), 1)).take(np.zeros(1, int))
    state = search(space, Settings(tolerance=1e-3, **settings), wide=True)
    return state, space.calls[0]


def test_the_probe_opposite_the_design_point_finds_a_mode_off_the_axes():
    def g(x):
        diagonal = x.sum(axis=0) / 2
        return np.minimum(3.3 - diagonal, 5 * (3 + diagonal))

    with pytest.warns(ReliabWarning, match="second design point"):
        assert form(of_vector(g, 4)).beta == pytest.approx(3, abs=1e-5)


def test_a_failure_that_the_descent_stepped_over_is_searched_for():
    def g(x, y):  # the model collapses in a band from 1.47 to 1.93, and the first step ends there
        diagonal = (x + y) / np.sqrt(2)
        return np.where(abs(diagonal - 1.7) < 0.23, np.nan, np.expm1(0.42 * (3 - diagonal)))

    assert form(problem(g, undefined="failure")).beta == pytest.approx(1.47, abs=1e-4)


def wave(amplitude, frequency, phase):
    return lambda x: 3.5 + amplitude * np.sin(frequency * x + phase)


def dent(depth, centre, width):
    return lambda x: 4 - depth * np.exp(-(((x - centre) / width) ** 2))


# Each surface is named after the safeguard without which one of its two nearest points is missed.
UNEVEN = {
    "short search": (wave(1.0, 6.0, 0.0), "auto"),
    "restarts next to a known point": (wave(0.85, 6.55, 2.25), "auto"),
    "short first step of a restart": (wave(0.82, 5.49, 2.05), "auto"),
    "rays through corners": (lambda x: 4.5 + np.sin(6 * x), "auto"),
    "damped BFGS update": (wave(1.03, 3.44, 3.92), "auto"),
    "no early second-order correction": (dent(0.33, 1.92, 0.4), "wide"),
    "one flat side is no rounding": (dent(0.24, 1.13, 0.2), "wide"),
}


@may_compete
@pytest.mark.parametrize(("height", "scope"), UNEVEN.values(), ids=UNEVEN)
def test_the_two_nearest_points_of_an_uneven_surface(height, scope):
    result = form(problem(lambda x, y: height(x) - y), search=scope)
    assert_allclose([result.beta, result.next_beta], local_minima(height)[:2], atol=1e-4)


@may_compete
def test_perturbed_restarts_reach_the_nearest_point_of_a_wave():
    height = wave(0.71, 5.52, 3.81)
    result = form(problem(lambda x, y: height(x) - y), check=False)
    assert result.beta == pytest.approx(local_minima(height)[0], abs=1e-4)


@may_compete
@pytest.mark.filterwarnings("ignore:g is noisy")
def test_the_line_search_allows_for_noise():
    # The foot of this dent passes for rounding, so the restarts work with a long step.
    height = dent(0.78, 1.51, 0.17)
    result = form(problem(lambda x, y: height(x) - y), search="wide")
    assert result.beta == pytest.approx(local_minima(height)[0], abs=0.01)


@may_compete
def test_a_probe_on_an_axis_finds_a_steeper_mode():
    modes = problem(lambda x, y: np.minimum(3.3 - y, 7 * (2.8 - 0.96 * x + 0.28 * y)))
    assert form(modes).beta == pytest.approx(2.8, abs=1e-5)


def test_restarts_without_derivatives_go_on_while_they_find_new_points():
    points = design_points(of_vector(lambda x: 0.5 - (abs(x) > 3).sum(axis=0), 3))
    assert_allclose([point.beta for point in points], [3] * 6, atol=1e-4)


def test_restarts_go_on_while_they_find_new_points():
    points = design_points(of_vector(lambda x: 3 - x.max(axis=0), 20))
    assert_allclose([point.beta for point in points], [3] * 20, atol=1e-5)


def test_oblique_rays_go_further_among_many_variables():
    normal = np.cos(np.arange(99.0) ** 2)
    normal /= np.linalg.norm(normal)
    hidden = of_vector(lambda x: np.minimum(3.6 - x[0], 20 * (3 - normal @ x[1:])), 100)
    assert form(hidden, search="wide").beta == pytest.approx(3, abs=1e-5)


def test_the_diagonal_ray_reaches_the_extremes_of_a_sum_of_bounded_variables():
    def g(x):  # flat, but for a small corner of the range
        return np.minimum(0.01, 0.999 * 16 - x.sum(axis=0))

    beta = np.sqrt(16) * stats.norm.isf(0.0005)
    assert form(of_vector(g, 16, Uniform(low=-1, high=1)), check=False).beta == pytest.approx(beta, abs=1e-4)


def test_a_competing_point_on_a_jump_is_found():
    with pytest.warns(ReliabWarning, match="second design point"):
        result = form(problem(lambda x, y: np.where(y > 3.2, -1.0, 3 - x)))
    assert_allclose([result.beta, result.next_beta], [3, 3.2], atol=1e-4)


def test_a_ray_that_crosses_nearer_than_the_known_point_is_always_followed():
    height = wave(0.12, 5.81, 4.29)
    state, _ = searched(problem(lambda x, y: height(x) - y), thorough=False)
    assert state.status[0] == Status.CONVERGED
    assert state.beta[0, 0] == pytest.approx(local_minima(height)[0], abs=1e-3)


def test_the_back_of_a_failure_region_is_no_design_point():
    # The first step jumps over the band from 2 to 3.
    assert form(problem(lambda x: (x - 2) * (x - 3) * np.exp(0.5 * x))).beta == pytest.approx(2, abs=1e-5)


def test_a_point_where_g_keeps_its_sign_is_no_design_point():
    # The first difference straddles a stair at the origin.
    assert form(problem(lambda x: 2.5 - np.ceil(x), {"x": UNIT})).beta == pytest.approx(2, abs=1e-4)


@may_compete
def test_a_start_does_not_hide_a_nearer_point_in_nearly_the_same_direction():
    sine, cosine = np.sin(np.radians(24)), np.cos(np.radians(24))
    modes = problem(lambda x, y: np.minimum(3 - y, 3.2 - sine * x - cosine * y))
    assert form(modes, start={"x": 3.2 * sine, "y": 3.2 * cosine}).beta == pytest.approx(3, abs=1e-5)


def test_a_start_does_not_hide_a_nearer_point_in_another_direction():
    modes = problem(lambda x, y: np.minimum(3.3 - y, 0.69 * (3.29 - np.sin(2.4) * x - np.cos(2.4) * y)))
    with pytest.warns(ReliabWarning, match="second design point"):
        assert form(modes, start={"x": 1.5, "y": 2.5}).beta == pytest.approx(3.29, abs=1e-5)


def test_importance_sampling_searches_each_member_of_a_series_system():
    centre = np.array([2.4, -1.8, 1.5, 1.2])

    def island(x):
        return 100 * (np.linalg.norm(x.T - centre, axis=-1) - 0.7)

    result = importance_sampling(of_vector(series(lambda x: 4.5 + x[0], island), 4), cov=0.05, seed=1)
    assert result.pf == pytest.approx(sf(4.5) + stats.ncx2.cdf(0.49, 4, centre @ centre), rel=4 * result.cov)


def test_a_saddle_point_is_not_listed_among_the_design_points():
    points = design_points(problem(lambda x, y: 3 - y - 0.3 * x**2))
    assert_allclose([point.beta for point in points], np.sqrt(3 / 0.3 - 1 / 0.36) * np.ones(2), atol=1e-5)


def test_a_correct_gradient_is_accepted_at_a_loose_tolerance():
    curved = problem(lambda x, y: 3 + 0.3 * (x - 1) ** 2 - y, gradient=lambda x: [0.6 * (x - 1), -1])
    expected = local_minima(lambda x: 3 + 0.3 * (x - 1) ** 2)[0]
    assert form(curved, tolerance=0.05).beta == pytest.approx(expected, abs=0.01)


def test_a_correct_gradient_is_accepted_where_g_is_too_flat_for_differences():
    flat = problem(lambda x: np.minimum(1, 3 - x), gradient=lambda x: [-1.0 * (x > 2), 0])
    assert form(flat).beta == pytest.approx(3, abs=1e-5)


def test_a_gradient_that_is_wrong_for_a_second_mode_only_is_not_believed():
    def modes(x, y):
        return 4 - x, 5 * (3 - 0.28 * x - 0.96 * y)

    def gradient(x, y):  # the second mode has -1.4 for x
        return [-1, np.where(np.less(*modes(x, y)), 0, -4.8)]

    with pytest.warns(ReliabWarning, match="gradient that was given disagrees"):
        result = form(problem(lambda x, y: np.minimum(*modes(x, y)), gradient=gradient))
    assert result.beta == pytest.approx(3, abs=1e-5)


def test_rays_are_not_begun_if_the_budget_cannot_pay_for_them():
    with pytest.warns(ReliabWarning, match="cut short"):
        result = form(problem(lambda x: 3 - x), search="wide", max_calls=300)
    assert result.beta == pytest.approx(3, abs=1e-5)
    assert result.calls < 72  # the number of rays in two variables


@may_compete
@pytest.mark.regression
def test_a_restart_that_has_ended_counts_although_the_calls_run_out_in_the_next():
    modes = problem(lambda x, y: np.minimum(3.3 - y, 7 * (2.8 - 0.96 * x + 0.28 * y)))
    with pytest.warns(ReliabWarning, match="cut short"):
        assert form(modes, max_calls=765).beta == pytest.approx(2.8, abs=1e-5)


def test_sorm_keeps_its_differences_clear_of_a_kink_on_the_surface():
    def g(x, y):
        margin = 3 - x + 0.1 * y**2
        return np.where(margin > 0, margin, 5 * margin)

    assert sorm(problem(g)).curvatures == pytest.approx([0.2], rel=1e-3)


def test_sorm_finds_the_curvature_from_the_sign_of_g_alone():
    result = sorm(problem(lambda x, y: np.sign(3 - x + 0.1 * y**2)))
    assert result.curvatures == pytest.approx([0.2], rel=0.01)


def test_sorm_warns_where_its_two_formulas_disagree():
    # The paraboloid is exact, but beta is too small for an asymptotic formula.
    with pytest.warns(ReliabWarning, match="fits the surface badly"):
        sorm(of_vector(lambda x: 0.5 - x[0] + 0.15 * (x[1:] ** 2).sum(axis=0), 6))


def test_inverse_form_bisects_where_a_secant_would_leave_the_bracket():
    levelling = problem(lambda x, z: 3 + np.arctan(5 * (z - 2)) - x, {"x": UNIT, "z": [0.5, 1, 3, 6]})
    assert_allclose(inverse_form(levelling, "z", beta=3).value, 2, atol=1e-5)


@pytest.mark.regression
def test_inverse_form_limits_its_steps_where_beta_hardly_changes():
    result = inverse_form(problem(lambda x, z: 1 + z**9 - x, {"x": UNIT, "z": 0.3}), "z", beta=3)
    assert result.value == pytest.approx(2 ** (1 / 9), abs=1e-5)
    assert result.calls < 600  # about 1,000 without the limit


@pytest.mark.regression
@pytest.mark.parametrize("name", ["cantilever", "flood", "panel", "oscillator"])
def test_the_calls_for_the_manuals_examples(name):
    """They rest on the scaled HL-RF step, the short search, and restarts that stop at a known point."""
    calls = form(engine_calls.PROBLEMS[name](), check=False).calls
    assert calls <= 1.05 * {"cantilever": 63, "flood": 190, "panel": 218, "oscillator": 461}[name]


@pytest.mark.regression
def test_rays_end_soon_after_the_first_crossing():
    with pytest.warns(ReliabWarning, match="second design point"):
        result = form(problem(lambda x, y: 3 - x * y))
    assert result.beta == pytest.approx(np.sqrt(6), abs=1e-5)
    assert result.calls < 850  # about 1,000 if they go on


@pytest.mark.regression
def test_restarts_without_derivatives_are_few():
    result = form(problem(lambda x, y: 3.5 - np.floor(0.6 * x + 0.8 * y)))
    assert result.beta == pytest.approx(4, abs=1e-5)
    assert result.calls < 4000  # about 4,700 with as many as have derivatives


@pytest.mark.regression
def test_restarts_without_derivatives_give_up_soon_at_a_corner():
    state, calls = searched(FURTHER["corner of 5, 20"].problem, thorough=False)
    assert state.status[0] == Status.NOT_CONVERGED
    assert calls < 40_000  # about 49,000 if they go on


@pytest.mark.regression
def test_a_step_across_a_change_of_gradient_is_accepted():
    result = form(REFERENCE["RP110"].problem, check=False)
    assert result.beta == pytest.approx(4, abs=1e-5)
    assert result.calls < 100  # else a wide search follows, with about 1,000


@pytest.mark.regression
@pytest.mark.parametrize(("name", "calls"), [("cantilever", 768), ("flood", 1175), ("oscillator", 1085)])
def test_importance_sampling_makes_few_restarts_and_ends_them_early(name, calls):
    assert searched(engine_calls.PROBLEMS[name](), thorough=False)[1] <= 1.05 * calls
