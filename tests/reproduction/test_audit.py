import csv
import io
import shutil

import pytest
from support import PUBLISHED
from typer.testing import CliRunner

from reliab import InputError
from reliab.bundled import bundled_folder
from reliab.cli.app import app
from reliab.reproduction import reproduce


@pytest.fixture
def edited(tmp_path):
    def edit(name, old, new):
        folder = shutil.copytree(bundled_folder("datasets"), tmp_path / "datasets")
        text = (folder / name).read_text(encoding="utf-8")
        assert old in text
        (folder / name).write_text(text.replace(old, new), encoding="utf-8")
        return folder

    return edit


def test_the_command_accounts_for_every_figure():
    result = CliRunner().invoke(app, ["reproduce", "--format", "csv"])
    rows = list(csv.DictReader(io.StringIO(result.stdout)))
    assert result.exit_code == 0
    assert list(rows[0]) == ["study", "item", "printed", "computed", "status", "note"]
    expected = {(study, status) for study in PUBLISHED for status in ("agrees", "erratum")}
    found = {(row["study"], row["status"]) for row in rows if row["study"] in PUBLISHED}
    assert found == expected - {("liu2022", "erratum")}
    assert len({(row["study"], row["item"]) for row in rows}) == len(rows)
    assert all(row["note"] for row in rows if row["status"] == "erratum")


def test_the_command_fails_on_an_unexplained_difference(edited, monkeypatch):
    folder = edited("hong2021/printed.csv", "558.09", "559.09")
    monkeypatch.setattr("reliab.reproduction.printed_figures.bundled_folder", lambda _: folder)
    result = CliRunner().invoke(app, ["reproduce"])
    assert result.exit_code == 1
    assert "1 are unexplained" in result.stdout
    assert "Table 3 NDS (kN): A600" in result.stderr


@pytest.mark.parametrize(
    ("name", "old", "new", "item"),
    [
        ("liu2020/measurements.csv", ",560,", ",561,", "Table 4 design formula (kN): SXZ1"),
        ("liu2020/tests.csv", "10008.48", "10018.48", "Table 4 design formula (kN): SXZ1"),
        ("liu2020/study.toml", 'id = "modulus"', 'id = "other"', "Modulus (MPa): scrimber"),
        ("liu2020/measurements.csv", "234,235", "234,234", "Table 3 test load (kN): KXZ3"),
    ],
    ids=["another printed value", "another computed value", "no such erratum", "no longer differs"],
)
def test_an_erratum_explains_only_the_difference_that_it_records(edited, name, old, new, item):
    assert item in [row.item for row in reproduce(edited(name, old, new)) if row.status == "unexplained"]


def test_a_correction_of_nothing_is_refused(edited):
    with pytest.raises(InputError, match="not a recomputed figure"):
        reproduce(edited("liu2020/corrections.csv", "Modulus (MPa)", "Modulus"))
