"""What the bundled datasets say about themselves, in their study.toml."""

from collections.abc import Iterable
from typing import Any

from reliab.bundled import bundled_folder, bundled_studies
from reliab.errors import InputError
from reliab.settings import read_toml

_CITED = ("authors", "year", "title")


def citations(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Of those that are bundled datasets."""
    return {name: _description(name)["citation"] for name in names if name in bundled_studies()}


def tested_section(column_type: str, studies: Iterable[str]) -> dict[str, Any]:
    """What the first of these studies that is bundled says of a type, such as its `title`; else nothing."""
    sections = (_description(name)["sections"] for name in studies if name in bundled_studies())
    return next((dict(described[column_type]) for described in sections if column_type in described), {})


def check_described(names: Iterable[str]) -> None:
    """The sections and the citation are first needed after sampling, which is too late to find them gone."""
    for name in sorted(set(names) & set(bundled_studies())):
        _description(name)


def _description(name: str) -> dict[str, Any]:
    path = bundled_folder("datasets") / name / "study.toml"
    description = read_toml(path) if path.is_file() else {}
    sections = description.get("sections")
    has_shapes = isinstance(sections, dict) and all(_has(part, ["shape"]) for part in sections.values())
    if not (has_shapes and _has(description.get("citation"), _CITED)):
        raise InputError(
            f"The bundled dataset {name} needs {path}, with {', '.join(_CITED)} under [citation] and a shape "
            "under [sections.TYPE] for each column type. Add it, or move the dataset away and use --tests."
        )
    return description


def _has(table: object, keys: Iterable[str]) -> bool:
    return isinstance(table, dict) and all(key in table for key in keys)
