"""Long tables, arrays of sections and sizing, against sums over all the draws and each column alone."""

import dataclasses
import warnings

import numpy as np
import pandas as pd
import pytest
import support
from scipy import optimize, special, stats

import reliab
from reliab.columns import sections
from reliab.columns.bending import Bending
from reliab.columns.column import Column
from reliab.errors import ConvergenceError, InputError, ReliabWarning
from reliab.resistance.column import product_factors
from reliab.resistance.column.batch import Batch
from reliab.resistance.column.batch_fractiles import Fractiles
from reliab.resistance.column.interpolation import interpolated

pytestmark = pytest.mark.filterwarnings("ignore::reliab.errors.ReliabWarning")
POST, MATERIAL = "lbl-chamfered", {"fc_mpa": 60, "e_mpa": 10_000}
LOAD = stats.gumbel_r(90, 15)
PROBLEM = reliab.Problem(lambda R, Q: R - Q, {"R": 1.0, "Q": LOAD})


def cdf_by_sum(predictor, column):
    parts = predictor.components_of(column)
    return lambda kn: float((special.ndtr((np.log(kn) - parts.mean) / parts.std) @ parts.weights).mean())


def fractile_by_sum(predictor, column, probability):
    cdf = cdf_by_sum(predictor, column)
    return np.exp(optimize.brentq(lambda y: cdf(np.exp(y)) - probability, -3, 10, xtol=1e-8))


def varied_rows(count):
    """Keywords of `capacity`, for culms and posts of every kind."""
    random = np.random.default_rng(0)
    for place in range(count):
        side, fc, e = random.uniform(70, 160), random.uniform(45, 75), random.uniform(8000, 13_000)
        tube, post = f"tube:{side:.0f}x{side / random.uniform(6, 15):.1f}", f"{side:.0f}x{1.2 * side:.0f}"
        row = (
            {"column_type": "culm", "section": tube}
            if place % 3 == 0
            else {"column_type": POST, "section": post}
        )
        row |= {
            "length_mm": round(side * random.uniform(3, 45)),
            "load": random.choice(["permanent", "wind"]),
        }
        if place % 2:
            row |= {"eccentricity_mm": side * random.uniform(0.02, 0.7), "end_ratio": random.uniform(-1, 1)}
            row |= {"bending_axis": "strong"} if place % 12 == 1 else {}
        means = {"fc_mpa": fc, "e_mpa": e}
        declared = [
            means | {"measured": True},
            {"fck_mpa": 0.75 * fc, "ek_mpa": 0.8 * e},
            means | {"fc_cov": 0.22},
        ]
        yield row | [*declared, means, means][place % 5]


def table_of(rows):
    return pd.DataFrame(rows).assign(measured=["yes" if "measured" in row else "no" for row in rows])


@pytest.fixture(scope="module")
def long_table(default_run):
    rows = list(varied_rows(900))
    return rows, default_run.capacity_table(table_of(rows))


def test_a_long_table_has_the_fractiles_of_a_sum_over_all_the_draws(default_run, long_table):
    rows, table = long_table
    for place in (3, 4, 18, 19, 24, 49):
        row = dict(rows[place])
        predictor, load = default_run.predictor(row.pop("column_type")), row.pop("load")
        column, result = Column.of(**row), table.loc[place]
        k_mod, k_e = default_run.design_rule(result.column_type).sustained(load)
        weakened = dataclasses.replace(column, fc_mpa=k_mod * row["fc_mpa"], e_mpa=k_e * row["e_mpa"])
        assert [result.median_kn, result.characteristic_kn, result.design_kn / result.resistance_factor] == (
            pytest.approx(
                [
                    fractile_by_sum(predictor, *own)
                    for own in ((column, 0.5), (column, 0.05), (weakened, 0.05))
                ],
                rel=5e-4,
            )
        )


