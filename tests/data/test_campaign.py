"""Material tests on another sheet or in another file, and the other sheets of a workbook."""

import hashlib
import statistics
import tomllib

import pandas as pd
import pytest

from reliab import read_tests
from reliab.data.formats.safe_csv import to_csv
from reliab.data.reader import gather_tests
from reliab.errors import InputError
from reliab.pipeline.study_inputs import read_inputs
from reliab.study.study_file import load_study
from tests.data.tables import as_text, as_xlsx, save, with_warnings

POSTS = {"study": "lab", "column_type": "post", "area_mm2": 6400, "slenderness": 26.5}
COLUMNS = [["Specimen", "Plank", "Pmax (kN)"], ["S1", "P1", 301], ["S2", "P2", 288], ["S3", "P2", 295]]
COUPONS = [
    ["Coupon", "Plank", "fc (MPa)", "E (GPa)"],
    *(["a", "P1", 58, 11], ["b", "P1", 60, 12], ["c", "P1", 62, 13]),
    *(["d", "P2", 50, 9.5], ["e", "P2", 54, 10.5]),
]
BEAMS = [
    ["Specimen", "Span (mm)", "b (mm)", "h (mm)", "fm (MPa)", "Em (GPa)", "Fmax (kN)"],
    ["B1", 1800, 80, 80, 90, 12, 25.6],
]
MATERIAL = ["fc_mpa", "fc_cov", "fc_specimens", "e_mpa", "e_cov", "e_specimens"]
JOIN = {"sheet": "Coupons", "key": "Plank"}
FIRST = [60, 2 / 60, 3, 12_000, 1 / 12, 3]
SECOND = [52, 8**0.5 / 52, 2, 10_000, 0.5**0.5 / 10, 2]


@pytest.fixture
def join(read, tmp_path):
    """Reads the columns with coupons in a text file. Gives each one's material values, and the warnings."""

    def values(coupons=COUPONS, posts=COLUMNS, table=None, **options):
        save(tmp_path, coupons if isinstance(coupons, str) else as_text(coupons), "coupons.csv")
        tests = {"file": "coupons.csv", "key": "Plank"} | options
        content = posts if isinstance(posts, str) else as_text(posts)
        frame, said = read(content, **POSTS, **table or {}, material_tests=tests)
        return frame[MATERIAL].to_numpy().tolist(), said

    return values


def approx(*rows):
    return [pytest.approx(row, nan_ok=True) for row in rows]


def workbook(tmp_path, **sheets):
    return save(tmp_path, as_xlsx({"Columns": COLUMNS, "Coupons": COUPONS} | sheets), "campaign.xlsx")


def test_a_workbook_gives_the_table_that_one_would_join_by_hand(tmp_path):
    by_hand = pd.DataFrame(COLUMNS[1:], columns=COLUMNS[0])
    for name, at, factor in (("fc", 2, 1), ("e", 3, 1000)):
        samples = [[factor * row[at] for row in COUPONS if row[1] == plank] for plank in by_hand["Plank"]]
        by_hand[f"{name}_mpa"] = list(map(statistics.mean, samples))
        by_hand[f"{name}_cov"] = [statistics.stdev(own) / statistics.mean(own) for own in samples]
        by_hand[f"{name}_specimens"] = list(map(len, samples))
    frame = read_tests(workbook(tmp_path), sheet="Columns", material_tests=JOIN, **POSTS).to_frame()
    expected = read_tests(by_hand.drop(columns="Plank"), **POSTS).to_frame()
    pd.testing.assert_frame_equal(frame, expected, rtol=1e-12)
    again = read_tests(save(tmp_path, to_csv(frame))).to_frame()
    pd.testing.assert_frame_equal(again, frame, check_exact=True)


