import numpy as np
import pandas as pd
import pytest

from reliab import InputError
from reliab.design.classical import classical_table

KNOWN_NORMAL = "EN 1990 D7, normal, V known"
D8 = "EN 1990 D8, V unknown"


def columns(load_kn, restraint=1.25, **changes):
    plain = {
        "column_type": "lbl",
        "study": "lab",
        "in_group": 0,
        "group": "A",
        "replicates": 1,
        "censored": False,
        "slenderness": 40.0,
        "area_mm2": 1000.0,
        "load_kn": load_kn,
        "pinned_load_kn": np.divide(load_kn, restraint),
        "model_kn": 80.0,
        "bayesian_kn": 55.0,
        "known_cov": 0.1,
        "basic_cov": 0.1,
    }
    return pd.DataFrame(plain | changes)


def by_method(tests, basis="as tested"):
    table = classical_table(tests)
    assert (table["applicable"] == table["characteristic_kn"].notna()).all()
    refused = table[~table["applicable"]]
    assert refused["design_kn"].isna().all()
    assert refused["note"].str.startswith("Not applicable: ").all()
    return table[table["basis"] == basis].set_index("method")


@pytest.mark.parametrize(("basis", "scale"), [("as tested", 1), ("pinned", 0.8)])
def test_a_group_of_three(basis, scale):
    table = by_method(columns([85, 100, 115]), basis)
    expected = {
        KNOWN_NORMAL: 100 - 1.89 * 10,
        "EN 1990 D7, normal, V unknown": 100 - 3.37 * 15,
        "EN 14358, normal": 100 - 3.15 * 15,
        "ASTM D2915, normal": 100 - 3.152 * 15,
    }
    found = table.loc[list(expected), "characteristic_kn"] / scale
    assert found.to_dict() == pytest.approx(expected, abs=0.1)
    assert table.loc[KNOWN_NORMAL, "design_kn"] / scale == pytest.approx(100 - 35.6, abs=0.1)
    assert list(table.index[~table["applicable"]]) == ["ASTM D2915, non-parametric"]
    assert set(table["bayesian_kn"]) == {55}


def test_d8_is_quoted_at_the_test_of_median_slenderness_and_leaves_out_means():
    example = columns(
        np.array([108, 149, 226, 262, 345, 361]) * 1.25,
        model_kn=[100, 150, 200, 250, 300, 350],
        slenderness=[90, 70, 50, 40, 30, 20],
        bayesian_kn=[1, 2, 3, 4, 5, 6],
        in_group=range(6),
    )
    tests = pd.concat([columns([900], replicates=3, in_group=6, slenderness=5), example])
    row = by_method(tests, "pinned").loc[D8]
    assert list(row[["sample", "slenderness", "bayesian_kn", "specimens"]]) == ["all tests", 40, 4, 6]
    assert [row.characteristic_kn, row.design_kn] == pytest.approx([250 * 0.87284, 250 * 0.68954], rel=2.7e-4)
    assert "3 specimens reported as means are left out" in row.note
    assert row.status == "unconfirmed"
    assert by_method(tests).loc[D8, "characteristic_kn"] == pytest.approx(312.5 * 0.87284, rel=2.7e-4)


def test_means_serve_only_the_normal_method_with_v_known():
    table = by_method(columns([94, 104, 104], replicates=[4, 3, 3]))
    assert list(table.index[table["applicable"]]) == [KNOWN_NORMAL]
    assert table.loc[KNOWN_NORMAL, "characteristic_kn"] == pytest.approx(100 - 17.2, abs=0.1)
    assert set(table["specimens"]) == {10}


def test_a_stopped_test_gives_lower_bounds_and_no_estimate_of_scatter():
    table = by_method(columns(np.arange(100.0, 128), censored=np.arange(28) == 5))
    given = table[table["applicable"]]
    assert set(given.index) == {
        KNOWN_NORMAL,
        "EN 1990 D7, lognormal, V known",
        "EN 1990 D8, V known",
        "ASTM D2915, non-parametric",
    }
    assert given["note"].str.contains("lower bound").all()
    assert table.loc[~table["applicable"], "note"].str.contains("stopped").all()


def test_differences_in_area_are_not_scatter():
    row = by_method(columns([45, 100, 165], area_mm2=[500, 1000, 1500])).loc["ASTM D2915, normal"]
    assert (row.area_mm2, row.characteristic_kn) == pytest.approx((1000, 68.48), abs=0.005)


def test_groups_and_types_are_kept_apart_and_named():
    tests = columns(
        [100, 200, 300, 400, 500],
        in_group=range(5),
        group=["A", "A", "", "B", "B"],
        column_type=["lbl"] * 4 + ["culm"],
    )
    rows = by_method(tests).loc[KNOWN_NORMAL]
    assert list(rows["sample"]) == ["lab A #0", "lab A #1", "lab group #2", "B", "B"]
    assert list(rows["characteristic_kn"]) == pytest.approx(list(tests["load_kn"] * 0.769), rel=3e-3)


def test_no_tests_and_bad_tests():
    tests = columns([90, 100])
    assert list(classical_table(tests[:0])) == list(classical_table(tests))
    with pytest.raises(InputError, match="lack the columns model_kn"):
        classical_table(tests.drop(columns="model_kn"))
    with pytest.raises(InputError, match="pinned_load_kn must be positive"):
        classical_table(tests.assign(pinned_load_kn=np.nan))
    with pytest.raises(InputError, match="censored must"):
        classical_table(tests.assign(censored="no"))


def test_a_group_takes_its_largest_known_scatter_and_scales_the_bayesian_value_too():
    tests = columns([90, 100, 110], area_mm2=[900, 1000, 1100], bayesian_kn=[45, 50, 55])
    mixed = by_method(tests.assign(known_cov=[0.05, 0.1, 0.05], basic_cov=[0.1, 0.02, 0.02]))
    pd.testing.assert_frame_equal(mixed, by_method(tests))
    assert mixed.loc[KNOWN_NORMAL, "bayesian_kn"] == pytest.approx(50)


def test_d8_is_quoted_at_the_lower_of_two_middle_tests():
    tests = columns([100, 95, 90, 85, 80], slenderness=[20, 30, 40, 50, 60], in_group=range(5))
    assert [by_method(tests[:count]).loc[D8, "slenderness"] for count in (3, 4, 5)] == [30, 30, 40]
