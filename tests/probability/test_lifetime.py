"""The expected figures come from quadrature over the resistance, with SciPy's distributions."""

import warnings

import numpy as np
import pytest
from scipy import stats

import reliab as rb
from reliab import InputError, Problem, ReliabWarning
from reliab.probability.sampling import first_failure
from reliab.probability.sampling.proposal import Gaussian, Proposal

UNIT = rb.Normal(mean=0, std=1)
MEMBER = {"R": rb.Lognormal(mean=100, std=20), "S": rb.Gumbel(mean=25, std=6), "t": 0}
Z = np.linspace(-8, 8, 4001)
STRENGTHS = 100 / np.sqrt(1.04) * np.exp(np.sqrt(np.log(1.04)) * Z)
LOAD = stats.gumbel_r(25 - np.euler_gamma * 6 * 6**0.5 / np.pi, 6 * 6**0.5 / np.pi)


def ageing(R, S, t):
    return R * (1 - 0.006 * t) - S


def by_quadrature(left, likelihood=1.0):
    """pf and the annual pf, from the share of the strength that is left in each year."""
    weights = stats.norm.pdf(Z) * likelihood
    pf = -np.expm1(np.cumsum(LOAD.logcdf(np.outer(left, STRENGTHS)), axis=0)) @ weights / weights.sum()
    return pf, np.diff(pf, prepend=0) / (1 - np.append(0, pf[:-1]))


@pytest.fixture(scope="module")
def fifty_years():
    return rb.lifetime(Problem(ageing, MEMBER), "t", years=50, renewed=["S"], seed=1)


def test_an_ageing_member_under_yearly_maxima(fifty_years):
    assert fifty_years.converged
    assert fifty_years.beta[[0, 9, 49]] == pytest.approx([4.2082, 3.5599, 2.4270], abs=0.015)
    assert fifty_years.annual_beta[-1] == pytest.approx(3.2416, abs=0.02)


def test_the_stated_errors_are_the_real_ones(fifty_years):
    pf, annual = by_quadrature(1 - 0.006 * fifty_years.years)
    errors = (fifty_years.annual_pf / annual - 1) / fifty_years.annual_cov
    assert 0.7 < errors.std() < 1.4
    assert np.abs(errors).max() < 4
    assert (np.abs(fifty_years.pf / pf - 1) < 4 * fifty_years.cov).all()


def test_its_table_and_its_figure(fifty_years):
    table = fifty_years.to_frame()
    assert list(table["year"]) == list(range(1, 51))
    assert list(table["annual_beta"]) == list(fifty_years.annual_beta)
    assert repr(fifty_years).splitlines()[-1].split()[:3:2] == ["50", f"{fifty_years.beta[-1]:.4g}"]
    annual, _, cumulative, target = rb.plot_lifetime(fifty_years, target=3.8, annual_target=4.7).axes[0].lines
    assert list(annual.get_ydata()) == list(fifty_years.annual_beta)
    assert list(cumulative.get_ydata()) == list(fifty_years.beta)
    assert target.get_ydata()[0] == 3.8


def test_a_repair_and_a_function_that_branches_on_the_year():
    def g(R, S, t):
        return R * (1 - 0.1 * t if t < 5 else 1.0) - S

    life = rb.lifetime(Problem(g, MEMBER), "t", years=8, renewed="S", cov=0.03, seed=1)
    pf, annual = by_quadrature([0.9, 0.8, 0.7, 0.6, 1, 1, 1, 1])
    assert life.pf == pytest.approx(pf, rel=0.1)
    assert life.annual_pf == pytest.approx(annual, rel=0.12)


def test_a_life_that_ends_in_certain_failure():
    life = rb.lifetime(
        Problem(lambda R, S, t: R * (1 - 0.08 * t) - S, MEMBER), "t", years=12, renewed=["S"], seed=1
    )
    pf, annual = by_quadrature(1 - 0.08 * life.years)
    assert life.pf == pytest.approx(pf, rel=0.07)
    assert life.annual_pf[:11] == pytest.approx(annual[:11], rel=0.08)
    assert 1 - life.pf[10] == pytest.approx(1 - pf[10], rel=0.4)
    assert life.pf[-1] <= 1


def test_the_annual_pf_is_that_of_the_survivors():
    """Four in ten fail in the first year."""
    problem = Problem(lambda x, t: 0.27 - 0.02 * t - x, {"x": UNIT, "t": 1})
    life = rb.lifetime(problem, "t", years=2, renewed=[], seed=1)
    assert life.annual_pf[1] == pytest.approx(1 - stats.norm.cdf(0.23) / stats.norm.cdf(0.25), rel=0.1)


def test_observations_count_where_failure_is_common_too():
    problem = Problem(lambda x, t: 1 - 0.3 * t - x, {"x": UNIT, "t": 1}, given=lambda x: x)
    life = rb.lifetime(problem, "t", years=3, renewed=[], seed=1)
    assert life.pf == pytest.approx(2 * stats.norm.sf([0.7, 0.4, 0.1]), rel=0.05)


def test_plain_lives_show_a_region_that_the_search_has_missed(monkeypatch):
    one_side = Proposal([Gaussian.unit(np.array([2.5]))], np.ones(1))
    monkeypatch.setattr(first_failure, "choose_proposal", lambda *_: (one_side, False, False))
    problem = Problem(lambda x: 2.5 - abs(x), {"x": UNIT, "t": 1})
    with pytest.warns(ReliabWarning, match="not verified: plain samples of whole lives"):
        assert not rb.lifetime(problem, "t", years=3, renewed=["x"], seed=1).converged


