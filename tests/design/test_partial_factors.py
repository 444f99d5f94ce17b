"""`partial_factors` with normal loads, whose design point is mean + beta * variance / s.d. of the sum."""

import math

import numpy as np
import pytest

import reliab
from reliab import InputError, Normal, Problem, ReliabWarning, partial_factors
from reliab.design.factors.partial_factors import PartialFactors

pytestmark = pytest.mark.filterwarnings("error")

STDS = {"a": 0.3, "b": 0.4, "c": 0.8}
LOADS = {name: Normal(mean=2, std=std) for name, std in STDS.items()}
THREE = Problem(lambda z, a, b, c: z - a - b - c, LOADS | {"z": 5})
TWO = Problem(lambda z, a, b, k: z - k * (a + b), {"a": LOADS["a"], "b": LOADS["b"], "z": 5, "k": 1})
COMPANION = Normal(mean=1, std=0.2)


def test_beta_is_that_of_the_governing_combination_with_the_largest_psi():
    result = partial_factors(
        THREE, "z", beta=3, nominal=dict.fromkeys("abc", 2.5), companions=dict.fromkeys("abc", COMPANION)
    )
    spread = {name: np.sqrt(std**2 + 0.08) for name, std in STDS.items()}
    # c governs. Its companions are largest in each other's cases, and not in its own.
    design = 2 + 3 * 0.64 / spread["c"] + (1 + 3 * 0.04 / spread["b"]) + (1 + 3 * 0.04 / spread["a"])
    assert result.design == pytest.approx(design, rel=1e-5)
    assert result.beta == pytest.approx({name: (design - 4) / spread[name] for name in "abc"}, rel=1e-5)
    assert min(result.beta.values()) > 3.1


def test_where_the_parameter_is_an_allowed_load_the_least_governs():
    result = partial_factors(TWO, "k", beta=3, nominal={"a": 2, "b": 2}, companions={"a": 1.0, "b": 1.0})
    assert result.design == pytest.approx(5 / (3 + 3 * 0.4), rel=1e-5)
    assert result.beta == pytest.approx({"a": 4, "b": 3}, rel=1e-5)


def test_a_variable_with_no_factor_is_designed_at_its_mean():
    result = partial_factors(TWO, "z", beta=3, nominal={"b": 2})
    assert result.unfactored == ("a",)
    assert result.beta[None] == pytest.approx(3 * 0.4**2 / 0.5**2, rel=1e-5)


def test_a_companion_of_zero_has_a_psi_of_zero():
    result = partial_factors(TWO, "z", beta=3, nominal={"a": 2, "b": 2}, companions={"a": 0.0, "b": 0.5})
    assert result.psi == pytest.approx({"a": 0, "b": 0.5 / 3.2}, rel=1e-5)
    assert result.factors["b"] == pytest.approx({"a": 0, "b": 1.6}, rel=1e-5)
    assert result.beta == pytest.approx({"a": 3, "b": 3.5}, rel=1e-5)


def test_a_load_that_is_a_constant_may_have_another_as_its_companion():
    problem = THREE.replace(a=1.5, c=0.0)
    result = partial_factors(
        problem, "z", beta=3, nominal={"b": 2}, companions={"a": 0.3, "b": COMPANION, "c": 0}
    )
    assert result.psi == pytest.approx({"a": 0.2, "b": 0.5, "c": 0}, rel=1e-5)
    assert result.design == pytest.approx(3.5, rel=1e-5)


