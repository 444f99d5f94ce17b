"""The posterior predictive resistance of one new column, from a new batch, between true pins."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, ndtr, ndtri

from reliab.calibration.draws import Draws
from reliab.calibration.equations import scatter_at
from reliab.calibration.evidence import Evidence
from reliab.calibration.median import Parameters, median
from reliab.calibration.model_file import ModelSpec, Production
from reliab.calibration.wall_effect import SOLID_RATIO, WallEffect
from reliab.columns.column import Column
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

    def tested_column(self, slenderness: ArrayLike, **values: ArrayLike | None) -> Column:
        """The mean of the tested columns, but for the `values` given. Its D/t is not known."""
        known = self.evidence
        tested = {"area_mm2": known.area_mm2, "fc_mpa": known.fc_mpa, "e_mpa": known.e_mpa}
        given: dict[str, Any] = tested | {name: v for name, v in values.items() if v is not None}
        return Column(
            slenderness=slenderness, column_type=known.column_type, material=known.material, **given
        )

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
        """`components_of` the tested columns, but for the values given."""
        given = {"area_mm2": area_mm2, "fc_mpa": fc_mpa, "e_mpa": e_mpa, "wall_ratio": wall_ratio}
        return self.components_of(self.tested_column(slenderness, **given), rig)

    def components_of(self, column: Column, rig: str | None = None) -> Components:
        """Between true pins, or in the supports of the study `rig`.

        Arrays here have the column's own axes, then one of draws, then one of quadrature nodes.
        """
        known = self.evidence
        nodes = _production_nodes(self.spec.production.of(known.material))
        numbers: dict[str, Any] = {name: v[..., None, None] for name, v in column.numbers().items()}
        wall_ratio: Any = known.wall_ratio or math.nan
        if not known.wall_log_sd:
            del numbers["wall_ratio"]  # the tests say nothing of another
        elif not column.is_tube.all():
            nodes, factors = _with_unknown_wall(nodes, known.wall_log_sd)
            # A run of format 1 credits no range, and let D/t run below that of a solid bar.
            wall_ratio = np.maximum(wall_ratio * factors, SOLID_RATIO if known.credited_wall_ratio else 0)

        parameters = replace(
            self.parameters(),
            length_factor=1.0 if rig is None else self.draws("effective_length_factor", rig)[:, None],
            strength_factor=np.exp(nodes.log_strength),
            modulus_factor=np.exp(nodes.log_modulus),
            unstated_wall_ratio=wall_ratio,
        )
        centre = median(self.spec.stability_curve(), Column(**numbers), parameters)
        if not np.isfinite(centre.stability).all():
            raise InputError(
                f"The curve '{self.spec.curve}' has no value for {known.column_type} at slenderness "
                f"{column.slenderness!s}."
            )
        mean, weights = np.log(centre.positive_load_kn), nodes.weights

        held = np.clip(centre.stability, *self.draws("tested_stability").T[:, :, None])
        own_variance = scatter_at(held, self._drawn("scatter"), self.draws("slender_scatter")[:, None]) ** 2
        shared_variance = self.draws("group_sd") ** 2 + self.draws("batch_sd") ** 2 + nodes.variance
        if self.spec.priors.tail_dof:
            inflation, shares = _tail_nodes(self.spec.priors.tail_dof)
            own_variance = np.repeat(own_variance, len(shares), axis=-1) * np.tile(inflation, len(weights))
            mean, weights = np.repeat(mean, len(shares), axis=-1), np.outer(weights, shares).ravel()
        std = np.sqrt(own_variance + shared_variance[:, None])
        return Components(mean, np.broadcast_to(std, mean.shape), weights)

    def parameters(self) -> Parameters:
        """This type's draws, as columns."""
        known, wall_effect = self.evidence, None
        if known.wall_log_sd and "wall_slope" in self.draws.values:
            thickest, thinnest = known.credited_wall_ratio or known.tested_wall_ratio
            form = self.spec.covariates["wall_ratio"].form
            wall_effect = WallEffect(form, self._drawn("wall_slope"), known.wall_ratio, (thickest, thinnest))
        coefficients = {name: self._drawn(name) for name in self.spec.coefficients}
        return Parameters(self._drawn("strength_efficiency"), coefficients, wall_effect)

    def usual_efficiency(self) -> float:
        """The median strength efficiency; of a tube, at the tests' mean D/t."""
        parameters = self.parameters()
        efficiency, effect = parameters.efficiency, parameters.wall_effect
        return float(np.median(effect.efficiency(efficiency, effect.reference) if effect else efficiency))

    def _drawn(self, parameter: str) -> np.ndarray:
        return self.draws(parameter, self.evidence.column_type)[:, None]


class _Nodes(NamedTuple):
    """Log factors on the squash and Euler loads at quadrature nodes, and the variance that needs none."""

    log_strength: np.ndarray
    log_modulus: np.ndarray
    variance: float
    weights: np.ndarray


def _with_unknown_wall(nodes: _Nodes, log_sd: float) -> tuple[_Nodes, np.ndarray]:
    """D/t as one more random variable, lognormal as in the tests. Also gives its factor at each node."""
    normal, shares = _normal_nodes(_WALL_NODES)
    log_strength, log_modulus = np.repeat([nodes.log_strength, nodes.log_modulus], len(normal), axis=1)
    crossed = _Nodes(log_strength, log_modulus, nodes.variance, np.outer(nodes.weights, shares).ravel())
    return crossed, np.tile(np.exp(log_sd * normal), len(nodes.weights))


def _normal_nodes(count: int) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()


def _tail_nodes(dof: float) -> tuple[np.ndarray, np.ndarray]:
    """Variances and their weights that mix normals into Student's t."""
    u, weights = _normal_nodes(_TAIL_NODES)
    return dof / 2 / gammaincinv(dof / 2, ndtr(u)), weights


def _production_nodes(production: Production) -> _Nodes:
    """The variation between production batches.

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
    return _Nodes(
        share * nodes - (fc + area) / 2,
        (share - 1) * nodes - (e + 2 * area) / 2,
        max(squash - share**2 * difference, 0.0),
        weights,
    )
