"""Points where the limit state is NaN or raises."""

import math
import re
import warnings
from functools import partial

import numpy as np
import pytest
from scipy import stats

import reliab.probability as rp
from reliab.errors import InputError, ReliabWarning
from reliab.probability import (
    Normal,
    Problem,
    adaptive_importance_sampling,
    failure_probability,
    importance_sampling,
    monte_carlo,
    parallel,
    series,
    subset_simulation,
)

UNIT = Normal(mean=0, std=1)
PLANE = {"x": UNIT, "y": UNIT}
MARGIN = {"R": Normal(mean=10, std=1), "S": Normal(mean=5, std=1)}
POWER = {"X": Normal(mean=5, std=3), "Z": Normal(mean=100, std=10)}
RARE = [importance_sampling, adaptive_importance_sampling, subset_simulation, failure_probability]
ALL = [monte_carlo, partial(monte_carlo, sobol=True), *RARE]
sf = stats.norm.sf


def assert_hits(result, pf):
    assert result.converged
    assert result.pf == pytest.approx(pf, rel=4 * result.cov)


@pytest.mark.parametrize("method", ALL)
def test_a_refusal_names_a_point_and_the_way_out(method):
    with pytest.raises(InputError, match='undefined="safe"') as refusal:
        method(Problem(lambda X, Z: Z - X**1.5, POWER), cov=0.2, seed=1)
    assert float(re.search(r"At X=(\S+), Z=\S+, g is NaN", str(refusal.value))[1]) < 0


@pytest.mark.parametrize("method", RARE)
def test_nan_on_the_safe_side(method):
    assert_hits(method(Problem(lambda X, Z: Z - X**1.5, POWER, undefined="safe"), cov=0.1, seed=1), 4.178e-7)


class NoSolution(Exception):
    pass


def raising_below(limit):
    def g(x, y):
        if np.any(y < limit):
            raise NoSolution("no equilibrium")
        return 2 - x

    return g


@pytest.mark.parametrize("method", [monte_carlo, subset_simulation, failure_probability])
@pytest.mark.parametrize(
    "g",
    [
        raising_below(-1.5),
        lambda x, y: 2 - x + 0 * math.log(y + 1.5),
        lambda x, y: 2 - x + 0 * np.log(y + 1.5),
    ],
)
def test_an_exception_means_what_a_nan_means(method, g):
    defined = sf(2) * sf(-1.5)
    assert_hits(method(Problem(g, PLANE, undefined="safe"), cov=0.1, seed=1), defined)
    assert_hits(method(Problem(g, PLANE, undefined="failure"), cov=0.05, seed=1), defined + sf(1.5))
    with pytest.raises(InputError, match=r"At x=.*, y=-.*, g (raised .*(NoSolution|ValueError)|is NaN)"):
        method(Problem(g, PLANE), cov=0.1, seed=1)


@pytest.mark.parametrize("method", RARE)
@pytest.mark.filterwarnings("ignore:.*under 0.1 % of pf")
def test_an_exception_far_out_has_no_weight(method):
    def g(R, S):
        if np.any(R < 3):
            raise RuntimeError("the solver diverged")
        return R - S

    assert_hits(method(Problem(g, MARGIN), cov=0.1, seed=1), sf(5 / 2**0.5))


def test_a_member_decides_a_system_where_another_is_undefined():
    def partly(y):
        return 1 - np.sqrt(y)

    either = Problem(series(lambda x: 1 - x, partly), PLANE, undefined="safe")
    assert_hits(monte_carlo(either, seed=1), 1 - (1 - sf(1)) ** 2)
    both = Problem(parallel(lambda x: 1 - x, partly), PLANE, undefined="failure")
    assert_hits(monte_carlo(both, seed=1), sf(1) * (sf(1) + 0.5))


def test_a_masked_value_is_undefined():
    with pytest.raises(InputError, match="undefined"):
        monte_carlo(Problem(lambda x, y: 2 - x + np.ma.sqrt(y + 1), PLANE), samples=1000, seed=1)


@pytest.mark.parametrize("undefined", ["refuse", "safe", "failure"])
@pytest.mark.parametrize("max_calls", [None, 5])
def test_a_limit_state_that_never_works_shows_its_own_error(undefined, max_calls):
    with pytest.raises(NoSolution):
        monte_carlo(Problem(raising_below(np.inf), PLANE, undefined=undefined), max_calls=max_calls)


def test_a_likely_bug_is_not_hidden_by_undefined():
    problem = Problem(lambda x, y: 2 - x if y < 1 else {}["load"], PLANE, undefined="safe")
    with pytest.warns(ReliabWarning, match="KeyError: 'load'.*looks like a mistake"):
        monte_carlo(problem, samples=1000, seed=1)


def test_one_point_that_raises_does_not_make_its_whole_block_go_point_by_point():
    invocations = []

    def g(x, y):
        invocations.append(np.size(x))
        return raising_below(-3.5)(x, y)

    result = monte_carlo(Problem(g, PLANE, undefined="safe"), cov=0.04, seed=1, workers=1)
    assert_hits(result, sf(2) * sf(-3.5))
    assert len(invocations) < 0.1 * result.calls


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", [rp.failure_probability, rp.subset_simulation])
def test_an_undefined_region_far_from_the_failures_counts_from_a_thousandth_of_pf(method, seed):
    """pf is 3.7e-5. The mass is negative with a probability of 2.9e-7, or of 1e-9 with less scatter."""
    variables = {"m": rp.Normal(mean=5, std=1), "k": rp.Normal(mean=125, std=20)}
    problem = rp.Problem(lambda k, m: abs(np.sqrt(k / m) - 6) - 1e-4, variables)
    with pytest.raises(InputError, match=r"undefined with a probability near [23]\S*e-07"):
        method(problem, cov=0.05, seed=seed)
    with warnings.catch_warnings(action="ignore"):
        assert method(problem.replace(m=rp.Normal(mean=5, std=5 / 6)), cov=0.05, seed=seed).pf > 0
