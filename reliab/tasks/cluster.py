"""Tasks on a Dask cluster, which itself moves the work of a lost worker to the others."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import cached_property
from pkgutil import resolve_name
from queue import Empty, SimpleQueue
from typing import Any

from reliab.errors import InputError, ReliabError
from reliab.tasks.messages import ATTEMPTS, answer
from reliab.tasks.waiting import POLL_SECONDS, interruptibly
from reliab.version import VERSION

CONNECT_SECONDS = 5.0
RESTART_SECONDS = 60.0  # for a worker to come back, once all are lost


class Cluster:
    """A connection that lives until `close`. It runs `at_once` tasks at most, if that is given."""

    def __init__(self, address: str, at_once: int | None) -> None:
        self._address, self._at_once = address, at_once
        self._client: Any = None
        self._running: dict[Any, int] = {}

    @cached_property
    def size(self) -> int:
        return self._at_once or max(1, len(interruptibly(self._connected().nthreads)))

    def run(self, requests: dict[int, str], deliver: Callable[[int, str], None]) -> None:
        client, address, running = self._connected(), self._address, self._running
        waiting = deque(requests)
        finished: SimpleQueue[Any] = SimpleQueue()
        while waiting or running:
            while waiting and len(running) < (self._at_once or len(requests)):
                index = waiting.popleft()
                future = client.submit(_attempt, requests[index], pure=False)
                running[future] = index
                future.add_done_callback(finished.put)
            try:
                future = finished.get(timeout=POLL_SECONDS)
            except Empty:
                _await_worker(client, address, RESTART_SECONDS)
                continue
            reply = _fetch(client, future, running[future], address)
            deliver(running.pop(future), reply)
            future.release()

    def close(self) -> None:
        if self._client is not None:
            with suppress(Exception):  # the scheduler may be gone
                interruptibly(self._client.cancel, list(self._running))
            interruptibly(self._client.close)

    def _connected(self) -> Any:
        if self._client is None:
            self._client = _connect(self._address)
            _check_workers(self._client, self._address)
        return self._client


def _attempt(request: str) -> str | None:
    """On a worker: the reply, or None once the attempts are used up.

    Dask's own limit is four, and holds for all users of a scheduler, so it is not ours to change.
    """
    from distributed import get_client, get_worker

    # The scheduler keeps what is filed under a task's key for as long as it keeps the task.
    client, entry = get_client(), [get_worker().get_current_task(), "attempts"]
    attempts = client.get_metadata(entry, default=0)
    if attempts >= ATTEMPTS:
        return None
    client.set_metadata(entry, attempts + 1)
    return answer(request)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(f"A scheduler needs Dask ({error}). Run: pip install 'reliab[dask]'") from None
    try:
        return interruptibly(Client, address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Check the address, which has the form "
            "tcp://HOST:PORT, and that `dask scheduler` runs there."
        ) from None


def _await_worker(client: Any, address: str, seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while True:
        try:
            if interruptibly(client.nthreads):
                return
        except (OSError, RuntimeError, AttributeError, CancelledError):
            raise _scheduler_lost(address) from None
        if time.monotonic() > deadline:
            raise ReliabError(
                f"The Dask scheduler at {address} has no workers. "
                f"Start some: dask worker {address} --nworkers auto --nthreads 1"
            )
        time.sleep(0.1)


def _check_workers(client: Any, address: str) -> None:
    _await_worker(client, address, CONNECT_SECONDS)
    # The probe is from the standard library, so that a worker without reliab can run it.
    versions = interruptibly(client.run, resolve_name, "reliab.version:VERSION", on_error="return")
    for worker, version in versions.items():
        if version != VERSION and not isinstance(version, OSError):  # a worker lost just now does no harm
            found = f"has reliab {version}" if isinstance(version, str) else "cannot import reliab"
            raise ReliabError(f"The Dask worker {worker} {found}. Install reliab {VERSION} on every worker.")


def _fetch(client: Any, future: Any, index: int, address: str) -> str:
    from distributed import KilledWorker

    while True:
        try:
            reply: str | None = interruptibly(future.result, timeout=CONNECT_SECONDS)
            break
        except TimeoutError:  # the result was lost with its worker and is being computed again
            _await_worker(client, address, RESTART_SECONDS)
        except KilledWorker:
            raise _workers_died(index) from None
        except (CancelledError, OSError):
            raise _scheduler_lost(address) from None
        except (ImportError, RuntimeError) as error:  # a task's own errors come as replies
            raise ReliabError(
                f"The Dask cluster at {address} could not load a task. Install reliab {VERSION} on the "
                f"scheduler and on every worker. Dask says: {error}"
            ) from None
    if reply is None:
        raise _workers_died(index)
    return reply


def _workers_died(index: int) -> ReliabError:
    return ReliabError(
        f"Dask workers died repeatedly on task {index + 1}. "
        "The usual cause is too little memory: see their logs, and raise --memory-limit."
    )


def _scheduler_lost(address: str) -> ReliabError:
    return ReliabError(f"The Dask scheduler at {address} was lost or dropped the tasks. Run again.")
