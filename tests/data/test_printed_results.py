"""Results as papers print them: stresses, means, several in a row, tonnes, and no names."""

import pytest

from reliab import InputError
from reliab.data.reader import gather_tests, read_columns
from reliab.data.table_options import TableSpec
from tests.data.tables import WHOLE_TABLE, save, with_warnings


@pytest.fixture
def tests(read):
    return lambda table, **options: read(table, **WHOLE_TABLE | options)


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        *(
            (headings, "0;0|0;-10")
            for headings in (
                *("e1 (mm);e2 (mm)", "e1;e2", "E1 (MM);E2 (MM)", "et;eb", "e_t (mm);e_b (mm)", "ex;ey"),
                *(
                    "e_top;e_bottom",
                    "e01 /mm;e02 /mm",
                    "eA (in);eB (in)",
                    "$e_{top}$;$e_{bot}$",
                    "e0 (mm);e0/h",
                ),
                *(
                    "Top eccentricity (mm);Bottom eccentricity (mm)",
                    "Ecc. top;Ecc. bottom",
                    "上端偏心距;下端偏心距",
                ),
                *("Eccentricity 1 (mm);Eccentricity 2 (mm)", "Eccentricity;End eccentricity 2"),
            )
        ),
        ("et;et_units;eb;eb_units", "0;in;;|0.3;in;;"),
        ("e1 (mm);e2 (mm)", "0;0|10;-10"),
        ("Eccentricity (mm)", "0/0|0/10"),
        ("e (mm);Eccentricity direction", "0;x|10;y"),
    ],
)
def test_an_eccentricity_at_either_end_sets_a_test_aside(tests, tmp_path, headings, cells):
    axial, eccentric = cells.split("|")
    frame, said = tests(f"specimen;load_kn;{headings}\nA;250;{axial}\nB;200;{eccentric}")
    assert [reason[:14] for reason in frame["excluded"]] == ["", "eccentric load"]
    assert frame["e_mpa"].isna().all()
    assert "set aside as eccentric" in said
    with pytest.raises(InputError, match="eccentric"):  # it has no section, and must not pass as axial
        read_columns(
            save(tmp_path, f"area_mm2;slenderness;fc_mpa;e_mpa;{headings}\n1e4;40;60;1e4;{eccentric}")
        )


def test_moduli_are_no_eccentricities(tests):
    frame, _ = tests("specimen,load_kn,E1 (MPa),E2 (MPa),Et,Eb\nA,250,9000,700,9500,9200")
    assert frame.loc[0, ["e_mpa", "excluded"]].tolist() == [9000, ""]


def test_a_title_that_speaks_of_eccentric_load_is_named(tests):
    assert "speaks of eccentric load" in tests("Table 3. Eccentric tests\nspecimen,load_kn\nA,250")[1]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *(
            (name, "40")
            for name in ("Failure stress (MPa)", "Ultimate stress, N/mm²", "\u03c3u /MPa", "P/A (MPa)")
        ),
        *((name, "40") for name in ("$\\sigma_{max}$ (MPa)", "破坏应力/MPa", "Column strength (MPa)")),
        ("Stress at failure (kPa)", "40000"),
    ],
)
def test_a_failure_stress_times_the_area_is_the_load(tests, heading, cell):
    frame, _ = tests(f"specimen;{heading}\nA;{cell}\nB;>{cell}\nC;-")
    assert frame["load_kn"][:2].tolist() == pytest.approx([256, 256])
    assert frame[["censored", "excluded"]].to_numpy().tolist()[1:] == [
        [True, ""],
        [False, "no load was recorded"],
    ]


