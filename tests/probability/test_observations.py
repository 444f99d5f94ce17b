"""Proof loads and measurements. The expected figures are closed forms, or come from quadrature."""

import math
import pickle
import warnings

import numpy as np
import pytest
from scipy import integrate, stats

import reliab as rb
from reliab import InputError, Measurement, Problem, ReliabWarning

MEMBER = {"R": rb.Lognormal(mean=100, std=20), "S": rb.Gumbel(mean=45, std=9)}
NORMALS = {"R": rb.Normal(mean=10, std=2), "S": rb.Normal(mean=5, std=1)}
SAMPLERS = [
    rb.failure_probability,
    rb.monte_carlo,
    rb.importance_sampling,
    rb.adaptive_importance_sampling,
    rb.subset_simulation,
    rb.active_learning,
]


def margin(R, S):
    return R - S


def proof_load(R):
    return R - 80


def normal_beta(mean, variance):
    return (mean - 5) / np.sqrt(variance + 1)


@pytest.mark.parametrize("method", SAMPLERS)
@pytest.mark.parametrize(
    ("given", "beta"),
    [(proof_load, 3.2540), (Measurement(lambda R: R, 85, std=5), 2.8591)],
    ids=["proof", "reading"],
)
def test_every_sampling_method_updates_the_member(method, given, beta):
    result = method(Problem(margin, MEMBER, given=given), cov=0.04, seed=1)
    assert result.converged
    assert result.cov <= 0.04
    assert result.pf == pytest.approx(stats.norm.sf(beta), rel=0.15)
    assert result.beta == pytest.approx(stats.norm.isf(result.pf))
    assert result.interval[0] < result.pf < result.interval[1]
    assert result.history["pf"][-1] == pytest.approx(result.pf)
    assert set(result.failure_samples) == {"R", "S"}


@pytest.mark.parametrize(
    "method", [rb.form, rb.sorm, rb.design_points, lambda problem: rb.inverse_form(problem, "z", beta=3)]
)
def test_the_methods_of_the_design_point_refuse(method):
    with pytest.raises(InputError, match=r"given=.*failure_probability"):
        method(Problem(lambda R, S, z: z * R - S, MEMBER | {"z": 1.0}, given=proof_load))


def test_the_interval_holds_the_error_of_both_probabilities():
    """Half of the error comes from P(E), which is 0.07."""
    problem = Problem(lambda R: 13.4 - R, NORMALS, given=lambda R: R - 13)
    exact = stats.norm.sf(1.7) / stats.norm.sf(1.5)
    results = [rb.monte_carlo(problem, samples=4000, seed=seed) for seed in range(200)]
    assert 180 <= sum(result.interval[0] <= exact <= result.interval[1] for result in results) <= 199
    assert np.mean([r.cov for r in results]) == pytest.approx(
        np.std([r.pf for r in results]) / exact, rel=0.15
    )


@pytest.mark.parametrize("readings", [[8.0], [11.0, 12.5, 10.2], list(np.linspace(7.5, 10.5, 20))])
@pytest.mark.parametrize("std", [1.0, 3.0])
def test_readings_of_a_normal_variable_give_its_conjugate_posterior(readings, std):
    variance = 1 / (1 / 4 + len(readings) / std**2)
    mean = variance * (10 / 4 + sum(readings) / std**2)
    problem = Problem(margin, NORMALS, given=[Measurement(lambda R: R, x, std=std) for x in readings])
    assert rb.failure_probability(problem, seed=1).beta == pytest.approx(
        normal_beta(mean, variance), abs=0.04
    )


def test_a_very_precise_reading_fixes_the_variable():
    problem = Problem(margin, NORMALS, given=Measurement(lambda R: R, 8.5, std=0.01))
    assert rb.failure_probability(problem, cov=0.04, seed=1).beta == pytest.approx(3.5, abs=0.04)


def test_a_reading_of_the_stiffness_updates_the_strength_that_is_correlated_with_it():
    variables = NORMALS | {"E": rb.Normal(mean=0, std=1)}
    problem = Problem(margin, variables, {("R", "E"): 0.8}, given=Measurement(lambda E: E, 1.0, std=0.5))
    expected = normal_beta(10 + 1.6 / 1.25, 4 - 1.6**2 / 1.25)
    assert rb.failure_probability(problem, seed=1).beta == pytest.approx(expected, abs=0.03)
    assert "E: Normal(mean=0, std=1)\n" in repr(problem)


def test_an_uncertain_proof_load_and_a_reading_together():
    def weight(r):
        return stats.norm.pdf(r, 10, 2) * stats.norm.cdf(r, 8, 0.5) * stats.norm.pdf(9, r, 1.5)

    exact = (
        integrate.quad(lambda r: weight(r) * stats.norm.sf(r - 5), 0, 20)[0]
        / integrate.quad(weight, 0, 20)[0]
    )
    given = [lambda R, P: R - P, Measurement(lambda R: R, 9, std=1.5)]
    problem = Problem(margin, NORMALS | {"P": rb.Normal(mean=8, std=0.5)}, given=given)
    assert rb.failure_probability(problem, seed=1).pf == pytest.approx(exact, rel=0.08)


def test_a_batch_of_proof_loads_and_a_replaced_variable_keep_the_observation():
    problem = Problem(margin, MEMBER | {"P": 0.0}, given=lambda R, P: R - P).replace(P=[1.0, 80.0])
    result = rb.failure_probability(pickle.loads(pickle.dumps(problem)), seed=1)
    assert result.beta == pytest.approx([2.7285, 3.2540], abs=0.025)
    assert all("Given the observations" in report for report in result.report)


