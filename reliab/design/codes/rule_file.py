"""What a code file says of existing rules: the catalogue's formulas to audit, and a committee's own."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Annotated, ClassVar, Self

from pydantic import Field, PositiveFloat, field_validator, model_validator

from reliab.calibration.expression import names_in
from reliab.design.codes.duration_file import MaterialDuration
from reliab.settings import Factor, Settings, Sourced, Table
from reliab.text import suggestion

FORMULA_INPUTS = ("slenderness", "relative", "modulus_ratio", "wall_ratio")
Bow = Annotated[float, Field(ge=0, lt=0.02)]  # at 0.02, ISO 22156 leaves no buckling load
Fractile = Annotated[float, Field(ge=0.001, le=0.5)]  # a characteristic value is at most the median
LengthFactor = Annotated[float, Field(ge=0.5, le=3)]  # from fixed ends to a cantilever on a soft base
BendingRatio = Annotated[float, Field(ge=0.2, le=5)]  # catches a strength in MPa, or a percentage
ASSUMED_BENDING_RATIO = 1.0  # column tests measure no bending strength
MAX_READINGS = 4  # of one key, since the audit works out every combination of readings


class RuleFormat(Sourced):
    """How a formula is used in design. `gamma_m` is the factor that the rule prints.

    `applies_to` has names of column types, materials or families; none means all. `title` is for the report.
    """

    title: str = ""
    gamma_m: Factor | None = None
    applies_to: list[str] = Field(default_factory=list)
    length_factor: LengthFactor = 1.0
    factored_loads: bool = True
    full_size_strength: bool = True
    k_d: bool = False

    def is_for(self, names: Iterable[str]) -> bool:
        return not self.applies_to or not set(self.applies_to).isdisjoint(names)


class Readings(Settings):
    """For each key of a rule on which its sources conflict, the values that they give it."""

    bow: list[Bow] = Field(default_factory=list, max_length=MAX_READINGS)
    creep_on_modulus: list[bool] = Field(default_factory=list, max_length=2)
    modulus_fractile: list[Fractile] = Field(default_factory=list, max_length=MAX_READINGS)


class AuditRule(RuleFormat):
    """Formulas fed with factored characteristic values.

    A factor that is left out is `redundancy_factor` over `gamma_m`, or over timber's. `duration` replaces the
    code's k_mod. The modulus takes that k_mod if `k_mod_on_modulus`, and the factor that `duration` gives it
    if `creep_on_modulus`: by default, one or the other. `bow`, over the length, lowers the buckling load as
    in ISO 22156. `modulus_fractile` is that which the rule means by the characteristic modulus.
    `bending_ratio` is the design strength in bending over that in compression, for its interaction rule.
    """

    folder = "rules"
    belongs_to: ClassVar[Mapping[str, str]] = dict.fromkeys(
        [*Readings.model_fields, "readings", "bending_ratio"], "formulas"
    )

    name: str = ""
    formulas: list[str] = Field(min_length=1)
    strength_factor: Factor | None = None
    modulus_factor: Factor | None = None
    redundancy_factor: Factor = 1.0
    k_mod_on_modulus: bool = True
    creep_on_modulus: bool | None = None
    bow: Bow = 0.0
    modulus_fractile: Fractile = 0.05
    bending_ratio: BendingRatio = ASSUMED_BENDING_RATIO
    duration: MaterialDuration | None = None
    readings: Readings = Field(default_factory=Readings)

    @classmethod
    def spelled_out(cls, layer: Table) -> Table:
        """To give one of the disputed keys, and no readings of it, is to settle it."""
        settled: Table = {key: [] for key in Readings.model_fields if key in layer}
        readings = layer.get("readings", {})
        return layer | {"readings": settled | readings} if settled and isinstance(readings, dict) else layer

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.name and len(self.formulas) > 1:
            raise ValueError("a rule with a name has one formula. Drop the name, or write one rule for each.")
        if any([self.bow, *self.readings.bow]) and self.formulas != ["iso22156-2021"]:
            raise ValueError("bow is a term of the formula iso22156-2021 alone. Drop it.")
        if any([self.creep_on_modulus, *self.readings.creep_on_modulus]) and self.duration is None:
            raise ValueError("creep_on_modulus needs the rule's own duration. Name one.")
        return self

    def other_readings(self) -> list[Self]:
        """The rule with every other combination of the disputed values."""
        values = {key: dict.fromkeys([getattr(self, key), *others]) for key, others in self.readings}
        _, *combinations = itertools.product(*values.values())
        return [self.model_copy(update=dict(zip(values, chosen, strict=True))) for chosen in combinations]


class OwnFormula(RuleFormat):
    """`formula` is the capacity over the squash load. `slenderness` is the range in which it holds."""

    formula: str
    slenderness: Annotated[list[PositiveFloat], Field(min_length=2, max_length=2)] | None = None

    @field_validator("formula")
    @classmethod
    def _is_arithmetic(cls, formula: str) -> str:
        unknown = sorted(names_in(formula) - set(FORMULA_INPUTS))
        if unknown:
            hint = suggestion(unknown[0], FORMULA_INPUTS)
            raise ValueError(f"the formula has '{unknown[0]}'. Write a coefficient as its number. {hint}")
        return formula

    @field_validator("slenderness")
    @classmethod
    def _rises(cls, bounds: list[float] | None) -> list[float] | None:
        if bounds and bounds[0] >= bounds[1]:
            raise ValueError("give the lowest slenderness and then the highest.")
        return bounds
