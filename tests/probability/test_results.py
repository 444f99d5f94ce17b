import pickle
import re
from dataclasses import FrozenInstanceError
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import ROOT

from reliab.probability import Normal, Problem, failure_probability, form, inverse_form, monte_carlo, sorm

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
