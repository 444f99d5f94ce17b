"""Threads whose number never changes a result."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from itertools import chain, islice
from typing import TypeVar

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


class _ThisThread(threading.local):
    cancelled: threading.Event | None = None  # set on the threads of a pool


_this_thread = _ThisThread()


class Cancelled(BaseException):
    """Ends the work of a thread whose outcome nobody waits for any more."""


def is_pool_thread() -> bool:
    return _this_thread.cancelled is not None


def stop_if_cancelled() -> None:
    if (cancelled := _this_thread.cancelled) is not None and cancelled.is_set():
        raise Cancelled


def ordered_map(work: Callable[[Task], Outcome], tasks: Iterable[Task], workers: int) -> Iterator[Outcome]:
    """`map` on threads, with only a few outcomes in memory at a time."""
    remaining = iter(tasks)
    first = list(islice(remaining, 2))
    if workers == 1 or len(first) < 2:
        yield from map(work, chain(first, remaining))
        return
    pool, cancelled = ThreadPoolExecutor(workers), threading.Event()

    def cancellable(task: Task) -> Outcome:
        _this_thread.cancelled = cancelled
        return work(task)

    pending: deque[Future[Outcome]] = deque()
    try:
        for task in chain(first, remaining):
            pending.append(pool.submit(cancellable, task))
            if len(pending) > 2 * workers:
                yield _take_first(pending)
        while pending:
            yield _take_first(pending)
    finally:
        cancelled.set()
        begun = [future for future in pending if not future.cancel()]
        pool.shutdown(wait=False)
        for future in begun:
            _await(future)


def _take_first(pending: deque[Future[Outcome]]) -> Outcome:
    _await(pending[0])
    return pending.popleft().result()


def _await(future: Future[Outcome]) -> None:
    """In short waits, because on Windows Ctrl-C is heard only between them."""
    while not future.done():
        with suppress(TimeoutError):
            future.exception(timeout=0.2)
