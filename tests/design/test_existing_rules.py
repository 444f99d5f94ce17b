"""Factors for rules as they stand, a committee's own formula, FORM as the method, and a fair audit."""

import dataclasses
import functools

import by_hand
import numpy as np
import pandas as pd
import pytest
import support
from support import code_of

import reliab
from reliab.columns.codes import en1995_1_1_2025
from reliab.design.codes.code_file import Objective
from reliab.design.factors.resistance_factors import timber_design
from reliab.design.reliability.integration import Demands
from reliab.resistance.column.codes import check_code
from reliab.resistance.column.predictions import ColumnPredictions
from reliab.resistance.column.rules.clause_fit import least_squares
from reliab.resistance.column.rules.existing_rules import existing_rules
from reliab.resistance.column.rules.material_values import MaterialValues
from reliab.resistance.column.sustained import curves_under, fractile_table
from reliab.resistance.design_tables import design_tables

SLENDERNESS, RATIOS, COUNT = np.array([20, 60, 100]), [0.5, 3], 400_000
VALUES = MaterialValues.of(support.known_predictor())
FCK, EK = VALUES.fck_mpa, VALUES.ek_mpa


def snow_code(name, load="snow", **changes):
    loads = dict.fromkeys(code_of(name).situations.loads, 0) | {load: 1}
    situations = {"slenderness": SLENDERNESS.tolist(), "load_ratios": RATIOS, "loads": loads}
    return code_of(name, **{"situations": situations, "target": {"beta": 2.8}} | changes)


def tables_for(name, predictor=None, objective=None, **changes):
    code, predictors = snow_code(name, **changes), {"t": predictor or support.known_predictor()}
    fractiles = fractile_table(predictors, SLENDERNESS)
    return design_tables(
        ColumnPredictions(predictors, SLENDERNESS), [code], objective or Objective(), fractiles, 1
    )


@functools.cache
def stresses(slenderness):
    return by_hand.stress(np.random.default_rng(1), slenderness, COUNT)


def sampled_betas(name, design_stress, slendernesses=SLENDERNESS):
    """By slenderness and load ratio. k_mod cancels."""
    cases = [by_hand.snow_case(name, ratio, COUNT) for ratio in RATIOS]
    return np.array(
        [
            [by_hand.beta(stresses(slenderness) * design_load / stress, load) for design_load, load in cases]
            for slenderness, stress in zip(slendernesses, design_stress, strict=True)
        ]
    )


def k_c(beta_c, strength=FCK, modulus=EK, slenderness=SLENDERNESS):
    relative = slenderness / np.pi * np.sqrt(strength / modulus)
    k = 0.5 * (1 + beta_c * (relative - 0.3) + relative**2)
    return np.where(relative <= 0.3, 1, 1 / (k + np.sqrt(k**2 - relative**2)))


OURS = {"ours": {"formula": "1 / (1 + slenderness**2 / (9 * modulus_ratio))", "gamma_m": 1.4}}


@pytest.mark.parametrize(
    ("name", "rule", "own_gamma", "stability"),
    [
        ("en1990", "en1995-1-1-glulam", 1.25, k_c(0.1)),
        ("en1990-2023", "en1995-1-1-2025-solid", 1.3, k_c(np.pi / 400 * np.sqrt(3 * EK / FCK))),
        ("en1990", "ours", 1.4, 1 / (1 + SLENDERNESS**2 / (9 * EK / FCK))),
    ],
)
def test_a_rule_with_its_new_factor_meets_the_target(name, rule, own_gamma, stability):
    row = tables_for(name, formulas=OURS)["rule_factors"].set_index("rule").loc[rule]
    for prefix, gamma in (("", row["gamma_m"]), ("own_", own_gamma)):
        betas = sampled_betas("en1990", stability * FCK / gamma)
        stated = [row[f"{prefix}beta_{part}"] for part in ("min", "mean", "max")]
        assert stated == pytest.approx([betas.min(), betas.mean(), betas.max()], abs=0.04)
    assert row["beta_mean"] == pytest.approx(2.8, abs=0.04)
    assert row["resistance_factor"] * row["gamma_m"] == pytest.approx(1)
    assert row["gamma_m"] <= row["printed_gamma_m"] < row["gamma_m"] + 0.05


