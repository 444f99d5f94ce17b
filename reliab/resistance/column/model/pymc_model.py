"""The column's variables in the PyMC model. docs/model.md states them in equations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from reliab.calibration.hierarchy import summing
from reliab.calibration.protocol import Terms
from reliab.calibration.specs import at_offset
from reliab.columns.curves import Numeric, Support
from reliab.resistance.column.model.covariates import slope_priors, wall_slope_of
from reliab.resistance.column.model.curve_at_tests import parameters_at_tests
from reliab.resistance.column.model.layout import Layout
from reliab.resistance.column.model.measured_values import PROPERTIES
from reliab.resistance.column.model.median import median, scatter_at, with_bending_scatter
from reliab.resistance.column.model.model_file import BENDING_FACTOR, BENDING_SCATTER, ModelSpec, PooledPrior
from reliab.resistance.column.model.rigs import rig_ends

# The dimensions of a pooled parameter's types and of their materials.
_OF_ALL_TYPES, _OF_ECCENTRIC_TYPES = ("column_type", "material"), ("eccentric_type", "eccentric_material")


def column_terms(layout: Layout, spec: ModelSpec, places: np.ndarray, seen: Numeric) -> Terms:
    model, curve = pm.modelcontext(None), spec.stability_curve()
    modelled = replace(layout, tests=layout.tests.iloc[places])
    of_type = {
        name: _pooled(name, prior, support, layout.types) for name, (prior, support) in spec.pooled().items()
    }
    for name, derive in curve.derived.items():
        pm.Deterministic(name, derive(**{c: of_type[c] for c in spec.coefficients}), dims="column_type")
    _rigs(layout.rigs)
    for prefix in PROPERTIES:
        _batch_property(prefix, layout)
    _walls(layout, spec)
    _covariates(layout, spec)
    _pieces(layout)

    parameters = parameters_at_tests(modelled, spec, model.named_vars, lambda name, at: model[name][at])
    bending_scatter: Numeric = 0.0
    if len(types := layout.eccentric_types()):
        factor = _pooled(BENDING_FACTOR, spec.bending_factor, "positive", types, _OF_ECCENTRIC_TYPES)
        # An axial test points at some factor, and takes nothing from it.
        at = np.maximum(types.index.get_indexer(pd.Index(modelled.column("column_type"))), 0)
        parameters = replace(parameters, bending_factor=factor[at])
        bending_scatter = pm.HalfNormal(BENDING_SCATTER, spec.priors.bending_scatter)
    centre = median(curve, modelled.columns(), parameters, pt.switch)
    phi = centre.stability
    pm.Deterministic("tested_stability", pt.stack([phi[seen].min(), phi[seen].max()]), dims="end")
    slender_ratio = pm.Uniform("slender_scatter", *spec.priors.slender_scatter)
    scatter = scatter_at(phi, of_type["scatter"][modelled.column("in_type")], slender_ratio)
    return Terms(
        pt.log(centre.load_kn),
        with_bending_scatter(scatter, centre, bending_scatter),
        [pm.HalfNormal("group_sd", spec.priors.group_sd), pm.HalfNormal("batch_sd", spec.priors.batch_sd)],
    )


def _pooled(
    name: str,
    prior: PooledPrior,
    support: Support,
    types: pd.DataFrame,
    dims: tuple[str, str] = _OF_ALL_TYPES,
) -> Numeric:
    if not prior.free:
        return pm.Deterministic(name, pt.as_tensor(np.full(len(types), prior.median)), dims=dims[0])
    offset = _offset(name, prior, pd.factorize(types["in_material"])[0], *dims)
    return pm.Deterministic(name, at_offset(prior.median, support, offset, pt), dims=dims[0])


def _offset(
    name: str, prior: PooledPrior, in_material: np.ndarray, of_types: str, of_materials: str
) -> Numeric:
    """Each type's distance from the median: a normal term for its material plus one of its own."""
    types = np.bincount(in_material)
    if prior.pooling == "none":
        return np.hypot(prior.material_sd, prior.type_sd) * pm.Normal(f"{name}_type_offset", dims=of_types)
    if prior.pooling == "complete":
        return prior.material_sd * pm.Normal(f"{name}_material_offset", dims=of_materials)[in_material]
    # The same prior, written as the mean of a material's types and their distances from that mean.
    # Tests fix the mean closely, and would otherwise leave its two terms a curved ridge to share.
    type_sd = prior.type_sd * pm.HalfNormal(f"{name}_type_sd_offset")
    pm.Deterministic(f"{name}_type_sd", type_sd)
    spread = pt.sqrt(1 + (type_sd / prior.material_sd) ** 2 / types)
    mean = prior.material_sd * pm.Normal(f"{name}_material_offset", 0, spread, dims=of_materials)
    own = pm.Normal(f"{name}_type_offset", dims=of_types)
    return mean[in_material] + type_sd * (own - (summing(in_material)(own) / types)[in_material])


def _batch_property(prefix: str, layout: Layout) -> None:
    centre, log_sd = (layout.batches[f"{prefix}_{part}"].to_numpy(float) for part in ("mpa", "sd"))
    offset = pm.Normal(f"{prefix}_offset", dims="batch")
    pm.Deterministic(f"{prefix}_mpa", centre * pt.exp(log_sd * offset), dims="batch")


def _rigs(rigs: pd.DataFrame) -> None:
    rarest, span, shape = rig_ends(rigs)
    freedom = pm.Beta("rig_freedom", shape, 1, dims="study") if span.any() else pt.ones(len(rigs))
    pm.Deterministic("effective_length_factor", rarest + span * freedom, dims="study")


def _walls(layout: Layout, spec: ModelSpec) -> None:
    if layout.tube_types() and (covariate := spec.wall_covariate()):
        normal = pm.Normal("wall_slope_offset", dims="tube_type")
        pm.Deterministic("wall_slope", wall_slope_of(covariate, normal), dims="tube_type")
    if len(layout.series):
        series = layout.series
        error = _share("wall_error", series["error_shape"], series["error_rate"], "series")
        _share("wall_chance", series["chance_shape"], series["chance_rate"], "series")
        pm.Deterministic("wall_error", pt.sqrt(error * series["variance"].to_numpy()), dims="series")


def _covariates(layout: Layout, spec: ModelSpec) -> None:
    if layout.covariates:
        centre, sd = slope_priors(spec, len(layout.types))
        offset = pm.Normal("covariate_slope_offset", dims="covariate")
        pm.Deterministic("covariate_slope", centre + sd * offset, dims="covariate")


def _pieces(layout: Layout) -> None:
    if len(layout.piece_errors):
        _share("piece_error", layout.piece_errors["shape"], layout.piece_errors["rate"], "piece_property")
    for level, log_sds in layout.spreads().items():
        if log_sds:
            offset, log_sd = pm.Normal(f"{level}_spread_offset", dims=f"{level}_type"), list(log_sds.values())
            pm.Deterministic(f"{level}_spread", pt.exp(np.array(log_sd) * offset), dims=f"{level}_type")


def _share(name: str, shape: "pd.Series[float]", rate: "pd.Series[float]", dims: str) -> Numeric:
    """A share whose prior is a gamma density cut off at 1."""
    share = pm.Beta(f"{name}_share", shape.to_numpy(float), 1, dims=dims)
    pm.Potential(f"{name}_decay", -(rate.to_numpy(float) * share).sum())
    return share
