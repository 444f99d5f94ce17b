"""What a single heading can mean: a column, the unit that it is in, and where it was measured.

A heading is looked up in the vocabulary. Some follow a pattern instead: a ratio such as Le/d, or a quantity
at a place, such as Dtop or P2.
"""

import functools
import re
import unicodedata
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from reliab.data.units import Unit, find_unit
from reliab.data.vocabulary import (
    HEADINGS,
    INNER,
    LARGEST,
    NEUTRAL,
    OF_A_LOAD,
    OF_A_MEAN,
    OF_LOAD_SCATTER,
    OUTER,
    PATTERNS,
    QUANTITIES,
    RESULTS,
    SECTION_MODULUS_SYMBOLS,
    WALL,
)

# Lengths in characters.
_LONGEST_HEADING = 120  # a longer cell is a title or a note
_SHORTEST_SENTENCE = 40  # from here on, a cell that holds a known word may only speak of it
_LONGEST_UNIT = 20  # enough for any unit with its brackets
_SHORTEST_WORD = 4  # anything shorter is a symbol
_MARKUP = re.compile(r"</?(?:su[bp]|i|b|em|br)\s*/?>|\\(?:text|mathrm|rm)\b|[${}^]|[*\u2020\u2021]+(?!\s?\w)")
_SYMBOLS = {r"\lambda": "λ", r"\sigma": "\u03c3", r"\times": "x", "\xd7": "x", "*": "x"}
_UNIT_TWICE = re.compile(r"\b(mm|cm|m|in)(?:\s*x\s*\1)+\b", re.IGNORECASE)
_SCALE = re.compile(r"(?:10\S*|000)\s*$")  # thousands of newtons are not newtons
_SCATTER = r"(?:s\.?d\.?|std?\.? ?dev\.?|std|standard deviation|c\.?o?\.?v\.?)(?:,? ?%| ?\(%\))?"
_OF_SCATTER = re.compile(
    rf"(?:,? ?\(?(?:mean|avg|average) ?)?(?:(?:\xb1|\+/?-) ?{_SCATTER}\)?|[(\[]{_SCATTER}[)\]]\)?)", re.I
)
# A lone t is a tonne only where nothing else stands so: Pt is a tested load.
_TONNES = re.compile(r"(.+?) ?(?:\( ?[tT] ?\)|\[t\]|/ ?t)|(\w{4}.*?)(?:,? |_| in )t")
_AT_PLACES = {OUTER, INNER, WALL, *LARGEST, *RESULTS}

TOP, BOTTOM, _MIDDLE, BOTH_ENDS = "top", "bottom", "middle", "both"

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
    _MIDDLE: "mid(?:dle|height|span|length)?|cent(?:re|er)|中部?",
}
_LETTERS = {"t": TOP, "u": TOP, "b": BOTTOM, "m": _MIDDLE}
_NUMBERED = (
    r"(?:test|specimen|spec|sample|replicate|repeat|rep|trial|run|no|end|试件|试样)?(\d\d?)(?:st|nd|rd|th)?"
)
_WORD = "|".join(f"(?P<{place}>{words})" for place, words in _PLACES.items()) + f"|{_NUMBERED}"
_BEFORE = re.compile(rf"(?:{_WORD})(?:end)?(?P<rest>\D.*)")
_AFTER = re.compile(rf"(?P<rest>.+?)(?:at(?:the)?|of)?(?:{_WORD})(?:end)?")
_BOTH = re.compile(r"(.+?)(?:(?:{0})/(?:{1})|(?:{1})/(?:{0}))".format(_PLACES[TOP], _PLACES[BOTTOM]))
_END = re.compile(
    rf"(?:{_WORD})(?:end|support|condition|restraint)*|(?:end|support|condition|bc)+(?:at)?(?P<after>.+)"
)


class Rank(IntEnum):
    """Of two headings for one column, the higher is used."""

    AMBIGUOUS = 0
    USUAL = 1
    PREFERRED = 2
    MAPPED = 3


class Meaning(NamedTuple):
    ranks: dict[str, Rank]  # the columns that it may be; empty if it is unknown
    unit: Unit | None = None
    symbol: str = ""  # the heading without its unit, in its own case
    place: str = ""  # where it was measured, or its number, if the quantity has several columns

    @property
    def is_small(self) -> bool:
        """Whether it begins with a small letter, as d does beside D."""
        return self.symbol[:1].islower()


