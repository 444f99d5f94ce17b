"""Run a study, from its tests to its report."""

import contextlib
import platform
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from reliab.calibration.fit import Diagnostics, diagnose, fit
from reliab.errors import (
    CautionWarning,
    ConvergenceError,
    DiagnosticsError,
    InputError,
    ReliabError,
)
from reliab.pipeline.factors_job import beside_the_priors, design, now
from reliab.pipeline.report_job import PathLike, Progress, publish, quiet
from reliab.pipeline.study_inputs import Inputs, Table, collecting_warnings, read_inputs
from reliab.pipeline.worker_process import STUDY_MODULES, executor_for
from reliab.study import migrations, run_files
from reliab.study.folder import claim
from reliab.study.opening import AnyRun, open_run
from reliab.study.packages import PACKAGES, installed_packages
from reliab.tasks import LocalExecutor, gather
from reliab.version import VERSION

_LIBRARIES = ("numpy", "scipy", "pandas", "xarray", "pymc", "pytensor", "arviz", "nutpie", "numba")


def run_study(
    study: PathLike | Mapping[str, Any] | None = None,
    *,
    out: PathLike = "results",
    tests: Table | Sequence[Table] = (),
    bundled: bool | None = None,
    model: str | Mapping[str, Any] | None = None,
    seed: int | None = None,
    accept_diagnostics: bool | None = None,
    progress: Progress = quiet,
) -> AnyRun:
    """Calibrate on tests, and store factors, capacities and a report in a run folder.

    Parameters
    ----------
    study : path or mapping, optional
        A study file, a mapping of the same keys, or a run folder to repeat. By default the published studies,
        under three codes. docs/studies.md lists the keys, and docs/members.md those of [member].
    out : path, default "results"
        The folder to write. An earlier run there is replaced.
    tests : path, pandas.DataFrame or a list of them, optional
        Tables of tests to add to the study's.
    bundled : bool, optional
        Whether to use the bundled studies. This and the next arguments override the study's keys.
    model : str or mapping, optional
        A model's name or path, which keeps the study's [model] table, or further changes to the study's
        model. Its "curve" may be a Python function.
    seed : int, optional
        Of the sampler and of the checks by sampling.
    accept_diagnostics : bool, optional
        Keep a result whose chains miss the limits on R-hat, ESS or divergences, with no error.
    progress : callable, optional
        Called with the name of each stage and the share of it that is done.

    Returns
    -------
    Run or MemberRun
        The second for a study with [member].

    Raises
    ------
    InputError
        If a file, a test or a setting is not usable, or the folder cannot be written.
    DiagnosticsError
        If the chains miss the diagnostics. The run is still stored, marked as such; beside a converged run in
        `out`, and not over it.
    ConvergenceError
        If the curve breaks a law of mechanics, or no factor reaches the target.

    Examples
    --------
    >>> import reliab
    >>> run = reliab.run_study({"bundled": ["hong2021"], "codes": ["en1990"]}, out="laminated")
    >>> run.factors[["column_type", "code", "target_beta"]]
         column_type    code  target_beta
    0  lbl-chamfered  en1990          3.8
    """
    inputs = read_inputs(
        study, tests, bundled=bundled, model=model, seed=seed, accept_diagnostics=accept_diagnostics
    )
    if inputs.spec.sweep:
        raise InputError("This study has a [sweep]. Run it with `reliab.run_sweep`.")
    with contextlib.ExitStack() as claims:
        destination = claims.enter_context(claim(Path(out)))
        executor = claims.enter_context(executor_for(len(inputs.model.type_names), STUDY_MODULES))
        manifest, posterior, tables = _calibrate(inputs, progress, executor)
        diagnostics = manifest["diagnostics"]
        refused = not (diagnostics["passed"] or diagnostics["accepted"])
        if refused and (destination.earlier or {}).get("diagnostics", {}).get("passed"):
            destination = claims.enter_context(destination.beside("unconverged"))
        publish(destination, manifest, posterior, tables, progress=progress, executor=executor)
    if refused:
        raise DiagnosticsError(diagnostics["failures"], destination.folder)
    return open_run(out)


def _calibrate(
    inputs: Inputs, progress: Progress, executor: LocalExecutor
) -> tuple[dict[str, Any], bytes, dict[str, pd.DataFrame]]:
    """A run's manifest, posterior file and tables."""
    spec, model = inputs.spec, inputs.model
    # A worker does this while the model is built.
    by_priors = executor.submit_background(model.without_tests, spec.codes, spec.factors)
    fitted = fit(model, spec.sampler, spec.seed, progress)
    progress("Tabling the resistance", 0)
    predictions = model.predictions(fitted.draws, lambda other: fit(other, spec.sampler, spec.seed).draws)
    executor.share(fitted.draws)
    # These fill the gaps between the stages of the design.
    by_type = list(map(executor.submit_background, predictions.capacity_jobs()))
    reviewing = list(
        map(executor.submit_background, model.review_jobs(predictions, spec.codes, spec.factors, spec.seed))
    )

    @cache
    def checked() -> tuple[Diagnostics, pd.DataFrame, bytes]:
        """Only this process has the trace. It does this last, while the worker makes the calls above."""
        progress("Checking the chains", 0)
        parameters = fitted.summary()
        return diagnose(parameters, fitted.trace), parameters, run_files.posterior_file(fitted.trace)

    def capacities() -> pd.DataFrame:
        checked()
        rows = gather(by_type, lambda share: progress("Computing capacities", share))
        return pd.DataFrame([row for of_type in rows for row in of_type])

    try:
        with collecting_warnings() as notes:
            try:
                tables, rules = design(spec, predictions, capacities, progress, executor=executor)
            except ReliabError:
                capacities()  # a curve that breaks a law is the likely cause, and the better error
                raise
    except ConvergenceError as error:
        if (diagnostics := checked()[0]).passed:
            raise
        raise ConvergenceError(
            f"{error} The chains had not converged: {' '.join(diagnostics.failures)}"
        ) from None
    tables = beside_the_priors(tables, by_priors.result())
    diagnostics, tables["parameters"], posterior = checked()
    manifest: dict[str, Any] = provenance(inputs) | {
        "diagnostics": asdict(diagnostics)
        | {"accepted": spec.accept_diagnostics, "target_accept": fitted.target_accept},
        "notes": [*inputs.notes, *fitted.notes, *notes],
        migrations.FACTORS_VERSION: VERSION,
        "evidence": {name: asdict(known) for name, known in predictions.evidence.items()},
        "design_rules": rules,
    }
    for review in gather(reviewing):
        tables |= review.tables
        manifest |= review.manifest
        manifest["notes"] += review.warnings
        for message in review.warnings:
            warnings.warn(message, CautionWarning, stacklevel=3)
    return manifest, posterior, tables | {"tests": inputs.tests, "warnings": inputs.findings}


def provenance(inputs: Inputs) -> dict[str, Any]:
    versions = {name: metadata.version(name) for name in _LIBRARIES}
    return {
        "created": now(),
        "seed": inputs.spec.seed,
        "versions": {"reliab": VERSION, "python": platform.python_version(), **versions},
        "system": f"{platform.system()} {platform.machine()}",
        PACKAGES: installed_packages(),
        "study": inputs.spec.without_paths().model_dump(mode="json"),
        **inputs.manifest,
        "notes": inputs.notes,
    }
