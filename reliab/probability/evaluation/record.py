"""Finished calls of g in a file, one JSON line each, so that an interrupted analysis resumes."""

import json
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from reliab.errors import InputError
from reliab.probability.arrays import Floats
from reliab.probability.evaluation.limit_state import LimitState
from reliab.probability.evaluation.spot_checks import agree, typical_size

_HEADER = {"reliab": "calls of a limit state", "format": 1}
Key = tuple[str, frozenset[tuple[str, float]]]


class Record:
    """Lines are only ever added. One that is cut off or damaged is skipped, and its call is made again."""

    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, threading.Lock()
        self._values: dict[Key, float] = {}
        # Whether a value from the file was confirmed among those that fail (True), and the others.
        self._confirmed: set[bool] = set()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            content = path.read_bytes() if path.exists() else b""
        except OSError as error:
            raise self._unusable(error) from None
        header, *lines = content.decode("utf-8-sig", errors="replace").strip().splitlines() or [""]
        if header and _parsed(header) != _HEADER:
            raise InputError(f"record: {path} is not a record of calls, and was left alone. Name a new file")
        for line in lines:
            with suppress(AttributeError, KeyError, TypeError, ValueError):
                call = _parsed(line)
                self._values[call.get("member", ""), frozenset(call["x"].items())] = float(call["g"])
        self._from_file = dict(self._values)
        if not header:
            self._append(json.dumps(_HEADER))
        elif not content.endswith(b"\n"):
            self._append("")

    def find(self, limit_state: LimitState, row: Sequence[Any]) -> float | None:
        return self._values.get(_key(limit_state, row))

    def must_confirm(self, limit_state: LimitState, row: Sequence[Any]) -> bool:
        """Whether this is the first failure, or the first other value, that is taken from the file."""
        value = self._from_file.get(_key(limit_state, row))
        return value is not None and (value <= 0) not in self._confirmed

    def confirm(self, limit_state: LimitState, row: Sequence[Any], value: float, point: str) -> None:
        """Refuse a file that was written by another limit state."""
        recorded = self._from_file[_key(limit_state, row)]
        values: Floats = np.array(list(self._from_file.values()))
        if not agree(np.array(recorded), np.array(value), typical_size(values)):
            raise InputError(
                f"record: {self._path} holds g = {recorded:.9g} at {point}, but the limit state now gives "
                f"{value:.9g}. If the model has changed, name a new file"
            )
        self._confirmed.add(recorded <= 0)

    def add(self, limit_state: LimitState, row: Sequence[Any], value: float) -> None:
        self._values[_key(limit_state, row)] = value
        member = {"member": limit_state.label} if limit_state.label else {}
        self._append(json.dumps(member | {"x": dict(zip(limit_state.names, row, strict=True)), "g": value}))

    def _append(self, line: str) -> None:
        try:
            with self._lock, self._path.open("a", encoding="ascii") as file:
                file.write(line + "\n")
        except OSError as error:
            raise self._unusable(error) from None

    def _unusable(self, error: OSError) -> InputError:
        return InputError(f"record: {self._path} cannot be used: {error.strerror}")


def _key(limit_state: LimitState, row: Sequence[Any]) -> Key:
    return limit_state.label, frozenset(zip(limit_state.names, row, strict=True))


def _parsed(line: str) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None
