import json
import shutil

import numpy as np
import pandas as pd
import pytest
import support

import reliab
from reliab.resistance.column.model.layout import layout_of
from reliab.resistance.column.model.predictive import Predictor
from reliab.validation import cross_validation
from reliab.validation.self_consistency import one_database, summarise, tasks_for
from reliab.validation.sensitivity import variants
from reliab.validation.uncertainty import uncertainty_table


@pytest.fixture(scope="module")
def bundled():
    return layout_of(reliab.load_tests(support.PUBLISHED).to_frame(), support.default_model())


def test_the_bundled_tests_form_26_groups_and_5_studies(bundled):
    groups = cross_validation.group_folds(bundled)
    assert (len(groups), len(cross_validation.study_folds(bundled))) == (26, 5)
    assert sorted(row for rows in groups.values() for row in rows) == list(range(78))


def test_the_gb_curves_score_as_computed_independently(bundled):
    scores = cross_validation.formula_scores(bundled, pd.DataFrame({"log_error": np.zeros(78)})).set_index(
        "formula"
    )
    assert scores.loc[["gb50005-2003-b", "gb50005-2003-a"], "rms_log_error"].tolist() == pytest.approx(
        [0.30, 0.36], abs=0.005
    )


def test_each_variant_changes_something(bundled):
    tests, spec = reliab.load_tests(support.PUBLISHED).to_frame(), support.default_model()
    found = {variant.name: variant for variant in variants(tests, bundled, spec, bundled.studies)}
    for variant in list(found.values())[1:]:
        assert variant.spec != spec or not variant.tests.equals(tests) or variant.held_out
    assert {
        "K fixed at 1",
        "between-batch scatter doubled",
        "missing E 20 % lower",
        "without hong2021",
    } <= set(found)
    assert found["nie2021: group loads of Table 3"].tests.query("group == 'B12110'")[
        "load_kn"
    ].mean() == pytest.approx(130.43)
    lower = layout_of(tests, found["missing E 20 % lower"].spec).batches
    expected = bundled.batches["e_mpa"] * np.where(lower["e_basis"] == "measured", 1, 0.8)
    assert lower["e_mpa"].tolist() == pytest.approx(expected.tolist())


def test_doubled_production_leaves_out_no_variation(bundled):
    own = {"materials": {"scrimber": {"fc_cov": 0.15, "e_cov": 0.3, "correlation": 0.4}}}
    tests, spec = reliab.load_tests(support.PUBLISHED).to_frame(), support.default_model(production=own)
    doubled = next(v for v in variants(tests, bundled, spec, []) if "production" in v.name).spec.production
    figures = {
        name: [
            getattr(doubled.of(name, family), key) for key in ("fc_cov", "e_cov", "area_cov", "correlation")
        ]
        for name, family in (("timber", "wood"), ("moso-culm", "culm"), ("scrimber", "engineered-bamboo"))
    }
    assert figures == {
        "timber": [0.19, 0.17, 0.06, 0.9],
        "moso-culm": [0.19, 0.17, 0.12, 0.9],
        "scrimber": [0.3, 0.5, 0.06, 0.4],
    }


def test_the_shares_of_variance_in_closed_form():
    spec = support.default_model(production={"fc_cov": 0, "e_cov": 0, "area_cov": 0})
    # A column of no length carries its strength, whose log here takes two values.
    draws, evidence = support.known_posterior(2, strength_efficiency=0.8 * np.exp([-0.06, 0.06]))
    row = uncertainty_table({"t": Predictor(spec, draws, evidence)}, [1e-6]).iloc[0]
    parts = np.array([0.06, 0.1, 0.05, 0.07, 0]) ** 2
    names = ["removable", "replicates", "lack_of_fit", "between_batches", "production"]
    assert row[names].tolist() == pytest.approx(parts / parts.sum(), abs=1e-6)


@pytest.mark.slow
def test_the_default_study_predicts_unseen_groups(default_run, tmp_path):
    folder = shutil.copytree(default_run.folder, tmp_path / "run")
    done = support.reliab_command("validate", folder)
    assert done.returncode == 0, done.stderr
    summary = json.loads((folder / "validation.json").read_text())
    assert summary["group_out_results"] == 78
    assert 0.10 < summary["group_out_rms_log_error"] <= 0.165
    assert 0.82 <= summary["group_out_coverage_90"] <= 0.97
    # Left out whole, the restrained rig cannot be foreseen; a leak of its tests would hide that.
    assert summary["study_out"]["hong2021"]["mean_log_error"] > 0.3
    # As the manual says: Ylinen is a little ahead, and no other curve clearly is.
    families = {family["curve"]: family for family in summary["families"]}
    assert 0 < families.pop("ylinen")["elpd_difference"] < 3  # 0.6 to 1.8, by the noise of short refits
    assert not any(family["elpd_difference"] > 2 * family["difference_se"] for family in families.values())
    assert "between-batch scatter doubled" in {item["prior"] for item in summary["driven_by_prior"]}
    check = summary["next_test"]["check"]
    assert check["mean_gain_refitted"] == pytest.approx(check["mean_gain_reweighted"], abs=0.03)

    run = reliab.open_run(folder)
    pd.testing.assert_frame_equal(run.factors, default_run.factors)
    assert 'id="validation"' in (folder / "report.html").read_text(encoding="utf-8")
    assert (folder / "figures/predictive-checks.pdf").read_bytes().startswith(b"%PDF")
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


@pytest.mark.slow
def test_simulation_based_calibration_runs_and_would_see_a_bias():
    result = one_database(tasks_for(1)[0])
    assert 0.001 < result["under_characteristic"] < 0.4
    assert summarise([result] * 50)["Overall"]["least_p_times_count"].item() < 1e-6
