"""What a model file says: the curve, the pooling, the priors and the added variation."""

import math
import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from reliab.calibration.expression import curve_of
from reliab.columns.curves import CURVES, Curve, Support
from reliab.settings import Settings
from reliab.text import suggestion

Cov = Annotated[float, Field(ge=0, le=0.5)]
Correlation = Annotated[float, Field(ge=-1, le=1)]
Margin = Annotated[float, Field(ge=1)]
LOGIT_SLOPES = 10  # the slope of an efficiency's logit over that of its log, at an efficiency of 0.9
_RANGES = {
    "positive": (0, math.inf),
    "fraction": (0, 1),
    "above-one": (1, math.inf),
    "real": (-math.inf, math.inf),
}
_OWN_PARAMETERS = re.compile(
    r"strength_efficiency|scatter|slender_scatter|wall_slope|effective_length_factor|tested_stability|tests"
    r"|wall_error|wall_(error|chance)_(share|decay)|series"
    r"|rig_freedom|censored_excess|tail_variance|study|material|column_type|batch|test|end|chain|draw|\w+_(sd|mpa|offset)"
)


class PooledPrior(Settings):
    """A parameter that is not `free` is held at its median. `range` is for a formula's coefficients."""

    median: float
    material_sd: PositiveFloat = 0.5
    type_sd: PositiveFloat = 0.3
    pooling: Literal["partial", "none", "complete"] = "partial"
    free: bool = True
    range: Support | None = None


class Priors(Settings):
    rig_shape: float = Field(ge=1)
    batch_sd: PositiveFloat
    group_sd: PositiveFloat
    slender_scatter: tuple[float, float]
    pinned_rigs: bool = False
    tail_dof: float | None = Field(None, ge=3, le=100)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not 0 < self.slender_scatter[0] < self.slender_scatter[1] <= 1:
            raise ValueError("slender_scatter should be [low, high] with 0 < low < high <= 1.")
        return self


class Covariate(Settings):
    """An effect on the strength efficiency. `form` is explained in wall_effect.py; "logit" is format 1's."""

    acts_on: Literal["strength"] = "strength"
    slope_sd: PositiveFloat
    form: Literal["power", "logit"] = "power"


class Measurement(Settings):
    wall_sd: Cov = 0.1


class MaterialTests(Settings):
    fc_cov: Cov
    e_cov: Cov
    specimens: PositiveInt


class ModulusPrior(Settings):
    median_mpa: float = Field(ge=100)
    sd: PositiveFloat
    source: str = ""


class MissingModulus(Settings):
    same_material_sd: PositiveFloat
    over_strength: PositiveFloat
    sd: PositiveFloat
    materials: dict[str, ModulusPrior] = Field(default_factory=dict)


class ProductionOfMaterial(Settings):
    fc_cov: Cov | None = None
    e_cov: Cov | None = None
    correlation: Correlation | None = None
    area_cov: Cov | None = None


class Production(Settings):
    fc_cov: Cov
    e_cov: Cov
    correlation: Correlation
    area_cov: Cov
    materials: dict[str, ProductionOfMaterial] = Field(default_factory=dict)

    def of(self, material: str) -> "Production":
        own = self.materials.get(material, ProductionOfMaterial())
        return self.model_copy(update=own.model_dump(exclude_none=True))


class EvidenceRules(Settings):
    min_columns: PositiveInt
    min_lengths: PositiveInt
    material_margin: Margin
    area_margin: Margin


class ModelSpec(Settings):
    name: str
    curve: str
    formula: str | None = None
    empirical: bool = False
    coefficients: dict[str, PooledPrior] = Field(default_factory=dict)
    strength_efficiency: PooledPrior
    scatter: PooledPrior
    priors: Priors
    covariates: dict[Literal["wall_ratio"], Covariate] = Field(default_factory=dict)
    measurement: Measurement = Field(default_factory=Measurement)
    material_tests: MaterialTests
    missing_modulus: MissingModulus
    production: Production
    evidence: EvidenceRules

    @model_validator(mode="before")
    @classmethod
    def _from_format_1(cls, table: Any) -> Any:
        """`priors.wall_slope_sd` was the s.d. of a slope of the efficiency's logit."""
        priors = table.get("priors") if isinstance(table, dict) else None
        if not isinstance(priors, dict) or "wall_slope_sd" not in priors:
            return table
        priors = dict(priors)
        logit_sd = priors.pop("wall_slope_sd")
        if not isinstance(logit_sd, int | float) or logit_sd <= 0:
            raise ValueError(f"priors.wall_slope_sd is {logit_sd!r}, but should be a number above 0.")
        return table | {"priors": priors, "covariates": {"wall_ratio": {"slope_sd": logit_sd / LOGIT_SLOPES}}}

    @model_validator(mode="after")
    def _fits_curve(self) -> Self:
        if self.formula is None and self.curve not in CURVES:
            raise ValueError(f"there is no curve '{self.curve}'. {suggestion(self.curve, CURVES)}")
        wanted = self.stability_curve().coefficients
        if set(wanted) != set(self.coefficients):
            raise ValueError(
                f"the curve '{self.curve}' needs a prior under [coefficients] for "
                f"{', '.join(wanted) or 'nothing'}, and for nothing else."
            )
        if taken := next(filter(_OWN_PARAMETERS.fullmatch, wanted), None):
            raise ValueError(f"the model has its own use for the name '{taken}'. Rename that coefficient.")
        for name, (prior, support) in self.pooled().items():
            low, high = _RANGES[support]
            if prior.range not in (None, support):
                raise ValueError(f"the range of {name} is '{support}' and cannot be changed.")
            if not (low < prior.median < high or (not prior.free and prior.median in (low, high))):
                raise ValueError(f"the median of {name} should lie between {low:g} and {high:g}.")
        return self

    def stability_curve(self) -> Curve:
        if self.formula is None:
            return CURVES[self.curve]
        return curve_of(self.formula, {name: p.range or "positive" for name, p in self.coefficients.items()})

    def is_empirical(self) -> bool:
        """Whether the curve means nothing beyond the tested slenderness."""
        return self.empirical or self.stability_curve().empirical

    def wall_covariate(self) -> Covariate | None:
        """D/t moves the strength efficiency, so it has no effect where that is held."""
        return self.covariates.get("wall_ratio") if self.strength_efficiency.free else None

    def pooled(self) -> dict[str, tuple[PooledPrior, Support]]:
        """The parameters that have a value for each column type."""
        supports = self.stability_curve().coefficients
        return {
            **{name: (prior, supports[name]) for name, prior in self.coefficients.items()},
            "strength_efficiency": (self.strength_efficiency, "fraction"),
            "scatter": (self.scatter, "positive"),
        }


class SamplerSpec(Settings):
    chains: int = Field(4, ge=2, le=64)
    draws: int = Field(2000, ge=10, le=100_000)
    tune: int = Field(500, ge=10, le=100_000)
    target_accept: float = Field(0.95, gt=0.5, lt=1)
    retry: bool = True
