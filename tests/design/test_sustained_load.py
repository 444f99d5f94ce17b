"""Factors on strength and modulus apart, against plain sampling of a column that has them."""

import functools

import by_hand
import numpy as np
import pytest
import support
from support import capacity, code_of, known_of

import reliab
from reliab.design.codes.code_file import Objective
from reliab.design.codes.design_rule import DesignRule
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.predictions import ColumnPredictions
from reliab.resistance.column.rules.material_values import MaterialValues
from reliab.resistance.column.sustained import fractile_table
from reliab.resistance.design_tables import design_tables, warn_of_unused_figures

CULM, SCRIMBER, SPRUCE = known_of("guadua"), known_of("scrimber"), known_of("spruce")
KINDS = ("permanent", "imposed", "snow", "wind")
COUNT = 400_000


def factors(code, predictor):
    rule = DesignRule.for_type(code, predictor)
    return [rule.sustained(kind) for kind in ("permanent", "imposed", "wind")]


@pytest.mark.parametrize(
    ("predictor", "name", "service_class", "expected"),
    [
        (CULM, "en1990", 2, [(0.55, 0.45), (0.65, 0.95), (0.85, 1)]),
        (CULM, "gb50068-2018", 1, [(0.6, 0.5), (0.75, 1), (1, 1)]),
        (SCRIMBER, "en1990", 2, [(0.6, 0.556), (0.8, 0.8), (0.9, 0.9)]),
        (SCRIMBER, "en1990", 1, [(0.6, 0.6), (0.8, 0.8), (0.9, 0.9)]),
        (SCRIMBER, "gb50068-2018", 1, [(0.576, 0.576), (0.72, 0.72), (0.72, 0.72)]),
        (SPRUCE, "asce7-16", 2, [(0.6, 0.6), (0.8, 0.8), (1, 1)]),
    ],
)
def test_each_material_has_its_factors(predictor, name, service_class, expected):
    code = code_of(name, duration={"service_class": service_class})
    assert factors(code, predictor) == expected
    rule = DesignRule.for_type(code, predictor)
    assert (rule.sustained(), rule.adjustments) == (expected[1], ())


@pytest.mark.parametrize(
    ("duration", "expected", "is_flagged"),
    [
        ({"by_kind": {"permanent": 0.4}}, [(0.4, 0.4), (0.65, 0.95), (0.85, 1)], False),
        ({"by_kind": {"imposed": 0.7}}, [(0.55, 0.45), (0.65, 0.7), (0.85, 1)], True),
        ({"k_mod": 1, "by_kind": dict.fromkeys(KINDS, 1)}, [(0.55, 0.45), (0.65, 0.95), (0.85, 1)], True),
        (
            {"materials": {"culm": {"modulus": {"permanent": 0.3}}}},
            [(0.55, 0.3), (0.65, 0.95), (0.85, 1)],
            False,
        ),
        (
            {"materials": {"t": {"strength": {"permanent": 0.5}}}},
            [(0.5, 0.45), (0.65, 0.95), (0.85, 1)],
            False,
        ),
        ({"materials": {"guadua": "timber-with-creep"}}, [(0.6, 0.556), (0.8, 0.8), (0.9, 0.9)], False),
        ({"materials": {"culm": {"strength": {"wind": 0.6}}}}, [(0.55, 0.45), (0.6, 0.95), (0.6, 1)], True),
    ],
)
def test_what_a_user_says_of_duration_is_used_or_flagged(duration, expected, is_flagged):
    code = code_of("en1990", duration=duration)
    assert factors(code, CULM) == expected
    assert bool(DesignRule.for_type(code, CULM).adjustments) == is_flagged


def test_a_lower_general_k_mod_limits_a_culm():
    assert DesignRule.for_type(code_of("en1990", duration={"k_mod": 0.5}), CULM).sustained() == (0.5, 0.5)


def test_a_kind_of_load_of_the_users_own_is_no_better_than_the_one_it_resembles():
    storage = {"distribution": "gumbel", "mean": 1, "cov": 0.2}
    code = code_of("en1990", loads={"variable": {"storage": storage}}, duration={"by_kind": {"storage": 0.7}})
    assert DesignRule.for_type(code, CULM).sustained("storage") == (0.55, 0.45)


@pytest.mark.parametrize(
    ("duration", "cause"),
    [
        ({"service_class": 3}, "service class 1 and 2 only"),
        ({"materials": {"culm": "iso22156"}}, "Did you mean 'iso22156-2021'"),
        ({"materials": {"culm": {"modulus": {"permanant": 0.4}}}}, "Did you mean 'permanent'"),
        ({"materials": {"culm": {"stiffness": {"permanent": 0.4}}}}, "unknown key"),
    ],
)
def test_a_duration_that_cannot_be_meant_is_refused(duration, cause):
    with pytest.raises(reliab.InputError, match=cause):
        code_of("en1990", duration=duration)


def test_a_misspelt_material_is_named():
    code = code_of("en1990", duration={"materials": {"scrimbre": {"strength": {"permanent": 0.5}}}})
    with pytest.warns(reliab.ReliabWarning, match="Did you mean 'scrimber'"):
        warn_of_unused_figures(ColumnPredictions({"t": SCRIMBER}), [code])


