"""Validate a stored run, and compare two."""

import shutil
from typing import Any

from reliab.pipeline.report_job import PathLike, Progress, as_run, publish, quiet, rewriting
from reliab.study.folder import unfinished_work
from reliab.study.run import Run
from reliab.tasks import map_tasks
from reliab.validation.run_comparison import Comparison, compare_runs
from reliab.validation.suite import Suite, Validation, perform


def validate(
    run: Run | PathLike,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress = quiet,
) -> Validation:
    """Cross-validate a run, compare curves, vary its priors and rank the next tests.

    The results go into the run: validation.json, tables, and a section of its report. Refits run on local
    processes, or on the Dask cluster at `scheduler`. After an interruption, the same call resumes.
    """
    with rewriting(run) as (current, destination):
        tables, store = current.tables(), unfinished_work(current.folder)

        def execute(stage: str, tasks: list[dict[str, Any]]) -> list[Any]:
            progress(stage, 0)
            options: dict[str, Any] = {"scheduler": scheduler, "workers": workers, "store": store}
            return map_tasks(perform, tasks, progress=lambda share: progress(stage, share), **options)

        result = Suite(current).run(execute)
        manifest = current.manifest | {"validation": result.summary}
        publish(destination, manifest, current.posterior_file, tables | result.tables, progress=progress)
        shutil.rmtree(store, ignore_errors=True)
    return result


def compare(old: Run | PathLike, new: Run | PathLike) -> Comparison:
    """What moved between two runs, and whether the added tests conflict with the old calibration."""
    return compare_runs(as_run(old), as_run(new))
