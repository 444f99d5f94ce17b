"""Every design table for a posterior that is known, against plain sampling and closed forms."""

import dataclasses
import functools
import inspect
import re

import by_hand
import numpy as np
import pandas as pd
import pytest
import support
from scipy import stats
from support import capacity, code_of

import reliab
from reliab.design.codes.code_file import Objective
from reliab.design.codes.design_rule import DesignRule
from reliab.design.reliability.resistances import Tabulated, U
from reliab.resistance.column.predictions import ColumnPredictions
from reliab.resistance.column.rules.clause_forms import FORMS
from reliab.resistance.column.rules.material_values import MaterialValues
from reliab.resistance.column.rules.rule_audit import audit_summary
from reliab.resistance.column.sustained import fractile_table
from reliab.resistance.column.tested_capacities import capacity_rows, with_design_values
from reliab.resistance.design_tables import design_tables

CODES = ("en1990", "gb50068-2018", "asce7-16")
SLENDERNESS, RATIOS, COUNT = [10, 40, 70, 120], [1, 3], 400_000
TARGET = 2.8  # low enough for plain sampling to reach


def snow_only(name, **changes):
    loads = dict.fromkeys(code_of(name).situations.loads, 0) | {"snow": 1}
    situations = {"slenderness": SLENDERNESS, "load_ratios": RATIOS, "loads": loads}
    return code_of(name, **{"situations": situations, "target": {"beta": TARGET}} | changes)


def tables_for(code, predictors=None, **objective):
    predictors = predictors or {"t": support.known_predictor()}
    return design_tables(
        ColumnPredictions(predictors, SLENDERNESS),
        [code],
        Objective(**objective),
        fractile_table(predictors, SLENDERNESS),
        1,
    )


@functools.cache
def tables(name):
    return tables_for(snow_only(name))


@functools.cache
def stresses(slenderness):
    return by_hand.stress(np.random.default_rng(slenderness), slenderness, COUNT)


def snow(name, ratio):
    return by_hand.snow_case(name, ratio, COUNT)


def sampled_betas(name, design_stress):
    """By slenderness and load ratio, for columns that just meet the check. k_mod cancels."""
    return np.array(
        [
            [by_hand.beta(stresses(s) * snow(name, r)[0] / stress, snow(name, r)[1]) for r in RATIOS]
            for s, stress in zip(SLENDERNESS, design_stress, strict=True)
        ]
    )


def spread(betas):
    return pytest.approx([betas.min(), betas.mean(), betas.max()], abs=0.03)


def characteristic_stresses():
    return np.array([np.quantile(stresses(s), 0.05) for s in SLENDERNESS])


@pytest.mark.parametrize("name", CODES)
def test_each_factor_gives_the_beta_that_it_states(name):
    (row,), fractiles = tables(name)["factors"].to_dict("records"), characteristic_stresses()
    betas = sampled_betas(name, row["resistance_factor"] * fractiles)
    assert row["resistance_factor"] * row["gamma_m"] == pytest.approx(1)
    assert [row[f"beta_{part}"] for part in ("min", "mean", "max")] == spread(betas)
    assert (betas.mean(), row["target_beta"]) == pytest.approx((TARGET, TARGET), abs=0.03)
    reliability = tables(name)["reliability"]
    for method, tolerance in (("integration", 0.03), ("sampling", 0.04), ("form", 0.12)):
        assert reliability[f"beta_{method}"].tolist() == pytest.approx(betas.ravel(), abs=tolerance)
    assert reliability["weight"].tolist() == pytest.approx([1 / 8] * 8)
    assert reliability["resistance_factor"].tolist() == pytest.approx([row["resistance_factor"]] * 8)
    assert (reliability[["alpha_resistance", "alpha_duration"]] < 0).all().all()
    assert (reliability[["alpha_permanent", "alpha_variable"]] > 0).all().all()

    printed = sampled_betas(name, row["printed_resistance_factor"] * fractiles)
    assert [row[f"printed_beta_{part}"] for part in ("min", "mean", "max")] == spread(printed)
    assert 0 <= row["resistance_factor"] - row["printed_resistance_factor"] < 0.05
    assert sampled_betas(name, row["resistance_factor_every_situation"] * fractiles).min() == pytest.approx(
        TARGET, abs=0.03
    )
    as_timber = sampled_betas(name, row["resistance_factor_as_timber"] * fractiles)
    assert as_timber.mean() == pytest.approx(row["timber_beta"], abs=0.04)
    # With nothing unknown, the credible interval closes on the factor.
    bounds = [row["resistance_factor_lower_95"], row["resistance_factor_upper_95"]]
    assert bounds == pytest.approx([row["resistance_factor"]] * 2, rel=0.004)
    assert (row["tested_slenderness_min"], row["tested_slenderness_max"]) == (20, 100)


