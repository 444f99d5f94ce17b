"""Turn an entry's cells into values in mm, MPa and kN.

A cell may hold several values: 100 x 80, or a mean and its scatter.
"""

import math
import re
from collections.abc import Collection, Sequence
from decimal import Decimal
from statistics import fmean
from typing import Any

from reliab.columns.geometry import TOLERANCE
from reliab.data.findings import DATAFRAME, LONGEST_QUOTE, Assumption, Fault, Kind, ReadingLog
from reliab.data.formats.cells import NOT_COMPUTED, Grid, Valueless, clean
from reliab.data.formats.numbers import (
    CellError,
    Mean,
    Number,
    as_mean,
    decimal_marks,
    formula_fault,
    is_blank,
    is_number,
    measure_in,
    parse_number,
    plain_float,
)
from reliab.data.formats.safe_csv import unguarded
from reliab.data.meanings import BOTH_ENDS
from reliab.data.records.rows import Entry, Table
from reliab.data.schema.fields import TIMES, Fields
from reliab.data.table_options import TableOptions
from reliab.data.units import UNITS, Unit, find_unit, own_unit, unit_names
from reliab.data.vocabulary import (
    AVERAGED,
    BESIDE_ECCENTRICITY,
    COVARIATE,
    INNER,
    LARGEST,
    OF_THE_LOADS,
    PAIRS,
    QUANTITIES,
    RESULTS,
    SIGNED,
    UNLISTED,
    further,
    kind_of,
    quantity_of,
)

NAMES = ("study", "specimen", "column_type")
_EMPTY = {name: "" if kind == "text" else math.nan for name, kind in (QUANTITIES | UNLISTED).items()}
_OTHER_END = further("ends", 1)
_SCATTERS = {"fc_mpa": "fc_cov", "e_mpa": "e_cov", **dict.fromkeys(RESULTS, "load_cov")}
_COUNTS = {"fc_mpa": "fc_specimens", "e_mpa": "e_specimens", **dict.fromkeys(RESULTS, "replicates")}
# What follows a mean under such a heading is narrower or wider than the scatter of single columns.
_NO_SD = re.compile(r"(?<![a-z])(?:s\.?e\.?m?|c\.?i)(?![a-z])|standard error|confidence|range|标准误", re.I)
_ROUND = re.compile(r"(?:[\u03a6\u03c6\xd8\xf8\u2300\u25cb]|CHS) ?", re.IGNORECASE)
_HOLLOW = re.compile(r"(?:[\u25a1\u53e3]-?|[SR]HS|box) ?", re.IGNORECASE)

_MOST_COUNT = 1e6  # beyond any series of tests
_RANGE = (1e-9, 1e15)  # keeps squares and products finite


class Record(dict[str, Any]):
    """One entry's values by quantity, with the `faults` of its cells and the `assumptions` made of it."""

    def __init__(self, entry: Entry, table: Table, covariates: Collection[str]) -> None:
        super().__init__(_EMPTY, **dict.fromkeys(covariates, math.nan))
        self.update(section="", measured={}, lower_bound=False, is_mean=False)
        self.update(eccentricities={}, relative_eccentricity=0.0)
        self.entry, self.fields, self._places = entry, table.fields.used, table.grid.places
        self.covariates = tuple(covariates)
        self.faults: dict[str, Fault] = {}
        self.assumptions: list[Assumption] = []

    def take_covariates(self) -> dict[str, float]:
        """Their values. One may have the name of a quantity of bending, which it then does not give."""
        values = {name: self[name] for name in self.covariates}
        self.update({name: _EMPTY[name] for name in values if name in BESIDE_ECCENTRICITY})
        return values

    def has(self, name: str) -> bool:
        return bool(self[name] != "" and self[name] == self[name])

    def fail(self, key: str, text: str, option: str = "") -> None:
        self.faults[key] = Fault(text, option)

    def assume(self, kind: Kind, what: str, evidence: str) -> None:
        self.assumptions.append(Assumption(kind, what, evidence))

    def cite(self, key: str) -> str:
        """A cell as a message names it: its quantity, its text and its address."""
        if key not in self.entry.cells:
            return key
        address = self._places.cell(self.entry.line, self.fields[key].position)
        cell = "" if self.entry.cells[key] == NOT_COMPUTED else self.entry.cells[key][:LONGEST_QUOTE]
        return quantity_of(key) + f" '{cell}'" * bool(cell) + f" in cell {address}" * self._places.has_cells


