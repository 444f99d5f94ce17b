"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

if TYPE_CHECKING:
    from reliab.data.table_options import TableSpec

RunFolder = Annotated[Path, Argument(help="A folder written by `reliab run`.")]
Scheduler = Annotated[
    str | None, Option(help="The address of a Dask scheduler; by default, local processes.")
]
Workers = Annotated[int | None, Option(min=1, help="The most calibrations to run at once.")]
Encoding = Annotated[str | None, Option(help="The encoding of a table in a text file, such as cp932.")]


def in_encoding(file: Path, encoding: str | None) -> "TableSpec":
    from reliab.data.table_options import TableSpec
    from reliab.settings import validate

    return validate(TableSpec, {"file": file, "encoding": encoding}, "--encoding")
