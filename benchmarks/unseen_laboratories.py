"""Predict whole laboratories that a calibration has not seen, beside a least-squares curve.

    python benchmarks/unseen_laboratories.py TABLE [TABLE ...] [--folds 4] [--seed 1] [--unknown-rigs]

The tables have tests from many studies, under the plain column names, with fc_mpa and e_mpa. The strength
efficiency may pass 1, and every rig is taken as a true pin, as least squares takes it. Each left-out test is
predicted by `Run.resistance`, with its own strength and modulus and `measured=True`.

If some tests are eccentric, they are scored apart too. Least squares then fits Perry's formula with a linear
interaction and Austin's C_m; "same form" is least squares on reliab's own curve.

With --unknown-rigs the calibration fits each rig's length factor, and a test is predicted in two ways.
"Unknown rig" takes the factor from its prior, as befits a laboratory of which nothing is known. "True pins"
is the value for design, K = 1.
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares, newton
from scipy.special import ndtri

import reliab
from reliab.columns.beam_column import Axial, eccentric_shares
from reliab.columns.bending import Bending
from reliab.columns.curves import perry_robertson, relative_slenderness

# The folds need a median and a 5 % fractile, not factors.
FOLD = {"codes": ["gb50068-2018"], "sampler": {"chains": 2, "draws": 750}, "accept_diagnostics": True}
AT_ONCE, RIGS = 20, 7
OF_BENDING = ("eccentricity_mm", "end_ratio", "section_modulus_mm3")


def bending_of(tests):
    if "eccentricity_mm" not in tests:
        return Bending(np.zeros(len(tests)))
    relative = tests["eccentricity_mm"] * tests["area_mm2"] / tests["section_modulus_mm3"]
    return Bending(relative.fillna(0).to_numpy(), tests["end_ratio"].fillna(1).to_numpy())


def perry_robertson_kn(tests, efficiency, imperfection, kappa):
    strength, bending = efficiency * tests["fc_mpa"], bending_of(tests)
    euler = np.pi**2 * tests["e_mpa"] / tests["slenderness"] ** 2
    moment = kappa * bending.relative_eccentricity
    c_m = np.maximum(0.4, 0.6 + 0.4 * bending.end_ratio)
    half = (strength + (1 + imperfection * np.sqrt(strength / euler) + c_m * moment) * euler) / 2
    stress = np.minimum(half - np.sqrt(half**2 - strength * euler), strength / (1 + moment))
    return stress * tests["area_mm2"] / 1000


def same_form_kn(tests, efficiency, imperfection, kappa):
    strength = efficiency * tests["fc_mpa"]
    relative = relative_slenderness(tests["slenderness"], strength, tests["e_mpa"])
    axial = Axial(perry_robertson(relative, imperfection), relative)
    return (
        eccentric_shares(axial, axial, bending_of(tests), kappa).column * strength * tests["area_mm2"] / 1000
    )


def least_squares_errors(formula, seen, unseen):
    def errors(logs, tests):
        return np.log(tests["load_kn"] / formula(tests, *np.exp(logs)))

    return errors(least_squares(errors, [0, -2, -0.5], args=(seen,)).x, unseen)


def log_median(resistance):
    """Of the mixture over the rigs, which are the first axis."""
    start = np.log(resistance.ppf(0.5)).mean(axis=0)
    return newton(lambda log: ndtri(resistance.cdf(np.exp(log)).mean(axis=0)), start, tol=1e-4)


def predictions(run, column_type, unseen):
    shares = (np.arange(RIGS) + 0.5) / RIGS
    unknown = 0.5 + 0.5 * shares ** (1 / run.study.model.priors.rig_shape)
    rigs = {"true pins": [1.0]} | ({} if run.study.model.priors.pinned_rigs else {"unknown rig": unknown})
    for start in range(0, len(unseen), AT_ONCE):
        rows = unseen[start : start + AT_ONCE]
        values = {name: rows[name].to_numpy() for name in ("area_mm2", "fc_mpa", "e_mpa")}
        if rows["is_eccentric"].any():
            values |= {name: rows[name].to_numpy() for name in OF_BENDING}
        loads = rows["load_kn"].to_numpy()
        for rig, length_factors in rigs.items():
            slendernesses = np.outer(length_factors, rows["slenderness"])
            resistance = run.resistance(column_type, slenderness=slendernesses, **values, measured=True)
            yield rows.assign(
                rig=rig, error=np.log(loads) - log_median(resistance), rank=resistance.cdf(loads).mean(axis=0)
            )


def left_out(tests, held_out, model, folder):
    seen, unseen = tests[~held_out], tests[held_out]
    run = reliab.run_study(FOLD, tests=seen, bundled=False, model=model, out=folder)
    unseen = unseen.assign(is_eccentric=bending_of(unseen).relative_eccentricity > 0)
    unseen = unseen[unseen["column_type"].isin(seen["column_type"])]
    for (name, _), rows in unseen.groupby(["column_type", "is_eccentric"]):
        of_type = seen[seen["column_type"] == name]
        rows = rows.assign(
            least_squares=least_squares_errors(perry_robertson_kn, of_type, rows),
            same_form=least_squares_errors(same_form_kn, of_type, rows),
        )
        yield from predictions(run, name, rows)


def scores(rows):
    rms, peer, same = (np.sqrt(np.mean(rows[name] ** 2)) for name in ("error", "least_squares", "same_form"))
    return {
        "studies": rows["study"].nunique(),
        "tests": len(rows),
        "RMS log error": rms,
        "of least squares": peer,
        "same form": same,
        "ratio": rms / peer,
        "median test / prediction": np.exp(rows["error"].median()),
        "under 5 %": (rows["rank"] < 0.05).mean(),
        "over 95 %": (rows["rank"] > 0.95).mean(),
    }


def whole_calibration(tables, model, folder):
    import resource

    start = time.perf_counter()
    run = reliab.run_study(tests=tables, bundled=False, model=model, accept_diagnostics=True, out=folder)
    seconds, diagnostics = time.perf_counter() - start, run.manifest["diagnostics"]
    own_mb, worker_mb = (
        resource.getrusage(who).ru_maxrss / 1000 for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    print(
        f"Whole table: {seconds:.0f} s, {own_mb:.0f} MB and {worker_mb:.0f} MB in a worker; "
        f"diagnostics passed: {run.converged} "
        f"(R-hat {diagnostics['max_r_hat']:.3f}, ESS {diagnostics['min_ess_bulk']:.0f}, "
        f"{diagnostics['divergences']} divergences); {len(run.manifest['notes'])} warnings."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", type=Path, nargs="+")
    parser.add_argument("--folds", type=int, default=4)
    parser.add_argument("--seed", type=int, default=1, help="Deals the studies into folds.")
    parser.add_argument("--folds-only", action="store_true", help="Do not time the whole calibration.")
    parser.add_argument("--unknown-rigs", action="store_true", help="Fit each rig's length factor.")
    arguments = parser.parse_args()
    model = {
        "strength_efficiency": {"range": "positive"},
        "priors": {"pinned_rigs": not arguments.unknown_rigs},
    }
    warnings.simplefilter("ignore", reliab.ReliabWarning)

    tests = pd.concat(
        [reliab.read_tests(table, eccentric=True).to_frame() for table in arguments.tables], ignore_index=True
    )
    model["eccentric"] = "eccentricity_mm" in tests
    studies = np.random.default_rng(arguments.seed).permutation(sorted(set(tests["study"])))
    folds = tests["study"].map({study: place % arguments.folds + 1 for place, study in enumerate(studies)})
    with tempfile.TemporaryDirectory() as folder:
        if not arguments.folds_only:
            whole_calibration(arguments.tables, model, Path(folder) / "whole")
        parts = [
            rows.assign(fold=f"fold {fold}")
            for fold in sorted(set(folds))
            for rows in left_out(tests, folds == fold, model, Path(folder) / str(fold))
        ]
    for (rig, is_eccentric), rows in pd.concat(parts).groupby(["rig", "is_eccentric"]):
        sets = dict([("all", rows), *rows.groupby("fold"), *rows.groupby("column_type")])
        sets |= {"unlike ends": rows[rows["end_ratio"] < 1]} if is_eccentric else {}
        table = pd.DataFrame(map(scores, sets.values()), index=list(sets))
        print(f"\n{rig.capitalize()}, {'eccentric' if is_eccentric else 'axial'} load")
        print(table.round(3).to_string())


if __name__ == "__main__":
    main()
