"""`max_calls` is never passed, and no sampler draws much more than its target needs."""

import warnings
from functools import partial

import numpy as np
import pytest
from scipy import stats

from benchmarks import engine_calls
from reliab.errors import InputError, ReliabWarning
from reliab.probability import (
    Normal,
    Problem,
    adaptive_importance_sampling,
    design_points,
    failure_probability,
    form,
    importance_sampling,
    inverse_form,
    monte_carlo,
    parallel,
    series,
    sorm,
    subset_simulation,
)

UNIT = Normal(mean=0, std=1)
PLANE = {"x": UNIT, "y": UNIT}
sf = stats.norm.sf
sobol = partial(monte_carlo, sobol=True)
SAMPLERS = [
    monte_carlo,
    sobol,
    importance_sampling,
    adaptive_importance_sampling,
    subset_simulation,
    failure_probability,
]


class Counted:
    def __init__(self, g):
        self.g, self.calls = g, 0

    def __call__(self, x, y):
        self.calls += np.size(x)
        return self.g(x, y)


def plane(x, y):
    return 3 - 0.6 * x - 0.8 * y


def needing_arrays(x, y):
    return plane(x[:], y[:])


def raising(x, y):
    if np.any(y < -2.5):
        raise RuntimeError("no equilibrium")
    return plane(x, y)


def mixing(x, y):
    return plane(x, y) - np.sum(np.maximum(-y - 3, 0)) / 100


@pytest.mark.parametrize("method", SAMPLERS)
@pytest.mark.parametrize("max_calls", [1, 2, 7, 40, 1001, 9000, 70_000])
def test_the_budget_holds_and_the_answer_is_honest(method, max_calls):
    for g in (plane, needing_arrays, raising, mixing)[: 4 if max_calls < 10**4 else 1]:
        counted = Counted(g)
        problem = Problem(counted, PLANE, undefined="safe")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ReliabWarning)
            result = method(problem, max_calls=max_calls, seed=1)
        assert result.calls == counted.calls <= max_calls
        assert result.converged or caught
        if result.converged:
            assert result.pf == pytest.approx(sf(3), rel=4 * result.cov)


@pytest.mark.filterwarnings("ignore::reliab.errors.ReliabWarning")
@pytest.mark.parametrize("method", SAMPLERS)
@pytest.mark.parametrize("max_calls", [40, 1001])
def test_intervals_cover_when_the_budget_cuts_sampling_short(method, max_calls):
    results = [method(Problem(plane, PLANE), max_calls=max_calls, seed=seed) for seed in range(12)]
    misses = sum(result.interval[0] > sf(3) or result.interval[1] < sf(3) for result in results)
    assert misses <= stats.binom.isf(0.002, 12, 0.05)


@pytest.mark.parametrize(
    "method", [form, sorm, design_points, partial(inverse_form, parameter="z", beta=3.0)]
)
@pytest.mark.parametrize("system", [None, series, parallel])
def test_the_budget_holds_in_searches_for_design_points(method, system):
    ended = []
    for max_calls in [1, 4, 9, 15, 22, 35, 60, 150, 400, 1001, 4000, 20_000]:
        near, other = Counted(plane), Counted(lambda x, y: 7 + x if system is series else 1 - x)

        def member(x, y, z, near=near):
            return z + near(x, y)

        g = member if system is None else system(member, other)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ReliabWarning)
            result = method(Problem(g, PLANE | {"z": 0.0}), max_calls=max_calls)
        result = result[0] if isinstance(result, list) else result
        assert max(near.calls, other.calls) <= result.calls <= max_calls
        if not result.converged:
            assert np.isnan(result.beta)
            assert any("max_calls" in str(warning.message) for warning in caught)
        elif system is not parallel:
            assert result.beta == pytest.approx(3, abs=1e-3)
        ended.append(result.converged)
    assert not ended[0]
    assert ended[-1]