class RowReader:
    """Reads the rows of one table, and keeps what it had to assume."""

    def __init__(self, table: Table, entries: Sequence[Entry], options: TableOptions) -> None:
        self._table, self._fields = table, table.fields.used
        self._constants = {n: clean(v) if isinstance(v, str) else v for n, v in options.constants().items()}
        self._covariates = options.covariates
        self.numbers = NumberReader(table.grid, table.fields, entries, options.decimal)
        at_both_ends = {field.name for field in self._fields.values() if field.place == BOTH_ENDS}
        self._measured = {name for name in AVERAGED if further(name, 1) in self._fields} | at_both_ends
        # A short cut for columns whose numbers need no conversion, which is most of a large table.
        self._as_written = {
            name
            for name, field in self._fields.items()
            if kind_of(name) not in ("text", "count", "fraction") and name not in (*PAIRS, *LARGEST)
            if field.unit_position is None
            and further(field.name, 1) not in self._fields
            and name not in at_both_ends
            and (field.unit.factor == 1 if field.unit else name == "slenderness")
        }
        self._assumptions: list[Assumption] = []

    def read(self, entry: Entry) -> Record:
        record = Record(entry, self._table, self._covariates)
        # Pairs first, so that a dimension in a column of its own has the last word.
        for key, cell in sorted(entry.cells.items(), key=lambda item: item[0] not in PAIRS):
            if cell:
                try:
                    self._read_cell(key, cell, record)
                except CellError as error:
                    record.fail(key, f"{record.cite(key)} {error}", error.fault.option)
        self._pass_over_optional_cells(record)
        _combine_ends(record)
        self._fill_constants(record)
        return record

    def _pass_over_optional_cells(self, record: Record) -> None:
        """A cell that the test can do without gets a warning if it cannot be read, and not an error."""
        for key in list(record.faults):
            if _is_only_a_check(quantity_of(key), record):
                what = "not understood, and not needed"
            elif key in OF_THE_LOADS:
                what = "not understood, so the scatter of those loads is not used"
            else:
                continue
            del record.faults[key]
            self._assumptions.append(Assumption(Kind.UNUSED_VALUE, what, record.cite(key)))

    def _fill_constants(self, record: Record) -> None:
        for name, constant in self._constants.items():
            if not record.has(name):
                record[name] = constant
            elif not _agree(record[name], constant):
                record.fail(
                    name,
                    f"{record.cite(name)} differs from the {constant!r} given for the whole table. "
                    'Drop that value, or map the column to "ignore".',
                )

    def _read_cell(self, key: str, cell: str, record: Record) -> None:
        if key in self._as_written and math.isnan(record[key]) and (value := self.numbers.plain(cell)):
            record[key] = value
        elif isinstance(cell, Valueless):
            raise CellError(formula_fault(cell))
        elif is_blank(cell) and key not in NAMES:
            return
        elif kind_of(key) == "text" and not (key in self._covariates and key in BESIDE_ECCENTRICITY):
            # Added to what is there, as each end may have a column for its support.
            record[quantity_of(key)] = f"{record[quantity_of(key)]} {unguarded(cell)}".lstrip()
        elif key in PAIRS:
            self._read_sizes(key, cell, record)
        else:
            for part in self._ends_in(key, cell):
                self._read_number(key, part, record)

    def _ends_in(self, key: str, cell: str) -> list[str]:
        """A cell such as 102/96 may hold the value at each end."""
        has_ends = quantity_of(key) in LARGEST or self._fields[key].place == BOTH_ENDS
        ends = re.split(r" ?[/;] ?|, ", cell) if has_ends else []
        return ends if len(ends) == 2 and all(map(is_number, ends)) else [cell]

    def _read_number(self, key: str, cell: str, record: Record) -> None:
        name, mean = quantity_of(key), as_mean(cell)
        number = self.numbers.number(mean.value if mean else cell)
        if number.lower_bound:
            if name not in RESULTS:
                raise CellError("is a bound. Give the value itself.")
            record["lower_bound"] = True
        if number.footnote:
            self._assumptions.append(
                Assumption(Kind.UNUSED_NOTE, "footnote marks were passed over", record.cite(key))
            )
        value = self.numbers.value(key, number, record.entry)
        if mean:
            self._read_scatter(key, mean, float(number.digits), record)
        if name in LARGEST:
            record["eccentricities"].setdefault(key, []).append(value)
        self._store(name, value, record)

    def _store(self, name: str, value: float, record: Record) -> None:
        """Another cell of the row may have given the same quantity already."""
        if name in self._measured:
            record["measured"].setdefault(name, []).append(value)
        elif name in LARGEST and record.has(name):
            record[name] = max(record[name], value, key=lambda size: (abs(size), size))
        elif name in _SCATTERS.values():  # its own column is more exact than that beside a rounded mean
            record[name] = value
        elif name in _COUNTS.values():
            _set_once(record, name, value, "beside the mean")
        else:
            _set_once(record, name, value)

    def _read_sizes(self, key: str, cell: str, record: Record) -> None:
        if ":" in cell:  # shorthand such as tube:100x9
            if (unit := self.numbers.unit(key, None, record.entry)) and unit.factor != 1:
                raise CellError(f"names a shape, whose sizes must be in mm, not in {unit.name}.")
            self.numbers.without_unit.discard(key)
            record["section"] = cell
            return
        mark = _ROUND.match(cell) or _HOLLOW.match(cell)
        parts = TIMES.split(cell[mark.end() :] if mark else cell)
        names = PAIRS[key]
        if key == "rectangle_mm" and mark and mark.re is _ROUND:
            names = PAIRS["tube_mm"]
        elif key == "rectangle_mm" and (mark or len(parts) == 3):
            names = PAIRS["box_mm"]
        elif key == "box_mm" and len(parts) == 2 and not mark:
            raise CellError("has no wall. Write three numbers, or rectangle:100x80 for a solid section.")
        if len(parts) != len(names):
            raise CellError(f"is not {' x '.join(names)}. Write {len(names)} numbers, with x between them.")
        numbers = list(map(self.numbers.number, parts))
        for name, number in zip(names, numbers, strict=True):
            with_unit = number._replace(unit=number.unit or numbers[-1].unit)
            _set_once(record, name, self.numbers.value(key, with_unit, record.entry))

    def _read_scatter(self, key: str, mean: Mean, as_written: float, record: Record) -> None:
        name, field = quantity_of(key), self._fields[key]
        record["is_mean"] |= name in RESULTS
        if mean.specimens and name in _COUNTS:
            _set_once(record, _COUNTS[name], mean.specimens, "in its own column")
        measure = mean.measure or measure_in(field.heading)
        if name in _SCATTERS and measure and mean.scatter and not _NO_SD.search(field.heading):
            scatter = float(self.numbers.number(mean.scatter.rstrip("%")).digits)
            is_percent = mean.scatter.endswith("%") or "%" in field.heading or scatter >= 1
            cov = scatter / as_written if measure == "sd" else scatter / 100 if is_percent else scatter
            if not 0 <= cov < 1:
                raise CellError("has a scatter as great as its mean. Check both.")
            if cov and math.isnan(record[_SCATTERS[name]]):
                record[_SCATTERS[name]] = cov
            what = f"taken as means with their {'standard deviation' if measure == 'sd' else 'c.o.v.'}"
        else:
            what = "taken as means, without what follows them"
        self._assumptions.append(Assumption(Kind.ASSUMED_MEAN, what, record.cite(key)))

    def describe(self, log: ReadingLog) -> None:
        self.numbers.describe(log)
        log.warn_of_each(self._assumptions)
        if self._constants:
            given = ", ".join(f"{name} = {value!r}" for name, value in self._constants.items())
            log.note(f"for the whole table, {given}.")


