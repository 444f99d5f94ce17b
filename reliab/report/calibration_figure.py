"""The figure of a code calibration: beta in each design situation, before and after."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from reliab.design.factors.any_resistance import ResistanceFactor
from reliab.design.factors.code_calibration import Calibration
from reliab.errors import InputError
from reliab.report import style
from reliab.report.style import with_fonts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEW = 60  # situations. More than these get small dots, with no line from before to after
_MOST_FACTORS = 4  # that a line of the legend has room for
_MOST_GROUPS = 12  # that are worth telling apart if they have no names
_LONGEST_NAME, _LETTERS_ACROSS = 22, 85  # letters that fit below the axis: at a slant, and side by side
_BINS = 30
_LEAST_SPAN = 0.5  # of the axis of beta, so that rounding does not look like scatter


class _Stage(NamedTuple):
    name: str
    factors: dict[str, Any]
    beta: np.ndarray
    colour: str
    marker: str


def plot_calibration(result: Calibration | ResistanceFactor, names: Iterable[str] | None = None) -> "Figure":
    """Beta in each design situation before and after a calibration, with its weighted distribution.

    Parameters
    ----------
    result : Calibration or ResistanceFactor
        Of `calibrate_factors`, or of `resistance_factor` for a single variable. The latter has betas from
        before only if it was given a `start`. Situations with a weight of 0 are left out.
    names : iterable of str, optional
        A name for each entry on the first axis of `result.beta`, such as the materials.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If it is another kind of result, holds the factors of a batch of variables, or `names` do not fit.

    Examples
    --------
    >>> import reliab
    >>> result = reliab.resistance_factor(reliab.Lognormal(mean=1.3, cov=0.15), "en1990", start=1.1)
    >>> reliab.plot_calibration(result).savefig("calibration.png")
    """
    if isinstance(result, Calibration):
        start, factors = result.start, result.factors
    elif not isinstance(result, ResistanceFactor):
        raise InputError(
            "this figure needs the result of calibrate_factors or resistance_factor, "
            f"not a {type(result).__name__}"
        )
    elif np.ndim(result.gamma_m):
        raise InputError(f"this figure shows a single variable, not a batch of shape {result.gamma_m.shape}")
    else:
        start, factors = {"gamma_m": result.start}, {"gamma_m": result.gamma_m}
    groups = None if names is None else [str(name) for name in names]
    if groups is not None and (len(groups),) != np.shape(result.beta)[:1]:
        raise InputError(f"there are {len(groups)} names, but beta has the shape {np.shape(result.beta)}")
    table = result.to_frame().reset_index(drop=True)
    shown = table[table["weight"] > 0]
    places, weights, target = shown.index.to_numpy(), shown["weight"].to_numpy(), shown["target"].to_numpy()
    stages = [
        _Stage(name, values, shown[column].to_numpy(), colour, marker)
        for name, values, column, colour, marker in (
            ("Before", start, "beta_before", style.ORANGE, "s"),
            ("After", factors, "beta", style.BLUE, "o"),
        )
        if column in shown
    ]
    with style.styled():
        figure, (each, spread) = style.new_figure("Reliability of the design situations", 4.6, 2, bottom=1.4)
        each.get_gridspec().set_width_ratios([3, 1])
        for axes in (each, spread):
            axes.set_subplotspec(axes.get_subplotspec())
        _draw_situations(each, places, stages, weights)
        _draw_spread(spread, stages, weights, target)
        look = {"color": "black", "linestyle": "--", "linewidth": 1}
        if np.ptp(target):
            each.hlines(target, places - 0.5, places + 0.5, color="black", linewidth=1, label="Target")
        else:
            each.axhline(target[0], label=f"Target, β = {target[0]:g}", **look)
            spread.axhline(target[0], **look)
        _name_situations(each, result, len(table), groups)
        figure.legend(loc="lower center", markerscale=1 if len(places) <= _FEW else 2.5)
        return with_fonts(figure)


def _draw_situations(axes: Any, places: np.ndarray, stages: list[_Stage], weights: np.ndarray) -> None:
    is_few = len(places) <= _FEW
    if is_few:
        axes.vlines(places, stages[0].beta, stages[-1].beta, color="#BBBBBB", linewidth=0.8)
    for stage in stages:
        values = [f"{name} = {x:.3g}" for name, x in stage.factors.items() if not np.ndim(x)]
        fits = len(values) == len(stage.factors) <= _MOST_FACTORS
        label = f"{stage.name}{style.label(' (' + ', '.join(values) + ')', 70) * fits}: "
        label += f"mean β {stage.beta @ weights:.2f}, least {stage.beta.min():.2f}"
        look = {"color": stage.colour, "markersize": 5 if is_few else 2, "markeredgewidth": 0}
        axes.plot(places, stage.beta, stage.marker, label=label, **look)
    axes.set_ylabel("Reliability index β")


def _draw_spread(axes: Any, stages: list[_Stage], weights: np.ndarray, target: np.ndarray) -> None:
    every = np.concatenate([target, *(stage.beta for stage in stages)])
    middle, half = (every.min() + every.max()) / 2, 0.55 * max(np.ptp(every), _LEAST_SPAN)
    edges = np.linspace(middle - half, middle + half, _BINS + 1)
    for stage in stages:
        shares = 100 * np.histogram(stage.beta, edges, weights=weights)[0]
        axes.stairs(shares, edges, orientation="horizontal", color=stage.colour, fill=True, alpha=0.25)
        axes.stairs(shares, edges, orientation="horizontal", color=stage.colour)
    axes.set(ylim=edges[[0, -1]], xlabel="Share of the weight (%)")


def _name_situations(
    axes: Any, result: Calibration | ResistanceFactor, count: int, names: list[str] | None
) -> None:
    """In groups: by load, or by the first axis of a batch that has several."""
    axes.set(xlim=(-0.5 - count / 100, count - 0.5 + count / 100), xlabel="Design situation")
    axes.xaxis.grid(False)
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    if names is None and isinstance(result, ResistanceFactor):
        names = list(dict.fromkeys(result.situations["load"]))
        ratios = ", ".join(f"{ratio:.3g}" for ratio in result.situations["load_ratio"][: count // len(names)])
        axes.set_xlabel(style.label(f"For each load, the load ratios {ratios}", 70))
    elif names is None and np.ndim(result.beta) > 1 and len(result.beta) <= _MOST_GROUPS:
        names = [str(place) for place in range(len(result.beta))]
        axes.set_xlabel("Design situations, by their index on the first axis of the batch")
    if names:
        edges = np.linspace(0, count, len(names) + 1) - 0.5
        labels = [style.label(name, _LONGEST_NAME) for name in names]
        is_crowded = max(map(len, labels)) * len(labels) > _LETTERS_ACROSS
        slant = {"rotation": 25, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
        axes.set_xticks((edges[:-1] + edges[1:]) / 2, labels, **slant)
        if is_crowded and not isinstance(result, ResistanceFactor):
            axes.set_xlabel("")  # the names take its room
        axes.tick_params(axis="x", length=0, labelsize=8)
        axes.vlines(edges[1:-1], 0, 1, transform=axes.get_xaxis_transform(), color="#DDDDDD", linewidth=0.6)
