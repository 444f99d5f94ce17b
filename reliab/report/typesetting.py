"""Numbers and mathematics as the page shows them. NaN is a dash. A browser sets MathML with no script."""

import functools
import math
import re
import unicodedata

from latex2mathml.converter import convert
from markupsafe import Markup, escape

_GREEK = {
    "beta": "beta",
    "gamma": "gamma",
    "lambda": "lamda",
    "phi": "phi",
    "pi": "pi",
    "psi": "psi",
    "eps": "epsilon",
}
_PLACES = {"fck_mpa": 1, "fc_reference_mpa": 1, "ek_mpa": 0, "e_min_mpa": 0}
_MOST_ZEROS = 7  # more cannot be counted at a glance, so the number gets an exponent


def fixed(value: float, places: int = 2) -> str:
    if value != value:
        return "\u2013"
    return f"{round(value, places) + 0:.{places}f}".replace("-", "\u2212")


def clause_figure(key: str, value: float) -> str:
    """A figure of a clause, or a factor, with the places that it is printed to."""
    return fixed(value, _PLACES.get(key, 2 if math.isclose(value, round(value, 2)) else 3))


def significant(value: float) -> str:
    return fixed(value, 0) if not abs(value) < 100 else f"{value:#.3g}".rstrip(".")


def digits(value: float, count: int = 3, zeros: bool = True) -> str:
    """To so many significant digits, in a unit of any size. A whole part is never rounded."""
    if not math.isfinite(value):
        return "\u2013"
    power = int(f"{value:.{count - 1}e}".partition("e")[2])
    text = f"{value + 0:.{max(count - 1 - power, 0)}f}"
    if abs(power) > _MOST_ZEROS:
        text = f"{value:.{count}g}"
    elif "." in text and not zeros:
        text = text.rstrip("0").rstrip(".")
    return text.replace("-", "\u2212")


def percent(share: float, sign: str = "", places: int = 0) -> str:
    return f"{100 * share:{sign}.{places}f}\u00a0%"


def change(share: float) -> str:
    return percent(share, "+").replace("-", "\u2212") if round(share, 2) else percent(0)


@functools.cache
def symbol(latex: str) -> Markup:
    """The LaTeX is this package's own, never a user's."""
    return Markup(convert(latex).replace(' xmlns="http://www.w3.org/1998/Math/MathML"', ""))


def equation(latex: str) -> Markup:
    return Markup("<div>") + symbol(latex) + Markup("</div>")


def clause(text: str) -> Markup:
    """A clause's plain-text symbols in Greek letters, subscripts and powers."""
    text = str(escape(text)).replace("&lt;=", "\u2264").replace("sqrt", "\u221a").replace(" x ", " \u00d7 ")
    text = re.sub(r"\^(\d)", r"<sup>\1</sup>", re.sub(r"_(\w+)", r"<sub>\1</sub>", text))
    letters = {name: unicodedata.lookup(f"GREEK SMALL LETTER {letter}") for name, letter in _GREEK.items()}
    return Markup(re.sub(rf"\b({'|'.join(_GREEK)})\b", lambda match: letters[match[1]], text))
