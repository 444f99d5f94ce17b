"""FORM on what solvers return (kinks, rounding, noise), and with a user's gradient or start."""

import numpy as np
import pytest
from scipy import optimize, stats

from reliab.errors import InputError, ReliabWarning
from reliab.probability import Gumbel, Lognormal, Normal, Problem, form, inverse_form, series, sorm

UNIT = Normal(mean=0, std=1)
SKEWED = {"R": Lognormal(mean=10, std=1), "S": Gumbel(mean=5, std=1)}


def skewed_beta():
    """By SciPy alone: the least distance along the line R = S."""
    scale = np.sqrt(6) / np.pi
    resistance = stats.lognorm(np.sqrt(np.log(1.01)), scale=10 / np.sqrt(1.01))
    load = stats.gumbel_r(5 - np.euler_gamma * scale, scale)

    def distance(x):
        return np.hypot(stats.norm.ppf(resistance.cdf(x)), stats.norm.ppf(load.cdf(x)))

    return optimize.minimize_scalar(distance, bounds=(6, 11), method="bounded").fun


BETA = skewed_beta()


@pytest.mark.parametrize("factor", [2, 0.01, 1e6])
def test_a_kink_on_the_surface_costs_nothing(factor):
    result = form(Problem(lambda R, S: R - S if R > S else factor * (R - S), SKEWED), check=False)
    assert result.beta == pytest.approx(BETA, abs=1e-4)
    assert result.calls < 60


ROUNDED = {
    "output": lambda R, S: np.round(R - S, 5),
    "coarse output": lambda R, S: np.round(R - S, 3),
    "inputs": lambda R, S: np.round(R, 5) - np.round(S, 5),
    "one input": lambda R, S: R - np.round(S, 4),
    "significant digits": lambda R, S: float(f"{1e3 * R:.5g}") - 1e3 * S,
    "single precision": lambda R, S: np.float32(R) - np.float32(S),
    "solver's residual": lambda R, S: R - S + 1e-5 * np.sin(1e9 * R * S),
}


@pytest.mark.parametrize("g", ROUNDED.values(), ids=ROUNDED)
def test_a_rounded_or_noisy_limit_state(g):
    result = form(Problem(g, SKEWED), check=False)
    assert result.beta == pytest.approx(BETA, abs=1e-3)
    assert result.calls < 300


def test_coarse_rounding_is_flagged():
    with pytest.warns(ReliabWarning, match="coarsely rounded"):
        assert form(Problem(lambda R, S: np.round(R - S, 1), SKEWED)).beta == pytest.approx(BETA, abs=0.05)


def test_sorm_and_inverse_form_on_a_rounded_limit_state():
    paraboloid = Problem(lambda x, y: np.round(3 - x + 0.1 * y**2, 5), {"x": UNIT, "y": UNIT})
    assert sorm(paraboloid).curvatures == pytest.approx([0.2], rel=0.02)
    problem = Problem(lambda R, S, z: np.round(z * R - S, 5), SKEWED | {"z": 1.3})
    assert inverse_form(problem, "z", beta=BETA).value == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("as_mapping", [False, True])
def test_a_gradient_saves_calls(as_mapping):
    """ln g is a plane in correlated lognormal variables."""
    names = [f"x{i}" for i in range(12)]
    variables = dict.fromkeys(names, Lognormal(log_median=0, log_std=0.1))

    def g(**x):
        return 4 - np.prod(list(x.values()), axis=0)

    def gradient(**x):
        derivatives = {name: (g(**x) - 4) / x[name] for name in names}
        return derivatives if as_mapping else list(derivatives.values())

    options = {"correlation": {("x0", "x5"): 0.5}, "correlation_kind": "normal"}
    given = form(Problem(g, variables, gradient=gradient, **options), check=False)
    assert given.beta == pytest.approx(np.log(4) / (0.1 * np.sqrt(13)), abs=1e-5)
    assert given.calls < 0.5 * form(Problem(g, variables, **options), check=False).calls


@pytest.mark.parametrize("derivatives", [[1, -2], [-1, 1], [1, 0], [np.nan, -1]])
def test_a_wrong_gradient_is_not_believed(derivatives):
    with pytest.warns(ReliabWarning, match="gradient that was given disagrees"):
        result = form(Problem(lambda R, S: R - S, SKEWED, gradient=lambda R, S: derivatives))
    assert result.beta == pytest.approx(BETA, abs=1e-4)


def test_a_start_leads_to_a_region_that_the_medians_give_no_hint_of():
    def g(x, y, z):
        return np.minimum(4 - z, 20 * ((x - 2.2) ** 2 + (y - 2.2) ** 2 - 0.09))

    problem = Problem(g, dict.fromkeys("xyz", UNIT))
    result = form(problem, start={"x": 2.0, "y": 2.0}, check=False)
    assert result.beta == pytest.approx(2.2 * np.sqrt(2) - 0.3, abs=1e-4)


@pytest.mark.parametrize("join", [series, lambda a, b: lambda x: np.minimum(a(x), b(x))])
def test_a_poor_start_does_not_hide_the_nearest_point(join):
    problem = Problem(join(lambda x: 3 - x, lambda x: 4 + x), {"x": UNIT})
    assert form(problem, start={"x": -4.0}).beta == pytest.approx(3)


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ({"Q": 1.0}, "'Q', which is no random variable"),
        ({"R": -1.0}, "start of R must lie inside its range"),
        ({"S": np.nan}, "start of S"),
        ({"S": [5.0, 6.0]}, "shape"),
        ([9.0, 9.0], "must map names"),
    ],
)
def test_a_bad_start_is_named(start, message):
    with pytest.raises(InputError, match=message):
        form(Problem(lambda R, S: R - S, SKEWED), start=start)
