"""How a new column's strength, modulus and imperfection scatter about the means of its product.

`ProductScatter` gives the variances, as they were tested or as a designer states them. `product_nodes` turns
them into Gauss-Hermite nodes, over which the predictive resistance is integrated.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from reliab.calibration.draws import Draws
from reliab.calibration.predictive import normal_nodes
from reliab.resistance.column.model.covariates import label_of
from reliab.resistance.column.model.evidence import Evidence
from reliab.resistance.column.model.model_file import ModelSpec, Production

# For the difference between the logs of the squash and Euler loads, by the most scatter between pieces
# that so many nodes follow into the tail.
_NODES = {0.06: 5, 0.25: 11, math.inf: 17}
_IMPERFECTION_NODES = 5
_NO_VARIANCE = 1e-12

_ACTS_ON = {"fc_mpa": "strength", "e_mpa": "modulus"}
Covariance = Mapping[str, Mapping[str, float]]


class BetweenPieces(NamedTuple):
    """Variances of logs within a product: numbers, or arrays that end in axes for draws and for nodes."""

    strength: np.ndarray | float = 0.0
    modulus: np.ndarray | float = 0.0
    covariance: np.ndarray | float = 0.0  # of those two
    imperfection: np.ndarray | float = 0.0

    def plus(self, other: "BetweenPieces") -> "BetweenPieces":
        return BetweenPieces(*(own + more for own, more in zip(self, other, strict=True)))


def assumed_between_batches(production: Production) -> BetweenPieces:
    of_fc, of_e = math.log1p(production.fc_cov**2), math.log1p(production.e_cov**2)
    return BetweenPieces(of_fc, of_e, production.correlation * math.sqrt(of_fc * of_e))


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


def product_nodes(production: Production, pieces: BetweenPieces, count: int | None = None) -> Nodes:
    """The assumed variation between production batches, and the product's further scatter.

    Scaling both loads alike scales the capacity, so only their difference passes through the curve and
    needs quadrature. The part of the variation that is independent of that difference simply adds.
    `count` is the number of nodes of each factor; by default as many as the scatter needs.
    """
    # Variances and covariances of logs. The log of a factor with a mean of 1 has the mean -variance / 2.
    of_fc, of_e, of_fc_and_e, _ = assumed_between_batches(production).plus(pieces)
    of_area = math.log1p(production.area_cov**2)
    # A section that is larger all round gains area in the squash load, and its square in the Euler load.
    of_squash, of_euler, of_both = of_fc + of_area, of_e + 4 * of_area, of_fc_and_e + 2 * of_area

    # ln(squash) = slope * difference + rest, and ln(Euler) = (slope - 1) * difference + rest.
    of_difference = np.maximum(of_squash + of_euler - 2 * of_both, 0.0)
    varies = of_difference > _NO_VARIANCE
    slope = np.where(varies, (of_squash - of_both) / np.maximum(of_difference, _NO_VARIANCE), 0.0)
    of_rest = np.maximum(of_squash - slope**2 * of_difference, 0.0)

    scatter = np.sqrt(np.atleast_2d(pieces.strength + pieces.modulus).mean(axis=-2).max())
    normal, weights = normal_nodes(count or next(n for most, n in _NODES.items() if scatter <= most))
    difference = normal * np.sqrt(of_difference)
    log_factors = {
        "strength": slope * difference - (of_fc + of_area) / 2,
        "modulus": (slope - 1) * difference - (of_e + 2 * of_area) / 2,
    }
    nodes = Nodes(log_factors, of_rest, weights)
    if np.any(pieces.imperfection):
        return nodes.crossed("imperfection", np.sqrt(pieces.imperfection), count or _IMPERFECTION_NODES)
    return nodes


@dataclass(frozen=True, eq=False)
class Product:
    """What a designer states. A c.o.v. is that between pieces, and None leaves it as tested.

    `measured` names the quantities that are those of the very column: f and E, and some covariates.
    """

    fc_cov: np.ndarray | None = None
    e_cov: np.ndarray | None = None
    measured: frozenset[str] = frozenset()

    def covs(self) -> dict[str, np.ndarray]:
        """Those that are stated, by the name of their quantity."""
        stated = {"fc_mpa": self.fc_cov, "e_mpa": self.e_cov}
        return {name: cov for name, cov in stated.items() if cov is not None}


AS_TESTED = Product()


@dataclass(frozen=True)
class ProductScatter:
    """Variances of logs, by posterior draw, that a product's means leave open."""

    spec: ModelSpec
    draws: Draws
    evidence: Evidence
    product: Product

    def production(self) -> Production:
        """The assumed variation between batches. A column that was measured has none."""
        assumed = self.spec.production.of(self.evidence.material, self.evidence.family)
        nothing = {"fc_cov": 0.0, "e_cov": 0.0, "area_cov": 0.0}
        return assumed.model_copy(update=nothing) if self.product.measured else assumed

    def lots_beyond_assumed(self) -> BetweenPieces:
        """By how much the tested lots scatter more than `production` has them."""
        slopes = {name: 0.0 if name in self.product.measured else 1.0 for name in _ACTS_ON}
        tested = self._through(slopes, self.evidence.lot_covariance, "lot_spread")
        if not self.evidence.lot_covariance:
            return tested
        assumed = assumed_between_batches(self.production())
        return BetweenPieces(
            *(np.maximum(own - usual, 0) for own, usual in zip(tested, assumed, strict=True))
        )

    def pieces(self, of_replicates: Mapping[str, np.ndarray]) -> BetweenPieces:
        """`of_replicates` is the variance that is left in the loads, where each quantity rules them."""
        covariance, slopes, added = self.evidence.piece_covariance, {}, dict[str, Any]()
        spread = self._fitted("piece_spread", self.evidence.column_type, 1.0)
        for name in _ACTS_ON:
            error_share = self._fitted("piece_error_share", label_of(name, self.evidence.column_type), 0.0)
            # The tests' values were freed of this share of their scatter. A new measurement still has it.
            slopes[name] = error_share if name in self.product.measured else 1 - error_share
        for name, cov in self.product.covs().items():
            # Only what the tests told apart can be replaced. The rest is in the scatter of their loads.
            told_apart = (slopes[name] * spread) ** 2 * covariance.get(name, {}).get(name, 0.0)
            in_loads = np.minimum(self.evidence.quoted_variance.get(name, 0.0), of_replicates[name])
            wanted = np.maximum(np.log1p(cov[..., None, None] ** 2) - in_loads, 0)
            slopes[name] = slopes[name] * np.sqrt(np.minimum(wanted / np.maximum(told_apart, 1e-30), 1))
            added[_ACTS_ON[name]] = np.maximum(wanted - told_apart, 0)
        tested = self._through(slopes, covariance, "piece_spread")
        if not added:
            return tested
        # What is added goes together as the variation between batches does.
        whole = tested.plus(BetweenPieces(**added))
        growth = np.sqrt(whole.strength * whole.modulus) - np.sqrt(tested.strength * tested.modulus)
        return whole._replace(covariance=tested.covariance + self.production().correlation * growth)

    def _through(self, own_slopes: Mapping[str, Any], covariance: Covariance, spread: str) -> BetweenPieces:
        """The scatter of the measured values, through their slopes on what they act on."""
        if not covariance:
            return BetweenPieces()
        column_type = self.evidence.column_type
        slopes = {name: (_ACTS_ON[name], slope) for name, slope in own_slopes.items()}
        slopes |= {
            name: (covariate.acts_on, self.draws("covariate_slope", label_of(name, column_type))[:, None])
            for name, covariate in self.spec.table_covariates().items()
            if name not in self.product.measured
        }

        def covariance_of(first_target: str, second_target: str) -> np.ndarray:
            total = sum(
                first_slope * second_slope * covariance[first][second]
                for first, (first_acts_on, first_slope) in slopes.items()
                for second, (second_acts_on, second_slope) in slopes.items()
                if (first_acts_on, second_acts_on) == (first_target, second_target)
            )
            return np.asarray(self._fitted(spread, column_type, 1.0) ** 2 * total)

        return BetweenPieces(
            np.maximum(covariance_of("strength", "strength"), 0),
            np.maximum(covariance_of("modulus", "modulus"), 0),
            covariance_of("strength", "modulus"),
            np.maximum(covariance_of("imperfection", "imperfection"), 0),
        )

    def _fitted(self, parameter: str, label: str, otherwise: float) -> np.ndarray | float:
        """A parameter that a calibration has only where its tests call for it."""
        is_fitted = label in self.draws.labels.get(parameter, ())
        return self.draws(parameter, label)[:, None] if is_fitted else otherwise
