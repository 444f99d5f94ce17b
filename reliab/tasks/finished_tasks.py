"""Finished tasks on disk, one JSON file each, so that an interrupted call resumes."""

import hashlib
import json
import uuid
from contextlib import suppress
from pathlib import Path

from reliab.errors import InputError


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise self._unwritable(error) from None

    def load(self, request: str) -> str | None:
        """The saved reply, unless the file is missing, damaged or that of another task."""
        with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
            saved = json.loads(self._path(request).read_bytes())
            reply = json.dumps(saved["reply"])
            if saved["checksum"] == _digest(request + reply):
                return reply
        return None

    def save(self, request: str, reply: str) -> None:
        content = json.loads(reply)
        saved = {"checksum": _digest(request + json.dumps(content)), "reply": content}
        draft = self.folder / f".{uuid.uuid4().hex}.part"
        try:
            draft.write_text(json.dumps(saved), encoding="ascii")
            draft.replace(self._path(request))
        except OSError as error:
            raise self._unwritable(error) from None
        finally:
            with suppress(OSError):
                draft.unlink()

    def _path(self, request: str) -> Path:
        return self.folder / f"{_digest(request)}.json"

    def _unwritable(self, error: OSError) -> InputError:
        return InputError(f"Finished tasks cannot be saved in {self.folder}: {error.strerror}.")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
