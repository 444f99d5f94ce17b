"""`reliab validate` and `reliab compare`."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import reliab
from reliab.cli import terminal
from reliab.cli.options import RunFolder, Scheduler, Workers

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 30


def validate(run: RunFolder, scheduler: Scheduler = None, workers: Workers = None) -> None:
    """Cross-validate a run, vary its priors, and rank the tests to run next. Takes a few minutes."""
    with terminal.progress() as progress:
        result = reliab.validate(run, scheduler=scheduler, workers=workers, progress=progress)
    summary = result.summary
    if "trends" in result.tables:
        _show_review(summary, result.tables["trends"])
        terminal.say(f"Report: {run / 'report.html'}")
        return
    if summary["group_out_results"]:
        group = {key: summary[f"group_out_{key}"] for key in ("results", "rms_log_error", "coverage_90")}
        by_load = {f"  their {load} tests": s for load, s in summary.get("group_out_by_load", {}).items()}
        scores = {f"each of {summary['group_out_folds']} groups": group, **by_load, **summary["study_out"]}
        terminal.show_table(
            ["left out", "results", "rms log error", "inside 90 %"],
            (
                [name, s["results"], f"{s['rms_log_error']:.3f}", f"{s['coverage_90']:.2f}"]
                for name, s in scores.items()
            ),
        )
        terminal.say()
        terminal.show_table(
            ["curve", "elpd", "difference", "its error"],
            (
                [f["curve"], *(f"{f[k]:.1f}" for k in ("elpd", "elpd_difference", "difference_se"))]
                for f in summary["families"]
            ),
        )
        for curve, reason in summary["skipped_curves"].items():
            terminal.say(f"The curve {curve} was not compared: {reason}.")
    else:
        terminal.say("All tests form one group, so none can be left out.")
    driven: dict[str, dict[str, None]] = {}
    for item in summary["driven_by_prior"]:
        driven.setdefault(item["prior"], {})[item["column_type"]] = None
    terminal.say(
        "\nChoices that move a result by over 5 %:" if driven else "\nNo prior moves a result by over 5 %."
    )
    for prior, types in driven.items():
        terminal.bullet(f"{prior}: {', '.join(types)}")
    best = summary["next_test"]
    where = "" if best["slenderness"] is None else f" at slenderness {best['slenderness']:g}"
    terminal.say(
        f"\nBest next test: {best['column_type']}, {best['action']}{where} "
        f"({best['expected_gain']:+.1%}, with an error of {best['gain_se']:.1%})."
    )
    terminal.say("That is for an axial load. `reliab plan` ranks your own candidates, for any load.")
    terminal.say(f"Report: {run / 'report.html'}")


def _show_review(summary: Mapping[str, Any], trends: "pd.DataFrame") -> None:
    _section("Trends of test over formula", trends[["input", "low", "high", "change", "p", "flagged"]], None)
    if count := summary["left_out_tests"]:
        terminal.say(
            f"With its laboratory left out, each of {count} tests was predicted. Under the 5 % fractile: "
            f"{summary['under_characteristic']}. Under the 0.118 % fractile: "
            f"{summary['under_design_fractile']}."
        )
    terminal.say(f"The chance of so heavy a lower tail is {summary['lower_tail_p']:.3f}.")
    for message in summary["warnings"]:
        terminal.bullet(message)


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
    if "design_old" in result.capacities:
        _show_moved(
            "Characteristic capacities of some tested members",
            result.capacities,
            list(result.capacities.columns[:-1]),
        )
    elif "capacities" not in left_out:
        largest = result.capacities.sort_values("change", key=abs, ascending=False)
        cases = [name for name in ("column_type", "relative_eccentricity") if name in largest]
        _show_moved(
            "Characteristic capacities of the same columns, at each type's largest change",
            largest.drop_duplicates(cases),
            [
                *cases,
                "slenderness",
                "characteristic_old_kn",
                "characteristic_new_kn",
                "change",
                "noise",
            ],
        )
    if len(result.clauses):
        shown = ["column_type", "code", "gamma_m_old", "gamma_m_new", "change", "noise"]
        _show_moved("Factors of the clauses", result.clauses, shown)
    if "factors" not in left_out:
        _show_moved(
            "Factors", result.factors, list(result.factors.columns.drop(["code_old", "beyond_noise"]))
        )
    for row in result.left_out.to_dict("records"):
        terminal.say(f"The {row['section']} were not compared: {row['reason']}")


def _show_data(data: "pd.DataFrame") -> None:
    counts = data.groupby(["study", data.columns[2], "change"], sort=False).size().reset_index(name="results")
    _section("Data", counts, "the same")
    _section("Changed results", data.query("change == 'changed'")[["study", "specimen", "detail"]], None)


def _show_moved(title: str, table: "pd.DataFrame", shown: list[str]) -> None:
    moved = table[table["beyond_noise"].astype(bool)].reindex(columns=shown)
    if "change" in shown:
        moved = moved.assign(
            change=moved["change"].map("{:+.1%}".format),
            noise=moved["noise"].map("{:.1%}".format).replace("nan%", "not known"),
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
