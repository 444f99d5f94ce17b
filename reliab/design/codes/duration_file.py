"""What a code file says of sustained load: its own k_mod, and the factors of single materials."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Self

from pydantic import Field, model_validator

from reliab.settings import Settings, Sourced

KMod = Annotated[float, Field(gt=0, le=2)]
USUAL_SERVICE_CLASS = 2


class ByKind(Settings):
    """By kind of load: the factors on strength and modulus, or the creep that lowers the modulus."""

    strength: dict[str, KMod] = Field(default_factory=dict)
    modulus: dict[str, KMod] = Field(default_factory=dict)
    creep: dict[str, Annotated[float, Field(ge=0, le=10)]] = Field(default_factory=dict)

    def kinds(self) -> set[str]:
        return {*self.strength, *self.modulus, *self.creep}


class KMods(Settings):
    k_mod: KMod
    by_kind: dict[str, KMod] = Field(default_factory=dict)

    def of(self, kind: str) -> float:
        return self.by_kind.get(kind, self.k_mod)


class MaterialDuration(ByKind, Sourced):
    """Its own figures hold in every service class, and go before those of a class.

    `in_place_of` is the code's k_mod in the file that named this material. A k_mod that another file has
    changed since is an upper limit, so that it is never ignored.
    """

    name: str = ""
    service_class: dict[Annotated[str, Field(pattern=r"^[1-9]$")], ByKind] = Field(default_factory=dict)
    in_place_of: KMods | None = None

    def covers(self, service_class: int) -> bool:
        return not self.service_class or str(service_class) in self.service_class

    def in_class(self, service_class: int) -> ByKind:
        usual = self.service_class.get(str(service_class), ByKind())
        return ByKind(
            strength=usual.strength | self.strength,
            modulus=usual.modulus | self.modulus,
            creep={kind: creep for kind, creep in usual.creep.items() if kind not in self.modulus}
            | self.creep,
        )


class Duration(KMods, Sourced):
    """Capacity under sustained load over short-term capacity: lognormal, with k_mod as its mean."""

    cov: float = Field(ge=0, le=0.5)
    service_class: int | None = Field(None, ge=1, le=9, strict=True)
    materials: dict[str, MaterialDuration] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_figures_for_its_class(self) -> Self:
        if self.service_class and not any(own.service_class for own in self.materials.values()):
            raise ValueError("service_class has no effect, as no material has factors by class. Drop it.")
        for name, own in self.materials.items():
            if not own.covers(self.chosen_class()):
                raise ValueError(
                    f"materials.{name} has factors for service class {' and '.join(own.service_class)} only. "
                    f"Give them under [duration.materials.{name}.service_class.{self.chosen_class()}], and "
                    "set k_mod for that class too."
                )
        return self

    def chosen_class(self) -> int:
        return self.service_class or USUAL_SERVICE_CLASS

    def key_for(self, names: Iterable[str]) -> str:
        """The first of these names that has factors of its own; empty for none."""
        return next((name for name in names if name in self.materials), "")

    def kinds(self) -> Iterator[str]:
        """Every kind of load that it names."""
        yield from self.by_kind
        for own in self.materials.values():
            for figures in (own, *own.service_class.values()):
                yield from figures.kinds()
