"""What the default study must show, read from its run folder."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import support

import reliab

TYPES = {
    *("scrimber-solid", "scrimber-hollow", "scrimber-i", "lbl-chamfered", "lbl-side-pressure", "lbl-square"),
    *("culm", "timber", "bamboo-timber"),
}
COLUMNS = {
    "factors": "column_type code target_beta resistance_factor gamma_m beta_min beta_mean beta_max",
    "capacities": "column_type slenderness area_mm2 fc_mpa e_mpa median_kn characteristic_kn design_kn "
    "extrapolated",
    "reliability": "column_type code beta_form beta_sampling",
    "parameters": "parameter mean sd r_hat ess_bulk",
    "model_error": "column_type formula bias cov",
}


@pytest.mark.parametrize("name", COLUMNS)
def test_tables_have_the_promised_columns_and_no_gaps(default_run, name):
    table = pd.read_csv(default_run.folder / f"{name}.csv")
    assert table[COLUMNS[name].split()].notna().all().all()
    assert name == "parameters" or set(table["column_type"]) == TYPES


def test_terminal_shows_progress_then_factors_and_nothing_from_libraries(default_command):
    done, _ = default_command
    assert "Sampling ..." in done.stderr
    assert all(line.endswith(" ...") for line in done.stderr.splitlines())
    assert all(name in done.stdout for name in (*TYPES, "en1990", "gb50068-2018", "asce7-16", "short-term"))


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_posterior_opens_in_arviz_and_meets_the_diagnostics(default_run):
    import arviz

    stored = arviz.from_netcdf(default_run.folder / "posterior.nc")
    posterior = default_run.posterior["posterior"].to_dataset()
    assert int(stored["sample_stats"]["diverging"].sum()) == 0
    assert max(float(r.max()) for r in arviz.rhat(posterior).data_vars.values()) <= 1.01
    assert default_run.parameters["ess_bulk"].min() >= 400


def test_the_restrained_rig_is_found_from_the_data(default_run):
    k = default_run.parameters.set_index("parameter").filter(like="effective_length_factor", axis=0)["mean"]
    assert 0.5 < k["effective_length_factor[hong2021]"] < 0.65
    assert (k.drop("effective_length_factor[hong2021]") > 0.75).all()
    assert default_run.manifest["strained_priors"] == []
    assert "hong2021" not in json.dumps(default_run.manifest["study"]["model"]["priors"])


def test_capacities_respect_mechanics(default_run):
    for _, rows in default_run.capacities.groupby("column_type"):
        squash = rows["area_mm2"] * rows["fc_mpa"] / 1000
        euler = np.pi**2 * rows["e_mpa"] * rows["area_mm2"] / rows["slenderness"] ** 2 / 1000
        assert list(rows["slenderness"]) == list(range(10, 151, 10))
        assert (rows["median_kn"] < np.minimum(squash, euler)).all()
        assert (rows["design_kn"] < rows["characteristic_kn"]).all()
        assert (rows["characteristic_kn"] < rows["median_kn"]).all()
        assert (np.diff(rows["characteristic_kn"]) < 0).all()


@pytest.mark.parametrize("column_type", sorted(TYPES))
@pytest.mark.filterwarnings("ignore:.*is extrapolated")
def test_characteristic_capacity_falls_even_for_a_very_stiff_material(default_run, column_type):
    slenderness = np.array([1, 2, 4, 8, 16, 30, 60, 300])
    resistance = default_run.resistance(
        column_type, slenderness=slenderness, area_mm2=1e3, fc_mpa=30, e_mpa=3e4
    )
    assert (np.diff(resistance.ppf(0.05)) < 0).all()


def test_laminated_bamboo_agrees_with_an_independent_trial_of_the_model(default_run):
    # Median stability coefficients of a separate implementation, with somewhat different priors.
    rows = default_run.capacities.query("column_type == 'lbl-chamfered'").set_index("slenderness")
    assert (rows["median_kn"] / (9.8 * 59.63))[[30, 60, 100]].tolist() == pytest.approx(
        [0.69, 0.31, 0.13], rel=0.08
    )


def test_thin_evidence_and_extrapolation_are_marked(default_run):
    table = default_run.capacities.set_index(["column_type", "slenderness"])
    indicative = set(default_run.factors.query("indicative")["column_type"])
    assert indicative == {"lbl-square", "timber", "bamboo-timber"}
    assert table.loc["culm", "extrapolated"].to_dict() == {s: not 20 <= s <= 50 for s in range(10, 151, 10)}
    # Tested up to 106, but in a rig that nearly halved the effective length.
    assert table.loc[("lbl-chamfered", 100), "extrapolated"]


def test_factors_bring_beta_to_the_target(default_run):
    factors = default_run.factors.set_index(["column_type", "code"])
    assert (factors["beta_mean"] - factors["target_beta"]).abs().max() < 0.1
    assert (factors["resistance_factor_every_situation"] < factors["resistance_factor"]).all()
    assert factors.loc[("culm", "gb50068-2018"), "target_beta"] == 3.2
    assert factors.loc[("scrimber-hollow", "gb50068-2018"), "target_beta"] == 3.7
    # The surface is concave, so FORM errs on the unsafe side; that is why sampling governs.
    assert 0 < default_run.reliability.eval("beta_form - beta_sampling").median() < 0.1
    assert default_run.reliability.eval("beta_integration - beta_sampling").abs().max() <= 0.04


def test_a_column_designed_with_the_factor_fails_at_the_stated_rate(default_run):
    """Crude Monte Carlo in kN, with the loads written out, against the stored beta."""
    column = {"slenderness": 40, "area_mm2": 2600, "fc_mpa": 58, "e_mpa": 11000}
    design_kn = default_run.capacity("culm", code="gb50068-2018", **column).design_kn
    nominal, count = design_kn / (1.3 + 1.5 * 2), 2_000_000
    random = np.random.default_rng(0)
    scale = 1.04 * 0.22 * np.sqrt(6) / np.pi
    snow = random.gumbel(1.04 - np.euler_gamma * scale, scale, count)
    load = nominal * random.normal(1, 0.05, count) * (random.normal(1.06, 0.0742, count) + 2 * snow)
    duration = 0.72 / np.sqrt(1.0144) * random.lognormal(0, np.sqrt(np.log(1.0144)), count)
    failed = np.mean(default_run.resistance("culm", **column).rvs(count, random) * duration <= load)
    situation = "column_type == 'culm' and code == 'gb50068-2018' and load == 'snow' and load_ratio == 2"
    (beta,) = default_run.reliability.query(f"{situation} and slenderness == 40")["beta_sampling"]
    assert reliab.Normal(mean=0, std=1).isf(failed) == pytest.approx(beta, abs=0.04)


def rows_of(page, pattern):
    return re.findall(pattern, (support.ROOT / page).read_text(encoding="utf-8"), re.MULTILINE)


THREE_FACTORS = r" \| (\d\.\d\d) \| (\d\.\d\d) \| (0\.\d\d) \|$"


@pytest.mark.regression
def test_the_readmes_factors(default_run):
    rows = rows_of("README.md", r"^\| [^|]+ \| (\d+)[^|]*" + THREE_FACTORS)
    engineered = ["lbl-chamfered", "lbl-side-pressure", "scrimber-solid", "scrimber-hollow", "scrimber-i"]
    # With the s.d. between seeds that the README states.
    groups = [(["culm"], 0.005), (engineered, 0.005), (engineered[3:], 0.011)]
    clauses = default_run.table("clauses").set_index("column_type")
    for (types, sd), (columns, *quoted) in zip(groups, rows, strict=True):
        en, gb, asce = clauses.loc[types[0], "calibrated_gamma_m"]
        assert [en, gb, 1 / asce] == pytest.approx(list(map(float, quoted)), rel=4 * sd)
        assert sum(default_run.evidence[name].columns for name in types) == int(columns)


@pytest.mark.regression
def test_the_manuals_factors_on_the_characteristic_capacity(default_run):
    rows = rows_of("docs/codes.md", r"^\| `([\w-]+)`" + THREE_FACTORS)
    factors = default_run.factors.query("not indicative").set_index("column_type")
    assert {name for name, *_ in rows} == set(factors.index)
    for name, *quoted in rows:
        en, gb, asce = factors.loc[name, "gamma_m"]
        assert [en, gb, 1 / asce] == pytest.approx(list(map(float, quoted)), rel=0.025)


def test_the_report_says_what_the_walls_show(default_run):
    page = (default_run.folder / "report.html").read_text(encoding="utf-8").replace("\xa0", " ")
    # From nie2021's twelve groups of three, computed apart.
    assert "loads scatter by 5.9 % and stresses by 9.5 %" in page
    assert "\u22120.12 \xb1 0.18" in page
    assert "cannot tell an effect of D/t from an error" in page


@pytest.mark.parametrize(
    ("column_type", "section", "flagged"),
    [
        ("lbl-square", "100x100", False),
        ("lbl-chamfered", "100x100", False),
        ("lbl-chamfered", "tube:200x15", True),
        ("lbl-chamfered", "box:140x140x20", True),
        ("scrimber-solid", "i:100x200x30x30", True),
        ("scrimber-solid", "tube:110x55", True),
        ("scrimber-hollow", "box:100x100x30", False),
        ("scrimber-hollow", "box:200x200x10", True),
        ("scrimber-hollow", "90x90", True),
        ("scrimber-i", "i:100x200x30x30", False),
        ("scrimber-i", "i:250x300x10x10", True),
        ("culm", "tube:100x9", False),
        ("culm", "100x30", True),
    ],
)
def test_a_shape_that_was_not_tested_is_flagged(default_run, column_type, section, flagged):
    result = default_run.capacity(column_type, section=section, length_mm=1260, fc_mpa=60, e_mpa=10_000)
    assert ("shape: " in result.notes[0]) == flagged
    assert result.extrapolated or not flagged


def test_the_report_gives_the_capacity_that_a_check_by_hand_gives(default_run):
    page = (default_run.folder / "report.html").read_text(encoding="utf-8")
    factors = default_run.factors.query("column_type == 'culm'").set_index("code")
    row = default_run.capacities.query("column_type == 'culm' and slenderness == 40").iloc[0]
    size = {"slenderness": 40, "area_mm2": row["area_mm2"]}
    weakened = default_run.predictor("culm").components(
        **size, fc_mpa=0.65 * row["fc_mpa"], e_mpa=0.95 * row["e_mpa"]
    )
    for code in factors.index:
        by_hand = float(weakened.variable().ppf(0.05)) / factors.loc[code, "printed_gamma_m"]
        assert row[f"printed_design_kn_{code}"] == pytest.approx(by_hand)
        assert f'<td>{by_hand:.1f} <span class="soft">({row[f"design_kn_{code}"]:.1f})' in page


def test_model_error_shows_the_restraint_and_its_correction(default_run):
    error = default_run.model_error.query(
        "column_type == 'lbl-chamfered' and formula.str.startswith('calib')"
    )
    as_tested, pinned = (error[error["basis"] == basis].iloc[0] for basis in ("as tested", "pinned"))
    assert as_tested["bias_lower_95"] > 1
    assert as_tested["bias"] > 1.5
    assert pinned["bias_lower_95"] < 1 < pinned["bias_upper_95"]


def test_model_error_of_a_formula_is_the_tests_own_ratio(default_run):
    tests = reliab.load_tests("liu2022").to_frame()
    upper_curve = np.where(
        tests["slenderness"] <= 75,
        1 / (1 + (tests["slenderness"] / 80) ** 2),
        3000 / tests["slenderness"] ** 2,
    )
    ratio = tests["load_kn"] / (upper_curve * 84.9 * 3.6)
    error = default_run.model_error.set_index(["column_type", "formula", "basis"])
    row = error.loc["lbl-side-pressure", "gb50005-2003-a", "as tested"]
    assert (row["sample_bias"], row["sample_cov"]) == pytest.approx(
        (ratio.mean(), ratio.std() / ratio.mean())
    )
    assert row["bias"] == pytest.approx(ratio.mean(), rel=0.01)
    assert row["cov_lower_95"] < row["sample_cov"] < row["cov_upper_95"]
    # The same tests against Euler's load, which needs the E that they lack.
    euler = error.loc["lbl-side-pressure", "euler", "as tested"]
    assert euler["e_inferred"]
    assert euler["bias_upper_95"] / euler["bias_lower_95"] > 1.2 * row["bias_upper_95"] / row["bias_lower_95"]


def test_the_fractile_at_75_percent_credibility_is_near_the_predictive_one(default_run):
    ratio = default_run.capacities.eval("characteristic_75_kn / characteristic_kn")
    assert ratio.between(0.93, 1.01).all()


def test_missing_moduli_are_reported_with_their_trade_off(default_run):
    batches = default_run.table("batches").set_index("study")
    assert (batches.loc[["liu2020", "liu2022"], "correlation_e_k"] > 0.5).all()
    assert batches.loc["hong2021", "e_basis"] == "measured"