def test_a_stress_beside_a_load_checks_it(tests, refusal):
    frame, said = tests("specimen,load_kn,Failure stress (MPa)\nA,256,40\nB,250,50")
    assert frame["load_kn"].tolist() == [256, 250]
    assert "is another: B (row 3: 320 kN)." in said
    assert "stress_mpa in cell B2 is empty" in refusal(
        "specimen,Failure stress (MPa),L\nA,,600", **WHOLE_TABLE
    )


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "345.3 \xb1 12.1",
            "345.3\xb112.1",
            "345.3 +/- 12.1",
            "345.3+-12",
            "345.3 \xb1 3.5%",
            "345,3 \xb1 12,1",
        ),
        *(
            "345.3 (3.5%)",
            "345.3 (12.1)",
            "345.3 \xb1 12.1ab",
            "345.3 [3.5 %]",
            "345.3 (SD 12.1)",
            "345.3 (COV = 3.5%)",
            "345.3 (\xb112)",
        ),
        *("(345.3 \xb1 12.1) kN", "345.3 kN \xb1 12.1 kN", "$345.3 \\pm 12.1$", "345.3 (330\u2013361)"),
        *("345.3 \xb1 12.1 (n = 5)", "345.3 \xb1 12.1 (3.5%)", "345.3\uff083.5%\uff09"),
    ],
)
def test_a_mean_with_its_scatter_is_a_mean_of_n_columns(tests, cell):
    frame, said = tests(f"specimen;n;Pmax (kN)\nA;5;{cell}")
    assert frame.loc[0, ["load_kn", "replicates"]].tolist() == [345.3, 5]
    if cell in ("345.3 (12.1)", "345.3 (330\u2013361)"):  # these do not say what the scatter is
        assert (frame["load_cov"].isna().all(), "without what follows" in said) == (True, True)
    else:
        assert frame["load_cov"].item() == pytest.approx(12.1 / 345.3, rel=0.01)


@pytest.mark.parametrize(
    "heading",
    ["Pmax (kN), mean \xb1 SD", "Load, mean (SD) (kN)", "Mean load (kN) (COV, %)", "Pu \xb1 SD (kN)"],
)
def test_a_heading_may_say_that_loads_are_means_with_their_scatter(tests, heading):
    assert tests(f"specimen;{heading}\nA;345.3 (12.1, n=4)")[0].loc[0, "replicates"] == 4


def test_a_mean_needs_its_number_of_columns(tests, refusal):
    table = "specimen,load_kn\nA,345.3 \xb1 12.1"
    assert "of how many columns is not said" in refusal(table, **WHOLE_TABLE)
    assert tests(table, replicates=6)[0].loc[0, "replicates"] == 6
    assert "contradicts the 4" in refusal("specimen,load_kn,n\nA,345 (n=4),6", **WHOLE_TABLE)
    assert tests("specimen,P mean (kN),N\nA,345,5")[0].loc[0, ["load_kn", "replicates"]].tolist() == [345, 5]
    assert "A mean scatters less" in tests("specimen,Mean load (kN),SD (kN)\nA,345,12")[1]
    assert tests("specimen,load_kn,Note\nA,345,mean of 3 tests")[0].loc[0, "replicates"] == 3


@pytest.mark.parametrize(
    ("heading", "cell", "cov"),
    [
        ("E (GPa)", "10 \xb1 0.8", 0.08),
        ("E (GPa)", "10 (8%)", 0.08),
        ("E (GPa), mean (SD)", "10 (0.8)", 0.08),
        ("E (GPa) (COV)", "10 (8)", 0.08),
        ("E (GPa)", "10 (8)", float("nan")),
    ],
)
def test_the_scatter_of_a_material_is_kept_if_its_kind_is_said(tests, heading, cell, cov):
    frame, said = tests(f"specimen;load_kn;{heading}\nA;250;{cell}")
    assert frame.loc[0, ["e_mpa", "e_cov"]].tolist() == pytest.approx([10_000, cov], nan_ok=True)
    assert "taken as means" in said


