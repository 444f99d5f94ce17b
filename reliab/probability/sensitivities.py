"""How beta depends on each variable, from a design point or from failure samples, with no call of g.

A change of a variable's mean or standard deviation, theta, moves its x at a fixed normal score z. That is the
same as a move of z at the speed v = (dx / d theta) / (dx / dz), with the old distribution. At a design point,
where n is the gradient of the distance along alpha with respect to z,

    d beta / d theta = -n v.

For a surface of any shape, with p the density of the scores,

    d ln pf / d theta = mean over the failures of (-v d ln p / dz - dv / dz),

which is the score function method. A conditional variable has the moment changed at every value of those that
it depends on.

References: OpenTURNS's theory guide, "Importance factors from FORM method" and "Sensitivity Factors from FORM
method".
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from reliab.probability.arrays import Floats
from reliab.probability.correlation import cholesky_factor, gaussian_correlation
from reliab.probability.joint import Joint, value_at
from reliab.probability.problem import Problem
from reliab.probability.variables.base import Variable
from reliab.probability.variables.family import Family
from reliab.probability.variables.partly_constant import PartlyConstant

# Of the central differences, in standard deviations: about the cube root of the rounding. The longer step is
# for a difference of differences, and for a copula, whose fractiles have fewer digits.
_STEP, _LONG_STEP = 1e-5, 1e-2
# A bound that moves with a moment takes probability with it, which no sample shows. It counts as moving if
# more than this flows past these scores, per standard deviation. At a bound of a uniform variable it is 0.29.
_ENDS, _LARGEST_FLOW = np.array([-5.5, 5.5]), 1e-3
# A mean over the samples counts from so many of its standard errors on. The noise of many idle variables
# would otherwise add up to a large share, and a variable with little scatter get a derivative of any sign.
_STANDARD_ERRORS = 3.0
_AT_BOUND = 8.0  # the score of a value that has been rounded to its variable's bound
_GRID_POINTS = 2001  # which give a normal score to about 1e-5


def importance_at_design_point(problem: Problem, beta: Floats, alpha: Floats) -> Floats:
    """The squared unit gradient of g in the correlated normal scores, a row per variable.

    With z = L u, they are the squares of L^-T alpha, scaled to a sum of 1.
    """
    squares = _normal_in_z(problem._joint, beta, alpha) ** 2
    return np.where(np.isnan(beta), np.nan, squares / squares.sum(axis=0))


def sensitivities_at_design_point(problem: Problem, beta: Floats, alpha: Floats) -> tuple[Floats, Floats]:
    """d beta / d mean and d beta / d std, a row per variable."""
    joint, u = problem._joint, beta * alpha
    z, normal, values = joint.correlate(u), _normal_in_z(joint, beta, alpha), joint.named(joint.to_x(u))
    changes = np.empty((2, *alpha.shape))
    with np.errstate(all="ignore"):
        for i, name in enumerate(joint.variables):
            changes[:, i] = -normal[i] * _speeds(joint, name, values, z[i])
            for row, (up, down, step) in zip(changes, _with_pearson_held(problem, name), strict=False):
                row[i] -= np.sum(normal * (up.correlate(u) - down.correlate(u)), axis=0) / step
    return changes[0], changes[1]


def importance_in_failures(problem: Problem, x: Mapping[str, Floats], weights: Floats) -> Floats:
    """Each variable's share of how the failures differ from all samples, in their mean and their variance.

    The share is in proportion to mean^2 + |change of the variance|, of -d ln p / dz. For a plane,
    that is FORM's importance factor. It also sees a variable that fails on both sides, or within a band.
    """
    joint = problem._joint
    z = _normal_scores(joint, x)
    scores = _falling_log_density(joint, z)
    # The mean of this derivative is the variance that a score has if failure does not depend on its variable.
    before = np.sum(joint.gradient_in_z(np.eye(joint.dimension)) ** 2, axis=1)[:, None] * np.ones_like(z)
    for row in joint.rows([name for copula in joint.copulas for name in copula.names]):
        up, down = (
            _falling_log_density(joint, _moved_row(z, row, s))[row] for s in (_LONG_STEP, -_LONG_STEP)
        )
        before[row] = (up - down) / (2 * _LONG_STEP)
    excess = (scores - (scores @ weights)[:, None]) ** 2 - before
    shift, spread = np.abs(np.nan_to_num([_clear_mean(scores, weights), _clear_mean(excess, weights)]))
    shares = (shift**2 + spread) * [name in problem._used for name in joint.variables]
    with np.errstate(invalid="ignore"):
        return np.asarray(shares / shares.sum())


def sensitivities_in_failures(
    problem: Problem, beta: float, x: Mapping[str, Floats], weights: Floats
) -> tuple[Floats, Floats]:
    """d beta / d mean and d beta / d std by variable; NaN where the samples do not show it."""
    joint, changes = problem._joint, np.zeros((2, len(x)))
    z, values = _normal_scores(joint, x), {**x, **joint.constants}
    u, falling = joint.decorrelate(z), _falling_log_density(joint, z)
    first = {name: np.ravel(value)[0] for name, value in values.items()}
    with np.errstate(all="ignore"):
        for i, (name, variable) in enumerate(joint.variables.items()):
            if name not in problem._used:
                continue
            speeds = partial(_speeds, joint, name, values)
            rising = (speeds(z[i] + _LONG_STEP) - speeds(z[i] - _LONG_STEP)) / (2 * _LONG_STEP)
            scores = falling[i] * speeds(z[i]) - rising
            for row, (up, down, step) in zip(scores, _with_pearson_held(problem, name), strict=False):
                moved = np.sum(falling * (up.correlate(u) - down.correlate(u)), axis=0)
                row += (moved - _log_volume(up) + _log_volume(down)) / step
            std = joint.apply(name, _finite_std, first, np.zeros(()))
            flow = np.abs(_speeds(joint, name, first, _ENDS)) * std * np.exp(-0.5 * _ENDS**2)
            is_smooth = (flow < _LARGEST_FLOW).all(axis=1) & (not variable.rough)
            changes[:, i] = np.where(is_smooth, _clear_mean(scores, weights), np.nan)
    # d beta = -d pf / phi(beta).
    changes = 0 - changes * np.sqrt(2 * np.pi) * np.exp(log_ndtr(-beta) + 0.5 * beta**2)
    return changes[0], changes[1]


def _clear_mean(values: Floats, weights: Floats) -> Floats:
    """The weighted mean of each row; NaN if it does not stand out from its own sampling error."""
    mean = values @ weights
    error = np.sqrt((values - mean[:, None]) ** 2 @ weights**2)
    return np.where(np.abs(mean) > _STANDARD_ERRORS * error, mean, np.nan)


def _normal_in_z(joint: Joint, beta: Floats, alpha: Floats) -> Floats:
    """The gradient of alpha . u with respect to the normal scores, at the design point."""
    normal, z = joint.gradient_in_z(alpha).copy(), joint.correlate(beta * alpha)
    for row in joint.rows([name for copula in joint.copulas for name in copula.names]):
        up, down = (joint.decorrelate(_moved_row(z, row, step)) for step in (_LONG_STEP, -_LONG_STEP))
        normal[row] = np.sum(alpha * (up - down), axis=0) / (2 * _LONG_STEP)
    return normal


def _falling_log_density(joint: Joint, z: Floats) -> Floats:
    """-d ln p / dz."""
    gaussian = replace(joint, copulas=())
    falling = gaussian.gradient_in_z(gaussian.decorrelate(z)).copy()
    for copula in joint.copulas:
        rows = joint.rows(copula.names)
        for place, row in enumerate(rows):
            up, down = (copula.log_density(_moved_row(z[rows], place, s)) for s in (_LONG_STEP, -_LONG_STEP))
            falling[row] -= (up - down) / (2 * _LONG_STEP)
    return falling


def _log_volume(joint: Joint) -> float:
    """ln det L."""
    return 0.0 if joint.factor is None else float(np.log(np.diag(joint.factor)).sum())


def _moved_row(points: Floats, row: int, step: float) -> Floats:
    moved = points.copy()
    moved[row] += step
    return moved


def _normal_scores(joint: Joint, x: Mapping[str, Floats]) -> Floats:
    """z of samples. A value that has a probability of its own gets any z of those that give it."""
    generator, values = np.random.default_rng(0), {**x, **joint.constants}

    def ends(name: str) -> tuple[Floats, Floats]:
        smooth = joint.variables[name]
        if not smooth.rough and name not in joint.conditional:
            # `to_u` of a large mixture takes milliseconds for each value, where `from_u` has a table.
            reach = np.nan_to_num(
                smooth.to_u(np.array([x[name].min(), x[name].max()])), posinf=_AT_BOUND, neginf=-_AT_BOUND
            )
            grid = np.linspace(reach[0], reach[1], _GRID_POINTS)
            return (scores := np.interp(x[name], smooth.from_u(grid), grid)), scores
        below = joint.apply(name, lambda variable, at: variable._u_below(at), values, x[name])
        return below, joint.apply(name, lambda variable, at: variable.to_u(at), values, x[name])

    with np.errstate(all="ignore"):
        low, high = np.array([ends(name) for name in joint.variables]).swapaxes(0, 1)
        within = ndtri(ndtr(low) + generator.random(low.shape) * (ndtr(high) - ndtr(low)))
    # A sample on a bound, or where a conditional variable has no distribution, counts as a median.
    return np.asarray(np.nan_to_num(np.where(low < high - _STEP, within, high), posinf=0.0, neginf=0.0))


def _speeds(joint: Joint, name: str, values: Mapping[str, Floats], z: Floats) -> Floats:
    """v for the mean and for the standard deviation, along a first axis."""
    ask = partial(joint.apply, name, values=values)
    dx_dz = (ask(value_at, argument=z + _STEP) - ask(value_at, argument=z - _STEP)) / (2 * _STEP)
    dx = [
        ask(partial(_moved_value, of_mean=of_mean, of_std=of_std), argument=z)
        - ask(partial(_moved_value, of_mean=-of_mean, of_std=-of_std), argument=z)
        for of_mean, of_std in np.eye(2)
    ]
    # On a point mass the gradient in u is zero, and says nothing of the gradient in x.
    per_x = np.where(dx_dz == 0, np.nan if joint.variables[name].rough else 0.0, 1 / dx_dz)
    return np.asarray(per_x * dx / (2 * _STEP * ask(_finite_std, argument=z)))


def _finite_std(variable: Variable, z: Floats) -> Floats:
    std = variable.std
    return np.where(np.isfinite(std), std, np.nan) + 0 * z


def _moved(variable: Family, of_mean: float, of_std: float) -> Family:
    """With so many steps added to the mean and to the standard deviation."""
    mean, std = variable.mean, variable.std
    return variable.with_moments(mean + of_mean * _STEP * std, std + of_std * _STEP * std)


def _with_scatter(variable: Variable) -> Variable:
    return variable.random if isinstance(variable, PartlyConstant) else variable


def _moved_value(variable: Variable, z: Floats, of_mean: float, of_std: float) -> Floats:
    variable = _with_scatter(variable)
    if isinstance(variable, Family) and np.isfinite(variable.std).all():
        return _moved(variable, of_mean, of_std).from_u(z)
    if isinstance(variable, Family):
        return np.full(np.broadcast_shapes(np.shape(z), variable.shape), np.nan)
    # With no family to stay in, the variable is shifted and stretched as a whole.
    x, (mean, std) = variable.from_u(z), variable._moments()
    return x + _STEP * (of_mean * std + of_std * (x - mean))


def _with_pearson_held(problem: Problem, name: str) -> list[tuple[Joint, Joint, Floats]]:
    """For each moment: the correlation of the scores with it raised and lowered, and the change of it.

    The list is empty unless the Gaussian correlation must follow a change in the shape of this variable.
    """
    variable = _with_scatter(problem._joint.variables[name])
    pairs = {pair: pearson for pair, pearson in problem.correlation.items() if name in pair}
    is_held = problem.correlation_kind == "pearson" and any(pearson.any() for pearson in pairs.values())
    if not (is_held and isinstance(variable, Family)):
        return []

    def joint_with(moved: Family) -> Joint:
        variables = problem._joint.variables | {name: moved}
        gaussian = problem.gaussian_correlation | gaussian_correlation(pairs, variables)
        return replace(problem._joint, factor=cholesky_factor(gaussian, list(variables)))

    return [
        (
            joint_with(_moved(variable, *steps)),
            joint_with(_moved(variable, *-steps)),
            2 * _STEP * variable.std,
        )
        for steps in np.eye(2)
    ]
