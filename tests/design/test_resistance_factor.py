"""`resistance_factor` against closed forms, and against quadrature that shares no code with it."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq, minimize_scalar
from scipy.special import ndtri

import reliab
from reliab.settings import bundled_names

pytestmark = pytest.mark.filterwarnings("error")

STRENGTH = reliab.Lognormal(mean=1.2, cov=0.12)
IMPOSED_ALONE = {
    "extends": "en1990",
    "situations": {"load_ratios": [1], "loads": {"snow": 0, "wind": 0, "imposed+snow": 0}},
}
RATIOS = np.array([0.25, 0.5, 1, 2])
RESIDENTIAL = {
    "loads": {
        "permanent": {"distribution": "normal", "mean": 1.06, "cov": 0.07},
        "variable": {"imposed": {"distribution": "gumbel", "mean": 0.644, "cov": 0.233}},
    },
    "target": {"beta": 3.7},
    "combinations": [{"permanent": 1.3, "leading": 1.5}],
    "situations": {"load_ratios": RATIOS},
}


def gumbel(mean, cov):
    scale = mean * cov * np.sqrt(6) / np.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def lognormal(mean, cov):
    return stats.lognorm(np.sqrt(np.log1p(cov**2)), scale=mean / np.hypot(1, cov))


def residential_beta(resistance, gamma, ratio):
    """P(G > size R - ratio Q) is a normal tail. It is summed over the fractiles of R and the values of Q."""
    u, q = np.linspace(-7, 7, 1400), np.linspace(0.1, 5, 500)
    r, density = resistance.ppf(stats.norm.cdf(u))[:, None], gumbel(0.644, 0.233).pdf(q)
    fails = stats.norm.sf(gamma * (1.3 + 1.5 * ratio) * r - ratio * q, 1.06, 1.06 * 0.07)
    return -ndtri(stats.norm.pdf(u) @ fails @ density * (u[1] - u[0]) * (q[1] - q[0]))


def test_the_factor_for_imposed_load_under_en1990():
    result = reliab.resistance_factor(STRENGTH, code=IMPOSED_ALONE)
    assert result.gamma_m == pytest.approx(1.1786, abs=1e-4)
    assert result.resistance_factor == pytest.approx(1 / 1.1786, abs=1e-4)
    assert result.beta == pytest.approx([3.8], abs=1e-4)
    assert result.printed_gamma_m == 1.2
    assert set(result.k_mod.values()) == {1}


@pytest.mark.parametrize(
    ("load", "ratio", "maximum", "model"),
    [
        ("snow", 4, gumbel(1 / 0.8207775, 0.20), lognormal(0.81, 0.26)),
        ("wind", 0.5, gumbel(1 / 1.0834081, 0.14), lognormal(0.97, 0.26)),
    ],
)
def test_other_loads_and_classes_of_en1990(load, ratio, maximum, model):
    weights = dict.fromkeys(("imposed", "snow", "wind", "imposed+snow"), 0) | {load: 1}
    code = {"reliability_class": "RC3", "situations": {"load_ratios": [ratio], "loads": weights}}
    u, w = np.polynomial.hermite_e.hermegauss(60)
    g, q, theta = (d.isf(stats.norm.sf(np.clip(u, -8, 30))) for d in (stats.norm(1, 0.08246), maximum, model))
    demand = np.log(g[:, None, None] / 0.96 + ratio * q[:, None] * theta)
    # The resistance over the load effect's error is lognormal.
    median = lognormal(1.1, 0.2).median() / lognormal(1, 0.1).median()
    log_std = np.sqrt(np.log1p(0.2**2) + np.log1p(0.1**2))

    def beta(gamma):
        fails = stats.norm.cdf(demand, np.log(gamma * 1.1 * (1.35 + 1.5 * ratio) * median), log_std)
        return -ndtri(fails @ w @ w @ w / w.sum() ** 3)

    found = reliab.resistance_factor(lognormal(1.1, 0.2), code).gamma_m
    assert found == pytest.approx(brentq(lambda gamma: beta(gamma) - 4.3, 1, 5), rel=2e-4)


@pytest.mark.parametrize(
    ("method", "at_start", "gamma"),
    [
        ("integration", [4.1266, 4.4000, 4.5448, 4.5215], 1.0654),
        ("form", [4.1488, 4.4481, 4.5796, 4.5339], 1.0577),
    ],
)
def test_least_squares_over_four_load_ratios(method, at_start, gamma):
    resistance = stats.lognorm(0.2, scale=np.exp(-0.2 * ndtri(0.05)))
    result = reliab.resistance_factor(resistance, RESIDENTIAL, start=1.25, method=method)
    assert result.beta_before == pytest.approx(at_start, abs=2e-4)
    assert result.gamma_m == pytest.approx(gamma, abs=2e-4)


def test_a_heavy_lower_tail_is_followed():
    def mixture(nominal):
        parts = [
            stats.lognorm(s, scale=np.exp(m) / nominal) for m, s in ((0, 0.12), (-0.03, 0.2), (-0.05, 0.38))
        ]
        return reliab.Mixture(parts, weights=[0.6, 0.3, 0.1])

    result = reliab.resistance_factor(mixture(mixture(1).ppf(0.05)), RESIDENTIAL, start=1.25)
    assert result.beta_before == pytest.approx([2.9033, 3.0557, 3.2429, 3.4140], abs=2e-4)
    assert result.gamma_m == pytest.approx(1.6236, abs=2e-4)


@pytest.mark.parametrize(
    "resistance",
    [
        stats.norm(1.3, 0.26),
        stats.t(5, 1.2, 0.05),
        stats.uniform(0.95, 0.3),
        stats.uniform(1, 0.001),
        stats.weibull_min(5, scale=1.4),
        stats.pareto(3),
        stats.truncnorm(-1, 9, 1.1, 0.1),
    ],
    ids=["normal", "student", "uniform", "nearly constant", "weibull", "pareto", "truncated"],
)
def test_a_resistance_of_any_shape_gets_its_true_beta(resistance):
    result = reliab.resistance_factor(resistance, RESIDENTIAL, beta=3.3)
    assert result.beta == pytest.approx(
        [residential_beta(resistance, result.gamma_m, r) for r in RATIOS], abs=1e-3
    )


@pytest.mark.parametrize("wrong", [np.nan, np.inf, 1.0])
def test_fractiles_that_fail_far_out_in_the_tails_do_no_harm(wrong):
    def failing_from(reach):
        class Failing(reliab.Lognormal):
            def from_u(self, u):
                return np.where(np.abs(u) > reach, wrong, super().from_u(u))

        return Failing(mean=1.2, cov=0.12)

    assert reliab.resistance_factor(failing_from(7.5), IMPOSED_ALONE).gamma_m == pytest.approx(
        1.1786, abs=1e-4
    )
    if np.isnan(wrong):
        with pytest.raises(reliab.InputError, match="NaN"):
            reliab.resistance_factor(failing_from(4), IMPOSED_ALONE)


def test_a_resistance_with_two_values_gets_its_true_beta():
    result = reliab.resistance_factor(reliab.Mixture([0.8, 1.2], weights=[0.01, 0.99]), RESIDENTIAL)
    for ratio, beta in zip(RATIOS, result.beta, strict=True):
        each = [residential_beta(stats.uniform(r, 1e-9), result.gamma_m, ratio) for r in (0.8, 1.2)]
        assert beta == pytest.approx(-ndtri(stats.norm.sf(each) @ [0.01, 0.99]), abs=3e-3)


def test_a_resistance_with_little_scatter_under_a_load_with_a_heavy_tail():
    """Here the grid of a study is too coarse."""
    code = {
        "extends": "asce7-16",
        "situations": {"load_ratios": [4], "loads": {"imposed": 0, "imposed+snow": 0}},
    }
    shape = brentq(lambda k: stats.invweibull.std(k) / stats.invweibull.mean(k) - 0.26, 3, 20)
    snow = stats.invweibull(shape, scale=0.82 / stats.invweibull.mean(shape))
    resistance = stats.norm(1.1, 0.011)
    result = reliab.resistance_factor(resistance, code)
    size = result.gamma_m * (1.2 + 1.6 * 4)
    left = stats.norm(size * 1.1 - 1.05, np.hypot(size * 0.011, 0.105))
    pf = left.expect(lambda x: snow.sf(x / 4), lb=left.ppf(1e-9), ub=left.isf(1e-9))
    assert -ndtri(pf) == pytest.approx(3.0, abs=1e-3)


def narrow_normal_code(cov):
    load = {"distribution": "normal", "mean": 1, "cov": cov}
    return RESIDENTIAL | {"loads": {"permanent": load, "variable": {"imposed": load}}}


def test_the_grid_is_refined_where_all_scatter_is_small():
    result = reliab.resistance_factor(stats.norm(1, 0.02), narrow_normal_code(0.03))
    size = result.gamma_m * (1.3 + 1.5 * RATIOS)
    exact = (size - 1 - RATIOS) / np.sqrt((0.02 * size) ** 2 + 0.03**2 * (1 + RATIOS**2))
    assert result.beta == pytest.approx(exact, abs=2e-3)


def test_too_little_scatter_for_any_grid_is_refused():
    with pytest.raises(reliab.ConvergenceError, match="too little scatter"):
        reliab.resistance_factor(stats.norm(1, 0.001), narrow_normal_code(0.001))


def normal_betas(gamma, k_mod=1.0, permanent_k_mod=1.0):
    """Of N(1.3, 0.15) under `narrow_normal_code(0.2)`: the worse of both loads and permanent load alone."""
    size = gamma * np.maximum((1.3 + 1.5 * RATIOS) / k_mod, 1.3 / permanent_k_mod)
    return np.minimum(
        *(
            (1.3 * size * k - 1 - ratio) / np.sqrt((0.15 * size * k) ** 2 + 0.2**2 * (1 + ratio**2))
            for k, ratio in ((k_mod, RATIOS), (permanent_k_mod, 0))
        )
    )


@pytest.mark.parametrize(
    ("options", "weight_below"),
    [({}, 1), ({"objective": "shortfall"}, 4), ({"objective": "shortfall", "shortfall_weight": 9}, 9)],
)
def test_the_objectives_of_columns(options, weight_below):
    def cost(gamma):
        gap = normal_betas(gamma) - 3.7
        return np.sum(np.where(gap < 0, weight_below, 1) * gap**2)

    found = reliab.resistance_factor(stats.norm(1.3, 0.15), narrow_normal_code(0.2), **options)
    assert found.gamma_m == pytest.approx(minimize_scalar(cost, (1, 2)).x, rel=1e-4)


@pytest.mark.parametrize("floor", [None, 3.65])
def test_a_floor_holds_the_worst_situation(floor):
    code = narrow_normal_code(0.2)
    found = reliab.resistance_factor(stats.norm(1.3, 0.15), code, objective="floor", floor_beta=floor)
    assert normal_betas(found.gamma_m).min() == pytest.approx(floor or 3.7, abs=2e-4)


@pytest.mark.parametrize("method", ["integration", "form"])
@pytest.mark.parametrize(("k_mod", "factors"), [(True, (0.9, 0.5)), ("straw", (0.7, 0.34))])
def test_k_mod_sizes_the_member_and_weakens_it(k_mod, factors, method):
    duration = {"k_mod": 0.9, "by_kind": {"permanent": 0.5}, "cov": 0}
    if k_mod == "straw":
        own = {"strength": {"permanent": 0.34, "imposed": 0.8}, "modulus": {"imposed": 0.7}}
        duration |= {"materials": {"straw": own}}
    code = narrow_normal_code(0.2) | {"duration": duration}
    found = reliab.resistance_factor(stats.norm(1.3, 0.15), code, k_mod=k_mod, method=method)
    assert found.beta == pytest.approx(normal_betas(found.gamma_m, *factors), abs=3e-4)
    best = minimize_scalar(lambda gamma: np.sum((normal_betas(gamma, *factors) - 3.7) ** 2), (1, 2)).x
    assert found.gamma_m == pytest.approx(best, rel=2e-4)
    assert (found.k_mod["imposed"], found.k_mod["permanent"]) == factors


def test_the_duration_effect_scatters_only_if_k_mod_is_asked_for():
    # With Q_k = G_k, permanent load alone does not govern. A product of lognormals is lognormal.
    with_duration = reliab.Lognormal(mean=1.2, cov=np.sqrt((1 + 0.12**2) * (1 + 0.1**2) - 1))
    asked = reliab.resistance_factor(STRENGTH, IMPOSED_ALONE, k_mod=True)
    assert asked.gamma_m == pytest.approx(
        reliab.resistance_factor(with_duration, IMPOSED_ALONE).gamma_m, rel=1e-4
    )


def test_a_pair_of_loads_follows_turkstras_rule():
    situations = {"load_ratios": [2], "loads": {"imposed": 0, "snow": 0, "wind": 0}}
    result = reliab.resistance_factor(STRENGTH, {"situations": situations}, method="form")
    code, betas = reliab.load_code(), []
    for leading in ("imposed", "snow"):
        variables = code.companions("imposed", "snow") | {leading: code.loads[leading]}
        variables |= {"a": code.model_errors["imposed"], "b": code.model_errors["snow"]}
        variables |= {"R": STRENGTH, "G": code.loads["permanent"], "e": code.load_effect_error}

        def margin(R, G, e, a, b, imposed, snow):
            return result.gamma_m * (1.35 + 1.5 * 1.7) * R - e * (G + a * imposed + b * snow)

        betas.append(reliab.form(reliab.Problem(margin, variables)).beta)
    assert min(betas) == pytest.approx(3.8, abs=2e-3)
    assert result.beta == pytest.approx([min(betas)], abs=1e-5)


@pytest.mark.parametrize("name", bundled_names("codes"))
@pytest.mark.parametrize("k_mod", [False, True, "culm"])
def test_under_each_bundled_code_twice_the_resistance_needs_half_the_factor(name, k_mod):
    result = reliab.resistance_factor(reliab.Lognormal(mean=[1, 2], cov=0.15), name, k_mod=k_mod)
    assert result.gamma_m[0] == pytest.approx(2 * result.gamma_m[1], rel=1e-4)
    assert result.mean_beta == pytest.approx([reliab.load_code(name).beta] * 2, abs=0.1)


@pytest.mark.parametrize("method", ["integration", "form"])
def test_a_batch_gives_each_member_its_own_factor(method):
    covs, targets = np.linspace(0.05, 0.3, 35), np.array([[3.0], [4.0]])
    batch = reliab.resistance_factor(lognormal(1.2, covs), RESIDENTIAL, beta=targets, method=method)
    assert (batch.gamma_m.shape, batch.beta.shape) == ((2, 35), (2, 35, 4))
    for row, column in ((0, 0), (1, 20), (0, 34)):
        one = reliab.resistance_factor(
            lognormal(1.2, covs[column]), RESIDENTIAL, beta=targets[row, 0], method=method
        )
        assert batch.gamma_m[row, column] == pytest.approx(one.gamma_m, rel=1e-4)
        table = batch.to_frame().loc[row, column]
        assert table["beta"].tolist() == pytest.approx(one.beta, abs=1e-3)
        assert table[["load_ratio", "target"]].to_numpy().tolist() == [[r, 3 + row] for r in RATIOS]


def test_brittle_takes_the_codes_higher_target():
    brittle = reliab.resistance_factor(STRENGTH, "gb50068-2018", brittle=True)
    assert (brittle.target, reliab.resistance_factor(STRENGTH, "gb50068-2018").target) == (3.7, 3.2)
    assert brittle.gamma_m == reliab.resistance_factor(STRENGTH, "gb50068-2018", beta=3.7).gamma_m


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"duration": {"k_mod": 0.5}}, {}, "k_mod=True"),
        ({"duration": {"cov": 0.2}}, {}, "k_mod=True"),
        ({"duration": {"by_kind": {"permanent": 0.4}}}, {}, "k_mod=True"),
        ({"combinations": [{"permanent": 1.35, "leading": 1.5, "k_mod": 0.7}]}, {}, "k_mod=True"),
        ({"duration": {"service_class": 1}}, {"k_mod": True}, "service class"),
        ({"target": {"beta": 3.8, "brittle_beta": 4.3}}, {}, "brittle=True"),
        ({"situations": {"slenderness": [50]}}, {}, "situations.slenderness"),
        ({"timber": {"gamma_m": 1.3}}, {}, "timber"),
        ({"classes": {"RC3": {"beta": 4.5}}}, {}, "class RC3"),
        ({"loads": {"variable": {"snow": {"cov": 0.4}}}}, {}, "snow load is in no design situation"),
    ],
)
def test_a_change_that_is_not_used_is_flagged(changes, options, words):
    code = {"extends": IMPOSED_ALONE, **changes}
    for stated in (code, reliab.load_code(code)):
        with pytest.warns(reliab.ReliabWarning, match=words):
            reliab.resistance_factor(STRENGTH, stated, **options)


def test_a_k_mod_in_a_file_is_flagged_too(tmp_path):
    (tmp_path / "annex.toml").write_text('extends = "en1990"\nduration.k_mod = 0.7\n')
    with pytest.warns(reliab.ReliabWarning, match="k_mod=True"):
        reliab.resistance_factor(STRENGTH, tmp_path / "annex.toml")


def test_a_code_that_says_there_is_no_k_mod_is_not_flagged():
    kinds = dict.fromkeys(("permanent", "imposed", "snow", "wind"), 1)
    code = IMPOSED_ALONE | {"duration": {"k_mod": 1, "by_kind": kinds, "cov": 0}}
    assert reliab.resistance_factor(STRENGTH, code).gamma_m == pytest.approx(1.1786, abs=1e-4)


def test_a_factor_that_negative_resistances_raise_is_flagged():
    with pytest.warns(reliab.ReliabWarning, match="zero or negative"):
        reliab.resistance_factor(reliab.Normal(mean=1.3, cov=0.24))


def test_form_is_flagged_where_it_is_far_off():
    # With a heavy lower tail, a weak member under a common load fails too, which FORM does not count.
    with pytest.warns(reliab.ReliabWarning, match="FORM overstates"):
        reliab.resistance_factor(stats.t(4, 1.2, 0.03), "gb50068-2018", method="form")


@pytest.mark.parametrize(
    ("variable", "words"),
    [
        (reliab.Normal(mean=1.3, cov=0.3), "negative with a probability of 0.00043"),
        (reliab.Lognormal(mean=250, cov=0.1), "over its nominal value"),
        (reliab.Lognormal(mean=[1.2, 0.001], cov=0.1), r"index \(1,\)"),
    ],
)
def test_a_target_that_is_out_of_reach_is_an_error(variable, words):
    with pytest.raises(reliab.ConvergenceError, match=words):
        reliab.resistance_factor(variable)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"variable": 1.2}, "one distribution"),
        ({"variable": [STRENGTH, STRENGTH]}, "one distribution"),
        ({"variable": reliab.Conditional(lambda x: x)}, "one distribution"),
        ({"variable": stats.norm(-1, 0.1)}, "median"),
        ({"beta": 38}, "from 1 to 6"),
        ({"beta": 4, "brittle": True}, "only one"),
        ({"brittle": "no"}, "True or False"),
        ({"k_mod": 0.8}, "duration"),
        ({"k_mod": "clum"}, "Did you mean 'culm'"),
        ({"k_mod": True, "code": RESIDENTIAL}, "no .duration"),
        ({"start": 0}, "start must be"),
        ({"method": "sorm"}, "method"),
        ({"objective": "best"}, "least-squares"),
        ({"floor_beta": 3}, "no effect"),
        ({"shortfall_weight": 3}, "no effect"),
    ],
)
def test_an_argument_that_is_not_usable_is_refused(arguments, words):
    with pytest.raises(reliab.InputError, match=words):
        reliab.resistance_factor(**{"variable": STRENGTH} | arguments)
