"""Covariates and the scatter between pieces, for a posterior that is known."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
import support
from scipy import stats
from support import capacity

import reliab
from reliab.calibration.draws import Draws
from reliab.design.codes.design_rule import DesignRule
from reliab.resistance.column.design_column import asked_column, check_covered
from reliab.resistance.column.model.covariates import Effect, with_covariate_defaults
from reliab.resistance.column.model.model_file import Covariate
from reliab.resistance.column.rules.material_values import MaterialValues

NO_PRODUCTION = {"fc_cov": 0, "e_cov": 0, "area_cov": 0}
COVARIATES = {
    "wet": {"acts_on": "strength", "reference": 12, "slope_sd": 0.1},
    "density": {"acts_on": "modulus", "reference": 600, "slope_sd": 1, "form": "power"},
    "bow": {"acts_on": "imperfection", "reference": 2, "slope_sd": 1},
}
SLOPES, TESTED = [-0.03, 1.2, 0.4], {"wet": [8, 20], "density": [500, 700], "bow": [0, 4]}
MEASURED = ["fc_mpa", "e_mpa", *COVARIATES]


def predictor_with(covariance=None, tested=TESTED):
    """A tenth of the strength's variance between pieces is error, and a fifth of the modulus'."""
    known = support.known_predictor({"covariates": COVARIATES, "production": NO_PRODUCTION})
    values = {"covariate_slope": [SLOPES], "piece_error_share": [[0.1, 0.2]], "piece_spread": [[1.1]]}
    labels = {
        "covariate_slope": [f"{name}, t" for name in COVARIATES],
        "piece_error_share": ["fc_mpa, t", "e_mpa, t"],
        "piece_spread": ["t"],
    }
    draws = Draws(
        known.draws.values | {k: np.array(v) for k, v in values.items()}, known.draws.labels | labels
    )
    pieces = {} if covariance is None else pd.DataFrame(covariance, MEASURED, MEASURED).to_dict()
    evidence = dataclasses.replace(known.evidence, tested_covariates=tested, piece_covariance=pieces)
    return dataclasses.replace(known, draws=draws, evidence=evidence)


def column_of(predictor, slenderness=50, **covariates):
    size = {"slenderness": slenderness, "area_mm2": 1000, "section": None, "wall_ratio": None}
    return asked_column(predictor, covariates, {"fc_mpa": support.FC, "e_mpa": support.E}, **size)[1]


def perry(slenderness, strength=1.0, modulus=1.0, imperfection=1.0):
    """The stress, and its share of the crushing stress."""
    strength, euler = (
        strength * support.EFFICIENCY * support.FC,
        np.pi**2 * modulus * support.E / slenderness**2,
    )
    half = (strength + (1 + imperfection * support.IMPERFECTION * np.sqrt(strength / euler)) * euler) / 2
    stress = half - np.sqrt(half**2 - strength * euler)
    return stress, stress / strength


@pytest.mark.parametrize(
    ("given", "factors"),
    [
        ({}, {}),
        ({"wet": 18}, {"strength": np.exp(-0.18)}),
        ({"wet": 30}, {"strength": np.exp(-0.54)}),  # a loss goes on
        ({"wet": 2}, {"strength": np.exp(0.12)}),  # a gain stops at 8
        ({"density": 540}, {"modulus": 0.9**1.2}),
        ({"density": 900}, {"modulus": (7 / 6) ** 1.2}),
        ({"bow": 6}, {"imperfection": np.exp(1.6)}),
        ({"bow": -3}, {"imperfection": np.exp(-0.8)}),
        ({"wet": 10, "bow": 1}, {"strength": np.exp(0.06), "imperfection": np.exp(-0.4)}),
    ],
)
def test_a_covariate_acts_on_what_it_names(given, factors):
    predictor = predictor_with()
    median = predictor.components_of(column_of(predictor, **given)).variable().ppf(0.5)
    assert median == pytest.approx(perry(50, **factors)[0], rel=1e-6)


@pytest.mark.parametrize("slenderness", [10, 55, 140])
def test_the_scatter_between_pieces_comes_back_as_in_plain_sampling(slenderness):
    sds, correlation = np.array([0.22, 0.15, 2, 0.05, 1]), np.eye(5)
    correlation[[0, 1, 0, 2, 1, 3], [1, 0, 2, 0, 3, 1]] = 0.3, 0.3, -0.3, -0.3, 0.5, 0.5
    covariance = correlation * np.outer(sds, sds)
    random = np.random.default_rng(0)
    fc, e, wet, density, bow = 1.1 * random.multivariate_normal(np.zeros(5), covariance, 1_000_000).T
    strength, modulus = np.exp(0.9 * fc - 0.03 * wet), np.exp(0.8 * e + 1.2 * density)
    stress, share = perry(
        slenderness, strength / strength.mean(), modulus / modulus.mean(), np.exp(0.4 * bow)
    )
    scatter = np.sqrt((0.05 + 0.05 * share) ** 2 + 0.05**2 + 0.07**2)

    predictor = predictor_with(covariance)
    probabilities = [0.5, 0.05, 1e-3]
    fractiles = predictor.components_of(column_of(predictor, slenderness)).variable().ppf(probabilities)
    sampled = [stats.norm.cdf(np.log(value / stress) / scatter).mean() for value in fractiles]
    assert stats.norm.ppf(sampled) == pytest.approx(stats.norm.ppf(probabilities), abs=0.02)


@pytest.mark.parametrize("scatter", [0.06, 0.2, 0.33])
def test_a_wide_scatter_of_one_property_is_followed_into_the_far_tail(scatter):
    predictor = predictor_with(np.diag([scatter, 0, 0, 0, 0]) ** 2)
    # A column of no length carries its strength, so all is lognormal.
    of_pieces = (1.1 * 0.9 * scatter) ** 2
    median = support.EFFICIENCY * support.FC * np.exp(-of_pieces / 2)
    exact = stats.lognorm(np.sqrt(of_pieces + 0.1**2 + 0.05**2 + 0.07**2), scale=median)
    fractile = predictor.components(1e-6, area_mm2=1000).variable().ppf(stats.norm.cdf(-4))
    assert stats.norm.ppf(exact.cdf(fractile)) == pytest.approx(-4, abs=0.03)


def test_a_codes_characteristic_values_include_the_scatter_between_pieces():
    values = MaterialValues.of(predictor_with(np.diag([0.2, 0.25, 0, 0, 0]) ** 2))
    variances = np.array([(1.1 * 0.9 * 0.2) ** 2 + np.log1p(0.1**2), (1.1 * 0.8 * 0.25) ** 2])
    shares = stats.lognorm(np.sqrt(variances), scale=np.exp(-variances / 2)).ppf(0.05) * [
        support.EFFICIENCY,
        1,
    ]
    assert [values.fc_share, values.e_share] == shares.round(2).tolist()


def designed(predictor, **column):
    code = support.code_of("en1990")
    tested_size = dataclasses.replace(column_of(predictor, **column), area_mm2=support.AREA)
    return capacity(predictor, code, DesignRule.of(code, 0.7), tested_size, None)


def test_a_value_beyond_the_tests_or_left_out_is_flagged():
    inside, beyond = designed(predictor_with(), wet=20), designed(predictor_with(), wet=21, bow=1)
    assert (inside.extrapolated, inside.covariates) == (False, {"wet": 20, "density": 600, "bow": 2})
    assert "density was not given, so it is taken at its reference value, 600." in inside.notes
    assert not any("wet was not" in note for note in inside.notes)
    assert beyond.extrapolated
    assert "wet 21 (tested: 8 to 20)" in beyond.notes[0]


def test_a_type_whose_tests_give_no_value_is_credited_no_gain():
    predictor = predictor_with(tested={})
    usual, dry, wet = (designed(predictor, wet=value) for value in (12, 8, 18))
    assert (usual.extrapolated, dry.extrapolated) == (False, True)
    assert "no test of this type gives it" in dry.notes[0]
    assert wet.median_kn < dry.median_kn == pytest.approx(usual.median_kn)


def test_a_gain_may_lift_a_capacity_over_the_squash_load_at_the_reference():
    result = designed(predictor_with(tested={"wet": [-10, 20]}), slenderness=10, wet=-10)
    assert 1 < result.characteristic_kn / (support.FC * support.AREA / 1000) < np.exp(0.66)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"wett": 12}, "no covariate 'wett'. Did you mean 'wet'"),
        ({"wet": float("nan")}, "Give a finite number"),
        ({"wet": "damp"}, "Give a finite number"),
        ({"wet": None}, "Give a finite number"),
        ({"wet": 1800}, "in the unit of the tests"),
        ({"density": 0}, "above zero"),
        ({"wall_ratio": 10}, "no range of D/t"),
    ],
)
def test_a_value_that_cannot_be_used_is_refused(given, message):
    predictor = predictor_with()
    with pytest.raises(reliab.InputError, match=message):
        check_covered(predictor, column_of(predictor, **given))


def test_the_wall_can_act_on_the_modulus_by_its_share_of_the_second_moment():
    ratios = np.array([4, 10, 13])
    share = 1 - (1 - 2 / ratios) ** 4
    effect = Effect("wall_ratio", Covariate(acts_on="modulus"), 0.5, 10, (4, 13))
    assert effect.factor(ratios) == pytest.approx((share / share[1]) ** -0.5)


@pytest.mark.parametrize(
    ("covariate", "values", "reference", "slope_sd"),
    [
        ({}, [8, 16], 12, 0.05),
        ({"reference": 10}, [15, 15], 10, 0.04),
        ({"reference": 12}, [11.9, 12.1], 12, 0.17),
        ({"acts_on": "imperfection", "reference": 0}, [-2, 2], 0, 0.35),
        ({"form": "power", "reference": 2}, [1, 4], 2, 0.29),
        ({"form": "power", "reference": 200}, [199, 201], 200, 2),
        ({"slope_sd": 0.7, "reference": 3}, [1, 4], 3, 0.7),
    ],
)
def test_a_prior_that_is_left_out_fits_the_scale_of_the_tests(covariate, values, reference, slope_sd):
    spec = support.default_model(covariates={"x": covariate})
    completed = with_covariate_defaults(spec, pd.DataFrame({"x": [*values, np.nan]})).covariates["x"]
    assert (completed.reference, completed.slope_sd) == (reference, slope_sd)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"covariates": {"x": {"acts_on": "load"}}}, "'strength', 'modulus' or 'imperfection'"),
        ({"covariates": {"x": {"referenc": 1}}}, "Did you mean 'reference'"),
        ({"covariates": {"length": {}}}, "stands for length_mm"),
        ({"covariates": {"area_mm2": {}}}, "column with another name"),
        ({"covariates": {"x": {"form": "power", "reference": 0}}}, "reference above zero"),
        ({"covariates": {"wall_ratio": {"form": "exponential"}}}, "form and a scatter of its own"),
        (
            {"extends": "ylinen", "covariates": {"x": {"acts_on": "imperfection"}}},
            "no imperfection to act on",
        ),
        ({"rigs": {"lab": {"length_factor": [1.0, 0.9]}}}, "or a range"),
        ({"rigs": {"lab": {"length_factor": 70}}}, "from 0.25 to 5"),
        ({"rigs": {"lab": {"length_factor": "pinned"}}}, "should be a number"),
        ({"strength_efficiency": {"range": "real"}}, "'fraction' or 'positive'"),
        ({"strength_efficiency": {"median": 1.2}}, "between 0 and 1"),
    ],
)
def test_a_model_that_cannot_be_meant_is_refused(model, message):
    with pytest.raises(reliab.InputError, match=message):
        support.default_model(**model)


def test_an_efficiency_that_may_pass_1_has_a_prior_for_its_log():
    prior = support.default_model(
        strength_efficiency={"range": "positive", "type_sd": 0.2}
    ).strength_efficiency
    assert (prior.median, prior.material_sd, prior.type_sd) == (1, 0.25, 0.2)
