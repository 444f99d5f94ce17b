"""The probability that g is undefined, where the samples for pf did not go.

Those samples aim at the failures. A region with a hundredth of pf may get none of them, and is still ten
times what the limit on undefined points allows.
"""

from contextlib import suppress

import numpy as np
from scipy.special import ndtri

from reliab.probability.approximation.global_search import directions
from reliab.probability.arrays import Floats
from reliab.probability.evaluation.meter import OutOfCalls
from reliab.probability.evaluation.undefined import UNDEFINED_SHARE
from reliab.probability.sampling.blocks import Streams
from reliab.probability.sampling.estimate import Estimate
from reliab.probability.sampling.proposal import Gaussian, Proposal
from reliab.probability.space import Space

# Rays reach so much further than a plane with the probability that is allowed, to meet an oblique one too.
_FURTHER = 1.3
# These bring each undefined point within a twentieth of a standard deviation of its region's edge.
_BISECTIONS = 8
# The samples lie round so many of the nearest such points. They give the probability within about a tenth.
_CENTRES, _SAMPLES = 8, 2000
_CHUNK_FLOATS = 2**20  # bounds the memory


def add_undefined_regions(estimate: Estimate, whole: Space, streams: Streams) -> None:
    """Raise `estimate.undefined` for each problem of `whole` that has such a region."""
    if not whole.caller.refuses_undefined or not whole.caller.is_cheap:
        return
    allowed = UNDEFINED_SHARE * estimate.pf
    problems = np.flatnonzero((allowed > 0) & (estimate.undefined <= allowed))
    rays = directions(whole.dimension)[:, :, None]
    at_once = 1 if whole.is_limited else max(1, _CHUNK_FLOATS // rays.size)
    for part in np.split(problems, range(at_once, problems.size, at_once)) if problems.size else ():
        with suppress(OutOfCalls):
            ends = -_FURTHER * ndtri(allowed[part]) * rays
            undefined = np.isnan(whole.take(part).g(ends))
            for place in np.flatnonzero(undefined.any(axis=0)):
                space, points = whole.take(part[place, None]), ends[:, undefined[:, place], place]
                probability = _probability_round(space, points, streams.generator())
                if probability > allowed[part[place]]:
                    estimate.undefined[part[place]] = probability


def _probability_round(space: Space, points: Floats, generator: np.random.Generator) -> float:
    """By importance sampling at the edge of the regions that hold these undefined points."""
    inner, outer = np.zeros(points.shape[1]), np.ones(points.shape[1])
    for _ in range(_BISECTIONS):
        middle = 0.5 * (inner + outer)
        undefined = np.isnan(space.g(middle * points))
        inner, outer = np.where(undefined, inner, middle), np.where(undefined, middle, outer)
    nearest = (outer * points)[:, np.argsort(outer)[:_CENTRES]]
    proposal = Proposal(
        [Gaussian.unit(centre) for centre in nearest.T], np.full(len(nearest.T), 1 / len(nearest.T))
    )
    u = proposal.sample(_SAMPLES, generator)
    return float(np.exp(proposal.log_weights(u[:, np.isnan(space.g(u))])).sum() / _SAMPLES)
