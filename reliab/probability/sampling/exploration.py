"""Finding the failure regions of one problem, and a proposal that covers them all.

Three searches with different blind spots find failure points: design points follow the gradient, a subset
run follows the values of g, and samples with scaled scatter use nothing but its sign. Markov chains then
fill each region, and components are added until no point of theirs has an outsized weight.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, log_ndtr

from reliab.probability.approximation.descent import descend
from reliab.probability.approximation.design_point_search import search
from reliab.probability.approximation.rays import directions
from reliab.probability.approximation.settings import Settings
from reliab.probability.arrays import Floats, Mask, dot
from reliab.probability.sampling.chains import settle, wander, within
from reliab.probability.sampling.proposal import Gaussian, Proposal
from reliab.probability.sampling.subset import PILOT_CHAINS, Ladder, find_ladder
from reliab.probability.space import Space

# Among many variables, a region round the origin is rare too, and only narrowed scatter reaches it.
_SCALES = (1.0, 1.5, 0.7, 2.0, 2.5, 0.4, 3.0, 4.0, 6.0)
_SAMPLES_PER_SCALE = 6000
_KEPT_PER_SCALE = 1500
_SETTLING_STEPS = 120
_SNAPSHOTS, _SPACING = 16, 5
_ROUNDS = 10
_MAX_COMPONENTS = 320
_PILOT_SAMPLES = 8000
# A failure point is uncovered if its weight exceeds pf by this factor.
_OUTSIZED = 60.0
# Clusters closer than this are parts of one region, which one component fits better.
_CLUSTER_DISTANCE = 2.5
# The calls of a usual exploration at full effort, and the least effort that is worth making.
_FULL_CALLS, _LEAST_EFFORT = 260_000, 0.1
_HINTS = Settings(tolerance=1e-3, max_iterations=25, persist=False)


@dataclass(frozen=True)
class Exploration:
    """`proposal` is None if no failure was found."""

    proposal: Proposal | None
    ladder: Ladder
    design_points: int = 0
    # Of one sample's weight, from a pilot.
    relative_variance: float = np.inf
    # The share of the chains' points that the proposal would almost never reach.
    uncovered: float = 1.0


def effort_for(size: int, cov: float | None, calls: float) -> float | None:
    """The share of the full sample sizes that suits a target; None if `calls` are too few for the least."""
    # Many variables hide a region better, and a fit in them needs more points.
    least = min(max(_LEAST_EFFORT, size / 60), 1.0)
    wanted = 1.0 if cov is None else float(np.clip((0.02 / cov) ** 1.5, 1.5 * least, 1.0))
    affordable = calls / _FULL_CALLS
    return None if affordable < least else min(wanted, affordable, 1.0)


def explore(space: Space, generator: np.random.Generator, effort: float = 1.0) -> Exploration:
    size = space.dimension
    ladder = find_ladder(space, generator, int(effort * PILOT_CHAINS))
    centres = _design_points(space)
    scouts = _scouts(space, generator, int(effort * _SAMPLES_PER_SCALE))
    chains, pilot_samples = int(effort * 240) + 3 * size, int(effort * _PILOT_SAMPLES)
    nudged = centres * 1.01
    sources = [ladder.failures, scouts, nudged[:, within(space.g(nudged))] if centres.size else centres]
    seeds = np.hstack([_choose(points, chains // 2, generator) for points in sources])
    if not seeds.size:
        return Exploration(None, ladder)
    seeds = np.tile(seeds, -(-chains // seeds.shape[1]))
    population = _populate(space, settle(space, seeds, _SETTLING_STEPS, generator), generator)
    independence = _independence(population)
    population = _relevant(population, ladder.pf)

    proposal = Proposal([Gaussian.unit(population.mean(axis=1))], np.ones(1))
    if centres.size:
        proposal = proposal.joined([Gaussian.unit(centre) for centre in centres.T], 0.5)
    for round_ in range(_ROUNDS):
        for _ in range(3):
            proposal = proposal.unproven().refit(population, np.ones(population.shape[1]), independence)
            proposal = proposal.without_shares_under(2 / population.shape[1])
        sampled, _, pf = _pilot(space, proposal, generator, pilot_samples)
        strays, scouts = _take_strays(scouts, proposal, chains // 3, generator)
        if strays.size:
            strays = settle(space, strays, _SETTLING_STEPS, generator)
        newcomers = _choose(_missed(proposal, np.hstack([strays, sampled]), pf), chains // 2, generator)
        if newcomers.size:
            newcomers = np.tile(newcomers, min(8, -(-chains // (6 * newcomers.shape[1]))))
            population = np.hstack([population, _populate(space, newcomers, generator)])
        missed = _missed(proposal, population, pf)
        settled = missed.shape[1] < 0.002 * population.shape[1]
        if settled or round_ == _ROUNDS - 1 or len(proposal.components) > _MAX_COMPONENTS:
            break
        share = min(0.5, 0.05 + missed.shape[1] / population.shape[1])
        proposal = proposal.joined(_new_components(space, missed, proposal, round_, generator), share)

    proposal, pf, relative_variance = _refine(space, proposal, generator, pilot_samples)
    population = _relevant(population, pf)
    uncovered = float(_uncovered(proposal, population, pf * max(10.0, relative_variance / 3)).mean())
    return Exploration(proposal, ladder, centres.shape[1], relative_variance, uncovered)


def _design_points(space: Space) -> Floats:
    found = search(space, _HINTS, wide=True)
    beta = found.beta[:, 0]
    matters = (beta > 0) & (log_ndtr(-beta) > log_ndtr(-beta[0]) - 14)
    return _apart((beta * found.alpha[:, :, 0])[:, matters], np.empty((len(found.alpha), 0)))


def _scouts(space: Space, generator: np.random.Generator, samples: int) -> Floats:
    """Failure points from scatter ever further from the true one, and along the axes and diagonals."""
    rays = directions(space.dimension)
    along_rays = np.hstack([radius * rays for radius in (3.0, 5.0, 8.0)])
    found = []
    for scale in _SCALES:
        u = scale * generator.standard_normal((space.dimension, samples))
        found.append(u[:, np.flatnonzero(within(space.g(u)))[:_KEPT_PER_SCALE]])
    return np.hstack([*found, along_rays[:, within(space.g(along_rays))]])


def _choose(points: Floats, count: int, generator: np.random.Generator) -> Floats:
    return points[:, generator.permutation(points.shape[1])[:count]]


def _populate(space: Space, settled: Floats, generator: np.random.Generator) -> Floats:
    return wander(space, settled, _SNAPSHOTS, _SPACING, generator)


def _independence(population: Floats) -> float:
    """The share of the snapshots that count as independent, from their lag-one correlation."""
    steps = np.diff(population.reshape(len(population), _SNAPSHOTS, -1), axis=1)
    change = float(np.mean(steps * steps) / (2 * population.var(axis=1).mean() + 1e-300))
    return float(np.clip(change / (2 - min(change, 1.0)), 1 / _SNAPSHOTS, 0.25))


def _near(points: Floats, pf: float) -> Mask:
    """False for points so far out that all the probability beyond them is nothing beside pf."""
    return np.asarray(chdtrc(len(points), dot(points, points)) >= 1e-4 * pf)


def _relevant(points: Floats, pf: float) -> Floats:
    near = _near(points, pf)
    return points[:, near] if near.any() else points


def _missed(proposal: Proposal, points: Floats, pf: float) -> Floats:
    return points[:, _near(points, pf) & _uncovered(proposal, points, pf)]


def _uncovered(proposal: Proposal, points: Floats, pf: float) -> Mask:
    return np.asarray(proposal.defended().log_weights(points) > np.log(_OUTSIZED * pf + 1e-300))


def _take_strays(
    scouts: Floats, proposal: Proposal, count: int, generator: np.random.Generator
) -> tuple[Floats, Floats]:
    """Split off scouts that lie behind no component, half of them the first found."""
    means = proposal.without_shares_under(1e-4).means
    lengths = np.linalg.norm(means, axis=0)
    # A component about the origin, as on a shell, explains no direction.
    means, lengths = means[:, lengths > 1], lengths[lengths > 1, None]
    strays = np.flatnonzero(((means.T @ scouts) < lengths * (lengths - 0.5)).all(axis=0))
    taken = np.append(strays[: count // 2], generator.permutation(strays[count // 2 :])[: count // 2])
    if len(proposal.components) > 8:
        # Among many regions, a new one can well lie behind a known component.
        taken = np.union1d(taken, generator.permutation(scouts.shape[1])[:count])
    return scouts[:, taken], np.delete(scouts, taken, axis=1)


def _new_components(
    space: Space, missed: Floats, proposal: Proposal, round_: int, generator: np.random.Generator
) -> list[Gaussian]:
    """Design points reached from the missed points if these cover them, and else cluster centres too."""
    starts = _choose(missed, 24 + len(missed), generator)
    ends = descend(space.take(np.zeros(starts.shape[1], np.intp)), starts, _HINTS)
    centres = _apart((ends.beta * ends.alpha)[:, ends.beta > 0], proposal.means)
    lengths = np.linalg.norm(centres, axis=0)[:, None]
    behind = centres.T @ missed > lengths * (lengths - 0.5)
    # On a round surface every start has a design point of its own, which covers nothing else.
    useful = behind.sum(axis=1) > 1
    left = missed[:, ~behind[useful].any(axis=0)]
    means = list(centres.T[useful])
    if left.shape[1] > 0.5 * missed.shape[1]:
        # Few clusters at first: one region cut into many leaves no part enough points to show its shape.
        clusters = np.clip(left.shape[1] // (8 + 4 * len(left)), 1, min(2 ** (round_ + 1), 48))
        candidates = _cluster_centres(left, int(clusters), generator)
        means += list(_apart(candidates, proposal.means, _CLUSTER_DISTANCE).T)
    return [Gaussian.unit(mean) for mean in means]


def _apart(candidates: Floats, known: Floats, distance: float = 0.75) -> Floats:
    """The candidates that are not next to a known point or to an earlier candidate."""
    kept = known
    for candidate in candidates.T[:, :, None]:
        if (np.linalg.norm(kept - candidate, axis=0) > distance).all():
            kept = np.hstack([kept, candidate])
    return kept[:, known.shape[1] :]


def _cluster_centres(points: Floats, count: int, generator: np.random.Generator) -> Floats:
    from scipy.cluster.vq import kmeans

    return np.asarray(kmeans(np.ascontiguousarray(points.T), count, iter=2, thresh=1e-3, rng=generator)[0].T)


def _pilot(
    space: Space, proposal: Proposal, generator: np.random.Generator, samples: int
) -> tuple[Floats, Floats, float]:
    """Failure points, their weights in units of the largest, and pf."""
    defended = proposal.defended()
    u = defended.sample(samples, generator)
    u = u[:, within(space.g(u))]
    log_weights = defended.log_weights(u)
    largest = log_weights.max(initial=-np.inf)
    weights = np.exp(log_weights - largest)
    return u, weights, float(np.exp(largest) * weights.sum() / samples)


def _refine(
    space: Space, proposal: Proposal, generator: np.random.Generator, samples: int
) -> tuple[Proposal, float, float]:
    """Cross-entropy steps on weighted samples, which also give each region its true share.

    Returns the proposal, with pf and the relative variance from a last pilot.
    """
    for _ in range(2):
        u, weights, _ = _pilot(space, proposal, generator, samples + 150 * space.dimension)
        if weights.size and weights.sum() ** 2 > 50 * (weights @ weights):
            proposal = proposal.refit(u, weights).refit(u, weights)
    _, weights, pf = _pilot(space, proposal, generator, samples)
    variance = samples * float(weights @ weights / weights.sum() ** 2) - 1 if pf else np.inf
    return proposal, pf, variance
