"""A task and its outcome as JSON lines: the one form in which they travel, wherever they are run."""

import json
import threading
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from pkgutil import resolve_name
from typing import Any

from reliab.cores import one_thread
from reliab.errors import InputError, ReliabError, ReliabWarning
from reliab.version import VERSION

ATTEMPTS = 3  # at a task whose worker is lost
READY = "reliab worker ready"
# A Dask worker may have several threads, but a compiled model and the warning filters serve one at a time.
_ONE_TASK_AT_A_TIME = threading.RLock()


def importable_name(function: Callable[[Any], Any]) -> str:
    with suppress(AttributeError, ImportError, ValueError):
        name = f"{function.__module__}:{function.__qualname__}"
        if function.__module__ != "__main__" and resolve_name(name) is function:
            return name
    raise InputError(f"Workers cannot import {function!r}. Define it at the top level of a module.")


def write_request(function_name: str, task: Any) -> str:
    try:
        return json.dumps({"function": function_name, "version": VERSION, "task": task})
    except (TypeError, ValueError) as error:
        raise InputError(f"A task of {function_name} is not plain JSON data: {error}.") from None


def answer(request: str) -> str:
    """Run one task. Its failure is a reply too."""
    try:
        return json.dumps(_run(**json.loads(request)))
    except Exception as error:
        return json.dumps({"error": _describe(error)}, default=str)


def _run(function: str, version: str, task: Any) -> dict[str, Any]:
    if version != VERSION:
        raise ReliabError(f"A worker has reliab {VERSION}, not {version}. Install the same version on it.")
    result, reservations = reproducibly(resolve_name(function), task)
    return {"result": result, "warnings": reservations}


def reproducibly(function: Callable[..., Any], *arguments: Any) -> tuple[Any, list[str]]:
    """The result of a call on one thread, and the messages of its `ReliabWarning`s."""
    # The order of a threaded sum depends on the number of threads, and so would the last digits.
    with _ONE_TASK_AT_A_TIME, one_thread(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReliabWarning)
        result = function(*arguments)
    reservations = []
    for warning in caught:
        if issubclass(warning.category, ReliabWarning):
            reservations.append(str(warning.message))
        else:
            warnings.showwarning(warning.message, warning.category, warning.filename, warning.lineno)
    return result, reservations


def _describe(error: Exception) -> dict[str, Any]:
    kinds = [kind for kind in type(error).__mro__ if issubclass(kind, ReliabError)]
    return {
        "classes": [f"{kind.__module__}:{kind.__qualname__}" for kind in kinds],
        "arguments": error.args if kinds else [],
        "message": str(error),
        "traceback": "".join(traceback.format_exception(error)),
    }


def read_reply(reply: str) -> tuple[Any, list[str]]:
    """The result and its warnings, or else raise what the task raised."""
    content = json.loads(reply)
    if "error" in content:
        raise _rebuild(content["error"])
    return content["result"], content["warnings"]


def _rebuild(failure: dict[str, Any]) -> Exception:
    """The most specific `ReliabError` that gives the same message. Anything else is a bug."""
    for name in failure["classes"]:
        for arguments in (failure["arguments"], [failure["message"]]):
            with suppress(AttributeError, ImportError, TypeError, ValueError):
                error: Exception = resolve_name(name)(*arguments)
                if str(error) == failure["message"]:
                    return error
    return RuntimeError(f"A task failed.\n{failure['traceback']}")
