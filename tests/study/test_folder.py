from pathlib import Path

import pytest

from reliab import InputError
from reliab.study import run_files
from reliab.study.folder import replacing


def write(folder, text, interruption=None):
    with replacing(folder) as staging:
        (staging / "factors.csv").write_text(text)
        (staging / f"only-{text}.csv").write_text(text)
        run_files.seal(staging, {})
        if interruption:
            raise interruption


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.mark.parametrize("interruption", [KeyboardInterrupt, RuntimeError])
def test_a_failure_leaves_the_earlier_run_and_no_litter(tmp_path, interruption):
    write(tmp_path / "run", "old")
    before = contents(tmp_path)
    with pytest.raises(interruption):
        write(tmp_path / "run", "new", interruption())
    assert contents(tmp_path) == before


def test_an_interruption_between_the_renames_puts_the_earlier_run_back(tmp_path, monkeypatch):
    write(tmp_path / "run", "old")
    before, rename = contents(tmp_path), Path.rename

    def interrupted(path, target):
        if path.name.endswith(".partial"):
            raise KeyboardInterrupt
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path / "run", "new")
    assert contents(tmp_path) == before


def test_a_run_killed_between_the_renames_is_found_again(tmp_path):
    write(tmp_path / "run", "old")
    (tmp_path / "run").rename(tmp_path / ".run.replaced")
    assert "only-old.csv" in run_files.open_manifest(tmp_path / "run")["files"]


def test_replacing_drops_the_old_results_and_keeps_the_users_files(tmp_path):
    write(tmp_path / "run", "old")
    (tmp_path / "run/notes").mkdir()
    (tmp_path / "run/notes/minutes.txt").write_text("mine")
    (tmp_path / "run/only-new.csv").write_text("also mine")
    write(tmp_path / "run", "new")
    found = contents(tmp_path)
    del found["run/manifest.json"]
    assert found == {
        "run/factors.csv": b"new",
        "run/only-new.csv": b"new",
        "run/only-new-earlier.csv": b"also mine",
        "run/notes/minutes.txt": b"mine",
    }


@pytest.mark.parametrize("name", ["thesis.docx", "manifest.json"])
def test_a_folder_that_is_not_a_run_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text('{"format_version": 1}')
    with pytest.raises(InputError, match="is not a reliab run"):
        write(tmp_path, "new")
    with pytest.raises(InputError, match="is not a reliab run"):
        write(tmp_path / name, "new")
    with pytest.raises(InputError, match="cannot be made"):
        write(tmp_path / name / "run", "new")
    assert contents(tmp_path) == {name: b'{"format_version": 1}'}


def test_the_working_folder_is_not_pulled_away(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="holds the working folder"):
        write(Path(), "new")
