"""The calls of g that FORM and importance sampling need, beside OpenTURNS on four of its own use cases.

    pip install -r benchmarks/requirements.txt
    python benchmarks/engine_calls.py [--seeds 50]

Both sides sample to a c.o.v. of 5 %, and their counts include the search for the design point.
OpenTURNS runs its own models, with Cobyla from the means and then its post-analytical importance sampling.
"""

import argparse

import numpy as np
from scipy import stats

import reliab.probability as rp

COV = 0.05


def cantilever() -> rp.Problem:
    """The tip of a beam moves over 0.3 m."""
    variables = {
        "E": rp.Beta(a=0.9, b=3.5, low=65e9, high=75e9),
        "F": rp.Lognormal(mean=300, std=30),
        "L": rp.Uniform(low=2.5, high=2.6),
        "inertia": rp.Beta(a=2.5, b=4.0, low=1.3e-7, high=1.7e-7),
    }
    return rp.Problem(
        lambda E, F, L, inertia: 0.3 - F * L**3 / (3 * E * inertia),
        variables,
        {("L", "inertia"): -0.2},
        correlation_kind="spearman",
    )


def flood() -> rp.Problem:
    """A river rises above its dyke."""

    def freeboard(flow, friction, bed_down, bed_up, width, length, bank, dyke):
        depth = (flow / (friction * width * np.sqrt((bed_up - bed_down) / length))) ** 0.6
        return bank + dyke - bed_down - depth

    variables = {
        "flow": rp.Truncated(rp.Gumbel(loc=1013, scale=558), low=0),
        "friction": rp.Truncated(rp.Normal(mean=30, std=7.5), low=0),
        "bed_down": rp.Uniform(low=49, high=51),
        "bed_up": rp.Uniform(low=54, high=56),
        "width": stats.triang(0.5, 295, 10),
        "length": stats.triang(0.5, 4990, 20),
        "bank": stats.triang(0.5, 55, 1),
        "dyke": rp.Uniform(low=2, high=4),
    }
    return rp.Problem(freeboard, variables)


def panel() -> rp.Problem:
    """A panel with hat stiffeners buckles under a shear of 165 N/m."""

    def margin(E, nu, depth, flank, foot, hat, t, width, spacing, half_width):
        area = flank * t + t * (half_width + (foot - hat) / 2)
        centroid = (flank * t * (depth + 2 * t) + t**2 * (foot - hat)) / (2 * area)
        stiffening = (2 * half_width * (depth + t - 2 * centroid) - depth * (foot - hat)) / (
            4 * centroid * flank
        )
        plate = np.pi**2 * E * t**3 / (12 * (1 - nu**2) * spacing**2)
        return (5.35 + 4 * (spacing / width) ** 2) * plate * (1 + stiffening) - 165

    bounds = {
        "nu": (0.3675, 0.3825),
        "depth": (0.0285, 0.0315),
        "flank": (0.04655, 0.05145),
        "foot": (0.0266, 0.0294),
        "hat": (0.00627, 0.00693),
        "t": (8.02e-5, 8.181e-5),
        "width": (0.6039, 0.6161),
        "spacing": (0.04455, 0.04545),
        "half_width": (0.03762, 0.03838),
    }
    variables = {"E": rp.Truncated(rp.Normal(mean=110e9, std=55e9), low=99e9, high=121e9)} | {
        name: rp.Uniform(low=low, high=high) for name, (low, high) in bounds.items()
    }
    return rp.Problem(margin, variables, {("foot", "hat"): -0.8}, correlation_kind="spearman")


def oscillator() -> rp.Problem:
    """White noise shakes a primary mass p, and breaks the spring of a secondary mass s upon it."""

    def margin(mp, ms, kp, ks, zp, zs, strength, noise):
        wp, ws = np.sqrt(kp / mp), np.sqrt(ks / ms)
        wa, za = (wp + ws) / 2, (zp + zs) / 2
        coupling = za * zs / (zp * zs * (4 * za**2 + ((wp - ws) / wa) ** 2) + ms / mp * za**2)
        variance = (
            np.pi * noise / (4 * zs * ws**3) * coupling * (zp * wp**3 + zs * ws**3) * wp / (4 * za * wa**4)
        )
        return strength - 3 * ks * np.sqrt(variance)

    moments = {
        "mp": (1.5, 0.1),
        "ms": (0.01, 0.1),
        "kp": (1.0, 0.2),
        "ks": (0.01, 0.2),
        "zp": (0.05, 0.4),
        "zs": (0.02, 0.5),
        "strength": (27.5, 0.1),
        "noise": (100.0, 0.1),
    }
    return rp.Problem(margin, {name: rp.Lognormal(mean=m, cov=v) for name, (m, v) in moments.items()})


PROBLEMS = {"cantilever": cantilever, "flood": flood, "panel": panel, "oscillator": oscillator}


def with_openturns(name: str, seed: int) -> tuple[float, int, float, int]:
    """beta and the calls of FORM; then pf, and the calls of FORM and importance sampling together."""
    import openturns as ot
    from openturns.usecases import cantilever_beam, flood_model, oscillator, stiffened_panel

    use_case, output, fails, threshold = {
        "cantilever": (cantilever_beam.CantileverBeam, 0, ot.Greater(), 0.3),
        "flood": (flood_model.FloodModel, 1, ot.Greater(), 0.0),
        "panel": (stiffened_panel.StiffenedPanel, 0, ot.Less(), 165.0),
        "oscillator": (oscillator.Oscillator, 0, ot.Less(), 0.0),
    }[name]
    case, calls = use_case(), 0

    def counted(x):
        nonlocal calls
        calls += 1
        return [case.model(x)[output]]

    model = ot.PythonFunction(case.distribution.getDimension(), 1, counted)
    response = ot.CompositeRandomVector(model, ot.RandomVector(case.distribution))
    solver = ot.Cobyla()
    solver.setMaximumCallsNumber(10_000)
    solver.setStartingPoint(case.distribution.getMean())
    form = ot.FORM(solver, ot.ThresholdEvent(response, fails, threshold))
    form.run()
    form_calls = calls
    ot.RandomGenerator.SetSeed(seed)
    sampling = ot.PostAnalyticalImportanceSampling(form.getResult())
    sampling.setMaximumCoefficientOfVariation(COV)
    sampling.setMaximumOuterSampling(10**6)
    sampling.run()
    beta = form.getResult().getHasoferReliabilityIndex()
    return beta, form_calls, sampling.getResult().getProbabilityEstimate(), calls


def with_reliab(name: str, seed: int) -> tuple[float, int, float, int]:
    form = rp.form(PROBLEMS[name](), check=False)  # as for a slow model, where calls matter
    sampled = rp.importance_sampling(PROBLEMS[name](), cov=COV, seed=seed)
    return form.beta, form.calls, sampled.pf, sampled.calls


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=50)
    seeds = range(parser.parse_args().seeds)
    print(f"{'':24}{'beta':>8}{'FORM calls':>12}{'mean pf':>11}{'scatter':>9}{'median calls':>14}{'most':>8}")
    for name in PROBLEMS:
        for tool, run in (("OpenTURNS", with_openturns), ("reliab", with_reliab)):
            beta, form_calls, pf, calls = np.array([run(name, seed) for seed in seeds]).T
            print(
                f"{name:12}{tool:12}{beta[0]:8.4f}{form_calls[0]:12,.0f}{pf.mean():11.3e}"
                f"{pf.std() / pf.mean():9.1%}{np.median(calls):14,.0f}{calls.max():8,.0f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
