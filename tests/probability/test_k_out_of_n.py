from itertools import combinations

import numpy as np
import pytest
from scipy import integrate, stats

import reliab as rb
from reliab import InputError, Problem

UNIT = rb.Normal(mean=0, std=1)
pytestmark = pytest.mark.filterwarnings("ignore:.*a second design point")


def member(number, pf=0.05):
    beta = stats.norm.isf(pf)
    return lambda x: beta - x[number]


def of(system, size):
    return Problem(system, {f"x{i}": UNIT for i in range(size)}, vector=True)


def three_of_five(how):
    """Each set has functions of its own, as a loop over the members makes them."""
    sets = [[member(i) for i in chosen] for chosen in combinations(range(5), 3)]
    if how == "cut sets":
        return rb.series(*(rb.parallel(*members) for members in sets))
    if how == "path sets":
        return rb.parallel(*(rb.series(*members) for members in sets))
    return rb.k_out_of_n(3, *map(member, range(5)))


@pytest.mark.parametrize("how", ["k_out_of_n", "cut sets", "path sets"])
def test_three_of_five_however_it_is_written(how):
    problem, exact = of(three_of_five(how), 5), stats.binom.sf(2, 5, 0.05)
    assert rb.form(problem).pf == pytest.approx(exact, rel=0.01)
    result = rb.failure_probability(problem, seed=1)
    assert result.pf == pytest.approx(exact, rel=0.07)
    assert result.method == "Monte Carlo"  # which is far quicker than exploring ten corners
    assert rb.adaptive_importance_sampling(problem, cov=0.05, seed=1).pf == pytest.approx(exact, rel=0.18)


def test_too_many_cut_sets_for_form_are_named_as_the_cause():
    with pytest.raises(rb.ConvergenceError, match="more combinations of members"):
        rb.form(of(rb.k_out_of_n(4, *map(member, range(20))), 20))


def test_many_path_sets_reduce_to_few_cut_sets():
    members = [member(i) for i in range(9)]
    system = rb.parallel(*(rb.series(*chosen) for chosen in combinations(members, 8)))
    assert rb.form(of(system, 9)).pf == pytest.approx(stats.binom.sf(1, 9, 0.05), rel=0.01)


@pytest.mark.parametrize("k", [1, 2, 3, 4])
@pytest.mark.parametrize("pfs", [(0.001, 0.02, 0.1, 0.05), (0.9, 0.7, 0.6, 0.01)])
def test_unlike_members_also_where_the_medians_fail(k, pfs):
    count = np.ones(1)
    for pf in pfs:
        count = np.convolve(count, [1 - pf, pf])
    problem = of(rb.k_out_of_n(k, *(member(i, pf) for i, pf in enumerate(pfs))), 4)
    assert rb.form(problem).pf == pytest.approx(count[k:].sum(), rel=0.02)


@pytest.mark.parametrize(
    "method", [rb.monte_carlo, rb.importance_sampling, rb.subset_simulation, rb.active_learning]
)
def test_members_under_one_load(method):
    members = [lambda x, i=i: 3 + x[i] - x[3] for i in range(3)]
    exact = integrate.quad(lambda s: stats.norm.pdf(s) * stats.binom.sf(1, 3, stats.norm.cdf(s - 3)), -8, 8)[
        0
    ]
    assert method(of(rb.k_out_of_n(2, *members), 4), cov=0.05, seed=1).pf == pytest.approx(exact, rel=0.2)


def test_members_that_only_share_a_design_point_are_not_taken_for_one():
    def plane(x):
        return 2 - x[0]

    def cut_off(x):
        return np.where(abs(x[1]) < 0.5, 2 - x[0], 1.0)

    with pytest.warns(rb.ReliabWarning, match="too curved"):
        rb.form(of(rb.parallel(plane, cut_off), 2))


def test_an_undefined_member_is_refused_unless_the_user_says_what_it_means():
    system = rb.k_out_of_n(2, lambda x: np.where(x[0] > 0, np.nan, 1.0), member(1, 0.5), member(2, 0.5))
    with pytest.raises(InputError, match="undefined"):
        rb.monte_carlo(of(system, 3), samples=1000, seed=1)
    for meaning, exact in (("failure", 0.5), ("safe", 0.25)):
        problem = Problem(system, of(system, 3).variables, vector=True, undefined=meaning)
        assert rb.monte_carlo(problem, samples=20_000, seed=1).pf == pytest.approx(exact, abs=0.015)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((3, abs, abs), "only 2 members"),
        ((0, abs), "at least 1"),
        ((1.5, abs, abs), "whole"),
        ((1,), "one or more"),
    ],
)
def test_a_wrong_k_is_explained(arguments, message):
    with pytest.raises(InputError, match=message):
        rb.k_out_of_n(*arguments)
