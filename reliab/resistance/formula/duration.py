"""A code as it applies to a member: with k_mod only if that has a family, and with no rule for columns."""

from collections.abc import Iterator

from reliab.design.codes.any_member import NO_DURATION, bundled_codes, without_duration
from reliab.design.codes.code_file import Code
from reliab.errors import InputError
from reliab.resistance.formula.member_file import MemberSpec
from reliab.settings import Table


def as_applied(code: Code, spec: MemberSpec) -> Code:
    changes: Table = {"timber": None, "clause": None, "audit": [], "formulas": {}}
    return (without_duration(code) if spec.family is None else code).model_copy(update=changes)


def check_duration(code: Code, spec: MemberSpec) -> None:
    if spec.family and code.duration == NO_DURATION:
        raise InputError(f"The member has a family, but the code {code.name} has no [duration]. Add one.")


def unused_duration(code: Code, spec: MemberSpec) -> Iterator[str]:
    if spec.family is not None:
        return
    duration = code.duration
    k_mods = {duration.k_mod, *duration.by_kind.values(), *(c.k_mod or 1 for c in code.combinations)}
    is_stated = _of_sustained_load(code) not in map(_of_sustained_load, bundled_codes())
    if is_stated and (k_mods != {1} or duration.cov or duration.materials):
        yield (
            f"The figures of {code.name} for sustained load are not used, as the member has no family. To "
            'use them, state one under [member], such as family = "wood" or "other".'
        )


def _of_sustained_load(code: Code) -> object:
    return code.duration, {each.k_mod for each in code.combinations}
