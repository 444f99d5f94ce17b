import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from reliab.errors import InputError
from reliab.probability import Frechet, Gumbel, Lognormal, Mixture, Normal, Problem, form

NAMES = ["R", "G", "Q"]
VARIABLES = {"R": Normal(mean=12, std=2), "c": 1.0, "G": Normal(mean=2, std=1), "Q": Normal(mean=3, std=1.5)}
MATRIX = np.array([[1, 0.2, -0.3], [0.2, 1, 0.5], [-0.3, 0.5, 1]])
TABLE = pd.DataFrame(MATRIX, NAMES, NAMES)
WITH_CONSTANT = np.array([[1, 0, 0.2, -0.3], [0, 1, 0, 0], [0.2, 0, 1, 0.5], [-0.3, 0, 0.5, 1]])


def margin(R, G, Q, c):
    return c * R - G - Q


def exact_beta(matrix):
    terms = np.array([2, -1, -1.5])
    return 7 / np.sqrt(terms @ matrix @ terms)


def pair(a, b, coefficient, kind):
    return Problem(lambda a, b: a - b, {"a": a, "b": b}, {("a", "b"): coefficient}, correlation_kind=kind)


@pytest.mark.parametrize(
    "correlation",
    [
        MATRIX,
        MATRIX.tolist(),
        MATRIX.astype(np.float32),
        MATRIX + 2e-16 * np.tri(3),
        WITH_CONSTANT,
        TABLE,
        TABLE.loc[["Q", "R", "G"], ["G", "Q", "R"]],
    ],
)
def test_every_way_of_stating_a_matrix_gives_the_same_beta(correlation):
    problem = Problem(margin, VARIABLES, correlation)
    assert form(problem).beta == pytest.approx(exact_beta(MATRIX), abs=1e-6)
    assert sorted(map(float, problem.correlation.values())) == pytest.approx([-0.3, 0.2, 0.5])


def test_a_table_may_name_only_some_variables():
    problem = Problem(margin, VARIABLES, TABLE.loc[["Q", "G"], ["Q", "G"]])
    assert form(problem).beta == pytest.approx(exact_beta([[1, 0, 0], [0, 1, 0.5], [0, 0.5, 1]]), abs=1e-6)


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        (np.eye(2), "each of R, G, Q"),
        (0.3, "each of R, G, Q"),
        (np.triu(MATRIX), "not symmetric.*R and G"),
        (4 * MATRIX, "diagonal.*covariance"),
        (np.where(MATRIX == 0.5, np.nan, MATRIX), "finite"),
        ([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], "positive definite"),
        (np.ones((3, 3)), "strictly between"),
        (WITH_CONSTANT[[0, 2, 3, 1]][:, [0, 2, 3, 1]], "'c', which is a constant"),
        (pd.DataFrame(MATRIX), "names 0"),
        (pd.DataFrame(MATRIX, columns=NAMES), "same names"),
        (pd.DataFrame(MATRIX, ["R", "G", "G"], ["R", "G", "G"]), "each once"),
        (pd.DataFrame(np.eye(2), ["R", "S"], ["R", "S"]), "names 'S'"),
    ],
)
def test_a_faulty_matrix_is_explained(correlation, message):
    with pytest.raises(InputError, match=message):
        Problem(margin, VARIABLES, correlation)


def test_an_unknown_kind_is_refused():
    with pytest.raises(InputError, match="correlation_kind"):
        Problem(margin, VARIABLES, MATRIX, correlation_kind="kendall")


@pytest.mark.parametrize("kind", ["spearman", "normal"])
def test_the_kind_is_kept_by_batches_replace_and_pickle(kind):
    stated = np.array([-0.4, 0.7])
    rho = stated if kind == "normal" else 2 * np.sin(np.pi * stated / 6)
    problem = pair(Frechet(shape=0.8, scale=1), Lognormal(log_median=0, log_std=1), stated, kind)
    problem = pickle.loads(pickle.dumps(problem)).replace(a=Lognormal(log_median=3, log_std=0.5))
    assert problem.correlation_kind == kind
    assert_allclose(problem.correlation["a", "b"], stated)
    assert_allclose(form(problem).beta, 3 / np.sqrt(1.25 - rho), atol=1e-5)


SOMETIMES = Mixture([0.0, Gumbel(mean=5, std=1)], weights=[0.7, 0.3])


@pytest.mark.parametrize(
    ("a", "b", "kind", "measure"),
    [
        (Frechet(shape=0.8, scale=1), stats.cauchy(), "spearman", stats.spearmanr),
        (SOMETIMES, stats.cauchy(), "spearman", stats.spearmanr),
        (SOMETIMES, stats.poisson(0.7), "spearman", stats.spearmanr),
        (SOMETIMES, stats.poisson(0.7), "pearson", stats.pearsonr),
    ],
)
def test_samples_have_the_stated_correlation(a, b, kind, measure):
    x = pair(a, b, 0.55, kind).space.to_x(np.random.default_rng(0).standard_normal((2, 200_000)))
    assert measure(*x).statistic == pytest.approx(0.55, abs=0.007)


@pytest.mark.parametrize("kind", ["pearson", "spearman"])
def test_two_coins_have_sheppards_correlation(kind):
    stated = np.array([-0.5, 0.3, 0.7])
    problem = pair(stats.bernoulli([[0.5], [0.5]]), Mixture([2.0, 5.0]), stated, kind)
    assert_allclose(problem.gaussian_correlation["a", "b"], [np.sin(np.pi * stated / 2)] * 2, atol=1e-3)


def test_ties_limit_a_rank_correlation():
    # A coin's ranks follow a continuous variable's at best with sqrt(3) / 2.
    with pytest.raises(InputError, match=r"-0\.866 to 0\.866"):
        pair(stats.bernoulli(0.5), stats.norm(), 0.9, "spearman")
    with pytest.raises(InputError, match="repeated values"):
        pair(stats.bernoulli(0.5), stats.bernoulli(0.5), 0.97, "spearman")


@pytest.mark.parametrize("kind", ["pearson", "spearman", "normal"])
def test_sensitivities_hold_the_stated_kind(kind):
    def beta(mean, std):
        logs = np.sqrt(np.log1p(np.array([std / mean, 0.8]) ** 2))
        rho = {
            "pearson": np.log1p(0.6 * std / mean * 0.8) / logs.prod(),
            "spearman": 2 * np.sin(np.pi * 0.1),
            "normal": 0.6,
        }[kind]
        gap = np.log(mean) - logs[0] ** 2 / 2 + logs[1] ** 2 / 2
        return gap / np.sqrt(logs @ logs - 2 * rho * logs.prod())

    result = form(pair(Lognormal(mean=6, std=3), Lognormal(mean=1, cov=0.8), 0.6, kind))
    expected = optimize.approx_fprime([6, 3], lambda moments: beta(*moments))
    assert_allclose([result.dbeta_dmean["a"], result.dbeta_dstd["a"]], expected, rtol=1e-3)
