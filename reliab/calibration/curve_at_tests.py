"""The model's parameters at each test, and the calibrated curve there for every posterior draw."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np

from reliab.calibration.draws import Draws
from reliab.calibration.equations import scatter_at
from reliab.calibration.layout import Layout
from reliab.calibration.median import Parameters, median
from reliab.calibration.model_file import ModelSpec
from reliab.calibration.wall_effect import SOLID_RATIO, WallEffect
from reliab.calibration.wall_errors import true_over_measured
from reliab.columns.curves import Numeric


def parameters_at_tests(
    layout: Layout, spec: ModelSpec, names: Collection[str], take: Callable[[str, np.ndarray], Numeric]
) -> Parameters:
    """`take` gives the elements of one of the variables in `names`, be they tensors or draws."""

    def by(level: str, name: str) -> Numeric:
        return take(name, layout.column(f"in_{level}"))

    def over_stated(name: str) -> Numeric:
        return by("batch", name) / layout.batches[name].to_numpy(float)[layout.column("in_batch")]

    wall_effect = wall_ratio_factor = None
    if "wall_slope" in names:
        types = layout.types.iloc[layout.column("in_type")]
        reference, thickest, thinnest = (
            types[name].fillna(SOLID_RATIO).to_numpy() for name in ("wall_ratio", "thickest", "thinnest")
        )
        # A type with one D/t or none points at some slope, and must take nothing from it.
        slope = by("tube", "wall_slope") * (types["wall_log_sd"] > 0).to_numpy(float)
        wall_effect = WallEffect(spec.covariates["wall_ratio"].form, slope, reference, (thickest, thinnest))
    if "wall_error_share" in names:
        shares = by("series", "wall_error_share"), by("series", "wall_chance_share")
        wall_ratio_factor = true_over_measured(layout.tests, *shares)
    return Parameters(
        by("type", "strength_efficiency"),
        {name: by("type", name) for name in spec.coefficients},
        wall_effect,
        length_factor=by("study", "effective_length_factor"),
        strength_factor=over_stated("fc_mpa"),
        modulus_factor=over_stated("e_mpa"),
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
    in_rig = median(curve, columns, parameters)
    pinned = median(curve, columns, replace(parameters, length_factor=1.0))
    held = np.clip(in_rig.stability, *draws("tested_stability").T[:, :, None])
    scatter = scatter_at(
        held, draws("scatter")[:, layout.column("in_type")], draws("slender_scatter")[:, None]
    )
    load = np.tile(layout.column("load_kn"), (len(draws), 1))
    if "censored_excess" in draws.values:
        load[:, np.array(draws.labels["censored_excess"], dtype=int)] *= np.exp(draws("censored_excess"))
    return CurveAtTests(load, in_rig.positive_load_kn, pinned.positive_load_kn, scatter, in_rig.stability)
