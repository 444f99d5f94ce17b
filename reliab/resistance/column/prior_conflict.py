"""Name the parameters that press against a bound, and the priors that the tests contradict."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from reliab.calibration.draws import Draws
from reliab.data.plausibility import ALLOW_CONFINEMENT
from reliab.resistance.column.model.layout import Layout
from reliab.resistance.column.model.model_file import ModelSpec
from reliab.resistance.column.model.prior_draws import prior_draws
from reliab.resistance.column.model.residuals import Residuals

_DRAWS = 100  # for a mean gain in log likelihood, not for a tail
_PRIOR_DRAWS = 4000  # 20 of them lie in each tail of the size below
_PRIOR_TAIL = 0.005  # a posterior median this far out in its prior, on either side, contradicts it
_STEPS = (1.0, 1.05, 1.1, 1.2, 1.3, 1.5)  # a bound, and values beyond it, as its multiples
# The gain in log likelihood beyond a bound: that of one standard error, and of two. A true pin lies on the
# bound of its K, and a database may have a hundred, so a rig needs the stronger evidence.
_GAIN, _GAIN_OF_A_RIG = 0.5, 2.0
# A parameter that is far from its bound is not tried beyond it, which saves passes over the tests.
_FAR_BELOW = 0.8  # an efficiency, as a share of its bound
_NEAR_RIG_BOUND = 0.1  # in K
_NEAR_A_BOUND = 0.15  # as a share of the range
_NAMED = 3  # parameters in one sentence; the rest are counted
# The key of the model file that sets each prior. A restrained rig has a caution of its own.
_PRIOR_KEYS = {
    "batch_sd": "priors.batch_sd",
    "group_sd": "priors.group_sd",
    "e_mpa": "missing_modulus, or check the stated modulus",
    "fc_mpa": "material_tests, or check the stated strength",
    "wall_slope": "covariates.wall_ratio",
    "covariate_slope": "covariates",
    "strength_efficiency": "strength_efficiency",
    "scatter": "scatter",
    "bending_factor": "bending_factor",
    "bending_scatter": "priors.bending_scatter",
}

Conflict = tuple[float, str]  # how strong it is, and its description


def prior_conflicts(layout: Layout, spec: ModelSpec, draws: Draws, seed: int) -> list[str]:
    """A sentence for each kind of parameter, with the worst few."""
    few = draws.thinned(layout.draws_in_memory(_DRAWS, passes=len(_STEPS)))
    return [
        *_efficiency_at_its_cap(layout, spec, few),
        *_rigs_at_their_bounds(layout, spec, few),
        *_others_at_their_bounds(spec, draws),
        *_contradicted(layout, spec, draws, seed),
    ]


def _efficiency_at_its_cap(layout: Layout, spec: ModelSpec, draws: Draws) -> Iterator[str]:
    prior, conflicts = spec.strength_efficiency, []
    if prior.free and spec.may_pass_squash():
        return
    cap, fitted = 1.0 if prior.free else prior.median, draws("strength_efficiency")
    for place, name in enumerate(layout.types.index):
        if np.median(fitted[:, place]) < _FAR_BELOW * cap:
            continue
        is_own = np.arange(len(layout.types)) == place
        tried = [np.where(is_own, cap * step, fitted) for step in _STEPS]
        moved = _moved(layout, spec, draws, "strength_efficiency", tried)
        gain, step = _best_step(moved, np.ones(len(layout.tests), bool))
        if gain > _GAIN:
            conflicts.append((gain, f"{name} (about {cap * step:.2f})"))
    if conflicts:
        yield (
            f"The strength efficiency presses against its bound of {cap:g}: the tests ask for more in "
            f"{_worst(conflicts)}. Capacities are then too low, and the scatter too wide. {ALLOW_CONFINEMENT}"
        )


def _rigs_at_their_bounds(layout: Layout, spec: ModelSpec, draws: Draws) -> Iterator[str]:
    conflicts, fitted = [], draws("effective_length_factor")
    for end, power in (("lowest", -1), ("highest", 1)):
        bounds = layout.rigs[end].to_numpy(float)
        # Each rig is judged by its own tests, so every rig can be moved at once.
        tried = [np.broadcast_to(bounds * step**power, fitted.shape) for step in _STEPS]
        moved = _moved(layout, spec, draws, "effective_length_factor", tried)
        for place in np.flatnonzero(np.abs(np.median(fitted, axis=0) - bounds) < _NEAR_RIG_BOUND):
            gain, step = _best_step(moved, layout.column("in_rig") == place)
            if gain > _GAIN_OF_A_RIG:
                figures = f"about {bounds[place] * step**power:.2f}, against {bounds[place]:g}"
                conflicts.append((gain, f"{layout.rigs.index[int(place)]} ({figures})"))
    if conflicts:
        yield (
            f"The length factor of a rig presses against its bound: the tests ask for another in "
            f"{_worst(conflicts)}. Check the lengths and moduli, or state the rig under [model.rigs]."
        )


def _moved(
    layout: Layout, spec: ModelSpec, draws: Draws, name: str, tried: Sequence[np.ndarray]
) -> list[Residuals]:
    return [Residuals(layout, spec, replace(draws, values={**draws.values, name: v})) for v in tried]


def _best_step(moved: Sequence[Residuals], chosen: np.ndarray) -> tuple[float, float]:
    """The gain in the chosen tests' log likelihood over that at the bound, and the step that gives it."""
    means = [np.nan_to_num(residuals.log_likelihood(chosen), nan=-1e30).mean() for residuals in moved]
    return max(means) - means[0], _STEPS[int(np.argmax(means))]


