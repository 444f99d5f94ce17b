import gc
import os
import pickle
import signal
import sys

import pytest
from filelock import FileLock
from support import ONLY_PUBLISHED, PUBLISHED, reliab_command, write_small_study

import reliab
from reliab.cli.app import main
from reliab.cores import suit_process_to_arrays, usable_cores

MOST_WORKERS = 6  # each takes about a gigabyte


def pytest_configure(config):
    suit_process_to_arrays()
    # The workers inherit this. Each has one core, where BLAS's waiting threads would only be in the way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    gc.freeze()  # or Hypothesis and pytest search all that was imported, several times


def pytest_xdist_auto_num_workers(config):
    """Starting workers does not pay for a single file."""
    is_one_file = len(config.args) == 1 and ".py" in config.args[0]
    return 0 if is_one_file else min(usable_cores(), MOST_WORKERS)


@pytest.fixture(scope="session")
def made_once(tmp_path_factory):
    """`make(folder)` is called by the first worker that asks, and the others get what it returned."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def made_once(name, make):
        folder, outcome = shared / name, shared / f"{name}.pickle"
        with FileLock(shared / f"{name}.lock"):
            if not outcome.exists():
                folder.mkdir(exist_ok=True)
                outcome.write_bytes(pickle.dumps(make(folder)))
        return pickle.loads(outcome.read_bytes())

    return made_once


@pytest.fixture(scope="session")
def default_command(made_once):
    """The real calibration: `reliab run` with no arguments, in an empty folder."""

    def run(folder):
        if ONLY_PUBLISHED:
            return reliab_command("run", cwd=folder), folder / "results"
        (folder / "published.toml").write_text(f"bundled = {PUBLISHED}")
        return reliab_command("run", "published.toml", cwd=folder), folder / "results"

    return made_once("default", run)


@pytest.fixture(scope="session")
def default_run(default_command):
    done, folder = default_command
    assert done.returncode == 0, done.stderr
    return reliab.open_run(folder)


@pytest.fixture(scope="session")
def small_study(made_once):
    return made_once("small", write_small_study)


@pytest.fixture(scope="session")
def small_run(small_study, made_once):
    out = small_study.parent / "run"
    return reliab.open_run(made_once("small-run", lambda _: reliab.run_study(small_study, out=out).folder))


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
