"""From a posterior to factors and design capacities. Nothing here needs PyMC."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from reliab.design.factors.grouping import check_groups
from reliab.errors import InputError
from reliab.pipeline.report_job import PathLike, Progress, as_run, publish, quiet
from reliab.resistance.design_tables import design_tables, warn_of_unused_figures
from reliab.resistance.protocol import PRIOR_FRACTILES, Predictions, Tables
from reliab.study.folder import claim
from reliab.study.migrations import FACTORS_VERSION
from reliab.study.opening import AnyRun, open_run, run_in
from reliab.study.packages import OF_FACTORS, PACKAGES, installed_packages
from reliab.study.study_file import BaseStudy, with_codes
from reliab.tasks import LocalExecutor
from reliab.version import VERSION

# What a change of code leaves as it was.
_OF_THE_POSTERIOR = (
    "parameters",
    "model_error",
    "batches",
    "inputs",
    "trends",
    "laboratories",
    "residuals",
    "classical",
    "tests",
    "warnings",
)


def design(
    spec: BaseStudy,
    predictions: Predictions,
    capacities: Callable[[], pd.DataFrame],
    progress: Progress,
    fractiles: pd.DataFrame | None = None,
    executor: LocalExecutor | None = None,
) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """The tables that depend on the codes, and the design rules. `fractiles` are reused.

    `capacities` is asked last, so that they can be worked out meanwhile.
    """
    if fractiles is None:
        progress("Tabling the resistance", 0)
    fractiles = predictions.fractiles(spec.codes, fractiles, executor)
    warn_of_unused_figures(predictions, spec.codes)
    calibrating = partial(progress, "Calibrating factors")
    tables = design_tables(predictions, spec.codes, spec.factors, fractiles, spec.seed, calibrating, executor)
    factors = tables["factors"]
    rules = {
        str(name): rows[["code", "resistance_factor", "k_mod"]].to_dict("records")
        for name, rows in factors.groupby(factors.columns[0], sort=False)
    }
    first = {
        "factors": factors,
        "capacities": predictions.with_design_values(capacities(), tables, spec.codes),
    }
    return first | tables | {"resistance": fractiles}, rules


def beside_the_priors(tables: Tables, without_tests: Tables) -> Tables:
    return tables | {
        name: tables[name].merge(more, how="left") if name in tables else more
        for name, more in without_tests.items()
    }


def now() -> str:
    return datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")


def new_factors(
    run: AnyRun | PathLike,
    *,
    out: PathLike,
    codes: str | Sequence[str | Mapping[str, Any]] = (),
    beta: float | None = None,
    reliability_class: str | None = None,
    objective: str | None = None,
    grouping: str | None = None,
    groups: Mapping[str, Sequence[str]] | None = None,
    method: str | None = None,
    service_class: int | None = None,
    full_report: bool = False,
    progress: Progress = quiet,
) -> AnyRun:
    """Write a new run with other factors, from a run's stored posterior and with no sampling.

    Parameters
    ----------
    run : Run, MemberRun or path
        A run, or its folder.
    out : path
        The folder to write, which must not be the run's own.
    codes : str, or sequence of str or mapping, optional
        Names, paths or tables of changes; by default the run's own. The name of one of the run's codes stands
        for that code as the run stored it.
    beta : float, optional
        The target of every type, brittle or not.
    reliability_class : str, optional
        One of the code's classes, such as "RC3".
    objective : {"least-squares", "shortfall", "floor"}, optional
        What the factor aims at. This and the next three are the keys of a study's [factors].
    grouping : {"auto", "type", "material", "family", "all"}, optional
        Which types share a clause and their factors.
    groups : mapping, optional
        Named groups of types that do so, such as ``{"scrimber": ["scrimber-solid", "scrimber-i"]}``. They
        replace the run's own.
    method : {"integration", "form"}, optional
        How beta is found.
    service_class : int, optional
        For sustained load, as in a code's [duration].
    full_report : bool, default False
        Also write the figures, the page's controls and the workbook, which take longer than the factors.
        `build_report` can add them later.
    progress : callable, optional
        Called with the name of each stage and the share of it that is done.

    Returns
    -------
    Run or MemberRun

    Raises
    ------
    InputError
        If a code or a choice is not usable, or the folder cannot be written.
    ConvergenceError
        If no factor reaches the target.

    Examples
    --------
    >>> import reliab
    >>> stricter = reliab.new_factors("results", codes="en1990", reliability_class="RC3", out="rc3")
    >>> set(stricter.factors["target_beta"])
    {4.3}
    """
    run = as_run(run)
    choices: dict[str, Any] = {"objective": objective, "grouping": grouping, "method": method}
    chosen = {key: value for key, value in choices.items() if value} | (
        {} if groups is None else {"groups": groups}
    )
    of_code = {"reliability_class": reliability_class, "beta": beta, "service_class": service_class}
    spec = with_codes(run.study, codes, chosen, **of_code)
    spec.check_codes()
    check_groups(spec.factors.groups, list(run.evidence))
    if Path(out).exists() and run.folder.exists() and run.folder.samefile(out):
        raise InputError(
            f"{out} is the run that the factors come from, and would be lost. Choose another --out."
        )
    with claim(Path(out)) as destination:
        model, predictions = run._model(), run._predictions()
        tables, rules = design(spec, predictions, lambda: run.capacities, progress, run.table("resistance"))
        stored = run.table(PRIOR_FRACTILES) if PRIOR_FRACTILES in run.manifest["tables"] else None
        tables = beside_the_priors(tables, model.without_tests(spec.codes, spec.factors, stored))
        manifest = {
            key: value
            for key, value in run.manifest.items()
            if key not in ("validation", "format_version", OF_FACTORS)
        }
        manifest["evidence"] = {name: asdict(known) for name, known in predictions.evidence.items()}
        manifest[FACTORS_VERSION] = VERSION
        if (packages := installed_packages()) != manifest.get(PACKAGES):
            manifest[OF_FACTORS] = packages
        manifest |= {"created": now(), "study": spec.model_dump(mode="json"), "design_rules": rules}
        tables |= {name: run.table(name) for name in _OF_THE_POSTERIOR if name in run.manifest["tables"]}
        publish(destination, manifest, run.posterior_file, tables, full_report=full_report, progress=progress)
    return open_run(out) if run.converged else run_in(out)
