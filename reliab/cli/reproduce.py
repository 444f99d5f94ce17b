"""`reliab reproduce`."""

import csv
import sys
from collections import Counter
from enum import StrEnum
from typing import Annotated

from typer import Exit, Option

from reliab.bundled import bundled_studies
from reliab.cli import terminal


class Format(StrEnum):
    table = "table"
    csv = "csv"


def reproduce(
    output: Annotated[Format, Option("--format", help="How to print the figures.")] = Format.table,
) -> None:
    """Recompute the papers' tables. Exits with 1 on a difference that no recorded erratum explains."""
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
