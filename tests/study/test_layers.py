"""One rule for layered settings: its cases, and seeded properties of random studies."""

import copy
import itertools
import random

import numpy as np
import pytest
import support
from support import capacity, code_of, known_of

import reliab
from reliab.design.codes.design_rule import DesignRule
from reliab.pipeline.study_inputs import read_inputs
from reliab.study.study_file import changed, load_study, stated_study, with_codes
from reliab.study.sweep import expand

KINDS = ("permanent", "imposed", "snow", "wind")
CULM, SCRIMBER = known_of("moso-culm", "culm"), known_of("scrimber")
OF_THE_MODEL = {
    "priors.batch_sd": [0.05, 0.2],
    "strength_efficiency.range": ["positive", "fraction"],
    "strength_efficiency.median": [0.8, 0.95],
    "strength_efficiency.type_sd": [0.2, 0.4],
    "material_tests.stated_for": ["pieces", "series"],
    "rigs.lab.length_factor": [1.0, 0.7],
    "production.e_cov": [0.2, 0.05],
    "production.families.culm.area_cov": [0.1, 0.02],
    "missing_modulus.over_strength": [150.0, 250.0],
    "missing_modulus.materials.scrimber.median_mpa": [12_000.0, 14_000.0],
    "families.post": ["culm", "wood"],
}
OF_THE_CODE = {
    "reliability_class": ["RC1", "RC3"],
    "duration.k_mod": [0.6, 0.7],
    "duration.by_kind.permanent": [0.4, 0.5],
    "duration.service_class": [1, 2],
    "duration.materials.culm.strength.permanent": [0.3, 0.5],
    "duration.materials.scrimber.creep.imposed": [0.5, 1.0],
    "loads.variable.snow.cov": [0.25, 0.3],
    "situations.load_ratios": [[1.0], [0.5, 3.0]],
    "timber.beta": [3.0, 3.5],
}
CHOICES = {f"model.{key}": values for key, values in OF_THE_MODEL.items()}
CHOICES |= {f"code.{key}": values for key, values in OF_THE_CODE.items()}
CHOICES |= {"model.extends": ["ylinen", "rankine"], "code.extends": ["en1990", "en1990-6.10ab"]}


def put(table, key, value):
    """A copy with one dotted key set."""
    table = part = copy.deepcopy(table)
    *path, last = key.split(".")
    for name in path:
        part = part.setdefault(name, {})
    part[last] = value
    return table


def random_keys(seed):
    chance = random.Random(seed)
    return {key: chance.choice(CHOICES[key]) for key in chance.sample(sorted(CHOICES), 7)}


def study_of(keys):
    table = {"model": {}, "code": {"extends": "en1990"}}
    for key, value in keys.items():
        table = put(table, key, value)
    return {"model": table["model"], "codes": [table["code"]]}


def swept(study):
    stated, origin = stated_study(study)
    return expand(load_study(study), origin, stated)


@pytest.mark.parametrize("seed", range(2 * len(CHOICES)))
def test_a_sweeps_variant_is_the_study_with_that_one_key_changed(seed):
    keys, key = random_keys(seed), sorted(CHOICES)[seed % len(CHOICES)]
    calibrations, designs = swept(study_of(keys) | {"sweep": {key.removesuffix(".extends"): CHOICES[key]}})
    points = calibrations if key.startswith("model") else designs
    for point, value in zip(points, CHOICES[key], strict=True):
        assert point.study == load_study(study_of(keys | {key: value}))


@pytest.mark.parametrize("seed", range(20))
def test_every_key_holds_in_whichever_layer_it_stands(seed):
    keys = {key: value for key, value in random_keys(seed).items() if "extends" not in key}
    lower, upper = (study_of(dict(list(keys.items())[start::2])) for start in (0, 1))
    layered = load_study(
        {
            "model": upper["model"] | {"extends": {"extends": "perry-robertson", **lower["model"]}},
            "codes": [upper["codes"][0] | {"extends": lower["codes"][0]}],
        }
    )
    assert layered == load_study(study_of(keys))
    assert load_study(lower, model=upper["model"]).model == layered.model
    assert changed(load_study(lower), model=upper["model"]).model == layered.model
    for key, value in keys.items():
        found = {"model": layered.model.model_dump(), "code": layered.codes[0].model_dump()}
        for name in key.split("."):
            found = found[name]
        assert found == value


