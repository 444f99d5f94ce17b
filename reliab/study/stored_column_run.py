"""A stored run of columns, from any version: its study, evidence, predictors and design rules."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reliab.design.codes.design_rule import DesignRule
from reliab.errors import InputError
from reliab.resistance.column.model.evidence import Evidence
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.model.tested_types import tested_sections
from reliab.settings import validate
from reliab.study import migrations, run_files
from reliab.study.manifest import MANIFEST
from reliab.study.stored_run import StoredRun
from reliab.study.study_file import MEMBER, Study
from reliab.text import suggestion

if TYPE_CHECKING:
    import pandas as pd

    from reliab.resistance.column.model.layout import Layout
    from reliab.resistance.column.predictions import ColumnPredictions
    from reliab.resistance.column.tested import ColumnModel


class StoredColumnRun(StoredRun):
    """`CheckedColumnRun` adds the warnings about results that are now known to be wrong."""

    study: Study
    evidence: dict[str, Evidence]

    def _read_study(self, folder: Path) -> None:
        is_format_1, study = self.manifest["format_version"] == 1, self.manifest["study"]
        if MEMBER in study:
            raise InputError(f"{folder} is the run of a [member], and not of columns. Use `reliab.open_run`.")
        study = migrations.with_batch_means(migrations.study_as_calibrated(study) if is_format_1 else study)
        self.study = validate(Study, study, str(self.folder / MANIFEST))
        self.evidence = {name: Evidence(**fields) for name, fields in self.manifest["evidence"].items()}
        self._rules: dict[tuple[str, str], DesignRule] = {}

    def _model(self) -> "ColumnModel":
        from reliab.resistance.column.tested import ColumnModel

        return ColumnModel(self.layout, self.study.model, self.study.slenderness)

    def _predictions(self) -> "ColumnPredictions":
        """For new factors, so each type has the family that it would get today."""
        from reliab.resistance.column.predictions import ColumnPredictions

        predictors = {
            name: replace(self.predictor(name), evidence=migrations.with_family_of_today(known))
            for name, known in self.evidence.items()
        }
        return ColumnPredictions(predictors, self.study.slenderness)

    def _summary(self) -> tuple["pd.DataFrame", str]:
        if "clauses" not in self.manifest["tables"]:
            return super()._summary()
        shown = "code group column_type target_beta gamma_m gamma_m_error near_rounding_step beta_mean"
        shown += " tested_slenderness_min tested_slenderness_max indicative"
        return self.table("clauses").filter(shown.split()), "proposed clauses"

    def _complete_evidence(self) -> None:
        """Add what earlier versions did not record: the tested sections, and the family."""
        if self.manifest["format_version"] == 1 and "tests" in self._tables:
            for name, tests in self.with_original_tables().valid_tests().groupby("column_type"):
                self.evidence[str(name)] = replace(self.evidence[str(name)], **tested_sections(tests))
        self.evidence = {
            name: migrations.with_family_as_taken(known) for name, known in self.evidence.items()
        }

    @cached_property
    def layout(self) -> "Layout":
        """The valid tests as the model arranges them: by type, batch and group."""
        from reliab.resistance.column.model.layout import layout_of

        return layout_of(
            self.valid_tests(), self.study.model, migrations.taken_as_series(self.manifest, self.evidence)
        )

    def design_rule(self, column_type: str, code: str | None = None) -> DesignRule:
        """A type's factor, and its factors for sustained load.

        Parameters
        ----------
        column_type : str
            One of the run's column types.
        code : str, optional
            One of the run's codes; by default the first.

        Returns
        -------
        DesignRule

        Raises
        ------
        InputError
            If the run has no such type or code.
        """
        predictor, key = self.predictor(column_type), (column_type, self._code(code).name)
        if key not in self._rules:
            chosen, factor = self._factors[key]
            if self.manifest["format_version"] == 1:
                self._rules[key] = migrations.rule_of_format_1(chosen, factor)
            elif migrations.has_earlier_factors(self.manifest):
                self._rules[key] = migrations.rule_of_format_2(chosen, predictor, factor)
            else:
                self._rules[key] = DesignRule.for_type(chosen, predictor, factor)
        return self._rules[key]

    @cached_property
    def _clauses(self) -> dict[tuple[str, str], dict[str, Any]]:
        """By type and code, as the run wrote them. A single capacity does without pandas."""
        if "clauses" not in self._tables:
            return {}
        columns = run_files.read_columns(self._tables["clauses"], self.manifest["tables"]["clauses"])
        cells = (values if isinstance(values, list) else values.tolist() for values in columns.values())
        rows = (dict(zip(columns, row, strict=True)) for row in zip(*cells, strict=True))
        return {(row["column_type"], row["code"]): row for row in rows}

    def _covered_by_clause(self, name: str, code: str | None) -> list[str]:
        """A type, or the types from which a group's clause was calibrated."""
        chosen = self._code(code).name
        rows = [row for (_, of_code), row in self._clauses.items() if of_code == chosen]
        if not rows:
            raise InputError(
                self._changed.get("clauses") or f"The code {chosen} has no clause. Set its key `clause`."
            )
        if name in self.evidence:
            return [name]
        if not (members := [row for row in rows if row.get("group") == name]):
            known = dict.fromkeys(
                row.get(key, row["column_type"]) for key in ("column_type", "group") for row in rows
            )
            raise InputError(f"This run has no column type or group '{name}'. {suggestion(name, known)}")
        return [row["column_type"] for row in [row for row in members if not row["indicative"]] or members]

    def predictor(self, column_type: str) -> Predictor:
        """A type's share of the calibration, for work on the posterior itself.

        Parameters
        ----------
        column_type : str
            One of the run's column types.

        Returns
        -------
        Predictor

        Raises
        ------
        InputError
            If the run has no such type.
        """
        if column_type not in self.evidence:
            raise InputError(
                f"This run has no column type '{column_type}'. {suggestion(column_type, self.evidence)}"
            )
        return Predictor(self.study.model, self.draws, self.evidence[column_type])
