"""What the codes' interaction rules share."""

import numpy as np

from reliab.columns.checks import Array


def amplified(first_order: Array, of_buckling: Array) -> Array:
    """Over 1 - N / N_E. Infinite from the buckling load on, where that would turn negative and pass."""
    is_stable = of_buckling < 1
    return np.where(is_stable, first_order / np.where(is_stable, 1 - of_buckling, 1), np.inf)
