"""A table that a spreadsheet saved again is never read, and the rest of its run stays usable."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from support import contents

import reliab
from reliab.report import bundle

STORED = Path(__file__).parent / "stored/format-1-pymc-5"
pytestmark = pytest.mark.filterwarnings("ignore::reliab.ReliabWarning")
AS_EXCEL_SAVES = {
    "rounded": {"float_format": "%.3g"},
    "with a mark": {"float_format": "%.9g", "encoding": "utf-8-sig"},
    "with semicolons": {"sep": ";", "decimal": ",", "encoding": "cp1252"},
}


def resave(path, how="rounded"):
    table = pd.read_csv(path).replace({True: "TRUE", False: "FALSE"})
    table.to_csv(path, index=False, lineterminator="\r\n", **AS_EXCEL_SAVES[how])
    return path.read_bytes()


@pytest.fixture
def run(small_run, tmp_path):
    return shutil.copytree(small_run.folder, tmp_path / "run")


@pytest.fixture
def old_run(tmp_path):
    return shutil.copytree(STORED, tmp_path / "old")


def test_a_mark_and_other_line_ends_are_no_change(run, small_run):
    (run / "factors.csv").write_bytes(b"\xef\xbb\xbf" + contents(run)["factors.csv"].replace(b"\n", b"\r\n"))
    pd.testing.assert_frame_equal(reliab.open_run(run).factors, small_run.factors, check_exact=True)


@pytest.mark.parametrize("how", AS_EXCEL_SAVES)
def test_compare_and_factors_use_the_true_numbers(run, small_run, tmp_path, how):
    for name in ("factors", "capacities", "parameters", "tests", "resistance"):
        resave(run / f"{name}.csv", how)
    with pytest.warns(reliab.ReliabWarning, match=r"factors\.csv is damaged, or was changed"):
        result = reliab.compare(run, small_run)
    for name, expected in vars(reliab.compare(small_run, small_run)).items():
        pd.testing.assert_frame_equal(getattr(result, name), expected, check_exact=True)
    again = reliab.new_factors(run, out=tmp_path / "again")
    pd.testing.assert_frame_equal(again.capacities, small_run.capacities, check_exact=True)


def test_report_puts_the_true_table_back_and_keeps_the_other(run, small_run, call):
    mine = resave(run / "factors.csv")
    (run / "tests.csv").unlink()
    code, _, error = call("report", run)
    assert (code, "factors.csv as factors-earlier.csv" in error) == (0, True)
    now, true = contents(run), contents(small_run.folder)
    assert now.pop("factors-earlier.csv") == mine
    assert {name for name in now | true if now[name] != true[name]} <= {"results.xlsx", "manifest.json"}


def test_changed_tests_are_not_repeated_as_if_they_were_the_users(run, tmp_path):
    resave(run / "tests.csv")
    with pytest.raises(reliab.InputError, match=r"tests\.csv is damaged"):
        reliab.run_study(run, out=tmp_path / "again")


def test_a_changed_copy_is_not_used_either(run):
    resave(run / "factors.csv")
    shutil.make_archive(run.parent / "tables", "zip", run, "factors.csv")
    (run.parent / "tables.zip").replace(run / "tables.zip")
    with pytest.raises(reliab.InputError, match="Restore it"):
        reliab.open_run(run).with_original_tables().table("factors")


@pytest.mark.parametrize(
    ("name", "left_out"),
    [
        ("factors", []),
        ("parameters", ["parameters"]),
        ("capacities", ["capacities"]),
        ("tests", ["data", "conflicts"]),
    ],
)
def test_a_run_without_copies_is_compared_as_far_as_it_can_be(old_run, call, name, left_out):
    resave(old_run / f"{name}.csv")
    result = json.loads(call("compare", old_run, STORED, "--json")[1])
    assert [row["section"] for row in result["left_out"]] == left_out
    assert [row["change"] for row in result["factors"]] == [0]
    code, text, _ = call("compare", old_run, STORED)
    assert (code, text.count("were not compared")) == (0, len(left_out))
    assert ("Data: the same" in text) == (name != "tests")


def test_a_page_is_not_rebuilt_without_its_figures(old_run, monkeypatch):
    monkeypatch.setattr(bundle, "render_page", lambda *_: "a page that does not need the table")
    monkeypatch.setattr(bundle, "_plots", lambda run, _: [("kind", "name", lambda: run.model_error)])
    resave(old_run / "model_error.csv")
    assert reliab.build_report(old_run).read_bytes() == (STORED / "report.html").read_bytes()


def test_a_run_without_copies_keeps_what_was_made_from_the_true_table(old_run, monkeypatch):
    monkeypatch.setattr(bundle, "_plots", lambda *_: [])
    mine = resave(old_run / "factors.csv")
    with pytest.warns(reliab.ReliabWarning, match=r"not rebuilt: report\.html, results\.xlsx, latex/factors"):
        reliab.build_report(old_run)
    now = contents(old_run)
    assert (now["factors.csv"], now["report.html"]) == (mine, (STORED / "report.html").read_bytes())
    assert ("latex/capacities.tex" in now, "latex/factors.tex" in now) == (True, False)
    assert list(reliab.open_run(old_run).with_original_tables().changed_tables()) == ["factors"]

    (old_run / "report.html").unlink()
    with pytest.raises(reliab.InputError, match=r"report\.html cannot be made without factors\.csv"):
        reliab.build_report(old_run)
