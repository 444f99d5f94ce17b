"""The design that a set of partial factors gives, and its beta."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize.elementwise import bracket_root, find_root

from reliab.design.reliability.load_cases import LoadCases
from reliab.errors import ReliabError
from reliab.probability import Conditional, Problem
from reliab.probability.arrays import Shape
from reliab.probability.problem import analyse
from reliab.probability.results import caution
from reliab.probability.space import Space

# The design lies near the values that give the target, so its bracket starts at this share of them. It is
# doubled at most so many times, which reaches a thousand times those values.
_FIRST_BRACKET, _WIDENINGS = 0.01, 17
_DESIGN_TOLERANCE = 1e-9


def without_a_factor(problem: Problem, nominal: Mapping[str, Any]) -> dict[str, Any]:
    """A design takes such a variable at its mean, or at its median if it has no mean of its own."""
    joint = problem._joint
    medians = joint.named(joint.to_x(np.zeros((joint.dimension, *problem.shape))))
    values = {}
    for name, variable in joint.variables.items():
        if name not in nominal:
            mean = np.nan if isinstance(variable, Conditional) else variable.mean
            values[name] = np.where(np.isfinite(mean), mean, medians[name])
    return values


def governing_design(
    problem: Problem, parameter: str, combinations: list[dict[str, Any]], shape: Shape
) -> np.ndarray:
    """The value of the parameter at which the least g of the combinations is zero; NaN if there is none."""
    flat = [{name: np.broadcast_to(v, shape).ravel() for name, v in x.items()} for x in combinations]
    guess = np.mean([x[parameter] for x in flat], axis=0)
    members = np.flatnonzero(np.isfinite(guess))

    def work(space: Space, _: int) -> np.ndarray:
        def margin(value: np.ndarray, at: np.ndarray) -> np.ndarray:
            subset, margins = space.take(at.ravel()), []
            for x in flat:
                # A load that is a constant of the problem may be another one as a companion.
                constants = {name: x[name][at.ravel()] for name in varying} | {parameter: value.ravel()}
                values = [x[name][at.ravel()] for name in space.variables]
                with_value = replace(subset, constants=subset.constants | constants)
                margins.append(with_value.g_at_x(values, (at.size,)))
            return np.reshape(np.min(margins, axis=0), at.shape)

        varying = [
            name for name in space.constants if any((x[name] != flat[0][name])[members].any() for x in flat)
        ]
        first, step = (
            guess[members],
            _FIRST_BRACKET * np.where(guess[members] == 0, 1, np.abs(guess[members])),
        )
        ends = bracket_root(margin, first - step, first + step, args=(members,), maxiter=_WIDENINGS).bracket
        root = find_root(margin, ends, args=(members,), tolerances={"xrtol": _DESIGN_TOLERANCE})
        return np.where(root.success, root.x, np.nan)

    design = np.full(guess.size, np.nan)
    if members.size:
        with warnings.catch_warnings(), suppress(ReliabError):
            warnings.simplefilter("ignore")  # a bracket may reach where g is undefined
            near = np.nan_to_num(guess, nan=guess[members[0]]).reshape(shape)
            design[members] = analyse(problem.replace(**{parameter: near}), work, None, None)
    caution(
        (np.isnan(design) & np.isfinite(guess)).reshape(shape),
        shape,
        f"no value of {parameter} makes g zero with the factored values, so design and beta are NaN",
    )
    return design.reshape(shape)


def betas_of(cases: LoadCases, design: np.ndarray) -> list[Any]:
    """By leading load. FORM has already given its warnings, for nearly the same designs."""
    is_designed = np.isfinite(design)
    if not is_designed.any():
        return [design[()]] * len(cases.problems)
    betas = cases.trial_betas(np.where(is_designed, design, np.nanmean(design)))
    failed = is_designed & np.isnan(betas).any(axis=0)
    caution(failed, design.shape, "FORM has no result for the design that the factors give, so beta is NaN")
    return list(np.where(is_designed, betas, np.nan))
