"""What a designer must know of a capacity under eccentric load, and what the model does not cover."""

import math
from collections.abc import Iterator

import numpy as np

from reliab.columns.bending import STRONG
from reliab.columns.column import Column
from reliab.columns.geometry import BOX, SOLID, shapes_in
from reliab.errors import InputError
from reliab.resistance.column.batch import Batch
from reliab.resistance.column.model.model_file import BendingPrior
from reliab.resistance.column.model.predictive import Predictor

# A solid rectangle twists out of plane at a bending stress of 0.78 b^2 E / (h L), if E / G is 16 as for
# softwood. That is this figure times E (b / h) / slenderness. A closed box is stiffer.
_TWISTING = 0.78 * math.sqrt(12)
# The moment takes the square of its share of that stress from the Euler load about the weak axis.
_MOST_LOST_TO_TWISTING = 0.05
_ROUGH_DRAWS = 20  # for a median to a few per cent


def check_no_twisting(predictor: Predictor, column: Column) -> None:
    """Refuse a deep, narrow section whose moment would bring it near lateral-torsional buckling."""
    if column.bending is None or np.all(column.bending.slenderness_ratio == 1):
        return
    batch, shape = Batch.flattened(predictor.thinned(_ROUGH_DRAWS), column)
    logs = np.concatenate([part.components().by_draw()[0].mean(axis=-1) for part in batch.parts()])
    median_kn, bending = np.exp(logs).reshape(shape), column.bending
    stress = 1000 * median_kn / column.area_mm2 * bending.relative_eccentricity
    ratio = bending.slenderness_ratio
    share = stress / (_TWISTING * ratio * np.divide(column.e_mpa, column.slenderness))
    if (share := float(np.max(share * (ratio < 1)))) ** 2 > _MOST_LOST_TO_TWISTING:
        raise InputError(
            f"The moment about the strong axis is about {share:.0%} of that at which so narrow a section "
            "twists sideways. The model does not cover lateral-torsional buckling. Use a wider section."
        )


def beyond_bending(
    predictor: Predictor,
    column: Column,
    area_mm2: float,
    relative_eccentricity: float = 0.0,
    end_ratio: float = 1.0,
    section_modulus_mm3: float = math.nan,
) -> list[str]:
    """How the load on the one of these columns that has these figures lies beyond the tests."""
    known, bending = predictor.evidence, column.bending
    phrases = known.beyond_bending(predictor.spec.evidence, relative_eccentricity, end_ratio)
    if not relative_eccentricity:
        return phrases
    if not column.section_shape and section_modulus_mm3 > known.kern_limit() * area_mm2**1.5:
        phrases.append("section modulus: for its area, it is far above that of the tested sections")
    if bending and bending.axis == STRONG and not set(shapes_in(column.section_shape)) <= {SOLID, BOX}:
        phrases.append(
            "bending about the strong axis: a section that may be open can twist, which is not checked"
        )
    return phrases


def assumed_bending_note(prior: BendingPrior) -> str:
    note = f"The strength in bending is an assumption: {1 / prior.median:.3g} times that in compression"
    if not prior.free:
        return f"{note}, as the model holds it."
    return (
        f"{note}, with a log s.d. of {prior.untested_sd:g}. Eccentric tests replace it, in a study with "
        "eccentric = true under [model]."
    )


def bending_notes(predictor: Predictor, column: Column) -> Iterator[str]:
    if column.bending is None or not column.is_eccentric:
        return
    known, prior = predictor.evidence, predictor.spec.bending_factor
    if column.bending.assumed:
        yield f"The column is {column.bending.assumed}."
    if not (known.eccentric_columns and prior.free):
        yield assumed_bending_note(prior)
    if known.eccentric_columns and not known.supports_interaction:
        yield (
            f"Indicative only under eccentric load: this type's {known.eccentric_columns} eccentric tests "
            "are too few, or too nearly axial, to fix its strength in bending."
        )
    yield "The eccentricity is taken as exact, with no transverse load and no biaxial bending."
