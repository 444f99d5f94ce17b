"""What must be said of each type's family, and of the k_mod that follows from it."""

from collections.abc import Callable, Sequence

from reliab.data.families import CULM, ENGINEERED_BAMBOO
from reliab.design.codes.design_rule import DesignRule
from reliab.resistance.column.model.evidence import Evidence
from reliab.resistance.column.model.tested_types import DECLARED
from reliab.text import joined

_SHORT_TERM = "The tests are short-term"
_OF_BAMBOO = (
    f"{_SHORT_TERM} and no k_mod is established for bamboo: design values borrow timber's, "
    "which may be unsafe under sustained load."
)
_WITHOUT_ISO = (
    "This code does not give culms the factors of ISO 22156, which leave about half of the modulus under "
    'permanent load. To apply them, use a code file with materials.culm = "iso22156-2021" under [duration].'
)
_OF_WOOD = f"{_SHORT_TERM}: sustained load is allowed for by the code's k_mod alone."
# By the name of the file in models/durations.
_OF_BUNDLED = {
    "iso22156-2021": "The tests are short-term. Culms take the factors of ISO 22156 on strength and modulus, "
    "in service class {}.",
    "timber-with-creep": "The tests are short-term and no k_mod is established for bamboo that is glued or "
    "pressed: design values borrow timber's, with its creep in service class {}, which may be unsafe under "
    "sustained load.",
}


def family_note(types: Sequence[Evidence], named: Callable[[Sequence[str]], str] = ", ".join) -> str:
    """Every type's family, with its reason."""
    alike: dict[tuple[str, str], list[str]] = {}
    for known in types:
        alike.setdefault((known.family, known.family_reason), []).append(known.column_type)
    parts = [f"{family} for {named(names)} ({reason})" for (family, reason), names in alike.items()]
    is_inferred = any(not reason.startswith(DECLARED) for _, reason in alike)
    return f"The family is {'; '.join(parts)}." + " To declare one, use [model.families]." * is_inferred


def duration_notes(rules: Sequence[tuple[Evidence, DesignRule]]) -> list[str]:
    """One note for each way in which these types are treated."""
    notes = [_of_own_factors(known, rule) for known, rule in rules if rule.material]
    plain = [(known, rule) for known, rule in rules if not rule.material]
    families = {known.family for known, _ in plain}
    if families & {CULM, ENGINEERED_BAMBOO}:
        notes.append(_OF_BAMBOO)
    elif "wood" in families and not notes:
        notes.append(_OF_WOOD)
    if CULM in families:
        notes.append(_WITHOUT_ISO)
    if others := [(known, rule) for known, rule in plain if known.family == "other"]:
        notes.append(_of_other_materials(others))
    return list(dict.fromkeys(notes))


def _of_own_factors(known: Evidence, rule: DesignRule) -> str:
    if rule.bundled_duration in _OF_BUNDLED and known.family in (CULM, ENGINEERED_BAMBOO):
        return _OF_BUNDLED[rule.bundled_duration].format(rule.service_class)
    return (
        f"{_SHORT_TERM}. Under sustained load, {rule.material} takes the factors that the code file gives it."
    )


def _of_other_materials(rules: Sequence[tuple[Evidence, DesignRule]]) -> str:
    names = joined(list(dict.fromkeys(known.material for known, _ in rules)))
    k_mods = [k_mod for _, rule in rules for k_mod in (rule.k_mod, *rule.k_mod_by_kind.values())]
    if set(k_mods) == {1}:
        return f"{_SHORT_TERM}, and k_mod = 1 takes {names} to lose nothing with time."
    return (
        f"{_SHORT_TERM}. Design values of {names} include a k_mod as low as {min(k_mods):g}. "
        "The bundled codes have timber's, and the name does not show this material to be wood. It is too "
        "low for one that does not creep, such as steel, and may be unsafe for one that creeps more. Set "
        "its own under [codes.duration] in the study file."
    )
