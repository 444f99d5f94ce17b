"""What a user says about the limit state and how to call it."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from reliab.errors import InputError
from reliab.probability.arrays import whole_number

Undefined = Literal["refuse", "safe", "failure"]

UNDEFINED_VALUES = {"refuse": np.nan, "safe": np.inf, "failure": -np.inf}


@dataclass(frozen=True)
class Options:
    """`Problem` documents each. None leaves it to the engine."""

    undefined: Undefined = "refuse"
    vectorised: bool | None = None
    thread_safe: bool | None = None
    processes: int | None = None
    scheduler: str | None = None
    record: str | os.PathLike[str] | None = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.undefined, str) or self.undefined not in UNDEFINED_VALUES:
            raise InputError(f'undefined must be "refuse", "safe" or "failure"; got {self.undefined!r}')
        for name in ("vectorised", "thread_safe", "progress"):
            if not isinstance(getattr(self, name), bool | None):
                raise InputError(f"{name} must be True, False or None; got {getattr(self, name)!r}")
        if self.processes is not None:
            object.__setattr__(self, "processes", whole_number("processes", self.processes))
        if self.scheduler is not None and not (isinstance(self.scheduler, str) and self.scheduler.strip()):
            raise InputError(f"scheduler must be an address such as tcp://HOST:PORT; got {self.scheduler!r}")
        if self.record is not None:
            if not isinstance(self.record, str | os.PathLike):
                raise InputError(f"record must be the path of a file; got {self.record!r}")
            # Now, because a finite-element model may well change the working folder.
            object.__setattr__(self, "record", Path(self.record).expanduser().absolute())

    @property
    def is_remote(self) -> bool:
        return self.processes is not None or self.scheduler is not None
