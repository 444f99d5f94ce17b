"""A few weighted posterior draws that stand for all of them, for a family of like members.

The probability that ln R is under y is a mean over the draws. As functions of the draw, those probabilities
span only a few dimensions, whatever the member and the y. So a few draws, with weights that give the right
mean in each of these dimensions, give it for the whole family. That is empirical quadrature, and the
weights come from non-negative least squares.

A fractile of one draw is not a mean. It is fitted at the few draws, and follows from the fit at the others.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

from reliab.calibration.predictive import CHARACTERISTIC_FRACTILE, CREDIBILITY, Components

Levels = tuple[float, ...]
# Between these the probabilities are matched, in standard deviations of ln R.
BODY = (-2.3, -1.8, -1.3, -0.6, -0.1, 0.5)
LOWER_TAIL = (-7.5, -5.8, -4.5, -3.4, -2.5, -1.7, -0.9, 0.0, 1.2)
BOTH_TAILS = (-15.0, -10.5, *LOWER_TAIL, 2.4, 3.8, 6.0, 11.0)

_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2  # its multiples spread evenly over an interval
_MOST_TURNS = 5  # each adds half as many probabilities as the first had
_FAR = 4.0  # the level whose probability has half the weight
_CANDIDATES = (1500, 5000)  # draws to choose from. The first number nearly always serves, and is quicker
_MOST_ERROR = 0.005  # of an example's probability, as a share of it: about 0.05 % in its 5 % fractile
_NEGLIGIBLE = 3e-5  # a dimension that adds less to the probabilities, as a share of each, is left out
_NEGLIGIBLE_IN_FIT = 2e-5  # the same for the fit, in ln R
_SKEW = 0.1  # about how far a draw's real fractile lies from the normal's, in standard deviations
_DRAWS_PER_TERM = 2  # of the fit, so that its residual shows a member that is unlike the examples
_MEMBERS_AT_ONCE = 16  # whose fractiles at all draws then fit into the processor's cache


@dataclass(frozen=True)
class Condensed:
    """`places` are those of the few draws among all, and their `weights` add up to 1.

    `terms`, of shape (terms, all draws), span the 5 % fractiles of the examples.
    """

    places: np.ndarray
    weights: np.ndarray
    terms: np.ndarray

    @classmethod
    def of(cls, mean: np.ndarray, std: np.ndarray, levels: Levels) -> Self:
        """From the mean and s.d. of ln R of some examples of the family, each (examples, draws)."""
        places, weights = _verified_quadrature(mean, std, levels)
        fractiles = mean + ndtri(CHARACTERISTIC_FRACTILE) * std
        varying = np.vstack([fractiles, _SKEW * std])
        varying -= varying.mean(axis=1, keepdims=True)
        directions, sizes = _main_directions(varying / np.sqrt(mean.shape[1]), _NEGLIGIBLE_IN_FIT)
        terms = directions / sizes[:, None] @ varying
        terms = np.vstack([np.ones(mean.shape[1]), terms[: max(len(places) // _DRAWS_PER_TERM - 1, 0)]])
        return cls(places, weights, terms.astype(np.float32))

    def weighted(self, components: Components) -> Components:
        """The whole mixture, as a single draw, from its `components` at the few draws."""
        weights = len(self.weights) * np.outer(self.weights, components.weights)
        return Components(components.mean, components.std, weights).pooled()

    def fit(self, components: Components) -> tuple[np.ndarray, np.ndarray]:
        """For a flat batch: the factors on the `terms`, and the root mean square residual in ln R."""
        fractiles = components.log_fractile_by_draw()
        factors = fractiles @ self._least_squares
        return factors, np.sqrt((fractiles - factors @ self.terms[:, self.places]) ** 2 @ self.weights)

    def log_credible_fractile(self, factors: np.ndarray) -> np.ndarray:
        """The log of `Components.credible_fractile`, from the factors of the fit."""
        rank, share = divmod((1 - CREDIBILITY) * (self.terms.shape[1] - 1), 1)
        logs = factors[:, 0].copy()
        for start in range(0, len(logs), _MEMBERS_AT_ONCE):
            part = slice(start, start + _MEMBERS_AT_ONCE)
            at_all = factors[part, 1:].astype(np.float32) @ self.terms[1:]
            at_all.partition(int(rank))
            logs[part] += (1 - share) * at_all[:, int(rank)]
            if share:
                logs[part] += share * at_all[:, int(rank) + 1 :].min(axis=1)
        return np.asarray(logs)

    @cached_property
    def _least_squares(self) -> np.ndarray:
        root = np.sqrt(self.weights)
        return np.asarray(root[:, None] * np.linalg.pinv(self.terms[:, self.places] * root))


def _verified_quadrature(mean: np.ndarray, std: np.ndarray, levels: Levels) -> tuple[np.ndarray, np.ndarray]:
    """The draws must also give probabilities that they were not chosen for. At worst they are all the draws.

    Where the draws differ far more than one of them scatters, the first levels are too far apart.
    """
    shares, count = _probabilities(mean, std, levels, 0), mean.shape[1]
    for turn in range(1, _MOST_TURNS + 1):
        if (chosen := _quadrature(shares)) is None:
            break
        places, weights = chosen
        some = slice(turn % 2, None, 2) if len(mean) > 1 else slice(None)
        others = _probabilities(mean[some], std[some], levels, turn)
        if np.abs(others[:, places] @ weights - others.mean(axis=1, dtype=float)).max() <= _MOST_ERROR:
            return chosen
        shares = np.vstack([shares, others])
    return np.arange(count), np.full(count, 1 / count)


def _probabilities(mean: np.ndarray, std: np.ndarray, levels: Levels, turn: int) -> np.ndarray:
    """Of each example's nearer tail, between each two levels: (examples times gaps, draws).

    Each example and each turn has its own place in the gaps. Each row is scaled so that its mean is its
    weight in the choice of the draws.
    """
    centre = mean.mean(axis=1, keepdims=True)
    spread = np.sqrt((std**2 + (mean - centre) ** 2).mean(axis=1, keepdims=True))
    offsets = (np.arange(len(mean))[:, None] * _GOLDEN_RATIO + turn * math.sqrt(2)) % 1
    shares = np.empty((len(levels) - 1, *mean.shape), np.float32)
    for (lower, upper), own in zip(itertools.pairwise(levels), shares, strict=True):
        level = lower + offsets * (upper - lower)
        tail = ndtr((centre + level * spread - mean) / np.where(level <= 0, std, -std))
        # Further out, an error in a probability moves the fractile less, and the fractile matters less.
        own[:] = tail / (tail.mean(axis=1, keepdims=True) * (1 + (level / _FAR) ** 4))
    return shares.reshape(-1, mean.shape[1])


def _quadrature(shares: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Places and weights at which each row of `shares` has its own mean, if they can be found."""
    from scipy.optimize import nnls  # a single capacity does without it

    count, means = shares.shape[1], np.append(shares.mean(axis=1, dtype=float), 1)
    # A few draws rule the tails, so each draw is a candidate in proportion to its greatest share.
    importance = np.maximum(shares.max(axis=0), 1).astype(float)
    for wanted in _CANDIDATES:
        chance = np.minimum(importance * wanted / importance.sum(), 1)
        candidates = np.flatnonzero(np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0))
        usual = 1 / (count * chance[candidates])
        parts = np.vstack([shares[:, candidates], np.ones(len(candidates))]) * usual
        directions, _ = _main_directions(parts, _NEGLIGIBLE)
        try:
            factors, _ = nnls(directions @ parts, directions @ means)
        except RuntimeError:  # it ran out of iterations
            continue
        if np.abs(parts @ factors - means).max() <= _MOST_ERROR:
            weights = (factors * usual)[factors > 0]
            return candidates[factors > 0], weights / weights.sum()
    return None


def _main_directions(rows: np.ndarray, least: float) -> tuple[np.ndarray, np.ndarray]:
    """The left singular vectors as rows, and their singular values, from the largest down to `least`."""
    squares, vectors = np.linalg.eigh(rows @ rows.T)
    kept = np.flatnonzero(squares > least**2)[::-1]
    return vectors[:, kept].T, np.sqrt(squares[kept])
