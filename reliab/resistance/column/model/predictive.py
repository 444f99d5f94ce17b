"""The posterior predictive resistance of one new column, from a new batch, between true pins."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from reliab.calibration.draws import Draws
from reliab.calibration.predictive import Components, normal_nodes, student_variances
from reliab.columns.bending import Bending
from reliab.columns.column import Column
from reliab.columns.geometry import SOLID_RATIO
from reliab.errors import InputError
from reliab.resistance.column.model.bending_draws import bending_draws, with_bending_draws
from reliab.resistance.column.model.covariates import Effect, label_of
from reliab.resistance.column.model.evidence import Evidence
from reliab.resistance.column.model.median import (
    Median,
    Parameters,
    median,
    scatter_at,
    with_bending_scatter,
    with_effects,
)
from reliab.resistance.column.model.model_file import WALL_RATIO, ModelSpec
from reliab.resistance.column.model.product_scatter import (
    AS_TESTED,
    BetweenPieces,
    Nodes,
    Product,
    ProductScatter,
    product_nodes,
)

_WALL_NODES, _TAIL_NODES = 3, 11  # Gauss-Hermite nodes, for an unstated D/t and for Student's t
_ROUGH_NODES = 2  # the fewest that have the right variance
_ROUGH_TAIL = np.array([-2.5, -1.0, 1.0]), np.full(3, 1 / 3)  # the low scores are those of the wide normals


@dataclass(frozen=True)
class Predictor:
    """One column type's share of a calibration. `Run.predictor` gives one.

    Attributes
    ----------
    spec : ModelSpec
        The model and its priors.
    draws : Draws
        The posterior.
    evidence : Evidence
        What the type's tests cover.
    product : Product
        What a designer has stated of the product's scatter; by default nothing.
    """

    spec: ModelSpec
    draws: Draws
    evidence: Evidence
    product: Product = AS_TESTED

    def thinned(self, most: int) -> "Predictor":
        """The same with fewer draws, which is quicker and rougher.

        Parameters
        ----------
        most : int
            The most draws to keep.

        Returns
        -------
        Predictor
        """
        return replace(self, draws=self.draws.thinned(most))

    def at_draws(self, places: Any) -> "Predictor":
        """The same with only the draws at these places. Each keeps its parameters of bending."""
        return replace(
            self, draws=with_bending_draws(self.spec, self.draws, self.evidence.column_type).part(places)
        )

    def within_range(self, slenderness: ArrayLike) -> np.ndarray:
        """Each slenderness, or for an empirical curve the nearest that was tested.

        Parameters
        ----------
        slenderness : array_like
            The effective length over the radius of gyration.

        Returns
        -------
        ndarray
            Shaped like `slenderness`.
        """
        low, high = sorted(self.evidence.pinned_slenderness) if self.spec.is_empirical() else (0, math.inf)
        return np.asarray(np.clip(np.asarray(slenderness, dtype=float), low, high))

    def tested_column(
        self, slenderness: ArrayLike, *, bending: Bending | None = None, **values: ArrayLike | None
    ) -> Column:
        """The mean of the tested columns, but for the `values` given.

        Its D/t is not known, and the other covariates are at their reference values.
        """
        known = self.evidence
        tested = {"area_mm2": known.area_mm2, "fc_mpa": known.fc_mpa, "e_mpa": known.e_mpa}
        given: dict[str, Any] = tested | {name: v for name, v in values.items() if v is not None}
        return Column(
            slenderness=slenderness,
            column_type=known.column_type,
            material=known.material,
            bending=bending,
            **given,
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
        """The resistance of columns like the tested ones, but for the values given.

        Arrays make a batch. Unlike `Run.resistance`, it does not warn of a column beyond the tests.

        Parameters
        ----------
        slenderness : array_like
            The effective length over the radius of gyration.
        area_mm2, fc_mpa, e_mpa : array_like, optional
            The area, mean strength and mean modulus, in mm2 and MPa.
        wall_ratio : array_like, optional
            A tube's D/t. By default it varies as in the tests.
        rig : str, optional
            The study in whose supports the columns stand. By default they are between true pins.

        Returns
        -------
        Components

        Raises
        ------
        InputError
            If a value is outside its range.
        """
        given: dict[str, Any] = {
            "area_mm2": area_mm2,
            "fc_mpa": fc_mpa,
            "e_mpa": e_mpa,
            "wall_ratio": wall_ratio,
        }
        return self.components_of(self.tested_column(slenderness, **given), rig)

    def components_of(self, column: Column, rig: str | None = None) -> Components:
        """The resistance of new columns from a new batch.

        Parameters
        ----------
        column : Column
            One column or a batch, with the product's mean properties.
        rig : str, optional
            The study in whose supports the columns stand. By default they are between true pins.

        Returns
        -------
        Components

        Raises
        ------
        InputError
            If the curve has no positive value for one of the columns, or cannot take their eccentricity.
        """
        return self._components(column, self._nodes(column), rig, normal_nodes(_TAIL_NODES))

    def rough_moments(self, column: Column) -> tuple[np.ndarray, np.ndarray]:
        """The mean and s.d. of ln R from so few nodes that they only show how the draws differ.

        They are (*columns, variants, draws). Student's t has a variant for each of a few of its normals.
        """
        nodes = self._nodes(column, _ROUGH_NODES)
        components = self._components(column, nodes, None, _ROUGH_TAIL)
        variants = len(components.weights) // len(nodes.weights)
        parts = (
            Components(components.mean[..., own::variants], components.std[..., own::variants], nodes.weights)
            for own in range(variants)
        )
        means, stds = zip(*(part.by_draw() for part in parts), strict=True)
        return np.stack(means, axis=-2), np.stack(stds, axis=-2)

    def _components(
        self, column: Column, nodes: Nodes, rig: str | None, tail: tuple[np.ndarray, np.ndarray]
    ) -> Components:
        # All arrays in these steps broadcast to (*columns, draws, nodes).
        medians = self._medians(column, nodes, rig)
        log_median, weights = np.log(medians.positive_load_kn), nodes.weights

        scatter, of_product = self._replicate_scatter(medians.stability), nodes.variance
        if medians.bending_share is not None:
            of_bending = bending_draws(self.spec, self.draws, self.evidence.column_type).scatter
            scatter = with_bending_scatter(scatter, medians, of_bending[:, None])
            # A section that is larger all round gains W faster than area, by the power 3 / 2.
            of_area = math.log1p(self.scatter.production().area_cov ** 2)
            of_product = of_product + of_area * ((1 + medians.bending_share / 2) ** 2 - 1)
        of_replicates = scatter**2
        of_group_and_batch = (self.draws("group_sd") ** 2 + self.draws("batch_sd") ** 2)[:, None]
        if self.spec.priors.tail_dof:  # Student's t between replicates: each node splits into several
            u, shares = tail
            inflation = student_variances(self.spec.priors.tail_dof, u)
            of_replicates = np.repeat(of_replicates, len(shares), axis=-1) * np.tile(inflation, len(weights))
            log_median = np.repeat(log_median, len(shares), axis=-1)
            if medians.bending_share is not None:
                of_product = np.repeat(np.broadcast_to(of_product, scatter.shape), len(shares), axis=-1)
            weights = np.outer(weights, shares).ravel()
        log_std = np.sqrt(of_replicates + (of_group_and_batch + of_product))
        return Components(log_median, np.broadcast_to(log_std, log_median.shape), weights)

    def _nodes(self, column: Column, count: int | None = None) -> Nodes:
        """How a new column varies about its product's means. A D/t that is not given varies as tested."""
        known = self.evidence
        nodes = product_nodes(self.scatter.production(), self.beyond_production(), count)
        if known.wall_log_sd and not column.is_tube.all():
            return nodes.crossed(WALL_RATIO, known.wall_log_sd, count or _WALL_NODES)
        return nodes

    def _medians(self, column: Column, nodes: Nodes, rig: str | None) -> Median:
        known = self.evidence
        numbers: dict[str, Any] = {name: v[..., None, None] for name, v in column.numbers().items()}
        covariates = {name: np.asarray(v)[..., None, None] for name, v in column.covariates.items()}
        if not known.wall_log_sd:
            del numbers["wall_ratio"]  # the tests say nothing of another

        unstated_wall_ratio: Any = known.wall_ratio or math.nan
        if WALL_RATIO in nodes.log_factors:
            # A run of format 1 credits no range, and let D/t run below that of a solid bar.
            least = SOLID_RATIO if known.credited_wall_ratio else 0
            unstated_wall_ratio = np.maximum(unstated_wall_ratio * nodes.factor(WALL_RATIO), least)

        parameters = replace(
            self.parameters(),
            length_factor=1.0 if rig is None else self.draws("effective_length_factor", rig)[:, None],
            strength_factor=nodes.factor("strength"),
            modulus_factor=nodes.factor("modulus"),
            imperfection_factor=nodes.factor("imperfection"),
            unstated_wall_ratio=unstated_wall_ratio,
        )
        bending = column.bending
        if bending is not None:
            bending = Bending(**{name: v[..., None, None] for name, v in bending.numbers().items()})
        if column.is_eccentric:
            if self.why_not_eccentric:
                raise InputError(f"The load is eccentric, but {self.why_not_eccentric}.")
            parameters = replace(parameters, bending_factor=self.bending_factor()[:, None])
        by_node = Column(**numbers, covariates=covariates, bending=bending)
        medians = median(self.spec.stability_curve(), by_node, parameters)
        if not np.isfinite(medians.stability).all():
            raise InputError(
                f"The curve '{self.spec.curve}' has no value for {known.column_type} at slenderness "
                f"{column.slenderness!s}."
            )
        return medians

    def _replicate_scatter(self, stability: np.ndarray) -> np.ndarray:
        """The s.d. of ln R between replicates. It follows the curve, and is flat beyond the tested part."""
        lowest, highest = self.draws("tested_stability").T[:, :, None]
        tested = np.clip(stability, lowest, highest)
        return np.asarray(scatter_at(tested, self._drawn("scatter"), self.draws("slender_scatter")[:, None]))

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

    def bending_factor(self) -> np.ndarray:
        """Draws of the compressive strength over that in pure bending: a prior's, with no eccentric tests."""
        return bending_draws(self.spec, self.draws, self.evidence.column_type).factor

    @property
    def why_not_eccentric(self) -> str:
        """Why the curve cannot take an eccentric load; empty if it can."""
        return self.spec.why_not_eccentric()

    @property
    def why_lesser_factor(self) -> str:
        """Why k_mod and k_E cannot act apart; empty if they can."""
        is_plain = "slenderness" in self.spec.stability_curve().inputs
        return "the curve is written in the slenderness" if is_plain else ""

    @property
    def scatter(self) -> ProductScatter:
        return ProductScatter(self.spec, self.draws, self.evidence, self.product)

    def between_pieces(self) -> BetweenPieces:
        """The scatter that the tests' own measured values explained, or that the designer states."""
        if not self.product.covs():
            return self.scatter.pieces({})
        stocky, slender = (self._replicate_scatter(np.array(phi)) ** 2 for phi in (1.0, 0.0))
        return self.scatter.pieces({"fc_mpa": stocky, "e_mpa": slender})

    def beyond_production(self) -> BetweenPieces:
        """All the product's scatter that comes on top of the assumed variation between batches."""
        return self.between_pieces().plus(self.scatter.lots_beyond_assumed())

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
