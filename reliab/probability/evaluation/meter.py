"""The count of the calls of g, and their limit."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from reliab.probability.arrays import Indices

UNLIMITED = 2**60


class OutOfCalls(Exception):
    """The next calls would pass the limit, and were not made. A solver then says what it can."""


class Meter:
    """Each problem of a batch has its own count, and may make `limit` calls."""

    def __init__(self, problems: int, limit: int | None) -> None:
        self.calls = np.zeros(problems, np.intp)
        self.limit = UNLIMITED if limit is None else limit
        self._lock = threading.Lock()

    @property
    def is_limited(self) -> bool:
        return self.limit < UNLIMITED

    def left(self, positions: Indices) -> int:
        return self.limit - int(self.calls[positions].max()) if self.is_limited else UNLIMITED

    def charge(self, positions: Indices, points: int, spare: int = 0) -> None:
        """Share out the calls at `points` points evenly, if `spare` more would be left to each problem."""
        positions, each = positions.ravel(), points // positions.size
        with self._lock:
            np.add.at(self.calls, positions, each)
            if self.is_limited and self.left(positions) < spare:
                np.subtract.at(self.calls, positions, each)
                raise OutOfCalls

    @contextmanager
    def lowered(self, limit: int) -> Iterator[None]:
        before, self.limit = self.limit, min(self.limit, limit)
        try:
            yield
        finally:
            self.limit = before
