"""The limit state of a column under one of Turkstra's cases.

    g = size R duration - effect (G + nominal (model Q + model2 Q2))

R is the resistance under sustained load over its short-term characteristic value, `duration` has mean 1, and
loads are over their nominal values. A column that just meets the design check has
size = gamma_m * `BetaCurves.required`.
"""

import numpy as np
from numpy.typing import ArrayLike

from reliab import probability
from reliab.design.codes.code_file import DISTRIBUTIONS, Code, Distribution, Load
from reliab.probability import Problem, Variable

Variables = dict[str, Variable | float]


def _variable(spec: Distribution | None) -> Variable | float:
    if spec is None:
        return 1.0
    nominal = spec.nominal if isinstance(spec, Load) else 1
    return DISTRIBUTIONS[spec.distribution](mean=spec.mean / nominal, cov=spec.cov)


def _maximum(code: Code, load: str, years: float) -> Variable | float:
    variable = _variable(code.loads.variable[load])
    periods = max(years, code.loads.basic_years(load)) / code.loads.periods.years
    return variable if periods == 1 else probability.Maximum(variable, periods=periods)


def demand_variables(code: Code, loads: tuple[str, ...]) -> Variables:
    """The first load's maximum is over the target's period; its companion's, over the longer basic period."""
    cov, years = code.duration.cov, code.chosen_target().years
    variables: Variables = {
        "G": _variable(code.loads.permanent),
        "effect": _variable(code.loads.effect),
        "duration": probability.Lognormal(mean=1.0, cov=cov) if cov else 1.0,
        **{"Q": 0.0, "model": 1.0, "Q2": 0.0, "model2": 1.0},
    }
    for load, suffix in zip(loads, ("", "2"), strict=False):
        period = min(years, max(map(code.loads.basic_years, loads))) if suffix else years
        variables[f"Q{suffix}"] = _maximum(code, load, period)
        variables[f"model{suffix}"] = _variable(code.loads.variable[load].model)
    return variables


def load_effect(**x: np.ndarray) -> np.ndarray:
    return np.asarray(x["effect"] * (x["G"] + x["nominal"] * (x["model"] * x["Q"] + x["model2"] * x["Q2"])))


def _margin(**x: np.ndarray) -> np.ndarray:
    return np.asarray(x["size"] * x["R"] * x["duration"] - load_effect(**x))


def design_problem(
    code: Code, loads: tuple[str, ...], resistance: Variable, size: ArrayLike, nominal: ArrayLike
) -> Problem:
    variables = {"R": resistance, **demand_variables(code, loads), "size": size, "nominal": nominal}
    return Problem(_margin, variables, vectorised=True, thread_safe=True, progress=False)
