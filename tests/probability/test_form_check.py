"""FORM's check of itself. Every true pf is a closed form or a one-dimensional integral."""

import time
import warnings

import numpy as np
import pytest
from scipy import integrate, stats

import reliab as rb
from benchmarks.engine_problems import REFERENCE
from reliab import InputError, Problem, ReliabWarning

UNIT = rb.Normal(mean=0, std=1)
PLANE = {"x": UNIT, "y": UNIT}
sf = stats.norm.sf


def sum_of_exponentials(count, limit):
    variables = {f"x{i}": rb.Gamma(mean=1, std=1) for i in range(count)}
    return Problem(lambda x: limit - x.sum(axis=0), variables, vector=True)


def band(half_width, **options):
    return Problem(lambda x, y, h: abs(0.6 * x + 0.8 * y - 1.3) - h, PLANE | {"h": half_width}, **options)


def paraboloid(size, half_curvature):
    """With beta = 3, and its pf."""
    variables = {f"x{i}": UNIT for i in range(size)}
    problem = Problem(lambda x: 3 - x[0] + half_curvature * (x[1:] ** 2).sum(axis=0), variables, vector=True)
    return problem, integrate.quad(
        lambda r: stats.chi.pdf(r, size - 1) * sf(3 + half_curvature * r * r), 0, 15
    )[0]


def resonance(strength, scale=0.01, centre=1.5):
    load = rb.Conditional(lambda a, b: rb.Gamma(shape=1, scale=scale / abs(0.6 * a + 0.8 * b - centre)))
    return Problem(lambda R, S: R - S, {"R": strength, "S": load, "a": UNIT, "b": UNIT})


@pytest.mark.parametrize(("count", "limit"), [(100, 140), (12, 28), (3, 11.229)])
def test_a_sum_of_skewed_loads_warns_and_the_method_that_it_names_works(count, limit):
    problem, exact = sum_of_exponentials(count, limit), stats.gamma.sf(limit, count)
    with pytest.warns(ReliabWarning, match=r"far too low.*Use failure_probability"):
        assert rb.form(problem).pf < exact / 3
    assert rb.failure_probability(problem, cov=0.05, seed=1).pf == pytest.approx(exact, rel=0.2)


def test_sorm_does_not_send_the_user_to_the_same_design_point():
    with pytest.raises(rb.ConvergenceError, match=r"; use failure_probability$"):
        rb.sorm(sum_of_exponentials(100, 140))


@pytest.mark.parametrize(
    ("size", "half_curvature", "side"),
    [(2, 2.0, "high"), (10, 0.048, "high"), (10, -0.04, "low"), (40, -0.011, "low"), (40, 0.011, "high")],
)
def test_an_error_of_just_over_three_warns(size, half_curvature, side):
    problem, exact = paraboloid(size, half_curvature)
    assert 3 < max(exact / sf(3), sf(3) / exact) < 4.5
    with pytest.warns(ReliabWarning, match=f"far too {side}"):
        result = rb.form(problem)
    assert result.beta == pytest.approx(3, abs=1e-4)
    assert result.pf_sampled == pytest.approx(exact, rel=0.5)


@pytest.mark.parametrize(("size", "half_curvature"), [(2, 0.4), (10, 0.023), (10, -0.021), (40, -0.005)])
def test_an_error_of_just_under_two_does_not(size, half_curvature):
    problem, exact = paraboloid(size, half_curvature)
    assert 1.7 < max(exact / sf(3), sf(3) / exact) < 2
    assert rb.form(problem).pf_sampled == pytest.approx(exact, rel=0.4)


@pytest.mark.parametrize("name", ["RP8", "RP14", "RP22", "RP107"])
def test_ordinary_problems_pass_on_a_few_hundred_calls(name):
    problem, exact = REFERENCE[name]
    checked, plain = rb.form(problem), rb.form(problem, check=False)
    assert checked.beta == plain.beta
    assert checked.pf_sampled == pytest.approx(exact, rel=0.4)
    assert 100 < checked.calls - plain.calls < 600
    assert "samples round the design point" in repr(checked)
    assert np.isnan(plain.pf_sampled)
    assert "No samples have checked" in repr(plain)