def test_a_system_with_vector_arguments():
    system = rb.series(lambda x: 2 - x[0], lambda x: 2 - x[1])
    problem = Problem(
        system, dict.fromkeys("ab", rb.Normal(mean=0, std=1)), vector=True, given=lambda x: 2 - x[0]
    )
    assert rb.failure_probability(problem, seed=1).beta == pytest.approx(2, abs=0.04)


def test_zero_is_not_positive():
    snow = rb.Mixture([0.0, rb.Uniform(low=1, high=2)])
    result = rb.monte_carlo(Problem(lambda S: 1.9 - S, {"S": snow}, given=lambda S: S), seed=1)
    assert result.pf == pytest.approx(0.1, rel=0.08)


def test_g_may_be_undefined_where_the_observations_rule_it_out():
    problem = Problem(lambda x: np.sqrt(x) - 0.1, {"x": rb.Normal(mean=0, std=1)}, given=lambda x: x)
    assert rb.monte_carlo(problem, seed=1).pf == pytest.approx(2 * stats.norm.cdf(0.01) - 1, rel=0.08)


@pytest.mark.parametrize("meaning", ["refuse", "safe", "failure"])
@pytest.mark.parametrize("root", [np.sqrt, math.sqrt])
def test_what_undefined_says_of_g_it_does_not_say_of_an_observation(meaning, root):
    problem = Problem(margin, NORMALS | {"t": 1}, given=lambda R: root(R - 8), undefined=meaning)
    with pytest.raises(InputError, match="a function in given is undefined"):
        rb.monte_carlo(problem, samples=1000, seed=1)
    with pytest.raises(InputError, match="a function in given is undefined"):
        rb.lifetime(problem, "t", years=2, renewed=["S"], cov=0.1, seed=1)


def test_a_misspelt_argument_of_an_observation_warns():
    with pytest.warns(ReliabWarning, match="observation 1 of given does not use the variable Proof"):
        Problem(margin, MEMBER | {"Proof": rb.Normal(mean=60, std=5)}, given=lambda R, proof=80: R - proof)


def test_no_failure_after_the_proof_load_gives_an_upper_bound():
    problem = Problem(margin, MEMBER | {"S": 70.0}, given=proof_load)
    with pytest.warns(ReliabWarning, match="upper bound"):
        result = rb.monte_carlo(problem, samples=10_000, seed=1)
    assert result.upper_bound
    assert result.pf == pytest.approx(3.69e-4 / MEMBER["R"].sf(80), rel=0.02)


@pytest.mark.parametrize("given", [[proof_load, lambda R: 70 - R], Measurement(lambda R: -R, 85_000, std=5)])
@pytest.mark.parametrize("method", [rb.failure_probability, rb.monte_carlo])
def test_impossible_observations_are_refused(given, method):
    with warnings.catch_warnings(action="ignore"), pytest.raises(rb.ReliabError, match="agree"):
        method(Problem(margin, MEMBER, given=given), samples=10**5, seed=1)


@pytest.mark.parametrize("given", [lambda R: R - 18, Measurement(lambda R: R, 22, std=0.5)])
def test_observations_that_contradict_the_variables_warn(given):
    with pytest.warns(ReliabWarning, match="very unlikely"):
        rb.failure_probability(Problem(lambda R, S: R - 4 * S, NORMALS, given=given), cov=0.05, seed=1)


@pytest.mark.parametrize("method", SAMPLERS)
@pytest.mark.parametrize("limit", [60, 3000])
def test_max_calls_holds_for_both_probabilities_together(method, limit):
    seen = []
    problem = Problem(lambda R, S: R - 2 * S, NORMALS, given=lambda R: (seen.append(np.size(R)), R - 8)[1])
    with warnings.catch_warnings(action="ignore"):
        result = method(problem, max_calls=limit, seed=1)
    assert sum(seen) <= result.calls <= limit


def test_a_record_of_g_is_not_mistaken_for_one_with_observations(tmp_path):
    options = {"record": tmp_path / "calls.jsonl"}
    both = rb.parallel(lambda R: R - 10, lambda S: 5 - S)
    with warnings.catch_warnings(action="ignore"):
        rb.form(Problem(both, NORMALS, **options))
    rb.monte_carlo(Problem(both, NORMALS, given=lambda R: R - 9, **options), samples=50, seed=1)
    labels = {
        line.partition('"member": "')[2].partition('"')[0]
        for line in options["record"].read_text().splitlines()
    }
    assert {"1", "2", "given", "observed"} <= labels


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Problem(margin, MEMBER, given=80), "given takes a function"),
        (lambda: Problem(margin, MEMBER, given=lambda r: r - 80), "needs r"),
        (lambda: Problem(margin, MEMBER | {"P": 80}, given=lambda P: P), "no random variable"),
        (lambda: rb.monte_carlo(Problem(margin, MEMBER, given=lambda R: R > 80)), "write R - 80"),
        (lambda: Measurement("R", 85, std=5), "function first"),
        (lambda: Measurement(abs, 85, std=0), "std must be positive"),
        (lambda: Measurement(abs, [84, 86], std=5), "list of Measurements"),
    ],
)
def test_faulty_observations_are_explained(make, message):
    with pytest.raises(InputError, match=message):
        make()
