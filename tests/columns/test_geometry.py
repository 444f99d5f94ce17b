"""One constructor derives a column's size, and refuses what cannot all be true."""

import math

import numpy as np
import pytest

from reliab import InputError
from reliab.columns.column import Column
from reliab.columns.end_conditions import ideal_length_factor
from reliab.columns.geometry import Stated, derive

TUBE_AREA, TUBE_RADIUS = math.pi * 9 * 91, math.hypot(100, 82) / 4
SQUARE = {"width_mm": 100, "depth_mm": 100}
TUBE = {"outer_diameter_mm": 100, "wall_thickness_mm": 9}


def column(**stated):
    return Column.of(fc_mpa=58, e_mpa=11000, **stated)


@pytest.mark.parametrize(
    "size",
    [
        TUBE,
        {"section": "tube:100x9"},
        {"section": "Tube: 100 \u00d7 9", "wall_ratio": 11.1, "area_mm2": 2573.0},
        {"outer_diameter_mm": 100, "inner_diameter_mm": 82},
        {"inner_diameter_mm": 82, "wall_thickness_mm": 9},
        {"outer_diameter_mm": 100, "wall_ratio": 100 / 9},
        {"wall_thickness_mm": 9, "wall_ratio": 100 / 9},
        {"outer_diameter_mm": 100, "area_mm2": TUBE_AREA},
        {"area_mm2": TUBE_AREA, "wall_ratio": 100 / 9},
    ],
)
@pytest.mark.parametrize(
    "length",
    [
        {"length_mm": 2000},
        {"member_length_mm": 2000, "ends": "Pinned - pinned"},
        {"member_length_mm": 1000, "length_factor": 2},
        {"member_length_mm": 1000, "length_factor": 2, "length_mm": 2000, "ends": "cantilever"},
        {"member_length_mm": 2500, "length_mm": 2000},
        {"slenderness": 2000 / TUBE_RADIUS},
    ],
)
def test_every_way_to_state_one_tube_gives_that_tube(size, length):
    tube = column(**size, **length)
    assert (tube.area_mm2, tube.slenderness, tube.wall_ratio) == pytest.approx(
        (TUBE_AREA, 2000 / TUBE_RADIUS, 100 / 9)
    )
    assert tube.section_shape == "tube"


@pytest.mark.parametrize(
    ("section", "shape", "area", "inertia"),
    [
        ("120x80", "solid", 9600, 120 * 80**3 / 12),
        ("chamfered:100x10", "solid", 9800, 7_896_666.7),
        ("box:100x100x30", "box", 8400, (100**4 - 40**4) / 12),
        ("i:100x200x30x30", "I section", 10_200, (60 * 100**3 + 140 * 30**3) / 12),
        ("tube:100x50", "solid round", 2500 * math.pi, math.pi * 100**4 / 64),
    ],
)
def test_shapes(section, shape, area, inertia):
    built = column(section=section, length_mm=1000)
    assert built.section_shape == shape
    assert (built.area_mm2, built.slenderness) == pytest.approx((area, 1000 / math.sqrt(inertia / area)))


