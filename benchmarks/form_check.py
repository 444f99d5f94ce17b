"""The check of FORM: when it warns, and what it costs beside the last release.

    python benchmarks/form_check.py

The first part solves problems whose pf is known. A warning is due where FORM is off by more than a factor
of 3, and is false where it is within a factor of 2. Between the two, either answer will do.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from engine_problems import FURTHER, REFERENCE, Case, case, integral, oblique, pdf, sf
from scipy import stats

import reliab.probability as rp
from reliab.errors import ReliabError

SIZES, ROUNDS = (1, 1000, 10_000, 100_000), 5


def paraboloids(count: int) -> Iterator[Case]:
    """Concave and convex, in 2 to 60 variables."""
    random = np.random.default_rng(1)
    for _ in range(count):
        size, beta = int(np.exp(random.uniform(np.log(2), np.log(61)))), random.uniform(1.5, 5.5)
        stiffness = np.exp(random.uniform(-2.5, 2.5) * 2 / (size - 1))  # 1 + beta * curvature
        half = 0.5 * (max(stiffness, 0.15) - 1) / beta

        def density(radius, size=size, beta=beta, half=half):
            return stats.chi.pdf(radius, size - 1) * sf(beta + half * radius**2)

        def g(x, size=size, beta=beta, half=half):
            along = oblique(x, 1)[0]
            return beta - along + half * ((x * x).sum(axis=0) - along**2)

        yield case(g, size, integral(density, 0, 16))


def sums_of_gammas(count: int) -> Iterator[Case]:
    random = np.random.default_rng(2)
    for _ in range(count):
        size, shape, pf = int(random.integers(2, 40)), np.exp(random.uniform(0, 5)), sf(random.uniform(2, 5))
        side, total = random.choice([-1, 1]), stats.gamma(size * shape)
        limit = total.isf(pf) if side > 0 else total.ppf(pf)
        yield case(
            lambda x, s=side, c=limit: s * (c - x.sum(axis=0)), [rp.Gamma(shape=shape, scale=1)] * size, pf
        )


def sums_of_few(count: int) -> Iterator[Case]:
    """Of very skewed loads, so that much of pf lies far from the design point."""
    random = np.random.default_rng(5)
    for _ in range(count):
        size, shape, pf = int(random.integers(2, 6)), random.uniform(0.4, 2), sf(random.uniform(2, 5))
        limit = stats.gamma(size * shape).isf(pf)
        yield case(lambda x, c=limit: c - x.sum(axis=0), [rp.Gamma(shape=shape, scale=1)] * size, pf)


def resistances_and_loads(count: int) -> Iterator[Case]:
    """Of the usual families, with any correlation of their normal scores."""
    random = np.random.default_rng(6)
    for _ in range(count):
        strength = random.choice([rp.Normal, rp.Lognormal, rp.Weibull])(mean=1, cov=random.uniform(0.05, 0.2))
        family, rho = (
            random.choice([rp.Gumbel, rp.Lognormal, rp.Gamma, rp.Frechet]),
            random.uniform(-0.3, 0.7),
        )
        load = family(mean=random.uniform(0.3, 0.6), cov=random.uniform(0.08, 0.35))
        z = np.linspace(-12, 12, 4801)
        with np.errstate(divide="ignore"):
            pf = pdf(z) @ sf((load.to_u(strength.from_u(z)) - rho * z) / np.sqrt(1 - rho**2)) * (z[1] - z[0])
        variables, pair = {"R": strength, "S": load}, {("R", "S"): rho}
        if pf > 1e-12:
            yield Case(rp.Problem(lambda R, S: R - S, variables, pair, correlation_kind="normal"), pf)


def bands(count: int) -> Iterator[Case]:
    random = np.random.default_rng(3)
    for _ in range(count):
        size, centre, half = (
            int(random.integers(1, 8)),
            random.uniform(1.2, 4.5),
            10 ** random.uniform(-3.5, 0),
        )
        pf = sf(centre - half) - sf(centre + half)
        yield case(lambda x, c=centre, h=half: abs(oblique(x, 1)[0] - c) - h, size, pf)


def resonances(count: int) -> Iterator[Case]:
    """A load that is large only near a plane of the other variables."""
    random = np.random.default_rng(4)
    for _ in range(count):
        size, centre, scale = (
            int(random.integers(2, 8)),
            random.uniform(0.3, 2),
            10 ** random.uniform(-3, -1.5),
        )

        def g(x, centre=centre, scale=scale):
            return 5 - x[0] - scale / abs(oblique(x[1:], 1)[0] - centre)

        def density(r, centre=centre, scale=scale):
            return pdf(r) * (sf(centre - scale / (5 - r)) - sf(centre + scale / (5 - r)))

        yield case(g, size, sf(5) + integral(density, -8, 5))


def show_warnings() -> None:
    from learning_problems import HELD_OUT, TUNING

    groups = {
        "reference": REFERENCE,
        "further": FURTHER,
        "of active learning": TUNING | HELD_OUT,
        "resistance and load": dict(enumerate(resistances_and_loads(2000))),
        **{
            f.__name__: dict(enumerate(f(200)))
            for f in (paraboloids, sums_of_gammas, sums_of_few, bands, resonances)
        },
    }
    print(f"{'problems':20}{'within 2':>10}{'check warns':>13}{'over 3':>9}{'no warning':>12}")
    for group, cases in groups.items():
        counts, silent = Counter(), []
        for name, (problem, pf) in cases.items():
            with warnings.catch_warnings(record=True, action="always") as caught:
                try:
                    factor = np.exp(abs(np.log(rp.form(problem).pf / pf)))
                except ReliabError:
                    continue
            by_check = any("FORM's pf" in str(warning.message) for warning in caught)
            counts.update(near=int(factor < 2), false=int(factor < 2 and by_check), far=int(factor > 3))
            silent += [f"{name} ({factor:.2g})"] * int(factor > 3 and not caught)
        figures = f"{counts['near']:10}{counts['false']:13}{counts['far']:9}{len(silent):12}"
        print(f"{group:20}{figures}  {', '.join(silent[:6])}", flush=True)


def time_batches() -> None:
    """Prints the best seconds for each family and size, with whichever reliab is on the path."""
    from varied_families import FAMILIES, reliab_problem

    warnings.simplefilter("ignore")
    best = {}
    for name, family in FAMILIES.items():
        for size in SIZES:
            problem, times = reliab_problem(family, slice(size) if size > 1 else 0), []
            for _ in range(30 if size < 10_000 else 15 if size == 10_000 else 3):
                start = time.perf_counter()
                rp.form(problem)
                times.append(time.perf_counter() - start)
            best[f"{name}|{size}"] = min(times)
    print(json.dumps(best))


def show_speed() -> None:
    from commands import CLONE, RELEASE, unpack_release

    with tempfile.TemporaryDirectory() as folder:
        trees, seconds = {"release": unpack_release(Path(folder)), "now": CLONE}, {"release": [], "now": []}
        for _ in range(ROUNDS):
            for name, tree in trees.items():
                environment = os.environ | {"PYTHONPATH": str(tree)}
                command = [sys.executable, __file__, "--part", "timing"]
                done = subprocess.run(command, env=environment, capture_output=True, check=True)
                seconds[name].append(json.loads(done.stdout))
    print(f"\n{'speed over that of ' + RELEASE:28}" + "".join(f"{size:>9,}" for size in SIZES))
    for family in dict.fromkeys(key.partition("|")[0] for key in seconds["now"][0]):
        before, now = (
            np.min([[run[f"{family}|{size}"] for size in SIZES] for run in seconds[name]], axis=0)
            for name in trees
        )
        print(f"{family:28}" + "".join(f"{ratio:9.2f}" for ratio in before / now))


if __name__ == "__main__":
    parts = {"warnings": show_warnings, "speed": show_speed, "timing": time_batches}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--part", choices=parts, help="only this one")
    chosen = parser.parse_args().part
    for part in [chosen] if chosen else ["warnings", "speed"]:
        parts[part]()
