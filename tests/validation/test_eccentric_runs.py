"""The checks and the comparison, for tests under eccentric load and for several rigs in a study."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import support

import reliab
from reliab.pipeline.study_inputs import read_inputs
from reliab.resistance.column.model.layout import layout_of
from reliab.study.study_file import changed
from reliab.validation import cross_validation
from reliab.validation.column_comparison import conflicts, with_load_stated
from reliab.validation.planning.candidates import built_in
from reliab.validation.planning.planner import Planner
from reliab.validation.planning.refit_check import with_results
from reliab.validation.self_consistency import one_database, tasks_for
from reliab.validation.sensitivity import variants
from tests.validation.made_up_campaign import AXIAL, CLAMPED, ECCENTRIC, campaign

pytestmark = pytest.mark.filterwarnings("ignore::reliab.ReliabWarning")


def read(series, **options):
    return reliab.read_tests(campaign(series, **options), eccentric=True).to_frame()


def test_a_fold_is_of_one_rig_and_one_load():
    series = [*AXIAL, *ECCENTRIC, (1000, "fixed", 0)]  # as long in effect as the first
    folds = cross_validation.group_folds(layout_of(read(series), support.default_model(eccentric=True)))
    assert list(folds.values()) == np.arange(21).reshape(7, 3).tolist()


def test_an_empirical_curve_is_skipped_with_its_reason():
    spec = support.default_model(eccentric=True)
    assert all(other.eccentric for other in cross_validation.other_curves(spec).values())
    assert "cannot take eccentric tests" in cross_validation.skipped_curves(spec)["polynomial"]


def test_the_variants_follow_the_tests_loads_and_rigs():
    def names(series, **model):
        tests, spec = read(series), support.default_model(eccentric=True, **model)
        return {variant.name for variant in variants(tests, layout_of(tests, spec), spec, [])}

    assert names(AXIAL + ECCENTRIC) - names(AXIAL) == {
        "bending_factor 20 % lower",
        "bending_factor 25 % higher",
        "bending_factor half as wide again",
        "scatter in bending doubled",
    }
    pins_known = {"lab": {"supports": {"pinned": 1.0}}}
    assert {"K uniform", "stated rigs taken as unknown"} <= names(AXIAL + CLAMPED, rigs=pins_known)


@pytest.mark.parametrize(("kappa", "verdict"), [(1.0, "consistent"), (3.0, "conflict")])
def test_eccentric_tests_are_held_against_the_prior_of_a_run_that_had_none(small_run, kappa, verdict):
    added = read(AXIAL + ECCENTRIC, kappa=kappa, study="other lab")
    axial, eccentric = conflicts(small_run, added).to_dict("records")
    assert (axial["load"], axial["verdict"]) == ("axial", "consistent")
    assert (eccentric["load"], eccentric["verdict"]) == ("eccentric, by the prior", verdict)


def test_a_rig_keeps_its_posterior_when_a_new_one_takes_its_name(small_run):
    # The old tests prove to have been clamped, so the new pins are the study's main rig.
    old = small_run.valid_tests().assign(supports="fixed")
    more = old[old["slenderness"] == 90].assign(specimen=lambda rows: rows["specimen"] + "b", group="more")
    pinned = more.assign(study="lab", column_type="oak", specimen=list("xyz"), supports="pinned")
    added = pd.concat([more, pinned], ignore_index=True)
    again = conflicts(small_run, added, pd.concat([old, added])).iloc[0]
    assert again["load_over_predicted"] == pytest.approx(1, abs=0.04)


def test_an_axial_test_is_the_same_with_and_without_the_columns_of_bending():
    plain = {"load_kn": 100.0}
    assert with_load_stated(plain) == with_load_stated(plain | {"eccentricity_mm": 0.0, "end_ratio": 1.0})
    assert with_load_stated(plain)["eccentricity_mm"] == 0


@pytest.fixture(scope="module")
def eccentric_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("eccentric")
    file = support.write_small_study(folder, campaign(ECCENTRIC + CLAMPED + AXIAL), draws=600)
    return reliab.run_study(file, model={"eccentric": True}, out=folder / "run", accept_diagnostics=True)


@pytest.mark.slow
def test_planned_results_join_the_tests_as_axial_ones_in_the_usual_rig(eccentric_run):
    run, predictors = eccentric_run, {"poplar-lvl": eccentric_run.predictor("poplar-lvl")}
    planner = Planner(run.layout, predictors, run.study.codes[0], seed=1)
    for candidate, rig in zip(built_in(run.layout, predictors, [50]), ["lab", "planned study"], strict=True):
        results = planner.simulate(candidate)[0]
        assert np.exp(np.median(results)) == pytest.approx(support.true_median_kn(50), rel=0.15)
        after = layout_of(with_results(run.valid_tests(), planner, candidate, results[0]), run.study.model)
        assert not after.is_eccentric[-6:].any()
        assert set(after.rigs.index[after.column("in_rig")[-6:]]) == {rig}


@pytest.mark.slow
def test_an_eccentric_run_is_validated(eccentric_run, tmp_path):
    folder = shutil.copytree(eccentric_run.folder, tmp_path / "run")
    done = support.reliab_command("validate", folder)
    assert done.returncode == 0, done.stderr
    assert "polynomial was not compared" in done.stdout
    eccentric = json.loads((folder / "validation.json").read_text())["group_out_by_load"]["eccentric"]
    # The made-up scatter is 0.05. Taken as axial, these tests would be missed by 0.9 to 1.7.
    assert (eccentric["results"], eccentric["rms_log_error"] < 0.12) == (9, True)
    run = reliab.open_run(folder)
    checks = run.table("predictive_checks")
    assert (
        checks["load_kn"].between(checks["posterior_lower_90_kn"], checks["posterior_upper_90_kn"]).mean()
        > 0.8
    )
    assert (
        run.table("sensitivity").set_index("variant")["eccentric_change"]["scatter in bending doubled"] < 0.05
    )


@pytest.mark.slow
def test_a_changed_eccentricity_is_a_changed_test(eccentric_run, tmp_path):
    tests = campaign(ECCENTRIC + CLAMPED + AXIAL)
    tests["eccentricity_mm"] *= 2
    file = support.write_small_study(tmp_path, tests, draws=600)
    doubled = reliab.run_study(file, model={"eccentric": True}, out=tmp_path / "run", accept_diagnostics=True)
    result = reliab.compare(eccentric_run, doubled)
    assert result.data["change"].tolist() == ["changed"] * 9
    assert result.data["detail"][0] == "eccentricity_mm: 15.0 to 30.0"
    # The same loads at twice the eccentricity show a section twice as strong in bending.
    change = result.capacities.groupby("relative_eccentricity")["change"].max()
    assert abs(change[0]) < 0.1 < 0.5 < change[6]


@pytest.mark.slow
def test_simulation_based_calibration_ranks_the_parameters_of_bending_and_of_each_rig():
    ranks = one_database(tasks_for(1, eccentric=True)[0])["ranks"]
    assert {"bending_scatter", "bending_factor[culm]"} <= set(ranks)
    assert (
        sum(name.startswith("effective_length_factor") for name in ranks)
        == len(reliab.load_tests().to_frame()["study"].unique()) + 1
    )


@pytest.mark.parametrize("is_asked", [False, True])
def test_each_point_of_a_sweep_takes_the_tests_that_its_own_model_asks_for(is_asked):
    inputs = read_inputs(None, campaign([*AXIAL, *ECCENTRIC]), bundled=False, model={"eccentric": is_asked})
    points = (changed(inputs.spec, model={"eccentric": value}) for value in (False, True))
    assert [len(inputs.tests_for(point)) for point in points] == [9, 18]
