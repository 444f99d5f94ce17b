"""Figures of the model error and the reliability of one column type in a run, or of its member."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from reliab.errors import InputError
from reliab.report import member_figures, style
from reliab.report.style import with_fonts
from reliab.study.member_run import MemberRun
from reliab.study.opening import AnyRun
from reliab.study.run import Run
from reliab.text import suggestion

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SOURCES = {
    "alpha_resistance": "Resistance",
    "alpha_duration": "Load duration",
    "alpha_variable": "Variable load",
    "alpha_permanent": "Permanent load",
    "alpha_effect": "Load-effect model",
}


def named_type(run: AnyRun, name: str | None) -> str:
    """What a figure is of. A column type is checked where its predictor is made."""
    if isinstance(run, MemberRun):
        if name not in (None, *run.evidence):
            raise InputError(f"This run is of the member '{run.study.member.name}'. Leave '{name}' out.")
        return run.study.member.name
    if name is None:
        raise InputError(f"Name the column type to draw. {suggestion('', run.evidence)}")
    return name


def rows_of_type(run: Run, table: pd.DataFrame, column_type: str) -> pd.DataFrame:
    return table[table["column_type"] == run.predictor(column_type).evidence.column_type]


def plot_model_error(run: AnyRun, column_type: str | None = None) -> "Figure":
    """Test load over each formula's load: the bias with its 95 % interval, as tested and between pins.

    For a member's run, test over formula against each input, with the fitted trends.

    Parameters
    ----------
    run : Run or MemberRun
        From `open_run` or `run_study`.
    column_type : str, optional
        One of the run's column types. A member's run needs none.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If the run has no such type.

    Examples
    --------
    >>> import reliab
    >>> run = reliab.open_run("results")
    >>> reliab.plot_model_error(run, "culm").savefig("model-error.png")
    """
    column_type = named_type(run, column_type)
    if isinstance(run, MemberRun):
        return member_figures.plot_trends(run)
    rows = rows_of_type(run, run.model_error, column_type)
    pinned = rows[rows["basis"] == "pinned"]
    with style.styled():
        figure, (axes,) = style.new_figure(
            f"{column_type}: model error", 1.3 + 0.19 * len(pinned), left=2.5, bottom=0.85
        )
        axes.axvline(1, color="black", linewidth=0.8)
        for basis, shift, colour, marker, label in (
            ("pinned", -0.18, style.BLUE, "o", "Corrected to true pins"),
            ("as tested", 0.18, style.VERMILION, "s", "As tested"),
        ):
            table = rows[rows["basis"] == basis]
            places = np.arange(len(table)) + shift
            axes.hlines(places, table["bias_lower_95"], table["bias_upper_95"], color=colour, linewidth=1)
            axes.plot(table["bias"], places, marker, color=colour, markersize=3.5, label=label)
        labels = [
            f"{style.label(f)}, c.o.v. {cov:.2f}"
            for f, cov in zip(pinned["formula"], pinned["cov"], strict=True)
        ]
        style.name_rows(axes, labels)
        axes.set(
            xlim=(0, min(max(1.5, 1.05 * rows["bias_upper_95"].max()), max(3, 1.1 * rows["bias"].max())))
        )
        axes.set_xlabel("Bias, test load / formula (under 1, the formula overestimates)")
        figure.legend(loc="lower center", ncols=2)
        return with_fonts(figure)


def plot_reliability(run: AnyRun, column_type: str | None = None) -> "Figure":
    """Beta at the calibrated factor against slenderness: a line per load ratio, a panel per code.

    For a member's run, against the load ratio, with a line per variable load.

    Parameters
    ----------
    run : Run or MemberRun
        From `open_run` or `run_study`.
    column_type : str, optional
        One of the run's column types. A member's run needs none.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If the run has no such type.

    Examples
    --------
    >>> import reliab
    >>> run = reliab.open_run("results")
    >>> reliab.plot_reliability(run, "culm").savefig("beta.png")
    """
    column_type = named_type(run, column_type)
    if isinstance(run, MemberRun):
        return member_figures.plot_reliability(run)
    codes = list(rows_of_type(run, run.reliability, column_type).groupby("code", sort=False))
    with style.styled():
        figure, panels = style.new_figure(
            f"{column_type}: reliability", 3.2, len(codes), bottom=0.5, top=0.55
        )
        for axes, (code, rows) in zip(panels, codes, strict=True):
            spread = rows.groupby("slenderness")["beta_sampling"].agg(["min", "max"])
            axes.fill_between(spread.index, spread["min"], spread["max"], color=style.PALE, zorder=0)
            axes.axhline(rows["target_beta"].iloc[0], color="black", linewidth=1, linestyle="--")
            sums = rows.assign(beta=rows["beta_sampling"] * rows["weight"]).groupby(
                ["load_ratio", "slenderness"]
            )
            means = (sums["beta"].sum() / sums["weight"].sum()).unstack()
            for place, (ratio, line) in enumerate(means.iterrows()):
                look = {
                    "color": style.COLOURS[place % 6],
                    "marker": style.MARKERS[place % 6],
                    "markersize": 3.5,
                }
                axes.plot(line.index, line, linewidth=1, label=f"{ratio:g}", **look)
            axes.legend(
                title="Q / G",
                loc="upper center",
                ncols=4,
                columnspacing=0.5,
                handlelength=0.8,
                handletextpad=0.2,
            )
            axes.set(xlabel="Slenderness", title=style.label(code))
        low, high = panels[0].get_ylim()
        panels[0].set(ylabel="Reliability index β", ylim=(low, high + 0.3 * (high - low)))
        style.extend_grid(panels)
        return with_fonts(figure)


def plot_sensitivity_factors(run: AnyRun, column_type: str | None = None) -> "Figure":
    """FORM's squared sensitivity factors, as means over the design cases and the load ratios.

    Parameters
    ----------
    run : Run or MemberRun
        From `open_run` or `run_study`.
    column_type : str, optional
        One of the run's column types. A member's run needs none.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If the run has no such type.

    Examples
    --------
    >>> import reliab
    >>> run = reliab.open_run("results")
    >>> reliab.plot_sensitivity_factors(run, "culm").savefig("alpha.png")
    """
    column_type = named_type(run, column_type)
    rows = run.reliability if isinstance(run, MemberRun) else rows_of_type(run, run.reliability, column_type)
    shares = (rows[list(_SOURCES)] ** 2).groupby(rows["code"] + ", " + rows["load"], sort=False).mean()
    with style.styled():
        from matplotlib.collections import PolyCollection

        title = f"{column_type}: sensitivity factors"
        figure, (axes,) = style.new_figure(title, 1.3 + 0.17 * len(shares), left=2.5, bottom=0.85)
        start = np.zeros(len(shares))
        top, bottom = np.arange(len(shares)) - 0.4, np.arange(len(shares)) + 0.4
        for (name, label), colour in zip(
            _SOURCES.items(), (style.BLUE, style.SKY, style.VERMILION, style.ORANGE, style.GREY), strict=True
        ):
            end = start + shares[name].to_numpy()
            # All of one colour as one artist: `barh` makes one for each bar.
            corners = list(np.transpose([[start, end, end, start], [top, top, bottom, bottom]]))
            bars = PolyCollection(corners, label=label, facecolor=colour, edgecolor="white", linewidth=0.5)
            axes.add_collection(bars, autolim=False)
            start = end
        style.name_rows(axes, [style.label(name) for name in shares.index])
        axes.set(xlim=(0, 1), xlabel="Share of the variance at the design point, α²")
        figure.legend(loc="lower center", ncols=5, columnspacing=1, handlelength=1)
        return with_fonts(figure)
