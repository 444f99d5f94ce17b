"""Clauses and existing rules under eccentric load, held against sums by hand and plain sampling."""

import dataclasses
import functools
import re

import by_hand
import numpy as np
import pandas as pd
import pytest
import support
from scipy.optimize import brentq

import reliab
from reliab.columns.bending import Bending
from reliab.design.codes.code_file import Objective
from reliab.design.codes.design_rule import Sustained
from reliab.resistance.column.predictions import ColumnPredictions
from reliab.resistance.column.printed_clause import clause_kn, has_interaction
from reliab.resistance.column.rules.clause_forms import FORMS, ClauseForm
from reliab.resistance.column.rules.clause_interaction import interaction_equations
from reliab.resistance.column.rules.material_values import MaterialValues
from reliab.resistance.column.sustained import fractile_table
from reliab.resistance.design_tables import design_tables
from reliab.study.study_file import load_study
from tests.design.test_clauses_and_audit import printed
from tests.design.test_family_clauses import BY_HAND, PERMANENT_ALONE, RATIOS, SLENDERNESS, under_snow

COUNT = 1_000_000
NORMALS = np.sort(np.random.default_rng(1).standard_normal(COUNT))
TESTED = {
    "eccentric_columns": 12,
    "tested_eccentricity": [0.5, 2.0],
    "tested_end_ratio": [0.0, 1.0],
    "supports_interaction": True,
}
CLAUSES = [
    {"form": "en1995-1-1", "beta_c": 0.3, "fck_mpa": 40, "ek_mpa": 8000},
    {"form": "en1995-1-1-2025", "bow_per_mille": 3, "fck_mpa": 40, "ek_mpa": 8000},
    {
        "form": "gb50005",
        "a_c": 0.9,
        "b_c": 2,
        "c_c": np.pi * (1.8 / 1.1) ** 0.5,
        "fck_mpa": 40,
        "ek_mpa": 8000,
    },
    {"form": "nds", "c": 0.8, "phi_s": 0.6, "fc_reference_mpa": 20, "e_min_mpa": 5000},
]
EUROCODE = {"formulas": ["en1995-1-1-glulam"]}
WITH_CREEP = Sustained(0.8, 0.6)


def predictor(name="t", kappa=0.7, eccentric=True, material="engineered-bamboo", **changes):
    """Its family creeps, so k_mod and k_E differ. With no `kappa` it has no eccentric tests."""
    values = {"bending_factor": kappa, "bending_scatter": 0.08} if kappa and eccentric else {}
    known = support.known_of(material, name, count=48, **values)
    arrays = {key: own[:, 0] if key == "bending_scatter" else own for key, own in known.draws.values.items()}
    family = {"family_and_reason": [material, "declared"]}
    return dataclasses.replace(
        known,
        spec=known.spec.model_copy(update={"eccentric": eccentric}),
        draws=dataclasses.replace(known.draws, values=arrays),
        evidence=dataclasses.replace(known.evidence, **family | (TESTED if values else {}) | changes),
    )


def tables_of(*predictors, code="en1990", objective=None, **changes):
    by_name = {own.evidence.column_type: own for own in predictors}
    codes = load_study(codes=[under_snow(code, **changes)]).codes
    # As close together as a run's, so that they are interpolated as there.
    grid = list(range(10, 121, 10))
    predictions, aim = ColumnPredictions(by_name, grid), Objective(**objective or {})
    return design_tables(predictions, codes, aim, fractile_table(by_name, grid, codes), 1)


@functools.cache
def usual_tables(code):
    return tables_of(
        predictor(), predictor("untested", None), code=code, audit=[EUROCODE] * (code == "en1990")
    )


@pytest.mark.parametrize("figures", CLAUSES, ids=lambda figures: figures["form"])
def test_the_check_is_the_axial_clause_at_zero_and_never_rises_with_eccentricity_or_length(figures):
    clause = figures | {"gamma_m": 1.9, "bending_ratio": 1.3}
    slenderness, m, psi = np.ix_(np.arange(1.0, 200), [0, 1e-9, 0.1, 1, 5, 30], [-1, -0.3, 0.5, 1])
    axial = clause_kn(clause, 1000, slenderness, WITH_CREEP)
    for share in (1, 0.5):
        kn = clause_kn(clause, 1000, slenderness, WITH_CREEP, bending=Bending(m, psi, share))
        assert (kn[:, :1] == axial).all()
        assert kn[:, 1:2] / axial == pytest.approx(1, abs=1e-6)
        assert all((np.diff(kn, axis=axis) <= 1e-12).all() for axis in range(3))
        assert (kn <= 1.001 * axial[0] / (1 + m / 1.3)).all()


