"""Partial factors and combination factors by the design-point method."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from reliab.design.factors.factored_design import betas_of, governing_design, without_a_factor
from reliab.design.reliability.integration import BetaCurves
from reliab.design.reliability.limit_state import design_problem
from reliab.design.reliability.load_cases import LoadCases, by_name
from reliab.design.reliability.resistances import Resistances, Tabulated
from reliab.errors import InputError
from reliab.probability import InverseFormResult, Problem, inverse_form
from reliab.probability.approximation.search_state import COMPETING_POINT_WARNING
from reliab.probability.arrays import common_shape, finite
from reliab.probability.results import batch_index, caution


@dataclass(frozen=True)
class PartialFactors:
    """The result of `partial_factors`. With no companions, the one leading load is None.

    Attributes
    ----------
    value : mapping
        By leading load, the design parameter at the target.
    factors : mapping
        By leading load and then by variable, the design value over the nominal value.
    psi : mapping
        By load, its design value as a companion over that as the leading load; the largest, if there are
        several.
    design : float or ndarray
        The design parameter that these factors and psi give, by the governing combination.
    beta : mapping
        By leading load, FORM's beta of that design. The least of them is the member's.
    unfactored : tuple of str
        The random variables that have no nominal value, and so no factor. That design takes their means.
    """

    value: Mapping[str | None, Any]
    factors: Mapping[str | None, Mapping[str, Any]]
    psi: Mapping[str, Any]
    design: Any = None
    beta: Mapping[str | None, Any] = field(default_factory=dict)
    unfactored: tuple[str, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """The figures as a table.

        Returns
        -------
        pandas.DataFrame
            A row per leading load and problem. For a batch, the index is the problem's position in it.
            `psi` is that of the row's leading load, for the combinations in which it accompanies.
        """
        tables = []
        for leading, value in self.value.items():
            columns = {"value": value, "design": self.design, "beta": self.beta.get(leading, np.nan)}
            columns |= {f"factor[{name}]": factor for name, factor in self.factors[leading].items()}
            columns |= {"psi": self.psi[leading]} if leading is not None and self.psi else {}
            arrays = np.broadcast_arrays(*columns.values())
            shape = arrays[0].shape
            index = batch_index(shape)
            figures = {name: array.ravel() for name, array in zip(columns, arrays, strict=True)}
            tables.append(pd.DataFrame({"leading": leading, **figures}, index=index))
        return pd.concat(tables, ignore_index=not shape)


def partial_factors(
    problem: Problem,
    parameter: str,
    *,
    beta: ArrayLike,
    nominal: Mapping[str, ArrayLike],
    companions: Mapping[str, Any] | None = None,
) -> PartialFactors:
    """Size a parameter for a target beta by FORM, and read partial factors off the design point.

    Parameters
    ----------
    problem : Problem
        With each variable load at its maximum.
    parameter : str
        The name of the constant to size.
    beta : array_like
        The target.
    nominal : mapping
        The characteristic value of each variable that is to get a factor, in its own unit. A constant's
        factor is its own value over this one.
    companions : mapping, optional
        The point-in-time distributions of the variable loads. Each then leads in turn while the others
        accompany it: Turkstra's rule. A companion may be a constant, such as 0.

    Returns
    -------
    PartialFactors
        Its figures are shaped like the batch.

    Raises
    ------
    InputError
        If a name is not one of the problem's, or a nominal value is not finite.
    ConvergenceError
        If no value of the parameter gives the target.

    Notes
    -----
    With x* for the design point of the case in which load j leads::

        factor[j][name] = x*[j][name] / nominal[name]
        psi[k] = the largest over j of x*[j][k] / x*[k][k]

    Each leading load gives a combination. In it, a variable is at its factor times its nominal value, and a
    companion at psi times its own value as the leading load. `design` just passes them all. So `beta` is
    above the target where another combination governs, and may be below it if a variable has no factor.

    Examples
    --------
    >>> import reliab
    >>> problem = reliab.Problem(lambda z, Q: z - Q, {"z": 1.0, "Q": reliab.Normal(mean=10, cov=0.1)})
    >>> sized = reliab.partial_factors(problem, "z", beta=3.8, nominal={"Q": 10})
    >>> print(f"{sized.factors[None]['Q']:.2f}")  # 1 + beta * cov
    1.38
    >>> print(f"{sized.design:.1f} {sized.beta[None]:.2f}")
    13.8 3.80
    """
    cases = LoadCases.of(problem, parameter, companions)
    nominal = by_name("nominal", nominal)
    if unknown := [name for name in nominal if name not in problem.variables]:
        raise InputError(f"The problem has no variable {unknown[0]}.")
    nominals = {name: finite(f"the nominal value of {name}", value) for name, value in nominal.items()}
    target = finite("beta", beta)
    shape = common_shape({"the problem": cases.shape, "beta": target.shape})
    for name, value in nominals.items():
        caution(value == 0, value.shape, f"the nominal value of {name} is zero, so its factor is NaN")
        common_shape({"the problem": shape, f"the nominal value of {name}": value.shape})
    nominals = {name: np.where(value == 0, np.nan, value) for name, value in nominals.items()}
    solved = {
        leading: inverse_form(case, parameter, beta=np.broadcast_to(target, shape))
        for leading, case in cases.problems.items()
    }
    if problem._bound.members:
        caution(
            np.any([~np.isnan(result.next_beta) for result in solved.values()], axis=0),
            shape,
            "the system can fail in several ways, but the factors belong to the likeliest alone. A variable "
            "of another member may get an unsafe factor, so find the factors of each member by itself",
        )
    points = {leading: _with_constants(result, parameter) for leading, result in solved.items()}
    loads = [name for name in points if name is not None] if len(points) > 1 else []
    psi = {
        name: np.max(
            [_ratio(x[name], points[name][name]) for lead, x in points.items() if lead != name], axis=0
        )
        for name in loads
    }
    unfactored = without_a_factor(problem, nominals)
    combinations = []
    for leading, x in points.items():
        full = {name: unfactored.get(name, points[name][name]) for name in loads}
        combinations.append(
            x | unfactored | {name: psi[name] * full[name] for name in loads if name != leading}
        )
    design = governing_design(problem, parameter, combinations, shape)
    return PartialFactors(
        {leading: result.value for leading, result in solved.items()},
        {lead: {name: x[name] / value for name, value in nominals.items()} for lead, x in points.items()},
        psi,
        design[()],
        dict(zip(solved, betas_of(cases, design), strict=True)),
        tuple(unfactored),
    )


def _with_constants(result: InverseFormResult, parameter: str) -> dict[str, Any]:
    """The design point, where a constant has its own value. It is NaN throughout where there is none."""
    blank = np.where(result.converged, 0.0, np.nan)
    constants = {name: v + blank for name, v in result.problem.variables.items() if isinstance(v, np.ndarray)}
    return constants | dict(result.design_point) | {parameter: result.value}


def _ratio(companion: Any, leading: Any) -> Any:
    """A load that is absent as a companion has a psi of 0, even where it is absent as the leading load."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(companion == 0, 0.0, np.divide(companion, leading))


