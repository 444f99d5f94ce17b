"""Write files that must not exist yet: all of them, or none."""

import contextlib
from collections.abc import Mapping
from pathlib import Path

from reliab.errors import InputError


def write_new(files: Mapping[Path, bytes]) -> None:
    with contextlib.ExitStack() as undo:
        for path, content in files.items():
            if path.exists() or path.is_symlink():
                raise InputError(f"{path} exists already, and nothing was written. Choose another name.")
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                with path.open("xb") as file:
                    undo.callback(path.unlink)
                    file.write(content)
            except OSError as error:
                raise InputError(
                    f"{path} cannot be written: {error.strerror}. Choose another place."
                ) from None
        undo.pop_all()