def test_a_second_unit_in_brackets_is_no_scatter(refusal):
    heading = "P, kN (kips)"
    table = f"specimen;n;{heading}\nA;3;345 (77.6)"
    assert "names two units" in refusal(table, columns={heading: "load_kn"}, **WHOLE_TABLE)


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        *(
            (";".join(form.format(n) for n in (1, 2, 3)), "345;350;331")
            for form in (
                "P{} (kN)",
                "Load {} (kN)",
                "Nu,{} /kN",
                "Pmax (kN) #{}",
                "Test {} (kN)",
                "load_kn_{}",
            )
        ),
        ("Load 1;Load 2;Load 3;Unit", "345000;350000;331000;N"),
        ("Peak loads (kN)", "345/350/331"),
        ("1st (kN);2nd (kN);3rd (kN)", "345;350;331"),
        ("Load A (kN);Load B (kN);Load C (kN)", "345;350;331"),
        ("P1 (kN);P2 (N);P3 (MN)", "345;350000;0.331"),
        ("P1 (kN);P2 (kN);P3 (kN);P4 (kN)", "345;350;331;"),
        ("n;P1 (kN);P2 (kN);P3 (kN);Mean (kN);COV (%)", "3;345;350;331;342;2.9"),
        ("P1 (kN);P2 (kN);P3 (kN);Pmax (kN)", "345;350;331;342"),
        ("P1 (kN);P2 (kN);P3 (kN);Mean load (kN)", "345;350;331;342"),
        ("Peak load (kN);;;\n;1;2;3;Mean", "345;350;331;342"),
        ("Peak load (kN);;\n;Test 1;Test 2;Test 3", "345;350;331"),
        *(
            ("Pmax (kN)", cell)
            for cell in ("345, 350, 331", "345/350/331", '"345; 350; 331"', "345.0 350.0 331.0")
        ),
    ],
)
def test_several_loads_in_a_row_are_several_specimens(tests, headings, cells):
    frame, said = tests(f"specimen;{headings}\nA;{cells}")
    assert frame[["specimen", "group", "replicates", "load_kn"]].to_numpy().tolist() == [
        [f"A-{n}", "A", 1, load] for n, load in enumerate((345, 350, 331), 1)
    ]
    assert "a specimen of its own" in said


def test_each_load_in_a_row_keeps_its_own_status_and_cell(tests, refusal):
    frame, _ = tests("specimen,P1 (kN),P2 (kN),P3 (kN)\nX4~X6,345,>350,-")
    assert frame[["specimen", "censored", "excluded"]].to_numpy().tolist() == [
        ["X4", False, ""],
        ["X5", True, ""],
        ["X6", False, "no load was recorded"],
    ]
    assert "'35O' in cell C2" in refusal("specimen,P1 (kN),P2 (kN)\nA,345,35O", **WHOLE_TABLE)
    assert "2 loads, but 5 replicates" in refusal("specimen,n,P1 (kN),P2 (kN)\nA,5,345,350", **WHOLE_TABLE)


def test_other_loads_beside_the_failure_load_are_no_specimens(tests, refusal):
    frame, said = tests("specimen,P1 (kN),P2 (kN),Pu (kN)\nA,120,210,345")
    assert frame["load_kn"].tolist() == [345]
    assert "not used: P1 (kN), P2 (kN)" in said
    assert "appears twice" in refusal("specimen,P1 (kN),P2 (kN),Pmax (kN)\nA,320,345,345", **WHOLE_TABLE)
    assert tests("specimen,F (kN),f1,f2\nA,345,12,40")[0]["load_kn"].tolist() == [345]
    assert tests("specimen,Pcr test (kN),Pu (kN)\nA,330,345")[0]["load_kn"].tolist() == [345]
    assert "may hold further results" in refusal("specimen,Pmax (kN),,\nA,345,350,331", **WHOLE_TABLE)
    assert tests("specimen,Fu,Fu_units,P,P_units\nA,54,ksi,345,kN")[0]["load_kn"].tolist() == [345]
    for headings in ("P10 (kN),P40 (kN)", "P1 (kN),Date"):
        assert "load_kn is missing" in refusal(f"specimen,{headings}\nA,35,140", **WHOLE_TABLE)


