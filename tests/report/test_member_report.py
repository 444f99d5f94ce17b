"""The report of a member, on made-up tests."""

import base64
import re
import shutil
import warnings
import xml.etree.ElementTree as ET
import zipfile
from html import unescape

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook
from scipy import stats

import reliab
from reliab.report import member_figures, member_page, style, typesetting
from reliab.study.cautions import cautions

NAME, LABORATORY, SPECIMEN = "<u>beam</u> $x$", "<script>alert(1)</script>", "=1+<b>"
HEADING, GROUP, REASON = "<s>width (mm)", "<i>round", "<em>wet"
LOW, CENSORED, EXCLUDED = 5, [1, 14, 27], 20
CODES = [
    {"extends": "gb50068-2018", "situations": {"load_ratios": [0.5, 2], "loads": {"residential+wind": 0}}},
    {"extends": "asce7-16", "situations": {"load_ratios": [1, 3], "loads": {"imposed+snow": 0}}},
]


def made_up(count, laboratories):
    """The tests are 1.1 b^1.25 sqrt(f) / 150^0.25, so a formula that is linear in b lacks the power 0.25."""
    random, laboratory = np.random.default_rng(0), np.arange(count) % laboratories
    b, f = random.uniform(50, 300, count).round(), random.lognormal(3.4, 0.25, count).round(1)
    error = random.normal(0, 0.05, laboratories)[laboratory] + random.normal(0, 0.06, count)
    return pd.DataFrame(
        {
            "study": [f"Lab {number}" for number in laboratory],
            "specimen": [f"S{number}" for number in range(count)],
            "b": b,
            "f": f,
            "V": (1.1 * b * np.sqrt(f) * (b / 150) ** 0.25 * np.exp(error)).round(1),
        }
    )


def beam_tests():
    tests = made_up(72, 6).replace({"Lab 0": LABORATORY, f"S{LOW}": SPECIMEN})
    tests.loc[LOW, "V"] *= 0.4
    return tests.assign(
        censored=tests.index.isin(CENSORED),
        excluded=np.where(tests.index == EXCLUDED, REASON, ""),
        shape=np.resize([GROUP, GROUP, GROUP, "square", "square"], len(tests)),
        age=np.nan,
        span=3.0,
    )


def calibrated(folder, tests, member):
    tests.to_csv(folder / "tests.csv", index=False)
    study = {"tests": [str(folder / "tests.csv")], "member": member, "codes": CODES}
    study |= {"sampler": {"chains": 2, "draws": 500, "tune": 300}, "accept_diagnostics": True}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", reliab.ReliabWarning)
        return reliab.run_study(study, out=folder / "run")


@pytest.fixture(scope="module")
def beams(tmp_path_factory):
    member = {
        "name": NAME,
        "formula": "a * b * f**n",
        "result": "V (kN)",
        "coefficients": {"a": {"median": 1.0}, "n": {"median": 0.5012345, "free": False}},
        "inputs": {"f": {"cov": 0.15, "fractile": 0.05}, "b": {"column": HEADING}},
        "trends": ["shape", "age", "span"],
        "family": "wood",
        "grid": {"b": [100, 200, 400]},
    }
    tests = beam_tests().rename(columns={"b": HEADING, "V": "V (kN)"})
    return calibrated(tmp_path_factory.mktemp("beams"), tests, member)


@pytest.fixture(scope="module")
def few(tmp_path_factory):
    """Five tests of no named laboratory, against predictions in a unit that is 1000 times too large."""
    tests = made_up(6, 1).assign(P=lambda t: t["b"] * np.sqrt(t["f"]) / 1000, depth=[1, 2, 2, 2, 2, 2])
    member = {"prediction": "P", "result": "V", "priors": {"tail_dof": 5}, "subset": {"depth": {"min": 2}}}
    return calibrated(tmp_path_factory.mktemp("few"), tests[["P", "V", "depth"]], member)


def html_of(run):
    return (run.folder / "report.html").read_text(encoding="utf-8")


def text_of(html):
    html = re.sub(r'<(style|script)>.*?</\1>|<span class="label">.*?</span>', "", html, flags=re.S)
    return " ".join(unescape(re.sub("<[^>]*>", "", html)).split())


def first_screen(run):
    return text_of(html_of(run).partition("<details")[0])


def cells(html, anchor):
    """Of the first table from that id on, without its heading."""
    table = html.partition(f'id="{anchor}"')[2].partition("</table>")[0].rpartition("</thead>")[2]
    return [list(map(text_of, re.findall("<td.*?</td>", row, re.S))) for row in table.split("<tr")[1:]]


