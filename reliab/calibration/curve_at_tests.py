"""The calibrated curve at the tests themselves, for every posterior draw."""

from dataclasses import dataclass

import numpy as np

from reliab.calibration.draws import Draws
from reliab.calibration.equations import NIL, efficiency_at_wall, scatter_at, stability
from reliab.calibration.layout import Layout
from reliab.calibration.model_file import ModelSpec


@dataclass(frozen=True)
class Fitted:
    """Arrays of draws by tests. Loads are medians in kN, before the batch and group terms."""

    load_kn: np.ndarray  # the test's; where it was stopped early, a draw of what it would have been
    in_rig_kn: np.ndarray
    pinned_kn: np.ndarray
    scatter: np.ndarray  # of one column, whatever the number of replicates
    stability: np.ndarray  # in the rig


def fitted(layout: Layout, spec: ModelSpec, draws: Draws) -> Fitted:
    def per_test(name: str, level: str) -> np.ndarray:
        return np.asarray(draws(name)[:, layout.column(f"in_{level}")])

    efficiency = per_test("strength_efficiency", "type")
    if "wall_slope" in draws.values:
        efficiency = efficiency_at_wall(efficiency, per_test("wall_slope", "tube"), layout.column("wall"))
    strength = efficiency * per_test("fc_mpa", "batch")
    coefficients = {name: per_test(name, "type") for name in spec.coefficients}
    in_rig, pinned = (
        stability(
            spec.stability_curve(),
            coefficients,
            factor * layout.column("slenderness"),
            strength,
            per_test("e_mpa", "batch"),
            layout.wall_ratios(),
        )
        for factor in (per_test("effective_length_factor", "study"), 1.0)
    )
    squash = strength * layout.column("area_mm2") / 1000
    held = np.clip(in_rig, *draws("tested_stability").T[:, :, None])
    scatter = scatter_at(held, per_test("scatter", "type"), draws("slender_scatter")[:, None])
    load = np.tile(layout.column("load_kn"), (len(draws), 1))
    if "censored_excess" in draws.values:
        load[:, np.array(draws.labels["censored_excess"], dtype=int)] *= np.exp(draws("censored_excess"))
    return Fitted(load, np.maximum(in_rig, NIL) * squash, np.maximum(pinned, NIL) * squash, scatter, in_rig)