def assert_same(cells, alone):
    """The factor is rounded to 0.001, so it may differ by that, and with it the note that quotes it."""
    for name, value in dataclasses.asdict(alone).items():
        if isinstance(value, float):
            has_factor = name.endswith(("design_kn", "resistance_factor")) and "clause" not in name
            assert cells[name] == pytest.approx(value, rel=2.5e-3 if has_factor else 1e-3), name
        elif name == "notes":
            assert cells[name] == " ".join(value) or cells["resistance_factor"] != alone.resistance_factor
        elif name != "covariates":
            assert cells[name] == value or (value is None and pd.isna(cells[name])), name


def test_each_row_of_a_long_table_is_that_column_alone(default_run, long_table):
    rows, table = long_table
    factors = []
    for place in range(0, 420, 7):
        assert_same(table.loc[place], alone := default_run.capacity(**rows[place]))
        factors.append(table.loc[place, "resistance_factor"] == alone.resistance_factor)
    assert np.mean(factors) > 0.85


def test_a_short_table_has_the_very_digits_of_each_column(default_run):
    rows = list(varied_rows(20))
    table = default_run.capacity_table(table_of(rows))
    for name in ("characteristic_75_kn", "design_kn"):
        assert table[name][:6].tolist() == pytest.approx(
            [getattr(default_run.capacity(**row), name) for row in rows[:6]], rel=1e-12
        )


def test_picked_draws_keep_their_own_parameters_of_bending():
    predictor = support.known_predictor(count=50)
    assert (
        predictor.at_draws([31, 7]).bending_factor().tolist() == predictor.bending_factor()[[31, 7]].tolist()
    )


@pytest.mark.parametrize("error", [0, -9e-4, 9e-4])
def test_many_products_get_the_factors_that_each_gets_alone(small_run, monkeypatch, error):
    """Also if the spline is as wrong as it may be, which must not move a printed factor by a step."""
    monkeypatch.setattr(product_factors, "interpolated", lambda *given: interpolated(*given) + error)
    random = np.random.default_rng(0)
    covs = pd.DataFrame({"fc_cov": random.uniform(0.05, 0.35, 250), "e_cov": random.uniform(0.05, 0.2, 250)})
    column = {"area_mm2": 8100, "slenderness": 50, "fc_mpa": support.FC, "e_mpa": support.E}
    table = small_run.capacity_table(covs.assign(**column), column_type="poplar-lvl")
    by_step = table.sort_values("resistance_factor")["printed_resistance_factor"]
    beside_a_step = by_step.index[(by_step.diff(3) > 0) | (by_step.diff(-3) < 0)]
    assert len(beside_a_step) > 1
    monkeypatch.undo()
    for place in [*beside_a_step, *range(5)]:
        assert_same(table.loc[place], small_run.capacity("poplar-lvl", **column, **covs.loc[place]))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({250: {"e_mpa": 10.0}, 280: {"e_mpa": 11.0}}, "row 250.*The modulus 10 is"),
        ({251: {"e_mpa": 10.0}, 102: {"e_mpa": 11.0}}, "row 102.*The modulus 11 is"),
        ({290: {"column_type": "oak"}, 77: {"load": "sleet"}}, "row 77.*no kind of load 'sleet'"),
        ({290: {"column_type": "oak"}}, "row 290.*no column type 'oak'"),
        ({205: {"section": "40x400", "eccentricity_mm": 900}}, "row 205.*twists sideways"),
    ],
)
def test_the_error_names_the_first_row_that_has_one(default_run, changes, words):
    row = {
        "section": "100x120",
        "length_mm": 2000,
        "load": "wind",
        "eccentricity_mm": 5,
        "bending_axis": "strong",
    }
    rows = [
        row | MATERIAL | {"column_type": ("timber", POST)[n % 2]} | changes.get(n, {}) for n in range(300)
    ]
    with pytest.raises(InputError, match=words):
        default_run.capacity_table(pd.DataFrame(rows))


