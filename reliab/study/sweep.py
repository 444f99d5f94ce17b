"""Expand a study's [sweep] into calibrations, each with the designs that can share its posterior."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from reliab.errors import InputError
from reliab.settings import validate
from reliab.study.study_file import Study, resolved_code, resolved_model, retargeted
from reliab.text import suggestion

MAX_CALIBRATIONS, MAX_DESIGNS = 1000, 1000
_OF_CALIBRATION = ("model", "sampler", "seed")
_OF_DESIGN = ("code", "reliability_class", "beta", "factors")
_ALIASES = {"codes": "code", "models": "model", "target_beta": "beta"}


@dataclass(frozen=True)
class Point:
    """`values` are those of the swept keys that lead to `study`."""

    values: dict[str, Any]
    study: Study


def expand(study: Study, origin: Path) -> tuple[list[Point], list[Point]]:
    """The calibrations, and the designs, each with one code, that are worked out for every calibration."""
    axes = dict(_axes(study.sweep, origin))
    axes.setdefault("code", list(study.codes))
    parts = []
    for roots, limit, word in (
        (_OF_CALIBRATION, MAX_CALIBRATIONS, "calibrations"),
        (_OF_DESIGN, MAX_DESIGNS, "designs"),
    ):
        # A whole model or code comes before any change to a part of it.
        keys = sorted(
            (k for k in axes if k.split(".")[0] in roots),
            key=lambda k: (roots.index(k.split(".")[0]), "." in k),
        )
        if (count := math.prod(len(axes[key]) for key in keys)) > limit:
            raise InputError(f"{origin}: the sweep has {count} {word}, over the limit of {limit}. Split it.")
        parts.append(keys)
    base = study.model_copy(update={"sweep": {}})
    calibrations, designs = (
        [
            _point(base, dict(zip(keys, values, strict=True)), origin)
            for values in itertools.product(*map(axes.__getitem__, keys))
        ]
        for keys in parts
    )
    return calibrations, designs


def _axes(table: Mapping[str, Any], origin: Path, prefix: str = "") -> Iterator[tuple[str, list[Any]]]:
    for key, values in table.items():
        root, dot, rest = f"{prefix}{key}".partition(".")
        name = f"{_ALIASES.get(root, root)}{dot}{rest}"
        if name.split(".")[0] not in (known := (*_OF_CALIBRATION, *_OF_DESIGN)):
            raise InputError(f"{origin}: unknown key 'sweep.{name}'. {suggestion(root, known)}")
        if isinstance(values, Mapping):
            yield from _axes(values, origin, f"{name}.")
        elif isinstance(values, list) and values:
            yield name, values
        else:
            raise InputError(f"{origin}: 'sweep.{name}' is {values!r}, but should be a list of values.")


def _point(study: Study, values: dict[str, Any], origin: Path) -> Point:
    labels = dict(values)
    for key, value in values.items():
        source = f"{origin}, sweep.{key} = {getattr(value, 'name', value)!r}"
        if key == "model":
            study = validate(Study, dict(study) | {"model": resolved_model(value, origin)}, source)
            labels[key] = value if isinstance(value, str) else str(value)
        elif key == "code":
            study = validate(Study, dict(study) | {"codes": [resolved_code(value, origin)]}, source)
            labels[key] = study.codes[0].name
        elif key in ("beta", "reliability_class"):
            code = retargeted(
                study.codes[0], value if key == "beta" else None, None if key == "beta" else value
            )
            study = study.model_copy(update={"codes": [code]})
        else:
            study = validate(Study, _with_value(study, key.split("."), value, source), source)
            labels[key] = str(value) if isinstance(value, list | dict) else value
    return Point(labels, study)


def _with_value(study: Study, path: list[str], value: Any, source: str) -> dict[str, Any]:
    whole = study.model_dump()
    table, path = (whole["codes"][0], path[1:]) if path[0] == "code" else (whole, path)
    for key in path[:-1]:
        if table.get(key) is None:
            table[key] = {}
        table = table[key]
        if not isinstance(table, dict):
            raise InputError(f"{source}: '{key}' has no parts. Sweep it whole.")
    table[path[-1]] = value
    return whole