def test_a_lower_k_mod_in_the_combinations_lowers_the_capacity_at_the_stated_beta():
    lowered = [
        c.model_dump(exclude_none=True) | {"k_mod": 0.7 * c.k_mod} for c in code_of("asce7-16").combinations
    ]
    code, predictor = snow_only("asce7-16", combinations=lowered), support.known_predictor()
    result = tables_for(code)
    (row,) = result["factors"].to_dict("records")
    rule = DesignRule.of(code, row["resistance_factor"])
    design_kn = capacity(predictor, code, rule, predictor.tested_column(40, area_mm2=1000), None).design_kn
    plain = tables("asce7-16")["factors"]["resistance_factor"].item() * 0.8 * characteristic_stresses()[1]
    assert (design_kn, row["k_mod"]) == pytest.approx((0.7 * plain, 0.56), rel=0.003)
    design_load, load = snow("asce7-16", 3)
    (stated,) = result["reliability"].query("slenderness == 40 and load_ratio == 3")["beta_sampling"]
    assert by_hand.beta(0.56 * stresses(40), load * design_kn / design_load) == pytest.approx(
        stated, abs=0.04
    )


def fractile_share(*covs):
    variance = np.log1p(np.square(covs)).sum()
    return stats.lognorm(np.sqrt(variance), scale=np.exp(-variance / 2)).ppf(0.05)


FCK = round(round(support.EFFICIENCY * fractile_share(0.1, 0.095), 2) * support.FC, 1)
EK = round(round(fractile_share(0.1, 0.085), 2) * support.E)


def test_characteristic_strength_and_modulus_are_5_percent_fractiles():
    values = MaterialValues.of(support.known_predictor())
    assert (values.fc_share, values.e_share, values.fck_mpa, values.ek_mpa) == (0.73, 0.8, FCK, EK)
    model = {
        "material_tests": {"fc_cov": 0.3, "e_cov": 0.2},
        "production": {"materials": {"poplar": {"fc_cov": 0.15}}},
    }
    predictor = support.known_predictor(model, wall_slope=0.5)
    small, full = MaterialValues.of(predictor, full_size=False), MaterialValues.of(predictor)
    at_mean_wall = support.EFFICIENCY * ((12 / 13**2) / (9 / 10**2)) ** 0.5
    assert (small.fc_share, small.e_share, full.fc_share) == pytest.approx(
        (fractile_share(0.3, 0.15), fractile_share(0.2, 0.085), at_mean_wall * fractile_share(0.1, 0.15)),
        abs=0.005,
    )


def evaluated(clause, expression, **values):
    """A formula as the clause prints it, where a space between two terms multiplies them."""
    assert expression in clause
    text = re.sub(r"(?<=[\w)]) (?=[\w(])", " * ", expression.replace("^", "**").replace("lambda", "lam"))
    figures = {
        name: float(value) for name, value in re.findall(r"(\w+) = (\d+\.?\d*)(?=[,;]|\. | MPa| and)", clause)
    }
    return eval(text, {"sqrt": np.sqrt, "pi": np.pi, "k_mod": 1, "A": 1, "K_Q3": 1, **figures, **values})


