"""One k_mod for each kind of load, in the calibration and in the design value alike."""

import dataclasses
import warnings

import pytest
import support
from support import capacity, code_of

import reliab
from reliab.columns.column import Column
from reliab.design.codes.design_rule import DesignRule
from reliab.design.codes.situations import situations_of
from reliab.resistance.column.codes import check_code

KINDS = ("permanent", "imposed", "snow", "wind")
ASCE = [c.model_dump(exclude_none=True) for c in code_of("asce7-16").combinations]


def scaled(*factors):
    return {"combinations": [c | {"k_mod": c["k_mod"] * f} for c, f in zip(ASCE, factors, strict=True)]}


def duration(**changes):
    return {"duration": changes}


ONE_COMBINATION = {"combinations": [{"permanent": 1.35, "leading": 1.5, "accompanying": 1.5, "k_mod": 0.7}]}
WITH_6_10A = {
    "combinations": [
        {"permanent": 1.35, "accompanying": 1.5, "k_mod": 0.65},
        {"permanent": 1.15, "leading": 1.5, "accompanying": 1.5},
    ]
}
IMPOSED_IN_FULL = WITH_6_10A | {"combination_values": {"psi_0": {"imposed": 1.0}}}
NO_WIND = {"situations": {"loads": {"wind": 0, "residential+wind": 0}}}


@pytest.mark.parametrize(
    ("name", "changes", "general", "by_kind", "flagged"),
    [
        ("en1990", {}, 0.8, (0.6, 0.8, 0.8, 0.9), False),
        ("asce7-16", {}, 0.8, (0.6, 0.8, 0.8, 1.0), False),
        ("gb50068-2001", {}, 0.72, (0.576, 0.72, 0.72, 0.72), False),
        ("asce7-16", scaled(*[0.7] * 5), 0.56, (0.42, 0.56, 0.56, 0.7), True),
        ("asce7-16", scaled(*[1.2] * 5), 0.8, (0.6, 0.8, 0.8, 1.0), True),
        ("asce7-16", scaled(0.5, 1, 1, 1, 1), 0.8, (0.3, 0.8, 0.8, 1.0), True),
        ("asce7-16", scaled(1, 1, 0.875, 1, 1), 0.7, (0.6, 0.8, 0.7, 1.0), True),
        ("asce7-16", scaled(1, 1, 1, 1, 0.5), 0.5, (0.5, 0.5, 0.5, 0.5), True),
        ("asce7-16", duration(by_kind={"imposed": 0.7}), 0.8, (0.6, 0.7, 0.8, 1.0), True),
        ("en1990", ONE_COMBINATION, 0.7, (0.6, 0.7, 0.7, 0.7), True),
        ("en1990", WITH_6_10A, 0.65, (0.6, 0.65, 0.65, 0.65), True),
        ("en1990", IMPOSED_IN_FULL, 0.65, (0.6, 0.65, 0.8, 0.9), True),
        ("en1990", duration(by_kind={"imposed": 0.5}), 0.8, (0.5, 0.5, 0.8, 0.9), True),
        ("en1990", duration(k_mod=0.5), 0.5, (0.5, 0.8, 0.8, 0.9), True),
        ("en1990", duration(k_mod=0.7), 0.7, (0.6, 0.8, 0.8, 0.9), True),
        ("en1990", duration(k_mod=1.1), 0.9, (0.6, 0.8, 0.8, 0.9), False),
        ("en1990", duration(by_kind={"permanent": 0.85}), 0.8, (0.8, 0.8, 0.8, 0.9), True),
        ("en1990", duration(by_kind={"wind": 0.7}), 0.7, (0.6, 0.7, 0.7, 0.7), True),
        ("en1990", duration(by_kind={"imposed": 0.7}), 0.8, (0.6, 0.7, 0.8, 0.9), False),
        ("gb50068-2018", duration(by_kind={"snow": 0.8}), 0.72, (0.576, 0.72, 0.72, 0.72), True),
        ("gb50068-2018", duration(by_kind={"snow": 0.8}) | NO_WIND, 0.72, (0.576, 0.72, 0.8, 0.8), False),
    ],
)
def test_k_mod(name, changes, general, by_kind, flagged):
    code = code_of(name, **changes)
    rule = DesignRule.of(code, 0.5)
    assert rule.design_kn(200) == pytest.approx(100 * general)
    assert [rule.design_kn(2, kind) for kind in KINDS] == pytest.approx(by_kind)
    for situation in situations_of(code, [rule]):
        of_cases = {rule.sustained(*case.kinds) for case in situation.cases}
        assert {rule.sustained(*kinds) for kinds in situation.checks} <= of_cases
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        check_code(code)
    assert bool(caught) == flagged


