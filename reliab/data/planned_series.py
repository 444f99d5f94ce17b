"""Read a table of test series that are planned and not yet run. docs/planning.md lists its headings."""

import math
import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from reliab.data.findings import DATAFRAME, LONGEST_QUOTE, Kind, ReadingLog
from reliab.data.formats.cells import (
    LEAST_HEADER_SCORE,
    ROWS_SEARCHED_FOR_HEADER,
    Continued,
    Grid,
    Row,
    Valueless,
    frame_grid,
)
from reliab.data.formats.numbers import (
    CellError,
    as_mean,
    decimal_marks,
    formula_fault,
    is_blank,
    parse_number,
)
from reliab.data.formats.safe_csv import unguarded
from reliab.data.formats.text import text_grid
from reliab.data.formats.workbooks import WORKBOOK_MARKS, workbook_grid
from reliab.data.opening import warn_of
from reliab.data.units import Unit, find_unit, own_unit
from reliab.errors import InputError
from reliab.text import decode, joined, read_bytes, refuse, suggestion

SeriesSource = str | os.PathLike[str] | pd.DataFrame
NEW_BATCH, REPLICATES, MODULUS = "new batch", "more replicates", "measure E"
MAX_SERIES = 200  # each takes a fraction of a second
MAX_SPECIMENS = 1000  # more than any laboratory tests of one column, so a larger figure is a typing error

_ACTIONS = {action.casefold(): action for action in (NEW_BATCH, REPLICATES, MODULUS)}
_TEXTS = ("name", "column_type", "action", "study", "batch", "supports", "section", "bending_axis")
_COSTS = ("cost", "setup_cost", "cost_per_specimen")
# Each number's kind of unit, or "" if it has none.
_NUMBERS = {
    "specimens": "",
    "slenderness": "",
    "length_mm": "length",
    "length_factor": "",
    "area_mm2": "area",
    "rig_length_factor": "",
    "fc_mpa": "stress",
    "e_mpa": "stress",
    "eccentricity_mm": "length",
    "relative_eccentricity": "",
    "end_ratio": "",
    "section_modulus_mm3": "",
    "in_plane_slenderness": "",
}
_MAY_BE_ZERO = ("eccentricity_mm", "relative_eccentricity", "setup_cost", "cost_per_specimen")
_NOTES = ("note", "notes", "remark", "remarks", "comment", "comments")
_OTHER_NAMES = {"type": "column_type", "ends": "supports", "laboratory": "study", "series": "name"}
_BRACKETS = re.compile(r"(.+?) ?[(\[]([^()\[\]]+)[)\]]")
_COST_ROUNDING = 0.005  # by which a whole cost may differ from the sum of its parts
_LARGEST = 1e12  # keeps products finite


@dataclass(frozen=True)
class PlannedSeries:
    """One row. `stated` has the other cells that are filled, by heading, in mm and MPa."""

    origin: str
    name: str
    action: str
    specimens: int
    cost: float = math.nan
    stated: Mapping[str, Any] = field(default_factory=dict)


class _Heading(NamedTuple):
    key: str  # empty if it is not known
    unit: Unit | None = None
    currency: str = ""


