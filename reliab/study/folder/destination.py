"""The folder that a command writes to, held from before its work starts until the result is in place."""

import contextlib
import errno
import uuid
import warnings
from collections.abc import Iterator
from pathlib import Path

from reliab.errors import InputError, ReliabWarning
from reliab.study.folder import moves, paths
from reliab.study.folder.exchange import exchange
from reliab.study.folder.lock import LOCK, locked
from reliab.study.folder.recovery import recover, remove_leftovers
from reliab.study.folder.rescue import keep_elsewhere
from reliab.study.manifest import RUN, read_manifest
from reliab.text import joined


def unfinished_work(folder: Path) -> Path:
    """Where finished tasks wait, beside the folder that they are for, so that a long job can resume."""
    target = paths.absolute(folder)
    return target.parent / f".{target.name}.tasks"


@contextlib.contextmanager
def claim(folder: Path, kind: str = RUN) -> Iterator["Destination"]:
    """Keep other writers out, and refuse now what could not be written after a minute of sampling."""
    target = paths.absolute(folder)
    with contextlib.ExitStack() as cleanup:
        try:
            recover(folder)
            if not (target / LOCK).exists():  # or another writer may be amid its moves
                _check_replaceable(folder, kind)
            for path in [*reversed(target.parents), target]:
                if not path.exists():
                    path.mkdir(exist_ok=True)
                    cleanup.callback(paths.remove_if_empty, path)
            cleanup.enter_context(locked(target))
            moves.undo(target)
            _check_replaceable(folder, kind)
            remove_leftovers(target)
            cleanup.callback(remove_leftovers, target)
            _make_work_folder(target)
        except OSError as error:
            raise InputError(f"{folder} cannot be made or written to: {_cause_and_mend(error)}") from error
        yield Destination(folder, kind)


class Destination:
    """A claimed folder. `earlier` is the manifest of the run that it held then, if any."""

    def __init__(self, folder: Path, kind: str) -> None:
        self.folder, self._target, self._kind = folder, paths.absolute(folder), kind
        self.earlier = read_manifest(self._target)

    @contextlib.contextmanager
    def beside(self, label: str) -> Iterator["Destination"]:
        """NAME-`label`, claimed. If that may not be written, a new folder, since the work is done by now."""
        wanted = self._target.parent / f"{self._target.name}-{label}"
        with contextlib.ExitStack() as claims:
            try:
                destination = claims.enter_context(claim(wanted, self._kind))
            except InputError:
                destination = claims.enter_context(claim(paths.free_name(wanted), self._kind))
            yield destination

    @contextlib.contextmanager
    def replacing(self) -> Iterator[Path]:
        """An empty folder to fill and seal. Its files replace the run's if the block ends well."""
        # The workers of a killed writer may outlive it, so no two writers use the same name.
        staging = self._target / moves.WORK / f"{uuid.uuid4().hex[:8]}.partial"
        try:
            _make_work_folder(self._target)
            staging.mkdir()
            paths.copy_access(self._target, staging)  # a colleague may have to undo its moves
            yield staging
            for path in filter(Path.is_file, staging.rglob("*")):
                paths.flush(path)
        except OSError as error:
            raise InputError(
                f"{self.folder} could not be written, and what it held is unchanged: {_cause_and_mend(error)}"
            ) from error
        self._put_in_place(staging)

    def _put_in_place(self, staging: Path) -> None:
        try:
            if read_manifest(self._target) != self.earlier and _holds_files(self._target):
                raise InputError(
                    f"{self.folder} was replaced by another program meanwhile, so it is left alone. "
                    + self._keep_elsewhere(staging)
                )
            renamed = exchange(self._target, staging)
        except OSError as error:
            is_undone = not moves.journal(self._target).exists()
            state = "what it held is unchanged" if is_undone else "the next command puts back what it held"
            raise InputError(
                f"{self.folder} could not be replaced, and {state}: "
                f"{_cause_and_mend(error)} {self._keep_elsewhere(staging)}"
            ) from error
        if renamed:
            names = [[path.relative_to(self._target).as_posix() for path in move] for move in renamed]
            kept = joined([f"{old} as {new}" for old, new in names])
            message = f"Files that you changed or added in {self._target} are kept under other names: {kept}."
            warnings.warn(message, ReliabWarning, stacklevel=2)

    def _keep_elsewhere(self, staging: Path) -> str:
        if place := keep_elsewhere(staging, self._target):
            return f"The finished {self._kind.removeprefix('reliab-')} is kept in {place}."
        return "The new results could not be kept under another name either."


def _check_replaceable(folder: Path, kind: str) -> None:
    if not folder.exists():
        return
    if not folder.is_dir() or (_holds_files(folder) and not read_manifest(folder, kind)):
        raise InputError(
            f"{folder} exists and is not a {kind.replace('-', ' ')}, so it is left alone. "
            "Choose another --out."
        )


def _holds_files(folder: Path) -> bool:
    return any(path.name not in (LOCK, moves.WORK) for path in folder.iterdir())


def _make_work_folder(folder: Path) -> None:
    work = folder / moves.WORK
    if not paths.is_direct(work):
        raise InputError(f"{work} is a link, and reliab needs that name for its own work. Remove the link.")
    work.mkdir(parents=True, exist_ok=True)
    paths.copy_access(folder, work)


def _cause_and_mend(error: OSError) -> str:
    cause = error.strerror or str(error)
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return f"{cause}. Make room on the disk, or write to another one."
    if isinstance(error, PermissionError) or error.errno == errno.EBUSY:
        name = f" ({Path(str(error.filename)).name})" if error.filename else ""
        return (
            f"{cause}{name}. If one of its files is open, close Excel or the other program and try again. "
            "If none is, check your rights to the folder."
        )
    return f"{cause}. Check the path and the disk, or write to another folder."
