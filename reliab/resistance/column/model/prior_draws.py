"""Draw the column model's parameters from their priors."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import gammainc, gammaincinv

from reliab.calibration.draws import Draws
from reliab.calibration.specs import at_offset
from reliab.columns.curves import Support
from reliab.resistance.column.model.covariates import slope_priors, wall_slope_of
from reliab.resistance.column.model.curve_at_tests import curve_at_tests
from reliab.resistance.column.model.layout import Layout
from reliab.resistance.column.model.model_file import BENDING_FACTOR, BENDING_SCATTER, ModelSpec, PooledPrior
from reliab.resistance.column.model.rigs import rig_ends


def prior_draws(layout: Layout, spec: ModelSpec, count: int, random: np.random.Generator) -> Draws:
    """With the part of the curve that the tests cover."""
    draws = untested_draws(layout, spec, count, random)
    stability = curve_at_tests(layout, spec, draws).stability
    covered = np.column_stack([stability.min(1), stability.max(1)])
    return replace(draws, values={**draws.values, "tested_stability": covered})


def untested_draws(layout: Layout, spec: ModelSpec, count: int, random: np.random.Generator) -> Draws:
    priors, tubes = spec.priors, layout.tube_types()
    values = {
        name: pooled_draws(prior, support, layout.types["in_material"].to_numpy(), count, random)
        for name, (prior, support) in spec.pooled().items()
    }
    labels = {name: list(layout.types.index) for name in values}
    rarest, span, shape = rig_ends(layout.rigs)
    values |= {
        "effective_length_factor": rarest + span * random.beta(shape, 1, (count, len(shape))),
        "slender_scatter": random.uniform(*priors.slender_scatter, count),
        "group_sd": np.abs(random.normal(0, priors.group_sd, count)),
        "batch_sd": np.abs(random.normal(0, priors.batch_sd, count)),
        "tested_stability": np.tile([0.0, np.inf], (count, 1)),
    }
    labels |= {"effective_length_factor": list(layout.rigs.index), "tested_stability": ["lowest", "highest"]}
    for name in ("fc", "e"):
        centre, log_sd = layout.batches[f"{name}_mpa"].to_numpy(), layout.batches[f"{name}_sd"].to_numpy()
        values[f"{name}_mpa"] = centre * random.lognormal(0, log_sd, (count, len(centre)))
        labels[f"{name}_mpa"] = list(layout.batches.index)
    if tubes and (covariate := spec.wall_covariate()):
        normal = random.standard_normal((count, len(tubes)))
        values["wall_slope"], labels["wall_slope"] = wall_slope_of(covariate, normal), tubes
    for name in ("error", "chance") if len(layout.series) else ():
        prior = layout.series[[f"{name}_shape", f"{name}_rate"]]
        values[f"wall_{name}_share"] = _shares(prior, count, random)
        labels[f"wall_{name}_share"] = list(prior.index)
    if slopes := layout.slopes():
        values["covariate_slope"] = random.normal(
            *slope_priors(spec, len(layout.types)), (count, len(slopes))
        )
        labels["covariate_slope"] = slopes
    if len(layout.piece_errors):
        values["piece_error_share"] = _shares(layout.piece_errors, count, random)
        labels["piece_error_share"] = list(layout.piece_errors.index)
    for level, log_sds in layout.spreads().items():
        if log_sds:
            values[f"{level}_spread"] = random.lognormal(0, list(log_sds.values()), (count, len(log_sds)))
            labels[f"{level}_spread"] = list(log_sds)
    if len(types := layout.eccentric_types()):
        in_material = types["in_material"].to_numpy()
        values[BENDING_FACTOR] = pooled_draws(spec.bending_factor, "positive", in_material, count, random)
        values[BENDING_SCATTER] = np.abs(random.normal(0, priors.bending_scatter, count))
        labels[BENDING_FACTOR] = list(types.index)
    return Draws(values, labels)


def _shares(shape_and_rate: pd.DataFrame, count: int, random: np.random.Generator) -> np.ndarray:
    """From a gamma density cut off at 1."""
    shape, rate = shape_and_rate.to_numpy(float).T + 1e-12
    below_one = gammainc(shape, rate) * random.random((count, len(shape)))
    return np.asarray(gammaincinv(shape, below_one) / rate)


def pooled_draws(
    prior: PooledPrior, support: Support, in_material: np.ndarray, count: int, random: np.random.Generator
) -> np.ndarray:
    """As draws by types. `in_material` numbers the material of each."""
    shape = (count, len(in_material))
    if not prior.free:
        return np.full(shape, prior.median)
    material = random.normal(0, prior.material_sd, (count, in_material.max() + 1))[:, in_material]
    offset = {
        "complete": material,
        "partial": material
        + np.abs(random.normal(0, prior.type_sd, (count, 1))) * random.standard_normal(shape),
        "none": random.normal(0, np.hypot(prior.material_sd, prior.type_sd), shape),
    }[prior.pooling]
    return np.asarray(at_offset(prior.median, support, offset))
