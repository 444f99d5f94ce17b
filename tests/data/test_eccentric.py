"""Tables of eccentric tests, and of eccentric columns to be designed."""

import math

import numpy as np
import pandas as pd
import pytest

from reliab import read_tests
from reliab.data.findings import Kind
from reliab.data.formats.safe_csv import to_csv
from reliab.data.plausibility import Expectations, impossible_results
from reliab.data.reader import gather_tests, read_columns
from reliab.data.vocabulary import COLUMNS, OF_BENDING
from reliab.errors import InputError
from tests.data.tables import NAMED, save, with_warnings

SQUARE = NAMED | {"width_mm": 100, "depth_mm": 100, "length_mm": 1500, "e_mpa": 10_000, "eccentric": True}
PLANK = SQUARE | {"width_mm": 80, "depth_mm": 120}
BARE = NAMED | {"e_mpa": 10_000, "eccentric": True}


def table(headings, first, second):
    return f"specimen;load_kn;{headings}\nA;300;{first}\nB;150;{second}\n"


def kinds(tmp_path, content, **options):
    database, _ = with_warnings(read_tests, save(tmp_path, content), **options)
    return [finding.kind for finding in database.findings]


@pytest.mark.parametrize(
    ("headings", "cells", "size", "ratio"),
    [
        ("eccentricity_mm", "20", 20, 1),
        ("e (mm)", "-20", 20, 1),
        ("e0 /cm", "2", 20, 1),
        ("Initial eccentricity (cm)", "2", 20, 1),
        ("Eccentricity", "1 in", 25.4, 1),
        ("e (mm);End ratio", "20;-0.5", 20, -0.5),
        ("eccentricity_top_mm;eccentricity_bottom_mm", "10;20", 20, 0.5),
        ("e1 (mm);e2 (mm)", "-20;-10", 20, 0.5),
        ("e01 (mm);e02 (mm)", "10;-20", 20, -0.5),
        ("et (in);eb (mm)", "1;12.7", 25.4, 0.5),
        ("e top (mm);e bottom (mm)", "-20;0", 20, 0),
        ("Eccentricity (top) (mm);Eccentricity (bottom) (mm)", "20;-20", 20, -1),
        ("eA (mm);eB (mm)", "20;5", 20, 0.25),
        ("上端偏心距 /mm;下端偏心距 /mm", "20;10", 20, 0.5),
        ("ex (mm);ey (mm)", "0;20", 20, 1),
        ("ex1 (mm);ex2 (mm);ey1 (mm);ey2 (mm)", "0;0;20;-10", 20, -0.5),
        ("e/h", "0.2", 20, 1),
        ("Eccentricity ratio e0/b", "0.2", 20, 1),
        ("e (mm);e/r", "20;0.69", 20, 1),
    ],
)
def test_the_larger_end_and_the_ratio_are_read(read, headings, cells, size, ratio):
    frame, _ = read(table(headings, ";".join("0" * len(cells.split(";"))), cells), **SQUARE)
    assert frame["excluded"].tolist() == ["", ""]
    assert frame.loc[0, ["eccentricity_mm", "end_ratio"]].tolist() == [0, 1]
    assert frame.loc[1, list(OF_BENDING)].tolist() == pytest.approx(
        [size, ratio, 100**3 / 6, 1500 * math.sqrt(12) / 100]
    )


def test_the_ends_can_be_mapped_and_given_units(read):
    options = {
        "columns": {"oben": "eccentricity_top_mm", "unten": "eccentricity_bottom_mm"},
        "units": {"eccentricity_top_mm": "cm", "eccentricity_bottom_mm": "mm"},
    }
    frame, said = read(table("oben;unten", "0;0", "2;-5"), **SQUARE, **options)
    assert frame.loc[1, ["eccentricity_mm", "end_ratio"]].tolist() == [20, -0.25]
    assert said == ""


def test_a_lone_end_counts_for_both_once_it_is_mapped_so(read):
    frame, _ = read(table("e1 (mm)", "0", "20"), **SQUARE, columns={"e1": "eccentricity_mm"})
    assert frame.loc[1, ["eccentricity_mm", "end_ratio"]].tolist() == [20, 1]


def test_the_load_can_be_stated_for_the_whole_table(read):
    stated = {"eccentricity_mm": 15, "end_ratio": 0, "bending_axis": "weak"}
    frame, said = read("specimen,load_kn\nA,150", **PLANK, **stated)
    assert frame.loc[0, list(OF_BENDING)[:3]].tolist() == pytest.approx([15, 0, 120 * 80**2 / 6])
    assert said == ""


