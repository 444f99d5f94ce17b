"""Calibrations whose exact answers were computed independently, by quadrature, and closed forms."""

import numpy as np
import pytest
from scipy import optimize, stats

import reliab
from reliab.design.codes.code_file import Code, Objective, Printing
from reliab.design.factors.credible_intervals import CurvesByDraw, credible_factors
from reliab.design.factors.resistance_factors import alternatives, calibrated_gammas, timber_design
from reliab.design.reliability.cross_check import reliability_table
from reliab.design.reliability.integration import Demands
from reliab.design.reliability.resistances import Resistances, U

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
# F1 is one lognormal. F2 is a mixture whose fitted lognormal would overstate beta by more than 1.
MIXTURES = {"log_medians": [[0, 0, 0], [0, -0.03, -0.05]], "log_stds": [[0.2] * 3, [0.12, 0.2, 0.38]]}
TARGETS, APART = {"F1": 3.7, "F2": 3.7}, [np.array([0]), np.array([1])]


@pytest.fixture(scope="module")
def resistances():
    fractiles = reliab.LognormalMixture(**MIXTURES, weights=[0.6, 0.3, 0.1]).from_u(U[:, None]).T
    return Resistances.of(["F1", "F2"], np.full((2, 1), 50.0), fractiles[:, None])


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


def test_a_disagreement_between_the_methods_stops_the_run(curves, resistances):
    wider = Resistances(
        resistances.names,
        resistances.slenderness,
        resistances.characteristic_kn,
        1.2 * resistances.log_fractiles,
    )
    with pytest.raises(reliab.ConvergenceError, match="Sampling gives beta"):
        reliability_table(curves, wider, np.array([1.25, 1.25]), seed=1)


@pytest.mark.parametrize(
    ("objective", "gammas"),
    [
        ({}, [1.0654, 1.6236]),
        ({"objective": "floor"}, [1.1425, 1.8234]),
        ({"objective": "floor", "floor_beta": 2.0}, [1.0654, 1.6236]),
        ({"objective": "shortfall", "shortfall_weight": 1}, [1.0654, 1.6236]),
        ({"objective": "shortfall", "shortfall_weight": 1e6}, [1.1425, 1.8234]),
    ],
)
def test_objectives(curves, objective, gammas):
    assert calibrated_gammas(curves, TARGETS, APART, Objective(**objective)) == pytest.approx(
        gammas, abs=3e-4
    )


def test_one_factor_for_a_group_minimises_the_common_penalty(curves):
    def penalty(gamma):
        return np.sum((curves.at_gamma(np.log(gamma)) - np.array([3.7, 3.2])[:, None, None]) ** 2)

    expected = optimize.minimize_scalar(penalty, bounds=(1, 2), options={"xatol": 1e-6}).x
    gammas = calibrated_gammas(curves, {"F1": 3.7, "F2": 3.2}, [np.array([0, 1])], Objective(grouping="all"))
    assert gammas == pytest.approx([expected, expected], abs=1e-4)


def test_rounding_is_to_the_safe_side_and_states_its_beta(curves):
    assert Printing(factor="gamma_m").rounded(1.501) == 1.55
    assert Printing(factor="gamma_m").rounded(1.5) == 1.5
    assert 1 / Printing().rounded(1 / 0.849) == pytest.approx(0.8)
    assert 1 / Printing().rounded(1 / 0.85) == pytest.approx(0.85)
    assert 1 / Printing().rounded(1 / 0.048) == pytest.approx(0.045)
    table = alternatives(curves, TARGETS, APART, np.array([1.21, 1.21]))
    assert table["printed_gamma_m"].tolist() == [1.25, 1.25]
    assert table["printed_beta_min"].tolist() == pytest.approx([4.1266, 2.9033], abs=3e-4)


def test_a_material_like_timber_needs_timbers_factor(resistances):
    timber = {"strength_cov": np.sqrt(np.expm1(0.04)), "gamma_m": 1.25}
    demands = Demands(Code.model_validate(CODE | {"timber": timber}))
    assert timber_design(demands)[1] == pytest.approx(np.mean([4.1266, 4.4000, 4.5448, 4.5215]), abs=3e-4)
    table = alternatives(demands.curves(resistances.log_fractiles), TARGETS, APART, np.ones(2))
    assert table["resistance_factor_as_timber"][0] == pytest.approx(0.8, abs=1e-4)


def test_the_credible_interval_follows_an_uncertain_median(curves):
    # If only the median of F1 is uncertain, the factor is proportional to it.
    shift = stats.norm(0, 0.05).ppf((np.arange(2000) + 0.5) / 2000).reshape(-1, 1, 1)
    by_draw = CurvesByDraw(curves.demands, 1.644854 * 0.2 + shift, np.full(shift.shape, 0.2))
    bounds = credible_factors(
        by_draw, curves.demands.weights, np.array([3.7]), APART[:1], np.array([1.1]), Objective()
    )
    assert bounds.iloc[0].tolist() == pytest.approx(np.exp([-0.098, 0.098]) / 1.0654, rel=3e-3)


def test_a_target_out_of_reach_is_an_error():
    curves = Demands(Code.model_validate(CODE)).curves(3 * U[None, None])
    with pytest.raises(reliab.ConvergenceError, match="No gamma_m from"):
        calibrated_gammas(curves, {"wild": 3.7}, APART[:1], Objective())
