"""One writer for each folder. The system frees the lock of a writer that is killed."""

import contextlib
import errno
import sys
from collections.abc import Iterator
from pathlib import Path

from reliab.errors import InputError

LOCK = ".reliab-lock"
_NO_LOCKS_HERE = (errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP)


@contextlib.contextmanager
def locked(folder: Path, wait_seconds: float = 0) -> Iterator[None]:
    import filelock

    path = folder / LOCK
    # Whoever may write to the folder must be able to take over the lock of a colleague's killed run.
    lock = filelock.FileLock(path, timeout=wait_seconds, mode=0o666)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"{folder} is being written by another reliab command, so it is left alone. "
            "Wait until that command ends, or write to another folder."
        ) from None
    except OSError as error:
        # Some network drives have no locks. There, the writer that ends last finds the manifest changed.
        if error.errno not in _NO_LOCKS_HERE:
            raise
    try:
        yield
    finally:
        # Windows deletes no open file. Elsewhere it must go while held, or the next writer's would go.
        if sys.platform == "win32":
            lock.release()
        with contextlib.suppress(OSError):
            path.unlink()
        lock.release()
