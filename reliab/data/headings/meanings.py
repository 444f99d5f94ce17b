"""What a single heading can mean: a column, and the unit that it is in."""

import functools
import re
import unicodedata
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from reliab.data.units import Unit, find_unit
from reliab.data.vocabulary import HEADINGS, NEUTRAL, OF_A_LOAD, OF_A_MEAN, QUANTITIES

_LONGEST_HEADING = 120
_LONGEST_UNIT = 20
_MARKUP = re.compile(r"</?(?:su[bp]|i|b|em|br)\s*/?>|\\(?:text|mathrm|rm)\b|[${}^]|[*\u2020\u2021]+(?!\s?\w)")
_SYMBOLS = {r"\lambda": "λ", r"\sigma": "\u03c3", r"\times": "x", "\xd7": "x", "*": "x"}
_UNIT_TWICE = re.compile(r"\b(mm|cm|m|in)\s*x\s*\1\b", re.IGNORECASE)


class Rank(IntEnum):
    """Of two headings for one column, the higher is used."""

    DOUBTFUL = 0
    USUAL = 1
    PREFERRED = 2
    MAPPED = 3


class Meaning(NamedTuple):
    ranks: dict[str, Rank]  # the columns that it may be; empty if it is unknown
    unit: Unit | None = None
    symbol: str = ""  # the heading without its unit, in its own case


@functools.lru_cache(maxsize=4096)
def plain_heading(heading: str) -> str:
    """Without the LaTeX and HTML that come with a table copied from a paper."""
    text = _MARKUP.sub("", unicodedata.normalize("NFKC", heading))
    for written, meant in _SYMBOLS.items():
        text = text.replace(written, meant)
    return _UNIT_TWICE.sub(r"\1", text).strip()


def heading_key(heading: str) -> str:
    """Letters and digits. A slash stays, so that the ratio D/t is not the diameter Dt."""
    return re.sub(r"[^\w/%]|_", "", plain_heading(heading).casefold()).strip("/")


@functools.cache
def _known() -> dict[str, dict[str, Rank]]:
    known: dict[str, dict[str, Rank]] = {}
    for name in QUANTITIES:
        # A name that ends in its unit is found through its stem, so that the unit is seen.
        own = [] if find_unit(name.rsplit("_")[-1]) else [name]
        for heading in (*own, *filter(None, HEADINGS.get(name, "").split(", "))):
            rank = {"!": Rank.PREFERRED, "?": Rank.DOUBTFUL}.get(heading[0], Rank.USUAL)
            known.setdefault(heading_key(heading), {})[name] = rank
    return known


@functools.lru_cache(maxsize=4096)
def _columns(key: str) -> dict[str, Rank]:
    known = _known()
    if key in known:
        return known[key]
    for split in range(1, len(key)):
        head, tail = key[:split], key[split:]
        if ranks := _qualified(head, tail):
            return ranks
        # Words with their symbol or translation; two symbols in a row are a third symbol.
        if not key.isascii():
            tail = tail.removeprefix("/") if len(head) > 1 and len(tail) > 2 else tail
        elif max(len(head), len(tail)) < 4:
            continue
        first, second = known.get(head, {}), known.get(tail, {})
        if both := {name: max(rank, second[name]) for name, rank in first.items() if name in second}:
            return both
    return {}


def _qualified(head: str, tail: str) -> dict[str, Rank]:
    if tail in ("value", "值"):
        return _columns(head)
    ranks = _columns(tail) if head in (*NEUTRAL, *OF_A_MEAN, *OF_A_LOAD) else {}
    if head in OF_A_LOAD:
        return {name: rank for name, rank in ranks.items() if name == "load_kn"}
    # A mean load gives way to the single loads beside it.
    return {
        name: Rank.DOUBTFUL if head in OF_A_MEAN and name == "load_kn" else rank
        for name, rank in ranks.items()
    }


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


@functools.lru_cache(maxsize=4096)
def meaning(heading: str) -> Meaning:
    if len(heading) > _LONGEST_HEADING:
        return Meaning({})
    if ranks := _known().get(heading_key(heading)):
        return Meaning(ranks, None, plain_heading(heading))
    for name, unit in unit_splits(heading):
        fitting = {n: rank for n, rank in _columns(heading_key(name)).items() if QUANTITIES[n] == unit.kind}
        if fitting:
            return Meaning(fitting, unit, name)
    return Meaning(_columns(heading_key(heading)), None, plain_heading(heading))
