"""Assemble the commands, and turn errors into messages and exit codes."""

import atexit
import contextlib
import functools
import gc
import io
import signal
import sys
import warnings
from typing import Annotated, Any

import typer

from reliab.cli import terminal
from reliab.cli.capacity import capacity
from reliab.cli.data import data
from reliab.cli.init import init
from reliab.cli.load_table import load_table
from reliab.cli.plan import plan
from reliab.cli.reproduce import reproduce
from reliab.cli.run import factors, report, run
from reliab.cli.validate import compare, validate
from reliab.cores import suit_process_to_arrays
from reliab.errors import CautionWarning, DiagnosticsError, ReliabError, ReliabWarning
from reliab.version import VERSION

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)
for command in (run, init, data, capacity, load_table, factors, report, validate, plan, compare, reproduce):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        terminal.say(f"reliab {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """From tests to resistance factors and characteristic capacities. Columns are in mm, MPa and kN."""


def _show_once(shown: set[str], message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    if issubclass(category, ReliabWarning) and str(message) not in shown:
        shown.add(str(message))
        terminal.complain("warning", message)


def _run_command() -> None:
    """A full disk can stop any step, such as the model's compiler or output that is sent to a file."""
    try:
        try:
            app(prog_name="reliab")
        finally:
            print(end="", flush=True)
    except OSError as error:
        # Or Python would try to write what is left once more as it exits, and change the exit code.
        with contextlib.suppress(OSError):
            _drop_unwritable_output()
        if isinstance(error, BrokenPipeError):  # the reader has seen enough, as `head` does
            sys.exit(1)
        raise ReliabError(f"A file could not be read or written: {error}. Check the disk.") from error


def _drop_unwritable_output() -> None:
    try:
        print(end="", flush=True)
    except OSError:
        sys.stdout.close()


def main() -> None:
    suit_process_to_arrays()
    atexit.register(gc.freeze)  # or every object is searched for cycles once more
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # A request to terminate unwinds as Ctrl-C does, so that no half-written folder stays behind.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with warnings.catch_warnings():
        warnings.showwarning = functools.partial(_show_once, set())
        warnings.simplefilter("always", ReliabWarning)
        warnings.simplefilter("ignore", CautionWarning)
        try:
            _run_command()
        except ReliabError as error:
            terminal.complain("error", error)
            sys.exit(3 if isinstance(error, DiagnosticsError) else 2)
