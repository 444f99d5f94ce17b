"""How a new column's strength, modulus and imperfection vary about its product's means."""

import math
from typing import NamedTuple

import numpy as np

from reliab.calibration.model_file import Production

# For the difference between the logs of the squash and Euler loads, by the most scatter between pieces
# that so many nodes follow into the tail.
_NODES = {0.06: 5, 0.25: 11, math.inf: 17}
_IMPERFECTION_NODES = 5


class BetweenPieces(NamedTuple):
    """Variances of logs between the pieces of one batch: numbers, or columns of posterior draws."""

    strength: np.ndarray | float = 0.0
    modulus: np.ndarray | float = 0.0
    covariance: np.ndarray | float = 0.0  # of those two
    imperfection: np.ndarray | float = 0.0


class Nodes(NamedTuple):
    """Log factors at the nodes, which are the last axis, and the variance that needs no nodes."""

    log_factors: dict[str, np.ndarray]
    variance: np.ndarray | float
    weights: np.ndarray

    def crossed(self, name: str, log_sd: np.ndarray | float, count: int) -> "Nodes":
        """With one more lognormal factor, which is independent of the others."""
        normal, shares = normal_nodes(count)
        factors = {key: np.repeat(logs, len(normal), axis=-1) for key, logs in self.log_factors.items()}
        factors[name] = log_sd * np.tile(normal, len(self.weights))
        return Nodes(factors, self.variance, np.outer(self.weights, shares).ravel())

    def factor(self, name: str) -> np.ndarray:
        return np.asarray(np.exp(self.log_factors.get(name, 0.0)))


def normal_nodes(count: int) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()


def product_nodes(production: Production, pieces: BetweenPieces) -> Nodes:
    """The variation between production batches, and between the pieces of one.

    Scaling both loads alike scales the capacity, so only their difference passes through the curve and
    needs quadrature. The part of the variation that is independent of that difference simply adds.
    """
    covs = (production.fc_cov, production.e_cov, production.area_cov)
    fc_of_batches, e_of_batches, area = (math.log1p(cov**2) for cov in covs)
    fc, e = fc_of_batches + pieces.strength, e_of_batches + pieces.modulus
    # A section that is larger all round gains area in the squash load, and its square in the Euler load.
    squash, euler = fc + area, e + 4 * area
    shared = production.correlation * math.sqrt(fc_of_batches * e_of_batches) + pieces.covariance + 2 * area
    difference = np.maximum(squash + euler - 2 * shared, 0.0)
    share = np.where(difference > 1e-12, (squash - shared) / np.maximum(difference, 1e-12), 0.0)

    scatter = np.sqrt(np.mean(pieces.strength + pieces.modulus))
    normal, weights = normal_nodes(next(count for most, count in _NODES.items() if scatter <= most))
    normal = normal * np.sqrt(difference)
    log_factors = {
        "strength": share * normal - (fc + area) / 2,
        "modulus": (share - 1) * normal - (e + 2 * area) / 2,
    }
    nodes = Nodes(log_factors, np.maximum(squash - share**2 * difference, 0.0), weights)
    if np.any(pieces.imperfection):
        return nodes.crossed("imperfection", np.sqrt(pieces.imperfection), _IMPERFECTION_NODES)
    return nodes
