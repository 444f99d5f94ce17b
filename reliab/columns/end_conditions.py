"""End conditions in words, and the length factor K that each has if the supports are ideal."""

import math
import re
import unicodedata

_WORDS = {
    "pinned": r"pin(?:ned|s)?|hinge[ds]?|simply supported|knife edges?|gelenkig|[球刀]?铰[接支]?|简支",
    "fixed": r"fix(?:ed)?|clamped|built in|encastr[eé]e?|eingespannt|固[定接支]|刚接",
    "free": r"free|frei|自由",
    "guided": r"guided|sliding",
    "cantilever": r"cantilever(?:ed)?|flag ?pole|kragstütze|悬臂",
}
_ONE_END = re.compile(
    "|".join(rf"(?P<{name}>(?<![a-z])(?:{words})(?![a-z]))" for name, words in _WORDS.items())
)
_FILLER = re.compile(r"\b(?:both|end(?:s|ed)?|at|top|bottom|base|and|to|supports?|column)\b|[两一另上下]+端")
PINNED = "pinned"
# By the name of each kind of support. A factor alone stands for the first kind that has it.
_IDEAL_FACTORS = {
    PINNED: 1.0,
    "fixed": 0.5,
    "fixed-pinned": 0.7,
    "cantilever": 2.0,
    "fixed-guided": 1.0,
    "pinned-guided": 2.0,
}
_NAMES = {frozenset(name.split("-")): name for name in _IDEAL_FACTORS} | {
    frozenset({"fixed", "free"}): "cantilever"
}
_BY_FACTOR = re.compile(r"K=(\d{1,2}(?:\.\d{1,9})?)")
_IDEAL_ROUNDING = 0.011  # 0.699 and 0.707 are printed for 0.7
_LEAST_FACTOR_OF_PINS = 0.95  # friction in a pin takes this little off the effective length
_RESTRAINED = re.compile(r"fix|clamp|flat|partial|partly|semi|spring|(?<!un)restrain|固|平", re.IGNORECASE)


def named_ends(words: str) -> frozenset[str]:
    """The kinds of end that the words name. Empty if anything else is said, such as "partly"."""
    text = " ".join(re.sub(r"[\W_]+", " ", unicodedata.normalize("NFKC", words).casefold()).split())
    if text in ("pp", "p p"):
        return frozenset({"pinned"})
    if _FILLER.sub("", _ONE_END.sub(" ", text)).strip():
        return frozenset()
    return frozenset(str(match.lastgroup) for match in _ONE_END.finditer(text))


def ideal_length_factor(words: str) -> float | None:
    """Euler's K for words such as "fixed-pinned" or "cantilever"; None if they are not understood."""
    by_factor = _BY_FACTOR.fullmatch(words)
    return float(by_factor[1]) if by_factor else _IDEAL_FACTORS.get(name_of_ends(words))


def name_of_ends(words: str) -> str:
    """One name for all the ways to say a kind of support. Empty if the words are not understood."""
    return words if _BY_FACTOR.fullmatch(words) else _NAMES.get(named_ends(words), "")


def name_of_factor(length_factor: float, *, may_be_ideal: bool = True) -> str:
    """The name of the ideal supports that have this K, or else one such as "K=0.85"."""
    ideal = (name for name, k in _IDEAL_FACTORS.items() if abs(length_factor / k - 1) < _IDEAL_ROUNDING)
    return (next(ideal, "") if may_be_ideal else "") or f"K={length_factor:.2f}".rstrip("0").rstrip(".")


def stated_factor(length_factor: float, length_mm: float, member_length_mm: float) -> float:
    """K as it is given, or else from the two lengths in mm. NaN if only the effective length is known."""
    return length_mm / member_length_mm if math.isnan(length_factor) else length_factor


def holds_the_moment(words: str, length_factor: float) -> bool:
    """Whether a support would take part of the moment of an eccentric load. K is NaN if not known.

    A cantilever is half of a pinned column, with the load at its free end, so its base takes nothing away.
    """
    if name := _NAMES.get(named_ends(words)):
        return name.startswith("fixed")
    return bool(_RESTRAINED.search(words)) or length_factor < _LEAST_FACTOR_OF_PINS


def is_pinned(words: str) -> bool:
    """Whether the words say that both ends are pinned."""
    return named_ends(words) == {"pinned"}
