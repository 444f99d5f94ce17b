"""Any curve can be calibrated: the bundled forms, a formula, and a Python function."""

import math

import numpy as np
import pytest
import support
from hypothesis import given, settings, strategies as st

import reliab
from reliab.calibration.expression import curve_of, formula_of
from reliab.calibration.gradient.density import Density, Graph
from reliab.calibration.layout import arrange
from reliab.calibration.sampler import model_of
from reliab.columns import curves
from reliab.settings import bundled_names
from reliab.study.study_file import load_study

VALUES = {
    "positive": st.floats(1e-3, 3),
    "fraction": st.floats(0.01, 0.999),
    "above-one": st.floats(1.001, 20),
}


@pytest.mark.parametrize("name", [name for name, curve in curves.CURVES.items() if not curve.empirical])
@given(data=st.data())
@settings(derandomize=True, max_examples=25, deadline=None)
def test_mechanical_curves_fall_and_stay_under_the_squash_and_euler_loads(name, data):
    curve, relative = curves.CURVES[name], np.geomspace(0.01, 8, 300)
    phi = curve.function(
        relative, **{key: data.draw(VALUES[kind]) for key, kind in curve.coefficients.items()}
    )
    assert (phi <= np.minimum(1, relative**-2) + 1e-12).all()
    assert (np.diff(phi) <= 1e-12).all()


def test_the_forms_are_those_of_their_sources():
    # GB 50005-2017's first row, with E / f = 330, is the upper curve of 2003: 0.8 at 40 and 0.3 at 100.
    relative = curves.relative_slenderness(np.array([40, 100]), 1, 330)
    assert curves.two_branch(relative, 0.92, 1.96) == pytest.approx([0.8, 0.3], rel=2e-3)
    assert curves.two_branch_limit(0.92, 1.96) == pytest.approx(4.13, abs=0.01)
    assert curves.eurocode(np.array([0.2, 1.0]), 0.2) == pytest.approx(
        [1, 1 / (1.07 + math.sqrt(1.07**2 - 1))]
    )
    assert curves.ylinen(1.0, 0.8) == pytest.approx(1.25 - math.sqrt(1.25**2 - 1.25))
    assert curves.rankine(2.0, 0) == pytest.approx(0.2)
    # nie2021 prints 0.82 for B04090-1.
    assert curves.polynomial(14.04, 2 * 4.97, -0.007868, -0.00004, -0.111979, 0.019662) == pytest.approx(
        0.82, abs=0.005
    )


@pytest.mark.parametrize("name", bundled_names("calibration"))
def test_each_bundled_model_has_a_finite_density(name):
    spec = load_study(model=name).model
    density = Density(Graph(model_of(arrange(reliab.load_tests("nie2021").to_frame(), spec), spec)))
    value, gradient = density.evaluate(np.zeros(density.size))
    assert np.isfinite([value, *gradient]).all()


def test_a_function_is_traced_into_the_same_arithmetic():
    def mine(relative, slenderness, k, n):
        knee = np.where(relative > 0.5, np.exp(-k * (relative - 0.5)), 1)
        return np.minimum(knee, 1 / np.square(relative)) * (1 + relative**n) ** (-1 / n) - 1e-4 * abs(
            np.log(slenderness)
        )

    arguments = {"relative": np.linspace(0.1, 3, 9), "slenderness": 40.0, "k": 0.3, "n": 2.5}
    curve = curve_of(formula_of(mine), {})
    assert (curve.inputs, list(curve.coefficients)) == (("relative", "slenderness"), ["k", "n"])
    assert curve.function(**arguments) == pytest.approx(mine(**arguments), rel=1e-14)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"curve": lambda relative, k: 1 if relative < k else 0.5}, "numpy.where in place of if"),
        ({"curve": lambda relative: math.exp(-relative)}, "taking the functions from NumPy"),
        (
            {"curve": lambda relative, k: 1 / (1 + k * relative)},
            r"needs a prior under \[coefficients\] for k",
        ),
        ({"formula": "relative.real"}, "the formula holds 'relative.real'"),
        ({"formula": "open(relative)"}, "the formula holds"),
        ({"formula": "1 / (1 + relative^2)"}, "the formula holds"),
        ({"formula": "1 / (1 +"}, "cannot be read"),
        ({"formula": "0.5"}, "should use one of"),
        (
            {"formula": "scatter * relative", "coefficients": {"scatter": {"median": 1}}},
            "Rename that coefficient",
        ),
    ],
)
def test_a_curve_that_cannot_serve_is_refused(model, message):
    with pytest.raises(reliab.InputError, match=message):
        load_study(model=model)


@pytest.mark.slow
def test_a_users_function_is_calibrated_and_its_run_opens_without_it(tmp_path):
    def perry(relative, bow):
        half = (1 + bow * relative + relative**2) / 2
        return 1 / (half + np.sqrt(half**2 - relative**2))

    study = support.write_small_study(tmp_path, support.synthetic_tests({"a": 1, "b": 1}))
    fixed = {
        "strength_efficiency": {"median": support.EFFICIENCY, "free": False},
        "priors": {"pinned_rigs": True},
    }
    model = {"curve": perry, "coefficients": {"bow": {"median": 0.5, "material_sd": 1}}, **fixed}
    run = reliab.run_study(study, model=model, out=tmp_path / "run")
    bow = run.parameters.set_index("parameter").loc["bow[poplar-lvl]"]
    assert bow["lower_95"] < support.IMPERFECTION < bow["upper_95"] < 0.4
    column = ["--type", "poplar-lvl", "--area", 8100, "--slenderness", 60, "--fc", 42, "--e", 12500]
    assert support.reliab_command("capacity", run.folder, *column).returncode == 0


@pytest.mark.slow
def test_the_polynomial_recovers_the_papers_fit_and_keeps_to_its_range(tmp_path):
    study = {"bundled": ["nie2021"], "codes": ["gb50068-2018"], "model": "nie2021"}
    run = reliab.run_study(study, out=tmp_path / "run")
    table = run.parameters.set_index("parameter")
    for name, printed in {"l1": -0.007868, "l2": -0.00004, "x1": -0.111979, "x2": 0.019662}.items():
        assert table.loc[f"{name}[culm]", "lower_95"] < printed < table.loc[f"{name}[culm]", "upper_95"]
    assert run.capacities["slenderness"].between(11.49, 58.1).all()
    with pytest.raises(reliab.InputError, match="is empirical"):
        run.capacity("culm", slenderness=80, area_mm2=2600, fc_mpa=58, e_mpa=11000)