@pytest.mark.parametrize(
    ("flag", "value", "key"),
    [
        ("reliability_class", "RC1", "reliability_class"),
        ("beta", 4.5, "target.beta"),
        ("service_class", 1, "duration.service_class"),
    ],
)
def test_a_flag_is_the_study_with_that_one_key_changed(flag, value, key):
    keys = {"code.reliability_class": "RC3", "code.duration.by_kind.permanent": 0.4}
    flagged = with_codes(load_study(study_of(keys)), (), {}, **{flag: value})
    assert flagged == load_study(study_of(keys | {f"code.{key}": value}))


def test_a_swept_key_may_need_another():
    (point,), _ = swept({"sweep": {"model.curve": ["ylinen"], "model.coefficients.c.median": [0.8]}})
    assert point.study.model.coefficients["c"].median == 0.8


def test_another_model_by_name_keeps_the_studys_changes():
    model = load_study(study_of({"model.production.e_cov": 0.2}), model="ylinen").model
    assert (model.curve, model.production.e_cov) == ("ylinen", 0.2)


def test_an_efficiency_that_may_pass_1_has_the_prior_for_its_scale():
    (point,), _ = swept({"sweep": {"model.strength_efficiency.range": ["positive"]}})
    prior = point.study.model.strength_efficiency
    assert (prior.median, prior.material_sd, prior.type_sd) == (1, 0.25, 0.15)


def test_a_later_choice_is_not_overruled_by_an_earlier_file():
    with_target = {"extends": "en1990", "target": {"beta": 3.6}}
    assert code_of(with_target, reliability_class="RC3").chosen_target().beta == 4.3
    assert code_of(with_target, reliability_class="RC2").chosen_target().beta == 3.8
    assert code_of("en1990", timber={"beta": 3.0}).timber.gamma_m is None

    fixed = {
        "extends": "perry-robertson",
        "missing_modulus": {"materials": {"scrimber": {"median_mpa": 12_000}}},
    }
    through = {"materials": {"scrimber": {"through": {"fc_mpa": 70, "e_mpa": 13_000}}}, "over_strength": 250}
    rules = support.default_model(extends=fixed, missing_modulus=through).missing_modulus
    assert (rules.materials["scrimber"].median_mpa, rules.families) == (None, None)

    of_format_1 = {"extends": "perry-robertson", "priors": {"wall_slope_sd": 1.5}}
    model = support.default_model(extends=of_format_1, covariates={"wall_ratio": {"slope_sd": 0.4}})
    assert model.covariates["wall_ratio"].slope_sd == 0.4


def test_a_target_keeps_the_load_factor_of_its_class():
    target = code_of({"extends": "en1990", "reliability_class": "RC3"}, target={"beta": 4.5}).chosen_target()
    assert (target.beta, target.load_factor) == (4.5, 1.1)


@pytest.mark.parametrize(
    ("keys", "more", "words"),
    [
        (
            {"code.reliability_class": "RC3", "code.target.beta": 3.6},
            {},
            "beta is used in place of the class's",
        ),
        ({"code.timber.beta": 3.0, "code.timber.gamma_m": 1.3}, {}, "timber.beta changes nothing"),
        ({"model.production.area_cov": 0.1}, {}, "family culm, which keeps its own 0.06"),
        ({"model.missing_modulus.families.culm.sd": 0.3}, {}, "does not hold for moso-culm"),
        ({}, {"factors": {"shortfall_weight": 9}}, "shortfall_weight changes nothing"),
    ],
)
def test_a_key_that_gives_way_to_another_is_named(keys, more, words):
    with pytest.warns(reliab.ReliabWarning, match=words):
        read_inputs(study_of(keys) | more | {"bundled": ["nie2021"]}, ())


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (
            {
                "codes": [{"extends": "en1990", "reliability_class": "RC3"}, "asce7-16"],
                "sweep": {"code": ["en1990-2023"]},
            },
            "none of the study's changes",
        ),
        (
            {
                "model": {"curve": "rankine", "coefficients": {"imperfection": {"median": 0.1}}},
                "sweep": {"model": ["ylinen", "perry-robertson"]},
            },
            "are the same study",
        ),
    ],
)
def test_a_sweep_that_cannot_keep_the_studys_keys_says_so(study, words):
    with pytest.warns(reliab.ReliabWarning, match=words):
        swept(study)


