"""Part a cell such as 345.3 +/- 12.1 or 281 (7.1 %) into its mean and what it says of the scatter."""

import re
from typing import Literal, NamedTuple

Measure = Literal["sd", "cov", ""]

_PLUS_MINUS = r"(?:\xb1|\+ ?/? ?[-\u2212]|\\pm)"
_NUMBER = r"[\d.,]*\d"
_UNIT = r"(?P<unit>[^\W\d][\w/^]*)?"
_COUNT = re.compile(r"[,;] ?n ?= ?(\d{1,6})| ?[(\[]n ?= ?(\d{1,6})[)\]]", re.IGNORECASE)
_SD, _COV = r"s\.?d\.?|std?\.? ?dev\.?|std|standard deviation", r"c\.? ?o?\.? ?v\.?|coefficient of variation"
_FORMS = [
    re.compile(
        rf"\(?(?P<mean>\d[^(\[]*?) ?(?P<sign>{_PLUS_MINUS}) ?(?P<scatter>{_NUMBER}) ?(?P<percent>%)?\)?"
        rf" ?{_UNIT}(?: ?\({_NUMBER} ?%\))?"
    ),
    re.compile(
        rf"(?P<mean>\d[^(\[]*?) ?[(\[](?:(?P<sign>{_PLUS_MINUS}|{_SD})|(?P<cov>{_COV}))? ?[=:]? ?"
        rf"(?P<scatter>{_NUMBER})(?P<range> ?[-\u2013~] ?{_NUMBER})? ?(?P<percent>%)?[)\]] ?{_UNIT}",
        re.IGNORECASE,
    ),
]


class Mean(NamedTuple):
    """`measure` is empty if the cell does not say what its `scatter` is. `specimens` is 0 if not stated."""

    value: str
    scatter: str = ""
    measure: Measure = ""
    specimens: int = 0


def as_mean(cell: str) -> Mean | None:
    if len(cell) > 80 or not re.search(r"[\xb1+(\[=\\\uff08]", cell):
        return None
    text = cell.replace("\uff08", "(").replace("\uff09", ")").strip("$")
    text = re.sub(r"(?<=[\d)%]) ?(?:[a-e]{1,3}|\*+)$", "", text)  # the letters of a test of significance
    counted = _COUNT.search(text)
    count, text = int(counted[1] or counted[2]) if counted else 0, _COUNT.sub("", text)
    match = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    if not match:
        return Mean(text, specimens=count) if count else None
    parts = match.groupdict()
    has_own_unit = parts["unit"] and parts["mean"].endswith(parts["unit"])
    value = parts["mean"] if has_own_unit else f"{parts['mean']} {parts['unit'] or ''}".strip()
    if parts.get("range"):
        return Mean(value, specimens=count)
    measure: Measure = "cov" if parts["percent"] or parts.get("cov") else "sd" if parts["sign"] else ""
    return Mean(value, parts["scatter"] + (parts["percent"] or ""), measure, count)


def measure_in(heading: str) -> Measure:
    """What a heading such as "fc, mean (SD)" says that the brackets below it hold."""
    is_sd, is_cov = (
        bool(re.search(rf"(?<![a-z])(?:{words})(?![a-z])", heading, re.I)) for words in (_SD, _COV)
    )
    return "" if is_sd == is_cov else "sd" if is_sd else "cov"
