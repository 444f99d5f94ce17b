"""`calibrate_factors` where beta has a closed form, so that SciPy alone can find the best factors."""

import warnings

import numpy as np
import pytest
import support
from scipy import stats
from scipy.optimize import brentq, differential_evolution, minimize, minimize_scalar
from scipy.special import ndtri

import reliab
from reliab import Lognormal, Normal, Problem, calibrate_factors

pytestmark = pytest.mark.filterwarnings("error")

SHARE = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
WEIGHTS = np.array([5, 1, 0.5, 2, 1])
START = {"G": 1.35, "Q": 1.5}


def normal_problem(share=SHARE, cov=0.1):
    variables = {"R": Normal(mean=1, cov=cov), "G": Normal(mean=1, std=0.1), "Q": Normal(mean=0.8, std=0.3)}
    return Problem(lambda z, R, G, Q, a: z * R - (1 - a) * G - a * Q, variables | {"a": share, "z": 1.0})


def exact_beta(z, share=SHARE, cov=0.1):
    return (z - 1 + 0.2 * share) / np.sqrt((cov * z) ** 2 + (0.1 * (1 - share)) ** 2 + (0.3 * share) ** 2)


def design(G, Q):
    return (1 - SHARE) * G + SHARE * Q


def calibrated(**changes):
    arguments = {"problem": normal_problem(), "parameter": "z", "design": design, "start": START, "beta": 3.8}
    return calibrate_factors(**arguments | changes)


def least(cost, start):
    return minimize(cost, start, method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-14}).x


def values(result):
    return np.hstack(list(result.factors.values()))


@pytest.mark.parametrize("target", [3.8, np.array([3.3, 3.3, 3.8, 4.3, 4.3])])
@pytest.mark.parametrize(
    ("options", "weight_below"),
    [({}, 1), ({"objective": "shortfall"}, 4), ({"objective": "shortfall", "shortfall_weight": 20}, 20)],
)
def test_the_factors_minimise_the_weighted_objective(target, options, weight_below):
    def cost(x):
        gap = exact_beta(design(*x)) - target
        return WEIGHTS @ (np.where(gap < 0, weight_below, 1) * gap**2)

    result = calibrated(beta=target, weights=WEIGHTS, **options)
    assert values(result) == pytest.approx(least(cost, [1.35, 1.5]), abs=2e-5)
    assert result.beta == pytest.approx(exact_beta(design(**result.factors)), abs=1e-6)
    assert result.beta_before == pytest.approx(exact_beta(design(**START)), abs=1e-6)
    assert result.mean_beta == pytest.approx(np.average(result.beta, weights=WEIGHTS))


def test_with_a_floor_the_factors_pass_through_the_two_worst_situations():
    # The size that beta needs is convex in the share, so the line through its ends lies above the rest.
    ends = [brentq(lambda z, a=a: exact_beta(z, a) - 3.8, 1, 5) for a in (0.1, 0.9)]
    result = calibrated(objective="floor")
    assert values(result) == pytest.approx(np.linalg.solve([[0.9, 0.1], [0.1, 0.9]], ends), abs=1e-6)
    assert result.beta.min() > 3.8 - 1e-6


def test_a_floor_counts_only_where_least_squares_would_go_under_it():
    free = calibrated()
    assert values(calibrated(objective="floor", floor_beta=3)) == pytest.approx(values(free), abs=1e-5)
    assert free.beta.min() < 3.74
    assert calibrated(objective="floor", floor_beta=3.75).beta.min() == pytest.approx(3.75, abs=1e-6)


@pytest.mark.parametrize("objective", ["least-squares", "floor"])
def test_a_situation_with_no_weight_has_no_influence(objective):
    kept = SHARE[1:]
    without = calibrated(
        problem=normal_problem(kept), design=lambda G, Q: design(G, Q)[1:], objective=objective
    )
    result = calibrated(weights=[0, 1, 1, 1, 1], objective=objective)
    assert values(result) == pytest.approx(values(without), abs=1e-6)
    assert result.beta == pytest.approx(exact_beta(design(**result.factors)), abs=1e-6)


@pytest.mark.parametrize("start", [{"G": 0.01, "Q": 0.01}, {"G": 0, "Q": 1}, {"G": 30, "Q": 2}])
def test_the_start_does_not_change_the_result(start):
    assert values(calibrated(start=start)) == pytest.approx(values(calibrated()), abs=2e-5)


