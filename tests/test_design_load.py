"""The load by the clause, for one column and in a designer's table."""

import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import reliab
from reliab.columns.codes import nsr10
from tests.design.test_clauses_and_audit import eurocode_stress
from tests.design.test_family_clauses import BY_HAND
from tests.report.test_latex_width import faults
from tests.study.test_stored_format_2 import STORED

CULM = {"section": "tube:100x9", "length_mm": 1300}
SIZES = ["--section", "100x100", "--section", "80x120", "--length", 1500, "--length", 900, "--length", 3200]
CLASS = ["--type", "engineered-bamboo", "--fck", 45, "--ek", 8000]


def clause_of(run, name, code="en1990"):
    return run.table("clauses").set_index(["column_type", "code"]).loc[name, code]


@pytest.mark.parametrize("code", BY_HAND)
@pytest.mark.parametrize("load", ["snow", "permanent"])
def test_the_tested_product_gets_the_load_of_the_printed_text(default_run, code, load):
    name, known = "lbl-side-pressure", default_run.evidence["lbl-side-pressure"]
    column = {"section": "60x60", "length_mm": 1040, "fc_mpa": known.fc_mpa, "e_mpa": known.e_mpa}
    result = default_run.capacity(name, **column, code=code, load=load)
    stress = BY_HAND[code](
        clause_of(default_run, name, code)["clause"],
        1040 * 12**0.5 / 60,
        result.k_mod_strength,
        result.k_mod_modulus,
    )
    assert result.clause_design_kn == pytest.approx(3.6 * stress)
    if load == "snow":
        row = default_run.capacities.query("column_type == @name and slenderness == 60").iloc[0]
        assert row[f"clause_design_kn_{code}"] == pytest.approx(result.clause_design_kn, rel=2e-3)


def test_declared_values_enter_the_clause_as_they_are_and_a_note_gives_the_other_reading(default_run):
    row, result = (
        clause_of(default_run, "culm"),
        default_run.capacity("culm", **CULM, fck_mpa=40, ek_mpa=8000),
    )
    stress = eurocode_stress(result.slenderness, 0.65 * 40, 0.95 * 8000, row["beta_c"], row["gamma_m"])
    assert result.clause_design_kn == pytest.approx(stress * result.area_mm2 / 1000)
    of_means = default_run.capacity("culm", **CULM, fc_mpa=result.fc_mpa, e_mpa=result.e_mpa)
    assert of_means.clause_design_kn < result.clause_design_kn
    assert any(
        "small specimens" in note and f"{of_means.clause_design_kn:.1f} kN" in note for note in result.notes
    )


def test_more_scatter_lowers_the_clauses_values_and_less_gains_nothing(default_run):
    usual, more, less = (
        default_run.capacity(
            "lbl-chamfered", section="100x100", length_mm=700, fc_mpa=60, e_mpa=8700, **stated
        )
        for stated in ({}, {"fc_cov": 0.3}, {"fc_cov": 0.01, "e_cov": 0.01})
    )
    assert more.clause_fck_mpa < 0.85 * usual.clause_fck_mpa
    assert more.clause_design_kn < usual.clause_design_kn == less.clause_design_kn


def test_a_clause_that_allows_far_more_than_the_curve_says_so(default_run):
    usual, scattered = (
        default_run.capacity("culm", **CULM, fc_mpa=58, e_mpa=9000, **more)
        for more in ({}, {"fc_cov": 0.5, "e_cov": 0.5})
    )
    for result in (usual, scattered):
        assert any("misses its target" in note for note in result.notes) == (result is scattered)
        assert (result.clause_design_kn > 1.15 * result.design_kn) == (result is scattered)


def test_the_command_leads_with_the_clause_and_keeps_the_released_figures(call, default_run):
    flags = [
        "capacity",
        default_run.folder,
        "--type",
        "culm",
        "--section",
        "tube:100x9",
        "--length",
        1300,
        "--fc",
        58,
        "--e",
        11000,
    ]
    result, lines = json.loads(call(*flags, "--json")[1]), call(*flags)[1].splitlines()
    assert lines[1].split()[:4] == ["by", "the", "clause", f"{result['clause_design_kn']:.1f}"]
    assert result["design_kn"] == pytest.approx(
        result["resistance_factor"] * result["k_mod"] * result["characteristic_kn"]
    )


