"""Like columns of one type as flat arrays, each with the scatter that is declared of its product."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from reliab.calibration.predictive import Components
from reliab.columns.bending import Bending
from reliab.columns.column import Column
from reliab.resistance.column.model.predictive import Predictor

_DRAWS_AT_ONCE = 8000  # of all columns together. With their nodes, the arrays then fit the processor's cache


def likeness(predictor: Predictor, column: Column) -> Hashable:
    """Single columns can share a batch if this is the same for them."""
    product, is_tube = predictor.product, bool(column.is_tube) and bool(predictor.evidence.wall_log_sd)
    of_product = (product.measured, tuple(product.covs()))
    return predictor.evidence.column_type, of_product, is_tube, column.is_eccentric, tuple(column.covariates)


@dataclass(frozen=True)
class Batch:
    """Every array of the `column`, and each c.o.v. of the predictor's product, has one value per column."""

    predictor: Predictor
    column: Column

    @classmethod
    def of(cls, members: Sequence[tuple[Predictor, Column]]) -> Self:
        """From single columns of one `likeness`."""
        predictor, first = members[0]
        is_eccentric = first.is_eccentric
        arrays = [_arrays(*member, is_eccentric) for member in members]
        return cls._with(predictor, {key: np.array([own[key] for own in arrays], float) for key in arrays[0]})

    @classmethod
    def flattened(cls, predictor: Predictor, column: Column) -> tuple[Self, tuple[int, ...]]:
        """From arrays that broadcast, with the shape that they broadcast to."""
        arrays = _arrays(predictor, column, column.is_eccentric)
        # Eccentricities that are all zero are left out, but still count in the shape.
        *spread, _ = np.broadcast_arrays(*arrays.values(), np.empty(column.shape))
        return cls._with(predictor, dict(zip(arrays, map(np.ravel, spread), strict=True))), spread[0].shape

    @classmethod
    def _with(cls, predictor: Predictor, arrays: dict[tuple[str, str], Any]) -> Self:
        numbers, covariates, bending, covs = (
            {name: array for (kind, name), array in arrays.items() if kind == wanted}
            for wanted in ("number", "covariate", "bending", "cov")
        )
        if covs:
            predictor = replace(predictor, product=replace(predictor.product, **covs))
        return cls(
            predictor,
            Column(**numbers, covariates=covariates, bending=Bending(**bending) if bending else None),
        )

    def __len__(self) -> int:
        return int(np.size(self.column.slenderness))

    def __getitem__(self, index: Any) -> Self:
        """A whole number gives a single column, whose arrays have no axis."""
        arrays = _arrays(self.predictor, self.column, self.column.bending is not None)
        return self._with(self.predictor, {key: np.asarray(array[index]) for key, array in arrays.items()})

    def fingerprint(self) -> Hashable:
        """The same for two batches of one run only if they have the same resistances."""
        arrays = _arrays(self.predictor, self.column, self.column.bending is not None)
        figures = tuple((key, array.tobytes()) for key, array in arrays.items())
        return self.predictor.evidence.column_type, self.predictor.product.measured, figures

    def changed(self, **values: Any) -> Self:
        """With other values for these fields of the column."""
        return replace(self, column=replace(self.column, **values))

    def weakened(self, k_mod: Any, k_e: Any) -> Self:
        """Under sustained load."""
        column = self.column
        return self.changed(fc_mpa=np.multiply(column.fc_mpa, k_mod), e_mpa=np.multiply(column.e_mpa, k_e))

    def at_draws(self, places: Any) -> Self:
        return replace(self, predictor=self.predictor.at_draws(places))

    def thinned(self, most: int) -> Self:
        return replace(self, predictor=self.predictor.thinned(most))

    def components(self) -> Components:
        return self.predictor.components_of(self.column)

    def parts(self) -> Iterator[Self]:
        """In order, and each small enough to take the components of."""
        step = max(_DRAWS_AT_ONCE // len(self.predictor.draws), 1)
        return (self[start : start + step] for start in range(0, len(self), step))


def _arrays(predictor: Predictor, column: Column, with_bending: bool) -> dict[tuple[str, str], Any]:
    product = predictor.product
    covs = {"fc_cov": product.fc_cov, "e_cov": product.e_cov}
    kinds = {
        "number": column.numbers(),
        "covariate": column.covariates,
        "bending": column.bending.numbers() if column.bending and with_bending else {},
        "cov": {name: cov for name, cov in covs.items() if cov is not None},
    }
    return {(kind, name): array for kind, named in kinds.items() for name, array in named.items()}
