"""How finely a search works, and what noise in g changes about that. Lengths are in standard deviations."""

from dataclasses import dataclass

import numpy as np

from reliab.probability.arrays import Floats, Mask

# Phi(-37.5) is the smallest normal float.
REACH = 37.5


@dataclass(frozen=True)
class Settings:
    tolerance: float = 1e-5
    max_iterations: int = 300
    step: float = 1e-6
    # Whether to go on without derivatives of g, at a high cost, when they lead nowhere.
    persist: bool = True
    # Whether a wide search also restarts next to a known design point, where a wave may hide a nearer one.
    thorough: bool = True
    # The scatter of g about a smooth function, divided by the length of its gradient.
    noise: float = 0.0

    @property
    def arrived(self) -> float:
        """A restart that comes this near to a known design point is taken to end there."""
        return 0.25 if self.thorough else 1.0

    @property
    def long_step(self) -> float:
        """For a noisy g: the step that balances the noise against the error of a central difference."""
        return float(max(self.step, min(2 * self.noise ** (1 / 3), 0.5)))

    @property
    def clearance(self) -> float:
        """How far on the safe side a descent aims, so that no difference straddles a kink on the surface."""
        return 0.0 if self.noise else min(5 * self.step, 5e-4)

    @property
    def margin(self) -> float:
        """How far either side of a design point the sign of g is sure."""
        return 10 * max(self.tolerance, self.noise or self.step)

    def slope_error(self, size: int) -> float:
        """The angle by which noise may turn a gradient in `size` variables."""
        return float(1.5 * np.sqrt(size) * self.noise / self.long_step)

    def is_close(self, gap: Floats, slide_squared: Floats, height: Floats, size: int) -> Mask:
        """Whether a point is on the surface, and its normal points at the origin."""
        if not self.noise:
            return np.asarray(np.maximum(gap * gap, slide_squared) < self.tolerance**2)
        sideways = np.maximum(self.tolerance, self.slope_error(size) * np.maximum(np.abs(height), 1.0))
        return np.asarray((np.abs(gap) < max(self.tolerance, 3 * self.noise)) & (slide_squared < sideways**2))