def test_a_curve_in_the_slenderness_takes_the_lesser_factor():
    model = {
        "formula": "1 / (1 + (slenderness / limit)**2)",
        "coefficients": {"limit": {"median": 60, "material_sd": 0.2, "type_sd": 0.1}},
    }
    predictor = Predictor(support.default_model(**model), CULM.draws, CULM.evidence)
    assert factors(code_of("en1990"), predictor) == [(0.45, 0.45), (0.65, 0.65), (0.85, 0.85)]


@functools.cache
def stresses(slenderness, k_mod=1, k_e=1):
    return by_hand.stress(np.random.default_rng(1), slenderness, COUNT, k_mod, k_e, by_hand.OF_CULMS)


@pytest.mark.parametrize(("load", "k_mod", "k_e"), [("permanent", 0.55, 0.45), (None, 0.65, 0.95)])
def test_the_design_capacity_is_that_of_the_weakened_column(load, k_mod, k_e):
    code = code_of("en1990")
    rule = DesignRule.for_type(code, CULM, 0.7)
    short, middle, long = (capacity(CULM, code, rule, CULM.tested_column(s), load) for s in (1, 55, 900))
    assert (short.k_mod, long.k_mod) == pytest.approx((k_mod, k_e), rel=0.005)
    expected = 0.7 * np.quantile(stresses(55, k_mod, k_e), 0.05) * support.AREA / 1000
    assert middle.design_kn == pytest.approx(expected, rel=0.003)
    assert middle.design_kn == pytest.approx(0.7 * middle.k_mod * middle.characteristic_kn)
    assert (middle.k_mod_strength, middle.k_mod_modulus) == (k_mod, k_e)


def by_hand_betas(slenderness, ratio, allowed_alone, allowed_with_snow, loads=None):
    """Of a culm under EN 1990's snow, from the design stresses with and without the snow."""
    (alone, permanent), (with_snow, total) = (by_hand.snow_case("en1990", r, COUNT) for r in (0, ratio))
    alone, with_snow = loads or (alone, with_snow)
    area = max(alone / allowed_alone, with_snow / allowed_with_snow)
    return min(
        by_hand.beta(area * stresses(slenderness, 0.55, 0.45), permanent),
        by_hand.beta(area * stresses(slenderness, 0.65, 0.95), total),
    )


@functools.cache
def tables(grid):
    loads = {"imposed": 0, "wind": 0, "imposed+snow": 0}
    situations = {"slenderness": [20, 60], "load_ratios": [0.3, 2], "loads": loads}
    code, predictors = code_of("en1990", situations=situations, target={"beta": 2.8}), {"t": CULM}
    return design_tables(
        ColumnPredictions(predictors, grid), [code], Objective(), fractile_table(predictors, grid, [code]), 1
    )


@pytest.mark.parametrize("grid", [(20, 60), (10, 20, 30, 40, 50, 60)], ids=["tabled", "interpolated"])
def test_a_culm_that_just_passes_both_checks_has_the_stated_beta(grid):
    table = tables(grid)["reliability"]
    for row in table.itertuples():
        allowed = [
            row.resistance_factor * np.quantile(stresses(row.slenderness, *pair), 0.05)
            for pair in ((0.55, 0.45), (0.65, 0.95))
        ]
        assert row.beta_sampling == pytest.approx(
            by_hand_betas(row.slenderness, row.load_ratio, *allowed), abs=0.03
        )
    assert set(table["governing_case"]) == {"permanent", "snow"}
    (row,) = tables(grid)["factors"].to_dict("records")
    assert row["beta_mean"] == pytest.approx(2.8, abs=0.05)
    # The posterior is known, so the credible interval closes on the factor.
    assert row["resistance_factor_lower_95"] == pytest.approx(row["resistance_factor"], rel=0.02)


@pytest.mark.parametrize("reading", ["whole", "by-stress"])
def test_iso_22156_is_audited_with_its_own_factors_and_unfactored_loads(reading):
    rows = tables((20, 60))["audit"].query(f"rule == 'iso22156-2021-{reading}'")
    values = MaterialValues.of(CULM, full_size=False)

    def allowed(slenderness, c_df, c_de):
        crushing, buckling = (
            0.9 * c_df / 2 * values.fck_mpa,
            np.pi**2 * values.ek_mpa / (1.1 * slenderness) ** 2,
        )
        buckling *= (1 - 0.01 / 0.02) * c_de * (1 if reading == "by-stress" else 0.9 * c_df / 2)
        half = (crushing + buckling) / (2 * 0.8)
        return half - np.sqrt(half**2 - crushing * buckling / 0.8)

    assert len(rows) == 4
    for row in rows.query("beta < 3.6").itertuples():  # as far as plain sampling reaches
        stresses_allowed = allowed(row.slenderness, 0.55, 0.45), allowed(row.slenderness, 0.65, 0.95)
        expected = by_hand_betas(row.slenderness, row.load_ratio, *stresses_allowed, (1, 1 + row.load_ratio))
        assert row.beta == pytest.approx(expected, abs=0.05)
    assert (rows["beta"] < 3.6).any()
