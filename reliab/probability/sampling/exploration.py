"""Find the failure regions of one problem, and fit a sampling density that covers them all.

1. Three searches look for failure points, and each finds regions that the others miss. The search for design
   points follows the gradient, a subset run follows the values of g, and samples with scaled scatter use
   nothing but the sign of g.
2. Markov chains start from these points and fill each region.
3. A Gaussian mixture is fitted to the chains. Components are added until hardly any failure point has a
   weight that is far above pf.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from reliab.probability.approximation.global_search import directions, search
from reliab.probability.approximation.surface import Settings
from reliab.probability.approximation.system_form import solve
from reliab.probability.arrays import Floats
from reliab.probability.sampling.blocks import DEFAULT_COV
from reliab.probability.sampling.proposal import Gaussian, Proposal
from reliab.probability.sampling.subset import PILOT_CHAINS, Levels, move, pilot_run, tuned, within
from reliab.probability.space import Space

# The calls of a usual exploration at full effort, and the least effort that is worth making.
_FULL_CALLS, _LEAST_EFFORT = 260_000, 0.1
# Many variables hide a region better, and a fit in them needs more points. So many need the full effort.
_VARIABLES_AT_FULL_EFFORT = 60

# The design points only place components, so they need not be exact.
_SEARCH = Settings(tolerance=1e-3, max_iterations=25, persist=False)
# A design point whose FORM probability is under this share of the largest gets no samples.
NEGLIGIBLE = 1e-6
# A chain starts this much further out than a design point, so that it is inside the failure region.
_BEHIND_DESIGN_POINT = 1.01
# Among many variables, a region round the origin is rare too, and only narrowed scatter reaches it.
_SCALES = (1.0, 1.5, 0.7, 2.0, 2.5, 0.4, 3.0, 4.0, 6.0)
_SAMPLES_PER_SCALE, _KEPT_PER_SCALE = 6000, 1500
# Scaled samples seldom have all their signs alike, so the axes and diagonals are tried at these distances.
_RADII = (3.0, 5.0, 8.0)

_CHAINS, _CHAINS_PER_VARIABLE = 240, 3
# So many steps take a chain from a remote failure point to where its region's probability lies.
_BURN_IN = 120
# Each chain then gives so many points, so many steps apart.
_POINTS_PER_CHAIN, _THINNING = 16, 5
# The first step size, and the gains with which it follows the acceptance of its own chain and of all chains.
_STEP_SIZE, _OWN_GAIN, _COMMON_GAIN = 0.4, 0.4, 1.5

_ROUNDS, _EM_STEPS, _MAX_COMPONENTS = 10, 3, 320  # these bound the time
_PILOT_SAMPLES = 8000
# A failure point is uncovered if its weight is over so many times pf, as the samples would seldom reach it.
_LARGE_WEIGHT = 60.0
_WARNING_FACTOR = 10.0  # a warning takes at least so many times that weight
# The rounds end when less than this share of the chains' points is uncovered.
_FEW_UNCOVERED = 0.002
# A cluster needs about so many points, and so many more for each variable, to show its shape.
_CLUSTER_POINTS, _CLUSTER_POINTS_PER_VARIABLE, _MOST_CLUSTERS = 8, 4, 48
# Clusters that are closer than this are parts of one region, which one component fits better.
_CLUSTER_DISTANCE = 2.5
# New components start with the share of the missed points and this much more, so that EM keeps them.
_HEAD_START = 0.05
# A few new seeds get up to so many chains each, or their region would have too few points for a fit.
_MOST_COPIES = 8
# A component explains the failure points that lie behind its mean, or at most this far in front of it.
_IN_FRONT = 0.5


@dataclass(frozen=True)
class Exploration:
    """`proposal` is None if no failure was found."""

    proposal: Proposal | None
    levels: Levels
    design_points: int = 0
    # Of one sample's weight, from a pilot.
    relative_variance: float = np.inf
    # The share of the chains' points that the proposal would almost never reach.
    uncovered: float = 1.0


def effort_for(size: int, cov: float | None, calls: float) -> float | None:
    """The share of the full sample sizes that suits a target; None if `calls` are too few for the least."""
    least = min(max(_LEAST_EFFORT, size / _VARIABLES_AT_FULL_EFFORT), 1.0)
    # It falls more slowly than the samples that a target needs, as a missed region costs more than scatter.
    wanted = 1.0 if cov is None else float(np.clip((DEFAULT_COV / cov) ** 1.5, 1.5 * least, 1.0))
    affordable = calls / _FULL_CALLS
    return None if affordable < least else min(wanted, affordable, 1.0)


def explore(space: Space, generator: np.random.Generator, effort: float = 1.0) -> Exploration:
    levels = pilot_run(space, generator, int(effort * PILOT_CHAINS))
    centres = _design_points(space)
    scaled = _scaled_failures(space, generator, int(effort * _SAMPLES_PER_SCALE))
    behind = centres * _BEHIND_DESIGN_POINT
    sources = [levels.failures, scaled, behind[:, within(space.g(behind))] if centres.size else centres]
    chains = int(effort * _CHAINS) + _CHAINS_PER_VARIABLE * space.dimension
    seeds = np.hstack([_choose(points, chains // 2, generator) for points in sources])
    if not seeds.size:
        return Exploration(None, levels)
    seeds = np.tile(seeds, -(-chains // seeds.shape[1]))
    points = _run_chains(space, _burn_in(space, seeds, generator), generator)
    independence = _independent_share(points)

    proposal = Proposal([Gaussian.unit(points.mean(axis=1))], np.ones(1))
    proposal = proposal.joined([Gaussian.unit(centre) for centre in centres.T], 0.5)
    for number in range(1, _ROUNDS + 1):
        for _ in range(_EM_STEPS):
            proposal = proposal.refit(points, independence)
        sampled, pf, relative_variance = _pilot(space, proposal, generator, int(effort * _PILOT_SAMPLES))
        # A region with too few chains shows in scaled failures that no component explains, or in the pilot.
        unexplained, scaled = _take_unexplained(scaled, proposal, chains // 3, generator)
        candidates = np.hstack([_burn_in(space, unexplained, generator), sampled])
        seeds = _choose(_uncovered(proposal, candidates, pf), chains // 2, generator)
        if seeds.size:
            copies = -(-chains // (6 * seeds.shape[1]))
            seeds = np.tile(seeds, min(_MOST_COPIES, copies))
            points = np.hstack([points, _run_chains(space, seeds, generator)])
        missed = _uncovered(proposal, points, pf)
        share = missed.shape[1] / points.shape[1]
        if share < _FEW_UNCOVERED or number == _ROUNDS or len(proposal.components) > _MAX_COMPONENTS:
            break
        added = _new_components(missed, proposal, number, generator)
        proposal = proposal.joined(added, min(share + _HEAD_START, 0.5))

    # For the warning, a point counts only if its weight is far beyond the scatter that the pilot has seen.
    unreached = _uncovered(proposal, points, pf * max(_WARNING_FACTOR, relative_variance / 3))
    return Exploration(proposal, levels, centres.shape[1], relative_variance, unreached.size / points.size)


def _design_points(space: Space) -> Floats:
    # No descent converges at a corner, so members that fail together are searched one by one.
    at_corners = space.limit_state.has_parallel_part
    found = solve(space, _SEARCH, wide=True).state if at_corners else search(space, _SEARCH, wide=True)
    beta = found.beta[:, 0]
    matters = (beta > 0) & (log_ndtr(-beta) > log_ndtr(-beta[0]) + np.log(NEGLIGIBLE))
    return np.asarray((beta * found.alpha[:, :, 0])[:, matters])


def _scaled_failures(space: Space, generator: np.random.Generator, samples: int) -> Floats:
    """Failure points from scatter ever further from the true one, and along the axes and diagonals."""
    failures = []
    for scale in _SCALES:
        u = scale * generator.standard_normal((space.dimension, samples))
        failures.append(u[:, np.flatnonzero(within(space.g(u)))[:_KEPT_PER_SCALE]])
    along_rays = np.hstack([radius * directions(space.dimension) for radius in _RADII])
    return np.hstack([*failures, along_rays[:, within(space.g(along_rays))]])


def _burn_in(space: Space, seeds: Floats, generator: np.random.Generator) -> Floats:
    u, g, step_size = seeds, np.zeros(seeds.shape[1]), np.full(seeds.shape[1], _STEP_SIZE)
    for _ in range(_BURN_IN if seeds.size else 0):
        u, g, accepted = move(space, u, g, 0.0, step_size, generator)
        step_size = tuned(step_size, accepted.astype(float), _OWN_GAIN)
    return u


def _run_chains(space: Space, seeds: Floats, generator: np.random.Generator) -> Floats:
    """Failure points, shaped (variables, points per chain * chains).

    The chains share their step size. One that followed its own chain would hold that chain near the surface.
    """
    u, g, step_size = seeds, np.zeros(seeds.shape[1]), _STEP_SIZE
    kept = []
    for _ in range(_POINTS_PER_CHAIN):
        acceptance = 0.0
        for _ in range(_THINNING):
            u, g, accepted = move(space, u, g, 0.0, step_size, generator)
            acceptance += float(accepted.mean()) / _THINNING
        step_size = float(tuned(step_size, acceptance, _COMMON_GAIN))
        kept.append(u)
    return np.hstack(kept)


def _independent_share(points: Floats) -> float:
    """The share of the chains' points that count as independent, from their lag-one correlation r.

    It is (1 - r) / (1 + r), but at least one point of each chain, and at most a quarter.
    """
    steps = np.diff(points.reshape(len(points), _POINTS_PER_CHAIN, -1), axis=1)
    change = float(np.mean(steps * steps) / (2 * points.var(axis=1).mean() + 1e-300))  # 1 - r
    return float(np.clip(change / (2 - min(change, 1.0)), 1 / _POINTS_PER_CHAIN, 0.25))


def _pilot(
    space: Space, proposal: Proposal, generator: np.random.Generator, samples: int
) -> tuple[Floats, float, float]:
    """The failure points of a short importance sampling, its pf, and the relative variance of one weight."""
    defensive = proposal.defensive()
    u = defensive.sample(samples, generator)
    u = u[:, within(space.g(u))]
    log_weights = defensive.log_weights(u)
    largest = log_weights.max(initial=-np.inf)
    weights = np.exp(log_weights - largest)
    pf = float(np.exp(largest) * weights.sum() / samples)
    return u, pf, samples * float(weights @ weights / weights.sum() ** 2) - 1 if pf else np.inf


def _uncovered(proposal: Proposal, points: Floats, pf: float) -> Floats:
    return points[:, proposal.defensive().log_weights(points) > np.log(_LARGE_WEIGHT * pf + 1e-300)]


def _take_unexplained(
    failures: Floats, proposal: Proposal, count: int, generator: np.random.Generator
) -> tuple[Floats, Floats]:
    """Up to `count` failures that no component explains, and the rest.

    Half are the first ones, which come from the scales nearest to 1, and half are chosen at random.
    """
    lengths = np.linalg.norm(proposal.means, axis=0)
    # A component about the origin, as on a shell, explains no direction.
    means, lengths = proposal.means[:, lengths > 1], lengths[lengths > 1, None]
    index = np.flatnonzero((means.T @ failures < lengths * (lengths - _IN_FRONT)).all(axis=0))
    taken = np.append(index[: count // 2], generator.permutation(index[count // 2 :])[: count // 2])
    return failures[:, taken], np.delete(failures, taken, axis=1)


def _new_components(
    missed: Floats, proposal: Proposal, round_number: int, generator: np.random.Generator
) -> list[Gaussian]:
    """At the k-means centres of the missed points.

    There are few at first, and they keep apart. One region that is cut into many parts leaves no part enough
    points to show its shape.
    """
    from scipy.cluster.vq import kmeans

    size, count = missed.shape
    affordable = count // (_CLUSTER_POINTS + _CLUSTER_POINTS_PER_VARIABLE * size)
    clusters = int(np.clip(affordable, 1, min(2**round_number, _MOST_CLUSTERS)))
    centres, _ = kmeans(np.ascontiguousarray(missed.T), clusters, iter=2, thresh=1e-3, rng=generator)
    means = list(proposal.means.T)
    for centre in centres:
        if (np.linalg.norm(np.array(means) - centre, axis=1) > _CLUSTER_DISTANCE).all():
            means.append(centre)
    return [Gaussian.unit(mean) for mean in means[len(proposal.components) :]]


def _choose(points: Floats, count: int, generator: np.random.Generator) -> Floats:
    return points[:, generator.permutation(points.shape[1])[:count]]