def test_a_formula_is_calibrated_only_where_it_holds_and_for_whom():
    formulas = {
        "short": {"formula": "1.1 - slenderness / 100", "slenderness": [10, 70]},
        "for culms": {"formula": "0.5", "applies_to": ["culm"]},
        "for tubes": {"formula": "5 / wall_ratio"},
    }
    table = tables_for("en1990", formulas=formulas, audit=[])["rule_factors"]
    row, for_tubes = table.to_dict("records")
    assert (np.isnan(for_tubes["gamma_m"]), "needs a tube" in for_tubes["note"]) == (True, True)
    assert (row["rule"], row["slenderness_max"], row["own_gamma_m"]) == ("short", 60, 1.25)
    betas = sampled_betas("en1990", np.array([0.9, 0.5]) * FCK / row["gamma_m"], [20, 60])
    assert betas.mean() == pytest.approx(2.8, abs=0.04)


@pytest.mark.parametrize(
    ("formulas", "cause"),
    [
        ({"a": {"formula": "1 / (1 + lambda)"}}, "cannot be read"),
        ({"a": {"formula": "1 / (1 + slendernes)"}}, "Did you mean 'slenderness'"),
        ({"a": {"formula": "__import__('os')"}}, "It may hold numbers"),
        ({"a": {"formula": "1 - slenderness / 90"}}, "gives -0.111 at slenderness 100"),
        ({"a": {"formula": "3000 / slenderness"}}, "over the squash load"),
        ({"a": {"formula": "1", "slenderness": [80, 20]}}, "lowest slenderness and then"),
        ({"a": {"formula": "1", "slenderness": [300, 400]}}, "none of the study's"),
        ({"euler": {"formula": "1"}}, "name is taken"),
    ],
)
def test_a_formula_that_cannot_be_meant_is_refused(formulas, cause):
    with pytest.raises(reliab.InputError, match=cause):
        check_code(code_of("en1990", formulas=formulas))


@pytest.mark.parametrize(
    ("load", "k_d"), [("snow", [0.83, 0.83]), ("wind", [0.91, 0.91]), ("office", [0.915, 1])]
)
def test_k_d_lowers_the_design_strength(load, k_d):
    def beta(ratio, **rule):
        audit = tables_for("gb50068-2018", load=load, audit=[{"formulas": ["squash"], **rule}])["audit"]
        return audit.query(f"slenderness == 20 and load_ratio == {ratio}")["beta"].item()

    for ratio, factor in zip(RATIOS, k_d, strict=True):
        assert beta(ratio, gamma_m=1.3, k_d=True) == pytest.approx(
            beta(ratio, gamma_m=1.3 / factor), abs=1e-6
        )


def test_a_formula_that_holds_in_no_design_situation_is_listed_with_the_reason():
    code = snow_code(
        "en1990", formulas={"slender": {"formula": "0.9 / relative**2", "slenderness": [105, 150]}}
    )
    predictors, audited = {"t": support.known_predictor()}, [20, 60, 100, 120]
    tables = design_tables(
        ColumnPredictions(predictors, audited), [code], Objective(), fractile_table(predictors, audited), 1
    )
    row = tables["rule_factors"].set_index("rule").loc["slender"]
    assert np.isnan(row["gamma_m"])
    assert "none of the design situations, whose slenderness is 20 to 100" in row["note"]
    assert set(tables["audit"].query("rule == 'slender'")["slenderness"]) == {120}


CULM = support.known_of("moso bamboo culm")