def factors(predictor, name="en1990", **duration):
    rule = DesignRule.for_type(code_of(name, duration=duration), predictor)
    return {kind: rule.sustained(*filter(None, [kind])) for kind in (*KINDS, None)}


@pytest.mark.parametrize("name", ["moso-culm", "culm"])
def test_a_materials_factors_are_not_shadowed_by_a_type_named_as_its_family(name):
    own = {"strength": {"permanent": 0.35}, "modulus": {"permanent": 0.3}}
    assert factors(CULM, materials={name: own}) == factors(CULM) | {"permanent": (0.35, 0.3)}


def test_a_lowered_k_mod_limits_a_material_that_is_named_beside_it():
    assert factors(CULM, by_kind={"permanent": 0.4}, materials={"culm": "iso22156-2021"})["permanent"] == (
        0.4,
        0.4,
    )


def test_a_lowered_k_mod_limits_the_materials_of_a_code_that_extends_none(tmp_path):
    whole = (support.ROOT / "models" / "codes" / "en1990.toml").read_text(encoding="utf-8")
    whole = "\n".join(line for line in whole.splitlines() if not line.startswith("published"))
    for k_mod, expected in ((0.6, (0.55, 0.45)), (0.4, (0.4, 0.4))):
        (tmp_path / "own.toml").write_text(whole.replace("permanent = 0.6,", f"permanent = {k_mod},"))
        assert factors(CULM, tmp_path / "own.toml") == factors(CULM) | {"permanent": expected}


def test_a_material_with_one_kind_lowered_keeps_its_familys_creep():
    lowered = factors(SCRIMBER, materials={"scrimber": {"strength": {"imposed": 0.7}}})
    assert (lowered["permanent"], lowered["imposed"]) == ((0.6, 0.556), (0.7, 0.7))


def test_a_factor_for_a_material_that_gives_way_is_named():
    code = code_of(
        "en1990",
        duration={"by_kind": {"permanent": 0.4}, "materials": {"t": {"strength": {"permanent": 0.5}}}},
    )
    assert "materials.t gives the strength 0.5 under permanent load, but t takes 0.4" in " ".join(
        DesignRule.for_type(code, SCRIMBER).adjustments
    )


def duration_keys(predictor):
    """Each key, with the kind of load and the factor that it speaks of."""
    yield from ((f"by_kind.{kind}", kind, None) for kind in KINDS)
    for name, (place, part), kind in itertools.product(
        predictor.evidence.names, enumerate(["strength", "modulus"]), KINDS
    ):
        yield f"materials.{name}.{part}.{kind}", kind, place


@pytest.mark.parametrize("seed", range(60))
def test_lowering_a_duration_factor_raises_no_factor_and_no_capacity(seed):
    chance = random.Random(seed)
    predictor, name = chance.choice([CULM, SCRIMBER]), chance.choice(["en1990", "gb50068-2018", "asce7-16"])
    duration, keys = {"service_class": chance.choice([1, 2])}, list(duration_keys(predictor))
    column, before = (
        predictor.tested_column(chance.choice([15, 60, 140])),
        factors(predictor, name, **duration),
    )
    for key, kind, place in chance.sample(keys, 4):
        of_code = code_of(name, duration=duration)
        now = of_code.duration.of(kind) if place is None else before[kind][place]
        value = round(now * chance.uniform(0.6, 0.99), 3)
        duration = put(duration, key, value)
        code, after = code_of(name, duration=duration), factors(predictor, name, **duration)
        for load in KINDS:
            assert min(np.subtract(before[load], after[load])) >= 0, (key, load)
        rules = [DesignRule.for_type(c, predictor) for c in (of_code, code)]
        takes_effect = max(after[kind]) <= value if place is None else after[kind][place] <= value
        assert takes_effect or key.split(".")[1] in " ".join(rules[1].adjustments)
        before = after
    higher, lower = (capacity(predictor, code, rule, column, kind).design_kn for rule in rules)
    assert lower <= higher * (1 + 1e-9)
