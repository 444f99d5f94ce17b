"""The search over a whole batch: its checked options, its division into chunks, and the gathered results."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from reliab.errors import InputError
from reliab.probability.approximation.search_state import SearchState, report_cautions, report_failures
from reliab.probability.approximation.surface import MAX_BETA, Settings
from reliab.probability.approximation.system_form import Solved, solve
from reliab.probability.arrays import (
    Batched,
    Floats,
    Indices,
    common_shape,
    finite,
    frozen,
    positive,
    require,
    whole_number,
)
from reliab.probability.joint import Joint
from reliab.probability.problem import Problem
from reliab.probability.space import Space
from reliab.probability.threads import ordered_map

Scope = Literal["auto", "wide"]
Outcome = TypeVar("Outcome")

# Floats in one chunk's finite-difference points. The few problems that need many more steps cost a chunk
# the same time whatever its size, so chunks are large. From the first figure on, threads get at least two.
_FLOATS_TO_SHARE, _CHUNK_FLOATS = 160_000, 1_000_000
# A wide search has about so many descents of each problem under way at once.
_WIDE_DESCENTS = 8


@dataclass(frozen=True)
class Plan:
    """How to search each problem of a batch."""

    settings: Settings
    wide: bool
    # In standard normal space, with a column for each problem of the whole batch.
    start: Floats | None = None

    @classmethod
    def checked(
        cls,
        joint: Joint,
        search: Scope,
        tolerance: float = Settings.tolerance,
        max_iterations: int = Settings.max_iterations,
        step: float = Settings.step,
        start: Mapping[str, ArrayLike] | None = None,
    ) -> "Plan":
        if search not in ("auto", "wide"):
            raise InputError(f'search must be "auto" or "wide"; got {search!r}')
        for name, variable in joint.variables.items():
            if variable.discrete:
                raise InputError(f"{name} is discrete, so there is no design point; use failure_probability")
        settings = Settings(
            float(positive("tolerance", tolerance)),
            whole_number("max_iterations", max_iterations),
            float(positive("step", step)),
        )
        wide = search == "wide" or any(variable.irregular for variable in joint.variables.values())
        return cls(settings, wide, None if start is None else _start_in_u(joint, start))

    def solve(self, chunk: Space) -> Solved:
        start = None if self.start is None else self.start[:, chunk.positions]
        return solve(chunk, self.settings, self.wide, start)

    def map(self, work: Callable[[Space], Outcome], space: Space, threads: int) -> Iterator[Outcome]:
        """`work` on flat chunks of the batch. Under a limit each is one problem, which may run out alone."""
        size, count = space.dimension, space.positions.size
        floats = count * size * (size + 1) * (_WIDE_DESCENTS if self.wide else 1)
        chunks = 2 * math.ceil(floats / (2 * _CHUNK_FLOATS)) if floats > _FLOATS_TO_SHARE else 1
        each = 1 if space.is_limited else math.ceil(count / chunks)

        def on_chunk(first: int) -> Outcome:
            return work(space.take(np.arange(first, min(first + each, count))))

        return ordered_map(on_chunk, range(0, count, each), threads)

    def run(self, work: Callable[[Space], None], space: Space, threads: int) -> None:
        for _ in self.map(work, space, threads):
            pass


def _start_in_u(joint: Joint, start: Mapping[str, ArrayLike]) -> Floats:
    names = ", ".join(joint.variables)
    if not isinstance(start, Mapping):
        raise InputError(f"start must map names to values; the random variables are {names}")
    values = {}
    for name, value in start.items():
        if name not in joint.variables:
            raise InputError(f"start has {name!r}, which is no random variable; those are {names}")
        values[name] = finite(f"the start of {name}", value)
        if (
            common_shape({"the problem": joint.batch, f"the start of {name}": values[name].shape})
            != joint.batch
        ):
            raise InputError(
                f"the start of {name} has shape {values[name].shape}, but the batch {joint.batch}"
            )
    given: dict[str, Floats] = {}
    u = joint.to_u(given)
    # A name more each time, with those that others depend on first, so that the one at fault is named.
    for name in (*(name for name in joint.variables if name not in joint.conditional), *joint.conditional):
        if name in values:
            u = joint.to_u(given := given | {name: values[name]})
            rule = f"the start of {name} must lie inside its range, and within {MAX_BETA} standard deviations"
            with np.errstate(invalid="ignore"):
                require((np.abs(joint.correlate(u)) < MAX_BETA).all(axis=0), rule, values[name])
    return np.array([np.broadcast_to(row, joint.batch).ravel() for row in u])


class Solutions:
    """One design point for each problem. A problem that is never stored stays NaN, and is not reported."""

    def __init__(self, space: Space) -> None:
        count, self._space = space.positions.size, space
        self.beta, self._next_beta = np.full((2, count), np.nan)
        self.system_beta = np.full(count, np.nan) if space.limit_state.members else self.beta
        self._alpha, self._x = np.full((2, space.dimension, count), np.nan)
        self.status, self.cautions = np.zeros((2, count), np.uint16)
        # The problems that have more than one design point, with all of theirs.
        self._several: list[tuple[Indices, SearchState]] = []

    def store(self, chunk: Space, solved: Solved, rank: int = 0) -> None:
        at, state, status = chunk.positions, solved.state, solved.state.status
        blank = np.where(status | np.isnan(state.beta[rank]), np.nan, 0.0)
        beta, alpha = state.beta[rank] + blank, state.alpha[:, rank] + blank
        self.status[at], self.cautions[at] = status, np.where(status, 0, state.all_cautions)
        self.beta[at], self.system_beta[at] = beta, solved.system_beta + blank
        for i, x in enumerate(chunk.to_x(beta * alpha)):
            self._alpha[i, at], self._x[i, at] = alpha[i], x
        if len(state.beta) > rank + 1:
            self._next_beta[at] = state.beta[rank + 1] + blank
            several = np.flatnonzero(~np.isnan(self._next_beta[at]))
            self._several.append((at[several], state.take(several)))

    @property
    def pf(self) -> Floats:
        return np.asarray(ndtr(-self.system_beta))

    def points(self, position: int) -> tuple[Floats, Floats]:
        """All design points of one problem, the nearest first: beta, and a row of alpha for each."""
        for positions, state in self._several:
            for place in np.flatnonzero(positions == position):
                found = ~np.isnan(state.beta[:, place])
                return state.beta[found, place], state.alpha[:, found, place].T
        return self.beta[position, None], self._alpha[None, :, position]

    def report(self, ignoring: int = 0) -> None:
        report_failures(self._space, self.status)
        report_cautions(self._space, self.cautions & ~np.uint16(ignoring))

    def figures(self, problem: Problem, pf_sampled: Floats | None = None) -> dict[str, Any]:
        """The fields of a `FormResult`."""
        shape = problem.shape
        return {
            "beta": frozen(self.beta, shape),
            "pf": frozen(self.pf, shape),
            "converged": frozen(~np.isnan(self.beta), shape),
            "design_point": by_name(problem, self._x),
            "alpha": by_name(problem, self._alpha),
            "next_beta": frozen(self._next_beta, shape),
            "calls": frozen(self._space.calls, shape),
            "problem": problem,
            "system_beta": frozen(self.system_beta, shape),
            "pf_sampled": frozen(np.full(problem.size, np.nan) if pf_sampled is None else pf_sampled, shape),
        }


def by_name(problem: Problem, rows: Floats) -> Mapping[str, Batched]:
    return {
        name: frozen(row, problem.shape) for name, row in zip(problem._joint.variables, rows, strict=True)
    }
