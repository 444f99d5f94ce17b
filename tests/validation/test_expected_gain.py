"""The planner's gains against a conjugate normal model, and its errors against real scatter."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import support
from scipy import signal, stats

import reliab
from reliab.calibration.draws import Draws
from reliab.calibration.sampler import SharedModel
from reliab.data.planned_series import read_planned_series
from reliab.design.codes.code_file import Objective
from reliab.resistance.column.factors import calibrated
from reliab.resistance.column.model.layout import layout_of
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.tested import fit
from reliab.validation.planning.candidates import built_in, from_table
from reliab.validation.planning.design_values import DesignValues
from reliab.validation.planning.plan import UNRELIABLE_ABOVE
from reliab.validation.planning.planner import FINE, ROUGH, Planner
from reliab.validation.planning.refit_check import check_summary

# The s.d. of the one unknown mean, of a column about its group, of a group and of a batch.
UNKNOWN, OWN, GROUP, BATCH = 0.15, 0.2, 0.05, 0.07
STUB = 1e-3  # a slenderness at which a column carries its strength


class Conjugate:
    """Only the log of the strength is unknown, so its posterior is normal with a variance in closed form.

    The design capacity for that variance comes from the run's own search for factors, with no reweighting.
    """

    def __init__(self):
        self.spec = support.default_model(
            production={"fc_cov": 0, "e_cov": 0, "area_cov": 0},
            material_tests={"fc_cov": 0},
            priors={"bending_scatter": 1e-6},
            bending_factor={"median": 3.0, "untested_sd": UNKNOWN},
        )
        code = support.code_of("en1990")
        only = {"slenderness": [STUB], "load_ratios": [1.0], "loads": {"imposed": 1.0}}
        self.code = code.model_copy(update={"situations": code.situations.model_copy(update=only)})
        tests = reliab.read_tests(support.synthetic_tests({"lab": 1}, (20, 50), 2, "t")).to_frame()
        self.layout = layout_of(tests, self.spec)

    def predictors(self, log_strengths, own=OWN):
        count = len(log_strengths)
        draws, evidence = support.known_posterior(
            count, strength_efficiency=0.5 * np.exp(log_strengths), scatter=own, slender_scatter=1.0
        )
        material = {"fc_mpa": np.full((count, 1), support.FC), "e_mpa": np.full((count, 1), support.E)}
        return {"t": Predictor(self.spec, Draws({**draws.values, **material}, draws.labels), evidence)}

    def ranking(self, log_strengths, seed=1, effort=FINE, design=0.0, **table):
        predictors = self.predictors(log_strengths)
        table = pd.DataFrame({"action": "new batch", "slenderness": STUB} | table)
        candidates = from_table(read_planned_series(table), self.layout, predictors)
        return (
            Planner(self.layout, predictors, self.code, seed, effort, design).ranking(candidates).sort_index()
        )

    def exact_gain(self, specimens, unknown=UNKNOWN):
        def log_capacity(variance):
            predictors = self.predictors([0.0], own=np.sqrt(OWN**2 + variance))
            resistances, _, gammas = calibrated(predictors, self.code, Objective())
            return np.log(resistances.characteristic_kn.item() / gammas.item())

        left = 1 / (unknown**-2 + 1 / (BATCH**2 + GROUP**2 + OWN**2 / specimens))
        return log_capacity(left) - log_capacity(unknown**2)


@pytest.fixture(scope="module")
def conjugate():
    return Conjugate()


def even_draws(count):
    """Normal fractiles in a random order, which have next to no sampling noise."""
    return UNKNOWN * np.random.default_rng(0).permutation(stats.norm.ppf((np.arange(count) + 0.5) / count))


def test_the_gain_is_that_of_the_conjugate_model_and_has_diminishing_returns(conjugate):
    counts = [1, 4, 7, 10, 100]
    gains = conjugate.ranking(even_draws(8000), specimens=counts)["expected_gain"].to_numpy()
    assert gains == pytest.approx([conjugate.exact_gain(count) for count in counts], rel=0.08)
    for_each_specimen = np.diff(gains) / np.diff(counts)
    assert (for_each_specimen > 0).all()
    assert (np.diff(for_each_specimen) < 0).all()


def test_an_untested_bending_factor_is_learnt_from_eccentric_tests_for_eccentric_design_alone(conjugate):
    # So far off its axis a stub carries 1 / (1 + 50 kappa), and ln kappa takes the unknown mean's place.
    table = {"specimens": 6, "relative_eccentricity": [50, 0]}
    eccentric, axial = (
        conjugate.ranking(np.zeros(8000), design=design, **table)["expected_gain"] for design in (50, 0)
    )
    assert eccentric[0] == pytest.approx(conjugate.exact_gain(6), rel=0.08)
    assert [eccentric[1], *axial] == pytest.approx([0, 0, 0], abs=5e-4)


def test_the_error_is_the_scatter_between_autocorrelated_chains(conjugate):
    def chain(seed):
        """Each draw keeps 0.9 of the last, so that 19 draws say as much as one."""
        steps = np.random.default_rng(seed).standard_normal(2100)
        return UNKNOWN / 2 * signal.lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], steps)[100:]

    table = pd.concat(conjugate.ranking(chain(seed), seed, ROUGH, specimens=[6]) for seed in range(40))
    # The s.d. of 40 values is itself known to 11 %.
    assert np.sqrt(np.mean(table["gain_se"] ** 2)) == pytest.approx(table["expected_gain"].std(), rel=0.3)


def test_costs_decide_the_rank_and_a_tie_is_judged_on_the_difference(conjugate):
    equal = 100 * conjugate.exact_gain(12) / conjugate.exact_gain(6)
    table = conjugate.ranking(even_draws(4000), specimens=[6, 12, 12, 6], cost=[100, equal, 300, 101])
    # The last has the same outcomes as the first, so its higher cost tells, however wide their errors are.
    assert table["tied_with_best"].tolist() == [True, True, False, False]
    assert table["gain_se"][0] > 0.01 * table["expected_gain"][0]


def test_a_series_that_says_more_than_the_draws_resolve_is_marked(conjugate):
    share = conjugate.ranking(even_draws(200), specimens=[1, 200])["share_beyond_reweighting"]
    assert share[0] < UNRELIABLE_ABOVE < share[1]


@pytest.mark.slow
def test_the_error_is_the_scatter_between_real_posteriors(small_run):
    study, shared, tables = small_run.study, SharedModel(), []
    for seed in range(20):
        predictors = fit(
            small_run.layout, study.model, study.sampler, seed, cores=1, shared=shared
        ).predictors()
        candidates = list(built_in(small_run.layout, predictors, [30]))
        tables.append(Planner(small_run.layout, predictors, study.codes[0], seed).ranking(candidates))
    for _, rows in pd.concat(tables).groupby("action"):
        assert 0.6 < np.sqrt(np.mean(rows["gain_se"] ** 2)) / rows["expected_gain"].std() < 1.6


def test_reweighted_design_values_agree_with_the_pipeline(small_run):
    code, predictor = small_run.study.codes[0], small_run.predictor("poplar-lvl")
    only = code.situations.model_copy(
        update={"slenderness": [60.0], "load_ratios": [2.0], "loads": {"snow": 1.0}}
    )
    code, predictors = code.model_copy(update={"situations": only}), {"poplar-lvl": predictor}
    resistances, _, gammas = calibrated(predictors, code, small_run.study.factors)
    expected = resistances.characteristic_kn.item() / gammas.item()
    assert np.exp(DesignValues(predictors, code).log_capacity().item()) == pytest.approx(expected, rel=0.005)


def test_more_tests_are_expected_to_help_a_thin_calibration(small_run):
    predictors = {"poplar-lvl": small_run.predictor("poplar-lvl")}
    candidates = list(built_in(small_run.layout, predictors, [30, 90]))
    table = Planner(small_run.layout, predictors, small_run.study.codes[0], seed=1).ranking(candidates)
    assert (table["expected_gain"] > 0).all()
    # One batch says nothing of the scatter between batches, which governs the tail.
    assert table["action"].iloc[0] == "new batch"


def test_a_simulation_weighs_each_draw_by_the_joint_density_of_its_results(small_run):
    predictors = {"poplar-lvl": small_run.predictor("poplar-lvl")}
    planner = Planner(small_run.layout, predictors, small_run.study.codes[0], seed=1)
    candidate = replace(next(built_in(small_run.layout, predictors, [30])), specimens=9)
    results, weights = (part[0] for part in planner.simulate(candidate))
    some = np.argsort(weights)[1::40]  # the first is the draw that made the results
    densities = [
        stats.multivariate_normal(np.full(9, mean), shared + own * np.eye(9)).logpdf(results)
        for mean, shared, own in np.transpose(planner.moments(candidate))[some]
    ]
    assert np.ptp(np.log(weights[some]) - densities) < 1e-8 < np.ptp(densities)


def test_an_outcome_that_few_draws_stand_for_is_listed_apart():
    weights = np.full((4, 100), 0.01)
    weights[1] = np.eye(100)[0]
    check = check_summary(weights, np.array([0.1, -0.4, 0.2, 0.3]), np.array([0.1, -1.9, 0.2, 0.36]))
    assert (check["refits"], check["mean_gain_refitted"]) == (3, pytest.approx(0.22))
    assert check["beyond_reweighting"] == [{"reweighted": -0.4, "refitted": -1.9}]
