"""SciPy's newer random variables, and its transformations of them."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from reliab.errors import InputError
from reliab.probability import Maximum, Normal, Problem, failure_probability, form, monte_carlo

N = stats.Normal(mu=10, sigma=2)
CDF = stats.norm(10, 2).cdf


@pytest.mark.parametrize(
    ("make", "limit", "pf"),
    [
        (lambda: stats.truncate(N, lb=7), 7.01, (CDF(7.01) - CDF(7)) / (1 - CDF(7))),
        (lambda: 1 - 2 * N, -35, CDF(2)),
        (lambda: stats.exp(N / 10), 1, CDF(0)),
        (lambda: 1 / stats.exp(N / 10), np.exp(-2), CDF(0)),
        (lambda: stats.log(stats.Uniform(a=1, b=3)), 0.01, np.expm1(0.01) / 2),
        (lambda: stats.abs(N), 2, CDF(2) - CDF(-2)),
        (lambda: N**2, 4, CDF(2) - CDF(-2)),
        (lambda: stats.order_statistic(N, r=1, n=5), 2, 1 - (1 - CDF(2)) ** 5),
        (lambda: stats.Mixture([N, N + 1], weights=[0.7, 0.3]), 2, 0.7 * CDF(2) + 0.3 * CDF(1)),
        (lambda: 3 * stats.make_distribution(stats.weibull_min)(c=4), 0.3, -np.expm1(-1e-4)),
        # This one has a formula for the lower fractiles only.
        (lambda: -stats.make_distribution(stats.bradford)(c=1), -1 + 2e-9, 1e-9 / np.log(2)),
    ],
)
def test_transformed_variables(make, limit, pf):
    problem = Problem(lambda x: x - limit, {"x": make()})
    assert form(problem, step=1e-4).pf == pytest.approx(pf, rel=1e-3)
    assert pickle.loads(pickle.dumps(problem)).variables["x"].cdf(limit) == pytest.approx(pf, rel=1e-5)


def test_a_truncated_resistance_against_a_load():
    exact = stats.truncnorm(-1.5, np.inf, 10, 2).expect(stats.norm(5, 1).sf)
    problem = Problem(lambda R, S: R - S, {"R": stats.truncate(N, lb=7), "S": Normal(mean=5, std=1)})
    assert failure_probability(problem, cov=0.02, seed=1).pf == pytest.approx(exact, rel=0.07)


def test_array_parameters_make_a_batch():
    mean, low = np.array([9.0, 10, 11]), np.array([[5.0], [6.0]])
    ours, twin = (
        stats.truncate(stats.Normal(mu=mean, sigma=2), lb=low),
        stats.truncnorm((low - mean) / 2, np.inf, mean, 2),
    )
    limit = np.array([7.0, 8.0]).reshape(2, 1, 1)
    problem = Problem(lambda x, limit: x - limit, {"x": ours, "limit": limit})
    assert_allclose(form(problem).pf, twin.cdf(limit), rtol=1e-5)
    assert_allclose(monte_carlo(problem, samples=50_000, seed=1).pf, twin.cdf(limit), rtol=0.1)
    assert_allclose(problem.variables["x"].std, twin.std(), rtol=1e-6)
    assert_allclose(Maximum(ours, periods=2).cdf(9), twin.cdf(9) ** 2)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="this SciPy has no discrete random variables")
@pytest.mark.parametrize(
    ("make", "twin"),
    [
        (lambda: stats.Binomial(n=10, p=[0.2, 0.3]), stats.binom(10, [0.2, 0.3])),
        (lambda: stats.make_distribution(stats.poisson)(mu=2.0), stats.poisson(2)),
    ],
)
def test_discrete_variables(make, twin):
    problem = Problem(lambda n: 4.5 - n, {"n": make()})
    assert_allclose(problem.variables["n"].sf(4.5), twin.sf(4))
    assert_allclose(problem.variables["n"].isf(1e-12), twin.isf(1e-12))
    assert_allclose(monte_carlo(problem, samples=50_000, seed=1).pf, twin.sf(4), rtol=0.09)
    with pytest.raises(InputError, match="discrete"):
        form(problem)


def test_moments_survive_fractiles_that_overflow():
    least = stats.order_statistic(N, r=1, n=2)
    assert Maximum(least, periods=1).mean == pytest.approx(10 - 2 / np.sqrt(np.pi))


def test_invalid_parameters_are_refused():
    with pytest.raises(InputError, match=r"variable x.*invalid parameters"):
        Problem(lambda x: x, {"x": stats.Normal(mu=0, sigma=[1, -1])})


def test_a_normal_variable_keeps_its_parameters_wherever_it_is_stored():
    assert copy.deepcopy(Maximum(N, periods=2)).cdf(10) == pytest.approx(0.25)
    problem = Problem(lambda x: x - N.icdf(0.01), {"x": Normal(mean=10, std=2)})
    assert form(pickle.loads(pickle.dumps(problem))).pf == pytest.approx(0.01)
