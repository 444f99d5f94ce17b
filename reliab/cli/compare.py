"""`reliab compare`."""

import json
from typing import TYPE_CHECKING, Annotated

from typer import Option

import reliab
from reliab.cli import terminal
from reliab.cli.options import RunFolder

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 30


def compare(
    old: RunFolder,
    new: RunFolder,
    as_json: Annotated[bool, Option("--json", help="Print every row, as JSON.")] = False,
) -> None:
    """What moved between two runs, and whether new tests conflict with the old calibration."""
    result = reliab.compare(old, new)
    if as_json:
        print(
            json.dumps(
                {name: json.loads(t.to_json(orient="records")) for name, t in vars(result).items()}, indent=2
            )
        )
        return
    left_out = set(result.left_out["section"])
    if "data" not in left_out:
        _show_data(result.data)
    _section("Assumptions", result.assumptions, "the same")
    _section("Added tests against the old calibration", result.conflicts, None)
    if "parameters" not in left_out:
        shown = ["parameter", "mean_old", "mean_new", "sd_old", "sd_new", "noise"]
        _show_moved("Parameters", result.parameters, shown)
    if "capacities" not in left_out:
        largest = result.capacities.sort_values("change", key=abs, ascending=False)
        _show_moved(
            "Characteristic capacities of the same columns, at each type's largest change",
            largest.drop_duplicates("column_type"),
            [
                "column_type",
                "slenderness",
                "characteristic_old_kn",
                "characteristic_new_kn",
                "change",
                "noise",
            ],
        )
    _show_moved("Factors", result.factors, list(result.factors.columns[:-1]))
    for row in result.left_out.to_dict("records"):
        terminal.say(f"The {row['section']} were not compared: {row['reason']}")


def _show_data(data: "pd.DataFrame") -> None:
    counts = data.groupby(["study", "column_type", "change"], sort=False).size().reset_index(name="results")
    _section("Data", counts, "the same")
    _section("Changed results", data.query("change == 'changed'")[["study", "specimen", "detail"]], None)


def _show_moved(title: str, table: "pd.DataFrame", shown: list[str]) -> None:
    moved = table[table["beyond_noise"].astype(bool)].reindex(columns=shown)
    if "change" in shown:
        moved = moved.assign(
            change=moved["change"].map("{:+.1%}".format), noise=moved["noise"].map("{:.1%}".format)
        )
    if len(moved):
        title = f"{title} ({len(moved)} of {len(table)} beyond sampling noise)"
    nothing = "none moved by more than sampling noise" if len(table) else "the runs have none in common"
    _section(title, moved, nothing)


def _section(title: str, table: "pd.DataFrame", if_empty: str | None) -> None:
    if table.empty:
        if if_empty:
            terminal.say(f"{title}: {if_empty}.\n")
        return
    terminal.say(title)
    terminal.show_frame(table[:_MOST_ROWS])
    terminal.say(
        f"... and {len(table) - _MOST_ROWS} more; --json shows all.\n" if len(table) > _MOST_ROWS else ""
    )
