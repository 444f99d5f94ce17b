"""Turn the cells of a row into values in mm, MPa and kN."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from reliab.columns.geometry import TOLERANCE
from reliab.data.account import Account
from reliab.data.files.cells import DATAFRAME, Grid, clean, column_letters
from reliab.data.files.safe_csv import unguarded
from reliab.data.files.typed_numbers import Number, decimal_marks, is_blank, parse_number, plain_float
from reliab.data.headings.fields import TIMES, Field, Fields
from reliab.data.rows.row_kinds import Entry
from reliab.data.table_options import TableOptions
from reliab.data.units import UNITS, Unit, find_unit, own_unit, unit_names
from reliab.data.vocabulary import COVARIATE, PAIRS, QUANTITIES, kind_of
from reliab.text import joined

Record = dict[str, Any]

NAMES = ("study", "specimen", "column_type")
_EMPTY = {name: "" if kind == "text" else math.nan for name, kind in QUANTITIES.items()}
_RANGE = (1e-9, 1e15)  # keeps squares and products finite


class RowReader:
    """Reads the rows of one table, and keeps what it had to assume."""

    def __init__(self, grid: Grid, fields: Fields, entries: Sequence[Entry], options: TableOptions) -> None:
        self._fields = fields.used
        self._has_addresses = grid.source != DATAFRAME
        self._constants = {n: clean(v) if isinstance(v, str) else v for n, v in options.constants().items()}
        self._covariates = dict.fromkeys(options.covariates, math.nan)
        self._covariate_units: dict[str, str] = {}
        self._stated = options.decimal is not None
        self._mark = options.decimal or self._decimal_mark(grid, entries)
        # A column of units may give its one unit in the first row alone.
        given = {name: {e.units[name] for e in entries} - {""} for name in entries[0].units}
        self._only_units = {
            name: units.pop() for name, units in given.items() if len(units) == 1 and entries[0].units[name]
        }
        self._without_unit: set[str] = set()
        self._as_written = {
            name
            for name, field in self._fields.items()
            if kind_of(name) not in ("text", "count", "fraction") and name not in PAIRS
            if field.unit_position is None
            and (field.unit.factor == 1 if field.unit else name == "slenderness")
        }
        self._footnoted: list[str] = []

    def _decimal_mark(self, grid: Grid, entries: Sequence[Entry]) -> str | None:
        numeric = [name for name in self._fields if kind_of(name) != "text"]
        cells = [entry.cells[name] for entry in entries for name in numeric]
        shown = decimal_marks(cells)
        if not shown and grid.delimiter in (",", None) and not any("," in cell for cell in cells):
            # In a workbook, 1.234 that stayed text may have been typed where the point groups thousands.
            return "." if grid.delimiter or grid.source == DATAFRAME else None
        return shown.pop() if len(shown) == 1 else None

    def read(self, entry: Entry) -> tuple[Record, dict[str, str]]:
        """The row's values, and by column what is wrong with its cells."""
        record: Record = {**_EMPTY, **self._covariates, "section": "", "lower_bound": False}
        faults = {}
        # Pairs first, so that a dimension in a column of its own has the last word.
        for name, cell in sorted(entry.cells.items(), key=lambda item: item[0] not in PAIRS):
            if not cell:
                continue
            if (
                name in self._as_written
                and math.isnan(record[name])
                and _RANGE[0] < (value := plain_float(cell, self._mark) or 0) < _RANGE[1]
            ):
                record[name] = value
            elif kind_of(name) == "text":
                if name in NAMES or not is_blank(cell):
                    record[name] = str(unguarded(cell))
            elif not is_blank(cell):
                try:
                    self._read_cell(name, cell, entry, record)
                except ValueError as error:
                    faults[name] = f"{self.cite(name, entry)} {error}"
        for name, constant in self._constants.items():
            if record[name] == "" or record[name] != record[name]:
                record[name] = constant
            elif not _agree(record[name], constant):
                faults[name] = (
                    f"{self.cite(name, entry)} differs from the {constant!r} given for the whole table. "
                    'Drop that value, or map the column to "ignore".'
                )
        return record, faults

    def cite(self, name: str, entry: Entry) -> str:
        if name not in self._fields:
            return name
        address = f" in cell {self._address(name, entry)}" if self._has_addresses else ""
        cell = entry.cells[name][:60]
        return f"{name} '{cell}'{address}" if cell else f"{name}{address}"

    def _address(self, name: str, entry: Entry) -> str:
        return f"{column_letters(self._fields[name].position)}{entry.line}"

    def _read_cell(self, name: str, cell: str, entry: Entry, record: Record) -> None:
        if name in PAIRS and ":" in cell:  # shorthand such as tube:100x9
            if (unit := self._unit(self._fields[name], None, entry)) and unit.factor != 1:
                raise ValueError(f"names a shape, whose sizes must be in mm, not in {unit.name}.")
            self._without_unit.discard(name)
            record["section"] = cell
            return
        if name in PAIRS:
            parts = TIMES.split(cell.lstrip("\u03a6\u03c6\xd8\xf8\u2300 "))
            if len(parts) != 2 or (name == "rectangle_mm" and not cell[0].isdigit()):
                raise ValueError(f"is not {' x '.join(PAIRS[name])}. Write two numbers, as in 100 x 80.")
            first, second = (parse_number(part, self._mark, stated=self._stated) for part in parts)
            numbers = (first._replace(unit=first.unit or second.unit), second)
            for part, number in zip(PAIRS[name], numbers, strict=True):
                _set_once(record, part, self._value(self._fields[name], number, entry))
            return
        number = parse_number(cell, self._mark, stated=self._stated)
        if number.lower_bound:
            if name != "load_kn":
                raise ValueError("is a bound. Give the value itself.")
            record["lower_bound"] = True
        if number.footnote:
            self._footnoted.append(self.cite(name, entry))
        _set_once(record, name, self._value(self._fields[name], number, entry))

    def _value(self, field: Field, number: Number, entry: Entry) -> float:
        value = float(number.digits)
        if kind_of(field.name) == COVARIATE:
            return self._as_covariate(field.name, value, number.unit)
        unit = self._unit(field, number.unit, entry)
        if unit and unit.factor != 1 and abs(value) < _RANGE[1]:
            # In decimal arithmetic 244400 N is the very float that 244.4 kN is.
            value = float(Decimal(number.digits) * unit.factor)
        _check(field.name, value)
        return value

    def _as_covariate(self, name: str, value: float, unit: Unit | None) -> float:
        if unit and (first := self._covariate_units.setdefault(name, unit.name)) != unit.name:
            raise ValueError(f"is in {unit.name}, but a row above is in {first}. Give a covariate one unit.")
        if not abs(value) < _RANGE[1]:
            raise ValueError("is beyond any measurement. Check the number.")
        return value

    def _unit(self, field: Field, attached: Unit | None, entry: Entry) -> Unit | None:
        kind = kind_of(field.name)
        beside = entry.units.get(field.name, "") or self._only_units.get(field.name, "")
        if not (attached or beside):
            if field.unit is None and kind in UNITS and kind != "fraction":
                if field.unit_position is not None:
                    raise ValueError("has no unit beside it. Fill it in.")
                self._without_unit.add(field.name)
            return field.unit
        if not is_blank(beside) and not find_unit(beside):
            raise ValueError(f"is in '{beside}', which is no unit. Use one of: {unit_names(kind)}.")
        units = [unit for unit in (attached, find_unit(beside), field.unit) if unit]
        if not units:
            raise ValueError("has no unit beside it. Fill it in.")
        if units[0].kind != kind:
            raise ValueError(f"is in {units[0].name}, which is no unit of {field.name}. Check the column.")
        for other in units[1:]:
            if other[1:] != units[0][1:]:
                raise ValueError(f"is in {units[0].name}, but its column is in {other.name}. Give one unit.")
        return units[0]

    def describe(self, account: Account) -> None:
        if self._mark == ",":
            account.note("the decimal mark is a comma.")
        for name, field in self._fields.items():
            if field.unit_position is not None:
                account.note(f"the unit of {name} is in column {column_letters(field.unit_position)}.")
            if name in self._without_unit and name != "eccentricity_mm":
                unit = own_unit(kind_of(name))
                account.doubt(f"{field} gives no unit, and was read in {unit}. Add the unit to the heading.")
        if self._footnoted:
            account.doubt(f"footnote marks were passed over: {joined(self._footnoted)}.")
        if self._constants:
            given = ", ".join(f"{name} = {value!r}" for name, value in self._constants.items())
            account.note(f"for the whole table, {given}.")


