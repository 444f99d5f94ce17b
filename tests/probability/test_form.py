import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

from reliab.errors import ConvergenceError, InputError, ReliabWarning
from reliab.probability import (
    Frechet,
    Gamma,
    Gumbel,
    Lognormal,
    Normal,
    Problem,
    Uniform,
    Weibull,
    design_points,
    form,
    importance_sampling,
    inverse_form,
    series,
    sorm,
)
from reliab.probability.approximation.local_search import LONGEST_STEP, descend_locally
from reliab.probability.approximation.surface import Settings
from reliab.probability.evaluation.caller import Caller
from reliab.probability.evaluation.options import Options

UNIT = Normal(mean=0, std=1)
PLANE = {"x": UNIT, "y": UNIT}


def margin(R, S, **others):
    return Problem(lambda R, S: R - S, {"R": R, "S": S} | others)


@pytest.mark.parametrize("method", [form, sorm, importance_sampling, design_points])
def test_impossible_failure_is_an_error_in_every_method(method):
    with pytest.raises(ConvergenceError, match="failure appears impossible"):
        method(margin(Uniform(low=2, high=3), Uniform(low=0, high=1)))


@pytest.mark.parametrize("g", [lambda x: np.exp(-x), lambda x: 1 + x * x, lambda x: 2.0, lambda x: 50 - x])
def test_no_design_point_is_invented(g):
    with pytest.raises(ConvergenceError, match="no failure found"):
        form(Problem(g, PLANE))


def test_certain_failure_has_no_design_point():
    with pytest.raises(ConvergenceError, match="certain"):
        form(margin(Uniform(low=0, high=1), Uniform(low=2, high=3)))


@pytest.mark.parametrize("method", [form, sorm, importance_sampling])
def test_a_corner_is_an_error_in_every_method(method):
    with pytest.raises(ConvergenceError, match="did not converge"):
        method(Problem(lambda x, y: np.maximum(3 - x, 2 - y), PLANE))


def test_beta_is_signed():
    result = form(margin(Normal(mean=3, std=1), Normal(mean=5, std=1)))
    assert_allclose([result.beta, result.pf], [-1.414214, 0.921350], atol=1e-6)
    assert_allclose([result.alpha["R"], result.design_point["R"]], [-(0.5**0.5), 4], atol=1e-6)


def test_constants_and_unused_variables_do_not_change_beta():
    R, S = Normal(mean=0.156, std=0.003666), Normal(mean=0.063, std=0.0276486)
    result = form(margin(R, S, unused=Gumbel(mean=1e6, cov=0.3), constant=7))
    assert result.beta == pytest.approx(3.334459, abs=1e-6)
    assert result.alpha["unused"] == 0


def test_the_far_tail_keeps_its_digits():
    result = form(margin(2.5, Gumbel(mean=0.16, std=0.064)))
    assert_allclose([result.beta, result.pf], [9.412595, 2.420183e-21], rtol=1e-6)


@pytest.mark.parametrize("family", [Normal, Lognormal, Gumbel, Frechet, Weibull, Gamma])
def test_one_variable_to_30_deviations(family):
    variable, beta = family(mean=2, cov=0.3), np.array([-30.0, -12, -1, 0, 5, 30])
    assert_allclose(form(margin(variable.from_u(beta), variable)).beta, beta, atol=1e-5)


@pytest.mark.parametrize("spread", [{"std": 0.1}, {"cov": 0.1}])
def test_a_variable_may_have_a_negative_mean(spread):
    variables = {"R": Normal(mean=1.47, std=0.147), "S": Gumbel(mean=-1, **spread)}
    assert form(Problem(lambda R, S: R - 2 - S, variables)).beta == pytest.approx(2.500977, abs=1e-6)


def test_any_scale_of_units_gives_the_same_beta():
    unit, g_unit = np.array([1e-100, 1e-9, 1, 1e9, 1e100]), np.array([[1e-200], [1], [1e200]])
    variables = {
        "E": Lognormal(mean=3e7 * unit, cov=0.1),
        "F": Lognormal(mean=3e4 * unit, cov=0.3),
        "k": g_unit,
    }
    result = sorm(Problem(lambda E, F, k: k * (30 - F * 255**3 / (1200 * E)), variables))
    assert_allclose([result.form.beta, result.beta, result.beta_breitung], 2.623335, atol=2e-6)


def test_two_design_points_are_found_from_a_zero_gradient():
    problem = Problem(lambda x: 9 - x**2, {"x": UNIT})
    with pytest.warns(ReliabWarning, match="second design point"):
        result = form(problem)
    assert_allclose([result.beta, result.next_beta], 3, atol=1e-6)
    assert_allclose(sorted(point.design_point["x"] for point in design_points(problem)), [-3, 3], atol=1e-6)


