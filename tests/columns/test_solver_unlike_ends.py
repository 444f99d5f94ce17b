import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize_scalar

from reliab import InputError, ReliabWarning
from reliab.columns import sections
from reliab.columns.materials import elastic_plastic
from reliab.columns.solver import peak_load

E, FC, AREA, INERTIA, MODULUS = 10_000, 60, 1e4, 1e8 / 12, 1e6 / 6
SQUARE = sections.rectangle(width_mm=100, depth_mm=100)
PLASTIC = elastic_plastic(e_mpa=E, fc_mpa=FC, ft_mpa=np.inf)
BRITTLE = elastic_plastic(e_mpa=E, fc_mpa=FC, ft_mpa=np.inf, crushing_strain=FC / E)


def euler_n(length):
    return np.pi**2 * E * INERTIA / length**2


def elastic_arm(load, length, bow, eccentricity, ratio, x):
    """The load's distance from the axis of an elastic beam-column, at x over the length."""
    u = np.pi * np.sqrt(load / euler_n(length))
    ends = eccentricity * (np.sin(u * (1 - x)) + ratio * np.sin(u * x)) / np.sin(u)
    return ends + bow * np.sin(np.pi * x) / (1 - load / euler_n(length))


@pytest.mark.parametrize("ratio", [0.5, 0, -0.5, -1])
@pytest.mark.parametrize(("length", "bow", "eccentricity"), [(600, 0.5, 40), (1500, 3, 20), (2500, -5, 30)])
def test_first_crushing_is_that_of_the_elastic_beam_column(length, bow, eccentricity, ratio):
    def stress(load):
        arm = elastic_arm(load, length, bow, eccentricity, ratio, np.linspace(0, 1, 2001))
        return load / AREA + load * np.abs(arm).max() / MODULUS

    expected = brentq(lambda load: stress(load) - FC, 1, 0.9999 * euler_n(length))
    peak = peak_load(
        SQUARE, BRITTLE, length_mm=length, bow_mm=bow, eccentricity_mm=eccentricity, end_ratio=ratio
    )
    # The greatest moment may lie between two stations.
    assert 1000 * peak.load_kn == pytest.approx(expected, rel=2e-3)
    assert peak.failure == "crushing"
    x = np.linspace(0, 1, 2001)
    loaded, unloaded = (elastic_arm(load, length, bow, eccentricity, ratio, x) for load in (expected, 1e-6))
    assert peak.deflection_mm == pytest.approx(max(loaded - unloaded, key=abs), rel=0.02)


def test_a_stub_carries_what_its_end_section_can():
    """The compressed face yields, and the other stays elastic up to its tensile strength."""
    eccentricity, ft = np.array([[50], [150]]), 90

    def load_at_rupture(e):
        def moment_less_demand(elastic_depth):
            reserve = (FC + ft) * 100 * elastic_depth / 2
            return reserve * (50 - elastic_depth / 3) - (FC * AREA - reserve) * e

        return FC * AREA - (FC + ft) * 50 * brentq(moment_less_demand, 1, 100)

    stub = {"length_mm": 100, "bow_mm": 0, "eccentricity_mm": eccentricity, "end_ratio": [0, -0.5, -1]}
    peak = peak_load(SQUARE, elastic_plastic(e_mpa=E, fc_mpa=FC, ft_mpa=ft), **stub)
    assert 1000 * peak.load_kn / [[load_at_rupture(50)], [load_at_rupture(150)]] == pytest.approx(1, rel=1e-3)
    assert set(peak.failure.flat) == {"rupture"}
    # Without rupture all the tension gathers in the face. The last fibre lies 0.9 mm inside it.
    stub["length_mm"] = [100, 100, 400]
    share = 1000 * peak_load(SQUARE, PLASTIC, **stub).load_kn / (FC * AREA / (1 + eccentricity / 50))
    assert np.all((share > 0.98) & (share < 1))


