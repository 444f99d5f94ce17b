"""A tape of scalar instructions, in which no work is done twice."""

from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import Any

# Named as PyTensor names its scalar operations. Only packing makes a Gather.
Op = IntEnum(
    "Op",
    "Add Sub Mul TrueDiv Pow Neg Abs Sqrt Exp Log Log1p Sigmoid Softplus Tanh Maximum Minimum "
    "Switch LT LE EQ NEQ AND OR Gather",
)
# x op constant is x itself.
_NEUTRAL = {Op.Add: 0.0, Op.Sub: 0.0, Op.Mul: 1.0, Op.TrueDiv: 1.0, Op.Pow: 1.0}


class Tape:
    """Slots are the inputs, and then constants and instructions as they are added.

    `contents` has None for an input, a constant's value, or an operation with the slots of its operands.
    What is there already is not added again. Replicates and the tests of one batch share most of their work.
    """

    def __init__(self, inputs: int) -> None:
        self.inputs = inputs
        self.contents: list[Any] = [None] * inputs
        self._slots: dict[Any, int] = {}
        self._rows: list[range] = []

    def constant(self, value: float) -> int:
        return self._slot_of(value)

    def row(self, op: Op, operands: Iterable[tuple[int, ...]]) -> list[int]:
        """One operation on each of several sets of operands. Returns the slots of the results."""
        start = len(self.contents)
        results = [self._instruction(op, slots) for slots in operands]
        self._rows.append(range(start, len(self.contents)))
        return results

    def rows_for(self, outputs: Sequence[int]) -> list[list[int]]:
        """The slots of the instructions that the outputs need, row by row."""
        needed, rows = set(outputs), []
        for row in reversed(self._rows):
            rows.append([slot for slot in row if slot in needed])
            for slot in rows[-1]:
                needed.update(self.contents[slot][1:])
        return rows[::-1]

    def _instruction(self, op: Op, slots: tuple[int, ...]) -> int:
        if (neutral := _NEUTRAL.get(op)) is not None:
            if self.contents[slots[1]] == neutral:
                return slots[0]
            if self.contents[slots[0]] == neutral and op in (Op.Add, Op.Mul):
                return slots[1]
        elif op == Op.Switch and isinstance(holds := self.contents[slots[0]], float):
            return slots[1] if holds else slots[2]
        return self._slot_of((op, *slots))

    def _slot_of(self, content: Any) -> int:
        slot = self._slots.setdefault(content, len(self.contents))
        if slot == len(self.contents):
            self.contents.append(content)
        return slot