def numbers(text):
    return [float(number) for number in re.findall(r"\d+\.?\d*", text)]


def marks(axes):
    return {line.get_label(): line.get_xydata() for line in axes.lines}


@pytest.mark.parametrize("which", ["beams", "few"])
def test_the_page_needs_nothing_else_and_shows_no_missing_number(which, request):
    run = request.getfixturevalue(which)
    html = html_of(run)
    targets, anchors = re.findall('(?:src|href)="([^"]*)"', html), re.findall('id="([^"]*)"', html)
    assert all(target.startswith("data:") or target[1:] in anchors for target in targets)
    assert len(anchors) == len(set(anchors))
    assert html.count("<img") == len(list((run.folder / "figures").glob("*.pdf"))) == 5
    assert not re.search(r"\b(nan|None|inf|slenderness =)\b", text_of(html))
    assert all(" ".join(caution.split()) in first_screen(run) for caution in cautions(run))


@pytest.mark.parametrize("which", ["beams", "few"])
def test_each_factor_is_shown_as_its_code_prints_it(which, request):
    run = request.getfixturevalue(which)
    (gb, asce), shown = run.factors.to_dict("records"), cells(html_of(run), "factors")
    assert [row[2].split()[0] for row in shown] == ["\u03b3M", "\u03c6"]
    assert numbers(shown[0][2]) == pytest.approx([gb["printed_gamma_m"]], rel=1e-9)
    assert numbers(shown[1][2]) == pytest.approx([asce["printed_resistance_factor"]], rel=1e-9)
    assert numbers(shown[0][3]) == pytest.approx([gb["gamma_m"]], rel=1e-3)
    low, high = "resistance_factor_lower_95", "resistance_factor_upper_95"
    assert numbers(shown[0][4]) == pytest.approx([1 / gb[high], 1 / gb[low]], rel=0.005)
    assert numbers(shown[1][4]) == pytest.approx([asce[low], asce[high]], rel=0.005)
    assert numbers(shown[0][5]) == pytest.approx([gb[f"beta_{k}"] for k in ("mean", "min", "max")], abs=0.005)
    assert numbers(shown[1][-1]) == pytest.approx([1 / asce["gamma_m_if_brittle"]], rel=1e-3)


def test_the_first_screen_is_enough_to_design_a_member(beams):
    text = first_screen(beams)
    assert "a * b * f**n" in text
    a, n = map(float, re.search(r"a = (\S+) \(fitted\), n = (\S+) \(held\)", text).groups())
    assert n == 0.5012345
    share = float(re.search(r"5 % fractile \((\S+) ", text)[1])
    sd = np.sqrt(np.log(1 + 0.15**2))
    assert share == pytest.approx(np.exp(-1.645 * sd - sd**2 / 2), abs=0.001)
    (gamma_m,) = numbers(cells(html_of(beams), "factors")[0][2])
    k_mod = float(re.search(r"gb50068-2018: permanent (\d\.\d+)", text)[1])
    capacity = beams.capacity(b=200, f=30, load="permanent")
    assert k_mod * a * 200 * (share * 30) ** n / gamma_m == pytest.approx(capacity.printed_design, rel=0.001)
    assert "a grid with b from 100 to 400" in text
    assert "Not calibrated for wind load: asce7-16" in text
    assert "indicative" not in text


def test_the_design_cases_have_the_printed_and_the_calibrated_value(beams):
    _, second, third = cells(html_of(beams), "cases")
    capacity = beams.capacity(b=200, f=float(second[2]), code="asce7-16")
    assert numbers(second[-1]) == pytest.approx([capacity.printed_design, capacity.design], rel=0.005)
    assert (second[0], third[0]) == ("2", "3 *")


def test_outliers_and_excluded_tests_are_named(beams):
    html = html_of(beams)
    assert [row[:2] for row in cells(html, "outliers")] == [[SPECIMEN, "Lab 5"]]
    without = beams.factors["gamma_m_without_outliers"][0]
    assert numbers(cells(html, "factors")[0][6]) == pytest.approx([without], rel=1e-3)
    assert f"S{EXCLUDED} of Lab 2 ({REASON})" in text_of(html)
    assert (
        "Of 72 rows, the calibration used 71. Excluded: 1. Censored, and used as lower bounds: 3."
        in text_of(html)
    )


def test_the_tests_that_were_left_out_stand_beside_the_expected_number(beams):
    ranks = beams.table("residuals")["rank_left_out"]
    for row, share in zip(cells(html_of(beams), "left-out"), (0.05, 0.00118), strict=True):
        assert int(row[1]) == (ranks < share).sum()
        assert float(row[3]) == pytest.approx(71 * share, rel=0.02)


