"""Arithmetic on several numbers at once, written out as vector instructions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Union

from llvmlite import ir

from reliab.machine_code.writing import DOUBLE, INTEGER, WORD, call

Operand = Union["Lanes", float]


@dataclass(frozen=True)
class Lanes:
    """Several floats, or the answers of their comparison."""

    builder: Any
    value: Any

    @classmethod
    def all(cls, builder: Any, number: Any, width: int) -> "Lanes":
        """The same float in every lane."""
        one = builder.insert_element(ir.VectorType(DOUBLE, width)(ir.Undefined), number, WORD(0))
        return cls(builder, builder.shuffle_vector(one, one, ir.VectorType(WORD, width)([0] * width)))

    def _of(self, operand: Operand) -> Any:
        if isinstance(operand, Lanes):
            return operand.value
        width = self.value.type.count
        return ir.Constant(ir.VectorType(DOUBLE, width), [float(operand)] * width)

    def _with(self, instruction: Callable[..., Any], *operands: Operand) -> "Lanes":
        return Lanes(self.builder, instruction(*map(self._of, operands)))

    def __add__(self, other: Operand) -> "Lanes":
        return self._with(self.builder.fadd, self, other)

    def __sub__(self, other: Operand) -> "Lanes":
        return self._with(self.builder.fsub, self, other)

    def __mul__(self, other: Operand) -> "Lanes":
        return self._with(self.builder.fmul, self, other)

    def __truediv__(self, other: Operand) -> "Lanes":
        return self._with(self.builder.fdiv, self, other)

    def __rtruediv__(self, other: float) -> "Lanes":
        return self._with(self.builder.fdiv, other, self)

    def __neg__(self) -> "Lanes":
        return self._with(self.builder.fneg, self)

    def compare(self, relation: str, other: Operand) -> "Lanes":
        """As in Python, only != holds for a NaN."""
        compared = self.builder.fcmp_unordered if relation == "!=" else self.builder.fcmp_ordered
        return Lanes(self.builder, compared(relation, self.value, self._of(other)))

    def choose(self, if_so: Operand, if_not: Operand) -> "Lanes":
        return self._with(self.builder.select, self, if_so, if_not)

    def apply(self, name: str, *others: Operand) -> "Lanes":
        """A function of C's math.h."""
        builder, packs = self.builder, [self.value, *map(self._of, others)]
        width = self.value.type.count
        if name in ("sqrt", "fabs"):  # a processor does these on all lanes at once
            return Lanes(builder, call(builder, f"llvm.{name}.v{width}f64", self.value.type, *packs))
        results = self.value
        for lane in map(WORD, range(width)):
            result = call(builder, name, DOUBLE, *(builder.extract_element(pack, lane) for pack in packs))
            results = builder.insert_element(results, result, lane)
        return Lanes(builder, results)


@dataclass(frozen=True)
class Bits:
    """Several words of 64 bits. Sums wrap around."""

    builder: Any
    value: Any

    @classmethod
    def of_floats(cls, floats: Lanes) -> "Bits":
        words = ir.VectorType(INTEGER, floats.value.type.count)
        return cls(floats.builder, floats.builder.bitcast(floats.value, words))

    def as_floats(self) -> Lanes:
        floats = ir.VectorType(DOUBLE, self.value.type.count)
        return Lanes(self.builder, self.builder.bitcast(self.value, floats))

    def _with(self, instruction: Callable[..., Any], other: "Bits | int") -> "Bits":
        kind = self.value.type
        operand = other.value if isinstance(other, Bits) else ir.Constant(kind, [other] * kind.count)
        return Bits(self.builder, instruction(self.value, operand))

    def __add__(self, other: "Bits | int") -> "Bits":
        return self._with(self.builder.add, other)

    def __and__(self, other: "Bits | int") -> "Bits":
        return self._with(self.builder.and_, other)

    def __or__(self, other: "Bits | int") -> "Bits":
        return self._with(self.builder.or_, other)

    def __xor__(self, other: "Bits | int") -> "Bits":
        return self._with(self.builder.xor, other)

    def __lshift__(self, places: int) -> "Bits":
        return self._with(self.builder.shl, places)

    def __rshift__(self, places: int) -> "Bits":
        return self._with(self.builder.lshr, places)
