"""`reliab plan` as a user meets it: the table of candidates, the ranking and the command."""

import io
import json
import shutil

import pandas as pd
import pytest
import support
from made_up_slabs import run_of, slabs

import reliab
from reliab.data.planned_series import read_planned_series
from reliab.resistance.column.model.layout import layout_of
from reliab.validation.planning.candidates import NewRig, from_table

ONE = {"name": "a", "action": "new batch", "slenderness": 50, "specimens": 6}
STORED = support.ROOT / "tests/study/stored"


def table(*rows):
    return pd.DataFrame([ONE | row for row in rows])


def candidates(run, *rows, layout=None):
    predictors = {name: run.predictor(name) for name in run.evidence}
    return from_table(read_planned_series(table(*rows)), layout or run.layout, predictors)


def test_a_german_export_with_a_title_is_read(tmp_path):
    text = "Versuchsplan;;;;;;\nName;Action;Section;Length (m);Specimens;Setup cost (EUR);Cost per specimen\n"
    (file := tmp_path / "plan.csv").write_text(text + "Ä;New batch;90x90;1,25;8;1.200;37,5\n", "utf-8-sig")
    (series,) = read_planned_series(file)
    assert (series.name, series.specimens, series.cost) == ("Ä", 8, 1200 + 8 * 37.5)
    assert series.stated == {"section": "90x90", "length_mm": 1250}


def test_the_candidates_sheet_is_found_beside_one_of_tests(tmp_path):
    with pd.ExcelWriter(file := tmp_path / "lab.xlsx") as book:
        support.synthetic_tests({"lab": 1}).to_excel(book, sheet_name="Tests", index=False)
        table({"cost": 900.5}).to_excel(book, sheet_name="Plan", index=False, startrow=2)
    with pytest.warns(reliab.ReliabWarning, match="not Tests"):
        assert [series.cost for series in read_planned_series(file)] == [900.5]


def test_notes_are_flagged_as_unused():
    with pytest.warns(reliab.ReliabWarning, match="'notes' is not used"):
        read_planned_series(table({"notes": "ask the mill"}))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([{"slendernes": 40}], "Did you mean 'slenderness'"),
        ([{"moisture_pct": 12}], "'moisture_pct' is not known"),
        ([{"cost (1000 EUR)": 40}], "is not known"),
        ([{"cost (EUR)": 60, "cost_per_specimen (USD)": 10}], "one currency"),
        ([{"cost": 100, "cost_per_specimen": 50}], "whole series"),
        ([{"cost": "1,200"}], "thousands separator"),
        ([{"cost": 0}], "above zero"),
        ([{"setup_cost": 0}], "costs nothing"),
        ([{"cost": 100}, {"name": "b"}], "no cost for b"),
        ([{}, {}], "several rows have the name a"),
        ([{"specimens": 2.5}], "whole number"),
        ([{"specimens": None}], "whole number"),
        ([{"specimens": ">6"}], "more than a number"),
        ([{"slenderness": "50 mm"}], "cannot be in mm"),
        ([{"action": None}], "no action"),
        ([{"column_type": "oak"}], "no column type 'oak'"),
        ([{"slenderness": None}], "slenderness, or its section"),
        ([{"length_mm": 1000}], "slenderness, or its section"),
        ([{"section": "90x90", "length_mm": 3000}], "other values give 115.5"),
        ([{"slenderness": None, "section": "90x90", "length_mm": 1.3}], "Give it in mm"),
        ([{"action": "measure E"}], "Leave slenderness empty"),
        ([{"action": "more replicates", "fc_mpa": 50}], "Leave fc_mpa empty"),
        ([{"action": "more replicates", "batch": "B"}], "no batch 'B'"),
        ([{"batch": "B"}], "Leave batch empty"),
        ([{"study": "lbb"}], "Did you mean 'lab'"),
        ([{"supports": "wobbly"}], "not understood"),
        ([{"rig_length_factor": 90}], "from 0.25 to 5"),
        ([{"e_mpa": 12.5}], "12.5"),
        ([{"end_ratio": 0.5}], "no eccentricity_mm"),
        ([{"eccentricity_mm": 20}], "needs the section"),
        ([{"eccentricity_mm": 20, "relative_eccentricity": 1}], "one or the other"),
        ([{"relative_eccentricity": 1, "end_ratio": 2}], "from -1 to 1"),
        ([{"relative_eccentricity": 1, "supports": "fixed"}], "take the moment"),
    ],
)
def test_what_cannot_be_used_is_refused(small_run, rows, message):
    with pytest.raises(reliab.InputError, match=message):
        candidates(small_run, *rows)


def test_a_section_gives_the_slenderness_and_the_relative_eccentricity(small_run):
    size = {"slenderness": None, "section": "90x90", "length_mm": 1800}
    eccentric, clamped = candidates(
        small_run,
        size | {"eccentricity_mm": 30, "end_ratio": -0.5},
        size | {"name": "b", "supports": "fixed"},
    )
    assert [eccentric.slenderness, clamped.slenderness] == pytest.approx([20 * 12**0.5, 10 * 12**0.5])
    assert eccentric.bending[:2] == pytest.approx((30 / 15, -0.5))


