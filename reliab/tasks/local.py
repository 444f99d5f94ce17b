"""Long-lived worker processes on this machine.

They are plain subprocesses, not a pool from multiprocessing or loky: the caller's script is not imported
again, one death does not break the others, and no semaphore or tracker process outlives the parent. Those
pools also hang if a worker dies halfway through a reply, and cannot start inside a daemonic process.
"""

import os
import signal
import subprocess
import sys
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from queue import SimpleQueue

from reliab.errors import ReliabError
from reliab.tasks.messages import ATTEMPTS, READY
from reliab.tasks.waiting import interruptibly, take_next

_THREADED_LIBRARIES = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR", "RAYON")
_PIPE_BYTES = 2**20  # each read must win Python's lock back from a busy thread, so there should be few


def start_worker() -> "subprocess.Popen[bytes]":
    environment = os.environ | {f"{library}_NUM_THREADS": "1" for library in _THREADED_LIBRARIES}
    environment["VECLIB_MAXIMUM_THREADS"] = "1"
    environment["PYTHONPATH"] = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "reliab.tasks.worker"],
        bufsize=_PIPE_BYTES,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=environment,
        # In a group of its own, a worker never sees the terminal's Ctrl-C.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def replies_of(process: "subprocess.Popen[bytes]") -> Iterator[str]:
    """Until it dies. What it prints as it starts is passed over, and so is half a reply."""
    assert process.stdout
    ready = False
    with process.stdout as lines:
        for line in lines:
            if ready and line.endswith(b"\n"):
                yield line.decode()
            ready = ready or line.strip() == READY.encode()


def stop_worker(process: "subprocess.Popen[bytes]") -> int:
    """Returns its exit status."""
    if sys.platform != "win32" and process.returncode is None:
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    return interruptibly(process.wait)


class _Worker:
    """Puts each reply in `replies`, and None when it has died. The reply to `warm_up` is dropped."""

    def __init__(self, replies: "SimpleQueue[tuple[_Worker, str | None]]", warm_up: str | None) -> None:
        self.process = start_worker()
        self._requests: SimpleQueue[str | None] = SimpleQueue()
        if warm_up:
            self.send(warm_up)
        threading.Thread(target=self._feed, daemon=True).start()
        threading.Thread(target=self._relay, args=(replies, bool(warm_up)), daemon=True).start()

    def _relay(self, replies: "SimpleQueue[tuple[_Worker, str | None]]", dropped: int) -> None:
        for reply in islice(replies_of(self.process), dropped, None):
            replies.put((self, reply))
        replies.put((self, None))

    def send(self, request: str) -> None:
        self._requests.put(request)

    def _feed(self) -> None:
        """On a thread, because a long request fills the pipe of a worker that is still starting."""
        assert self.process.stdin
        with suppress(OSError), self.process.stdin as pipe:  # a death is reported by `_relay`
            while (request := self._requests.get()) is not None:
                pipe.write(f"{request}\n".encode())
                pipe.flush()

    def stop(self) -> int:
        self._requests.put(None)
        return stop_worker(self.process)


class Processes:
    """Up to `size` workers, which start when they are needed and live until `close`."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._replies: SimpleQueue[tuple[_Worker, str | None]] = SimpleQueue()
        self._started: list[_Worker] = []
        self._idle: list[_Worker] = []

    def warm_up(self, request: str) -> None:
        """Start the workers now, on a request whose outcome does not matter."""
        self._idle += [self._start(request) for _ in range(self.size)]

    def run(self, requests: dict[int, str], deliver: Callable[[int, str], None]) -> None:
        waiting = deque(requests)
        busy: dict[_Worker, int] = {}
        deaths: Counter[int] = Counter()
        while waiting or busy:
            while waiting and len(busy) < self.size:
                worker = self._idle.pop() if self._idle else self._start()
                busy[worker] = waiting.popleft()
                worker.send(requests[busy[worker]])
            worker, reply = take_next(self._replies)
            if worker not in busy:  # it died while it had no task
                self._idle = [other for other in self._idle if other is not worker]
                continue
            index = busy.pop(worker)
            if reply is not None:
                self._idle.append(worker)
                deliver(index, reply)
                continue
            status = worker.stop()
            deaths[index] += 1
            if deaths[index] == ATTEMPTS:
                raise ReliabError(
                    f"A worker process died {ATTEMPTS} times on task {index + 1} (exit status {status}). "
                    "The usual cause is too little memory: use fewer workers."
                )
            waiting.appendleft(index)

    def close(self) -> None:
        for worker in self._started:
            worker.stop()

    def _start(self, warm_up: str | None = None) -> _Worker:
        self._started.append(_Worker(self._replies, warm_up))
        return self._started[-1]
