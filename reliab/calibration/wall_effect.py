"""A tube's geometry by its D/t, and the effect of D/t on strength. See docs/model.md."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from reliab.columns.curves import Numeric

SOLID_RATIO = 2.0  # D/t of a solid bar, which stands in wherever a column is no tube


def filled_share(ratio: Numeric) -> Numeric:
    """A tube's area over that of its outer circle."""
    return 4 * (ratio - 1) / ratio**2


def gyration_over_diameter(ratio: Numeric) -> Numeric:
    return (1 + (1 - 2 / ratio) ** 2) ** 0.5 / 4


@dataclass(frozen=True)
class WallEffect:
    """How the strength efficiency changes with D/t.

    power: strength goes as the filled share to the power of -slope. With a slope between -1 and 1, a thicker
        wall or a larger diameter always adds to the squash load. The efficiency is that at the better end of
        the `credited` range; beyond that range a loss goes on and a gain stops.
    logit: the form of format-1 runs, kept to open them. It lets a thicker wall carry less.
    """

    form: Literal["power", "logit"]
    slope: Numeric
    reference: Numeric
    credited: tuple[Numeric, Numeric]

    def efficiency(self, efficiency: Numeric, ratio: Numeric) -> Numeric:
        if self.form == "logit":
            return efficiency / (efficiency + (1 - efficiency) * (ratio / self.reference) ** -self.slope)
        here, thickest, thinnest = (-np.log(filled_share(value)) for value in (ratio, *self.credited))
        from_middle = self.slope * (here - (thickest + thinnest) / 2)
        from_better_end = from_middle - abs(self.slope) * (thinnest - thickest) / 2
        loss = (from_better_end - abs(from_better_end)) / 2  # the lesser of it and 0, for tensors too
        return efficiency * np.exp(loss)


def slope_of(form: str, normal: Numeric) -> Numeric:
    """The slope, from a normal variable."""
    return normal if form == "logit" else np.tanh(normal)
