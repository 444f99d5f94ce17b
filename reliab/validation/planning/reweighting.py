"""The expected gain from a series of tests, by reweighting posterior draws, with its sampling error.

This is a preposterior analysis. Results are simulated from some of the draws, and each simulation weighs all
the draws by their likelihood, in place of a refit. Nothing here knows of columns.

The error is that of a jackknife over blocks of successive draws. A block leaves together with the simulations
that its draws made, so the error has the noise of both, and long blocks allow for autocorrelation.
"""

from typing import NamedTuple, Protocol

import numpy as np

BLOCKS = 20  # gives the error itself to about a sixth, and leaves blocks far longer than the autocorrelation
_MIN_EFFECTIVE_DRAWS = 50  # with fewer, the reweighting understates a loss
_LEAST_WEIGHT = 1e-200  # so that some weight is left when the one block that had it all is taken out


class Moments(NamedTuple):
    """By draw, of the logs of a series' results: their mean, the variance that they share, and their own."""

    mean: np.ndarray
    shared: np.ndarray
    own: np.ndarray


class Design(Protocol):
    """Design values that follow from means over the draws. The last axis of a result is the types."""

    @property
    def by_draw(self) -> np.ndarray:
        """What is averaged: (draws, types, ...)."""

    def log_capacity_at(self, means: np.ndarray) -> np.ndarray: ...

    def pf_ratio(self, after: np.ndarray, before: np.ndarray) -> np.ndarray:
        """The present design's failure probability after the tests over that before. Its mean is 1."""


class Gain(NamedTuple):
    """In ln(design capacity), by type."""

    expected: np.ndarray
    without_block: np.ndarray  # (blocks, types), for `standard_error`
    share_beyond_reweighting: float


def weights_of(results: np.ndarray, moments: Moments, truths: np.ndarray) -> np.ndarray:
    """As simulations by draws. `results` are simulations by specimens, from the draws at `truths`."""
    (simulations, count), (mean, shared, own) = results.shape, moments
    # The log likelihood of each simulation under each draw, as one product of four terms from each.
    centre, of_mean = mean.mean(), shared + own / count
    level, shift = results.mean(axis=1) - centre, mean - centre
    of_results = [level**2, level, results.var(axis=1), np.ones(simulations)]
    rest = shift**2 / of_mean + np.log(of_mean) + (count - 1) * np.log(own)
    of_draws = np.array([1 / of_mean, -2 * shift / of_mean, count / own, rest]) / -2
    log_likelihood = np.transpose(of_results) @ of_draws
    log_likelihood[np.arange(simulations), truths] = -np.inf  # a result's own draw would flatter it
    # In place, since a new array of this size takes as long as the arithmetic.
    log_likelihood -= log_likelihood.max(axis=1, keepdims=True)
    weights: np.ndarray = np.exp(log_likelihood, out=log_likelihood)
    weights /= weights.sum(axis=1, keepdims=True)
    return weights


def beyond_reweighting(weights: np.ndarray) -> np.ndarray:
    """Outcomes that only a few draws can stand for. Their loss is then understated."""
    return np.asarray(1 / np.einsum("sd,sd->s", weights, weights) < _MIN_EFFECTIVE_DRAWS)


def expected_gain(design: Design, weights: np.ndarray, truths: np.ndarray) -> Gain:
    values = design.by_draw
    edges = np.linspace(0, len(values), BLOCKS + 1).astype(int)
    blocks = list(map(slice, edges[:-1], edges[1:]))
    # The first row keeps every block, and each further row leaves one out.
    kept = np.vstack([np.ones(BLOCKS), 1 - np.eye(BLOCKS)])

    def means(sums: list[np.ndarray], totals: np.ndarray) -> np.ndarray:
        return np.asarray((np.tensordot(kept, sums, 1).T / (kept @ totals).T).T)

    sums = [values[block].sum(axis=0) for block in blocks]
    before = means(sums, np.diff(edges))[:, None]
    after = means(
        [
            np.tensordot(weights[:, b], values[b], 1) + _LEAST_WEIGHT * own
            for b, own in zip(blocks, sums, strict=True)
        ],
        np.array([weights[:, b].sum(axis=1) + _LEAST_WEIGHT * (b.stop - b.start) for b in blocks]),
    )
    # From here on, arrays are (1 + blocks, simulations, types).
    counted = kept[:, np.searchsorted(edges, truths, side="right") - 1, None]
    shares = counted / counted.sum(axis=1, keepdims=True)
    gains = design.log_capacity_at(after) - design.log_capacity_at(before)
    # A result is as likely to raise the capacity as to lower it. Take out that noise, of mean 0.
    control = design.pf_ratio(after, before) - 1
    centred = control - (shares * control).sum(axis=1, keepdims=True)
    slope = (shares * centred * gains).sum(axis=1) / np.maximum((shares * centred**2).sum(axis=1), 1e-30)
    expected = (shares * (gains - slope[:, None] * control)).sum(axis=1)
    return Gain(expected[0], expected[1:], float(beyond_reweighting(weights).mean()))


def standard_error(without_block: np.ndarray) -> np.ndarray:
    """Of any figure, such as a difference of two gains, from its values along the last axis."""
    return np.asarray(np.sqrt((BLOCKS - 1) * without_block.var(axis=-1)))
