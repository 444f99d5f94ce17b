"""Print tables, notes and progress. Whatever came from a user's file is shown as plain text."""

import contextlib
import io
import os
import re
import stat
import sys
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, TextIO

from reliab.errors import ReliabWarning

if TYPE_CHECKING:
    import pandas as pd

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def plain(text: object) -> str:
    return _CONTROL.sub(lambda match: repr(match.group())[1:-1], str(text))


def write(text: str, stream: TextIO | None = None) -> None:
    """In the system's encoding, which scripts and Excel expect, unless that lacks a letter of the text."""
    stream = stream or sys.stdout
    if isinstance(stream, io.TextIOWrapper) and _lacks_letters(stream.encoding, text):
        if not stream.isatty():
            _switch_to_utf8(stream)
        elif stream is sys.stdout:
            warnings.warn(
                f"This terminal uses {stream.encoding}, so some letters are shown as codes such as \\u91cd. "
                "Use a terminal with UTF-8, or send the output to a file.",
                ReliabWarning,
                stacklevel=2,
            )
    print(text, end="", file=stream)


def _lacks_letters(encoding: str, text: str) -> bool:
    return text.encode(encoding, "ignore").decode(encoding) != text and not encoding.lower().startswith("utf")


def _switch_to_utf8(stream: io.TextIOWrapper) -> None:
    stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    with contextlib.suppress(OSError):
        status = os.fstat(stream.fileno())
        if stat.S_ISREG(status.st_mode) and status.st_size == 0:
            stream.write("\ufeff")  # Excel and Notepad know a UTF-8 file by this mark


def say(text: object = "") -> None:
    write(f"{plain(text)}\n")


def paragraph(text: str) -> None:
    """It keeps an empty line at its start."""
    say("\n" * text.startswith("\n") + textwrap.fill(text.strip(), 80, break_on_hyphens=False))


def bullet(text: str) -> None:
    say(textwrap.fill(text, 80, initial_indent="* ", subsequent_indent="  ", break_on_hyphens=False))


def complain(kind: str, text: object) -> None:
    write(f"{kind}: {plain(text)}\n", sys.stderr)


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> None:
    """The first `left` columns are text. No cell is ever cut short, whatever the terminal's width."""
    from rich.cells import cell_len

    lines = [[plain(cell).replace("\n", " ") for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    rendered = []
    for line in lines:
        padding = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        cells = [c + p if i < left else p + c for i, (c, p) in enumerate(zip(line, padding, strict=True))]
        rendered.append("  ".join(cells).rstrip())
    write("\n".join(rendered) + "\n")  # at once, so that it has one encoding


def show_frame(frame: "pd.DataFrame") -> None:
    def cell(value: object) -> str:
        if isinstance(value, float):
            return "" if value != value else f"{value:.4g}"
        return "" if value is None else textwrap.shorten(str(value), 110, placeholder=" ...")

    left = next((place for place, kind in enumerate(frame.dtypes) if kind.kind in "fi"), frame.shape[1])
    show_table(list(frame.columns), (list(map(cell, row)) for row in frame.itertuples(index=False)), left)


@contextlib.contextmanager
def progress() -> Iterator[Callable[[str, float], None]]:
    """A bar on a terminal; in a log, a line for each stage."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = (TextColumn("{task.description:<28}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    stages: set[str] = set()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Reading", total=1)

        def update(stage: str, share: float) -> None:
            bar.update(task, description=stage, completed=min(share, 0.99))
            if stage not in stages and not console.is_terminal:
                print(f"{stage} ...", file=sys.stderr, flush=True)
            stages.add(stage)

        yield update
