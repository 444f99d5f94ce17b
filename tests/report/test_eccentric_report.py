"""The report of a study with eccentric tests. `test_in_a_browser.py` has its calculator."""

import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook
from support import known_predictor

import reliab
from reliab.report import interaction_figure
from reliab.report.calculator_bending import why_only_axial
from reliab.report.interaction_figure import plot_interaction


def lines_of(axes):
    return {line.get_label(): line.get_xydata() for line in axes.lines}


def section_of(run):
    page = (run.folder / "report.html").read_text(encoding="utf-8")
    return page[page.index('id="eccentric"') :].partition("</details>")[0]


def test_a_study_of_axial_load_calls_the_bending_factor_an_assumption_and_draws_no_diagram(small_run):
    section = section_of(small_run)
    assert all(words in section for words in ("assumption", "median 1 ", "of 0.2", "extrapolated"))
    assert "<img" not in section
    assert not list((small_run.folder / "figures").glob("interaction*"))


def test_a_diagram_on_the_prior_is_marked_and_its_section_first_yields(small_run):
    figure = plot_interaction(small_run, "poplar-lvl")
    assert "extrapolated" in figure.get_suptitle()
    moment, load = lines_of(figure.axes[0])["Section, median"].T
    # With a bending factor about 1, the axial and the bending stress add up to the strength.
    assert moment + load == pytest.approx(load[0], rel=0.06)


def test_many_slendernesses_share_six_panels_that_lose_no_eccentric_test():
    slenderness = np.r_[np.geomspace(10, 120, 50), 5, 60]
    tests = pd.DataFrame({"slenderness": slenderness, "eccentricity": [1] * 50 + [0, 0]})
    panels = [own for _, _, own in interaction_figure._bands(tests)]
    assert len(panels) == 6
    assert pd.concat(panels)["slenderness"].sort_values().tolist() == sorted([*slenderness[:50], 60])


def test_the_calculator_says_why_a_curve_takes_no_eccentricity():
    spec = known_predictor({"eccentric": True}).spec
    assert why_only_axial(spec) == ""
    assert "empirical" in why_only_axial(spec.model_copy(update={"empirical": True}))
    in_slenderness = spec.model_copy(update={"formula": "1 / (1 + imperfection * (slenderness / 50) ** 2)"})
    assert "written in the slenderness" in why_only_axial(in_slenderness)


@pytest.mark.slow
def test_the_diagram_has_each_test_at_its_load_and_moment(eccentric_run):
    tests = eccentric_run.tests.query("column_type == 'post' and length_mm == 1400")
    lines = lines_of(plot_interaction(eccentric_run, "post").axes[1])
    # A f_c is 500 kN, and W f_c is 25 000 / 3 kN mm.
    points = np.c_[tests["load_kn"] * tests["eccentricity_mm"] * 3 / 25_000, tests["load_kn"] / 500]
    is_stopped, is_unlike = tests["censored"].to_numpy(), (tests["end_ratio"] < 1).to_numpy()
    assert (is_stopped.sum(), is_unlike.sum()) == (1, 2)
    assert lines["Stopped early"] == pytest.approx(points[is_stopped])
    assert lines["Unlike ends"] == pytest.approx(points[is_unlike])
    assert lines["Like ends, or axial"] == pytest.approx(points[~is_stopped & ~is_unlike])
    own = lines["Each test's own median"]
    assert own[:, 0] * points[:, 1] == pytest.approx(own[:, 1] * points[:, 0])  # on the test's ray
    assert own[is_unlike, 1].min() > 1.2 * own[is_stopped, 1].max()  # at one eccentricity


@pytest.mark.slow
def test_the_diagrams_curves_are_the_commands_capacities(eccentric_run):
    lines = lines_of(plot_interaction(eccentric_run, "post").axes[1])
    for label, name in (
        ("Median", "median"),
        ("Characteristic", "characteristic"),
        ("Design, en1990", "design"),
    ):
        for moment, load in lines[label][[0, 10, 20]]:
            column = {"section": "100x100", "length_mm": 1400, "fc_mpa": 50, "e_mpa": 10_000}
            result = eccentric_run.capacity("post", **column, eccentricity_mm=moment / load * 100 / 6)
            assert 500 * load == pytest.approx(getattr(result, f"{name}_kn"), rel=0.02)


@pytest.mark.slow
def test_the_axial_curve_shows_only_axial_tests_each_with_its_rig(eccentric_run):
    lines = lines_of(reliab.plot_capacity(eccentric_run, "post").axes[0])
    marks = {name: len(points) for name, points in lines.items() if name.startswith("Tests")}
    assert marks == {"Tests, lab": 6, "Tests, lab (fixed)": 4}
    assert sum(name.startswith("Median in lab") for name in lines) == 2
    assert not any("Tests" in name for name in lines_of(reliab.plot_capacity(eccentric_run, "pole").axes[0]))


@pytest.mark.slow
def test_the_page_has_the_check_the_rules_and_a_diagram_for_each_type(eccentric_run):
    section = section_of(eccentric_run)
    assert (section.count("<img"), section.count("no test of this type was eccentric")) == (3, 2)
    assert not re.search(r"\bnan\b", re.sub('src="[^"]*"', "", section))
    clause = eccentric_run.table("clauses").query("column_type == 'post' and code == 'en1990'").iloc[0]
    assert f'post</a></td><td class="key">{clause["bending_ratio"]:.2f}<' in section
    assert "strut</a>" not in section
    audit = eccentric_run.table("interaction_audit").query("column_type == 'post' and code == 'en1990'")
    least = audit[audit["rule"] == audit["rule"].iloc[0]].groupby("relative_eccentricity")["beta_min"].min()
    first_row = next(row for row in section.split("<tr>") if 'title="' in row)
    assert re.findall(r'title="[^"]*">([\d.]+)<', first_row) == [f"{beta:.1f}" for beta in least]
    sheets = CalamineWorkbook.from_path(eccentric_run.folder / "results.xlsx").sheet_names
    assert {"interaction_audit", "interaction_factors"} <= set(sheets)


@pytest.mark.slow
def test_the_latex_says_which_tests_were_eccentric_and_compiles_with_the_check(eccentric_run, tmp_path):
    names = ("tests", "clauses", "interaction_factors", "interaction_audit")
    texts = {name: (eccentric_run.folder / f"latex/{name}.tex").read_text(encoding="utf-8") for name in names}
    assert "End ratio" in texts["tests"]
    assert (
        texts["clauses"].count("$k_b = ") == eccentric_run.table("clauses")["bending_ratio"].notna().sum() > 0
    )
    assert all("e A / W" in texts[name].replace(r"\hspace{0pt}", "") for name in names[1:])
    if shutil.which("pdflatex") is None:
        pytest.skip("needs pdflatex on PATH")
    start = r"\documentclass[a4paper]{article}\usepackage{booktabs,longtable}\begin{document}"
    (tmp_path / "all.tex").write_text(
        "\n".join([start, *texts.values(), r"\end{document}"]), encoding="utf-8"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "all.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "Overfull" not in log
