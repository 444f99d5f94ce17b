import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import reliab.probability as rp
from reliab.errors import InputError
from reliab.probability import Empirical, Gumbel, Lognormal, Normal, Problem, Weibull, form

RANDOM = np.random.default_rng(0)
SKEWED = RANDOM.gumbel(5, 1, 200)
U = np.linspace(-9, 9, 361)


def ideal_sample(distribution, count):
    return distribution.ppf((np.arange(count) + 0.5) / count)


def test_an_array_stays_a_batch_and_the_printed_problem_says_so():
    batch = Problem(lambda R, S: R - S, {"R": Normal(mean=10, std=1), "S": SKEWED})
    assert batch.shape == (200,)
    assert "S: batch of 200 constants" in repr(batch)
    single = batch.replace(S=Empirical(SKEWED, tails=Gumbel))
    assert single.shape == ()
    assert "200 values" in repr(single)
    assert "assumed Gumbel below and Gumbel above" in repr(single)


@pytest.mark.parametrize(
    ("family", "truth"),
    [
        (Normal, stats.norm(1, 2)),
        (Lognormal, stats.lognorm(0.4)),
        (Gumbel, stats.gumbel_r(1, 2)),
        (Weibull, stats.weibull_min(8)),
    ],
)
def test_an_ideal_sample_gives_back_its_family_far_beyond_the_data(family, truth):
    variable = Empirical(ideal_sample(truth, 1000))
    assert variable.tails == (family, family)
    u = np.linspace(-5, 5, 41)
    assert_allclose(variable.to_u(truth.ppf(stats.norm.cdf(u))), u, atol=0.05)


@pytest.mark.parametrize(
    "values",
    [
        SKEWED,
        SKEWED.round(),
        np.concatenate([RANDOM.normal(0, 1, 300), RANDOM.normal(20, 1, 100)]),
        np.concatenate([np.zeros(470), SKEWED]),
        [1, 2, 3, 4, 100],
    ],
)
@pytest.mark.parametrize("tails", ["cautious", None])
def test_it_is_a_distribution_that_follows_the_data(values, tails):
    variable = Empirical(values, tails=tails)
    x = variable.from_u(U)
    assert (np.diff(x) >= 0).all()
    assert (variable.to_u(x) >= U - 1e-6).all()
    assert_allclose(variable.from_u(variable.to_u(x)), x, atol=1e-9)
    # No further from the data than one step between the points that the curve goes through.
    assert_allclose(
        variable.cdf(values), stats.ecdf(values).cdf.evaluate(values), atol=1.6 / len(values) ** 0.5
    )
    grid = variable.from_u(np.linspace(U[0], U[-1], 20_001))
    mean = x[0] + integrate.trapezoid(variable.sf(grid), grid)
    assert variable.mean == pytest.approx(mean, rel=1e-3)


def test_without_tails_nothing_lies_beyond_the_data():
    variable = Empirical(SKEWED, tails=None)
    assert_array_equal(variable.ppf([0, 0.002, 0.998, 1]), np.repeat([SKEWED.min(), SKEWED.max()], 2))
    assert variable.sf(SKEWED.max()) == 0


def test_an_extreme_value_makes_a_tail_heavier_but_never_lighter():
    values = ideal_sample(stats.norm(), 100)
    values[0], values[-1] = -4, values[-2] + 0.01
    variable, fitted = Empirical(values, tails=Normal), stats.norm(values.mean(), values.std(ddof=1))
    assert variable.ppf(0.005) == pytest.approx(-4)
    assert variable.ppf(1e-6) == pytest.approx(-4 + fitted.ppf(1e-6) - fitted.ppf(0.005))
    assert variable.isf(1e-6) == pytest.approx(fitted.isf(1e-6))


def test_few_values_get_the_heavier_tail_at_each_end():
    assert Empirical([27, 28, 30, 30.5, 31, 34, 34.5]).tails == (Weibull, Gumbel)


def test_a_positive_tail_stays_positive():
    assert Empirical([0.01, 5, 6, 7, 8, 9], tails=Lognormal).ppf(1e-100) > 0


@pytest.mark.parametrize("decimals", [1, 8])
def test_solvers_agree_with_quadrature(decimals):
    load = Empirical(SKEWED.round(decimals))
    problem = Problem(lambda R, S: R - S, {"R": Normal(mean=[12, 15], std=1), "S": load})
    r = np.linspace(5, 22, 1701)[:, None]
    exact = integrate.trapezoid(stats.norm.pdf(r, [12, 15]) * load.sf(r), r, axis=0)
    assert_allclose(form(problem).beta, stats.norm.isf(exact), atol=0.1)
    assert_allclose(rp.failure_probability(problem, cov=0.02, seed=1).pf, exact, rtol=0.07)


@pytest.mark.parametrize(("kind", "measure"), [("pearson", stats.pearsonr), ("spearman", stats.spearmanr)])
def test_it_can_be_correlated(kind, measure):
    variables = {"a": Empirical(SKEWED.round()), "b": Empirical(SKEWED)}
    problem = Problem(lambda a, b: a - b, variables, {("a", "b"): -0.6}, correlation_kind=kind)
    x = problem.space.to_x(np.random.default_rng(1).standard_normal((2, 100_000)))
    assert measure(*x).statistic == pytest.approx(-0.6, abs=0.008)


@pytest.mark.parametrize(
    ("values", "tails", "message"),
    [
        ([1, 2, 3], "cautious", "5 or more"),
        (np.ones((5, 2)), "cautious", "flat list"),
        ([1, 2, 3, 4, np.nan], "cautious", r"finite.*index \(4,\)"),
        ([2] * 5, "cautious", "all values are 2"),
        ([0, 1, 2, 3, 4], Lognormal, "need positive values"),
        (SKEWED, "lognormal", "a family such as"),
    ],
)
def test_faulty_values_are_explained(values, tails, message):
    with pytest.raises(InputError, match=message):
        Empirical(values, tails=tails)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("tails", ["cautious", Normal, Gumbel])
def test_the_outermost_values_are_the_outermost_fractiles_even_if_no_family_fits(sign, tails):
    values = sign * np.append(ideal_sample(stats.norm(10, 0.5), 400), ideal_sample(stats.norm(15, 1), 1600))
    variable = Empirical(values, tails=tails)
    assert (variable.ppf(1 / 4000), variable.isf(1 / 4000)) == pytest.approx((values.min(), values.max()))
    assert variable.to_u(variable.from_u(U)) == pytest.approx(U, abs=1e-6)
    # The curve does not bend outwards to meet the tail.
    assert variable.cdf(np.sort(values)[[2, -3]]) == pytest.approx([2.5 / 2000, 1 - 2.5 / 2000], abs=3e-4)
