"""The tape against PyTensor's own evaluation of the same graph."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from support import default_model

import reliab
from reliab.calibration.gradient.density import Density
from reliab.calibration.layout import arrange
from reliab.calibration.pymc_model import build_model

PYTHON = pytensor.compile.mode.Mode(linker="py", optimizer=None)


@pytest.fixture(autouse=True)
def no_compiler():
    with pytensor.config.change_flags(cxx=""):
        yield


def assert_agrees_with_pytensor(model):
    density = Density(model)
    log_density = model.logp()
    gradients = pytensor.grad(log_density, model.value_vars)
    named = [v for v in model.unobserved_value_vars if v.name in density.dims]
    reference = pytensor.function(model.value_vars, [log_density, *gradients, *named], mode=PYTHON)
    shapes = [[len(density.coords[dim]) for dim in density.dims[rv.name]] for rv in model.free_RVs]
    for point in np.random.default_rng(0).normal(0, 0.7, (3, density.size)):
        parts = np.split(point, np.cumsum([int(np.prod(shape)) for shape in shapes])[:-1])
        expected, *rest = reference(*(part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)))
        value, gradient = density.evaluator()(point)
        assert value == pytest.approx(float(expected), rel=1e-9)
        assert gradient == pytest.approx(
            np.concatenate([np.ravel(g) for g in rest[: len(shapes)]]), rel=1e-7, abs=1e-7
        )
        variables = density.variables(point)
        for variable, values in zip(named, rest[len(shapes) :], strict=True):
            assert variables[variable.name] == pytest.approx(values, rel=1e-9)


def test_the_default_model():
    spec = default_model()
    assert_agrees_with_pytensor(build_model(arrange(reliab.load_tests().to_frame(), spec), spec))


def test_every_supported_operation():
    with pm.Model(coords={"i": range(4)}) as model:
        x, s = pm.Normal("x", dims="i"), pm.LogNormal("s", sigma=0.3)
        terms = [
            pt.tanh(x) + abs(x) ** s + pt.sigmoid(x) * pt.softplus(-x) + pt.log1p(s) + s**x + pt.sqr(x),
            pt.maximum(x, s) - pt.minimum(x[::-1], 0.3) + pt.sqrt(s) / (1 + pt.exp(x)) + x.max() * x.min(),
            pt.switch((x > 0) & (x <= s), x**3, -x)
            + (x < -s) * s
            + pt.switch((x >= 1) | pt.eq(x, s), s, 2.0),
            pt.inc_subtensor(pt.zeros(4)[np.array([2, 0, 2, 2])], x * s) ** 2,
        ]
        pm.Potential("mixed", sum(term.sum() for term in terms))
    assert_agrees_with_pytensor(model)


def test_an_unknown_operation_is_refused_by_name():
    with pm.Model() as model:
        pm.Potential("wave", pt.sin(pm.Normal("x")))
    with pytest.raises(reliab.InputError, match="operation Sin"):
        Density(model)
