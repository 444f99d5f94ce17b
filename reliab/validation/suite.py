"""Run every check on a stored run. All refits go to the workers as two lists of tasks."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from reliab.calibration.sampler import load_libraries
from reliab.calibration.specs import SamplerSpec
from reliab.resistance.column.factors import on_three_slendernesses
from reliab.resistance.column.model.model_file import ModelSpec
from reliab.study.run import Run
from reliab.validation import cross_validation, sensitivity
from reliab.validation.planning import refit_check
from reliab.validation.planning.candidates import Candidate, built_in
from reliab.validation.planning.planner import Planner
from reliab.validation.predictive_checks import predictive_checks
from reliab.validation.refits import LONG, SHORT, Task, task_of
from reliab.validation.sensitivity import variants
from reliab.validation.uncertainty import uncertainty_table

_CHECK_REFITS = 8  # real refits, which check the reweighting for the best next test
_JOBS: Mapping[str, Callable[[Mapping[str, Any]], Any]] = {
    "held out": cross_validation.predict_held_out,
    "family": cross_validation.leave_folds_out,
    "variant": sensitivity.refitted_outcome,
    "next test": refit_check.refitted_log_capacity,
}
# From a stage's name and its tasks to their results.
RunTasks = Callable[[str, list[Task]], list[Any]]


@dataclass(frozen=True)
class Validation:
    """The result of `validate`.

    Attributes
    ----------
    summary : dict
        The content of validation.json.
    tables : dict of pandas.DataFrame
        The tables that were added to the run, by name.
    """

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]


def perform(task: Mapping[str, Any]) -> Any:
    return _JOBS[task["job"]](task)


def warm_up(_: None) -> None:
    """For a worker that waits for its first task."""
    load_libraries()


class Suite:
    def __init__(self, run: Run) -> None:
        self._run, self._spec, self._seed = run, run.study.model, run.study.seed
        self._tests = run.valid_tests()
        self._layout = run.layout
        self._predictors = {name: run.predictor(name) for name in run.evidence}
        self._code = on_three_slendernesses(run.study.codes[0])
        self._folds = {
            "group": cross_validation.group_folds(self._layout),
            "study": cross_validation.study_folds(self._layout),
        }
        self._other_curves = cross_validation.other_curves(self._spec) if self._folds["group"] else {}
        self._variants = list(variants(self._tests, self._layout, self._spec, run.study.bundled))
        self._summary: dict[str, Any] = {"code": self._code.name}
        self._tables: dict[str, pd.DataFrame] = {}

    def run(self, execute: RunTasks) -> Validation:
        # What needs no refit comes first, while the workers start.
        planner = Planner(self._layout, self._predictors, self._code, self._seed)
        candidates = list(built_in(self._layout, self._predictors, self._code.situations.slenderness))
        self._tables["next_tests"] = ranking = planner.ranking(candidates)
        best = candidates[ranking.index[0]]
        simulated, weights = (part[:_CHECK_REFITS] for part in planner.simulate(best))
        base = sensitivity.outcome(self._predictors, self._run.study.codes[0], self._run.study.factors)

        tasks = self._first_tasks() | {"next test": self._next_test_tasks(planner, best, simulated)}
        results = _in_one_list(execute, "Refitting", tasks)
        tasks = {
            curve: [
                self._held_out(self._other_curves[curve], SHORT, r)
                for r in self._unreliable_folds(result).values()
            ]
            for curve, result in zip(self._other_curves, results["family"], strict=True)
        }
        later = _in_one_list(execute, "Checking shortcuts by refits", tasks)

        self._score_predictions(results)
        self._compare_families(results, later)
        self._tables["sensitivity"] = sensitivity.sensitivity_table(base, self._variants, results["variant"])
        self._tables["uncertainty"] = uncertainty_table(self._predictors, self._code.situations.slenderness)
        self._tables["predictive_checks"] = predictive_checks(
            self._layout, self._spec, self._run.draws, self._seed
        )
        place = list(self._predictors).index(best.column_type)
        before = planner.values.log_capacity()[place]
        gains = (
            planner.values.log_capacity(weights)[:, place] - before,
            np.subtract(results["next test"], before),
        )
        fits = [r for part in (results, later) for rs in part.values() for r in rs if isinstance(r, dict)]
        self._summary |= {
            "driven_by_prior": sensitivity.driven_by_prior(self._tables["sensitivity"]),
            "next_test": _records(self._tables["next_tests"])[0]
            | {"check": refit_check.check_summary(weights, *gains)},
            "refits": {
                "count": len(fits) + len(simulated),
                "max_r_hat": max(fit["max_r_hat"] for fit in fits),
                "divergences": sum(fit["divergences"] for fit in fits),
            },
        }
        return Validation(
            self._summary, {name: table.reset_index(drop=True) for name, table in self._tables.items()}
        )

    def _held_out(self, spec: ModelSpec, sampler: SamplerSpec, rows: list[int]) -> Task:
        return task_of(self._tests, spec, sampler, self._seed + rows[0], job="held out", held_out=rows)

    def _first_tasks(self) -> dict[str, list[Task]]:
        folds = list(self._folds["group"].values())
        design = {
            "code": self._run.study.codes[0].model_dump(mode="json"),
            "objective": self._run.study.factors.model_dump(),
        }
        return {
            "family": [
                task_of(self._tests, spec, LONG, self._seed, job="family", folds=folds)
                for spec in self._other_curves.values()
            ],
            "variant": [
                task_of(v.tests, v.spec, LONG, self._seed + 1, job="variant", held_out=v.held_out, **design)
                for v in self._variants
            ],
            "group": [self._held_out(self._spec, LONG, rows) for rows in folds],
            "study": [self._held_out(self._spec, SHORT, rows) for rows in self._folds["study"].values()],
        }

    def _next_test_tasks(self, planner: Planner, best: Candidate, simulated: np.ndarray) -> list[Task]:
        planned = {
            "job": "next test",
            "code": self._code.model_dump(mode="json"),
            "evidence": asdict(self._run.evidence[best.column_type]),
        }
        return [
            task_of(
                refit_check.with_results(self._tests, planner, best, loads),
                self._spec,
                LONG,
                self._seed + n,
                **planned,
            )
            for n, loads in enumerate(simulated)
        ]

    def _unreliable_folds(self, result: Mapping[str, Any]) -> dict[int, list[int]]:
        """The folds, by place, where importance sampling cannot be trusted."""
        folds = zip(self._folds["group"].values(), result["pareto_k"], strict=True)
        return {
            place: rows for place, (rows, k) in enumerate(folds) if not k <= cross_validation.MAX_PARETO_K
        }

    def _score_predictions(self, results: Mapping[str, Sequence[Any]]) -> None:
        tables = {
            scheme: cross_validation.prediction_table(self._layout, scheme, folds, results[scheme])
            for scheme, folds in self._folds.items()
            if folds
        }
        group = cross_validation.scores(tables["group"]) if "group" in tables else {}
        by_study = tables["study"].groupby("study", sort=False) if "study" in tables else ()
        self._summary |= {
            "group_out_folds": len(self._folds["group"]),
            **{
                f"group_out_{key}": group.get(key)
                for key in ("results", "rms_log_error", "mean_log_error", "coverage_90")
            },
            "study_out": {study: cross_validation.scores(rows) for study, rows in by_study},
        }
        if group and (by_load := cross_validation.scores_by_load(tables["group"])):
            self._summary["group_out_by_load"] = by_load
        if tables:
            self._tables["cross_validation"] = pd.concat(tables.values())
        if group:
            self._tables["formula_scores"] = cross_validation.formula_scores(self._layout, tables["group"])
            self._summary["formulas"] = _records(self._tables["formula_scores"])

    def _compare_families(
        self, results: Mapping[str, Sequence[Any]], later: Mapping[str, Sequence[Any]]
    ) -> None:
        self._summary["skipped_curves"] = cross_validation.skipped_curves(self._spec)
        if not self._other_curves:
            return
        densities = {self._spec.curve: [result["log_density"] for result in results["group"]]}
        pareto_k = {}
        for curve, result in zip(self._other_curves, results["family"], strict=True):
            densities[curve], pareto_k[curve] = list(result["log_densities"]), result["pareto_k"]
            for place, exact in zip(self._unreliable_folds(result), later[curve], strict=True):
                densities[curve][place] = exact["log_density"]
        self._tables["families"] = cross_validation.family_table(self._spec.curve, densities, pareto_k)
        self._summary["families"] = _records(self._tables["families"])


def _in_one_list(execute: RunTasks, stage: str, tasks: Mapping[str, list[Task]]) -> dict[str, list[Any]]:
    results = iter(execute(stage, [task for part in tasks.values() for task in part]))
    return {name: [next(results) for _ in part] for name, part in tasks.items()}


def _records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """JSON has no NaN or infinity."""
    finite = table.replace([np.inf, -np.inf], np.nan)
    return finite.astype(object).where(finite.notna(), None).to_dict("records")