@pytest.mark.parametrize("half_width", [1e-4, 0.03])
def test_a_thin_failure_region_warns(half_width):
    with pytest.warns(ReliabWarning, match="far too high"):
        rb.form(band(half_width))


def test_importance_sampling_finds_a_region_thinner_than_its_tolerance():
    result = rb.importance_sampling(band(1e-4), cov=0.1, seed=1)
    assert result.pf == pytest.approx(sf(1.3 - 1e-4) - sf(1.3 + 1e-4), rel=0.35)


@pytest.mark.parametrize("method", [rb.form, rb.importance_sampling])
def test_a_region_too_thin_for_any_search_is_not_called_impossible(method):
    with pytest.raises(rb.ConvergenceError, match="too thin") as refusal:
        method(band(1e-8))
    assert "impossible" not in str(refusal.value)


@pytest.mark.parametrize("method", [rb.form, rb.sorm])
@pytest.mark.parametrize(("scale", "centre"), [(0.01, 1.5), (0.003, -0.7), (0.05, 2.0)])
def test_a_resonance_beside_the_design_point_warns(method, scale, centre):
    with pytest.warns(ReliabWarning, match="far too low"):
        result = method(resonance(rb.Normal(mean=20, std=4), scale, centre))
    assert result.beta == pytest.approx(5, abs=0.02)


def test_a_resonance_shows_on_a_curved_surface_too():
    def g(R, G, Q, a):
        return R - G - Q - 0.02 / abs(a - 1.2)

    loads = {"G": rb.Normal(mean=4, cov=0.1), "Q": rb.Gumbel(mean=3, cov=0.25), "a": UNIT}
    with pytest.warns(ReliabWarning, match="another region"):
        rb.form(Problem(g, loads | {"R": rb.Lognormal(mean=20, cov=0.15)}))


def test_a_step_in_a_variable_that_the_design_point_does_not_feel_warns():
    """The defect has a probability of 0.6 %, and makes pf 2,000 times FORM's."""
    variables = {"R": rb.Normal(mean=100, std=8), "S": rb.Normal(mean=50, std=6), "y": UNIT}
    with pytest.warns(ReliabWarning, match="far too low"):
        rb.form(Problem(lambda R, S, y: R * np.where(y > 2.5, 0.6, 1) - S, variables))


def test_failing_medians_do_not_hide_a_small_pf():
    problem, exact = paraboloid(60, 0.13)
    with pytest.warns(ReliabWarning, match="far too high"):
        result = rb.form(Problem(lambda x: problem.limit_state(x) - 5, problem.variables, vector=True))
    assert result.beta < 0 < exact


def test_nearly_certain_failure_passes():
    assert rb.form(Problem(lambda x, y: -5 - x, PLANE)).pf_sampled == pytest.approx(1, rel=0.3)


def test_inverse_form_checks_the_member_that_it_has_sized():
    problem = Problem(
        lambda x, y, z: z - x + (z - 1) * y**2, PLANE | {"z": 1.0}
    )  # a plane at the first guess
    with pytest.warns(ReliabWarning, match="far too high"):
        assert rb.inverse_form(problem, "z", beta=4).value == pytest.approx(4, abs=1e-4)
    assert rb.inverse_form(problem, "z", beta=1.1).pf_sampled == pytest.approx(sf(1.1), rel=0.35)


