"""Tell what each sheet of a workbook seems to hold. This serves hints alone: no value is read by it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from reliab.data.findings import Question
from reliab.data.formats.cells import Row
from reliab.data.formats.workbooks import first_rows
from reliab.data.joining import name_key
from reliab.data.layout.header import Heading, find_header
from reliab.data.meanings import heading_key, stem, unit_in
from reliab.data.schema.fields import values_under
from reliab.data.schema.keywords import is_of_bending
from reliab.data.vocabulary import RESULTS, kind_of
from reliab.text import read_bytes

BENDING_HINT = (
    "seems to hold bending tests, which are no column tests. They need a study of their own, with their "
    "formula under [member]: see docs/members.md, and `reliab init --member`."
)
_LENGTHS = {"length_mm", "member_length_mm", "slenderness", "length_over_side"}
_NAMED_BENDING = re.compile(r"bend|flex|beam|biege|弯", re.IGNORECASE)
_NAMED_MATERIAL = re.compile(r"coupon|material|材", re.IGNORECASE)
_LEAST_SHARED = 0.5  # of a key's values, in the first rows of the two sheets


class Sheet(NamedTuple):
    name: str
    headings: Sequence[Heading]
    rows: Sequence[Row]

    @property
    def quantities(self) -> set[str]:
        return {name for heading in self.headings for name in heading.meaning.ranks}

    @property
    def is_of_bending(self) -> bool:
        unmapped = [heading.text for heading in self.headings if not heading.mapped_by]
        has_span = any(re.fullmatch(r"\w*span\w*|跨[度距]", heading_key(stem(text))) for text in unmapped)
        if any(map(is_of_bending, unmapped)):
            return "fc_mpa" not in self.quantities and (has_span or not self.quantities & _LENGTHS)
        return has_span and bool(_NAMED_BENDING.search(self.name))

    @property
    def is_of_material(self) -> bool:
        """Coupons may give their load and length too, and then only the sheet's name tells them."""
        may_be_columns = self.quantities & set(RESULTS) and self.quantities & _LENGTHS
        is_clear = not may_be_columns or bool(_NAMED_MATERIAL.search(self.name))
        return "fc_mpa" in self.quantities and is_clear and not self.is_of_bending

    @property
    def is_of_columns(self) -> bool:
        return bool(self.quantities & set(RESULTS)) and not self.is_of_bending and not self.is_of_material


def sheets_of(source: Path | pd.DataFrame) -> list[Sheet]:
    """Empty unless the source is a workbook of several sheets."""
    sheets = []
    for name, rows in first_rows(read_bytes(source), str(source)).items() if isinstance(source, Path) else ():
        header = find_header(rows, {})
        sheets.append(Sheet(name, header.headings, rows[header.stop :]))
    return sheets


def bending_hints(sheets: Sequence[Sheet]) -> list[str]:
    return [f"the sheet {sheet.name} {BENDING_HINT}" for sheet in sheets if sheet.is_of_bending]


def offer_to_join(columns: Sheet, sheets: Sequence[Sheet]) -> Question | None:
    """The likeliest sheet of material tests, with the heading that has most values in common."""
    offers = [
        (share, sheet, keys)
        for sheet in sheets
        if sheet.is_of_material
        for share, keys in _keys(columns, sheet)
    ]
    if not offers:
        return None
    _, sheet, keys = max(offers, key=lambda offer: offer[0])
    return Question(
        f"the column fc_mpa is missing. The sheet {sheet.name} seems to hold material tests. To give each "
        f"column the means of those with its {keys['key']}, state material_tests.",
        material_tests={"sheet": sheet.name, **keys},
    )


def _keys(columns: Sheet, material: Sheet) -> Iterator[tuple[int, Mapping[str, str]]]:
    """Each pair that may be the key, with its shared values, which count twice under one heading."""
    theirs = list(_labels(material))
    for heading, values in _labels(columns):
        for other, other_values in theirs:
            is_alike, shared = heading_key(heading) == heading_key(other), len(values & other_values)
            if shared >= _LEAST_SHARED * min(len(values), len(other_values)):
                keys = {"key": heading} | ({} if is_alike else {"material_key": other})
                yield shared * (1 + is_alike), keys


def _labels(sheet: Sheet) -> Iterator[tuple[str, set[str]]]:
    """The columns that hold no measurement."""
    for position, heading in enumerate(sheet.headings):
        kinds = set(map(kind_of, heading.meaning.ranks.keys() - {"failure_mode", "remarks", "excluded"}))
        is_label = "text" in kinds or not (heading.meaning.ranks or unit_in(heading.text, None))
        if heading.text and is_label and (values := set(map(name_key, values_under(position, sheet.rows)))):
            yield heading.text, values
