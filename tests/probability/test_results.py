import pickle
import re
import threading
from dataclasses import FrozenInstanceError
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from support import ROOT

from reliab.errors import InputError
from reliab.probability import (
    Normal,
    Problem,
    adaptive_importance_sampling,
    failure_probability,
    form,
    importance_sampling,
    inverse_form,
    monte_carlo,
    sorm,
    subset_simulation,
)

METHODS = [form, sorm, partial(monte_carlo, seed=1), partial(failure_probability, seed=1)]


def limit_state(load, c):
    return c - load


def problem(c):
    return Problem(limit_state, {"load": Normal(mean=0, std=1), "c": c})


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("c", [1.0, np.array([1.0]), np.linspace(0, 1, 12).reshape(3, 4)])
def test_results_print_and_tabulate(method, c):
    result = method(problem(c))
    assert np.shape(result.pf) == np.shape(result.calls) == np.shape(c)
    assert_allclose(result.to_frame()["pf"], stats.norm.sf(np.ravel(c)), rtol=0.08)
    for text in (repr(result), result._repr_html_()):
        assert f"{np.ravel(result.beta)[0]:.5g}" in text
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


def test_a_frame_is_indexed_like_the_batch():
    frame = inverse_form(problem(np.ones((2, 1))), "c", beta=[1.5, 2.5, 3.5]).to_frame()
    assert_allclose(frame.loc[(1, 2), ["value", "design_point[load]", "alpha[load]"]].tolist(), [3.5, 3.5, 1])


def test_results_are_frozen():
    result = form(problem([1.0, 2.0]))
    with pytest.raises(FrozenInstanceError):
        result.beta = 3
    with pytest.raises(ValueError, match="read-only"):
        result.beta[0] = 3


@pytest.mark.parametrize("page", sorted((ROOT / "docs").glob("engine*.md")), ids=lambda page: page.name)
def test_the_examples_of_the_manual_hold(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    assert examples
    exec("\n".join(examples), {})


@pytest.mark.parametrize("method", METHODS)
def test_a_result_pickles_though_its_limit_state_is_a_lambda(method):
    shift = 0.5
    result = method(Problem(lambda load: shift + 0.5 - load, {"load": Normal(mean=0, std=1)}))
    assert pickle.loads(pickle.dumps(result)).pf == result.pf


def test_a_pickled_problem_is_solved_again_or_says_why_not():
    result = form(Problem(lambda x: 2 - x, {"x": Normal(mean=0, std=1)}))
    assert form(pickle.loads(pickle.dumps(result)).problem).beta == pytest.approx(2)
    lock = threading.Lock()
    restored = pickle.loads(
        pickle.dumps(form(Problem(lambda x: 2 - x + lock.locked(), result.problem.variables)))
    )
    assert restored.dbeta_dmean["x"] == pytest.approx(-1)
    with pytest.raises(InputError, match="could not be pickled"):
        form(restored.problem)


@pytest.mark.parametrize("index", [1, np.int64(1), np.uint8(1), np.array(1)])
def test_a_whole_constant_can_index(index):
    indexed = Problem(lambda x, k, c: [2.0, 3.0][k] + c - x, {"x": Normal(mean=0, std=1), "k": index, "c": 0})
    assert form(indexed).beta == pytest.approx(3)
    assert form(indexed.replace(c=[0.0, 1.0])).beta == pytest.approx([3, 4])


SAMPLERS = [
    monte_carlo,
    partial(monte_carlo, sobol=True),
    importance_sampling,
    adaptive_importance_sampling,
    subset_simulation,
    failure_probability,
]


@pytest.mark.parametrize("method", SAMPLERS)
def test_failure_samples_describe_the_variables_given_failure(method):
    sides = Problem(lambda x: np.minimum(12.4 - x, x - 7.3), {"x": Normal(mean=10, std=1)})
    result = method(sides, cov=0.02, keep=2000, seed=1, workers=2)
    x, weights = result.failure_samples["x"], result.failure_weights
    assert 200 < x.size == weights.size <= 2000
    assert ((x >= 12.4) | (x <= 7.3)).all()
    upper, lower = stats.norm.sf([2.4, 2.7])
    assert weights[x > 10].sum() == pytest.approx(upper / (upper + lower), abs=0.07)
    assert np.average(x, weights=weights * (x > 10)) == pytest.approx(
        10 + stats.norm.pdf(2.4) / upper, abs=0.05
    )
    assert_array_equal(x, method(sides, cov=0.02, keep=2000, seed=1, workers=1).failure_samples["x"])


@pytest.mark.parametrize("method", SAMPLERS)
def test_the_history_narrows_to_the_result(method):
    result = method(problem(2.5), cov=0.02, seed=1)
    calls, pf, low, high = (result.history[name] for name in ("calls", "pf", "pf_low", "pf_high"))
    assert (calls[-1], pf[-1], low[-1], high[-1]) == (result.calls, result.pf, *result.interval)
    assert (np.diff(calls) > 0).all()
    assert (high - low)[0] > 2 * (high - low)[-1]
    assert (np.abs(pf - stats.norm.sf(2.5)) < high - low).all()  # four standard errors


def test_a_batch_keeps_no_samples():
    result = monte_carlo(problem([1.0, 2.0]), samples=1000, seed=1)
    assert result.failure_samples is result.failure_weights is result.history is None
