"""Every figure in models/, written out again. A change to one must be made twice, on purpose."""

import math

import pytest

from reliab.settings import bundled_names
from reliab.study.study_file import load_study

SLENDERNESS = [20, 40, 60, 80, 100]
PERIODS = {"years": 50, "basic_years": {"imposed": 5, "snow": 1, "wind": 1}}
DEBONDING = ["debond", "degum", "delaminat", "开胶", "脱胶"]


def load(distribution, mean, cov, **more):
    return {"distribution": distribution, "mean": mean, "cov": cov, **more}


def audit(*formulas, **factors):
    return {"formulas": list(formulas), **factors}


def by_kind(permanent, medium, wind):
    return {"permanent": permanent, "imposed": medium, "snow": medium, "wind": wind}


ISO = {
    "service_class": {
        "1": {"strength": by_kind(0.6, 0.75, 1), "modulus": by_kind(0.5, 1, 1)},
        "2": {"strength": by_kind(0.55, 0.65, 0.85), "modulus": by_kind(0.45, 0.95, 1)},
    }
}
CREEP = {
    "whole": True,
    "service_class": {"1": {"creep": by_kind(0.6, 0.25, 0)}, "2": {"creep": by_kind(0.8, 0.25, 0)}},
}
MATERIALS = {"service_class": 2, "materials": {"culm": ISO, "engineered-bamboo": CREEP}}
READINGS = {"bow": [0.01, 0], "modulus_fractile": [0.05, 0.5]}
ISO_WHOLE = audit(
    "iso22156-2021",
    applies_to=["culm"],
    gamma_m=2,
    redundancy_factor=0.9,
    creep_on_modulus=True,
    bow=0.01,
    readings=READINGS | {"creep_on_modulus": [True, False]},
    duration=ISO,
    length_factor=1.1,
    factored_loads=False,
    full_size_strength=False,
)
NSR = audit(
    "nsr-10",
    applies_to=["culm"],
    gamma_m=1.5,
    strength_factor=round(1 / (1.5 * 1.2), 6),
    modulus_factor=round(3.3 / math.pi**2, 6),
    duration={"strength": {"permanent": 0.9, "imposed": 1, "snow": 1.15, "wind": 1.6}},
    k_mod_on_modulus=False,
    creep_on_modulus=False,
    factored_loads=False,
    full_size_strength=False,
)
CULM_RULES = [
    ISO_WHOLE,
    ISO_WHOLE | {"modulus_factor": 1, "k_mod_on_modulus": False, "readings": READINGS},
    NSR,
]
SOLID = {"strength_factor": round(1 / 1.3, 5), "modulus_factor": round(1 / 1.3, 5)}
EN = {
    "loads": {
        # 80 % self-weight and 20 % other permanent load, each with a c.o.v. of 0.1.
        "permanent": load("normal", 1, round(0.1 * (0.8**2 + 0.2**2) ** 0.5, 5), nominal=0.96),
        "effect": load("lognormal", 1, 0.1),
        "variable": {
            "imposed": load("gumbel", 1, 0.26, nominal=1.35, model=load("lognormal", 1, 0.1)),
            "snow": load("gumbel", 1, 0.2, nominal=0.8207775, model=load("lognormal", 0.81, 0.26)),
            "wind": load("gumbel", 1, 0.14, nominal=1.0834081, model=load("lognormal", 0.97, 0.26)),
        },
        "periods": PERIODS,
    },
    "classes": {
        "RC1": {"beta": 3.3, "load_factor": 0.9},
        "RC2": {"beta": 3.8},
        "RC3": {"beta": 4.3, "load_factor": 1.1},
    },
    "reliability_class": "RC2",
    "combinations": [{"permanent": 1.35, "leading": 1.5, "accompanying": 1.5}],
    "combination_values": {"psi_0": {"imposed": 0.7, "snow": 0.5, "wind": 0.6}},
    "duration": {
        "k_mod": 0.8,
        "by_kind": {"permanent": 0.6, "imposed": 0.8, "snow": 0.8, "wind": 0.9},
        "published": {"k_mod": 0.8, "by_kind": {"permanent": 0.6, "wind": 0.9}},
        "cov": 0.1,
        **MATERIALS,
    },
    "situations": {
        "slenderness": SLENDERNESS,
        "load_ratios": [0.5, 1, 2, 4],
        "loads": {"imposed": 0.5, "snow": 0.1, "wind": 0.4, "imposed+snow": 0.1},
    },
    "printing": {"factor": "gamma_m", "step": 0.05},
    "timber": {"gamma_m": 1.25, "strength_cov": 0.15, "model_cov": round((0.15**2 - 0.1**2) ** 0.5, 3)},
    "clause": "en1995-1-1",
    "audit": [audit("en1995-1-1-glulam"), audit("en1995-1-1-solid", **SOLID), *CULM_RULES],
}
GB_K_MOD = {"k_mod": 0.72, "by_kind": {"permanent": round(0.8 * 0.72, 3)}}
GB = {
    "loads": {
        "permanent": load("normal", 1.06, 0.07),
        "effect": load("normal", 1, 0.05),
        "variable": {
            "residential": load("gumbel", 0.644, 0.233, kind="imposed"),
            "office": load("gumbel", 0.524, 0.288, kind="imposed"),
            "snow": load("gumbel", 1.04, 0.22),
            "wind": load("gumbel", 1, 0.19),
        },
        "periods": PERIODS,
    },
    "classes": {
        "I": {"beta": 3.7, "brittle_beta": 4.2, "load_factor": 1.1},
        "II": {"beta": 3.2, "brittle_beta": 3.7},
        "III": {"beta": 2.7, "brittle_beta": 3.2, "load_factor": 0.9},
    },
    "reliability_class": "II",
    "brittle_modes": DEBONDING,
    "combinations": [{"permanent": 1.3, "leading": 1.5, "accompanying": 1.5}],
    "combination_values": {"psi_0": {"imposed": 0.7, "snow": 0.7, "wind": 0.6}},
    "duration": {**GB_K_MOD, "published": GB_K_MOD, "cov": 0.12, **MATERIALS},
    "situations": {
        "slenderness": SLENDERNESS,
        "load_ratios": [0.25, 0.5, 1, 2],
        "loads": {"residential": 1, "office": 1, "snow": 1, "wind": 1, "residential+wind": 0.4},
    },
    "printing": {"factor": "gamma_m", "step": 0.05},
    "timber": {
        "gamma_m": 1.12,
        "strength_cov": 0.2,
        "model_cov": round((0.03**2 + 0.05**2) ** 0.5, 3),
        "k_d": True,
    },
    "clause": "gb50005",
    "audit": [
        audit("gb50005-2003-a", "gb50005-2003-b", gamma_m=1.46),
        audit("gb50005-2017-lumber", "gb50005-2017-glulam", k_d=True),
        audit(
            "liu2020", "hong2021", "li", "tan-modified", "nie2021-eq14", full_size_strength=False, k_d=True
        ),
        *CULM_RULES,
    ],
}
ASCE = {
    "loads": {
        "permanent": load("normal", 1.05, 0.1),
        "variable": {"imposed": load("gumbel", 1, 0.25), "snow": load("frechet", 0.82, 0.26)},
        "periods": PERIODS,
    },
    "classes": {
        name: {"beta": beta, "brittle_beta": beta + 0.5, "importance": {} if snow == 1 else {"snow": snow}}
        for name, beta, snow in [("I", 2.5, 0.8), ("II", 3.0, 1), ("III", 3.25, 1.1), ("IV", 3.5, 1.2)]
    },
    "reliability_class": "II",
    "brittle_modes": DEBONDING,
    "combinations": [
        {"permanent": 1.4, "k_mod": 0.6},
        {"permanent": 1.2, "factors": {"imposed": 1.6, "snow": 0.5}, "k_mod": 0.8},
        {"permanent": 1.2, "factors": {"snow": 1.6, "imposed": 1.0}, "k_mod": 0.8},
        {"permanent": 1.2, "factors": {"snow": 1.6, "wind": 0.5}, "k_mod": 0.8},
        {"permanent": 1.2, "factors": {"wind": 1.0, "imposed": 1.0, "snow": 0.5}, "k_mod": 1.0},
    ],
    "duration": {
        "k_mod": 0.8,
        "by_kind": {"permanent": 0.6, "imposed": 0.8, "snow": 0.8, "wind": 1.0},
        "published": {"k_mod": 0.8, "by_kind": {"permanent": 0.6, "wind": 1.0}},
        "cov": 0.1,
        **MATERIALS,
    },
    "situations": {
        "slenderness": SLENDERNESS,
        "load_ratios": [0.5, 1, 2, 4],
        "loads": {"imposed": 1, "snow": 1, "imposed+snow": 0.2},
    },
    "printing": {"factor": "resistance_factor", "step": 0.05},
    "timber": {"gamma_m": round(1.9 / (2.40 * 0.90), 4), "strength_cov": 0.2},
    "clause": "nds",
    "audit": [
        audit(
            *("nds-2018-sawn", "nds-2018-pole", "nds-2018-glulam"),
            modulus_factor=round(1.76 * 0.85 * 1.03 / 1.66, 4),
            k_mod_on_modulus=False,
            gamma_m=round(1 / 0.9, 5),
            strength_factor=round(1 / 0.8796, 5),
        ),
        *CULM_RULES,
    ],
}
CODES = {
    "en1990": EN,
    "en1990-2023": EN
    | {
        "classes": EN["classes"]
        | {name.replace("RC", "CC"): target for name, target in EN["classes"].items()},
        "reliability_class": "CC2",
        "clause": "en1995-1-1-2025",
        "audit": [audit("en1995-1-1-2025-glulam"), audit("en1995-1-1-2025-solid", **SOLID), *CULM_RULES],
    },
    "en1990-6.10ab": EN
    | {
        "combinations": [
            {"permanent": 1.35, "accompanying": 1.5},
            {"permanent": round(0.85 * 1.35, 4), "leading": 1.5, "accompanying": 1.5},
        ]
    },
    "gb50068-2018": GB,
    "gb50068-2001": GB
    | {
        "combinations": [
            {"permanent": 1.2, "leading": 1.4, "accompanying": 1.4},
            {"permanent": 1.35, "accompanying": 1.4},
        ]
    },
    "asce7-16": ASCE,
}


