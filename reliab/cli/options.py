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
Fc = Annotated[float | None, Option(help="The product's mean compressive strength in MPa.")]
E = Annotated[float | None, Option(help="The product's mean modulus in MPa.")]
Fck = Annotated[
    float | None, Option(help="Its declared 5 % fractile of strength in full sections, in place of --fc.")
]
Ek = Annotated[float | None, Option(help="Its declared 5 % fractile of modulus, in place of --e.")]
FcCov = Annotated[
    float | None, Option(help="The c.o.v. of strength between its pieces, such as 0.2; by default as tested.")
]
ECov = Annotated[float | None, Option(help="The same of the modulus.")]
Eccentricity = Annotated[float | None, Option(help="Of the load in mm, at the end where it is larger.")]
EndRatio = Annotated[
    float | None,
    Option(help="The other end's eccentricity over it: 1 (the default) to -1, double curvature."),
]
BendingAxis = Annotated[
    str | None, Option(help="weak (the default) or strong. Bending about both at once is not covered.")
]
LengthFactor = Annotated[float | None, Option(help="K, the effective length over --length.")]
Code = Annotated[str | None, Option(help="The code for the design value; by default the run's first.")]


def in_encoding(file: Path, encoding: str | None) -> "TableSpec":
    from reliab.data.table_options import TableSpec
    from reliab.settings import validate

    return validate(TableSpec, {"file": file, "encoding": encoding}, "--encoding")
