"""Any way of printing a table, in any layout, reads as the clean one. Expected values are closed forms."""

import contextlib
import csv
import io
import math
from decimal import Decimal

import pytest
from hypothesis import given, settings, strategies as st

from reliab import InputError
from tests.data.tables import NAMED, as_ods, as_xlsx, read_saved

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=250)
TONNE = Decimal("9.80665")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("layouts")


def rectangle(side, wall=0):
    """The area and the radius of gyration of a square, hollow if it has a wall."""
    hole = side - 2 * wall if wall else 0
    return side**2 - hole**2, math.sqrt((side**2 + hole**2) / 12)


def tube(outer, wall):
    return math.pi * wall * (outer - wall), math.hypot(outer, outer - 2 * wall) / 4


# Each gives, for a side or a mean diameter, its cells by heading, and the area and the radius of gyration.
SECTIONS = [
    lambda d: ({"Width (mm)": d, "Depth (mm)": d}, rectangle(d)),
    lambda d: ({"b \xd7 h (mm)": f"{d} \xd7 {d}"}, rectangle(d)),
    lambda d: ({"Width (mm)": d, "Depth (mm)": d, "Wall thickness (mm)": 20}, rectangle(d, 20)),
    lambda d: ({"Outer diameter (mm)": d, "t (mm)": 9}, tube(d, 9)),
    lambda d: ({"Dt (mm)": d - 7, "Db (mm)": d + 7, "t (mm)": 9}, tube(d, 9)),
    lambda d: ({"Diameter (mm)": d}, tube(d, d / 2)),
]
# For a side and the effective length over it.
LENGTHS = [
    lambda d, ratio: {"L (mm)": d * ratio},
    lambda d, ratio: {"Effective length (m)": Decimal(d * ratio) / 1000},
    lambda d, ratio: {"L (mm)": Decimal(d * ratio) / 2, "K": 2},
    lambda d, ratio: {"Slenderness (L/d)": ratio},
]
# For a stress and the load that it gives: the cells, and the load and replicates of each test in them.
RESULTS = [
    lambda stress, kn: ({"Peak load (kN)": kn}, [(kn, 1)]),
    lambda stress, kn: ({"Pmax (t)": kn / 10}, [(kn / 10 * TONNE, 1)]),
    lambda stress, kn: ({"Failure stress (MPa)": stress}, [(None, 1)]),
    lambda stress, kn: ({"n": 5, "Nu (kN)": f"{kn} \xb1 3.5"}, [(kn, 5)]),
    lambda stress, kn: ({"Test 1 (kN)": kn, "Test 2 (kN)": kn + 1}, [(kn, 1), (kn + 1, 1)]),
    lambda stress, kn: ({"P1 (kN)": kn, "P2 (kN)": kn + 1}, [(kn, 1), (kn + 1, 1)]),
]


def delimited(delimiter):
    def write(rows):
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter).writerows(rows)
        return text.getvalue()

    return write


def markdown(rows):
    lines = [[f"**{cell}**" for cell in rows[0]], [":--"] * len(rows[0]), *rows[1:]]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def latex(rows):
    body = "".join(f"{' & '.join(map(str, row))} \\\\ \\hline\n" for row in rows)
    body = body.replace("\xb1", "$\\pm$").replace("\xd7", "$\\times$")
    return f"\\begin{{tabular}}{{{'l' * len(rows[0])}}}\n{body}\\end{{tabular}}"


def stored(rows):
    return [[float(cell) if isinstance(cell, Decimal) else cell for cell in row] for row in rows]


WRITERS = [
    *map(delimited, ",;\t"),
    lambda rows: "\n".join(" ".join(map(str, row)) for row in rows),
    lambda rows: "\n".join("   ".join(map(str, row)) for row in rows),
    markdown,
    latex,
    lambda rows: as_xlsx({"Tests": stored(rows)}),
    lambda rows: as_ods(stored(rows)),
]
columns = st.tuples(st.integers(80, 140), st.integers(5, 24), st.decimals(12, 39, places=1), st.booleans())


@st.composite
def printed_tables(draw):
    """A file, and for each test in it the area, slenderness, load and replicates."""
    section, length, result = (draw(st.sampled_from(ways)) for ways in (SECTIONS, LENGTHS, RESULTS))
    is_named, has_ends = draw(st.booleans()), draw(st.booleans())
    rows, expected = [], []
    for number, (side, ratio, stress, is_axial) in enumerate(draw(st.lists(columns, min_size=1, max_size=4))):
        sizes, (area, radius) = section(side)
        results, tests = result(stress, round(stress * Decimal(area) / 1000, 1))
        is_axial = is_axial or not has_ends or not number
        ends = {"e1 (mm)": 0, "e2 (mm)": 0 if is_axial else 15} if has_ends else {}
        name = {"Specimen": f"S{number}"} if is_named else {}
        rows.append(name | sizes | length(side, ratio) | ends | results)
        for load, replicates in tests if is_axial else ():
            kn = float(stress) * area / 1000 if load is None else float(load)
            expected.append(pytest.approx([area, side * ratio / radius, kn, replicates]))
    headings = draw(st.permutations(list(rows[0])))
    table = [headings, *([row[heading] for heading in headings] for row in rows)]
    table = list(zip(*table, strict=True)) if draw(st.booleans()) else table
    return draw(st.sampled_from(WRITERS))(table), expected


@seeded
@given(printed_tables())
def test_any_layout_reads_as_the_clean_table(folder, printed):
    content, expected = printed
    frame = read_saved(folder, content, **NAMED)[0].query("excluded == ''")
    assert frame[["area_mm2", "slenderness", "load_kn", "replicates"]].to_numpy().tolist() == expected


@seeded
@given(printed_tables(), st.floats(0, 1), st.text("{}&\\|$*%()[] \n-_^1.\xb1/", max_size=4))
def test_damaged_markup_gives_a_table_or_a_message(folder, printed, place, junk):
    content = printed[0] if isinstance(printed[0], str) else ""
    cut = int(place * len(content))
    with contextlib.suppress(InputError):
        frame = read_saved(folder, content[:cut] + junk + content[cut + 1 :], **NAMED)[0].query(
            "excluded == ''"
        )
        assert (frame[["area_mm2", "slenderness", "load_kn"]] > 0).all(axis=None)
