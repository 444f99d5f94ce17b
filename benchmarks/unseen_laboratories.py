"""Predict whole laboratories that a calibration has not seen, beside a least-squares curve.

    python benchmarks/unseen_laboratories.py TABLE [--folds 4] [--seed 1]

TABLE has tests from many studies, under the plain column names, each with fc_mpa and e_mpa. The strength
efficiency may pass 1. Each left-out test is predicted as a designer would, by `Run.resistance`: between true
pins, with its strength and modulus taken as its product's means.
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

import reliab

MODEL = {"strength_efficiency": {"range": "positive"}}
# The folds need a median and a 5 % fractile, not factors.
FOLD = {"codes": ["gb50068-2018"], "sampler": {"chains": 2, "draws": 750}, "accept_diagnostics": True}
AT_ONCE = 50


def perry_robertson_kn(tests, efficiency, imperfection):
    strength = efficiency * tests["fc_mpa"]
    euler = np.pi**2 * tests["e_mpa"] / tests["slenderness"] ** 2
    half = (strength + (1 + imperfection * np.sqrt(strength / euler)) * euler) / 2
    return (half - np.sqrt(half**2 - strength * euler)) * tests["area_mm2"] / 1000


def least_squares_errors(seen, unseen):
    def errors(logs, tests):
        return np.log(tests["load_kn"] / perry_robertson_kn(tests, *np.exp(logs)))

    return errors(least_squares(errors, [0, -2], args=(seen,)).x, unseen)


def predictions(run, column_type, unseen):
    for start in range(0, len(unseen), AT_ONCE):
        rows = unseen[start : start + AT_ONCE]
        values = {name: rows[name].to_numpy() for name in ("slenderness", "area_mm2", "fc_mpa", "e_mpa")}
        resistance, loads = run.resistance(column_type, **values), rows["load_kn"].to_numpy()
        yield rows.assign(error=np.log(loads / resistance.ppf(0.5)), rank=resistance.cdf(loads))


def left_out(tests, held_out, folder):
    seen, unseen = tests[~held_out], tests[held_out]
    run = reliab.run_study(FOLD, tests=seen, bundled=False, model=MODEL, out=folder)
    for name, rows in unseen[unseen["column_type"].isin(seen["column_type"])].groupby("column_type"):
        rows = rows.assign(least_squares=least_squares_errors(seen[seen["column_type"] == name], rows))
        yield from predictions(run, name, rows)


def scores(rows):
    rms, peer = (np.sqrt(np.mean(rows[name] ** 2)) for name in ("error", "least_squares"))
    return {
        "studies": rows["study"].nunique(),
        "tests": len(rows),
        "RMS log error": rms,
        "of least squares": peer,
        "ratio": rms / peer,
        "median test / prediction": np.exp(rows["error"].median()),
        "under 5 %": (rows["rank"] < 0.05).mean(),
        "over 95 %": (rows["rank"] > 0.95).mean(),
    }


def whole_calibration(table, folder):
    import resource

    start = time.perf_counter()
    run = reliab.run_study(tests=table, bundled=False, model=MODEL, accept_diagnostics=True, out=folder)
    seconds, diagnostics = time.perf_counter() - start, run.manifest["diagnostics"]
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    print(
        f"Whole table: {seconds:.0f} s, {peak_mb:.0f} MB; diagnostics {'passed' if run.converged else 'FAILED'} "
        f"(R-hat {diagnostics['max_r_hat']:.3f}, ESS {diagnostics['min_ess_bulk']:.0f}, "
        f"{diagnostics['divergences']} divergences); {len(run.manifest['notes'])} warnings."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", type=Path)
    parser.add_argument("--folds", type=int, default=4)
    parser.add_argument("--seed", type=int, default=1, help="Deals the studies into folds.")
    parser.add_argument("--folds-only", action="store_true", help="Do not time the whole calibration.")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", reliab.ReliabWarning)

    tests = reliab.read_tests(arguments.table).to_frame()
    studies = np.random.default_rng(arguments.seed).permutation(sorted(set(tests["study"])))
    folds = tests["study"].map({study: place % arguments.folds + 1 for place, study in enumerate(studies)})
    with tempfile.TemporaryDirectory() as folder:
        if not arguments.folds_only:
            whole_calibration(arguments.table, Path(folder) / "whole")
        results = {
            f"fold {fold}": pd.concat(left_out(tests, folds == fold, Path(folder) / str(fold)))
            for fold in sorted(set(folds))
        }
    results["all"] = pd.concat(results.values())
    results |= dict(list(results["all"].groupby("column_type")))
    table = pd.DataFrame([scores(rows) for rows in results.values()], index=list(results))
    print(table.round(3).to_string())


if __name__ == "__main__":
    main()
