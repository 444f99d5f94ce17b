"""The figure of a code calibration shows the result's own betas."""

import numpy as np
import pytest

import reliab

STRENGTH = reliab.Lognormal(mean=1.3, cov=0.15)


def drawn(figure):
    figure.draw_without_rendering()
    return {line.get_label().split()[0].strip(":,"): line for line in figure.axes[0].lines}


def test_beta_before_and_after_without_the_situations_that_have_no_weight():
    stds = np.array([[0.1, 0.2], [0.3, 0.4]])
    problem = reliab.Problem(lambda z, S: z - S, {"z": 1.0, "S": reliab.Normal(mean=0, std=stds)})
    result = reliab.calibrate_factors(
        problem, "z", lambda f: f, start={"f": 1.2}, beta=3, weights=[[0, 1], [1, 2]]
    )
    figure = reliab.plot_calibration(result, ["steel", "timber"])
    lines = drawn(figure)
    assert lines["Before"].get_ydata() == pytest.approx([6, 4, 3])
    assert lines["Before"].get_label() == "Before (f = 1.2): mean β 4.00, least 3.00"
    assert lines["After"].get_ydata() == pytest.approx(result.factors["f"] / stds.ravel()[1:])
    assert list(lines["Target"].get_ydata()) == [3, 3]
    assert [text.get_text() for text in figure.axes[0].get_xticklabels()] == ["steel", "timber"]
    shares = figure.axes[1].patches[0].get_data().values
    assert shares[shares > 0].tolist() == [50, 25, 25]


def test_a_resistance_factor_has_a_before_only_with_a_start():
    assert set(drawn(reliab.plot_calibration(reliab.resistance_factor(STRENGTH)))) == {"After", "Target"}
    result = reliab.resistance_factor(STRENGTH, start=1.1)
    assert drawn(reliab.plot_calibration(result))["Before"].get_ydata() == pytest.approx(result.beta_before)


def test_what_the_figure_cannot_show_is_refused():
    with pytest.raises(reliab.InputError, match="needs the result"):
        reliab.plot_calibration(STRENGTH)
    with pytest.raises(reliab.InputError, match="batch"):
        reliab.plot_calibration(reliab.resistance_factor(STRENGTH, beta=[3, 4]))
    with pytest.raises(reliab.InputError, match="2 names"):
        reliab.plot_calibration(reliab.resistance_factor(STRENGTH), ["a", "b"])
