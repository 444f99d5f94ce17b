"""Refuse a table with all that must be settled, and with a study file's entry that settles what it can."""

import json
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

from reliab.data.files.cells import DATAFRAME
from reliab.data.table_options import TableOptions
from reliab.data.units import own_unit
from reliab.data.vocabulary import IGNORE, kind_of
from reliab.errors import InputError
from reliab.text import listed

_MOST_QUESTIONS = 40


class Question(NamedTuple):
    """`columns` has headings with what each is likely to be, or None if nothing is likely.

    `constants` are keys that the user must give a value; `units` are columns whose unit is not known.
    """

    text: str
    columns: Mapping[str, str | None] = {}
    constants: Sequence[str] = ()
    units: Sequence[str] = ()
    may_be_ignored: bool = False


def refuse_table(
    questions: Sequence[Question], source: str, file: str, options: TableOptions, *, for_design: bool
) -> None:
    """`source` names the table, and `file` is its path. Columns to be designed have no study file."""
    if not questions:
        return
    otherwise = "remove it" if for_design else f'map it to "{IGNORE}"'
    lines = [
        f"{source}: {q.text}" + f" If it is something else, {otherwise}." * q.may_be_ignored
        for q in questions
        if q.text
    ]
    message = listed(lines, _MOST_QUESTIONS)
    if for_design:
        raise InputError(message.replace(" or map it.", "."))
    raise InputError(f"{message}\n\n{entry_to_start_from(questions, file, options)}")


def entry_to_start_from(questions: Sequence[Question], file: str, options: TableOptions) -> str:
    """TOML. What is only likely has a comment, and what cannot be guessed is commented out."""
    stated = options.model_dump(exclude={"file"}, exclude_defaults=True)
    stated["covariates"] = {name: v for name, v in options.covariates.items() if v is not None}
    guessed = {heading for question in questions for heading in question.columns}
    lines = []
    for key, value in stated.items():
        if isinstance(value, dict):
            lines += [f"{key}.{_toml(name)} = {_toml(v)}" for name, v in value.items() if name not in guessed]
        else:
            lines.append(f"{key} = {_toml(value)}")
    for question in questions:
        lines += [_constant(name, file) for name in question.constants]
        for heading, name in question.columns.items():
            mapped = f"columns.{_toml(heading)} = {_toml(name or IGNORE)}"
            check = f'or "{IGNORE}"' if question.may_be_ignored else "check this"
            lines += [f"{mapped}  # {check}" if name else f"# {mapped}"] if heading else []
        lines += [f'# units.{name} = ""  # such as "{own_unit(kind_of(name))}"' for name in question.units]
    lines = list(dict.fromkeys(lines))
    if file == DATAFRAME:
        return "\n".join(["The keywords of read_tests to start from, as a study file has them:", *lines])
    return "\n".join(
        [
            "An entry for a study file in this folder, to start from. Check each line, then use that file:",
            "",
            "[[tests]]",
            f"file = {_toml(PurePath(file).as_posix())}",
            *lines,
        ]
    )


def _constant(name: str, file: str) -> str:
    if name in ("study", "column_type"):
        return f"{name} = {_toml(PurePath(file).stem.strip() or name)}  # for every row: name your own"
    return f"# {name} =   # for every row"


def _toml(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
