"""Figures of the results of the reliability engine, as matplotlib objects."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from reliab.errors import InputError
from reliab.probability import FormResult, LifetimeResult, SamplingResult
from reliab.probability.approximation.plane import Plane
from reliab.report import style
from reliab.report.style import with_fonts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_BARS = 20
_MOST_SAMPLES = 400
_DENSITY_LINES = 12
# Shares of the samples.
_FIRST_SHOWN, _SETS_SCALE = 0.01, 0.1
_SHORT_HISTORY = 30


def plot_design_point(
    result: FormResult,
    x: str | None = None,
    y: str | None = None,
    *,
    samples: SamplingResult | None = None,
    max_calls: int = 2000,
) -> "Figure":
    """The design point and g = 0 in the plane of two variables, with the others held at the design point.

    Parameters
    ----------
    result : FormResult
        Of a single problem.
    x, y : str, optional
        The variables on the axes. By default they are the most important ones.
    samples : SamplingResult, optional
        Of the same problem. Its failure samples are drawn too.
    max_calls : int
        The calls of g for the grid on which g = 0 is found. With 0, only FORM's surface is drawn.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If the result is of a batch, or there are not two such variables.

    Examples
    --------
    >>> import reliab
    >>> variables = {"R": reliab.Normal(mean=10, std=0.6), "S": reliab.Normal(mean=7, std=0.8)}
    >>> problem = reliab.Problem(lambda R, S: R - S, variables)  # beta is exactly 3
    >>> reliab.plot_design_point(reliab.form(problem), "R", "S").savefig("design-point.png")
    """
    _check_single(result, FormResult, "form")
    names = _two_variables(result, x, y)
    dots = None if samples is None else _failure_samples(samples, result, names)
    plane = Plane.of(result, names, dots)
    grid = plane.limit_state(max_calls)
    with style.styled():
        title = f"Design point, β = {result.beta:.2f}"
        if len(result.alpha) > 2:
            title += "; the other variables are held at their design values"
        figure, (axes,) = style.new_figure(title, 5.0, left=0.85, bottom=1.0)
        axes.grid(False)
        _draw_density(axes, plane)
        if grid is not None:
            _draw_limit_state(axes, *grid)
        _line_at_zero(axes, plane.x, plane.y, plane.form_margin(), style.BLUE, "--", "FORM's surface")
        if dots is not None:
            label = "Failure samples" + ", other variables not held" * (len(result.alpha) > 2)
            axes.plot(*dots, ".", color="black", markersize=2.5, alpha=0.45, label=label, zorder=1.5)
        point = [result.design_point[name] for name in names]
        digits = [4 - int(np.log10(np.ptp(axis))) for axis in (plane.x, plane.y)]
        label = "Design point ({:.4g}, {:.4g})".format(
            *(np.round(v, n) + 0 for v, n in zip(point, digits, strict=True))
        )
        axes.plot(*point, "o", color="black", markerfacecolor="white", markersize=7, label=label)
        axes.set(xlim=plane.x[[0, -1]], ylim=plane.y[[0, -1]])
        axes.set(xlabel=style.label(names[0]), ylabel=style.label(names[1]))
        figure.legend(loc="lower center", ncols=3)
        return with_fonts(figure)


def plot_importance(result: FormResult | SamplingResult) -> "Figure":
    """The importance factors of FORM or of failure samples as bars, the largest first.

    Parameters
    ----------
    result : FormResult or SamplingResult
        Of a single problem.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If the result is of a batch.

    Examples
    --------
    >>> import reliab
    >>> variables = {"R": reliab.Normal(mean=10, std=0.6), "S": reliab.Normal(mean=7, std=0.8)}
    >>> problem = reliab.Problem(lambda R, S: R - S, variables)  # beta is exactly 3
    >>> reliab.plot_importance(reliab.form(problem)).savefig("importance.png")
    """
    is_sampled = isinstance(result, SamplingResult)
    _check_single(result, SamplingResult if is_sampled else FormResult, "form or of a sampling method")
    importance = result.importance
    if importance is None or np.isnan(list(importance.values())).any():
        raise InputError(
            "this result has no importance factors: that needs enough failure samples, a pf under 0.5 and "
            "no observations"
        )
    names = _by_importance(importance)
    labels, shares = [style.label(name, 40) for name in names], [importance[name] for name in names]
    if len(names) > _MOST_BARS:
        kept = _MOST_BARS - 1
        labels, shares = [*labels[:kept], f"{len(names) - kept} others"], [*shares[:kept], sum(shares[kept:])]
    with style.styled():
        left = 0.4 + 0.07 * max(map(len, labels))
        figure, (axes,) = style.new_figure("Importance factors", 1.0 + 0.25 * len(labels), left=left)
        bars = axes.barh(range(len(labels)), 100 * np.array(shares), height=0.65, color=style.BLUE)
        axes.bar_label(bars, fmt="%.1f", padding=3, fontsize=8)
        style.name_rows(axes, labels)
        of_what = (
            "in failure, from the failure samples"
            if is_sampled
            else "of the scatter of g at the design point"
        )
        axes.set(xlim=(0, 110 * max(shares)), xlabel=f"Share {of_what} (%)")
        return with_fonts(figure)


def plot_convergence(result: SamplingResult) -> "Figure":
    """The estimate of pf and its 95 % interval against the calls of g.

    Parameters
    ----------
    result : SamplingResult
        Of a single problem.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If the result is of a batch, or kept no history.

    Examples
    --------
    >>> import reliab
    >>> variables = {"R": reliab.Normal(mean=10, std=0.6), "S": reliab.Normal(mean=7, std=0.8)}
    >>> problem = reliab.Problem(lambda R, S: R - S, variables)  # beta is exactly 3
    >>> reliab.plot_convergence(reliab.importance_sampling(problem, seed=1)).savefig("convergence.png")
    """
    _check_single(result, SamplingResult, "a sampling method")
    if result.history is None or not len(result.history["calls"]):
        raise InputError(f"this result of {result.method} kept no history of its estimate")
    history = np.array([result.history[key] for key in ("calls", "pf", "pf_low", "pf_high")], float)
    # The first few samples would set the scale, and hide the rest.
    progress = (history[0] - history[0, 0]) / max(np.ptp(history[0]), 1)
    calls, pf, low, high = history[:, (progress >= _FIRST_SHOWN) | (progress.size <= _SHORT_HISTORY)]
    settled = history[1:, progress >= _SETS_SCALE * progress[-1]]
    bottom, top = np.nanmin(settled), min(np.nanmax(settled), 10 * result.interval[1])
    margin = 0.25 * (top - bottom)
    title = f"{result.method}: pf {'<' if result.upper_bound else '='} {result.pf:.3g}"
    title = title[0].upper() + title[1:] + ("" if result.converged else ", not converged")
    with style.styled():
        figure, (axes,) = style.new_figure(title, 3.8, left=1.0, bottom=0.85)
        axes.fill_between(calls, low, high, color=style.SKY, alpha=0.3, linewidth=0, label="95 % interval")
        axes.vlines(calls[-1], low[-1], high[-1], color=style.SKY)
        if not result.upper_bound:
            # Until a sample fails there is only an upper bound.
            estimate = np.where((low > 0) | ((pf > 0) & (pf < high)), pf, np.nan)
            axes.plot(calls, estimate, ".-", color=style.BLUE, label="Estimate")
        axes.set(xlabel="Calls of g", ylabel="Probability of failure")
        if margin > 0:
            axes.set_ylim(max(bottom - margin, 0), top + margin)
        axes.locator_params(axis="x", nbins=6)
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.yaxis.set_major_formatter("{x:.2e}")
        figure.legend(loc="lower center", ncols=2)
        return with_fonts(figure)


def plot_lifetime(
    result: LifetimeResult, *, target: float | None = None, annual_target: float | None = None
) -> "Figure":
    """The reliability index up to each year, and that of each year alone.

    Parameters
    ----------
    result : LifetimeResult
        Of a single problem.
    target, annual_target : float, optional
        The target beta for the whole life, and that for one year. Each is drawn as a level line.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If the result is of a batch.

    Examples
    --------
    >>> import reliab
    >>> problem = reliab.Problem(lambda S, t: 10 - 0.1 * t - S, {"S": reliab.Gumbel(loc=0, scale=1), "t": 1})
    >>> life = reliab.lifetime(problem, "t", years=10, renewed=["S"], seed=1)
    >>> reliab.plot_lifetime(life, target=3.3).savefig("lifetime.png")
    """
    if not isinstance(result, LifetimeResult):
        raise InputError(f"this figure needs the result of lifetime, not a {type(result).__name__}")
    if result.pf.ndim > 1:
        raise InputError(f"this figure shows a single problem, not a batch of shape {result.pf.shape[:-1]}")
    curves = (
        (result.annual_beta, annual_target, style.GREEN, "o", "In that year, given survival", "one year"),
        (result.beta, target, style.BLUE, "s", "Up to that year", "the life"),
    )
    with style.styled():
        title = "Reliability over the lifetime" + ("" if result.converged else ", not converged")
        figure, (axes,) = style.new_figure(title, 4.0, left=0.7, bottom=1.0)
        for beta, level, colour, marker, label, period in curves:
            shown = np.where(np.isfinite(beta), beta, np.nan)
            axes.plot(result.years, shown, marker=marker, markersize=2.5, color=colour, label=label)
            if level is not None:
                axes.axhline(
                    level, color=colour, linestyle="--", linewidth=1, label=f"Target for {period}, {level:g}"
                )
        axes.set(xlabel="Year", ylabel="Reliability index β", xlim=(0, result.years[-1] + 1))
        axes.locator_params(axis="x", integer=True)
        figure.legend(loc="lower center", ncols=2)
        return with_fonts(figure)


def _check_single(result: FormResult | SamplingResult, kind: type, source: str) -> None:
    if not issubclass(type(result), kind):
        raise InputError(f"this figure needs the result of {source}, not a {type(result).__name__}")
    if np.ndim(result.pf):
        raise InputError(f"this figure shows a single problem, not a batch of shape {np.shape(result.pf)}")
    if np.isnan(result.pf):
        raise InputError("this result has no figures to show")


def _by_importance(shares: Mapping[str, float]) -> list[str]:
    return sorted(shares, key=lambda name: -shares[name])


def _two_variables(result: FormResult, x: str | None, y: str | None) -> tuple[str, str]:
    for name in (x, y):
        if name is not None and name not in result.alpha:
            raise InputError(f"there is no random variable {name!r}; they are {list(result.alpha)}")
    if len(result.alpha) < 2 or (x is not None and x == y):
        raise InputError("this figure needs two different random variables")
    others = (name for name in _by_importance(result.importance) if name not in (x, y))
    return next(others) if x is None else x, next(others) if y is None else y


def _failure_samples(samples: SamplingResult, result: FormResult, names: tuple[str, str]) -> list[Any]:
    """Chosen by their weights, so that the dots are dense where failure is likely."""
    _check_single(samples, SamplingResult, "a sampling method")
    kept, weights = samples.failure_samples, samples.failure_weights
    if kept is None or weights is None or not len(weights):
        raise InputError("samples holds no failure samples")
    if not set(result.alpha) <= set(kept):
        raise InputError(f"samples is of another problem: its variables are {list(kept)}")
    places = (np.arange(_MOST_SAMPLES) + 0.5) / _MOST_SAMPLES * np.sum(weights)
    chosen = np.unique(np.searchsorted(np.cumsum(weights), places))
    return [kept[name][chosen] for name in names]


def _draw_density(axes: Any, plane: Plane) -> None:
    decades = plane.log_density() / np.log(10)
    decades = np.ma.masked_invalid(decades - np.max(decades, where=np.isfinite(decades), initial=-np.inf))
    if decades.count() and decades.min() < -1:
        gap = max(1, int(np.ceil(-np.median(decades.compressed()) / (_DENSITY_LINES / 2))))
        levels = -gap * np.arange(_DENSITY_LINES, 0, -1)
        axes.contour(plane.x, plane.y, decades, levels, colors="#999999", linewidths=0.6, linestyles="-")
        what = "Density" if plane.has_density else "Density of the normal scores"
        factor = "10" if gap == 1 else f"1e{gap}"
        axes.plot([], [], color="#999999", linewidth=0.6, label=f"{what}, a factor of {factor} apart")


def _draw_limit_state(axes: Any, x: np.ndarray, y: np.ndarray, g: np.ma.MaskedArray) -> None:
    undefined = ~np.isfinite(g.filled(0))
    # g is infinite where the user said what an undefined point means.
    reach = 2 * np.max(np.abs(g.data), where=np.isfinite(g.filled(np.nan)), initial=0) or 1.0
    values = np.ma.masked_invalid(np.clip(g.filled(np.nan), -reach, reach))
    if (values <= 0).filled(False).any():
        axes.contourf(x, y, values, [-2 * reach, 0], colors=[style.VERMILION], alpha=0.12)
        axes.fill([], [], color=style.VERMILION, alpha=0.12, linewidth=0, label="Failure")
    _line_at_zero(axes, x, y, values, style.VERMILION, "-", "g = 0")
    if undefined.any():
        axes.contourf(x, y, undefined, [0.01, 2], colors=["#CCCCCC"], zorder=0)
        axes.fill([], [], color="#CCCCCC", linewidth=0, label="g is undefined or infinite")


def _line_at_zero(
    axes: Any, x: np.ndarray, y: np.ndarray, values: Any, colour: str, dashes: str, label: str
) -> None:
    values = np.ma.masked_invalid(values)
    if values.count() and values.min() <= 0 < values.max():
        axes.contour(x, y, values, [0], colors=colour, linewidths=1.5, linestyles=dashes).set_gid(label)
        axes.plot([], [], dashes, color=colour, label=label)
