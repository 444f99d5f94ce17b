"""Tasks on a Dask cluster, which itself moves the work of a lost worker to the others."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from pkgutil import resolve_name
from queue import Empty, SimpleQueue
from typing import Any

from reliab.errors import InputError, ReliabError
from reliab.tasks.messages import ATTEMPTS, answer
from reliab.tasks.waiting import POLL_SECONDS, interruptibly
from reliab.version import VERSION

CONNECT_SECONDS = 5.0
RESTART_SECONDS = 60.0  # for a worker to come back, once all are lost


def run_on_cluster(
    requests: dict[int, str], address: str, at_once: int, deliver: Callable[[int, str], None]
) -> None:
    client = _connect(address)
    waiting = deque(requests)
    running: dict[Any, int] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    try:
        _check_workers(client, address)
        while waiting or running:
            while waiting and len(running) < at_once:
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
    finally:
        with suppress(Exception):  # the scheduler may be gone
            interruptibly(client.cancel, list(running))
        interruptibly(client.close)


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
