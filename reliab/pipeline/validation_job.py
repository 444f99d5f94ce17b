"""Validate a stored run, plan its next tests, and compare two runs."""

import shutil
from contextlib import closing
from functools import partial
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from reliab.data.planned_series import read_planned_series
from reliab.errors import InputError
from reliab.pipeline.report_job import PathLike, Progress, as_run, publish, quiet, rewriting
from reliab.report.bundle import figures_of_types
from reliab.study.folder import unfinished_work
from reliab.study.member_run import MemberRun
from reliab.study.opening import AnyRun
from reliab.tasks import TaskRunner
from reliab.validation.planning.plan import ranked
from reliab.validation.run_comparison import Comparison, compare_runs
from reliab.validation.suite import Suite, Validation, perform, warm_up

_REVIEW = ("trends", "laboratories", "residuals")


def validate(
    run: AnyRun | PathLike,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress = quiet,
) -> Validation:
    """Cross-validate a run, compare curves, vary its priors and rank the next tests.

    The results go into the run: validation.json, tables, and a section of its report. It refits the model
    many times, which takes minutes. After an interruption, the same call resumes.

    The run of a [member] has its review already, and that is returned.

    Parameters
    ----------
    run : Run, MemberRun or path
        A run, or its folder.
    scheduler : str, optional
        The address of a Dask scheduler, such as "tcp://HOST:8786". Without it, work runs on local processes.
    workers : int, optional
        The most calibrations to run at once; by default one for each core.
    progress : callable, optional
        Called with the name of each stage and the share of it that is done.

    Returns
    -------
    Validation

    Raises
    ------
    InputError
        If the folder is not a run, or cannot be written.

    Examples
    --------
    >>> import reliab
    >>> scores = reliab.validate("results").summary
    >>> scores["group_out_rms_log_error"] < 0.3
    True
    """
    with rewriting(run) as (current, destination):
        if isinstance(current, MemberRun):
            return Validation(
                dict(current.manifest["review"]), {name: current.table(name) for name in _REVIEW}
            )
        tables, store = current.tables(), unfinished_work(current.folder)
        with closing(TaskRunner(scheduler, workers, warm_up=partial(warm_up, None))) as runner:

            def execute(stage: str, tasks: list[dict[str, Any]]) -> list[Any]:
                return runner.map(perform, tasks, store, partial(progress, stage))

            progress("Ranking the next tests", 0)
            result = Suite(current).run(execute)
        manifest = current.manifest | {"validation": result.summary}
        tables |= result.tables
        publish(
            destination,
            manifest,
            current.posterior_file,
            tables,
            drawn=figures_of_types(current),
            progress=progress,
        )
        shutil.rmtree(store, ignore_errors=True)
    return result


def plan(
    run: AnyRun | PathLike,
    candidates: PathLike | pd.DataFrame | None = None,
    *,
    relative_eccentricity: float = 0.0,
    slenderness: ArrayLike | None = None,
    code: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Rank series of column tests by their expected gain in design capacity, or by that over their cost.

    It takes seconds, refits nothing, and changes nothing in the run.

    Parameters
    ----------
    run : Run or path
        A run of columns, or its folder.
    candidates : path or pandas.DataFrame, optional
        A row for each series, in mm and MPa, with the headings that docs/planning.md lists. By default,
        series of six specimens for each column type.
    relative_eccentricity : float, default 0
        e A / W of the design that the gain is for, alike at both ends. 0 is an axial load.
    slenderness : array_like, optional
        That of the design. The gain is the mean over several; by default over three of the code's.
    code : str, optional
        One of the run's codes; by default the first.
    sheet, encoding : str, optional
        The candidates' sheet in a workbook, or their encoding in a text file.

    Returns
    -------
    pandas.DataFrame
        A row for each series, the best first. `expected_gain` is the mean rise in the log of the design
        capacity of the tested type, so 0.05 is about 5 %. `gain_se` is its standard error, from the
        posterior's draws and the simulations. `tied_with_best`, `unreliable` and `extrapolated` are flags.

    Raises
    ------
    InputError
        If the run is of a [member], or if a heading or a value of the candidates cannot be used.

    Examples
    --------
    >>> import pandas as pd
    >>> import reliab
    >>> series = pd.DataFrame({"name": ["few", "many"], "specimens": [3, 30], "cost": [900, 9000]})
    >>> series = series.assign(column_type="culm", action="new batch", slenderness=30)
    >>> reliab.plan("results", series)["name"].tolist()
    ['few', 'many']
    """
    opened = as_run(run)
    if isinstance(opened, MemberRun):
        raise InputError(
            "This is the run of a [member], and only tests of columns can be planned. To judge a series, add "
            "made-up results to a copy of the study, run it, and use `reliab compare`."
        )
    if candidates is None and (sheet is not None or encoding is not None):
        raise InputError("sheet and encoding are for a table of candidates. Name one, or leave them out.")
    covariates = list(opened.study.model.table_covariates())
    series = None if candidates is None else read_planned_series(candidates, covariates, sheet, encoding)
    return ranked(opened, series, code, slenderness, relative_eccentricity)


def compare(old: AnyRun | PathLike, new: AnyRun | PathLike) -> Comparison:
    """What moved between two runs, and whether the added tests conflict with the old calibration.

    Parameters
    ----------
    old, new : Run, MemberRun or path
        Runs, or their folders.

    Returns
    -------
    Comparison

    Raises
    ------
    InputError
        If a folder is not a run.

    Examples
    --------
    >>> import reliab
    >>> _ = reliab.new_factors("results", codes="en1990", beta=4.0, out="higher")
    >>> moved = reliab.compare("results", "higher")
    >>> moved.data.empty, moved.assumptions.empty
    (True, False)
    """
    return compare_runs(as_run(old), as_run(new))
