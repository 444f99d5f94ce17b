"""A Gaussian process for g. Importing this module imports scikit-learn."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular
from sklearn import config_context
from sklearn.gaussian_process import GaussianProcessRegressor

from reliab.probability.arrays import Floats
from reliab.probability.learning.kernel import TrendKernel
from reliab.probability.learning.tuning import penalty, tuned
from reliab.probability.learning.warp import Warp

# From points u, with the variables on the first axis, to the inputs of a process, with a row per point.
Coordinates = Callable[[Floats], Floats]

# Values need be matched only to this share of their size: it is the sign that counts.
_SLACK = 0.01
_BLOCK = 512


@dataclass(frozen=True)
class Model:
    """What is assumed about g."""

    coordinates: Coordinates
    kernel: TrendKernel
    warp: Warp
    # Columns along which the lengths are measured, if not along the variables.
    axes: Floats | None = None

    def inputs(self, u: Floats) -> Floats:
        return self.coordinates(u) if self.axes is None else self.coordinates(u) @ self.axes


class Surrogate:
    """A model, given the finite values of g. It predicts warped values, which have the sign of g."""

    def __init__(self, model: Model, u: Floats, g: Floats, tune: bool = False) -> None:
        warped = model.warp(g)
        self._unit = float(np.sqrt(np.mean(warped**2))) or 1.0
        scaled = warped / self._unit
        inputs, slack = model.inputs(u), (_SLACK * scaled) ** 2
        self.model = replace(model, kernel=tuned(model.kernel, inputs, scaled, slack)) if tune else model
        with config_context(skip_parameter_validation=True):
            self._process = GaussianProcessRegressor(self.model.kernel, alpha=slack, optimizer=None)
            self._process.fit(inputs, scaled)
        # The logarithm of the likelihood of g itself, so that models with different warps compare.
        self.evidence = float(
            self._process.log_marginal_likelihood_value_
            + model.warp.log_slope(g)
            - g.size * np.log(self._unit)
            - penalty(self.model.kernel.logs)[0]
            # Axes that were fitted to the data flatter the likelihood.
            - (0 if model.axes is None else 0.5 * len(u) * (len(u) - 1))
        )

    def scaled(self, g: Floats) -> Floats:
        """Values of g in the units of the predictions."""
        return self.model.warp(g) / self._unit

    @cached_property
    def whiten(self) -> Floats:
        """The inverse of the Cholesky factor of the covariance of the data."""
        factor = self._process.L_
        return np.asarray(solve_triangular(factor, np.eye(len(factor)), lower=True))

    def mean(self, u: Floats) -> Floats:
        return np.asarray(
            self.model.kernel(self.model.inputs(u), self._process.X_train_) @ self._process.alpha_
        )

    def predict(self, u: Floats) -> tuple[Floats, Floats]:
        """Mean and standard deviation, noise included."""
        inputs, kernel = self.model.inputs(u), self.model.kernel
        mean, variance = np.empty(len(inputs)), kernel.diag(inputs)
        # In blocks that fit the cache, which is faster than the regressor's own `predict`.
        for start in range(0, len(inputs), _BLOCK):
            block = slice(start, start + _BLOCK)
            across = kernel(inputs[block], self._process.X_train_)
            explained = across @ self.whiten.T
            mean[block] = across @ self._process.alpha_
            variance[block] -= np.einsum("ij,ij->i", explained, explained)
        return mean, np.sqrt(np.maximum(variance, kernel.noise))

    def turned(self) -> Model:
        """The model on the axes along which its gradient varies most and least, which suit a ridge."""
        kernel, points = self.model.kernel, self._process.X_train_
        size = points.shape[1]
        slopes = [
            (kernel(points + step, points) - kernel(points - step, points)) @ self._process.alpha_
            for step in 0.01 * np.eye(size)
        ]
        _, turn = np.linalg.eigh(np.cov(slopes))
        lengths = np.exp(kernel.logs[3:])
        logs = np.append(kernel.logs[:3], -0.5 * np.log(lengths**-2 @ turn**2))
        axes = turn if self.model.axes is None else self.model.axes @ turn
        form = "smooth" if kernel.form == "additive" else kernel.form
        return replace(self.model, kernel=TrendKernel(form, logs), axes=axes)

    def correlation(self, u: Floats) -> Floats:
        """Of the errors of the predictions at these points."""
        inputs, kernel = self.model.inputs(u), self.model.kernel
        explained = kernel(inputs, self._process.X_train_) @ self.whiten.T
        covariance = kernel(inputs) - explained @ explained.T
        std = np.sqrt(np.maximum(np.diag(covariance), kernel.noise))
        return np.asarray(covariance / std / std[:, None])
