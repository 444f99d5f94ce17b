"""The steps from timber's factor, the factor with no tests, and the sampling error, each worked out apart."""

import by_hand
import numpy as np
import pytest
import support
from scipy import special

import reliab
from reliab.design.codes.code_file import Objective, Printing
from reliab.resistance.column.fractiles import fractile_rows
from reliab.resistance.column.predictions import ColumnPredictions
from reliab.resistance.column.rules.clause_fit import ClauseFit
from reliab.resistance.column.rules.clauses import proposed
from reliab.resistance.column.sustained import fractile_table
from reliab.resistance.design_tables import design_tables
from reliab.study.study_file import load_study
from tests.design.test_family_clauses import RATIOS, SLENDERNESS, tables_of, under_snow

COUNT = 2_000_000


def mean_beta(resistances_over_design):
    cases = [by_hand.snow_case("en1990", ratio, COUNT) for ratio in RATIOS]
    return np.mean(
        [by_hand.beta(r * design, loads) for r in resistances_over_design for design, loads in cases]
    )


def test_the_steps_multiply_from_timbers_factor_to_the_clauses(default_run):
    clauses = default_run.table("clauses").set_index(["column_type", "code"])["gamma_m"]
    timber = {"en1990": 1.25, "gb50068-2018": 1.12, "asce7-16": 1 / 0.9}
    steps = default_run.table("factor_steps").groupby(["column_type", "code"])
    assert len(steps) == len(clauses)
    for key, rows in steps:
        assert rows["gamma_m"].iloc[0] == pytest.approx(timber[key[1]], abs=1e-3)
        assert rows["ratio"].prod() == pytest.approx(clauses[key]) == rows["gamma_m"].iloc[-1]
    assumed = steps.get_group(("culm", "en1990")).query("basis == 'assumed'")["step"].tolist()
    assert assumed == [
        "timber's factor",
        "target above timber's beta",
        "variation between batches",
        "variation between laboratories",
        "unknown parameters",
        "rounding",
    ]
    assert set(steps.get_group(("lbl-square", "en1990"))["basis"]) == {"assumed"}


