"""Names in any script are legible in figures, LaTeX and Excel, or the user is told what is needed."""

import csv
import shutil

import pandas as pd
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager, get_data_path

import reliab
from reliab.report import bundle, style
from reliab.study import run_files

NAME = "重组竹"


@pytest.fixture
def installed(monkeypatch):
    """The paths of the system's fonts: at first none, beside those that come with matplotlib."""
    paths, manager = [], font_manager.fontManager
    monkeypatch.setattr(
        manager, "ttflist", [f for f in manager.ttflist if f.fname.startswith(get_data_path())]
    )
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: paths)
    style._fallbacks.cache_clear()
    yield paths
    style._fallbacks.cache_clear()


def write_font(path, letters=NAME):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((500, 900))
    pen.lineTo((1000, 0))
    pen.closePath()
    builder, glyph = FontBuilder(1000), pen.glyph()
    builder.setupGlyphOrder([".notdef", "triangle"])
    builder.setupCharacterMap(dict.fromkeys(map(ord, letters), "triangle"))
    builder.setupGlyf({".notdef": glyph, "triangle": glyph})
    builder.setupHorizontalMetrics({".notdef": (1000, 0), "triangle": (1000, 0)})
    builder.setupHorizontalHeader(ascent=900, descent=-100)
    builder.setupNameTable({"familyName": path.stem, "styleName": "Regular", "psName": path.stem})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return str(path)


def titled(title):
    with style.styled():
        return style.with_fonts(style.new_figure(title, 2)[0])


@pytest.mark.filterwarnings("error::reliab.ReliabWarning")
def test_a_pdf_takes_letters_from_a_font_that_matplotlib_has_not_listed_yet(installed, tmp_path):
    (tmp_path / "broken.ttf").write_text("no font")
    installed += [str(tmp_path / "broken.ttf"), write_font(tmp_path / "Triangles.ttf")]
    assert b"Triangles" in style.render(titled(f"{NAME} β"), "pdf")


def test_one_font_is_preferred_to_several(installed, tmp_path):
    installed += [write_font(tmp_path / "A.ttf", NAME[:1]), write_font(tmp_path / "B.ttf", NAME[1:])]
    assert titled(NAME).texts[0].get_fontfamily()[1:] == ["A", "B"]
    installed.append(write_font(tmp_path / "C.ttf"))
    style._fallbacks.cache_clear()
    assert titled(NAME).texts[0].get_fontfamily()[1:] == ["C"]


def test_letters_that_no_font_has_are_named(installed):
    with pytest.warns(reliab.ReliabWarning, match=f"letters [{NAME}]{{3}}, .*Noto Sans CJK"):
        titled(f"{NAME} β")


def test_each_figure_looks_for_fonts(small_run, installed, monkeypatch):
    monkeypatch.setattr(style, "label", lambda *_: NAME)
    plots = list(bundle._plots(small_run, "poplar-lvl"))
    assert len(plots) == 4
    for _, _, plot in plots:
        with pytest.warns(reliab.ReliabWarning, match="No installed font"):
            plot()


@pytest.mark.parametrize(
    ("name", "is_named"), [(NAME, True), ("λ40", True), ("«a»", True), ("Épicéa 5°", False)]
)
def test_a_table_names_its_engine_if_pdflatex_would_fail(name, is_named):
    first_line = reliab.to_latex(pd.DataFrame({"name": [name]})).splitlines()[0]
    assert first_line.startswith("% Compile with XeLaTeX" if is_named else r"\begin{longtable}")


def test_the_report_names_the_engine(small_run, tmp_path, monkeypatch):
    monkeypatch.setattr(bundle, "_plots", lambda *_: [])
    monkeypatch.setattr(bundle, "with_real_headings", lambda table: NAME)
    with pytest.warns(reliab.ReliabWarning, match="XeLaTeX.*ctex"):
        reliab.build_report(shutil.copytree(small_run.folder, tmp_path / "run"))


def test_scripts_read_plain_utf_8_and_excel_gets_a_marked_copy(tmp_path):
    run_files.write_tables(
        tmp_path, {"a": pd.DataFrame({"name": [NAME]}), "b": pd.DataFrame({"name": ["b"]})}
    )
    with (tmp_path / "a.csv").open(encoding="utf-8", newline="") as file:
        assert list(csv.DictReader(file)) == [{"name": NAME}]
    copies = {path.name: path.read_bytes() for path in (tmp_path / "excel").iterdir()}
    assert copies == {"a.csv": f"\ufeffname\n{NAME}\n".encode()}