@pytest.mark.filterwarnings("ignore:a second design point")
def test_a_saddle_is_not_taken_for_the_design_point():
    k = 0.12
    result = form(Problem(lambda x, y: 5 - y - k * x**2, PLANE))
    assert result.beta == pytest.approx(np.sqrt(5 / k - 1 / (4 * k * k)), abs=1e-6)


def test_the_gradient_at_the_mean_may_point_the_wrong_way():
    result = form(Problem(lambda x, y: np.minimum(0.1 * (5 - x), 3 - y), PLANE))
    assert_allclose([result.beta, result.next_beta], [3, 5], atol=1e-6)


def test_a_jump_is_not_taken_for_the_surface():
    stairs = Problem(lambda x, y: 3.5 - np.floor(0.6 * x + 0.8 * y), PLANE)
    assert form(stairs).beta == pytest.approx(4, abs=1e-5)


def test_series_members_are_searched_whatever_their_units():
    variables = dict.fromkeys("abcdef", UNIT)
    system = series(lambda a: 4 - a, lambda b, c, d, e: 1e6 * (3 - (b + c - d + e) / 2))
    result = form(Problem(system, variables))
    assert_allclose([result.beta, result.next_beta], [3, 4], atol=1e-6)


def test_strong_curvature_where_plain_hlrf_diverges():
    generator = np.random.default_rng(1)
    k, shift = 10 ** generator.uniform(-2, 1, (2, 20)), generator.normal(size=(2, 20))
    variables = PLANE | {"z": UNIT, "kx": k[0], "ky": k[1], "a": shift[0], "b": shift[1]}
    problem = Problem(lambda x, y, z, kx, ky, a, b: 3 + kx * (x - a) ** 2 + ky * (y - b) ** 2 - z, variables)
    expected = [
        optimize.minimize(lambda v, k, s: np.sqrt(v @ v + (3 + k @ (v - s) ** 2) ** 2), s, (ki, s)).fun
        for ki, s in zip(k.T, shift.T, strict=True)
    ]
    assert_allclose(form(problem, check=False).beta, expected, atol=1e-6)


@pytest.mark.parametrize(("a", "b", "c", "d"), [(0.02, -0.03, -0.26, -0.05), (-0.09, 0.22, -0.24, 0.02)])
def test_a_flat_valley_is_searched_for_a_nearer_point_off_the_axes(a, b, c, d):
    def height(x, y):
        return 3.5 + a * x**2 + b * y**2 + c * x * y + d * x**3

    x, y = np.meshgrid(*[np.linspace(-4, 4, 801)] * 2)
    nearest = np.sqrt(x**2 + y**2 + height(x, y) ** 2).min()
    with pytest.warns(ReliabWarning, match="second design point"):
        result = form(Problem(lambda x, y, z: height(x, y) - z, PLANE | {"z": UNIT}))
    assert_allclose([result.beta, result.next_beta], [nearest, 3.5], atol=1e-4)


@pytest.mark.regression
def test_a_design_with_two_loads_seldom_pays_for_a_search_for_competing_points():
    variables = {
        "t": Lognormal(mean=1, cov=0.1),
        "R": Lognormal(mean=np.linspace(2, 4, 20)[:, None], cov=0.15),
        "G": Normal(mean=1, std=0.1),
        "Q": Gumbel(mean=0.6, std=0.21),
        "c": np.linspace(0.1, 0.9, 40),
    }
    result = form(Problem(lambda t, R, G, Q, c: t * R - (1 - c) * G - c * Q, variables))
    assert np.mean(result.calls > 160) < 0.03  # the rays alone take that many


@pytest.mark.parametrize("seed", range(3))
def test_beta_is_unchanged_by_units_order_and_rescaling(seed):
    generator = np.random.default_rng(seed)
    kinds = generator.choice([Normal, Lognormal, Gumbel, Gamma], 3)
    covs, pearson = generator.uniform(0.08, 0.2, 3), generator.uniform(-0.4, 0.4)

    def beta(rescale=lambda g: g, units=(1, 1, 1), order="RGQ"):
        made = zip("RGQ", kinds, np.array([4, 1, 1]) * units, covs, strict=True)
        variables = {name: kind(mean=mean, cov=cov) for name, kind, mean, cov in made}
        problem = Problem(
            lambda R, G, Q: rescale(R / units[0] - G / units[1] - Q / units[2]),
            {name: variables[name] for name in order},
            {("R", "Q"): pearson},
        )
        return form(problem).beta

    rescalings = [np.expm1, np.cbrt, np.sign, lambda g: np.tanh(9 * g), lambda g: g**3]
    variants = [beta(units=10 ** generator.uniform(-30, 30, 3)), beta(order="QRG"), *map(beta, rescalings)]
    assert_allclose(variants, beta(), atol=3e-5)


