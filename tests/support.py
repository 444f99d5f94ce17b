"""Synthetic tests with a known truth, and a way to call the command as a user does."""

import dataclasses
import functools
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from reliab.bundled import bundled_studies
from reliab.calibration.draws import Draws
from reliab.resistance.column.batch import Batch
from reliab.resistance.column.batch_fractiles import Fractiles
from reliab.resistance.column.capacities import Loaded, capacities
from reliab.resistance.column.model.evidence import Evidence
from reliab.resistance.column.model.predictive import Predictor
from reliab.study.study_file import load_study

ROOT = Path(__file__).parent.parent
# Figures in the tests are of these, so that another bundled dataset changes none.
PUBLISHED = ["deng2024", "hong2021", "liu2020", "liu2022", "nie2021"]
ONLY_PUBLISHED = bundled_studies() == PUBLISHED
FC, E, AREA = 42.0, 12_500.0, 8100.0
EFFICIENCY, IMPERFECTION, RESTRAINED_K = 0.92, 0.25, 0.7
# Names that would be code in a page, a spreadsheet or LaTeX.
NAMES = {
    "column_type": "=1+1",
    "study": "<script>alert(1)</script>",
    "material": r"$\x & [red]50%",
    "specimen": "@SUM",
}

# A study that costs a few seconds: one code, few design situations, short chains.
SMALL_STUDY = """
bundled = false
tests = ["tests.csv"]
slenderness = [20, 60, 100]
[[codes]]
extends = "gb50068-2018"
situations.slenderness = [30, 90]
situations.load_ratios = [0.5, 2]
situations.loads = { office = 0, wind = 0, "residential+wind" = 0 }
[sampler]
draws = {draws}
tune = {tune}
"""


def true_median_kn(slenderness, fc=FC, e=E, imperfection=IMPERFECTION):
    """Perry's formula in its textbook form, in stresses."""
    strength, euler = EFFICIENCY * fc, np.pi**2 * e / np.asarray(slenderness, float) ** 2
    half = (strength + (1 + imperfection * np.sqrt(strength / euler)) * euler) / 2
    return (half - np.sqrt(half**2 - strength * euler)) * AREA / 1000


def true_scatter(slenderness):
    return 0.05 + 0.05 * true_median_kn(slenderness) / (EFFICIENCY * FC * AREA / 1000)


def synthetic_tests(rigs, slendernesses=(15, 35, 55, 80, 110, 140), replicates=4, name="poplar-lvl"):
    random = np.random.default_rng(0)
    rows = [
        {
            "study": study,
            "specimen": f"S{slenderness}-{number}",
            "column_type": name,
            "material": "poplar",
            "load_kn": true_median_kn(k * slenderness) * random.lognormal(0, true_scatter(k * slenderness)),
            "area_mm2": AREA,
            "slenderness": slenderness,
            "fc_mpa": FC,
            "e_mpa": E,
        }
        for study, k in rigs.items()
        for slenderness in slendernesses
        for number in range(replicates)
    ]
    return pd.DataFrame(rows)


def write_small_study(folder, tests=None, draws=1200, tune=300):
    tests = synthetic_tests({"lab": 1.0}, (20, 50, 90), 3) if tests is None else tests
    tests.to_csv(folder / "tests.csv", index=False)
    text = SMALL_STUDY.replace("{draws}", str(draws)).replace("{tune}", str(tune))
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


def code_blocks(page):
    """The language, file name and text of each fenced block."""
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(r'^```(\w+)(?: title="(\S+)")?\n(.*?)^```', text, re.MULTILINE | re.DOTALL)


def command(*arguments):
    return [sys.executable, "-m", "reliab", *map(str, arguments)]


def environment():
    return os.environ | {"PYTHONPATH": str(ROOT), "PYTHONIOENCODING": "utf-8"}


def reliab_command(*arguments, cwd=None):
    options = {"capture_output": True, "encoding": "utf-8", "env": environment(), "timeout": 900}
    return subprocess.run(command(*arguments), cwd=cwd, check=False, **options)


@functools.cache
def _plain_codes():
    """Checked already, so that a study need not read their files again."""
    return load_study().codes[:1]


def default_model(**changes):
    return load_study(model=changes, codes=_plain_codes()).model


def known_posterior(count=1, **values):
    """Draws and evidence of one type, `t`, whose parameters are as given."""
    per_type = {"imperfection": IMPERFECTION, "strength_efficiency": EFFICIENCY, "scatter": 0.1}
    shared = {"slender_scatter": 0.5, "group_sd": 0.05, "batch_sd": 0.07}
    given = per_type | shared | values
    per_type |= {name: None for name in values if name not in (*shared, "tested_stability")}
    arrays = {name: np.broadcast_to(given[name], count) for name in shared}
    arrays |= {name: np.broadcast_to(given[name], count)[:, None] for name in per_type}
    arrays["tested_stability"] = np.broadcast_to(given.get("tested_stability", [0.0, 1.0]), (count, 2))
    labels = {name: ["t"] for name in per_type} | {"tested_stability": ["lowest", "highest"]}
    evidence = Evidence(
        column_type="t",
        material="poplar",
        columns=20,
        results=20,
        studies=["lab"],
        failure_modes=[],
        indicative=False,
        e_measured=True,
        area_mm2=AREA,
        fc_mpa=FC,
        e_mpa=E,
        tested_slenderness=[20, 100],
        pinned_slenderness=[20, 100],
        tested_area_mm2=[AREA, AREA],
        tested_fc_mpa=[FC, FC],
        tested_e_mpa=[E, E],
        wall_ratio=None,
        wall_log_sd=0.0,
        tested_wall_ratio=[],
    )
    arrays["effective_length_factor"], labels["effective_length_factor"] = np.full((count, 1), 0.8), ["lab"]
    if "wall_slope" in values:
        tubes = {"tested_wall_ratio": [7.0, 14.0], "credited_wall_ratio": [8.0, 13.0], "shapes": ["tube"]}
        evidence = dataclasses.replace(evidence, wall_ratio=10.0, wall_log_sd=0.15, **tubes)
    return Draws(arrays, labels), evidence


def known_predictor(model=None, **values):
    return Predictor(default_model(**model or {}), *known_posterior(**values))


def known_of(material, column_type="t", **values):
    """`known_predictor` under other names."""
    predictor = known_predictor(**values)
    draws = Draws(
        predictor.draws.values,
        {
            name: [column_type] if labels == ["t"] else labels
            for name, labels in predictor.draws.labels.items()
        },
    )
    evidence = dataclasses.replace(predictor.evidence, material=material, column_type=column_type)
    return Predictor(predictor.spec, draws, evidence)


def capacity(predictor, code, rule, column, load):
    """By the curve alone, for a predictor and a rule that belong to no run."""
    batch = Batch.of([(predictor, column)])
    return capacities([Loaded(predictor, column, rule, load)], batch, code, Fractiles())[0]


def code_of(name, **changes):
    return load_study(codes=[{"extends": name, **changes}]).codes[0]


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()}
