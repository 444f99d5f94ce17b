"""Brings the members of a system to one scale. In different units, their minimum is close to a jump."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reliab.probability.evaluation.limit_state import Function, LimitState, as_values
from reliab.probability.space import Space
from reliab.probability.systems import System


@dataclass(frozen=True)
class _Scaled:
    function: Function
    names: tuple[str, ...]
    size: float

    def __call__(self, /, **arguments: Any) -> Any:
        return as_values(self.function(**{name: arguments[name] for name in self.names})) / self.size


def levelled(space: Space) -> Space:
    """The same event, at the cost of two calls of each member. Any other limit state is left as it is."""
    if not space.limit_state.members or space.calls_left < 8 * _count(space.limit_state):
        return space
    return replace(space, limit_state=_levelled(space))


def _count(limit_state: LimitState) -> int:
    return sum(map(_count, limit_state.members)) or 1


def _levelled(space: Space) -> LimitState:
    part = space.limit_state
    # Its values differ from the user's, so a record of calls keeps them apart.
    label = f"levelled {part.label}".strip()
    if part.kind is not None:
        members = tuple(map(_levelled, space.members()))
        system = System(part.kind, tuple(member.function for member in members))
        return replace(part, function=system, members=members, label=label)
    offset = 0.5 * np.sin(np.arange(1.0, 1 + space.dimension) ** 2)
    sizes = np.abs(space.g(np.column_stack([offset, -offset])))
    size = sizes[np.isfinite(sizes)].max(initial=0.0) or 1.0
    return replace(part, function=_Scaled(part.function, part.names, float(size)), label=label)
