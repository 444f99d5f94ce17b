"""A code's design situations: what must be checked in each, and how each can fail.

The nominal permanent load is 1, and the variable loads share the load ratio equally.
"""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from reliab.design.codes.code_file import PERMANENT, Code, Combination
from reliab.design.codes.design_rule import DesignRule


@dataclass(frozen=True)
class Case:
    """One of Turkstra's cases: the first load at its maximum, any second at a companion value."""

    loads: tuple[str, ...]
    nominal: float  # of each variable load
    k_mod: float

    def __str__(self) -> str:
        return " with ".join(self.loads) or PERMANENT


@dataclass(frozen=True)
class Situation:
    loads: tuple[str, ...]
    load_ratio: float
    weight: float
    checks: dict[float, float]  # for each k_mod, the largest design load that goes with it
    cases: tuple[Case, ...]

    @property
    def required(self) -> float:
        """What resistance_factor * R_k must reach."""
        return max(load / k_mod for k_mod, load in self.checks.items())


def situations_of(code: Code) -> list[Situation]:
    """With weights that add up to 1."""
    load_sets, ratios, rule = code.load_sets(), code.situations.load_ratios, DesignRule.of(code)
    total = sum(load_sets.values()) * len(ratios)

    def k_mod(loads: Iterable[str]) -> float:
        return rule.k_mod_for(PERMANENT, *map(code.loads.kind, loads))

    situations = []
    for (loads, weight), ratio in itertools.product(load_sets.items(), ratios):
        nominal, checks = ratio / len(loads), dict[float, float]()
        # A short load raises k_mod, so the same column is also checked without it.
        for present, combination in itertools.product(_subsets(loads), code.combinations):
            for factors in _load_factors(code, combination, present):
                key = k_mod(name for name in present if factors[name])
                load = combination.permanent + nominal * sum(factors.values())
                checks[key] = max(checks.get(key, 0), load * code.chosen_target().load_factor)
        cases = tuple(
            Case(order, nominal if order else 0.0, k_mod(order))
            for present in _subsets(loads)
            if present == loads or k_mod(present) < k_mod(loads)
            for order in itertools.permutations(present)
        )
        situations.append(Situation(loads, ratio, weight / total, checks, cases))
    return situations


def _subsets(loads: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    for size in range(len(loads), -1, -1):
        yield from itertools.combinations(loads, size)


def _load_factors(code: Code, combination: Combination, loads: tuple[str, ...]) -> list[dict[str, float]]:
    kinds = {name: code.loads.kind(name) for name in loads}
    others = {
        name: combination.factors.get(kind, combination.accompanying * code.psi_0().get(kind, 1.0))
        for name, kind in kinds.items()
    }
    if combination.leading is None or not loads:
        return [others]
    return [others | {name: combination.leading} for name in loads]
