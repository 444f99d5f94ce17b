"""A designer's load table as CSV, as a workbook and as LaTeX: sections down, and lengths across."""

from collections.abc import Callable, Mapping

import pandas as pd

from reliab.data.formats.safe_csv import to_csv
from reliab.report.latex import paragraphs, to_latex, with_engine_note
from reliab.report.latex_clauses import equations_of, figures_of
from reliab.report.workbook import to_workbook
from reliab.resistance.column.rules.clause_forms import FORMS

_KEYS = ["section", "load"]
_OF_THE_WHOLE = ["indicative", "name", "code", "fck_mpa", "ek_mpa"]
MARK = "* is beyond the tests, or beyond the slenderness or the loads for which the clause was calibrated."


def title_of(table: pd.DataFrame) -> str:
    first, place = table.iloc[0], ""
    if "eccentricity_mm" in first:
        place = ", at an eccentricity of {eccentricity_mm:g} mm with an end ratio of {end_ratio:g}".format(
            **first
        )
    return (
        f"Design capacity in kN of {first['name']} under {first['code']}, with a characteristic strength of "
        f"{first['fck_mpa']:g} MPa and modulus of {first['ek_mpa']:g} MPa{place}."
        + " Indicative only: not for design."
        * bool(first["indicative"])
    )


def _across(table: pd.DataFrame, cells: "pd.Series[float] | pd.Series[str]") -> pd.DataFrame:
    """In the order in which the sections and the lengths were given."""
    headings = table["length_mm"].map("{:.10g} mm".format)
    wide = table.assign(cell=cells, heading=headings).pivot(index=_KEYS, columns="heading", values="cell")
    rows = pd.MultiIndex.from_frame(table[_KEYS].drop_duplicates())
    return wide.reindex(index=rows, columns=headings.unique()).rename_axis(columns=None).reset_index()


def marked(table: pd.DataFrame) -> pd.DataFrame:
    """As text, with a star on what is extrapolated."""
    return _across(
        table,
        table["clause_design_kn"].map("{:.1f}".format) + table["extrapolated"].map({True: "*", False: ""}),
    )


def _numbers(table: pd.DataFrame) -> pd.DataFrame:
    """A cell stays a number, so its mark goes into a column of its own."""
    wide = _across(table, table["clause_design_kn"].round(1))
    beyond = _across(table, table["extrapolated"]).drop(columns=_KEYS)
    lengths = [", ".join(beyond.columns[row]) for row in beyond.to_numpy(bool)]
    return wide.assign(
        unit="kN", extrapolated_at=lengths, **{key: table[key].iloc[0] for key in _OF_THE_WHOLE}
    )


def _texts(table: pd.DataFrame) -> list[str]:
    return [table["clause"].iloc[0], table["notes"].iloc[0]]


def _csv(table: pd.DataFrame) -> bytes:
    clause, notes = _texts(table)
    text = to_csv(_numbers(table).assign(clause=clause, notes=notes))
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark to read UTF-8


def _workbook(table: pd.DataFrame) -> bytes:
    return to_workbook({"load table": _numbers(table)}, [title_of(table), *_texts(table)], decimals=1)


def _latex(table: pd.DataFrame) -> bytes:
    first = table.to_dict("records")[0]
    body = to_latex(marked(table).rename(columns={"section": "Section", "load": "Shortest load"}))
    clause = equations_of(first["form"]) + f"with {figures_of(first, FORMS[first['form']].shared)}.\\par\n"
    parts = [paragraphs([title_of(table)]), body, paragraphs([MARK]), clause, paragraphs([first["notes"]])]
    return with_engine_note("".join(parts)).encode()


WRITERS: Mapping[str, Callable[[pd.DataFrame], bytes]] = {".csv": _csv, ".xlsx": _workbook, ".tex": _latex}
