"""A progress bar for a slow limit state."""

import time
from contextlib import suppress
from typing import Any

_QUIET_SECONDS = 2.0
# Per call. An analysis of quicker calls shows no bar unless it is asked to.
_SLOW_SECONDS = 1e-4


class ProgressBar:
    """Counts calls on standard error. Unless `wanted`, only a slow g in a terminal or notebook gets it."""

    def __init__(self, wanted: bool | None, most_calls: int | None) -> None:
        self._wanted, self._most_calls = wanted, most_calls
        self._started, self._calls = time.monotonic(), 0
        self._display: Any = None

    def advance(self, calls: int) -> None:
        self._calls += calls
        if self._display is not None:
            self._display.update(0, completed=self._calls)
        elif self._wanted or (self._wanted is None and self._is_slow()):
            self._open()

    def close(self) -> None:
        if self._display is not None:
            self._display.stop()

    def _is_slow(self) -> bool:
        return time.monotonic() - self._started > max(_QUIET_SECONDS, _SLOW_SECONDS * self._calls)

    def _open(self) -> None:
        from rich.console import Console
        from rich.errors import LiveError
        from rich.progress import BarColumn, Progress, TimeElapsedColumn

        asked, self._wanted = self._wanted, False
        console = Console(stderr=True)
        if not (asked or console.is_terminal or console.is_jupyter):
            return
        limit = "" if self._most_calls is None else f" of at most {self._most_calls:,}"
        columns = BarColumn(), "{task.completed:,} calls of g" + limit, TimeElapsedColumn()
        display = Progress(*columns, console=console, transient=not asked, redirect_stdout=False)
        display.add_task("", total=self._most_calls, completed=self._calls)
        display.tasks[0].start_time = self._started
        with suppress(LiveError):  # the user's own bar is showing
            display.start()
            self._display = display
