"""Write a whole run folder, and rebuild the report of one."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from reliab.report.bundle import write_report
from reliab.study import run_files
from reliab.study.folder import replacing
from reliab.study.run import Run, open_run

PathLike = str | os.PathLike[str]
Progress = Callable[[str, float], None]


def quiet(stage: str, share: float) -> None:
    """Progress that nobody watches."""


def publish(
    out: Path,
    manifest: Mapping[str, Any],
    posterior: bytes,
    tables: Mapping[str, pd.DataFrame],
    *,
    full_report: bool = True,
    progress: Progress = quiet,
) -> None:
    with replacing(out) as folder:
        (folder / run_files.POSTERIOR).write_bytes(posterior)
        manifest = {**manifest, "tables": run_files.write_tables(folder, tables)}
        if "validation" in manifest:
            run_files.write_json(folder / "validation.json", manifest["validation"])
        run_files.seal(folder, manifest)
        write_report(Run(folder), full_report, lambda share: progress("Writing the report", share))
        run_files.seal(folder, manifest)


def as_run(run: Run | PathLike) -> Run:
    return run if isinstance(run, Run) else open_run(run)


def build_report(run: Run | PathLike, *, progress: Progress = quiet) -> Path:
    """Rebuild a run's report, figures, workbook and LaTeX tables. Returns the path of the page."""
    run = Run(as_run(run).folder)
    publish(run.folder, run.manifest, run.posterior_file, run.tables(), progress=progress)
    return run.folder / "report.html"
