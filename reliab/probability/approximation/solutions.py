"""One design point for each problem of a whole batch, gathered a chunk at a time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import ndtr

from reliab.probability.approximation.reports import doubts_of, report_doubts, report_failures
from reliab.probability.approximation.system_form import Solved
from reliab.probability.arrays import Batched, Floats, frozen
from reliab.probability.problem import Problem
from reliab.probability.space import Space


class Solutions:
    """A problem that is never stored stays NaN, and is not reported."""

    def __init__(self, space: Space) -> None:
        count, self._space = space.positions.size, space
        self._beta, self._next_beta = np.full((2, count), np.nan)
        self._system_beta = np.full(count, np.nan) if space.limit_state.members else self._beta
        self._alpha, self._x = np.full((2, space.dimension, count), np.nan)
        self.status, self._doubts = np.zeros((2, count), np.uint8)

    def store(self, chunk: Space, solved: Solved, rank: int = 0) -> None:
        at, found, status = chunk.positions, solved.found, solved.found.status
        blank = np.where(status | np.isnan(found.beta[rank]), np.nan, 0.0)
        beta, alpha = found.beta[rank] + blank, found.alpha[:, rank] + blank
        self.status[at], self._doubts[at] = status, np.where(status, 0, doubts_of(found))
        self._beta[at], self._system_beta[at] = beta, solved.system_beta + blank
        for i, x in enumerate(chunk.to_x(beta * alpha)):
            self._alpha[i, at], self._x[i, at] = alpha[i], x
        if len(found.beta) > rank + 1:
            self._next_beta[at] = found.beta[rank + 1] + blank

    def report(self, ignoring: int = 0) -> None:
        report_failures(self._space, self.status)
        report_doubts(self._space, self._doubts & ~np.uint8(ignoring))

    def figures(self, problem: Problem) -> dict[str, Any]:
        """The fields of a `FormResult`."""
        shape = problem.shape
        return {
            "beta": frozen(self._beta, shape),
            "pf": frozen(ndtr(-self._system_beta), shape),
            "converged": frozen(~np.isnan(self._beta), shape),
            "design_point": by_name(problem, self._x),
            "alpha": by_name(problem, self._alpha),
            "next_beta": frozen(self._next_beta, shape),
            "calls": frozen(self._space.calls, shape),
            "problem": problem,
            "system_beta": frozen(self._system_beta, shape),
        }


def by_name(problem: Problem, rows: Floats) -> Mapping[str, Batched]:
    return {
        name: frozen(row, problem.shape) for name, row in zip(problem._joint.variables, rows, strict=True)
    }
