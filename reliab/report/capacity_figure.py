"""The figure of a column type's capacity against slenderness, with its tests and other curves."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
from scipy.interpolate import CubicSpline

from reliab.calibration.predictive import CHARACTERISTIC_FRACTILE
from reliab.columns.catalogue import FORMULAS
from reliab.columns.checks import unwarned
from reliab.columns.curves import euler_load_kn, relative_slenderness
from reliab.errors import InputError
from reliab.report import member_figures, style
from reliab.report.figures import named_type, rows_of_type
from reliab.report.style import with_fonts
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.printed_clause import clause_kn
from reliab.study.member_run import MemberRun
from reliab.study.opening import AnyRun
from reliab.study.run import Run
from reliab.text import suggestion

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_DRAWS = 1000  # enough for a line on a figure
_SCALING_DRAWS = 10  # for a ratio of two medians, which needs few
_NOTABLE_SCALE = 0.1  # the change in ln(load) from which a figure scales its tests to the mean material
_HEADROOM = 1.5  # over the type's own stresses, for a curve such as Euler's that has no upper bound
_RELATIVE = "Relative slenderness, at mean f and E"
_LOOKS = [
    {"color": colour, "dashes": dashes}
    for dashes in ((6, 1.5), (2, 1, 5, 1))
    for colour in (style.GREEN, style.ORANGE, style.PURPLE, "black")
]
_RIG_DASHES = ("-.", (0, (8, 3)), (0, (5, 1.5, 1, 1.5, 1, 1.5)))
Line = tuple[str, np.ndarray, np.ndarray]  # its title, slendernesses and stresses in MPa


def plot_capacity(
    run: AnyRun,
    column_type: str | None = None,
    *,
    curves: str | Sequence[str] = (),
    other: Run | None = None,
    relative: bool = False,
) -> "Figure":
    """A type's axial tests with its median and characteristic curves and the Euler bound, as mean stresses.

    For a member's run, each test against the formula, in the unit of the results.

    Parameters
    ----------
    run : Run or MemberRun
        From `open_run` or `run_study`.
    column_type : str, optional
        One of the run's column types. A member's run needs none.
    curves : str or sequence of str, optional
        More lines. A name from `reliab.columns.catalogue.FORMULAS` draws that formula at the type's mean
        strength and modulus, where it holds. One of the run's codes draws the design stress of its clause.
    other : Run, optional
        Another run, whose median and characteristic curves are drawn for the same column.
    relative : bool, default False
        Draw against the relative slenderness, at the type's mean strength and modulus.

    Returns
    -------
    matplotlib.figure.Figure
        Stress in MPa against slenderness.

    Raises
    ------
    InputError
        If a run has no such type, or a curve is unknown or holds nowhere for the type.

    Examples
    --------
    >>> import reliab
    >>> run = reliab.open_run("results")
    >>> reliab.plot_capacity(run, "culm").savefig("capacity.png")
    """
    column_type = named_type(run, column_type)
    if isinstance(run, MemberRun):
        if curves or other or relative:
            raise InputError("curves, other and relative are for a run of columns. Leave them out.")
        return member_figures.plot_tests(run)
    predictor = run.predictor(column_type).thinned(_DRAWS)
    evidence, tests = predictor.evidence, _axial_tests(run, column_type)
    longest = max(*run.study.slenderness, 1.05 * evidence.tested_slenderness[1])
    knots = np.unique(predictor.within_range(longest * np.linspace(0.06, 1, 20) ** 1.5))
    # The rig of most tests, and any others of the same study.
    studies = run.layout.rigs["study"]
    rigs = list(studies.index[studies == studies[evidence.main_rig]].intersection(tests["rig"]))
    rigs = rigs[: len(_RIG_DASHES)] or [evidence.main_rig]
    # With an area of 1000 mm2, a load in kN is a stress in MPa.
    pinned = (
        predictor.components(knots, area_mm2=1000).variable().ppf([[CHARACTERISTIC_FRACTILE], [0.5], [0.95]])
    )
    in_rigs = [predictor.components(knots, area_mm2=1000, rig=rig).variable().ppf(0.5) for rig in rigs]
    grid, (lower, median, upper, *as_tested) = _smoothed(knots, np.vstack([pinned, *in_rigs]))
    every = np.linspace(1, longest, 300)
    overlays = [
        _code_curve(run, predictor, name, every) for name in ([curves] if isinstance(curves, str) else curves)
    ]
    overlays += _of_other_run(other, predictor, knots) if other is not None else []
    # Every slenderness is drawn times this.
    unit = float(relative_slenderness(1, evidence.fc_mpa, evidence.e_mpa)) if relative else 1.0
    is_scaled = (np.abs(np.log(tests["scale"])) > _NOTABLE_SCALE).any()
    tests = tests.assign(load_kn=tests["load_kn"] * tests["scale"]) if is_scaled else tests

    with style.styled():
        more = 0.17 * math.ceil((len(overlays) + len(rigs) - 1) / 3)  # for the legend
        heading = f"{column_type}: capacity" + " under axial load" * bool(evidence.eccentric_columns)
        figure, (axes,) = style.new_figure(heading, height=4.3 + more, bottom=1.25 + more)
        low, high = np.multiply(evidence.pinned_slenderness, unit)
        grid, longest = grid * unit, longest * unit
        axes.axvspan(0, low, color=style.PALE, zorder=0, label="Extrapolated")
        axes.axvspan(max(low, high), longest, color=style.PALE, zorder=0)
        axes.fill_between(
            grid, lower, upper, color=style.SKY, alpha=0.25, linewidth=0, label="90 % of new pinned columns"
        )
        bound = np.minimum(evidence.fc_mpa, euler_load_kn(1000, every, evidence.e_mpa))
        axes.plot(
            every * unit, bound, ":", color="black", linewidth=1.2, label="Squash and Euler, at mean f and E"
        )
        axes.plot(grid, median, color=style.BLUE, label="Median, pinned")
        axes.plot(grid, lower, "--", color=style.VERMILION, label="Characteristic, pinned")
        for rig, stress_mpa, dashes in zip(rigs, as_tested, _RIG_DASHES, strict=False):
            length_factor = np.median(run.draws("effective_length_factor", rig))
            where = f"in {style.label(rig, 24)}" if len(rigs) > 1 else "as tested"
            name = f"Median {where}, K = {length_factor:.2f}"
            axes.plot(grid, stress_mpa, linestyle=dashes, color=style.GREY, linewidth=1, label=name)
        for (title, slenderness, stress_mpa), look in zip(overlays, cycle(_LOOKS)):
            axes.plot(slenderness * unit, stress_mpa, linewidth=1.2, label=style.label(title), **look)
        named = tests["rig"].isin((evidence.rigs or evidence.studies)[:3])
        names = tests["rig"].where(named, "other studies").map(style.label).astype(str)
        for place, (name, rows) in enumerate(
            tests.groupby("Tests, " + names.where(~tests["censored"], "stopped early"))
        ):
            marker = "^" if rows["censored"].all() else style.MARKERS[place]
            stress = 1000 * rows["load_kn"] / rows["area_mm2"]
            axes.plot(
                rows["slenderness"] * unit,
                stress,
                marker,
                markersize=5,
                color="black",
                markerfacecolor="white",
                label=name,
            )
        highest = max(evidence.fc_mpa, upper.max(), *(1000 * tests["load_kn"] / tests["area_mm2"]))
        label = "Load / area (MPa)" + ", scaled to mean f, E" * bool(is_scaled)
        axes.set(
            xlim=(0, longest),
            ylim=(0, min(axes.get_ylim()[1], _HEADROOM * highest)),
            xlabel=_RELATIVE if relative else style.SLENDERNESS,
            ylabel=label,
        )
        figure.legend(loc="lower center", ncols=3)
        return with_fonts(figure)


def _axial_tests(run: Run, column_type: str) -> "pd.DataFrame":
    """With each one's `rig` and `scale`. An eccentric test has no place beside the axial curve."""
    layout = run.layout
    tests = layout.tests.assign(rig=layout.rigs.index[layout.column("in_rig")])
    tests = rows_of_type(run, tests, column_type).assign(scale=_to_the_mean_material(run, column_type))
    return tests[tests["relative_eccentricity"] == 0]


