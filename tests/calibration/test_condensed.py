"""A few weighted draws, and tables of fractiles, against sums over all the draws and closed forms."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from reliab.calibration import condensed
from reliab.calibration.condensed import BODY, BOTH_TAILS, Condensed
from reliab.calibration.fractile_table import log_fractile_table
from reliab.calibration.predictive import Components

RANDOM = np.random.default_rng(0)
LEVEL, TILT, SCATTER = (
    RANDOM.normal(0, 0.08, 6000),
    RANDOM.lognormal(-1.5, 0.5, 6000),
    RANDOM.lognormal(-2, 0.2, 6000),
)


def family(x):
    """The mean and s.d. of ln R at each draw, for members with the parameter x."""
    x = np.asarray(x, float)[:, None]
    return LEVEL - np.log1p(TILT * x), SCATTER * (1 + 1 / (1 + x))


def at_few(few, mean, std):
    return Components(mean[:, few.places, None], std[:, few.places, None], np.ones(1))


def by_sum(mean, std, u):
    return optimize.brentq(lambda y: special.ndtri(special.ndtr((y - mean) / std).mean()) - u, -4, 2)


def test_few_draws_give_the_fractiles_of_members_that_were_no_examples():
    few = Condensed.of(*family(np.linspace(0, 4, 12)), BODY)
    mean, std = family([0.17, 1.3, 3.8])
    assert len(few.places) < 100
    assert few.weighted(at_few(few, mean, std)).log_fractile_by_draw()[:, 0] == pytest.approx(
        [by_sum(*own, special.ndtri(0.05)) for own in zip(mean, std, strict=True)], abs=5e-4
    )
    factors, residual = few.fit(at_few(few, mean, std))
    wanted = np.quantile(mean + special.ndtri(0.05) * std, 0.25, axis=1)
    assert few.log_credible_fractile(factors) == pytest.approx(wanted, abs=5e-5)
    assert residual.max() < 1e-4


def test_they_follow_the_tails_that_rare_draws_rule():
    few = Condensed.of(*family(np.linspace(0, 4, 12)), BOTH_TAILS)
    (mean,), (std,) = moments = family([2.1])
    u = np.array([-6, -4.5, -3, 0, 3])
    table = log_fractile_table(few.weighted(at_few(few, *moments)), u, np.linspace(-8, 8, 19))
    assert table[0] == pytest.approx([by_sum(mean, std, own) for own in u], abs=1.5e-3)


def test_the_residual_shows_a_member_of_another_family():
    few = Condensed.of(*family(np.linspace(0, 4, 12)), BODY)
    mean, std = family([1.0])
    assert few.fit(at_few(few, mean + np.roll(LEVEL, 1) / 4, std))[1] > 0.01


def test_all_draws_are_kept_if_no_few_will_do(monkeypatch):
    monkeypatch.setattr(condensed, "_CANDIDATES", (5,))
    assert len(Condensed.of(*family(np.linspace(0, 4, 12)), BODY).places) == len(LEVEL)


def test_draws_that_are_all_alike_become_one():
    few = Condensed.of(np.ones((3, 500)), np.full((3, 500), 0.2), BODY)
    assert few.weights.tolist() == [1]


def test_a_table_is_refined_where_a_rare_wide_component_takes_over():
    std, weights, u = np.array([0.1, 0.9]), np.array([0.999, 0.001]), np.arange(-5, 5.1, 0.25)
    mixture = Components(np.zeros((1, 1, 2)), std[None, None], weights)
    (table,) = log_fractile_table(mixture, u, np.linspace(-8, 8, 9))
    assert special.ndtri(stats.norm.cdf(table[:, None], scale=std) @ weights) == pytest.approx(u, abs=0.005)


def test_draws_that_differ_far_more_than_each_scatters_get_more_levels():
    mean, std = family([0.5, 3.0])
    few = Condensed.of(mean, std / 4, BODY)
    mixture = few.weighted(at_few(few, mean, std / 4))
    for u in (0, special.ndtri(0.05)):
        wanted = [by_sum(*own, u) for own in zip(mean, std / 4, strict=True)]
        assert mixture.log_fractile_by_draw(special.ndtr(u))[:, 0] == pytest.approx(wanted, abs=5e-4)
