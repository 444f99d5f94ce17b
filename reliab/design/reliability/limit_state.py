"""The limit state of a member under one of Turkstra's cases, and its solution by FORM.

    g = size R duration - effect (G + nominal (model Q + model2 Q2))

R is the resistance under sustained load over its short-term characteristic value, `duration` has mean 1, and
loads are over their nominal values. A member that just meets the design check has
size = gamma_m * `BetaCurves.required`.
"""

import warnings
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from reliab import probability
from reliab.design.codes.code_file import DISTRIBUTIONS, Code, Distribution, Load
from reliab.design.codes.situations import Case
from reliab.errors import ReliabWarning
from reliab.probability import FormResult, Problem, Variable, form

Variables = dict[str, Variable | float]

# FORM is run where the integration gives these, and the difference is interpolated between them.
_FORM_BETAS = np.array([0.5, 1.5, 2.2, 2.8, 3.3, 3.8, 4.3, 4.9, 5.6, 6.5])


def variable_of(spec: Distribution | None) -> Variable | float:
    """A load is over its nominal value. What a file leaves out is the constant 1."""
    if spec is None:
        return 1.0
    nominal = spec.nominal if isinstance(spec, Load) else 1
    return DISTRIBUTIONS[spec.distribution](mean=spec.mean / nominal, cov=spec.cov)


def maximum_of(code: Code, load: str, among: Sequence[str] = ()) -> Variable | float:
    """Over the target's period or, as a companion `among` these loads, over their longest basic period."""
    years = min(code.chosen_target().years, max(map(code.loads.basic_years, among), default=np.inf))
    variable = variable_of(code.loads.variable[load])
    periods = max(years, code.loads.basic_years(load)) / code.loads.periods.years
    return variable if periods == 1 else probability.Maximum(variable, periods=periods)


def demand_variables(code: Code, loads: tuple[str, ...]) -> Variables:
    """The first load leads, and any second is its companion."""
    cov = code.duration.cov
    variables: Variables = {
        "G": variable_of(code.loads.permanent),
        "effect": variable_of(code.loads.effect),
        "duration": probability.Lognormal(mean=1.0, cov=cov) if cov else 1.0,
        **{"Q": 0.0, "model": 1.0, "Q2": 0.0, "model2": 1.0},
    }
    for load, suffix in zip(loads, ("", "2"), strict=False):
        variables[f"Q{suffix}"] = maximum_of(code, load, loads if suffix else ())
        variables[f"model{suffix}"] = variable_of(code.loads.variable[load].model)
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


def first_order(
    code: Code, loads: tuple[str, ...], resistance: Variable, size: np.ndarray, nominal: np.ndarray
) -> FormResult:
    with warnings.catch_warnings():
        # FORM's warnings about its own accuracy do not matter here: sampling checks every situation.
        warnings.simplefilter("ignore", ReliabWarning)
        return form(design_problem(code, loads, resistance, size, nominal), check=False)


def form_betas(
    code: Code,
    cases: Sequence[Case],
    resistance_in: Callable[[list[int]], Variable],
    log_sizes: np.ndarray,
    betas: np.ndarray,
) -> np.ndarray:
    """The integrated `betas`, moved to FORM's, for factors that are to be calibrated by FORM.

    `betas` are by resistance, case and size. `resistance_in` gives the resistances in some of the cases,
    as a batch of the shape (resistances, cases, 1).
    """
    rising = np.maximum.accumulate(betas, axis=-1)
    knots = np.apply_along_axis(lambda curve: np.interp(_FORM_BETAS, curve, log_sizes), -1, rising)
    at_knots = np.empty(knots.shape)
    for loads in dict.fromkeys(case.loads for case in cases):
        places = [place for place, case in enumerate(cases) if case.loads == loads]
        resistance = resistance_in(places)
        nominal = np.array([cases[place].nominal for place in places])[:, None]
        at_knots[:, places] = first_order(code, loads, resistance, np.exp(knots[:, places]), nominal).beta
    result = betas.copy()
    for index in np.ndindex(knots.shape[:-1]):
        difference = at_knots[index] - np.interp(knots[index], log_sizes, betas[index])
        if (solved := np.isfinite(difference)).any():
            result[index] += np.interp(log_sizes, knots[index][solved], difference[solved])
    return result
