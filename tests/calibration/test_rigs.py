"""A study with several kinds of support has a rig for each."""

import numpy as np
import pandas as pd
import pytest
import support

from reliab.calibration.specs import SamplerSpec
from reliab.errors import InputError, ReliabWarning
from reliab.pipeline.study_inputs import read_inputs
from reliab.resistance.column.tested import fit

pytestmark = pytest.mark.filterwarnings("ignore::reliab.ReliabWarning")
LOOSE_CLAMP = 0.62  # the real K of the fixed ends, which the table takes as 0.5


def campaign():
    random, rows = np.random.default_rng(0), []
    for ends, real_k, lengths in (
        ("fixed-fixed", LOOSE_CLAMP, (3500, 5000)),
        ("pinned", 1, (500, 1300, 2200, 3200)),
    ):
        for length in np.repeat(lengths, 5):
            median_kn = support.true_median_kn(real_k * length * (12 / support.AREA) ** 0.5)
            rows.append({"L (mm)": length, "ends": ends, "load_kn": median_kn * random.lognormal(0, 0.04)})
    side = dict.fromkeys(("width_mm", "depth_mm"), support.AREA**0.5)
    names = {"study": "lab", "column_type": "post", "specimen": range(len(rows))}
    return pd.DataFrame(rows).assign(**names, **side, fc_mpa=support.FC, e_mpa=support.E)


def inputs_of(tests=None, **model):
    return read_inputs(None, campaign() if tests is None else tests, bundled=False, model=model)


def test_loose_clamps_are_found_and_leave_the_pinned_curve_alone():
    inputs = inputs_of(rigs={"lab": {"supports": {"pinned": 1.0}}})
    sampler = SamplerSpec(chains=2, draws=400, tune=300, target_accept=0.9, retry=False)
    result = fit(inputs.model.layout, inputs.spec.model, sampler, seed=1)
    assert (result.draws("effective_length_factor", "lab") == 1).all()
    found = 0.5 * np.median(result.draws("effective_length_factor", "lab (fixed)"))
    assert found == pytest.approx(LOOSE_CLAMP, abs=0.025)
    predictor = result.predictors()["post"]
    assert predictor.evidence.rigs == ["lab", "lab (fixed)"]
    assert predictor.components(110).variable().ppf(0.5) == pytest.approx(
        support.true_median_kn(110), rel=0.05
    )


@pytest.mark.parametrize(
    ("model", "pinned", "fixed"),
    [
        ({}, [0.5, 1], [1, 1.4]),
        ({"priors": {"pinned_rigs": True}}, [1, 1], [1, 1]),
        ({"rigs": {"lab": {"length_factor": [0.9, 1]}}}, [0.9, 1], [0.9, 1]),
        (
            {"rigs": {"lab": {"length_factor": 0.9, "supports": {"fixed": [1.1, 1.2]}}}},
            [0.9, 0.9],
            [1.1, 1.2],
        ),
    ],
)
def test_each_rig_has_the_range_of_its_own_supports(model, pinned, fixed):
    ranges = inputs_of(**model).model.layout.rigs[["lowest", "highest"]]
    assert (ranges.loc["lab"].tolist(), ranges.loc["lab (fixed)"].tolist()) == (pinned, fixed)


@pytest.mark.parametrize(("stated", "is_flagged"), [("pinned", False), ("fixed", True)])
def test_a_load_is_checked_against_the_euler_load_in_its_own_rig(stated, is_flagged):
    tests = campaign()
    slenderness = 3200 * (12 / support.AREA) ** 0.5
    tests.loc[29, "load_kn"] = 1.5 * np.pi**2 * support.E * support.AREA / slenderness**2 / 1000
    with pytest.warns(ReliabWarning) as caught:
        inputs_of(tests, rigs={"lab": {"supports": {stated: [0.7, 1.0]}}})
    words = " ".join(str(warning.message) for warning in caught)
    assert ("above the pinned Euler load" in words) == is_flagged
    assert "far below" not in words


def test_a_study_with_one_kind_of_support_has_one_rig():
    rigs = inputs_of(campaign().query("ends != 'pinned'")).model.layout.rigs
    assert rigs[["lowest", "highest"]].to_dict("index") == {"lab": {"lowest": 0.5, "highest": 1.0}}


@pytest.mark.parametrize(
    ("rig", "rows", "words"),
    [
        ({"supports": {"fixed": 0.55}}, slice(None), "is not K itself"),
        ({"supports": {"fixd": 1.0}}, slice(None), "fixed"),
        ({"supports": {"pinned": 1.0}}, slice(10, None), "one kind of support"),
        ({"supports": {"fixed": "1"}}, slice(None), "supports.fixed is"),
        ({}, slice(None), "length_factor is missing"),
    ],
)
def test_a_statement_of_a_rig_that_cannot_be_used_is_refused(rig, rows, words):
    with pytest.raises(InputError, match=words):
        inputs_of(campaign()[rows], rigs={"lab": rig})
