"""Sorensen (2004), Caprani and Khan (2023), and the reliability background of the Eurocodes."""

import runpy

import numpy as np
import pytest
from support import ROOT

import reliab
from reliab.design.codes.situations import situations_of
from reliab.design.reliability.limit_state import design_problem
from reliab.study.study_file import load_study


def test_sorensen():
    variables = {
        "R": reliab.Lognormal(mean=1, std=0.15),
        "G": reliab.Normal(mean=2, std=0.2),
        "Q": reliab.Gumbel(mean=3, cov=np.array([0.2, 0.3, 0.4])),
    }
    nominal = {name: variables[name].ppf(p) for name, p in (("R", 0.05), ("G", 0.5), ("Q", 0.98))}
    problem = reliab.Problem(lambda z, R, G, Q: z * R - G - Q, variables={**variables, "z": 10.0})
    result = reliab.partial_factors(problem, "z", beta=[3.8, 4.3, 4.8], nominal=nominal)
    factors = result.factors[None]
    assert result.value[None] == pytest.approx([11.2555, 15.4676, 21.4276], rel=1e-4)
    assert 1 / factors["R"] == pytest.approx([1.1026, 1.0861, 1.1003], abs=2e-3)
    assert factors["G"] == pytest.approx([1.0390, 1.0267, 1.0203], abs=2e-3)
    assert factors["Q"] == pytest.approx([1.2777, 1.6813, 2.1321], abs=2e-3)


def test_caprani_and_khan():
    variables = {
        "R": reliab.Lognormal(mean=1, std=0.15),
        "G": reliab.Normal(mean=1, std=0.1),
        "Q1": reliab.Gumbel(mean=1, std=0.2),
        "Q2": reliab.Gumbel(mean=1, std=0.4),
    }
    result = reliab.partial_factors(
        reliab.Problem(
            lambda z, R, G, Q1, Q2: z * R - (0.4 * G + 0.6 * Q1 + 0.3 * Q2), variables={**variables, "z": 3.0}
        ),
        "z",
        beta=4.3,
        nominal={
            name: variables[name].ppf(p) for name, p in (("R", 0.05), ("G", 0.5), ("Q1", 0.98), ("Q2", 0.98))
        },
        companions={"Q1": reliab.Gumbel(mean=0.89, std=0.2), "Q2": reliab.Gumbel(mean=0.77, std=0.4)},
    )
    first, second = result.factors["Q1"], result.factors["Q2"]
    assert list(result.value.values()) == pytest.approx([3.0431, 3.0477], rel=1e-4)
    assert [first["R"], second["R"]] == pytest.approx([0.8469, 0.8465], abs=2e-3)
    assert [first["G"], first["Q1"], second["Q2"]] == pytest.approx([1.0371, 1.0692, 1.1026], abs=2e-3)
    assert [result.psi["Q1"], result.psi["Q2"]] == pytest.approx([0.9318, 0.8982], abs=2e-3)
    # The second combination governs, so the member is a little too safe while the first load leads.
    assert result.design == pytest.approx(3.0477, rel=1e-4)
    variables |= {"Q2": reliab.Gumbel(mean=0.77, std=0.4)}
    first = reliab.Problem(lambda R, G, Q1, Q2: 3.0477 * R - (0.4 * G + 0.6 * Q1 + 0.3 * Q2), variables)
    assert result.beta == pytest.approx({"Q1": reliab.form(first).beta, "Q2": 4.3}, abs=1e-4)


@pytest.mark.parametrize(
    ("cov", "gamma_m", "betas"),
    [(0.15, 1.25, [3.3406, 3.0833, 3.7069]), (0.20, 1.30, [3.4051, 3.1739, 3.7446])],
)
def test_eurocode_background_with_the_bundled_loads(cov, gamma_m, betas):
    resistance = reliab.Lognormal(mean=1 / reliab.Lognormal(mean=1, cov=cov).ppf(0.05), cov=cov)
    share = np.linspace(0.2, 0.8, 10)
    for (load, q_k), expected in zip(
        {"wind": 1.0834081, "snow": 0.8207775, "imposed": 1.35}.items(), betas, strict=True
    ):
        found = []
        for own_weight in (0.6, 0.8, 1.0):
            g_k = 0.95 * own_weight + 1 - own_weight
            permanent = {"cov": 0.1 * np.hypot(own_weight, 1 - own_weight), "nominal": g_k}
            ratios = share * q_k / ((1 - share) * g_k)
            changes = {
                "extends": "en1990",
                "loads": {"permanent": permanent},
                "duration": {
                    "k_mod": 1,
                    "by_kind": dict.fromkeys(("permanent", "imposed", "snow", "wind"), 1),
                },
                "situations": {"load_ratios": ratios.tolist()},
            }
            (code,) = load_study(codes=[changes]).codes
            required = np.array(
                [max(s.checks.values()) for s in situations_of(code, []) if s.loads == (load,)]
            )
            found.append(
                reliab.form(design_problem(code, (load,), resistance, gamma_m * required, ratios)).beta
            )
        assert np.mean(found) == pytest.approx(expected, abs=5e-4)


@pytest.fixture(scope="module")
def eurocode_study():
    return runpy.run_path(str(ROOT / "studies/eurocode_calibration.py"))


def test_the_whole_study_of_the_eurocodes(eurocode_study):
    """Köhler, Hingorani and Sørensen (2021), with the figures that JCSS CodeCal 2.0 stores."""
    mean_betas = {
        "steel": [3.52, 3.17, 3.94],
        "concrete, compression": [3.84, 3.62, 4.15],
        "concrete, bending": [3.42, 3.15, 3.78],
        "glulam": [3.34, 3.08, 3.71],
        "timber": [3.41, 3.17, 3.74],
        "masonry": [4.10, 3.92, 4.37],
        "aluminium": [3.61, 3.31, 4.00],
        "piles": [3.55, 3.42, 3.79],
        "shallow foundations": [3.73, 3.59, 3.98],
    }
    result = eurocode_study["calibrate"]()
    table = eurocode_study["mean_betas"](result.beta_before)
    assert result.beta.size == 810
    assert table.loc[list(mean_betas)].to_numpy() == pytest.approx(
        np.array([*mean_betas.values()]), abs=0.005
    )
    assert table.loc["timber"].tolist() == pytest.approx([3.4051, 3.1739, 3.7446], abs=1e-4)
    assert result.mean_beta_before == pytest.approx(3.74, abs=0.005)
    assert result.factors == pytest.approx({"G": 1.22, "Q": 1.75}, abs=0.005)


def test_the_script_of_that_study_prints_its_factors_and_draws_its_figure(eurocode_study, capsys, tmp_path):
    eurocode_study["main"](tmp_path / "beta.png")
    assert "gamma_G = 1.22 and gamma_Q = 1.75" in capsys.readouterr().out
    assert (tmp_path / "beta.png").stat().st_size
