"""The design resistance under a code. The calibration of factors and every design value both ask this."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from reliab.calibration.predictive import Predictor
from reliab.design.codes.code_file import PERMANENT, Code, Combination
from reliab.design.codes.duration_file import MaterialDuration
from reliab.errors import InputError
from reliab.text import suggestion

_WIND, _MEDIUM_TERM = "wind", ("imposed", "snow")


class Sustained(NamedTuple):
    """What a load leaves of the strength, k_mod, and of the modulus, k_E."""

    k_mod: float
    k_e: float

    @property
    def stretch(self) -> float:
        """The column carries k_mod times the short-term load of one that is so many times as slender."""
        return math.sqrt(self.k_mod / self.k_e)

    def __str__(self) -> str:
        return f"{self.k_mod:g}" + (
            f" on strength and {self.k_e:g} on modulus" if self.k_e != self.k_mod else ""
        )


@dataclass(frozen=True)
class DesignRule:
    """resistance_factor * R_k of the column with k_mod on its strength and k_E on its modulus.

    `k_mod` and `k_e` are for a load that is not named. Where the two are equal they scale R_k as a whole.
    `material` is the entry of the code's [duration.materials] that they come from, if any, and
    `bundled_duration` the file that it names.
    `calibrated_kinds` are those of the code's design situations. `adjustments` say where the code's
    statements differ, and which was taken.
    """

    code: str
    resistance_factor: float
    printed_resistance_factor: float
    k_mod: float
    k_mod_by_kind: Mapping[str, float]
    k_e: float
    k_e_by_kind: Mapping[str, float]
    calibrated_kinds: frozenset[str]
    adjustments: tuple[str, ...] = ()
    material: str = ""
    bundled_duration: str = ""
    service_class: int | None = None

    @classmethod
    def of(cls, code: Code, resistance_factor: float = 1.0) -> Self:
        """By the code's own k_mod, whatever the material."""
        by_kind, adjustments = _k_mods(code)
        # The general value stands for every load that is at least as short, and falls with any of them.
        general = code.duration.k_mod
        stands_for = [kind for kind in by_kind if code.duration.of(kind) >= general and kind != PERMANENT]
        general = min(general, *(by_kind[kind] for kind in (*stands_for, _WIND)))
        if by_kind[PERMANENT] > general:
            adjustments.append(_lowered(PERMANENT, by_kind[PERMANENT], general, "the general k_mod"))
            by_kind[PERMANENT] = general
        if all(by_kind[kind] != general for kind in by_kind if kind != PERMANENT):
            adjustments.append(f"the general k_mod {general:g} serves only where no kind of load is named")
        printed = round(1 / code.printing.rounded(1 / resistance_factor), 10)
        factors = (general, by_kind, general, by_kind)
        kinds, notes = _calibrated_kinds(code, by_kind), _as_notes(code, adjustments)
        return cls(code.name, resistance_factor, printed, *factors, kinds, notes)

    @classmethod
    def for_type(cls, code: Code, predictor: Predictor, resistance_factor: float = 1.0) -> Self:
        """With the factors of the type's own material, if the code has any."""
        rule = cls.of(code, resistance_factor)
        if key := code.duration.key_for(predictor.evidence.names):
            rule = rule.with_material(code, code.duration.materials[key], key)
        if rule.is_uniform or "slenderness" not in predictor.spec.stability_curve().inputs:
            return rule
        # Such a curve does not tell how the capacity depends on the modulus.
        lesser = {kind: min(rule.sustained(kind)) for kind in rule.k_mod_by_kind}
        general, text = (
            min(rule.sustained()),
            f"the lesser of k_mod and k_E acts on the whole capacity of {key}",
        )
        notes = (*rule.adjustments, *_as_notes(code, [f"{text}, as the curve is written in the slenderness"]))
        return replace(
            rule, k_mod=general, k_mod_by_kind=lesser, k_e=general, k_e_by_kind=lesser, adjustments=notes
        )

    def with_material(self, code: Code, material: MaterialDuration, name: str) -> Self:
        figures, replaced = material.in_class(code.duration.chosen_class()), material.in_place_of
        changed = {k: v for k, v in self.k_mod_by_kind.items() if replaced and v != replaced.of(k)}
        stands_for = [k for k, v in self.k_mod_by_kind.items() if k != PERMANENT and v >= self.k_mod]
        adjustments = []

        def completed(stated: Mapping[str, float]) -> tuple[float, dict[str, float]]:
            by_kind = {**self.k_mod_by_kind, **stated}
            for kind in by_kind.keys() - {PERMANENT, _WIND, *_MEDIUM_TERM, *stated}:
                # A kind of the user's own is no better than the standard one that it resembles.
                like = _MEDIUM_TERM[0] if kind in stands_for else PERMANENT
                by_kind[kind] = min(by_kind[kind], by_kind[like])
            by_kind |= {kind: min(k_mod, by_kind[kind]) for kind, k_mod in changed.items()}
            for longer, shorter in longer_and_shorter(list(by_kind)):
                if by_kind[longer] > by_kind[shorter]:
                    adjustments.append(f"{name} has no more under {longer} load than under {shorter} load")
                    by_kind[longer] = by_kind[shorter]
            general = min(by_kind[kind] for kind in stands_for)
            is_free = stated.keys() >= {*_MEDIUM_TERM} and not (replaced and self.k_mod != replaced.k_mod)
            return (general if is_free else min(general, self.k_mod)), by_kind

        k_mod, strength = completed(figures.strength)
        modulus = figures.strength | figures.modulus
        for kind, creep in figures.creep.items():
            modulus[kind] = min(modulus.get(kind, strength[kind]), round(1 / (1 + creep), 3))
        k_e, modulus = completed(modulus)
        k_e = k_e if figures.modulus else min(k_e, k_mod)
        if unused := [k for k, v in changed.items() if min(strength[k], modulus[k]) < v]:
            adjustments.append(
                f"{name} keeps its own factors for {', '.join(unused)} load where they are below the k_mod "
                f"that was given. To raise them, set [duration.materials.{name}]"
            )
        return replace(
            self,
            k_mod=k_mod,
            k_mod_by_kind=strength,
            k_e=k_e,
            k_e_by_kind=modulus,
            calibrated_kinds=_calibrated_kinds(code, strength) | _calibrated_kinds(code, modulus),
            adjustments=(*self.adjustments, *_as_notes(code, adjustments)),
            material=name,
            bundled_duration="" if material.kinds() else material.name,
            service_class=code.duration.chosen_class() if material.service_class else None,
        )

    @property
    def is_uniform(self) -> bool:
        """Whether every load takes as much from the modulus as from the strength."""
        return (self.k_mod, self.k_mod_by_kind) == (self.k_e, self.k_e_by_kind)

    def sustained(self, *kinds: str) -> Sustained:
        """The factors of the shortest of these kinds of load; of none, the general ones."""
        for kind in kinds:
            if kind not in self.k_mod_by_kind:
                raise InputError(f"There is no kind of load '{kind}'. {suggestion(kind, self.k_mod_by_kind)}")
        return Sustained(
            max((self.k_mod_by_kind[kind] for kind in kinds), default=self.k_mod),
            max((self.k_e_by_kind[kind] for kind in kinds), default=self.k_e),
        )

    def design_kn(self, characteristic_kn: Any, *kinds: str, printed: bool = False, k_mod: Any = None) -> Any:
        """With the factor as calibrated or, if `printed`, as the code would round it.

        `k_mod` is the column's own share of R_k under this load. Without it, the lesser of the two factors.
        """
        factor = self.printed_resistance_factor if printed else self.resistance_factor
        return factor * (min(self.sustained(*kinds)) if k_mod is None else k_mod) * characteristic_kn

    def is_calibrated_for(self, kind: str | None) -> bool:
        if kind is None:
            return any(self.k_mod_by_kind[other] >= self.k_mod for other in self.calibrated_kinds)
        return kind in self.calibrated_kinds


def _as_notes(code: Code, adjustments: list[str]) -> tuple[str, ...]:
    return tuple(f"Under {code.name}, {text}." for text in dict.fromkeys(adjustments))


def _calibrated_kinds(code: Code, by_kind: Mapping[str, float]) -> frozenset[str]:
    kinds = {code.loads.kind(name) for names in code.load_sets() for name in names}
    # Permanent load alone is a case of the situations only where it has a lower factor of its own.
    return frozenset(kinds | {PERMANENT for kind in kinds if by_kind[PERMANENT] < by_kind[kind]})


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
