"""Numbers, rows that are no tests, merged cells, and tests that did not fail under axial load."""

import pandas as pd
import pytest

from reliab import read_tests
from reliab.data.formats.safe_csv import to_csv
from reliab.data.reader import read_columns
from reliab.errors import InputError
from tests.data.tables import CLEAN, LOADS, ROWS, WHOLE_TABLE, assert_is_the_sample, save, with_warnings


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("-288.25", "is not positive"),
        ("0", "is not positive"),
        ("2B8", "is not a number"),
        ("inf", "is not a number"),
        ("NaN", "is empty"),
        ("1e999", "is beyond any measurement"),
        ("28_8", "is not a number"),
        ("288-290", "is not a number"),
        ("288 \xb1 four", "is not understood"),
        ("2024-12-05", "is a date"),
    ],
)
def test_a_bad_load_is_refused_with_its_cell(refusal, cell, cause):
    message = refusal(CLEAN.replace("288.25", cell))
    assert f"lab.csv, row 3 (specimen A-2): load_kn '{cell}' in cell D3 {cause}" in message


def test_all_faults_are_reported_together(refusal):
    message = refusal(CLEAN.replace("301.5", "").replace("201.1", "-1"))
    assert "row 2 (specimen A-1): load_kn in cell D2 is empty" in message
    assert "row 5" in message


def test_a_number_that_reads_two_ways_needs_evidence_or_an_option(read, refusal):
    table = "specimen;load_kn;e_mpa\nA;{};10.799"
    assert "'10.799' in cell C2 may have a decimal mark" in refusal(table.format(250), **WHOLE_TABLE)
    assert read(table.format("250,5"), **WHOLE_TABLE)[0]["e_mpa"][0] == 10799
    assert read(table.format(250), decimal=",", **WHOLE_TABLE)[0]["e_mpa"][0] == 10799
    assert "may have a decimal mark" in refusal('specimen,load_kn\nA,"250,125"', **WHOLE_TABLE)


@pytest.mark.parametrize("mark", ["*", "\xb9", "\u1d43"])
def test_a_footnote_mark_is_no_digit(read, mark):
    frame, said = read(CLEAN.replace("190.7", "190.7" + mark))
    assert frame["load_kn"].tolist() == LOADS
    assert "footnote marks" in said


@pytest.mark.parametrize(
    "row",
    [
        "lab,Mean,post,245.4,6400,39.5,60.5",
        "lab,A average,post,245.4,6400,39.5,60.5",
        ",COV (%),,15%,,,",
        "lab,S.D.,post,9.4,0,0,0",
        "平均值,,,245.4,6400,39.5,60.5",
        "Total,,,981.55,,,",
        "Note: B-2 split first, then buckled, at mid-height",
        "Tested in May",
        "1) measured, not nominal",
        "lab,Ave.,post,245.4,6400,39.5,60.5",
        "lab,Mean \xb1 SD,post,245.4 \xb1 57,6400,39.5,60.5",
        "#lab,C-1,post,150,6400,60,60.5",
    ],
)
def test_a_row_that_is_no_test_is_skipped_and_named(read, row):
    frame, said = read(CLEAN + row)
    assert_is_the_sample(frame)
    assert "row 6 was skipped" in said or "statistics: rows 6" in said


@pytest.mark.parametrize("name", ["#1", "SD-1", "Max 2", "Meander", "NA", "007", "=1+1", "CV3", "Oak cove"])
def test_an_odd_name_is_still_a_specimen(read, name):
    frame, said = read(f"specimen,load_kn\n{name},250", **WHOLE_TABLE)
    assert (frame["specimen"].tolist(), said) == ([name], "")


def test_a_dataframe_has_no_comment_lines():
    frame = read_tests(pd.DataFrame({"specimen": ["# 1"], "load_kn": [250]}), **WHOLE_TABLE).to_frame()
    assert frame["specimen"].tolist() == ["# 1"]


def test_a_statistic_may_be_labelled_beside_a_name(read):
    frame, said = read("Group,Specimen,Row,load_kn\nSD,A-1,1,250\nSD,A-2,2,260\nSD,A,Mean,255", **WHOLE_TABLE)
    assert frame["specimen"].tolist() == ["A-1", "A-2"]
    assert "rows 4 (Mean)" in said


def test_a_table_of_means_is_read(read):
    frame, _ = read("specimen,Mean load (kN),replicates\nA mean,250,3\nB mean,260,5", **WHOLE_TABLE)
    assert frame[["load_kn", "replicates"]].to_numpy().tolist() == [[250, 3], [260, 5]]


def test_a_mean_under_an_unknown_name_is_pointed_out(read):
    assert "the mean of those above it" in read(CLEAN + "lab,Keskiarvo,post,195.9,6400,52.5,60.5")[1]


MERGED = "study,specimen,column_type,load_kn,area_mm2,slenderness,fc_mpa\n"


