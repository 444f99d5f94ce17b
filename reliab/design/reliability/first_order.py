"""How far FORM's beta lies from the integrated one, for factors that are to be calibrated by FORM."""

import warnings
from collections.abc import Sequence

import numpy as np

from reliab.design.codes.code_file import Code
from reliab.design.codes.situations import Case
from reliab.design.reliability.column_limit_state import design_problem
from reliab.design.reliability.resistances import Tabulated
from reliab.errors import ReliabWarning
from reliab.probability import FormResult, form

# FORM is run where the integration gives these, and the difference is interpolated between them.
_BETAS = np.array([0.5, 1.5, 2.2, 2.8, 3.3, 3.8, 4.3, 4.9, 5.6, 6.5])


def first_order(
    code: Code, loads: tuple[str, ...], resistance: Tabulated, size: np.ndarray, nominal: np.ndarray
) -> FormResult:
    with warnings.catch_warnings():
        # FORM's doubts about itself do not matter here: sampling checks every situation.
        warnings.simplefilter("ignore", ReliabWarning)
        return form(design_problem(code, loads, resistance, size, nominal))


def form_betas(
    code: Code, cases: Sequence[Case], log_fractiles: np.ndarray, log_sizes: np.ndarray, betas: np.ndarray
) -> np.ndarray:
    """`betas` are by resistance, case and size, and `log_fractiles` by resistance and case."""
    rising = np.maximum.accumulate(betas, axis=-1)
    knots = np.apply_along_axis(lambda curve: np.interp(_BETAS, curve, log_sizes), -1, rising)
    at_knots = np.empty(knots.shape)
    for loads in dict.fromkeys(case.loads for case in cases):
        places = [place for place, case in enumerate(cases) if case.loads == loads]
        resistance = Tabulated(log_fractiles[:, places, None])
        nominal = np.array([cases[place].nominal for place in places])[:, None]
        at_knots[:, places] = first_order(code, loads, resistance, np.exp(knots[:, places]), nominal).beta
    result = betas.copy()
    for index in np.ndindex(knots.shape[:-1]):
        difference = at_knots[index] - np.interp(knots[index], log_sizes, betas[index])
        if (solved := np.isfinite(difference)).any():
            result[index] += np.interp(log_sizes, knots[index][solved], difference[solved])
    return result