def test_the_check_is_the_first_yield_of_a_bowed_strut_with_a_further_moment():
    clause = CLAUSES[0] | {"gamma_m": 1, "bending_ratio": 1}
    stress = clause_kn(clause, 1000, 60, Sustained(1, 1), bending=Bending(1.5))
    euler = np.pi**2 * 8000 / 60**2
    bow = 0.3 * (np.sqrt(40 / euler) - 0.3)
    assert stress * (1 + (bow + 1.5) / (1 - stress / euler)) == pytest.approx(40)


def test_a_clause_with_no_check_refuses_an_eccentric_load_only():
    clause = CLAUSES[0] | {"gamma_m": 1.9, "bending_ratio": np.nan}
    axial = clause_kn(clause, 1000, 60, WITH_CREEP)
    assert clause_kn(clause, 1000, 60, WITH_CREEP, bending=Bending(0.0)) == axial
    with pytest.raises(reliab.InputError, match="axial load alone"):
        clause_kn(clause, 1000, 60, WITH_CREEP, bending=Bending(np.array([0, 0.1])))


def allowed_by_text(code, text, slenderness, k_mod, k_e, m, psi=1.0, share=1.0):
    """The stress at which the first of the printed checks reaches 1."""
    assert "N / N_R + C_m N e / (M_R (1 - k_c N / N_E)) <= 1" in text
    assert "N / N_0 + N e / M_R <= 1" in text
    in_plane = share * slenderness
    axial, n_r, n_0 = (float(BY_HAND[code](text, s, k_mod, k_e)) for s in (slenderness, in_plane, 0.05))
    if code == "asce7-16":
        assert "N_E = F_cE A" in text
        n_e = 0.822 * 1.76 * printed(text, "phi_s") * k_e * printed(text, "E_min") * 12 / in_plane**2
    else:
        modulus, gamma = ("E_005", "gamma_M") if code == "en1990" else ("E_k", "gamma_R")
        n_e = np.pi**2 * k_e / in_plane**2 * printed(text, modulus) / printed(text, gamma)
    m_r, c_m = printed(text, "k_b") * n_0, max(0.6 + 0.4 * psi, 0.4)

    def excess(n):
        member = n / n_r + c_m * n * m / (m_r * (1 - n_r / n_0 * n / n_e))
        return max(member, n / n_0 + n * m / m_r, n / axial) - 1

    return brentq(excess, 0, axial * (1 + 1e-9))


def durations_in(text):
    return [
        tuple(map(float, re.search(rf"([\d.]+) and ([\d.]+) for {kind}", text).groups()))
        for kind in ("snow", "permanent")
    ]


def sampled_betas(own, code, durations, slenderness, bending, allowed, loads=None):
    """By load ratio. Each of `durations` and `allowed` is under snow, and then under permanent load alone."""
    known, betas = own.evidence, []
    stresses = [
        own.components_of(
            own.tested_column(
                slenderness,
                bending=bending,
                fc_mpa=k_mod * known.fc_mpa,
                e_mpa=k_e * known.e_mpa,
                area_mm2=1000,
            )
        )
        .variable()
        .from_u(NORMALS)
        for k_mod, k_e in durations
    ]
    for ratio in RATIOS:
        (with_snow, snow), (_, permanent) = (by_hand.snow_case(code, r, COUNT) for r in (ratio, 0))
        area = np.divide(loads(ratio) if loads else (with_snow, PERMANENT_ALONE[code]), allowed).max()
        betas.append(min(by_hand.beta(area * stresses[0], snow), by_hand.beta(area * stresses[1], permanent)))
    return np.array(betas)


