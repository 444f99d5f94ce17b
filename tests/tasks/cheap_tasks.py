"""Functions for workers to import, and what the tests use to watch them."""

import os
import signal
import time
import warnings
from pathlib import Path

from reliab import errors

AWKWARD = [0.1 + 0.2, float("nan"), -float("inf"), 5e-324, 2**70, (1, 2), {3: "竹\n"}, None, "x" * 200_000]
AS_JSON = [0.1 + 0.2, float("nan"), -float("inf"), 5e-324, 2**70, [1, 2], {"3": "竹\n"}, None, "x" * 200_000]


def echo(task):
    print("noise on standard output")
    return task


def wrap(task):
    return (task,)


def as_set(task):
    return {task}


def surroundings(_):
    return os.getpid(), os.environ.get("OPENBLAS_NUM_THREADS"), os.environ.get("NUMBA_NUM_THREADS")


def logged_square(task):
    log, number = task
    with Path(log).open("a") as file:
        file.write(f"{number}\n")
    return number**2


def die_once(marker):
    if marker and not Path(marker).exists():
        Path(marker).touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return "survived" if marker else "untroubled"


def die_twice(log):
    logged_square([log, 0])
    if len(Path(log).read_text().split()) <= 2:
        os.kill(os.getpid(), signal.SIGKILL)
    return "survived"


def die_or_look_on(task):
    """The onlooker is busy while the other task dies twice."""
    folder, role = task
    culprit, onlooker = Path(folder, "culprit"), Path(folder, "onlooker")
    if role == "culprit":
        wait_until(onlooker.exists)
        return die_twice(culprit)
    logged_square([onlooker, 0])
    wait_until(lambda: culprit.exists() and len(culprit.read_text().split()) == 3)
    return "untroubled"


def die_always(log):
    logged_square([log, 0])
    os.kill(os.getpid(), signal.SIGKILL)


def fail(kind):
    raise {
        "input": errors.InputError("Mend the input."),
        "diagnostics": errors.DiagnosticsError(["R-hat is high."], Path("somewhere")),
        "bug": ZeroDivisionError("a bug"),
    }[kind]


def warn(message):
    warnings.warn(message, errors.ReliabWarning, stacklevel=1)


def hold(task):
    """Leave a mark, and wait to be released."""
    folder, number = task
    if number:
        Path(folder, f"{number}-{os.getpid()}.started").touch()
        wait_until(Path(folder, "release").exists)
    return number


def wait_until(condition):
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.02)
    raise AssertionError("The condition never came to hold.")


def interrupt_from(fraction):
    def progress(done):
        if done >= fraction:
            raise KeyboardInterrupt

    return progress


def meet(folder, shared=None, fate=None):
    """Returns only once two processes have come, so a helper must take part. It then meets its `fate`."""
    Path(folder, str(os.getpid())).touch()
    wait_until(lambda: len(list(Path(folder).iterdir())) > 1)
    if fate and os.getpid() != fate[0]:
        os.kill(os.getpid(), signal.SIGKILL) if fate[1] == "death" else fail("bug")
    if shared:
        shared.append(0)  # which tells a copy that was kept from one that was sent again
    return os.getpid(), shared and len(shared)