def test_a_batch_equals_its_problems_one_at_a_time():
    generator = np.random.default_rng(2)
    cov, z, pearson = generator.uniform(0.1, 0.3, (3, 1, 1)), generator.uniform(1, 6, (2, 1)), [0.0, 0.4]

    def solve(cov, z, pearson):
        variables = {
            "R": Lognormal(mean=1, cov=cov),
            "G": stats.norm(0.5, cov / 3),
            "Q": Gumbel(mean=1, cov=0.3),
        }
        return sorm(Problem(lambda R, G, Q, z: z * R - G - Q, variables | {"z": z}, {("G", "Q"): pearson}))

    batch = solve(cov, z, pearson)
    for i, j, k in np.ndindex(3, 2, 2):
        single = solve(cov[i, 0, 0], z[j, 0], pearson[k])
        assert batch.beta[i, j, k] == pytest.approx(single.beta, abs=1e-6)
        assert batch.form.design_point["Q"][i, j, k] == pytest.approx(single.form.design_point["Q"], rel=1e-6)
        assert batch.form.dbeta_dstd["Q"][i, j, k] == pytest.approx(single.form.dbeta_dstd["Q"], rel=1e-4)


def test_a_batch_of_many_chunks_on_any_number_of_threads():
    mean = np.linspace(-3, 9, 60_000)
    problem = margin(Normal(mean=mean, std=0.6), Normal(mean=0, std=0.8))
    assert_allclose(form(problem, workers=1).beta, mean, atol=1e-7)
    assert_array_equal(form(problem, workers=1).beta, form(problem, workers=3).beta)


def test_each_problem_of_a_batch_fails_alone():
    with pytest.warns(ReliabWarning, match=r"1 of 3 problems \(the first at index \(1,\)\)"):
        result = sorm(margin(np.array([0.9, 2.0, 0.99]), Uniform(low=0, high=1)))
    assert_array_equal(result.converged, [True, False, True])
    assert_allclose(result.pf, [0.1, np.nan, 0.01], rtol=1e-6)
    assert np.isnan(result.form.design_point["S"][1])


def test_calls_are_counted():
    seen = []
    problem = Problem(lambda x, y: (seen.append(np.size(x)), 3.5 - np.floor(x + 0.1 * y))[1], PLANE)
    assert form(problem).calls == sum(seen)


def test_an_undefined_region_nearer_than_failure_is_refused():
    with pytest.raises(InputError, match="undefined"):
        form(Problem(lambda x, y: 4 - x + 0 * np.sqrt(y + 2), PLANE))
    with pytest.raises(InputError, match="undefined"):
        form(Problem(lambda x: x * np.nan, PLANE))


def test_an_undefined_region_behind_the_surface_is_stepped_back_from():
    with pytest.warns(ReliabWarning, match="undefined"):
        assert form(Problem(lambda x: np.sqrt(4 + x) - 0.5, PLANE)).beta == pytest.approx(3.75, abs=1e-6)


def test_each_refused_step_is_halved_towards_the_last_good_point():
    tried = []

    def g(x):  # so flat at the origin that the first step is the longest allowed
        tried.append(x)
        return 1 - np.exp(5 * (x - 1)) if x < 2 else np.nan

    with pytest.warns(ReliabWarning, match="NaN"):
        assert form(Problem(g, {"x": UNIT}, vectorised=False)).beta == pytest.approx(1, abs=1e-6)
    assert list(dict.fromkeys(np.round(tried, 3)))[:4] == [
        0,
        LONGEST_STEP,
        LONGEST_STEP / 2,
        LONGEST_STEP / 4,
    ]


def test_sensitivities_of_a_correlated_normal_margin():
    variables = {"R": Normal(mean=10, std=2), "S": stats.norm(4, 1)}
    result = form(Problem(lambda R, S: R - S, variables, {("R", "S"): 0.25}))
    assert_allclose([result.beta, *result.dbeta_dmean.values()], [3, 0.5, -0.5], rtol=1e-6)
    assert_allclose(list(result.dbeta_dstd.values()), [-0.75 * (2 - 0.25), -0.75 * (1 - 0.5)], rtol=1e-6)


def test_sensitivities_of_correlated_lognormals():
    def exact(moments):
        mean, cov = moments[:2], moments[2:] / moments[:2]
        log_median = np.log(mean) - np.log1p(cov**2) / 2
        return -np.diff(log_median)[0] / np.sqrt(np.log1p(cov**2).sum() - 2 * np.log1p(0.5 * cov.prod()))

    variables = {"R": Lognormal(mean=5, std=1), "S": Lognormal(mean=2, std=0.8)}
    result = form(Problem(lambda R, S: R - S, variables, {("R", "S"): 0.5}))
    expected = optimize.approx_fprime(np.array([5, 2, 1, 0.8]), exact)
    assert_allclose([*result.dbeta_dmean.values(), *result.dbeta_dstd.values()], expected, rtol=1e-4)


