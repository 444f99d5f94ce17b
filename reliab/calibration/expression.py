"""A user's own curve, kept as the text of a formula.

Text can be stored in a run and sent to a worker without pickling, so a Python function is traced into
it. The text is parsed and only arithmetic is carried out; it is never executed.
"""

import ast
import functools
import inspect
import numbers
import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from reliab.columns.curves import INPUTS, Curve, Numeric, Support
from reliab.errors import InputError

_MAX_LENGTH = 5000
# With the number of arguments. The tape lacks those of the second line, so a fit with them is slow.
_FUNCTIONS = {"exp": 1, "log": 1, "sqrt": 1, "tanh": 1, "abs": 1, "minimum": 2, "maximum": 2, "where": 3}
_FUNCTIONS |= dict.fromkeys(("sin", "cos", "tan", "arctan", "sinh", "cosh", "log10", "expm1"), 1)
# The operator's node, NumPy's name for it, Python's name for it, and its sign.
_OPERATORS = (
    (ast.Add, "add", "add", "+"),
    (ast.Sub, "subtract", "sub", "-"),
    (ast.Mult, "multiply", "mul", "*"),
    (ast.Div, "divide", "truediv", "/"),
    (ast.Pow, "power", "pow", "**"),
    (ast.Lt, "less", "lt", "<"),
    (ast.LtE, "less_equal", "le", "<="),
    (ast.Gt, "greater", "gt", ">"),
    (ast.GtE, "greater_equal", "ge", ">="),
)
_BY_NODE: dict[type, Any] = {node: getattr(operator, name) for node, _, name, _ in _OPERATORS}
_ALLOWED = f"numbers, pi, + - * / **, comparisons, and {', '.join(_FUNCTIONS)}"


def curve_of(formula: str, supports: Mapping[str, Support]) -> Curve:
    names = names_in(formula)
    inputs = tuple(name for name in INPUTS if name in names)
    if not inputs:
        raise ValueError(f"the formula should use one of {', '.join(INPUTS)}.")
    coefficients = {name: supports.get(name, "positive") for name in sorted(names - set(INPUTS))}
    return Curve(lambda **values: value_of(formula, values), coefficients, inputs)


def names_in(formula: str) -> set[str]:
    """Its variables. Raises `ValueError` if it is anything but arithmetic."""
    return {node.id for node in ast.walk(_parse(formula)) if isinstance(node, ast.Name)} - {*_FUNCTIONS, "pi"}


def value_of(formula: str, values: Mapping[str, Numeric]) -> Numeric:
    return _evaluate(_parse(formula), values)


@functools.cache
def _parse(formula: str) -> ast.expr:
    if len(formula) > _MAX_LENGTH:
        raise ValueError(f"the formula is longer than {_MAX_LENGTH} characters.")
    try:
        tree = ast.parse(formula.strip(), mode="eval").body
        names = {node.id: np.float64(1) for node in ast.walk(tree) if isinstance(node, ast.Name)}
        _evaluate(tree, names)
    except (SyntaxError, RecursionError, MemoryError, OverflowError) as error:
        raise ValueError(f"the formula cannot be read ({error}). It may hold {_ALLOWED}.") from None
    return tree


def _evaluate(tree: ast.expr, values: Mapping[str, Numeric]) -> Numeric:
    library: Any = np
    if any(hasattr(value, "owner") for value in values.values()):
        import pytensor.tensor

        library = pytensor.tensor

    def power(base: Numeric, exponent: Numeric) -> Numeric:
        """A root of exactly 0, as of maximum(x, 0), has a slope of 0 and not of infinity times 0."""
        is_constant = isinstance(exponent, float)
        if library is np or not hasattr(base, "owner") or (is_constant and not 0 < exponent < 1):
            return base**exponent
        is_zero = library.eq(base, 0)
        return library.switch(is_zero, 0.0, library.switch(is_zero, 1.0, base) ** exponent)

    def value(node: ast.expr) -> Numeric:
        match node:
            case ast.Constant(value=int() | float() as number):
                return np.float64(number)
            case ast.Name(id=name) if name not in _FUNCTIONS:
                return np.float64(np.pi) if name == "pi" else values[name]
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return -1.0 * value(operand)
            case ast.BinOp(left=left, op=ast.Pow(), right=right):
                return power(1.0 * value(left), value(right))
            case ast.Call(func=ast.Name(id="sqrt"), args=[argument], keywords=[]):
                return power(1.0 * value(argument), 0.5)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _BY_NODE:
                return _BY_NODE[type(op)](1.0 * value(left), value(right))
            case ast.Compare(left=left, ops=[op], comparators=[right]) if type(op) in _BY_NODE:
                return _BY_NODE[type(op)](value(left), value(right))
            case ast.Call(func=ast.Name(id=name), args=args, keywords=[]) if _FUNCTIONS.get(name) == len(
                args
            ):
                return getattr(library, name)(*map(value, args))
        raise ValueError(f"the formula holds '{ast.unparse(node)}'. It may hold {_ALLOWED}.")

    with np.errstate(all="ignore"):
        return value(tree)


def formula_of(function: Callable[..., Numeric]) -> str:
    """The formula that a Python function computes from its arguments."""
    try:
        result = function(**{name: _Term(name) for name in inspect.signature(function).parameters})
        return ast.unparse(ast.parse(_text(result)))
    except (TypeError, AttributeError) as error:
        raise InputError(
            f"The curve cannot be followed ({error}). Write it with {_ALLOWED}, taking the functions "
            "from NumPy, and use numpy.where in place of if."
        ) from None


def _text(term: object) -> str:
    if isinstance(term, _Term):
        return term.text
    if isinstance(term, numbers.Real):
        return f"({float(term)!r})"
    raise TypeError(f"it uses a {type(term).__name__}")


class _Term(np.lib.mixins.NDArrayOperatorsMixin):
    """Stands in for an array, and writes down what is done to it."""

    def __init__(self, text: str) -> None:
        if len(text) > _MAX_LENGTH:
            raise TypeError(f"its formula grows past {_MAX_LENGTH} characters")
        self.text = text

    def __bool__(self) -> bool:
        raise TypeError("it branches on a value")

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: object, **options: object) -> "_Term":
        return self.__array_function__(ufunc, (), inputs, options)

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> "_Term":
        name, texts = function.__name__.replace("absolute", "abs"), [_text(a) for a in arguments]
        signs = {numpy_name: sign for _, numpy_name, _, sign in _OPERATORS}
        if name in signs:
            return _Term(f"({texts[0]} {signs[name]} {texts[1]})")
        if name in ("negative", "square"):
            return _Term(f"(-{texts[0]})" if name == "negative" else f"({texts[0]} ** 2)")
        if name in _FUNCTIONS:
            return _Term(f"{name}({', '.join(texts)})")
        raise TypeError(f"it calls {name}")
