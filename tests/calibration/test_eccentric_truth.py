"""Calibrations on columns that the fibre solver loaded, against the truth that the solver gives."""

import itertools

import numpy as np
import pandas as pd
import pytest

from reliab.calibration.specs import SamplerSpec
from reliab.columns import materials, sections
from reliab.columns.bending import Bending
from reliab.columns.solver import peak_load
from reliab.pipeline.study_inputs import read_inputs
from reliab.resistance.column.tested import fit

pytestmark = pytest.mark.filterwarnings("ignore::reliab.ReliabWarning")
FC, E, DEPTH = 60.0, 10_000.0, 100.0
SQUARE = sections.rectangle(width_mm=DEPTH, depth_mm=DEPTH)
TUBE = sections.tube(outer_diameter_mm=DEPTH, inner_diameter_mm=80)


def ductile(fc, e):
    return materials.elastic_plastic(e_mpa=e, fc_mpa=fc, ft_mpa=1.8 * fc, crushing_strain=0.03)


def softening(fc, e):
    return materials.trilinear(
        e_mpa=e, yield_mpa=0.6 * fc, e2_mpa=0.3 * e, fc_mpa=fc, ft_mpa=1.8 * fc, crushing_strain=0.03
    )


def brittle(fc, e):
    return materials.elastic_plastic(e_mpa=e, fc_mpa=fc, ft_mpa=1.8 * fc, crushing_strain=1.02 * fc / e)


def kern_mm(section):
    return float(section.inertia_mm4 / section.area_mm2) / (DEPTH / 2)


def true_loads(section, material, cases, count, random):
    """Cases by pieces. A piece's strength scatters by 10 %, its modulus by 8 % and its bow by 30 %."""
    slenderness, relative, end_ratio = np.transpose(cases)[..., None]
    first, second, third = random.standard_normal((3, len(cases), count))
    fc = FC * np.exp(0.1 * first - 0.1**2 / 2)
    e = E * np.exp(0.08 * (0.6 * first + 0.8 * second) - 0.08**2 / 2)
    length = slenderness * section.radius_of_gyration_mm
    load = {"eccentricity_mm": relative * kern_mm(section), "end_ratio": end_ratio}
    bow = length / 500 * np.exp(0.3 * third)
    return peak_load(section, material(fc, e), length_mm=length, bow_mm=bow, **load).load_kn


def grid(slendernesses, eccentricities, end_ratios):
    loads = [(0, 1), *itertools.product(eccentricities, end_ratios)]
    return np.array([(slenderness, *load) for slenderness in slendernesses for load in loads])


def laboratory_tests(section, material, cases, labs, random):
    rows = [
        {"study": f"lab {lab}", "slenderness": slenderness, "load_kn": load}
        | {
            "eccentricity_top_mm": m * kern_mm(section),
            "eccentricity_bottom_mm": ratio * m * kern_mm(section),
        }
        for (slenderness, m, ratio), loads in zip(
            cases, true_loads(section, material, cases, labs, random), strict=True
        )
        for lab, load in enumerate(loads)
    ]
    area = float(section.area_mm2)
    sizes = {"area_mm2": area, "section_modulus_mm3": area * kern_mm(section)}
    return pd.DataFrame(rows).assign(
        specimen=range(len(rows)), column_type="post", fc_mpa=FC, e_mpa=E, **sizes
    )


def predictor_from(tests):
    model = {"eccentric": True, "priors": {"pinned_rigs": True}}
    inputs = read_inputs(None, tests, bundled=False, model=model)
    sampler = SamplerSpec(chains=2, draws=400, tune=300, target_accept=0.9, retry=False)
    return fit(inputs.model.layout, inputs.spec.model, sampler, seed=1).predictors()["post"]


def over_the_truth(predictor, section, material, cases):
    """The predicted median and 5 % fractile over the true ones."""
    # The same 25 pieces for each case, spread evenly. The logs of their loads are nearly normal.
    logs = np.log(true_loads(section, material, cases, 25, _EvenlySpread()))
    true = np.exp([logs.mean(axis=1), logs.mean(axis=1) - 1.645 * logs.std(axis=1)])
    column = predictor.tested_column(cases[:, 0], bending=Bending(cases[:, 1], cases[:, 2]))
    return predictor.components_of(column).variable().ppf([[0.5], [0.05]]) / true


class _EvenlySpread:
    def standard_normal(self, shape):
        """With a mean of exactly 0 and the identity as their covariance."""
        points = np.random.default_rng(0).standard_normal((shape[-1], shape[0]))
        axes, _ = np.linalg.qr(points - points.mean(axis=0))
        return np.broadcast_to(np.sqrt(shape[-1]) * axes.T[:, None], shape)


TESTED = grid((15, 40, 70, 110), (0.6, 3), (1, -0.5))
ASKED = grid((20, 50, 80, 120), (0.3, 1.5, 4), (1, 0, -1))


@pytest.mark.parametrize(
    ("section", "material"),
    [
        (SQUARE, ductile),
        pytest.param(SQUARE, softening, marks=pytest.mark.slow),
        pytest.param(TUBE, brittle, marks=pytest.mark.slow),
    ],
    ids=["ductile square", "softening square", "brittle tube"],
)
def test_the_capacity_is_the_solvers_over_slenderness_eccentricity_and_end_ratio(section, material):
    tests = laboratory_tests(section, material, TESTED, 6, np.random.default_rng(0))
    median, characteristic = over_the_truth(predictor_from(tests), section, material, ASKED)
    assert np.abs(median - 1).max() < 0.08
    assert 0.8 < characteristic.min() <= characteristic.max() < 1.03
