"""What each variable means to beta: its importance, and the effect of its mean and standard deviation."""

from dataclasses import replace
from functools import partial

import numpy as np

from reliab.probability import nataf
from reliab.probability.arrays import Floats
from reliab.probability.joint import value_at
from reliab.probability.problem import Problem
from reliab.probability.variables.base import Variable
from reliab.probability.variables.family import Family

_STEP = 1e-5


def importance_factors(problem: Problem, beta: Floats, alpha: Floats) -> Floats:
    """The squared unit gradient of g in the correlated normal scores, a row per variable.

    These are the squares of Der Kiureghian's importance vector. Without correlation they are alpha squared.
    """
    squares = problem._joint.gradient_in_z(alpha) ** 2
    return np.where(np.isnan(beta), np.nan, squares / squares.sum(axis=0))


def moment_sensitivities(problem: Problem, beta: Floats, alpha: Floats) -> tuple[Floats, Floats]:
    """d beta / d mean and d beta / d std, a row per variable, with no call of the limit state.

    To first order only the design point's own movement counts: a changed moment moves x at fixed u,
    and beta changes by the component of that move along the normal. A conditional variable has the
    moment changed at every value of those that it depends on.
    """
    joint, u = problem._joint, beta * alpha
    z, normal = joint.correlate(u), joint.gradient_in_z(alpha)
    values = joint.named(joint.to_x(u))
    changes = np.empty((2, *alpha.shape))
    with np.errstate(all="ignore"):
        for i, (name, variable) in enumerate(joint.variables.items()):
            ask = partial(joint.apply, name, values=values)
            slope = (ask(value_at, argument=z[i] + _STEP) - ask(value_at, argument=z[i] - _STEP)) / (
                2 * _STEP
            )
            # On a point mass the gradient in u is zero, and says nothing of the gradient in x.
            beta_per_x = np.where(slope == 0, np.nan if variable.rough else 0.0, -normal[i] / slope)
            step = _STEP * ask(_finite_std, argument=z[i])
            for row, (of_mean, of_std) in zip(changes, np.eye(2), strict=True):
                up, down = (
                    ask(partial(_moved_value, of_mean=s * of_mean, of_std=s * of_std), argument=z[i])
                    for s in (1, -1)
                )
                change = beta_per_x * (up - down)
                if isinstance(variable, Family) and _holds_pearson(problem, name):
                    z_up, z_down = (
                        _z_with(problem, name, _moved(variable, s * of_mean, s * of_std), u) for s in (1, -1)
                    )
                    change = change - np.sum(normal * (z_up - z_down), axis=0)
                row[i] = change / (2 * step)
    return changes[0], changes[1]


def _finite_std(variable: Variable, z: Floats) -> Floats:
    std = variable.std
    return np.where(np.isfinite(std), std, np.nan) + 0 * z


def _moved(variable: Family, of_mean: float, of_std: float) -> Family:
    """With so many steps added to the mean and to the standard deviation."""
    mean, std = variable.mean, variable.std
    return variable.with_moments(mean + of_mean * _STEP * std, std + of_std * _STEP * std)


def _moved_value(variable: Variable, z: Floats, of_mean: float, of_std: float) -> Floats:
    if isinstance(variable, Family) and np.isfinite(variable.std).all():
        return _moved(variable, of_mean, of_std).from_u(z)
    if isinstance(variable, Family):
        return np.full(np.broadcast_shapes(np.shape(z), variable.shape), np.nan)
    # With no family to stay in, the variable is shifted and stretched as a whole.
    x, (mean, std) = variable.from_u(z), variable._moments()
    return x + _STEP * (of_mean * std + of_std * (x - mean))


def _holds_pearson(problem: Problem, name: str) -> bool:
    """Whether the Gaussian correlation must follow a change in the shape of this variable."""
    pairs = problem.correlation.items()
    return problem.correlation_kind == "pearson" and any(name in pair and r.any() for pair, r in pairs)


def _z_with(problem: Problem, name: str, variable: Variable, u: Floats) -> Floats:
    """z at u with one variable exchanged, and the Pearson correlations held."""
    variables = problem._joint.variables | {name: variable}
    pairs = {pair: pearson for pair, pearson in problem.correlation.items() if name in pair}
    gaussian = problem.gaussian_correlation | nataf.gaussian_correlation(pairs, variables)
    return replace(problem._joint, factor=nataf.cholesky_factor(gaussian, list(variables))).correlate(u)
