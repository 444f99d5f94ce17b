"""Write a whole run folder, and rebuild the report of one."""

import contextlib
import os
import shutil
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from reliab.errors import InputError, ReliabWarning
from reliab.pipeline.worker_process import executor_for
from reliab.report.bundle import PAGE, write_report
from reliab.study import run_files
from reliab.study.folder import Destination, claim
from reliab.study.manifest import seal, write_json
from reliab.study.opening import AnyRun, open_run, run_in
from reliab.study.packages import CONSTRAINTS, PACKAGES, constraints_file
from reliab.tasks import LocalExecutor
from reliab.text import joined

PathLike = str | os.PathLike[str]
Progress = Callable[[str, float], None]


def quiet(stage: str, share: float) -> None:
    """The default `progress`, which shows nothing."""


def publish(
    destination: Destination,
    manifest: Mapping[str, Any],
    posterior: bytes,
    tables: Mapping[str, pd.DataFrame],
    *,
    full_report: bool = True,
    drawn: Mapping[str, bytes] | None = None,
    progress: Progress = quiet,
    executor: LocalExecutor | None = None,
) -> None:
    with contextlib.ExitStack() as stack:
        executor = executor or stack.enter_context(
            executor_for(len(manifest["evidence"]) if full_report else 0)
        )
        folder = stack.enter_context(destination.replacing())
        manifest = _write_results(folder, manifest, posterior, tables)
        seal(folder, manifest)
        writing = partial(progress, "Writing the report")
        write_report(run_in(folder), full_report, writing, executor, drawn or {})
        seal(folder, manifest)


def _write_results(
    folder: Path, manifest: Mapping[str, Any], posterior: bytes, tables: Mapping[str, pd.DataFrame]
) -> dict[str, Any]:
    (folder / run_files.POSTERIOR).write_bytes(posterior)
    if PACKAGES in manifest:
        (folder / CONSTRAINTS).write_bytes(
            constraints_file(manifest[PACKAGES], manifest["versions"]).encode()
        )
    if "validation" in manifest:
        write_json(folder / "validation.json", manifest["validation"])
    return {**manifest, "tables": run_files.write_tables(folder, tables)}


def as_run(run: AnyRun | PathLike) -> AnyRun:
    """With its tables as it wrote them, whatever was done to their files since."""
    return (run if isinstance(run, AnyRun) else open_run(run)).with_original_tables()


@contextlib.contextmanager
def rewriting(run: AnyRun | PathLike) -> Iterator[tuple[AnyRun, Destination]]:
    """A run as it is once its folder is claimed, so that it is never written back over a newer one."""
    folder = run.folder if isinstance(run, AnyRun) else Path(run)
    run_files.open_manifest(folder)
    with claim(folder) as destination:
        yield as_run(run_in(folder) if isinstance(run, AnyRun) else folder), destination


def build_report(run: AnyRun | PathLike, *, progress: Progress = quiet) -> Path:
    """Rebuild a run's report, figures, workbook and LaTeX tables.

    Parameters
    ----------
    run : Run, MemberRun or path
        A run, or its folder.
    progress : callable, optional
        Called with the name of each stage and the share of it that is done.

    Returns
    -------
    pathlib.Path
        The page.

    Raises
    ------
    InputError
        If the folder is not a run, or cannot be written.

    Warns
    -----
    ReliabWarning
        If you changed one of those files. It is kept under another name.

    Examples
    --------
    >>> import reliab
    >>> reliab.build_report("results").name
    'report.html'
    """
    with rewriting(run) as (current, destination):
        if current.changed_tables():
            _rebuild_in_part(current, destination, progress)
        else:
            tables = current.tables()
            publish(destination, current.manifest, current.posterior_file, tables, progress=progress)
    return current.folder / PAGE


def _rebuild_in_part(run: AnyRun, destination: Destination, progress: Progress) -> None:
    """For a run that has no copy of a changed table. What was made from the true table stays as it is."""
    changed = [f"{name}.csv" for name in run.changed_tables()]
    intact = {name: run.table(name) for name in run.manifest["tables"] if name not in run.changed_tables()}
    with executor_for(len(run.evidence)) as executor, destination.replacing() as folder:
        _write_results(folder, run.manifest, run.posterior_file, intact)
        hashes = _copy_from_run(run, changed, folder)
        seal(folder, run.manifest, hashes)
        left_out = write_report(run_in(folder), True, partial(progress, "Writing the report"), executor, {})
        hashes |= _copy_from_run(run, left_out, folder)
        if not (folder / PAGE).exists():
            raise InputError(
                f"{run.folder / PAGE} cannot be made without {joined(changed)} as the run wrote it. "
                "Restore that, or run the study again."
            )
        seal(folder, run.manifest, hashes)
    message = f"This run has no copy of {joined(changed)}, so these were not rebuilt: {joined(left_out)}."
    warnings.warn(message, ReliabWarning, stacklevel=3)


def _copy_from_run(run: AnyRun, names: Iterable[str], folder: Path) -> dict[str, str]:
    """Copy files of the run as they now are. Returns the hashes that they had when they were written."""
    hashes = {name: run.manifest["files"][name] for name in names if name in run.manifest["files"]}
    for name in hashes:
        if (run.folder / name).is_file():
            shutil.copyfile(run.folder / name, folder / name)
    return hashes
