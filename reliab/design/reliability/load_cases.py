"""A user's problem under each of Turkstra's load cases, and its beta at any value of a design parameter."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from reliab.errors import ConvergenceError, InputError, ReliabError, ReliabWarning
from reliab.probability import Problem, form, importance_sampling, sorm
from reliab.probability.arrays import Floats, Shape, common_shape
from reliab.probability.sampling.blocks import Seed

Solver = Literal["form", "sorm", "importance_sampling"]


@dataclass(frozen=True)
class LoadCases:
    """Betas are (cases, *batch). With no companions, the one case has the leading load None."""

    problems: Mapping[str | None, Problem]
    parameter: str

    @classmethod
    def of(cls, problem: Problem, parameter: str, companions: Mapping[str, Any] | None) -> "LoadCases":
        """Each load leads in turn, and the others take their companions."""
        if not isinstance(problem, Problem):
            raise InputError(f"problem must be a Problem, not a {type(problem).__name__}.")
        if not isinstance(parameter, str) or not isinstance(problem.variables.get(parameter), np.ndarray):
            raise InputError(f"{parameter!r} must be a constant of the problem: the one that design chooses.")
        if problem.given:
            raise InputError(
                "The problem has observations (given=), which belong to one structure. Factors are found "
                "from design points, which cannot take them into account."
            )
        companions = by_name("companions", companions)
        if unknown := [name for name in companions if name not in problem.variables]:
            raise InputError(f"The problem has no variable {unknown[0]}.")
        if parameter in companions:
            raise InputError(f"{parameter} is the design parameter, so it cannot have a companion.")
        if len(companions) == 1:
            message = (
                f"The companion of {next(iter(companions))} is not used, as no other load takes the lead. "
                "Give a companion for each of the variable loads."
            )
            warnings.warn(message, ReliabWarning, stacklevel=3)
        problems: dict[str | None, Problem] = {
            leading: problem.replace(**{name: v for name, v in companions.items() if name != leading})
            for leading in companions
        }
        return cls(problems or {None: problem}, parameter)

    @property
    def shape(self) -> Shape:
        return common_shape(
            {f"the problem with {name} leading": p.shape for name, p in self.problems.items()}
        )

    def at(self, value: Floats) -> list[Problem]:
        return [problem.replace(**{self.parameter: value}) for problem in self.problems.values()]

    def trial_betas(self, value: Floats, method: Solver = "form", seed: Seed = None) -> Floats:
        """For a search, which asks many times: with no warning, and NaN where the method has no result."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                return np.array([_beta(problem, method, seed, is_trial=True) for problem in self.at(value)])
            except ReliabError:
                return np.full((len(self.problems), *np.shape(value)), np.nan)

    def betas(self, value: Floats, method: Solver = "form", seed: Seed = None) -> Floats:
        """For the user, with the method's own warnings and errors."""
        return np.array([_beta(problem, method, seed, is_trial=False) for problem in self.at(value)])


def by_name(what: str, values: Any) -> dict[str, Any]:
    """Anything that makes a dict, such as a pandas Series."""
    try:
        return dict({} if values is None else values)
    except (TypeError, ValueError):
        raise InputError(f"{what} must map names to values; got {values!r}.") from None


def _beta(problem: Problem, method: Solver, seed: Seed, is_trial: bool) -> Floats:
    check = False if is_trial else None
    if method == "form":
        return np.asarray(form(problem, check=check).system_beta)
    result = sorm(problem, check=check) if method == "sorm" else importance_sampling(problem, seed=seed)
    return np.where(result.converged, result.beta, np.nan)


def require_solved(betas: Floats, method: Solver, where: str) -> Floats:
    failed = ~np.isfinite(betas).all(axis=0)
    if failed.any():
        first = tuple(map(int, np.unravel_index(failed.argmax(), failed.shape)))
        which = f" for {failed.sum():,} of {failed.size:,} problems (the first at index {first})" * bool(
            first
        )
        raise ConvergenceError(f"{method} gives no beta {where}{which}, so no factors are given.")
    return betas
