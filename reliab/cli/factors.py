"""`reliab factors` and `reliab report`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import reliab
from reliab.cli import terminal
from reliab.cli.options import RunFolder
from reliab.cli.run import show_excel_copies, show_factors


def factors(
    run: RunFolder,
    out: Annotated[Path, Option(help="The run folder to write.")],
    code: Annotated[
        list[str] | None, Option(help="A code's name or file; may be repeated. By default, the run's.")
    ] = None,
    beta: Annotated[float | None, Option(help="The target for every type, in place of the code's.")] = None,
    reliability_class: Annotated[
        str | None, Option("--class", help="One of the code's classes, such as RC3.")
    ] = None,
    objective: Annotated[str | None, Option(help="least-squares, shortfall or floor.")] = None,
    grouping: Annotated[str | None, Option(help="One factor for each type, each material, or all.")] = None,
    method: Annotated[str | None, Option(help="How beta is found: integration, or form.")] = None,
    service_class: Annotated[int | None, Option(help="1 or 2, for the materials' duration factors.")] = None,
    full_report: Annotated[
        bool, Option("--report", help="Also add the figures, the controls and the workbook.")
    ] = False,
) -> None:
    """New factors from a run's stored posterior, without sampling again."""
    with terminal.progress() as progress:
        result = reliab.new_factors(
            run,
            out=out,
            codes=code or (),
            beta=beta,
            reliability_class=reliability_class,
            objective=objective,
            grouping=grouping,
            method=method,
            service_class=service_class,
            full_report=full_report,
            progress=progress,
        )
    show_factors(result)
    terminal.say(
        f"\nReport: {out / 'report.html'}"
        + ("" if full_report else " (`reliab report` adds its figures and controls)")
    )
    show_excel_copies(out)


def report(run: RunFolder) -> None:
    """Rebuild a run's report, figures, workbook and LaTeX tables."""
    with terminal.progress() as progress:
        reliab.build_report(run, progress=progress)
    terminal.say(f"Report: {run / 'report.html'}")
