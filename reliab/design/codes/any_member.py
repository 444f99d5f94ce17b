"""A code as it applies to any member: without what serves columns, and with k_mod only if that is wanted."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

from reliab.design.codes.code_file import Code
from reliab.design.codes.duration_file import Duration
from reliab.layers import resolve
from reliab.settings import Table, bundled_names

NO_DURATION = Duration(k_mod=1.0, cov=0.0, status="assumption", source="no effect of sustained load")


def completed_for_members(code: Table) -> Table:
    """A code file that only members use need not have the keys that serve columns."""
    situations = code.get("situations")
    if isinstance(situations, dict):
        code = code | {"situations": {"slenderness": [1.0]} | situations}
    return {"duration": NO_DURATION.model_dump()} | code


def keys_of_columns(changes: Table) -> list[str]:
    """Those among these changes to a code that only a study of columns uses."""
    keys = [key for key in ("brittle_modes", "timber", "clause", "audit", "formulas") if changes.get(key)]
    situations = changes.get("situations")
    return keys + ["situations.slenderness"] * (
        isinstance(situations, Mapping) and "slenderness" in situations
    )


def without_duration(code: Code) -> Code:
    combinations = [each.model_copy(update={"k_mod": None}) for each in code.combinations]
    return code.model_copy(update={"duration": NO_DURATION, "combinations": combinations})


def has_own_k_mod(code: Code) -> bool:
    """Whether a user has given it a k_mod or a scatter of the duration effect that would change a factor."""
    stated = _k_mods(code)
    # New combinations with no k_mod say nothing of sustained load, so a part of a bundled code's will do.
    is_bundled = any(stated <= _k_mods(bundled) for bundled in bundled_codes())
    return not is_bundled and any(value != getattr(NO_DURATION, key) for key, _, value in stated)


def _k_mods(code: Code) -> set[tuple[str, str, float]]:
    """Each figure with its key, and with what it is for."""
    duration = code.duration
    return {
        ("cov", "", duration.cov),
        *(("k_mod", kind, k_mod) for kind, k_mod in {"": duration.k_mod, **duration.by_kind}.items()),
        *(("k_mod", repr(each.factors), each.k_mod) for each in code.combinations if each.k_mod),
    }


def has_own_materials(code: Code) -> bool:
    """Whether a user has given it a service class or the duration factors of a material."""
    own, *bundled = ((c.duration.chosen_class(), c.duration.materials) for c in (code, *bundled_codes()))
    return bool(code.duration.materials) and own not in bundled


@cache
def bundled_codes() -> tuple[Code, ...]:
    return tuple(Code.model_validate(resolve(Code, name, Path())[0]) for name in bundled_names("codes"))
