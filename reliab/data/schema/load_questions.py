"""Ask about the unused columns that may say how the load was put on."""

import math
from collections.abc import Collection, Sequence

from reliab.data.schema.eccentricities import has_figure
from reliab.data.schema.fields import Field, Role, numbers_under
from reliab.data.schema.keywords import (
    BIAXIAL,
    ECCENTRIC_HINT,
    OTHER_LOAD,
    may_give_direction,
    may_give_end_ratio,
    states_bending,
)
from reliab.data.schema.unused import OTHER_LENGTH, Concern, Unused
from reliab.data.vocabulary import (
    ECCENTRICITY,
    PATTERNS,
)


def about_loading(column: Unused, given: Collection[str], for_design: bool) -> Concern | None:
    if states_bending(column.heading.text, column.cells):
        if for_design:
            return (
                "bends the columns, but capacities are for axial load alone, which may be eccentric. Give an "
                "end moment as eccentricity_mm, M / N, and remove the rows with a transverse load.",
                None,
            )
        if ECCENTRICITY not in given:
            return "may bend the columns, but the model is of axial load alone. Exclude those rows.", None
    if any(map(ECCENTRIC_HINT.search, column.cells)) and ECCENTRICITY not in given:
        return _in_words(for_design)
    if _may_be_eccentricity(column, given):
        return "may be an eccentricity.", ECCENTRICITY
    return None


def _in_words(for_design: bool) -> Concern:
    if for_design:
        return "may mark loads as eccentric. Give each one's eccentricity_mm.", None
    return "may mark tests as eccentric, which are set aside unless they give an eccentricity.", "remarks"


def about_bending(
    column: Unused, used: dict[str, Field], given: Collection[str], for_design: bool
) -> Concern | None:
    """What matters only where eccentric loads are used."""
    if any(BIAXIAL.search(cell) or OTHER_LOAD.search(cell) for cell in set(column.cells) - {"both"}):
        fix = "Remove those rows." if for_design else "Such tests are to be set aside."
        return f"speaks of biaxial bending or a transverse load, which are not covered. {fix}", "remarks"
    if ECCENTRICITY not in given:
        return None
    if states_bending(column.heading.text, column.cells) and not for_design:
        return (
            "may be a moment that was applied, which sets a test aside. One that only results from the "
            "eccentricity is not needed.",
            "applied_moment",
        )
    sizes = [field for field in used.values() if field.name == ECCENTRICITY]
    for _, cells in column.body if sizes else ():
        own = [cells[at] for at in (column.position, *(field.position for field in sizes)) if at < len(cells)]
        if own and ECCENTRIC_HINT.search(own[0]) and not any(map(has_figure, own[1:])):
            return _in_words(for_design)
    roles = [field.role for field in sizes if field.role]
    return _kind_of_bending(column, given, roles) if roles or not sizes else None


def _kind_of_bending(column: Unused, given: Collection[str], roles: Sequence[Role]) -> Concern | None:
    has_ends = "end_ratio" in given or any(role.end for role in roles)
    if not has_ends and may_give_end_ratio(column.heading.text, column.cells):
        return (
            "may say how the two ends differ. Give end_ratio: the smaller eccentricity over the larger, "
            "positive in single curvature.",
            None,
        )
    if "bending_axis" not in given and may_give_direction(column.heading.text):
        return "may give the direction of bending. Give bending_axis, as weak or strong.", "bending_axis"
    return None


def _may_be_eccentricity(column: Unused, given: Collection[str]) -> bool:
    key, patterns = column.key, PATTERNS["eccentricity_mm"]
    values = [value for value in numbers_under(column.position, column.body) if not math.isnan(value)]
    if (values and not any(values)) or key.startswith(patterns.other_symbols):
        return False
    if patterns.suspect.search(key) and not patterns.other_words.search(key):
        return True
    if patterns.suspect_ratios.fullmatch(key) or (column.lengths and patterns.suspect_lengths.fullmatch(key)):
        return True
    # No dimension is zero, and a deflection that was measured is seldom exactly so.
    has_zeros = bool(column.lengths) and 0 in values
    return has_zeros and "eccentricity_mm" not in given and not OTHER_LENGTH.search(key)
