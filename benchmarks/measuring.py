"""Time functions against each other, and commands with their peak memory. Needs psutil."""

import contextlib
import math
import subprocess
import sys
import time
from collections.abc import Callable

import psutil

RELIAB = [sys.executable, "-m", "reliab"]


def measure(command: list[str], **options) -> tuple[float, float]:
    """Seconds, and the GB of the process and its children together."""
    start, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options) as process:
        while True:
            with contextlib.suppress(psutil.Error):
                peak = max(
                    peak, sum(p.memory_info().rss for p in (process, *process.children(recursive=True)))
                )
            with contextlib.suppress(psutil.TimeoutExpired):
                if process.wait(0.5):
                    raise SystemExit(f"{' '.join(command)} failed; run it to see why")
                return time.perf_counter() - start, peak / 1e9


def race(contenders: dict[str, Callable], rounds: int = 7) -> dict[str, tuple]:
    """The best time of each contender, with its result. They take turns, so noise slows all alike."""
    best = dict.fromkeys(contenders, (math.inf, None))
    for _ in range(rounds):
        for name, run in contenders.items():
            start = time.perf_counter()
            result = run()
            best[name] = min(best[name][0], time.perf_counter() - start), result
    return best
