"""Arithmetic on the lanes of a pack, written out as LLVM instructions; and each operation in those terms."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Union

from llvmlite import ir

from reliab.calibration.gradient.packing import LANES
from reliab.calibration.gradient.tape import Op

DOUBLE = ir.DoubleType()
PACK = ir.VectorType(DOUBLE, LANES)
Operand = Union["Lanes", float]


def call(builder: Any, name: str, returned: Any, *arguments: Any) -> Any:
    """A function of LLVM or of the C library."""
    function = builder.module.globals.get(name) or ir.Function(
        builder.module, ir.FunctionType(returned, [argument.type for argument in arguments]), name
    )
    return builder.call(function, arguments)


@dataclass(frozen=True)
class Lanes:
    """Four floats, or four answers of a comparison."""

    builder: Any
    value: Any

    def _of(self, operand: Operand) -> Any:
        return operand.value if isinstance(operand, Lanes) else ir.Constant(PACK, [float(operand)] * LANES)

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
        if name in ("sqrt", "fabs"):  # a processor does these on all lanes at once
            return Lanes(builder, call(builder, f"llvm.{name}.v{LANES}f64", PACK, *packs))
        results = self.value
        for lane in map(ir.IntType(32), range(LANES)):
            result = call(builder, name, DOUBLE, *(builder.extract_element(pack, lane) for pack in packs))
            results = builder.insert_element(results, result, lane)
        return Lanes(builder, results)


class Rule(NamedTuple):
    """From the operands to the value; and from that value and the operands to the slope by each of them."""

    operands: int
    value: Callable[..., Lanes]
    slopes: Callable[..., tuple[Operand, ...]] = lambda *_: ()


def _sigmoid(a: Lanes) -> Lanes:
    return 1 / ((-a).apply("exp") + 1)


def _softplus(a: Lanes) -> Lanes:
    return a.compare("<", 0).choose(0, a) + (-a.apply("fabs")).apply("exp").apply("log1p")


def _power_slopes(value: Lanes, a: Lanes, b: Lanes) -> tuple[Lanes, Lanes]:
    return b * a.apply("pow", b - 1), a.compare(">", 0).choose(value * a.apply("log"), 0)


def _extreme(relation: str) -> Rule:
    def picks(a: Lanes, b: Lanes, if_first: Operand, if_second: Operand) -> Lanes:
        return a.compare("!=", a).choose(if_first, a.compare(relation, b).choose(if_first, if_second))

    return Rule(2, lambda a, b: picks(a, b, a, b), lambda _, a, b: (picks(a, b, 1, 0), picks(a, b, 0, 1)))


def _comparison(relation: str) -> Rule:
    return Rule(2, lambda a, b: a.compare(relation, b).choose(1, 0))


def _switch(condition: Lanes, if_so: Operand, if_not: Operand) -> Lanes:
    return condition.compare("!=", 0).choose(if_so, if_not)


RULES = {
    Op.Add: Rule(2, lambda a, b: a + b, lambda *_: (1, 1)),
    Op.Sub: Rule(2, lambda a, b: a - b, lambda *_: (1, -1)),
    Op.Mul: Rule(2, lambda a, b: a * b, lambda _, a, b: (b, a)),
    Op.TrueDiv: Rule(2, lambda a, b: a / b, lambda value, a, b: (inverse := 1 / b, -value * inverse)),
    Op.Pow: Rule(2, lambda a, b: a.apply("pow", b), _power_slopes),
    Op.Neg: Rule(1, lambda a: -a, lambda *_: (-1,)),
    Op.Abs: Rule(1, lambda a: a.apply("fabs"), lambda _, a: (a.compare("<", 0).choose(-1, 1),)),
    Op.Sqrt: Rule(1, lambda a: a.apply("sqrt"), lambda value, a: (0.5 / value,)),
    Op.Exp: Rule(1, lambda a: a.apply("exp"), lambda value, a: (value,)),
    Op.Log: Rule(1, lambda a: a.apply("log"), lambda _, a: (1 / a,)),
    Op.Log1p: Rule(1, lambda a: a.apply("log1p"), lambda _, a: (1 / (a + 1),)),
    Op.Sigmoid: Rule(1, _sigmoid, lambda value, a: (value * (-value + 1),)),
    Op.Softplus: Rule(1, _softplus, lambda _, a: (_sigmoid(a),)),
    Op.Tanh: Rule(1, lambda a: a.apply("tanh"), lambda value, a: (-value * value + 1,)),
    Op.Maximum: _extreme(">="),
    Op.Minimum: _extreme("<="),
    Op.Switch: Rule(3, _switch, lambda _, holds, a, b: (0, _switch(holds, 1, 0), _switch(holds, 0, 1))),
    Op.LT: _comparison("<"),
    Op.LE: _comparison("<="),
    Op.EQ: _comparison("=="),
    Op.NEQ: _comparison("!="),
    Op.AND: Rule(2, lambda a, b: _switch(a, _switch(b, 1, 0), 0)),
    Op.OR: Rule(2, lambda a, b: _switch(a, 1, _switch(b, 1, 0))),
}
