"""Tell bamboo and wood from other materials by their names, so that checks and cautions fit."""

import re
from collections.abc import Collection
from typing import Literal

from reliab.columns.geometry import ROUND, TUBE

_BAMBOO = re.compile(
    r"bambo|bambu|culm|scrimber|moso|guadua|glubam|phyllostachys|dendrocalamus|竹|(?<![a-z])lbl(?![a-z])"
)
_WOOD = re.compile(
    r"timber|wood|lumber|glulam|spruce|larch|poplar|birch|beech|cedar|eucalypt|木"
    r"|(?<![a-z])(?:lvl|clt|pine|fir|oak)(?![a-z])"
)
_ENGINEERED = re.compile(
    r"lamin|scrimber|glubam|glued|engineered|composite|strand|veneer|重组|集成|胶合|(?<![a-z])(?:lbl|psb)(?![a-z])"
)
_CULM = re.compile(r"culm|pole|round|原竹|圆竹")
_SPECIES = re.compile(r"moso|guadua|bambusa|phyllostachys|dendrocalamus|毛竹")
CULM, ENGINEERED_BAMBOO = "culm", "engineered-bamboo"
FAMILIES = (CULM, ENGINEERED_BAMBOO, "wood", "other")


def material_kind(material: str, column_type: str) -> Literal["bamboo", "wood", "other"]:
    names = f"{material} {column_type}".casefold()
    return "bamboo" if _BAMBOO.search(names) else "wood" if _WOOD.search(names) else "other"


def material_family(material: str, column_type: str, shapes: Collection[str] = ()) -> str:
    """One of `FAMILIES`. `shapes` are those of the tested sections, as far as they are known."""
    names, kind = f"{material} {column_type}".casefold(), material_kind(material, column_type)
    if kind != "bamboo":
        return kind
    is_round = bool({TUBE, ROUND} & set(shapes) if shapes else _SPECIES.search(names))
    return CULM if (is_round or _CULM.search(names)) and not _ENGINEERED.search(names) else ENGINEERED_BAMBOO
