"""`reliab reproduce`."""

import csv
import sys
from collections import Counter
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from reliab.bundled import bundled_studies
from reliab.cli import terminal
from reliab.errors import InputError


class Format(StrEnum):
    table = "table"
    csv = "csv"


def reproduce(
    output: Annotated[Format, Option("--format", help="How to print the figures.")] = Format.table,
    solid: Annotated[
        bool, Option("--solid", help="Instead, run hong2021's columns as solid finite-element models.")
    ] = False,
    out: Annotated[
        Path | None, Option(help="With --solid: a folder for a VTK file and a picture of each model.")
    ] = None,
) -> None:
    """Recompute the papers' tables. Exits with 1 on a difference that no recorded erratum explains."""
    if solid:
        _solid_columns(output, out)
    elif out:
        raise InputError("--out is for the files of --solid. To keep the table, send it to a file with >.")
    else:
        _printed_figures(output)


def _solid_columns(output: Format, out: Path | None) -> None:
    from reliab.columns.solid.peak import require_extra
    from reliab.reproduction.solid_columns import CASES, LENGTH_OVER_BOW, solved_columns

    require_extra()
    if out:
        out.mkdir(parents=True, exist_ok=True)
    with terminal.progress() as progress:
        solved = solved_columns(lambda share: progress(f"Solving solid columns, {share:.0%}", share))
    header = ["group", "e_mpa", "test_kn", "table_6_kn", *(f"{name}_kn" for name in CASES)]
    cells = []
    for column, peaks in solved:
        loads = [column.test_kn, column.table_6_kn, *(peak.load_kn for peak in peaks.values())]
        cells.append([column.group, f"{column.e_mpa:g}", *(f"{load:.1f}" for load in loads)])
    if output is Format.csv:
        csv.writer(sys.stdout, lineterminator="\n").writerows([header, *cells])
    else:
        cases = [name.replace("_", ", ") for name in CASES]
        terminal.show_table(["group", "E (MPa)", "tests", "Table 6", *cases], cells)
        terminal.say(
            f"\nPeak loads in kN under slow loading. The bow, L/{LENGTH_OVER_BOW}, is an assumption."
        )
    if out:
        for column, peaks in solved:
            for name, peak in peaks.items():
                peak.write_vtk(out / f"{column.group}-{name}.vtu")
                peak.plot().savefig(out / f"{column.group}-{name}.png")


def _printed_figures(output: Format) -> None:
    from reliab import reproduction

    rows, header = reproduction.reproduce(), reproduction.Row._fields
    cells = [(r.study, r.item, r.printed, f"{r.computed:.7g}", r.status, r.note) for r in rows]
    if output is Format.csv:
        csv.writer(sys.stdout, lineterminator="\n").writerows([header, *cells])
    else:
        terminal.show_table(header, cells, left=len(header))
        count = Counter(row.status for row in rows)
        terminal.say(
            f"\n{len(rows)} figures: {count['agrees']} agree, {count['erratum']} follow from errata and "
            f"{count['unexplained']} are unexplained. Brackets name an erratum in the study's study.toml."
        )
        if others := sorted({*bundled_studies()} - {row.study for row in rows}):
            terminal.say(f"No figure is recomputed for {', '.join(others)}.")
    unexplained = [row for row in rows if row.status == "unexplained"]
    for row in unexplained:
        terminal.complain(
            "unexplained", f"{row.study}, {row.item}: {row.printed} against {row.computed:.7g}."
        )
    if unexplained:
        raise Exit(1)
