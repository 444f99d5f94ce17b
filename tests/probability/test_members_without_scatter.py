"""A c.o.v. of 0 in a batch makes that member a constant."""

import pickle

import numpy as np
import pytest
from scipy import stats

import reliab as rb
from reliab import InputError, Problem

FAMILIES = [rb.Normal, rb.Lognormal, rb.Gumbel, rb.Gamma, rb.Weibull, rb.Frechet, rb.Uniform, rb.Beta]
STRENGTH = rb.Normal(mean=0.9, std=0.1)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("spread", [{"cov": [0.1, 0]}, {"std": [0.06, 0]}])
def test_that_member_is_a_constant_and_the_others_are_as_they_are_alone(family, spread):
    load = pickle.loads(pickle.dumps(family(mean=0.6, **spread)))
    assert (list(load.mean), list(load.std)) == (pytest.approx([0.6, 0.6]), pytest.approx([0.06, 0]))
    assert list(load.cdf([[0.5999], [0.6]])[:, 1]) == [0, 1]
    assert (load.rvs(5, 1)[:, 1] == 0.6).all()
    problem = Problem(lambda R, S: R - S, {"R": STRENGTH, "S": load})
    batch, alone = rb.form(problem), rb.form(problem.replace(S=family(mean=0.6, cov=0.1)))
    assert batch.beta == pytest.approx([alone.beta, 3], abs=1e-5)
    assert batch.dbeta_dstd["S"] == pytest.approx([alone.dbeta_dstd["S"], np.nan], abs=1e-3, nan_ok=True)
    assert rb.monte_carlo(problem, cov=0.05, seed=1).pf[1] == pytest.approx(stats.norm.sf(3), rel=0.17)


def test_an_absent_load_and_a_correlation():
    load = rb.Gumbel(mean=[0.5, 0.0], cov=[0.1, 0.0])
    problem = Problem(lambda R, S: R - S, {"R": STRENGTH, "S": load}, {("R", "S"): 0.4})
    alone = rb.form(problem.replace(S=rb.Gumbel(mean=0.5, cov=0.1))).beta
    assert rb.form(problem).beta == pytest.approx([alone, 9], abs=1e-4)


def test_other_faults_are_still_refused():
    for stated in ({"mean": 1, "cov": [0, -0.1]}, {"mean": 1, "cov": 0}, {"mean": [1, 2, 3], "std": [0, 1]}):
        with pytest.raises(InputError):
            rb.Lognormal(**stated)