def uncertain_predictor(model=None):
    random = np.random.default_rng(0)
    spread = {
        name: median * random.lognormal(0, 0.3, 3000)
        for name, median in (("imperfection", 0.25), ("scatter", 0.1), ("batch_sd", 0.07))
    }
    return support.known_predictor(model, count=3000, **spread)


def batch_of(predictor, slenderness, **values):
    return Batch.flattened(predictor, predictor.tested_column(slenderness, **values))[0]


def test_a_column_that_is_unlike_the_family_is_computed_from_all_the_draws():
    predictor = uncertain_predictor()
    fractiles = Fractiles([batch_of(predictor, 1.0, bending=Bending(np.full(20, 1e-3)))])
    other = batch_of(predictor, [60.0], bending=Bending(2.0))
    wanted = fractile_by_sum(predictor, other[0].column, 0.05)
    assert fractiles.characteristic_kn(other) == pytest.approx([wanted], rel=1e-7)


def test_students_t_keeps_its_heavy_tail_and_needs_no_pass_over_all_the_draws():
    predictor = uncertain_predictor({"priors": {"tail_dof": 5}})
    batch = batch_of(predictor, np.linspace(10, 150, 30))
    wanted = fractile_by_sum(predictor, batch[11].column, special.ndtr(-4))
    error = abs(np.exp(Fractiles([batch]).log_tables(batch[11:12])[0, 48]) / wanted - 1)
    assert 0 < error < 2e-3


def test_a_smooth_function_is_interpolated_and_a_rough_one_is_not():
    points = np.random.default_rng(0).random((3000, 2))
    for values, is_smooth in ((np.sin(points @ [2, 1]), True), (np.sin(points @ [900, 700]), False)):
        called = []
        found = interpolated(lambda at, v=values, c=called: c.extend(at) or v[at], points, 1e-3, 10)
        assert found == pytest.approx(values, abs=1e-3)
        assert (len(called) < 400) == is_smooth


WIDTHS = np.array([80.0, 110.0, 150.0])


@pytest.mark.parametrize(
    ("section", "area", "inertia"),
    [
        (
            sections.rectangle(width_mm=WIDTHS, depth_mm=120),
            120 * WIDTHS,
            np.minimum(120 * WIDTHS**3, WIDTHS * 120**3) / 12,
        ),
        (
            sections.box(width_mm=WIDTHS, depth_mm=WIDTHS, wall_mm=20),
            WIDTHS**2 - (WIDTHS - 40) ** 2,
            (WIDTHS**4 - (WIDTHS - 40) ** 4) / 12,
        ),
        (
            sections.i_section(width_mm=WIDTHS, depth_mm=200, flange_mm=30, web_mm=25),
            60 * WIDTHS + 3500,
            (60 * WIDTHS**3 + 140 * 25**3) / 12,
        ),
        (sections.chamfered_square(width_mm=WIDTHS, chamfer_mm=WIDTHS / 2), WIDTHS**2 / 2, WIDTHS**4 / 48),
        (
            sections.tube(outer_diameter_mm=WIDTHS, inner_diameter_mm=60),
            np.pi / 4 * (WIDTHS**2 - 3600),
            np.pi / 64 * (WIDTHS**4 - 60**4),
        ),
        (["80x80", sections.rectangle(width_mm=110, depth_mm=110), "150x150"], WIDTHS**2, WIDTHS**4 / 12),
        (pd.Series(["80x80", "110x110", "150x150"]), WIDTHS**2, WIDTHS**4 / 12),
    ],
    ids=["rectangle", "box", "i", "chamfered", "tube", "list", "series"],
)
def test_sections_broadcast_with_the_other_arguments(small_run, section, area, inertia):
    lengths, radius = np.array([[900], [2500]]), np.sqrt(inertia / area)
    wanted = small_run.resistance("poplar-lvl", area_mm2=area, slenderness=lengths / radius, **MATERIAL).ppf(
        0.05
    )
    for size in ({"section": section}, {"area_mm2": area, "radius_of_gyration_mm": radius}):
        found = small_run.resistance("poplar-lvl", **size, length_mm=lengths, **MATERIAL)
        assert found.shape == (2, 3)
        assert found.ppf(0.05) == pytest.approx(wanted, rel=1e-9)