def iso_tables(rule, **keys):
    code, predictors = snow_code("en1990", audit=[{"extends": f"iso22156-2021-{rule}", **keys}]), {"t": CULM}
    fractiles = fractile_table(predictors, SLENDERNESS, [code])
    return design_tables(ColumnPredictions(predictors, SLENDERNESS), [code], Objective(), fractiles, 1)


def iso_betas(on_modulus, bow=0.01, modulus_fractile=0.05, safety=2):
    """Service class 2 and transient load: C_DF 0.65 and C_DE 0.95. C_R 0.9, K 1.1 and c 0.8."""
    crushing = MaterialValues.of(CULM, full_size=False).fck_mpa * 0.9 * 0.65 / safety
    modulus = MaterialValues.of(CULM, fractile=modulus_fractile).ek_mpa * on_modulus * (1 - bow / 0.02)
    buckling = np.pi**2 * modulus / (1.1 * SLENDERNESS) ** 2
    half = (crushing + buckling) / 1.6
    allowable = half - np.sqrt(half**2 - crushing * buckling / 0.8)
    _, load = by_hand.snow_case("en1990", 3, COUNT)
    return [
        by_hand.beta(culm_stresses(at) * 4 / stress, load)
        for at, stress in zip(SLENDERNESS, allowable, strict=True)
    ]


@functools.cache
def culm_stresses(slenderness):
    return by_hand.stress(np.random.default_rng(1), slenderness, COUNT, 0.65, 0.95, by_hand.OF_CULMS)


@pytest.mark.parametrize(
    ("rule", "keys", "by_hand_as"),
    [
        ("whole", {"bow": 0}, {"on_modulus": 0.95 * 0.9 * 0.65 / 2, "bow": 0}),
        (
            "whole",
            {"bow": 0, "gamma_m": 1.5},
            {"on_modulus": 0.95 * 0.9 * 0.65 / 1.5, "bow": 0, "safety": 1.5},
        ),
        ("by-stress", {}, {"on_modulus": 0.95}),
        ("by-stress", {"bow": 0.005}, {"on_modulus": 0.95, "bow": 0.005}),
        ("by-stress", {"modulus_fractile": 0.5}, {"on_modulus": 0.95, "modulus_fractile": 0.5}),
    ],
)
def test_iso_22156_is_audited_as_an_allowable_stress_design_with_each_key(rule, keys, by_hand_as):
    audit = iso_tables(rule, **keys)["audit"].query("load_ratio == 3")
    assert audit["beta"].tolist() == pytest.approx(iso_betas(**by_hand_as), abs=0.06)


def test_a_rule_with_several_readings_has_a_range_and_no_single_verdict():
    tables = iso_tables("by-stress")
    audit, (factors,) = tables["audit"].query("load_ratio == 3"), tables["rule_factors"].to_dict("records")
    assert audit["beta_worst_reading"].tolist() == pytest.approx(iso_betas(0.95, 0, 0.5), abs=0.06)
    assert audit["beta_best_reading"].tolist() == pytest.approx(iso_betas(0.95), abs=0.06)
    slender = audit.iloc[-1]
    assert slender[["verdict", "verdict_worst_reading", "unsafe"]].tolist() == ["disputed", "unsafe", False]
    assert "100" in tables["audit_summary"]["unsafe_in_some_reading_at"].item()

    settled = iso_tables("by-stress", bow=0, modulus_fractile=0.5)
    assert settled["audit"]["beta_worst_reading"].equals(settled["audit"]["beta_best_reading"])
    assert settled["audit"]["verdict"].iloc[-1] == "unsafe"
    assert factors["gamma_m_highest_reading"] == pytest.approx(settled["rule_factors"]["gamma_m"].item())


def test_c_de_lowers_the_modulus_beside_the_factor_on_the_whole():
    def beta(**keys):
        audit = iso_tables("whole", bow=0, **keys)["audit"]
        return audit.query("load_ratio == 3")["beta"].to_numpy()

    assert beta() == pytest.approx(beta(creep_on_modulus=False, modulus_factor=0.45 * 0.95), abs=1e-6)


