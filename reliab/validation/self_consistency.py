"""Simulation-based calibration: run the pipeline on tests whose true parameters are known."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import ndtr, ndtri

from reliab.data.reader import load_tests
from reliab.design.codes.code_file import Code, Objective
from reliab.design.reliability.integration import Demands
from reliab.errors import ConvergenceError
from reliab.resistance.column.factors import gammas_for
from reliab.resistance.column.fractiles import ColumnResistances
from reliab.resistance.column.model.layout import layout_of
from reliab.resistance.column.model.model_file import ModelSpec
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.model.prior_draws import prior_draws
from reliab.resistance.column.sustained import fractile_table
from reliab.study.study_file import load_study
from reliab.validation.predictive_checks import simulated_loads
from reliab.validation.refits import LONG, Task, health, refit, task_of

_RANKED_DRAWS, _BINS = 199, 10  # 200 possible ranks fill the bins evenly
# With one design situation the factor meets the target exactly, so the target is what must come out.
_SITUATION = {"slenderness": [40.0], "load_ratios": [1.0], "loads": {"imposed": 1.0}}
_EVERY_TERM = {
    "strength_efficiency": {"range": "positive"},
    "rigs": {"liu2022": {"length_factor": [0.9, 1.1]}},
    "covariates": {
        "made_up_moisture": {"acts_on": "strength", "reference": 12, "slope_sd": 0.02},
        "made_up_bow": {"acts_on": "imperfection", "reference": 0, "slope_sd": 0.3},
    },
}


def tasks_for(databases: int, *, every_term: bool = False, eccentric: bool = False) -> list[Task]:
    """The tasks of a simulation-based calibration, on the bundled columns.

    Parameters
    ----------
    databases : int
        How many sets of tests to simulate.
    every_term : bool, default False
        Give the columns made-up values of their own, and a model to match.
    eccentric : bool, default False
        Load half of the groups eccentrically, and give one study a second rig.

    Returns
    -------
    list of dict
        One for each call of `one_database`.
    """
    model = (_EVERY_TERM if every_term else {}) | {"eccentric": eccentric}
    study, tests = load_study(model=model), load_tests().to_frame()
    if eccentric:
        tests = _made_eccentric(tests, layout_of(tests, load_study().model).column("in_group"))
    if every_term:
        normal = np.random.default_rng(0).standard_normal((4, len(tests)))
        tests["fc_mpa"] *= np.exp(0.12 * normal[0])
        tests["e_mpa"] *= np.exp(0.06 * (normal[0] + normal[1]))
        tests = tests.assign(made_up_moisture=12 + 2 * normal[2], made_up_bow=normal[3])
    code = study.codes[0]
    code = code.model_copy(update={"situations": code.situations.model_copy(update=_SITUATION)})
    return [
        task_of(tests, study.model, LONG, seed, code=code.model_dump(mode="json"))
        for seed in range(databases)
    ]


def _made_eccentric(tests: pd.DataFrame, in_group: np.ndarray) -> pd.DataFrame:
    """Each section has the W of a square. The second rig takes every other group of the first study."""
    side = np.sqrt(tests["area_mm2"])
    is_fixed = (tests["study"] == tests["study"].iloc[0]) & (in_group % 2 == 0)
    return tests.assign(
        eccentricity_mm=side / 6 * np.take([0, 0.5, 0, 2], in_group, mode="wrap"),
        end_ratio=np.take([1, 0, -0.5], in_group, mode="wrap"),
        section_modulus_mm3=side**3 / 6,
        supports=np.where(is_fixed, "fixed", "pinned"),
    )


def one_database(task: Mapping[str, Any]) -> dict[str, Any]:
    """Draw parameters from the prior, simulate tests, and calibrate on them.

    Parameters
    ----------
    task : mapping
        From `tasks_for`.

    Returns
    -------
    dict
        The ranks of the true parameters, the true failure rates of the design, and the chains' diagnostics.
    """
    spec, code = ModelSpec.model_validate(task["model"]), Code.model_validate(task["code"])
    layout, random = layout_of(pd.DataFrame(task["tests"]), spec), np.random.default_rng(task["seed"])
    truth = prior_draws(layout, spec, 1, random)
    loads = simulated_loads(layout, spec, truth, random)[0]
    fit = refit({**task, "tests": task["tests"] | {"load_kn": loads.tolist()}})

    at = np.linspace(0, len(fit.draws) - 1, _RANKED_DRAWS).astype(int)
    ranks: dict[str, int] = {}
    for name, value in truth.values.items():
        below = np.atleast_1d((fit.draws(name)[at] < value).sum(axis=0))
        # Where an end section governs, the stability is exactly 1 in many draws. Ties take a random rank.
        below = below + random.integers(0, np.atleast_1d((fit.draws(name)[at] == value).sum(axis=0)) + 1)
        labels = [f"{name}[{label}]" for label in truth.labels[name]] if name in truth.labels else [name]
        ranks |= dict(zip(labels, below.tolist(), strict=True))

    predictors, grid = fit.predictors(), code.situations.slenderness
    true = {name: Predictor(spec, truth, predictor.evidence) for name, predictor in predictors.items()}
    stated, real = (
        ColumnResistances.from_table(fractile_table(p, grid), p, grid) for p in (predictors, true)
    )
    under = [
        p.components(grid).variable().cdf(kn)
        for p, kn in zip(true.values(), stated.characteristic_kn, strict=True)
    ]
    demands = Demands(code)
    try:
        gammas = gammas_for(demands.curves(stated.log_fractiles), predictors, Objective())
    except ConvergenceError:
        pf = math.nan  # a run would refuse these tests too, and no column would be designed
    else:
        shift = np.log(real.characteristic_kn / stated.characteristic_kn)
        pf = float(ndtr(-demands.curves(real.log_fractiles).at_gamma(np.log(gammas)[:, None] + shift)).mean())
    return {
        "ranks": ranks,
        "under_characteristic": float(np.mean(under)),
        "pf": pf,
        "target_pf": float(ndtr(-code.chosen_target().beta)),
        **health(fit),
    }


def summarise(results: Sequence[Mapping[str, Any]]) -> dict[str, pd.DataFrame]:
    """Hold the ranks and rates against what a right computation would give.

    Parameters
    ----------
    results : sequence of mapping
        From `one_database`.

    Returns
    -------
    dict of pandas.DataFrame
        Tables by their titles.
    """
    ranks = pd.DataFrame([result["ranks"] for result in results])
    binned = ranks * _BINS // (_RANKED_DRAWS + 1)
    p_values = binned.apply(lambda bins: stats.chisquare(np.bincount(bins, minlength=_BINS)).pvalue)
    shares = (ranks + 0.5) / (_RANKED_DRAWS + 1)
    by_name = pd.DataFrame({"p": p_values, "inside": ((shares > 0.05) & (shares < 0.95)).mean()})
    uniformity = by_name.groupby(by_name.index.str.split("[").str[0].rename("parameter")).agg(
        count=("p", "size"), least_p=("p", "min"), coverage_90=("inside", "mean")
    )
    table = pd.DataFrame(results)
    rates = pd.DataFrame(
        [
            (
                "columns under the characteristic capacity",
                0.05,
                table["under_characteristic"].mean(),
                table["under_characteristic"].sem(),
            ),
            (
                "failure probability of designed columns",
                table["target_pf"].iloc[0],
                table["pf"].mean(),
                table["pf"].sem(),
            ),
        ],
        columns=["rate", "expected", "found", "standard_error"],
    )
    overall = {
        "databases": len(results),
        "parameters": len(p_values),
        "with_p_under_0.05": int((p_values < 0.05).sum()),
        "least_p_times_count": p_values.min() * len(p_values),
        "beta_found": -ndtri(table["pf"].mean()),
        "with_no_factor": int(table["pf"].isna().sum()),
        "with_r_hat_over_1.05": int((table["max_r_hat"] > 1.05).sum()),
        "with_divergences": int((table["divergences"] > 0).sum()),
    }
    return {
        "Ranks (chi-squared on ten bins)": uniformity.reset_index(),
        "Rates": rates,
        "Overall": pd.DataFrame([overall]),
    }
