import math

import numpy as np
import pytest
from scipy import optimize, special

from reliab import InputError
from reliab.design.classical import en1990_d7, en1990_d7_from_mean, en1990_d8, en1990_k_dn, en1990_k_n

SIZES = [1, 2, 3, 4, 5, 6, 8, 10, 20, 30, math.inf]
TABLES = [
    (en1990_k_n, True, 0.02, [2.31, 2.01, 1.89, 1.83, 1.80, 1.77, 1.74, 1.72, 1.68, 1.67, 1.64]),
    (en1990_k_n, False, 0.02, [None, None, 3.37, 2.63, 2.33, 2.18, 2.00, 1.92, 1.76, 1.73, 1.64]),
    (en1990_k_dn, True, 0.03, [4.36, 3.77, 3.56, 3.44, 3.37, 3.33, 3.27, 3.23, 3.16, 3.13, 3.04]),
    (en1990_k_dn, False, 0.03, [None, None, None, 11.40, 7.85, 6.36, 5.07, 4.51, 3.64, 3.44, 3.04]),
]
R_T = [100, 150, 200, 250, 300, 350]
R_E = [108, 149, 226, 262, 345, 361]


@pytest.mark.parametrize(("factor", "known", "tolerance", "printed"), TABLES)
def test_tables_d1_and_d2(factor, known, tolerance, printed):
    for size, expected in zip(SIZES, printed, strict=True):
        if expected is None:
            with pytest.raises(InputError, match="number of specimens"):
                factor(size, cov_known=known)
        else:
            assert factor(size, cov_known=known) == pytest.approx(expected, abs=tolerance)


def predictive_fractile(values, probability, known_sd):
    """By brute force over the posterior, with flat priors on the mean and on the log of the s.d."""
    spread = values.std()
    sd = np.array([known_sd]) if known_sd else spread * np.exp(np.linspace(-3, 7, 200))
    sd = sd[:, None]
    # The grid of means widens with the s.d., so its cells have an area in proportion to it.
    mean = values.mean() + sd * np.linspace(-5, 5, 101)
    log_likelihood = sum(-0.5 * ((value - mean) / sd) ** 2 - np.log(sd) for value in values)
    weights = np.exp(log_likelihood - log_likelihood.max()) * sd

    def excess(x):
        return np.average(special.ndtr((x - mean) / sd), weights=weights) - probability

    return optimize.brentq(excess, values.mean() - 50 * spread, values.mean())


@pytest.mark.parametrize("size", [5, 8, 30])
@pytest.mark.parametrize("known_cov", [None, 0.12])
@pytest.mark.parametrize("distribution", ["normal", "lognormal"])
def test_d7_is_the_bayesian_fractile_under_a_vague_prior(distribution, known_cov, size):
    loads = np.random.default_rng(size).lognormal(5, 0.07, size)
    if distribution == "normal":
        values, back, sd = loads, float, known_cov and known_cov * loads.mean()
    else:
        values, back, sd = np.log(loads), math.exp, known_cov and math.sqrt(math.log(1 + known_cov**2))
    found = en1990_d7(loads, distribution=distribution, known_cov=known_cov, minimum_cov=0)
    assert found.characteristic == pytest.approx(back(predictive_fractile(values, 0.05, sd)), rel=1e-6)
    assert found.design == pytest.approx(back(predictive_fractile(values, 0.001, sd)), rel=1e-6)
    assert (found.status, found.note) == ("secondary", "")


def test_an_unknown_cov_is_at_least_a_tenth():
    normal = en1990_d7([99, 100, 101], distribution="normal")
    assert normal.characteristic == pytest.approx(100 * (1 - 0.337), abs=0.05)
    assert (normal.status, normal.design) == ("unconfirmed", None)
    assert "minimum" in normal.note
    assert "needs 4 specimens" in normal.note
    lognormal = en1990_d7([100 / 1.01, 100, 101])
    assert lognormal.characteristic == pytest.approx(100 * math.exp(-3.37 * 0.09975), abs=0.05)


