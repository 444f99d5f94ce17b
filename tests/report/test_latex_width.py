"""Tables compiled by pdfLaTeX, on an A4 page with LaTeX's own wide margins."""

import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import reliab


def faults(tables, folder):
    if shutil.which("pdflatex") is None:
        pytest.skip("needs pdflatex on PATH")
    head = r"\documentclass[a4paper]{article}\usepackage{booktabs,longtable}\begin{document}"
    (folder / "all.tex").write_text("\n".join([head, *tables, r"\end{document}"]), encoding="utf-8")
    for _ in range(2):  # longtable settles its widths in a second pass
        subprocess.run(
            ["pdflatex", "-interaction=batchmode", "all.tex"], cwd=folder, capture_output=True, check=True
        )
    return re.findall(r"^(?:Overfull|!).*", (folder / "all.log").read_text(encoding="latin-1"), re.MULTILINE)


def wide_table():
    random = np.random.default_rng(0)
    numbers = {f"resistance_factor_number_{n}": -random.lognormal(0, 9, 3) for n in range(14)}
    return pd.DataFrame(
        {"name": ["W" * 70, "a-b c", "$&%"], "note": ["a long sentence " * 30, "", "x"], **numbers}
    )


def test_a_wide_table_is_split_and_loses_nothing():
    table = wide_table()
    text = reliab.to_latex(table)
    assert text.count(r"\begin{longtable}") == text.count(r"\$\&\%") > 1
    assert all(f"{value:.4g}" in text for value in table.iloc[:, 2:].to_numpy().ravel() if value > -1000)


@pytest.mark.slow
def test_every_table_of_a_run_fits_the_page(default_run, odd_run, tmp_path):
    files = [file for run in (default_run, odd_run) for file in (run.folder / "latex").glob("*.tex")]
    assert len(files) >= 28
    tables = [file.read_text(encoding="utf-8") for file in files]
    assert (
        faults([*tables, reliab.to_latex(wide_table()), reliab.to_latex(default_run.factors)], tmp_path) == []
    )


@pytest.mark.slow
def test_a_table_that_overruns_would_be_seen(tmp_path):
    assert faults([r"\begin{longtable}{l}" + "W" * 40 + r"\end{longtable}"], tmp_path)