def test_each_step_of_a_known_product_reaches_the_target_by_plain_sampling():
    tables = tables_of({"t": support.known_predictor()})
    steps, random = tables["factor_steps"].set_index("step"), np.random.default_rng(0)
    strength = by_hand.lognormal(random, 1, 0.15, COUNT)
    timber = np.sort(strength * by_hand.lognormal(random, 1, 0.112, COUNT)) / np.quantile(strength, 0.05)
    assert mean_beta([timber * steps["gamma_m"]["target above timber's beta"]]) == pytest.approx(
        3.8, abs=0.03
    )
    as_timber = tables["clauses_as_timber"].iloc[0]
    assert as_timber["target_beta"] == pytest.approx(mean_beta([timber * 1.25]), abs=0.03)
    assert 0 <= as_timber["beta_mean"] - as_timber["target_beta"] + 0.02 < 0.15
    assert tables["clauses"]["gamma_m_as_timber"][0] == as_timber["gamma_m"]

    batches = (0.095, 0.085, 0.03)
    for step, covs, shared in (
        ("scatter between columns", (0, 0, 0), (0.05, 0)),
        ("variation between batches", batches, (0.05, 0)),
        ("variation between laboratories", batches, (0.05, 0.07)),
    ):
        resistances = [
            by_hand.stress(random, s, COUNT, covs=covs, shared=shared)
            / np.quantile(by_hand.stress(random, s, COUNT // 10, covs=covs, shared=(0, 0)), 0.05)
            for s in SLENDERNESS
        ]
        assert mean_beta([r * steps["gamma_m"][step] for r in resistances]) == pytest.approx(3.8, abs=0.03)
    assert steps["ratio"][["unknown parameters", "sharing with the group"]].tolist() == pytest.approx(
        [1, 1], abs=0.01
    )


def test_a_code_with_no_timber_starts_from_the_loads():
    codes = [load_study(codes=[under_snow("en1990", audit=[])]).codes[0].model_copy(update={"timber": None})]
    predictions = ColumnPredictions({"t": support.known_predictor()}, SLENDERNESS)
    tables = design_tables(predictions, codes, Objective(), predictions.fractiles(codes), 1)
    first = tables["factor_steps"].iloc[0]
    assert first["step"] == "loads alone"
    assert mean_beta([np.full(1, first["gamma_m"])]) == pytest.approx(3.8, abs=0.05)
    assert "clauses_as_timber" not in tables


def prior_stress(random, slenderness):
    """The default priors of models/calibration/perry-robertson.toml, one draw for each column."""

    def offset(of_material, of_type):
        return random.normal(0, np.hypot(of_material, random.normal(0, of_type, COUNT)))

    first, second, third = random.standard_normal((3, COUNT))
    sd = np.sqrt(np.log1p(np.array([0.095, 0.085, 0.03]) ** 2))[:, None]
    fc, e, area = np.exp(np.array([first, 0.9 * first + 0.19**0.5 * second, third]) * sd - sd**2 / 2)
    squash = special.expit(special.logit(0.9) + offset(0.9, 0.5)) * support.FC * fc * area
    euler = np.pi**2 * support.E * e * area**2 / slenderness**2
    half = (squash + (1 + 0.2 * np.exp(offset(0.6, 0.4)) * np.sqrt(squash / euler)) * euler) / 2
    median, slender = half - np.sqrt(half**2 - squash * euler), random.uniform(0.1, 1, COUNT)
    scatter = 0.1 * np.exp(offset(0.4, 0.3)) * (slender + (1 - slender) * median / squash)
    return np.sort(
        median
        * random.lognormal(0, np.sqrt(scatter**2 + (random.normal(0, 0.1, (2, COUNT)) ** 2).sum(axis=0)))
    )


def test_the_figures_with_no_tests_are_those_of_the_priors_by_plain_sampling(small_run, tmp_path):
    run = reliab.new_factors(small_run, codes=[under_snow("en1990", audit=[])], out=tmp_path / "run")
    stresses = [prior_stress(np.random.default_rng(s), s) for s in SLENDERNESS]
    characteristic, capacities = [np.quantile(stress, 0.05) for stress in stresses], run.capacities
    per_mpa = support.AREA / 1000
    assert (capacities["prior_characteristic_kn"] / per_mpa).tolist() == pytest.approx(
        characteristic, rel=0.01
    )
    assert (capacities["prior_median_kn"] / per_mpa).tolist() == pytest.approx(
        np.median(stresses, axis=1), rel=0.01
    )
    gamma = run.factors["prior_gamma_m"][0]
    assert mean_beta([s * gamma / k for s, k in zip(stresses, characteristic, strict=True)]) == pytest.approx(
        3.8, abs=0.06
    )
    allowed = capacities["prior_clause_design_kn_en1990"] / per_mpa / 0.8
    assert mean_beta([s / k for s, k in zip(stresses, allowed, strict=True)]) == pytest.approx(3.8, abs=0.08)
    assert run.table("clauses")["prior_gamma_m"][0] > 1.2 * run.table("clauses")["gamma_m"][0]


@pytest.mark.slow
def test_the_stated_sampling_error_is_the_scatter_between_seeds():
    def predictors(seed):
        random, count = np.random.default_rng(seed), 1000
        drawn = {
            "batch_sd": np.abs(random.normal(0, 0.08, count)),
            "scatter": random.lognormal(-2.3, 0.2, count),
        }
        return {
            "t": support.known_predictor(
                count=count, **drawn, strength_efficiency=random.uniform(0.8, 1, count)
            )
        }

    code, gammas = load_study(codes=[under_snow("en1990")]).codes[0], []
    for seed in range(40):
        own = predictors(seed)
        cases = ColumnPredictions(own).design_cases(
            code, fractile_table(own, SLENDERNESS, [code]), "integration"
        )
        (clause,) = proposed(ClauseFit(cases.curves, cases.resistances, own), cases.targets, Objective())
        gammas.append([cases.gammas(Objective())[0], clause["calibrated_gamma_m"]])
    stated = [
        [tables[name]["gamma_m_error"][0] for name in ("factors", "clauses")]
        for tables in map(tables_of, map(predictors, range(8)))
    ]
    # 40 seeds give a standard deviation to 11 %, and 8 estimates their mean to 7 %.
    assert np.sqrt(np.mean(np.square(stated), axis=0)) == pytest.approx(
        np.std(gammas, axis=0, ddof=1), rel=0.35
    )


def test_the_default_runs_factors_are_within_one_per_cent(default_run):
    for table in (default_run.factors, default_run.table("clauses")):
        relative = table.query("not indicative").eval("gamma_m_error / gamma_m")
        assert 0.0005 < relative.min() <= relative.max() < 0.01


@pytest.mark.parametrize(
    ("factor", "gamma", "margin", "printed"),
    [
        ("gamma_m", 1.82, 0.015, [1.85]),
        ("gamma_m", 1.84, 0.015, [1.85, 1.9]),
        ("gamma_m", 1.81, 0.015, [1.8, 1.85]),
        ("resistance_factor", 1.99, 0.02, [0.45, 0.5]),
        ("resistance_factor", 1.9, 0.02, [0.5]),
    ],
)
def test_a_factor_within_its_error_of_a_step_is_marked(factor, gamma, margin, printed):
    printing = Printing(factor=factor)
    assert (printing.within(gamma, margin), printing.is_near_a_step(gamma, margin)) == (
        printed,
        len(printed) > 1,
    )


def test_the_figure_of_the_steps_ends_at_each_clause(default_run):
    clauses = default_run.table("clauses").query("code == 'en1990'").set_index("column_type")["gamma_m"]
    for axes, name in zip(reliab.plot_factor_steps(default_run).axes, ("culm", "lbl-chamfered"), strict=True):
        bars = axes.patches
        assert (bars[0].get_x(), 1.25 + sum(bar.get_width() for bar in bars)) == pytest.approx(
            (1.25, clauses[name])
        )
        assert [bool(bar.get_hatch()) for bar in bars[:3]] == [True, True, False]


def test_fractiles_from_a_spline_are_near_those_of_each_slenderness(default_run):
    predictor, slenderness = default_run.predictor("lbl-chamfered").thinned(200), list(range(10, 151, 10))
    exact, rough = (
        fractile_rows(predictor, "t", slenderness, roughly).loc[:, "u-3.000_kn":"u+3.000_kn"]
        for roughly in (False, True)
    )
    assert 0 < np.abs(np.log(rough / exact)).to_numpy().max() < 0.015