@pytest.mark.parametrize("guess", [0.5, 10, 300])
def test_inverse_form_gives_sorensens_design_parameters(guess):
    variables = {"R": Lognormal(mean=1, std=0.15), "G": Normal(mean=2, std=0.2), "z": guess}
    problem = Problem(
        lambda R, G, Q, z: z * R - G - Q, variables | {"Q": Gumbel(mean=3, cov=[0.2, 0.3, 0.4])}
    )
    result = inverse_form(problem, "z", beta=[3.8, 4.3, 4.8])
    assert_allclose(result.value, [11.2555, 15.4676, 21.4276], rtol=1e-4)
    assert_allclose(result.beta, [3.8, 4.3, 4.8], atol=1e-5)


def test_inverse_form_reports_a_target_out_of_reach():
    # beta = z / sqrt(0.04 z^2 + 1) stays under 5.
    problem = Problem(lambda R, S, z: z * R - S, {"R": Normal(mean=1, std=0.2), "S": UNIT, "z": 2})
    with pytest.warns(ReliabWarning, match="no value of z"):
        result = inverse_form(problem, "z", beta=[3, 6])
    assert_allclose([result.value, result.beta], [[3.75, np.nan], [3, np.nan]], rtol=1e-5)
    with pytest.raises(ConvergenceError, match="no value of z"):
        inverse_form(problem, "z", beta=6)
    with pytest.raises(InputError, match="must be a constant"):
        inverse_form(problem, "R", beta=3)


@pytest.mark.parametrize("side", [1, -1])
def test_sorm_on_a_rotated_paraboloid(side):
    rotation, curvatures = stats.special_ortho_group.rvs(4, random_state=1), np.array([-0.1, 0.05, 0.3])

    def g(a, b, c, d):
        v = rotation @ np.array([a, b, c, d])
        return side * (3 - v[0] + 0.5 * curvatures @ v[1:] ** 2)

    result = sorm(Problem(g, dict.fromkeys("abcd", UNIT)))
    assert_allclose(result.curvatures, np.sort(side * curvatures), atol=1e-5)
    for beta, rate in [(result.beta_breitung, 3), (result.beta, stats.norm.pdf(3) / stats.norm.sf(3))]:
        expected = stats.norm.sf(3) / np.sqrt(np.prod(1 + rate * curvatures))
        assert stats.norm.sf(side * beta) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("g", [lambda x, y: 2 - y + 256 * x**4, lambda x: abs(x - 3.5) - 0.05])
def test_sorm_warns_where_a_paraboloid_does_not_fit(g):
    with pytest.warns(ReliabWarning, match="fits the surface badly"):
        sorm(Problem(g, PLANE))


def test_sorm_refuses_a_surface_too_concave_for_its_formula():
    with pytest.raises(ConvergenceError, match="too concave"):
        sorm(Problem(lambda x, y: 2 - y - 0.23 * x**2, PLANE))


@pytest.mark.regression
def test_a_long_flat_valley_is_crossed_in_few_calls():
    # From a circle of radius 4 the surface sinks by 0.1 over a quarter turn, to beta = 3.9 on the y axis.
    def g(x, y):
        return 3.95 - 0.05 * (y**2 - x**2) / (x**2 + y**2 + 1e-12) - np.hypot(x, y)

    start = np.array([[3.95], [0.6]])
    space = Problem(g, PLANE)._space(Caller(Options(vectorised=True), 1)).take(np.zeros(1, int))
    ends = descend_locally(space, start, Settings(), np.full((2, 1), np.nan))
    assert ends.beta == pytest.approx(3.9, abs=1e-5)
    assert space.calls < 130


@pytest.mark.regression
def test_a_descent_that_goes_nowhere_is_given_up():
    # The cube has no gradient on the surface, so only the search without derivatives can end there.
    variables = {"R": Gamma(mean=4, cov=0.15), "G": Gumbel(mean=1, cov=0.1), "Q": Gumbel(mean=1, cov=0.18)}
    plain, cubed = (
        form(
            Problem(
                lambda R, G, Q, power: (R - G - Q) ** power, variables | {"power": power}, {("R", "Q"): 0.2}
            )
        )
        for power in (1, 3)
    )
    assert cubed.beta == pytest.approx(plain.beta, abs=3e-5)
    assert cubed.calls < 30_000  # half of what it takes if each descent runs to its limit
