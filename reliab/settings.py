"""Read TOML settings into checked, frozen objects, with errors that name the file and the key."""

import pickle
import tomllib
import warnings
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from reliab.bundled import bundled_folder
from reliab.errors import InputError, ReliabWarning
from reliab.text import decode, listed, read_bytes, suggestion

Status = Literal["secondary", "unconfirmed", "computed", "assumption"]
Kind = Literal["calibration", "codes", "loads", "durations", "rules"]
Table = dict[str, Any]


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class Sourced(Settings):
    """Figures with where they come from. What a user writes is an assumption until they say otherwise."""

    status: Status = "assumption"
    source: str = ""


S = TypeVar("S", bound=Settings)


def read_toml(path: Path) -> Table:
    text = decode(read_bytes(path), str(path))
    if not text.strip():
        warnings.warn(f"{path} is empty, so it changes nothing.", ReliabWarning, stacklevel=2)
    try:
        table: Table = pickle.loads(_parsed(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write key = value, with text in straight quotes, "
            "a point in decimals and / in paths."
        ) from None
    return table


@lru_cache(256)  # a study names the same files many times, and so does each refit
def _parsed(text: str) -> bytes:
    """Pickled, which is the quickest way to give each caller a copy of its own."""
    # Text copied from a web page has no-break spaces where TOML allows only plain ones.
    return pickle.dumps(tomllib.loads(text.replace("\xa0", " ")))


def validate(kind: type[S], table: Mapping[str, Any], source: str) -> S:
    try:
        return kind.model_validate(table)
    except ValidationError as error:
        raise InputError(listed([f"{source}: {_explain(kind, e)}" for e in error.errors()])) from None


def _explain(kind: type[Settings], error: Mapping[str, Any]) -> str:
    key = ".".join(f"[{p + 1}]" if isinstance(p, int) else p for p in error["loc"]).replace(".[", "[")
    if error["type"] == "extra_forbidden":
        return f"unknown key '{key}'. {suggestion(error['loc'][-1], _keys_at(kind, error['loc'][:-1]))}"
    if error["type"] == "missing":
        return f"the key '{key}' is missing. Add it."
    if error["type"] == "value_error":
        return f"{key}: {error['ctx']['error']}" if key else str(error["ctx"]["error"])
    if error["type"] == "model_type":
        return f"'{key}' is {error['input']!r}, but should be a table: write [{key}] with its keys below."
    mend = error["msg"].replace("Input should", "it should")
    return f"'{key}' is {error['input']!r}, but {mend[0].lower()}{mend[1:]}."


def _keys_at(kind: type[Settings], location: tuple[str | int, ...]) -> list[str]:
    annotation: Any = kind
    for part in location:
        if isinstance(annotation, type) and issubclass(annotation, Settings):
            annotation = annotation.model_fields[str(part)].annotation
        else:
            annotation = get_args(annotation)[-1]
        if type(None) in get_args(annotation):
            annotation = get_args(annotation)[0]
    return list(annotation.model_fields)


def bundled_names(kind: Kind) -> list[str]:
    return sorted(path.stem for path in (bundled_folder("models") / kind).glob("*.toml"))


def resolve(kind: Kind, entry: object, origin: Path, _seen: tuple[Path, ...] = ()) -> tuple[Table, Path]:
    """The table that `entry` stands for, and the file to name in its errors.

    An entry is a bundled name, a path relative to the file `origin`, or a table. A table may say
    `extends = <name or path>`, and then gives only what differs.
    """
    if isinstance(entry, str):
        origin = _locate(kind, entry, origin)
        if (real := origin.resolve()) in _seen:
            raise InputError(f"{origin} extends itself. Let 'extends' name another file.")
        _seen = (*_seen, real)
        entry = {"name": origin.stem, **read_toml(origin)}
    if not isinstance(entry, dict):
        raise InputError(f"{origin}: {entry!r} should be the name of a file in models/{kind}, or a path.")
    table = dict(entry)
    table |= _named_parts(kind, table, origin)
    if "extends" not in table:
        return _with_replaced_k_mod(table), origin
    base = resolve(kind, table.pop("extends"), origin, _seen)[0]
    if "formula" in table:
        table.setdefault("curve", "formula")
    if table.get("curve", base.get("curve")) != base.get("curve"):
        base = {key: value for key, value in base.items() if key not in ("coefficients", "formula")}
    efficiency = table.get("strength_efficiency")
    if isinstance(efficiency, dict) and efficiency.get("range") == "positive":
        base = _with_positive_efficiency(base)
    return _with_replaced_k_mod(_merged(base, table)), origin


def _named_parts(kind: Kind, table: Table, origin: Path) -> Table:
    """The parts of a code or a rule that may be given by the name of another file."""

    def part(kind: Kind, entry: object) -> object:
        is_named = isinstance(entry, str) or (isinstance(entry, dict) and kind == "rules")
        return resolve(kind, entry, origin)[0] if is_named else entry

    parts: Table = {}
    duration = table.get("duration")
    if kind == "rules" and duration:
        parts["duration"] = part("durations", duration)
    if kind != "codes":
        return parts
    if "loads" in table:
        parts["loads"] = part("loads", table["loads"])
    if isinstance(table.get("audit"), list):
        parts["audit"] = [part("rules", rule) for rule in table["audit"]]
    if isinstance(duration, dict) and isinstance(duration.get("materials"), dict):
        materials = {name: part("durations", own) for name, own in duration["materials"].items()}
        parts["duration"] = duration | {"materials": materials}
    return parts


def _with_replaced_k_mod(code: Table) -> Table:
    """Note in each new material the k_mod that it replaces, so that a later change of k_mod shows."""
    duration = code.get("duration")
    if not (
        isinstance(duration, dict) and "k_mod" in duration and isinstance(duration.get("materials"), dict)
    ):
        return code
    replaced = {"in_place_of": {key: duration[key] for key in ("k_mod", "by_kind") if key in duration}}
    materials = {
        name: replaced | own if isinstance(own, dict) else own for name, own in duration["materials"].items()
    }
    return code | {"duration": duration | {"materials": materials}}


def _with_positive_efficiency(model: Table) -> Table:
    """A prior for a logit would be far too wide for a log."""
    prior = dict(model.get("strength_efficiency", {}))
    on_log_scale = prior.pop("if_positive", {})
    is_replaced = prior.get("free", True) and prior.get("range") != "positive"
    return model | {"strength_efficiency": prior | on_log_scale if is_replaced else prior}


def _locate(kind: Kind, name: str, origin: Path) -> Path:
    if name.lower().endswith(".toml"):
        return origin.parent / name
    if name not in bundled_names(kind):
        raise InputError(
            f"{origin}: there is no '{name}' in models/{kind}. {suggestion(name, bundled_names(kind))} "
            "A file of your own is named by its path, ending in .toml."
        )
    return bundled_folder("models") / kind / f"{name}.toml"


def _merged(base: Table, changes: Table) -> Table:
    # Another file's table that is named whole (a code's loads) replaces; it is not blended in.
    merged = dict(base)
    if "status" in base and any(base.get(k) != v for k, v in changes.items()):
        merged |= {"status": "assumption", "source": "changed from the file that it extends"}
    for key, value in changes.items():
        blend = isinstance(value, dict) and isinstance(base.get(key), dict) and "name" not in value
        merged[key] = _merged(base[key], value) if blend else value
    return merged
