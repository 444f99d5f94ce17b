"""Write the page, the figures, the workbook and the LaTeX tables of a run."""

import base64
import contextlib
import re
import uuid
import warnings
from collections.abc import Callable, Iterator, Mapping
from fnmatch import fnmatchcase
from functools import partial
from typing import Any

from reliab.errors import ReliabWarning
from reliab.report.latex import ENGINE_NOTE, needs_unicode_engine, with_real_headings
from reliab.report.latex_clauses import clauses_in_latex
from reliab.report.page import Controls, render_page
from reliab.report.style import render
from reliab.study.cautions import cautions
from reliab.study.member_run import MemberRun
from reliab.study.opening import AnyRun
from reliab.study.run import Run
from reliab.study.run_files import ChangedFileError, read_intact
from reliab.tasks import LocalExecutor, gather
from reliab.version import VERSION

PAGE = "report.html"
_OF_CLAUSES = ("clauses", "type_clauses", "clauses_as_timber")
# Of the widest tables, the columns that a reader of a paper needs.
_LATEX_COLUMNS = {
    "factors": "column_type code target_beta resistance_factor gamma_m beta_min beta_mean beta_max "
    "gamma_m_error near_rounding_step indicative",
    "capacities": "column_type slenderness clause_design_kn median_kn characteristic_kn design_kn "
    "printed_design_kn code extrapolated indicative",
    "reliability": "column_type code slenderness load load_ratio beta_form beta_sampling",
    "model_error": "column_type formula basis results bias cov",
    "rule_factors": "column_type code rule own_gamma_m gamma_m beta_min beta_mean beta_max "
    "gamma_m_lowest_reading gamma_m_highest_reading indicative",
    "audit": "column_type code rule slenderness load_ratio beta unsafe beta_worst_reading beta_best_reading",
    "interaction_factors": "column_type code rule own_gamma_m axial_gamma_m gamma_m relative_eccentricity "
    "beta_min beta_mean beta_max gamma_m_lowest_reading gamma_m_highest_reading bending_ratio "
    "bending_ratio_status extrapolated indicative",
    "interaction_audit": "column_type code rule relative_eccentricity slenderness load_ratio beta verdict "
    "extrapolated",
    "tests": "study specimen column_type area_mm2 slenderness supports eccentricity_mm end_ratio fc_mpa "
    "e_mpa load_kn",
    **dict.fromkeys(["resistance", "prior_resistance"], "column_type slenderness u-[321].000_kn u+0.000_kn"),
}
_MEMBER_LATEX_COLUMNS = {
    "factors": "code target_beta gamma_m resistance_factor printed_gamma_m printed_resistance_factor k_mod "
    "beta_min beta_mean beta_max indicative",
    "capacities": "case mean_* nominal median characteristic design_* extrapolated",
    "reliability": "code case load load_ratio beta_integration beta_form beta_sampling",
    "partial_factors": "code load leading load_ratio gamma_* psi_accompanying",
    "model_error": "member results bias cov between_sd within_sd characteristic design_fractile",
    "trends": "input scale low high change p flagged",
    "classical": "method status tests bias cov characteristic resistance_factor gamma_m",
    "resistance": "case tests u-3.000 u-2.000 u-1.000 u+0.000",
}


def write_report(
    run: AnyRun,
    full: bool,
    progress: Callable[[float], None],
    executor: LocalExecutor,
    drawn: Mapping[str, bytes],
) -> list[str]:
    """Into the run's own folder. If not `full`, only the page, and that without figures or controls.

    Figures whose files are in `drawn` are taken from there. Returns the files that were left out because
    they need a table that was changed.
    """
    plots = [(name, *plot) for name in ("", *run.evidence) for plot in _plots(run, name)] if full else []
    started = []
    if full:
        progress(0)
        executor.share(run)
        executor.share(run.draws)
        started = [executor.submit_background(make, run) for make in (_workbook_files, _latex_files)]
        started += [
            executor.submit_background(_figure_files, stem, plot)
            for *_, stem, plot in plots
            if _files_of(stem)[0] not in drawn
        ]
        (run.folder / "figures").mkdir()
        (run.folder / "latex").mkdir()
    # The page is written while the figures are drawn, with a mark for each that no user's text can hold.
    marks = {(kind, name): uuid.uuid4().hex for name, kind, _, _ in plots}
    page = _unless_changed(_page, run, marks, full, executor)
    files = {name: content for part in gather(started, progress) for name, content in part.items()}
    files |= drawn
    for name, kind, stem, _ in plots:
        svg = files[f"figures/{stem}.svg"]
        page = page.replace(marks[kind, name], _address(svg)) if page and svg else None
    files = {PAGE: page and page.encode()} | files
    for name, content in files.items():
        if content is not None:
            (run.folder / name).write_bytes(content)
    return [name for name, content in files.items() if content is None]