@pytest.mark.parametrize(
    ("table", "options"),
    [
        *(
            (f"{heading}\nA,25", {})
            for heading in ("Load (t)", "P [t]", "Nu/t", "Pmax (tonnes)", "load_t", "P (tf)")
        ),
        ("Load (metric tons)\nA,25", {}),
        ("极限荷载\uff08吨\uff09\nA,25", {}),
        ("Load\n,t\nA,25", {}),
        ("Load,Unit\nA,25,t", {}),
        ("Load\nA,25 t", {}),
        ("Last (t)\nA,25", {"columns": {"Last": "load_kn"}}),
        ("Load (tons)\nA,25", {"columns": {"Load (tons)": "load_kn"}, "units": {"load_kn": "t"}}),
    ],
)
def test_a_tonne_is_its_weight(tests, table, options):
    assert tests(f"specimen,{table}", **options)[0]["load_kn"].tolist() == pytest.approx([25 * 9.80665])


def test_a_ton_must_be_named_and_a_subscript_is_no_unit(tests, refusal):
    assert "three tons" in refusal("specimen,Load (tons)\nA,25", **WHOLE_TABLE)
    assert "of which there are three" in refusal("specimen,Load\nA,25 tons", **WHOLE_TABLE)
    assert tests("specimen,Load (short tons)\nA,25")[0]["load_kn"][0] == pytest.approx(222.411, rel=1e-5)
    assert tests("specimen,P_t\nA,250", columns={"P_t": "load_kn"})[0]["load_kn"][0] == 250


@pytest.mark.parametrize(
    ("table", "names"),
    [
        ("load_kn,L\n250,600\n260,600\n270,600", ["1", "2", "3"]),
        ("Title\n\nspecimen,load_kn\n,250\n\n,260\nMean,255", ["1", "2"]),
        ("Group,load_kn\nA,250\nA,260\nB,270", ["A-1", "A-2", "B-1"]),
        ("Group,load_kn\nA,250\n,260\nB,270\n,280", ["A-1", "A-2", "B-1", "B-2"]),
        ("Group,load_kn\nA,250\nB,260", ["A", "B"]),
        ("P1 (kN),P2 (kN)\n250,260\n270,280", ["1-1", "1-2", "2-1", "2-2"]),
    ],
)
def test_rows_without_names_are_numbered(tests, table, names):
    assert tests(table)[0]["specimen"].tolist() == names


def test_two_tables_without_names_are_two_sets_of_tests_unless_they_are_one(tmp_path):
    def count(*loads):
        files = [save(tmp_path, f"load_kn,L\n{a},600\n{b},600", f"{n}.csv") for n, (a, b) in enumerate(loads)]
        return len(with_warnings(gather_tests, [], [TableSpec(file=f, **WHOLE_TABLE) for f in files])[0])

    assert (count((250, 260), (270, 280)), count((250, 260), (250, 260))) == (4, 2)


def test_a_count_for_the_whole_table_counts_the_loads_of_a_row(tests):
    assert tests("P1 (kN),P2 (kN)\n345,350", replicates=2)[0]["replicates"].tolist() == [1, 1]
    assert tests("P1 (kN),P2 (kN),Note\n345,350,mean of 2")[0]["replicates"].tolist() == [1, 1]


def test_a_scatter_as_great_as_its_mean_is_refused(refusal):
    assert "as great as its mean" in refusal("load_kn,E (GPa)\n250,10 \xb1 800", **WHOLE_TABLE)


def test_older_units_are_converted(tests):
    frame, _ = tests("Load (long tons),E (tf/cm2)\n25,100")
    assert frame.loc[0, ["load_kn", "e_mpa"]].tolist() == pytest.approx([25 * 9.96402, 9806.65], rel=1e-6)
