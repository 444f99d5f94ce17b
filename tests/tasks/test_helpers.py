import os

import psutil
import pytest
from tasks import cheap_tasks as cheap

import reliab
from reliab.pipeline import helper_process
from reliab.tasks import Helpers


def test_a_helper_shares_the_work_gets_a_shared_object_once_and_is_stopped(tmp_path):
    shared, outcomes = list(range(1000)), []
    with Helpers(1) as helpers:
        helpers.share(shared)
        shared += [0] * 50  # only a helper that is sent it again would see this
        for name in "ab":
            (tmp_path / name).mkdir()
            outcomes += helpers.map(cheap.meet, [(tmp_path / name, shared)] * 2)
    (helper,) = {pid for pid, _ in outcomes} - {os.getpid()}
    assert sorted(size for pid, size in outcomes if pid == helper) == [1001, 1002]
    assert not psutil.pid_exists(helper)


@pytest.mark.parametrize("fate", ["death", "error"])
def test_the_call_of_a_helper_that_fails_is_made_here(fate, tmp_path):
    with Helpers(1) as helpers:
        outcomes = helpers.map(cheap.meet, [(tmp_path, None, (os.getpid(), fate))] * 2)
    assert outcomes == [(os.getpid(), None)] * 2


def test_a_helper_that_cannot_start_costs_nothing_but_time():
    with Helpers(1, ["no_such_module"]) as helpers:
        assert helpers.map(pow, [(2, 3), (3, 2)]) == [8, 9]


def test_warnings_and_errors_come_with_their_own_results(recwarn):
    helpers, made = Helpers(), []
    later = [helpers.start(cheap.warn, "Mind this."), helpers.start(cheap.fail, "input")]
    last = helpers.start(made.append, "started")
    helpers.map(made.append, [("urgent",)])
    helpers.results([last])
    assert (made, len(recwarn)) == (["urgent", "started"], 0)
    with (
        pytest.warns(reliab.ReliabWarning, match="Mind this"),
        pytest.raises(reliab.InputError, match="Mend"),
    ):
        helpers.results(later)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*missed its sampling diagnostics")
def test_a_run_is_the_same_with_helpers_and_without(tmp_path, monkeypatch):
    study = {"bundled": ["hong2021", "liu2020"], "codes": ["en1990"], "sampler": {"draws": 300}}
    files = []
    for cores in (1, 2):
        monkeypatch.setattr(helper_process, "usable_cores", lambda cores=cores: cores)
        monkeypatch.setattr("reliab.pipeline.study_job.now", lambda: "2026-01-01T00:00:00+00:00")
        run = reliab.run_study(study, out=tmp_path / str(cores), accept_diagnostics=True)
        files.append(
            {name: digest for name, digest in run.manifest["files"].items() if name != "results.xlsx"}
        )
    assert len(files[0]) > 50
    assert files[0] == files[1]


@pytest.mark.parametrize("column_types", [9, 1])
def test_a_helper_that_starts_early_serves_the_next_job_and_never_outlives_it(column_types, monkeypatch):
    monkeypatch.setattr(helper_process, "usable_cores", lambda: 2)
    with helper_process.helper_started_early():
        (early,) = helper_process._started_early[0]._processes
        with helper_process.helpers_for(column_types) as helpers:
            assert helpers._processes == [early] * (column_types == 9)
    assert early.returncode is not None
    assert helper_process._started_early == []
