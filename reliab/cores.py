"""How many threads or processes to start, and how each is set up."""

import gc
import math
import os
import sys
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

_JUST_UNDER_32_MB = 32_000_000
_CGROUP = Path("/sys/fs/cgroup")
# The files that hold a container's quota and its period, in cgroup v2 and in v1.
_QUOTA_FILES = (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"])


def usable_cores() -> int:
    """The cores that this process may run on, within its container's quota."""
    # Not loky.cpu_count: importing loky takes over the workers of joblib, which then print tracebacks.
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _quota_in_cores(_CGROUP) or cores)


@cache  # the engine asks at every solve
def _quota_in_cores(cgroup: Path) -> int | None:
    for names in _QUOTA_FILES:
        try:
            quota, period = map(int, " ".join((cgroup / name).read_text() for name in names).split())
        except (OSError, ValueError):  # no such file, or the quota is "max"
            continue
        if quota > 0 and period > 0:
            return math.ceil(quota / period)
    return None


@cache  # once is enough, and a second time would clear the block
def keep_freed_memory() -> None:
    """Once it has freed so large a block, glibc keeps the memory of arrays instead of mapping each anew."""
    bytes(_JUST_UNDER_32_MB)


def suit_process_to_arrays() -> None:
    """For the command and its workers, whose processes are our own."""
    keep_freed_memory()
    # Importing the numerical libraries makes millions of lasting objects. Searching them for cycles at the
    # default pace is a tenth of a short command's time.
    gc.set_threshold(100_000)


def one_thread() -> Any:
    """A context in which BLAS and OpenMP start no threads."""
    return _thread_pools(len(sys.modules)).limit(limits=1)


@lru_cache(1)
def _thread_pools(modules_loaded: int) -> Any:
    """Finding the libraries takes 10 ms, and only an import can bring a new one."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
