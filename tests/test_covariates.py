"""Covariates from a laboratory's table to capacities, the report and validation, with no code."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest
import support

import reliab
from reliab.pipeline.study_inputs import read_inputs

MODEL = """
[model.covariates.moisture_pct]
acts_on = "strength"
reference = 12
piece_sd = 0  # its three levels were planned
[model.covariates.density]
acts_on = "modulus"
reference = 600
form = "power"
[model.covariates.bow]
acts_on = "imperfection"
reference = 2
[model.rigs]
a.length_factor = 1.0
b.length_factor = [0.95, 1.0]
"""
COLUMN = {"slenderness": 20, "area_mm2": support.AREA, "fc_mpa": support.FC, "e_mpa": support.E}
FLAGS = ["--type", "poplar-lvl", "--area", 8100, "--slenderness", 20, "--fc", 42, "--e", 12500]


def true_kn(slenderness, moisture_pct=12, density=600, bow=2):
    fc, e = support.FC * np.exp(-0.03 * (moisture_pct - 12)), support.E * (density / 600) ** 1.1
    return support.true_median_kn(slenderness, fc, e, support.IMPERFECTION * np.exp(0.4 * (bow - 2)))


def made_up_tests():
    random, tests = np.random.default_rng(0), support.synthetic_tests({"a": 1, "b": 1, "c": 1}, replicates=6)
    covariates = {
        "moisture_pct": np.resize([8, 14, 20], len(tests)),
        "density": random.lognormal(np.log(600), 0.1, len(tests)).round(),
        "bow": random.uniform(0, 4, len(tests)).round(2),
    }
    loads = true_kn(tests["slenderness"].to_numpy(), **covariates) * random.lognormal(0, 0.05, len(tests))
    return tests.assign(load_kn=loads, **covariates)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("covariates")
    tests = made_up_tests().rename(columns={"moisture_pct": "Moisture (%)", "density": "Density (kg/m3)"})
    study = support.write_small_study(folder, tests, draws=600)
    study.write_text(study.read_text() + MODEL)
    return reliab.run_study(study, out=folder / "run", accept_diagnostics=True)


@pytest.mark.parametrize(("name", "truth"), [("moisture_pct", -0.03), ("density", 1.1), ("bow", 0.4)])
def test_the_effect_is_recovered(run, name, truth):
    slope = run.parameters.set_index("parameter").loc[f"covariate_slope[{name}, poplar-lvl]"]
    assert abs(slope["mean"] - truth) < 3 * slope["sd"] < 0.6 * abs(truth)


@pytest.mark.parametrize(
    ("slenderness", "given"), [(20, {"moisture_pct": 18}), (120, {"density": 520}), (55, {"bow": 3.5})]
)
def test_the_capacity_follows_the_truth(run, slenderness, given):
    column = COLUMN | {"slenderness": slenderness}
    usual, changed = (run.capacity("poplar-lvl", **column, covariates=c) for c in (None, given))
    assert usual.median_kn == pytest.approx(true_kn(slenderness), rel=0.07)
    true_ratio = true_kn(slenderness, **given) / true_kn(slenderness)
    assert changed.median_kn / usual.median_kn == pytest.approx(true_ratio, abs=0.03)


def test_what_differed_between_pieces_comes_back_and_a_level_declared_as_planned_does_not(run):
    covariance = run.evidence["poplar-lvl"].piece_covariance
    scatter = [covariance[name][name] ** 0.5 for name in ("moisture_pct", "density", "bow")]
    assert scatter == pytest.approx([0, 0.1, 4 / 12**0.5], rel=0.15)


def test_a_long_table_takes_each_rows_own_covariates(run):
    random = np.random.default_rng(0)
    varied = {"moisture_pct": random.uniform(6, 22, 300), "slenderness": random.uniform(15, 130, 300)}
    table = run.capacity_table(pd.DataFrame(COLUMN | varied), column_type="poplar-lvl")
    for row in table[:12].itertuples():
        column = COLUMN | {"slenderness": row.slenderness}
        alone = run.capacity("poplar-lvl", **column, covariates={"moisture_pct": row.covariate_moisture_pct})
        loads = ("characteristic_kn", "characteristic_75_kn", "clause_design_kn")
        assert [getattr(row, n) for n in loads] == pytest.approx([getattr(alone, n) for n in loads], rel=5e-4)
        assert row.extrapolated == alone.extrapolated


def test_every_way_in_gives_the_same_capacity(run, call, tmp_path):
    wet, usual = (run.capacity("poplar-lvl", **COLUMN, covariates={"moisture_pct": m}) for m in (18, 12))
    batch = run.resistance("poplar-lvl", **COLUMN, covariates={"moisture_pct": [18, 12]})
    expected = pytest.approx([wet.characteristic_kn, usual.characteristic_kn], rel=1e-6)
    assert batch.ppf(0.05).tolist() == expected

    columns = pd.DataFrame([COLUMN | {"moisture_pct": 18}, COLUMN])
    assert run.capacity_table(columns, column_type="poplar-lvl")["characteristic_kn"].tolist() == expected
    columns[1:].drop(columns="moisture_pct").to_csv(tmp_path / "columns.csv", index=False)
    setting = ["--set", "moisture_pct=18"]
    one = json.loads(call("capacity", run.folder, *FLAGS, *setting, "--json")[1])
    _, many, _ = call("capacity", run.folder, *FLAGS[:2], "--columns", tmp_path / "columns.csv", *setting)
    (row,) = pd.read_csv(io.StringIO(many)).to_dict("records")
    assert [one["design_kn"], row["design_kn"]] == pytest.approx([wet.design_kn] * 2)
    assert one["covariates"]["moisture_pct"] == row["covariate_moisture_pct"] == 18
    with pytest.raises(reliab.InputError, match="differs from the 10"):
        run.capacity_table(columns, column_type="poplar-lvl", covariates={"moisture_pct": 10})


def test_the_clause_names_its_references_and_loses_what_the_curve_loses(run):
    assert "moisture_pct of 12 and density of 600 and bow of 2" in run.table("clauses")["clause"][0]
    wet, usual, dry = (
        run.capacity("poplar-lvl", **COLUMN, covariates={"moisture_pct": m}) for m in (18, 12, 9)
    )
    assert wet.clause_design_kn / usual.clause_design_kn == pytest.approx(
        true_kn(20, 18) / true_kn(20), abs=0.03
    )
    assert dry.clause_design_kn == usual.clause_design_kn
    assert "no gain" in dry.notes[-1]


def test_a_batch_beyond_the_tests_is_flagged(run):
    with pytest.warns(reliab.ReliabWarning, match=r"moisture_pct 25 \(tested: 8 to 20\)"):
        run.resistance("poplar-lvl", **COLUMN, covariates={"moisture_pct": [18, 25]})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["moisture=18"], "Did you mean 'moisture_pct'"),
        (["bow"], "NAME=NUMBER"),
        (["bow=1", "bow=2"], "twice"),
    ],
)
def test_a_setting_that_is_not_understood_is_refused(run, call, settings, message):
    code, _, error = call("capacity", run.folder, *FLAGS, *(f"--set={text}" for text in settings))
    assert (code, message in error) == (2, True)


def test_the_report_and_the_stored_tests_have_the_covariates(run):
    page = (run.folder / "report.html").read_text(encoding="utf-8")
    assert re.search(r"<td>moisture_pct</td>.*strength.*12.*\s*<td>8 to 20</td>\s*<td>-0\.0[23]", page)
    assert "Tables and factors are for its reference value, 600." in page
    assert run.tests["bow"].tolist() == made_up_tests()["bow"].tolist()
    repeated = read_inputs(run.folder, ())
    assert repeated.spec.model == run.study.model
    assert repeated.model.layout.column("own_density").tolist() == run.tests["density"].tolist()


@pytest.mark.slow
def test_validation_and_comparison_use_the_covariates(run, tmp_path):
    summary = reliab.validate(run).summary
    assert summary["group_out_rms_log_error"] < 0.065  # the noise is 0.05; the covariates add about 0.12
    variants = set(reliab.open_run(run.folder).table("sensitivity")["variant"])
    assert {"effect of bow twice as wide", "stated rigs taken as unknown"} <= variants
    soaked = made_up_tests()[:12].assign(study="d", moisture_pct=20, bow=2, density=600)
    noise = np.random.default_rng(1).lognormal(0, 0.05, 12)
    soaked["load_kn"] = true_kn(soaked["slenderness"].to_numpy(), moisture_pct=20) * noise
    more = reliab.run_study(run.folder, tests=soaked, out=tmp_path / "more")
    assert reliab.compare(run, more).conflicts["load_over_predicted"].item() == pytest.approx(1, abs=0.07)


def read(tmp_path, heading, cells, covariate="moisture_pct", **entry):
    tests = support.synthetic_tests({"lab": 1}, (30,), len(cells))
    (tests.assign(**{heading: cells}) if heading else tests).to_csv(tmp_path / "t.csv", index=False)
    study = {"bundled": False, "tests": [{"file": str(tmp_path / "t.csv"), **entry}]}
    return read_inputs(study | {"model": {"covariates": {covariate: {"reference": 12}}}}, ())


@pytest.mark.parametrize(
    ("heading", "cells", "entry", "values"),
    [
        ("MOISTURE PCT", ["0", "-1.5", "1e1"], {}, [0, -1.5, 10]),
        ("moisture_pct", ["11 %", "12%", "13"], {}, [11, 12, 13]),
        ("moisture_pct", ["11", '"', "13"], {}, [11, 11, 13]),
        ("MC / %", ["11", "12", "13"], {"columns": {"MC": "moisture_pct"}}, [11, 12, 13]),
        ("", [""] * 3, {"covariates": {"moisture_pct": 9}}, [9, 9, 9]),
    ],
)
def test_a_covariate_is_read_as_it_is_written(tmp_path, heading, cells, entry, values):
    inputs = read(tmp_path, heading, cells, **entry)
    assert (inputs.tests["moisture_pct"].tolist(), inputs.notes) == (values, [])


def test_a_gap_takes_the_mean_of_its_batch_and_is_named(tmp_path):
    inputs = read(tmp_path, "moisture_pct", ["8", "n/a", "10"])
    assert inputs.model.layout.column("own_moisture_pct").tolist() == [8, 9, 10]
    assert "1 of 3 tests give no moisture_pct, in lab" in inputs.notes[0]


@pytest.mark.filterwarnings("ignore::reliab.ReliabWarning")
@pytest.mark.parametrize(
    ("heading", "cells", "covariate", "message"),
    [
        ("wetness", ["1", "2"], "moisture_pct", "no test gives a value of it"),
        ("moisture_pct", ["11", "damp"], "moisture_pct", "'damp' in cell J3 is not a number"),
        ("bow", ["2 mm", "1 cm"], "bow", "a row above is in mm"),
        ("in_batch", ["5", "7"], "in_batch", "Rename that covariate"),
    ],
)
def test_a_covariate_that_cannot_be_read_is_refused(tmp_path, heading, cells, covariate, message):
    with pytest.raises(reliab.InputError, match=message):
        read(tmp_path, heading, cells, covariate)
