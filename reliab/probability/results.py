"""What all results share: their tables, and one rule for trouble.

A single problem with no result raises an error. A batch marks that problem, and warns.
"""

import sys
import warnings
from abc import ABC, abstractmethod
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from reliab.errors import ConvergenceError, ReliabError, ReliabWarning
from reliab.probability.arrays import Batched, Mask, Shape

if TYPE_CHECKING:
    import pandas as pd

Table = list[list[str]]

_ROWS_SHOWN = 10


class Result(ABC):
    @abstractmethod
    def _title(self) -> str: ...

    @abstractmethod
    def _columns(self) -> dict[str, Batched]:
        """The main figures, each shaped like the batch."""

    def _by_variable(self) -> dict[str, dict[str, Batched]]:
        """Quantities that have one figure per variable."""
        return {}

    def _remarks(self) -> list[str]:
        return []

    def to_frame(self) -> "pd.DataFrame":
        """The figures as a table.

        Returns
        -------
        pandas.DataFrame
            A row per problem, indexed by its position in the batch.
        """
        import pandas as pd

        columns = self._columns()
        for quantity, values in self._by_variable().items():
            columns |= {f"{quantity}[{name}]": value for name, value in values.items()}
        shape = np.shape(next(iter(columns.values())))
        index = batch_index(shape)
        return pd.DataFrame({name: np.ravel(value) for name, value in columns.items()}, index=index)

    def _tables(self) -> list[Table]:
        return self._tables_of(self._columns(), self._by_variable())

    @staticmethod
    def _tables_of(columns: dict[str, Batched], by_variable: dict[str, dict[str, Batched]]) -> list[Table]:
        first = np.asarray(next(iter(columns.values())))
        if first.ndim:
            table = [["problem", *columns]]
            for flat in range(min(first.size, _ROWS_SHOWN)):
                at = np.unravel_index(flat, first.shape)
                table.append([",".join(map(str, at)), *(_text(value[at]) for value in columns.values())])
            if first.size > _ROWS_SHOWN:
                table.append([f"{first.size - _ROWS_SHOWN:,} more", *["..."] * len(columns)])
            return [table]
        tables = [[list(columns), [_text(value) for value in columns.values()]]] if columns else []
        if by_variable:
            names = next(iter(by_variable.values()))
            rows = [[name, *(_text(values[name]) for values in by_variable.values())] for name in names]
            tables.append([["variable", *by_variable], *rows])
        return tables

    def __repr__(self) -> str:
        blocks = []
        for table in self._tables():
            widths = [max(map(len, column)) for column in zip(*table, strict=True)]
            blocks.append("\n".join("  ".join(map(str.rjust, row, widths)) for row in table))
        return "\n".join([self._title(), "\n\n".join(blocks), *self._remarks()])

    def _repr_html_(self) -> str:
        parts = [f"<b>{escape(self._title())}</b>"]
        for header, *rows in self._tables():
            body = _html_row("th", header) + "".join(_html_row("td", row) for row in rows)
            parts.append(f"<table>{body}</table>")
        return "".join(parts + [f"<p>{escape(remark)}</p>" for remark in self._remarks()])


def batch_index(shape: Shape) -> "pd.MultiIndex | None":
    """Of a table with a row per problem. One axis needs none but the default."""
    import pandas as pd

    return pd.MultiIndex.from_product([range(n) for n in shape]) if len(shape) > 1 else None


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.5g}"
    return f"{value:,}" if isinstance(value, np.integer) else str(value)


def _html_row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def warn(message: str) -> None:
    """Warn at the caller's line, however deep in the engine the cause was found."""
    engine, frame, level = str(Path(__file__).parent), sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(engine):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ReliabWarning, stacklevel=level)


def caution(affected: Mask, shape: Shape, message: str) -> None:
    """Warn if any problem is affected, and say which."""
    if affected.any():
        warn(_which(affected, shape) + message)


def refuse(failed: Mask, shape: Shape, reason: str, error: type[ReliabError] = ConvergenceError) -> None:
    """Report the problems that have no result."""
    if failed.any():
        if not shape:
            raise error(reason)
        warn(f"{_which(failed, shape)}{reason}. Their results are NaN, with converged False")


def _which(affected: Mask, shape: Shape) -> str:
    if not shape:
        return ""
    first = tuple(int(i) for i in np.unravel_index(np.argmax(affected), shape))
    return f"{np.count_nonzero(affected):,} of {affected.size:,} problems (the first at index {first}): "