def test_with_nothing_renewed_only_ageing_adds_failures():
    problem = Problem(lambda x, t: 4 - 0.1 * t - x, {"x": UNIT, "t": 1.0})
    life = rb.lifetime(problem, "t", years=5, renewed=[], seed=1)
    assert life.beta == pytest.approx(4 - 0.1 * life.years, abs=0.02)
    with pytest.warns(ReliabWarning, match="no variable is renewed"):
        still = rb.lifetime(Problem(lambda x, t: 3 - x, {"x": UNIT, "t": 1}), "t", years=2, seed=1)
    assert still.pf[1] == still.pf[0]
    assert (still.annual_pf[1], still.annual_cov[1]) == (0, np.inf)


@pytest.mark.parametrize(
    ("given", "likelihood"),
    [
        (lambda R: R - 80, STRENGTHS > 80),
        (rb.Measurement(lambda R: R, 70, std=5), stats.norm.pdf(70, STRENGTHS, 5)),
    ],
    ids=["proof", "reading"],
)
def test_observations_update_the_whole_life(given, likelihood):
    life = rb.lifetime(Problem(ageing, MEMBER, given=given), "t", years=6, renewed=["S"], cov=0.03, seed=1)
    pf, annual = by_quadrature(1 - 0.006 * life.years, likelihood)
    assert life.converged
    assert life.pf == pytest.approx(pf, rel=0.1)
    assert life.annual_pf == pytest.approx(annual, rel=0.12)


def test_correlated_loads_are_renewed_together_in_a_batch():
    variables = {"a": UNIT, "R": [[5.0], [6.0]], "b": UNIT, "t": 1}
    problem = Problem(lambda a, b, R, t: R - a - b, variables, {("a", "b"): 0.5})
    life = rb.lifetime(problem, "t", years=4, renewed=["a", "b"], cov=0.03, seed=1)
    annual = stats.norm.sf(np.array([5, 6]) / np.sqrt(3))[:, None, None]
    assert life.pf == pytest.approx(1 - (1 - annual) ** life.years, rel=0.1)
    assert life.converged.shape == (2, 1)
    assert len(life.to_frame()) == 8
    assert len(repr(life).splitlines()) == 4


def test_a_conditional_load_may_grow_with_the_years():
    variables = {"S": rb.Conditional(lambda t: rb.Gumbel(loc=0.3 * t, scale=1)), "t": 1}
    life = rb.lifetime(Problem(lambda S: 9 - S, variables), "t", years=3, renewed=["S"], cov=0.04, seed=1)
    assert life.pf == pytest.approx(-np.expm1(-np.cumsum(np.exp(0.3 * life.years - 9))), rel=0.13)


def test_the_same_seed_gives_the_same_life():
    first, second = (
        rb.lifetime(Problem(ageing, MEMBER), "t", years=2, renewed=["S"], seed=5) for _ in range(2)
    )
    assert list(first.pf) == list(second.pf)


@pytest.mark.parametrize("limit", [30, 3000, 60_000])
def test_max_calls_holds_for_all_years_together(limit):
    seen = []
    problem = Problem(lambda R, S, t: (seen.append(np.size(R)), ageing(R, S, t))[1], MEMBER)
    with warnings.catch_warnings(record=True, action="always") as caught:
        life = rb.lifetime(problem, "t", years=5, renewed=["S"], max_calls=limit, seed=1)
    assert sum(seen) == life.calls <= limit
    assert any("max_calls" in str(warning.message) for warning in caught)
    assert not (life.pf == 0).any()
    assert not life.converged


def test_renewing_a_variable_that_g_does_not_use_warns():
    with pytest.warns(ReliabWarning, match="Q is renewed, but g does not depend on it"):
        rb.lifetime(Problem(ageing, MEMBER | {"Q": UNIT}), "t", years=1, renewed=["Q"], seed=1)


@pytest.mark.parametrize("arguments", [{"cov": None}, {"renewed": 5}, {"renewed": [["S"]]}, {"years": 0.5}])
def test_faulty_arguments_are_explained(arguments):
    with pytest.raises(InputError):
        rb.lifetime(Problem(ageing, MEMBER), "t", **{"years": 2, "renewed": ["S"]} | arguments)


def test_an_undefined_year_is_refused():
    problem = Problem(lambda R, S, t: np.sqrt(R - 25 * t) * 10 - S, MEMBER)
    with pytest.raises(InputError, match="undefined"):
        rb.lifetime(problem, "t", years=3, renewed=["S"], cov=0.05, seed=1)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"t": [1, 2]}, {}, "one number"),
        ({"t": UNIT}, {}, "must be a constant"),
        ({"S": 25.0}, {}, "no random variable"),
        ({}, {"correlation": {("R", "S"): 0.3}}, "all or none"),
        ({"R": rb.Conditional(lambda S: rb.Normal(mean=4 * S, std=1))}, {}, "name it in renewed too"),
        ({}, {"given": lambda R, S: R - S}, "takes S, which changes"),
        ({}, {"given": lambda R, t: R - t}, "takes t, which changes"),
        ({}, {"given": lambda R: -R}, "agree with given"),
    ],
)
def test_what_would_be_misread_is_refused(changes, options, message):
    with pytest.raises(InputError, match=message):
        rb.lifetime(Problem(ageing, MEMBER | changes, **options), "t", years=3, renewed=["S"], seed=1)
