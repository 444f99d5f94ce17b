"""The N-M diagram of a column type: axial load against end moment, with a panel for each slenderness."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from reliab.calibration.predictive import CHARACTERISTIC_FRACTILE
from reliab.columns.bending import MAX_RELATIVE_ECCENTRICITY, Bending
from reliab.errors import InputError
from reliab.report import style
from reliab.report.figures import named_type
from reliab.report.style import with_fonts
from reliab.resistance.column.eccentric_factor import EccentricFactors
from reliab.resistance.column.model.curve_at_tests import curve_at_tests
from reliab.resistance.column.model.predictive import Predictor
from reliab.study.member_run import MemberRun
from reliab.study.opening import AnyRun
from reliab.study.run import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DRAWS, _TEST_DRAWS = 400, 100  # enough for a line, and for a mark
_ECCENTRICITIES = np.r_[0, np.geomspace(0.03, MAX_RELATIVE_ECCENTRICITY, 27)]  # e A / W
_FACTOR_EVERY = 3  # the design factor changes slowly, so it is found at every third of those
_MOST_PANELS, _IN_A_ROW = 6, 3
_SAME_SLENDERNESS = 1.15  # tests within this ratio are near enough to share a curve
_STUB = 0.01  # a slenderness at which only the section counts
_MANY_TESTS = 60  # beyond which the marks are drawn smaller
_MARKS = {"Like ends, or axial": "o", "Unlike ends": "D", "Stopped early": "^"}


def plot_interaction(run: AnyRun, column_type: str | None = None) -> "Figure":
    """A type's N-M diagram: N / (A f_c) against N e / (W f_c), with its tests.

    The curves are for the tested product between true pins, with the same eccentricity at both ends. A line
    joins each test to its own median: that for its slenderness, material, ends and rig.

    Parameters
    ----------
    run : Run
        From `open_run` or `run_study`.
    column_type : str
        One of the run's column types. With no eccentric tests, its curves rest on the prior.

    Returns
    -------
    matplotlib.figure.Figure
        With a panel for each tested slenderness, or for each of six ranges.

    Raises
    ------
    InputError
        If the run has no such type or is a member's, or its curve cannot take an eccentricity.

    Examples
    --------
    >>> import reliab
    >>> reliab.plot_interaction(reliab.open_run("results"), "culm").savefig("interaction.png")
    """
    if isinstance(run, MemberRun):
        raise InputError("An N-M diagram is for a run of columns. `plot_capacity` draws a member's tests.")
    column_type = named_type(run, column_type)
    predictor = run.predictor(column_type).thinned(_DRAWS)
    tests, factors = _tests_of(run, column_type), EccentricFactors()
    bands = _bands(tests)
    section = _shares(predictor, _STUB, 0.5)
    rows = -(-len(bands) // _IN_A_ROW)
    in_a_row = -(-len(bands) // rows)
    title = f"{style.label(column_type)}: N-M diagram"
    title += "" if predictor.evidence.eccentric_columns else ", extrapolated (no eccentric tests)"
    right = 1.05 * max(section[-1] * _ECCENTRICITIES[-1], (tests["load"] * tests["eccentricity"]).max())
    top = 1.05 * max(section[0], tests["load"].max(), tests["median"].max())

    with style.styled():
        figure, panels = style.new_figure(title, 1.5 + 2.5 * rows, in_a_row, rows=rows, bottom=1.15, top=0.55)
        for axes, (name, slenderness, own) in zip(panels, bands, strict=False):
            _shade(axes, predictor, right, top)
            for shares, label, colour, dashes in (
                (section, "Section, median", "black", ":"),
                (_shares(predictor, slenderness, 0.5), "Median", style.BLUE, "-"),
                (_shares(predictor, slenderness), "Characteristic", style.VERMILION, "--"),
                (*_design(run, predictor, slenderness, factors), style.GREEN, "-."),
            ):
                axes.plot(shares * _ECCENTRICITIES, shares, dashes, color=colour, linewidth=1.3, label=label)
            _mark(axes, own, 3 if len(tests) > _MANY_TESTS else 4.5)
            axes.set(title=name, xlim=(-0.03 * right, right), ylim=(0, top), xlabel="N e / (W fc)")
        for axes in panels[::in_a_row]:
            axes.set_ylabel("N / (A fc)")
        for axes in panels[len(bands) :]:
            axes.remove()
        entries = {
            label: handle
            for axes in figure.axes
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        figure.legend(entries.values(), entries, loc="lower center", ncols=3)
        return with_fonts(figure)


def _tests_of(run: Run, column_type: str) -> pd.DataFrame:
    """Each test's load and own median over its A f_c, and its slenderness in the plane of bending."""
    layout = run.layout
    medians = curve_at_tests(layout, run.study.model, run.draws.thinned(_TEST_DRAWS)).in_rig_kn
    tests, squash_kn = layout.tests, layout.column("area_mm2") * layout.column("fc_mpa") / 1000
    like, unlike, stopped = _MARKS
    return pd.DataFrame(
        {
            "slenderness": tests["slenderness"] * tests["slenderness_ratio"],
            "eccentricity": tests["relative_eccentricity"],
            "load": tests["load_kn"] / squash_kn,
            "median": np.median(medians, axis=0) / squash_kn,
            "kind": np.select(
                [tests["censored"].astype(bool), tests["end_ratio"] < 1], [stopped, unlike], like
            ),
        }
    )[tests["column_type"] == column_type]


