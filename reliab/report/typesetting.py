"""Mathematics on the page, as MathML, which a browser sets with no script."""

import functools
import re
import unicodedata

from latex2mathml.converter import convert
from markupsafe import Markup, escape

_GREEK = {"beta": "beta", "gamma": "gamma", "lambda": "lamda", "phi": "phi", "pi": "pi", "eps": "epsilon"}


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
