"""A weighted sample of wherever the event may lie, which follows the surrogate from round to round."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from reliab.probability.arrays import Floats, Indices
from reliab.probability.learning.belief import SURE, Belief
from reliab.probability.sampling.proposal import Gaussian, Proposal

_SAMPLES = 4000
_ENOUGH_EFFECTIVE_SAMPLES = 60
_CENTRES = 32
_SCOUT_SCALES = (1.0, 1.8, 2.8)
# Less probability than this counts as none.
NEGLIGIBLE = 1e-17


@dataclass(frozen=True)
class Pool:
    """Only the points that may lie in the event. Their weights add up to probabilities."""

    u: Floats
    weights: Floats
    margin: Floats
    # A few of them, spread over the event and its doubtful surroundings.
    centres: Floats

    @property
    def probability(self) -> float:
        return float(self.weights[self.margin <= 0].sum())


def survey(belief: Belief, centres: Floats, hints: Floats, generator: np.random.Generator) -> Pool:
    """Sample round `centres` and `hints`, and move the centres to the event until the weights are even."""
    hints = np.column_stack([hints, _linear_design_point(belief, len(hints))])
    for _ in range(4):
        pool = _draw(belief, proposal_round(np.hstack([centres, hints])), generator)
        if pool.weights.sum() ** 2 > _ENOUGH_EFFECTIVE_SAMPLES * (pool.weights @ pool.weights):
            break
        centres = pool.centres
    return pool


def _linear_design_point(belief: Belief, size: int) -> Floats:
    """Among many variables, no scout reaches the event."""
    values = belief.limit_state(np.eye(size, size + 1, 1))
    fall = values[0] - values[1:]
    steepness = np.linalg.norm(fall) + 1e-30
    return np.asarray(np.clip(values[0] / steepness, -8, 8) * fall / steepness)


def _draw(belief: Belief, proposal: Proposal, generator: np.random.Generator) -> Pool:
    u = proposal.sample(_SAMPLES, generator)
    margin = belief.margin(u)
    u, margin = u[:, margin < SURE], margin[margin < SURE]
    weights = np.exp(proposal.log_weights(u))
    kept = weights > NEGLIGIBLE
    u, weights, margin = u[:, kept], weights[kept] / _SAMPLES, margin[kept]
    if not weights.size:
        return Pool(u, weights, margin, u)
    likely = weights * ndtr(-margin)
    # The root gives small regions more than their share, so that they are not lost.
    shares = likely / likely.sum() + np.sqrt(likely) / np.sqrt(likely).sum() / 2
    return Pool(u, weights, margin, u[:, resample(shares, _CENTRES, generator)])


def proposal_round(centres: Floats) -> Proposal:
    """Gaussians at these points and at their mean, and scouts with widened scatter round the origin."""
    size = len(centres)
    no_axes = np.empty((size, 0)), np.empty(0)
    scouts = [Gaussian(np.zeros(size), *no_axes, scale) for scale in _SCOUT_SCALES]
    proposal = Proposal(scouts, np.full(len(scouts), 1 / len(scouts)))
    # Among many variables, samples round single points have wild weights; those round their mean do not.
    few = size <= 10
    proposal = proposal.joined([Gaussian.unit(centres.mean(axis=1))], 0.3 if few else 0.8)
    # Narrow ones serve thin regions and corners.
    local = [Gaussian(centre, *no_axes, 0.4 if k % 4 == 0 else 1.0) for k, centre in enumerate(centres.T)]
    return proposal.joined(local, 0.7 if few else 0.3)


def resample(shares: Floats, count: int, generator: np.random.Generator) -> Indices:
    """Positions drawn in proportion to `shares`, at even steps along their running sum."""
    edges = np.cumsum(shares)
    steps = (np.arange(count) + generator.random()) / count * edges[-1]
    return np.asarray(np.minimum(np.searchsorted(edges, steps), shares.size - 1))