def _bands(tests: pd.DataFrame) -> list[tuple[str, float, pd.DataFrame]]:
    """Each panel's title, slenderness and tests. An axial test joins a panel of about its slenderness."""
    is_eccentric = tests["eccentricity"] > 0
    leading = np.sort((tests[is_eccentric] if is_eccentric.any() else tests)["slenderness"].to_numpy())
    starts = [leading[0]]
    for value in leading:
        starts += [value] * bool(value > _SAME_SLENDERNESS * starts[-1])
    if len(starts) > _MOST_PANELS:
        starts = list(np.unique(leading[np.arange(_MOST_PANELS) * len(leading) // _MOST_PANELS]))
    spans = np.split(leading, np.searchsorted(leading, starts[1:]))
    low, high = (np.array([span[end] for span in spans]) for end in (0, -1))
    own = tests["slenderness"].to_numpy()[:, None]
    apart = np.maximum(low / own, own / high)
    nearest = np.where(apart.min(axis=1) <= _SAME_SLENDERNESS, apart.argmin(axis=1), -1)
    bands = []
    for place, span in enumerate(spans):
        middle, ends = float(np.median(span)), dict.fromkeys(f"{span[end]:.0f}" for end in (0, -1))
        title = f"λ = {middle:.0f}" + f" (tests: {' to '.join(ends)})" * (len(ends) > 1)
        bands.append((title, middle, tests[nearest == place]))
    return bands


def _shares(
    predictor: Predictor, slenderness: float, fractile: float = CHARACTERISTIC_FRACTILE, **material: float
) -> np.ndarray:
    """The load over A f_c at each eccentricity."""
    column = predictor.tested_column(slenderness, area_mm2=1000, bending=Bending(_ECCENTRICITIES), **material)
    return np.asarray(predictor.components_of(column).variable().ppf(fractile) / predictor.evidence.fc_mpa)


def _design(
    run: Run, predictor: Predictor, slenderness: float, factors: EccentricFactors
) -> tuple[np.ndarray, str]:
    known, code = predictor.evidence, run.study.codes[0]
    rule, axial = run.design_rule(known.column_type, code.name), predictor.tested_column(slenderness)
    k_mod, k_e = rule.sustained()
    sustained = _shares(predictor, slenderness, fc_mpa=k_mod * known.fc_mpa, e_mpa=k_e * known.e_mpa)
    knots = _ECCENTRICITIES[::_FACTOR_EVERY]
    lowered = factors.shares(
        run.predictor(known.column_type), code, rule, [replace(axial, bending=Bending(m)) for m in knots]
    )
    factor = rule.resistance_factor * np.interp(_ECCENTRICITIES, knots, lowered)
    return factor * sustained, f"Design, {style.label(code.name, 24)}"


def _shade(axes: Any, predictor: Predictor, right: float, top: float) -> None:
    """Under the ray of the largest tested eccentricity."""
    largest = max(predictor.evidence.tested_eccentricity, default=0)
    corners = ([0, largest * top, right, right], [0, top, top, 0])
    if largest * top > right:
        corners = ([0, right, right], [0, right / largest, 0])
    axes.fill(*corners, color=style.PALE, linewidth=0, zorder=0, label="Beyond the tested eccentricity")


def _mark(axes: Any, tests: pd.DataFrame, size: float) -> None:
    loads = np.array([tests["load"], tests["median"], np.full(len(tests), np.nan)])
    moments = loads * tests["eccentricity"].to_numpy()
    axes.plot(moments.T.ravel(), loads.T.ravel(), color=style.GREY, linewidth=0.5)
    for kind, marker in _MARKS.items():
        if (chosen := (tests["kind"] == kind).to_numpy()).any():
            face = style.ORANGE if marker == "D" else "white"
            look = {"color": "black", "markerfacecolor": face, "markeredgewidth": 0.7, "markersize": size}
            axes.plot(moments[0, chosen], loads[0, chosen], marker, label=kind, **look)
    axes.plot(moments[1], loads[1], ".", color=style.BLUE, markersize=size, label="Each test's own median")
