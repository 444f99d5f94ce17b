"""The posterior predictive resistance of one new column, from a new batch, between true pins."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, ndtr, ndtri

from reliab.calibration.covariates import Effect, label_of
from reliab.calibration.draws import Draws
from reliab.calibration.equations import scatter_at
from reliab.calibration.evidence import Evidence
from reliab.calibration.median import Parameters, median, with_effects
from reliab.calibration.model_file import WALL_RATIO, ModelSpec
from reliab.calibration.product_variation import BetweenPieces, normal_nodes, product_nodes
from reliab.columns.column import Column
from reliab.columns.geometry import SOLID_RATIO
from reliab.errors import InputError
from reliab.probability import LognormalMixture

CHARACTERISTIC_FRACTILE = 0.05
CREDIBILITY = 0.75
_WALL_NODES, _TAIL_NODES = 3, 11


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
        """The mean of the tested columns, but for the `values` given.

        Its D/t is not known, and the other covariates are at their reference values.
        """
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
        nodes = product_nodes(self.spec.production.of(known.material), self.between_pieces())
        numbers: dict[str, Any] = {name: v[..., None, None] for name, v in column.numbers().items()}
        covariates = {name: np.asarray(v)[..., None, None] for name, v in column.covariates.items()}
        wall_ratio: Any = known.wall_ratio or math.nan
        if not known.wall_log_sd:
            del numbers["wall_ratio"]  # the tests say nothing of another
        elif not column.is_tube.all():
            nodes = nodes.crossed(WALL_RATIO, known.wall_log_sd, _WALL_NODES)  # lognormal, as in the tests
            # A run of format 1 credits no range, and let D/t run below that of a solid bar.
            least = SOLID_RATIO if known.credited_wall_ratio else 0
            wall_ratio = np.maximum(wall_ratio * nodes.factor(WALL_RATIO), least)

        parameters = replace(
            self.parameters(),
            length_factor=1.0 if rig is None else self.draws("effective_length_factor", rig)[:, None],
            strength_factor=nodes.factor("strength"),
            modulus_factor=nodes.factor("modulus"),
            imperfection_factor=nodes.factor("imperfection"),
            unstated_wall_ratio=wall_ratio,
        )
        centre = median(self.spec.stability_curve(), Column(**numbers, covariates=covariates), parameters)
        if not np.isfinite(centre.stability).all():
            raise InputError(
                f"The curve '{self.spec.curve}' has no value for {known.column_type} at slenderness "
                f"{column.slenderness!s}."
            )
        mean, weights = np.log(centre.positive_load_kn), nodes.weights

        held = np.clip(centre.stability, *self.draws("tested_stability").T[:, :, None])
        own_variance = scatter_at(held, self._drawn("scatter"), self.draws("slender_scatter")[:, None]) ** 2
        of_tests = self.draws("group_sd") ** 2 + self.draws("batch_sd") ** 2
        shared_variance = of_tests[:, None] + nodes.variance
        if self.spec.priors.tail_dof:
            inflation, shares = _tail_nodes(self.spec.priors.tail_dof)
            own_variance = np.repeat(own_variance, len(shares), axis=-1) * np.tile(inflation, len(weights))
            mean, weights = np.repeat(mean, len(shares), axis=-1), np.outer(weights, shares).ravel()
        std = np.sqrt(own_variance + shared_variance)
        return Components(mean, np.broadcast_to(std, mean.shape), weights)

    def parameters(self) -> Parameters:
        """This type's draws, as columns."""
        known, effects = self.evidence, []
        if known.wall_log_sd and "wall_slope" in self.draws.values:
            covariate = self.spec.covariates[WALL_RATIO]
            thickest, thinnest = known.credited_wall_ratio or known.tested_wall_ratio
            reference = known.wall_ratio if covariate.form == "logit" else covariate.reference
            slope = self._drawn("wall_slope")
            effects.append(Effect(WALL_RATIO, covariate, slope, reference, (thickest, thinnest)))
        for name, covariate in self.spec.table_covariates().items():
            lowest, highest = known.tested_covariates.get(name) or [covariate.reference or 0.0] * 2
            effects.append(Effect(name, covariate, self.slope(name), covariate.reference, (lowest, highest)))
        coefficients = {name: self._drawn(name) for name in self.spec.coefficients}
        return Parameters(self._drawn("strength_efficiency"), coefficients, effects)

    def slope(self, covariate: str) -> np.ndarray:
        return self.draws("covariate_slope", label_of(covariate, self.evidence.column_type))[:, None]

    def between_pieces(self) -> BetweenPieces:
        """The scatter that the tests' own measured values explained, and that a product's means cannot."""
        covariance = self.evidence.piece_covariance
        if not covariance:
            return BetweenPieces()
        # For each measured value: what it acts on, and the log of that per unit of the value.
        slopes = {
            name: (
                acts_on,
                1 - self._fitted("piece_error_share", label_of(name, self.evidence.column_type), 0.0),
            )
            for name, acts_on in (("fc_mpa", "strength"), ("e_mpa", "modulus"))
        }
        slopes |= {name: (c.acts_on, self.slope(name)) for name, c in self.spec.table_covariates().items()}

        def between(first_target: str, second_target: str) -> np.ndarray:
            total = sum(
                first_slope * second_slope * covariance[first][second]
                for first, (first_acts_on, first_slope) in slopes.items()
                for second, (second_acts_on, second_slope) in slopes.items()
                if (first_acts_on, second_acts_on) == (first_target, second_target)
            )
            return np.asarray(self._fitted("piece_spread", self.evidence.column_type, 1.0) ** 2 * total)

        return BetweenPieces(
            np.maximum(between("strength", "strength"), 0),
            np.maximum(between("modulus", "modulus"), 0),
            between("strength", "modulus"),
            np.maximum(between("imperfection", "imperfection"), 0),
        )

    def _fitted(self, parameter: str, label: str, otherwise: float) -> np.ndarray | float:
        """A parameter that a calibration has only where its tests call for it."""
        is_fitted = label in self.draws.labels.get(parameter, ())
        return self.draws(parameter, label)[:, None] if is_fitted else otherwise

    def material_factors(self, column: Column | None = None) -> dict[str, np.ndarray]:
        """Draws of the factors on a column's stated strength and modulus; by default, a usual one's."""
        ratio = self.evidence.wall_ratio if column is None or not column.is_tube else column.wall_ratio
        covariates = {**(column.covariates if column else {}), WALL_RATIO: ratio}
        return with_effects(self.parameters(), covariates)

    def usual_efficiency(self) -> float:
        """The median strength efficiency, at the tests' mean D/t and the covariates' reference values."""
        return float(np.median(self.material_factors()["strength"]))

    def _drawn(self, parameter: str) -> np.ndarray:
        return self.draws(parameter, self.evidence.column_type)[:, None]


def _tail_nodes(dof: float) -> tuple[np.ndarray, np.ndarray]:
    """Variances and their weights that mix normals into Student's t."""
    u, weights = normal_nodes(_TAIL_NODES)
    return dof / 2 / gammaincinv(dof / 2, ndtr(u)), weights