@pytest.mark.parametrize("code", BY_HAND)
def test_the_load_of_a_clause_is_that_of_its_printed_words(code):
    row = usual_tables(code)["clauses"].iloc[0].to_dict()
    for slenderness, *bending in [
        (20, 2, -1, 1),
        (60, 1, 1, 1),
        (90, 3, -1, 1),
        (90, 2, 0, 0.5),
        (99, 0.1, 1, 0.3),
    ]:
        kn = clause_kn(row, 1000, slenderness, WITH_CREEP, bending=Bending(*bending))
        assert kn == pytest.approx(
            allowed_by_text(code, row["clause"], slenderness, 0.8, 0.6, *bending), 1e-4
        )


@pytest.mark.slow
@pytest.mark.parametrize("code", BY_HAND)
def test_columns_sized_from_the_printed_check_have_the_stated_beta_by_plain_sampling(code):
    row, own = usual_tables(code)["clauses"].iloc[0], predictor()
    durations = durations_in(row["clause"])

    def betas(m, psi):
        allowed = [
            [allowed_by_text(code, row["clause"], s, *k, m, psi) for k in durations] for s in SLENDERNESS
        ]
        sized = zip(SLENDERNESS, allowed, strict=True)
        return np.array([sampled_betas(own, code, durations, s, Bending(m, psi), kn) for s, kn in sized])

    equal_ends = np.array([betas(m, 1) for m in (0.5, 1, 2)])
    stated = row["interaction_beta_mean"], row["interaction_beta_min"]
    assert (equal_ends.mean(), equal_ends.min()) == pytest.approx(stated, abs=0.04)
    means = [*equal_ends.mean(axis=(1, 2)), betas(2, 0).mean(), betas(1, -1).mean()]
    assert row["beta_mean"] - 0.04 < min(means) < row["beta_mean"] + 0.12


def test_unlike_ends_set_the_ratio_where_the_check_is_too_kind_to_them():
    """For a stocky column, 0.6 + 0.4 psi is lower than the calibrated curve's factor."""
    own, situations = predictor(kappa=0.6), under_snow("en1990")["situations"] | {"slenderness": [30]}
    row = tables_of(own, situations=situations, audit=[])["clauses"].iloc[0]
    text, durations = row["clause"], durations_in(row["clause"])

    def beta(m, psi):
        allowed = [allowed_by_text("en1990", text, 30, *k, m, psi) for k in durations]
        return sampled_betas(own, "en1990", durations, 30, Bending(m, psi), allowed).mean()

    assert min(beta(0.5, -0.5), beta(1, -0.5), beta(1, 0.25)) > beta(0, 1) - 0.01


def test_a_section_with_no_plastic_reserve_gets_about_its_own_bending_strength():
    """Somewhat less, since a uniform moment bends more than the check says, and bending scatters more."""
    row = tables_of(predictor(kappa=1.25), audit=[])["clauses"].iloc[0]
    assert 0.85 / 1.25 < row["calibrated_bending_ratio"] < 1.05 / 1.25
    assert 0 <= row["calibrated_bending_ratio"] - row["bending_ratio"] < 0.05
    assert round(row["bending_ratio"] * 20, 6) % 1 == 0


def test_the_check_does_not_use_up_the_margin_that_a_group_gives_a_type():
    slight = predictor(tested_eccentricity=[0.4, 0.4])
    weak = predictor("weak", None)
    weak = dataclasses.replace(
        weak, draws=support.known_of("x", "weak", count=48, scatter=0.25, batch_sd=0.2).draws
    )
    tables = tables_of(slight, weak, audit=[])
    shared, alone = (tables[name].iloc[0] for name in ("clauses", "type_clauses"))
    assert shared["beta_mean"] > shared["target_beta"] + 0.3
    assert shared["interaction_beta_mean"] >= shared["beta_mean"]
    assert shared["bending_ratio"] == pytest.approx(alone["bending_ratio"], abs=0.2)


def test_the_check_keeps_a_floor_on_beta():
    own = predictor(kappa=0.5, tested_eccentricity=[1, 8])
    row = tables_of(own, code="asce7-16", objective={"objective": "floor"}, audit=[])["clauses"].iloc[0]
    assert row["interaction_beta_min"] >= row["target_beta"]


