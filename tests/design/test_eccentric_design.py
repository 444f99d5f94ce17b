"""Capacities at an eccentricity, from a run with no eccentric tests and from known parameters."""

import json
import math
from dataclasses import replace

import by_hand
import numpy as np
import pandas as pd
import pytest
import support

import reliab
from reliab.columns.bending import Bending
from reliab.columns.column import Column
from reliab.design.codes.design_rule import DesignRule
from reliab.errors import ConvergenceError, InputError, ReliabWarning
from reliab.report.calculator_bending import bending_tables
from reliab.resistance.column import laws
from reliab.resistance.column.batch import Batch
from reliab.resistance.column.batch_fractiles import Fractiles
from reliab.resistance.column.eccentric_factor import EccentricFactors
from reliab.resistance.column.model import median as median_module
from reliab.resistance.column.model.evidence_from_tests import _of_eccentric_tests

TYPE = "poplar-lvl"
MATERIAL = {"fc_mpa": support.FC, "e_mpa": support.E}
POST = {"section": "90x90", "length_mm": 1300, **MATERIAL}
LOADS = ("median_kn", "characteristic_kn", "design_kn")
NO_PRODUCTION = {"fc_cov": 0.0, "e_cov": 0.0, "area_cov": 0.0}


def loads(result):
    return np.array([getattr(result, name) for name in LOADS])


def test_an_eccentricity_of_zero_is_exactly_an_axial_load(small_run):
    at_zero = small_run.capacity(TYPE, **POST, eccentricity_mm=0, end_ratio=-0.5)
    assert at_zero == small_run.capacity(TYPE, **POST)
    barely = small_run.capacity(TYPE, **POST, eccentricity_mm=1e-4)
    assert loads(barely) == pytest.approx(loads(at_zero), rel=1e-3)


def test_with_no_eccentric_tests_the_result_is_an_assumption_and_has_no_clause(small_run):
    result = small_run.capacity(TYPE, **POST, eccentricity_mm=15)
    assert not small_run.capacity(TYPE, **POST).extrapolated
    assert (result.extrapolated, result.clause_design_kn) == (True, None)
    assert (result.relative_eccentricity, result.section_modulus_mm3) == pytest.approx((1, 90**3 / 6))
    notes = " ".join(result.notes)
    assert all(words in notes for words in ("an assumption", "eccentric = true", "axial load alone"))


def test_no_capacity_rises_with_the_eccentricity_or_passes_first_yield_of_the_section(small_run):
    eccentricities = np.array([0, 1, 5, 15, 45, 150])
    for end_ratio in (1, -1):
        results = [
            small_run.capacity(TYPE, **POST, eccentricity_mm=e, end_ratio=end_ratio) for e in eccentricities
        ]
        table = np.array(list(map(loads, results)))
        assert (np.diff(table, axis=0) < 0).all()
        assert (table[:, 0] < 8.1 * support.FC / (1 + eccentricities / 15) * 1.01).all()


def test_the_strong_axis_carries_more_but_never_more_than_the_weak_one_allows(small_run):
    post = POST | {"section": "90x150", "length_mm": 2300}
    axial = small_run.capacity(TYPE, **post)
    unsaid, weak, strong = (
        small_run.capacity(TYPE, **post, eccentricity_mm=5, bending_axis=axis)
        for axis in (None, "weak", "strong")
    )
    assert (loads(unsaid) == loads(weak)).all()
    assert "the weak axis, the safe side" in " ".join(set(unsaid.notes) - set(weak.notes))
    assert (loads(weak) < loads(strong)).all()
    assert (loads(strong) < loads(axial)).all()


def test_a_section_that_would_twist_is_refused_or_flagged(small_run):
    strong = {"bending_axis": "strong", **MATERIAL}
    with pytest.raises(InputError, match="lateral-torsional"):
        small_run.capacity(TYPE, section="40x300", length_mm=1500, eccentricity_mm=600, **strong)
    flanged = small_run.capacity(
        TYPE, section="i:120x150x30x30", length_mm=1500, eccentricity_mm=10, **strong
    )
    assert "can twist" in " ".join(flanged.notes)


def test_resistance_tables_and_the_command_give_the_capacity_of_one_column(small_run, call):
    one = small_run.capacity(TYPE, **POST, eccentricity_mm=20, end_ratio=-0.5)
    size = {"area_mm2": 8100, "slenderness": one.slenderness, "section_modulus_mm3": 90**3 / 6}
    with pytest.warns(ReliabWarning, match="no test of this type was eccentric"):
        batch = small_run.resistance(TYPE, **size, **MATERIAL, eccentricity_mm=[0, 20], end_ratio=-0.5)
    assert batch.ppf(0.05) == pytest.approx(
        [small_run.capacity(TYPE, **POST).characteristic_kn, one.characteristic_kn]
    )

    row = {"section": "90x90", "length_mm": 1300, "eccentricity_top_mm": [-10], "eccentricity_bottom_mm": 20}
    table = small_run.capacity_table(pd.DataFrame(row | MATERIAL), column_type=TYPE)
    assert table[list(LOADS)].to_numpy()[0] == pytest.approx(loads(one))

    flags = f"--type {TYPE} --section 90x90 --length 1300 --fc {support.FC} --e {support.E}"
    code, out, _ = call(
        "capacity", small_run.folder, *flags.split(), "--eccentricity", 20, "--end-ratio", -0.5, "--json"
    )
    assert (code, json.loads(out)["design_kn"]) == (0, pytest.approx(one.design_kn))


