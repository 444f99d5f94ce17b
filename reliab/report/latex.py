"""Tables as LaTeX that fit across a page. They need the packages booktabs and longtable."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property

import pandas as pd
from pandas.api.types import is_numeric_dtype

from reliab.report.headings import SYMBOLS, heading_of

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
# With no more packages, pdfLaTeX takes the common dashes and quotation marks, and Latin-1 less six letters.
_BEYOND_PDFLATEX = re.compile(r"[^\n -~\u00a0-\u00ff\u2013\u2014\u2018\u2019\u201c\u201d\u2026]|[«»ÐðÞþ]")
ENGINE_NOTE = (
    "Compile with XeLaTeX or LuaLaTeX, not pdfLaTeX. For Chinese add \\usepackage{ctex}; for another script, "
    "\\usepackage{fontspec} and \\setmainfont with a font that has its letters."
)

# In points: the text of an A4 article with LaTeX's own wide margins, and the gap between two columns.
_LINE, _GAP, _SMALL_GAP = 345, 12, 6
_PAGE = _LINE - 3  # allows for rounding
# Generous widths of letters, in parts of the font's size: a digit is 0.5 to 0.53 of it.
_WIDTHS = {**dict.fromkeys("fijlt.,:;' ()-", 0.42), **dict.fromkeys("mw%&#", 0.9), "M": 1.0, "W": 1.1}
_NORMAL, _SMALL = 10, 8
_SMALL_TYPE = r"\fontsize{8}{9.5}\selectfont\setlength{\tabcolsep}{3pt}"
_MOST_WORD = 14  # letters that stay on one line
_NAME, _PROSE = 48, 110  # the least that a wrapped column of names takes, and one of sentences
_BREAK = r"\hspace{0pt}"
_MOST_KEYS = 3
_ANY_SYMBOL = re.compile(rf"(?<![A-Za-z])(?:{'|'.join(SYMBOLS)})(?![A-Za-z])")


def to_latex(table: pd.DataFrame) -> str:
    """A longtable in which all text is escaped and numbers have four significant digits.

    A wide table is set in smaller type with wrapped text. If that is not enough, its columns are shared among
    several tables, each of which repeats the first ones. If pdfLaTeX may not be able to set its letters, a
    comment in the first line names what can.

    Parameters
    ----------
    table : pandas.DataFrame
        Such as one of a run's, or some of its columns. Its index is left out.

    Returns
    -------
    str
        It needs the packages booktabs and longtable.

    Examples
    --------
    >>> import pandas as pd
    >>> import reliab
    >>> "longtable" in reliab.to_latex(pd.DataFrame({"column_type": ["culm"], "gamma_m": [1.55]}))
    True
    """
    return with_engine_note(_table(table, with_symbols=False))


def with_real_headings(table: pd.DataFrame) -> str:
    """`to_latex` for a table of a run, with words, symbols and units in place of the names of its columns."""
    return with_engine_note(_table(table, with_symbols=True))


def paragraphs(texts: Iterable[str]) -> str:
    return "".join(f"\\noindent {escaped(text)}\\par\\smallskip\n" for text in texts)


def with_engine_note(text: str) -> str:
    return f"% {ENGINE_NOTE}\n{text}" if needs_unicode_engine(text) else text


def _table(table: pd.DataFrame, with_symbols: bool) -> str:
    columns = [
        _Column(
            heading_of(str(name)) if with_symbols else str(name),
            [_plain(value) for value in values.to_numpy(object)],
            is_numeric_dtype(values),
            is_key=not is_numeric_dtype(values) or name == "slenderness",
            has_symbols=with_symbols and not str(name).startswith("mean_"),
        )
        for name, values in table.items()
    ]
    if sum(_width([column.heading, *column.cells], _NORMAL) + _GAP for column in columns) <= _PAGE:
        cells = [[escaped(text) for text in (column.heading, *column.cells)] for column in columns]
        return _longtable(columns, cells)
    parts = "".join(map(_narrow_table, _parts(columns)))
    return f"\\begingroup{_SMALL_TYPE}\n{parts}\\endgroup\n"


def needs_unicode_engine(text: str) -> bool:
    return bool(_BEYOND_PDFLATEX.search(text))


@dataclass(frozen=True)
class _Column:
    heading: str
    cells: list[str]
    is_number: bool
    is_key: bool  # it may be repeated in each part of a wide table
    has_symbols: bool

    @cached_property
    def full_width(self) -> float:
        """In small type, with only its heading wrapped."""
        return _width([*_pieces(self.heading), *self.cells], _SMALL)

    @cached_property
    def least_width(self) -> float:
        if self.is_number:
            return self.full_width
        unbroken = _width([piece for text in {self.heading, *self.cells} for piece in _pieces(text)], _SMALL)
        return max(unbroken, _PROSE if self.full_width > 3 * _PROSE else min(self.full_width, _NAME))


@cache
def _letter_width(letter: str) -> float:
    if letter in _WIDTHS or not letter.isascii():
        return _WIDTHS.get(letter, 1.1)
    return 0.54 if letter.isdigit() else 0.85 if letter.isupper() or letter in "<>=+@" else 0.56


def _width(texts: list[str], size: int) -> float:
    return size * max((sum(map(_letter_width, text)) for text in set(texts)), default=0)


def _pieces(text: str) -> list[str]:
    """Between which a line may break."""
    return re.findall(rf"[^ _/-]{{1,{_MOST_WORD}}}[ _/-]?|[ _/-]", text)


def _parts(columns: list[_Column]) -> list[list[_Column]]:
    def fits(part: list[_Column], share: float = 1.0) -> bool:
        return sum(column.least_width + _SMALL_GAP for column in part) <= share * _PAGE

    keys = columns[:1]
    for column in columns[1:_MOST_KEYS]:
        if not column.is_key or not fits([*keys, column], 0.55):
            break
        keys.append(column)
    parts = [list(keys)]
    for column in columns[len(keys) :]:
        if not fits([*parts[-1], column]):
            parts.append(list(keys) if fits([*keys, column]) else keys[:1])
        parts[-1].append(column)
    return parts


def _narrow_table(columns: list[_Column]) -> str:
    spare = _PAGE - sum(column.least_width + _SMALL_GAP for column in columns)
    wanted = sum(column.full_width - column.least_width for column in columns)
    cells = []
    for column in columns:
        width = column.least_width + (column.full_width - column.least_width) * min(spare / (wanted or 1), 1)
        heading = _wrapped(column.heading, width, "b", column.is_number)
        is_wrapped = width < column.full_width - 0.01
        distinct = {
            c: _wrapped(c, width, "t", False) if is_wrapped else escaped(c) for c in set(column.cells)
        }
        cells.append([heading, *(distinct[cell] for cell in column.cells)])
    return _longtable(columns, cells)


def _wrapped(text: str, width: float, anchor: str, to_right: bool) -> str:
    if _width([text], _SMALL) <= width:
        return escaped(text)
    breakable = _BREAK.join(map(escaped, _pieces(text))).replace(f" {_BREAK}", " ")
    side = "raggedleft" if to_right else "raggedright"
    return rf"\parbox[{anchor}]{{{width / _LINE:.3f}\linewidth}}{{\{side}\strut {breakable}\strut}}"


def _longtable(columns: list[_Column], cells: list[list[str]]) -> str:
    cells = [
        [_with_symbols(own[0]) if c.has_symbols else own[0], *own[1:]]
        for c, own in zip(columns, cells, strict=True)
    ]
    heading, *rows = [" & ".join(row) + r" \\" for row in zip(*cells, strict=True)] or [""]
    kinds = "".join("r" if column.is_number else "l" for column in columns)
    head = [rf"\begin{{longtable}}{{{kinds}}}", r"\toprule", heading, r"\midrule", r"\endhead"]
    return "\n".join([*head, *rows, r"\bottomrule", r"\end{longtable}", ""])


def _with_symbols(heading: str) -> str:
    return _ANY_SYMBOL.sub(lambda symbol: SYMBOLS[symbol[0]], heading)


def escaped(text: str) -> str:
    return text.translate(_ESCAPES)


def _plain(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return "--" if math.isnan(value) else f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return str(value)
