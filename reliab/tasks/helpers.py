"""Share the calls of one job between this process and a few helper processes.

This process works too: while it waits for a result, it makes the calls that no helper has begun. So a helper
that is slow to start, or dies, only costs time. A call that fails in a helper is made again here, where its
error can be raised as it is.
"""

import base64
import io
import pickle
import threading
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from itertools import count
from queue import Empty, PriorityQueue
from typing import Any, Generic, Self, TypeVar

from reliab.errors import ReliabWarning
from reliab.tasks.local import replies_of, start_worker, stop_worker
from reliab.tasks.messages import importable_name, read_reply, reproducibly, write_request

Result = TypeVar("Result")
_URGENT, _LATER = 0, 1
_POLL_SECONDS = 0.01
_received: list[Any] = []  # in a helper: the shared objects


@dataclass
class Call(Generic[Result]):
    function: Callable[..., Result]
    arguments: tuple[Any, ...]
    done: threading.Event = field(default_factory=threading.Event)
    outcome: tuple[Result, list[str]] | Exception | None = None  # a result comes with its warnings

    def make(self) -> None:
        try:
            self.outcome = reproducibly(self.function, *self.arguments)
        except Exception as error:
            self.outcome = error
        self.done.set()


class Helpers:
    """`number` processes, which import `modules` at once and live until the `with` block ends.

    A function must be importable, and give the same result in whichever process it runs.
    """

    def __init__(self, number: int = 0, modules: Sequence[str] = ()) -> None:
        self._waiting: PriorityQueue[tuple[int, int, Call[Any] | None]] = PriorityQueue()
        self._order = count()
        self._shared: list[tuple[Any, str]] = []  # each object, with its pickle
        self._processes = [start_worker() for _ in range(number)]
        for process in self._processes:
            threading.Thread(target=self._serve, args=(process, modules), daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._processes:
            self._waiting.put((_URGENT, -next(self._order), None))
            stop_worker(process)

    def share(self, large: Any) -> None:
        """Send this object to each helper once, however many calls hold it. It must not change."""
        if self._processes:
            self._shared.append((large, _pickled(large, [])))

    def start(self, function: Callable[..., Result], *arguments: Any) -> Call[Result]:
        """A call for whichever process has nothing more urgent to do."""
        return self._queued(_LATER, Call(function, arguments))

    def map(
        self,
        function: Callable[..., Result],
        arguments: Iterable[tuple[Any, ...]],
        progress: Callable[[float], None] = lambda share: None,
    ) -> list[Result]:
        """`[function(*each) for each in arguments]`, ahead of the calls that were started."""
        return self.results([self._queued(_URGENT, Call(function, each)) for each in arguments], progress)

    def results(
        self, calls: Sequence[Call[Result]], progress: Callable[[float], None] = lambda share: None
    ) -> list[Result]:
        """Errors and warnings come in the order of the calls, whichever was made first."""
        results = []
        for call in calls:
            while not call.done.is_set():
                progress(sum(other.done.is_set() for other in calls) / len(calls))
                self._work_or_wait()
            if isinstance(call.outcome, Exception):
                raise call.outcome
            assert call.outcome
            results.append(call.outcome[0])
            for message in call.outcome[1]:
                warnings.warn(message, ReliabWarning, stacklevel=2)
        return results

    def _queued(self, priority: int, call: Call[Result]) -> Call[Result]:
        self._waiting.put((priority, next(self._order), call))
        return call

    def _work_or_wait(self) -> None:
        try:
            *_, call = self._waiting.get(timeout=_POLL_SECONDS)
        except Empty:
            return
        assert call
        call.make()

    def _serve(self, process: Any, modules: Sequence[str]) -> None:
        """On a thread: give one helper its calls, until it fails or is stopped."""
        call, sent, replies = None, 0, replies_of(process)

        def ask(function: Callable[[Any], Any], task: Any) -> tuple[Any, list[str]]:
            process.stdin.write(f"{write_request(importable_name(function), task)}\n".encode())
            process.stdin.flush()
            return read_reply(next(replies))

        with suppress(Exception), process.stdin, process.stdout:
            ask(_prepare, list(modules))
            while call := self._waiting.get()[-1]:
                shared = list(self._shared)
                task = {
                    "shared": [text for _, text in shared[sent:]],
                    "call": _pickled((call.function, call.arguments), [large for large, _ in shared]),
                }
                result, messages = ask(_make, task)
                call.outcome, sent = (_unpickled(result), messages), len(shared)
                call.done.set()
        if call and not call.done.is_set():
            self._queued(_URGENT, call)


def _prepare(modules: list[str]) -> None:
    for name in modules:
        import_module(name)


def _make(task: dict[str, Any]) -> str:
    _received.extend(map(_unpickled, task["shared"]))
    function, arguments = _unpickled(task["call"])
    return _pickled(function(*arguments), [])


def _pickled(value: Any, shared: Sequence[Any]) -> str:
    """With the place of each shared object in its stead. These pickles never leave the helpers' own pipes."""
    places = {id(large): place for place, large in enumerate(shared)}

    class Pickler(pickle.Pickler):
        def persistent_id(self, part: Any) -> int | None:
            return places.get(id(part))

    buffer = io.BytesIO()
    Pickler(buffer, pickle.HIGHEST_PROTOCOL).dump(value)
    return base64.b64encode(buffer.getvalue()).decode()


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, place: int) -> Any:
        return _received[place]


def _unpickled(text: str) -> Any:
    return _Unpickler(io.BytesIO(base64.b64decode(text))).load()