def test_a_load_table_needs_a_clause_with_a_check_for_bending(small_run):
    with pytest.raises(InputError, match="axial load alone"):
        small_run.load_table(TYPE, sections="90x90", lengths_mm=1300, eccentricity_mm=10)


def test_a_stored_run_of_an_earlier_version_takes_an_eccentricity():
    folder = min((support.ROOT / "tests/study/stored").glob("*/manifest.json")).parent
    run = reliab.open_run(folder)
    name, known = next(iter(run.evidence.items()))
    post = {"section": "100x100", "length_mm": 900, "fc_mpa": known.fc_mpa, "e_mpa": known.e_mpa}
    eccentric = run.capacity(name, **post, eccentricity_mm=100 / 6)
    assert 0.4 < eccentric.median_kn / run.capacity(name, **post).median_kn < 0.6


def test_an_empirical_curve_refuses_an_eccentricity():
    with pytest.raises(InputError, match=r"eccentric is true, but .* empirical"):
        support.default_model(extends="nie2021", eccentric=True)
    predictor = support.known_predictor({"empirical": True})
    with pytest.raises(InputError, match="empirical"):
        predictor.components_of(predictor.tested_column(50, bending=Bending(1.0)))


def test_an_untested_type_has_the_stated_prior_whatever_other_types_showed():
    predictor = support.known_predictor({"eccentric": True}, count=4000)
    values = {**predictor.draws.values, "bending_factor": np.full((4000, 1), 0.5)}
    labels = {**predictor.draws.labels, "bending_factor": ["another"]}
    logs = np.log(
        replace(predictor, draws=replace(predictor.draws, values=values, labels=labels)).bending_factor()
    )
    assert (logs.mean(), logs.std()) == pytest.approx((0, 0.2), abs=0.002)


def test_a_beam_has_the_scatter_of_its_bending_strength_and_of_its_section_modulus():
    model = {"production": NO_PRODUCTION | {"area_cov": 0.1}}
    predictor = support.known_predictor(model, count=4000)
    column = predictor.tested_column(1e-3, bending=Bending(1e5))
    mean, std = predictor.components_of(column).by_draw()
    # Replicates, group, batch, the priors of kappa and of the scatter in bending, and W as A^1.5.
    expected = 0.1**2 + 0.05**2 + 0.07**2 + 0.2**2 + 0.1**2 + 1.5**2 * math.log1p(0.1**2)
    assert mean.var() + np.mean(std**2) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("production", [{}, NO_PRODUCTION])
def test_heavy_tails_lower_the_far_fractile_under_eccentric_load_and_keep_the_median(production):
    models = ({"production": production, "priors": {"tail_dof": dof}} for dof in (None, 4))
    normal, heavy = (
        own.components_of(own.tested_column([30, 90], bending=Bending(1.0))).variable().ppf([[0.5], [1e-6]])
        for own in (support.known_predictor(model, count=200) for model in models)
    )
    assert heavy[0] == pytest.approx(normal[0], rel=0.005)
    assert (heavy[1] < 0.95 * normal[1]).all()


def test_an_eccentric_column_has_by_plain_sampling_the_beta_of_an_axial_one():
    predictor, random, count = support.known_predictor(count=2000), np.random.default_rng(1), 1_000_000
    only_snow = {"loads": dict.fromkeys(support.code_of("en1990").situations.loads, 0) | {"snow": 1}}
    code = support.code_of("en1990", situations={"load_ratios": [1.0], **only_snow})
    rule = DesignRule.for_type(code, predictor, 0.8)
    axial, eccentric = (predictor.tested_column(40, bending=bending) for bending in (None, Bending(3.0)))
    batch = Batch.of([(predictor, eccentric)])
    ((lowered, notes),) = EccentricFactors().rules_for(batch, code, [rule], Fractiles())
    design_load, loads = by_hand.snow_case("en1990", 1.0, count)

    def beta(column, factor):
        parts = predictor.components_of(column)
        at = random.integers(2000, size=count), random.choice(len(parts.weights), count, p=parts.weights)
        resistance = random.lognormal(parts.mean[at], parts.std[at])
        return by_hand.beta(resistance * design_load / (factor * np.quantile(resistance, 0.05)), loads)

    assert notes
    assert beta(eccentric, lowered.resistance_factor) == pytest.approx(beta(axial, 0.8), abs=0.02)
    assert beta(eccentric, 0.8) < beta(axial, 0.8) - 0.05


