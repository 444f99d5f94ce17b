"""What a study asks of a resistance model. The column and the formula both answer it.

A model with its tests is a `ResistanceModel`, and with a posterior it gives `Predictions`. Those may have
several types of member, each with its own factor.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, Self

import pandas as pd

from reliab.calibration.draws import Draws
from reliab.calibration.protocol import ModelOfTests, Normal
from reliab.design.codes.code_file import Code, Method, Objective
from reliab.design.codes.design_rule import DesignRule
from reliab.design.factors.factor_tables import ByDraw
from reliab.design.factors.resistance_factors import DesignCases
from reliab.tasks import LocalExecutor

Tables = dict[str, pd.DataFrame]
Refit = Callable[[ModelOfTests], Draws]  # samples another model as the study does its own
PRIOR_FRACTILES = "prior_resistance"  # the name of a run's table
Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class Review:
    """What a look at the fit adds to a run: tables, entries of its manifest, and warnings to give."""

    tables: Tables = field(default_factory=dict)
    manifest: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


class Predictions(Protocol):
    @property
    def evidence(self) -> Mapping[str, Any]:
        """By type, a dataclass of what its tests cover. The run stores it."""

    def with_draws(self, draws: Draws) -> Self: ...

    def check_laws(self) -> None:
        """Raise `ConvergenceError` if the capacity does what no real member's does."""

    def rule(self, name: str, code: Code, resistance_factor: float = 1.0) -> DesignRule: ...

    def code_warnings(self, codes: Sequence[Code]) -> list[str]:
        """What the codes say that has no effect on these members."""

    def fractiles(
        self, codes: Sequence[Code], stored: pd.DataFrame | None = None, executor: LocalExecutor | None = None
    ) -> pd.DataFrame:
        """The resistance of each design case. The rows of a `stored` table are not computed again."""

    def design_cases(self, code: Code, fractiles: pd.DataFrame, method: Method) -> DesignCases: ...

    def by_draw(self, cases: DesignCases) -> ByDraw: ...

    def completed(
        self, tables: Tables, cases: DesignCases, fractiles: pd.DataFrame, objective: Objective
    ) -> Tables:
        """The tables of one code's factors, with the columns and tables that this model adds."""

    def capacity_jobs(self) -> list[Callable[[], Rows]]:
        """Work that gives the rows of the table of capacities, as far as no code enters them."""

    def with_design_values(
        self, capacities: pd.DataFrame, tables: Tables, codes: Sequence[Code]
    ) -> pd.DataFrame: ...

    def sweep_rows(self, cases: DesignCases, rows: Rows, objective: Objective) -> Rows:
        """A sweep's row for each type, with what this model adds to its factor."""


class ResistanceModel(ModelOfTests, Protocol):
    @property
    def type_names(self) -> list[str]:
        """Those of its types of member."""

    def at_tests(self, draws: Draws) -> tuple[Normal, Normal]:
        """Each test from all the others, and as a new one that is made beside it."""

    def predictions(self, draws: Draws, refit: Refit | None = None) -> Predictions:
        """With `refit`, they may also tell what a part of the tests would give."""

    def without_tests(
        self, codes: Sequence[Code], objective: Objective, stored: pd.DataFrame | None = None
    ) -> Tables:
        """What the priors alone give: more columns for a run's tables, each with the keys of its rows.

        It may add the table `PRIOR_FRACTILES`, whose `stored` rows are not computed again.
        """

    def review_jobs(
        self, predictions: Any, codes: Sequence[Code], objective: Objective, seed: int
    ) -> list[Callable[[], Review]]:
        """Work that holds the fit against the tests. `predictions` are its own."""

    def sweep_cautions(self, predictions: Any, codes: Sequence[Code]) -> list[str]:
        """What the reader of a sweep must know."""