def test_few_tests_are_said_to_be_too_few(few):
    opening, text = first_screen(few), text_of(html_of(few))
    assert "Design rule indicative" in opening
    assert "under the heading P" in opening
    assert "only for members with depth \u2265 2" in opening
    assert "mod" not in html_of(few).partition('class="equations"')[2].partition("<table")[0]
    assert "Without the outliers" not in opening
    assert "too few tests to tell" in text
    assert "No laboratory can be left out" in text
    assert "Outside the subset: 1." in text


def test_a_wrong_unit_leaves_every_factor_its_digits(few):
    design_point = html_of(few).partition("Design-point factors")[2]
    shown = [float(row[3]) for row in cells(f'id="x"{design_point}', "x")]
    assert max(shown) < 0.1
    assert shown == pytest.approx(few.table("partial_factors")["gamma_resistance"].tolist(), rel=0.005)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.0012345, "0.00123"),
        (9.996, "10.0"),
        (12345.6, "12346"),
        (-0.5, "\u22120.500"),
        (2e-12, "2e\u221212"),
        (np.nan, "\u2013"),
    ],
)
def test_a_number_of_any_size_has_three_digits(value, text):
    assert typesetting.digits(value) == text


def test_users_text_stays_text(beams):
    html = html_of(beams)
    assert not re.search("<(u|s|em)>|<i>round|<script>alert|=1\\+<b>", html)
    assert all(words in text_of(html) for words in (NAME, LABORATORY, SPECIMEN, HEADING, GROUP, REASON))
    svgs = [base64.b64decode(data) for data in re.findall('src="data:[^,]*,([^"]*)"', html)]
    drawn = " ".join(text for svg in svgs for text in ET.fromstring(svg).itertext())
    assert all(words in drawn for words in (NAME, LABORATORY, GROUP))
    with zipfile.ZipFile(beams.folder / "results.xlsx") as book:
        assert not any(b"<f>" in book.read(name) for name in book.namelist() if "worksheets" in name)
    assert r"\textless{}script\textgreater{}" in (beams.folder / "latex/laboratories.tex").read_text()


def test_the_figure_of_tests_marks_censored_tests_and_outliers(beams):
    (axes,) = reliab.plot_capacity(beams).axes
    tests, drawn = beam_tests(), marks(axes)
    pairs = np.transpose([beams.coefficients["a"] * tests["b"] * tests["f"] ** 0.5012345, tests["V"]])
    assert drawn["Outlier"] == pytest.approx(pairs[[LOW]])
    assert drawn["Censored"] == pytest.approx(pairs[CENSORED])
    assert drawn["Test"] == pytest.approx(np.delete(pairs, [LOW, EXCLUDED, *CENSORED], axis=0))
    assert "kN" in axes.get_ylabel()


def test_the_figure_of_trends_draws_the_power_that_the_formula_lacks(beams):
    panels = {axes.get_xlabel(): axes for axes in reliab.plot_model_error(beams, NAME).axes}
    of_width = marks(panels["b (mm)"])
    x, y = np.log(of_width["Trend"]).T
    assert np.diff(y) / np.diff(x) == pytest.approx(0.25, abs=0.1)  # three standard errors
    assert of_width["Outlier"][0, 0] == beam_tests()["b"][LOW]
    assert "flagged" in panels["b (mm)"].get_title()
    assert panels["age"].get_title() == panels["span"].get_title() == "Not judged"
    in_group = marks(panels[f"shape = {GROUP}"])["Censored"][:, 0].round()
    assert in_group.tolist() == (beam_tests()["shape"][CENSORED] == GROUP).tolist()


def test_each_laboratorys_tests_are_drawn_beside_its_name(beams):
    (axes,) = member_figures.plot_laboratories(beams).axes
    names, drawn = [text.get_text() for text in axes.texts], marks(axes)
    assert names[int(drawn["Outlier"][0, 1])] == "Lab 5"
    points = np.vstack([drawn[kind] for kind in ("Test", "Censored", "Outlier")])
    means = [stats.gmean(points[points[:, 1] == place, 0]) for place in range(6)]
    assert drawn["Laboratory's mean"][:, 0] == pytest.approx(sorted(means))


def test_the_probability_plot_has_the_models_own_line(few):
    drawn = marks(member_figures.plot_lower_tail(few).axes[0])
    quantiles, expected = drawn["Student's t, 5 degrees of freedom"].T
    assert expected == pytest.approx(stats.t.ppf(stats.norm.cdf(quantiles), 5))
    assert drawn["Test"][:, 1].tolist() == sorted(few.table("residuals")["score"])


