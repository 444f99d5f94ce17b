"""Tell the values of single pieces from the means of series, and measure their scatter. See docs/model.md.

Differences between the pieces of one product explain part of the scatter of its tests. A designer knows
only the product's means, so that part comes back in a prediction. Differences between series do not.
"""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

# The share of rows that repeat a value, beyond chance, over which pieces fade into series.
_PIECES_UP_TO, _SERIES_FROM = 0.25, 0.5
# Values count as the same within this many s.d. over the number of columns. One piece in ten then has a twin.
_TWIN_WIDTH = 0.15
_NEIGHBOURS = 10
_COARSEST_ROUNDING = 0.1  # of the largest value: nobody prints fewer than two digits


def piece_share(values: np.ndarray, replicates: np.ndarray) -> float:
    """From 1, where each column of a batch has a value of its own, to 0, where series of columns share one.

    It moves smoothly with each value.
    """
    distinct, place = np.unique(values, return_inverse=True)
    if len(distinct) < 2:
        return 0.0
    columns = np.bincount(place, replicates)
    count, spread = columns.sum(), math.sqrt(np.cov(values, fweights=replicates))
    width = _TWIN_WIDTH * spread / count
    twins = columns - 1
    for step in range(1, min(_NEIGHBOURS, len(distinct) - 1) + 1):
        likeness = np.exp(-(((distinct[step:] - distinct[:-step]) / width) ** 2) / 2)
        twins[step:] += likeness * columns[:-step]
        twins[:-step] += likeness * columns[step:]
    # The twins that normal values would have by chance, or by rounding alone.
    window = max(width * math.sqrt(2 * math.pi), _rounding_step(values))
    by_chance = (count - 1) * window / (2 * math.sqrt(math.pi) * spread)
    found = np.average(twins, weights=columns)
    repeating = np.average(np.minimum(twins, 1), weights=columns) * (1 - by_chance / max(found, by_chance))
    fade = np.clip((repeating - _PIECES_UP_TO) / (_SERIES_FROM - _PIECES_UP_TO), 0, 1)
    return float(1 - fade**2 * (3 - 2 * fade))


def _rounding_step(values: np.ndarray) -> float:
    """The coarsest of 5, 1, 0.5, 0.1 and so on that nearly all the values are multiples of."""
    coarsest = _COARSEST_ROUNDING * np.abs(values).max()
    top = math.floor(math.log10(coarsest))
    for step in (digit * 10.0**power for power in range(top, top - 4, -1) for digit in (5, 1)):
        multiples = np.isclose(values / step, np.round(values / step), rtol=0, atol=1e-6)
        if step <= coarsest and multiples.mean() >= 0.9:
            return float(step)
    return 0.0


def piece_shares(values: "pd.Series[float]", tests: pd.DataFrame, stated_for: str) -> "pd.Series[float]":
    """By test, the `piece_share` of its type in its batch. NaN where none of those rows has a value."""
    shares, replicates = np.full(len(tests), np.nan), tests["replicates"].to_numpy(int)
    numbers = values.to_numpy(float)
    for rows in tests.groupby("in_lot").indices.values():
        known = np.asarray(rows)[~np.isnan(numbers[rows])]
        if len(known) and stated_for == "either":
            shares[rows] = piece_share(numbers[known], replicates[known])
        elif len(known):
            shares[rows] = stated_for == "pieces"
    return pd.Series(shares, tests.index)


def piece_covariance(
    tests: pd.DataFrame, values: Mapping[str, "pd.Series[float]"], shares: Mapping[str, "pd.Series[float]"]
) -> tuple[pd.DataFrame, float]:
    """Of the values between the pieces of one batch, for the tests of one type; and its degrees of freedom.

    It is a mean over all those tests. Where a laboratory quoted a mean, the differences between its pieces
    are in the scatter of its loads already, and count as 0 here.
    """
    _, lot, counts = np.unique(tests["in_lot"], return_inverse=True, return_counts=True)
    # Quantities by tests. The index of the tests is their place among those of all types.
    table, weights = (
        np.array([part[name].to_numpy(float)[tests.index] for name in values]) for part in (values, shares)
    )
    means = np.array([np.bincount(lot, row) / counts for row in table])
    distances = (table - means[:, lot]) * weights**0.5
    covariance = distances @ distances.T / max((counts - 1).sum(), 1)
    of_pieces = (weights.max(axis=0) * (1 - 1 / counts[lot])).sum()
    return pd.DataFrame(covariance, index=list(values), columns=list(values)), float(of_pieces)
