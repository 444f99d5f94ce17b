"""The files of a run folder. docs/runs.md describes them."""

import csv
import hashlib
import io
import json
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from reliab.data.files.safe_csv import to_csv, unguarded
from reliab.errors import InputError
from reliab.study.folder import MANIFEST, RUN, read_manifest, recover

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

FORMAT_VERSION = 2
CHECKSUM = "checksum"  # of the rest of the manifest; reliab 0.1 wrote none
POSTERIOR = "posterior.nc"


def write_tables(folder: Path, tables: Mapping[str, "pd.DataFrame"]) -> dict[str, list[str]]:
    """Returns each table's text columns, so that a type called `NA` or `01` is read back as it was."""
    from pandas.api.types import is_numeric_dtype

    for name, table in tables.items():
        (folder / f"{name}.csv").write_text(to_csv(table), encoding="utf-8", newline="")
    return {name: [str(c) for c in table if not is_numeric_dtype(table[c])] for name, table in tables.items()}


def read_table(content: bytes, text_columns: list[str]) -> "pd.DataFrame":
    import pandas as pd

    header, *rows = csv.reader(io.StringIO(content.decode("utf-8"), newline=""))
    columns = zip(*rows, strict=True) if rows else [()] * len(header)
    return pd.DataFrame(
        {
            name: list(map(unguarded, cells)) if name in text_columns else _typed(cells)
            for name, cells in zip(header, columns, strict=True)
        }
    )


def _typed(cells: tuple[str, ...]) -> np.ndarray:
    """By Python's own conversion, which gives back each float bit for bit in every version of pandas."""
    if cells and set(cells) <= {"True", "False"}:
        return np.array([cell == "True" for cell in cells])
    try:
        return np.array(list(map(int, cells)), dtype=np.int64)
    except ValueError:
        return np.array([float(cell or "nan") for cell in cells])


def posterior_file(trace: "xr.DataTree") -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        trace.to_netcdf(Path(folder) / POSTERIOR, engine="h5netcdf")
        return (Path(folder) / POSTERIOR).read_bytes()


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    path.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def _digest(name: str, content: bytes) -> str:
    # Version control may change the line ends of a table, which is no damage.
    return hashlib.sha256(content.replace(b"\r\n", b"\n") if name.endswith(".csv") else content).hexdigest()


def seal(folder: Path, manifest: Mapping[str, Any]) -> None:
    """Write the manifest, with a hash of each file that the folder now holds, and one of itself."""
    paths = sorted(path for path in folder.rglob("*") if path.is_file() and path != folder / MANIFEST)
    files = {path.relative_to(folder).as_posix(): _digest(path.name, path.read_bytes()) for path in paths}
    sealed = {"format": RUN, "format_version": FORMAT_VERSION, **manifest, "files": files}
    write_json(folder / MANIFEST, sealed | {CHECKSUM: _checksum(json.loads(json.dumps(sealed)))})


def _checksum(manifest: Mapping[str, Any]) -> str:
    """Of the content, so that another indent, line end or order of keys is no change."""
    content = {key: value for key, value in manifest.items() if key != CHECKSUM}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def changed_manifest(folder: Path, detail: str = "") -> InputError:
    return InputError(
        f"{folder} has a damaged manifest: {MANIFEST} was changed after the run wrote it{detail}. "
        "Restore it, or run the study again. For other factors, use `reliab factors`."
    )


def open_manifest(folder: Path) -> dict[str, Any]:
    recover(folder)
    manifest = read_manifest(folder, RUN)
    if manifest is None:
        cause = "does not exist"
        if folder.exists():
            cause = f"has a damaged {MANIFEST}" if (folder / MANIFEST).exists() else f"has no {MANIFEST}"
        if read_manifest(folder):
            cause = "is a sweep, which has only sweep.csv"
        raise InputError(f"{folder} is not a reliab run: it {cause}. Name a folder made by `reliab run`.")
    if manifest.get("format_version") not in (1, FORMAT_VERSION):
        raise InputError(
            f"{folder} is in run format {manifest.get('format_version')}, and this reliab reads formats "
            f"up to {FORMAT_VERSION}. Install a newer reliab."
        )
    is_sealed = CHECKSUM in manifest or manifest["format_version"] > 1
    if is_sealed and manifest.get(CHECKSUM) != _checksum(manifest):
        raise changed_manifest(folder)
    return manifest


def read_intact(folder: Path, manifest: Mapping[str, Any], name: str) -> bytes:
    """The content of a run's file, which must be as the run wrote it."""
    path, mend = folder / name, "Restore it, or run the study again."
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). {mend}") from None
    if _digest(name, content) != manifest["files"].get(name):
        raise InputError(f"{path} is damaged, or was changed after the run wrote it. {mend}")
    return content
