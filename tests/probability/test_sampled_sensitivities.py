"""Sensitivities from failure samples, against closed forms and differences of exact probabilities."""

import numpy as np
import pytest
from scipy import integrate, stats

import reliab as rb
from reliab import Problem

UNIT = rb.Normal(mean=0, std=1)


def sampled(problem, method=rb.adaptive_importance_sampling):
    return method(problem, cov=0.005, keep=50_000, seed=1)


def derivative(beta, at):
    return (beta(at + 1e-4) - beta(at - 1e-4)) / 2e-4


@pytest.mark.parametrize("method", [rb.monte_carlo, rb.importance_sampling, rb.subset_simulation])
@pytest.mark.parametrize("rho", [0.0, 0.5])
def test_a_plane_has_the_closed_forms(method, rho):
    variables = {"R": rb.Normal(mean=10, std=1.2), "S": rb.Normal(mean=6, std=1.6), "idle": UNIT}
    result = sampled(Problem(lambda R, S: R - S, variables, {("R", "S"): rho}), method)
    std = np.sqrt(4 - 2 * rho * 1.2 * 1.6)
    assert result.importance == pytest.approx({"R": 0.36, "S": 0.64, "idle": 0}, abs=0.025)
    assert result.dbeta_dmean == pytest.approx({"R": 1 / std, "S": -1 / std, "idle": 0}, abs=0.02)
    by_std = {"R": -4 * (1.2 - rho * 1.6) / std**3, "S": -4 * (1.6 - rho * 1.2) / std**3, "idle": 0}
    assert result.dbeta_dstd == pytest.approx(by_std, abs=0.04)


def test_a_variable_that_fails_on_both_sides_has_no_best_mean():
    result = sampled(Problem(lambda x, y: 9 - x**2, {"x": UNIT, "y": UNIT}))
    assert result.importance["x"] > 0.98
    assert not abs(result.dbeta_dmean["x"]) > 0.03
    assert result.dbeta_dstd["x"] == pytest.approx(
        derivative(lambda std: stats.norm.isf(2 * stats.norm.sf(3 / std)), 1), rel=0.02
    )


def test_a_variable_that_form_gives_no_importance():
    def beta(std):
        pf = integrate.quad(lambda y: stats.norm.pdf(y) * stats.norm.sf(3 - 0.15 * (std * y) ** 2), -9, 9)[0]
        return stats.norm.isf(pf)

    problem = Problem(lambda x, y: 3 - x - 0.15 * y**2, {"x": UNIT, "y": UNIT})
    assert rb.form(problem, check=False).dbeta_dstd["y"] == pytest.approx(0, abs=1e-4)
    result = sampled(problem)
    assert result.dbeta_dstd["y"] == pytest.approx(derivative(beta, 1), rel=0.06)
    assert result.importance["y"] > 0.2


def test_skewed_variables_stay_in_their_families_with_the_pearson_correlation_held():
    def beta(mean=3.0, std=1.2):
        first, second = np.log1p((std / mean) ** 2), np.log1p(0.25)
        variance = first + second - 2 * np.log1p(0.6 * std / mean * 0.5)
        return (np.log(mean) - first / 2 + second / 2) / np.sqrt(variance)

    variables = {"S": rb.Lognormal(mean=1, std=0.5), "R": rb.Lognormal(mean=3, std=1.2)}
    result = sampled(Problem(lambda R, S: R - S, variables, {("R", "S"): 0.6}))
    assert result.dbeta_dmean["R"] == pytest.approx(derivative(beta, 3.0), rel=0.03)
    assert result.dbeta_dstd["R"] == pytest.approx(derivative(lambda std: beta(std=std), 1.2), abs=0.03)


def test_a_pearson_correlation_does_not_make_an_idle_variable_matter():
    """Its moments move the Gaussian correlation, and with it the density of every sample."""
    variables = {"x": UNIT, "idle": rb.Lognormal(mean=1, std=0.8)}
    result = sampled(Problem(lambda x, idle: 1.5 - x, variables, {("x", "idle"): 0.8}))
    assert not (np.abs([result.dbeta_dmean["idle"], result.dbeta_dstd["idle"]]) > 0.15).any()


@pytest.mark.parametrize("seed", range(6))
def test_a_derivative_that_is_lost_in_the_noise_is_not_given(seed):
    """The true one is the same as that by the mean of S."""
    variables = {"S": UNIT, "G": rb.Normal(mean=1, std=0.002)}
    result = rb.importance_sampling(Problem(lambda S, G: 4 - S - G, variables), seed=seed)
    assert result.dbeta_dmean["S"] == pytest.approx(-1, rel=0.03)
    assert np.isnan(result.dbeta_dmean["G"])


def test_a_parent_acts_through_its_conditional():
    variables = {"a": UNIT, "b": rb.Conditional(lambda a: rb.Normal(mean=2 * a, std=1))}
    result = rb.monte_carlo(Problem(lambda b: 4 - b, variables), cov=0.01, keep=10_000, seed=1)
    assert result.dbeta_dmean == pytest.approx({"a": -2 / 5**0.5, "b": -1 / 5**0.5}, abs=0.02)
    assert result.importance == pytest.approx({"a": 0.8, "b": 0.2}, abs=0.03)


def test_moving_bounds_and_point_masses_give_no_wrong_derivative():
    variables = {
        "x": UNIT,
        "flat": rb.Uniform(low=0, high=2),
        "count": stats.poisson(1),
        "idle": stats.poisson(1),
    }
    problem = Problem(lambda x, flat, count, idle: 5 - x - flat - count, variables)
    result = rb.monte_carlo(problem, samples=200_000, keep=10_000, seed=1)
    assert np.isnan(
        [result.dbeta_dmean["flat"], result.dbeta_dstd["flat"], result.dbeta_dmean["count"]]
    ).all()
    assert result.dbeta_dmean["x"] < 0
    assert result.importance["count"] > result.importance["x"] > result.importance["flat"] > 0.02
    assert result.importance["idle"] < 0.005


def test_the_noise_of_many_idle_variables_takes_no_share():
    problem = Problem(lambda x: 3 - x[0], {f"x{i}": UNIT for i in range(60)}, vector=True)
    assert rb.importance_sampling(problem, seed=1).importance["x0"] > 0.95


def test_without_usable_samples_there_are_none():
    problem = Problem(lambda x, b: b - x, {"x": UNIT, "b": 1.0})
    for result in (
        rb.monte_carlo(problem.replace(b=[1, 2]), seed=1),
        rb.monte_carlo(problem, keep=10, seed=1),
        rb.monte_carlo(problem.replace(b=-1), seed=1),
        rb.monte_carlo(Problem(problem.limit_state, problem.variables, given=lambda x: x), seed=1),
    ):
        assert result.importance is result.dbeta_dmean is result.dbeta_dstd is None
        with pytest.raises(rb.InputError):
            rb.plot_importance(result)


def test_the_figure_has_the_shares():
    result = rb.monte_carlo(Problem(lambda x, y: 4 - x - 2 * y, {"x": UNIT, "y": UNIT}), keep=2500, seed=1)
    assert [bar.get_width() for bar in rb.plot_importance(result).axes[0].patches] == pytest.approx(
        [80, 20], abs=4
    )