def test_material_factors_as_an_array_with_one_held():
    covs, weights = np.array([[0.05], [0.1], [0.15]]), np.array([[1], [1e-5], [1]]) * WEIGHTS

    def with_materials(G, Q, M):
        return M[:, None] * design(G, Q)

    result = calibrated(
        problem=normal_problem(cov=covs),
        design=with_materials,
        start=START | {"M": [1.0, 1.2, 1.2]},
        bounds={"M": ([1, 0, 0], [1, 9, 9])},
        weights=weights,
    )

    def cost(x):
        return np.sum(
            weights * (exact_beta(with_materials(*x[:2], np.array([1, *x[2:]])), cov=covs) - 3.8) ** 2
        )

    expected = least(cost, [1.35, 1.5, 1.2, 1.2])
    assert values(result) == pytest.approx(np.insert(expected, 2, 1), abs=5e-5)
    assert (result.beta.shape, result.at_bounds) == ((3, 5), ())
    assert result.to_frame().loc[2, 3]["beta"] == result.beta[2, 3]


def test_a_bound_stops_a_factor_and_the_others_make_up_for_it():
    result = calibrated(bounds={"Q": (None, 1.6)})
    best = minimize_scalar(lambda G: np.sum((exact_beta(design(G, 1.6)) - 3.8) ** 2), (1, 2)).x
    assert result.factors == {"G": pytest.approx(best, abs=2e-5), "Q": 1.6}
    assert result.at_bounds == ("Q",)
    assert "Q is at its bound" in repr(result)


def test_a_factor_does_not_turn_negative_unless_that_is_allowed():
    options = {"design": lambda G, Q: G + SHARE * Q, "beta": [5, 4, 3, 2, 1]}
    with pytest.warns(reliab.ReliabWarning, match="Q would be negative"):
        assert calibrated(**options).factors["Q"] == 0
    assert calibrated(**options, bounds={"Q": (0, None)}).factors["Q"] == 0
    assert calibrated(**options, bounds={"Q": (-np.inf, None)}).factors["Q"] < -0.1


@pytest.mark.parametrize("objective", ["least-squares", "floor"])
@pytest.mark.parametrize("psi", [0.9, 0.7, 0.3, 0.05, 0.02])
def test_load_and_combination_factors_together_by_turkstras_rule(objective, psi):
    g, a, b = np.array(
        [(1 - s, s * t, s * (1 - t)) for s in (0.3, 0.8) for t in (0.05, 0.3, 0.5, 0.7, 0.95)]
    ).T
    variables = {"R": Normal(mean=1, std=0.1), "A": Normal(mean=0.8, std=0.3), "B": Normal(mean=0.9, std=0.2)}
    problem = Problem(
        lambda z, R, A, B, g, a, b: z * R - g - a * A - b * B, variables | {"z": 1, "g": g, "a": a, "b": b}
    )

    def rule(G, Q, psi_a, psi_b):
        return g * G + Q * np.maximum(a + psi_b * b, psi_a * a + b)

    def betas(x):
        z = rule(*x)
        a_leads = (z - g - 0.8 * a) / np.hypot(0.1 * z, 0.3 * a)
        b_leads = (z - g - 0.4 * a - 0.9 * b) / np.sqrt((0.1 * z) ** 2 + (0.2 * a) ** 2 + (0.2 * b) ** 2)
        return np.array([a_leads, b_leads])

    def cost(x, slack=0):
        gap = betas(x).min(axis=0) - 3.8
        return np.mean(gap**2) + (objective == "floor") * 50 * max(0, -gap.min() - slack)

    result = calibrate_factors(
        problem,
        "z",
        rule,
        start=START | {"psi_a": psi, "psi_b": psi},
        beta=3.8,
        bounds={"psi_a": (0, 1), "psi_b": (0, 1)},
        companions={"A": Normal(mean=0.4, std=0.2), "B": 0.0},
        objective=objective,
    )
    best = differential_evolution(cost, [(1, 2), (1, 3), (0, 1), (0, 1)], tol=1e-6, rng=0, polish=False)
    assert cost(values(result), slack=1e-6) < best.fun + 1e-6  # FORM's beta is no more exact
    assert result.beta == pytest.approx(betas(values(result)).min(axis=0), abs=1e-6)
    assert result.leading.tolist() == ["AB"[case] for case in betas(values(result)).argmin(axis=0)]


def test_a_minimum_at_a_kink_of_beta_is_found():
    # The betas are z, and the lesser of 3 z and z + 2. The objective falls up to z = 1, and rises from there.
    variables = {"z": 1.0, "S": Normal(mean=0, std=1), "slope": [1, 3]}
    problem = Problem(lambda z, S, slope: np.minimum(slope * z, z + 2) - S, variables)
    result = calibrate_factors(problem, "z", lambda f: f, start={"f": 1.3}, beta=[-1, 4])
    assert result.factors["f"] == pytest.approx(1, abs=1e-3)


def test_the_better_of_two_minima_is_found():
    def two_valleys(f):
        return 1.9 + np.minimum(0.1 + (f - 1) ** 2, 8 * (f - 1.3) ** 2)

    result = calibrated(
        problem=normal_problem(0.5), design=two_valleys, start={"f": 1.01}, beta=exact_beta(1.95, 0.5)
    )
    assert two_valleys(**result.factors) == pytest.approx(1.95)


