"""A checked set of column tests."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from reliab.data.findings import Finding
from reliab.data.supports import has_several_kinds
from reliab.data.vocabulary import COLUMNS, OF_BENDING, QUANTITIES, SUPPORTS

Test = Mapping[str, Any]  # the values of COLUMNS, `origin`, and `covariates` by name

_DTYPES = {name: float for name, kind in QUANTITIES.items() if kind != "text"} | {
    "replicates": np.int64,
    "censored": bool,
}


@dataclass(frozen=True)
class Source:
    name: str
    sha256: str
    rows: int


class Repeat(NamedTuple):
    """`kind` is a sentence, as in the column of that name in a run's warnings.csv."""

    kind: str
    earlier: Test
    later: Test

    @property
    def figures(self) -> str:
        return f"is {self.earlier['specimen']} of {self.earlier['study']} ({self.earlier['origin']})"


class TestDatabase:
    """Column tests, one row per result. Made by `load_tests` and `read_tests`.

    Its attributes are its parameters and `valid`, the rows that are not excluded. Its length is the number of
    those.

    Parameters
    ----------
    rows : sequence of mapping
        Every result, in mm, MPa and kN.
    sources : sequence
        The `name`, `sha256` and number of `rows` of each table.
    notes : sequence of str, optional
        How the tables were understood: headings, units, and rows that hold no test.
    repeats : sequence, optional
        The rows that were found to repeat others, or may do so.
    findings : sequence, optional
        What was assumed or looks wrong in the user's tables. Each has a `kind` that code can test, such as
        "unused_column", and the `text` of its warning. docs/tests.md lists the kinds.
    """

    __test__ = False  # not a class of pytest's

    def __init__(
        self,
        rows: Sequence[Test],
        sources: Sequence[Source],
        notes: Sequence[str] = (),
        repeats: Sequence[Repeat] = (),
        findings: Sequence[Finding] = (),
    ) -> None:
        self.rows = tuple(rows)
        self.valid = tuple(row for row in rows if not row["excluded"])
        self.sources = tuple(sources)
        self.notes = tuple(notes)
        self.repeats = tuple(repeats)
        self.findings = tuple(findings)

    def to_frame(self, *, excluded: bool = False, origin: bool = False) -> pd.DataFrame:
        """The valid results as a table.

        Parameters
        ----------
        excluded : bool, default False
            Add those that were set aside.
        origin : bool, default False
            Add a column with each one's file and row.

        Returns
        -------
        pandas.DataFrame
            In mm, MPa and kN. If a valid test is eccentric, it also has `eccentricity_mm`, `end_ratio`,
            `section_modulus_mm3` and `in_plane_slenderness`. If a study has several kinds of support, it has
            `supports`.
        """
        is_eccentric = any(row.get("relative_eccentricity") for row in self.valid)
        columns = [*COLUMNS, *OF_BENDING * is_eccentric, *[SUPPORTS] * has_several_kinds(self.valid)]
        rows = self.rows if excluded else self.valid
        names = dict.fromkeys(name for row in self.rows for name in row["covariates"])
        covariates = {name: [row["covariates"].get(name, np.nan) for row in rows] for name in names}
        frame = frame_of(rows, columns).assign(**covariates)
        return frame.join(frame_of(rows, ["origin"])) if origin else frame

    def without_tables(self, count: int) -> "TestDatabase":
        """The rows that did not come from the first sources.

        Parameters
        ----------
        count : int
            How many sources to leave out.

        Returns
        -------
        TestDatabase
        """
        rows = [row for row in self.rows if row["table"] >= count]
        return TestDatabase(rows, self.sources[count:], self.notes, self.repeats, self.findings)

    def __len__(self) -> int:
        return len(self.valid)

    def summary(self) -> str:
        """One line with the numbers of results, columns, studies and column types."""
        studies, types = ({row[name] for row in self.valid} for name in ("study", "column_type"))
        return (
            f"results: {len(self)}, columns: {sum(int(row['replicates']) for row in self.valid)}, "
            f"studies: {len(studies)}, column types: {len(types)}"
        )

    def __repr__(self) -> str:
        return f"<TestDatabase, {self.summary()}>"


def frame_of(rows: Sequence[Test], columns: Sequence[str]) -> pd.DataFrame:
    return pd.DataFrame({n: np.array([row[n] for row in rows], _DTYPES.get(n, object)) for n in columns})
