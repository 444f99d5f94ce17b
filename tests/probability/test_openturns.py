"""The expected figures are closed forms of the distributions and copulas."""

import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import reliab as rb
from reliab import InputError, Problem

ot = pytest.importorskip("openturns")


def joint(copula, marginals=None, names="xyz"):
    marginals = marginals or [ot.Normal()] * copula.getDimension()
    distribution = ot.JointDistribution(marginals, copula)
    distribution.setDescription(list(names)[: len(marginals)])
    return distribution


def correlation(rho):
    return ot.CorrelationMatrix(2, [1, rho, rho, 1])


def clayton_beta(theta, mean=0.0, std=1.0, limit=-4.5):
    """Of x + y <= limit, where y is standard normal and x has this mean and standard deviation."""

    def density(z):
        u, v = stats.norm.cdf([z, limit - mean - std * z])
        return stats.norm.pdf(z) * u ** (-theta - 1) * (u**-theta + v**-theta - 1) ** (-1 / theta - 1)

    return stats.norm.isf(integrate.quad(density, -8, 3, epsabs=0, points=[-2.5, -2])[0])


@pytest.mark.parametrize(
    ("theirs", "same"),
    [
        (ot.LogNormal(1, 0.2), stats.lognorm(0.2, scale=np.e)),
        (ot.Gumbel(2, 10), stats.gumbel_r(10, 2)),
        (ot.GumbelMuSigma(45, 9).getDistribution(), stats.gumbel_r(40.949521, 7.017271)),
        (ot.Triangular(0, 1, 4), stats.triang(0.25, 0, 4)),
    ],
)
def test_a_distribution_is_a_variable_in_both_tails(theirs, same):
    variable = Problem(lambda x: x, {"x": theirs}).variables["x"]
    p = np.array([[1e-10, 1e-3], [0.2, 0.5]])
    assert variable.ppf(p) == pytest.approx(same.ppf(p), rel=1e-6)
    assert variable.isf(p) == pytest.approx(same.isf(p), rel=1e-6)
    assert variable.sf(same.isf(p)) == pytest.approx(p, rel=1e-4)
    assert (variable.mean, variable.std) == pytest.approx((same.mean(), same.std()), rel=1e-6)
    assert (np.diff(variable.from_u(np.linspace(-45, 45, 91))) >= 0).all()


def test_it_mixes_with_other_variables_and_is_copied():
    load = ot.Normal(7, 0.8)
    problem = Problem(
        lambda R, S: R - S, {"R": rb.Normal(mean=[10, 11], std=0.6), "S": load}, {("R", "S"): 0.0}
    )
    load.setParameter([9, 2])
    assert rb.form(pickle.loads(pickle.dumps(problem))).beta == pytest.approx([3, 4], abs=1e-5)
    assert rb.Maximum(ot.Uniform(0, 1), periods=3).cdf(0.5) == pytest.approx(0.125)


def test_a_discrete_distribution_is_only_sampled():
    problem = Problem(lambda n: 6.5 - n, {"n": ot.Poisson(2)})
    assert rb.monte_carlo(problem, cov=0.05, seed=1).pf == pytest.approx(stats.poisson.sf(6, 2), rel=0.17)
    with pytest.raises(InputError, match="discrete"):
        rb.form(problem)


@pytest.mark.parametrize(
    "distribution",
    [
        joint(ot.NormalCopula(correlation(0.5)), [ot.Normal(10, 1), ot.Normal(4, 2)]),
        ot.Normal([10, 4], [1, 2], correlation(0.5)),
    ],
)
def test_a_gaussian_copula(distribution):
    distribution.setDescription(["R", "S"])
    problem = Problem(lambda R, S: R - S, distribution)
    assert rb.form(problem).beta == pytest.approx(6 / np.sqrt(3), abs=1e-5)
    assert problem.gaussian_correlation == pytest.approx({("R", "S"): 0.5})


@pytest.mark.parametrize("method", [rb.failure_probability, rb.monte_carlo, rb.importance_sampling])
def test_the_tail_dependence_of_a_clayton_copula(method):
    both = Problem(rb.parallel(lambda x: x + 2.5, lambda y: y + 2.5), joint(ot.ClaytonCopula(2.0)))
    exact = (2 * stats.norm.cdf(-2.5) ** -2 - 1) ** -0.5
    assert method(both, cov=0.04, seed=1).pf == pytest.approx(exact, rel=0.14)