@pytest.mark.filterwarnings("ignore:a second design point")
def test_a_series_system_is_checked_at_all_its_members():
    members = [lambda x, i=i: 3.5 - x[i] for i in range(8)]
    variables = {f"x{i}": UNIT for i in range(9)}
    assert rb.form(Problem(rb.series(*members), variables, vector=True)).pf_sampled == pytest.approx(
        8 * sf(3.5), rel=0.35
    )
    with pytest.warns(ReliabWarning, match="far too high"):
        rb.form(Problem(rb.series(*members, lambda x: abs(x[8] - 1) - 1e-3), variables, vector=True))


def test_a_sharp_corner_where_few_samples_fail_does_not_warn():
    members = [lambda x, i=i: 1 - x[i] for i in range(14)]
    result = rb.form(Problem(rb.parallel(*members), {f"x{i}": UNIT for i in range(14)}, vector=True))
    assert result.pf == pytest.approx(sf(1) ** 14, rel=0.02)


@pytest.mark.parametrize("place", [0, 1234, 4999])
@pytest.mark.parametrize("as_parameter", [False, True])
def test_a_large_batch_checks_its_extremes_and_says_so(place, as_parameter):
    """One is strongly curved, and its beta is nothing special."""
    size = np.random.default_rng(0).uniform(0.001, 0.01, 5000)
    size[place] = 5
    changed = {"y": rb.Normal(mean=0, std=np.sqrt(size)), "k": 1.0} if as_parameter else {"k": size}
    problem = Problem(
        lambda x, y, k, b: b - x + k * y**2, PLANE | changed | {"b": 3 + np.sin(range(5000)) / 9}
    )
    with pytest.warns(
        ReliabWarning, match=rf"1 of 5,000.*index \({place},\).*Only \d+ problems were checked"
    ):
        result = rb.form(problem)
    checked = np.count_nonzero(~np.isnan(result.pf_sampled))
    assert 4 < checked < 16
    assert f"{checked} of the 5,000 problems" in repr(result)


def test_check_true_checks_every_problem_as_it_would_be_alone():
    problem = Problem(
        lambda x, y, b: b - x + 0.05 * y**2, PLANE | {"b": np.linspace(1, 5, 300).reshape(3, 100)}
    )
    result = rb.form(problem, check=True)
    assert result.pf_sampled / result.pf == pytest.approx(np.full((3, 100), 0.85), abs=0.25)
    assert result.pf_sampled[-1, -1] == pytest.approx(rb.form(problem.replace(b=5.0)).pf_sampled, rel=1e-4)


@pytest.mark.parametrize("check", [None, True])
@pytest.mark.parametrize("limit", [40, 160, 200, 400, 1001, 1100])
def test_the_check_never_passes_max_calls(limit, check):
    seen = []

    def g(x, y):
        seen.append(np.size(x))
        return 3 - x + 0.8 * y**2

    with warnings.catch_warnings(action="ignore"):
        result = rb.form(Problem(g, PLANE), max_calls=limit, check=check)
    assert sum(seen) == result.calls <= limit


def test_a_check_that_was_asked_for_and_cannot_be_paid_says_so():
    with pytest.warns(ReliabWarning, match="too few calls for the check"):
        assert np.isnan(rb.form(Problem(lambda x, y: 3 - x, PLANE), max_calls=60, check=True).pf_sampled)


def test_a_slow_model_is_checked_only_on_request(tmp_path):
    def slow(x, y):
        time.sleep(0.002)
        return 3 - x

    problem = Problem(slow, PLANE, vectorised=False)
    assert np.isnan(rb.form(problem).pf_sampled)
    assert rb.form(problem, check=True).pf_sampled == pytest.approx(sf(3), rel=0.3)
    assert np.isnan(rb.form(Problem(lambda x, y: 3 - x, PLANE, record=tmp_path / "calls")).pf_sampled)


def test_a_cheap_function_of_single_points_is_checked():
    with pytest.warns(ReliabWarning, match="far too high"):
        rb.form(band(1e-3, vectorised=False))


def test_check_must_be_a_truth_value():
    with pytest.raises(InputError, match="check must be"):
        rb.form(band(1.0), check="all")
