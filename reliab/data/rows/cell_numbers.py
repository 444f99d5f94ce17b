"""Read the number in a cell by its table's decimal mark, and bring it from its unit into mm, MPa or kN."""

from collections.abc import Sequence
from decimal import Decimal

from reliab.data.account import Account
from reliab.data.files.cells import DATAFRAME, Grid
from reliab.data.files.typed_numbers import (
    Number,
    decimal_marks,
    is_blank,
    parse_number,
    plain_float,
)
from reliab.data.headings.fields import Fields
from reliab.data.rows.row_kinds import Entry
from reliab.data.units import UNITS, Unit, find_unit, own_unit, unit_names
from reliab.data.vocabulary import (
    COVARIATE,
    RESULTS,
    kind_of,
)

_RANGE = (1e-9, 1e15)  # keeps squares and products finite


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
        """The value of bare digits that leave no doubt, as nearly all cells are. It is not converted."""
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
        _check(field.name, value)
        return value

    def _as_covariate(self, name: str, value: float, unit: Unit | None) -> float:
        if unit and (first := self._covariate_units.setdefault(name, unit.name)) != unit.name:
            raise ValueError(f"is in {unit.name}, but a row above is in {first}. Give a covariate one unit.")
        if not abs(value) < _RANGE[1]:
            raise ValueError("is beyond any measurement. Check the number.")
        return value

    def unit(self, key: str, attached: Unit | None, entry: Entry) -> Unit | None:
        field, kind = self._fields[key], kind_of(key)
        beside = entry.units.get(key, "") or self._only_units.get(key, "")
        if field.name == "eccentricity_mm" and not find_unit(beside) and not attached:
            return field.unit  # only whether it is zero counts
        if not (attached or beside):
            if field.unit is None and kind in UNITS and kind != "fraction":
                if field.unit_position is not None:
                    raise ValueError("has no unit beside it. Fill it in.")
                self.without_unit.add(key)
            return field.unit
        if not is_blank(beside) and not find_unit(beside, kind):
            raise ValueError(f"is in '{beside}', which is no unit. Use one of: {unit_names(kind)}.")
        units = [unit for unit in (attached, find_unit(beside, kind), field.unit) if unit]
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
                account.note(f"the unit of {field.name} is in {account.places.column(field.unit_position)}.")
            if name in self.without_unit:
                unit = own_unit(kind_of(name))
                account.doubt(f"{field} gives no unit, and was read in {unit}. Add the unit to the heading.")


def _check(name: str, value: float) -> None:
    kind = kind_of(name)
    if name == "eccentricity_mm" or (name == "inner_diameter_mm" and value == 0):
        return
    if kind == "fraction" and not 0 < value < 1:
        raise ValueError("is not between 0 and 1. Give a fraction: 0.05 for 5 %.")
    if kind == "count" and not (1 <= value <= 1e6 and value.is_integer()):
        raise ValueError("is not a count. Give a whole number, 1 or more.")
    if name in RESULTS and value <= 0:
        raise ValueError(
            "is not positive. Give the failure load in compression as a positive number, or a dash for a "
            "lost test."
        )
    if value <= 0:
        raise ValueError("is not positive. Give a number above zero.")
    if not _RANGE[0] < value < _RANGE[1]:
        raise ValueError("is beyond any measurement. Check the number.")
