"""The limit state as solvers see it: a function of independent standard normal variables."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace

import numpy as np

from reliab.probability.arrays import Floats, Indices, Shape, pick
from reliab.probability.evaluation.caller import Caller
from reliab.probability.evaluation.limit_state import LimitState, Points, derivatives
from reliab.probability.evaluation.options import Options
from reliab.probability.joint import Joint
from reliab.probability.variables.base import Variable
from reliab.probability.variables.family import Normal

_TRIAL_POINTS = 3  # in the first, the middle and the last problem of a batch


@dataclass(frozen=True)
class Space:
    """Problems of shape `batch`. A point array holds the variables on its first axis, and its
    remaining axes broadcast against the batch.

    g is NaN where it is undefined, unless the user said what that means: then it is +inf for safe and
    -inf for failure. Every method that calls g raises `OutOfCalls` instead of passing `max_calls`.
    """

    limit_state: LimitState
    joint: Joint
    constants: dict[str, Floats]
    # Where each problem stands in the whole batch, flattened. Its calls are counted there.
    positions: Indices
    caller: Caller

    @classmethod
    def of_function(cls, function: Callable[[Floats], Floats], dimension: int) -> "Space":
        """One problem, from a function of points u shaped (variables, points) that needs no checking."""
        variables: dict[str, Variable] = {f"u{i}": Normal(mean=0, std=1) for i in range(dimension)}
        limit_state = LimitState(lambda **u: function(np.array(list(u.values()))), tuple(variables))
        caller = Caller(Options(vectorised=True, thread_safe=True, progress=False), problems=1)
        return cls(limit_state, Joint(variables, None, (1,)), {}, np.zeros(1, np.intp), caller)

    @property
    def batch(self) -> Shape:
        return self.joint.batch

    @property
    def dimension(self) -> int:
        return self.joint.dimension

    @property
    def variables(self) -> dict[str, Variable]:
        return self.joint.variables

    @property
    def calls(self) -> Indices:
        """The calls of g so far in this analysis, shaped like the batch."""
        return np.asarray(self.caller.meter.calls[self.positions])

    @property
    def calls_left(self) -> int:
        """The points that each of these problems can still afford, with the checks on them."""
        return self.caller.affordable(self.positions)

    @property
    def is_limited(self) -> bool:
        return self.caller.meter.is_limited

    @property
    def at_once(self) -> int:
        """The number of calls that run side by side."""
        return self.caller.at_once

    def allowance(self, calls: float) -> AbstractContextManager[None]:
        """Within this, `OutOfCalls` comes after so many more calls. For one problem at a time."""
        return self.caller.meter.lowered(int(self.calls.max() + calls))

    def take(self, index: Indices) -> "Space":
        """The problems at these flat positions, as a batch shaped like `index`."""
        constants = {name: pick(value, self.batch, index) for name, value in self.constants.items()}
        positions = self.positions.take(index)
        return type(self)(self.limit_state, self.joint.take(index), constants, positions, self.caller)

    def with_constants(self, constants: Mapping[str, Floats]) -> "Space":
        """The same problems with other values of these constants."""
        return replace(
            self, joint=self.joint.with_constants(constants), constants={**self.constants, **constants}
        )

    def members(self) -> list["Space"]:
        """The same space under each member of a system; empty for any other limit state."""
        return [replace(self, limit_state=member) for member in self.limit_state.members]

    def series_members(self) -> list["Space"]:
        """The members of a series system that depend on a random variable."""
        members = self.members() if self.limit_state.failures_needed == 1 else []
        return [member for member in members if self.variables.keys() & member.limit_state.names]

    def by_differences(self) -> "Space":
        """The same space without the user's gradient."""
        return replace(self, limit_state=replace(self.limit_state, gradient=None))

    def to_x(self, u: Floats) -> list[Floats]:
        return self.joint.to_x(u)

    def g(self, u: Floats) -> Floats:
        return self.caller.evaluate(self.limit_state, self._points(self.to_x(u), u.shape[1:], u))

    def g_at_x(self, x: Sequence[Floats], shape: Shape) -> Floats:
        """g at values of the variables themselves, which broadcast to `shape` and the batch."""
        return self.caller.evaluate(self.limit_state, self._points(x, shape))

    def g_and_gradient(self, u: Floats, step: float) -> tuple[Floats, Floats]:
        """At points (variables, problems), by the user's gradient or else by forward differences."""
        x = self.joint.neighbours(u, step)
        if self.limit_state.gradient is None:
            values = self.g_at_x(list(x), x.shape[1:])
            g, changes = values[0], values[1:] - values[0]
        else:
            points = self._points(list(x[:, 0]), u.shape[1:], u)
            g = self.caller.evaluate(self.limit_state, points)
            by_x = derivatives(self.limit_state, list(self.variables), points, g, self.caller.takes_arrays)
            changes = np.einsum("ip,ijp->jp", by_x, x[:, 1:] - x[:, :1])
        return g, self.joint.gradient_in_u(changes / step)

    def g_on_axes(self, radius: Floats) -> Floats:
        """g at `radius` along each axis and then against each, for a flat batch."""
        return self.g_at_x(self.joint.on_axes(radius), (2 * self.dimension, radius.size))

    def try_out(self) -> None:
        """Find how g can be called, at a few points that are spread over the batch."""
        if self.caller.needs_trial:
            index = np.arange(_TRIAL_POINTS) * (self.positions.size - 1) // (_TRIAL_POINTS - 1)
            u = np.sin(np.arange(1.0, 1 + self.dimension * _TRIAL_POINTS) ** 2).reshape(-1, _TRIAL_POINTS)
            u *= np.arange(1, _TRIAL_POINTS + 1)
            spread = self.take(index)
            self.caller.try_out(self.limit_state, spread._points(spread.to_x(u), index.shape, u))

    def undefined_point(self, position: int = 0) -> str:
        """A sentence that names a point where g was undefined, in that problem of the whole batch."""
        return self.caller.undefined.describe(position)

    def _points(self, x: Sequence[Floats], shape: Shape, u: Floats | None = None) -> Points:
        if shape[-len(self.batch) :] != self.batch:
            shape = np.broadcast_shapes(shape, self.batch)
        arguments: dict[str, Floats | float] = {
            name: _flat(value, shape) for name, value in zip(self.variables, x, strict=True)
        }
        for name, value in self.constants.items():
            arguments[name] = _flat(value, shape) if value.ndim else value.item()
        return Points(arguments, shape, self.positions, u)


def _flat(values: Floats, shape: Shape) -> Floats:
    if values.shape == shape:
        return values.ravel()
    expanded = np.empty(shape, values.dtype)
    expanded[...] = values
    return expanded.ravel()