@pytest.mark.filterwarnings("ignore::reliab.ReliabWarning")
@pytest.mark.parametrize("stored", ["format-1-pymc-5", "format-2-pymc-6"])
def test_a_stored_run_gives_the_load_of_its_own_clause(stored):
    run = reliab.open_run(STORED / stored)
    row = run.table("clauses").iloc[0]
    known = run.evidence[row["column_type"]]
    result = run.capacity(
        known.column_type, area_mm2=1000, slenderness=50, fc_mpa=known.fc_mpa, e_mpa=known.e_mpa
    )
    strength, modulus = result.k_mod_strength * row["fck_mpa"], result.k_mod_modulus * row["ek_mpa"]
    if row["form"] == "gb50005":
        stress = strength / row["gamma_m"] / (1 + 50**2 * strength / (row["b_c"] * np.pi**2 * modulus))
    else:
        stress = eurocode_stress(50, strength, modulus, row["beta_c"], row["gamma_m"])
    assert result.clause_design_kn == pytest.approx(stress)
    assert len(run.load_table(known.column_type, sections="90x90", lengths_mm=1000, load="snow")) == 1


def test_a_changed_table_of_clauses_is_not_used(small_run, tmp_path):
    folder = shutil.copytree(small_run.folder, tmp_path / "run")
    column = {"area_mm2": 8100, "slenderness": 50, "fc_mpa": 42, "e_mpa": 12_500}
    (folder / "clauses.csv").write_text("changed")
    assert reliab.open_run(folder).capacity("poplar-lvl", **column) == small_run.capacity(
        "poplar-lvl", **column
    )
    (folder / "tables.zip").unlink()
    result = reliab.open_run(folder).capacity("poplar-lvl", **column)
    assert result.clause_design_kn is None
    assert "clauses.csv" in result.notes[-1]


def test_a_strength_class_in_three_files(call, default_run, tmp_path):
    code, out, _ = call("load-table", default_run.folder, *CLASS, *SIZES, "--out", tmp_path / "c45")
    table, row = (
        pd.read_csv(tmp_path / "c45.csv", keep_default_na=False),
        clause_of(default_run, "lbl-chamfered"),
    )
    assert code == 0
    assert table[["section", "load"]].to_numpy().tolist() == [
        [section, load]
        for section in ("100x100", "80x120")
        for load in ("permanent", "imposed or snow", "wind")
    ]
    for line, (k_mod, k_e) in zip(
        table[3:].to_dict("records"), [(0.6, 0.556), (0.8, 0.8), (0.9, 0.9)], strict=True
    ):
        slenderness = np.array([1500, 900, 3200]) * 12**0.5 / 80
        by_hand = 9.6 * eurocode_stress(slenderness, k_mod * 45, k_e * 8000, row["beta_c"], row["gamma_m"])
        assert [line[f"{mm} mm"] for mm in (1500, 900, 3200)] == pytest.approx(by_hand, abs=0.051)
        assert line["extrapolated_at"] == "3200 mm"
    book, latex = CalamineWorkbook.from_path(tmp_path / "c45.xlsx"), (tmp_path / "c45.tex").read_text()
    assert [cells[2] for cells in book.get_sheet_by_name("load table").to_python()[1:]] == table[
        "1500 mm"
    ].tolist()
    assert f"{table['3200 mm'][0]}*" in out
    assert f"{table['3200 mm'][0]}{{*}}" in latex
    for text in (table["notes"][0], str(book.get_sheet_by_name("notes").to_python()), latex):
        assert all(words in text for words in ("tested: 34.6 to 69.3", "short-term", "small specimens"))
    if shutil.which("pdflatex"):
        assert faults([latex], tmp_path) == []


def test_a_products_table_has_the_loads_of_single_columns(default_run):
    asked = {"fc_mpa": 58, "e_mpa": 11_000, "length_factor": 1.1, "code": "asce7-16", "load": "wind"}
    table = default_run.load_table(
        "culm", sections=["tube:100x9", "tube:60x8"], lengths_mm=np.array([700, 2500]), **asked
    )
    for row in table.to_dict("records"):
        result = default_run.capacity("culm", section=row["section"], length_mm=row["length_mm"], **asked)
        assert (row["clause_design_kn"], row["extrapolated"]) == (
            result.clause_design_kn,
            result.extrapolated,
        )
    assert default_run.load_table("lbl-square", sections="100x100", lengths_mm=1262)["indicative"].all()


