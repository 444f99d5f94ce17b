"""One clause for several types: who shares it, who sets it, and the beta that its printed words give."""

import dataclasses
import re

import by_hand
import numpy as np
import pytest
import support
from support import code_of

import reliab
from reliab.design.codes.code_file import Objective
from reliab.design.factors.grouping import MemberType, groups_for_clauses, groups_for_factors
from reliab.resistance.column.predictions import ColumnPredictions
from reliab.resistance.column.sustained import fractile_table
from reliab.resistance.design_tables import design_tables
from reliab.study.cautions import cautions
from reliab.study.study_file import load_study
from tests.design.test_clauses_and_audit import by_hand_en1990, by_hand_gb, by_hand_nds

SLENDERNESS, RATIOS = [20, 60, 100], [1, 3]
ENGINEERED = ["lbl-side-pressure", "lbl-chamfered", "scrimber-solid", "scrimber-hollow", "scrimber-i"]
PERMANENT_ALONE = {"en1990": 1.35, "gb50068-2018": 1.3, "asce7-16": 1.4}  # its load factor
BY_HAND = {"en1990": by_hand_en1990, "gb50068-2018": by_hand_gb, "asce7-16": by_hand_nds}


def under_snow(name, **changes):
    loads = dict.fromkeys(code_of(name).situations.loads, 0) | {"snow": 1}
    return {
        "extends": name,
        "situations": {"slenderness": SLENDERNESS, "load_ratios": RATIOS, "loads": loads},
    } | changes


@pytest.fixture(scope="module")
def snow_run(default_run, made_once):
    codes = [under_snow(name, audit=[]) for name in BY_HAND]
    return reliab.open_run(
        made_once("snow", lambda out: reliab.new_factors(default_run, codes=codes, out=out / "run").folder)
    )


@pytest.mark.slow
@pytest.mark.parametrize("code", BY_HAND)
@pytest.mark.parametrize("name", ["culm", *ENGINEERED])
def test_a_member_sized_from_the_printed_text_has_its_beta_by_plain_sampling(snow_run, code, name):
    row = snow_run.table("clauses").set_index(["code", "column_type"]).loc[code, name]
    text, known, count = row["clause"], snow_run.evidence[name], 3_000_000
    factors = [
        tuple(map(float, re.search(rf"([\d.]+) and ([\d.]+) for {kind}", text).groups()))
        for kind in ("snow", "permanent")
    ]
    betas, normals = [], np.sort(np.random.default_rng(1).standard_normal(count))
    for slenderness in SLENDERNESS:
        # An area of 1000 mm2 makes a load in kN a stress in MPa.
        stresses = [
            snow_run.predictor(name)
            .components(slenderness, fc_mpa=k_mod * known.fc_mpa, e_mpa=k_e * known.e_mpa, area_mm2=1000)
            .variable()
            .from_u(normals)
            for k_mod, k_e in factors
        ]
        allowed = [BY_HAND[code](text, slenderness, *pair) for pair in factors]
        for ratio in RATIOS:
            (with_snow, loads), (_, permanent) = (by_hand.snow_case(code, r, count) for r in (ratio, 0))
            area = max(with_snow / allowed[0], PERMANENT_ALONE[code] / allowed[1])
            betas.append(
                min(by_hand.beta(area * stresses[0], loads), by_hand.beta(area * stresses[1], permanent))
            )
    assert (np.mean(betas), min(betas)) == pytest.approx((row["beta_mean"], row["beta_min"]), abs=0.03)
    assert np.mean(betas) > row["target_beta"] - 0.05


def test_the_default_run_has_one_clause_for_each_family_and_sets_brittle_types_apart(default_run):
    clauses = default_run.table("clauses").query("not indicative")
    members = clauses.groupby(["code", "group"], sort=False)["column_type"].agg(list).to_dict()
    assert members["en1990", "engineered-bamboo"] == ENGINEERED
    assert members["gb50068-2018", "engineered-bamboo"] == ENGINEERED[:3]
    assert members["gb50068-2018", "engineered-bamboo, brittle"] == ENGINEERED[3:]
    figures = clauses.groupby(["code", "group"])[["gamma_m", "beta_c", "a_c", "b_c", "c", "phi_s"]].nunique()
    assert figures.max().max() == 1
    assert (clauses["beta_mean"] > clauses["target_beta"] - 0.03).all()
    assert (clauses.groupby(["code", "group"])["sets_factor"].sum() == 1).all()
    assert default_run.table("type_clauses").query("code == 'en1990'")["beta_c"][1:6].nunique() > 2
    assert default_run.factors.query("code == 'en1990'")["gamma_m"].nunique() == 9


def made_up(**types):
    """By name, the scatter and the changes to the evidence."""
    predictors = {}
    for name, (scatter, changes) in types.items():
        predictor = support.known_of("poplar", name, scatter=scatter, imperfection=2 * scatter)
        predictors[name] = dataclasses.replace(
            predictor, evidence=dataclasses.replace(predictor.evidence, **changes)
        )
    return predictors


def tables_of(predictors, code="en1990", **objective):
    codes = load_study(codes=[under_snow(code)]).codes
    fractiles = fractile_table(predictors, SLENDERNESS, codes)
    return design_tables(
        ColumnPredictions(predictors, SLENDERNESS), codes, Objective(**objective), fractiles, 1
    )


USUAL = {"a": (0.08, {}), "b": (0.14, {})}


