"""With calls to spare: look all round the origin for a region that the surrogate knows nothing of."""

import numpy as np
from scipy.special import ndtri

from reliab.probability.learning.belief import SURE
from reliab.probability.learning.learner import Learner
from reliab.probability.space import Space

# A plane beyond this share of the event's probability no longer matters.
_NEGLIGIBLE = 0.05
# A point that the known event reaches within this factor on its radius is only a misplaced edge.
_EDGE = 1.15


def finds_unknown_region(space: Space, learner: Learner, calls: int, generator: np.random.Generator) -> bool:
    belief, reach = learner.belief, -ndtri(_NEGLIGIBLE * learner.pool.probability)
    u = generator.standard_normal((space.dimension, calls))
    u *= reach * np.sqrt(generator.random(calls)) / np.linalg.norm(u, axis=0)
    u = u[:, (belief.margin(u) > SURE) & (belief.limit_state(_EDGE * u) > 0)]
    return bool(u.size and (belief.side * space.g(u) < 0).any())
