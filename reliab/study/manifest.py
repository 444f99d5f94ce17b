"""manifest.json, which marks a folder as a run or a sweep and says which of its files reliab wrote."""

import hashlib
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from reliab.errors import InputError

MANIFEST = "manifest.json"
RUN, SWEEP = "reliab-run", "reliab-sweep"  # a manifest's format
FORMAT_VERSION = 2
CHECKSUM = "checksum"  # of the rest of the manifest; reliab 0.1 wrote none
_PLAIN_NAME = re.compile(r"\w(?:[\w.-]*[\w-])?", re.ASCII)
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def read_manifest(folder: Path, kind: str | None = None) -> dict[str, Any] | None:
    """The manifest, if `folder` is a run or a sweep; of that `kind`, if one is given."""
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8-sig"))
    except (OSError, ValueError):
        return None
    kinds = (RUN, SWEEP) if kind is None else (kind,)
    return manifest if isinstance(manifest, dict) and manifest.get("format") in kinds else None


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    path.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def is_plain_name(name: str) -> bool:
    """Whether it names a file of the folder itself, on every system."""
    return bool(_PLAIN_NAME.fullmatch(name)) and not _WINDOWS_DEVICE.fullmatch(name.partition(".")[0])


def listed_files(manifest: Mapping[str, Any]) -> dict[str, str]:
    """Each file's hash. A name that could lead out of the folder is left out."""
    files = manifest.get("files")
    if not isinstance(files, dict):
        return {}
    return {name: files[name] for name in files if all(map(is_plain_name, name.split("/")))}


def digest(name: str, content: bytes) -> str:
    # Version control or an editor may change a table's line ends or mark it as UTF-8, which is no damage.
    if name.endswith(".csv"):
        content = content.removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n")
    return hashlib.sha256(content).hexdigest()


def seal(folder: Path, manifest: Mapping[str, Any], known_hashes: Mapping[str, str] | None = None) -> None:
    """Write the manifest, with a hash of each file that the folder now holds, and one of itself.

    `known_hashes` are for files copied from an earlier run, so that a change to one still shows.
    """
    paths = sorted(path for path in folder.rglob("*") if path.is_file() and path != folder / MANIFEST)
    files = {path.relative_to(folder).as_posix(): digest(path.name, path.read_bytes()) for path in paths}
    files |= known_hashes or {}
    sealed = {"format": RUN, "format_version": FORMAT_VERSION, **manifest, "files": files}
    write_json(folder / MANIFEST, sealed | {CHECKSUM: _checksum(json.loads(json.dumps(sealed)))})


def fails_checksum(manifest: Mapping[str, Any]) -> bool:
    is_sealed = CHECKSUM in manifest or manifest.get("format_version") != 1
    return is_sealed and manifest.get(CHECKSUM) != _checksum(manifest)


def _checksum(manifest: Mapping[str, Any]) -> str:
    """Of the content, so that another indent, line end or order of keys is no change."""
    content = {key: value for key, value in manifest.items() if key != CHECKSUM}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def changed_manifest(folder: Path, detail: str = "") -> InputError:
    return InputError(
        f"{folder} has a damaged manifest: {MANIFEST} was changed after the run wrote it{detail}. "
        "Restore it, or run the study again. For other factors, use `reliab factors`."
    )
