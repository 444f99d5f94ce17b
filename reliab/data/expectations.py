"""What a study's model says of its tests, as far as reading and checking them must know."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Expectations:
    """`least_length_factors` is the low end of each stated rig's K, by study."""

    covariates: tuple[str, ...] = ()
    may_pass_squash: bool = False
    least_length_factors: Mapping[str, float] = field(default_factory=dict)


NOTHING_STATED = Expectations()
