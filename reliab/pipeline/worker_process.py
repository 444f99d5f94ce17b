"""When a job has a worker process. This imports no numerical library, so one can start before those load."""

import contextlib
from collections.abc import Iterator
from functools import partial
from importlib import import_module

from reliab.cores import usable_cores
from reliab.tasks import LocalExecutor

_TYPES_FOR_A_WORKER = 4  # fewer do not pay for starting a process
# The fonts come first. matplotlib lists them once for all processes, and ArviZ imports it in the main one.
_REPORT_MODULES = (
    "matplotlib.font_manager",
    "reliab.report.bundle",
    "reliab.report.capacity_figure",
    "reliab.report.workbook",
    "matplotlib.backends.backend_pdf",
    "matplotlib.backends.backend_svg",
)
STUDY_MODULES = (*_REPORT_MODULES, "reliab.pipeline.study_job")
_started_early: list[LocalExecutor] = []


def executor_for(column_types: int, modules: tuple[str, ...] = _REPORT_MODULES) -> LocalExecutor:
    """Shares a run's work between this process and a worker, which begins by importing `modules`.

    There is at most one worker, since a second would take the default study past 1.5 GB.
    """
    if column_types < _TYPES_FOR_A_WORKER or usable_cores() == 1:
        return LocalExecutor()
    if _started_early:
        return _started_early.pop()
    return LocalExecutor(1, caller_works=True, warm_up=partial(_import_all, modules))


@contextlib.contextmanager
def worker_started_early() -> Iterator[None]:
    """For a study that is sure to have enough types. The next job takes this worker as its own."""
    with executor_for(_TYPES_FOR_A_WORKER, STUDY_MODULES) as executor:
        _started_early.append(executor)
        try:
            yield
        finally:
            _started_early.clear()


def _import_all(modules: tuple[str, ...]) -> None:
    for name in modules:
        import_module(name)
