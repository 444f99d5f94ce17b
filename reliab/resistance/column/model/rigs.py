"""The rigs of the tests: one for each study and kind of support, with the prior of its length factor."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from reliab.columns.end_conditions import PINNED, ideal_length_factor
from reliab.resistance.column.model.model_file import ModelSpec

_FIXED_ENDS = 0.5  # no rig is stiffer
_OF_THE_PRIOR = ("lowest", "highest", "likeliest", "shape")
_LOOSEST_CLAMP = 1.4  # times that, which is K = 0.7: as if one of the two clamps held nothing


def rigs_of(tests: pd.DataFrame, spec: ModelSpec) -> tuple[np.ndarray, pd.DataFrame]:
    """Each test's place among the rigs, and the rigs by name.

    A study's pinned rig, or else its first, has the study's name. A length factor lies between `lowest` and
    `highest`, with a density that rises as a power (`shape` - 1) towards `likeliest`, which is one of them.
    """
    supports = tests.reindex(columns=["supports"])["supports"].astype("string").fillna("").replace("", PINNED)
    in_rig, pairs = pd.factorize(pd.MultiIndex.from_arrays([tests["study"], supports]))
    rows = dict(_rows(list(pairs), spec))
    columns = ["study", "is_stated", *_OF_THE_PRIOR]
    return in_rig, pd.DataFrame(list(rows.values()), index=list(rows), columns=columns)


def _rows(pairs: list[tuple[str, str]], spec: ModelSpec) -> Iterator[tuple[str, tuple[object, ...]]]:
    for study, kind in pairs:
        kinds = [other for of_study, other in pairs if of_study == study]
        is_main = kind == (PINNED if PINNED in kinds else kinds[0])
        name = study if is_main else f"{study} ({kind})"
        if study in spec.rigs and (bounds := spec.rigs[study].bounds(kind)):
            yield name, (study, True, *bounds, bounds[1], 1.0)
        else:
            lowest, highest = _unknown(kind if len(kinds) > 1 else "", spec)
            yield name, (study, False, lowest, highest, 1.0, spec.priors.rig_shape)


def _unknown(kind: str, spec: ModelSpec) -> tuple[float, float]:
    """A pin can only hold more than it should, and a clamp only less."""
    ideal = ideal_length_factor(kind) or 1.0
    if spec.priors.pinned_rigs:
        return 1.0, 1.0
    return (1.0, _LOOSEST_CLAMP) if ideal <= _FIXED_ENDS else (_FIXED_ENDS / min(ideal, 1.0), 1.0)


def rig_ends(rigs: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A length factor is the first, plus the second times a Beta(third, 1)."""
    lowest, highest, likeliest, shape = (rigs[name].to_numpy(float) for name in _OF_THE_PRIOR)
    rarest = np.where(likeliest == highest, lowest, highest)
    return rarest, likeliest - rarest, shape