def _set_once(record: Record, name: str, value: float) -> None:
    if abs(record[name] - value) > TOLERANCE * abs(value):
        raise ValueError(f"contradicts the {record[name]:g} mm in the section's size. Correct one of them.")
    record[name] = value


def _agree(cell: str | float, constant: str | float) -> bool:
    if isinstance(cell, str) or isinstance(constant, str):
        return str(cell).casefold() == str(constant).casefold()
    return math.isclose(cell, constant, rel_tol=1e-9)


def _check(name: str, value: float) -> None:
    kind = kind_of(name)
    if name == "eccentricity_mm" or (name == "inner_diameter_mm" and value == 0):
        return
    if kind == "fraction" and not 0 < value < 1:
        raise ValueError("is not between 0 and 1. Give a fraction: 0.05 for 5 %.")
    if kind == "count" and not (1 <= value <= 1e6 and value.is_integer()):
        raise ValueError("is not a count. Give a whole number, 1 or more.")
    if name == "load_kn" and value <= 0:
        raise ValueError(
            "is not positive. Give the failure load in compression as a positive number, or a dash for a "
            "lost test."
        )
    if value <= 0:
        raise ValueError("is not positive. Give a number above zero.")
    if not _RANGE[0] < value < _RANGE[1]:
        raise ValueError("is beyond any measurement. Check the number.")
