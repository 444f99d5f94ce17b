import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import reliab as rb
from reliab.errors import InputError
from reliab.probability.approximation.plane import Plane
from reliab.report.style import render

UNIT = rb.Normal(mean=0, std=1)
VARIABLES = {
    "G": rb.Normal(mean=2, std=0.2),
    "R": rb.Lognormal(mean=12, cov=0.15),
    "Q": rb.Gumbel(mean=3, std=1),
}
PROBLEM = rb.Problem(lambda R, G, Q: R - G - Q, VARIABLES, {("G", "Q"): 0.3})


def curve(figure, name):
    (contour,) = (item for item in figure.axes[0].collections if item.get_gid() == name)
    return contour.get_paths()[0].vertices.T


def line(figure, label):
    (found,) = (item for item in figure.axes[0].lines if item.get_label().startswith(label))
    return found.get_xydata().T


def test_the_curve_is_the_limit_state_in_the_two_most_important_variables():
    result = rb.form(PROBLEM)
    figure = rb.plot_design_point(result)
    assert (figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()) == ("Q", "R")
    q, r = curve(figure, "g = 0")
    assert_allclose(r - q, result.design_point["G"], atol=1e-9)
    assert_allclose(line(figure, "Design point").ravel(), [result.design_point[name] for name in "QR"])


@pytest.mark.parametrize("max_calls", [0, 30, 1500])
def test_the_grid_keeps_its_budget(max_calls):
    seen = []

    def g(a, b):
        seen.append(np.size(a))
        return a - b

    variables = {"a": rb.Lognormal(log_median=1, log_std=0.2), "b": rb.Lognormal(log_median=0, log_std=0.3)}
    result = rb.form(rb.Problem(g, variables, {("a", "b"): 0.4}))
    seen.clear()
    figure = rb.plot_design_point(result, y="b", max_calls=max_calls)
    assert 0.8 * max_calls <= sum(seen) <= max_calls
    # Here FORM's surface is exact.
    assert_allclose(*curve(figure, "FORM's surface"), rtol=1e-3)


def test_the_density_is_the_joint_one():
    variables = {
        "a": rb.Gumbel(loc=3, scale=0.3),
        "b": rb.Conditional(lambda a: rb.Gamma(shape=a**2, scale=1)),
    }
    plane = Plane.of(rb.form(rb.Problem(lambda b: 40 - b, variables)), ("a", "b"))
    exact = stats.gumbel_r.logpdf(plane.x, 3, 0.3) + stats.gamma.logpdf(plane.y[:, None], plane.x**2)
    assert np.ptp(plane.log_density() - exact) < 1e-4


def test_g_is_not_called_at_impossible_values():
    def g(a, b):
        beyond.append(np.max(b - a))
        return 5 - b

    beyond = []
    variables = {"a": rb.Lognormal(mean=3, cov=0.3), "b": rb.Conditional(lambda a: rb.Uniform(low=0, high=a))}
    assert_allclose(curve(rb.plot_design_point(rb.form(rb.Problem(g, variables)), "a", "b"), "g = 0")[1], 5)
    assert max(beyond) <= 0


def test_failure_samples_are_shown_wherever_they_lie():
    problem = rb.Problem(lambda a, b: np.minimum(3.5 - a, 4.1 + a) + 0 * b, {"a": UNIT, "b": UNIT})
    figure = rb.plot_design_point(rb.form(problem), samples=rb.importance_sampling(problem, seed=1))
    a, _ = line(figure, "Failure samples")
    assert ((a >= 3.5) | (a <= -4.1)).all()
    assert figure.axes[0].get_xlim()[0] <= a.min() < -4.1


def test_bars_are_sorted_and_add_up():
    variables = {f"${k}$": rb.Normal(mean=0, std=k) for k in range(1, 31)}
    figure = rb.plot_importance(rb.form(rb.Problem(lambda **x: 300 - sum(x.values()), variables)))
    squares = np.arange(30, 0, -1) ** 2 / 94.55
    assert_allclose(
        [bar.get_width() for bar in figure.axes[0].patches], [*squares[:19], sum(squares[19:])], 1e-4
    )
    assert b"$30$" in render(figure, "svg")


def test_convergence_ends_at_the_result():
    result = rb.monte_carlo(rb.Problem(lambda a: 2 - a, {"a": UNIT}), samples=20_000, seed=1)
    figure = rb.plot_convergence(result)
    assert_allclose(line(figure, "Estimate")[:, -1], [result.calls, result.pf], rtol=0.01)
    bottom, top = figure.axes[0].get_ylim()
    assert bottom < result.interval[0] < result.interval[1] < top < 3 * result.pf


def test_an_upper_bound_is_not_drawn_as_an_estimate():
    with pytest.warns(rb.ReliabWarning):
        result = rb.monte_carlo(rb.Problem(lambda a: 9 - a, {"a": UNIT}), samples=1000, seed=1)
    figure = rb.plot_convergence(result)
    assert "pf < " in figure.get_suptitle()
    assert not figure.axes[0].lines


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda r: rb.plot_design_point(r, "S"), "no random variable 'S'"),
        (lambda r: rb.plot_design_point(r, "R", "R"), "two different"),
        (lambda r: rb.plot_design_point(r, max_calls=5), "too few"),
        (lambda r: rb.plot_design_point(r, samples=r), "not a FormResult"),
        (lambda r: rb.plot_convergence(r), "not a FormResult"),
        (lambda r: rb.plot_importance(rb.form(PROBLEM.replace(G=rb.Normal(mean=[1, 2], std=1)))), "batch"),
    ],
)
def test_a_figure_that_cannot_be_drawn_is_explained(draw, message):
    with pytest.raises(InputError, match=message):
        draw(rb.form(PROBLEM))