@pytest.mark.parametrize(
    ("axis", "side", "other"), [("minor", 80, 120), ("Strong axis", 120, 80), ("", 120, 80)]
)
def test_the_axis_gives_the_modulus_and_the_slenderness_in_its_plane(read, axis, side, other):
    frame, said = read(table("e (mm);Bending axis", "0;", f"20;{axis}"), **PLANK)
    assert frame.loc[
        1, ["section_modulus_mm3", "in_plane_slenderness", "slenderness"]
    ].tolist() == pytest.approx([other * side**2 / 6, 1500 * math.sqrt(12) / side, 1500 * math.sqrt(12) / 80])
    assert ("taken to bend about the strong axis" in said) == (not axis)


@pytest.mark.parametrize(("heading", "cell"), [("W (cm3)", "163.87"), ("Section modulus (in³)", "10")])
def test_a_section_without_dimensions_gives_its_modulus(read, heading, cell):
    frame, _ = read(table(f"e (mm);{heading}", "0;", f"20;{cell}"), **BARE, area_mm2=1e4, slenderness=50)
    assert frame["section_modulus_mm3"][1] == pytest.approx(163_870, rel=1e-5)


def test_a_ratio_is_over_the_diameter_or_the_side_that_it_names(read):
    frame, _ = read(table("D (mm);t (mm);e/D", "120;20;0", "120;20;0.25"), **BARE, length_mm=1500)
    assert frame["eccentricity_mm"][1] == 30
    frame, _ = read(table("b (mm);h (mm);e/h", "80;120;0", "80;120;0.25"), **BARE, length_mm=1500)
    assert frame["eccentricity_mm"][1] == 30


@pytest.mark.parametrize(
    ("headings", "first", "second", "cause"),
    [
        ("e top (mm)", "0", "20", "one end alone"),
        ("e1 (mm);e2 (mm)", "0;0", "20;", "empty beside the other end's"),
        ("e1 (mm);e2 (mm)", "0;0", "-;20", "empty beside the other end's"),
        ("e (mm);e top (mm)", "0;0", "20;10", "not one for each end"),
        ("Eccentricity max (mm);Eccentricity min (mm)", "0;0", "20;10", "not one for each end"),
        ("Total eccentricity (mm)", "0", "20", "may not be the eccentricity at which"),
        ("e/r", "0", "0.5", "what it is over is not clear"),
        ("Eccentricity ratio", "0", "0.5", "what it is over is not clear"),
        ("Eccentricity 2e/h", "0", "0.5", "what it is over is not clear"),
        ("Eccentricity e/h (%)", "0", "20", "what it is over is not clear"),
        ("e/h", "0", "0.2", "which size"),
        ("e (mm);e/h", "0;0", "0;0.2", "no length agrees"),
        ("Eccentricity (Zoll)", "0", "1", "no unit that is known"),
        ("e (in)", "0", "1/2", "may be a fraction"),
        ("e (mm);end_ratio", "0;1", "20;2", "outside -1 to 1"),
        ("e (mm);end_ratio", "10;1", ";0.5", "no eccentricity beside it"),
        ("e1 (mm);e2 (mm);end_ratio", "0;0;1", "20;10;-0.5", "the two ends give 0.5"),
        ("e (mm);Remarks", "0;", "20;double curvature", "opposite signs"),
        ("e (mm);M1/M2", "0;1", "20;-0.5", "how the two ends differ"),
        ("e (mm);Load angle", "0;0", "20;45", "direction of bending"),
        ("e (mm);bending_axis", "0;", "20;y", "Write weak or strong"),
        ("e (mm);bending_axis", "0;strong", "20;strong", "strong axis of a concentric test"),
        ("e (mm);W (mm3)", "0;", "20;100000", "the dimensions give"),
        ("e (mm);M (kNm)", "0;0", "20;3", "may be a moment that was applied"),
        ("e (mm);Case", "20;eccentric", "0;eccentric", "may mark tests as eccentric"),
        ("e (mm);Case", "20;uniaxial", "20;biaxial", "not covered"),
    ],
)
def test_an_eccentricity_is_never_guessed(refusal, headings, first, second, cause):
    assert cause in refusal(table(headings, first, second), **PLANK)


def test_an_eccentricity_without_a_unit_follows_the_rules_of_other_lengths(read, refusal):
    assert "gives no unit, and was read in mm" in read(table("Eccentricity", "0", "20"), **SQUARE)[1]
    assert "speaks of cm" in refusal(table("Eccentricity", "0", "2") + "Note: sizes in cm", **SQUARE)


def test_a_ratio_beside_the_length_checks_it(read):
    assert read(table("e (mm);e/h", "0;0", "20;0.2"), **SQUARE)[1] == ""
    assert "2 against 20 mm" in read(table("e (mm);e/h", "0;0", "2;0.2"), **SQUARE)[1]