def stress_by_clause(name, clause, lam):
    ask = functools.partial(evaluated, clause, lam=lam)
    if name == "en1990":
        relative = ask("(lambda / pi) sqrt(f_c0k / E_005)")
        k = ask("0.5 (1 + beta_c (lambda_rel - 0.3) + lambda_rel^2)", lam_rel=relative)
        assert "or 1 if lambda_rel <= 0.3" in clause
        k_c = np.where(relative <= 0.3, 1, ask("1 / (k + sqrt(k^2 - lambda_rel^2))", k=k, lam_rel=relative))
        return ask("k_c A k_mod f_c0k / gamma_M", k_c=k_c)
    if name == "gb50068-2018":
        r = ask("E_k / f_ck")
        branches = ask("a_c pi^2 r / lambda^2", r=r), ask("1 / (1 + lambda^2 / (b_c pi^2 r))", r=r)
        return ask("k_c A K_Q3 f_ck / gamma_R", k_c=np.where(ask("lambda > c_c sqrt(r)", r=r), *branches))
    crushing = ask("2.40 phi_c k_mod F_c")
    a = ask("0.822 (1.76 phi_s k_mod E_min) / (l_e / d)^2", l_e=ask("lambda / sqrt(12)"), d=1) / crushing
    return ask("h - sqrt(h^2 - a / c)", a=a, h=ask("(1 + a) / (2 c)", a=a)) * crushing


@pytest.mark.parametrize("name", CODES)
def test_a_column_sized_from_the_text_of_a_clause_has_its_beta(name):
    (row,) = tables(name)["clauses"].to_dict("records")
    betas = sampled_betas(name, stress_by_clause(name, row["clause"], np.array(SLENDERNESS, float)))
    assert [row[f"beta_{part}"] for part in ("min", "mean", "max")] == spread(betas)
    assert row["beta_range_over_slenderness"] == pytest.approx(np.ptp(betas.mean(axis=1)), abs=0.04)
    assert TARGET - 0.02 < betas.mean() < TARGET + 0.2
    assert np.ptp(betas.mean(axis=1)) < 0.35
    assert (
        "Calibrated for lambda from 10 to 120, and extrapolated beyond the tests (tested: 20 to 100)."
        in row["clause"]
    )
    assert (row["slenderness_min"], row["slenderness_max"]) == (10, 120)
    assert all(f"{share} " in row["clause"].partition("For another")[2] for share in (0.73, 0.8))
    material = (FCK, EK) if name != "asce7-16" else (round(FCK / 1.9, 1), round(EK * 1.03 / 1.66))
    assert tuple(map(float, re.findall(r"= ([\d.]+) MPa", row["clause"]))) == material


@pytest.mark.parametrize("name", CODES)
def test_the_text_of_a_clause_is_the_formula_that_was_calibrated_at_every_slenderness(name):
    (row,), slenderness = tables(name)["clauses"].to_dict("records"), np.arange(5.0, 200)
    stress = FORMS[row["form"]].stress
    figures = {key: row[key] for key in list(inspect.signature(stress).parameters)[1:]}
    assert stress_by_clause(name, row["clause"], slenderness) == pytest.approx(stress(slenderness, **figures))


def test_a_clause_keeps_to_a_floor():
    (row,) = tables_for(snow_only("en1990"), objective="floor")["clauses"].to_dict("records")
    betas = sampled_betas("en1990", stress_by_clause("en1990", row["clause"], np.array(SLENDERNESS, float)))
    assert TARGET - 0.03 < betas.min() < TARGET + 0.15  # rounding gamma_M up by 0.05 adds up to 0.12


def test_the_tables_stop_if_a_higher_target_allows_more(monkeypatch):
    monkeypatch.setattr("reliab.design.factors.factor_tables._HIGHER_TARGET", -0.1)
    with pytest.raises(reliab.ConvergenceError, match="a higher target would allow more"):
        tables_for(snow_only("en1990"))


