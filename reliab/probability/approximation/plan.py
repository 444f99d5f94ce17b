"""The checked options of a search, and its division of a batch into chunks."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from reliab.errors import InputError
from reliab.probability.approximation.settings import REACH, Settings
from reliab.probability.approximation.system_form import Solved, solve
from reliab.probability.arrays import Floats, common_shape, finite, positive, require, whole_number
from reliab.probability.joint import Joint
from reliab.probability.space import Space
from reliab.probability.threads import ordered_map

Scope = Literal["auto", "wide"]
Outcome = TypeVar("Outcome")

# Floats in one chunk's finite-difference points. The few problems that need many more steps cost a chunk
# the same time whatever its size, so chunks are large. From the first figure on, threads get at least two.
_FLOATS_TO_SHARE, _CHUNK_FLOATS = 160_000, 1_000_000


@dataclass(frozen=True)
class Plan:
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
        floats = count * size * (size + 1) * (8 if self.wide else 1)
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
            rule = f"the start of {name} must lie inside its range, and within {REACH} standard deviations"
            with np.errstate(invalid="ignore"):
                require((np.abs(joint.correlate(u)) < REACH).all(axis=0), rule, values[name])
    return np.array([np.broadcast_to(row, joint.batch).ravel() for row in u])