def _combine_ends(record: Record) -> None:
    """Average the sizes that were measured at several places. One end alone does not stand for a column."""
    for name, sizes in record["measured"].items():
        record[name] = fmean(sizes)
        if len(sizes) == 1 and not any(quantity_of(key) == name for key in record.faults):
            record.fail(
                name, f"{name} is given at one place only, and one end does not stand for the column."
            )
    cells = record.entry.cells
    if _OTHER_END in cells and is_blank(cells["ends"]) != is_blank(cells[_OTHER_END]):
        record.fail("ends", "the support of one end is empty. Fill it in.")


def _is_only_a_check(name: str, record: Record) -> bool:
    if name in BESIDE_ECCENTRICITY and name not in record.covariates:
        return not abs(record["eccentricity_mm"]) > 0
    checked = {
        "stress_mpa": ["load_kn"],
        "length_over_side": ["length_mm", "member_length_mm", "slenderness"],
    }
    return any(not math.isnan(record[other]) for other in checked.get(name, ()))


def _set_once(record: Record, name: str, value: float, where: str = "mm in the section's size") -> None:
    if abs(record[name] - value) > TOLERANCE * abs(value):
        raise CellError(f"contradicts the {record[name]:g} {where}. Correct one of them.")
    record[name] = value


def _agree(cell: str | float, constant: str | float) -> bool:
    if isinstance(cell, str) or isinstance(constant, str):
        return str(cell).casefold() == str(constant).casefold()
    return math.isclose(cell, constant, rel_tol=1e-9)


