"""Give each recomputed figure its status."""

from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from reliab.bundled import bundled_folder
from reliab.columns.checks import unwarned
from reliab.errors import InputError
from reliab.reproduction import deng2024, hong2021, liu2020, liu2022, nie2021
from reliab.reproduction.record import Comparison, Record, read_rows, rounding

_STUDIES = {
    "liu2020": liu2020.comparisons,
    "hong2021": hong2021.comparisons,
    "nie2021": nie2021.comparisons,
    "liu2022": liu2022.comparisons,
    "deng2024": deng2024.comparisons,
}
Status = Literal["agrees", "erratum", "unexplained"]


class Row(NamedTuple):
    study: str
    item: str
    printed: str
    computed: float
    status: Status
    note: str


def reproduce(datasets: Path | None = None) -> list[Row]:
    """Every figure that can be recomputed, from the bundled folder or from a copy of it."""
    folder = bundled_folder("datasets") if datasets is None else Path(datasets)
    # The papers use several formulas outside their ranges, and their tables are followed there.
    with unwarned():
        return [row for study in _STUDIES for row in _audit(Record(folder / study))]


def _audit(record: Record) -> Iterator[Row]:
    study, path = record.folder.name, record.folder / "corrections.csv"
    errata = {erratum["id"]: erratum["item"] for erratum in record.notes["errata"]}
    corrections = {row["item"]: row for row in read_rows(path)}
    for found in _STUDIES[study](record):
        status, reason = _judge(found, corrections.pop(found.item, None), errata)
        yield Row(study, found.item, found.printed, found.computed, status, f"{reason} {found.note}".strip())
    if corrections:
        raise InputError(f"{path} corrects '{next(iter(corrections))}', which is not a recomputed figure.")


def _judge(
    found: Comparison, correction: dict[str, str] | None, errata: dict[str, str]
) -> tuple[Status, str]:
    """An erratum explains one printed value and one corrected value, so it cannot hide a later mistake."""
    agrees = abs(found.computed - float(found.printed)) <= found.tolerance
    if correction is None:
        return ("agrees", "") if agrees else ("unexplained", f"Differs by more than {found.tolerance:.2g}.")
    name, printed, corrected = correction["erratum"], correction["printed"], correction["corrected"]
    if name not in errata:
        return "unexplained", f"study.toml has no erratum '{name}'."
    as_recorded = found.printed == printed and abs(found.computed - float(corrected)) <= rounding(corrected)
    if agrees or not as_recorded:
        return "unexplained", f"The erratum '{name}' records {printed} against {corrected}."
    return "erratum", f"{errata[name]} [{name}]."
