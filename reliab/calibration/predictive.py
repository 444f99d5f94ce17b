"""The posterior predictive resistance of one new column, from a new batch, between true pins."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, ndtr, ndtri

from reliab.calibration.draws import Draws
from reliab.calibration.equations import NIL, efficiency_at_wall, scatter_at, stability
from reliab.calibration.evidence import Evidence
from reliab.calibration.model_file import ModelSpec, Production
from reliab.errors import InputError
from reliab.probability import LognormalMixture

CHARACTERISTIC_FRACTILE = 0.05
CREDIBILITY = 0.75
_PRODUCTION_NODES, _WALL_NODES, _TAIL_NODES = 5, 3, 11


@dataclass(frozen=True)
class Components:
    """ln R in kN is normal given a posterior draw and a quadrature node: the last two axes."""

    mean: np.ndarray
    std: np.ndarray
    weights: np.ndarray

    def variable(self) -> LognormalMixture:
        flat = (*self.mean.shape[:-2], -1)
        return LognormalMixture(
            log_medians=self.mean.reshape(flat),
            log_stds=self.std.reshape(flat),
            weights=np.tile(self.weights, self.mean.shape[-2]),
        )

    def by_draw(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and s.d. of ln R if each draw were the truth."""
        centre = self.mean @ self.weights
        return centre, np.sqrt((self.std**2 + (self.mean - centre[..., None]) ** 2) @ self.weights)

    def credible_fractile(self) -> np.ndarray:
        """The value that the 5 % fractile exceeds with 75 % posterior probability."""
        centre, spread = self.by_draw()
        fractile = centre + ndtri(CHARACTERISTIC_FRACTILE) * spread
        # Each draw is nearly normal, so Newton's method from the normal's fractile needs few steps.
        for _ in range(3):
            z = (fractile[..., None] - self.mean) / self.std
            density = (np.exp(-(z**2) / 2) / self.std) @ self.weights / math.sqrt(2 * math.pi)
            step = (ndtr(z) @ self.weights - CHARACTERISTIC_FRACTILE) / density
            fractile -= np.clip(step, -spread / 2, spread / 2)
        return np.asarray(np.exp(np.quantile(fractile, 1 - CREDIBILITY, axis=-1)))


@dataclass(frozen=True)
class Predictor:
    """One column type's share of a calibration."""

    spec: ModelSpec
    draws: Draws
    evidence: Evidence

    def thinned(self, most: int) -> "Predictor":
        return Predictor(self.spec, self.draws.thinned(most), self.evidence)

    def within_range(self, slenderness: ArrayLike) -> np.ndarray:
        """Each slenderness, or for an empirical curve the nearest that was tested."""
        low, high = sorted(self.evidence.pinned_slenderness) if self.spec.is_empirical() else (0, math.inf)
        return np.asarray(np.clip(np.asarray(slenderness, dtype=float), low, high))

    def components(
        self,
        slenderness: ArrayLike,
        *,
        area_mm2: ArrayLike | None = None,
        fc_mpa: ArrayLike | None = None,
        e_mpa: ArrayLike | None = None,
        wall_ratio: ArrayLike | None = None,
        rig: str | None = None,
    ) -> Components:
        """Arrays broadcast. What is left out is that of the tested columns; `rig` is a study's supports."""
        known, name = self.evidence, self.evidence.column_type

        def column(given: ArrayLike | None, tested: float) -> np.ndarray:
            return np.asarray(tested if given is None else given, dtype=float)[..., None, None]

        def drawn(parameter: str, label: str | None = name) -> np.ndarray:
            return self.draws(parameter, label)[:, None]

        log_strength, log_modulus, common_variance, weights = _production_nodes(
            self.spec.production.of(known.material)
        )
        efficiency, ratio = drawn("strength_efficiency"), column(wall_ratio, known.wall_ratio or 0.0)
        if known.wall_log_sd and wall_ratio is None:
            # An unknown D/t is one more random variable, lognormal with the spread that it had in the tests.
            nodes, shares = _normal_nodes(_WALL_NODES)
            ratio = ratio * np.tile(np.exp(known.wall_log_sd * nodes), len(weights))
            log_strength, log_modulus = np.repeat([log_strength, log_modulus], len(nodes), axis=1)
            weights = np.outer(weights, shares).ravel()
        if known.wall_log_sd and "wall_slope" in self.draws.values:
            wall = np.log(ratio / np.array(known.wall_ratio))
            efficiency = efficiency_at_wall(efficiency, drawn("wall_slope"), wall)
        strength = efficiency * column(fc_mpa, known.fc_mpa) * np.exp(log_strength)
        phi = stability(
            self.spec.stability_curve(),
            {coefficient: drawn(coefficient) for coefficient in self.spec.coefficients},
            column(slenderness, math.nan) * (1 if rig is None else drawn("effective_length_factor", rig)),
            strength,
            column(e_mpa, known.e_mpa) * np.exp(log_modulus),
            ratio,
        )
        if not np.isfinite(phi).all():
            raise InputError(
                f"The curve '{self.spec.curve}' has no value for {name} at slenderness {slenderness!s}."
            )
        held = np.clip(phi, drawn("tested_stability", "lowest"), drawn("tested_stability", "highest"))
        own = scatter_at(held, drawn("scatter"), drawn("slender_scatter", None)) ** 2
        shared = drawn("group_sd", None) ** 2 + drawn("batch_sd", None) ** 2 + common_variance
        mean = np.log(np.maximum(phi, NIL) * strength * column(area_mm2, known.area_mm2) / 1000)
        if self.spec.priors.tail_dof:
            inflation, shares = _tail_nodes(self.spec.priors.tail_dof)
            own = np.repeat(own, len(shares), axis=-1) * np.tile(inflation, len(weights))
            mean, weights = np.repeat(mean, len(shares), axis=-1), np.outer(weights, shares).ravel()
        return Components(mean, np.broadcast_to(np.sqrt(own + shared), mean.shape), weights)


def _normal_nodes(count: int) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()


def _tail_nodes(dof: float) -> tuple[np.ndarray, np.ndarray]:
    """Variances and their weights that mix normals into Student's t."""
    u, weights = _normal_nodes(_TAIL_NODES)
    return dof / 2 / gammaincinv(dof / 2, ndtr(u)), weights


def _production_nodes(production: Production) -> tuple[np.ndarray, np.ndarray, float, np.ndarray]:
    """Log factors on the squash and Euler loads at quadrature nodes, the variance left over, the weights.

    Scaling both loads alike scales the capacity, so only their difference passes through the curve and
    needs quadrature. The part of the variation that is independent of that difference simply adds.
    """
    fc, e, area = (math.log1p(cov**2) for cov in (production.fc_cov, production.e_cov, production.area_cov))
    # A section that is larger all round gains area in the squash load, and its square in the Euler load.
    squash, euler = fc + area, e + 4 * area
    shared = production.correlation * math.sqrt(fc * e) + 2 * area
    difference = max(squash + euler - 2 * shared, 0.0)
    share = (squash - shared) / difference if difference > 1e-12 else 0.0
    nodes, weights = _normal_nodes(_PRODUCTION_NODES)
    nodes = nodes * math.sqrt(difference)
    return (
        share * nodes - (fc + area) / 2,
        (share - 1) * nodes - (e + 2 * area) / 2,
        max(squash - share**2 * difference, 0.0),
        weights,
    )