def prior(median, material_sd, type_sd, **more):
    return {"median": median, "material_sd": material_sd, "type_sd": type_sd, **more}


DEFAULT = {
    "curve": "perry-robertson",
    "coefficients": {"imperfection": prior(0.2, 0.6, 0.4)},
    "strength_efficiency": prior(0.9, 0.9, 0.5),
    "scatter": prior(0.1, 0.4, 0.3),
    "bending_factor": prior(1, 0.4, 0.2, untested_sd=0.2),
    "priors": {
        "rig_shape": 3,
        "batch_sd": 0.1,
        "group_sd": 0.1,
        "slender_scatter": (0.1, 1),
        "bending_scatter": 0.1,
    },
    "covariates": {"wall_ratio": {"slope_sd": 0.3}},
    "measurement": {"wall_sd": 0.1},
    "material_tests": {"fc_cov": 0.1, "e_cov": 0.1, "specimens": 6},
    "missing_modulus": {
        "same_material_sd": 0.2,
        "over_strength": 200,
        "exponent": 0.8,
        "sd": 0.5,
        "materials": {
            name: {"through": {"fc_mpa": fc, "e_mpa": e}, "sd": 0.2}
            for name, fc, e in [
                ("scrimber", 85, 15100),
                ("laminated-bamboo", 60, 9800),
                ("moso-culm", 58, 11000),
            ]
        },
        "families": {
            "culm": {"through": {"fc_mpa": 58, "e_mpa": 11000}, "sd": 0.2},
            "engineered-bamboo": {
                "through": {"fc_mpa": 60, "e_mpa": round((9800 * 15100 * (60 / 85) ** 0.8) ** 0.5, -2)},
                "sd": 0.22,
            },
        },
    },
    "production": {
        "fc_cov": 0.095,
        "e_cov": 0.085,
        "correlation": 0.9,
        "area_cov": 0.03,
        "families": {"culm": {"area_cov": 0.06}},
    },
    "evidence": {"min_columns": 6, "min_lengths": 3, "material_margin": 1.25, "area_margin": 2},
}
HELD = DEFAULT | {"strength_efficiency": prior(1, 0.9, 0.5, free=False)}
YLINEN = {"curve": "ylinen", "coefficients": {"c": prior(0.85, 0.9, 0.5)}}
MODELS = {
    "perry-robertson": DEFAULT,
    "ylinen": DEFAULT | YLINEN,
    "rankine": DEFAULT | {"curve": "rankine", "coefficients": {"imperfection": prior(0.1, 0.8, 0.4)}},
    "nds": HELD | YLINEN,
    "en1995": HELD | {"curve": "eurocode", "coefficients": {"beta_c": prior(0.2, 0.8, 0.4)}},
    "gb50005": HELD
    | {"curve": "two-branch", "coefficients": {"a_c": prior(0.9, 0.7, 0.4), "b_c": prior(2, 0.9, 0.4)}},
    "nie2021": HELD
    | {
        "curve": "polynomial",
        "priors": DEFAULT["priors"] | {"pinned_rigs": True},
        "measurement": {"wall_sd": 0},
        "coefficients": {
            "l1": prior(-0.005, 0.005, 0.001),
            "l2": prior(0, 5e-5, 1e-5),
            "x1": prior(0, 0.1, 0.02),
            "x2": prior(0, 0.02, 0.004),
        },
    },
}
# What a key is where the tables above leave it out.
USUAL = {
    **{"years": 50, "load_factor": 1, "nominal": 1, "accompanying": 0, "model_cov": 0, "empirical": False},
    **{"k_mod_on_modulus": True, "full_size_strength": True, "free": True, "pooling": "partial"},
    **{"pinned_rigs": False, "acts_on": "strength", "slope": 0, "scale": 1, "stated_for": "either"},
    **{"fc_sd": 0.05, "e_sd": 0.05, "k_d": False, "factored_loads": True, "length_factor": 1},
    **{"whole": False, "redundancy_factor": 1, "bow": 0, "modulus_fractile": 0.05, "bending_ratio": 1},
    "eccentric": False,
}


def figures(value):
    if isinstance(value, list):
        return [figures(item) for item in value]
    if not isinstance(value, dict):
        return value
    words = ("name", "title", "note", "status", "brittle_status", "source", "in_place_of")
    given = {key: figures(item) for key, item in value.items() if key not in words and item != USUAL.get(key)}
    return {key: item for key, item in given.items() if item not in (None, {}, [])}


@pytest.mark.parametrize("name", CODES)
def test_code_and_loads(name):
    assert figures(load_study(codes=[name]).codes[0].model_dump()) == figures(CODES[name])


@pytest.mark.parametrize("name", MODELS)
def test_model(name):
    assert figures(load_study(model=name).model.model_dump()) == figures(MODELS[name])


def test_none_is_left_out():
    assert bundled_names("codes") == sorted(CODES)
    assert set(bundled_names("calibration")) >= set(MODELS)