def partial_factor_table(
    curves: BetaCurves, resistances: Resistances, targets: np.ndarray, gammas: np.ndarray
) -> pd.DataFrame:
    """The factors at the middle design case and the load ratio nearest 1, if each were free to move."""
    demands, middle = curves.demands, resistances.cases.shape[1] // 2
    code, at_middle = demands.code, curves[:, middle]
    ratio = code.situations.ratio_nearest_one()
    tables = []
    for place, situation in enumerate(demands.situations):
        if situation.load_ratio != ratio:
            continue
        rows: list[dict[str, Any]] = []
        for case in (case for case in situation.cases if len(case.loads) == len(situation.loads)):
            under_load = (at_middle.rows, demands.kinds.index(case.kinds))
            k_mod = curves.k_mods[under_load]
            resistance = Tabulated(curves.log_fractiles[under_load] - np.log(k_mod)[:, None])
            size = gammas * at_middle.required[:, place] * k_mod
            problem = design_problem(code, case.loads, resistance, size, case.nominal)
            with warnings.catch_warnings():
                # These factors are the nearest design point's by definition, and no pf is taken from it.
                warnings.filterwarnings("ignore", ".*" + re.escape(COMPETING_POINT_WARNING))
                point = inverse_form(problem, "size", beta=targets, check=False).design_point
            x = dict.fromkeys(("effect", "duration", "model", "model2"), 1.0) | dict(point)
            rows.append(
                {
                    resistances.headings[0]: resistances.names,
                    "code": code.name,
                    resistances.headings[1]: resistances.cases[:, middle],
                    "load": "+".join(situation.loads),
                    "load_ratio": ratio,
                    "leading": case.loads[0],
                    "gamma_resistance": 1 / (x["R"] * x["duration"]),
                    "gamma_permanent": x["effect"] * x["G"],
                    "gamma_leading": x["effect"] * x["model"] * x["Q"],
                    "gamma_accompanying": x["effect"] * x["model2"] * x["Q2"] if "Q2" in point else np.nan,
                }
            )
        # In a pair, the load that accompanies in one case leads in the other.
        for row, other in zip(rows, rows[::-1], strict=True):
            tables.append(
                pd.DataFrame(row | {"psi_accompanying": row["gamma_accompanying"] / other["gamma_leading"]})
            )
    return pd.concat(tables, ignore_index=True)
