import signal
import sys

import pytest
from support import ONLY_PUBLISHED, PUBLISHED, reliab_command, write_small_study

import reliab
from reliab.cli.app import main


@pytest.fixture(scope="session")
def default_command(tmp_path_factory):
    """The real calibration: `reliab run` with no arguments, in an empty folder."""
    folder = tmp_path_factory.mktemp("default")
    if ONLY_PUBLISHED:
        return reliab_command("run", cwd=folder), folder / "results"
    (folder / "published.toml").write_text(f"bundled = {PUBLISHED}")
    return reliab_command("run", "published.toml", cwd=folder), folder / "results"


@pytest.fixture(scope="session")
def default_run(default_command):
    done, folder = default_command
    assert done.returncode == 0, done.stderr
    return reliab.open_run(folder)


@pytest.fixture(scope="session")
def small_study(tmp_path_factory):
    return write_small_study(tmp_path_factory.mktemp("small"))


@pytest.fixture(scope="session")
def small_run(small_study):
    return reliab.run_study(small_study, out=small_study.parent / "run")


@pytest.fixture
def call(monkeypatch, capsys):
    """The command in this process: its exit code, output and error text."""

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["reliab", *map(str, arguments)])
        monkeypatch.setattr(signal, "signal", lambda *_: None)
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return call
