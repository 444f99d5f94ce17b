"""A column that no quantity was assigned to, as the questions about it see it."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass

from reliab.data.formats.cells import Row
from reliab.data.layout.header import Heading
from reliab.data.meanings import heading_key, stem, unit_in
from reliab.data.schema.fields import numbers_under
from reliab.data.units import find_unit

# Lengths that are no dimension of the section and no eccentricity.
OTHER_LENGTH = re.compile(
    r"defl|displ|deform|shorten|crook|bow|plumb|gap|position|location|plate|"
    r"curv|camber|imperf|straight|stroke|node|spacing|gauge|crack|knot|位移|挠|变形|"
    r"^(?:δ|delta)|^[uvwys](?:\d|ul?|max|mid|peak|[xyz])?$|^d(?:u|max|at|y)"
)


@dataclass
class Unused:
    position: int
    heading: Heading
    cells: list[str]
    body: Sequence[Row]

    @property
    def key(self) -> str:
        return heading_key(stem(self.heading.text))

    @functools.cached_property
    def lengths(self) -> list[float]:
        """In mm, row by row, if the heading says that it holds lengths."""
        unit = unit_in(self.heading.text, "length") or find_unit(self.heading.below)
        return numbers_under(self.position, self.body, unit) if unit and unit.kind == "length" else []


Concern = tuple[str, str | None]  # why, and the column that it may be
