"""A tape of scalar instructions, shortened and laid out as one block of memory for the kernel."""

from collections.abc import Sequence
from enum import IntEnum
from itertools import groupby
from typing import NamedTuple

import numpy as np

# Named as PyTensor names its scalar operations. The kernel compiles these numbers and the header's in, and
# Numba's cache sees only changes to kernel.py: so change that file with them.
Op = IntEnum(
    "Op",
    "Add Sub Mul TrueDiv Pow Neg Abs Sqrt Exp Log Log1p Sigmoid Softplus Tanh Maximum Minimum "
    "Switch LT LE EQ NEQ AND OR",
)
# The header counts the constants, instructions, blocks and outputs. Then come these two words.
HEADER, DRAWS_DONE, HAS_GRADIENT = 6, 4, 5
# x op constant is x itself.
_NEUTRAL = {Op.Add: 0.0, Op.Sub: 0.0, Op.Mul: 1.0, Op.TrueDiv: 1.0, Op.Pow: 1.0}


class Instruction(NamedTuple):
    """Its operands are slots. Those that the operation lacks repeat the first."""

    op: Op
    first: int
    second: int
    condition: int


class Tape:
    """Slots are the inputs, and then constants and instructions as they are added.

    What is there already is not added again. Replicates and the tests of one batch share most of their work.
    """

    def __init__(self, inputs: int) -> None:
        self._inputs = inputs
        self._slots: list[Instruction | float | None] = [None] * inputs
        self._places: dict[Instruction | float, int] = {}

    def constant(self, value: float) -> int:
        return self._place(value)

    def instruction(self, op: Op, first: int, second: int, condition: int) -> int:
        if op in _NEUTRAL:
            if self._slots[second] == _NEUTRAL[op]:
                return first
            if op in (Op.Add, Op.Mul) and self._slots[first] == _NEUTRAL[op]:
                return second
        if op == Op.Switch and isinstance(holds := self._slots[condition], float):
            return first if holds else second
        return self._place(Instruction(op, first, second, condition))

    def _place(self, content: Instruction | float) -> int:
        place = self._places.setdefault(content, len(self._slots))
        if place == len(self._slots):
            self._slots.append(content)
        return place

    def packed(self, outputs: Sequence[int], gradient: bool) -> np.ndarray:
        """What the outputs need, as 32-bit words: header, constants, instructions, blocks and outputs.

        The kernel's slots are the inputs, the constants and the instructions, in that order. A block is a run
        of like instructions: its operation, first slot and end slot.
        """
        needed = set(outputs)
        for slot in reversed(range(len(self._slots))):
            if slot in needed and isinstance(content := self._slots[slot], Instruction):
                needed.update(content[1:])
        kept = [(slot, self._slots[slot]) for slot in sorted(needed)]
        constants = {slot: content for slot, content in kept if isinstance(content, float)}
        instructions = {slot: content for slot, content in kept if isinstance(content, Instruction)}

        order = [*range(self._inputs), *constants, *instructions]
        renumbered = np.zeros(len(self._slots), int)
        renumbered[order] = range(len(order))
        blocks, end = [], len(order) - len(instructions)
        for op, run in groupby(instruction.op for instruction in instructions.values()):
            start, end = end, end + len(list(run))
            blocks.append((op, start, end))
        parts = (
            [len(constants), len(instructions), len(blocks), len(outputs), 0, gradient],
            np.array(list(constants.values()), float).view(np.uint32),
            renumbered[np.array([instruction[1:] for instruction in instructions.values()], int)],
            blocks,
            renumbered[list(outputs)],
        )
        return np.concatenate([np.ravel(part).astype(np.uint32) for part in parts])
