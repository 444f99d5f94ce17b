"""The one way to g. It counts the calls, and uses arrays and threads for as long as they change no value.

A function that was written for one point may accept arrays and return wrong values, as with a sum that has
no axis. One that keeps state may do the same on several threads. Unless the user has declared either to be
safe, two checks guard against that:

1. The trial calls g at a few points, alone and together, before any array is used.
2. Spot checks call a few points of each block again, alone. If a value differs, `InconsistentValues` is
   raised, and the analysis starts again without threads or without arrays.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Literal

import numpy as np

from reliab.cores import usable_cores
from reliab.errors import InputError, ReliabError
from reliab.probability.arrays import Floats, Indices, whole_number
from reliab.probability.evaluation.limit_state import (
    FEW_POINTS,
    BadReturn,
    LimitState,
    Points,
    agree,
    system_value,
    typical_size,
)
from reliab.probability.evaluation.meter import Meter, ProgressBar
from reliab.probability.evaluation.options import UNDEFINED_VALUES, Options
from reliab.probability.evaluation.single_calls import SingleCalls, Values
from reliab.probability.evaluation.undefined import UndefinedPoints, error_text
from reliab.probability.threads import is_pool_thread, stop_if_cancelled

# A budget up to this means that calls are expensive. None of them is then spent on trials and checks.
_SMALL_BUDGET = 1000
# A formula takes a hundredth of this, and a numerical model more. The quickest call is what counts, so that
# a busy machine does not make g look slow.
_CHEAP_SECONDS = 1e-3
# Ctrl-C cannot reach into another thread's call, so that call is kept about this short. It still gets
# several points, or the time for one would be mostly overhead.
_SLICE_SECONDS, _SMALLEST_SLICE = 0.1, 8
# An array that raises is cut into so many pieces. Most of them then pass whole, which is far quicker than
# calling every point alone.
_PIECES = 16

# The kinds of point that `_points_to_check` chooses.
_KINDS_OF_CHECK = 6
# A single call costs as much as hundreds of points in an array, so checks must be rare. A block gets one
# more for every `_POINTS_PER_CHECK` until it has all kinds, and a large block all kinds per `_LARGE_BLOCK`.
_POINTS_PER_CHECK, _LARGE_BLOCK = 1024, 2**15
# To save time, the likeliest failure is sought among so many, and a block's hash uses so many values.
_FAILURES_RANKED, _VALUES_HASHED = 4096, 16
# A prime, so that the hash depends on all bits of the values.
_HASH_MODULUS = 1_000_003


@dataclass
class InconsistentValues(ReliabError):
    """Arrays or threads changed a value of g, so no value so far can be relied on."""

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


class Caller:
    """Serves one analysis. `distrusted` holds what has been seen to change the answers of g."""

    def __init__(
        self,
        options: Options,
        problems: int,
        max_calls: int | None = None,
        distrusted: set[str] | None = None,
    ) -> None:
        self.meter, self.undefined = Meter(problems, max_calls), UndefinedPoints(options.undefined)
        self._options, self._distrusted = options, set() if distrusted is None else distrusted
        self._bar = ProgressBar(options.progress, max_calls and max_calls * problems)
        self._singles = SingleCalls(options, self.meter, self.undefined, self._bar)
        one_by_one = options.is_remote or options.record is not None
        self._is_expensive = one_by_one or self.meter.limit <= _SMALL_BUDGET
        self._arrays = bool(options.vectorised) and not one_by_one
        self._threads, self._lock = 1, _ReadersWriterLock()
        self._typical, self._seconds_per_point, self._quickest_call = 0.0, 0.0, np.inf

    @property
    def needs_trial(self) -> bool:
        return (
            self._options.vectorised is None and not self._is_expensive and "arrays" not in self._distrusted
        )

    @property
    def is_cheap(self) -> bool:
        """Whether a few hundred more calls of g would hardly be noticed."""
        return not self._is_expensive and self._quickest_call < _CHEAP_SECONDS

    @property
    def refuses_undefined(self) -> bool:
        return self._options.undefined == "refuse"

    @property
    def takes_arrays(self) -> bool:
        return self._arrays and "arrays" not in self._distrusted

    @property
    def at_once(self) -> int:
        return self._singles.at_once

    def affordable(self, positions: Indices) -> int:
        """The points that these problems can still have, after the calls that checks on them may take."""
        left = self.meter.left(positions)
        if self._checks_blocks:
            return max(int(left * (1 - 1 / FEW_POINTS)) - _KINDS_OF_CHECK, min(left, FEW_POINTS))
        return max(left - self._repeats, 0)

    @property
    def _repeats(self) -> int:
        """The first calls may have to be repeated, with arrays."""
        return self.at_once * (self._singles.takes is None)

    def choose_threads(self, workers: int | None) -> int:
        """The threads that a solver may use. A function of single points gets them only if asked."""
        asked = None if workers is None else whole_number("workers", workers)
        self._threads, safe = 1, self._options.thread_safe
        if safe is False or "threads" in self._distrusted or self._options.is_remote:
            return 1
        if safe and not self.takes_arrays:
            self._singles.threads = asked or 1
        elif asked is not None and not self._is_expensive:
            self._threads = asked
        elif self.takes_arrays and not self.meter.is_limited:
            self._threads = usable_cores()
        return self._threads

    def close(self) -> None:
        self._bar.close()
        self._singles.close()

    def try_out(self, limit_state: LimitState, points: Points) -> None:
        """Trust arrays for now if they give what single points give. `R - np.sum([G, Q])` does not."""
        with np.errstate(all="ignore"):
            self.meter.charge(points.positions, points.size)
            alone = self._singles.evaluate(limit_state, points)
            worked = np.array([number for number in range(points.size) if number not in alone.errors])
            self._typical = typical_size(alone.g)
            if worked.size < 2:
                return
            # An array of one value is tried too, as the checks will use such.
            for index in (worked, worked[:1]):
                self.meter.charge((part := points.subset(index)).positions, part.size)
                try:
                    together = self._timed(limit_state, part)
                except Exception:
                    return
                if not agree(together, alone.g[index], self._typical).all():
                    return
        self._arrays = True

    def evaluate(self, limit_state: LimitState, points: Points) -> Floats:
        """g, shaped as the points are."""
        stop_if_cancelled()
        if not points.size:
            return np.empty(points.shape)
        started = time.perf_counter()
        with np.errstate(all="ignore"):
            values = self._values(limit_state, points)
        self._quickest_call = min(self._quickest_call, (time.perf_counter() - started) / points.size)
        undefined = np.isnan(values.g)
        if undefined.any():
            self.undefined.note_points(points, values.g, values.errors)
            values.g[undefined] = self._undefined_value(limit_state, points.subset(np.flatnonzero(undefined)))
        return values.g.reshape(points.shape)

    def _undefined_value(self, limit_state: LimitState, points: Points) -> Floats | float:
        """The value that stands for g at these undefined points."""
        if self._options.undefined == "refuse" or not limit_state.members:
            return UNDEFINED_VALUES[self._options.undefined]
        # One member may be undefined while another decides the system.
        members = [self.evaluate(member, points) for member in limit_state.members]
        return system_value(members, limit_state.failures_needed)

    @property
    def _checks_threads(self) -> bool:
        return self._threads > 1 and not self._options.thread_safe

    @property
    def _checks_blocks(self) -> bool:
        return self._checks_threads or (self.takes_arrays and not self._options.vectorised)

    def _locked(self, alone: bool) -> AbstractContextManager[None]:
        if not self._checks_threads:
            return nullcontext()
        return self._lock.alone() if alone else self._lock.shared()

    def _values(self, limit_state: LimitState, points: Points) -> Values:
        is_checked = self._checks_blocks and points.size > FEW_POINTS
        spare = _number_of_checks(points.size) if is_checked else self._repeats
        self.meter.charge(points.positions, points.size, spare)
        with self._locked(alone=not is_checked):
            outcome = self._attempt(limit_state, points)
        if isinstance(outcome, Exception):
            with self._locked(alone=True):
                values = self._in_pieces(limit_state, points)
            if not values.errors:
                self._raise_for_array(outcome)
        else:
            values = outcome
        if is_checked:
            self._spot_check(limit_state, points, values)
        return values

    def _attempt(self, limit_state: LimitState, points: Points) -> Values | Exception:
        """The values, or what an array raised. The calls are counted already."""
        few = points.size <= (1 if self._options.vectorised else FEW_POINTS)
        if few or not self.takes_arrays:
            return self._singles.evaluate(limit_state, points, as_singletons=self.takes_arrays)
        try:
            values = self._in_slices(limit_state, points)
        except MemoryError:
            raise
        except Exception as error:
            if isinstance(error, BadReturn) and self._options.vectorised:
                raise
            return error
        self.undefined.note_value()
        return Values(values)

    def _in_slices(self, limit_state: LimitState, points: Points) -> Floats:
        if not is_pool_thread() or points.size * self._seconds_per_point < 2 * _SLICE_SECONDS:
            return self._timed(limit_state, points)
        values, done = np.empty(points.size), 0
        while done < points.size:
            stop_if_cancelled()
            size = max(_SMALLEST_SLICE, int(_SLICE_SECONDS / (self._seconds_per_point + 1e-12)))
            index = np.arange(done, min(done + size, points.size))
            values[index] = self._timed(limit_state, points.subset(index))
            done += size
        return values

    def _timed(self, limit_state: LimitState, points: Points) -> Floats:
        started = time.perf_counter()
        values = limit_state.with_arrays(points)
        self._seconds_per_point = (time.perf_counter() - started) / points.size
        self._bar.advance(points.size)
        return values

    def _in_pieces(self, limit_state: LimitState, points: Points) -> Values:
        """After an array raised, close in on the points that do."""
        if self.meter.is_limited:
            # Every array that raises costs its points twice.
            self._arrays, self._singles.takes = False, "singletons"
        values = Values(np.empty(points.size))
        pieces = _PIECES if self.takes_arrays and points.size > FEW_POINTS else 1
        for index in np.array_split(np.arange(points.size), pieces):
            piece = points.subset(index)
            self.meter.charge(piece.positions, piece.size)
            if pieces == 1:
                return self._singles.evaluate(limit_state, piece, as_singletons=True)
            outcome = self._attempt(limit_state, piece)
            values.store(
                index, outcome if isinstance(outcome, Values) else self._in_pieces(limit_state, piece)
            )
        return values

    def _raise_for_array(self, error: Exception) -> None:
        """An array raised, but none of its points does."""
        evidence = f"it raised {error_text(error)}, but not at any of those points alone"
        if self._checks_threads:
            raise InconsistentValues("threads", evidence)
        if self._options.vectorised:
            raise InputError(f"vectorised=True, but the limit state fails with arrays: {evidence}") from error
        raise InconsistentValues("arrays", evidence)

    def _spot_check(self, limit_state: LimitState, points: Points, values: Values) -> None:
        picks = _points_to_check(points, values.g)
        picked, typical = points.subset(picks), max(self._typical, typical_size(values.g))
        self.meter.charge(picked.positions, picked.size)
        # Two errors agree even if other threads caused both, so those are repeated with no other running.
        with self._locked(alone=bool(values.errors)):
            repeated = self._singles.evaluate(limit_state, picked, as_singletons=self.takes_arrays).g
        differs = ~agree(values.g[picks], repeated, typical)
        if differs.any():
            first = int(differs.argmax())
            evidence = (
                f"{values.g[picks[first]]:.9g} and then {repeated[first]:.9g} at {picked.describe(first)}"
            )
            raise InconsistentValues("threads" if self._checks_threads else "arrays", evidence)


def _number_of_checks(points: int) -> int:
    few = min(1 + points // _POINTS_PER_CHECK, _KINDS_OF_CHECK)
    return max(few, _KINDS_OF_CHECK * points // _LARGE_BLOCK)


def _points_to_check(points: Points, values: Floats) -> Indices:
    """Failures, on which pf rests; the extremes and a NaN, where a fault of few points shows; and any other.

    A hash of the values stands in for a random number, so that a seed gives the same analysis again.
    """
    failures, undefined = np.flatnonzero(values <= 0), np.empty(0, np.intp)
    lowest, highest = int(values.argmin()), int(values.argmax())
    if np.isnan(values[lowest]):  # argmin stops at a NaN
        undefined, ranked = np.flatnonzero(np.isnan(values)), np.nan_to_num(values)
        lowest, highest = int(ranked.argmin()), int(ranked.argmax())
    bits = values[:: 1 + values.size // _VALUES_HASHED].view(np.uint64)
    chance = int(np.bitwise_xor.reduce(bits)) % _HASH_MODULUS
    anywhere = (chance + np.arange(4) * (values.size // 4)) % values.size
    picks = [
        points.likeliest(failures[:_FAILURES_RANKED])[0] if failures.size else anywhere[1],
        lowest,
        failures[chance % failures.size] if failures.size else anywhere[2],
        undefined[chance % undefined.size] if undefined.size else anywhere[3],
        highest,
        anywhere[0],
    ]
    count = _number_of_checks(values.size)
    if count <= _KINDS_OF_CHECK:  # a small block affords only some kinds, and chance decides which
        return np.array([picks[(chance + k) % _KINDS_OF_CHECK] for k in range(count)], np.intp)
    more = (chance + np.arange(count - _KINDS_OF_CHECK) * (values.size // count) + 1) % values.size
    if failures.size:
        more[::2] = failures[more[::2] % failures.size]
    return np.append(picks, more)


class _ReadersWriterLock:
    """Lets threads call g side by side, or one of them alone."""

    def __init__(self) -> None:
        self._entrance = threading.Lock()
        self._left = threading.Condition()
        self._inside = 0

    @contextmanager
    def shared(self) -> Iterator[None]:
        with self._entrance, self._left:
            self._inside += 1
        try:
            yield
        finally:
            with self._left:
                self._inside -= 1
                self._left.notify_all()

    @contextmanager
    def alone(self) -> Iterator[None]:
        with self._entrance:
            with self._left:
                self._left.wait_for(lambda: not self._inside)
            yield