@pytest.mark.parametrize(
    "coupons",
    [
        "Plank,fc (MPa),E (GPa)\n p1 ,58,11\nP2,50,9.5\nP1,60,12\nP-1,62,13\nP2,54,10.5",
        "Plank,fc (MPa),E (GPa)\nP1,58,11\n,60,12\n,62,13\nP2,50,9.5\n,54,10.5",
        "Plank;No;fc;E\n;;N/mm2;MPa\nP1;1;58,0;11000\nP1;2;60;12000\nP1;3;62;13000\n"
        "P2;1;50;9500\nP2;2;54;10500",
        as_text(
            [*COUPONS[:4], ["Mean", "P1", 60, 12], ["SD", "", 2, 1], *COUPONS[4:], ["", "Mean", 56.8, 11.2]]
        ),
        "Plank,fc (MPa),E (GPa),Excluded\nP1,58,11,\nP1,60,12,no\nP1,62,13,\nP1,oops,1,knot\n"
        "P2,50,9.5,\nP2,54,10.5,",
        "Plank,fc (MPa),E (GPa)\nP1,58,11\nP1,60,\nP1,62,13\nP1,-,12\nP2,50,9.5\nP2,54,10.5",
        "Plank,Test,Strength (MPa),E (GPa)\nP1,compression,58,11\nP1,compression,60,12\n"
        "P1,compression,62,13\nP1,bending,95,14\n"
        "P2,compression,50,9.5\nP2,compression,54,10.5\nP2,shear,9,",
        "Plank,fc (MPa),Ec (GPa),MOR (MPa),Em (GPa)\nP1,58,11,90,14\nP1,60,12,,\nP1,62,13,,\n"
        "P2,50,9.5,,\nP2,54,10.5,,",
        "Plank,n,fc (MPa),SD,E (GPa),SD\nP1,3,60,2,12,1\nP2,2,52,2.8284271,10,0.70710678",
        "Plank,n,fc (MPa),COV (%),E (GPa),COV of E\nP1,3,60,3.333333,12,0.08333333\n"
        "P2,2,52,5.439283,10,0.07071068",
        "Plank,n,fc (MPa),E (GPa)\nP1,2,59 ± 1.4142136,11.5 ± 0.70710678\nP1,1,62,13\n"
        "P2,1,50,9.5\nP2,1,54,10.5",
    ],
)
def test_coupons_give_the_same_means_however_they_are_kept(join, coupons):
    assert join(coupons)[0] == approx(FIRST, SECOND, SECOND)


def test_keys_may_be_numbers_under_another_heading_and_in_other_units(join):
    coupons = "Brett,Festigkeit\n7.0,5.8\n7,6.2\n1.10,5\n1.1,7"
    options = {"material_key": "Brett", "columns": {"Festigkeit": "fc_mpa"}, "units": {"fc_mpa": "kN/cm2"}}
    values, _ = join(coupons, "Plank,load_kn\n007,300\n1.10,280", **options)
    assert [row[0] for row in values] == [60, 50]


def test_a_key_that_is_the_batch_stays_the_batch(read, tmp_path):
    save(tmp_path, "Batch,fc_mpa\nI,58\nI,62\nII,50\nII,54", "coupons.csv")
    columns = "Batch,load_kn\n" + "".join(f"{batch},{290 + i}\n" for batch in ("I", "II") for i in range(5))
    frame, said = read(columns, **POSTS, material_tests={"file": "coupons.csv", "key": "Batch"})
    assert frame.groupby("batch")["fc_mpa"].first().to_dict() == {"I": 60, "II": 52}
    assert "taken as one piece" not in said
    tests = {"file": "coupons.csv", "key": "Glue", "material_key": "Batch"}
    assert "taken as one piece" in read(columns.replace("Batch", "Glue"), **POSTS, material_tests=tests)[1]


