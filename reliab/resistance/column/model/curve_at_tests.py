"""The model's parameters at each test, and the calibrated curve there for every posterior draw."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from reliab.calibration.draws import Draws
from reliab.columns.curves import Numeric
from reliab.columns.geometry import SOLID_RATIO
from reliab.errors import InputError
from reliab.resistance.column.model.bending_draws import bending_draws
from reliab.resistance.column.model.covariates import Effect, label_of
from reliab.resistance.column.model.layout import Layout
from reliab.resistance.column.model.measured_values import true_over_measured, true_over_stated
from reliab.resistance.column.model.median import Parameters, median, scatter_at, with_bending_scatter
from reliab.resistance.column.model.model_file import WALL_RATIO, ModelSpec


def parameters_at_tests(
    layout: Layout, spec: ModelSpec, names: Collection[str], take: Callable[[str, np.ndarray], Numeric]
) -> Parameters:
    """`take` gives the elements of one of the variables in `names`, be they tensors or draws."""

    def by(level: str, name: str) -> Numeric:
        return take(name, layout.column(f"in_{level}"))

    def over_stated(name: str) -> Numeric:
        """The error of the batch's mean, and that of the row's distance from it."""
        of_batch = by("batch", f"{name}_mpa") / layout.batches[f"{name}_mpa"].to_numpy(float)[in_batch]
        labels = [label_of(f"{name}_mpa", column_type) for column_type in layout.types.index]
        places = layout.piece_errors.index.get_indexer(pd.Index(labels))[in_type]
        error_share = 0.0
        if "piece_error_share" in names and (places >= 0).any():
            error_share = take("piece_error_share", np.maximum(places, 0)) * (places >= 0).astype(float)
        return of_batch * true_over_stated(layout.tests, name, error_share)

    in_type, in_batch = layout.column("in_type"), layout.column("in_batch")
    effects, wall_ratio_factor = [], None
    if "wall_slope" in names:
        covariate, types = spec.covariates[WALL_RATIO], layout.types.iloc[in_type]
        usual, thickest, thinnest = (
            types[name].fillna(SOLID_RATIO).to_numpy() for name in ("wall_ratio", "thickest", "thinnest")
        )
        # A type with one D/t or none points at some slope, and must take nothing from it.
        slope = by("tube", "wall_slope") * (types["wall_log_sd"] > 0).to_numpy(float)
        reference = usual if covariate.form == "logit" else covariate.reference
        effects.append(Effect(WALL_RATIO, covariate, slope, reference, (thickest, thinnest)))
    for place, name in enumerate(layout.covariates):
        covariate, slope = spec.covariates[name], take("covariate_slope", place * len(layout.types) + in_type)
        effects.append(Effect(name, covariate, slope, covariate.reference, tested=None))
    if "wall_error_share" in names:
        shares = by("series", "wall_error_share"), by("series", "wall_chance_share")
        wall_ratio_factor = true_over_measured(layout.tests, *shares)
    return Parameters(
        by("type", "strength_efficiency"),
        {name: by("type", name) for name in spec.coefficients},
        effects,
        length_factor=by("rig", "effective_length_factor"),
        strength_factor=over_stated("fc"),
        modulus_factor=over_stated("e"),
        wall_ratio_factor=wall_ratio_factor,
    )


@dataclass(frozen=True)
class CurveAtTests:
    """Arrays of draws by tests. Loads are medians in kN, before the batch and group terms."""

    load_kn: np.ndarray  # the test's; where it was stopped early, a draw of what it would have been
    in_rig_kn: np.ndarray
    pinned_kn: np.ndarray
    scatter: np.ndarray  # of one column, whatever the number of replicates
    stability: np.ndarray  # in the rig


def curve_at_tests(layout: Layout, spec: ModelSpec, draws: Draws) -> CurveAtTests:
    curve, columns = spec.stability_curve(), layout.columns()
    parameters = parameters_at_tests(layout, spec, draws.values, lambda name, at: draws(name)[:, at])
    bending_scatter = 0.0
    if columns.is_eccentric:
        by_type = np.stack([bending_draws(spec, draws, name) for name in layout.types.index], axis=-1)
        factor, bending_scatter = by_type[..., layout.column("in_type")]
        parameters = replace(parameters, bending_factor=factor)
    in_rig = median(curve, columns, parameters)
    pinned = median(curve, columns, replace(parameters, length_factor=1.0))
    held = np.clip(in_rig.stability, *draws("tested_stability").T[:, :, None])
    scatter = scatter_at(
        held, draws("scatter")[:, layout.column("in_type")], draws("slender_scatter")[:, None]
    )
    scatter = with_bending_scatter(scatter, in_rig, bending_scatter)
    load = np.tile(layout.column("load_kn"), (len(draws), 1))
    if "censored_excess" in draws.values:
        load[:, np.array(draws.labels["censored_excess"], dtype=int)] *= np.exp(draws("censored_excess"))
    in_rig_kn, pinned_kn = (m.positive_load_kn * layout.column("mean_over_median") for m in (in_rig, pinned))
    return CurveAtTests(load, in_rig_kn, pinned_kn, scatter, in_rig.stability)


def unusable_model(layout: Layout, spec: ModelSpec, variables: Mapping[str, np.ndarray]) -> InputError:
    """Why no start for the chains has a density, judged at one value of the model's variables."""
    parameters = parameters_at_tests(layout, spec, variables, lambda name, at: variables[name][at])
    with np.errstate(all="ignore"):
        centre = median(spec.stability_curve(), layout.columns(), parameters)
    faulty = np.flatnonzero(~(np.isfinite(centre.stability) & (centre.stability > 0)))
    if not len(faulty):
        return InputError(
            "The model has no finite density. Check the tests' units and any priors that you changed."
        )
    test, relative = layout.tests.iloc[faulty[0]], centre.relative[faulty]
    return InputError(
        f"The curve '{spec.curve}' has no positive value at {len(faulty)} of the tests, where the relative "
        f"slenderness is {relative.min():.2f} to {relative.max():.2f}. It is "
        f"{centre.stability[faulty[0]]:.3g} for {test['specimen']} of {test['study']}. Correct the "
        "formula, or the priors of its coefficients."
    )