def test_a_student_distribution_is_not_taken_for_a_gaussian_one():
    distribution = ot.Student(4.0, [0, 0], [1, 1], correlation(0.3))
    result = rb.monte_carlo(Problem(lambda X0, X1: 6 - X0 - X1, distribution), cov=0.04, seed=1)
    assert result.pf == pytest.approx(stats.t.sf(6 / np.sqrt(2.6), 4), rel=0.14)


def test_three_variables_keep_their_marginals_and_their_dependence():
    copula = ot.BlockIndependentCopula([ot.IndependentCopula(1), ot.GumbelCopula(2.0)])
    problem = Problem(lambda x, y, z: x, joint(copula, [ot.Normal(), ot.Uniform(0, 1), ot.Exponential(2)]))
    x, y, z = problem.space.to_x(np.random.default_rng(1).standard_normal((3, 5000)))
    assert stats.kendalltau(y, z).statistic == pytest.approx(0.5, abs=0.025)
    assert stats.kendalltau(x, z).statistic == pytest.approx(0, abs=0.03)
    assert stats.kstest(z, stats.expon(scale=0.5).cdf).pvalue > 1e-3


def test_form_and_the_sensitivities_hold_the_copula():
    problem = Problem(lambda x, y: x + y + 4.5, joint(ot.ClaytonCopula(1.0)))
    by_mean = (clayton_beta(1, mean=0.01) - clayton_beta(1, mean=-0.01)) / 0.02
    by_std = (clayton_beta(1, std=1.01) - clayton_beta(1, std=0.99)) / 0.02
    first, sampled = rb.form(problem), rb.importance_sampling(problem, cov=0.004, keep=10**5, seed=1)
    assert first.beta == pytest.approx(clayton_beta(1), abs=0.06)
    assert first.importance == pytest.approx({"x": 0.5, "y": 0.5}, abs=0.01)
    assert sampled.beta == pytest.approx(clayton_beta(1), abs=0.005)
    for result, tolerance in ((first, 0.06), (sampled, 0.06)):
        assert result.dbeta_dmean == pytest.approx({"x": by_mean, "y": by_mean}, rel=tolerance)
        assert result.dbeta_dstd == pytest.approx({"x": by_std, "y": by_std}, rel=2 * tolerance)
    assert rb.plot_design_point(first).axes[0].get_xlabel() in "xy"


@pytest.mark.parametrize("names", ["xy", "yx"])
def test_a_copula_does_not_make_a_variable_important(names):
    problem = Problem(lambda x, y: x + 3, joint(ot.ClaytonCopula(1.0), names=names))
    assert rb.importance_sampling(problem, seed=1).importance["y"] < 0.02


def test_a_copula_that_raises_next_to_its_corner():
    both = Problem(rb.parallel(lambda x: 3 - x, lambda y: 3 - y), joint(ot.GalambosCopula(1.5)))
    p = stats.norm.cdf(3)
    exact = 1 - 2 * p + p ** (2 - 2 ** (-1 / 1.5))
    assert rb.adaptive_importance_sampling(both, cov=0.05, seed=1).pf == pytest.approx(exact, rel=0.17)


def test_a_key_of_names_leaves_room_for_constants_and_other_variables():
    variables = {
        "a": rb.Normal(mean=0, std=1),
        ("x", "y"): joint(ot.ClaytonCopula(1.0)),
        "b": ot.Normal(),
        "z": 5.0,
    }
    problem = Problem(lambda x, y, z: x + y + z, variables, {("a", "b"): 0.5})
    sized = rb.inverse_form(problem, "z", beta=[clayton_beta(1), clayton_beta(1, limit=-6)])
    assert sized.value == pytest.approx([4.5, 6], abs=0.12)
    moved = problem.replace(x=rb.Normal(mean=1, std=1), z=3.5)
    assert rb.importance_sampling(moved, seed=1).beta == pytest.approx(clayton_beta(1), abs=0.025)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda both: Problem(lambda R: R, both), "needs R; the variables are x, y"),
        (lambda both: Problem(lambda x: x, {"x": both}), "has 2 dimensions"),
        (lambda both: Problem(lambda x: x, {("x", "x"): both}), "2 different names"),
        (lambda both: Problem(lambda x: x, {("x", "y"): both, "y": 1}), "given twice"),
        (lambda both: Problem(lambda x: x, both, {("x", "y"): 0.3}), "Leave it out of correlation"),
        (lambda both: Problem(lambda x: x, both).replace(y=1.0), "a distribution of its own"),
        (lambda _: Problem(lambda x: x, joint(ot.MinCopula(2))), "no density"),
    ],
)
def test_what_cannot_be_used_is_explained(make, message):
    with pytest.raises(InputError, match=message):
        make(joint(ot.ClaytonCopula(2.0)))
