"""`reliab load-table`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import reliab
from reliab.cli import terminal
from reliab.cli.init import write_new
from reliab.cli.options import (
    BendingAxis,
    Code,
    E,
    Eccentricity,
    ECov,
    Ek,
    EndRatio,
    Fc,
    FcCov,
    Fck,
    LengthFactor,
    RunFolder,
)
from reliab.errors import InputError


def load_table(
    run: RunFolder,
    name: Annotated[str, Option("--type", help="A column type or, for a strength class, a clause's group.")],
    section: Annotated[list[str], Option(help="In mm, such as 100x120 or tube:100x9; may be repeated.")],
    length: Annotated[list[float], Option(help="An effective length in mm; may be repeated.")],
    fc: Fc = None,
    e: E = None,
    fck: Fck = None,
    ek: Ek = None,
    fc_cov: FcCov = None,
    e_cov: ECov = None,
    length_factor: LengthFactor = None,
    eccentricity: Eccentricity = None,
    end_ratio: EndRatio = None,
    bending_axis: BendingAxis = None,
    code: Code = None,
    load: Annotated[
        str | None, Option(help="The kind of the shortest load; by default, rows for each.")
    ] = None,
    out: Annotated[
        list[Path] | None,
        Option(
            help="A new .csv, .xlsx or .tex file; may be repeated. A name with no ending gives all three."
        ),
    ] = None,
) -> None:
    """A designer's table of sections by lengths, by the clause; by default for the tested product."""
    from reliab.report.load_table_files import MARK, WRITERS, marked, title_of

    files = [
        file
        for path in out or ()
        for file in ([path] if path.suffix else [Path(f"{path}{end}") for end in WRITERS])
    ]
    for file in files:
        if file.suffix.lower() not in WRITERS:
            raise InputError(f"--out {file} has the ending {file.suffix}. Use one of {', '.join(WRITERS)}.")
    opened = reliab.open_run(run)
    if isinstance(opened, reliab.MemberRun):
        raise InputError(
            "This is the run of a [member], which has no sections or lengths. Use `reliab capacity`."
        )
    table = opened.load_table(
        name,
        sections=section,
        lengths_mm=length,
        fc_mpa=fc,
        e_mpa=e,
        fck_mpa=fck,
        ek_mpa=ek,
        fc_cov=fc_cov,
        e_cov=e_cov,
        length_factor=length_factor,
        code=code,
        load=load,
        eccentricity_mm=eccentricity,
        end_ratio=end_ratio,
        bending_axis=bending_axis,
    )
    write_new({file: WRITERS[file.suffix.lower()](table) for file in files})
    terminal.paragraph(title_of(table))
    wide = marked(table)
    terminal.show_table(list(wide.columns), wide.to_numpy().tolist(), left=2)
    for text in (MARK, table["clause"].iloc[0], table["notes"].iloc[0]):
        terminal.paragraph(f"\n{text}")
    for file in files:
        terminal.say(f"Wrote {file}")