def read_planned_series(
    source: SeriesSource,
    covariates: Collection[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
) -> list[PlannedSeries]:
    """Every cell is used, refused or warned of. `covariates` are the further headings that the run has."""
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        raise InputError(f"The candidates are a path or a pandas DataFrame, not a {type(source).__name__}.")
    log = ReadingLog(DATAFRAME if isinstance(source, pd.DataFrame) else os.fspath(source))
    grid = _grid(source, log, covariates, sheet, encoding)
    log.source = grid.source
    scores = [_score([row], covariates) for row in grid.rows[:ROWS_SEARCHED_FOR_HEADER]]
    if max(scores, default=0) < LEAST_HEADER_SCORE:
        raise InputError(
            f"{log.source} has no header row of candidates. It needs headings such as name, column_type, "
            "action, slenderness and specimens."
        )
    at = scores.index(max(scores))
    above, header, below = grid.rows[:at], grid.rows[at], grid.rows[at + 1 :]
    comments = [row for row in below if row.cells[0].startswith("#") and not any(row.cells[1:])]
    rows = [row for row in below if row not in comments] if len(below) <= 2 * MAX_SERIES else below
    if not 0 < len(rows) <= MAX_SERIES:
        raise InputError(f"{log.source} has {len(rows)} candidates. Give from 1 to {MAX_SERIES}.")
    if skipped := [row.line for row in above if sum(map(bool, row.cells)) > 1] + [r.line for r in comments]:
        log.warn(Kind.SKIPPED_ROW, f"no candidate is read from {log.places.rows(skipped)}.")

    headings = _headings(header, rows, covariates, log)
    numeric = [place for place, heading in headings.items() if heading.key not in _TEXTS]
    marks = decimal_marks(row.cells[place] for row in rows for place in numeric if place < len(row.cells))
    mark = next(iter(marks)) if len(marks) == 1 else None
    series, problems = [], []
    for row in rows:
        try:
            values = _values(row, headings, mark, covariates)
            series.append(_series(log.row(row.line), log.places.row(row.line), values))
        except InputError as error:
            problems.append(f"{log.row(row.line)}: {error}")
    refuse(problems)
    _check_together(series, log.source)
    warn_of(log.findings)
    return series


def _grid(
    source: SeriesSource,
    log: ReadingLog,
    covariates: Collection[str],
    sheet: str | None,
    encoding: str | None,
) -> Grid:
    def score(rows: list[Row]) -> int:
        return _score(rows, covariates)

    content = b"" if isinstance(source, pd.DataFrame) else read_bytes(Path(source))
    is_workbook = content.startswith(WORKBOOK_MARKS)
    if sheet is not None and not is_workbook:
        raise InputError(f"{log.source} is no workbook, so it has no sheet '{sheet}'. Drop the option.")
    if encoding is not None and (is_workbook or isinstance(source, pd.DataFrame)):
        raise InputError(f"{log.source} is no text file, so it has no encoding. Drop the option.")
    if isinstance(source, pd.DataFrame):
        return frame_grid(source, with_index=False)
    if is_workbook:
        return workbook_grid(content, log, sheet, lambda rows: score(rows) * _has_action(rows))
    if not (text := decode(content, log.source, encoding, is_table=True)).strip():
        return Grid(log.source, [])
    return text_grid(text, log.source, score)


def _score(rows: Sequence[Row], covariates: Collection[str]) -> int:
    return max((sum(bool(_heading(cell, covariates).key) for cell in row.cells) for row in rows), default=0)


def _has_action(rows: Sequence[Row]) -> bool:
    """It tells the candidates' sheet from one of tests, which shares many headings."""
    return any(_key(cell) == "action" for row in rows for cell in row.cells)


def _key(text: str) -> str:
    return re.sub(r"[\W_]+", "_", text.casefold().replace("\xb2", "2").replace("\xb3", "3")).strip("_")


def _heading(text: str, covariates: Collection[str]) -> _Heading:
    """A heading as the manual has it, in any case and with spaces, or with another unit in brackets."""
    known = {_key(name): name for name in (*_TEXTS, *_COSTS, *_NUMBERS, *_NOTES)} | _OTHER_NAMES
    known |= {_key(name): name for name in covariates}
    if _key(text) in known:
        return _Heading(known[_key(text)])
    if len(text) > LONGEST_QUOTE or not (parts := _BRACKETS.fullmatch(text)):
        return _Heading("")
    name, unit = _key(parts[1]), find_unit(parts[2])
    # Three letters or a sign, so that "cost (per specimen)" and "cost (1000 EUR)" are not taken for a cost.
    if name in _COSTS and re.fullmatch(r"[A-Z]{3}|[A-Z]{0,2}[^\w\s%]|\u5143", parts[2]):
        return _Heading(name, currency=parts[2])
    if unit and _NUMBERS.get(key := f"{name}_{own_unit(unit.kind).casefold()}") == unit.kind:
        return _Heading(key, unit)
    return _Heading("")


def _headings(
    header: Row, rows: Sequence[Row], covariates: Collection[str], log: ReadingLog
) -> dict[int, _Heading]:
    """By position, those whose cells are read."""
    headings: dict[int, _Heading] = {}
    problems = []
    for place in range(max(len(row.cells) for row in (header, *rows))):
        text = header.cells[place] if place < len(header.cells) else ""
        heading = _heading(text, covariates)
        if not any(row.cells[place] for row in rows if place < len(row.cells)):
            continue
        if heading.key in _NOTES:
            log.warn(Kind.UNUSED_COLUMN, f"the column '{text}' is not used.")
        elif not text:
            problems.append(f"{log.places.column(place)} has values but no heading. Name it, or delete it.")
        elif not heading.key:
            advice = suggestion(_key(text), [*_TEXTS, *_NUMBERS, *_COSTS, *covariates, "notes"])
            problems.append(f"the heading '{text[:LONGEST_QUOTE]}' is not known. {advice}")
        elif heading.key in (other.key for other in headings.values()):
            problems.append(f"two columns give {heading.key}. Delete one.")
        else:
            headings[place] = heading
    if len(currencies := sorted({heading.currency for heading in headings.values()} - {""})) > 1:
        problems.append(f"the costs are in {joined(currencies)}. Give them all in one currency.")
    refuse([f"{log.source}: {problem}" for problem in problems])
    return headings


def _values(
    row: Row, headings: Mapping[int, _Heading], mark: str | None, covariates: Collection[str]
) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for place, heading in headings.items():
        cell = row.cells[place] if place < len(row.cells) else ""
        cell = cell.value if isinstance(cell, Continued) else cell
        if isinstance(cell, Valueless):
            raise InputError(f"{heading.key} {formula_fault(cell)}")
        if heading.key in _TEXTS:
            values |= {heading.key: unguarded(str(cell))} if cell.strip("-") else {}
        elif not is_blank(cell):
            values[heading.key] = _number(cell, heading, mark, is_covariate=heading.key in covariates)
    return values


def _number(cell: str, heading: _Heading, mark: str | None, *, is_covariate: bool) -> float:
    key, quoted = heading.key, f"{heading.key} '{cell[:LONGEST_QUOTE]}'"
    try:
        number = parse_number(cell, mark)
    except CellError as error:
        is_ambiguous = error.fault.option == "decimal"
        fault = "may have a decimal mark or a thousands separator. Write it with no separator."
        raise InputError(f"{quoted} {fault if is_ambiguous else error}") from None
    if number.lower_bound or number.footnote or as_mean(cell):
        raise InputError(f"{quoted} is more than a number. Write the number alone.")
    if number.unit and number.unit.kind != _NUMBERS.get(key):
        raise InputError(f"{quoted} cannot be in {number.unit.name}. Write the number alone.")
    unit = number.unit or heading.unit
    value = float(Decimal(number.digits) * (unit.factor if unit else 1))
    if not abs(value) < _LARGEST:
        raise InputError(f"{quoted} is too large. Check it.")
    if not (is_covariate or key == "end_ratio" or value > 0 or (value == 0 and key in _MAY_BE_ZERO)):
        raise InputError(f"{quoted} should be {'0 or above' if key in _MAY_BE_ZERO else 'above zero'}.")
    return value


def _series(origin: str, place: str, values: dict[str, Any]) -> PlannedSeries:
    words = values.pop("action", "")
    if (action := _ACTIONS.get(words.casefold().replace("_", " "))) is None:
        fault = f"the action '{words[:LONGEST_QUOTE]}' is not known" if words else "it has no action"
        raise InputError(
            f"{fault}. Under the heading action, write '{NEW_BATCH}', '{REPLICATES}' or '{MODULUS}'."
        )
    specimens = values.pop("specimens", math.nan)
    if not (specimens <= MAX_SPECIMENS and specimens.is_integer()):
        raise InputError(f"give specimens, as a whole number from 1 to {MAX_SPECIMENS}.")
    cost = _cost(specimens, *(values.pop(key, None) for key in _COSTS))
    return PlannedSeries(origin, values.pop("name", place), action, int(specimens), cost, values)


def _cost(specimens: float, whole: float | None, setup: float | None, each: float | None) -> float:
    if setup is None and each is None:
        return math.nan if whole is None else whole
    total = (setup or 0.0) + specimens * (each or 0.0)
    if whole is not None and not math.isclose(whole, total, rel_tol=_COST_ROUNDING):
        raise InputError(
            f"cost is that of the whole series, and is {whole:g}, but setup_cost and cost_per_specimen give "
            f"{total:g}. Give the whole cost or its two parts."
        )
    if not total:
        raise InputError("it costs nothing, so it has no gain per cost. Give a cost above zero.")
    return total


def _check_together(series: Sequence[PlannedSeries], source: str) -> None:
    names = [one.name for one in series]
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"{source}: several rows have the name {joined(repeated)}. Give each its own.")
    if 0 < len(without := [one.name for one in series if math.isnan(one.cost)]) < len(series):
        raise InputError(
            f"{source}: there is no cost for {joined(without)}. Give one in every row, or in none."
        )
