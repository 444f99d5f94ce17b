"""The design resistance under a code. The calibration of factors and every design value both ask this."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

from reliab.design.codes.code_file import PERMANENT, Code, Combination
from reliab.errors import InputError
from reliab.text import suggestion

_WIND, _MEDIUM_TERM = "wind", ("imposed", "snow")


@dataclass(frozen=True)
class DesignRule:
    """resistance_factor * k_mod * R_k, with one k_mod for each kind of load.

    `k_mod` is for a load that is not named. `calibrated_kinds` are those of the code's design situations.
    `adjustments` say where the code's statements of k_mod differ, and which was taken.
    """

    code: str
    resistance_factor: float
    printed_resistance_factor: float
    k_mod: float
    k_mod_by_kind: Mapping[str, float]
    calibrated_kinds: frozenset[str]
    adjustments: tuple[str, ...] = ()

    @classmethod
    def of(cls, code: Code, resistance_factor: float = 1.0) -> Self:
        by_kind, adjustments = _k_mods(code)
        # The general value stands for every load that is at least as short, and falls with any of them.
        general = code.duration.k_mod
        stands_for = [kind for kind in by_kind if code.duration.of(kind) >= general and kind != PERMANENT]
        general = min(general, *(by_kind[kind] for kind in (*stands_for, _WIND)))
        if by_kind[PERMANENT] > general:
            adjustments.append(_lowered(PERMANENT, by_kind[PERMANENT], general, "the general k_mod"))
            by_kind[PERMANENT] = general
        kinds = {code.loads.kind(name) for names in code.load_sets() for name in names}
        if all(by_kind[kind] != general for kind in by_kind if kind != PERMANENT):
            adjustments.append(f"the general k_mod {general:g} serves only where no kind of load is named")
        # Permanent load alone is a case of the situations only where it has a lower k_mod of its own.
        if any(by_kind[PERMANENT] < by_kind[kind] for kind in kinds):
            kinds.add(PERMANENT)
        printed = round(1 / code.printing.rounded(1 / resistance_factor), 10)
        notes = tuple(f"Under {code.name}, {text}." for text in dict.fromkeys(adjustments))
        return cls(code.name, resistance_factor, printed, general, by_kind, frozenset(kinds), notes)

    def k_mod_for(self, *kinds: str) -> float:
        """That of the shortest of these kinds of load; of none, the general one."""
        for kind in kinds:
            if kind not in self.k_mod_by_kind:
                raise InputError(f"There is no kind of load '{kind}'. {suggestion(kind, self.k_mod_by_kind)}")
        return max((self.k_mod_by_kind[kind] for kind in kinds), default=self.k_mod)

    def design_kn(self, characteristic_kn: Any, *kinds: str, printed: bool = False) -> Any:
        """With the factor as calibrated or, if `printed`, as the code would round it."""
        factor = self.printed_resistance_factor if printed else self.resistance_factor
        return factor * self.k_mod_for(*kinds) * characteristic_kn

    def is_calibrated_for(self, kind: str | None) -> bool:
        if kind is None:
            return any(self.k_mod_by_kind[other] >= self.k_mod for other in self.calibrated_kinds)
        return kind in self.calibrated_kinds


def _k_mods(code: Code) -> tuple[dict[str, float], list[str]]:
    """For each kind, the lowest that [duration], a combination or a shorter load allows it."""
    by_kind = {kind: code.duration.of(kind) for kind in code.kinds()}
    stated = [(kind, c.k_mod) for c in code.combinations if c.k_mod for kind in _kinds_led(code, c)]
    adjustments = []
    for kind, k_mod in stated:
        by_kind[kind] = min(by_kind[kind], k_mod)
    for kind, k_mod in stated:
        if k_mod != code.duration.of(kind):
            adjustments.append(
                f"{kind} load has k_mod {k_mod:g} in a combination and {code.duration.of(kind):g} in "
                f"[duration]; {by_kind[kind]:g} is used"
            )
    in_situations = {code.loads.kind(name) for names in code.load_sets() for name in names}
    if _WIND not in {*code.duration.by_kind, *dict(stated), *in_situations}:
        # A code that says nothing of wind must not lower its other loads to the general value.
        by_kind[_WIND] = max(by_kind[kind] for kind in (*_MEDIUM_TERM, _WIND))
    for longer, shorter in longer_and_shorter(code.kinds()):
        if by_kind[longer] > by_kind[shorter]:
            adjustments.append(_lowered(longer, by_kind[longer], by_kind[shorter], f"{shorter} load"))
            by_kind[longer] = by_kind[shorter]
    return by_kind, adjustments


def longer_and_shorter(kinds: list[str]) -> Iterator[tuple[str, str]]:
    """The pairs of kinds whose order of duration is beyond doubt."""
    yield from itertools.product(_MEDIUM_TERM, [_WIND])
    yield from ((PERMANENT, kind) for kind in kinds if kind != PERMANENT)


def _lowered(kind: str, stated: float, used: float, shorter: str) -> str:
    return f"{kind} load has k_mod {stated:g}, above the {used:g} of {shorter}; {used:g} is used"


def _kinds_led(code: Code, combination: Combination) -> list[str]:
    """The kinds that a combination's k_mod speaks of: those at their full factor in it, or else all in it."""

    def factor(of: Combination, kind: str) -> float:
        return of.leading or of.factors.get(kind, of.accompanying * code.psi_0().get(kind, 1.0))

    present = [kind for kind in code.kinds() if kind != PERMANENT and factor(combination, kind)]
    led = [k for k in present if factor(combination, k) == max(factor(c, k) for c in code.combinations)]
    return led or present or [PERMANENT]
