"""Beside the page: comparisons, figures, LaTeX, packages, and a notebook's tables."""

import html
import re
from importlib import metadata

import numpy as np
import pandas as pd
import pytest
import support

import reliab
from reliab.report.audit_cells import audit_cells, described_rules, unsafe_rules
from reliab.report.headings import heading_of
from reliab.study.packages import constraints_file
from reliab.validation import run_comparison, sensitivity

COLUMN = {"area_mm2": 8100, "slenderness": 50, "fc_mpa": 42, "e_mpa": 12_500}


@pytest.fixture(scope="module")
def annex_run(small_run, tmp_path_factory):
    annex = small_run.study.codes[0].model_dump() | {"name": "annex", "reliability_class": "I"}
    return reliab.new_factors(small_run, codes=[annex], out=tmp_path_factory.mktemp("annex") / "annex")


def test_compare_shows_what_an_annex_with_its_own_name_does(small_run, annex_run, call):
    moved = reliab.compare(small_run, annex_run)
    (factor,), (clause,) = moved.factors.to_dict("records"), moved.clauses.to_dict("records")
    assert (factor["code_old"], factor["code"], factor["beyond_noise"]) == ("gb50068-2018", "annex", True)
    assert [factor["gamma_m_old"], factor["gamma_m_new"]] == pytest.approx(
        [run.factors["gamma_m"][0] for run in (small_run, annex_run)]
    )
    assert [clause["gamma_m_old"], clause["gamma_m_new"]] == [
        run.table("clauses")["gamma_m"][0] for run in (small_run, annex_run)
    ]
    settings = moved.assumptions.set_index("setting")
    assert settings.loc["codes.annex.target.beta"].tolist() == [3.2, 3.7]
    assert len(settings) < 10
    out = call("compare", small_run.folder, annex_run.folder)[1]
    assert "Factors of the clauses" in out
    assert "none in common" not in out


def test_another_countrys_code_is_not_taken_for_an_annex(default_run, small_run):
    class Only:
        def __init__(self, *codes):
            self.study = small_run.study.model_copy(update={"codes": list(codes)})

    en, gb, asce = default_run.study.codes
    assert run_comparison._paired_codes(Only(en), Only(gb, asce)) == {}
    annexes = [support.code_of(name) for name in ("en1990-6.10ab", "en1990-2023", "gb50068-2001")]
    assert list(run_comparison._paired_codes(default_run, Only(*annexes)).values()) == [en, en, gb]


def test_compare_goes_on_where_a_part_of_the_draws_reaches_no_factor(small_run, annex_run, monkeypatch, call):
    monkeypatch.setattr("reliab.design.factors.factor_search.GAMMA_RANGE", (0.15, 0.2))
    other = annex_run.with_original_tables()
    other.posterior_file += b"another seed"
    other.draws = small_run.draws
    moved = run_comparison.compare_runs(small_run, other)
    assert np.isnan(moved.factors["noise"][0])
    assert moved.factors["beyond_noise"][0]
    assert len(moved.capacities) == 3


def test_the_capacity_figure_takes_other_curves_on_either_slenderness(default_run):
    name, known = "lbl-chamfered", default_run.evidence["lbl-chamfered"]
    asked = {"curves": ["gb50005-2003-a", "en1990"], "other": default_run}
    plain, relative = (
        {
            line.get_label(): line.get_xydata()
            for line in reliab.plot_capacity(default_run, name, **asked, relative=is_relative).axes[0].lines
        }
        for is_relative in (False, True)
    )
    assert plain["GB 50005-2003, curve a"][-1] == pytest.approx([150, known.fc_mpa * 3000 / 150**2])
    row = default_run.capacities.query("column_type == @name").iloc[-1]
    assert plain["Design, clause of en1990"][-1, 1] == pytest.approx(row["clause_design_kn"] / 9.8)
    assert plain["Characteristic, results"] == pytest.approx(plain["Characteristic, pinned"])
    for title, points in plain.items():
        assert relative[title] == pytest.approx(points * [np.sqrt(known.fc_mpa / known.e_mpa) / np.pi, 1])
    for curve, words in (("gb50005-2003", "Did you mean"), ("nsr-10", "does not hold for lbl-chamfered")):
        with pytest.raises(reliab.InputError, match=words):
            reliab.plot_capacity(default_run, name, curves=curve)


def test_a_curve_with_no_upper_bound_leaves_the_tests_readable(default_run):
    (axes,) = reliab.plot_capacity(default_run, "culm", curves="euler").axes
    assert 57.86 < axes.get_ylim()[1] < 2 * 57.86


@pytest.mark.parametrize(
    ("column", "heading"),
    [
        ("characteristic_kn", "Characteristic (kN)"),
        ("target_beta", "Target β"),
        ("e_prior_mpa", "E prior (MPa)"),
        ("tested_slenderness_min", "Tested λ min"),
        ("u-3.000_kn", "Fractile at u = -3 (kN)"),
        ("mean_beta_e", "Mean beta_e"),
    ],
)
def test_headings(column, heading):
    assert heading_of(column) == heading