@pytest.mark.parametrize(
    ("name", "beta", "pf", "form_calls", "calls"),
    [
        ("cantilever", 4.7357, 4.67e-7, 316, 3289),
        ("flood", 3.2159, 7.47e-4, 374, 2714),
        ("panel", 3.1023, 8.91e-5, 445, 6630),
        ("oscillator", 4.4712, 3.79e-7, 784, 14984),
    ],
)
def test_no_more_calls_than_openturns_on_its_use_cases(name, beta, pf, form_calls, calls):
    """The expected figures are those of OpenTURNS 1.28, with Cobyla and then importance sampling."""
    problem = engine_calls.PROBLEMS[name]()
    first = form(problem, check=False)  # as for a slow model, where calls matter
    assert first.beta == pytest.approx(beta, abs=1e-3)
    assert first.calls <= form_calls
    results = [importance_sampling(problem, cov=0.05, seed=seed) for seed in range(9)]
    assert np.median([result.calls for result in results]) <= calls
    assert np.mean([result.pf for result in results]) == pytest.approx(pf, rel=0.06)


@pytest.mark.parametrize("method", SAMPLERS)
def test_each_problem_of_a_batch_has_the_budget(method):
    seen = []
    problem = Problem(
        lambda x, c: (seen.extend(np.broadcast_to(c, np.shape(x)).flat), c - x)[1],
        {"x": UNIT, "c": [0.5, 1.0, 1.5]},
    )
    result = method(problem, cov=0.1, max_calls=12_000, seed=1)
    assert list(result.calls) == [seen.count(c) for c in (0.5, 1.0, 1.5)]
    assert result.calls.max() <= 12_000
    assert result.pf == pytest.approx(sf([0.5, 1.0, 1.5]), rel=0.4)


def test_a_small_budget_is_all_spent_on_samples():
    with pytest.warns(ReliabWarning, match="limit on calls was reached before the target"):
        result = monte_carlo(Problem(lambda x: 1 - x, {"x": UNIT}), max_calls=200, seed=1)
    assert 199 <= result.calls <= 200
    assert result.interval[0] < sf(1) < result.interval[1]


def test_too_few_samples_for_the_target_limit_all_calls():
    covered = 0
    for seed in range(20):
        counted = Counted(plane)
        with pytest.warns(ReliabWarning):
            result = failure_probability(Problem(counted, PLANE), samples=500, seed=seed)
        assert result.calls == counted.calls <= 500
        covered += result.interval[0] < sf(3) < result.interval[1] < 0.1
    assert covered >= stats.binom.ppf(0.002, 20, 0.95)


@pytest.mark.parametrize(("beta", "cov"), [(0, 0.05), (1, 0.1), (2, 0.1), (2.5, 0.05)])
@pytest.mark.parametrize(("method", "allowance"), [(monte_carlo, 1.8), (failure_probability, 4)])
def test_plain_sampling_stops_near_what_the_target_needs(method, allowance, beta, cov):
    needed = (1 - sf(beta)) / (sf(beta) * cov**2)
    assert method(Problem(lambda x: beta - x, PLANE), cov=cov, seed=1).calls < allowance * needed


@pytest.mark.parametrize("method", SAMPLERS[1:])
def test_a_rough_target_costs_far_less(method):
    problem = Problem(lambda x, y: (2.5 if method is sobol else 4) - 0.6 * x - 0.8 * y, PLANE)
    assert method(problem, cov=0.15, seed=1).calls < 0.25 * method(problem, cov=0.015, seed=1).calls


@pytest.mark.parametrize("method", SAMPLERS)
@pytest.mark.parametrize(
    "option", [{"max_calls": 0}, {"max_calls": 2.5}, {"max_calls": "many"}, {"keep": -1}]
)
def test_a_bad_limit_is_named(method, option):
    with pytest.raises(InputError, match=next(iter(option))):
        method(Problem(plane, PLANE), **option)
