"""The one way to g: it counts the calls, uses arrays and threads while they prove harmless, and checks."""

import time
from contextlib import AbstractContextManager, nullcontext
from functools import reduce

import numpy as np

from reliab.cores import usable_cores
from reliab.errors import InputError
from reliab.probability.arrays import Floats, Indices, whole_number
from reliab.probability.evaluation import spot_checks
from reliab.probability.evaluation.limit_state import BadReturn, LimitState
from reliab.probability.evaluation.meter import Meter
from reliab.probability.evaluation.options import UNDEFINED_VALUES, Options
from reliab.probability.evaluation.points import Points
from reliab.probability.evaluation.progress import ProgressBar
from reliab.probability.evaluation.singles import Singles, Values
from reliab.probability.evaluation.spot_checks import FEW_POINTS, Distrust
from reliab.probability.evaluation.turns import Turns
from reliab.probability.evaluation.undefined import UndefinedPoints, error_text
from reliab.probability.threads import is_pool_thread, stop_if_cancelled

# A budget up to this means that calls are dear. None of them is then spent on trials and checks.
_SMALL_BUDGET = 1000
# Ctrl-C cannot reach into another thread's call, so that call is kept about this short.
_SLICE_SECONDS = 0.1
_PIECES = 16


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
        self._singles = Singles(options, self.meter, self.undefined, self._bar)
        one_by_one = options.is_remote or options.record is not None
        self._is_dear = one_by_one or self.meter.limit <= _SMALL_BUDGET
        self._arrays = bool(options.vectorised) and not one_by_one
        self._threads, self._turns = 1, Turns()
        self._typical, self._seconds_per_point = 0.0, 0.0

    @property
    def needs_trial(self) -> bool:
        return self._options.vectorised is None and not self._is_dear and "arrays" not in self._distrusted

    @property
    def takes_arrays(self) -> bool:
        return self._arrays and "arrays" not in self._distrusted

    @property
    def at_once(self) -> int:
        return self._singles.at_once

    def affordable(self, positions: Indices) -> int:
        left = self.meter.left(positions)
        if self._checks_blocks:
            return max(int(left * (1 - 1 / FEW_POINTS)) - spot_checks.KINDS_OF_PICK, min(left, FEW_POINTS))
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
        elif asked is not None and not self._is_dear:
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
            self._typical = spot_checks.typical_size(alone.g)
            if worked.size < 2:
                return
            # An array of one value is tried too, as the checks will use such.
            for index in (worked, worked[:1]):
                self.meter.charge((part := points.subset(index)).positions, part.size)
                try:
                    together = self._timed(limit_state, part)
                except Exception:
                    return
                if not spot_checks.agree(together, alone.g[index], self._typical).all():
                    return
        self._arrays = True

    def evaluate(self, limit_state: LimitState, points: Points) -> Floats:
        """g, shaped as the points are."""
        stop_if_cancelled()
        if not points.size:
            return np.empty(points.shape)
        with np.errstate(all="ignore"):
            values = self._values(limit_state, points)
        undefined = np.isnan(values.g)
        if undefined.any():
            self.undefined.note_points(points, values.g, values.errors)
            values.g[undefined] = self._meaning(limit_state, points.subset(np.flatnonzero(undefined)))
        return values.g.reshape(points.shape)

    def _meaning(self, limit_state: LimitState, points: Points) -> Floats | float:
        if self._options.undefined == "refuse" or not limit_state.members:
            return UNDEFINED_VALUES[self._options.undefined]
        # One member may be undefined while another decides the system.
        members = [self.evaluate(member, points) for member in limit_state.members]
        return reduce(np.minimum if limit_state.kind == "series" else np.maximum, members)

    @property
    def _doubts_threads(self) -> bool:
        return self._threads > 1 and not self._options.thread_safe

    @property
    def _checks_blocks(self) -> bool:
        return self._doubts_threads or (self.takes_arrays and not self._options.vectorised)

    def _turn(self, alone: bool) -> AbstractContextManager[None]:
        if not self._doubts_threads:
            return nullcontext()
        return self._turns.alone() if alone else self._turns.shared()

    def _values(self, limit_state: LimitState, points: Points) -> Values:
        is_checked = self._checks_blocks and points.size > FEW_POINTS
        spare = spot_checks.count_picks(points.size) if is_checked else self._repeats
        self.meter.charge(points.positions, points.size, spare)
        with self._turn(alone=not is_checked):
            outcome = self._attempt(limit_state, points)
        if isinstance(outcome, Exception):
            with self._turn(alone=True):
                values = self._in_pieces(limit_state, points)
            if not values.errors:
                self._blame(outcome)
        else:
            values = outcome
        if is_checked:
            self._check(limit_state, points, values)
        return values

    def _attempt(self, limit_state: LimitState, points: Points) -> Values | Exception:
        """The values, or what an array raised. The calls are paid for."""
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
            size = max(8, int(_SLICE_SECONDS / (self._seconds_per_point + 1e-12)))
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

    def _blame(self, error: Exception) -> None:
        """An array raised, but none of its points does."""
        evidence = f"it raised {error_text(error)}, but not at any of those points alone"
        if self._doubts_threads:
            raise Distrust("threads", evidence)
        if self._options.vectorised:
            raise InputError(f"vectorised=True, but the limit state fails with arrays: {evidence}") from error
        raise Distrust("arrays", evidence)

    def _check(self, limit_state: LimitState, points: Points, values: Values) -> None:
        picks = spot_checks.pick_points(points, values.g)
        picked, typical = points.subset(picks), max(self._typical, spot_checks.typical_size(values.g))

        def again(alone: bool) -> Floats:
            self.meter.charge(picked.positions, picked.size)
            with self._turn(alone):
                return self._singles.evaluate(limit_state, picked, as_singletons=self.takes_arrays).g

        # Two errors agree even if other threads caused both, so those are called again in peace.
        repeated = again(alone=bool(values.errors))
        differs = ~spot_checks.agree(values.g[picks], repeated, typical)
        if differs.any():
            first = int(differs.argmax())
            evidence = (
                f"{values.g[picks[first]]:.9g} and then {repeated[first]:.9g} at {picked.describe(first)}"
            )
            raise Distrust("threads" if self._doubts_threads else "arrays", evidence)
