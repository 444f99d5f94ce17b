"""Choose where tasks run, and gather their results."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from reliab.cores import usable_cores
from reliab.errors import InputError, ReliabWarning
from reliab.tasks.cluster import Cluster
from reliab.tasks.finished_tasks import Store
from reliab.tasks.local import Processes
from reliab.tasks.messages import answer, importable_name, read_reply, write_request

# From a function, its tasks and a report of progress to the results.
Mapper = Callable[[Callable[[Any], Any], Iterable[Any], Callable[[float], None]], list[Any]]


def map_tasks(
    function: Callable[[Any], Any],
    tasks: Iterable[Any],
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    store: Path | None = None,
    progress: Callable[[float], None] = lambda done: None,
) -> list[Any]:
    """`[function(task) for task in tasks]`, the same however it is run or resumed.

    Parameters
    ----------
    function : callable
        At the top level of an importable module. Its result must depend on the task alone, so a task carries
        its own seed.
    tasks : iterable
        JSON data, NaN allowed, as are the results. Tuples arrive as lists, and keys as strings.
    scheduler : str, optional
        The address of a Dask scheduler. Without it, tasks run on this machine.
    workers : int, optional
        The most tasks to run at once; by default the usable cores, or the whole cluster. With 1 and no
        scheduler, tasks run in this process.
    store : path, optional
        A folder that keeps each finished task, by function name, reliab version and task.
    progress : callable, optional
        Called with the fraction done.

    Returns
    -------
    list
        The results, in the order of the tasks.

    Raises
    ------
    ReliabError
        If the function raises one. Its `ReliabWarning`s reach the caller too.
    RuntimeError
        For any other exception of the function, with its traceback.
    """
    with task_mapper(scheduler, workers, store) as mapped:
        return mapped(function, tasks, progress)


@contextmanager
def task_mapper(
    scheduler: str | None,
    workers: int | None,
    store: Path | None,
    warm_up: Callable[[None], None] | None = None,
) -> Iterator[Mapper]:
    """`map_tasks` for one list of tasks after another, on workers that start only once.

    Local workers begin with `warm_up` at once, while the caller prepares their tasks.
    """
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(f"workers must be a whole number from 1 up, not {workers!r}.")
    if scheduler is not None and not scheduler.strip():
        raise InputError("The scheduler's address is empty. Give it as tcp://HOST:PORT.")
    if scheduler is None and (workers or usable_cores()) == 1:
        yield partial(_map, None, store)
    else:
        with closing(_workers(scheduler, workers)) as pool:
            if warm_up and isinstance(pool, Processes):
                pool.warm_up(write_request(importable_name(warm_up), None))
            yield partial(_map, pool, store)


def _map(
    pool: Cluster | Processes | None,
    store: Path | None,
    function: Callable[[Any], Any],
    tasks: Iterable[Any],
    progress: Callable[[float], None],
) -> list[Any]:
    name = importable_name(function)
    requests = [write_request(name, task) for task in tasks]
    saved = None if store is None else Store(Path(store))
    outcomes = {
        index: read_reply(reply)
        for index, request in enumerate(requests)
        if saved and (reply := saved.load(request))
    }

    def deliver(index: int, reply: str) -> None:
        outcomes[index] = read_reply(reply)
        if saved:
            saved.save(requests[index], reply)
        progress(len(outcomes) / len(requests))

    progress(len(outcomes) / len(requests) if requests else 1.0)
    pending = {index: request for index, request in enumerate(requests) if index not in outcomes}
    if pool and pending:
        pool.run(pending, deliver)
    else:
        for index, request in pending.items():
            deliver(index, answer(request))

    ordered = [outcomes[index] for index in range(len(requests))]
    _warn_again(message for _, messages in ordered for message in messages)
    return [result for result, _ in ordered]


class WorkerPool:
    """Workers that serve one round of tasks after another, until `close`. Arguments are as in `map_tasks`.

    After an error in `run`, the pool is good only for closing.
    """

    def __init__(self, scheduler: str | None, workers: int | None) -> None:
        self._workers = _workers(scheduler, workers)

    @property
    def size(self) -> int:
        return self._workers.size

    def run(
        self, function: Callable[[Any], Any], tasks: Iterable[Any], deliver: Callable[[int, Any], None]
    ) -> None:
        """Deliver the result of each task, with its number, as soon as it is there."""
        name = importable_name(function)

        def read(index: int, reply: str) -> None:
            result, messages = read_reply(reply)
            _warn_again(messages)
            deliver(index, result)

        self._workers.run({index: write_request(name, task) for index, task in enumerate(tasks)}, read)

    def close(self) -> None:
        self._workers.close()


def _workers(scheduler: str | None, workers: int | None) -> Cluster | Processes:
    return Processes(workers or usable_cores()) if scheduler is None else Cluster(scheduler, workers)


def _warn_again(messages: Iterable[str]) -> None:
    for message in dict.fromkeys(messages):
        warnings.warn(message, ReliabWarning, stacklevel=3)
