"""The commands that write a run folder: `reliab run`, `factors` and `report`."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import reliab
from reliab.cli import terminal
from reliab.cli.options import Encoding, RunFolder, Scheduler, Workers, in_encoding
from reliab.errors import InputError
from reliab.text import joined

if TYPE_CHECKING:
    from reliab.design.codes.code_file import Code
    from reliab.study.member_run import MemberRun
    from reliab.study.opening import AnyRun
    from reliab.study.run import Run

_FOR_RANKING = ["design_over_median", "tests", "between_sd", "within_sd", "inputs_sd"]  # a sweep's formulas


def run(
    study: Annotated[Path | None, Argument(help="A study file (TOML), or a run folder to repeat.")] = None,
    tests: Annotated[list[Path] | None, Option(help="A table of your own tests; may be repeated.")] = None,
    no_bundled: Annotated[bool, Option("--no-bundled", help="Leave out the published studies.")] = False,
    out: Annotated[Path, Option(help="The run folder to write.")] = Path("results"),
    seed: Annotated[int | None, Option(min=0, max=2**32 - 1, help="Overrides the study's seed.")] = None,
    accept_diagnostics: Annotated[
        bool, Option("--accept-diagnostics", help="Exit with 0 even if the chains miss the diagnostics.")
    ] = False,
    scheduler: Scheduler = None,
    workers: Workers = None,
    encoding: Encoding = None,
) -> None:
    """Calibrate on tests and write factors, capacities and a report; or run a study's [sweep]."""
    from reliab.pipeline.worker_process import worker_started_early
    from reliab.settings import read_toml
    from reliab.study.manifest import read_manifest

    if encoding and not tests:
        raise InputError("--encoding is for the tables of --tests. A study file names its own.")
    options: dict[str, Any] = {
        "out": out,
        "tests": [in_encoding(file, encoding) for file in tests or ()],
        "bundled": False if no_bundled else None,
        "seed": seed,
        "accept_diagnostics": accept_diagnostics or None,
    }
    if study is not None and study.is_file() and read_toml(study).get("sweep"):
        with terminal.progress() as progress:
            table = reliab.run_sweep(
                study, scheduler=scheduler, workers=workers, progress=progress, **options
            )
        shown = [*table.columns[: list(table).index("beta_min")], *table.columns.intersection(_FOR_RANKING)]
        terminal.show_frame(table[shown][:20])
        terminal.say(f"\nAll {len(table)} rows: {out / 'sweep.csv'}")
        show_excel_copies(out)
        for note in (read_manifest(out) or {})["cautions"]:
            terminal.bullet(note)
        return
    if scheduler is not None or workers is not None:
        raise InputError("--scheduler and --workers serve a study with a [sweep]. One calibration runs here.")
    has_bundled_types = study is None and not no_bundled
    with worker_started_early() if has_bundled_types else nullcontext(), terminal.progress() as progress:
        result = reliab.run_study(study, progress=progress, **options)
    show_factors(result)
    terminal.say(f"\nReport: {out / 'report.html'}")
    show_excel_copies(out)


def show_excel_copies(folder: Path) -> None:
    from reliab.study.run_files import FOR_EXCEL

    if (folder / FOR_EXCEL).is_dir():
        terminal.say(f"CSV files that Excel shows with the right letters: {folder / FOR_EXCEL}")


def show_factors(result: "AnyRun") -> None:
    from reliab.study.cautions import cautions

    if isinstance(result, reliab.MemberRun):
        _show_member(result)
    else:
        _show_columns(result)
    diagnostics = result.manifest["diagnostics"]
    terminal.say(
        f"\nDiagnostics {'passed' if result.converged else 'FAILED, and were accepted'}: "
        f"R-hat {diagnostics['max_r_hat']:.3f}, bulk ESS {diagnostics['min_ess_bulk']:.0f}, "
        f"{diagnostics['divergences']} divergences."
    )
    for caution in cautions(result):
        terminal.bullet(caution)


