"""The capacities of two runs of columns, and whether added tests conflict with the first."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from reliab.calibration.draws import Draws
from reliab.columns.bending import Bending
from reliab.columns.end_conditions import PINNED
from reliab.data.vocabulary import OF_BENDING
from reliab.resistance.column.model.curve_at_tests import curve_at_tests
from reliab.resistance.column.model.layout import Layout, layout_of
from reliab.resistance.column.model.prior_draws import prior_draws
from reliab.resistance.column.model.residuals import Residuals
from reliab.resistance.column.predictions import ColumnPredictions
from reliab.study.run import Run
from reliab.validation.member_comparison import IDENTITY
from reliab.validation.sampling_noise import CONFLICT_DRAWS, characteristic, judged, verdict

_CONFLICT_COLUMNS = [
    "study",
    "column_type",
    "results",
    "load_over_predicted",
    "p_level",
    "p_scatter",
    "verdict",
]


def with_load_stated(test: Mapping[Any, Any]) -> dict[Any, Any]:
    """A table with no eccentric test has no such columns, and its tests are axial all the same."""
    if test.get("eccentricity_mm", 0) > 0:
        return {"end_ratio": 1.0, **test}
    return {name: value for name, value in test.items() if name not in OF_BENDING} | {"eccentricity_mm": 0.0}


def capacities(old: Run, new: Run) -> pd.DataFrame:
    """Characteristic capacities of the same columns, those of the old run's table. `change` is a share.

    A type with eccentric tests in either run is compared at its greatest tested eccentricity too.
    """
    tables = []
    for name in (name for name in old.evidence if name in new.evidence):
        rows = old.capacities[old.capacities["column_type"] == name]
        rows = rows[new.predictor(name).within_range(rows["slenderness"]) == rows["slenderness"]]
        if rows.empty:
            continue
        predictors = [run.predictor(name) for run in (old, new)]
        tested = [value for p in predictors for value in p.evidence.tested_eccentricity]
        can_bend = not any(predictor.why_not_eccentric for predictor in predictors)
        column = {key: rows[key].to_numpy() for key in ("slenderness", "area_mm2", "fc_mpa", "e_mpa")}
        for relative in [0.0, max(tested)] if tested and can_bend else [0.0]:
            bending = Bending(relative) if relative else None
            (before, old_error), (after, new_error) = (
                characteristic(p.components_of(p.tested_column(**column, bending=bending)))
                for p in predictors
            )
            table = rows[["column_type", *column]].assign(
                characteristic_old_kn=before, characteristic_new_kn=after
            )
            table = judged(table, pd.Series(after / before - 1, table.index), np.hypot(old_error, new_error))
            tables.append(table.assign(relative_eccentricity=relative))
    if not tables:
        return pd.DataFrame(columns=["column_type", "change", "beyond_noise"])
    table = pd.concat(tables, ignore_index=True)
    return table if table["relative_eccentricity"].any() else table.drop(columns="relative_eccentricity")


def conflicts(old: Run, added: pd.DataFrame, current: pd.DataFrame | None = None) -> pd.DataFrame:
    """Whether added tests conflict with what the earlier run predicts for them, by study and type.

    `p_level` is the chance of a mean log load this far from the prediction on either side, and `p_scatter`
    that of this much scatter about the curve. A new batch, rig or modulus is drawn from its prior.

    Eccentric tests are judged apart, as the column `load` then says. If the earlier run had none of their
    type, they are held against the cautious prior with which it would have designed them. `current` has
    all the tests of the later run.
    """
    spec, random = old.study.model, np.random.default_rng(old.study.seed)
    earlier, before = old.valid_tests(), old.layout
    layout = layout_of(
        _joined(earlier, added[~added["censored"]], added if current is None else current), spec
    )
    # The old efficiency and slope belong to the old range of D/t, and the old bending factors to its types.
    types = before.types.combine_first(layout.types).loc[layout.types.index]
    layout = replace(layout, types=types.astype({"has_eccentric_tests": bool}))
    posterior = _about_new_means(old.draws.thinned(layout.draws_in_memory(CONFLICT_DRAWS)), before, layout)
    # The earlier rigs keep their places, but one may lose the study's name to a new rig.
    rigs = {"effective_length_factor": list(layout.rigs.index[: len(before.rigs)])}
    posterior = replace(posterior, labels={**posterior.labels, **rigs})
    draws = _overlaid(prior_draws(layout, spec, len(posterior), random), posterior)

    seen = np.arange(len(layout.tests)) < len(earlier)
    fit, (batch_mean, batch_variance) = (
        curve_at_tests(layout, spec, draws),
        Residuals(layout, spec, draws).batch_terms(seen),
    )
    groups = layout.column("in_group")
    noise = random.normal(batch_mean, np.sqrt(batch_variance)).T[:, layout.column("in_batch")]
    noise += draws("group_sd")[:, None] * random.standard_normal((len(draws), groups.max() + 1))[:, groups]
    noise += fit.scatter / np.sqrt(layout.column("replicates")) * random.standard_normal(noise.shape)
    residual = np.log(layout.column("load_kn") / fit.in_rig_kn)

    rows, new_tests = [], layout.tests.assign(is_eccentric=layout.is_eccentric)[~seen]
    for (study, name, is_eccentric), tests in new_tests.groupby(
        ["study", "column_type", "is_eccentric"], sort=False
    ):
        known, load = old.evidence.get(str(name)), "eccentric" if is_eccentric else "axial"
        if known is None or (is_eccentric and spec.why_not_eccentric()):
            found = (np.nan, np.nan, np.nan, "the old curve takes no eccentricity" if known else "new type")
        else:
            found = verdict(residual[:, tests.index], noise[:, tests.index])
            load += ", by the prior" * bool(is_eccentric and not known.eccentric_columns)
        rows.append((study, name, len(tests), *found, load))
    table = pd.DataFrame(rows, columns=[*_CONFLICT_COLUMNS, "load"])
    return table if new_tests["is_eccentric"].any() else table.drop(columns="load")


def _joined(earlier: pd.DataFrame, added: pd.DataFrame, current: pd.DataFrame) -> pd.DataFrame:
    """A run names its supports only if a study has several kinds, so the later run may have to name both."""
    if "supports" in current and "supports" not in earlier:
        named = earlier[IDENTITY].merge(current.drop_duplicates(IDENTITY), "left", IDENTITY)["supports"]
        earlier = earlier.assign(supports=named.groupby(earlier["study"]).transform("first"))
    both = pd.concat([earlier, added], ignore_index=True)
    return both.fillna({"supports": PINNED})


def _about_new_means(posterior: Draws, before: Layout, after: Layout) -> Draws:
    """Added rows move the stated mean of their batch. What the posterior knows is the error of that mean."""
    old, new = before.batches, after.batches.reindex(before.batches.index)
    growth = (new[["fc_mpa", "e_mpa"]] / old[["fc_mpa", "e_mpa"]]).fillna(1.0)
    growth.loc[new["e_basis"] != old["e_basis"], "e_mpa"] = 1.0
    moved = {str(name): posterior(str(name)) * factors.to_numpy() for name, factors in growth.items()}
    return replace(posterior, values={**posterior.values, **moved})


def _overlaid(prior: Draws, posterior: Draws) -> Draws:
    """The posterior for whatever it knows, and the prior for the rest."""
    values = {**prior.values, **posterior.values}
    for name, labels in prior.labels.items():
        values[name] = prior(name).copy()
        for label in set(labels) & set(posterior.labels.get(name, ())):
            values[name][:, labels.index(label)] = posterior(name, label)
    return Draws(values, {**posterior.labels, **prior.labels})


def for_few_cases(run: Run) -> ColumnPredictions:
    """For those of a code alone."""
    return replace(run._predictions(), slenderness=())
