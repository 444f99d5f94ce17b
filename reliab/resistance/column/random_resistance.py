"""The resistance of columns as a random variable, and what its user must be warned of."""

import numpy as np

from reliab.columns.column import Column
from reliab.design.reliability.resistances import Tabulated, U
from reliab.probability import Variable
from reliab.resistance.column.batch import Batch
from reliab.resistance.column.batch_fractiles import Fractiles
from reliab.resistance.column.capacity_notes import extrapolations_of_each
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.recent import Recent

_MOST_MIXTURES = 50  # a mixture over all the draws takes 1 to 4 MB, and 40 ms of a solver's time


class TabledResistance(Tabulated):
    """A table of the fractiles of mixtures, which may have several design points as they do."""

    irregular = True

    @classmethod
    def of(cls, fractiles: Fractiles, batch: Batch, shape: tuple[int, ...]) -> "TabledResistance":
        return cls(fractiles.log_tables(batch).reshape(*shape, -1))

    def _moments(self) -> tuple[np.ndarray, np.ndarray]:
        """From the table itself. The usual, finer grid would take 0.5 GB for 10,000 columns."""
        loads, weights, rows = np.exp(self._table), np.exp(-(U**2) / 2), self._parameters["row"]
        mean = np.average(loads, weights=weights, axis=1)
        std = np.sqrt(np.average((loads - mean[:, None]) ** 2, weights=weights, axis=1))
        return np.asarray(mean[rows]), np.asarray(std[rows])


def resistance_of(batch: Batch, shape: tuple[int, ...], recent: Recent) -> Variable:
    """In kN. `shape` is that of the columns before they were flattened."""
    if len(batch) > _MOST_MIXTURES:
        return TabledResistance.of(Fractiles([batch]), batch, shape)
    if shape:
        return batch[np.arange(len(batch)).reshape(shape)].components().variable()
    return recent.get(batch.fingerprint(), lambda: batch[0].components().variable())


def cautions(predictor: Predictor, column: Column) -> list[str]:
    """The warnings for these columns. Of many that lie beyond the tests, they describe the first."""
    each, texts = list(extrapolations_of_each(predictor, column)), []
    if beyond := [place for place, reasons in enumerate(each) if reasons]:
        texts.append(f"{predictor.evidence.column_type} is extrapolated in {'; '.join(each[beyond[0]])}.")
        if len(each) > 1:
            shape = np.broadcast_shapes(column.shape, np.shape(column.e_mpa))
            first = tuple(map(int, np.unravel_index(beyond[0], shape)))
            count = f"{len(beyond):,} of {len(each):,}"
            texts[0] += f" That is the column at index {first}. In all, {count} lie beyond the tests."
    if column.bending and column.bending.assumed and column.section_shape:
        texts.append(f"The column is {column.bending.assumed}.")
    return texts