def test_a_stub_that_yields_nearly_everywhere_at_once_reaches_its_squash_load():
    length = np.linspace(100, 200, 12)[:, None]
    tube = sections.tube(outer_diameter_mm=100, inner_diameter_mm=82)
    peak = peak_load(
        tube, PLASTIC, length_mm=length, bow_mm=length / 250, eccentricity_mm=[1, 2, 3, 4], end_ratio=-0.7
    )
    share = 1000 * peak.load_kn / (FC * tube.area_mm2)
    assert np.all((share > 0.85) & (share < 1))


def test_double_curvature_unwinds_at_the_euler_load():
    # The antisymmetric shape stays in balance up to four times that load.
    peak = peak_load(SQUARE, BRITTLE, length_mm=3000, bow_mm=0, eccentricity_mm=10, end_ratio=-1)
    assert 1000 * peak.load_kn == pytest.approx(euler_n(3000), rel=1e-4)
    assert peak.failure == "instability"


@pytest.mark.parametrize(
    ("length", "bow", "eccentricity", "ratio"), [(1200, 2.4, 20, 0), (1500, 0, 40, -0.5), (1500, 3, 10, -1)]
)
def test_plastic_peak_matches_a_shooting_integration(length, bow, eccentricity, ratio):
    """The highest load at which a slope at one support leads to the other, by the exact law."""

    def curvature(load, moment):
        reserve = FC * AREA - load
        if abs(moment) <= reserve * 100 / 6:
            return moment / (E * INERTIA)
        elastic_depth = max(3 * (50 - abs(moment) / reserve), 1)
        return np.sign(moment) * 2 * reserve / (100 * E * elastic_depth**2)

    def miss(load, slope):
        def change(x, state):
            offset = eccentricity * (1 + (ratio - 1) * x / length) + bow * np.sin(np.pi * x / length)
            return state[1], -curvature(load, load * (offset + state[0]))

        return solve_ivp(change, (0, length), (0, slope), rtol=1e-6, atol=1e-9).y[0, -1]

    def has_equilibrium(load):
        return minimize_scalar(lambda slope: -miss(load, slope), bounds=(0, 0.15)).fun < 0

    peak = peak_load(
        SQUARE, PLASTIC, length_mm=length, bow_mm=bow, eccentricity_mm=eccentricity, end_ratio=ratio
    )
    assert has_equilibrium(1000 * float(peak.load_kn) * 0.998)
    assert not has_equilibrium(1000 * float(peak.load_kn) * 1.002)


def test_a_batch_of_like_and_unlike_ends_equals_single_columns(monkeypatch):
    monkeypatch.setattr("reliab.columns.solver.peak._BLOCK", 2)
    column, ratios = {"length_mm": 1500, "bow_mm": 3, "eccentricity_mm": 20}, [-1, 1, 0, 1, 0.9999]
    batch = peak_load(SQUARE, PLASTIC, end_ratio=ratios, **column)
    singles = [peak_load(SQUARE, PLASTIC, end_ratio=ratio, **column) for ratio in ratios]
    assert batch.load_kn == pytest.approx([float(single.load_kn) for single in singles])
    assert batch.deflection_mm == pytest.approx([float(single.deflection_mm) for single in singles])
    assert batch.load_kn[-1] == pytest.approx(batch.load_kn[1], rel=5e-4)


def test_a_large_deflection_away_from_mid_height_warns():
    rubber = elastic_plastic(e_mpa=100, fc_mpa=FC, ft_mpa=np.inf)
    with pytest.warns(ReliabWarning, match="tenth of its length"):
        peak_load(SQUARE, rubber, length_mm=1000, bow_mm=0, eccentricity_mm=600, end_ratio=-1)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"end_ratio": -1.5}, "end_ratio is -1.5"),
        ({"end_ratio": np.nan}, "end_ratio is nan"),
        ({"end_ratio": [0, 1], "bow_mm": [1, 2, 3]}, "shapes that differ"),
        ({"end_ratio": 0, "end_spring_knm_per_rad": 100}, "must be pinned"),
    ],
)
def test_bad_ends_are_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        peak_load(SQUARE, PLASTIC, **{"length_mm": 1000, "bow_mm": 2, "eccentricity_mm": 10} | change)
