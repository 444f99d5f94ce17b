"""The text that a cell of LaTeX or Markdown shows."""

import html
import re
import unicodedata

# Braces, with up to two levels of braces inside them.
GROUP = r"\{((?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*)\}"

_SYMBOLS = {
    **{"pm": "\xb1", "times": "\xd7", "cdot": "\xb7", "sim": "~", "ge": "\u2265", "geq": "\u2265"},
    **{"textpm": "\xb1", "texttimes": "\xd7", "textgreater": ">", "textendash": "-", "textemdash": "-"},
    **{"dagger": "\u2020", "dag": "\u2020", "ddagger": "\u2021", "ast": "*", "ss": "\xdf", "ell": "l"},
    **{"lambda": "λ", "varphi": "φ", "varepsilon": "ε", "diameter": "\u2300", "varnothing": "\u2300"},
    **{"max": "max", "min": "min", "exp": "exp", "newline": " ", "quad": " ", "textunderscore": "_"},
    # The units of siunitx.
    **{"kilo": "k", "mega": "M", "giga": "G", "milli": "m", "centi": "c", "per": "/", "squared": "2"},
    **{"newton": "N", "pascal": "Pa", "metre": "m", "meter": "m", "percent": "%", "tonne": "tonne"},
    **{unit: unit for unit in ("mm", "cm", "m", "N", "kN", "MN", "kPa", "MPa", "GPa")},
}
_ACCENTS = {'"': "\u0308", "'": "\u0301", "`": "\u0300", "^": "\u0302", "~": "\u0303", "c": "\u0327"}
_STYLE = re.compile(
    r"\\(?:(?:text|math)(?:bf|it|rm|sf|tt|sc|sl|up|normal)?|bm|boldsymbol|emph|underline|mbox|makecell|thead|"
    r"shortstack|si|unit|num|tablenum|cite[a-z]*|bf|it|rm|bfseries|itshape|small|footnotesize|scriptsize|"
    r"centering|left|right|ensuremath|textsubscript|operatorname)(?![a-zA-Z])\*?(?:\[[^\]]*\])? ?"
)
_UNSEEN = re.compile(
    rf"\\(?:[hv]?phantom|[hv]space|label|(?:cell|text)?color|rotatebox)\*?(?:\[[^\]]*\])?{GROUP}"
)
_RAISED = re.compile(rf"(?:\^|\\textsuperscript|\\tnote)(?:{GROUP}|(\\[a-z]+|.))")
_RAISED_DIGITS = str.maketrans("0123456789-", "\u2070\xb9\xb2\xb3\u2074\u2075\u2076\u2077\u2078\u2079\u207b")
_HELD = {mark: chr(0xF0000 + ord(mark)) for mark in "\\${}_*`~^[]<>"}  # escaped, so that they are no markup
_RELEASED = {ord(held): mark for mark, held in _HELD.items()}
_LONGEST = 2000  # a longer cell is no heading, name or number


def from_latex(cell: str) -> str:
    """A command that is not known stays as it is, so that a number with one is refused."""
    return _latex(cell).translate(_RELEASED) if len(cell) < _LONGEST else cell


def from_markdown(cell: str) -> str:
    if len(cell) >= _LONGEST:
        return cell
    text = re.sub(r"(?<!\\)\$([^$]+)\$", lambda math: _latex(math[1]).replace("_", _HELD["_"]), cell)
    text = re.sub(r"\\([^\w\s]|_)", lambda escaped: _HELD.get(escaped[1], escaped[1]), text)
    text = re.sub(r"<sup>(.*?)</sup>|\^([^\s^]+)\^", lambda up: _raised(up[1] or up[2] or ""), text)
    text = re.sub(r"\[\^\w+\]", _HELD["*"], text)
    text = re.sub(r"\[([^\]]*)\]\((?:https?:|#)[^)]*\)", r"\1", text)
    text = re.sub(r"</?(?:sub|i|b|em|strong|code)>|`", "", re.sub(r"<br ?/?>", " ", text))
    for emphasis in (r"\*\*(.+?)\*\*", r"(?<!\w)\*(\S.*?)\*(?!\d)", r"(?<!\w)__?([^_].*?)__?(?!\w)"):
        text = re.sub(emphasis, r"\1", text)
    return html.unescape(text).translate(_RELEASED)


def _latex(text: str) -> str:
    text = _UNSEEN.sub("", text.replace("\\\\", " "))
    text = re.sub(r"\\([\"'`^~]|c(?=\{))\{?([A-Za-z])\}?", lambda m: m[2] + _ACCENTS[m[1]], text)
    text = re.sub(r"\\([%&#${}_])", lambda escaped: _HELD.get(escaped[1], escaped[1]), text)
    text = re.sub(r"\\[,;: ]|~", " ", text).replace("\\!", "").replace("--", "-")
    text = re.sub(rf"\\[dt]?frac{GROUP}{GROUP}", r"\1/\2", text)
    text = re.sub(rf"\\(?:SI|qty){GROUP}{GROUP}", r"\1 \2", text)
    text = re.sub(rf"\\(?:bar|overline) ?(?:{GROUP}|(\\[a-z]+))", "\\1\\2\u0304", text)
    text = re.sub(r"\\square((?:\\milli|\\centi)?\\met(?:re|er))", r"\1\\squared", text)
    text = re.sub(rf"\\footnote{GROUP}", r"^{*}", _STYLE.sub("", text))
    text = _RAISED.sub(lambda up: _raised(up[1] or up[2] or ""), text)
    text = re.sub(r"\\([A-Za-z]+)", lambda command: _symbol(command[1]), text)
    return re.sub(r"[${}]|\\[()]", "", text)


def _raised(text: str) -> str:
    """A power stays raised, so that it adds no digit. Anything else that is raised marks a footnote."""
    text = text.strip("${} ").replace("\u2212", "-")
    if re.fullmatch(r"-?\d+", text):
        return text.translate(_RAISED_DIGITS)
    return f" {text}" if re.fullmatch(r"[A-Za-z]{3,}", text) else _HELD["*"]


def _symbol(command: str) -> str:
    if command in _SYMBOLS:
        return _SYMBOLS[command]
    try:
        return unicodedata.lookup(f"GREEK {'CAPITAL' if command[0].isupper() else 'SMALL'} LETTER {command}")
    except KeyError:
        return f"\\{command}"
