"""Which points of a block to call again on their own, and whether the two answers agree."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from reliab.errors import ReliabError
from reliab.probability.arrays import Floats, Indices, Mask
from reliab.probability.evaluation.points import Points

# Up to so many points are called one by one, which needs no check.
FEW_POINTS = 32
KINDS_OF_PICK = 6
_POINTS_PER_PICK = 1024
_LARGE_BLOCK = 2**15  # a larger one has `KINDS_OF_PICK` for every so many points
_TOLERANCE = 1e-6


@dataclass
class Distrust(ReliabError):
    """Arrays or threads changed a value of g, so all values so far are in doubt."""

    cause: Literal["arrays", "threads"]
    evidence: str

    def __str__(self) -> str:
        if self.cause == "threads":
            return (
                f"the limit state changed its answer while several threads called it ({self.evidence}). "
                "The analysis was started again on one thread. If g keeps state, pass thread_safe=False"
            )
        return (
            f"the limit state changed its answer when called with arrays ({self.evidence}). The analysis was "
            "started again one point at a time, which is slower. Look for a sum, min, max or any without an "
            "axis, or pass vectorised=False"
        )


def count_picks(points: int) -> int:
    return max(min(1 + points // _POINTS_PER_PICK, KINDS_OF_PICK), KINDS_OF_PICK * points // _LARGE_BLOCK)


def pick_points(points: Points, values: Floats) -> Indices:
    """Points that pf rests on, extremes and any other. The values alone decide, so that a seed repeats."""
    failures, undefined = np.flatnonzero(values <= 0), np.empty(0, np.intp)
    lowest, highest = int(values.argmin()), int(values.argmax())
    if np.isnan(values[lowest]):  # argmin stops at a NaN
        undefined, ranked = np.flatnonzero(np.isnan(values)), np.nan_to_num(values)
        lowest, highest = int(ranked.argmin()), int(ranked.argmax())
    chance = int(np.bitwise_xor.reduce(values[:: 1 + values.size // 16].view(np.uint64))) % 1_000_003
    anywhere = (chance + np.arange(4) * (values.size // 4)) % values.size
    picks = [
        points.likeliest(failures[:4096])[0] if failures.size else anywhere[1],
        lowest,
        failures[chance % failures.size] if failures.size else anywhere[2],
        undefined[chance % undefined.size] if undefined.size else anywhere[3],
        highest,
        anywhere[0],
    ]
    count = count_picks(values.size)
    if count <= KINDS_OF_PICK:  # a small block affords only some, and takes its turn among them
        return np.array([picks[(chance + k) % KINDS_OF_PICK] for k in range(count)], np.intp)
    more = (chance + np.arange(count - KINDS_OF_PICK) * (values.size // count) + 1) % values.size
    if failures.size:
        more[::2] = failures[more[::2] % failures.size]
    return np.append(picks, more)


def typical_size(values: Floats) -> float:
    sizes = sorted(abs(x) for x in values[:: 1 + values.size // 16].tolist() if -np.inf < x < np.inf)
    return sizes[len(sizes) // 2] if sizes else 0.0


def agree(first: Floats, second: Floats, typical: float) -> Mask:
    """Equal but for rounding. `typical` is the size of g, which a value near 0 does not show."""
    with np.errstate(all="ignore"):
        allowed = _TOLERANCE * np.maximum(np.minimum(np.abs(first), np.abs(second)), typical)
        close = np.abs(first - second) <= allowed
    return np.asarray(close | (first == second) | (np.isnan(first) & np.isnan(second)))