def test_a_run_stops_if_the_capacity_rises_with_the_eccentricity(monkeypatch):
    predictor = support.known_predictor({"eccentric": True}, count=100)
    laws.check_capacity_laws(predictor)
    real = median_module.eccentric_shares

    def wrong(weak, in_plane, bending, *others):
        m = bending.relative_eccentricity
        return real(weak, in_plane, bending._replace(relative_eccentricity=np.where(m > 3, 1.0, m)), *others)

    monkeypatch.setattr(median_module, "eccentric_shares", wrong)
    with pytest.raises(ConvergenceError, match="a smaller eccentricity"):
        laws.check_capacity_laws(predictor)


def test_a_capacity_above_the_sections_is_refused():
    predictor = support.known_predictor(count=100)
    column = predictor.tested_column(20, bending=Bending(2.0))
    first_yield_kn = support.EFFICIENCY * support.FC * support.AREA / 1000 / 3
    laws.check_bounds(predictor, column, 0.95 * first_yield_kn)
    with pytest.raises(ConvergenceError, match="that of its section"):
        laws.check_bounds(predictor, column, 1.1 * first_yield_kn)


@pytest.mark.parametrize(
    ("axial_columns", "m", "end_ratio", "words"),
    [
        (12, 0.0, 1, ""),
        (12, 0.2, 1, ""),
        (12, 2.4, 0, ""),
        (12, 2.6, 1, "tested: 0 to 2"),
        (12, 1.0, -0.5, "end ratio -0.5"),
        (0, 0.0, 1, "tested: 1 to 2"),
    ],
)
def test_a_load_beyond_the_tested_ones_is_extrapolated(axial_columns, m, end_ratio, words):
    predictor = support.known_predictor()
    tested = {"tested_eccentricity": [1.0, 2.0], "tested_end_ratio": [0.0, 1.0]}
    known = replace(predictor.evidence, columns=8 + axial_columns, eccentric_columns=8, **tested)
    phrases = known.beyond_bending(predictor.spec.evidence, m, end_ratio)
    assert [words in phrase for phrase in phrases] == [True] * bool(words)


def test_a_wall_that_is_corrected_carries_what_a_tube_with_that_wall_does():
    def median_kn(section, **factor):
        column = Column.of(section=section, length_mm=1500, eccentricity_mm=40, **MATERIAL)
        parameters = median_module.Parameters(0.9, {"imperfection": 0.2}, bending_factor=0.7, **factor)
        return median_module.median(support.default_model().stability_curve(), column, parameters).load_kn

    assert median_kn("tube:100x15", wall_ratio_factor=1.5) == pytest.approx(median_kn("tube:100x10"))


def test_the_calculators_factor_and_the_commands_agree_under_sustained_load():
    # One moves its knots by the duration factors, and the other weakens the column.
    predictor, code = support.known_of("moso-culm", count=200), support.code_of("en1990")
    rule = DesignRule.for_type(code, predictor, 0.8)
    assert rule.k_mod < 0.7 * rule.k_e
    table = bending_tables(predictor, [code], {code.name: rule})
    (slendernesses, eccentricities, _), values = table["factors"][0].values()
    bending = Bending(math.exp(eccentricities[2]) - table["offset"])
    columns = [predictor.tested_column(math.exp(log), bending=bending) for log in slendernesses]
    shares = [EccentricFactors().shares(predictor, code, rule, [column])[0] for column in columns]
    assert np.ptp(shares) > 0.02
    assert np.array(values)[0, :, 2, -1] == pytest.approx(np.log(shares), abs=6e-4)


@pytest.mark.parametrize(
    ("m", "stopped", "is_enough"), [(0.3, 0, True), (0.25, 0, False), (0.3, 1, False)], ids=str
)
def test_only_six_failures_well_off_the_axis_support_an_interaction(m, stopped, is_enough):
    tests = pd.DataFrame({"censored": np.arange(6) < stopped})
    tests = tests.assign(
        relative_eccentricity=m, end_ratio=1.0, replicates=1, area_mm2=1, section_modulus_mm3=1
    )
    found = _of_eccentric_tests(tests, support.default_model(), is_indicative=False)
    assert found["supports_interaction"] == is_enough


def test_the_printed_factor_falls_with_the_calibrated_one_and_not_in_steps(small_run):
    axial, eccentric = (small_run.capacity(TYPE, **POST, eccentricity_mm=e) for e in (0, 90))
    assert eccentric.resistance_factor < 0.99 * axial.resistance_factor
    shares = [result.printed_design_kn / result.design_kn for result in (axial, eccentric)]
    assert shares[0] == pytest.approx(shares[1])


@pytest.mark.parametrize(("times", "is_flagged"), [(1, False), (2, True)])
def test_a_stated_section_modulus_far_above_the_tested_sections_is_flagged(small_run, times, is_flagged):
    size = {"area_mm2": 8100, "slenderness": 50, "section_modulus_mm3": times * 90**3 / 6}
    notes = small_run.capacity(TYPE, **size, **MATERIAL, eccentricity_mm=20).notes
    assert ("section modulus: for its area" in " ".join(notes)) == is_flagged