@pytest.mark.parametrize("cell", ["", "-", "n/a", "?"])
def test_an_empty_eccentricity_is_concentric_with_a_warning(read, cell):
    frame, said = read(table("e (mm)", cell, "20"), **SQUARE)
    assert frame["eccentricity_mm"].tolist() == [0, 20]
    assert "taken as concentric; write 0 to say so: A (row 2" in said


@pytest.mark.parametrize(
    ("headings", "first", "second", "reason"),
    [
        ("ex (mm);ey (mm)", "10;0", "10;20", "biaxial"),
        ("Eccentricity major (mm);Eccentricity minor (mm)", "10;0", "10;20", "biaxial"),
        ("e (mm);Remarks", "10;not biaxial", "10;Biaxial", "biaxial"),
        ("e (mm);Remarks", "10;no lateral load", "10;with lateral load", "transverse load"),
        ("e (mm);Lateral load (kN)", "10;0", "0;5", "transverse load"),
        ("e (mm);Applied moment (kNm)", "10;0.0", "10;2", "applied moment"),
        ("e (mm);Loading", "10;eccentric", ";eccentric", "by how much is not given"),
        ("e (mm);Supports", "10;pinned", "10;fixed-pinned", "restrained ends"),
        ("e (mm);Supports", "10;fixed-free", "10;fixed-guided", "restrained ends"),
        ("e (mm);K", "10;1", "10;0.85", "restrained ends"),
        ("e (mm);K;Supports", "10;1;ball joints", "10;1;flat ends", "restrained ends"),
        ("e (mm);end_ratio;K", "10;1;2", "10;0;2", "sways"),
    ],
)
def test_a_load_that_is_not_covered_is_set_aside(read, headings, first, second, reason):
    content = table(f"L (mm);{headings}", f"800;{first}", f"800;{second}")
    frame, said = read(content, **BARE, width_mm=100, depth_mm=100)
    assert frame["excluded"][0] == ""
    assert reason in frame["excluded"][1]
    assert "does not cover" in said
    assert "despite a remark" not in said


def test_without_opting_in_they_are_set_aside_and_the_warning_says_how(read):
    frame, said = read(table("e (mm);end_ratio;W (mm3)", "0;;?", "20;0;1"), **SQUARE | {"eccentric": False})
    assert frame["excluded"].tolist() == ["", "eccentric load: eccentricity 20"]
    assert tuple(frame) == COLUMNS
    assert "eccentric = true under [model]" in said


def test_the_frame_of_concentric_tests_gains_nothing(read):
    assert tuple(read(table("e (mm)", "0", "0"), **SQUARE)[0]) == COLUMNS


MIXED = """specimen,load_kn,section,L (mm),e1 (mm),e2 (mm),Supports
A,300,rectangle:80x120,1500,0,0,fixed
B,150,rectangle:80x120,1500,21.3,-7.1,pinned
C,90,box:100x120x20,1700,0,30,pinned
D,80,tube:120x15,1900,12,12,pinned
E,87,i:100x140x30x30,1100,20,20,pinned
F,100,rectangle:80x120,1500,20,20,fixed
"""


@pytest.mark.parametrize(
    "content",
    [
        MIXED,
        "specimen,load_kn,b (mm),h (mm),L (mm),e (mm),K\nA,300,83,121,1533,0,0.85\nB,150,83,121,1533,20,1",
    ],
)
def test_the_frame_reads_back_exactly(read, content):
    frame, _ = read(content, **BARE)
    assert tuple(frame) == (*COLUMNS, *OF_BENDING, "supports")
    again, said = read(to_csv(frame), eccentric=True)
    pd.testing.assert_frame_equal(again, frame, check_exact=True)
    assert said == ""


def test_stored_tests_follow_the_study_that_repeats_them(read):
    frame, said = read(to_csv(read(MIXED, **BARE)[0]))
    assert (frame["excluded"] == "").tolist() == [True, *[False] * 5]
    assert "not used" not in said
    assert "4 tests were set aside as eccentric before" in read(to_csv(frame), eccentric=True)[1]


@pytest.mark.parametrize("name", ["end_ratio", "section_modulus_mm3", "bending_axis", "transverse_load", "W"])
def test_a_covariate_may_have_one_of_the_new_names(read, name):
    frame, _ = read(table(name, "3", "4"), **SQUARE | {"eccentric": False}, covariates=[name])
    assert frame[[name, "excluded"]].to_numpy().tolist() == [[3, ""], [4, ""]]


def series(*rows):
    return "specimen,e (mm),load_kn\n" + "".join(f"S{i},{e},{load}\n" for i, (e, load) in enumerate(rows))


