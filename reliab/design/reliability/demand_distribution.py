"""The distribution of the demand on a member, as probabilities on a grid in ln(demand).

    demand = effect (G + nominal (model Q + model2 Q2)) / duration

The variables are independent, so the distribution is built up two variables at a time.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from reliab.design.codes.code_file import Code
from reliab.design.codes.situations import Case
from reliab.design.reliability.limit_state import demand_variables
from reliab.probability import Variable

_GRID_STEP = 0.02  # in ln(demand), before any refinement
CUBIC_OFFSETS = (-1, 0, 1, 2)
_REACH, _NODE_STEP = 8, 0.2  # where each variable is read, in standard deviations
_SMALLEST = 1e-2  # a load below this share of its nominal value, or a negative one, counts as this
_NEGLIGIBLE = 1e-20  # a probability


class Masses(NamedTuple):
    """A discrete distribution."""

    values: np.ndarray
    probabilities: np.ndarray


class DemandGrid(NamedTuple):
    step: float  # grid point i stands for the demand exp(i * step)
    first_point: int
    probabilities: np.ndarray  # (cases, grid points from the first on)


def demand_grid(code: Code, cases: Sequence[Case], refinement: int = 1) -> DemandGrid:
    """The grid and the nodes of each variable are `refinement` times as close as usual."""
    step, nodes = _GRID_STEP / refinement, _nodes(refinement)
    at_nodes = {
        loads: {name: _at_nodes(variable, nodes) for name, variable in demand_variables(code, loads).items()}
        for loads in {case.loads for case in cases}
    }
    demands = [_demand(case.nominal, len(case.loads), refinement, **at_nodes[case.loads]) for case in cases]
    starts = np.array([round(np.log(demand.values[0]) / step) for demand in demands])
    ends = starts + [len(demand.values) for demand in demands]
    first = starts.min()
    probabilities = np.zeros((len(cases), ends.max() - first))
    for row, demand, start, end in zip(probabilities, demands, starts, ends, strict=True):
        row[start - first : end - first] = demand.probabilities
    return DemandGrid(step, first, probabilities)


def cubic_weights(share: np.ndarray) -> tuple[np.ndarray, ...]:
    """Lagrange's weights of the points at `CUBIC_OFFSETS`, for a place that is `share` from 0 towards 1."""
    inner, outer = share * (share - 1) / 6, (share + 1) * (share - 2) / 2
    return inner * (2 - share), outer * (share - 1), -outer * share, inner * (share + 1)


@lru_cache(1024)  # the factors, the audit, the report and every refit ask for the same
def _demand(nominal: float, loads: int, refinement: int, **at_nodes: tuple[float, ...]) -> Masses:
    masses = {name: _masses(values, _nodes(refinement)) for name, values in at_nodes.items()}
    combined = partial(_combined, step=_GRID_STEP / refinement)
    load = masses["G"]
    for model, maximum in [("model", "Q"), ("model2", "Q2")][:loads]:
        variable_load = combined(lambda a, b: nominal * a * b, masses[model], masses[maximum])
        load = combined(np.add, load, variable_load)
    load_effect = combined(np.multiply, load, masses["effect"])
    return combined(np.divide, load_effect, masses["duration"])


def _nodes(refinement: int) -> np.ndarray:
    step = _NODE_STEP / refinement
    return np.arange(-_REACH, _REACH + step / 2, step)


def _at_nodes(variable: Variable | float, nodes: np.ndarray) -> tuple[float, ...]:
    """A constant has its one value."""
    if not isinstance(variable, Variable):
        return (variable,)
    return tuple(np.maximum(variable.from_u(nodes), _SMALLEST).tolist())


def _masses(at_nodes: tuple[float, ...], nodes: np.ndarray) -> Masses:
    density = np.exp(-(nodes**2) / 2) if len(at_nodes) > 1 else np.ones(1)
    return Masses(np.array(at_nodes), density / density.sum())


def _combined(operation: Callable[..., np.ndarray], first: Masses, second: Masses, step: float) -> Masses:
    """The distribution of `operation` of two independent variables, on the grid."""
    values = operation(first.values[:, None], second.values).ravel()  # of every pair
    probabilities = np.outer(first.probabilities, second.probabilities).ravel()
    kept = np.abs(probabilities) > _NEGLIGIBLE
    return _on_the_grid(Masses(np.maximum(values[kept], _SMALLEST), probabilities[kept]), step)


def _on_the_grid(masses: Masses, step: float) -> Masses:
    """Share each mass among the four nearest points, which keeps the first three moments of its log.

    The two outer shares are negative, so a grid point far out may get a slightly negative probability.
    """
    position = np.log(masses.values) / step
    point_below = np.floor(position).astype(int)
    points = np.arange(point_below.min() + CUBIC_OFFSETS[0], point_below.max() + CUBIC_OFFSETS[-1] + 1)
    probabilities = np.zeros(len(points))
    for offset, weight in zip(CUBIC_OFFSETS, cubic_weights(position - point_below), strict=True):
        probabilities += np.bincount(
            point_below + offset - points[0], masses.probabilities * weight, minlength=len(points)
        )
    return Masses(np.exp(points * step), probabilities)
