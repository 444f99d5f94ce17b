"""One study's folder, with its printed figures kept as text, since their last digit sets their precision."""

import csv
import io
from collections.abc import Iterator, Sequence
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from reliab.columns.checks import Array
from reliab.errors import InputError
from reliab.settings import read_toml
from reliab.text import decode, read_bytes


def read_rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(decode(read_bytes(path), str(path)))))


def rounding(printed: str) -> float:
    """Half a unit of the last digit."""
    try:
        return 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)
    except (InvalidOperation, ValueError):
        raise InputError(f"The printed figure {printed!r} is not a number.") from None


class Comparison(NamedTuple):
    item: str
    printed: str
    computed: float
    tolerance: float
    note: str


class Figures(NamedTuple):
    """The printed values of one quantity."""

    quantity: str
    labels: list[str]
    texts: list[str]

    @property
    def values(self) -> Array:
        return np.array(self.texts, dtype=float)

    @property
    def rounding(self) -> Array:
        return np.array([rounding(text) for text in self.texts])

    def only(self, labels: Sequence[str]) -> "Figures":
        return Figures(self.quantity, list(labels), [self.texts[self.labels.index(x)] for x in labels])

    def against(
        self, computed: ArrayLike, *, slack: ArrayLike = 0, variant: str = "", note: str = ""
    ) -> Iterator[Comparison]:
        """`slack` is what the rounding of the inputs may add to the rounding of the figure itself."""
        tolerances = (self.rounding + np.abs(slack)) * (1 + 1e-9)
        for label, text, value, tolerance in zip(
            self.labels, self.texts, np.atleast_1d(computed), tolerances, strict=True
        ):
            item = f"{self.quantity}{f', {variant}' if variant else ''}: {label}"
            yield Comparison(item, text, float(value), float(tolerance), note)


class Specimens:
    """The rows of tests.csv joined to their measurements, or the rows of another table of specimens."""

    def __init__(self, rows: list[dict[str, str]]) -> None:
        self._rows = rows

    def __getitem__(self, column: str) -> Array:
        return np.array([row[column] or "nan" for row in self._rows], dtype=float)

    def text(self, column: str) -> list[str]:
        return [row[column] for row in self._rows]

    def having(self, column: str) -> "Specimens":
        return Specimens([row for row in self._rows if row[column]])

    def where(self, column: str, value: str) -> "Specimens":
        return Specimens([row for row in self._rows if row[column] == value])

    def groups(self, column: str = "group") -> list["Specimens"]:
        return [self.where(column, name) for name in dict.fromkeys(self.text(column))]

    def first_of_groups(self) -> "Specimens":
        return Specimens([group._rows[0] | {"specimen": group.text("group")[0]} for group in self.groups()])

    def group_means(self, column: str) -> Array:
        return np.array([np.nanmean(group[column]) for group in self.groups()])

    def printed(self, quantity: str, column: str) -> Figures:
        return Figures(quantity, self.text("specimen"), self.text(column))


class Record:
    """A bundled study's files, with its printed figures kept as text.

    Parameters
    ----------
    folder : path
        The study's folder.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.notes = read_toml(folder / "study.toml")
        tests = [row for row in read_rows(folder / "tests.csv") if not row.get("excluded")]
        if (folder / "measurements.csv").exists():
            measured = {row["specimen"]: row for row in read_rows(folder / "measurements.csv")}
            tests = [measured[row["specimen"]] | row for row in tests]
        self.specimens = Specimens(tests)
        self._printed = read_rows(folder / "printed.csv")

    def printed(self, quantity: str) -> Figures:
        """The printed values of one quantity.

        Parameters
        ----------
        quantity : str
            As printed.csv names it.

        Returns
        -------
        Figures
            Their `labels`, `texts` and `values`.

        Raises
        ------
        InputError
            If there are none.
        """
        rows = [row for row in self._printed if row["quantity"] == quantity]
        if not rows:
            raise InputError(f"{self.folder / 'printed.csv'} has no rows for '{quantity}'.")
        return Figures(quantity, [row["of"] for row in rows], [row["printed"] for row in rows])

    def dimensions(self, column_type: str) -> dict[str, Any]:
        """The nominal dimensions of a section.

        Parameters
        ----------
        column_type : str
            One of the study's types.

        Returns
        -------
        dict
            By name, in mm.
        """
        return dict(self.notes["sections"][column_type]["dimensions"])

    def means(self, material: str) -> dict[str, float]:
        """The mean properties of a material.

        Parameters
        ----------
        material : str
            One of the study's materials.

        Returns
        -------
        dict
            By name, which ends in the unit.
        """
        return {name: x["mean"] for name, x in self.notes["materials"][material]["properties"].items()}