def test_a_batch_in_one_companion_makes_every_figure_a_batch():
    def solved(mean):
        companions = {"a": COMPANION, "b": Normal(mean=mean, std=0.2), "c": COMPANION}
        return partial_factors(THREE, "z", beta=3, nominal=dict.fromkeys("abc", 2), companions=companions)

    batch, table = solved([0.5, 1.5]), solved([0.5, 1.5]).to_frame()
    for place, one in enumerate(map(solved, (0.5, 1.5))):
        for field in ("value", "psi", "beta"):
            assert {k: v[place] for k, v in getattr(batch, field).items()} == pytest.approx(
                getattr(one, field)
            )
        rows = table.loc[place].set_index("leading")
        assert rows["beta"].to_dict() == pytest.approx(one.beta)
        assert rows["psi"].to_dict() == pytest.approx(one.psi)
        assert rows.loc["c", "factor[b]"] == pytest.approx(one.factors["c"]["b"])


def test_a_constant_gets_its_value_over_its_nominal_value():
    result = partial_factors(TWO, "z", beta=3, nominal={"k": 0.8, "z": 5, "a": 2, "b": 2})
    assert (result.factors[None]["k"], result.factors[None]["z"]) == pytest.approx((1.25, 1.1), rel=1e-5)
    assert result.to_frame()["beta"].tolist() == pytest.approx([3], rel=1e-5)


def test_a_member_with_no_design_leaves_the_others_their_beta():
    variables = {"z": 2.0, "R": Normal(mean=1, cov=[0.1, 0.5])}
    with pytest.warns(reliab.ReliabWarning, match="no value of z"):
        result = partial_factors(Problem(lambda z, R: z * R - 1, variables), "z", beta=3, nominal={"R": 1})
    assert result.beta[None] == pytest.approx([3, np.nan], nan_ok=True, rel=1e-5)


@pytest.mark.parametrize(
    ("limit_state", "options"),
    [
        (lambda z, a, b: 10 - (a + b) / math.sqrt(z), {}),
        (lambda x: x[2] - x[0] - x[1], {"vector": True}),
        (reliab.series(lambda z, a, b: z - a - b, lambda z, a: 3 * z - a), {}),
    ],
    ids=["for single values and undefined at zero", "of a vector", "a system"],
)
def test_one_case_with_a_factor_on_each_variable_gives_the_target(limit_state, options):
    problem = Problem(limit_state, {"a": LOADS["a"], "b": LOADS["b"], "z": 1.0}, {("a", "b"): 0.5}, **options)
    result = partial_factors(problem, "z", beta=[3, 4], nominal={"a": 2, "b": 2})
    assert result.beta[None] == pytest.approx([3, 4], abs=2e-4)


def test_the_released_fields_keep_their_places():
    assert PartialFactors({None: 1}, {None: {"R": 2}}, {}).factors[None]["R"] == 2


def test_a_nominal_value_of_zero_leaves_the_other_factors_as_they_are():
    with pytest.warns(ReliabWarning, match="nominal value of a is zero"):
        factors = partial_factors(TWO, "z", beta=[3, 3], nominal={"a": [0, 2], "b": 2}).factors[None]
    assert np.isnan(factors["a"][0])
    assert factors["a"][1] == pytest.approx(
        partial_factors(TWO, "z", beta=3, nominal={"a": 2}).factors[None]["a"]
    )


@pytest.mark.filterwarnings("ignore:a second design point")
def test_a_system_that_can_fail_in_two_ways_warns_of_its_factors():
    system = reliab.series(lambda z, a: z - a, lambda z, b: z - b)
    with pytest.warns(ReliabWarning, match="belong to the likeliest alone"):
        partial_factors(Problem(system, TWO.variables), "z", beta=3, nominal={"a": 2, "b": 2})


def test_observations_are_refused():
    with pytest.raises(InputError, match="given="):
        partial_factors(Problem(TWO.limit_state, TWO.variables, given=lambda a: a), "z", beta=3, nominal={})


@pytest.mark.parametrize("nominal", [["a"], {"a": np.nan}, {"w": 1}, {"a": [1, 2, 3]}])
def test_a_nominal_value_that_is_not_usable_is_refused(nominal):
    with pytest.raises(reliab.InputError):
        partial_factors(TWO, "z", beta=[3, 4], nominal=nominal)
