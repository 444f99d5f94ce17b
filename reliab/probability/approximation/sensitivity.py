"""How beta changes with the mean and standard deviation of each variable."""

from dataclasses import replace

import numpy as np

from reliab.probability import nataf
from reliab.probability.arrays import Floats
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
    and beta changes by the component of that move along the normal.
    """
    space, u = problem._joint, beta * alpha
    z = space.correlate(u)
    slopes = [
        (variable.from_u(row + _STEP) - variable.from_u(row - _STEP)) / (2 * _STEP)
        for variable, row in zip(space.variables.values(), z, strict=True)
    ]
    normal = space.gradient_in_z(alpha)
    with np.errstate(divide="ignore", invalid="ignore"):
        beta_per_x = np.where(normal == 0, 0.0, -normal / np.array(slopes))

    by_mean, by_std = np.full((2, *alpha.shape), np.nan)
    for i, (name, variable) in enumerate(space.variables.items()):
        mean, std = variable.mean, variable.std
        if not np.isfinite(std).all():
            continue
        if isinstance(variable, Family):
            for rows, d_mean, d_std in ((by_mean, _STEP * std, 0.0), (by_std, 0.0, _STEP * std)):
                up, down = (variable.with_moments(mean + s * d_mean, std + s * d_std) for s in (1, -1))
                moved = _x_with(problem, name, up, u) - _x_with(problem, name, down, u)
                rows[i] = np.sum(beta_per_x * moved, axis=0) / (2 * _STEP * std)
        else:
            # With no family to stay in, the variable is shifted and stretched as a whole.
            by_mean[i] = beta_per_x[i]
            by_std[i] = beta_per_x[i] * (variable.from_u(z[i]) - mean) / std
    return by_mean, by_std


def _x_with(problem: Problem, name: str, variable: Variable, u: Floats) -> Floats:
    """x at u with one variable exchanged, and the Pearson correlations held."""
    variables, factor = problem._joint.variables | {name: variable}, problem._joint.factor
    pairs = {pair: pearson for pair, pearson in problem.correlation.items() if name in pair}
    if pairs:
        gaussian = problem.gaussian_correlation | nataf.gaussian_correlation(pairs, variables)
        factor = nataf.cholesky_factor(gaussian, list(variables))
    return np.array(replace(problem._joint, variables=variables, factor=factor).to_x(u))
