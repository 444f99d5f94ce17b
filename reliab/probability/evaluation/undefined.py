"""What is known of the points where g is NaN or raises."""

import traceback
from collections.abc import Mapping

import numpy as np

from reliab.errors import InputError
from reliab.probability.arrays import Floats
from reliab.probability.evaluation.limit_state import Points
from reliab.probability.evaluation.options import Undefined

# After so many errors and no value, the fault is taken to lie in g itself. A user who has said
# what an error means expects some, so more are needed then.
_MAX_ERRORS = {"refuse": 8, "safe": 200, "failure": 200}
# A model that finds no solution seldom raises one of these.
_LIKELY_BUGS = (NameError, TypeError, AttributeError, LookupError, ImportError, OSError, SyntaxError)
# An example is kept for so many problems of a batch, which bounds the memory.
_PROBLEMS_NOTED = 1000

# Share of pf above which points with an undefined g make an estimate meaningless.
UNDEFINED_SHARE = 1e-3
ADVICE = 'Say what that means, with Problem(undefined="safe") or "failure", or truncate the variables'


class UndefinedMatters(InputError):
    """Undefined points are too likely for a sampled probability to mean anything."""


class UndefinedPoints:
    def __init__(self, meaning: Undefined) -> None:
        self._meaning = meaning
        self._has_value = False
        self._errors = 0
        self._first_error: Exception | None = None
        self._likely_bug = ""
        # By the problem's position: the squared distance of its likeliest such point, and a sentence.
        self._examples: dict[int, tuple[float, str]] = {}

    def note_value(self) -> None:
        self._has_value = True

    def note_error(self, error: Exception) -> None:
        self._errors += 1
        self._first_error = self._first_error or error
        if self._errors >= _MAX_ERRORS[self._meaning]:
            self.raise_if_nothing_worked()

    def raise_if_nothing_worked(self) -> None:
        if self._first_error is not None and not self._has_value:
            raise self._first_error from self._first_error.__cause__

    def note_points(self, points: Points, values: Floats, errors: Mapping[int, Exception]) -> None:
        """Keep the likeliest of the points where `values` is NaN."""
        index, square = points.likeliest(np.flatnonzero(np.isnan(values)))
        position = int(points.subset(np.array([index])).positions[0])
        known = self._examples.get(position)
        if square < known[0] if known else len(self._examples) < _PROBLEMS_NOTED:
            self._examples[position] = square, _sentence(points, index, errors.get(index))
        for index, error in errors.items():
            if isinstance(error, _LIKELY_BUGS) and not self._likely_bug:
                self._likely_bug = _sentence(points, index, error)

    def describe(self, position: int) -> str:
        """That problem's example if it has one, else another's. It starts with a space, or is empty."""
        example = self._examples.get(position) or next(iter(self._examples.values()), None)
        return f" {example[1]}." if example else ""

    def warning(self) -> str:
        if self._meaning == "refuse" or not self._likely_bug:
            return ""
        return (
            f"{self._likely_bug}. That looks like a mistake in the limit state, but it was counted as "
            f'undefined="{self._meaning}" says'
        )


def error_text(error: Exception) -> str:
    return traceback.format_exception_only(error)[0].strip().splitlines()[0][:200]


def _sentence(points: Points, index: int, error: Exception | None) -> str:
    return f"At {points.describe(index)}, g " + (f"raised {error_text(error)}" if error else "is NaN")
