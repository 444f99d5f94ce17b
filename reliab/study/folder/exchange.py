"""Exchange an earlier run's files for a new run's. Only a file that is as reliab wrote it is ever deleted."""

from collections.abc import Iterator
from pathlib import Path

from reliab.study.folder import paths
from reliab.study.folder.moves import Move, move_all
from reliab.study.manifest import MANIFEST, digest, fails_checksum, listed_files, read_manifest


def exchange(folder: Path, staging: Path) -> list[Move]:
    """Move the run in `staging` into `folder`. Returns how files of the user's were renamed to make way.

    The folder itself stays, and so do its permissions, the user's other files, and a shell that is in it.
    """
    old_files = _files_of_run(folder)
    incoming = list(_incoming(staging, folder))
    # A file that would not change is not touched, so it may be open in another program.
    staying = {move.target for move in incoming if move.target in old_files and _is_same(*move)}
    incoming = [move for move in incoming if move.target not in staying]
    in_the_way = {move.target for move in incoming if paths.exists(move.target)}
    leaving = sorted((old_files.keys() | in_the_way) - staying, key=lambda p: (p != folder / MANIFEST, p))
    incoming.sort(key=lambda move: move.target == folder / MANIFEST)

    discarded = staging.with_suffix(".earlier")
    discarded.mkdir()
    paths.copy_access(folder, discarded)
    taken = {move.target for move in incoming}
    outgoing, renamed = [], []
    for number, path in enumerate(leaving):
        if old_files.get(path):
            outgoing.append(Move(path, discarded / str(number)))
        else:
            renamed.append(Move(path, _earlier_name(path, taken)))
            outgoing.append(renamed[-1])
            taken.add(renamed[-1].target)
    if folder / MANIFEST in old_files:
        _inherit_access(staging, folder, old_files)
    # All old files leave before a new one comes, and no manifest is there meanwhile, so two runs never mix.
    move_all(folder, [*outgoing, *incoming])
    for subfolder in {path.parent for path in old_files} - {folder}:
        paths.remove_if_empty(subfolder)
    return renamed


def _files_of_run(folder: Path) -> dict[Path, bool]:
    """Those that are still there, and whether each is as it was written."""
    manifest = read_manifest(folder)
    if manifest is None:
        return {}
    files = {folder / MANIFEST: not fails_checksum(manifest)}
    for name, expected in listed_files(manifest).items():
        path = folder / name
        if path.is_file() and paths.is_direct(path.parent):
            files[path] = not path.is_symlink() and digest(name, path.read_bytes()) == expected
    return files


def _incoming(source: Path, target: Path) -> Iterator[Move]:
    """A subfolder moves as a whole, unless there is one of that name to move its files into."""
    for path in sorted(source.iterdir()):
        place = target / path.name
        if path.is_dir() and place.is_dir() and paths.is_direct(place):
            yield from _incoming(path, place)
        else:
            yield Move(path, place)


def _is_same(new: Path, old: Path) -> bool:
    return new.is_file() and new.read_bytes() == old.read_bytes()


def _earlier_name(path: Path, taken: set[Path]) -> Path:
    wanted = path.with_name(f"{path.stem}-earlier")
    return paths.free_name(wanted, lambda name: name in taken or paths.exists(name), path.suffix)


def _inherit_access(staging: Path, folder: Path, old_files: dict[Path, bool]) -> None:
    """A new file is shared as the one that it replaces was, or else as the manifest was."""
    for path in staging.rglob("*"):
        place = folder / path.relative_to(staging)
        if path.is_dir():
            paths.copy_access(folder, path)
        else:
            paths.copy_access(place if place in old_files else folder / MANIFEST, path)
