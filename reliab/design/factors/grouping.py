"""Which types of member share a factor, and which of them set it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from reliab.data.families import OTHER
from reliab.design.codes.code_file import Grouping, Objective
from reliab.errors import InputError
from reliab.text import suggestion

BRITTLE = "brittle"  # ends the name of the part of a group that has the higher target


class MemberType(NamedTuple):
    name: str
    material: str = ""
    family: str = OTHER
    indicative: bool = False


@dataclass(frozen=True)
class Groups:
    """For each type: the name of its group, and the places of the types that set that group's factor."""

    names: Sequence[str]
    deciding: Sequence[tuple[int, ...]]

    @classmethod
    def singly(cls, names: Sequence[str]) -> Self:
        return cls(list(names), [(place,) for place in range(len(names))])

    def distinct(self) -> list[np.ndarray]:
        return [np.array(places) for places in dict.fromkeys(self.deciding)]

    def stacked(self) -> Iterator[np.ndarray]:
        """The deciding types of groups of one size as the rows of an array, to be searched as one batch."""
        groups = self.distinct()
        for size in sorted(set(map(len, groups))):
            yield np.array([group for group in groups if len(group) == size])

    @property
    def leaders(self) -> list[int]:
        """For each type, the place of one whose factor it takes."""
        return [places[0] for places in self.deciding]

    def members(self, place: int) -> list[int]:
        return [other for other, places in enumerate(self.deciding) if places == self.deciding[place]]


def groups_for_factors(types: Sequence[MemberType], targets: Sequence[float], objective: Objective) -> Groups:
    """For the factor on the nominal resistance. A material, or all types, make one pool with no exception."""
    is_pool = objective.grouping in ("material", "all")
    return _grouped(types, targets, objective, "type", pools_all=is_pool)


def groups_for_rules(types: Sequence[MemberType], targets: Sequence[float], objective: Objective) -> Groups:
    return _grouped(types, targets, objective, "type")


def groups_for_clauses(types: Sequence[MemberType], targets: Sequence[float], objective: Objective) -> Groups:
    return _grouped(types, targets, objective, "family")


def _grouped(
    types: Sequence[MemberType],
    targets: Sequence[float],
    objective: Objective,
    default: Grouping,
    pools_all: bool = False,
) -> Groups:
    """A type with a higher target is set apart, and an indicative one has no say beside the others."""
    grouping = default if objective.grouping == "auto" else objective.grouping
    named = {name: group for group, names in objective.groups.items() for name in names}
    # With its kind, since a type, a material and a named group may be called alike.
    keys = [("named", named[t.name]) if t.name in named else _key(t, grouping) for t in types]
    names, deciding = [], []
    for place, key in enumerate(keys):
        members = [other for other, own in enumerate(keys) if own == key]
        is_higher = False
        if key[0] == "named" or not pools_all:
            is_higher = targets[place] > min(targets[other] for other in members)
            members = [other for other in members if targets[other] == targets[place]]
            members = [other for other in members if not types[other].indicative] or members
        names.append(f"{key[1]}, {BRITTLE}" if is_higher else key[1])
        deciding.append(tuple(members))
    return Groups(names, deciding)


def _key(member: MemberType, grouping: str) -> tuple[str, str]:
    if grouping == "family" and member.family == OTHER:  # what belongs to no family has nothing in common
        grouping = "material"
    names = {"type": member.name, "material": member.material, "family": member.family, "all": "all"}
    return grouping, names[grouping]


def check_groups(groups: Mapping[str, Sequence[str]], types: Sequence[str]) -> None:
    for group, names in groups.items():
        for name in names:
            if name not in types:
                raise InputError(
                    f"factors.groups.{group} names '{name}', but no valid test is of that type. "
                    f"{suggestion(name, types)}"
                )
