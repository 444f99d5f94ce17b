"""The page in Chromium, and once in Firefox: its layout, its print, and its controls against the commands."""

import functools
import html
import http.server
import json
import os
import queue
import re
import shutil
import subprocess
import threading

import numpy as np
import pytest
import support
from support import NAMES

import reliab
from reliab.resistance.column.printed_clause import EXCESS_NOTE

pytestmark = pytest.mark.slow
# Runs `drive(page)` on the report in a frame of the given width, and shows what it returns.
FRAME = """<meta charset="utf-8">
<iframe id="frame" src="report.html" %s style="width: %dpx; height: 900px; border: 0"></iframe>
<pre id="out"></pre><script>
const set = (page, id, value) => {
  page.getElementById(id).value = value;
  page.getElementById(id).dispatchEvent(new Event("input", { bubbles: true }));
};
const ask = (page, column) => {
  for (const [id, value] of Object.entries(column)) set(page, id, value);
  const of = (id) => page.getElementById("result-" + id);
  const outputs = [...page.querySelectorAll("#result output")];
  const figures = Object.fromEntries(outputs.map((o) => [o.id.slice(7), o.textContent]));
  const notes = [...of("notes").children].map((item) => item.textContent);
  const marks = ["extrapolated", "indicative", "assumption"];
  const flags = Object.fromEntries(marks.map((mark) => [mark, !of(mark).hidden]));
  const refusal = page.getElementById("refusal").textContent;
  return { ...figures, ...flags, notes, refusal, shown: !page.getElementById("result").hidden };
};
frame.onload = () => {
  out.textContent = JSON.stringify(((page) => { %s })(frame.contentDocument));
  if (location.protocol === "http:") fetch("/", { method: "POST", body: out.textContent });
};
</script>"""