def _others_at_their_bounds(spec: ModelSpec, draws: Draws) -> Iterator[str]:
    """Nothing can be worked out beyond these bounds, so it is enough that the whole posterior is near one."""
    ranges = {
        name: (0.0, 1.0)
        for name, (prior, support) in spec.pooled().items()
        if support == "fraction" and prior.free and name in spec.coefficients
    }
    ranges["slender_scatter"] = spec.priors.slender_scatter
    if "wall_slope" in draws.values:
        ranges["wall_slope"] = (-1.0, 1.0)
    for name, (lowest, highest) in ranges.items():
        shares = (np.quantile(draws(name), [0.05, 0.95], axis=0).reshape(2, -1) - lowest) / (highest - lowest)
        margin = _NEAR_A_BOUND / 3 if name in spec.coefficients else _NEAR_A_BOUND
        conflicts = [
            (-min(high, 1 - low), f"{label} (at {lowest if high < margin else highest:g})")
            for label, low, high in zip(_labels(draws, name), *shares, strict=True)
            if min(high, 1 - low) < margin
        ]
        if conflicts:
            yield f"A parameter presses against its bound: {_worst(conflicts)}. The model may not suit."


def _contradicted(layout: Layout, spec: ModelSpec, draws: Draws, seed: int) -> Iterator[str]:
    count = max(layout.draws_in_memory(_PRIOR_DRAWS), round(2 / _PRIOR_TAIL))
    prior = prior_draws(layout, spec, count, np.random.default_rng(seed))
    keys = {name: f"coefficients.{name}" for name in spec.coefficients}
    keys |= {name: key for name, key in _PRIOR_KEYS.items() if name not in keys}
    for name in (name for name in keys if name in prior.values):
        expected, found = prior(name).reshape(count, -1), np.median(draws(name), axis=0).reshape(-1)
        low, high = np.quantile(expected, [_PRIOR_TAIL, 1 - _PRIOR_TAIL], axis=0)
        if name.endswith("_sd") or keys[name] == "priors.bending_scatter":
            low = np.zeros_like(low)  # the mode of a half-normal prior
        conflicts = [
            (
                max(least - value, value - most) / (most - least),
                f"{label} is {value:.3g}, where 99 % of the prior is from {least:.3g} to {most:.3g}",
            )
            for label, value, least, most in zip(_labels(draws, name), found, low, high, strict=True)
            if least < most and not least <= value <= most
        ]
        if conflicts:
            yield f"The tests contradict a prior: {_worst(conflicts)}. Review model.{keys[name]}."


def _labels(draws: Draws, name: str) -> list[str]:
    return [f"{name}[{label}]" for label in draws.labels[name]] if name in draws.labels else [name]


def _worst(conflicts: Sequence[Conflict]) -> str:
    named = [text for _, text in sorted(conflicts, reverse=True)[:_NAMED]]
    return "; ".join(named) + (f"; and {len(conflicts) - _NAMED} more" if len(conflicts) > _NAMED else "")
