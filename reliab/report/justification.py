"""Why a clause's factor is what it is: the steps from timber's, and what the tests and the priors did."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from reliab.data.families import CULM, ENGINEERED_BAMBOO, WOOD
from reliab.design.codes.code_file import Code
from reliab.design.factors.grouping import BRITTLE
from reliab.errors import InputError
from reliab.report import style
from reliab.report.decision import Row, leading_groups
from reliab.resistance.column.rules.factor_steps import ASSUMED, MEASURED
from reliab.study.opening import AnyRun
from reliab.study.run import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GROUP_TITLES = {CULM: "Culms", ENGINEERED_BAMBOO: "Engineered bamboo", WOOD: "Wood", "all": "All types"}
_MOST_PANELS = 4  # more would be too narrow to read; the table has every group
_NOTABLE = 0.1  # a change of the factor that lies beyond the error of the priors' figure, and its rounding


def group_title(name: str, titles: Mapping[str, str]) -> str:
    """`titles` are those of the column types."""
    stem = name.removesuffix(f", {BRITTLE}")
    return (_GROUP_TITLES.get(stem) or titles.get(stem, stem)) + name.removeprefix(stem)


def steps_of_groups(run: Run, code: Code) -> dict[str, pd.DataFrame]:
    """A group's factor after each step is the geometric mean of its members'. So it ends at the clause's."""
    if not code.clause or "factor_steps" not in run.manifest["tables"]:
        return {}
    table, steps = run.table("factor_steps"), {}
    for group, rows in leading_groups(run, code).items():
        own = table[
            (table["code"] == code.name) & table["column_type"].isin([row["column_type"] for row in rows])
        ]
        by_step = own.assign(log=np.log(own["gamma_m"]), measured=own["basis"] == MEASURED).groupby(
            "step", sort=False
        )
        gammas = by_step["log"].mean().map(np.exp)
        basis = by_step["measured"].all().map({True: MEASURED, False: ASSUMED})
        steps[group] = pd.DataFrame(
            {"gamma_m": gammas, "ratio": gammas / gammas.shift(), "basis": basis}
        ).reset_index()
    return steps


def beside_the_priors(run: Run, code: Code, rows: Sequence[Row]) -> dict[str, Any] | None:
    """For one group: its factor and the range of its design loads, with the tests over those without."""
    prior_gamma = rows[0].get("prior_gamma_m", np.nan)
    if not code.clause or np.isnan(prior_gamma):
        return None
    capacities, grid = run.capacities, code.situations.slenderness
    own = capacities[capacities["column_type"].isin([row["column_type"] for row in rows])]
    within = own[own["slenderness"].between(min(grid), max(grid))]
    own = within if len(within) else own
    gains = {
        key: (own[column] / own[f"prior_{column}"]).agg(["min", "max"]).tolist()
        for key, column in (
            ("median", "median_kn"),
            ("characteristic", "characteristic_kn"),
            ("design", f"clause_design_kn_{code.name}"),
        )
    }
    change = rows[0]["gamma_m"] / prior_gamma - 1
    verdict = "hardly move" if abs(change) <= _NOTABLE else "lower" if change < 0 else "raise"
    return {"prior_gamma_m": prior_gamma, "verdict": verdict, **gains}


def plot_factor_steps(run: AnyRun, code: str | None = None) -> "Figure":
    """The steps from timber's factor to that of each proposed clause, each marked as measured or assumed.

    Parameters
    ----------
    run : Run
        From `open_run` or `run_study`.
    code : str, optional
        One of the run's codes; by default the first.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each of the first four groups.

    Raises
    ------
    InputError
        If the run has no steps for that code.

    Examples
    --------
    >>> import reliab
    >>> reliab.plot_factor_steps(reliab.open_run("results")).savefig("steps.png")
    """
    chosen = run._code(code)
    if not isinstance(run, Run) or not (steps := steps_of_groups(run, chosen)):
        raise InputError(
            f"This run has no steps to a clause under {chosen.name}. They need columns, a code with a "
            "clause, and for an older run `reliab factors`."
        )
    shown = dict(list(steps.items())[:_MOST_PANELS])
    gammas = pd.concat(shown.values())["gamma_m"]
    span = max(gammas.max() - gammas.min(), 0.1)
    with style.styled():
        from matplotlib.patches import Patch

        title = f"{chosen.title or chosen.name}: from timber's factor to the clause's"
        figure, panels = style.new_figure(title, 3.7, len(shown), left=2.0, bottom=0.8, top=0.6)
        looks: dict[str, Any] = {
            MEASURED: {"facecolor": style.BLUE},
            ASSUMED: {"facecolor": style.ORANGE, "hatch": "////"},
        }
        for axes, (group, table) in zip(panels, shown.items(), strict=True):
            before = table["gamma_m"].iloc[0]
            for place, row in enumerate(table.to_dict("records")):
                gamma = row["gamma_m"]
                axes.barh(place, gamma - before, 0.6, before, linewidth=0, **looks[row["basis"]])
                axes.plot([gamma, gamma], [place - 0.3, place + 0.7], color="black", linewidth=0.9)
                axes.text(max(gamma, before) + 0.02 * span, place, f"{gamma:.2f}", va="center", fontsize=8)
                before = gamma
            style.name_rows(axes, list(table["step"]) if axes is panels[0] else [""] * len(table))
            limits = (gammas.min() - 0.05 * span, gammas.max() + (0.1 + 0.07 * len(shown)) * span)
            axes.set(title=style.label(group_title(group, {}), 26), xlabel="Partial factor", xlim=limits)
        figure.legend(
            handles=[Patch(label=name, linewidth=0, **look) for name, look in looks.items()],
            loc="lower center",
            ncols=2,
        )
        return style.with_fonts(figure)
