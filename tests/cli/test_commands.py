import json
import os
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
import support

import reliab

CULM = ["--type", "culm", "--area", "2600", "--slenderness", "40", "--fc", "58", "--e", "11000"]


def test_capacity_prints_json_without_loading_heavy_libraries(default_run):
    arguments = ["-X", "importtime", *support.command("capacity", default_run.folder, *CULM, "--json")[1:]]
    done = subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, env=support.environment()
    )
    result = json.loads(done.stdout)
    assert 0 < result["design_kn"] < result["characteristic_kn"] < result["median_kn"] < 2.6 * 58
    assert result["extrapolated"] is False
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"pymc", "arviz", "pandas", "xarray", "matplotlib", "numba", "scipy.stats"}


def test_capacity_says_what_qualifies_the_number(default_run, call):
    code, out, _ = call(
        "capacity", default_run.folder, *CULM, "--slenderness", "140", "--code", "gb50068-2018"
    )
    assert code == 0
    assert "Extrapolated in slenderness 140" in out
    assert "short-term" in out
    assert "0.65 on strength and 0.95 on modulus" in out  # ISO 22156, transient load in service class 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "absent.toml"], "absent.toml: there is no such file"),
        (["run", "--no-bundled"], "There are no tests"),
        (["run", "--tests", "negative.csv"], "negative.csv, row 2"),
        (["run", "--tests", "no-load.csv"], "load_kn"),
        (["run", "--out", "negative.csv"], "is not a reliab run"),
        (["capacity", ".", *CULM], "is not a reliab run"),
    ],
)
def test_bad_input_gets_a_message_and_exit_code_2(tmp_path, monkeypatch, call, arguments, message):
    monkeypatch.chdir(tmp_path)
    tests = support.synthetic_tests({"lab": 1}, (30,), 2)
    tests.assign(load_kn=-5).to_csv("negative.csv", index=False)
    tests.drop(columns="load_kn").to_csv("no-load.csv", index=False)
    code, out, err = call(*arguments)
    assert (code, out) == (2, "")
    assert message in err
    assert not (tmp_path / "results").exists()


@pytest.mark.slow
def test_missed_diagnostics_exit_with_3_unless_accepted(tmp_path, call):
    study = support.write_small_study(tmp_path, draws=30, tune=100)
    code, _, err = call("run", study, "--out", tmp_path / "out")
    assert code == 3
    assert "--accept-diagnostics" in err
    code, out, _ = call("run", study, "--out", tmp_path / "out", "--accept-diagnostics")
    assert code == 0
    assert "Diagnostics FAILED" in out


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("stage", ["Building", "Sampling", "Calibrating", "Writing"])
def test_ctrl_c_at_any_stage_leaves_the_earlier_run_and_no_process(small_run, tmp_path, stage):
    # Five types, so that the report is drawn by worker processes.
    tests = [support.synthetic_tests({f"lab{n}": 1}, (20 + n, 70 + n), 2, f"type{n}") for n in range(5)]
    study = support.write_small_study(
        tmp_path, pd.concat(tests), draws=100_000 if stage == "Sampling" else 1200
    )
    out = shutil.copytree(small_run.folder, tmp_path / "out")
    options = {"stderr": subprocess.PIPE, "text": True, "env": support.environment()}
    # A background job inherits a deaf ear to Ctrl-C.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(
        support.command("run", study, "--out", out, "--accept-diagnostics"), start_new_session=True, **options
    ) as process:
        next(line for line in process.stderr if stage in line)
        time.sleep({"Sampling": 5, "Writing": 1}.get(stage, 0))  # into the chains, and into the workers
        os.killpg(process.pid, signal.SIGINT)
        rest = process.stderr.read()
    assert process.returncode == 130
    assert "Traceback" not in rest
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)
    assert reliab.open_run(out).manifest == small_run.manifest
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "study.toml", "tests.csv"]
