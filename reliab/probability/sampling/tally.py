"""Sums over samples, and for a single problem their history and some of the samples that failed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reliab.probability.arrays import Floats, Indices

# Sample counts at which the history notes the estimate.
_CHECKPOINTS = np.unique(np.geomspace(2, 1e13, 320).astype(np.intp))


@dataclass(frozen=True)
class Failures:
    """Values of the variables, shaped (variables, samples), and each sample's weight in any one unit."""

    x: Floats
    weights: Floats


@dataclass(frozen=True)
class Drawn:
    """One block. The functions are called only for a single problem, and only when they are needed."""

    # Per problem, the sums of the weights, of their squares, and of the weights where g is undefined.
    sums: Floats
    weights: Callable[[], Floats]
    failures: Callable[[], Failures]

    @classmethod
    def of_points(
        cls, g: Floats, x_at: Callable[[Indices], Floats], weights: Floats | None = None
    ) -> "Drawn":
        """From g and weights shaped (problems, samples). An undefined g is never counted as safe."""
        fails, undefined = ~(g > 0), np.isnan(g)
        if weights is None:
            hits, counted = _count(fails), fails
            sums = np.array([hits, hits, _count(undefined)], dtype=float)
        else:
            # Far from failure a weight may be infinite, and infinity times zero is NaN.
            counted = np.minimum(weights, 1e150) * fails
            lost = (counted * undefined).sum(-1) if undefined.any() else np.zeros(len(g))
            sums = np.array([counted.sum(-1), np.einsum("pn,pn->p", counted, counted), lost])

        def failures() -> Failures:
            index = np.flatnonzero(fails[0])
            return Failures(x_at(index), counted[0, index].astype(float))

        return cls(sums, lambda: counted[0], failures)


@dataclass(frozen=True)
class Tally:
    """Sums over the samples of each problem; a safe sample has weight 0."""

    samples: Indices
    weights: Floats
    squares: Floats
    undefined: Floats
    # For a single problem: the tally after ever more samples, and the failures that were kept.
    followed: "tuple[Tally, Failures | None] | None" = None

    def add(self, problems: Indices, samples: int, sums: Floats) -> None:
        self.samples[problems] += samples
        for total, part in zip((self.weights, self.squares, self.undefined), sums, strict=True):
            total[problems] += part

    @property
    def mean(self) -> Floats:
        return self.weights / np.maximum(self.samples, 1)

    @property
    def undefined_mean(self) -> Floats:
        return self.undefined / np.maximum(self.samples, 1)

    @property
    def cov(self) -> Floats:
        with np.errstate(all="ignore"):
            excess = np.maximum(self.samples * self.squares / self.weights**2 - 1, 0.0)
            relative_variance = excess / (self.samples - 1)
        return np.where((self.weights > 0) & (self.samples > 1), np.sqrt(relative_variance), np.inf)


class Tracer:
    """Follows the blocks of one problem in their order."""

    def __init__(self, keep: int) -> None:
        self._room = keep
        self._history: list[Floats] = []
        self._failures: list[Failures] = []

    def follow(self, before: Tally, samples: int, drawn: Drawn) -> None:
        first = before.samples[0]
        due = _CHECKPOINTS[(first < _CHECKPOINTS) & (first + samples >= _CHECKPOINTS)]
        if due.size:
            weights = drawn.weights()
            failed = np.flatnonzero(weights)  # few, as a rule
            counted = np.append(0.0, weights[failed])
            sums = np.cumsum([counted, counted * counted], axis=1)[:, np.searchsorted(failed, due - first)]
            self._history.append(np.vstack([due, before.weights + sums[0], before.squares + sums[1]]))
        if self._room and drawn.sums[0, 0]:
            failures = drawn.failures()
            self._failures.append(Failures(failures.x[:, : self._room], failures.weights[: self._room]))
            self._room -= self._failures[-1].weights.size

    def finish(self, tally: Tally) -> tuple[Tally, Failures | None]:
        earlier = np.hstack([np.empty((3, 0)), *self._history])
        last = [tally.samples, tally.weights, tally.squares]
        samples, weights, squares = np.hstack([earlier[:, earlier[0] < tally.samples], last])
        history = Tally(samples.astype(np.intp), weights, squares, np.zeros(samples.size))
        if not self._failures:
            return history, None
        x, kept_weights = zip(*((part.x, part.weights) for part in self._failures), strict=True)
        return history, Failures(np.hstack(x), np.hstack(kept_weights))


def _count(flags: np.ndarray) -> list[int]:
    # Row by row is several times faster than an axis argument.
    return [int(np.count_nonzero(row)) for row in flags]
