"""`reliab init`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from reliab.bundled import bundled_folder
from reliab.cli import terminal
from reliab.cli.new_files import write_new

_FILES = ("study.toml", "tests.csv")


def init(folder: Annotated[Path, Argument(help="Where to write them.")] = Path()) -> None:
    """Write a commented study file and a table of tests to fill in."""
    study, table = (folder / name for name in _FILES)
    template = bundled_folder("studies") / "template"
    write_new({folder / name: (template / name).read_bytes() for name in _FILES})
    terminal.say(f"Wrote {study} and {table}. Add a row for each test to the table, and then:")
    terminal.say(f"  reliab data {study}    to see how it is understood")
    terminal.say(f"  reliab run {study}     to calibrate")
