"""A code's design situations: what must be checked in each, and how each can fail.

The nominal permanent load is 1, and the variable loads share the load ratio equally.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from reliab.columns.codes import gb50005_2017
from reliab.design.codes.code_file import PERMANENT, Code, Combination
from reliab.design.codes.design_rule import DesignRule

# The kinds of load that act together. The shortest of them sets k_mod.
Kinds = tuple[str, ...]


@dataclass(frozen=True)
class Case:
    """One of Turkstra's cases: the first load at its maximum, any second at a companion value."""

    loads: tuple[str, ...]
    nominal: float  # of each variable load
    kinds: Kinds

    def __str__(self) -> str:
        return " with ".join(self.loads) or PERMANENT


@dataclass(frozen=True)
class Situation:
    """`checks` has the largest design load for each set of kinds, and `unfactored` the nominal load."""

    loads: tuple[str, ...]
    load_ratio: float
    weight: float
    checks: dict[Kinds, float]
    unfactored: dict[Kinds, float]
    cases: tuple[Case, ...]


def situations_of(code: Code, rules: Sequence[DesignRule]) -> list[Situation]:
    """With weights that add up to 1. Fewer loads are a case if any of the rules leaves less under them."""
    load_sets, ratios = code.load_sets(), code.situations.load_ratios
    total = sum(load_sets.values()) * len(ratios)

    def kinds(loads: Iterable[str]) -> Kinds:
        return (PERMANENT, *sorted({code.loads.kind(name) for name in loads} - {PERMANENT}))

    def importance(load: str) -> float:
        return code.chosen_target().importance.get(code.loads.kind(load), 1.0)

    situations = []
    for (loads, weight), ratio in itertools.product(load_sets.items(), ratios):
        nominal, checks = ratio / len(loads), dict[Kinds, float]()
        # A short load raises k_mod, so the same column is also checked without it.
        for present, combination in itertools.product(_subsets(loads), code.combinations):
            for factors in load_factors(code, combination, present):
                key = kinds(name for name in present if factors[name])
                load = combination.permanent + nominal * sum(
                    factors[name] * importance(name) for name in present
                )
                checks[key] = max(checks.get(key, 0), load * code.chosen_target().load_factor)
        unfactored = {
            kinds(present): 1 + nominal * sum(map(importance, present))
            for present in [*_subsets(loads)][::-1]
        }
        cases = tuple(
            Case(order, nominal if order else 0.0, kinds(order))
            for present in _subsets(loads)
            if present == loads
            or any(r.sustained(*kinds(present)) != r.sustained(*kinds(loads)) for r in rules)
            for order in itertools.permutations(present)
        )
        situations.append(Situation(loads, ratio, weight / total, checks, unfactored, cases))
    return situations


def _subsets(loads: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    for size in range(len(loads), -1, -1):
        yield from itertools.combinations(loads, size)


def load_factors(code: Code, combination: Combination, loads: tuple[str, ...]) -> list[dict[str, float]]:
    """The factor of each load, with each as the leading one in turn if the combination has one."""
    kinds = {name: code.loads.kind(name) for name in loads}
    others = {
        name: combination.factors.get(kind, combination.accompanying * code.psi_0().get(kind, 1.0))
        for name, kind in kinds.items()
    }
    if combination.leading is None or not loads:
        return [others]
    return [others | {name: combination.leading} for name in loads]


def k_d_by_situation(code: Code, situations: Sequence[Situation], applies: bool) -> np.ndarray:
    """GB 50005-2017's factor on the strength: the lowest of those for the load ratio and for each load."""
    if not applies:
        return np.ones(len(situations))
    kind = code.loads.kind
    return np.array(
        [
            min(
                float(gb50005_2017.load_ratio_factor(situation.load_ratio)),
                *(gb50005_2017.GOVERNING_LOAD.get(kind(load), 1.0) for load in situation.loads),
            )
            for situation in situations
        ]
    )
