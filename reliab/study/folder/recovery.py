"""Put right what a killed writer left."""

import re
from pathlib import Path

from reliab.errors import InputError
from reliab.study.folder import moves, paths
from reliab.study.folder.lock import locked
from reliab.study.manifest import read_manifest

_SECONDS_FOR_MOVES = 10


def recover(folder: Path) -> None:
    """Make a run whole again if its replacement was cut short. If that is still going on, wait for it."""
    target = paths.absolute(folder)
    try:
        if not target.exists() and read_manifest(_set_aside_by_0_1(target)):
            paths.rename(_set_aside_by_0_1(target), target)
        if moves.journal(target).exists():
            with locked(target, _SECONDS_FOR_MOVES):
                moves.undo(target)
    except OSError as error:
        raise InputError(
            f"{folder} was left half replaced, and cannot be put back now: {error}. "
            "Close the programs that have its files open, and try again."
        ) from None


def remove_leftovers(folder: Path) -> None:
    """Only for the holder of the folder's lock. Files that an undo still needs are left."""
    if not moves.journal(folder).exists():
        paths.remove(folder / moves.WORK)
    # reliab 0.1 wrote a run beside its place, and then exchanged the two folders.
    for path in folder.parent.glob(".*.partial"):
        if re.fullmatch(rf"\.{re.escape(folder.name)}\.[0-9a-f]{{8}}\.partial", path.name):
            paths.remove(path)
    if read_manifest(folder):
        paths.remove(_set_aside_by_0_1(folder))


def _set_aside_by_0_1(folder: Path) -> Path:
    return folder.parent / f".{folder.name}.replaced"