@pytest.mark.parametrize(
    ("more", "warning"),
    [
        ([["f", "P9", 50, 10]], "no column has these keys, so they are not used: P9"),
        ([["f", "P1", 90, 12]], "far from the rest of their key"),
        ([COUPONS[1]], "one name and the same values"),
        ([["f", "p1", 60, 12]], "taken as one key: 'P1' and 'p1'"),
    ],
)
def test_doubtful_coupons_are_named(join, more, warning):
    assert join()[1] == ""
    assert warning in join([*COUPONS, *more])[1]


def test_a_few_coupons_may_agree_closely(join):
    assert join([*COUPONS[:5], ["e", "P2", 50.1, 9.51]])[1] == ""


def test_a_merged_result_counts_once(read):
    def merge(sheet):
        sheet.merge_range("D2:D4", 12)

    book = as_xlsx({"Columns": COLUMNS, "Coupons": COUPONS}, merge)
    frame, _ = read(book, "campaign.xlsx", sheet="Columns", material_tests=JOIN, **POSTS)
    assert frame.loc[0, ["e_mpa", "e_specimens", "fc_specimens"]].tolist() == [12_000, 1, 3]


def test_a_key_that_is_the_group_may_stand_on_its_first_row(join):
    values, _ = join(posts="Series,load_kn\nP1,300\n,305\nP2,290\n,280", key="Series", material_key="Plank")
    assert [row[0] for row in values] == [60, 60, 52, 52]


def test_a_single_coupon_has_no_scatter_and_a_modulus_may_be_missing(join):
    values, said = join([*COUPONS[:4], ["d", "P2", 50, ""]])
    nan = float("nan")
    assert values[1:2] == approx([50, nan, 1, nan, nan, nan])
    assert "have a single test" in said
    assert "left with no e_mpa" in said


def test_a_column_may_state_the_same_strength_or_one_that_the_coupons_lack(join):
    values, said = join(posts="Plank,load_kn,fc_mpa\nP1,300,60.2\nP2,290,\nP3,280,55")
    assert [row[0] for row in values] == [60, 52, 55]
    assert "given their own fc_mpa" in said


def test_a_column_that_is_set_aside_needs_no_coupons(join):
    assert len(join(posts="Plank,load_kn,excluded\nP1,300,\nP7,290,rig slipped")[0]) == 2


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"posts": "Plank,load_kn\nP01,300\nP2,290"}, "no strength for Plank 'P01'. Is 'P1' meant?"),
        ({"posts": "Plank,load_kn\nP1,300\n,290"}, "the key 'Plank' is empty"),
        ({"posts": "Board,load_kn\nP1,300"}, "no heading 'Plank', the key"),
        (
            {"posts": "Plank,load_kn,fc_mpa\nP1,300,47"},
            "fc_mpa is 47 here, but the material tests of 'P1' give 60",
        ),
        ({"table": {"e_mpa": 9000}}, "e_mpa is 9000 here"),
        ({"coupons": "Board,fc_mpa\nP1,60"}, "give that as material_key"),
        ({"coupons": [*COUPONS, ["f", "P1", 600, 12]]}, "too far apart"),
        ({"coupons": [*COUPONS, ["f", "", 60, 12]]}, "is empty. Fill it in, or exclude"),
        ({"coupons": [*COUPONS, ["f", "P1", ">60", 12]]}, "is a bound"),
        (
            {"coupons": "Plank,fc_mpa,fc_cov\nP1,60,0.1\nP1,58,0.1\nP2,50,0.1"},
            "of how many tests is not said",
        ),
        ({"coupons": "Plank,fm (MPa),Em (GPa)\nX1,90,12\nX2,80,11"}, "go through \\[member\\]"),
        ({"coupons": "Plank,fc (MPa),MOR (MPa),MOE (GPa)\nP1,60,90,12"}, "'MOE .* may be from bending"),
        ({"coupons": "Plank,Strength (MPa),Em (GPa)\nP1,90,12"}, "'Strength .* may be from bending"),
        ({"file": None}, "say where the material tests are"),
    ],
)
def test_a_join_that_is_not_clear_is_refused(join, change, cause):
    with pytest.raises(InputError, match=cause):
        join(**change)


