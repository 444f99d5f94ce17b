"""FORM and Monte Carlo on four families of 100,000 problems, no two of them alike, beside OpenTURNS.

    pip install -r benchmarks/requirements.txt
    python benchmarks/varied_problems.py

OpenTURNS has no batches, so it solves the first few problems of each family one by one. It gets each limit
state as a symbolic formula with exact gradients, its distributions ready made, and the faster of two solvers
or block sizes. Both sample the problem with the lowest beta among those few.
"""

import os
from functools import partial

import numpy as np
import openturns as ot
from measuring import race
from varied_families import FAMILIES, SIZE, Family, reliab_problem

import reliab.probability as rp
from reliab.cores import usable_cores

BY_PEER, SAMPLES = 40, 2_000_000
BETA_TOLERANCE = 1e-3
ROUNDS = 15  # on a shared machine the best of five still varies by half
PEER_DISTRIBUTIONS = {
    "Normal": ot.Normal,
    "Lognormal": lambda *moments: ot.LogNormalMuSigma(*moments).getDistribution(),
    "Gumbel": lambda *moments: ot.GumbelMuSigma(*moments).getDistribution(),
    "Weibull": lambda *moments: ot.WeibullMinMuSigma(*moments).getDistribution(),
    "Gamma": lambda *moments: ot.GammaMuSigma(*moments).getDistribution(),
}


def peer_problems(family: Family) -> list[tuple]:
    """For each, the formula, the places and values of its constants, and its random vector."""
    names = [*family.variables, *family.constants]
    formula = ot.SymbolicFunction(names, [family.formula])
    places = list(range(len(family.variables), len(names)))
    matrix = ot.CorrelationMatrix(len(family.variables))
    for (first, second), value in family.normal_correlation.items():
        matrix[names.index(first), names.index(second)] = value
    copula = [ot.NormalCopula(matrix)] if family.normal_correlation else []
    problems = []
    for number in range(BY_PEER):
        marginals = []
        for kind, *figures in family.variables.values():
            mean, cov = (float(np.broadcast_to(figure, SIZE)[number]) for figure in figures)
            marginals.append(PEER_DISTRIBUTIONS[kind](mean, mean * cov))
        values = [values[number] for values in family.constants.values()]
        problems.append((formula, places, values, ot.RandomVector(ot.JointDistribution(marginals, *copula))))
    return problems


def peer_event(formula, places, values, vector):
    margin = ot.CompositeRandomVector(ot.ParametricFunction(formula, places, values), vector)
    return ot.ThresholdEvent(margin, ot.LessOrEqual(), 0.0)


def peer_betas(solver_type, problems: list[tuple]) -> np.ndarray:
    betas = []
    for problem in problems:
        solver = solver_type()
        solver.setStartingPoint(problem[-1].getMean())
        algorithm = ot.FORM(solver, peer_event(*problem))
        try:
            algorithm.run()
            betas.append(algorithm.getResult().getGeneralisedReliabilityIndex())
        except RuntimeError:
            betas.append(np.nan)
    return np.array(betas)


def peer_pf(block: int, problem: tuple) -> float:
    algorithm = ot.ProbabilitySimulationAlgorithm(peer_event(*problem), ot.MonteCarloExperiment())
    algorithm.setBlockSize(block)
    algorithm.setMaximumOuterSampling(SAMPLES // block)
    algorithm.setMaximumCoefficientOfVariation(0.0)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate()


def compare_sampling(name: str, family: Family) -> None:
    number = int(rp.form(reliab_problem(family, slice(BY_PEER))).beta.argmin())
    problem, peer_problem = reliab_problem(family, number), peer_problems(family)[number]
    peers = {block: partial(peer_pf, block, peer_problem) for block in (10**3, 10**5)}
    own = {"reliab": partial(rp.monte_carlo, problem, samples=SAMPLES, seed=1)}
    results = race(peers | own, rounds=ROUNDS)
    seconds, result = results.pop("reliab")
    peer_seconds, pf = min(results.values())
    rates = SAMPLES / np.array([seconds, peer_seconds]) / 1e6
    print(f"{name:26}{rates[0]:8.1f}{rates[1]:9.1f}{rates[0] / rates[1]:7.1f}{result.pf:10.2e}{pf:10.2e}")


def compare_form(name: str, family: Family) -> None:
    problem, problems = reliab_problem(family), peer_problems(family)
    peers = {solver: partial(peer_betas, getattr(ot, solver), problems) for solver in ("AbdoRackwitz", "SQP")}
    own = {"reliab": partial(rp.form, problem)}
    first_seconds, _ = race(own, rounds=1)["reliab"]
    results = race(peers | own, rounds=ROUNDS)
    seconds, result = results.pop("reliab")
    peer_seconds, betas = min(results.values(), key=lambda timed: timed[0])
    agreed = np.abs(result.beta[:BY_PEER] - betas) < BETA_TOLERANCE
    print(
        f"{name:26}{result.beta.min():6.1f}{result.beta.max():5.1f}{result.calls.mean():7.0f}"
        f"{first_seconds / SIZE * 1e6:10.1f}{seconds / SIZE * 1e6:8.1f}{peer_seconds / BY_PEER * 1e6:9.0f}"
        f"{peer_seconds / BY_PEER / (seconds / SIZE):8.0f}{agreed.sum():6} of {BY_PEER}",
        flush=True,
    )


if __name__ == "__main__":
    ot.Log.Show(ot.Log.NONE)
    print(f"{usable_cores()} cores, load {os.getloadavg()[0]:.1f}\n")
    times = f"{'first us':>10}{'best us':>8}{'peer us':>9}"
    print(f"{'family':26}{'beta':>11}{'calls':>7}{times}{'ratio':>8}  same beta")
    for name, family in FAMILIES.items():
        compare_form(name, family)
    print(f"\n{'Monte Carlo':26}{'1e6 / s':>8}{'peer':>9}{'ratio':>7}{'pf':>10}{'peer pf':>10}")
    for name, family in FAMILIES.items():
        compare_sampling(name, family)
