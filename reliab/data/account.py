"""The account that a reading gives of itself."""

from dataclasses import dataclass, field

from reliab.data.files.cells import Places


@dataclass
class Account:
    """`understood` is what could be read in one way only; `doubts` is what a user should check."""

    source: str
    understood: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    places: Places = field(default_factory=Places)

    def note(self, text: str) -> None:
        self.understood.append(f"{self.source}: {text}")

    def doubt(self, text: str) -> None:
        self.doubts.append(f"{self.source}: {text}")

    def row(self, line: int) -> str:
        return f"{self.source}, {self.places.row(line)}"
