"""The files of a run folder. docs/runs.md describes them."""

import contextlib
import csv
import io
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from reliab.data.formats.safe_csv import to_csv, unguarded
from reliab.errors import InputError
from reliab.study.folder import recover
from reliab.study.manifest import (
    FORMAT_VERSION,
    MANIFEST,
    RUN,
    changed_manifest,
    digest,
    fails_checksum,
    is_plain_name,
    listed_files,
    read_manifest,
)

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

POSTERIOR = "posterior.nc"
ORIGINALS = "tables.zip"  # a spreadsheet that saves a table rounds its numbers for good
FOR_EXCEL = "excel"


class ChangedFileError(InputError):
    """A file of a run is missing, or is not as the run wrote it."""


def write_tables(folder: Path, tables: Mapping[str, "pd.DataFrame"]) -> dict[str, list[str]]:
    """Returns each table's text columns, so that a type called `NA` or `01` is read back as it was."""
    from pandas.api.types import is_numeric_dtype

    with zipfile.ZipFile(folder / ORIGINALS, "w") as originals:
        for name, table in tables.items():
            file, text = f"{name}.csv", to_csv(table)
            (folder / file).write_bytes(text.encode())
            originals.writestr(zipfile.ZipInfo(file), text, zipfile.ZIP_DEFLATED, compresslevel=1)
            # Excel needs a mark to read UTF-8, and a script would read the mark as part of the first heading.
            if not text.isascii():
                (folder / FOR_EXCEL).mkdir(exist_ok=True)
                (folder / FOR_EXCEL / file).write_bytes(text.encode("utf-8-sig"))
    return {name: [str(c) for c in table if not is_numeric_dtype(table[c])] for name, table in tables.items()}


def read_table(content: bytes, text_columns: list[str]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(read_columns(content, text_columns))


def read_columns(content: bytes, text_columns: list[str]) -> dict[str, list[str] | np.ndarray]:
    header, *rows = csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""))
    columns = zip(*rows, strict=True) if rows else [()] * len(header)
    return {
        name: list(map(unguarded, cells)) if name in text_columns else _typed(cells)
        for name, cells in zip(header, columns, strict=True)
    }


def _typed(cells: tuple[str, ...]) -> np.ndarray:
    """By Python's own conversion, which gives back each float bit for bit in every version of pandas."""
    if cells and set(cells) <= {"True", "False"}:
        return np.array([cell == "True" for cell in cells])
    try:
        return np.array(list(map(int, cells)), dtype=np.int64)
    except ValueError:
        return np.array([float(cell or "nan") for cell in cells])


def posterior_file(trace: "xr.DataTree") -> bytes:
    """Made in memory, since HDF5 does not fail cleanly on a full disk."""
    import h5netcdf
    import h5py

    buffer = io.BytesIO()
    # As `trace.to_netcdf` would write it, which first takes a second to import Dask if that is installed.
    with h5netcdf.File(buffer, "w") as file:
        for name, node in trace.children.items():
            group = file.create_group(name)
            group.dimensions = dict(node.sizes)
            for key, variable in node.variables.items():
                values, kind = variable.to_numpy(), variable.dtype.kind
                if kind in "OU":
                    group.create_variable(key, variable.dims, h5py.string_dtype(), values.astype(object))
                elif kind == "b":
                    flags = group.create_variable(key, variable.dims, data=values.astype(np.int8))
                    flags.attrs["dtype"] = "bool"
                else:
                    group.create_variable(key, variable.dims, data=values)
    return buffer.getvalue()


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
    if fails_checksum(manifest):
        raise changed_manifest(folder)
    _check_names(folder, manifest)
    return manifest


def _check_names(folder: Path, manifest: Mapping[str, Any]) -> None:
    """A run may come from anyone, and its names become paths."""
    tables, files = manifest.get("tables"), manifest.get("files")
    if not (isinstance(tables, dict) and isinstance(files, dict)):
        raise changed_manifest(folder, " (it lists no tables or no files)")
    wrong = [name for name in tables if not is_plain_name(name)]
    wrong += sorted(files.keys() - listed_files(manifest).keys())
    if wrong:
        raise changed_manifest(folder, f" ({wrong[0]!r} is not a plain name of a file in the run)")


def read_intact(folder: Path, manifest: Mapping[str, Any], name: str) -> bytes:
    """The content of a run's file, which must be as the run wrote it."""
    path = folder / name
    try:
        content = path.read_bytes()
    except OSError as error:
        fault = f"cannot be read ({error.strerror})"
    else:
        if digest(name, content) == manifest["files"].get(name):
            return content
        fault = "is damaged, or was changed after the run wrote it"
    if read_original(folder, manifest, name) is None:
        raise ChangedFileError(f"{path} {fault}. Restore it, or run the study again.")
    raise ChangedFileError(
        f"{path} {fault}. Its content is not used. `reliab report` puts the run's own copy back, and keeps "
        "your file under another name."
    )


def read_original(folder: Path, manifest: Mapping[str, Any], name: str) -> bytes | None:
    """A table as the run wrote it, from the run's own copy. Older runs have none."""
    damage = (OSError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)
    with contextlib.suppress(*damage):
        archive = (folder / ORIGINALS).read_bytes()
        if digest(ORIGINALS, archive) == manifest["files"][ORIGINALS]:
            content = zipfile.ZipFile(io.BytesIO(archive)).read(name)
            return content if digest(name, content) == manifest["files"][name] else None
    return None