@functools.lru_cache(maxsize=4096)
def plain_heading(heading: str) -> str:
    """Without the LaTeX and HTML that come with a table copied from a paper."""
    text = _MARKUP.sub("", unicodedata.normalize("NFKC", heading))
    for written, meant in _SYMBOLS.items():
        text = text.replace(written, meant)
    return _UNIT_TWICE.sub(r"\1", text).strip()


def heading_key(heading: str) -> str:
    """Letters and digits. A slash stays, so that the ratio D/t is not the diameter Dt."""
    text = re.sub("[\u0304\u0305]", "bar", plain_heading(heading))  # a barred slenderness is relative
    return re.sub(r"[^\w/%]|_", "", text.casefold()).strip("/")


def stem(heading: str) -> str:
    """The heading up to a bracket or a unit."""
    name = re.split(r"(?<=.)[(\[\uff08]", heading)[0]
    return (
        next((name for name, _ in unit_splits(name, attached=False) if name[-1] in " /_,"), name).strip(
            " /,_"
        )
        or heading
    )


@functools.cache
def _known() -> dict[str, dict[str, Rank]]:
    known: dict[str, dict[str, Rank]] = {}
    for name in QUANTITIES:
        # A name that ends in its unit is found through its stem, so that the unit is seen.
        own = [] if find_unit(name.rsplit("_")[-1]) else [name]
        for heading in (*own, *filter(None, HEADINGS.get(name, "").split(", "))):
            rank = {"!": Rank.PREFERRED, "?": Rank.AMBIGUOUS}.get(heading[0], Rank.USUAL)
            known.setdefault(heading_key(heading), {})[name] = rank
    return known


@functools.lru_cache(maxsize=4096)
def _columns(key: str) -> dict[str, Rank]:
    known = _known()
    if key in known:
        return known[key]
    for split in range(1, len(key)):
        head, tail = key[:split], key[split:]
        if ranks := _qualified(head, tail) or _scatter_of_load(head, tail):
            return ranks
        # Words with their symbol or translation; two symbols in a row are a third symbol.
        if not key.isascii():
            tail = tail.removeprefix("/") if len(head) > 1 and len(tail) > 2 else tail
        elif max(len(head), len(tail)) < _SHORTEST_WORD:
            continue
        first, second = known.get(head, {}), known.get(tail, {})
        if both := {name: max(rank, second[name]) for name, rank in first.items() if name in second}:
            return both
    return {}


def _qualified(head: str, tail: str) -> dict[str, Rank]:
    if tail in ("value", "值"):
        return _columns(head)
    if tail in (*OF_A_MEAN, "exp", *NEUTRAL) and head != "f" and _columns(head).keys() & set(RESULTS):
        head, tail = tail if tail in OF_A_MEAN else NEUTRAL[0], head
    ranks = _columns(tail) if head in (*NEUTRAL, *OF_A_MEAN, *OF_A_LOAD) else {}
    if head in OF_A_LOAD:
        return {name: rank for name, rank in ranks.items() if name in RESULTS}
    # A mean load gives way to the single loads beside it.
    return {
        name: Rank.AMBIGUOUS if head in OF_A_MEAN and name in RESULTS else rank
        for name, rank in ranks.items()
    }


def _scatter_of_load(head: str, tail: str) -> dict[str, Rank]:
    for word, load in ((tail, head), (head.removesuffix("of"), tail)):
        is_load = _known().get(load, {}).get("load_kn", Rank.AMBIGUOUS) > Rank.AMBIGUOUS
        if word in OF_LOAD_SCATTER and is_load and load != "n":  # N is also a unit
            return {OF_LOAD_SCATTER[word]: Rank.USUAL}
    return {}


def unit_splits(heading: str, *, attached: bool = True) -> Iterator[tuple[str, Unit]]:
    """Each way to read a heading as a name and a unit, the longest unit first.

    An `attached` unit has nothing before it, as in loadkN; trust it only after a known name, since
    "diameter" too ends in one.
    """
    text = plain_heading(heading)
    for split in range(max(1, len(text) - _LONGEST_UNIT), len(text)):
        name, rest = text[:split], text[split:]
        within_word = name[-1].isascii() and name[-1].isalnum() and rest[0].isalnum()
        if within_word and (not attached or len(rest) < 2 or not rest.isalnum() or rest.lower() == "in"):
            continue
        if unit := find_unit(rest):
            yield re.sub(r"\sin\s*$", "", name), unit
    if (tonnes := _TONNES.fullmatch(text)) and (unit := find_unit("t", "force")):
        yield tonnes[1] or tonnes[2], unit