def test_only_a_type_with_eccentric_tests_gains_a_check_and_no_axial_figure_changes():
    tables = usual_tables("en1990")
    plain = tables_of(
        predictor(eccentric=False), predictor("untested", None, eccentric=False), audit=[EUROCODE]
    )
    assert set(tables) - set(plain) == {"interaction_audit", "interaction_factors"}
    for name, table in plain.items():
        columns = [column for column in table if column != "clause"]
        pd.testing.assert_frame_equal(tables[name][columns], table[columns])
    assert "bending_ratio" not in plain["clauses"]
    assert "axial load alone" not in plain["clauses"]["clause"].sum()
    for name, checks in [("clauses", True), ("type_clauses", True), ("clauses_as_timber", False)]:
        rows = tables[name].to_dict("records")
        assert [has_interaction(row) for row in rows] == [checks, False]
        assert ["axial load alone" in row["clause"] for row in rows] == [not checks, True]
    assert (
        "e A / W up to 2, with e taken as known. The tests had psi of 0 to 1"
        in tables["clauses"]["clause"][0]
    )


def test_a_form_of_ones_own_gains_the_check_though_it_names_no_modulus(monkeypatch):
    form = ClauseForm(
        {"knee": (50, 10, 200)},
        lambda values: {"fck_mpa": values.fck_mpa},
        lambda slenderness, gamma_m, fck_mpa, knee: fck_mpa / gamma_m / (1 + (slenderness / knee) ** 2),
        "N <= A k_mod f_ck / gamma / (1 + {k_e}(lambda / {knee})^2)",
        ("", "(k_mod / k_E) "),
        (),
        {"gamma_m": r"\gamma", "knee": "c", "fck_mpa": "f"},
    )
    monkeypatch.setitem(FORMS, "own", form)
    row = tables_of(predictor(), clause="own", audit=[])["clauses"].iloc[0].to_dict()
    assert f"modulus of the tested product is {MaterialValues.of(predictor()).ek_mpa} MPa" in row["clause"]
    assert row["interaction_beta_mean"] >= row["beta_mean"]
    assert clause_kn(row, 1, 60, WITH_CREEP, bending=Bending(1)) < 0.9 * clause_kn(row, 1, 60, WITH_CREEP)
    assert r"N_E = \frac{\pi^2 \, k_E \, E_k \, A}{\gamma \, \lambda^2}" in interaction_equations("own")


def by_eurocode(values, slenderness, k_mod, m, ratio):
    relative = slenderness / np.pi * np.sqrt(values.fck_mpa / values.ek_mpa)
    k, f_d = (1 + 0.1 * (relative - 0.3) + relative**2) / 2, k_mod * values.fck_mpa / 1.25
    if relative <= 0.3:
        return f_d * (np.sqrt((m / ratio) ** 2 + 4) - m / ratio) / 2
    return f_d / (k + np.sqrt(k**2 - relative**2) + m / ratio)


def by_nds(values, slenderness, k_mod, m, ratio):
    crushing = k_mod * values.fck_mpa / 1.9 * 2.40 * 0.90
    f_ce = 0.822 * values.ek_mpa * 1.03 / 1.66 * 1.76 * 0.85 * 12 / slenderness**2
    h = (1 + f_ce / crushing) / 1.8
    axial = crushing * (h - np.sqrt(h**2 - f_ce / crushing / 0.9))
    return brentq(
        lambda f: (f / axial) ** 2 + f * m * (1 + 0.234 * f / f_ce) / (ratio * crushing * (1 - f / f_ce)) - 1,
        0,
        axial,
    )


def by_nsr(values, slenderness, c_d, m, ratio):
    f_c, modulus = c_d * values.fck_mpa / 1.8, values.ek_mpa
    c_k, euler = 2.565 * np.sqrt(modulus / f_c), np.pi**2 * modulus / slenderness**2
    axial = (
        f_c * (1 - 0.4 * (slenderness / c_k) ** 3) if slenderness < c_k else 3.3 * modulus / slenderness**2
    )
    axial = f_c if slenderness < 30 else axial
    return brentq(lambda f: f / axial + f * m / (ratio * f_c * (1 - 1.5 * f / euler)) - 1, 0, axial)