def test_latex_files_have_real_headings_in_plain_letters(default_run):
    for file in (default_run.folder / "latex").glob("*.tex"):
        text = file.read_text(encoding="utf-8")
        assert text.isascii(), file.name
        assert not any(r"\_" in head for head in re.findall(r"\\toprule\n(.*)", text)), file.name
    assert r"Target $\beta$" in (default_run.folder / "latex/factors.tex").read_text().replace("\\strut", "")


def test_a_run_holds_every_package(small_run, annex_run):
    lines = (small_run.folder / "constraints.txt").read_text().splitlines()
    for name in ("pydantic", "h5netcdf", "llvmlite", "jinja2", "python-dateutil"):
        assert f"{name}=={metadata.version(name)}" in lines
    assert len(lines) - 1 == len(small_run.manifest["packages"].keys() - {"reliab"})
    assert (annex_run.folder / "constraints.txt").read_text().splitlines() == lines
    odd = {"a": "1\n--index-url x", "-e x": "1", "b": "2.0"}
    assert constraints_file(odd, {"reliab": "1\n-e x", "python": "3"}).splitlines()[1:] == ["b==2.0"]


def test_a_notebook_shows_tables(small_run, annex_run):
    capacity, gamma = small_run.capacity("poplar-lvl", **COLUMN), small_run.table("clauses")["gamma_m"][0]
    assert f"<td>{gamma:.4g}</td>" in small_run._repr_html_()
    assert re.findall("<td>(.*?)</td>", capacity._repr_html_())[:2] == [
        "Design, by the clause",
        f"{capacity.clause_design_kn:.1f}",
    ]
    assert all(html.escape(note) in capacity._repr_html_() for note in capacity.notes)
    assert "<td>codes.annex.reliability_class</td>" in reliab.compare(small_run, annex_run)._repr_html_()


@pytest.mark.slow
def test_users_text_stays_text_in_a_notebook_and_a_load_table(odd_run, call, tmp_path):
    shown = odd_run._repr_html_() + odd_run.capacity("=1+1", **COLUMN)._repr_html_()
    assert html.escape(support.NAMES["material"]) in shown
    assert "<script>" not in shown
    call(
        "load-table",
        odd_run.folder,
        "--type",
        "=1+1",
        "--section",
        "90x90",
        "--length",
        900,
        "--out",
        tmp_path / "t",
    )
    assert pd.read_csv(tmp_path / "t.csv")["name"][0] == "'=1+1"


def test_the_audits_cells_show_the_least_beta_and_every_unsafe_row(default_run):
    cells, audit = audit_cells(default_run), default_run.table("audit")
    for row in default_run.table("audit_summary").to_dict("records"):
        line = cells[row["column_type"], row["code"], row["rule"]]
        assert any(cell.verdict == "unsafe" for key, cell in line.items() if key != "least") == bool(
            row["unsafe_at"]
        )
    rule = "iso22156-2021-whole"
    least = audit.query("column_type == 'culm' and code == 'en1990' and rule == @rule")["beta_min"].min()
    assert float(cells["culm", "en1990", rule]["least"].betas[0]) <= round(least, 1)
    assert {"en1995-1-1-glulam", "nsr-10"} <= set(unsafe_rules(default_run)["en1990"])


def test_every_bundled_rule_has_a_title_and_a_formula(default_run):
    page = html.unescape((default_run.folder / "report.html").read_text(encoding="utf-8"))
    for code in default_run.study.codes:
        for name, rule in described_rules(code).items():
            assert rule["title"] != name
            assert rule["equation"]
            assert rule["title"] in page
    cautions = page[page.index('id="cautions"') :].partition("</ul>")[0]
    assert "lbl-square" not in cautions
    assert re.search(r'id="findings">\s*<li><b>Some rules in use today are .*?unsafe', page)


def test_the_sensitivity_table_has_the_clauses_factor(small_run):
    code, objective, name = small_run.study.codes[0], small_run.study.factors, "poplar-lvl"
    base = sensitivity.outcome({name: small_run.predictor(name)}, code, objective)
    assert base[name]["clause_gamma_m"] == pytest.approx(
        small_run.table("clauses")["calibrated_gamma_m"][0], rel=2e-3
    )
    higher = {
        "types": {name: base[name] | {"clause_gamma_m": 1.1 * base[name]["clause_gamma_m"]}},
        "max_r_hat": 1,
        "divergences": 0,
    }
    table = sensitivity.sensitivity_table(
        base, [sensitivity.Variant("prior", "wider", small_run.study.model, None)], [higher]
    )
    assert [(row["result"], round(row["change"], 6)) for row in sensitivity.driven_by_prior(table)] == [
        ("clause_gamma_m", 0.1)
    ]
