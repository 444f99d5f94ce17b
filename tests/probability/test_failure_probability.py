import numpy as np
import pytest
from scipy import stats

from benchmarks.engine_problems import FURTHER, REFERENCE
from reliab.errors import ConvergenceError, InputError, ReliabWarning
from reliab.probability import Normal, Problem, Uniform, failure_probability
from reliab.probability.sampling import automatic

UNIT = Normal(mean=0, std=1)
# One of each kind that runs quickly; the benchmark has the rest.
KINDS = [
    "even odds",
    "sign only, 100",
    "staircase, 10",
    "hidden cliff, 2",
    "island and plane, 3",
    "thin band, 4",
    "four hyperbolas",
    "correlated Gumbel and Weibull",
    "uniform corner, 6",
    "tiny units",
]


@pytest.mark.parametrize("name", [*REFERENCE, *KINDS])
def test_known_probabilities(name):
    problem, pf = (REFERENCE | FURTHER)[name]
    result = failure_probability(problem, cov=0.02, seed=1)
    assert result.converged
    assert result.cov <= 0.02
    assert result.pf == pytest.approx(pf, rel=0.08)


def test_e1_impossible_failure_is_said_so():
    problem = Problem(lambda R, S: R - S, {"R": Uniform(low=2, high=3), "S": Uniform(low=0, high=1)})
    with pytest.raises(ConvergenceError, match="failure appears impossible"):
        failure_probability(problem, seed=1)


def test_a_rare_undefined_region_is_found():
    problem = Problem(lambda x, y: 4.5 - x + 0 * np.log(y + 4.8), {"x": UNIT, "y": UNIT})
    with pytest.raises(InputError, match="undefined"):
        failure_probability(problem, seed=1)


def test_a_negligible_undefined_region_does_not_spoil_the_result():
    problem = Problem(lambda x, y: 3.5 - x + 0 * np.log(y + 12), {"x": UNIT, "y": UNIT})
    assert failure_probability(problem, seed=1).pf == pytest.approx(stats.norm.sf(3.5), rel=0.08)


def test_the_report_names_the_estimator_and_its_check():
    seen = []
    problem = Problem(lambda x: (seen.append(np.size(x)), 4 - x)[1], {"x": UNIT})
    problem.space  # noqa: B018  (its trial calls belong to no result)
    seen.clear()
    result = failure_probability(problem, seed=1)
    assert "Estimate: adaptive importance sampling" in result.report
    assert "Check: subset simulation" in result.report
    assert result.calls == sum(seen)


def test_an_estimator_that_misses_a_region_is_caught_by_the_check(monkeypatch):
    one_sided = Problem(lambda x: 4 - x, {"x": UNIT}).space.take(np.array([0]))
    sample_from = automatic.sample_from

    def blind_to_one_side(proposal, _, *arguments, **options):
        return sample_from(proposal, one_sided, *arguments, **options)

    monkeypatch.setattr(automatic, "sample_from", blind_to_one_side)
    with pytest.warns(ReliabWarning, match="cannot vouch"):
        result = failure_probability(Problem(lambda x: 4 - abs(x), {"x": UNIT}), seed=1)
    assert not result.converged
    assert "NOT VOUCHED FOR" in str(result)


def test_subset_simulation_takes_over_from_a_poor_mixture(monkeypatch):
    monkeypatch.setattr(automatic, "MOST_UNCOVERED", -1.0)
    result = failure_probability(Problem(lambda x: 4 - abs(x), {"x": UNIT}), cov=0.03, seed=1)
    assert (result.method, result.converged) == ("subset simulation", True)
    assert result.pf == pytest.approx(2 * stats.norm.sf(4), rel=0.12)


def test_too_small_a_budget_is_not_vouched_for():
    with pytest.warns(ReliabWarning, match="before the target"):
        result = failure_probability(Problem(lambda x: 4 - x, {"x": UNIT}), cov=0.001, samples=5000, seed=1)
    assert not result.converged
    assert "NOT VOUCHED FOR" in result.report


def test_one_failure_in_the_pilot_by_chance_is_no_contradiction():
    # With this seed the pilot of 32,768 samples has a failure, as one pilot in 200 does.
    problem, pf = REFERENCE["RP28"]
    result = failure_probability(problem, seed=86)
    assert "had 1 failures" in result.report
    assert result.converged
    assert result.pf == pytest.approx(pf, rel=0.06)
