import io

import pandas as pd
import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

import reliab
from reliab.report import workbook


def sheets(table):
    book = CalamineWorkbook.from_filelike(io.BytesIO(workbook.to_workbook({"t": table}, ["A note."])))
    return {name: [row[0] for row in book.get_sheet_by_name(name).to_python()] for name in book.sheet_names}


def test_a_long_table_goes_on_in_further_sheets(monkeypatch):
    monkeypatch.setattr(workbook, "_ROWS_UNDER_HEADING", 2)
    assert list(sheets(pd.DataFrame({"n": [1, 2]}))) == ["t", "notes"]
    with pytest.warns(reliab.ReliabWarning, match="5 rows, too many for one sheet"):
        found = sheets(pd.DataFrame({"n": range(5)}))
    assert "'t', 't (2)', 't (3)'" in found.pop("notes")[1]
    assert found == {"t": ["n", 0, 1], "t (2)": ["n", 2, 3], "t (3)": ["n", 4]}


def test_the_limits_are_those_of_the_format():
    sheet = xlsxwriter.Workbook(io.BytesIO(), {"in_memory": True}).add_worksheet()
    assert (sheet.xls_rowmax - 1, sheet.xls_strmax) == (workbook._ROWS_UNDER_HEADING, workbook._CELL_LETTERS)


def test_a_text_that_is_cut_short_is_named():
    with pytest.warns(reliab.ReliabWarning, match=r"whole in t\.csv"):
        assert "too long for a cell" in sheets(pd.DataFrame({"note": ["x" * 40_000]}))["notes"][1]