def eurocode_5(beta_c, gamma):
    relative = np.array(SLENDERNESS) / np.pi * np.sqrt(FCK / EK)
    k = 0.5 * (1 + beta_c * (relative - 0.3) + relative**2)
    return np.where(relative <= 0.3, 1, 1 / (k + np.sqrt(k**2 - relative**2))) * FCK / gamma


def nds_glulam():
    # The time effect of 0.8 acts on the strength alone, and is taken out again for `sampled_betas`.
    crushing = 2.40 * 0.90 * 0.8 * FCK / 1.9
    a = 0.822 * 1.76 * 0.85 * 1.03 / 1.66 * EK / (np.array(SLENDERNESS) ** 2 / 12) / crushing
    return ((1 + a) / 1.8 - np.sqrt(((1 + a) / 1.8) ** 2 - a / 0.9)) * crushing / 0.8


@pytest.mark.parametrize(
    ("name", "rule", "design_stress"),
    [
        ("en1990", "en1995-1-1-glulam", eurocode_5(0.1, 1.25)),
        ("en1990", "en1995-1-1-solid", eurocode_5(0.2, 1.3)),
        ("asce7-16", "nds-2018-glulam", nds_glulam()),
    ],
)
def test_the_audit_gives_the_beta_of_a_column_sized_by_the_rule(name, rule, design_stress):
    rows = tables(name)["audit"].query("rule == @rule").sort_values(["slenderness", "load_ratio"])
    betas = sampled_betas(name, design_stress).ravel()
    for column in ("beta", "beta_min"):
        assert rows[column].tolist() == pytest.approx(betas, abs=0.04)
    # Nothing is unknown of this posterior.
    assert rows["shortfall_unknown"].abs().max() < 0.03
    assert rows["unsafe"].tolist() == (rows["beta"] < np.minimum(TARGET, rows["timber_beta"]) - 0.5).tolist()
    summary = tables(name)["audit_summary"].set_index("rule").loc[rule]
    assert [summary["beta_lowest"], summary["beta_highest"]] == pytest.approx(
        [betas.min(), betas.max()], abs=0.04
    )


@pytest.mark.parametrize(
    ("name", "covs", "gamma"), [("en1990", [0.15, 0.112], 1.25), ("gb50068-2018", [0.2, 0.058], None)]
)
def test_todays_timber_design(name, covs, gamma):
    random = np.random.default_rng(0)
    parts = [by_hand.lognormal(random, 1, cov, COUNT) for cov in covs]
    strength = np.sort(np.prod(parts, axis=0)) / fractile_share(covs[0])

    def mean_beta(gamma):
        return np.mean([by_hand.beta(strength * gamma * snow(name, r)[0], snow(name, r)[1]) for r in RATIOS])

    if gamma:
        stated = tables(name)["factors"]["timber_beta"].item()
        assert stated == pytest.approx(mean_beta(gamma), abs=0.03)
        return
    # A factor for timber that is to give 3.2 is found, so the audit of a rule with no buckling shows it.
    gammas = np.linspace(1.2, 1.9, 4)
    gamma = np.interp(3.2, list(map(mean_beta, gammas)), gammas)
    for load_factor in (1.0, 1.1):
        code = snow_only(
            name,
            audit=[{"formulas": ["squash"]}],
            target={"beta": TARGET, "load_factor": load_factor},
            timber={"beta": 3.2},
        )
        audit = tables_for(code)["audit"].query("slenderness == 10")
        assert audit["beta"].tolist() == pytest.approx(
            sampled_betas(name, [FCK / gamma / load_factor] * 4)[0], abs=0.05
        )
    stated = tables_for(snow_only(name, timber={"beta": 3.2}))["factors"]["timber_beta"].item()
    assert stated == pytest.approx(3.2, abs=1e-3)


