"""A stored run of columns that knows which of its numbers are now known to be wrong."""

import warnings
from pathlib import Path

from reliab.errors import ReliabWarning
from reliab.study.manifest import CHECKSUM
from reliab.study.outdated_results import Outdated, check_unchanged, outdated_numbers
from reliab.study.stored_column_run import StoredColumnRun

_DESIGN_TABLES = ("factors", "capacities", "clauses", "resistance")


class CheckedColumnRun(StoredColumnRun):
    """`Run` adds the resistances and the capacities, which repeat these warnings."""

    def _open(self, folder: Path) -> None:
        super()._open(folder)
        self._outdated: list[Outdated] = []  # nothing warns while the checks read the tables
        if CHECKSUM not in self.manifest:
            check_unchanged(self)
        self._complete_evidence()
        self._outdated = outdated_numbers(self)

    def _before_reading(self, table: str) -> None:
        if table in _DESIGN_TABLES:
            warn_of(self._reasons(None, None, ""), stacklevel=4)

    def outdated(self, column_type: str | None = None, code: str | None = None) -> list[str]:
        """Why numbers that an earlier version gave are wrong.

        Parameters
        ----------
        column_type, code : str, optional
            Keep only the reasons that concern these. By default all are given.

        Returns
        -------
        list of str
            Empty for a run of this version.
        """
        return self._reasons(column_type, code, None)

    def _reasons(self, column_type: str | None, code: str | None, load: str | None) -> list[str]:
        """None stands for any type, code or load, and an empty name for none in particular."""
        reasons = (
            fault.message
            for fault in self._outdated
            if column_type is None or fault.column_type in ("", column_type)
            if code is None or fault.code in ("", code)
            if (not fault.was_flagged if load is None else fault.load in ("", load))
        )
        return list(dict.fromkeys(reasons))


def warn_of(messages: list[str], stacklevel: int = 3) -> None:
    for message in messages:
        warnings.warn(message, ReliabWarning, stacklevel=stacklevel)
