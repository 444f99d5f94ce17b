from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose

from reliab.errors import ReliabWarning
from reliab.probability import Gumbel, Lognormal, Normal, Problem, Uniform, form


def margin(R, G, Q):
    return R - G - 2 * Q


def test_shares_of_a_linear_margin_are_its_squared_terms_whatever_the_correlation():
    variables = {"R": Normal(mean=20, std=3), "G": Normal(mean=2, std=1), "Q": Normal(mean=2, std=2)}
    result = form(Problem(margin, variables, {("G", "Q"): [0.0, 0.6], ("R", "G"): -0.3}))
    for name, square in {"R": 9, "G": 1, "Q": 16}.items():
        assert_allclose(result.importance[name], [square / 26] * 2, atol=1e-6)


def test_shares_do_not_depend_on_the_order_of_the_variables():
    variables = {"R": Lognormal(mean=20, std=3), "G": Normal(mean=2, std=1), "Q": Gumbel(mean=2, std=1)}
    results = [
        form(Problem(margin, dict(order), {("G", "Q"): 0.7, ("R", "Q"): 0.3}))
        for order in permutations(variables.items())
    ]
    assert np.ptp([result.alpha["G"] for result in results]) > 0.3
    for name in variables:
        assert np.ptp([result.importance[name] for result in results]) < 1e-4
    assert sum(results[0].importance.values()) == pytest.approx(1)
    assert "importance" in repr(results[0])


def test_a_problem_without_a_design_point_has_no_shares():
    with pytest.warns(ReliabWarning, match="no failure"):
        result = form(Problem(lambda x, c: c - x, {"x": Uniform(low=0, high=1), "c": [0.9, 2.0]}))
    assert_allclose(result.importance["x"], [1, np.nan])
