"""Sort the tests of each study by their kind of support, since each kind is a rig of its own."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from math import isnan
from statistics import median
from typing import Any

from reliab.columns.end_conditions import PINNED, name_of_factor

# Length factors are of one kind unless there is a gap of this ratio between them. Stated ones repeat or are
# round, and differ as 0.85 does from 1. Measured ones scatter, and are parted only as ideal supports are.
_STATED_GAP, _MEASURED_GAP = 1.1, 1.3
_STEP = 0.05  # of the factors in codes and textbooks


def name_supports(rows: Iterable[dict[str, Any]]) -> None:
    """Name the `supports` of the tests that give only a length factor."""
    studies = defaultdict(list)
    for row in rows:
        if not (row["supports"] or row["excluded"] or isnan(row["length_factor"])):
            studies[row["study"]].append(row)
    for tests in studies.values():
        for kind in _kinds(tests):
            factors = [test["length_factor"] for test in kind]
            names = set(map(name_of_factor, factors))
            name = names.pop() if len(names) == 1 else name_of_factor(median(factors), may_be_ideal=False)
            for test in kind:
                test["supports"] = name


def _kinds(tests: Sequence[dict[str, Any]]) -> list[list[dict[str, Any]]]:
    factors = {test["length_factor"] for test in tests}
    are_stated = 2 * len(factors) <= len(tests) or all(round(k / _STEP, 6).is_integer() for k in factors)
    gap, kinds = _STATED_GAP if are_stated else _MEASURED_GAP, list[list[dict[str, Any]]]()
    for test in sorted(tests, key=lambda test: test["length_factor"]):
        if not kinds or test["length_factor"] > gap * kinds[-1][-1]["length_factor"]:
            kinds.append([])
        kinds[-1].append(test)
    return kinds


def has_several_kinds(tests: Iterable[Mapping[str, Any]]) -> bool:
    """Whether any study has. A length with nothing said of the supports is that between pins."""
    kinds = {(test["study"], test.get("supports") or PINNED) for test in tests}
    return len(kinds) > len({study for study, _ in kinds})
