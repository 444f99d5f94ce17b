import re
from pathlib import Path

import pandas as pd
import pytest
import support

import reliab
from reliab.study.study_file import load_study
from reliab.study.sweep import expand

SWEEP = """
[sweep]
beta = [3.2, 3.7]
model.priors.batch_sd = [0.1, 0.2]
"""


def expanded(**sweep):
    return expand(load_study(sweep=sweep), Path("s.toml"))


def test_designs_share_a_calibration():
    sweep = {"model.priors.batch_sd": [0.05, 0.2], "model": ["ylinen", "rankine"], "beta": [3.0, 4.0]}
    calibrations, designs = expanded(**sweep, factors={"objective": ["floor"]})
    models = [(point.study.model.curve, point.study.model.priors.batch_sd) for point in calibrations]
    assert models == [("ylinen", 0.05), ("ylinen", 0.2), ("rankine", 0.05), ("rankine", 0.2)]
    assert len(designs) == 3 * 2
    assert designs[-1].values == {"code": "asce7-16", "beta": 4.0, "factors.objective": "floor"}
    assert designs[-1].study.codes[0].target_beta(["debonding"]) == 4.0


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"bta": [3]}, "unknown key 'sweep.bta'. Did you mean 'beta'?"),
        ({"beta": 3}, "should be a list"),
        ({"beta": [30]}, "target.beta' is 30"),
        ({"model.priors.batch": [1]}, "unknown key 'model.priors.batch'"),
        ({"seed.part": [1]}, "has no parts"),
        (
            {"seed": list(range(1000)), "model.priors.batch_sd": [0.1] * 1000},
            "1000000 calibrations, over the limit",
        ),
    ],
)
def test_a_sweep_that_cannot_run_is_refused_at_once(sweep, message):
    with pytest.raises(reliab.InputError, match=re.escape(message)):
        expanded(**sweep)


@pytest.mark.slow
def test_a_sweep_resumes_and_gives_the_same_numbers_on_a_cluster(small_run, tmp_path):
    from distributed import LocalCluster

    study = support.write_small_study(tmp_path)
    study.write_text(study.read_text() + SWEEP)

    def interrupt(stage, share):
        if share >= 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        reliab.run_sweep(study, out=tmp_path / "local", workers=1, progress=interrupt)
    (kept,) = (tmp_path / ".local.tasks").glob("*.json")
    table = reliab.run_sweep(study, out=tmp_path / "local")
    assert not kept.exists()

    factors = table.set_index(["model.priors.batch_sd", "beta"])["resistance_factor"]
    assert factors[0.1, 3.2] == pytest.approx(small_run.factors["resistance_factor"].item(), rel=1e-6)
    first, clause = table.iloc[0], small_run.table("clauses").iloc[0]
    assert first["clause_gamma_m"] == clause["gamma_m"] < table["clause_gamma_m"].max()
    assert factors[0.2, 3.7] < min(factors[0.2, 3.2], factors[0.1, 3.7])

    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        done = support.reliab_command(
            "run", study, "--out", tmp_path / "dask", "--scheduler", cluster.scheduler_address
        )
    assert done.returncode == 0, done.stderr
    pd.testing.assert_frame_equal(
        *(pd.read_csv(tmp_path / name / "sweep.csv") for name in ("local", "dask")), check_exact=True
    )
    with pytest.raises(reliab.InputError, match="is not a reliab sweep"):
        reliab.run_sweep(study, out=small_run.folder)
