"""A run folder as it is stored: its settings, tables, posterior and design rules, from any version."""

import copy
import io
import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from reliab.calibration.draws import Draws
from reliab.design.codes.code_file import Code
from reliab.errors import InputError
from reliab.study import run_files
from reliab.study.study_file import BaseStudy, MemberStudy
from reliab.text import html_table, suggestion

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from reliab.resistance.protocol import Predictions, ResistanceModel


class StoredRun:
    """What the runs of every resistance model have in common."""

    study: BaseStudy
    evidence: dict[str, Any]

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).absolute()
        self.manifest = run_files.open_manifest(Path(folder))
        try:
            self._open(Path(folder))
        except (KeyError, TypeError, AttributeError, StopIteration, OverflowError) as error:
            raise InputError(f"{folder} has a damaged manifest ({error}). Run the study again.") from None

    def _open(self, folder: Path) -> None:
        self._read_study(folder)
        self._factors = {
            (name, rule["code"]): (self._code(rule["code"]), float(rule["resistance_factor"]))
            for name, rules in self.manifest["design_rules"].items()
            for rule in rules
        }
        self.converged: bool = self.manifest["diagnostics"]["passed"]
        self.posterior_file = run_files.read_intact(folder, self.manifest, run_files.POSTERIOR)
        self._read_tables(folder)

    def _read_study(self, folder: Path) -> None:
        """Set `study` and `evidence`."""
        raise NotImplementedError

    def _model(self) -> "ResistanceModel":
        raise NotImplementedError

    def _predictions(self) -> "Predictions":
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<{type(self).__name__} in {self.folder}: {', '.join(self.evidence)}>"

    def _repr_html_(self) -> str:
        notes = [] if self.converged else ["The sampling diagnostics failed."]
        try:
            table, caption = self._summary()
        except InputError as error:  # a table was changed
            return html_table(self.study.title, [], [], [*notes, str(error)])
        notes.append("Read the cautions in report.html before you use these figures.")
        return html_table(
            f"{self.study.title}: {caption}", list(table.columns), table.to_numpy(object), notes
        )

    def _summary(self) -> tuple["pd.DataFrame", str]:
        """What a notebook shows, and its caption."""
        shown = ["code", "target_beta", "gamma_m", "printed_gamma_m", "beta_min", "beta_max", "indicative"]
        return self.factors.filter([self.factors.columns[0], *shown]), "factors"

    def _read_tables(self, folder: Path) -> None:
        # A table saved again from a spreadsheet must not put the rest of the run out of reach.
        self._tables: dict[str, bytes] = {}
        self._parsed: dict[str, pd.DataFrame] = {}
        self._changed: dict[str, str] = {}
        for name in self.manifest["tables"]:
            try:
                self._tables[name] = run_files.read_intact(folder, self.manifest, f"{name}.csv")
            except run_files.ChangedFileError as error:
                self._changed[name] = str(error)
                if original := run_files.read_original(folder, self.manifest, f"{name}.csv"):
                    self._tables[name] = original

    def changed_tables(self) -> dict[str, str]:
        """The tables that `table` refuses because their files were changed, each with the reason."""
        return dict(self._changed)

    def with_original_tables(self) -> Self:
        """This run, with each changed table as it was written, if the run has its own copy of that."""
        run = copy.copy(self)
        run._changed = {name: reason for name, reason in self._changed.items() if name not in self._tables}
        return run

    def table(self, name: str) -> "pd.DataFrame":
        """One of the run's CSV files.

        Parameters
        ----------
        name : str
            Its name without the ending, such as "rule_factors". docs/runs.md lists them.

        Returns
        -------
        pandas.DataFrame
            For columns, in mm, MPa and kN. For other members, in the units of their tests.

        Raises
        ------
        InputError
            If the run has no such table, or its file was changed.

        Examples
        --------
        >>> import reliab
        >>> run = reliab.open_run("results")
        >>> clauses = run.table("clauses").query("column_type == 'culm'")
        >>> clauses["code"].tolist()
        ['en1990', 'gb50068-2018', 'asce7-16']
        """
        tables = self.manifest["tables"]
        if name not in tables:
            has_all = "validation" in self.manifest or isinstance(self.study, MemberStudy)
            more = "" if has_all else " `reliab validate` adds more."
            raise InputError(f"This run has no table '{name}'. {suggestion(name, tables)}{more}")
        if name in self._changed:
            raise run_files.ChangedFileError(self._changed[name])
        self._before_reading(name)
        if name not in self._parsed:  # a report asks for most tables several times
            self._parsed[name] = run_files.read_table(self._tables[name], tables[name])
        return self._parsed[name].copy()

    def _before_reading(self, table: str) -> None:
        """For `Run` to warn."""

    def tables(self) -> dict[str, "pd.DataFrame"]:
        """Every table of the run, by name."""
        return {name: self.table(name) for name in self.manifest["tables"]}

    @cached_property
    def factors(self) -> "pd.DataFrame":
        """The resistance factor, gamma_m and the beta that results, by type of member and code."""
        return self.table("factors")

    @cached_property
    def capacities(self) -> "pd.DataFrame":
        """Median, characteristic and design capacities, by design case. Those of columns are in kN."""
        return self.table("capacities")

    @cached_property
    def reliability(self) -> "pd.DataFrame":
        """Beta by three methods, and the sensitivity factors, in each design situation."""
        return self.table("reliability")

    @cached_property
    def parameters(self) -> "pd.DataFrame":
        """The posterior mean, interval and diagnostics of each parameter."""
        return self.table("parameters")

    @cached_property
    def model_error(self) -> "pd.DataFrame":
        """The bias and c.o.v. of test load over predicted load, by type of member and formula."""
        return self.table("model_error")

    @cached_property
    def tests(self) -> "pd.DataFrame":
        """The tests as they were understood, the excluded ones too."""
        return self.table("tests")

    def valid_tests(self) -> "pd.DataFrame":
        """The rows of `tests` that the calibration used."""
        return self.tests[self.tests["excluded"] == ""].reset_index(drop=True)

    @cached_property
    def posterior(self) -> "xr.DataTree":
        """The groups `posterior` and `sample_stats`, as stored. For ArviZ's functions, use `to_arviz`."""
        import xarray as xr

        with xr.open_datatree(io.BytesIO(self.posterior_file), engine="h5netcdf") as tree:
            return tree.load()

    @cached_property
    def draws(self) -> Draws:
        """The posterior as plain arrays: `draws("scatter", "culm")` is one parameter's draws."""
        return Draws.from_file(io.BytesIO(self.posterior_file))

    def _code(self, name: str | None) -> Code:
        codes = {code.name: code for code in self.study.codes}
        if name is not None and name not in codes:
            raise InputError(f"This run has no factors for the code '{name}'. {suggestion(name, codes)}")
        return self.study.codes[0] if name is None else codes[name]

    def pymc_model(self) -> Any:
        """The `pymc.Model` of this run's tests and priors, to inspect, extend or sample in another way."""
        from reliab.calibration.sampler import model_of

        return model_of(self._model())

    def _to_arviz(self, variable: str) -> Any:
        from reliab.calibration.for_arviz import with_predictions

        model, tests = self._model(), self.valid_tests()
        names = (tests["study"] + " " + tests["specimen"]).tolist()
        return with_predictions(
            self.posterior, model.observations(), names, model.at_tests, variable, self.study.seed
        )