@pytest.mark.parametrize("grouping", ["material", "family", "all"])
def test_clauses_and_rule_factors_obey_the_grouping(grouping):
    alone, shared = (tables_of(made_up(**USUAL), grouping=how) for how in ("type", grouping))
    assert (alone["clauses"]["beta_c"].nunique(), shared["clauses"]["beta_c"].nunique()) == (2, 1)
    assert shared["clauses"]["gamma_m"].nunique() == shared["factors"]["gamma_m"].nunique() == 1
    assert shared["type_clauses"]["clause"].tolist() == alone["clauses"]["clause"].tolist()
    highest = alone["rule_factors"].groupby("rule")["gamma_m"].transform("max")
    assert (
        shared["rule_factors"]["gamma_m"].tolist()
        == highest.tolist()
        != alone["rule_factors"]["gamma_m"].tolist()
    )


@pytest.mark.parametrize("changes", [{"indicative": True}, {"failure_modes": ["debonding"]}])
def test_a_brittle_or_indicative_type_has_no_say_and_still_reaches_its_target(changes):
    two, three = (
        tables_of(made_up(**USUAL, **more), "gb50068-2018", grouping="family")
        for more in ({}, {"c": (0.3, changes)})
    )
    for table, columns in (
        ("clauses", ["gamma_m", "a_c", "b_c"]),
        ("factors", ["gamma_m"]),
        ("rule_factors", ["gamma_m"]),
    ):
        others = three[table].query("column_type != 'c'")
        assert others[columns].to_numpy() == pytest.approx(two[table][columns].to_numpy(), rel=1e-5)
    first, _, apart = three["clauses"].to_dict("records")
    assert apart["gamma_m"] > first["gamma_m"]
    assert apart["beta_mean"] > apart["target_beta"] - 0.05
    assert ("Indicative only" if "indicative" in changes else "brittle way") in apart["clause"]
    assert not re.search("Indicative|brittle", first["clause"])


def test_a_named_group_leaves_the_grouping_and_no_family_is_made_of_the_rest():
    types = [
        MemberType(name, material, family)
        for name, material, family in (
            ("a", "oak", "wood"),
            ("b", "fir", "wood"),
            ("c", "fir", "wood"),
            ("d", "steel", "other"),
            ("e", "glass", "other"),
        )
    ]
    objective = Objective(groups={"wood": ["a", "d"]})
    assert groups_for_clauses(types, [3.8] * 5, objective).deciding == [(0, 3), (1, 2), (1, 2), (0, 3), (4,)]
    assert groups_for_factors(types, [3.8] * 5, objective).deciding == [(0, 3), (1,), (2,), (0, 3), (4,)]
    assert groups_for_clauses(types, [3.8] * 5, Objective()).names == [
        "wood",
        "wood",
        "wood",
        "steel",
        "glass",
    ]


def test_groups_from_the_command(call, default_run, tmp_path):
    (annex := tmp_path / "few.toml").write_text(
        'extends = "gb50068-2018"\naudit = []\nsituations.load_ratios = [1]'
    )
    flags = ["--code", annex, "--grouping", "all", "--group", "lbl = lbl-side-pressure, lbl-chamfered"]
    assert call("factors", default_run.folder, *flags, "--out", tmp_path / "run")[0] == 0
    run = reliab.open_run(tmp_path / "run")
    groups = run.table("clauses").query("not indicative")["group"].tolist()
    assert groups == ["all", "lbl", "lbl", "all", "all, brittle", "all, brittle"]
    assert any("compromise" in text and "scrimber-hollow" in text for text in cautions(run))


@pytest.mark.parametrize(
    ("groups", "words"),
    [
        ({"g": ["poplar-lv"]}, "groups.g names 'poplar-lv'.*Did you mean 'poplar-lvl'"),
        ({"g": ["poplar-lvl"], "h": ["poplar-lvl"]}, "in two groups"),
        ({"g": []}, "factors.groups.g"),
    ],
)
def test_a_group_that_cannot_be_is_refused_before_any_work(small_run, small_study, groups, words, tmp_path):
    with pytest.raises(reliab.InputError, match=words):
        reliab.new_factors(small_run, groups=groups, out=tmp_path / "run")
    study = {
        "bundled": False,
        "tests": [str(small_study.parent / "tests.csv")],
        "factors": {"groups": groups},
    }
    with pytest.raises(reliab.InputError, match=words):
        reliab.run_study(study, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_clause_carries_its_tested_range_and_marks_in_every_file(default_run):
    clauses = default_run.table("clauses").query("code == 'en1990'").set_index("column_type")
    ranges = clauses[["tested_slenderness_min", "tested_slenderness_max"]].round(1)
    assert ranges.loc[["culm", "lbl-square"]].to_numpy().tolist() == [[11.5, 58.1], [43.7, 43.7]]
    assert list(clauses.index[clauses["indicative"]]) == ["bamboo-timber", "lbl-square", "timber"]
    assert clauses["clause"].str.contains("Indicative only").tolist() == clauses["indicative"].tolist()
    assert clauses["clause"].str.contains("rounding step").tolist() == clauses["near_rounding_step"].tolist()
    latex = (default_run.folder / "latex/clauses.tex").read_text(encoding="utf-8")
    for text in (
        " ".join(clauses["clause"]),
        latex,
        (default_run.folder / "report.html").read_text(encoding="utf-8"),
    ):
        assert all(
            words in text
            for words in ("tested: 11.5 to 58.1", "tested: 43.7)", "Indicative only", "D/t from")
        )
        assert "Valid for" not in text
    assert r"\[ N_d \le \frac" in latex
    assert rf"$\gamma_M = {clauses.loc['culm', 'gamma_m']:.2f}$" in latex