def test_a_class_takes_its_weakest_type_and_is_marked_where_none_was_tested(default_run, tmp_path):
    code = tmp_path / "creeping.toml"
    code.write_text(
        'extends = "en1990"\n[duration.materials.scrimber-i]\n'
        "strength = { permanent = 0.5 }\nmodulus = { permanent = 0.4 }"
    )
    run = reliab.new_factors(default_run.folder, codes=[code], out=tmp_path / "run")
    asked = {"sections": ["100x100", "300x300"], "lengths_mm": 2000, "fck_mpa": 45, "ek_mpa": 8000}
    table = run.load_table("engineered-bamboo", load="permanent", **asked)
    row = clause_of(run, "scrimber-i", "creeping")
    by_hand = 10 * eurocode_stress(20 * 12**0.5, 0.5 * 45, 0.4 * 8000, row["beta_c"], row["gamma_m"])
    assert table["clause_design_kn"][0] == pytest.approx(by_hand)
    # Both are within the slendernesses of the calibration, but no tested section is near the second.
    assert table["extrapolated"].tolist() == [False, True]


def test_a_class_under_a_code_with_a_brittle_target_says_what_it_leaves_out(default_run):
    asked = {"sections": "100x100", "lengths_mm": 1500, "fck_mpa": 45, "ek_mpa": 8000, "code": "gb50068-2018"}
    usual, brittle = (
        default_run.load_table(f"engineered-bamboo{part}", **asked) for part in ("", ", brittle")
    )
    assert (brittle["clause_design_kn"] < usual["clause_design_kn"]).all()
    assert "engineered-bamboo, brittle" in usual["notes"][0]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--type", "engineered-bambo"], "Did you mean 'engineered-bamboo'"),
        (["--type", "engineered-bamboo", "--fc", 60, "--e", 9000], "give a strength class"),
        (["--type", "culm", "--fck", 40], "Give the mean modulus"),
        ([*CLASS, "--length", 2.5], "100x100, 2.5 mm long"),
        ([*CLASS, "--load", "snw"], "Did you mean 'snow'"),
        ([*CLASS, "--out", "table.pdf"], "has the ending .pdf"),
        ([*CLASS, "--out", "mine"], "mine.xlsx exists already"),
    ],
)
def test_a_table_that_cannot_be_is_refused_and_nothing_is_written(
    call, default_run, flags, words, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.xlsx").write_text("mine")
    code, _, error = call("load-table", default_run.folder, *SIZES, *flags)
    assert (code, [path.name for path in tmp_path.iterdir()]) == (2, ["mine.xlsx"])
    assert words in error


@pytest.mark.parametrize(
    ("section", "length", "words"),
    [
        ("tube:100x0.009", 1300, "the wall is 0.009 mm thick"),
        ("tube:100x9,5", 1300, "has a comma"),
        ("tube:100x9", 2.5, "the length is 2.5 mm, less than the section's own 100 mm"),
        ("i:100x200x30x30", 2.5, "the length is 2.5 mm"),
    ],
)
def test_a_size_in_the_wrong_unit_names_its_cause(default_run, section, length, words):
    with pytest.raises(reliab.InputError, match=words):
        default_run.capacity("culm", section=section, length_mm=length, fc_mpa=58, e_mpa=11_000)
    table = io.StringIO(f'section,length_mm,fc_mpa,e_mpa\n"{section}",{length},58,11000')
    with pytest.raises(reliab.InputError, match="row"):
        default_run.capacity_table(pd.read_csv(table), column_type="culm")


@pytest.mark.parametrize(
    ("name", "size", "flagged"),
    [
        ("lbl-square", {"area_mm2": 10_000, "slenderness": 43.75}, False),
        ("lbl-square", {"area_mm2": 10_000, "slenderness": 45}, True),
        ("scrimber-hollow", {"section": "box:100x100x30", "length_mm": 1400}, False),
        ("scrimber-hollow", {"section": "box:100x100x50", "length_mm": 1400}, True),
        ("scrimber-i", {"section": "i:100x100x30x100", "length_mm": 1400}, True),
        ("scrimber-solid", {"section": "box:100x100x50", "length_mm": 1400}, False),
    ],
)
def test_what_counts_as_extrapolated(default_run, name, size, flagged):
    known = default_run.evidence[name]
    assert default_run.capacity(name, **size, fc_mpa=known.fc_mpa, e_mpa=known.e_mpa).extrapolated == flagged


def test_nsr_10_by_hand():
    # F_c = 14 and E_0.05 = 7500 MPa give C_k = 59.37.
    stresses = nsr10.allowable_stress_mpa([29, 45, 59.36, 59.38, 150], fc_allowable_mpa=14, e05_mpa=7500)
    assert stresses == pytest.approx([14, 11.561, 0.6 * 14, 0.5014 * 14, 1.1], rel=1e-3)