def test_loads_that_fall_with_the_eccentricity_raise_no_doubt(tmp_path):
    # The squash load is 605 kN and the Euler load 366 kN. At 800 mm, W f / e is 12.6 kN.
    content = series((0, 330), (0, 320), (0, 310), (60, 120), (800, 13), (20, 200), (22, 200))
    assert kinds(tmp_path, content, **SQUARE) == []


def test_eccentric_tests_do_not_look_like_a_slenderness_over_a_side(tmp_path):
    section = {"area_mm2": 1e4, "slenderness": 15, "section_modulus_mm3": 166_667}
    assert kinds(tmp_path, series((0, 560), (30, 260), (50, 190)), **BARE, **section) == []


@pytest.mark.parametrize(
    ("size", "load", "kind", "impossible"),
    [
        (100, 220, Kind.UNUSUAL_ECCENTRICITY, False),
        (400, 160, Kind.UNUSUAL_ECCENTRICITY, True),
        (0.02, 200, Kind.UNUSUAL_ECCENTRICITY, False),
        (20, 20, Kind.LOW_LOAD, True),
    ],
)
def test_a_load_that_does_not_fit_its_eccentricity_is_named(tmp_path, size, load, kind, impossible):
    database, _ = with_warnings(read_tests, save(tmp_path, series((size, load))), **SQUARE)
    assert kind in [finding.kind for finding in database.findings]
    assert bool(impossible_results(database)) == impossible


def test_equal_loads_at_another_eccentricity_are_no_repeats(read):
    first = read(series((10, 230), (20, 200), (30, 170)), **SQUARE)[0]
    expected = Expectations(eccentric=True)
    copy = first.assign(study="review")
    assert len(with_warnings(gather_tests, [], [first, copy], expected)[0]) == 3
    for change in ({"eccentricity_mm": [15, 25, 35]}, {"end_ratio": 0.0}):
        assert len(with_warnings(gather_tests, [], [first, copy.assign(**change)], expected)[0]) == 6
        with pytest.raises(InputError, match=f"with other values: {next(iter(change))}"):
            gather_tests([], [first, first.assign(**change)], expected)


def design(tmp_path, headings, cells):
    content = f"b (mm);h (mm);Le (mm);fc_mpa;e_mpa;{headings}\n80;120;1500;60;10000;{cells}"
    (row,), _ = with_warnings(read_columns, save(tmp_path, content))
    return row.column


@pytest.mark.parametrize(
    ("headings", "cells", "expected"),
    [
        ("e (cm)", "2", [6 * 20 / 80, 1, 1]),
        ("e top (mm);e bottom (mm);Bending axis", "-10;20;major", [6 * 20 / 120, -0.5, 80 / 120]),
    ],
)
def test_a_column_to_be_designed_carries_its_bending(tmp_path, headings, cells, expected):
    bending = design(tmp_path, headings, cells).bending
    assert np.array(list(bending.numbers().values())) == pytest.approx(expected)


def test_a_column_with_no_eccentricity_has_no_bending(tmp_path):
    assert design(tmp_path, "e (mm);end_ratio", "0;1").bending is None


@pytest.mark.parametrize(
    ("headings", "cells", "cause"),
    [
        ("ex (mm);ey (mm)", "10;20", "biaxial"),
        ("e (mm);bending_axis", "10;both", "biaxial"),
        ("e (mm);Note", "10;lateral load from wind", "not covered"),
        ("e (mm);M (kNm)", "10;3", "Give an end moment as eccentricity_mm"),
        ("e (mm);Transverse load (kN)", "10;3", "remove the rows with a transverse load"),
        ("Note", "eccentric", "Give each one's eccentricity_mm"),
        ("e (mm);Note", "0;eccentric", "Give each one's eccentricity_mm"),
        ("Eccentric?", "yes", "by how much is not given"),
        ("e1 (mm)", "10", "one end alone"),
        ("e (mm)", "?", "is not known"),
    ],
)
def test_a_design_refuses_what_it_cannot_take(tmp_path, headings, cells, cause):
    with pytest.raises(InputError, match=cause):
        design(tmp_path, headings, cells)


def test_a_design_may_give_the_eccentricity_over_the_diameter_of_a_named_section(tmp_path):
    content = "section;Le (mm);fc_mpa;e_mpa;e/D\ntube:100x10;1500;60;10000;0.2"
    (row,), _ = with_warnings(read_columns, save(tmp_path, content))
    assert row.column.bending.eccentricity_mm == 20


def test_a_study_of_axial_load_leaves_an_end_ratio_unused(read):
    frame, said = read(table("End ratio", "1.01", "1.02"), **SQUARE | {"eccentric": False})
    assert len(frame) == 2
    assert "not used: End ratio" in said
