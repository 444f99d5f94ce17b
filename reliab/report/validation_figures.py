"""Figures of a validated run, as matplotlib objects."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from reliab.errors import InputError
from reliab.report import style
from reliab.report.style import with_fonts
from reliab.study.member_run import MemberRun
from reliab.study.opening import AnyRun
from reliab.study.run import Run
from reliab.validation.sensitivity import DRIVEN

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _table(run: AnyRun, name: str) -> pd.DataFrame:
    if isinstance(run, MemberRun):
        raise InputError(
            "This figure is of a validated run of columns. A member's report has its own checks, and "
            "`plot_model_error` draws its trends."
        )
    return run.table(name)


def _intervals(axes: Any, table: pd.DataFrame, prefix: str) -> None:
    """Each test and its 90 % interval over the interval's median, by study and slenderness."""
    table = table.sort_values(["study", "column_type", "slenderness"], ignore_index=True)
    median, lower, upper = (table[f"{prefix}{part}_kn"] for part in ("median", "lower_90", "upper_90"))
    inside = table["load_kn"].between(lower, upper)
    axes.vlines(
        table.index, lower / median, upper / median, color=style.SKY, linewidth=2.5, label="90 % interval"
    )
    for chosen, marker, colour, label in (
        (inside, "o", "black", "Test inside"),
        (~inside, "x", style.VERMILION, "Test outside"),
    ):
        axes.plot(
            table.index[chosen],
            (table["load_kn"] / median)[chosen],
            marker,
            markersize=3.5,
            color=colour,
            label=label,
        )
    starts = table.drop_duplicates("study").iloc[:12]
    edges = np.append(starts.index, len(table)) - 0.5
    axes.set_xticks(edges, [""] * len(edges))
    axes.set_xticks(
        (edges[:-1] + edges[1:]) / 2, [style.label(n, 12) for n in starts["study"]], minor=True, rotation=90
    )
    axes.tick_params(axis="x", which="minor", length=0)
    axes.set_xlabel(f"Tests by study; {inside.mean():.0%} inside")


def _two_panels(title: str, parts: dict[str, tuple[pd.DataFrame, str]]) -> "Figure":
    with style.styled():
        figure, panels = style.new_figure(title, 4.0, len(parts), bottom=1.35, top=0.55)
        for axes, (name, (table, prefix)) in zip(panels, parts.items(), strict=True):
            _intervals(axes, table, prefix)
            axes.set_title(name)
        panels[0].set(ylabel="Load / predicted median", ylim=(0, None))
        figure.legend(*panels[0].get_legend_handles_labels(), loc="lower center", ncols=3)
        return with_fonts(figure)


def plot_predictive_checks(run: Run) -> "Figure":
    """Each test against what the prior, and the posterior, would simulate for it in its own rig.

    Parameters
    ----------
    run : Run
        Opened after `validate`.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If the run has not been validated, or is a member's.
    """
    table = _table(run, "predictive_checks")
    return _two_panels("Predictive checks", {"Prior": (table, "prior_"), "Posterior": (table, "posterior_")})


def plot_cross_validation(run: Run) -> "Figure":
    """Each test against its prediction from a calibration that did not see its group, or its study.

    Parameters
    ----------
    run : Run
        Opened after `validate`.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If the run has not been validated, or is a member's.
    """
    schemes = _table(run, "cross_validation").groupby("left_out", sort=False)
    return _two_panels(
        "Prediction of unseen tests", {f"Its {name} left out": (rows, "") for name, rows in schemes}
    )


def plot_sensitivity(run: Run) -> "Figure":
    """How each other choice moves the characteristic capacity and the factor; a mark per column type.

    Parameters
    ----------
    run : Run
        Opened after `validate`.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If the run has not been validated, or is a member's.
    """
    table = _table(run, "sensitivity")
    places, names = pd.factorize(table["variant"])
    thin = (
        table["column_type"]
        .map({name: evidence.indicative for name, evidence in run.evidence.items()})
        .to_numpy(bool)
    )
    results = {"characteristic": "Characteristic capacity", "factor": "Resistance factor"}
    if "clause_gamma_m" in table and table["clause_gamma_m"].notna().any():
        results = {"characteristic": "Capacity R_k", "factor": "φ on R_k", "clause_gamma_m": "Clause's gamma"}
    with style.styled():
        figure, panels = style.new_figure(
            "Sensitivity", 1.5 + 0.19 * len(names), len(results), left=3.1, bottom=0.85, top=0.55
        )
        for axes, (column, title) in zip(
            panels,
            results.items(),
            strict=True,
        ):
            change = 100 * table[f"{column}_change"].to_numpy()
            axes.axvspan(-100 * DRIVEN, 100 * DRIVEN, color=style.PALE, zorder=0)
            axes.plot(
                change[thin], places[thin], "x", color=style.VERMILION, markersize=4, label="Indicative type"
            )
            axes.plot(change[~thin], places[~thin], "o", color=style.BLUE, markersize=3.5, label="Other type")
            axes.set(title=title, xlabel="Change (%)")
            style.name_rows(
                axes, [style.label(name, 52) for name in names] if axes is panels[0] else [""] * len(names)
            )
        figure.legend(*panels[0].get_legend_handles_labels(), loc="lower center", ncols=2)
        return with_fonts(figure)
