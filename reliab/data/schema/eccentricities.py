"""Tell apart a table's columns of eccentricities: the two ends, the two directions, lengths and ratios.

This is needed only where eccentric load is used. To set a test aside, it is enough that one is not zero.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from reliab.data.findings import Question
from reliab.data.formats.cells import Row
from reliab.data.layout.header import Heading
from reliab.data.meanings import BOTTOM, TOP, Rank, heading_key, plain_heading, stem, unit_in
from reliab.data.schema.fields import Field, Fields, Role, values_under
from reliab.data.table_options import TableOptions
from reliab.data.units import find_unit, unit_names
from reliab.data.vocabulary import AT_THE_ENDS, ECCENTRICITY

_ENDS = dict(zip(AT_THE_ENDS, (TOP, BOTTOM), strict=True))
# These match what is left of a heading's key without the word or the symbol for an eccentricity.
_NAME = re.compile(r"eccentricit(?:y|ies)|ecc|偏心距?|offset|load|initial|measured|nominal|end|at|the")
_PLACES = {
    TOP: re.compile(r"top|upper|head|上|顶|^[xyz]?[1ta][xyz]?$"),
    BOTTOM: re.compile(r"bot|btm|lower|base|foot|下|底|^[xyz]?[2b][xyz]?$"),
}
_DIRECTION = re.compile(
    r"strong|weak|major|minor|(?:^|(?<=top)|(?<=bottom)|(?<=^[12tab])|(?<=^in)|(?<=along)|(?<=about))[xyz]"
    r"(?=[12tab]?$|top|bot|axis|dir|[xyz]$)"
)
_NOT_AT_AN_END = re.compile(r"mid|cent(?:re|er)|total|accident|unintend|中")
_RATIO = re.compile(r"/|%|ratio|relative|normali[sz]ed|率|相对", re.IGNORECASE)
_OVER_A_SIZE = re.compile(r"(?<![\w*.])e[\w,]{0,7} ?/ ?([DdHhBb])(?![\w/])")
_BRACKETED_WORD = re.compile(r"[(\[] ?(?!e)[^\W\d]")


def settle_eccentricities(
    fields: Fields, headings: Sequence[Heading], body: Sequence[Row], options: TableOptions
) -> list[Question]:
    """Give each column its role and its unit. Returns what stands in the way of using them."""
    columns = [field for field in fields.used.values() if field.name == ECCENTRICITY]
    if not any(has_figure(cell) for field in columns for cell in values_under(field.position, body)):
        return []
    questions, sets = [], defaultdict(list)
    for field in columns:
        heading = headings[field.position]
        end, direction = _end_and_direction(field.heading)
        if mapped := options.columns.get(heading.mapped_by or ""):
            end = _ENDS.get(mapped, end if len(columns) > 1 else "")
        of_end = next((name for name, place in _ENDS.items() if place == end), ECCENTRICITY)
        stated = options.units.get(of_end) or options.units.get(ECCENTRICITY)
        field.role = Role(end, direction, *_ratio(field, is_unit_stated=bool(stated)))
        sets[direction, field.role.is_ratio].append(field)
        if field.role.is_ratio:
            field.unit = None
            continue
        field.unit = find_unit(stated) if stated else field.unit or unit_in(field.heading, "length")
        if not field.unit and field.unit_position is None and _has_unknown_unit(field.heading):
            text = f"{field} has no unit that is known. State it under units: {unit_names('length')}."
            questions.append(Question(text, units=[of_end]))
    lengths = [own for (_, is_ratio), own in sets.items() if not is_ratio]
    used = lengths or list(sets.values())
    if len(used) > 1 and any(not (own[0].role and own[0].role.direction) for own in used):
        used = [[field for own in used for field in own]]
    return [*questions, *(question for own in used for question in _about_one_direction(own))]


def has_figure(cell: str) -> bool:
    """Whether a cell holds a number other than zero."""
    return bool(re.search("[1-9]", cell))


def _end_and_direction(heading: str) -> tuple[str, str]:
    plain = plain_heading(heading)
    name = stem(plain)
    for bracketed in re.findall(r"[(\[]([^)\]]+)", plain):  # as in "Eccentricity (top)"
        name += "" if find_unit(bracketed) else bracketed
    key = heading_key(name).partition("/")[0]
    rest = re.sub(r"^e?[0o]?", "", _NAME.sub("", key))
    direction = _DIRECTION.search(rest)
    ends = [end for end, pattern in _PLACES.items() if pattern.search(rest)]
    return ends[0] if len(ends) == 1 else "", direction[0] if direction else ""


def _has_unknown_unit(heading: str) -> bool:
    is_explained = _end_and_direction(heading) != _end_and_direction(stem(heading))
    return bool(_BRACKETED_WORD.search(heading)) and not is_explained


def _ratio(field: Field, *, is_unit_stated: bool) -> tuple[bool, str]:
    """Whether the column holds ratios, and the symbol of the size that they are over, if that is clear."""
    heading = plain_heading(field.heading)
    if unit_in(heading, "length"):
        return False, ""
    if over := _OVER_A_SIZE.search(heading):
        return True, "" if "%" in heading else over[1]
    return bool(_RATIO.search(heading)) and not is_unit_stated and not field.unit, ""


def _about_one_direction(columns: Sequence[Field]) -> Iterator[Question]:
    """They must be one column for both ends, or one for each."""
    roles = [field.role or Role() for field in columns]
    first, ends = columns[0], sorted(role.end for role in roles)
    if unclear := [f for f, role in zip(columns, roles, strict=True) if role.is_ratio and not role.over]:
        yield Question(
            f"{unclear[0]} is a ratio, and what it is over is not clear. Give the eccentricity as a length, "
            "or as e/D, e/h or e/b."
        )
    elif len(columns) == 1 and ends[0]:
        yield Question(
            f"{first} is the eccentricity of one end alone. Add a column for the other end. If it holds for "
            f"both ends, or is the larger one beside end_ratio, name it {ECCENTRICITY} or map it to that.",
            {first.heading: None},
        )
    elif len(columns) > 1 and ends != [BOTTOM, TOP]:
        yield Question(
            f"{' and '.join(map(str, columns))} are eccentricities, but not one for each end. Keep one, or "
            f"name them {' and '.join(AT_THE_ENDS)}, or map them to those.",
            {field.heading: None for field in columns},
        )
    elif first.rank < Rank.MAPPED and _NOT_AT_AN_END.search(_NAME.sub("", heading_key(first.heading))):
        yield Question(
            f"{first} may not be the eccentricity at which the load was put on the ends. If it is, name it "
            f"{ECCENTRICITY} or map it to that.",
            {first.heading: None},
            may_be_ignored=True,
        )
