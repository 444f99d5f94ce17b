"""The random variables of a problem together, as a map from independent standard normal variables u.

    z = L u,    x_i = F_i^-1(Phi(z_i))

L is the Cholesky factor of the Gaussian correlation (the Nataf transformation). For a conditional variable,
F_i is its distribution at the values of the others (the Rosenblatt transformation). Variables with
any other copula get their z from that copula's own Rosenblatt transformation.

References: OpenTURNS, theory guide, "Generalized Nataf Transformation" and "Rosenblatt Transformation".
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from reliab.errors import InputError
from reliab.probability.arrays import Floats, Indices, Shape, pick
from reliab.probability.evaluation.limit_state import Function, LimitState, as_values
from reliab.probability.variables.base import PointMass, Variable
from reliab.probability.variables.conditional import Action, Conditional
from reliab.probability.variables.from_openturns import Copula

# Above so many multiplications OpenBLAS starts threads, which then compete with the analysis's own.
_UNTHREADED_PRODUCT, _FEWEST_VECTORS = 2**18, 256
# A conditional variable is tried at these values of u, to see what kinds of distribution it has.
_TRIAL_SCORES = np.array([[-2.0], [0.0], [2.0]])


@dataclass(frozen=True)
class Joint:
    """Problems of shape `batch`. A point array holds the variables on its first axis, and its
    remaining axes broadcast against the batch. The correlated normal scores are called z.
    """

    variables: dict[str, Variable]
    # Cholesky factor of the Gaussian correlation, with any batch axes last; None if independent.
    factor: Floats | None
    batch: Shape
    # The names of the conditional variables, each after those it depends on, and the constants they take.
    conditional: tuple[str, ...] = ()
    constants: dict[str, Floats] = field(default_factory=dict)
    # Those that are not Gaussian. Their variables have no part in `factor`.
    copulas: tuple[Copula, ...] = ()

    @property
    def dimension(self) -> int:
        return len(self.variables)

    @property
    def _has_dependence(self) -> bool:
        return self.factor is not None or bool(self.conditional or self.copulas)

    def take(self, index: Indices) -> "Joint":
        """The problems at these flat positions, as a batch shaped like `index`."""
        factor = self.factor
        if factor is not None and factor.ndim > 2:
            rows = np.arange(factor[0, 0].size).reshape(factor.shape[2:])
            factor = factor.reshape(*factor.shape[:2], -1)[:, :, pick(rows, self.batch, index)]
        variables = {name: variable.take(self.batch, index) for name, variable in self.variables.items()}
        constants = {name: pick(value, self.batch, index) for name, value in self.constants.items()}
        return Joint(variables, factor, index.shape, self.conditional, constants, self.copulas)

    def with_constants(self, constants: Mapping[str, Floats]) -> "Joint":
        """The same variables after these constants of the problem have changed."""
        return replace(self, constants={name: constants.get(name, x) for name, x in self.constants.items()})

    def named(self, x: Sequence[Floats]) -> dict[str, Floats]:
        """Values of the variables by name, with the constants that conditional variables take."""
        return dict(zip(self.variables, x, strict=True)) | self.constants

    def apply(self, name: str, action: Action, values: Mapping[str, Floats], argument: Floats) -> Floats:
        """`action(variable, argument)`, where a conditional variable has its distribution at `values`."""
        variable = self.variables[name]
        if isinstance(variable, Conditional):
            return variable.apply(action, values, argument)
        return action(variable, argument)

    def correlate(self, u: Floats) -> Floats:
        return self._by_copulas(Copula.from_u, u if self.factor is None else _multiply(self.factor, u))

    def decorrelate(self, z: Floats) -> Floats:
        return self._by_copulas(
            Copula.to_u, z if self.factor is None else _multiply(_inverse(self.factor), z)
        )

    def rows(self, names: Collection[str]) -> list[int]:
        return [list(self.variables).index(name) for name in names]

    def _by_copulas(self, transform: Callable[[Copula, Floats], Floats], points: Floats) -> Floats:
        points = points.copy() if self.copulas else points
        for copula in self.copulas:
            points[self.rows(copula.names)] = transform(copula, points[self.rows(copula.names)])
        return points

    def to_x(self, u: Floats) -> list[Floats]:
        with np.errstate(all="ignore"):
            return self._conditioned(self._marginals(self.correlate(u)))

    def to_u(self, x: Mapping[str, Floats]) -> Floats:
        """The inverse of `to_x`. A variable that is left out stands at z = 0."""
        values, z = dict(self.constants), {}
        with np.errstate(all="ignore"):
            for name in (
                *(name for name in self.variables if name not in self.conditional),
                *self.conditional,
            ):
                if name in x:
                    values[name] = np.asarray(x[name], float)
                    z[name] = self.apply(name, lambda variable, at: variable.to_u(at), values, values[name])
                else:
                    z[name] = np.zeros(())
                    values[name] = self.apply(name, value_at, values, z[name])
            scores = np.array(
                np.broadcast_arrays(np.empty(self.batch), *(z[name] for name in self.variables))
            )
            return self.decorrelate(scores[1:])

    def draw(self, generator: np.random.Generator, shape: Shape) -> list[Floats]:
        """x at random points. Independent variables skip the detour through u."""
        if self._has_dependence:
            return self.to_x(generator.standard_normal((self.dimension, *shape)))
        with np.errstate(all="ignore"):
            return [variable.draw(generator, shape) for variable in self.variables.values()]

    def neighbours(self, u: Floats, step: float) -> Floats:
        """x at points (variables, problems), and then with each z in turn raised by `step`.

        The shape is (variables, 1 + variables, problems). A variable with a copula has its u raised instead.
        """
        size, count = u.shape
        if self.copulas:
            moves = np.eye(size) if self.factor is None else _inverse(self.factor)
            moves = np.insert(moves.reshape(size, size, -1), 0, 0.0, axis=1)
            return np.array(self.to_x(u[:, None] + step * moves))
        x = np.empty((size, size + 1, count))
        for i, ((name, variable), z) in enumerate(
            zip(self.variables.items(), self.correlate(u), strict=True)
        ):
            here, further = (z, z + step) if name in self.conditional else variable._with_neighbour(z, step)
            x[i], x[i, i + 1] = here, further
        return np.array(self._conditioned(list(x))) if self.conditional else x

    def gradient_in_u(self, gradient_in_z: Floats) -> Floats:
        return gradient_in_z if self.factor is None else _multiply(self.factor.swapaxes(0, 1), gradient_in_z)

    def gradient_in_z(self, gradient_in_u: Floats) -> Floats:
        if self.factor is None:
            return gradient_in_u
        return _multiply(_inverse(self.factor).swapaxes(0, 1), gradient_in_u)

    def on_axes(self, radius: Floats) -> list[Floats]:
        """x at `radius` along each axis of u and then against each, for a flat batch."""
        size = self.dimension
        if self._has_dependence:
            return self.to_x(np.hstack([np.eye(size), -np.eye(size)])[:, :, None] * radius)
        x = np.empty((size, 2 * size, radius.size))
        ends = np.array([radius, -radius])
        for i, variable in enumerate(self.variables.values()):
            x[i] = variable.from_u(np.zeros(1))
            x[i, i::size] = variable.from_u(ends)
        return list(x)

    def _marginals(self, z: Floats) -> list[Floats]:
        """x of the ordinary variables. A conditional one keeps its z."""
        rows = zip(self.variables.items(), z, strict=True)
        return [row if name in self.conditional else variable.from_u(row) for (name, variable), row in rows]

    def _conditioned(self, x: list[Floats]) -> list[Floats]:
        """Complete what `_marginals` began."""
        if not self.conditional:
            return x
        values = self.named(x)
        for name in self.conditional:
            values[name] = self.apply(name, value_at, values, values[name])
        return [values[name] for name in self.variables]


def value_at(variable: Variable, z: Floats) -> Floats:
    return variable.from_u(z)


def _multiply(matrix: Floats, vectors: Floats) -> Floats:
    if matrix.ndim > 2:
        return np.asarray(np.einsum("ij...,j...->i...", matrix, vectors))
    flat = vectors.reshape(len(vectors), -1)
    product, width = np.empty(flat.shape), max(_UNTHREADED_PRODUCT // matrix.size, _FEWEST_VECTORS)
    for start in range(0, flat.shape[1], width):
        np.matmul(matrix, flat[:, start : start + width], out=product[:, start : start + width])
    return product.reshape(vectors.shape)


def _inverse(matrix: Floats) -> Floats:
    inverse: Floats = np.linalg.inv(np.moveaxis(matrix, (0, 1), (-2, -1))).astype(float, copy=False)
    return np.moveaxis(inverse, (-2, -1), (0, 1))


def conditionals_in_order(entries: Mapping[str, Variable | Floats]) -> dict[str, Conditional]:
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


def check_conditionals(joint: Joint) -> None:
    """Refuse a variable with no distribution at the medians, and note what kinds of distribution it has."""
    medians = joint.named(joint.to_x(np.zeros((joint.dimension, *joint.batch))))
    for name in joint.conditional:
        invalid = np.flatnonzero(np.isnan(medians[name]))
        if invalid.size:
            _refuse_without_distribution(name, joint, medians, invalid[0])

    ends = joint.take(np.array([0, int(np.prod(joint.batch)) - 1]))
    values = ends.named(ends.to_x(np.broadcast_to(_TRIAL_SCORES, (joint.dimension, 3, 2))))
    for name in joint.conditional:

        def note(seen: Variable, z: Floats, variable: Variable = joint.variables[name]) -> Floats:
            variable.discrete |= seen.discrete and not isinstance(seen, PointMass)
            variable.irregular |= seen.irregular or seen.rough
            variable.rough |= seen.rough
            return z

        ends.apply(name, note, values, np.zeros(()))


def _refuse_without_distribution(
    name: str, joint: Joint, medians: Mapping[str, Floats], position: np.intp
) -> None:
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


def where_defined(limit_state: LimitState, conditional: Collection[str]) -> LimitState:
    """The limit state made NaN where one of these variables is. A `max` or an `if` in g could hide that."""
    watched = tuple(name for name in limit_state.names if name in conditional)
    if not watched:
        return limit_state
    members = tuple(where_defined(member, conditional) for member in limit_state.members)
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