def test_the_audit_gives_the_worst_load_and_keeps_to_a_rules_range():
    def audit(imposed, snow):
        loads = {"imposed": imposed, "snow": snow, "imposed+snow": 0}
        code = snow_only("asce7-16", situations={"slenderness": [120], "load_ratios": [3], "loads": loads})
        predictors, grid = {"t": support.known_predictor()}, [120, 200]
        result = design_tables(
            ColumnPredictions(predictors, grid), [code], Objective(), fractile_table(predictors, grid), 1
        )
        (row,) = result["audit"].query("rule == 'nds-2018-glulam'").to_dict("records")  # l/d is at most 50
        return row

    imposed, snow, both = audit(1, 0)["beta"], audit(0, 1)["beta"], audit(3, 1)
    assert (both["beta"], both["beta_min"]) == pytest.approx(((3 * imposed + snow) / 4, min(imposed, snow)))


def test_the_unsafe_ranges_in_words():
    audit = pd.DataFrame({"slenderness": [10, 20, 30, 40] * 2, "load_ratio": [1] * 4 + [2] * 4, "beta": 3.0})
    audit = audit.assign(column_type="t", code="c", rule="r", target_beta=3.8, timber_beta=3.5)
    audit = audit.assign(shortfall_bias=0.1, shortfall_scatter=0.3, shortfall_unknown=0.1)
    for unsafe, words in (
        ([1, 0, 1, 1] * 2, "slenderness 10 and 30 to 40 at every load ratio"),
        ([0, 0, 0, 0, 0, 1, 1, 0], "slenderness 20 to 30 at load ratio 2"),
    ):
        verdicts = dict.fromkeys(["verdict", "verdict_worst_reading"], np.where(unsafe, "unsafe", "adequate"))
        judged = audit.assign(**verdicts, beta_worst_reading=3.0, beta_best_reading=3.0)
        judged = judged.assign(beta_min=2.5, beta_min_worst_reading=2.5)
        (row,) = audit_summary(judged).to_dict("records")
        assert (row["unsafe_at"], row["slenderness"], row["target_beta"]) == (words, "10 to 40", 3.8)
        assert (row["unproven_at"], row["main_cause"]) == ("", "scatter")


def test_design_point_factors_bring_the_limit_state_to_zero_at_the_target():
    code = code_of("en1990", situations={"slenderness": SLENDERNESS, "loads": {"imposed": 0, "wind": 0}})
    table = tables_for(code)["partial_factors"].set_index(["load", "leading"])
    assert (set(table["slenderness"]), set(table["load_ratio"])) == ({70}, {1})
    resistance = support.known_predictor().components(70).variable()
    variables = {
        "R": resistance,
        "duration": reliab.Lognormal(mean=1, cov=0.1),
        "effect": reliab.Lognormal(mean=1, cov=0.1),
        "G": reliab.Normal(mean=1 / 0.96, cov=0.08246),
        "Q": reliab.Gumbel(mean=1 / 0.8207775, cov=0.2),
        "model": reliab.Lognormal(mean=0.81, cov=0.26),
        "z": 0.05,
    }
    problem = reliab.Problem(
        lambda z, R, duration, effect, G, Q, model: z * R * duration - effect * (G + model * Q),
        variables=variables,
    )
    x = reliab.inverse_form(problem, "z", beta=3.8).design_point
    expected = [
        resistance.ppf(0.05) / x["R"] / x["duration"],
        x["effect"] * x["G"],
        x["effect"] * x["model"] * x["Q"],
    ]
    names = ["gamma_resistance", "gamma_permanent", "gamma_leading"]
    assert table.loc[("snow", "snow"), names].tolist() == pytest.approx(expected, rel=2e-3)
    first, second = (table.loc["imposed+snow", leading] for leading in ("imposed", "snow"))
    assert first["psi_accompanying"] == pytest.approx(first["gamma_accompanying"] / second["gamma_leading"])
    # Imposed load takes its maximum over the whole period, or over a tenth of it.
    assert 0.5 < second["gamma_accompanying"] < first["gamma_leading"]