@pytest.mark.parametrize(
    "more",
    [{}, {"Coupons": [["Plank", "fc (MPa)", "E (GPa)", "b (mm)"], ["P1", 60, 12, 20], ["P2", 52, 10, 20]]}],
)
def test_a_workbook_alone_is_offered_an_entry_that_works(tmp_path, more):
    columns = [[*COLUMNS[0], "A (mm2)", "Slenderness"], *([*row, 6400, 26.5] for row in COLUMNS[1:])]
    with pytest.raises(InputError, match="The sheet Coupons seems to hold material tests") as error:
        read_tests(workbook(tmp_path, Columns=columns, Beams=BEAMS, **more))
    assert "the sheet Beams seems to hold bending tests" in str(error.value)
    entry = tomllib.loads("[[tests]]" + str(error.value).partition("[[tests]]")[2])
    assert entry["tests"][0]["material_tests"] == JOIN
    database, _ = with_warnings(gather_tests, [], load_study(entry).tests)
    assert database.to_frame()["fc_mpa"].tolist() == [60, 52, 52]
    assert any("[member]" in note for note in database.notes)


def test_a_key_under_another_heading_is_offered_too(tmp_path):
    coupons = [["Coupon", "From", *COUPONS[0][2:]], *COUPONS[1:]]
    with pytest.raises(InputError, match='key = "Plank", material_key = "From"'):
        read_tests(workbook(tmp_path, Coupons=coupons), sheet="Columns", **POSTS)


def test_bending_tests_are_sent_to_a_member_study(tmp_path):
    path = workbook(tmp_path, Beams=BEAMS)
    with pytest.raises(InputError, match=r"bending tests.*\[member\]") as error:
        read_tests(path, sheet="Beams")
    assert "[[tests]]" not in str(error.value)
    _, said = with_warnings(read_tests, path, sheet="Beams", **POSTS, fc_mpa=60)
    assert "read as column tests, but seems to hold bending tests" in said


@pytest.mark.parametrize("written", ["coupons.csv", "tables/coupons.csv"])
def test_a_study_finds_the_file_and_keeps_its_checksum_but_no_folder(tmp_path, written):
    (folder := tmp_path / "tables").mkdir()
    save(folder, as_text(COLUMNS), "columns.csv")
    coupons = save(folder, as_text([*COUPONS, ["f", "P9", 50, 10]]), "coupons.csv")
    constants = "".join(f"{name} = {value!r}\n" for name, value in POSTS.items())
    entry = (
        f'file = "tables/columns.csv"\n{constants}material_tests = {{ file = "{written}", key = "Plank" }}'
    )
    study = save(tmp_path, f"[[tests]]\n{entry}", "study.toml")
    inputs, _ = with_warnings(read_inputs, study, [])
    checksum = hashlib.sha256(coupons.read_bytes()).hexdigest()
    assert inputs.manifest["data"][-1] == {"name": "coupons.csv", "sha256": checksum, "rows": 6}
    assert any(note.startswith("coupons.csv: no column has") for note in inputs.notes)
    assert tmp_path.name not in f"{inputs.notes} {inputs.spec.without_paths().model_dump()}"


def test_laboratories_that_number_their_pieces_alike_keep_their_own_coupons(read, refusal, tmp_path):
    save(tmp_path, "study,Plank,fc_mpa\nA,1,44\nA,1,46\nB,1,59\nB,1,61", "coupons.csv")
    options = POSTS | {"study": None, "material_tests": {"file": "coupons.csv", "key": "Plank"}}
    assert read("study,Plank,load_kn\nA,1,220\nB,1,300", **options)[0]["fc_mpa"].tolist() == [45, 60]
    assert "Only those of the study 'C'" in refusal("study,Plank,load_kn\nC,1,220", **options)
