"""`resistance_factor`: the factor that a code needs on any resistance."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from reliab.design.codes.any_member import (
    NO_DURATION,
    bundled_codes,
    has_own_k_mod,
    has_own_materials,
    keys_of_columns,
    without_duration,
)
from reliab.design.codes.code_file import Code, Method, Objective, ObjectiveName
from reliab.design.codes.design_rule import DesignRule
from reliab.design.design_code import DEFAULT_CODE, CodeSource, DesignCode, load_code, stated_keys
from reliab.design.factors.factor_search import best_log_gamma, stated_objective
from reliab.design.factors.factor_tables import check_code
from reliab.design.reliability.integration import GAMMA_RANGE, BetaCurves, Demands
from reliab.design.reliability.limit_state import first_order
from reliab.errors import ConvergenceError, InputError, ReliabWarning
from reliab.probability import Conditional, Variable
from reliab.probability.arrays import Batched, Floats, Mask, common_shape, finite, frozen, require
from reliab.probability.results import Result, batch_index
from reliab.probability.variables.from_scipy import as_variable
from reliab.settings import shown
from reliab.text import suggestion

# The grid of the integration is made finer until two in a row give the same betas to within this.
_REFINEMENTS, _SETTLED = (1, 2, 4, 8), 0.005
_TARGET_RANGE = (1, 6)  # that of a code file's beta
_TABLED_BETA = 7  # beyond this the tables are too flat to be compared, and no target is near
_NEGATIVE_SHARE = 0.1  # of the target's pf. From here on, values of R below zero move beta by 0.03 or more
_FORM_ERROR = 0.2  # in beta, which is a factor of two in pf at the usual targets


@dataclass(frozen=True, repr=False, eq=False)
class ResistanceFactor(Result):
    """The result of `resistance_factor`. Figures are shaped like the batch of variables.

    Attributes
    ----------
    gamma_m : float or ndarray
        The factor that divides the nominal resistance.
    printed_gamma_m : float or ndarray
        The same, after the code's own factor is rounded to the safe side.
    beta : ndarray
        At `gamma_m`, with one more axis at the end for the design situations.
    beta_before : ndarray or None
        The same at the factor `start`, if that was given.
    start : float, ndarray or None
        That factor.
    target : float or ndarray
        The target beta.
    situations : pandas.DataFrame
        The `load`, `load_ratio` and `weight` of each design situation.
    k_mod : dict
        By kind of load, the k_mod that the factor goes with. All are 1 unless k_mod was asked for.
    code : str
        The code's name.
    """

    gamma_m: Batched
    printed_gamma_m: Batched
    beta: Floats
    beta_before: Floats | None
    start: Batched
    target: Batched
    situations: pd.DataFrame
    k_mod: dict[str, float]
    code: str

    @property
    def resistance_factor(self) -> Batched:
        """The factor that multiplies the nominal resistance: 1 / `gamma_m`."""
        return 1 / self.gamma_m

    @property
    def mean_beta(self) -> Batched:
        """The weighted mean of `beta` over the design situations."""
        return self.beta @ self.situations["weight"].to_numpy()

    def to_frame(self) -> pd.DataFrame:
        """The factor and its betas as a table.

        Returns
        -------
        pandas.DataFrame
            A row per design situation. For a batch, the index begins with the variable's position in it.
        """
        shape = self.beta.shape
        columns = {name: column.to_numpy() for name, column in self.situations.items()}
        for name in ("gamma_m", "resistance_factor", "target"):
            columns[name] = np.asarray(getattr(self, name))[..., None]
        columns |= {} if self.beta_before is None else {"beta_before": self.beta_before}
        columns["beta"] = self.beta
        index = batch_index(shape)
        return pd.DataFrame({name: np.broadcast_to(x, shape).ravel() for name, x in columns.items()}, index)

    def _title(self) -> str:
        return f"Resistance factor under {self.code}"

    def _columns(self) -> dict[str, Batched]:
        names = ("gamma_m", "resistance_factor", "printed_gamma_m", "target", "mean_beta")
        spread = {"min_beta": self.beta.min(axis=-1), "max_beta": self.beta.max(axis=-1)}
        return {name: getattr(self, name) for name in names} | spread


def resistance_factor(
    variable: Any,
    code: CodeSource = DEFAULT_CODE,
    *,
    beta: ArrayLike | None = None,
    brittle: bool | None = None,
    k_mod: bool | str = False,
    start: ArrayLike | None = None,
    objective: ObjectiveName = "least-squares",
    shortfall_weight: float | None = None,
    floor_beta: float | None = None,
    method: Method = "integration",
) -> ResistanceFactor:
    """The factor on a resistance that brings a code's design situations nearest to its target beta.

    Parameters
    ----------
    variable : Variable or SciPy distribution
        The resistance over its nominal value, with its model error. It has no unit. A batch gets a factor
        for each of its members.
    code : str, path, mapping or DesignCode
        Whatever `load_code` takes.
    beta : array_like, optional
        A target in place of the code's, from 1 to 6. It broadcasts with the batch.
    brittle : bool, optional
        Whether to take the code's target for a brittle failure. By default the failure is ductile.
    k_mod : bool or str
        By default sustained load has no effect. True applies the code's k_mod and the scatter of the
        duration effect. The name of a family or material, such as "culm", applies the lesser of its own
        k_mod and k_E, with that scatter.
    start : array_like, optional
        A gamma_m to compare with, such as today's. It gives `beta_before`, and does not change the factor.
    objective : {"least-squares", "shortfall", "floor"}
        What is minimised: see the notes.
    shortfall_weight : float, optional
        For "shortfall", how many times as much a beta below the target counts; 4 by default.
    floor_beta : float, optional
        For "floor", the least beta of any situation; by default the target.
    method : {"integration", "form"}
        How beta is found. Numerical integration has no error of linearisation.

    Returns
    -------
    ResistanceFactor

    Raises
    ------
    InputError
        If the variable, the code or an option is not valid.
    ConvergenceError
        If no gamma_m from 0.15 to 30 reaches the target for some member, or its beta cannot be trusted.

    Notes
    -----
    In each design situation, the member just passes the code's governing combination, whose design load
    is E_d. With X for `variable`, and D for the duration effect::

        k_mod R_nominal / gamma_m = E_d
        g = k_mod D X R_nominal - theta_E (G + sum of theta_j Q_j)

    The situation's beta is that of its worst case by Turkstra's rule. gamma_m minimises the sum over the
    situations of weight * (beta - target)^2. docs/code-calibration.md has the details.

    Examples
    --------
    >>> import reliab
    >>> others = {"snow": 0, "wind": 0, "imposed+snow": 0}
    >>> code = {"extends": "en1990", "situations": {"load_ratios": [1], "loads": others}}
    >>> result = reliab.resistance_factor(reliab.Lognormal(mean=1.2, cov=0.12), code)
    >>> print(f"{result.gamma_m:.3f} {result.beta[0]:.2f}")
    1.179 3.80
    """
    resistance, loaded = _checked_resistance(variable), load_code(code)
    aim = stated_objective(objective, shortfall_weight, floor_beta)
    if method not in get_args(Method):
        raise InputError(f'method must be "integration" or "form"; got {shown(method)}.')
    spec, rule = _under_sustained_load(loaded._spec, k_mod)
    target = _target(spec, beta, brittle)
    before = None if start is None else _within("start", start, GAMMA_RANGE)
    shapes = {
        "the variable": resistance.shape,
        "beta": target.shape,
        "start": () if before is None else before.shape,
    }
    shape = common_shape(shapes)
    for message in _unused(loaded, k_mod, beta is None and brittle is None):
        warnings.warn(message, ReliabWarning, stacklevel=2)

    target = np.broadcast_to(target, shape)
    curves, log_gamma = _on_a_fine_enough_grid(resistance, spec, rule, target, aim, method, before)
    gamma, betas = np.exp(log_gamma), curves.at_gamma(log_gamma)
    beta_before = None if before is None else curves.at_gamma(np.broadcast_to(np.log(before), shape))
    if method == "form":
        integrated, betas = curves.by_integration().at_gamma(log_gamma), _by_form(resistance, curves, gamma)
        beta_before = None if before is None else _by_form(resistance, curves, np.broadcast_to(before, shape))
        _warn_where(
            (betas - integrated > _FORM_ERROR).any(axis=-1),
            f"FORM overstates beta by up to {np.max(betas - integrated):.2f}, so its factor is unsafe",
            'Use method="integration".',
        )
    _warn_where(
        resistance.cdf(0) > _NEGATIVE_SHARE * ndtr(-target),
        "The resistance is zero or negative so often that this raises the factor",
        "If it cannot be, give it a distribution of positive values, such as Lognormal.",
    )
    return ResistanceFactor(
        frozen(gamma, shape),
        frozen(spec.printing.each_rounded(np.asarray(gamma)), shape),
        frozen(betas, betas.shape),
        None if beta_before is None else frozen(beta_before, betas.shape),
        None if before is None else np.broadcast_to(before, shape)[()],
        target[()],
        loaded.situations.drop(columns="design_load"),
        {kind: min(rule.sustained(kind)) for kind in rule.k_mod_by_kind},
        spec.name,
    )


def _first(affected: Mask) -> tuple[tuple[int, ...], str]:
    """The first such member of the batch, and words that name it."""
    place = tuple(map(int, np.unravel_index(np.argmax(affected), np.shape(affected))))
    return place, f", first for the variable at index {place}" if place else ""


def _warn_where(affected: Mask, finding: str, advice: str) -> None:
    if affected.any():
        warnings.warn(f"{finding}{_first(affected)[1]}. {advice}", ReliabWarning, stacklevel=3)


def _checked_resistance(variable: Any) -> Variable:
    resistance = as_variable(variable)
    if resistance is None or isinstance(resistance, Conditional):
        raise InputError(
            "variable must be one distribution of the resistance over its nominal value, such as "
            f"Lognormal(mean=1.2, cov=0.12), not a {type(variable).__name__}. For a batch, give it arrays."
        )
    if 0 in resistance.shape:
        raise InputError(f"The batch is empty: its shape is {resistance.shape}.")
    median = resistance.from_u(np.zeros(()))
    require(median > 0, "the median of a resistance must be positive", median)
    return resistance


def _within(name: str, value: ArrayLike, ends: tuple[float, float]) -> Floats:
    array = finite(name, value)
    require((array >= ends[0]) & (array <= ends[1]), f"{name} must be from {ends[0]:g} to {ends[1]:g}", array)
    return array


def _target(code: Code, beta: ArrayLike | None, brittle: bool | None) -> Floats:
    if not isinstance(brittle, bool | np.bool_ | None):
        raise InputError(f"brittle must be True or False; got {shown(brittle)}.")
    if beta is None:
        target = code.chosen_target()
        return np.asarray((target.brittle_beta or target.beta) if brittle else target.beta)
    if brittle:
        raise InputError("brittle chooses one of the code's targets, and beta replaces them. Give only one.")
    return _within("beta", beta, _TARGET_RANGE)


def _under_sustained_load(code: Code, k_mod: bool | str) -> tuple[Code, DesignRule]:
    if not isinstance(k_mod, bool | np.bool_ | str):
        raise InputError(
            f"k_mod must be True, False or the name of a material; got {shown(k_mod)}. Figures go in the "
            'code, under "duration".'
        )
    if isinstance(k_mod, str) and k_mod not in code.duration.materials:
        raise InputError(
            f"The code {code.name} has no duration factors for '{k_mod}'. With k_mod=True the code's own "
            f"k_mod applies. {suggestion(k_mod, code.duration.materials) * bool(code.duration.materials)}"
        )
    if k_mod and code.duration == NO_DURATION:
        raise InputError(f"k_mod is asked for, but the code {code.name} has no [duration]. Add one.")
    code = code if k_mod else without_duration(code)
    check_code(code)
    rule = DesignRule.for_names(code, [k_mod] if isinstance(k_mod, str) else [])
    for adjustment in rule.adjustments[len(DesignRule.of(code).adjustments) :]:
        warnings.warn(adjustment, ReliabWarning, stacklevel=3)
    return code, rule


def _unused(code: DesignCode, k_mod: bool | str, is_ductile_by_default: bool) -> Iterator[str]:
    """A sentence for each thing that a user has put in the code, and that this call leaves out."""
    spec, target = code._spec, code._spec.chosen_target()
    if not k_mod and has_own_k_mod(spec):
        yield f"The figures of {spec.name} for sustained load are not used. To use them, pass k_mod=True."
    if not isinstance(k_mod, str) and has_own_materials(spec):
        yield (
            f"The service class and the materials of {spec.name} are not used. To use them, name the "
            f'material, as in k_mod="{list(spec.duration.materials)[-1]}".'
        )
    bundled = {(t.beta, t.brittle_beta) for each in bundled_codes() for t in each.classes.values()}
    if is_ductile_by_default and target.brittle_beta and (target.beta, target.brittle_beta) not in bundled:
        yield f"The brittle_beta of {spec.name} is not used. Pass brittle=True to use it, or brittle=False."
    in_use = {name for names in spec.load_sets() for name in names}
    for changes in code._changes:
        if idle := keys_of_columns(changes):
            yield f"A resistance factor does not use {', '.join(idle)}, which only a study takes."
        if idle := [name for name in stated_keys(changes, "loads", "variable") if name not in in_use]:
            yield f"The {idle[0]} load is in no design situation. Give it a weight in situations.loads."
        classes = stated_keys(changes, "classes")
        if classes and spec.reliability_class not in classes:
            yield f"The class {next(iter(classes))} is not used. Choose it with reliability_class."


def _on_a_fine_enough_grid(
    resistance: Variable,
    code: Code,
    rule: DesignRule,
    target: Floats,
    objective: Objective,
    method: Method,
    start: Floats | None,
) -> tuple[BetaCurves, Floats]:
    """The curves of beta and the best ln(gamma_m). The less scatter there is, the finer the grid must be."""

    def curves_at(refinement: int, method: Method = "integration") -> BetaCurves:
        demands = Demands(code, [rule], method, refinement)
        return demands.curves_of(resistance, demands.sustained[0].min(axis=-1))

    def best(curves: BetaCurves) -> Floats:
        weights = curves.demands.weights
        log_gamma = best_log_gamma(curves.at_gamma, weights, target[..., None], objective, target.shape)
        _check_reached(log_gamma, resistance, code)
        return log_gamma

    coarse = curves_at(_REFINEMENTS[0])
    for refinement in _REFINEMENTS[1:]:
        fine = curves_at(refinement)
        log_gamma = best(fine)
        compared = np.array(np.broadcast_arrays(log_gamma, log_gamma if start is None else np.log(start)))
        one, other = (np.clip(c.at_gamma(compared), 0, _TABLED_BETA) for c in (coarse, fine))
        if np.abs(one - other).max() <= _SETTLED:
            if method == "integration":
                return fine, log_gamma
            return (by_form := curves_at(refinement, method)), best(by_form)
        coarse = fine
    raise ConvergenceError(
        f"The resistance and the loads of {code.name} have too little scatter for the integration, so no "
        "factor is given. Check each c.o.v., or write the limit state out and use calibrate_factors."
    )


def _check_reached(log_gamma: Floats, resistance: Variable, code: Code) -> None:
    if not np.isnan(log_gamma).any():
        return
    shape, (place, which) = log_gamma.shape, _first(np.isnan(log_gamma))
    median, negative = (np.broadcast_to(x, shape)[place] for x in (resistance.ppf(0.5), resistance.cdf(0)))
    cause = f", and it is zero or negative with a probability of {negative:.2g}" if negative else ""
    raise ConvergenceError(
        f"No gamma_m from {GAMMA_RANGE[0]:g} to {GAMMA_RANGE[1]:g} reaches the target under {code.name}"
        f"{which}. Its median is {median:.3g}{cause}. "
        "Check that it is the resistance over its nominal value, and check its lower tail."
    )


def _by_form(resistance: Variable, curves: BetaCurves, gamma: Floats) -> Floats:
    """FORM's own beta of each situation, where the curves only interpolate it."""
    demands, size = curves.demands, gamma[..., None] * curves.required
    k_mods = dict(zip(demands.kinds, curves.k_mods[0], strict=True))
    betas = np.full(size.shape, np.inf)
    for place, situation in enumerate(demands.situations):
        for case in situation.cases:
            under_load = size[..., place] * k_mods[case.kinds]
            beta = first_order(
                demands.code, case.loads, resistance, under_load, np.asarray(case.nominal)
            ).beta
            betas[..., place] = np.minimum(betas[..., place], beta)
    if np.isnan(betas).any():
        raise ConvergenceError('FORM finds no design point in some situations. Use method="integration".')
    return betas