def test_a_built_section_keeps_its_wall_and_its_strong_axis(default_run):
    load = {"length_mm": 1500, "eccentricity_mm": 20, "bending_axis": "strong", **MATERIAL}
    for name, text, built in (
        ("culm", "tube:100x9", sections.tube(outer_diameter_mm=100, inner_diameter_mm=82)),
        (POST, "100x140", sections.rectangle(width_mm=140, depth_mm=100)),
    ):
        assert default_run.capacity(name, section=built, **load) == default_run.capacity(
            name, section=text, **load
        )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (
            {"section": sections.rectangle(width_mm=[200, 80], depth_mm=120, plane="depth")},
            "the stronger one",
        ),
        ({"section": sections.layered(width_mm=90, layers_mm=[30, 60], plane="depth")}, "a layered section"),
        ({"section": ["80x80", "90x90"], "length_mm": [1e3, 2e3, 3e3]}, "do not broadcast"),
        ({"section": ["80x80", "900x900"], "length_mm": 500}, "less than the section's own 900"),
        ({"section": []}, "an array is empty"),
        ({"section": ["80x80", None]}, "not understood"),
        ({"area_mm2": 6400, "radius_of_gyration_mm": 23, "length_mm": 2.5}, "Give it in mm"),
        ({"area_mm2": 6400, "radius_of_gyration_mm": 80}, "radius of gyration of 80"),
    ],
)
def test_sections_that_describe_no_column_are_refused(small_run, arguments, words):
    with pytest.raises(InputError, match=words):
        small_run.resistance("poplar-lvl", **{"length_mm": 2000} | arguments, **MATERIAL)


def test_eccentricities_that_are_all_zero_still_make_a_batch(small_run):
    column = {"section": "90x90", "length_mm": 2000, "eccentricity_mm": [0, 0], **MATERIAL}
    assert small_run.resistance("poplar-lvl", **column).shape == (2,)


def test_a_column_for_which_the_curve_has_no_value_does_not_spoil_the_others():
    predictor = uncertain_predictor()
    good, bad = batch_of(predictor, [30.0]), batch_of(predictor, [1e200])
    with np.errstate(all="ignore"):
        fractiles = Fractiles([good, bad])
        assert fractiles.characteristic_kn(good) == pytest.approx(
            [fractile_by_sum(predictor, good[0].column, 0.05)]
        )
        with pytest.raises(InputError, match=r"at slenderness 1e\+200"):
            fractiles.characteristic_kn(bad)


def test_capacity_points_to_the_table_for_many_columns(small_run):
    with pytest.raises(InputError, match="capacity_table"):
        small_run.capacity("poplar-lvl", section=["80x80", "90x90"], length_mm=2000, **MATERIAL)


def test_a_large_batch_has_the_fractiles_of_a_sum_over_all_the_draws(default_run):
    sides, eccentricity = np.linspace(70, 200, 40), np.array([[0], [25]])
    values = {"length_mm": 2200, **MATERIAL}
    section = sections.rectangle(width_mm=sides, depth_mm=sides)
    resistance = default_run.resistance(POST, section=section, eccentricity_mm=eccentricity, **values)
    for row, place in ((0, 7), (1, 31)):
        size = {"width_mm": sides[place], "depth_mm": sides[place], "eccentricity_mm": eccentricity[row, 0]}
        parts = default_run.predictor(POST).components_of(Column.of(**size, **values))
        mean, square = (
            (np.exp(n * parts.mean + (n * parts.std) ** 2 / 2) @ parts.weights).mean() for n in (1, 2)
        )
        moments = resistance.mean[row, place], resistance.std[row, place]
        assert moments == pytest.approx((mean, np.sqrt(square - mean**2)), rel=2e-3)
        for probability in (0.5, 0.05, 1e-5):
            wanted = fractile_by_sum(default_run.predictor(POST), Column.of(**size, **values), probability)
            assert resistance.ppf(probability)[row, place] == pytest.approx(wanted, rel=1e-3)
            assert resistance.cdf(wanted)[row, place] == pytest.approx(probability, rel=0.01)