def test_a_series_stands_in_the_rig_of_its_study_and_supports(small_run):
    tests = small_run.valid_tests()
    layout = layout_of(tests.assign(supports=["fixed"] * 3 + ["pinned"] * 6), small_run.study.model)
    rows = [
        {"name": "clamps", "study": "lab", "supports": "Clamped"},
        {"name": "pins", "action": "more replicates", "supports": "hinged"},
        {"name": "elsewhere"},
        {"name": "known", "rig_length_factor": 0.9},
    ]
    rigs = [candidate.rig for candidate in candidates(small_run, *rows, layout=layout)]
    assert rigs == [0, 1, NewRig(0.5, 0.5, 3), NewRig(0.9, 0, 1)]
    with pytest.raises(reliab.InputError, match="several rigs"):
        candidates(small_run, {"study": "lab"}, layout=layout)


def test_more_of_a_type_with_several_batches_must_name_one(small_run):
    layout = layout_of(small_run.valid_tests().assign(batch=["A", "B", "A"] * 3), small_run.study.model)
    with pytest.raises(reliab.InputError, match="'lab poplar A', 'lab poplar B'"):
        candidates(small_run, {"action": "more replicates"}, layout=layout)
    (chosen,) = candidates(small_run, {"action": "more replicates", "batch": "B"}, layout=layout)
    assert layout.tests["batch"][chosen.like] == "B"


def test_a_known_rig_and_a_strong_material_change_what_a_series_tells(small_run):
    # A stocky column does not feel its rig, so the same outcomes give the same gain.
    rows = [
        {"name": f"{slenderness} {rig}", "slenderness": slenderness, "rig_length_factor": rig}
        for slenderness in (0.01, 90)
        for rig in (None, 1)
    ]
    # Four times the strength at half the length is the same relative slenderness.
    rows.append({"name": "strong", "slenderness": 45, "rig_length_factor": 1, "fc_mpa": 4 * support.FC})
    gain = reliab.plan(small_run, table(*rows)).set_index("name")["expected_gain"]
    assert gain["0.01 None"] == pytest.approx(gain["0.01 1"], rel=1e-3)
    assert gain["90 1"] > 1.2 * gain["90 None"]
    assert gain["strong"] == pytest.approx(gain["90 1"], rel=1e-6)


def test_a_covariate_is_read_where_the_run_has_it():
    (series,) = read_planned_series(table({"Moisture pct": -2}), covariates=["moisture_pct"])
    assert series.stated["moisture_pct"] == -2


def test_the_manuals_table_is_read(tmp_path):
    ((_, name, text),) = (block for block in support.code_blocks("docs/planning.md") if block[0] == "csv")
    (tmp_path / name).write_text(text)
    assert [series.cost for series in read_planned_series(tmp_path / name)] == [2900, 6500, 900, 3900, 440]


def test_the_command_ranks_by_cost_and_leaves_the_run_alone(small_run, call, tmp_path):
    folder = shutil.copytree(small_run.folder, tmp_path / "run")
    before = support.contents(folder)
    rows = [
        {"name": "=long", "slenderness": 200, "specimens": 3, "cost": 10},
        {"specimens": 20, "cost": 9000},
    ]
    table(*reversed(rows)).to_csv(file := tmp_path / "plan.csv", index=False)
    code, text, _ = call("plan", folder, file, "--json", "--out", tmp_path / "ranked.csv")
    first, second = json.loads(text)
    assert (code, first["name"], first["rank"], first["extrapolated"]) == (0, "=long", 1, True)
    assert first["expected_gain"] < second["expected_gain"]
    assert second["gain_per_cost"] == pytest.approx(second["expected_gain"] / 9000)
    assert not second["extrapolated"]
    assert "an axial load" in first["gain_for"]
    assert pd.read_csv(io.BytesIO((tmp_path / "ranked.csv").read_bytes()))["name"].tolist() == ["'=long", "a"]
    assert support.contents(folder) == before

    code, text, _ = call("plan", folder, file, "--relative-eccentricity", 1, "--slenderness", 40)
    assert "e A / W = 1 at both ends, at slenderness 40," in " ".join(text.split())
    assert "slenderness 200 (tested" in " ".join(text.split())


@pytest.mark.parametrize(
    "options",
    [
        {"relative_eccentricity": -1},
        {"relative_eccentricity": float("nan")},
        {"relative_eccentricity": "1"},
        {"slenderness": [-5]},
        {"slenderness": []},
        {"code": "en1990"},
        {"sheet": "Plan"},
    ],
)
def test_a_design_that_cannot_be_is_refused(small_run, options):
    with pytest.raises(reliab.InputError):
        reliab.plan(small_run, **options)


@pytest.mark.filterwarnings("ignore::reliab.ReliabWarning")
@pytest.mark.parametrize("name", ["format-1-culm", "format-1-pymc-5", "format-2-pymc-6"])
def test_a_stored_run_can_be_planned_for(name):
    run = reliab.open_run(STORED / name)
    own = {"column_type": next(iter(run.evidence)), "relative_eccentricity": 1}
    (row,) = reliab.plan(run, table(own), relative_eccentricity=1).to_dict("records")
    assert 0 < row["gain_se"] < 1
    assert row["extrapolated"]
    assert "eccentric = true" in row["notes"]
    assert row["unreliable"] == (len(run.draws) < 500)


@pytest.mark.slow
def test_the_run_of_a_member_is_refused(tmp_path):
    with pytest.raises(reliab.InputError, match="only tests of columns can be planned"):
        reliab.plan(run_of(slabs(), tmp_path / "run"))
