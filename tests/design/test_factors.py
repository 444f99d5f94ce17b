"""Calibrations whose exact answers were computed independently, by quadrature, and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

import reliab
from reliab.design.codes.code_file import Code, Objective, Printing
from reliab.design.codes.design_rule import DesignRule
from reliab.design.factors.credible_intervals import CurvesByDraw, credible_factors
from reliab.design.factors.grouping import Groups
from reliab.design.factors.partial_factors import partial_factor_table
from reliab.design.factors.resistance_factors import alternatives, calibrated_gammas, timber_design
from reliab.design.reliability.cross_check import reliability_table, sampled_betas
from reliab.design.reliability.integration import Demands
from reliab.design.reliability.limit_state import demand_variables
from reliab.design.reliability.resistances import U
from reliab.resistance.column.fractiles import ColumnResistances

CODE = {
    "name": "case",
    "target": {"beta": 3.7},
    "combinations": [{"permanent": 1.3, "leading": 1.5}],
    "duration": {"k_mod": 0.8, "cov": 0},
    "situations": {"slenderness": [50], "load_ratios": [0.25, 0.5, 1, 2]},
    "loads": {
        "permanent": {"distribution": "normal", "mean": 1.06, "cov": 0.07},
        "variable": {"live": {"distribution": "gumbel", "mean": 0.644, "cov": 0.233}},
    },
}
# One lognormal, and a mixture whose fitted lognormal would overstate beta by more than 1.
MIXTURES = {"log_medians": [[0, 0, 0], [0, -0.03, -0.05]], "log_stds": [[0.2] * 3, [0.12, 0.2, 0.38]]}
TARGETS, APART = {"lognormal": 3.7, "mixture": 3.7}, Groups.singly(["lognormal", "mixture"])
ALONE = Groups.singly(["lognormal"])


@pytest.fixture(scope="module")
def resistances():
    fractiles = reliab.LognormalMixture(**MIXTURES, weights=[0.6, 0.3, 0.1]).from_u(U[:, None]).T
    return ColumnResistances.of(["lognormal", "mixture"], np.full((2, 1), 50.0), fractiles[:, None])


@pytest.fixture(scope="module")
def curves(resistances):
    return Demands(Code.model_validate(CODE)).curves(resistances.log_fractiles)


def test_three_methods_give_the_reference_betas(curves, resistances):
    table = reliability_table(curves, resistances, np.array([1.25, 1.25]), seed=1)
    exact = [4.1266, 4.4000, 4.5448, 4.5215, 2.9033, 3.0557, 3.2429, 3.4140]
    assert table["beta_integration"].tolist() == pytest.approx(exact, abs=3e-4)
    assert table["beta_sampling"].tolist() == pytest.approx(exact, abs=0.03)
    assert table["beta_form"][:4].tolist() == pytest.approx([4.1488, 4.4481, 4.5796, 4.5339], abs=2e-4)
    assert (table.filter(like="alpha_") ** 2).sum(axis=1).tolist() == pytest.approx([1] * 8)


def test_an_imprecise_situation_is_sampled_again(curves, resistances, monkeypatch):
    monkeypatch.setattr("reliab.design.reliability.cross_check._SAMPLES", (100, 50_000))
    table = reliability_table(curves, resistances, np.array([1.25, 1.25]), seed=1)
    assert table["sampling_cov"].max() <= 0.03


def test_the_stated_precision_of_sampling_is_its_scatter_over_seeds():
    variables = demand_variables(Code.model_validate(CODE), ("live",))
    rows = (0.33 + 0.2 * U[None], np.array([2.8]), np.ones(1))
    betas, covs = np.hstack([sampled_betas(variables, *rows, 2000, seed) for seed in range(300)])
    assert covs.mean() == pytest.approx(stats.variation(stats.norm.sf(betas)), rel=0.12)


@pytest.mark.parametrize("gamma", [0.151, 29.9])
def test_beta_is_right_at_the_ends_of_the_search_and_of_the_load_ratios(gamma):
    ratios, load = np.array([0.01, 100]), {"distribution": "lognormal", "mean": 1, "cov": 0.2}
    changes = {
        "situations": {"slenderness": [50], "load_ratios": ratios.tolist()},
        "loads": {"permanent": load, "variable": {"live": load}},
    }
    betas = Demands(Code.model_validate(CODE | changes)).curves(U).at_gamma(np.log(gamma))
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    x, weights = np.exp(np.sqrt(np.log(1.04)) * nodes) / np.sqrt(1.04), weights / weights.sum()
    pf = [
        weights @ stats.norm.cdf(np.log((x[:, None] + r * x) / (gamma * (1.3 + 1.5 * r)))) @ weights
        for r in ratios
    ]
    assert betas == pytest.approx(stats.norm.isf(pf), abs=1e-3)


def test_a_disagreement_between_the_methods_stops_the_run(curves, resistances):
    wider = np.reshape([1, 1.2], (2, 1, 1)) * curves.log_fractiles
    with pytest.raises(reliab.ConvergenceError, match=r"Sampling gives beta .*mixture"):
        reliability_table(replace(curves, log_fractiles=wider), resistances, np.array([1.25, 1.25]), seed=1)


def test_a_shortfall_weighs_four_times_unless_told_otherwise(curves):
    def penalty(gamma):
        excess = curves[0].at_gamma(np.log(gamma)) - 3.7
        return np.sum(np.where(excess < 0, 4, 1) * excess**2)

    expected = optimize.minimize_scalar(penalty, bounds=(1, 2), options={"xatol": 1e-6}).x
    gammas = calibrated_gammas(curves, TARGETS, APART, Objective(objective="shortfall"))
    assert gammas[0] == pytest.approx(expected, abs=1e-4)


def test_one_factor_for_a_group_minimises_the_common_penalty(curves):
    def penalty(gamma):
        return np.sum((curves.at_gamma(np.log(gamma)) - np.array([3.7, 3.2])[:, None, None]) ** 2)

    expected = optimize.minimize_scalar(penalty, bounds=(1, 2), options={"xatol": 1e-6}).x
    gammas = calibrated_gammas(
        curves,
        {"lognormal": 3.7, "mixture": 3.2},
        Groups(["all"] * 2, [(0, 1)] * 2),
        Objective(grouping="all"),
    )
    assert gammas == pytest.approx([expected, expected], abs=1e-4)


def test_rounding_is_to_the_safe_side_and_states_its_beta(curves):
    assert Printing(factor="gamma_m").rounded(1.501) == 1.55
    assert Printing(factor="gamma_m").rounded(1.5) == 1.5
    assert 1 / Printing().rounded(1 / 0.849) == pytest.approx(0.8)
    assert 1 / Printing().rounded(1 / 0.85) == pytest.approx(0.85)
    assert 1 / Printing().rounded(1 / 0.048) == pytest.approx(0.045)
    table = alternatives(curves, np.full(2, 3.7), APART, np.array([1.21, 1.21]))
    assert table["printed_gamma_m"].tolist() == [1.25, 1.25]
    assert table["printed_beta_min"].tolist() == pytest.approx([4.1266, 2.9033], abs=3e-4)


def test_a_material_like_timber_needs_timbers_factor(resistances):
    timber = {"strength_cov": np.sqrt(np.expm1(0.04)), "gamma_m": 1.25}
    demands = Demands(Code.model_validate(CODE | {"timber": timber}))
    assert timber_design(demands)[1] == pytest.approx([4.1266, 4.4000, 4.5448, 4.5215], abs=3e-4)
    table = alternatives(demands.curves(resistances.log_fractiles), np.full(2, 3.7), APART, np.ones(2))
    assert table["resistance_factor_as_timber"][0] == pytest.approx(0.8, abs=1e-4)


def test_timbers_model_error_has_a_mean_of_one():
    # Strength and model error together scatter as the lognormal does, and this gamma_m gives them its median.
    strength, model = 0.16, 0.12
    gamma = 1.25 * np.exp(1.644854 * (0.2 - strength) + model**2 / 2)
    covs = np.sqrt(np.expm1(np.square([strength, model])))
    timber = {"strength_cov": covs[0], "model_cov": covs[1], "gamma_m": gamma}
    beta = timber_design(Demands(Code.model_validate(CODE | {"timber": timber})))[1]
    assert beta == pytest.approx([4.1266, 4.4000, 4.5448, 4.5215], abs=3e-4)


@pytest.mark.parametrize("spread", [0.05, 0.15])
def test_the_credible_interval_follows_an_uncertain_median(curves, spread):
    # If only the median of the lognormal is uncertain, the factor is proportional to it.
    shift = stats.norm(0, spread).ppf((np.arange(2000) + 0.5) / 2000).reshape(-1, 1, 1)
    by_draw = CurvesByDraw(curves.demands, 1.644854 * 0.2 + shift, np.full(shift.shape, 0.2))
    bounds = credible_factors(
        by_draw, curves.demands.weights, np.array([3.7]), ALONE, np.array([1.1]), Objective()
    )
    assert bounds.iloc[0].tolist() == pytest.approx(
        np.exp([-1.96 * spread, 1.96 * spread]) / 1.0654, rel=3e-3
    )


def test_the_credible_interval_holds_far_from_the_factor_and_with_a_heavy_tail(curves):
    shape = stats.t(4).ppf(stats.norm.cdf(np.clip(U, -6, 6))) + U / 1000
    shift = stats.norm(0, 0.5).ppf((np.arange(2000) + 0.5) / 2000).reshape(-1, 1, 1)
    by_draw = CurvesByDraw(curves.demands, shift, np.full(shift.shape, 0.08), shape=shape)
    bounds = credible_factors(
        by_draw, curves.demands.weights, np.array([3.7]), ALONE, np.array([3.0]), Objective()
    )
    assert bounds.iloc[0, 1] / bounds.iloc[0, 0] == pytest.approx(np.exp(2 * 1.96 * 0.5), rel=0.01)


def test_a_target_out_of_reach_is_an_error():
    curves = Demands(Code.model_validate(CODE)).curves(3 * U[None, None])
    with pytest.raises(reliab.ConvergenceError, match="No gamma_m from"):
        calibrated_gammas(curves, {"wild": 3.7}, ALONE, Objective())


SNOW = {"distribution": "gumbel", "mean": 0.8, "cov": 0.3}
SNOW_MODEL = {"distribution": "lognormal", "mean": 0.7, "cov": 0.2}
PAIR = CODE | {
    "situations": {"slenderness": [50], "load_ratios": [1], "loads": {"live+snow": 1}},
    "loads": CODE["loads"]
    | {
        "variable": CODE["loads"]["variable"] | {"snow": SNOW | {"model": SNOW_MODEL}},
        "periods": {"basic_years": {"live": 50, "snow": 50}},
    },
}


def test_the_design_point_factors_of_a_pair_of_loads(resistances):
    variables = {
        "R": reliab.Lognormal(mean=np.exp(1.644854 * 0.2 + 0.02), cov=np.sqrt(np.expm1(0.04))),
        "G": reliab.Normal(mean=1.06, cov=0.07),
        "live": reliab.Gumbel(mean=0.644, cov=0.233),
        "snow": reliab.Gumbel(mean=0.8, cov=0.3),
        "shape": reliab.Lognormal(mean=0.7, cov=0.2),
    }
    problem = reliab.Problem(
        lambda z, R, G, live, snow, shape: z * R - G - (live + shape * snow) / 2,
        variables=variables | {"z": 3},
    )
    x = reliab.inverse_form(problem, "z", beta=3.7).design_point
    curves = Demands(Code.model_validate(PAIR)).curves(resistances.log_fractiles)
    table = partial_factor_table(curves, resistances, np.full(2, 3.7), np.ones(2))
    row = table.query("column_type == 'lognormal' and leading == 'live'").filter(like="gamma_")
    assert row.iloc[0].tolist() == pytest.approx(
        [1 / x["R"], x["G"], x["live"], x["shape"] * x["snow"]], rel=2e-3
    )


def test_psi_is_that_of_the_worst_case_in_which_a_load_accompanies():
    leading = {name: reliab.Normal(mean=2, std=std) for name, std in zip("abc", (0.3, 0.4, 0.8), strict=True)}
    problem = reliab.Problem(lambda z, a, b, c: z - a - b - c, variables=leading | {"z": 5})
    companions = dict.fromkeys("abc", reliab.Normal(mean=1, std=0.2))
    result = reliab.partial_factors(problem, "z", beta=3, nominal={}, companions=companions)
    beside_b, in_the_lead = 1 + 3 * 0.04 / np.sqrt(0.16 + 0.08), 2 + 3 * 0.09 / np.sqrt(0.09 + 0.08)
    assert result.psi["a"] == pytest.approx(beside_b / in_the_lead, rel=1e-4)


def test_a_single_load_with_no_psi_0_accompanies_in_full():
    combinations = [
        {"permanent": 1.35, "accompanying": 1.5},
        {"permanent": 1.15, "leading": 1.5, "k_mod": 0.7},
    ]
    code = Code.model_validate(
        CODE | {"combinations": combinations, "combination_values": {"psi_0": {"snow": 0.5}}}
    )
    assert DesignRule.of(code).sustained("live").k_mod == 0.7
    assert Demands(code).curves(U).required[2] == pytest.approx((1.35 + 1.5) / 0.7)


@pytest.mark.parametrize(
    ("code", "missing"),
    [
        (PAIR | {"combinations": [*CODE["combinations"], {"permanent": 1.35, "accompanying": 1.5}]}, "psi_0"),
        (PAIR | {"loads": PAIR["loads"] | {"periods": {}}}, "basic_years"),
        (CODE | {"target": {"beta": 4.7, "years": 1}}, "basic_years"),
    ],
)
def test_a_figure_that_a_code_needs_is_never_assumed(code, missing):
    with pytest.raises(ValueError, match=f"{missing} has no value for 'live'"):
        Code.model_validate(code)