def _page(run: AnyRun, images: Mapping[tuple[str, str], str], full: bool, executor: LocalExecutor) -> str:
    if isinstance(run, MemberRun):
        from reliab.report.member_page import render_member_page

        return render_member_page(run, images)
    return render_page(run, images, Controls.of(run, executor) if full else Controls.none(run))


def figures_of_types(run: AnyRun) -> dict[str, bytes]:
    """Their files, as far as this version made them and they are intact. A validation changes none."""
    files: dict[str, bytes] = {}
    if run.manifest["versions"]["reliab"] == VERSION:
        for _, stem, _ in (plot for name in run.evidence for plot in _plots(run, name)):
            with contextlib.suppress(ChangedFileError):
                files |= {name: read_intact(run.folder, run.manifest, name) for name in _files_of(stem)}
    return files


def _files_of(stem: str) -> list[str]:
    return [f"figures/{stem}.svg", f"figures/{stem}.pdf"]


def _address(svg: bytes) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"


def _unless_changed(make: Callable[..., Any], *arguments: Any) -> Any:
    """None for what needs a table that was changed."""
    try:
        return make(*arguments)
    except ChangedFileError:
        return None


def _plots(run: AnyRun, column_type: str) -> Iterator[tuple[str, str, Callable[[], Any]]]:
    """Each figure's kind, the name of its files, and a function that draws it. For no type, the run's own."""
    from reliab.report import capacity_figure, figures, member_figures, validation_figures
    from reliab.report.interaction_figure import plot_interaction
    from reliab.report.justification import plot_factor_steps

    plots: dict[str, Callable[[], Any]] = {}
    suffix = ""
    if isinstance(run, MemberRun):
        plots = (
            {} if column_type else {kind: partial(plot, run) for kind, plot in member_figures.PLOTS.items()}
        )
    elif column_type:
        # A type's name is the user's, so only its plain letters reach the file system, after a number.
        letters = re.sub("[^a-z0-9]+", "-", column_type.lower())[:40]
        suffix = f"-{list(run.evidence).index(column_type) + 1}-{letters}".rstrip("-")
        plots = {
            "capacity": partial(capacity_figure.plot_capacity, run, column_type),
            "model-error": partial(figures.plot_model_error, run, column_type),
            "reliability": partial(figures.plot_reliability, run, column_type),
            "sensitivity-factors": partial(figures.plot_sensitivity_factors, run, column_type),
        }
        if run.study.model.eccentric:
            plots["interaction"] = partial(plot_interaction, run, column_type)
    else:
        for number, code in enumerate(run.study.codes if "factor_steps" in run.manifest["tables"] else (), 1):
            if code.clause:
                plots[f"factor-steps-{number}"] = partial(plot_factor_steps, run, code.name)
        if "validation" in run.manifest:
            plots["predictive-checks"] = partial(validation_figures.plot_predictive_checks, run)
            plots["sensitivity"] = partial(validation_figures.plot_sensitivity, run)
        if "cross_validation" in run.manifest["tables"]:
            plots["cross-validation"] = partial(validation_figures.plot_cross_validation, run)
    for kind, plot in plots.items():
        yield kind, f"{kind}{suffix}", plot


def _figure_files(stem: str, plot: Callable[[], Any]) -> dict[str, bytes | None]:
    figure = _unless_changed(plot)
    return {name: figure and render(figure, name.rpartition(".")[2]) for name in _files_of(stem)}


def _workbook_files(run: AnyRun) -> dict[str, bytes | None]:
    return {"results.xlsx": _unless_changed(_workbook_file, run)}


def _latex_files(run: AnyRun) -> dict[str, bytes | None]:
    return {f"latex/{name}.tex": _unless_changed(_latex_file, run, name) for name in run.manifest["tables"]}


def _workbook_file(run: AnyRun) -> bytes:
    from reliab.report.workbook import to_workbook

    return to_workbook(run.tables(), list(dict.fromkeys([*cautions(run), *run.manifest["notes"]])))


def _latex_file(run: AnyRun, name: str) -> bytes:
    table = run.table(name)
    wanted = (_MEMBER_LATEX_COLUMNS if isinstance(run, MemberRun) else _LATEX_COLUMNS).get(name, "*").split()
    if name in _OF_CLAUSES and isinstance(run, Run):
        text = clauses_in_latex(run, table)
    else:
        shown = [title for pattern in wanted for title in table if fnmatchcase(str(title), pattern)]
        text = with_real_headings(table[shown])
    if needs_unicode_engine(text):
        message = f"Tables in latex/ have letters that pdfLaTeX may not know. {ENGINE_NOTE}"
        warnings.warn(message, ReliabWarning, stacklevel=2)
    return text.encode()
