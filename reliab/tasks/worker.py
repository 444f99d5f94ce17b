"""A local worker process: requests on standard input, replies on standard output."""

import os
import signal
import sys
import threading
from contextlib import suppress
from queue import SimpleQueue
from typing import TextIO

from reliab.cores import suit_process_to_arrays
from reliab.tasks.messages import READY, answer


def serve() -> None:
    suit_process_to_arrays()
    incoming, outgoing = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    # Whatever a task reads or prints must stay out of the messages.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    requests: SimpleQueue[str] = SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()
    try:
        with suppress(BrokenPipeError, KeyboardInterrupt):
            print(f"\n{READY}", file=outgoing, flush=True)
            while True:
                print(answer(requests.get()), file=outgoing, flush=True)
    finally:
        _vanish()


def _listen(incoming: TextIO, requests: SimpleQueue[str]) -> None:
    """The pipe closes however the parent ends, and the worker follows, even in the middle of a task."""
    for line in incoming:
        requests.put(line)
    _vanish()


def _vanish() -> None:
    if sys.platform != "win32" and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)  # with whatever a task has started
    os._exit(1)


if __name__ == "__main__":
    serve()
