"""Wait so that Ctrl-C is heard. On Windows, Python hears it only between waits, so each must be short."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import ParamSpec, TypeVar

POLL_SECONDS = 0.2
Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")


def take_next(queue: SimpleQueue[Outcome]) -> Outcome:
    # Not inline: Python 3.11 skips the `finally` around a loop if Ctrl-C is heard at its `continue`.
    while True:
        with suppress(Empty):
            return queue.get(timeout=POLL_SECONDS)


def interruptibly(
    call: Callable[Arguments, Outcome], *arguments: Arguments.args, **options: Arguments.kwargs
) -> Outcome:
    """Make a call that blocks. After Ctrl-C it is left to end in the background."""
    outcome: Future[Outcome] = Future()

    def make_call() -> None:
        try:
            outcome.set_result(call(*arguments, **options))
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=make_call, daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(POLL_SECONDS)
    return outcome.result()
