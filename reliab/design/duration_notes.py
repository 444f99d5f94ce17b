"""What must be said of k_mod, for each material."""

from collections.abc import Iterable, Sequence

from reliab.data.material_kinds import material_kind
from reliab.design.codes.design_rule import DesignRule
from reliab.text import joined

_OF_BAMBOO = (
    "The tests are short-term and no k_mod is established for bamboo: design values borrow timber's, "
    "which may be unsafe under sustained load."
)
_OF_WOOD = "The tests are short-term: sustained load is allowed for by the code's k_mod alone."


def duration_notes(types_and_materials: Iterable[tuple[str, str]], rules: Sequence[DesignRule]) -> list[str]:
    """One note for each kind of material among these column types."""
    materials: dict[str, list[str]] = {}
    for column_type, material in types_and_materials:
        materials.setdefault(material_kind(material, column_type), []).append(material)
    notes = [_OF_BAMBOO] if "bamboo" in materials else [_OF_WOOD] if "wood" in materials else []
    if "other" in materials:
        names = joined(list(dict.fromkeys(materials["other"])))
        k_mods = [k_mod for rule in rules for k_mod in (rule.k_mod, *rule.k_mod_by_kind.values())]
        if set(k_mods) == {1}:
            return [
                *notes,
                f"The tests are short-term, and k_mod = 1 takes {names} to lose nothing with time.",
            ]
        notes.append(
            f"The tests are short-term. Design values of {names} include a k_mod as low as {min(k_mods):g}. "
            "The bundled codes have timber's, and the name does not show this material to be wood. It is too "
            "low for one that does not creep, such as steel, and may be unsafe for one that creeps more. Set "
            "its own under [codes.duration] in the study file."
        )
    return notes
