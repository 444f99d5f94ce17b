"""What the reader reports about a table.

A note says how something was read that can be read in one way only. A `Finding` is something that the user
should check, and a `Question` something that must be settled before the table is read. Code tests a
finding's `kind` and never its text, whose wording may change.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import NamedTuple

from reliab.text import joined

LONGEST_QUOTE = 60  # characters of a cell in a message, which should stay readable
DATAFRAME = "DataFrame"  # names such a source in messages


class Kind(StrEnum):
    """What a finding is about. docs/tests.md says what each means."""

    SKIPPED_FILE = auto()
    SKIPPED_SHEET = auto()
    SKIPPED_ROW = auto()
    UNEVEN_ROWS = auto()
    UNUSED_COLUMN = auto()
    UNUSED_VALUE = auto()
    UNUSED_NOTE = auto()
    MERGED_CELLS = auto()
    ASSUMED_HEADING = auto()
    ASSUMED_UNIT = auto()
    ASSUMED_NAME = auto()
    ASSUMED_MEAN = auto()
    ASSUMED_REPLICATES = auto()
    ASSUMED_SECTION = auto()
    ASSUMED_LENGTH = auto()
    ASSUMED_BENDING = auto()
    MATERIAL_TESTS = auto()
    EXCLUDED = auto()
    CENSORED = auto()
    UNCLEAR_STATUS = auto()
    CONTRADICTION = auto()
    REPEAT = auto()
    POSSIBLE_REPEAT = auto()
    ABOVE_SQUASH_LOAD = auto()
    ABOVE_EULER_LOAD = auto()
    LOW_LOAD = auto()
    OUTLIER = auto()
    UNUSUAL_MATERIAL = auto()
    UNUSUAL_SLENDERNESS = auto()
    UNUSUAL_ECCENTRICITY = auto()
    IMPOSSIBLE = auto()


class Finding(NamedTuple):
    kind: Kind
    text: str


class Assumption(NamedTuple):
    """What was assumed of one cell or row, beyond the table's own word, and the evidence for it."""

    kind: Kind
    what: str
    evidence: str


class Fault(NamedTuple):
    """What is wrong with a cell or a heading. `option` is the key of a study file that can fix it."""

    text: str
    option: str = ""


class Question(NamedTuple):
    """`columns` has headings with what each is likely to be, or None if nothing is likely.

    `constants` are keys that the user must give a value; `units` are columns whose unit is not known.
    `material_tests` has the likely keys of that option.
    """

    text: str
    columns: Mapping[str, str | None] = {}
    constants: Sequence[str] = ()
    units: Sequence[str] = ()
    may_be_ignored: bool = False
    material_tests: Mapping[str, str] = {}


class Places(NamedTuple):
    """Names a grid's rows and columns as the file has them.

    In a grid that was turned, `lines` has the file's row for each position, and a `line` is a column.
    """

    lines: tuple[int, ...] = ()
    has_cells: bool = True  # whether a cell has an address, such as D3

    @property
    def row_word(self) -> str:
        return "column" if self.lines else "row"

    def label(self, line: int) -> str:
        return _column_letters(line - 1) if self.lines else str(line)

    def row(self, line: int) -> str:
        return f"{self.row_word} {self.label(line)}"

    def rows(self, lines: Sequence[int]) -> str:
        return f"{self.row_word}{'s' * (len(lines) != 1)} {joined([self.label(line) for line in lines])}"

    def column(self, position: int) -> str:
        return f"row {self.lines[position]}" if self.lines else f"column {_column_letters(position)}"

    def cell(self, line: int, position: int) -> str:
        if self.lines:
            return f"{self.label(line)}{self.lines[position]}"
        return f"{_column_letters(position)}{line}"


def _column_letters(position: int) -> str:
    before, last = divmod(position, 26)
    return (_column_letters(before - 1) if before else "") + chr(ord("A") + last)


@dataclass
class ReadingLog:
    """The notes and findings of one table."""

    source: str
    notes: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    places: Places = field(default_factory=Places)

    def note(self, text: str) -> None:
        self.notes.append(f"{self.source}: {text}")

    def warn(self, kind: Kind, text: str) -> None:
        self.findings.append(Finding(kind, f"{self.source}: {text}"))

    def warn_of_each(self, assumptions: Iterable[Assumption]) -> None:
        """One finding for all the cells or rows of which the same was assumed."""
        grouped = defaultdict(list)
        for kind, what, evidence in assumptions:
            grouped[kind, what].append(evidence)
        for (kind, what), cases in grouped.items():
            self.warn(kind, f"{what}: {joined(cases)}.")

    def row(self, line: int) -> str:
        return f"{self.source}, {self.places.row(line)}"
