"""`load_code` gives a code's figures in a form that a script can use. They are typed here a second time."""

import numpy as np
import pytest

import reliab
from reliab.settings import bundled_names

EULER = 0.5772156649


def test_the_loads_are_over_their_nominal_values():
    code = reliab.load_code("en1990")
    means = {name: load.mean for name, load in code.loads.items()}
    nominal = {"permanent": 0.96, "imposed": 1.35, "snow": 0.8207775, "wind": 1.0834081}
    assert code.nominal == nominal
    assert means == pytest.approx({name: 1 / value for name, value in nominal.items()})
    assert isinstance(code.loads["wind"], reliab.Gumbel)
    assert code.loads["wind"].cov == pytest.approx(0.14)
    assert (code.model_errors["snow"].mean, code.model_errors["snow"].cov) == pytest.approx((0.81, 0.26))
    assert code.load_effect_error.cov == pytest.approx(0.10)


def test_an_uncertainty_that_the_code_leaves_out_is_the_constant_one():
    code = reliab.load_code("asce7-16")
    assert (code.load_effect_error, code.model_errors) == (1.0, {"imposed": 1.0, "snow": 1.0})


def gumbel_median(cov, share_of_period):
    scale = cov * np.sqrt(6) / np.pi
    return 1 + scale * (np.log(share_of_period) - EULER - np.log(np.log(2)))


def test_a_companion_is_the_maximum_over_the_longer_basic_period():
    code = reliab.load_code("en1990")
    for other, years in (("imposed", 5), ("snow", 1)):
        wind = code.companions("wind", other)["wind"]
        assert wind.ppf(0.5) == pytest.approx(gumbel_median(0.14, years / 50) / 1.0834081)


def test_the_maxima_are_for_the_period_of_the_target():
    code = reliab.load_code({"target": {"beta": 4.7, "years": 1}})
    assert code.loads["wind"].ppf(0.5) == pytest.approx(gumbel_median(0.14, 1 / 50) / 1.0834081)
    assert code.beta == 4.7
    assert code.targets.query("chosen").index.tolist() == ["target"]


def test_combinations_hold_psi_0_and_the_factor_of_the_class():
    table = reliab.load_code({"extends": "en1990-6.10ab", "reliability_class": "RC3"}).combinations
    assert table.columns.tolist() == ["permanent", "imposed", "snow", "wind"]
    assert table.loc[1, ""].tolist() == pytest.approx(1.1 * np.array([1.35, 1.05, 0.75, 0.9]))
    assert table.loc[2, "snow"].tolist() == pytest.approx(1.1 * np.array([0.85 * 1.35, 1.05, 1.5, 0.9]))


def test_combinations_hold_the_importance_factor():
    table = reliab.load_code({"extends": "asce7-16", "reliability_class": "IV"}).combinations
    assert table.loc[3, ""].tolist() == pytest.approx([1.2, 1.0, 1.6 * 1.2])


def test_a_figure_that_a_code_lacks_is_never_assumed():
    crane = {"variable": {"crane": {"distribution": "gumbel", "mean": 0.9, "cov": 0.1}}}
    code = reliab.load_code({"loads": crane})
    assert code.combinations.loc[(1, "crane"), "crane"] == 1.5
    assert np.isnan(code.combinations.loc[(1, "snow"), "crane"])
    with pytest.raises(reliab.InputError, match="basic_years has no value for 'crane'"):
        code.companions("crane", "snow")


def test_situations_have_their_weights_and_design_loads():
    table = reliab.load_code("en1990").situations.set_index(["load", "load_ratio"])
    assert table["weight"].sum() == pytest.approx(1)
    assert table.loc["wind", 2].tolist() == pytest.approx([0.4 / 1.1 / 4, 1.35 + 1.5 * 2])
    assert table.loc["imposed+snow", 2]["design_load"] == pytest.approx(1.35 + 1.5 * (1 + 0.7))


def test_targets_are_by_class():
    code = reliab.load_code("gb50068-2018")
    assert code.targets.loc["II"].tolist() == [3.2, 3.7, 50, 1.0, True]
    assert (code.beta, code.targets["chosen"].sum()) == (3.2, 1)
    assert code.sources.set_index("figures").loc["load periods", "status"] == "assumption"


@pytest.mark.parametrize("name", bundled_names("codes"))
def test_the_design_load_of_each_bundled_code_is_that_of_its_governing_combination(name):
    code = reliab.load_code(name)
    for row in code.situations.itertuples():
        loads = row.load.split("+")
        factored = code.combinations["permanent"] + code.combinations[loads].mean(axis=1) * row.load_ratio
        assert row.design_load == pytest.approx(factored.max())


def test_a_code_may_be_a_file_a_loaded_code_or_changes_to_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "annex.toml").write_text('extends = "gb50068-2018"\nreliability_class = "I"\n')
    code = reliab.load_code("annex.toml")
    assert (code.name, code.beta) == ("annex", 3.7)
    assert reliab.load_code(tmp_path / "annex.toml").beta == 3.7
    assert reliab.load_code(code) is code
    changed = reliab.load_code({"extends": code, "situations": {"load_ratios": np.array([3.0])}})
    assert (changed.beta, set(changed.situations["load_ratio"])) == (3.7, {3.0})


def test_a_whole_code_takes_nothing_from_the_default_one():
    load = {"distribution": "normal", "mean": 1, "cov": 0.1}
    code = reliab.load_code(
        {
            "loads": {"permanent": load, "variable": {"live": load}},
            "combinations": [{"permanent": 1.2, "leading": 1.6}],
            "situations": {"load_ratios": [1]},
            "target": {"beta": 3},
        }
    )
    assert (list(code.loads), code.load_effect_error) == (["permanent", "live"], 1.0)


def test_naming_one_load_does_not_silently_keep_the_others():
    with pytest.warns(reliab.ReliabWarning, match="snow, wind"):
        reliab.load_code({"extends": "en1990", "situations": {"loads": {"imposed": 1}}})


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("en1991", "Did you mean 'en1990'"),
        ("missing.toml", "no such file"),
        (None, "a name, a path or a dict"),
        ({"targets": {"beta": 3}}, "Did you mean 'target'"),
        ({"target": {"beta": 38}}, "target.beta"),
        ({"name": "annex", "reliability_class": "RC3"}, "extends"),
    ],
)
def test_a_code_that_is_not_usable_is_refused(code, words):
    with pytest.raises(reliab.InputError, match=words):
        reliab.load_code(code)


@pytest.mark.parametrize("loads", [(), ("snow",), ("snow", "snow"), ("snow", "permanent")])
def test_companions_are_for_variable_loads_that_act_together(loads):
    with pytest.raises(reliab.InputError):
        reliab.load_code().companions(*loads)