@pytest.mark.parametrize(
    ("edition", "beta", "k_d", "gamma"), [("2017", 3.2, True, 1.12), ("2003", 3.8, False, 1.46)]
)
def test_gb_50005_has_one_factor_from_the_load_code_of_its_time(edition, beta, k_d, gamma):
    of_its_time = Demands(code_of("gb50068-2001", timber={"beta": beta}))
    assert timber_design(of_its_time, k_d)[0] == pytest.approx(gamma, abs=0.005)
    for name in ("gb50068-2001", "gb50068-2018"):
        rules = existing_rules(Demands(code_of(name)))
        assert [rule.gamma_m for rule in rules if edition in rule.name] == pytest.approx([gamma] * 2)


def test_timber_in_buckling_has_the_working_groups_beta():
    demands = Demands(code_of("en1990"))
    assert timber_design(demands)[1] @ demands.weights == pytest.approx(3.17, abs=0.01)


def test_the_straightness_factor_of_2025():
    c24 = {"fck_mpa": 21, "ek_mpa": 7400, "fmk_mpa": 24}
    assert en1995_1_1_2025.straightness_factor(bow=1 / 400, **c24) == pytest.approx(0.223, abs=5e-4)
    assert en1995_1_1_2025.instability_factor(60, **c24, kind="solid") == pytest.approx(
        k_c(0.2234, 21, 7400, 60), rel=1e-4
    )


def test_the_clause_of_2025_has_its_stated_beta():
    (row,) = tables_for("en1990-2023")["clauses"].to_dict("records")
    assert f"eps_0 = {row['bow_per_mille']:.2f} / 1000" in row["clause"]
    beta_c = row["bow_per_mille"] / 1000 * np.pi * np.sqrt(3 * EK / FCK)
    betas = sampled_betas("en1990", k_c(beta_c) * FCK / row["gamma_m"])
    assert [row["beta_min"], row["beta_max"]] == pytest.approx([betas.min(), betas.max()], abs=0.04)


def test_by_form_it_is_forms_beta_that_meets_the_target():
    predictor = support.known_predictor(count=3, scatter=np.array([0.05, 0.1, 0.3]))
    usual, by_form = (tables_for("en1990", predictor, Objective(method=m)) for m in ("integration", "form"))
    # Least squares weighs each situation by its slope, so the plain mean is only near the target.
    assert by_form["reliability"]["beta_form"].mean() == pytest.approx(2.8, abs=0.03)
    searched = curves_under(
        snow_code("en1990"), {"t": predictor}, fractile_table({"t": predictor}, SLENDERNESS), "form"
    )[1]
    at_factor = searched.at_gamma(np.log(by_form["factors"]["gamma_m"].item())).ravel()
    assert at_factor == pytest.approx(by_form["reliability"]["beta_form"].to_numpy(), abs=0.01)
    assert usual["reliability"]["beta_form"].mean() > 2.83
    assert by_form["factors"]["beta_mean"].item() < 2.77  # the true one
    assert (by_form["rule_factors"]["gamma_m"] < usual["rule_factors"]["gamma_m"]).all()
    pd.testing.assert_frame_equal(by_form["audit"], usual["audit"])


def test_the_batch_fit_finds_each_minimum_and_keeps_to_its_bounds():
    t, truths = np.linspace(0, 2, 9), np.array([[2.0, 0.7], [0.5, 1.5], [1.0, 4.0]])
    observed = truths[:, :1] * np.exp(-truths[:, 1:] * t)
    found = least_squares(
        lambda x: x[:, :1] * np.exp(-x[:, 1:] * t) - observed, np.ones((3, 2)), np.zeros(2), np.full(2, 3)
    )
    shape = np.exp(-3 * t)
    assert found == pytest.approx(
        np.array([*truths[:2], [shape @ observed[2] / (shape @ shape), 3]]), abs=1e-5
    )