@pytest.mark.parametrize(
    ("name", "values", "sign"),
    [
        ("length_mm", np.linspace(300, 6000, 60), -1),
        ("fc_mpa", np.linspace(30, 90, 60), 1),
        ("e_mpa", np.linspace(6000, 16_000, 60), 1),
        ("eccentricity_mm", np.linspace(0, 150, 60), -1),
        ("end_ratio", np.linspace(-0.3, 1, 60), -1),
        ("section", sections.rectangle(width_mm=np.linspace(60, 200, 60), depth_mm=120), 1),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_large_batch_behaves_as_real_columns_do(default_run, name, values, sign):
    column = {"section": "120x120", "length_mm": 2000, "eccentricity_mm": 10, **MATERIAL}
    fractiles = default_run.resistance(POST, **column | {name: values}).ppf([[0.5], [0.05], [1e-3]])
    assert (sign * np.diff(fractiles) > 0).all()


def test_the_same_column_is_not_worked_out_twice_and_another_is(small_run):
    column = {"section": "90x90", "length_mm": 1500, **MATERIAL}
    first = small_run.resistance("poplar-lvl", **column)
    assert small_run.resistance("poplar-lvl", **column) is first
    for change in ({"length_mm": 1501}, {"fc_cov": 0.2}, {"measured": True}, {"eccentricity_mm": 1}):
        assert small_run.resistance("poplar-lvl", **column | change).ppf(0.05) != first.ppf(0.05)


def test_a_conditional_is_asked_once_for_each_value_of_a_constant():
    asked = []
    load = reliab.Conditional(lambda size: asked.append(np.size(size)) or reliab.Normal(mean=size, std=1))
    problem = reliab.Problem(lambda S: 3 - S, {"S": load, "size": [1.0, 2.0]})
    assert reliab.monte_carlo(problem, cov=0.02, seed=1).beta == pytest.approx([2, 1], abs=0.03)
    assert set(asked) == {1}


def square(side):
    return {"section": sections.rectangle(width_mm=side, depth_mm=side)}


def betas_by_hand(predictor, column):
    """The nearest point of R = Q in standard normal space, and the integral of R's CDF over the load."""
    cdf = cdf_by_sum(predictor, column)
    nearest = optimize.minimize_scalar(
        lambda u: np.hypot(u, special.ndtri(cdf(LOAD.isf(special.ndtr(-u))))), bounds=(0, 4), method="bounded"
    )
    u, weights = np.polynomial.hermite_e.hermegauss(20)
    pf = weights @ [cdf(load) for load in LOAD.isf(special.ndtr(-u))] / weights.sum()
    return nearest.fun, -special.ndtri(pf)


def test_a_sized_column_has_the_target_by_hand(default_run):
    column = {"length_mm": 2500, **MATERIAL}
    sized = default_run.size_column(POST, PROBLEM, square, between=(20, 900), beta=3.8, **column)
    post = Column.of(width_mm=sized.value, depth_mm=sized.value, **column)
    first_order, exact = betas_by_hand(default_run.predictor(POST), post)
    assert (sized.beta, first_order) == pytest.approx((3.8, 3.8), abs=0.003)
    assert 3.65 < exact < 3.8  # as the manual says
    assert reliab.importance_sampling(sized.problem, cov=0.02, seed=1).beta == pytest.approx(exact, abs=0.02)


def test_a_batch_of_lengths_has_its_targets_by_hand(default_run):
    texts, targets = ["tube:140x15", "tube:150x15", "tube:170x20"], np.array([[2.0], [2.8]])
    sized = default_run.size_column(
        "culm",
        PROBLEM.replace(R=np.ones(7)),
        lambda length: {"length_mm": length},
        between=(100, 9000),
        beta=targets,
        section=texts,
        eccentricity_mm=4,
        **MATERIAL,
    )
    assert sized.value.shape == (2, 3)
    for row, place in ((0, 0), (1, 2)):
        culm = Column.of(
            section=texts[place], length_mm=sized.value[row, place], eccentricity_mm=4, **MATERIAL
        )
        assert betas_by_hand(default_run.predictor("culm"), culm)[0] == pytest.approx(
            targets[row, 0], abs=0.004
        )


def test_inverse_form_with_a_conditional_finds_the_same_size(small_run):
    column = {"length_mm": 1500, **MATERIAL}
    resistance = reliab.Conditional(lambda side: small_run.resistance("poplar-lvl", **square(side), **column))
    problem = reliab.Problem(lambda R, Q: R - Q, {"R": resistance, "Q": LOAD, "side": 100.0})
    sized = small_run.size_column("poplar-lvl", PROBLEM, square, between=(50, 200), beta=3.8, **column)
    assert sized.value == pytest.approx(reliab.inverse_form(problem, "side", beta=3.8).value, rel=3e-4)


@pytest.mark.parametrize(("length_mm", "count"), [(2000, 0), (6000, 1), ([2000, 6000, 7000], 1)])
def test_only_the_sized_column_is_warned_of(default_run, length_mm, count):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReliabWarning)
        sized = default_run.size_column(
            POST, PROBLEM, square, between=(20, 900), beta=3, length_mm=length_mm, **MATERIAL
        )
    assert [own.filename for own in caught] == [__file__] * count
    if count:
        slenderness = np.ravel(np.multiply(length_mm, 12**0.5) / sized.value)[min(np.ndim(length_mm), 1)]
        assert f"slenderness {slenderness:g} " in str(caught[0].message)
        assert ("2 of 3 lie beyond" in str(caught[0].message)) == bool(np.ndim(length_mm))


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"between": (30, 50)}, InputError, "No size between 30 and 50 gives a beta of 3.8"),
        ({"between": (50, [200, 60])}, InputError, r"1 of 2 columns, the first at index \(1,\)"),
        ({"between": (200, 50)}, InputError, "the least size first"),
        ({"between": (0, 50)}, InputError, "between is 0"),
        ({"between": 100}, InputError, "the least and the greatest"),
        ({"beta": np.nan}, InputError, "beta is nan"),
        ({"beta": [3, 4], "length_mm": [1e3, 2e3, 3e3]}, InputError, "do not broadcast"),
        ({"resistance": "N"}, InputError, "no variable 'N'"),
        (
            {"problem": reliab.Problem(lambda Q: 200 - Q, {"R": 1.0, "Q": LOAD})},
            InputError,
            "No size between",
        ),
        ({"problem": len}, InputError, "Give a reliab.Problem"),
        ({"section": "90x90"}, InputError, "section is given as a keyword, and also"),
        ({"load": "wind"}, InputError, "no keyword 'load'"),
        ({"size": lambda side: side}, InputError, "returns keywords"),
        ({"length_mm": 1.5}, InputError, "is refused.*Give it in mm"),
        ({"size": lambda side: square(round(side / 25) * 25)}, ConvergenceError, "must not round"),
    ],
)
def test_sizing_says_what_is_wrong(small_run, changes, error, words):
    arguments = {"problem": PROBLEM, "size": square, "between": (50, 200), "beta": 3.8, "length_mm": 1500}
    with pytest.raises(error, match=words):
        small_run.size_column("poplar-lvl", **arguments | changes, **MATERIAL)