NDS = {"gamma_m": 1.11111, "strength_factor": 1.13688, "modulus_factor": 0.9282, "k_mod_on_modulus": False}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "rule", "stress_of", "k_mods", "ratio"),
    [
        ("en1990", EUROCODE, by_eurocode, (0.8, 0.6), 1),
        ("asce7-16", {"formulas": ["nds-2018-glulam"], **NDS}, by_nds, (0.8, 0.6), 1.4),
        ("en1990", {"extends": "nsr-10"}, by_nsr, (1.15, 0.9), 1.2),
    ],
    ids=["eurocode", "nds", "nsr"],
)
def test_the_audit_gives_the_beta_of_columns_sized_by_hand(code, rule, stress_of, k_mods, ratio):
    is_nsr = stress_of is by_nsr
    own = predictor(material="culm" if is_nsr else "engineered-bamboo")
    tables = tables_of(own, code=code, audit=[rule | {"bending_ratio": ratio}])
    audit, values = tables["interaction_audit"], MaterialValues.of(own, full_size=not is_nsr)
    durations, loads = (
        durations_in(tables["clauses"]["clause"][0]),
        (lambda r: (1 + r, 1)) if is_nsr else None,
    )
    for slenderness, m in [(10, 1), (60, 2)]:
        allowed = [stress_of(values, slenderness, k_mod, m, ratio) for k_mod in k_mods]
        rows = audit[(audit["slenderness"] == slenderness) & (audit["relative_eccentricity"] == m)]
        expected = sampled_betas(own, code, durations, slenderness, Bending(m), allowed, loads)
        assert rows["beta"].to_numpy() == pytest.approx(expected, abs=0.04)
    assert set(audit["bending_ratio_status"]) == {"assumption" if ratio == 1 else "stated"}


def test_a_rule_needs_the_factor_of_its_worst_eccentricity_and_never_less_than_under_axial_load():
    brittle, ductile = predictor(kappa=1.4), predictor("ductile", 0.4)
    tables = tables_of(brittle, ductile, audit=[EUROCODE], clause=None)
    factors, axial = tables["interaction_factors"], tables["rule_factors"]["gamma_m"]
    assert list(factors["relative_eccentricity"]) == [2, 0]
    assert factors["axial_gamma_m"].to_numpy() == pytest.approx(axial, rel=1e-4)
    assert factors["gamma_m"][1] == factors["axial_gamma_m"][1]
    gamma, values = factors["gamma_m"][0], MaterialValues.of(brittle)
    durations = durations_in(usual_tables("en1990")["clauses"]["clause"][0])
    betas = [
        sampled_betas(
            brittle,
            "en1990",
            durations,
            s,
            Bending(2),
            [by_eurocode(values, s, k_mod, 2, 1) * 1.25 / gamma for k_mod in (0.8, 0.6)],
        )
        for s in SLENDERNESS
    ]
    assert np.mean(betas) == pytest.approx(3.8, abs=0.05)


@pytest.mark.parametrize("gamma_m", [0.7, 4])
def test_a_prior_neither_clears_a_rule_nor_condemns_it(gamma_m):
    few = predictor("few", supports_interaction=False)
    rule = [EUROCODE | {"gamma_m": gamma_m}]
    tables = tables_of(predictor(), few, audit=rule, clause=None, objective={"grouping": "all"})
    audit, factors = tables["interaction_audit"], tables["interaction_factors"]
    verdicts = audit.groupby("column_type")[
        ["verdict", "verdict_worst_reading", "unsafe", "extrapolated"]
    ].agg(set)
    judged = "unsafe" if gamma_m < 1 else "adequate"
    assert list(verdicts.loc["t"]) == [{judged}, {judged}, {gamma_m < 1}, {False}]
    assert list(verdicts.loc["few"]) == [{"unproven"}, {"unproven"}, {False}, {True}]
    assert list(factors["extrapolated"]) == ["prior" in note for note in factors["note"]] == [False, True]
    assert all("not for its group" in note for note in factors["note"])


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (EUROCODE | {"bending_ratio": 1.3}, "Give each rule a name"),
        ({"formulas": ["csa-o86"], "bending_ratio": 1.3}, "no interaction rule"),
        ({"formulas": ["en1995-1-1-solid"], "bending_ratio": 60}, "bending_ratio"),
    ],
)
def test_a_bending_ratio_that_cannot_be_used_is_refused(rule, words):
    with pytest.raises(reliab.InputError, match=words):
        load_study(codes=[{"extends": "en1990", "audit": [EUROCODE, rule]}]).check_codes()
