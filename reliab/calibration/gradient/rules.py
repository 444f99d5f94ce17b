"""The value and the slopes of each operation of a tape."""

from collections.abc import Callable
from typing import NamedTuple

from reliab.calibration.gradient.tape import Op
from reliab.machine_code.lanes import Lanes, Operand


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