@pytest.mark.parametrize(
    "rows",
    [
        "lab,A-1,post,301.5,6400,26.5,60.5\n,A-2,,288.25,,,\n,B-1,,190.7,,52.5,\n,B-2,,201.1,,,",
        "lab,A-1,post,301.5,6400,26.5,60.5\n,A-2,,288.25,,,\nlab,B-1,post,190.7,6400,52.5,60.5\n,B-2,,201.1,,,",
        ",A-1,,301.5,,,\nlab,A-2,post,288.25,6400,26.5,60.5\n,B-1,,190.7,,,\nlab,B-2,post,201.1,6400,52.5,60.5",
    ],
)
def test_cells_that_were_merged_are_filled_and_named(read, rows):
    frame, said = read(MERGED + rows)
    assert_is_the_sample(frame)
    assert "slenderness was taken as a merged cell" in said


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (CLEAN.replace("288.25,6400,26.5,60.5", "288.25,6400,26.5,"), "fc_mpa in cell G3 is empty"),
        (CLEAN.replace("B-2,post", "B-2,"), "column_type in cell C5 is empty"),
        (
            MERGED + "lab,A-1,post,301,6400,26,60\n,A-2,,288,,,\n,B-1,,190,,,\n,B-2,,201,,,",
            "cell F4 is empty",
        ),
        (MERGED + "lab,A-1,post,301,6400,26,60\nlab,B-1,pole,190,6400,52,", "fc_mpa in cell G3 is empty"),
    ],
    ids=["one gap", "one name", "another group", "another type"],
)
def test_a_forgotten_value_is_not_filled_in(refusal, table, cause):
    assert cause in refusal(table)


def test_a_modulus_that_was_not_measured_stays_empty(read):
    frame, _ = read("specimen,load_kn,e_mpa\nA-1,250,9000\nA-2,260,", **WHOLE_TABLE)
    assert frame["e_mpa"].isna().tolist() == [False, True]


def test_specimens_numbered_within_groups_get_their_group(read):
    frame, _ = read("Group,No.,load_kn\nA,1,250\n,2,251\nB,1,252\n,2,253", **WHOLE_TABLE)
    assert frame["specimen"].tolist() == ["A-1", "A-2", "B-1", "B-2"]


def test_a_short_row_is_pointed_out(read):
    _, said = read(
        "specimen,load_kn,length_mm,e_mpa\nA,250,600,9000\nB,251,9000\nC,252,600,9000", **WHOLE_TABLE
    )
    assert "rows 3 do not have the 4 cells" in said


@pytest.mark.parametrize(
    ("heading", "first", "second", "censored", "reason"),
    [
        ("censored", "no", "250,YES", True, ""),
        ("Failed", "yes", "250,no", True, ""),
        ("Remarks", "", ">250,", True, ""),
        ("Remarks", "", "250,stopped before failure", True, ""),
        ("Failure mode", "buckling", "250,未破坏", True, ""),
        ("Remarks", "", "250,did not fail at the joint", False, ""),
        ("Remarks", "", "250,not eccentric", False, ""),
        ("Remarks", "", "\u2014,", False, "no load was recorded"),
        ("excluded", "no", "oops,rig slipped", False, "rig slipped"),
        ("Valid", "yes", "250,no", False, "marked as not to be included"),
        ("e0 /mm", "0", "250,-20", False, "eccentric load: eccentricity -20"),
        ("Eccentricity ratio e/h", "0", "250,0.2", False, "eccentric load: eccentricity 0.2"),
        ("e", "0", "250,15", False, "eccentric load: eccentricity 15"),
        ("Eccentric?", "no", "250,yes", False, "eccentric load: yes"),
        ("Loading", "axial", "250,Eccentric", False, "eccentric load: Eccentric"),
    ],
)
def test_a_test_is_censored_or_excluded_as_its_row_says(read, heading, first, second, censored, reason):
    frame, said = read(f"specimen,load_kn,{heading}\nA,260,{first}\nB,{second}", **WHOLE_TABLE)
    assert frame[["censored", "excluded"]].to_numpy().tolist() == [[False, ""], [censored, reason]]
    assert "eccentric load" not in reason or "set aside as eccentric" in said
    assert "B (row 3" in said or heading in ("censored", "Failed", "excluded", "Valid")


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("250,perhaps", "neither yes nor no"),
        (">250,no", "another that it did not"),
        ("-,", "No test is left"),
    ],
)
def test_an_unclear_status_is_refused(refusal, cells, cause):
    assert cause in refusal(f"specimen,load_kn,censored\nA,{cells}", **WHOLE_TABLE)


def test_a_chinese_failure_mode_gets_the_word_that_codes_know(read):
    frame, _ = read("specimen,load_kn,破坏形态\nA,250,脱胶破坏", **WHOLE_TABLE)
    assert frame["failure_mode"][0] == "脱胶破坏 (debonding)"


def test_columns_to_be_designed_are_read_with_their_sections(tmp_path):
    table = "Name;Column type;D /cm;Wall (mm);Length (m);fc (MPa);E (GPa)\nC1;culm;10;10;2,5;58,5;11\n"
    (row,), said = with_warnings(read_columns, save(tmp_path, table.encode("utf-16")))
    assert (row.name, row.column_type, said) == ("C1", "culm", "")
    assert list(row.column.numbers().values()) == pytest.approx([78.08688, 2827.433, 58.5, 11000, 2500, 10])
    assert row.origin.endswith("lab.csv, row 2")


@pytest.mark.parametrize(
    ("rows", "cause"), [("2600,40,58,0\n2600,,58,0", "cell B3 is empty"), ("2600,40,58,15", "modulus_mm3")]
)
def test_a_column_to_be_designed_is_complete(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        read_columns(save(tmp_path, f"area_mm2,slenderness,fc_mpa,eccentricity_mm\n{rows}"), e_mpa=9000.0)


def test_a_table_that_reliab_wrote_can_be_read_as_columns_to_design(read, tmp_path):
    written = to_csv(read(CLEAN, e_mpa=11000)[0])
    rows, _ = with_warnings(read_columns, save(tmp_path, written))
    assert [(row.name, row.column.slenderness) for row in rows] == [(row[1], row[5]) for row in ROWS]
