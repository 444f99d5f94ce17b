"""When a job has a helper process. This imports no numerical library, so one can start before those load."""

import contextlib
from collections.abc import Iterator

from reliab.cores import usable_cores
from reliab.tasks import Helpers

_TYPES_FOR_A_HELPER = 4  # fewer do not pay for starting a process
# The fonts come first. matplotlib lists them once for all processes, and ArviZ imports it in the main one.
_REPORT_MODULES = (
    "matplotlib.font_manager",
    "reliab.report.bundle",
    "reliab.report.figures",
    "reliab.report.workbook",
    "matplotlib.backends.backend_pdf",
    "matplotlib.backends.backend_svg",
)
STUDY_MODULES = (*_REPORT_MODULES, "reliab.pipeline.study_job")
_started_early: list[Helpers] = []


def helpers_for(column_types: int, modules: tuple[str, ...] = _REPORT_MODULES) -> Helpers:
    """To share a run's work. A helper begins by importing `modules`.

    There is at most one, since a second would take the default study past 1.5 GB.
    """
    if column_types < _TYPES_FOR_A_HELPER or usable_cores() == 1:
        return Helpers()
    return _started_early.pop() if _started_early else Helpers(1, modules)


@contextlib.contextmanager
def helper_started_early() -> Iterator[None]:
    """For a study that is sure to have enough types. The next job takes this helper as its own."""
    with helpers_for(_TYPES_FOR_A_HELPER, STUDY_MODULES) as helpers:
        _started_early.append(helpers)
        try:
            yield
        finally:
            _started_early.clear()
