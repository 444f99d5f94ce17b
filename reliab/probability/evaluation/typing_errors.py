"""Names that a limit state has probably misspelt, so that it leaves out a variable."""

import inspect
import unicodedata
from collections.abc import Collection, Iterator
from contextlib import suppress
from difflib import SequenceMatcher
from functools import partial
from numbers import Real

import numpy as np

from reliab.probability.evaluation.limit_state import Function, LimitState, named_parameters

# Names count as alike from this share of matching letters on, as one wrong letter in four has.
_ALIKE = 0.7


def likely_typing_errors(
    limit_state: LimitState, given: Collection[str], whose: str = "the limit state"
) -> Iterator[str]:
    """A sentence for each variable that g leaves out, while it takes a like name from somewhere else."""
    for member in limit_state.members:
        yield from likely_typing_errors(member, given)
    unused = [name for name in given if name not in limit_state.names]
    if limit_state.members or not unused:
        return
    whose = f"member {limit_state.label} of the system" if limit_state.label else whose
    parameters = named_parameters(limit_state.function) or {}
    defaults = {name: p.default for name, p in parameters.items() if name not in given}
    outside = _numbers_from_outside(limit_state.function)
    for name in unused:
        for other in (other for other in defaults if _alike(name, other)):
            yield (
                f"{whose} does not use the variable {name}, and its argument {other} keeps the default "
                f"{defaults[other]!r}. If they are one quantity, give them one name"
            )
        for other in (other for other in outside if _plain(name) == _plain(other)):
            yield (
                f"{whose} does not use the variable {name}, but reads a fixed {other} from outside the "
                f"function. If they are one quantity, make {name} an argument"
            )


def _numbers_from_outside(function: Function) -> list[str]:
    with suppress(TypeError, ValueError):
        inner = inspect.unwrap(function.func if isinstance(function, partial) else function)
        scope = inspect.getclosurevars(inner)
        values = {**scope.globals, **scope.nonlocals}
        return [name for name, value in values.items() if isinstance(value, Real | np.ndarray)]
    return []


def _plain(name: str) -> str:
    """In lower case, without underscores and with Greek letters spelt out."""
    letters = []
    for letter in name:
        words = unicodedata.name(letter, "").split()
        letters.append(words[-1].replace("LAMDA", "LAMBDA") if words[:1] == ["GREEK"] else letter)
    return "".join(filter(str.isalnum, letters)).casefold()


def _alike(first: str, second: str) -> bool:
    short, long = sorted((_plain(first), _plain(second)), key=len)
    is_part = long.startswith(short) or long.endswith(short)
    if is_part and (len(short) >= 3 or len(long) - len(short) <= 1 or "_" in first + second):
        return True
    return sorted(short) == sorted(long) or SequenceMatcher(None, short, long).ratio() >= _ALIKE
