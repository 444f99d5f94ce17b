"""The kinds of support in a study."""

import pandas as pd
import pytest

from reliab.columns.end_conditions import ideal_length_factor
from reliab.data.formats.safe_csv import to_csv
from tests.data.tables import NAMED

SQUARE = NAMED | {"width_mm": 100, "depth_mm": 100}


def table(heading, cells):
    rows = (f"S{i};{300 + i};1000;{cell}\n" for i, cell in enumerate(cells.split("|")))
    return f"specimen;load_kn;L (mm);{heading}\n{''.join(rows)}"


@pytest.mark.parametrize(
    ("heading", "cells", "names"),
    [
        ("Supports", "Pin-ended|hinged|both ends clamped", "pinned|pinned|fixed"),
        ("Ends", "pinned-fixed|fixed/free|flagpole", "fixed-pinned|cantilever|cantilever"),
        ("K", "1|0.5|0.707|2", "pinned|fixed|fixed-pinned|cantilever"),
        ("K", "1|1|0.85|0.85", "pinned|pinned|K=0.85|K=0.85"),
        ("K", "0.91|0.95|1|0.52|0.6|0.56", "K=0.95|K=0.95|K=0.95|K=0.56|K=0.56|K=0.56"),
        ("Supports;K", "fixed;0.6|fixed;0.55|pinned;0.98", "fixed|fixed|pinned"),
    ],
)
def test_each_kind_has_one_name_that_reads_back(read, heading, cells, names):
    frame, _ = read(table(heading, cells), **SQUARE)
    assert "|".join(frame["supports"]) == names
    pd.testing.assert_frame_equal(read(to_csv(frame))[0], frame, check_exact=True)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Supports", "fixed|clamped"),
        ("K", "0.72|0.81|0.93|1"),
        ("Le (mm)", "1100|1500"),
        ("Supports;excluded", "pinned;|fixed;rig slipped"),
    ],
)
def test_one_kind_adds_no_column(read, heading, cells):
    assert "supports" not in read(table(heading, cells), **SQUARE)[0]


def test_two_studies_with_one_kind_each_add_no_column(read):
    options = {name: value for name, value in SQUARE.items() if name != "study"}
    assert "supports" not in read(table("Supports;study", "pinned;a|fixed;b"), **options)[0]


def test_a_name_in_a_written_table_never_shortens_a_length(read, refusal):
    frame, _ = read(table("Supports", "pinned|fixed"), **SQUARE)
    assert "supports is only a name" in refusal(to_csv(frame.assign(slenderness=None)))


def test_every_name_has_its_length_factor():
    factors = {"pinned": 1, "fixed": 0.5, "fixed-pinned": 0.7, "cantilever": 2, "K=0.85": 0.85, "": None}
    factors |= {"fixed-guided": 1, "pinned-guided": 2}
    assert {name: ideal_length_factor(name) for name in factors} == factors
