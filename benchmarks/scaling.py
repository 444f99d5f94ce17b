"""How a calibration grows with the number of tests.

    python benchmarks/scaling.py

Tests of one type from ten laboratories, in groups of five, with two short chains. The sampler takes more
steps as more data narrow the posterior, so its time is given per step.
"""

import json
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import measure

import reliab
from reliab.columns.curves import perry_robertson, relative_slenderness

SAMPLER = {"chains": 2, "draws": 150, "tune": 150, "target_accept": 0.8, "retry": False}


def synthetic_tests(count: int) -> pd.DataFrame:
    random, group = np.random.default_rng(0), np.arange(count) // 5
    slenderness = random.uniform(15, 130, count // 5).round(1)[group]
    noise = (
        random.normal(0, 0.05, 10)[group % 10]
        + random.normal(0, 0.04, count // 5)[group]
        + random.normal(0, 0.08, count)
    )
    load = 400 * perry_robertson(relative_slenderness(slenderness, 40, 12_000), 0.2) * np.exp(noise)
    names = {
        "study": [f"lab {n % 10}" for n in group],
        "specimen": [f"S{n}" for n in range(count)],
        "group": group,
    }
    column = {"column_type": "glulam", "area_mm2": 10_000, "fc_mpa": 44, "e_mpa": 12_000}
    return pd.DataFrame({**names, **column, "slenderness": slenderness, "load_kn": load})


def one_size(count: int, folder: Path) -> None:
    warnings.simplefilter("ignore")  # the chains are too short for the diagnostics
    synthetic_tests(count).to_csv(folder / "tests.csv", index=False)
    marks: dict[str, float] = {}
    study = {"bundled": False, "codes": "en1990", "sampler": SAMPLER, "accept_diagnostics": True}

    def mark(stage: str, share: float) -> None:
        marks.setdefault(stage, time.perf_counter())

    run = reliab.run_study(study, tests=folder / "tests.csv", out=folder / "run", progress=mark)
    steps = float(run.posterior["sample_stats"]["n_steps"].mean())
    (folder / "figures.json").write_text(
        json.dumps([marks["Tabling the resistance"] - marks["Sampling"], steps])
    )


def main() -> None:
    print("tests   sampling (s)  steps a draw  ms a step  all else (s)  peak (GB)")
    for count in (100, 1000, 10_000):
        with tempfile.TemporaryDirectory() as folder:
            seconds, memory = measure([sys.executable, __file__, str(count), folder])
            sampling, steps = json.loads((Path(folder) / "figures.json").read_text())
        each = 1000 * sampling / (steps * (SAMPLER["draws"] + SAMPLER["tune"]))
        print(
            f"{count:6} {sampling:13.1f} {steps:13.0f} {each:10.2f} {seconds - sampling:13.1f} "
            f"{memory:10.2f}",
            flush=True,
        )


if __name__ == "__main__":
    one_size(int(sys.argv[1]), Path(sys.argv[2])) if len(sys.argv) > 1 else main()
