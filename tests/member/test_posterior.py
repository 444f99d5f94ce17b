"""The sampled posterior of a formula, against sums over a grid that share no code with it."""

import numpy as np
import pytest
from made_up_slabs import fitted, slabs, true_kn
from scipy import stats
from scipy.special import logsumexp

from reliab.resistance.formula.residuals import Residuals
from studies.member_simulation import VARIANTS, one_database

INPUTS = ["d", "fc", "rho", "u0"]


def by_brute_force(tests, dof=None):
    """The mean and s.d. of ln(bias), between and within. Each laboratory's term is summed over too."""
    errors = np.log(tests["V"] / true_kn(**tests[INPUTS]))
    centre, between = np.linspace(-1.5, 1.5, 201)[:, None, None], np.arange(0.005, 1.0, 0.01)[:, None]
    within, levels = np.geomspace(0.02, 1.0, 50), np.linspace(-0.8, 0.8, 321)
    log_density = stats.norm(np.log(0.1), 0.7).logpdf(np.log(within)) + stats.norm(0, 10).logpdf(centre)
    log_density = log_density + stats.halfnorm(scale=np.hypot(0.1, within)).logpdf(between)
    of_level = stats.norm.pdf(levels, centre, between)
    for _, rows in tests.assign(error=errors).groupby("study"):
        scale = within[:, None] / np.sqrt(rows["replicates"].to_numpy())
        arithmetic = (within[:, None] ** 2 - scale**2) / 2
        own = stats.t(dof or np.inf, levels[:, None, None] + arithmetic, scale)
        logs = np.where(rows["censored"], own.logsf(rows["error"]), own.logpdf(rows["error"])).sum(axis=-1)
        log_density = log_density + np.log(of_level @ np.exp(logs) + 1e-300)
    weights = np.exp(log_density - logsumexp(log_density))
    means = [(weights * axis).sum() for axis in (centre, between, within)]
    squares = [(weights * axis**2).sum() for axis in (centre, between, within)]
    return np.array(means), np.sqrt(squares - np.square(means))


def small(censored=False, replicates=False, outlier=False):
    tests = slabs(4, 6).assign(censored=False, replicates=1)
    if censored:  # a third of them, by a machine that is too weak
        limit = 1.02 * true_kn(**tests[INPUTS])
        tests = tests.assign(censored=tests["V"] > limit, V=np.minimum(tests["V"], limit))
    tests.loc[::2, "replicates"] = 6 if replicates else 1
    tests.loc[3, "V"] *= 0.55 if outlier else 1
    return tests


@pytest.mark.parametrize(
    ("changes", "dof"),
    [
        ({}, None),
        ({"censored": True}, None),
        ({"replicates": True}, None),
        ({"outlier": True}, 4),
        ({"censored": True, "replicates": True}, 4),
    ],
)
def test_the_posterior_is_that_of_the_stated_model(changes, dof):
    tests = small(**changes)
    _, draws = fitted(tests, draws=6000, priors={"tail_dof": dof})
    sampled = np.array([np.log(draws("bias")), draws("between_sd"), draws("within_sd")])
    means, sds = by_brute_force(tests, dof)
    assert (sampled.mean(axis=1) - means) / sds == pytest.approx([0, 0, 0], abs=0.07)
    assert sampled.std(axis=1) == pytest.approx(sds, rel=0.07)


@pytest.mark.parametrize("laboratories", [1, 4])
def test_the_linear_model_of_the_review_has_that_posterior_too(laboratories):
    tests = small()[: 6 * laboratories]
    model, draws = fitted(tests)
    (log_bias,), within, between = Residuals(model.parameters, draws).linear.posterior().centre()
    assert [log_bias, between, within] == pytest.approx(by_brute_force(tests)[0], abs=0.002)


def test_a_coefficient_that_no_test_informs_keeps_its_prior():
    formula = "0.3 * (rho * fc) ** (1/3) * (u0 + 4 * pi * d) * d / 1000 * where(d > 900, k * m * n, 1)"
    priors = {
        "k": {"median": 0.8, "range": "fraction", "sd": 0.4},
        "m": {"median": 3, "range": "above-one", "material_sd": 0.3, "type_sd": 0.4},
        "n": {"median": -2},
    }
    _, draws = fitted(slabs(3, 5), draws=4000, formula=formula, coefficients=priors)
    offsets = np.log(draws("k") / (1 - draws("k")) / 4), np.log((draws("m") - 1) / 2), draws("n") + 2
    assert np.mean(offsets, axis=1) == pytest.approx([0, 0, 0], abs=0.03)
    assert np.std(offsets, axis=1) == pytest.approx([0.4, 0.5, np.hypot(0.5, 0.3)], rel=0.05)


@pytest.mark.parametrize(
    ("formula", "fits_bias"),
    [
        ("a * d * fc", False),
        ("a * d ** b", False),
        ("(a * d + b * fc) * u0", False),
        ("d * sqrt(a * fc)", False),
        ("d ** b * fc", True),
        ("(d + a * fc) * u0", True),
        ("d * (fc / 30) ** b * rho ** a", True),
        ("minimum(a * d, 5 * fc)", True),
    ],
)
def test_a_coefficient_that_scales_the_whole_formula_takes_the_place_of_the_bias(formula, fits_bias):
    coefficients = {name: {"median": 1} for name in "ab" if name in formula.replace("minimum", "")}
    _, draws = fitted(slabs(3, 6).assign(rho=1.5), 50, formula=formula, coefficients=coefficients)
    assert ("bias" in draws.values) == fits_bias


@pytest.mark.slow
def test_simulation_based_calibration_holds():
    results = [one_database(name, seed) for seed, name in enumerate(list(VARIANTS) * 15)]
    ranks = [(rank + 0.5) / 200 for result in results for rank in result["ranks"].values()]
    assert stats.kstest(ranks, "uniform").pvalue > 0.001
    under = [result["under_characteristic"] for result in results]
    assert np.mean(under) == pytest.approx(0.05, abs=3.3 * stats.sem(under))


def test_an_arithmetic_mean_of_replicates_does_not_raise_the_median():
    tests = slabs(300, 10).assign(replicates=5)
    singles = np.exp(0.3 * stats.zscore(np.random.default_rng(0).standard_normal((3000, 5)), axis=None))
    model, draws = fitted(tests.assign(V=true_kn(**tests[INPUTS]) * singles.mean(axis=1)))
    for predicted, _ in model.at_tests(draws.thinned(20)):
        assert predicted.mean() == pytest.approx(model.observations().log_results.mean(), abs=0.005)
    level = np.log(draws("bias")).mean()
    assert level == pytest.approx(0, abs=0.005)