def test_the_figures_of_reliability_are_drawn_for_a_member(beams):
    _, axes = reliab.plot_reliability(beams).axes
    rows = beams.reliability.query("code == 'asce7-16' and load == 'snow' and load_ratio == 3")
    assert [label.get_text() for label in axes.get_xticklabels()] == ["1", "3"]
    assert marks(axes)["snow"][1] == pytest.approx([1, rows["beta_integration"].mean()], abs=0.04)
    (axes,) = reliab.plot_sensitivity_factors(beams).axes
    assert axes.collections[4].get_paths()[0].get_extents().x1 == pytest.approx(1)


def test_a_figure_that_a_member_lacks_is_refused(few):
    for plot in (reliab.plot_predictive_checks, reliab.plot_cross_validation, reliab.plot_sensitivity):
        with pytest.raises(reliab.InputError, match="run of columns"):
            plot(few)
    for plot in ("capacity", "model_error", "reliability", "sensitivity_factors"):
        with pytest.raises(reliab.InputError, match="Leave 'culm' out"):
            getattr(reliab, f"plot_{plot}")(few, "culm")


def test_a_figure_of_columns_still_needs_its_type(small_run):
    with pytest.raises(reliab.InputError, match="Name the column type"):
        reliab.plot_capacity(small_run)


def test_many_points_become_a_picture_but_outliers_do_not(beams, monkeypatch):
    assert b"<image" not in style.render(member_figures.plot_tests(beams), "svg")
    monkeypatch.setattr(member_figures, "_MOST_VECTOR_POINTS", 50)
    figure = member_figures.plot_tests(beams)
    assert b"<image" in style.render(figure, "svg")
    assert {line.get_label() for line in figure.axes[0].lines if line.get_rasterized()} == {
        "Test",
        "Censored",
    }


def test_a_long_table_keeps_its_two_ends_and_names_its_file(beams, monkeypatch):
    monkeypatch.setattr(member_page, "_MOST_ROWS", 2)
    html = member_page.render_member_page(beams, {})
    order = beams.table("laboratories").sort_values("ratio")["study"].tolist()
    table = html.partition("highest laboratories")[2]
    assert [row[0] for row in cells(f'id="x"{table}', "x")] == [order[0], order[-1]]
    assert "These are 2 of 6. laboratories.csv has them all." in text_of(html)
    assert "These are 2 of 3. capacities.csv has them all." in text_of(html)


def test_the_workbook_has_every_table_and_each_caution_once(beams):
    book = CalamineWorkbook.from_path(beams.folder / "results.xlsx")
    assert set(beams.manifest["tables"]) <= set(book.sheet_names)
    notes = [note for (note,) in book.get_sheet_by_name("notes").to_python()]
    assert all(notes.count(caution) == 1 for caution in cautions(beams))


def test_the_latex_tables_keep_the_main_columns(beams):
    def latex(name):
        return (beams.folder / f"latex/{name}.tex").read_text().replace(r"\hspace{0pt}", "")

    assert re.findall(r"u = (-?\d)", latex("resistance")) == ["-3", "-2", "-1", "0"]
    assert all(title in latex("capacities") for title in ("Mean b", "Mean f", "Design asce7-16"))
    assert r"Printed $\gamma_M$" in latex("factors")


def test_new_factors_give_a_page_without_figures_until_the_report_is_rebuilt(few, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", reliab.ReliabWarning)
        run = reliab.new_factors(few.folder, beta=2.9, out=tmp_path / "run")
        assert "<img" not in html_of(run)
        assert "no figures yet" in first_screen(run)
        assert [row[1] for row in cells(html_of(run), "factors")] == ["2.9", "2.9"]
        reliab.build_report(run.folder)
    assert html_of(run).count("<img") == 5


@pytest.mark.parametrize("has_copy", [True, False])
def test_a_changed_table_never_reaches_the_page(few, tmp_path, has_copy):
    folder = shutil.copytree(few.folder, tmp_path / "run")
    few.table("residuals").assign(ratio=1.0).to_csv(folder / "residuals.csv", index=False)
    if not has_copy:
        (folder / "tables.zip").unlink()
    with pytest.warns(reliab.ReliabWarning) as caught:
        page = reliab.build_report(folder)
    assert any("residuals.csv" in str(warning.message) for warning in caught)
    assert page.read_text(encoding="utf-8") == html_of(few)