@pytest.mark.parametrize("for_design", [True, False])
@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        (TUBE | {"length_mm": 2000, "slenderness": 20}, "slenderness is 20, but the other values give 61.86"),
        (SQUARE | {"length_mm": 2000, "slenderness": 20}, "not over a side"),
        (SQUARE | {"length_mm": 2000, "slenderness": 90}, "slenderness is 90"),
        ({"width_mm": 50, "depth_mm": 200, "length_mm": 2000, "slenderness": 34.6}, "least radius"),
        (SQUARE | {"member_length_mm": 1200, "length_factor": 2, "slenderness": 41.6}, "give 83.14"),
        ({"area_mm2": 5000, "radius_of_gyration_mm": 25, "length_mm": 2000, "slenderness": 40}, "give 80"),
        (TUBE | {"area_mm2": 7854}, "area_mm2 is 7854, but the other values give 2573"),
        (SQUARE | {"area_mm2": 10_600}, "area_mm2 is 10600"),
        (SQUARE | {"area_mm2": 8400}, "outline of a hollow"),
        ({"outer_diameter_mm": 100, "area_mm2": 10_000}, "area_mm2 is 10000"),
        (SQUARE | {"radius_of_gyration_mm": 50}, "radius_of_gyration_mm is 50"),
        (TUBE | {"inner_diameter_mm": 70}, "wall_thickness_mm is 9, but the other values give 15"),
        (TUBE | {"wall_ratio": 5.55}, "over one wall"),
        ({"section": "tube:100x9", "wall_ratio": 8}, "wall_ratio is 8"),
        ({"section": "100x100", "wall_ratio": 8}, "is no tube"),
        ({"section": "100x100", "width_mm": 80}, "dimensions beside it"),
        ({"section": "100x0"}, "dimension of 0"),
        ({"area_mm2": 2600, "wall_ratio": 1.5}, "at least 2"),
        ({"width_mm": 100, "area_mm2": 1e4, "length_mm": 2000, "slenderness": 20}, "100 mm across"),
        (
            SQUARE | {"wall_thickness_mm": 20, "area_mm2": 6400, "length_mm": 2000, "slenderness": 20},
            "across",
        ),
        (SQUARE | {"member_length_mm": 1200, "length_factor": 2, "length_mm": 1200}, "length is 1200"),
        (SQUARE | {"member_length_mm": 2500, "length_mm": 240}, "0.096 times the length"),
        (SQUARE | {"member_length_mm": 1200, "length_factor": 20}, "20 times the length"),
        (SQUARE | {"length_mm": 1200, "length_factor": 2}, "cannot be told whether the effective length"),
        ({"area_mm2": 1e4, "slenderness": 40, "length_factor": 2}, "cannot be told whether the slenderness"),
        (SQUARE | {"member_length_mm": 1200, "length_factor": 1, "ends": "fixed-free"}, "at least 2"),
        (SQUARE | {"member_length_mm": 1200, "length_mm": 1200, "ends": "cantilever"}, "at least 2"),
        (SQUARE | {"member_length_mm": 1200, "length_factor": 0.7, "ends": "pinned"}, "at least 1"),
        (SQUARE | {"member_length_mm": 1200, "ends": "partly fixed"}, "not understood"),
    ],
)
def test_contradictions_are_refused(stated, cause, for_design):
    with pytest.raises(InputError, match=cause):
        derive(Stated(**stated), for_design=for_design)


def test_within_rounding_a_test_keeps_its_values_and_a_design_takes_the_safe_ones():
    stated = Stated(**SQUARE, length_mm=2000, area_mm2=10_300, slenderness=67)
    assert derive(stated, for_design=False)[1:3] == (10_300, 67)
    assert derive(stated, for_design=True)[1:3] == pytest.approx((10_000, 20 * math.sqrt(12)))
    stated = Stated(**SQUARE, length_mm=2000, area_mm2=9800, slenderness=70.5)
    assert derive(stated, for_design=True)[1:3] == (9800, 70.5)


def test_ideal_fixity_serves_a_test_but_not_a_design():
    stated = Stated(**SQUARE, member_length_mm=2000, ends="fixed-fixed")
    assert derive(stated, for_design=False).length_mm == 1000
    with pytest.raises(InputError, match=r"K = 0\.5 only if the supports are ideal"):
        derive(stated, for_design=True)


def test_a_slenderness_over_the_side_is_seen_without_dimensions():
    with pytest.raises(InputError, match="radius of gyration of 100 mm"):
        column(area_mm2=10_000, length_mm=2000, slenderness=20)


@pytest.mark.parametrize(
    ("words", "factor"),
    [
        *(
            (words, 1)
            for words in ("pinned", "Pin-ended", "hinged at both ends", "P-P", "两端铰接", "fixed/guided")
        ),
        *((words, 0.5) for words in ("fixed", "Clamped\u2013clamped", "两端固定")),
        *((words, 0.7) for words in ("pinned-fixed", "fixed base, pinned top", "一端固定一端铰接")),
        *((words, 2) for words in ("fixed-free", "Cantilever", "悬臂", "free_fixed")),
        *((words, None) for words in ("free", "pinned-free", "F-F", "propped cantilever", "spinning", "")),
    ],
)
def test_end_conditions(words, factor):
    assert ideal_length_factor(words) == factor


def test_arrays_broadcast():
    posts = column(width_mm=[[50], [100]], depth_mm=80, member_length_mm=1000, length_factor=[1, 2, 3])
    assert posts.slenderness == pytest.approx(np.outer([1 / 50, 1 / 80], [1, 2, 3]) * 1000 * math.sqrt(12))
    with pytest.raises(InputError, match="do not broadcast"):
        column(area_mm2=[1, 2], slenderness=[1, 2, 3])
    with pytest.raises(InputError, match="give either"):
        column(section="100x100")