@pytest.mark.parametrize(("grouping", "distinct"), [("type", 3), ("material", 2), ("all", 1)])
def test_types_share_a_factor_as_asked_and_keep_their_own_targets(grouping, distinct):
    predictors = {
        name: support.known_predictor(scatter=s) for name, s in (("a", 0.05), ("b", 0.3), ("c", 0.2))
    }
    evidence = dataclasses.replace(predictors["b"].evidence, material="oak", failure_modes=["debonding"])
    predictors["b"] = dataclasses.replace(predictors["b"], evidence=evidence)
    code = snow_only("asce7-16", target={"beta": 2.5, "brittle_beta": 3.0}, audit=[]).model_copy(
        update={"clause": None}
    )
    factors = tables_for(code, predictors, grouping=grouping)["factors"]
    assert factors["target_beta"].tolist() == [2.5, 3.0, 2.5]
    assert factors["gamma_m"].nunique() == factors["resistance_factor_as_timber"].nunique() == distinct
    assert (factors["gamma_m"][0] == factors["gamma_m"][2]) == (grouping != "type")
    assert (factors["beta_mean"] - factors["target_beta"]).mean() == pytest.approx(0, abs=0.06)
    for bound in ("resistance_factor_lower_95", "resistance_factor_upper_95"):
        assert factors[bound].tolist() == pytest.approx(factors["resistance_factor"].tolist(), rel=0.01)


def test_the_table_of_capacities():
    codes, predictor = [code_of("asce7-16"), code_of("gb50068-2018")], support.known_predictor()
    rules = {"t": [DesignRule.of(code, factor) for code, factor in zip(codes, (0.83, 0.7), strict=True)]}
    table = with_design_values(pd.DataFrame(capacity_rows(predictor, [40, 120])), rules, {"t": predictor})
    samples = np.array([stresses(40), stresses(120)]) * support.AREA / 1000
    fractile = np.quantile(samples, 0.05, axis=1)
    expected = {
        "median_kn": np.median(samples, axis=1),
        "characteristic_kn": fractile,
        "characteristic_75_kn": fractile,
        "design_kn": 0.83 * 0.8 * fractile,
        "design_kn_gb50068-2018": 0.7 * 0.72 * fractile,
        "printed_design_kn": 0.8 * 0.8 * fractile,
        "printed_design_kn_gb50068-2018": 0.72 / 1.45 * fractile,
        "median_as_tested_kn": [np.median(stresses(s)) * support.AREA / 1000 for s in (32, 96)],
        "squash_kn": [340.2, 340.2],
        "euler_kn": np.pi**2 * 12_500 * 8.1 / np.array([40, 120]) ** 2,
    }
    for name, values in expected.items():
        assert table[name].tolist() == pytest.approx(values, rel=0.003), name
    assert table[["code", "extrapolated"]].to_numpy().tolist() == [["asce7-16", False], ["asce7-16", True]]
    assert list(with_design_values(table, {"t": rules["t"][1:]}, {"t": predictor}).filter(like="asce")) == []


def test_a_table_of_fractiles_is_a_variable():
    variable, u = Tabulated(np.array([0.2 * U + 0.004 * U**2, 1 + 0.1 * U])), np.array([[-3.3], [0.07], [12]])
    inside = np.minimum(u[:, 0], 10)
    expected = np.exp([0.2 * inside + 0.004 * inside**2 + 0.28 * (u[:, 0] - inside), 1 + 0.1 * u[:, 0]]).T
    assert variable.from_u(u) == pytest.approx(expected, rel=3e-3)
    assert variable.from_u(u[:2]) == pytest.approx(expected[:2], rel=1e-9)
    assert variable.to_u(expected[:2]) == pytest.approx(np.tile(u[:2], 2), abs=1e-3)
