"""Write the page, the figures, the workbook and the LaTeX tables of a run."""

import os
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from reliab.report.latex import to_latex
from reliab.report.page import render_page
from reliab.report.style import render
from reliab.study.cautions import cautions
from reliab.study.run import Run
from reliab.tasks import map_tasks

_TASKS_PER_WORKER = 3  # fewer do not pay for starting a process
# The columns of the widest tables that fit across a page.
_LATEX_COLUMNS = {
    "factors": "column_type code target_beta resistance_factor gamma_m beta_min beta_mean beta_max "
    "indicative",
    "capacities": "column_type slenderness median_kn characteristic_kn design_kn printed_design_kn "
    "code extrapolated",
    "reliability": "column_type code slenderness load load_ratio beta_form beta_sampling",
    "model_error": "column_type formula basis results bias cov",
    "clauses": "column_type code beta_mean clause",
    "tests": "study specimen column_type area_mm2 slenderness fc_mpa e_mpa load_kn",
    "resistance": "column_type slenderness u-3.000_kn u-2.000_kn u-1.000_kn u+0.000_kn",
}


def write_report(run: Run, full: bool, progress: Callable[[float], None]) -> None:
    """Into the run's own folder. If not `full`, only the page, and that without figures."""
    images: dict[tuple[str, str], bytes] = {}
    if full:
        progress(0)
        for name in ("figures", "latex"):
            (run.folder / name).mkdir()
        # Drawing is the slowest part of a run, and holds Python's lock, so it is shared among processes.
        tasks = [{"folder": str(run.folder), "column_type": name} for name in ("", *run.evidence)]
        workers = min(len(tasks) // _TASKS_PER_WORKER, os.cpu_count() or 1) or 1
        for task, files in zip(
            tasks, map_tasks(write_part, tasks, workers=workers, progress=progress), strict=True
        ):
            images |= {
                (kind, task["column_type"]): (run.folder / "figures" / file).read_bytes()
                for kind, file in files.items()
            }
    (run.folder / "report.html").write_text(render_page(run, images), encoding="utf-8")


def write_part(task: Mapping[str, str]) -> dict[str, str]:
    """The figures of one column type or, for none, all that is of the whole run. Gives SVG names by kind."""
    from reliab.report import figures, validation_figures

    run, name = Run(task["folder"]), task["column_type"]
    plots: dict[str, Callable[[], Any]] = {}
    suffix = ""
    if name:
        # A type's name is the user's, so only its plain letters reach the file system, after a number.
        letters = re.sub("[^a-z0-9]+", "-", name.lower())[:40]
        suffix = f"-{list(run.evidence).index(name) + 1}-{letters}".rstrip("-")
        plots = {
            "capacity": partial(figures.plot_capacity, run, name),
            "model-error": partial(figures.plot_model_error, run, name),
            "reliability": partial(figures.plot_reliability, run, name),
            "sensitivity-factors": partial(figures.plot_sensitivity_factors, run, name),
        }
    else:
        _write_tables(run)
        if "validation" in run.manifest:
            plots["predictive-checks"] = partial(validation_figures.plot_predictive_checks, run)
            plots["sensitivity"] = partial(validation_figures.plot_sensitivity, run)
        if "cross_validation" in run.manifest["tables"]:
            plots["cross-validation"] = partial(validation_figures.plot_cross_validation, run)
    for kind, plot in plots.items():
        figure = plot()
        for ending in ("svg", "pdf"):
            (run.folder / "figures" / f"{kind}{suffix}.{ending}").write_bytes(render(figure, ending))
    return {kind: f"{kind}{suffix}.svg" for kind in plots}


def _write_tables(run: Run) -> None:
    from reliab.report.workbook import write_workbook

    tables = run.tables()
    write_workbook(run.folder / "results.xlsx", tables, [*cautions(run), *run.manifest["notes"]])
    for name, table in tables.items():
        shown = table.filter(_LATEX_COLUMNS[name].split()) if name in _LATEX_COLUMNS else table
        (run.folder / "latex" / f"{name}.tex").write_text(to_latex(shown), encoding="utf-8")