def _to_the_mean_material(run: Run, column_type: str) -> np.ndarray:
    """For each test, the median at its type's mean f and E and reference covariates over that at its own."""
    predictor, layout = run.predictor(column_type).thinned(_SCALING_DRAWS), run.layout
    rows = layout.column("column_type") == column_type
    usual = predictor.tested_column(layout.column("slenderness")[rows])
    own = replace(
        usual,
        fc_mpa=layout.column("fc_mpa")[rows],
        e_mpa=layout.moduli(np.median(run.draws("e_mpa"), axis=0))[rows],
        covariates={name: layout.column(f"own_{name}")[rows] for name in layout.covariates},
    )
    at_mean, at_own = (predictor.components_of(column).by_draw()[0].mean(axis=-1) for column in (usual, own))
    return np.asarray(np.exp(at_mean - at_own))


def _smoothed(knots: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if len(knots) < 2:
        return knots, values
    grid = np.linspace(knots[0], knots[-1], 150)
    return grid, CubicSpline(knots, values, axis=1)(grid)


def _code_curve(run: Run, predictor: Predictor, name: str, slenderness: np.ndarray) -> Line:
    known, clauses = (
        predictor.evidence,
        {code: row for (own, code), row in run._clauses.items() if own == predictor.evidence.column_type},
    )
    if name in clauses:
        sustained = run.design_rule(known.column_type, name).sustained()
        return (
            f"Design, clause of {name}",
            slenderness,
            clause_kn(clauses[name], 1000, slenderness, sustained),
        )
    if name not in FORMULAS:
        raise InputError(f"There is no curve '{name}'. {suggestion(str(name), [*FORMULAS, *clauses])}")
    formula, column = FORMULAS[name], predictor.tested_column(slenderness, wall_ratio=known.wall_ratio)
    if not (applies := formula.applies(column)).any():
        raise InputError(
            f"The formula {name} does not hold for {known.column_type}. Its scope is {formula.scope}."
        )
    with unwarned():
        stress = np.where(applies, 1000 * formula.predict(column) / known.area_mm2, np.nan)
    return formula.title or name, slenderness, stress


def _of_other_run(other: Run, predictor: Predictor, knots: np.ndarray) -> list[Line]:
    if not isinstance(other, Run):
        raise InputError("other must be a run of columns, as `reliab.open_run` gives it.")
    known = predictor.evidence
    theirs = other.predictor(known.column_type).thinned(_DRAWS)
    knots = np.unique(theirs.within_range(knots))
    variable = theirs.components(knots, area_mm2=1000, fc_mpa=known.fc_mpa, e_mpa=known.e_mpa).variable()
    grid, stresses = _smoothed(knots, np.asarray(variable.ppf([[0.5], [CHARACTERISTIC_FRACTILE]])))
    titles = (f"{kind}, {other.folder.name}" for kind in ("Median", "Characteristic"))
    return [(title, grid, stress) for title, stress in zip(titles, stresses, strict=True)]