@pytest.fixture
def chromium(tmp_path):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None:
        pytest.skip("needs Chromium on PATH")
    flags = [browser, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += [
        "--disable-background-networking",
        "--disable-component-update",
        "--allow-file-access-from-files",
    ]
    flags += [f"--user-data-dir={tmp_path / 'profile'}"]
    flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    return lambda *more: (
        subprocess.run([*flags, *more], capture_output=True, encoding="utf-8", timeout=180, check=True).stdout
    )


@pytest.fixture
def drive(chromium, tmp_path):
    def drive(run, script, width=1280, scripts=True):
        shutil.copy(run.folder / "report.html", tmp_path)
        sandbox = "" if scripts else 'sandbox="allow-same-origin"'
        (tmp_path / "frame.html").write_text(FRAME % (sandbox, width, script), encoding="utf-8")
        shown = re.search(
            '<pre id="out">(.*?)</pre>', chromium("--dump-dom", (tmp_path / "frame.html").as_uri()), re.S
        )
        return json.loads(html.unescape(shown[1]))

    return drive


def answers(drive, run, columns):
    listed = json.dumps(columns).replace("<", r"\u003c")
    return drive(run, f"return {listed}.map((column) => ask(page, column));")


LAYOUT = """const all = (selector, within = page) => [...within.querySelectorAll(selector)];
const box = (node) => node.getBoundingClientRect();
const end = box(page.getElementById("findings")).bottom;
for (const fold of all("details")) fold.open = true;
for (const scroll of all(".scroll")) scroll.scrollLeft = 5000;
const names = all(".heat td:first-child:not([colspan]), .matrix td:first-child");
const shown = (table) => table.innerText.replace(/\\s+/g, " ");
return {
  end,
  width: page.documentElement.scrollWidth,
  narrowest_figure: Math.min(...[...page.images].map((image) => (image.naturalWidth ? box(image).width : 0))),
  figures: page.images.length,
  clauses_scroll: all(".decision").some(({ parentNode: div }) => div.scrollWidth > div.clientWidth + 1),
  names_left_of_the_screen: names.filter((name) => box(name).left < 0).length,
  first_clause: shown(all(".decision tbody")[0]),
  heading: shown(all(".decision thead")[0]),
};"""


def assert_readable(layout, width):
    assert layout["width"] <= width
    assert layout["figures"] == 39
    assert 8 / 72 * layout["narrowest_figure"] / 7.2 > 10  # in px: its text is 8 pt, in a width of 7.2 in
    assert (layout["clauses_scroll"], layout["names_left_of_the_screen"]) == (False, 0)
    beside_the_figures = layout["first_clause"] + (layout["heading"] if width > 740 else "")
    assert all(
        words in beside_the_figures for words in ("λ = 30", "MPa", "mm²", "kN", "permanent 0.55 / 0.45")
    )
    assert layout["first_clause"].index("permanent") < layout["first_clause"].index("Moso culm")
    assert width < 1000 or layout["end"] < 800


@pytest.mark.parametrize("width", [1280, 768, 390])
def test_the_page_is_readable_with_every_fold_open(drive, default_run, width):
    assert_readable(drive(default_run, LAYOUT, width), width)


def test_in_firefox(default_run, tmp_path):
    browser = next(filter(None, map(shutil.which, ("firefox", "firefox-esr"))), None)
    if browser is None:
        pytest.skip("needs Firefox on PATH")
    columns, posted = random_columns(default_run, 20, seed=5), queue.Queue()
    script = f"return [(() => {{ {LAYOUT} }})(), {json.dumps(columns)}.map((column) => ask(page, column))];"
    shutil.copy(default_run.folder / "report.html", tmp_path)
    (tmp_path / "frame.html").write_text(FRAME % ("", 390, script), encoding="utf-8")
    (profile := tmp_path / "profile").mkdir()
    # With a proxy that is this test's own server, Firefox asks nothing of any other host.

    class Handler(http.server.SimpleHTTPRequestHandler):
        def do_POST(self):
            if self.path == "/":
                posted.put(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_error(404)

    with http.server.ThreadingHTTPServer(
        ("127.0.0.1", 0), functools.partial(Handler, directory=tmp_path)
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        proxy = {
            "type": 1,
            "http": "127.0.0.1",
            "ssl": "127.0.0.1",
            "http_port": server.server_port,
            "ssl_port": server.server_port,
        }
        (profile / "user.js").write_text(
            "".join(
                f'user_pref("network.proxy.{key}", {json.dumps(value)});\n' for key, value in proxy.items()
            )
        )
        address = f"http://127.0.0.1:{server.server_port}/frame.html"
        quiet = {
            "stdout": subprocess.DEVNULL,
            "stderr": subprocess.DEVNULL,
            "env": os.environ | {"HOME": str(tmp_path)},
        }
        with subprocess.Popen(
            [browser, "--headless", "--no-remote", "--profile", profile, address], **quiet
        ) as process:
            try:
                layout, shown = posted.get(timeout=180)
            finally:
                process.terminate()
                server.shutdown()
    assert_readable(layout, 390)
    assert_as_the_command(default_run, columns, shown)


def test_without_scripts_the_page_is_whole_and_shows_no_dead_control(drive, default_run):
    script = """const all = (selector) => [...page.querySelectorAll(selector)];
    const controls = all("input, select, button").filter((control) => control.checkVisibility());
    return [controls.length, all("table, .cautions").map((t) => t.textContent).join()];"""
    (controls, text), (dead, plain) = (
        drive(default_run, script, scripts=scripts) for scripts in (True, False)
    )
    assert (controls, dead) == (11, 0)
    assert plain == text


def test_the_print_has_every_fold_with_contents_and_page_numbers(chromium, default_run, tmp_path):
    address = (default_run.folder / "report.html").as_uri()
    chromium(f"--print-to-pdf={tmp_path / 'report.pdf'}", "--no-pdf-header-footer", address)
    pages = len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes()))
    assert 30 < pages < 70
    if shutil.which("pdftotext") is None:
        pytest.skip("needs pdftotext on PATH")
    text = subprocess.check_output(["pdftotext", "-layout", tmp_path / "report.pdf", "-"], encoding="utf-8")
    assert f"Page 2 of {pages}" in text
    assert text.count("4. Audit of the rules in use today") == 2  # in the contents, and over the section


def random_columns(run, count, seed):
    random, columns = np.random.default_rng(seed), []
    for _ in range(count):
        name = str(random.choice([*run.evidence, next(iter(run.evidence))]))
        side, known = random.integers(60, 180), run.evidence[name]
        wall, depth = round(side / random.uniform(2.5, 25), 1), side + random.integers(0, 80)
        sections = [f"{side}x{depth}", f"chamfered:{side}x{wall}", f"box:{side}x{depth}x{wall}"]
        sections += [
            f"i:{side}x{depth}x{wall}x{wall}",
            *[f"tube:{side}x{wall}"] * (8 if known.wall_ratio else 1),
        ]
        columns.append(
            {
                "type": name,
                "basis": str(random.choice(["means", "characteristic"])),
                "section": str(random.choice(sections)),
                "length": round(side * np.exp(random.uniform(0.5, 4))),
                "fc": round(known.fc_mpa * random.lognormal(0, 0.2), 1),
                "e": round(known.e_mpa * random.lognormal(0, 0.2)),
                "code": str(random.choice([code.name for code in run.study.codes])),
                "load": str(random.choice(["", "permanent", "imposed", "snow", "wind"])),
            }
        )
    return columns


def assert_as_the_command(run, columns, shown):
    for column, page in zip(columns, shown, strict=True):
        result = by_the_command(run, column)
        clause_kn = result.clause_design_kn
        assert float(page["clause-design"]) == (
            round(clause_kn) if clause_kn >= 100 else float(f"{clause_kn:.3g}")
        ), column
        for name in ("median", "characteristic", "design", "printed-design"):
            assert float(page[name]) == pytest.approx(
                getattr(result, f"{name.replace('-', '_')}_kn"), rel=0.01
            ), column
        assert (page["extrapolated"], page["indicative"]) == (result.extrapolated, result.indicative), column
        # The page has the curve within 1 %, so at the limit of this note it may fall on either side.
        excess = [EXCESS_NOTE] * (
            column["basis"] != "means" or abs(clause_kn / result.design_kn - 1.15) < 0.012
        )
        assert [n for n in page["notes"] if n not in excess] == [
            n for n in result.notes if n not in excess
        ], column


def test_the_calculator_agrees_with_the_command(drive, default_run):
    columns = random_columns(default_run, 150, seed=1)
    shown = answers(drive, default_run, columns)
    assert_as_the_command(default_run, columns, shown)
    assert {page["extrapolated"] for page in shown} == {True, False}


def eccentric_columns(run, count, seed):
    random, columns = np.random.default_rng(seed), random_columns(run, count, seed)
    for column in columns:
        side = float(re.search(r"\d+", column["section"])[0])
        column["eccentricity"] = round(side * np.exp(random.uniform(-5, 0.5)), 1)
        column["end-ratio"] = random.choice([1, 1, -1, *random.uniform(-1, 1, 3).round(2)])
        column["length"] = min(column["length"], round(30 * side))
    return columns


def by_the_command(run, column):
    names = ("fc_mpa", "e_mpa") if column["basis"] == "means" else ("fck_mpa", "ek_mpa")
    asked = {"section": column["section"], "length_mm": column["length"], "code": column["code"]}
    asked |= dict(zip(names, (column["fc"], column["e"]), strict=True))
    asked |= {"eccentricity_mm": column.get("eccentricity"), "end_ratio": column.get("end-ratio")}
    return run.capacity(column["type"], load=column["load"] or None, **asked)


def test_under_eccentric_load_the_calculator_is_just_on_the_safe_side_of_the_command(drive, eccentric_run):
    columns = eccentric_columns(eccentric_run, 80, seed=7)
    shown = answers(drive, eccentric_run, columns)
    for column, page in zip(columns, shown, strict=True):
        result = by_the_command(eccentric_run, column)
        for name in ("median", "characteristic", "design"):
            assert 0.93 < float(page[name]) / getattr(result, f"{name}_kn") <= 1, column
        kn = result.clause_design_kn
        assert page["clause-design"] == ("" if kn is None else f"{kn:#.3g}" if kn < 100 else f"{kn:.0f}")
        assert (page["extrapolated"], page["indicative"]) == (result.extrapolated, result.indicative), column
        assert page["assumption"] == (column["type"] == "strut")
        # The page shows the lowered factor itself, and its lower curve may bring the note on the excess.
        assert [n for n in page["notes"] if n != EXCESS_NOTE] == [
            n for n in result.notes if n != EXCESS_NOTE and not n.startswith("To keep its beta")
        ], column
        assert float(page["factor"]) == pytest.approx(result.resistance_factor, rel=0.03)
    assert {page["clause-design"] == "" for page in shown} == {True, False}


def test_with_no_eccentric_tests_the_calculator_is_on_the_safe_side_and_says_what_it_assumes(
    drive, default_run
):
    columns = [column for column in eccentric_columns(default_run, 80, seed=2) if column["eccentricity"]]
    for column, page in zip(columns, answers(drive, default_run, columns), strict=True):
        result = by_the_command(default_run, column)
        assert (page["extrapolated"], page["assumption"], page["clause-design"]) == (True, True, ""), column
        for name in ("median", "characteristic", *["design"] * (not result.indicative)):
            assert 0.88 < float(page[name]) / getattr(result, f"{name}_kn") <= 1, column


def test_the_calculator_flags_the_loads_that_the_tests_leave_out(drive, eccentric_run):
    usual = {"basis": "means", "length": 1400, "fc": 50, "e": 10_000, "code": "en1990", "load": ""}
    post, pole = {"type": "post", "section": "100x100"}, {"type": "pole", "section": "tube:100x10"}
    cases = [(post, 0, 1), (post, 70, -0.5), (post, 120, 1), (post, 30, -0.7), (pole, 0, 1), (pole, 40, 1)]
    columns = [own | usual | {"eccentricity": e, "end-ratio": ratio} for own, e, ratio in cases]
    shown = answers(drive, eccentric_run, columns)
    assert [page["extrapolated"] for page in shown] == [False, False, True, True, True, False]
    axial = [
        (column, page) for column, page in zip(columns, shown, strict=True) if not column["eccentricity"]
    ]
    assert_as_the_command(eccentric_run, *zip(*axial, strict=True))


def test_an_eccentricity_that_the_page_cannot_take_gets_a_message(drive, eccentric_run):
    good = {"type": "post", "section": "100x100", "length": "1300", "eccentricity": "20", "end-ratio": "1"}
    faults = [
        ({"eccentricity": "-20"}, "eccentricity as a number from zero up"),
        ({"eccentricity": ""}, "Give the eccentricity"),
        ({"end-ratio": "-1.5"}, "from -1 to 1"),
        ({"eccentricity": "400"}, "24 times W / A"),
        ({"length": "12000"}, "beyond this page's tables for eccentric load"),
        ({"type": "pole", "section": "tube:100x2"}, "beyond this page's tables for eccentric load"),
        ({"beta": 4.0}, "only at the codes' own targets"),
    ]
    shown = answers(drive, eccentric_run, [good | change for change, _ in faults])
    for (_, words), page in zip(faults, shown, strict=True):
        assert words in page["refusal"]
        assert (page["shown"], page["design"]) == (False, "")


def test_the_target_moves_everything_as_new_factors_do(drive, default_run, tmp_path):
    beta = np.random.default_rng(2).integers(25, 48) / 10
    moved = reliab.new_factors(default_run, beta=beta, out=tmp_path / "moved", full_report=True)
    cells = '[...page.querySelectorAll("[data-slot]")].map((cell) => cell.textContent)'
    script = f"""const own = {cells}; set(page, "beta", {beta}); const trial = {cells};
    page.getElementById("own-targets").click(); return [own, trial, {cells}];"""
    own, trial, restored = drive(default_run, script)
    # With one target no type is set apart, but the page keeps its own heading for each brittle group.
    wanted, left = drive(moved, f"return {cells};"), iter(trial)
    assert all(cell in left for cell in wanted)
    assert set(trial) == set(wanted)
    assert own == restored != trial
    assert {f"{gamma:.3f}" for gamma in moved.factors.query("code == 'en1990'")["gamma_m"]} <= set(trial)
    columns = random_columns(default_run, 20, seed=3)
    assert_as_the_command(moved, columns, answers(drive, default_run, [{"beta": beta} | c for c in columns]))


def test_at_a_trial_target_a_row_has_one_target_and_a_link_lands_below_the_banner(
    drive, default_run, tmp_path
):
    script = """set(page, "beta", 4.3);
    page.getElementById("factors").open = true;
    const row = page.querySelector("#factors table tr:has(td)");
    const cells = [...row.cells].filter((cell) => cell.checkVisibility()).map((cell) => cell.textContent);
    page.getElementById("cautions").scrollIntoView();
    const box = (id) => page.getElementById(id).getBoundingClientRect();
    return [cells, box("cautions").top - box("trial").bottom, page.querySelector(".decision").innerText];"""
    cells, gap, first_screen = drive(default_run, script, 390)
    moved = reliab.new_factors(default_run, codes="en1990", beta=4.3, out=tmp_path / "moved").factors.iloc[0]
    names = [
        "target_beta",
        "printed_gamma_m",
        "gamma_m",
        "resistance_factor_every_situation",
        "resistance_factor_as_timber",
    ]
    assert list(map(float, cells[1:])) == pytest.approx(moved[names].tolist(), abs=6e-4)
    assert gap >= 0
    assert "Before rounding" not in first_screen


def test_another_type_does_not_take_the_typed_material(drive, default_run):
    script = """const value = (id) => page.getElementById(id).value, note = page.getElementById("reset");
    set(page, "fc", "70"); set(page, "e", "12000"); set(page, "section", "90x90");
    const before = note.hidden; set(page, "type", "lbl-chamfered");
    return [before, note.hidden, value("section"), Number(value("fc")), Number(value("e"))];"""
    assert drive(default_run, script) == [True, False, "90x90", 59.63, 8740]


def test_the_calculator_has_the_newer_eurocodes_clause_and_knows_a_filled_box(drive, small_run, tmp_path):
    run = reliab.new_factors(small_run, codes="en1990-2023", out=tmp_path / "run", full_report=True)
    columns = random_columns(run, 15, seed=6)
    columns += [
        columns[0] | {"section": section, "length": 1200} for section in ("box:90x90x45", "i:90x90x20x90")
    ]
    assert_as_the_command(run, columns, answers(drive, run, columns))


def test_bad_input_gets_a_message_and_no_number(drive, default_run):
    good = {"section": "tube:100x9", "length": "1300", "fc": "58", "e": "11000"}
    faults = [
        ("section", "100", "not understood"),
        ("section", "<img src=x onerror=alert(1)>", "'<img src=x onerror=alert(1)>' is not understood"),
        ("section", "constructor:1", "not understood"),
        ("section", "tube:100x60", "does not fit"),
        ("section", "0x100", "size of 0"),
        ("length", "", "Give the length"),
        ("length", "-1300", "Give the length"),
        ("length", "1,300", "Give the length"),
        ("section", "tube:100x0.009", "wall is 0.009 mm thick"),
        ("section", "tube:100x9,5", "has a comma"),
        ("length", "2.5", "length is 2.5 mm, less than the section's own 100 mm"),
        ("fc", "abc", "Give the strength"),
        ("fc", "58000000", "beyond any structural material"),
        ("e", "11", "Give both in MPa"),
    ]
    *refused, corrected = answers(
        drive, default_run, [*(good | {field: text} for field, text, _ in faults), good]
    )
    for (_, _, words), page in zip(faults, refused, strict=True):
        assert words in page["refusal"]
        assert (page["shown"], page["design"]) == (False, "")
    assert (corrected["refusal"], corrected["shown"]) == ("", True)


def test_users_names_stay_text_in_the_controls(drive, tmp_path):
    name = '</script><img src=x id="injected">$&{}'
    tests = support.synthetic_tests({"lab": 1.0}, (20, 50, 90), 3, name=name).assign(material=NAMES["study"])
    run = reliab.run_study(support.write_small_study(tmp_path, tests), out=tmp_path / "run")
    script = """const shown = page.getElementById("type").options[0].text;
    return [shown, page.getElementById("injected"), page.scripts.length];"""
    assert drive(run, script) == [name, None, 3]
    columns = random_columns(run, 20, seed=4)
    assert_as_the_command(run, columns, answers(drive, run, columns))
