import warnings

import numpy as np
import pandas as pd
import pytest
import support
from support import NAMES

import reliab


@pytest.fixture(scope="session")
def odd_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("odd")
    tests = support.synthetic_tests({"lab": 1.0}, (20, 50, 90), 3)
    tests = tests.assign(
        **NAMES | {"specimen": NAMES["specimen"] + tests["specimen"], "study": NAMES["study"] + "$a$"}
    )
    return reliab.run_study(support.write_small_study(folder, tests), out=folder / "run")


def eccentric_tests():
    """Made-up posts and tubes whose loads follow the first-yield formula, and struts that are all axial."""
    random, rows = np.random.default_rng(0), []
    post = {"column_type": "post", "material": "spruce", "width_mm": 100, "depth_mm": 100}
    tube = {"column_type": "pole", "material": "moso", "outer_diameter_mm": 100}
    loads = [(0, 1), (10, 1), (30, 1), (30, -0.5), (70, 1)]
    cases = [(post, length, "pinned", *load) for length in (600, 1400, 2400) for load in loads]
    cases += [(post, length, "fixed", 0, 1) for length in (2000, 3600)]
    cases += [(tube, length, "pinned", e, 1) for length in (700, 1500, 2400) for e in (20, 60)]
    cases += [(post | {"column_type": "strut"}, length, "pinned", 0, 1) for length in (600, 1400, 2400)]
    for number, (section, length, ends, e, ratio) in enumerate(cases * 2):
        area, inertia = 1e4, 1e8 / 12
        if section is tube:
            section = tube | {"wall_thickness_mm": round(random.uniform(7, 13), 1)}
            bore = 100 - 2 * section["wall_thickness_mm"]
            area, inertia = np.pi / 4 * (100**2 - bore**2), np.pi / 64 * (100**4 - bore**4)
        effective = length / (2 if ends == "fixed" else 1)
        squash, euler, kern = 45 * area, np.pi**2 * 10_000 * inertia / effective**2, inertia / 50 / area
        half = (squash + euler * (1 + (effective / 500 + 0.7 * (0.6 + 0.4 * ratio) * e) / kern)) / 2
        newtons = min(half - np.sqrt(half**2 - squash * euler), squash / (1 + 0.7 * e / kern))
        rows.append(
            section
            | {"study": "lab", "specimen": f"S{number}", "length_mm": length, "ends": ends}
            | {"eccentricity_top_mm": e, "eccentricity_bottom_mm": ratio * e, "fc_mpa": 50, "e_mpa": 10_000}
            | {"load_kn": round(newtons / 1000 * random.lognormal(0, 0.06), 1), "censored": number == 7}
        )
    return pd.DataFrame(rows)


@pytest.fixture(scope="session")
def eccentric_run(made_once):
    def run(folder):
        few = {"slenderness": [30, 90], "load_ratios": [0.5, 2]}
        study = {
            "bundled": False,
            "slenderness": [20, 60, 100],
            "codes": [{"extends": name, "situations": few} for name in ("en1990", "asce7-16")],
            "model": {"eccentric": True},
            "sampler": {"draws": 2000},
        }
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", reliab.ReliabWarning)  # of the assumed supports
            return reliab.run_study(study, tests=eccentric_tests(), out=folder / "run").folder

    return reliab.open_run(made_once("eccentric_report", run))
