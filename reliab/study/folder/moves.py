"""Move several files within a folder, all or none. A list written first lets a killed writer be undone."""

import contextlib
import json
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from reliab.errors import InputError
from reliab.study.folder import paths

WORK = ".reliab-work"  # within the folder, so on its disk and under its permissions


class Move(NamedTuple):
    source: Path
    target: Path


def journal(folder: Path) -> Path:
    return folder / WORK / "moves.json"


def move_all(folder: Path, moves: Sequence[Move]) -> None:
    draft = journal(folder).with_suffix(".draft")
    names = [[path.relative_to(folder).as_posix() for path in move] for move in moves]
    draft.write_text(json.dumps(names), encoding="utf-8")
    paths.flush(draft)
    try:
        paths.rename(draft, journal(folder))
        for move in moves:
            paths.rename(move.source, move.target)
        paths.rename(journal(folder), draft)
    except BaseException:
        with contextlib.suppress(OSError):  # the list then stays, and the next command tries again
            undo(folder)
        raise


def undo(folder: Path) -> None:
    """Take back whichever of the listed moves were made. It may itself be interrupted and called again."""
    if not journal(folder).exists():
        return
    for move in reversed(_listed_moves(folder)):
        if paths.exists(move.target) and not paths.exists(move.source):
            paths.rename(move.target, move.source)
    journal(folder).unlink()


def _listed_moves(folder: Path) -> list[Move]:
    try:
        names = json.loads(journal(folder).read_bytes())
        return [Move(_within(folder, source), _within(folder, target)) for source, target in names]
    except (ValueError, TypeError):
        raise InputError(f"{journal(folder)} is damaged. Move {folder / WORK} out of the run.") from None


def _within(folder: Path, name: str) -> Path:
    as_written = PureWindowsPath(name)  # which splits at either slash
    if as_written.anchor or ".." in as_written.parts or not paths.is_direct((folder / name).parent):
        raise ValueError(name)
    return folder / name
