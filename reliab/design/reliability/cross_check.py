"""Confirm the reliability of each design situation by FORM and by importance sampling."""

import itertools

import numpy as np
import pandas as pd

from reliab.design.reliability.column_limit_state import demand_variables
from reliab.design.reliability.first_order import first_order
from reliab.design.reliability.integration import BetaCurves
from reliab.design.reliability.load_sampling import sampled_betas
from reliab.design.reliability.resistances import Resistances, Tabulated
from reliab.errors import ConvergenceError

# A situation that is imprecise, or at odds with the integration, is sampled afresh with the next.
_SAMPLES = (50_000, 1_000_000)
_MAX_COV = 0.03  # of pf, which gives beta to about 0.01
_AGREEMENT = 0.04  # in beta
# The variables behind each sensitivity factor.
ALPHAS = {
    "alpha_resistance": ("R",),
    "alpha_duration": ("duration",),
    "alpha_permanent": ("G",),
    "alpha_variable": ("Q", "model", "Q2", "model2"),
    "alpha_effect": ("effect",),
}


def reliability_table(
    curves: BetaCurves, resistances: Resistances, gammas: np.ndarray, seed: int
) -> pd.DataFrame:
    """A row per type, slenderness and situation, for the case that governs it."""
    demands, code = curves.demands, curves.demands.code
    log_size = np.log(gammas)[:, None, None] + np.log(curves.required)
    by_case = curves.by_integration().by_case(log_size)
    types, lengths, places = (index.ravel() for index in np.indices(by_case.shape[1:]))
    situations = [demands.situations[place] for place in places]
    cases = [s.cases[worst] for s, worst in zip(situations, by_case.argmin(axis=0).flat, strict=True)]
    resistance_rows, kinds = curves.rows[types, lengths], [demands.kinds.index(case.kinds) for case in cases]
    table = pd.DataFrame(
        {
            "column_type": np.array(resistances.names)[types],
            "code": code.name,
            "slenderness": resistances.slenderness[types, lengths],
            "load": ["+".join(situation.loads) for situation in situations],
            "load_ratio": [situation.load_ratio for situation in situations],
            "weight": demands.weights[places] / resistances.slenderness.shape[1],
            "governing_case": list(map(str, cases)),
            "k_mod": curves.k_mods[resistance_rows, kinds].round(10),
            "resistance_factor": 1 / gammas[types],
            "beta_integration": by_case.min(axis=0).ravel(),
        }
    )
    size = np.exp(log_size).ravel()
    nominal = np.array([case.nominal for case in cases])
    results = {name: np.zeros(len(table)) for name in ("beta_form", "beta_sampling", "sampling_cov", *ALPHAS)}
    integrated = table["beta_integration"].to_numpy()

    log_fractiles = curves.log_fractiles[resistance_rows, kinds]
    streams = itertools.count(seed)
    for loads in dict.fromkeys(case.loads for case in cases):
        at = doubtful = np.flatnonzero([case.loads == loads for case in cases])
        for samples in _SAMPLES:
            rows = (log_fractiles[doubtful], size[doubtful], nominal[doubtful])
            beta, cov = sampled_betas(demand_variables(code, loads), *rows, samples, next(streams))
            results["beta_sampling"][doubtful], results["sampling_cov"][doubtful] = beta, cov
            settled = (cov <= _MAX_COV) & (np.abs(beta - integrated[doubtful]) <= _AGREEMENT)
            if not len(doubtful := doubtful[~settled]):
                break
        by_form = first_order(code, loads, Tabulated(log_fractiles[at]), size[at], nominal[at])
        results["beta_form"][at] = by_form.beta
        for name, variables in ALPHAS.items():
            squares = sum(by_form.alpha.get(variable, 0.0) ** 2 for variable in variables)
            results[name][at] = np.sqrt(squares) * (
                -1 if name in ("alpha_resistance", "alpha_duration") else 1
            )
    table = table.assign(**results)
    _check_agreement(table)
    return table


def _check_agreement(table: pd.DataFrame) -> None:
    gap = (table["beta_sampling"] - table["beta_integration"]).abs().fillna(np.inf)
    if gap.max() > _AGREEMENT:
        worst = table.iloc[int(gap.argmax())]
        raise ConvergenceError(
            f"Sampling gives beta = {worst.beta_sampling:.2f} where integration gives "
            f"{worst.beta_integration:.2f} ({worst.column_type}, {worst.code}, {worst.load} load, "
            f"slenderness {worst.slenderness:g}), so no factor is given. Check the code's load models."
        )
