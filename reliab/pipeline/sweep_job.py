"""Run a study's sweep, and store its one table."""

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from reliab.calibration.fit import diagnose, fit
from reliab.calibration.specs import SamplerSpec
from reliab.design.codes.code_file import Code, Objective
from reliab.design.factors.grouping import check_groups
from reliab.design.factors.resistance_factors import spread_of
from reliab.errors import ConvergenceError, DiagnosticsError, InputError
from reliab.pipeline.report_job import PathLike, Progress, quiet
from reliab.pipeline.study_inputs import Table, read_inputs
from reliab.pipeline.study_job import provenance
from reliab.resistance.column.model.covariates import with_covariate_defaults
from reliab.resistance.column.model.layout import layout_of
from reliab.resistance.column.model.model_file import ModelSpec
from reliab.resistance.column.tested import ColumnModel
from reliab.resistance.formula.member_file import MemberSpec
from reliab.resistance.formula.tested import FormulaModel
from reliab.resistance.protocol import ResistanceModel
from reliab.study import run_files
from reliab.study.folder import claim, unfinished_work
from reliab.study.manifest import SWEEP, seal
from reliab.study.study_file import MEMBER, BaseStudy, stated_study
from reliab.study.sweep import Point, expand
from reliab.tasks import map_tasks
from reliab.text import joined


def run_sweep(
    study: PathLike | Mapping[str, Any],
    *,
    out: PathLike = "results",
    tests: Table | Sequence[Table] = (),
    bundled: bool | None = None,
    seed: int | None = None,
    accept_diagnostics: bool | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress = quiet,
) -> pd.DataFrame:
    """Run a study for every combination of the values under its [sweep].

    After an interruption, the same call resumes.

    Parameters
    ----------
    study : path or mapping
        A study file, or a mapping of the same keys.
    out : path, default "results"
        The folder to write. It gets sweep.csv.
    tests : path, pandas.DataFrame or a list of them, optional
        Tables of tests to add to the study's.
    bundled : bool, optional
        Whether to use the bundled studies. This and the next arguments override the study's keys.
    seed : int, optional
        Of the sampler and of the checks by sampling.
    accept_diagnostics : bool, optional
        Keep a result whose chains miss the limits on R-hat, ESS or divergences, with no error.
    scheduler : str, optional
        The address of a Dask scheduler, such as "tcp://HOST:8786". Without it, work runs on local processes.
    workers : int, optional
        The most calibrations to run at once; by default one for each core.
    progress : callable, optional
        Called with the name of each stage and the share of it that is done.

    Returns
    -------
    pandas.DataFrame
        A row for each combination and type of member: the swept keys, the factor and beta. Columns have
        capacities in kN too.

    Raises
    ------
    InputError
        If the study has no [sweep], or a file or a setting is not usable.
    DiagnosticsError
        If a calibration misses the diagnostics. The table is still stored.

    Examples
    --------
    >>> import reliab
    >>> study = {"bundled": ["hong2021"], "codes": ["en1990"], "sweep": {"beta": [3.3, 3.8]}}
    >>> table = reliab.run_sweep(study, out="targets")
    >>> table["beta"].tolist(), table["gamma_m"].is_monotonic_increasing
    ([3.3, 3.8], True)
    """
    inputs = read_inputs(study, tests, bundled=bundled, seed=seed, accept_diagnostics=accept_diagnostics)
    out, is_run = Path(out), not isinstance(study, Mapping) and Path(study).is_dir()
    stated, origin = ({}, Path(str(study))) if is_run else stated_study(study)
    if not inputs.spec.sweep:
        raise InputError(f"{origin} has no [sweep] table. Add one, or run it as a plain study.")
    calibrations, designs = expand(inputs.spec, origin, stated)
    valid = [inputs.tests_for(point.study) for point in calibrations]
    for point in designs:
        point.study.check_codes()
        check_groups(point.study.factors.groups, inputs.model.type_names)

    plans = [(d.study.codes[0].model_dump(mode="json"), d.study.factors.model_dump()) for d in designs]
    tasks = [_task(point.study, tests, plans) for point, tests in zip(calibrations, valid, strict=True)]
    with claim(out, SWEEP) as destination:
        progress("Sweeping", 0)
        options: dict[str, Any] = {"scheduler": scheduler, "workers": workers, "store": unfinished_work(out)}
        results = map_tasks(
            calibrate_and_design, tasks, progress=lambda share: progress("Sweeping", share), **options
        )
        table = pd.DataFrame(
            calibration.values | design.values | row
            for calibration, result in zip(calibrations, results, strict=True)
            for design, rows in zip(designs, result["designs"], strict=True)
            for row in rows
        )
        with destination.replacing() as folder:
            tables = {"sweep": table, "tests": inputs.tests, "warnings": inputs.findings}
            cautions = _cautions(calibrations, results)
            written = {"tables": run_files.write_tables(folder, tables), "cautions": cautions}
            seal(folder, provenance(inputs) | {"format": SWEEP, **written})
        shutil.rmtree(options["store"], ignore_errors=True)
    failures = [
        f"{c.values}: {' '.join(r['failures'])}"
        for c, r in zip(calibrations, results, strict=True)
        if r["failures"]
    ]
    if failures and not inputs.spec.accept_diagnostics:
        raise DiagnosticsError(
            [f"See the column `converged`. Calibrations that missed: {len(failures)}; first {failures[0]}"],
            out,
        )
    return table


