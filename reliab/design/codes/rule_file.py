"""What a code file says of existing rules: the catalogue's formulas to audit, and a committee's own."""

from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import Field, PositiveFloat, field_validator, model_validator

from reliab.calibration.expression import names_in
from reliab.design.codes.duration_file import MaterialDuration
from reliab.settings import Sourced
from reliab.text import suggestion

FORMULA_INPUTS = ("slenderness", "relative", "modulus_ratio", "wall_ratio")


class RuleFormat(Sourced):
    """How a formula is used in design. `gamma_m` is the factor that the rule prints.

    `applies_to` has names of column types, materials or families; none means all.
    """

    gamma_m: PositiveFloat | None = None
    applies_to: list[str] = Field(default_factory=list)
    length_factor: float = Field(1.0, ge=0.5, le=3)
    factored_loads: bool = True
    full_size_strength: bool = True
    k_d: bool = False

    def is_for(self, names: Iterable[str]) -> bool:
        return not self.applies_to or not set(self.applies_to).isdisjoint(names)


class AuditRule(RuleFormat):
    """Formulas fed with factored characteristic values. A factor left out is 1 over `gamma_m`, or timber's.

    `duration` replaces the code's k_mod. Its factors on the modulus serve unless `k_mod_on_modulus`.
    """

    name: str = ""
    formulas: list[str] = Field(min_length=1)
    strength_factor: PositiveFloat | None = None
    modulus_factor: PositiveFloat | None = None
    k_mod_on_modulus: bool = True
    duration: MaterialDuration | None = None

    @model_validator(mode="after")
    def _names_one_formula(self) -> Self:
        if self.name and len(self.formulas) > 1:
            raise ValueError("a rule with a name has one formula. Drop the name, or write one rule for each.")
        return self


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
