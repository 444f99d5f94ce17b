"""End conditions in words, and the length factor K that each has if the supports are ideal."""

import re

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
_IDEAL_FACTORS = {
    frozenset({"pinned"}): 1.0,
    frozenset({"fixed"}): 0.5,
    frozenset({"fixed", "pinned"}): 0.7,
    frozenset({"fixed", "guided"}): 1.0,
    frozenset({"fixed", "free"}): 2.0,
    frozenset({"pinned", "guided"}): 2.0,
    frozenset({"cantilever"}): 2.0,
}


def named_ends(words: str) -> frozenset[str]:
    """The kinds of end that the words name. Empty if anything else is said, such as "partly"."""
    text = " ".join(re.sub(r"[\W_]+", " ", words.casefold()).split())
    if text in ("pp", "p p"):
        return frozenset({"pinned"})
    if _FILLER.sub("", _ONE_END.sub(" ", text)).strip():
        return frozenset()
    return frozenset(str(match.lastgroup) for match in _ONE_END.finditer(text))


def ideal_length_factor(words: str) -> float | None:
    """Euler's K for words such as "fixed-pinned" or "cantilever"; None if they are not understood."""
    return _IDEAL_FACTORS.get(named_ends(words))


def is_pinned(words: str) -> bool:
    """Whether the words say that both ends are pinned."""
    return named_ends(words) == {"pinned"}
