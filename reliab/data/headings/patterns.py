"""Headings that follow a pattern: a ratio such as Le/d, or a quantity at a place, such as Dtop or P2."""

import re
from collections.abc import Iterator
from typing import NamedTuple

TOP, BOTTOM, MIDDLE, BOTH_ENDS = "top", "bottom", "middle", "both"

_RATIO = re.compile(
    r"(?<![A-Za-z])(?P<factor>[Kk\u03bc] ?)?(?P<length>[LlHh]|(?i:length|height))"
    r"(?P<effective>_? ?(?i:e|eff?|0|o|cr|k))?(?: ?[/:\xf7\u2044\u2215] ?|[-_ ](?i:to|over)[-_ ])"
    r"(?i:(?:least|min\.?|smallest) )?(?P<side>(?i:[dbhat]|diameter|depth|width|side|dimension))"
    r"(?:_?(?i:o|0|min|m|ext|out))?(?![A-Za-z])"
)
# Where a name cannot hold a slash: slenderness_L_d, LD ratio.
_WITHOUT_SLASH = re.compile(r"(?i)(?:(?<=slenderness)|(?<![a-z]))(le?)[-_ ]?([dbh])(?![a-z])")
_RATIOS_IN_CHINESE = {"长径比": "L/D", "高径比": "H/D", "径長比": "L/D", "高宽比": "H/b", "长宽比": "L/b"}
_OF_A_RATIO = re.compile(
    r"(?i:slenderness|ratio|aspect|nominal|geometric(?:al)?|effective|column|lambda|λ|长细比|長細比|schlankheit|"
    r"esbeltez|[eé]lancement|[\W_])*"
)
_SIDES = {"b": "width_mm", "width": "width_mm", "h": "depth_mm", "depth": "depth_mm"}

# These match a heading's key. The two ends of a taper count as top and bottom, whichever way up it stood.
_PLACES = {
    TOP: "top|upper|tip|head|small(?:er)?|thin|min(?:imum|or)?|上端?|顶[部端]|小头|梢[部端]?|末口",
    BOTTOM: "bottom|bot|btm|lower|base|butt|foot|large[r]?|big|thick|max(?:imum)?|major|"
    "下端?|底[部端]|大头|根[部端]?|元口",
    MIDDLE: "mid(?:dle|height|span|length)?|cent(?:re|er)|中部?",
}
_LETTERS = {"t": TOP, "u": TOP, "b": BOTTOM, "m": MIDDLE}
NUMBERED = (
    r"(?:test|specimen|spec|sample|replicate|repeat|rep|trial|run|no|end|试件|试样)?(\d\d?)(?:st|nd|rd|th)?"
)
_WORD = "|".join(f"(?P<{place}>{words})" for place, words in _PLACES.items()) + f"|{NUMBERED}"
_BEFORE = re.compile(rf"(?:{_WORD})(?:end)?(?P<rest>\D.*)")
_AFTER = re.compile(rf"(?P<rest>.+?)(?:at(?:the)?|of)?(?:{_WORD})(?:end)?")
_BOTH = re.compile(r"(.+?)(?:(?:{0})/(?:{1})|(?:{1})/(?:{0}))".format(_PLACES[TOP], _PLACES[BOTTOM]))
_END = re.compile(
    rf"(?:{_WORD})(?:end|support|condition|restraint)*|(?:end|support|condition|bc)+(?:at)?(?P<after>.+)"
)


class Ratio(NamedTuple):
    """A length over a side. `side` is the column that it names, or empty for the least side."""

    symbol: str
    side: str
    is_effective: bool
    is_doubtful: bool  # H/B may be the two sides of a section, and L/t may be over a wall
    is_alone: bool  # the heading says nothing else


def length_ratio(heading: str) -> Ratio | None:
    """What a plain heading such as "Slenderness (Le/d)" divides by what."""
    for word, symbols in _RATIOS_IN_CHINESE.items():
        heading = heading.replace(word, " " if _RATIO.search(heading) else f" {symbols} ")
    if re.search("(?i)slenderness|ratio|λ|lambda", heading):
        heading = _WITHOUT_SLASH.sub(r" \1/\2", heading)
    if not (match := _RATIO.search(heading)):
        return None
    rest = f"{heading[: match.start()]} {heading[match.end() :]}"
    return Ratio(
        match["side"],
        _SIDES.get(match["side"].lower(), ""),
        bool(match["factor"] or match["effective"] or "effective" in rest.lower()),
        (match["length"] in ("H", "h") and not match["effective"]) or match["side"] in ("t", "T"),
        bool(_OF_A_RATIO.fullmatch(rest)),
    )


def without_place(key: str) -> Iterator[tuple[str, str]]:
    """Each way to read a heading's key as a quantity and a place, which may be a number."""
    if match := _BOTH.fullmatch(key):
        yield match[1], BOTH_ENDS
    for pattern in (_AFTER, _BEFORE):
        if match := pattern.fullmatch(key):
            number = next(filter(str.isdecimal, match.groups("")), "")
            yield match["rest"], next((place for place in _PLACES if match[place]), number)
    if key[:-1] in ("d", "do", "di", "od", "id", "t") and key[-1] in _LETTERS:
        yield key[:-1], _LETTERS[key[-1]]
    if match := re.fullmatch(r"(.{4,}?)(?:end)?([a-f])", key):
        yield match[1], str(ord(match[2]) - ord("a") + 1)


def end_named(key: str) -> str:
    """Which end a heading such as "Top" or "Support at base" speaks of; empty if of neither."""
    match = _END.fullmatch(key)
    if match and match["after"]:
        return end_named(match["after"])
    place = next((place for place in (TOP, BOTTOM) if match and match[place]), "")
    return place or {"1": TOP, "end1": TOP, "a": TOP, "2": BOTTOM, "end2": BOTTOM, "b": BOTTOM}.get(key, "")


def are_a_set(places: list[str]) -> bool:
    """Whether columns at these places measure a whole: both ends, the middle, or numbers from 1 on."""
    numbers = [str(number) for number in range(1, len(places) + 1)]
    if len(places) > 1 and set(places) == set(numbers):
        return True
    return set(places) in ({TOP, BOTTOM}, {TOP, BOTTOM, MIDDLE}, {MIDDLE}, {BOTH_ENDS})
