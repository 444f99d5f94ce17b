"""Do new tests conflict with what an earlier calibration would have predicted for them?"""

from dataclasses import replace

import numpy as np
import pandas as pd

from reliab.calibration.curve_at_tests import curve_at_tests
from reliab.calibration.draws import Draws
from reliab.calibration.layout import Layout, layout_of
from reliab.calibration.residuals import Residuals
from reliab.study.run import Run
from reliab.validation.simulation import prior_draws

CONFLICT_BELOW = 0.05  # either p-value
_DRAWS, _VALUES = 4000, 4_000_000
_COLUMNS = ["study", "column_type", "results", "load_over_predicted", "p_level", "p_scatter", "verdict"]


def conflicts(old: Run, added: pd.DataFrame) -> pd.DataFrame:
    """A row per study and type of the added tests.

    `p_level` is the chance of a mean log load this far from the prediction on either side, and `p_scatter`
    that of this much scatter about the curve. A new batch, rig or modulus is drawn from its prior.
    """
    spec, random = old.study.model, np.random.default_rng(old.study.seed)
    earlier = old.valid_tests()
    layout = layout_of(pd.concat([earlier, added[~added["censored"]]], ignore_index=True), spec)
    # The old efficiency and slope belong to the old range of D/t.
    before = old.layout
    layout = replace(layout, types=before.types.combine_first(layout.types).loc[layout.types.index])
    posterior = _about_new_means(old.draws.thinned(min(_DRAWS, _VALUES // len(layout.tests))), before, layout)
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

    rows = []
    for (study, name), tests in layout.tests[~seen].groupby(["study", "column_type"], sort=False):
        if name not in old.evidence:
            rows.append((study, name, len(tests), np.nan, np.nan, np.nan, "new type"))
            continue
        observed, simulated = residual[:, tests.index], noise[:, tests.index]
        excess = observed.mean(axis=1) - simulated.mean(axis=1)
        p_level = min(2 * min(np.mean(excess > 0), np.mean(excess < 0)), 1.0)
        p_scatter = np.mean(simulated.var(axis=1) >= observed.var(axis=1))
        verdict = "conflict" if min(p_level, p_scatter) < CONFLICT_BELOW else "consistent"
        rows.append((study, name, len(tests), np.exp(np.median(excess)), p_level, p_scatter, verdict))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _about_new_means(posterior: Draws, before: Layout, after: Layout) -> Draws:
    """Added rows move the stated mean of their batch. What the posterior knows is the error of that mean."""
    old, new = before.batches, after.batches.reindex(before.batches.index)
    growth = (new[["fc_mpa", "e_mpa"]] / old[["fc_mpa", "e_mpa"]]).fillna(1.0)
    growth.loc[new["e_basis"] != old["e_basis"], "e_mpa"] = 1.0
    moved = {str(name): posterior(str(name)) * factors.to_numpy() for name, factors in growth.items()}
    return replace(posterior, values={**posterior.values, **moved})


def _overlaid(prior: Draws, posterior: Draws) -> Draws:
    """The posterior for whatever it knows, and the prior for the rest."""
    values = dict(posterior.values)
    for name, labels in prior.labels.items():
        values[name] = prior(name).copy()
        for label in set(labels) & set(posterior.labels.get(name, ())):
            values[name][:, labels.index(label)] = posterior(name, label)
    return Draws(values, {**posterior.labels, **prior.labels})