def _show_member(result: "MemberRun") -> None:
    (known,), (error,) = result.evidence.values(), result.model_error.to_dict("records")
    terminal.say(f"\n{known.name}: {result.study.member.prediction or error['formula']}")
    if known.coefficients:
        terminal.say("with " + ", ".join(f"{name} = {value:g}" for name, value in known.coefficients.items()))
    terminal.say()
    terminal.show_table(
        ["code", "target", "factor", "gamma_m", "printed", "k_mod", "beta", "without outliers", ""],
        (
            [
                row["code"],
                f"{row['target_beta']:g}",
                *(f"{row[key]:#.3g}" for key in ("resistance_factor", "gamma_m")),
                f"{row['printed_gamma_m']:.4g}",
                f"{row['k_mod']:g}",
                f"{row['beta_min']:.1f}-{row['beta_max']:.1f}",
                f"{row['gamma_m_without_outliers']:#.3g}" if known.outliers else "none",
                "indicative" * known.indicative,
            ]
            for row in result.factors.to_dict("records")
        ),
    )
    legend = (
        "gamma_m divides the formula at its nominal inputs, and the factor is 1 / gamma_m. 'printed' is "
        f"gamma_m rounded to the safe side. Tests: {known.tests}. Laboratories: {len(known.laboratories)}. "
        f"Test over formula has a median of {error['median']:#.3g}. The s.d. of its log is "
        f"{error['between_sd']:.3f} between laboratories and {error['within_sd']:.3f} within them."
    )
    terminal.paragraph(f"\n{legend}")


def _show_columns(result: "Run") -> None:
    shown = _at_middle_slenderness(result)
    clauses = result.table("clauses").to_dict("records") if "clauses" in result.manifest["tables"] else []
    by_key = {(row["column_type"], row["code"]): row for row in clauses}
    for code in result.study.codes:
        terminal.say(f"\n{code.name}")
        of_clause = ["clause", "beta", "load"] if code.clause else []
        terminal.show_table(
            ["column type", "tested", "target", *of_clause, "factor", "gamma_m", "R_k", "design", ""],
            (
                [
                    name := row["column_type"],
                    row["columns_tested"],
                    f"{row['target_beta']:g}",
                    *(_clause_cells(by_key[name, code.name], code, shown[name]) if code.clause else ()),
                    *(f"{row[key]:.2f}" for key in ("resistance_factor", "gamma_m")),
                    *(f"{shown[name][key]:.1f}" for key in ("characteristic_kn", f"design_kn_{code.name}")),
                    "indicative" if row["indicative"] else "extrapolated" * shown[name]["extrapolated"],
                ]
                for row in result.factors[result.factors["code"] == code.name].to_dict("records")
            ),
        )
    slendernesses = joined(list(dict.fromkeys(f"{row['slenderness']:.3g}" for row in shown.values())))
    legend = (
        "'clause' is the factor of the proposed clause as the code prints it, with its mean beta and the "
        "design load that it gives. ~ marks one within its sampling error of a rounding step. "
    ) * bool(clauses)
    legend += (
        "'factor', or 1 / gamma_m, acts on the calibrated curve's characteristic capacity R_k, and gives "
        f"'design'. Loads are in kN, for the tested section at slenderness {slendernesses}, under imposed "
        "load or snow."
    )
    terminal.paragraph(f"\n{legend}")


def _clause_cells(clause: dict[Any, Any], code: "Code", capacity: dict[Any, Any]) -> list[str]:
    return [
        "~" * clause["near_rounding_step"] + f"{clause[code.printing.factor]:.2f}",
        f"{clause['beta_mean']:.2f}",
        f"{capacity[f'clause_design_kn_{code.name}']:.1f}",
    ]


def _at_middle_slenderness(result: "Run") -> dict[str, dict[Any, Any]]:
    """For each type, its row of capacities.csv nearest the middle of the design situations."""
    grid = result.study.codes[0].situations.slenderness
    rows, middle = result.capacities.to_dict("records"), (min(grid) + max(grid)) / 2
    farthest_first = sorted(rows, key=lambda row: -abs(row["slenderness"] - middle))
    return {row["column_type"]: row for row in farthest_first}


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
    grouping: Annotated[
        str | None,
        Option(help="Which types share a clause and a factor: auto, type, material, family or all."),
    ] = None,
    group: Annotated[
        list[str] | None,
        Option(metavar="NAME=TYPE,TYPE", help="Types that do so under a name; may be repeated."),
    ] = None,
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
            groups=_groups(group) if group else None,
            method=method,
            service_class=service_class,
            full_report=full_report,
            progress=progress,
        )
    show_factors(result)
    terminal.say(
        f"\nReport: {out / 'report.html'}"
        + ("" if full_report else " (`reliab report` adds the rest, such as its figures)")
    )
    show_excel_copies(out)


def _groups(flags: list[str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for flag in flags:
        name, _, types = (part.strip() for part in flag.partition("="))
        if not (name and types):
            raise InputError(f"--group {flag} is not understood. Write NAME=TYPE,TYPE.")
        groups.setdefault(name, []).extend(part.strip() for part in types.split(","))
    return groups


def report(run: RunFolder) -> None:
    """Rebuild a run's report, figures, workbook and LaTeX tables."""
    with terminal.progress() as progress:
        reliab.build_report(run, progress=progress)
    terminal.say(f"Report: {run / 'report.html'}")
