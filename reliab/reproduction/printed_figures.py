"""Give each recomputed figure its status."""

from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Literal, NamedTuple

from reliab.bundled import bundled_folder, bundled_studies
from reliab.columns.checks import unwarned
from reliab.errors import InputError
from reliab.reproduction.record import Comparison, Record, read_rows, rounding

Status = Literal["agrees", "erratum", "unexplained"]


class Row(NamedTuple):
    """One printed figure beside the recomputed one.

    Attributes
    ----------
    study, item : str
        Which figure it is.
    printed : str
        As the paper prints it.
    computed : float
        In the same unit.
    status : {"agrees", "erratum", "unexplained"}
        Whether they agree within rounding, or a recorded erratum accounts for the difference.
    note : str
        The reason.
    """

    study: str
    item: str
    printed: str
    computed: float
    status: Status
    note: str


def reproduce(datasets: Path | None = None) -> list[Row]:
    """Recompute the papers' tables.

    Parameters
    ----------
    datasets : path, optional
        A copy of the bundled folder, to use in its place.

    Returns
    -------
    list of Row
        One for each figure that can be recomputed.

    Raises
    ------
    InputError
        If a dataset's files are incomplete.

    Examples
    --------
    >>> from reliab.reproduction import reproduce
    >>> sorted({row.status for row in reproduce()})
    ['agrees', 'erratum']
    """
    folder = bundled_folder("datasets") if datasets is None else Path(datasets)
    records = [Record(folder / study) for study in bundled_studies() if is_recomputed(study)]
    records.sort(key=lambda record: record.notes["citation"]["year"])
    # The papers use several formulas outside their ranges, and their tables are followed there.
    with unwarned():
        return [row for record in records for row in _audit(record)]


def is_recomputed(study: str) -> bool:
    """Whether a module of the study's name, beside this one, has the `comparisons` with its tables."""
    return study.isidentifier() and find_spec(f"{__package__}.{study}") is not None


def _audit(record: Record) -> Iterator[Row]:
    study, path = record.folder.name, record.folder / "corrections.csv"
    errata = {erratum["id"]: erratum["item"] for erratum in record.notes.get("errata", [])}
    corrections = {row["item"]: row for row in (read_rows(path) if path.exists() else [])}
    for found in import_module(f"{__package__}.{study}").comparisons(record):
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
