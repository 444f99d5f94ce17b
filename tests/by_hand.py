"""Resistance and loads by plain sampling, written out apart from the package."""

import functools

import numpy as np
import support
from scipy import optimize, special, stats

OF_CULMS = (0.095, 0.085, 0.06)


def lognormal(random, mean, cov, count):
    variance = np.log(1 + cov**2)
    return mean * random.lognormal(-variance / 2, np.sqrt(variance), count)


def gumbel(random, mean, cov, count):
    scale = mean * cov * np.sqrt(6) / np.pi
    return random.gumbel(mean - np.euler_gamma * scale, scale, count)


def frechet(random, mean, cov, count):
    shape = optimize.brentq(
        lambda k: special.gamma(1 - 2 / k) / special.gamma(1 - 1 / k) ** 2 - 1 - cov**2, 2.1, 50
    )
    return mean / special.gamma(1 - 1 / shape) / random.weibull(shape, count)


def stress(random, slenderness, count, k_mod=1, k_e=1, covs=(0.095, 0.085, 0.03), shared=(0.05, 0.07)):
    """Of `support.known_posterior` under the default model, in MPa on the nominal area, rising.

    `covs` are those of the strength, the modulus and the area. `shared` are the s.d. of groups and batches.
    """
    sd = np.sqrt(np.log1p(np.array(covs) ** 2))
    first, second, third = random.standard_normal((3, count))
    fc, e, area = np.exp(
        np.array([first, 0.9 * first + 0.19**0.5 * second, third]) * sd[:, None] - sd[:, None] ** 2 / 2
    )
    squash = k_mod * support.EFFICIENCY * support.FC * fc * area
    euler = np.pi**2 * k_e * support.E * e * area**2 / slenderness**2
    half = (squash + (1 + support.IMPERFECTION * np.sqrt(squash / euler)) * euler) / 2
    median = half - np.sqrt(half**2 - squash * euler)
    scatter = np.sqrt((0.05 + 0.05 * median / squash) ** 2 + np.sum(np.square(shared)))
    return np.sort(median * random.lognormal(0, scatter))


@functools.cache
def snow_case(code, ratio, count):
    design_load, loads = _snow_case(np.random.default_rng(0), code, ratio, count)
    return design_load, np.sort(loads)


def _snow_case(random, code, ratio, count):
    """The design load, and samples of the load over the effect of duration, for a permanent load of 1."""
    if code == "en1990":
        snow = gumbel(random, 1, 0.2, count) * lognormal(random, 0.81, 0.26, count) / 0.8207775
        load = lognormal(random, 1, 0.1, count) * (random.normal(1, 0.08246, count) / 0.96 + ratio * snow)
        return 1.35 + 1.5 * ratio, load / lognormal(random, 1, 0.1, count)
    if code == "gb50068-2018":
        snow = gumbel(random, 1.04, 0.22, count)
        load = random.normal(1, 0.05, count) * (random.normal(1.06, 0.0742, count) + ratio * snow)
        return 1.3 + 1.5 * ratio, load / lognormal(random, 1, 0.12, count)
    load = random.normal(1.05, 0.105, count) + ratio * frechet(random, 0.82, 0.26, count)
    return 1.2 + 1.6 * ratio, load / lognormal(random, 1, 0.1, count)


def beta(resistance, demand):
    """From every pair of the two independent samples."""
    resistance, demand = (np.sort(x, kind="stable") for x in (resistance, demand))  # quick if they are sorted
    return stats.norm.isf(1 - np.searchsorted(demand, resistance).mean() / len(demand))
