"""The logic of a system: its minimal cut sets, from the regions of its members.

A region is a union of groups, and a group is an intersection of half-spaces, which are known by number.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import chain, product
from math import inf

from reliab.probability.evaluation.limit_state import LimitState

Group = tuple[int, ...]


def fails(part: LimitState, failed: Collection[str]) -> bool:
    """Whether this part of a system fails if the leaves with these labels do."""
    if not part.members:
        return part.label in failed
    return sum(fails(member, failed) for member in part.members) >= part.failures_needed


def minimal_cut_sets(
    system: LimitState,
    regions: Mapping[str, list[Group]],
    offsets: Sequence[float],
    of_failure: bool,
    most: int,
) -> tuple[list[Group], float]:
    """The region where the system fails, or else where it survives, with the nearest group first.

    `regions` has that region of each leaf, and `offsets` the distance of each half-space from the origin.
    Only the `most` nearest groups are kept. No other comes nearer than the second result.
    """
    left_out = inf

    def least_distance(group: Group) -> float:
        return max((offsets[number] for number in group), default=0.0)

    def nearest_first(groups: Iterable[Group]) -> list[Group]:
        return sorted(_minimal(groups), key=least_distance)

    def region_of(part: LimitState) -> list[Group]:
        nonlocal left_out
        if not part.members:
            return regions[part.label]
        members = [region_of(member) for member in part.members]
        needed = part.failures_needed if of_failure else len(members) - part.failures_needed + 1
        if needed == 1:
            return nearest_first(chain(*members))
        # By count, the region that lies within at least so many of the members so far.
        at_least: list[list[Group]] = [[()], *([] for _ in range(needed))]
        for done, region in enumerate(members, 1):
            for count in range(min(done, needed), max(0, needed - (len(members) - done) - 1), -1):
                joined = (tuple(dict.fromkeys(a + b)) for a, b in product(at_least[count - 1], region))
                groups = nearest_first(chain(at_least[count], joined))
                if len(groups) > most:
                    left_out = min(left_out, least_distance(groups[most]))
                at_least[count] = groups[:most]
        return at_least[needed]

    return region_of(system), left_out


def _minimal(groups: Iterable[Group]) -> list[Group]:
    """Without repeats, and without a group that holds all of another: its region lies inside that one's."""
    distinct = {frozenset(group): group for group in groups}
    fewest = min(map(len, distinct), default=0)
    return [
        group
        for numbers, group in distinct.items()
        if len(numbers) == fewest or not any(other < numbers for other in distinct)
    ]