def capacity_under(code, load=None, slenderness=60, **column):
    predictor = support.known_predictor()
    return capacity(
        predictor, code, DesignRule.of(code, 0.839), predictor.tested_column(slenderness, **column), load
    )


@pytest.mark.parametrize(
    ("name", "changes", "uncovered"),
    [
        ("en1990", {}, []),
        ("en1990", duration(by_kind={"imposed": 0.6}), []),
        ("asce7-16", {}, ["wind"]),
        ("asce7-16", duration(k_mod=1.0), [None, "wind"]),
        ("gb50068-2018", {}, []),
        ("gb50068-2018", duration(by_kind={"permanent": 0.72}), ["permanent"]),
        ("en1990", {"situations": {"loads": {"snow": 0, "imposed+snow": 0}}}, ["snow"]),
    ],
)
def test_a_load_that_the_factor_was_not_calibrated_for_is_flagged(name, changes, uncovered):
    for load in (None, *KINDS):
        result = capacity_under(code_of(name, **changes), load)
        assert result.extrapolated == ("not calibrated for" in " ".join(result.notes)) == (load in uncovered)


def test_both_design_capacities_are_given():
    result = capacity_under(code_of("asce7-16"), "permanent")
    assert (result.k_mod, result.resistance_factor, result.printed_resistance_factor) == (0.6, 0.839, 0.8)
    expected = [factor * 0.6 * result.characteristic_kn for factor in (0.839, 0.8)]
    assert [result.design_kn, result.printed_design_kn] == pytest.approx(expected)
    assert capacity_under(code_of("en1990")).printed_resistance_factor == pytest.approx(1 / 1.2)


@pytest.mark.parametrize(
    ("note", "given", "not_given"),
    [
        ("must be named: permanent (0.6).", {}, {"load": "imposed"}),
        ("chosen for slenderness 20 to 100", {"slenderness": 101}, {"slenderness": 100}),
        ("chosen for slenderness 20 to 100", {"slenderness": 19}, {"slenderness": 20}),
        ("include the class factor 1.1", {"code": code_of("en1990", reliability_class="RC3")}, {}),
        ("0.5 is used", {"code": code_of("en1990", **duration(k_mod=0.5))}, {}),
        ("Extrapolated in strength 53", {"fc_mpa": 53}, {"fc_mpa": 52}),
    ],
)
def test_notes(note, given, not_given):
    for options, expected in ((given, True), (not_given, False)):
        assert (note in " ".join(capacity_under(**{"code": code_of("en1990")} | options).notes)) == expected


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("asce7-16", {"classes": {"II": {"beta": 4.0}}}, "only 3.5 for a brittle"),
        ("en1990", {"clause": "ndz"}, "Did you mean 'nds'"),
        ("en1990", {"audit": [{"formulas": ["eulr"]}]}, "Did you mean 'euler'"),
        ("en1990", {"situations": {"loads": {"hail": 1}}}, "no load 'hail'"),
        ("en1990", {"situations": {"loads": {"snow+snow": 1}}}, "two that differ"),
        ("en1990", {"situations": {"loads": {"snow+wind+imposed": 1}}}, "two that differ"),
        ("en1990", duration(by_kind={"permanant": 0.5}), "Did you mean 'permanent'"),
        ("en1990", {"combinations": [{"permanent": 1.35, "factors": {"snow": 1.5}}]}, "for the imposed load"),
    ],
)
def test_a_code_that_cannot_be_meant_is_refused(name, changes, cause):
    with pytest.raises(reliab.InputError, match=cause):
        check_code(code_of(name, **changes))


def test_an_unknown_load_is_refused():
    with pytest.raises(reliab.InputError, match="no kind of load 'live'"):
        capacity_under(code_of("en1990"), "live")


@pytest.mark.parametrize(
    ("evidence", "note"),
    [
        ({"indicative": True}, "Indicative only"),
        ({"e_measured": False}, "was not measured"),
        ({"wall_ratio": 10.0, "wall_log_sd": 0.1}, "D/t was not given"),
        ({"shapes": []}, "do not state their section"),
    ],
)
def test_what_the_tests_leave_open_is_said(evidence, note):
    code, plain = code_of("en1990"), support.known_predictor()
    column = Column.of(section="90x90", length_mm=1500, fc_mpa=42, e_mpa=12_500)
    for changes, expected in ((evidence, True), ({}, False)):
        known = dataclasses.replace(plain.evidence, **{"shapes": ["solid"]} | changes)
        result = capacity(dataclasses.replace(plain, evidence=known), code, DesignRule.of(code), column, None)
        assert (note in " ".join(result.notes), result.effective_length_mm) == (expected, 1500)
