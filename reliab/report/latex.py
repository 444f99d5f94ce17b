"""Tables as LaTeX. They need the packages booktabs and longtable."""

import math
import re

import pandas as pd
from pandas.api.types import is_numeric_dtype

_ESCAPES = str.maketrans(
    {
        **{character: f"\\{character}" for character in "&%$#_{}"},
        **{character: f"{{{character}}}" for character in "[]*"},  # or a row's end would take them as options
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        **dict.fromkeys(map(chr, range(32)), " "),
    }
)
_LONG_TEXT = 45
# With no more packages, pdfLaTeX takes the common dashes and quotation marks, and Latin-1 less six letters.
_BEYOND_PDFLATEX = re.compile(r"[^\n -~\u00a0-\u00ff\u2013\u2014\u2018\u2019\u201c\u201d\u2026]|[«»ÐðÞþ]")
ENGINE_NOTE = (
    "Compile with XeLaTeX or LuaLaTeX, not pdfLaTeX. For Chinese add \\usepackage{ctex}; for another script, "
    "\\usepackage{fontspec} and \\setmainfont with a font that has its letters."
)


def to_latex(table: pd.DataFrame) -> str:
    """A longtable in which all text is escaped and numbers have four significant digits.

    If pdfLaTeX may not be able to set its letters, a comment in the first line names what can.
    """
    kinds = [_alignment(table[name]) for name in table.columns]
    rows = [" & ".join(map(_cell, row)) + r" \\" for row in [list(table), *table.to_numpy(object)]]
    head = [rf"\begin{{longtable}}{{{''.join(kinds)}}}", r"\toprule", rows[0], r"\midrule", r"\endhead"]
    text = "\n".join([*head, *rows[1:], r"\bottomrule", r"\end{longtable}", ""])
    return f"% {ENGINE_NOTE}\n{text}" if needs_unicode_engine(text) else text


def needs_unicode_engine(text: str) -> bool:
    return bool(_BEYOND_PDFLATEX.search(text))


def _alignment(column: pd.Series) -> str:
    if is_numeric_dtype(column):
        return "r"
    return r"p{0.45\linewidth}" if len(column) and column.map(str).str.len().max() > _LONG_TEXT else "l"


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return "--" if math.isnan(value) else f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return str(value).translate(_ESCAPES)
