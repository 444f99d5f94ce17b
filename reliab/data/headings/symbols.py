"""Settle headings such as d, h and t, whose meaning depends on the headings beside them."""

from collections.abc import Sequence

from reliab.data.headings.meanings import Meaning, heading_key
from reliab.data.vocabulary import INNER, OUTER, WALL


def settle(meanings: Sequence[Meaning]) -> list[str | None]:
    """The column that each heading is."""
    names = [next(iter(m.ranks)) if len(m.ranks) == 1 else None for m in meanings]

    def turn(position: int) -> tuple[int, bool]:
        # Each choice leans on those before it: h as a depth, D before d, thickness, then height.
        meaning = meanings[position]
        if "length_mm" in meaning.ranks:
            return 0 if "length_mm" in names or meaning.symbol.strip(" (/[_") == "h" else 3, False
        return 1 if OUTER in meaning.ranks else 2, meaning.symbol[:1].islower()

    for position in sorted((p for p, m in enumerate(meanings) if len(m.ranks) > 1), key=turn):
        names[position] = _choose(meanings[position], meanings, set(names))
    return names


def _choose(meaning: Meaning, row: Sequence[Meaning], taken: set[str | None]) -> str:
    may_be = meaning.ranks
    small = meaning.symbol[:1].islower()
    lacks_depth = "width_mm" in taken and "depth_mm" not in taken
    others = [other for other in row if other is not meaning]
    if OUTER in may_be:
        alike = sum(m.symbol[:1].islower() == small for m in row if {OUTER, INNER} <= m.ranks.keys())
        is_lesser = small and any(OUTER in other.ranks and other.symbol[:1] == "D" for other in others)
        if OUTER in taken and ((alike == 1 and not meaning.place) or (meaning.place and is_lesser)):
            return INNER
        tube = INNER in taken or any(OUTER in other.ranks for other in others)
        return "depth_mm" if "depth_mm" in may_be and lacks_depth and not tube else OUTER
    if "specimen" in may_be:
        return INNER if any(heading_key(other.symbol) == "od" for other in others) else "specimen"
    if "length_mm" in may_be:
        return "depth_mm" if lacks_depth else "length_mm"
    if WALL in may_be:
        return "depth_mm" if lacks_depth and OUTER not in taken else WALL
    if "eccentricity_mm" in may_be:
        has_fellow = any("e_mpa" in other.ranks or other.symbol in ("e2", "e_2") for other in others)
        return "eccentricity_mm" if small and has_fellow else "e_mpa"
    if "replicates" in may_be:
        has_load = any("load_kn" in other.ranks and other.unit for other in others)
        return "replicates" if small or has_load else "load_kn"
    return max(may_be, key=may_be.__getitem__)