def unit_in(heading: str, kind: str | None, *, or_other_kind: bool = False) -> Unit | None:
    """The unit of `kind` that ends a heading; with `or_other_kind` or no kind, any in brackets."""
    heading = _unit_last(_OF_SCATTER.sub("", heading))
    splits = [(name, unit) for name, unit in unit_splits(heading, attached=False) if not _SCALE.search(name)]
    bracketed = {unit for name, unit in splits if name.rstrip().endswith(("(", "["))}  # N/mm2 is no area
    fitting = (unit for _, unit in splits if unit.kind == kind and (unit in bracketed or not bracketed))
    others = (unit for name, unit in splits if name.rstrip().endswith(("(", "[", "/")))
    return next(fitting, None) or (next(others, None) if or_other_kind or kind is None else None)


def _unit_last(heading: str) -> str:
    """Turn "Load (kN) 2" into "Load 2 (kN)"."""
    match = re.fullmatch(r"(.+?)([(\[][^()\[\]]+[)\]])([^()\[\]]+|\s*\(\w+\))", heading)
    match = match or re.fullmatch(r"(.+)(_[A-Za-z]{2,4})(_\d\d?|_top|_bottom)", heading)
    is_unit = match and find_unit(match[2], "force") and not find_unit(match[3])
    return f"{match[1]} {match[3]} {match[2]}" if match and is_unit else heading


@functools.lru_cache(maxsize=4096)
def meaning(heading: str) -> Meaning:
    if len(heading) > _LONGEST_HEADING:
        return Meaning({})
    if ranks := _known().get(heading_key(heading)):
        return Meaning(ranks, None, plain_heading(heading))
    if ratio := length_ratio(plain_heading(heading)):
        rank = Rank.AMBIGUOUS if ratio.is_ambiguous else Rank.USUAL
        return Meaning({"length_over_side": rank} if ratio.is_alone else {})
    heading = _unit_last(_OF_SCATTER.sub("", heading))
    splits: list[tuple[str, Unit | None]] = [*unit_splits(heading), (plain_heading(heading), None)]
    for read in (_as_it_stands, _at_a_place):
        for name, unit in splits:
            ranks, place = read(name, unit)
            if fitting := {n: rank for n, rank in ranks.items() if not unit or QUANTITIES[n] == unit.kind}:
                return Meaning(fitting, unit, name, place)
    return Meaning({}, None, plain_heading(heading))


def _as_it_stands(name: str, unit: Unit | None) -> tuple[dict[str, Rank], str]:
    if unit and unit.kind == "section modulus" and heading_key(name) in SECTION_MODULUS_SYMBOLS:
        return {"section_modulus_mm3": Rank.USUAL}, ""
    return _columns(heading_key(name)), ""


def _at_a_place(name: str, unit: Unit | None) -> tuple[dict[str, Rank], str]:
    key = heading_key(name)
    for quantity, patterns in PATTERNS.items():
        if patterns.symbols.fullmatch(key):  # with a capital and no unit, Et is a modulus
            return {quantity: Rank.USUAL} if unit or name[0].islower() else {}, ""
    if unit and (number := re.fullmatch(_NUMBERED, key)):
        return {"load_kn": Rank.USUAL}, number[1]
    for rest, place in _without_place(key):
        is_modulus = "e_mpa" in _known().get(rest, {})  # as in "E top"
        ranks = {} if is_modulus else {n: Rank.USUAL for n in _columns(rest) if n in _AT_PLACES}
        if ranks.keys() & set(LARGEST):  # each counts alone, so its place does not matter
            return ranks, ""
        if ranks and (place.isdecimal() or not ranks.keys() & set(RESULTS)):
            return ranks, place
    return {}, ""


def meaning_by_words(heading: str) -> Meaning:
    """As `meaning`, but a short unknown heading counts if it holds a word from `PATTERNS`."""
    known = meaning(heading)
    if not known.ranks and len(heading) < _SHORTEST_SENTENCE:
        for quantity, patterns in PATTERNS.items():
            if patterns.words.search(heading) and not patterns.other_words.search(heading):
                return Meaning({quantity: Rank.AMBIGUOUS})
    return known


class Ratio(NamedTuple):
    """A length over a side. `side` is the column that it names, or empty for the least side."""

    symbol: str
    side: str
    is_effective: bool
    is_ambiguous: bool  # H/B may be the two sides of a section, and L/t may be over a wall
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


def _without_place(key: str) -> Iterator[tuple[str, str]]:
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
    return set(places) in ({TOP, BOTTOM}, {TOP, BOTTOM, _MIDDLE}, {_MIDDLE}, {BOTH_ENDS})