def _task(study: BaseStudy, tests: pd.DataFrame, plans: list[Any]) -> dict[str, Any]:
    """Plain data, so that it can be stored and sent."""
    settings = study.model_dump(mode="json", include={study.model_key, "sampler", "seed"})
    return {"tests": tests.to_dict("list"), **settings, "designs": plans}


def _model_of(task: Mapping[str, Any]) -> ResistanceModel:
    tests = pd.DataFrame(task["tests"])
    if MEMBER in task:
        return FormulaModel(MemberSpec.model_validate(task[MEMBER]), tests)
    spec = with_covariate_defaults(ModelSpec.model_validate(task["model"]), tests)
    return ColumnModel(layout_of(tests, spec), spec)


def calibrate_and_design(task: Mapping[str, Any]) -> dict[str, Any]:
    model = _model_of(task)
    fitted = fit(model, SamplerSpec.model_validate(task["sampler"]), task["seed"], cores=1)
    diagnostics, predictions = diagnose(fitted.summary(), fitted.trace), model.predictions(fitted.draws)
    plans = [(Code.model_validate(code), Objective.model_validate(aim)) for code, aim in task["designs"]]
    codes = [code for code, _ in plans]
    fractiles, designs, broken_law = predictions.fractiles(codes), [], None
    try:
        predictions.check_laws()
    except ConvergenceError as error:
        broken_law = error
    for code, objective in plans:
        cases = predictions.design_cases(code, fractiles, objective.method)
        try:
            if broken_law:
                raise broken_law
            gammas, note = cases.gammas(objective), ""
            spread = spread_of(cases.curves.at_gamma(np.log(gammas)[:, None]), cases.curves.demands.weights)
        except ConvergenceError as error:
            # One point out of reach must not cost the rest of a long sweep.
            gammas, note = np.full(len(cases.targets), np.nan), str(error)
            spread = dict.fromkeys(("beta_min", "beta_mean", "beta_max"), gammas)
        rows = [
            {
                cases.resistances.headings[0]: name,
                "target_beta": target,
                "resistance_factor": 1 / gammas[place],
                "gamma_m": gammas[place],
                **{key: values[place] for key, values in spread.items()},
            }
            for place, (name, target) in enumerate(cases.targets.items())
        ]
        state = {"converged": diagnostics.passed, "note": note}
        designs.append([row | state for row in predictions.sweep_rows(cases, rows, objective)])
    cautions = [*predictions.code_warnings(codes), *model.sweep_cautions(predictions, codes)]
    return {"designs": designs, "cautions": cautions, "failures": diagnostics.failures}


def _cautions(calibrations: Sequence[Point], results: Sequence[Mapping[str, Any]]) -> list[str]:
    """One that does not hold for every calibration names those that it holds for."""
    holds_for: dict[str, list[str]] = {}
    for point, result in zip(calibrations, results, strict=True):
        for note in dict.fromkeys(result["cautions"]):
            holds_for.setdefault(note, []).append(", ".join(f"{k} = {v}" for k, v in point.values.items()))
    return [
        note if len(points) == len(calibrations) else f"With {joined([f'({p})' for p in points])}: {note}"
        for note, points in holds_for.items()
    ]