def like_glulam(count=1, efficiency=1.0, **values):
    """A product that follows Eurocode 5 exactly: its curve, and 15 % of scatter in strength and modulus."""
    model = {
        "extends": "en1995",
        "material_tests": {"e_cov": 0.15},
        "production": {"fc_cov": 0, "e_cov": 0, "area_cov": 0},
    }
    exact = {"beta_c": 0.1, "scatter": 0.149, "slender_scatter": 1.0, "group_sd": 0.0, "batch_sd": 0.0}
    predictor = support.known_predictor(model, count=count, strength_efficiency=efficiency, **exact | values)
    return dataclasses.replace(predictor, evidence=dataclasses.replace(predictor.evidence, material="glulam"))


def audit_of(predictor):
    """Held against timber that has no model error either."""
    tables = tables_for("en1990", predictor, target={"beta": 3.8}, timber={"model_cov": 0})
    return tables["audit"].query("rule == 'en1995-1-1-glulam'")


def test_a_product_that_follows_its_code_exactly_is_as_safe_as_timber():
    audit = audit_of(like_glulam())
    assert (audit["beta"] < 3.3).any()  # so the target alone would call it unsafe
    # The characteristic values are rounded, and taken from a mean where this product has its median: 1.6 %.
    assert audit["beta"].to_numpy() == pytest.approx(audit["timber_beta"], abs=0.08)
    assert set(audit["verdict"]) <= {"adequate", "as timber"}
    assert audit.filter(regex="bias|scatter|unknown").abs().max(axis=None) < 0.08


@pytest.mark.parametrize(
    ("changes", "cause", "verdict"),
    [
        ({"beta_c": 1.0}, "bias", "unsafe"),
        ({"batch_sd": 0.25}, "scatter", "unsafe"),
        (
            {"count": 41, "efficiency": np.exp(0.3 * np.sin(np.linspace(-1.5, 1.5, 41)))},
            "unknown",
            "unproven",
        ),
    ],
)
def test_each_shortfall_is_laid_at_its_own_door(changes, cause, verdict):
    audit = audit_of(like_glulam(**changes))
    parts = audit.filter(like="shortfall_")
    assert parts.sum(axis=1).to_numpy() == pytest.approx(3.8 - audit["beta"])
    row = audit.query(
        "slenderness == 20 and load_ratio == 0.5" if cause == "unknown" else "slenderness == 60"
    ).iloc[0]
    others = [row[f"shortfall_{other}"] for other in {"bias", "scatter", "unknown"} - {cause}]
    assert row[f"shortfall_{cause}"] > 0.5 > 5 * np.abs(others).max()
    assert (row["verdict"], row["unsafe"]) == (verdict, verdict == "unsafe")


@pytest.mark.slow
def test_made_up_glulam_is_not_called_unsafe_from_its_tests(tmp_path):
    random = np.random.default_rng(0)
    tests = support.synthetic_tests(dict.fromkeys(["a", "b", "c", "d"], 1), replicates=6, name="glulam")
    strength, modulus = (
        by_hand.lognormal(random, mean, cov, len(tests)) for mean, cov in ((30, 0.15), (11_500, 0.13))
    )
    load_kn = k_c(0.1, strength, modulus, tests["slenderness"].to_numpy()) * strength * support.AREA / 1000
    tests = tests.assign(material="spruce glulam", fc_mpa=30, e_mpa=11_500, load_kn=load_kn)
    run = reliab.run_study({"bundled": False, "codes": ["en1990"]}, tests=tests, out=tmp_path / "run")
    audit = run.table("audit").query("rule == 'en1995-1-1-glulam'")
    assert not audit["unsafe"].any()
    assert audit["beta"].mean() > audit["timber_beta"].mean() - 0.5
    assert (audit["beta"] < 3.3).mean() > 0.3
