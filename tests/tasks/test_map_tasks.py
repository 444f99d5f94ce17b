import json
import multiprocessing
import os
import shutil

import pytest
from tasks import cheap_tasks as cheap

import reliab
from reliab.tasks import map_tasks, messages
from reliab.tasks.mapping import task_mapper


@pytest.mark.parametrize("workers", [1, 2])
def test_results_are_json_in_task_order_fresh_or_resumed(workers, tmp_path):
    for _ in range(2):
        results = map_tasks(cheap.echo, cheap.AWKWARD, workers=workers, store=tmp_path)
        assert repr(results) == repr(cheap.AS_JSON)
    assert map_tasks(cheap.wrap, [1], workers=workers) == [[1]]


@pytest.mark.parametrize("warm_up", [cheap.wrap, cheap.logged_square])  # the second fails
def test_the_outcome_of_a_warm_up_is_no_result(warm_up):
    with task_mapper(None, 2, None, warm_up) as mapped:
        assert mapped(cheap.wrap, range(3), print) == [[0], [1], [2]]


def test_progress_counts_finished_tasks():
    seen = []
    map_tasks(cheap.wrap, range(4), workers=1, progress=seen.append)
    assert seen == [0, 0.25, 0.5, 0.75, 1]
    assert map_tasks(cheap.wrap, []) == []


def test_workers_are_long_lived_and_single_threaded():
    pids, blas, numba = zip(*map_tasks(cheap.surroundings, range(10), workers=2), strict=True)
    assert len(set(pids) - {os.getpid()}) == 2
    assert {*blas, *numba} == {"1"}
    assert map_tasks(cheap.surroundings, [0], workers=1)[0][0] == os.getpid()


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(
    ("kind", "error", "message"),
    [
        ("input", reliab.InputError, "^Mend the input.$"),
        ("diagnostics", reliab.DiagnosticsError, "somewhere. R-hat is high"),
        ("bug", RuntimeError, "ZeroDivisionError: a bug"),
    ],
)
def test_errors_reach_the_caller_and_are_not_stored(kind, error, message, workers, tmp_path):
    with pytest.raises(error, match=message):
        map_tasks(cheap.fail, [kind], workers=workers, store=tmp_path)
    assert not list(tmp_path.iterdir())


def test_warnings_reach_the_caller_once_fresh_or_resumed(tmp_path):
    for _ in range(2):
        with pytest.warns(reliab.ReliabWarning) as caught:
            map_tasks(cheap.warn, ["b", "a", "b"], workers=2, store=tmp_path)
        assert [str(warning.message) for warning in caught] == ["b", "a"]


def test_a_killed_worker_is_replaced(tmp_path):
    results = map_tasks(cheap.die_once, [None, str(tmp_path / "died"), None], workers=2)
    assert results == ["untroubled", "survived", "untroubled"]


def test_a_death_does_not_disturb_the_task_on_another_worker(tmp_path):
    tasks = [[str(tmp_path), role] for role in ("onlooker", "culprit")]
    assert map_tasks(cheap.die_or_look_on, tasks, workers=2) == ["untroubled", "survived"]
    assert (tmp_path / "onlooker").read_text() == "0\n"


def test_workers_start_from_inside_the_callers_own_pool():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(map_tasks, (cheap.wrap, [1, 2]), {"workers": 2}) == [[1], [2]]


def test_a_task_that_kills_every_worker_is_given_up(tmp_path):
    with pytest.raises(reliab.ReliabError, match="died 3 times on task 1"):
        map_tasks(cheap.die_always, [str(tmp_path / "log")], workers=2)
    assert len((tmp_path / "log").read_text().split()) == 3


def test_an_interrupted_call_resumes(tmp_path):
    log = tmp_path / "log"
    tasks = [[str(log), number] for number in range(4)]
    options = {"workers": 1, "store": tmp_path / "store"}
    with pytest.raises(KeyboardInterrupt):
        map_tasks(cheap.logged_square, tasks, progress=cheap.interrupt_from(0.5), **options)
    assert log.read_text().split() == ["0", "1"]
    assert map_tasks(cheap.logged_square, tasks, **options) == [0, 1, 4, 9]
    assert log.read_text().split() == ["0", "1", "2", "3"]


def test_damaged_and_foreign_files_are_recomputed(tmp_path):
    log, store = tmp_path / "log", tmp_path / "store"
    tasks = [[str(log), number] for number in range(6)]
    map_tasks(cheap.logged_square, tasks, workers=1, store=store)
    whole, cut, binary, other, swapped, edited = store.iterdir()
    cut.write_text(cut.read_text()[:30])
    binary.write_bytes(b"\x80\x04\xff")
    other.write_text("[1, 2]")
    shutil.copy(whole, swapped)
    content = json.loads(edited.read_text())
    content["reply"]["result"] = -1
    edited.write_text(json.dumps(content))
    assert map_tasks(cheap.logged_square, tasks, workers=1, store=store) == [0, 1, 4, 9, 16, 25]
    assert len(log.read_text().split()) == 6 + 5


def test_the_store_tells_functions_and_versions_apart(tmp_path, monkeypatch):
    assert map_tasks(cheap.echo, [1], workers=1, store=tmp_path) == [1]
    assert map_tasks(cheap.wrap, [1], workers=1, store=tmp_path) == [[1]]
    monkeypatch.setattr(messages, "VERSION", "99")
    map_tasks(cheap.wrap, [1], workers=1, store=tmp_path)
    assert len(list(tmp_path.iterdir())) == 3


def test_a_worker_refuses_a_task_of_another_version(monkeypatch):
    monkeypatch.setattr(messages, "VERSION", "99")
    with pytest.raises(reliab.ReliabError, match="not 99"):
        map_tasks(cheap.wrap, [1], workers=2)


def test_what_cannot_travel_is_refused(tmp_path):
    with pytest.raises(reliab.InputError, match="top level"):
        map_tasks(lambda task: task, [1])
    with pytest.raises(reliab.InputError, match="not plain JSON"):
        map_tasks(cheap.echo, [{1}])
    with pytest.raises(RuntimeError, match="not JSON serializable"):
        map_tasks(cheap.as_set, [1], workers=1)
    with pytest.raises(reliab.InputError, match="workers must"):
        map_tasks(cheap.echo, [1], workers=0)
    (tmp_path / "file").touch()
    with pytest.raises(reliab.InputError, match="cannot be saved"):
        map_tasks(cheap.echo, [1], store=tmp_path / "file")
