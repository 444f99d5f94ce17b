"""Pickling that stores lambdas, and keeps the parameters of SciPy's `Normal`."""

from io import BytesIO
from typing import Any


def dumps(value: object) -> bytes:
    """Read the result with `pickle.loads`."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, item: Any) -> Any:
            kind = type(item)
            # Left to itself, scipy.stats.Normal(mu=10, sigma=2) comes back as a standard normal variable.
            if kind.__name__ == "Normal" and kind.__module__.startswith("scipy.stats"):
                return _empty, (kind,), item.__dict__
            return super().reducer_override(item)

    file = BytesIO()
    Pickler(file).dump(value)
    return file.getvalue()


def _empty(kind: type) -> object:
    return object.__new__(kind)
