"""Save a finished run that cannot take its place."""

import contextlib
import shutil
from pathlib import Path

from reliab.study.folder import moves, paths
from reliab.study.manifest import MANIFEST, listed_files, read_manifest


def keep_elsewhere(staging: Path, folder: Path) -> Path | None:
    """As NAME-new beside `folder` or, if nothing can be written there, within it."""
    for parent in (folder.parent, folder):
        place = paths.free_name(parent / f"{folder.name}-new")
        with contextlib.suppress(OSError):
            _move_or_copy(staging, folder, place)
            return place
    return None


def _move_or_copy(staging: Path, folder: Path, place: Path) -> None:
    if not moves.journal(folder).exists():
        with contextlib.suppress(OSError):  # another disk, or a file in it is open
            staging.rename(place)
            return
    place.mkdir()
    paths.copy_access(folder, place)
    # If the moves could not be undone, part of the new run is in `folder` already.
    manifest = read_manifest(staging) or read_manifest(folder) or {}
    try:
        for name in [*listed_files(manifest), MANIFEST]:
            (place / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(staging / name if (staging / name).exists() else folder / name, place / name)
    except OSError:
        paths.remove(place)
        raise