def test_no_value_from_too_few_specimens_or_below_zero():
    for found in (
        en1990_d7([100, 110]),
        en1990_d7([], known_cov=0.1),
        en1990_d8(R_E[:2], R_T[:2], basic_cov=0.1),
        en1990_d7([60, 100, 140], distribution="normal"),
    ):
        assert (found.applicable, found.characteristic, found.design) == (False, None, None)
        assert found.note.startswith("Not applicable")
    wide = en1990_d7([85, 95, 105, 115], distribution="normal")
    assert wide.applicable
    assert wide.design is None


def test_a_known_cov_that_the_results_contradict_is_noted():
    assert "4.0 times" in en1990_d7([80, 100, 120], distribution="normal", known_cov=0.05).note


def test_d7_from_a_mean():
    found = en1990_d7_from_mean(100, 5, known_cov=0.1)
    assert (found.characteristic, found.design) == pytest.approx((82.0, 66.3), abs=0.3)


def test_the_d8_example():
    by_hand = en1990_d8(R_E, R_T, basic_cov=0.1, k_n=2.18, k_dn=6.36)
    figures = (by_hand.b, by_hand.v_delta, by_hand.q, by_hand.characteristic, by_hand.design)
    assert figures == pytest.approx((1.07540, 0.05584, 0.11430, 0.87284, 0.68954), abs=5e-6)
    assert by_hand.status == "unconfirmed"
    # Factors printed to 0.01 move the values by up to 0.01 alpha_delta Q_delta = 2.7e-4.
    computed = en1990_d8(R_E, R_T, basic_cov=0.1, reference=200)
    assert (computed.characteristic, computed.design) == pytest.approx((174.568, 137.908), rel=2.7e-4)


def test_d8_with_v_known():
    found = en1990_d8(R_E, R_T, basic_cov=0, known_cov=0.1)
    expected = [1.0754 * math.exp(-k * 0.09975 - 0.09975**2 / 2) for k in (1.77, 3.33)]
    assert [found.characteristic, found.design] == pytest.approx(expected, rel=1e-3)


def test_d8_with_a_hundred_tests():
    found = en1990_d8(np.exp([-0.1, 0.1] * 50), np.ones(100), basic_cov=0.1)
    q = math.sqrt(0.01 * 100 / 99 + math.log(1.01))
    expected = [math.cosh(0.1) * math.exp(-k * q - q**2 / 2) for k in (1.64, 3.04)]
    assert [found.characteristic, found.design] == pytest.approx(expected)


def test_d8_notes_a_correction_that_overrates_most_tests():
    assert "below b r_t" in en1990_d8([8, 8, 8, 1000], [10, 10, 10, 1000], basic_cov=0.1).note


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: en1990_d7([1, math.nan, 3]), "value 2 is nan"),
        (lambda: en1990_d7([1, 2, -3]), "value 3 is -3"),
        (lambda: en1990_d7([R_E, R_T]), "flat list"),
        (lambda: en1990_d7(R_E, known_cov=10), "fraction"),
        (lambda: en1990_d7(R_E, distribution="weibull"), "distribution"),
        (lambda: en1990_d8(R_E, R_T[:1], basic_cov=0.1), "6 tested values but 1"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_one_test_serves_if_v_is_known_and_small_units_lose_nothing():
    # Table D1 has 2.31 for one test, and Table D2 4.36.
    one = en1990_d7([0.5], distribution="normal", known_cov=0.1)
    assert (one.characteristic, one.design) == pytest.approx((0.5 * (1 - 0.231), 0.5 * (1 - 0.436)), abs=2e-3)
    assert en1990_d8([1.0], [1.0], basic_cov=0, known_cov=0.1).applicable
    assert en1990_d7([1.0, 1.3], known_cov=0.01).note.startswith("The results scatter")
