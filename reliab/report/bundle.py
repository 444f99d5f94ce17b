"""Write the page, the figures, the workbook and the LaTeX tables of a run."""

import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

from reliab.cores import usable_cores
from reliab.errors import ReliabWarning
from reliab.report.latex import ENGINE_NOTE, needs_unicode_engine, to_latex
from reliab.report.page import render_page
from reliab.report.style import render
from reliab.study.cautions import cautions
from reliab.study.run import Run
from reliab.study.run_files import ChangedFileError
from reliab.tasks import map_tasks

PAGE = "report.html"
_TASKS_PER_WORKER = 3  # fewer do not pay for starting a process
# Of the widest tables, the columns that a reader of a paper needs.
_LATEX_COLUMNS = {
    "factors": "column_type code target_beta resistance_factor gamma_m beta_min beta_mean beta_max "
    "indicative",
    "capacities": "column_type slenderness median_kn characteristic_kn design_kn printed_design_kn "
    "code extrapolated",
    "reliability": "column_type code slenderness load load_ratio beta_form beta_sampling",
    "model_error": "column_type formula basis results bias cov",
    "clauses": "column_type code beta_mean clause",
    "rule_factors": "column_type code rule own_gamma_m gamma_m beta_min beta_mean beta_max",
    "audit": "column_type code rule slenderness load_ratio beta unsafe",
    "tests": "study specimen column_type area_mm2 slenderness fc_mpa e_mpa load_kn",
    "resistance": "column_type slenderness u-3.000_kn u-2.000_kn u-1.000_kn u+0.000_kn",
}


def write_report(run: Run, full: bool, progress: Callable[[float], None]) -> list[str]:
    """Into the run's own folder. If not `full`, only the page, and that without figures or controls.

    Returns the files that were left out because they need a table that was changed.
    """
    images: dict[tuple[str, str], bytes] = {}
    left_out: list[str] = []
    if full:
        progress(0)
        for name in ("figures", "latex"):
            (run.folder / name).mkdir()
        # Drawing is the slowest part of a run, and holds Python's lock, so it is shared among processes.
        tasks = [{"folder": str(run.folder), "column_type": name} for name in ("", *run.evidence)]
        workers = min(len(tasks) // _TASKS_PER_WORKER, usable_cores()) or 1
        for task, part in zip(
            tasks, map_tasks(write_part, tasks, workers=workers, progress=progress), strict=True
        ):
            if "os_error" in part:
                raise OSError(*part["os_error"])
            left_out += part["left_out"]
            images |= {
                (kind, task["column_type"]): (run.folder / file).read_bytes()
                for kind, file in part["images"].items()
            }
    if any(file.startswith("figures/") for file in left_out):
        return [PAGE, *left_out]
    return _write(run.folder, {PAGE: lambda: render_page(run, images).encode()}) + left_out


def write_part(task: Mapping[str, str]) -> dict[str, Any]:
    """The figures of one column type or, for none, all that is of the whole run."""
    try:
        run, column_type = Run(task["folder"]), task["column_type"]
        files = {} if column_type else _table_files(run)
        images = {}
        for kind, stem, plot in _plots(run, column_type):
            images[kind] = f"figures/{stem}.svg"
            for ending in ("svg", "pdf"):
                files[f"figures/{stem}.{ending}"] = partial(_figure_file, plot, ending)
        left_out = _write(run.folder, files)
    except OSError as error:
        # Raised in a worker, it would reach the caller as a fault of the program.
        return {"os_error": [error.errno, error.strerror or str(error)]}
    return {"images": {k: file for k, file in images.items() if file not in left_out}, "left_out": left_out}


def _write(folder: Path, files: Mapping[str, Callable[[], bytes]]) -> list[str]:
    left_out = []
    for name, content in files.items():
        try:
            (folder / name).write_bytes(content())
        except ChangedFileError:
            left_out.append(name)
    return left_out


def _plots(run: Run, column_type: str) -> Iterator[tuple[str, str, Callable[[], Any]]]:
    """Each figure's kind, the name of its files, and a function that draws it once."""
    from reliab.report import figures, validation_figures

    plots: dict[str, Callable[[], Any]] = {}
    suffix = ""
    if column_type:
        # A type's name is the user's, so only its plain letters reach the file system, after a number.
        letters = re.sub("[^a-z0-9]+", "-", column_type.lower())[:40]
        suffix = f"-{list(run.evidence).index(column_type) + 1}-{letters}".rstrip("-")
        plots = {
            "capacity": partial(figures.plot_capacity, run, column_type),
            "model-error": partial(figures.plot_model_error, run, column_type),
            "reliability": partial(figures.plot_reliability, run, column_type),
            "sensitivity-factors": partial(figures.plot_sensitivity_factors, run, column_type),
        }
    else:
        if "validation" in run.manifest:
            plots["predictive-checks"] = partial(validation_figures.plot_predictive_checks, run)
            plots["sensitivity"] = partial(validation_figures.plot_sensitivity, run)
        if "cross_validation" in run.manifest["tables"]:
            plots["cross-validation"] = partial(validation_figures.plot_cross_validation, run)
    for kind, plot in plots.items():
        yield kind, f"{kind}{suffix}", cache(plot)


def _figure_file(plot: Callable[[], Any], ending: str) -> bytes:
    return render(plot(), ending)


def _table_files(run: Run) -> dict[str, Callable[[], bytes]]:
    return {
        "results.xlsx": partial(_workbook_file, run),
        **{f"latex/{name}.tex": partial(_latex_file, run, name) for name in run.manifest["tables"]},
    }


def _workbook_file(run: Run) -> bytes:
    from reliab.report.workbook import to_workbook

    return to_workbook(run.tables(), [*cautions(run), *run.manifest["notes"]])


def _latex_file(run: Run, name: str) -> bytes:
    table = run.table(name)
    text = to_latex(table.filter(_LATEX_COLUMNS[name].split()) if name in _LATEX_COLUMNS else table)
    if needs_unicode_engine(text):
        message = f"Tables in latex/ have letters that pdfLaTeX may not know. {ENGINE_NOTE}"
        warnings.warn(message, ReliabWarning, stacklevel=2)
    return text.encode()
