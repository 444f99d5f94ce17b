"""Tell bamboo and wood from other materials by their names, so that checks and cautions fit."""

import re
from typing import Literal

_BAMBOO = re.compile(
    r"bambo|bambu|culm|scrimber|moso|guadua|glubam|phyllostachys|dendrocalamus|竹|(?<![a-z])lbl(?![a-z])"
)
_WOOD = re.compile(
    r"timber|wood|lumber|glulam|spruce|larch|poplar|birch|beech|cedar|eucalypt|木"
    r"|(?<![a-z])(?:lvl|clt|pine|fir|oak)(?![a-z])"
)


def material_kind(material: str, column_type: str) -> Literal["bamboo", "wood", "other"]:
    names = f"{material} {column_type}".casefold()
    return "bamboo" if _BAMBOO.search(names) else "wood" if _WOOD.search(names) else "other"
