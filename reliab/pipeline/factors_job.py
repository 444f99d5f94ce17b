"""From a posterior to factors and design capacities. Nothing here needs PyMC."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from reliab.calibration.predictive import Predictor
from reliab.design.capacities import with_design_values
from reliab.design.codes.design_rule import DesignRule
from reliab.design.design_tables import check_code, design_tables
from reliab.design.reliability.resistances import fractile_table
from reliab.errors import InputError
from reliab.pipeline.report_job import PathLike, Progress, as_run, publish, quiet
from reliab.study.folder import claim
from reliab.study.run import Run, open_run
from reliab.study.study_file import Study, with_codes

# What a change of code leaves as it was.
_OF_THE_POSTERIOR = ("parameters", "model_error", "batches", "classical", "tests", "warnings")


def design(
    spec: Study,
    predictors: Mapping[str, Predictor],
    capacities: pd.DataFrame,
    progress: Progress,
    fractiles: pd.DataFrame | None = None,
) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """The tables that depend on the codes, and the design rules. `fractiles` are reused if whole."""
    grid = {*spec.slenderness, *(value for code in spec.codes for value in code.situations.slenderness)}
    needed = {(name, value) for name, p in predictors.items() for value in p.within_range(list(grid))}
    if fractiles is None or not needed <= set(
        zip(fractiles["column_type"], fractiles["slenderness"], strict=True)
    ):
        progress("Tabling the resistance", 0)
        fractiles = fractile_table(predictors, grid)
    tables = design_tables(
        spec.codes,
        spec.factors,
        predictors,
        fractiles,
        spec.slenderness,
        spec.seed,
        lambda share: progress("Calibrating factors", share),
    )
    codes, rules = {code.name: code for code in spec.codes}, {name: list[DesignRule]() for name in predictors}
    stored: dict[str, list[dict[Any, Any]]] = {name: [] for name in predictors}
    for row in tables["factors"].to_dict("records"):
        rules[row["column_type"]].append(DesignRule.of(codes[row["code"]], row["resistance_factor"]))
        stored[row["column_type"]].append({key: row[key] for key in ("code", "resistance_factor", "k_mod")})
    tables = {"factors": tables["factors"], "capacities": with_design_values(capacities, rules), **tables}
    return tables | {"resistance": fractiles}, stored


def now() -> str:
    return datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")


def new_factors(
    run: Run | PathLike,
    *,
    out: PathLike,
    codes: str | Sequence[str | Mapping[str, Any]] = (),
    beta: float | None = None,
    reliability_class: str | None = None,
    objective: str | None = None,
    grouping: str | None = None,
    full_report: bool = False,
    progress: Progress = quiet,
) -> Run:
    """A new run folder with other factors, from a run's stored posterior.

    `codes` are names, paths or tables of changes; by default the run's own. `beta` is then the target of
    every type, brittle or not. Figures and the workbook take longer than the factors, so they are left to
    `build_report` unless `full_report` is set.
    """
    run = as_run(run)
    choices = {"objective": objective, "grouping": grouping}
    spec = with_codes(run.study, codes, beta, reliability_class, {k: v for k, v in choices.items() if v})
    for code in spec.codes:
        check_code(code)
    if Path(out).exists() and run.folder.exists() and run.folder.samefile(out):
        raise InputError(
            f"{out} is the run that the factors come from, and would be lost. Choose another --out."
        )
    with claim(Path(out)) as destination:
        predictors = {name: run.predictor(name) for name in run.evidence}
        tables, rules = design(spec, predictors, run.capacities, progress, run.table("resistance"))
        manifest = {
            key: value for key, value in run.manifest.items() if key not in ("validation", "format_version")
        }
        manifest["evidence"] = {name: asdict(evidence) for name, evidence in run.evidence.items()}
        manifest |= {"created": now(), "study": spec.model_dump(mode="json"), "design_rules": rules}
        tables |= {name: run.table(name) for name in _OF_THE_POSTERIOR if name in run.manifest["tables"]}
        publish(destination, manifest, run.posterior_file, tables, full_report=full_report, progress=progress)
    return open_run(out) if run.converged else Run(out)