@pytest.mark.parametrize("datum", [0, -5, 1000])
def test_a_level_gives_the_same_factor_from_any_datum(datum):
    stds = np.array([0.1, 0.2, 0.3])
    problem = Problem(lambda z, W: z - W, {"z": 0.0, "W": reliab.Gumbel(mean=datum, std=stds)})
    scale = stds * np.sqrt(6) / np.pi
    water = stats.gumbel_r(-np.euler_gamma * scale, scale)
    best = minimize_scalar(lambda f: np.sum((-ndtri(water.sf(f)) - 3) ** 2), (0.5, 1)).x
    result = calibrate_factors(problem, "z", lambda f: datum + f, start={"f": 0}, beta=3)
    assert result.factors["f"] == pytest.approx(best, abs=2e-5)


def test_the_parameter_may_be_an_allowed_load_and_the_problem_a_single_one():
    problem = Problem(lambda load, R: R - load, {"load": 1.0, "R": stats.lognorm(0.2, scale=1e6)})
    result = calibrate_factors(problem, "load", lambda gamma: 1e6 / gamma, start={"gamma": 1}, beta=3)
    assert (result.factors["gamma"], result.beta) == pytest.approx((np.exp(0.6), 3))
    assert len(result.to_frame()) == 1


def test_a_step_to_where_nothing_can_fail_is_taken_back():
    problem = Problem(lambda z, S: z - S, {"z": 1.0, "S": reliab.Uniform(low=0, high=1)})
    result = calibrate_factors(problem, "z", lambda f: f, start={"f": 0.8}, beta=2.5)
    assert result.factors["f"] == pytest.approx(stats.norm.cdf(2.5), abs=1e-6)


def test_a_system_is_calibrated_to_the_beta_of_the_whole():
    members = reliab.series(lambda z, a: z - a, lambda z, b: z - b)
    problem = Problem(members, {"z": 1.0, "a": Normal(mean=0, std=1), "b": Normal(mean=0, std=1)})
    with pytest.warns(reliab.ReliabWarning) as caught:
        result = calibrate_factors(problem, "z", lambda f: f, start={"f": 2}, beta=3)
    assert result.factors["f"] == pytest.approx(ndtri(np.sqrt(stats.norm.cdf(3))), abs=1e-3)
    assert len(caught) == 1  # of the last analysis, and none of the search


@pytest.mark.parametrize(
    ("method", "gamma", "tolerance"),
    [("form", 1.0577, 1e-4), ("sorm", 1.0654, 1e-3), ("importance_sampling", 1.0654, 3e-3)],
)
def test_a_more_exact_method_gives_the_factor_of_quadrature(method, gamma, tolerance):
    """Sampling's 2 % in pf is 0.005 in beta, or 0.001 in the factor."""
    ratio = np.array([0.25, 0.5, 1, 2])
    variables = {
        "R": stats.lognorm(0.2, scale=np.exp(-0.2 * ndtri(0.05))),
        "G": Normal(mean=1.06, cov=0.07),
        "Q": reliab.Gumbel(mean=0.644, cov=0.233),
    }
    problem = Problem(lambda z, R, G, Q, ratio: z * R - G - ratio * Q, variables | {"z": 1, "ratio": ratio})
    arguments = {"start": {"M": 1.25}, "beta": 3.7, "method": method, "seed": 0}
    result, again = (
        calibrate_factors(problem, "z", lambda M: M * (1.3 + 1.5 * ratio), **arguments) for _ in "ab"
    )
    assert result.factors["M"] == pytest.approx(gamma, abs=tolerance)
    assert result.factors == again.factors


def test_sampling_corrects_form_where_that_is_far_off():
    names = [f"x{i}" for i in range(12)]
    problem = Problem(lambda z, **x: z - sum(x.values()), dict.fromkeys(names, stats.expon()) | {"z": 1.0})
    result = calibrate_factors(
        problem, "z", lambda f: 12 * f, start={"f": 2}, beta=3, method="importance_sampling", seed=0
    )
    assert -ndtri(stats.gamma(12).sf(result.value)) == pytest.approx(3, abs=0.025)


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (lambda G, Q, M: M * design(G, Q), "apart: G, Q, M"),
        (lambda G, Q, M: (M * design(G, Q)).astype(np.float32), "apart: G, Q, M"),
        (lambda G, Q, M: design(G, Q * M), "apart: Q, M"),
        (lambda G, Q, M: design(G, Q), "do not determine M"),
        (lambda G, Q, M: np.maximum(design(G, Q), 0.1 * M), "do not determine M"),
        # Above 1 it only does harm, so the search stops at the edge of the range in which it has no effect.
        (lambda G, Q, M: design(G, Q) + (SHARE == 0.5) * np.maximum(M - 1, 0), "do not determine M"),
    ],
)
def test_factors_that_the_situations_do_not_determine_are_never_given_in_silence(rule, words):
    with pytest.raises((reliab.InputError, reliab.ReliabWarning), match=words):
        calibrated(design=rule, start=START | {"M": 1.2})