class NumberReader:
    """`without_unit` gathers the columns that were read in the package's own unit for want of theirs."""

    def __init__(self, grid: Grid, fields: Fields, entries: Sequence[Entry], decimal: str | None) -> None:
        self._fields = fields.used
        self._covariate_units: dict[str, str] = {}
        self._stated = decimal is not None
        self._mark = decimal or self._decimal_mark(grid, entries)
        # A column of units may give its one unit in the first row alone.
        given = {name: {e.units[name] for e in entries} - {""} for name in entries[0].units}
        self._only_units = {
            name: units.pop() for name, units in given.items() if len(units) == 1 and entries[0].units[name]
        }
        self.without_unit: set[str] = set()

    def _decimal_mark(self, grid: Grid, entries: Sequence[Entry]) -> str | None:
        numeric = {name for name in self._fields if kind_of(name) != "text"}
        cells = [cell for entry in entries for name, cell in entry.cells.items() if name in numeric]
        shown = decimal_marks(cells)
        if not shown and grid.delimiter in (",", None) and not any("," in cell for cell in cells):
            # In a workbook, 1.234 that stayed text may have been typed where the point groups thousands.
            return "." if grid.delimiter or grid.source == DATAFRAME else None
        return shown.pop() if len(shown) == 1 else None

    def plain(self, cell: str) -> float | None:
        """The value of bare digits that have one reading, as nearly all cells are. It is not converted."""
        value = plain_float(cell, self._mark)
        return value if value and _RANGE[0] < value < _RANGE[1] else None

    def number(self, cell: str) -> Number:
        return parse_number(cell, self._mark, stated=self._stated)

    def value(self, key: str, number: Number, entry: Entry) -> float:
        value, field = float(number.digits), self._fields[key]
        if kind_of(field.name) == COVARIATE:
            return self._as_covariate(field.name, value, number.unit)
        unit = self.unit(key, number.unit, entry)
        if unit and unit.factor != 1 and abs(value) < _RANGE[1]:
            # In decimal arithmetic 244400 N is the very float that 244.4 kN is.
            value = float(Decimal(number.digits) * unit.factor)
        check_value(field.name, value)
        return value

    def _as_covariate(self, name: str, value: float, unit: Unit | None) -> float:
        if unit and (first := self._covariate_units.setdefault(name, unit.name)) != unit.name:
            raise CellError(f"is in {unit.name}, but a row above is in {first}. Give a covariate one unit.")
        if not abs(value) < _RANGE[1]:
            raise CellError("is beyond any measurement. Check the number.")
        return value

    def unit(self, key: str, attached: Unit | None, entry: Entry) -> Unit | None:
        field, kind = self._fields[key], kind_of(key)
        beside = entry.units.get(key, "") or self._only_units.get(key, "")
        if not field.needs_unit and not find_unit(beside) and not attached:
            return field.unit
        if not (attached or beside):
            if field.unit is None and kind in UNITS and kind != "fraction":
                if field.unit_position is not None:
                    raise CellError("has no unit beside it. Fill it in.")
                self.without_unit.add(key)
            return field.unit
        if not is_blank(beside) and not find_unit(beside, kind):
            raise CellError(f"is in '{beside}', which is no unit. Use one of: {unit_names(kind)}.")
        units = [unit for unit in (attached, find_unit(beside, kind), field.unit) if unit]
        if not units:
            raise CellError("has no unit beside it. Fill it in.")
        if units[0].kind != kind:
            raise CellError(f"is in {units[0].name}, which is no unit of {field.name}. Check the column.")
        for other in units[1:]:
            if other[1:] != units[0][1:]:
                raise CellError(f"is in {units[0].name}, but its column is in {other.name}. Give one unit.")
        return units[0]

    def describe(self, log: ReadingLog) -> None:
        if self._mark == ",":
            log.note("the decimal mark is a comma.")
        for name, field in self._fields.items():
            if field.unit_position is not None:
                log.note(f"the unit of {field.name} is in {log.places.column(field.unit_position)}.")
            if name in self.without_unit:
                unit = own_unit(kind_of(name))
                log.warn(
                    Kind.ASSUMED_UNIT,
                    f"{field} gives no unit, and was read in {unit}. Add the unit to the heading.",
                )


def check_value(name: str, value: float) -> None:
    kind = kind_of(name)
    if name in SIGNED or (name == INNER and value == 0):
        return
    if kind == "fraction" and not 0 < value < 1:
        raise CellError("is not between 0 and 1. Give a fraction: 0.05 for 5 %.")
    if kind == "count" and not (1 <= value <= _MOST_COUNT and value.is_integer()):
        raise CellError("is not a count. Give a whole number, 1 or more.")
    if name in RESULTS and value <= 0:
        raise CellError(
            "is not positive. Give the failure load in compression as a positive number, or a dash for a "
            "lost test."
        )
    if value <= 0:
        raise CellError("is not positive. Give a number above zero.")
    if not _RANGE[0] < value < _RANGE[1]:
        raise CellError("is beyond any measurement. Check the number.")
