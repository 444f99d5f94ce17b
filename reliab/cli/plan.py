"""`reliab plan`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import reliab
from reliab.cli import terminal
from reliab.cli.init import write_new
from reliab.cli.options import Code, Encoding, RunFolder
from reliab.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_MOST_BUILT_IN = 10  # rows on the terminal; a user's own are all shown
_MARKS = {
    "tied_with_best": ("tied", "it cannot be told from the first within the sampling error."),
    "extrapolated": ("extrapolated", "it lies beyond the tests, so its gain rests on the form of the curve."),
    "unreliable": ("unreliable", "the run has too few draws for it. Raise draws under [sampler]."),
}


def plan(
    run: RunFolder,
    candidates: Annotated[
        Path | None, Argument(help="A table with a row for each series of tests; by default, built-in ones.")
    ] = None,
    relative_eccentricity: Annotated[
        float, Option(help="e A / W of the design that the gain is for; 0 is an axial load.")
    ] = 0.0,
    slenderness: Annotated[
        list[float] | None, Option(help="Of that design; may be repeated. By default, three of the code's.")
    ] = None,
    code: Code = None,
    sheet: Annotated[str | None, Option(help="The candidates' sheet in a workbook.")] = None,
    encoding: Encoding = None,
    as_json: Annotated[bool, Option("--json", help="Print every row, as JSON.")] = False,
    out: Annotated[Path | None, Option(help="A new .csv file for every row.")] = None,
) -> None:
    """Rank series of tests by their expected gain in design capacity, and by its cost. Takes seconds."""
    from reliab.data.formats.safe_csv import to_csv

    if out and out.suffix.lower() != ".csv":
        raise InputError(f"--out {out} should end in .csv.")
    design: dict[str, Any] = {
        "code": code,
        "slenderness": slenderness or None,
        "relative_eccentricity": relative_eccentricity,
    }
    table = reliab.plan(run, candidates, sheet=sheet, encoding=encoding, **design)
    if out:
        write_new({out: to_csv(table).encode("utf-8-sig")})
    if as_json:
        terminal.write(table.to_json(orient="records", indent=2, double_precision=15) + "\n")
        return
    _show(table if candidates else table[:_MOST_BUILT_IN])
    if not candidates and len(table) > _MOST_BUILT_IN:
        terminal.say(f"... and {len(table) - _MOST_BUILT_IN} more; --json or --out gives all.")
    if out:
        terminal.say(f"Wrote {out}")


def _show(table: "pd.DataFrame") -> None:
    designs = " or ".join(table["gain_for"].unique())
    terminal.paragraph(f"Expected gain in the design capacity of the tested type, for {designs}.")
    terminal.say()
    has_costs, rows = table["cost"].notna().all(), table.to_dict("records")
    unit = 10 ** (len(f"{table['cost'].max():.0f}") - 1) if has_costs else 1
    rows[0]["tied_with_best"] = False
    terminal.show_table(
        [
            "rank",
            "series",
            "specimens",
            "gain",
            "its error",
            *["cost", f"gain per {unit}"] * int(has_costs),
            "",
        ],
        (
            [
                row["rank"],
                row["name"],
                row["specimens"],
                f"{row['expected_gain']:+.2%}",
                f"{row['gain_se']:.2%}",
                *[f"{row['cost']:.10g}", f"{100 * row['gain_per_cost'] * unit:+#.3g}%"] * int(has_costs),
                ", ".join(word for key, (word, _) in _MARKS.items() if row[key]),
            ]
            for row in rows
        ),
        left=2,
    )
    terminal.say()
    for key, (word, meaning) in _MARKS.items():
        if any(row[key] for row in rows):
            terminal.paragraph(f"{word}: {meaning}")
    for note, ranks in table[table["notes"] != ""].groupby("notes", sort=False)["rank"]:
        terminal.bullet(f"Rank {', '.join(map(str, ranks))}: {note}")