def test_more_factors_than_situations_are_refused():
    with pytest.raises(reliab.InputError, match="cannot tell"):
        calibrated(weights=[0, 0, 1, 0, 0])


def test_situations_that_are_nearly_alike_are_flagged():
    share = np.array([0.5, 0.501, 0.502])
    with pytest.warns(reliab.ReliabWarning, match="hardly tell"):
        calibrated(problem=normal_problem(share), design=lambda G, Q: (1 - share) * G + share * Q)


@pytest.mark.parametrize("decimals", [1, 3, 4, 5])
def test_a_design_that_is_rounded_is_refused(decimals):
    share = np.random.default_rng(0).uniform(0.1, 0.9, 400)
    with pytest.raises(reliab.InputError, match="round"):
        calibrated(
            problem=normal_problem(share), design=lambda G, Q: np.round((1 - share) * G + share * Q, decimals)
        )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"problem": normal_problem(cov=0.3)}, "did not converge"),
        ({"objective": "floor", "bounds": {"G": (1, 1.4), "Q": (1, 1.6)}}, "above the floor"),
        ({"design": lambda G, Q: np.where(Q < 1.6, design(G, Q), np.nan)}, "design gives no value"),
    ],
)
def test_a_target_that_is_out_of_reach_is_an_error(changes, words):
    with pytest.raises(reliab.ConvergenceError, match=words):
        calibrated(**changes)


def test_a_situation_with_no_beta_is_an_error():
    problem = Problem(lambda z, S: z - S, {"z": 1.0, "S": reliab.Uniform(low=0, high=[2, 1])})
    with warnings.catch_warnings(action="ignore"), pytest.raises(reliab.ConvergenceError, match=r"\(1,\)"):
        calibrate_factors(problem, "z", lambda f: f, start={"f": 1.5}, beta=2)


def test_a_single_companion_is_flagged():
    with pytest.warns(reliab.ReliabWarning, match="companion of Q is not used"):
        calibrated(companions={"Q": 0.3})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"weights": [1, 1, -1, 1, 1]}, "negative"),
        ({"weights": [1, 1, np.nan, 1, 1]}, "finite"),
        ({"weights": [1, 2]}, "does not broadcast"),
        ({"weights": WEIGHTS[:, None]}, "does not broadcast"),
        ({"weights": 0}, "Every weight"),
        ({"beta": [3, 4]}, "does not broadcast"),
        ({"beta": np.nan}, "finite"),
        ({"beta": 380}, "within"),
        ({"parameter": "R"}, "constant"),
        ({"problem": design}, "must be a Problem"),
        ({"problem": Problem(lambda R: R - 1, {"R": Lognormal(mean=2, cov=0.2), "z": 1})}, "does not change"),
        ({"design": 1.5}, "function"),
        ({"design": lambda G: G}, "by name"),
        ({"design": lambda G, Q: design(G, Q)[:, None]}, "pair every"),
        ({"design": lambda G, Q: design(G, Q)[:3]}, "broadcast"),
        ({"design": lambda G, Q: None}, "real number"),
        ({"start": {}}, "start must"),
        ({"start": [1.35, 1.5]}, "start must"),
        ({"start": {"G": np.nan, "Q": 1}}, "finite"),
        ({"bounds": {"q": (0, 2)}}, "not in start"),
        ({"bounds": {"Q": 2}}, "pair"),
        ({"bounds": {"Q": (2, 1)}}, "must not be above"),
        ({"bounds": {"Q": (np.nan, 2)}}, "must not be above"),
        ({"bounds": {"Q": (0, 1)}}, "within its bounds"),
        ({"bounds": {"Q": ([0, 1], 2)}}, "do not fit"),
        ({"bounds": {"G": (1.35, 1.35), "Q": (1.5, 1.5)}}, "hold every"),
        ({"companions": {"W": 0, "Q": 0}}, "no variable W"),
        ({"companions": {"z": 0, "Q": 0}}, "design parameter"),
        ({"method": "exact"}, "method"),
        ({"floor_beta": 3}, "no effect"),
    ],
)
def test_an_argument_that_is_not_usable_is_refused(changes, words):
    with pytest.raises(reliab.InputError, match=words):
        calibrated(**changes)


def test_the_examples_of_the_manual_run():
    names = {}
    for _, _, body in support.code_blocks("docs/code-calibration.md"):
        exec(body, names)
    assert names["sized"].beta[None] == pytest.approx(3.8, abs=1e-4)
