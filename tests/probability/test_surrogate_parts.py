"""The surrogate's own linear algebra, against scikit-learn and SciPy."""

import numpy as np
import pytest
from scipy import optimize, stats
from sklearn.gaussian_process import GaussianProcessRegressor

from reliab.probability.learning.doubt import _root
from reliab.probability.learning.kernel import TrendKernel
from reliab.probability.learning.tuning import Misfit
from reliab.probability.sampling.proposal import Gaussian, Proposal

POINTS = np.random.default_rng(0).normal(0, 2, (14, 3))
VALUES = np.sin(POINTS[:, 0]) + POINTS[:, 1] * POINTS[:, 2] / 4
SLACK = (0.1 * VALUES) ** 2


@pytest.mark.parametrize(
    ("form", "lengths"),
    [(form, [2, 3, 5]) for form in ("rough", "smooth", "additive")] + [("rough", [3]), ("smooth", [3])],
)
def test_the_misfit_and_its_gradient_are_those_of_scikit_learns_likelihood(form, lengths):
    def theirs(logs):
        process = GaussianProcessRegressor(TrendKernel(form, logs), alpha=SLACK, optimizer=None)
        return -process.fit(POINTS, VALUES).log_marginal_likelihood_value_ - 7 * np.log(2 * np.pi)

    logs = np.log([1.5, 0.2, 0.05, *lengths])
    value, gradient = Misfit(TrendKernel(form, logs), POINTS, VALUES, SLACK)(logs)
    assert value == pytest.approx(theirs(logs), rel=1e-10)
    assert gradient == pytest.approx(optimize.approx_fprime(logs, theirs, 1e-6), rel=1e-4, abs=1e-5)


def test_a_matrix_that_is_not_positive_has_no_likelihood():
    kernel = TrendKernel("smooth", np.zeros(6))
    assert Misfit(kernel, POINTS, VALUES, SLACK - 100)(kernel.logs)[0] == np.inf


def test_errors_are_drawn_with_their_correlation_even_if_it_is_singular():
    along = np.random.default_rng(0).uniform(0, 5, 100)
    correlation = np.exp(-((along[:, None] - along) ** 2))
    root = _root(correlation)
    assert root.shape[1] < 40
    assert root @ root.T == pytest.approx(correlation, abs=1e-7)


def test_the_weights_of_a_proposal_are_a_ratio_of_densities():
    axis = np.array([[0.6], [0.0], [0.8]])
    parts = [
        Gaussian.unit(np.array([1.0, 2, 3])),
        Gaussian(np.array([-2.0, 0, 1]), axis, np.array([0.3]), bulk_std=1.5),
    ]
    covariance = 1.5**2 * np.eye(3) + (0.3**2 - 1.5**2) * axis @ axis.T
    normal = stats.multivariate_normal
    density = 0.25 * normal.pdf(POINTS, parts[0].mean) + 0.75 * normal.pdf(POINTS, parts[1].mean, covariance)
    expected = normal.logpdf(POINTS, np.zeros(3)) - np.log(density)
    assert Proposal(parts, np.array([0.25, 0.75])).log_weights(POINTS.T) == pytest.approx(expected, abs=1e-10)
