import base64
import re
import shutil
import xml.etree.ElementTree as ET
import zipfile
from html.parser import HTMLParser
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook
from support import NAMES

import reliab
from reliab.report import bundle
from reliab.validation.suite import Suite, Validation


class Page(HTMLParser):
    def __init__(self, run):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed((run.folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data * (not self.cdata_elem)


def test_the_page_needs_nothing_else_and_has_each_types_figures(default_run):
    page = Page(default_run)
    targets = [
        value for _, attributes in page.tags for key, value in attributes.items() if key in ("src", "href")
    ]
    anchors = {attributes.get("id") for _, attributes in page.tags}
    assert all(target.startswith("data:") or target[1:] in anchors for target in targets)
    assert sum(tag == "img" for tag, _ in page.tags) == 4 * 9 + 3
    assert len(list((default_run.folder / "figures").glob("*.pdf"))) == 4 * 9 + 3
    opening = page.text[: page.text.index("The capacity of your column")]
    assert all(
        words in opening
        for words in ("restrained", "Indicative", "short-term", "Proposed clauses", "Moso culm")
    )
    assert "Unconfirmed, and used under gb50068-2018: load duration" in page.text
    assert not re.search(r"\bnan\b", page.text)


def test_a_validation_draws_only_the_figures_that_are_changed_or_of_another_version(
    small_run, tmp_path, monkeypatch
):
    def drawn_by_validation():
        with mock.patch.object(bundle, "_figure_files", wraps=bundle._figure_files) as draw:
            reliab.validate(folder, workers=1)
        return [call.args[0] for call in draw.call_args_list]

    def figures():
        return {path.name: path.read_bytes() for path in (folder / "figures").iterdir()}

    folder = shutil.copytree(small_run.folder, tmp_path / "run")
    monkeypatch.setattr(Suite, "run", lambda *_: Validation({}, {}))
    monkeypatch.setattr(
        bundle, "_plots", lambda run, name, plots=bundle._plots: plots(run, name) if name else []
    )
    before = {name: content for name, content in figures().items() if "steps" not in name}
    (lost := next((folder / "figures").glob("model-error*.pdf"))).unlink()
    assert drawn_by_validation() == [lost.stem]
    assert figures() == before
    assert sum(tag == "img" for tag, _ in Page(reliab.open_run(folder)).tags) == len(before) / 2
    monkeypatch.setattr(bundle, "VERSION", "99")
    assert len(drawn_by_validation()) == len(before) / 2


def test_the_bars_of_the_sensitivity_factors_are_their_squares(small_run):
    rows = small_run.reliability
    name, code, load = rows.iloc[0][["column_type", "code", "load"]]
    rows = rows[(rows["column_type"] == name) & (rows["code"] == code) & (rows["load"] == load)]
    (axes,) = reliab.plot_sensitivity_factors(small_run, name).axes
    first = {bars.get_label(): bars.get_paths()[0].get_extents() for bars in axes.collections[:5]}
    assert first["Variable load"].width == pytest.approx((rows["alpha_variable"] ** 2).mean())
    assert first["Variable load"].y0 + first["Variable load"].y1 == 0  # in the first row
    assert (first["Resistance"].x0, first["Load-effect model"].x1) == pytest.approx((0, 1))


def test_a_change_to_a_table_in_memory_does_not_reach_the_run(small_run):
    before = small_run.table("audit")["beta"].tolist()
    table = small_run.table("audit")
    table["beta"] = 0.0
    assert small_run.table("audit")["beta"].tolist() == before


def test_the_workbook_holds_every_table(default_run):
    book = CalamineWorkbook.from_path(default_run.folder / "results.xlsx")
    assert set(default_run.manifest["tables"]) <= set(book.sheet_names)
    header, *rows = book.get_sheet_by_name("factors").to_python()
    assert [row[header.index("gamma_m")] for row in rows] == pytest.approx(
        default_run.factors["gamma_m"].tolist()
    )


def test_the_capacity_figure_draws_the_tests_and_the_tabled_curve(default_run):
    (axes,) = reliab.plot_capacity(default_run, "lbl-chamfered").axes
    lines = {line.get_label(): line.get_xydata() for line in axes.lines}
    assert lines["Tests, hong2021"][0].tolist() == pytest.approx([21.14, 41.99], abs=0.01)
    assert lines["Characteristic, pinned"][-1].tolist() == pytest.approx(
        [
            150,
            default_run.capacities.query("column_type == 'lbl-chamfered'")["characteristic_kn"].iloc[-1]
            / 9.8,
        ],
        rel=0.02,
    )
    assert "MPa" in axes.get_ylabel()


@pytest.mark.slow
def test_users_text_stays_text(odd_run):
    page = Page(odd_run)
    assert [tag for tag, _ in page.tags].count("script") == 3  # the page's own
    assert all(NAMES[key] in page.text for key in ("column_type", "study", "material"))
    _, svg, *_ = (base64.b64decode(a["src"].split(",")[1]) for tag, a in page.tags if tag == "img")
    assert any(f"{NAMES['study']}$a$" in text for text in ET.fromstring(svg).itertext())

    with zipfile.ZipFile(odd_run.folder / "results.xlsx") as book:
        assert not any(b"<f>" in book.read(name) for name in book.namelist() if "worksheets" in name)
    for name in odd_run.manifest["tables"]:
        cells = pd.read_csv(odd_run.folder / f"{name}.csv").to_numpy().ravel()
        assert not any(cell.startswith(("=", "@")) for cell in cells if isinstance(cell, str))
    assert odd_run.factors["column_type"].tolist() == ["=1+1"]
    assert r"\textless{}script\textgreater{}" in (odd_run.folder / "latex/tests.tex").read_text()


def test_the_first_screen_gives_two_clauses_and_the_loads_that_the_command_gives(default_run):
    page = (default_run.folder / "report.html").read_text(encoding="utf-8")
    table = page[page.index('<table class="decision">') :].partition("</table>")[0]
    assert page.partition(table)[0].count("<math") == 4
    assert re.findall(r"<b>(.*?):</b>", table) == ["Culms", "Engineered bamboo"]
    assert "indicative" not in table
    group = table[table.index("Engineered bamboo") :]
    gamma, beta_c, target = map(float, re.findall(r'data-slot="\d+">([\d.]+)<', group)[:3])
    row = next(row for row in group.split("<tr>") if "Laminated bamboo, chamfered" in row)
    text = re.sub(r"<.*?>", " ", re.sub(r"<math.*?</math>", "", row))
    fck, ek = map(float, re.findall(r"([\d.]+) +MPa", text))
    clause = default_run.table("clauses").query("column_type == 'lbl-chamfered'").iloc[0]
    assert [target, gamma, beta_c, fck, ek] == clause[
        ["target_beta", "gamma_m", "beta_c", "fck_mpa", "ek_mpa"]
    ].tolist()
    loads = re.findall(r"λ = (\d+)\s+([\d.]+) m\s+([\d.]+)\s+kN", text)
    assert len(loads) == 3
    for slenderness, length_m, design in np.array(loads, float):
        # The chamfered square of 100 mm has a radius of gyration of 28.39 mm.
        assert length_m == pytest.approx(slenderness * 0.02839, abs=0.006)
        relative = slenderness / np.pi * np.sqrt(fck / ek)
        k = (1 + beta_c * (relative - 0.3) + relative**2) / 2
        assert design == pytest.approx(0.8 * fck * 9.8 / gamma / (k + np.sqrt(k**2 - relative**2)), rel=0.005)
        column = {"area_mm2": 9800, "slenderness": slenderness, "fc_mpa": 59.63, "e_mpa": 8740}
        assert design == float(f"{default_run.capacity('lbl-chamfered', **column).clause_design_kn:.3g}")


def test_the_terminal_shows_capacities_beside_the_factors(default_command, default_run):
    line = next(line for line in default_command[0].stdout.splitlines() if line.startswith("lbl-chamfered"))
    row = default_run.capacities.query("column_type == 'lbl-chamfered' and slenderness == 60").iloc[0]
    assert line.split()[-2:] == [f"{row['characteristic_kn']:.1f}", f"{row['design_kn']:.1f}"]


def test_latex_escapes_every_special_character():
    text = reliab.to_latex(
        pd.DataFrame({"load_kn": [1234.56, float("nan")], "name": [r"$\x & 5%_#{}", "[a]\n*"]})
    )
    assert r"load\_kn & name \\" in text
    assert r"1235 & \$\textbackslash{}x \& 5\%\_\#\{\} \\" in text
    assert r"-- & {[}a{]} {*} \\" in text


def test_the_report_is_rebuilt_whole(small_run, tmp_path):
    folder = shutil.copytree(small_run.folder, tmp_path / "run")
    shutil.rmtree(folder / "figures")
    for name in ("report.html", "results.xlsx"):
        (folder / name).unlink()
    assert reliab.build_report(folder).read_bytes() == (small_run.folder / "report.html").read_bytes()
    assert reliab.open_run(folder).manifest["files"].keys() == small_run.manifest["files"].keys()
