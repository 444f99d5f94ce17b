"""The capacities of two runs of a member, and whether added tests conflict with the first."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from reliab.resistance.formula.predictions import MemberPredictions
from reliab.resistance.formula.residuals import Residuals
from reliab.resistance.formula.sample import mean_over_median
from reliab.study.member_run import MemberRun
from reliab.validation.sampling_noise import CONFLICT_DRAWS, characteristic, judged, verdict

IDENTITY = ["study", "specimen"]
_MEMBERS = 10  # from the weakest test to the strongest
_CONFLICT_COLUMNS = ["study", "member", "results", "load_over_predicted", "p_level", "p_scatter", "verdict"]


def capacities(old: MemberRun, new: MemberRun) -> pd.DataFrame:
    """Of members like the tests that both runs use, since two formulas may have different inputs."""
    before, after = (run.valid_tests().drop_duplicates(IDENTITY).set_index(IDENTITY) for run in (old, new))
    shared = before[before.index.isin(after.index)].sort_values("result").index
    shared = shared[
        np.unique(np.linspace(0, len(shared) - 1, min(len(shared), _MEMBERS)).round().astype(int))
    ]
    table, errors = shared.to_frame(index=False), []
    for age, run, tests in (("old", old, before), ("new", new, after)):
        members: list[Any] = tests.loc[shared, run.study.member.input_names].to_dict("records")
        fractiles = np.reshape([characteristic(run._predictor.components(m)) for m in members], (-1, 2))
        table[f"characteristic_{age}"] = fractiles[:, 0]
        rule = run.design_rule()
        table[f"design_{age}"] = [rule.design_kn(float(run._predictor.nominal(m))) for m in members]
        errors.append(fractiles[:, 1])
    return judged(table, table["characteristic_new"] / table["characteristic_old"] - 1, np.hypot(*errors))


def conflicts(old: MemberRun, added: pd.DataFrame) -> pd.DataFrame:
    """Whether added tests conflict with what the earlier run predicts for them, by laboratory.

    `p_level` is the chance of a mean log result this far from the prediction on either side, and `p_scatter`
    that of this much scatter about the formula.
    """
    spec, random = old.study.member, np.random.default_rng(old.study.seed)
    predictor, model = old._predictor.thinned(CONFLICT_DRAWS), old._model()
    within, between = predictor.draws("within_sd"), predictor.draws("between_sd")
    earlier, rows = Residuals(model.parameters, old.draws), []
    for study, tests in added[~added["censored"]].groupby("study", sort=False):
        inputs = tests.reindex(columns=spec.input_names).apply(pd.to_numeric, errors="coerce")
        log_medians = predictor.log_medians(
            {name: inputs[name].to_numpy(float)[:, None] for name in spec.input_names}
        )
        observed = np.log(tests["result"].to_numpy(float))[:, None] - log_medians
        if not np.isfinite(observed).all():
            rows.append((study, spec.name, len(tests), np.nan, np.nan, np.nan, "beyond the old formula"))
            continue
        # The laboratory's own term, as far as its earlier tests tell it.
        weights = earlier.linear.weights * (model.sample.tests["study"] == study).to_numpy()
        variance = 1 / (between**-2 + weights.sum() / within**2)
        term = random.normal(variance * (weights @ earlier.values) / within**2, np.sqrt(variance))
        dof = spec.priors.tail_dof
        own = random.standard_t(dof, observed.shape) if dof else random.standard_normal(observed.shape)
        replicates = tests["replicates"].to_numpy(float)[:, None]
        simulated = term + mean_over_median(within, replicates) + within * own / np.sqrt(replicates)
        rows.append((study, spec.name, len(tests), *verdict(observed.T, simulated.T)))
    return pd.DataFrame(rows, columns=_CONFLICT_COLUMNS)


def for_few_cases(run: MemberRun) -> MemberPredictions:
    """Three of its design cases show the noise of sampling as well as all do."""
    predictor = run._predictor
    cases = predictor.evidence.design_cases
    three = [cases[len(cases) * sixths // 6] for sixths in (1, 3, 5)]
    return MemberPredictions(replace(predictor, evidence=replace(predictor.evidence, design_cases=three)))
