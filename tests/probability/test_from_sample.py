import numpy as np
import pytest
from scipy import stats

import reliab as rb
from reliab import InputError, Lognormal, Normal


@pytest.mark.parametrize(("size", "unknown", "known"), [(3, 3.37, 1.89), (5, 2.33, 1.80), (10, 1.92, 1.72)])
def test_the_fractile_has_the_factors_of_en_1990_annex_d(size, unknown, known):
    values = np.random.default_rng(size).normal(30, 3, size)
    std = values.std(ddof=1)
    assert (values.mean() - Normal.from_sample(values).ppf(0.05)) / std == pytest.approx(unknown, abs=0.011)
    assert (values.mean() - Normal.from_sample(values, std=2).ppf(0.05)) / 2 == pytest.approx(
        known, abs=0.011
    )
    logs = Lognormal.from_sample(np.exp(values / 30), cov=0.3)
    assert (values.mean() / 30 - np.log(logs.ppf(0.05))) / np.log(1.09) ** 0.5 == pytest.approx(
        known, abs=0.011
    )


@pytest.mark.parametrize("size", [3, 6, 400])
def test_both_tails_are_students(size):
    values = np.random.default_rng(1).lognormal(3, 0.02, size)
    logs, p = np.log(values), np.array([1e-7, 1e-3, 0.3, 0.5])
    truth = stats.t(size - 1, logs.mean(), logs.std(ddof=1) * np.sqrt(1 + 1 / size))
    variable = Lognormal.from_sample(values)
    assert np.log(variable.ppf(p)) == pytest.approx(truth.ppf(p), rel=1e-7)
    assert np.log(variable.isf(p)) == pytest.approx(truth.isf(p), rel=1e-7)
    assert variable.cdf(np.exp(truth.ppf(p))) == pytest.approx(p, rel=1e-6)
    u = np.linspace(-20, 20, 41)
    assert Normal.from_sample(logs).to_u(Normal.from_sample(logs).from_u(u)) == pytest.approx(u, abs=1e-6)


def test_a_new_value_falls_under_the_fractile_as_often_as_it_says():
    *samples, new = np.random.default_rng(1).lognormal(3, 0.2, (5, 4000))
    fractiles = [Lognormal.from_sample(sample).ppf(0.05) for sample in np.transpose(samples)]
    assert np.mean(new < fractiles) == pytest.approx(0.05, abs=0.011)


def test_its_moments_are_those_of_the_t_distribution():
    variable = Normal.from_sample([1, 2, 3, 4, 5])
    assert (variable.mean, variable.std) == pytest.approx((3, np.sqrt(2.5 * 1.2 * 2)))
    assert Normal.from_sample([1, 2, 3]).std == Lognormal.from_sample([1, 2, 3, 4]).mean == np.inf
    assert repr(variable) == "Normal.from_sample(5 values, median 3)"


def test_masked_values_are_left_out():
    values = np.ma.masked_greater([1, 2, 3, 4, 5, 60], 50)
    assert Normal.from_sample(values).mean == 3
    assert rb.Empirical(values, tails=None).ppf(1) == 5


def test_it_serves_in_a_problem():
    values = np.array([52, 61, 57, 49, 66, 58, 55, 60])
    problem = rb.Problem(lambda R, S: R - S, {"R": Normal.from_sample(values), "S": 30})
    exact = stats.t.sf((values.mean() - 30) / values.std(ddof=1) / np.sqrt(9 / 8), 7)
    assert rb.form(problem).pf == pytest.approx(exact, rel=1e-4)
    assert rb.failure_probability(problem, seed=1).pf == pytest.approx(exact, rel=0.08)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1, 2], "3 or more"),
        ([[1, 2, 3]], "flat list"),
        ([2, 2, 2], "says nothing"),
        ([1, 2, np.nan], "finite"),
        ([0, 1, 2], "positive"),
    ],
)
def test_faulty_samples_are_explained(values, message):
    with pytest.raises(InputError, match=message):
        Lognormal.from_sample(values)
