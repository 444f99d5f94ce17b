"""Conditional variables in a problem: their order, a first trial, and the points where they have no value."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from reliab.errors import InputError
from reliab.probability.arrays import Floats, pick
from reliab.probability.evaluation.limit_state import Function, LimitState, as_values
from reliab.probability.joint import Joint
from reliab.probability.variables.base import Variable
from reliab.probability.variables.conditional import Conditional
from reliab.probability.variables.point_mass import PointMass

_TRIAL_SCORES = np.array([[-2.0], [0.0], [2.0]])


def in_order(entries: Mapping[str, Variable | Floats]) -> dict[str, Conditional]:
    """The conditional variables, each after those that it depends on."""
    bound = {}
    for name, entry in entries.items():
        if isinstance(entry, Conditional):
            try:
                bound[name] = entry.among(entries)
            except InputError as error:
                raise InputError(f"variable {name}: {error}") from None
    try:
        order = list(TopologicalSorter({name: v.given for name, v in bound.items()}).static_order())
    except CycleError as error:
        circle = " -> ".join(error.args[1])
        raise InputError(
            f"conditional variables must not depend on each other in a circle: {circle}"
        ) from None
    return {name: bound[name] for name in order if name in bound}


def try_out(joint: Joint) -> None:
    """Refuse a variable with no distribution at the medians, and note what kinds of distribution it has."""
    medians = joint.named(joint.to_x(np.zeros((joint.dimension, *joint.batch))))
    for name in joint.conditional:
        invalid = np.flatnonzero(np.isnan(medians[name]))
        if invalid.size:
            _explain(name, joint, medians, invalid[0])

    ends = joint.take(np.array([0, int(np.prod(joint.batch)) - 1]))
    values = ends.named(ends.to_x(np.broadcast_to(_TRIAL_SCORES, (joint.dimension, 3, 2))))
    for name in joint.conditional:

        def note(seen: Variable, z: Floats, variable: Variable = joint.variables[name]) -> Floats:
            variable.discrete |= seen.discrete and not isinstance(seen, PointMass)
            variable.irregular |= seen.irregular or seen.rough
            variable.rough |= seen.rough
            return z

        ends.apply(name, note, values, np.zeros(()))


def _explain(name: str, joint: Joint, medians: Mapping[str, Floats], position: np.intp) -> None:
    variable = joint.variables[name]
    assert isinstance(variable, Conditional)
    point = {
        parent: pick(np.asarray(medians[parent]), joint.batch, np.array([position])).ravel()[0]
        for parent in variable.given
    }
    where = ", ".join(f"{parent} = {value:.6g}" for parent, value in point.items())
    message = f"variable {name} has no distribution at the medians, {where}"
    try:
        with np.errstate(all="ignore"):
            variable.at(point)
    except (ValueError, ArithmeticError) as error:
        raise InputError(f"{message}: {error}") from error
    raise InputError(message)


def guarded(limit_state: LimitState, conditional: Collection[str]) -> LimitState:
    """The limit state made NaN where one of these variables is. A `max` or an `if` in g could hide that."""
    watched = tuple(name for name in limit_state.names if name in conditional)
    if not watched:
        return limit_state
    members = tuple(guarded(member, conditional) for member in limit_state.members)
    return replace(limit_state, function=_WhereDefined(limit_state.function, watched), members=members)


@dataclass(frozen=True)
class _WhereDefined:
    function: Function
    watched: tuple[str, ...]

    def __call__(self, /, **arguments: Any) -> Any:
        missing = np.isnan([arguments[name] for name in self.watched]).any(axis=0)
        if not missing.any():
            return self.function(**arguments)
        values = np.full(missing.shape, np.nan)
        if not missing.all():
            rest = {name: x[~missing] if np.ndim(x) else x for name, x in arguments.items()}
            values[~missing] = as_values(self.function(**rest)).reshape(np.count_nonzero(~missing))
        return values
