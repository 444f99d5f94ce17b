"""What a model file says: the curve, the pooling, the priors and the added variation."""

import re
import warnings
from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, StrictBool, model_validator

from reliab.calibration.expression import names_in, value_of
from reliab.calibration.specs import RANGES, TailFreedom
from reliab.columns.curves import CURVES, INPUTS, Curve, Support
from reliab.columns.geometry import LENGTH_FACTORS, SOLID_RATIO
from reliab.data.families import FamilyName
from reliab.data.plausibility import Expectations
from reliab.data.table_options import unfit_covariate_name
from reliab.errors import InputError, ReliabWarning
from reliab.settings import LARGEST, Cov, Positive, Settings, Table, shown
from reliab.text import suggestion

Count = Annotated[int, Field(ge=1, le=LARGEST)]
Modulus = Annotated[float, Field(ge=100, le=LARGEST)]  # in MPa. A lower figure is one in GPa
LogSd = Annotated[float, Field(gt=0, le=100)]  # of ln E. The bound keeps exp(2 s.d.) from overflowing
MAX_COVARIATES = 20  # each adds a slope for every column type
Correlation = Annotated[float, Field(ge=-1, le=1)]
Margin = Annotated[float, Field(ge=1)]
WALL_RATIO = "wall_ratio"  # the covariate that follows from a tube's dimensions
LOGIT_SLOPES = 10  # the slope of an efficiency's logit over that of its log, at an efficiency of 0.9
# A coefficient is a variable of the PyMC model, where it cannot share a name with a variable or a dimension.
_RESERVED_NAMES = re.compile(
    r"strength_efficiency|scatter|slender_scatter|wall_slope|effective_length_factor|tested_stability|tests"
    r"|rig_freedom|censored_excess|tail_variance|study|material|column_type|batch|test|end|chain|draw"
    r"|\w+_(sd|mpa|offset)"
)
# Released study files may have coefficients with the model's other names, so these are renamed, not refused.
_RENAMED_NAMES = re.compile(
    r"wall_error|wall_(error|chance)_(share|decay)|series|tube_type|censored_test|tests_in_likelihood"
    r"|piece_(spread|type|property|error_share|error_decay)|lot_(spread|type)"
)
BENDING_FACTOR, BENDING_SCATTER = "bending_factor", "bending_scatter"
_NAMES_OF_BENDING = (BENDING_FACTOR, BENDING_SCATTER, "eccentric_type", "eccentric_material")
_NAMES_OF_COVARIATES = ("covariate", "covariate_slope")  # the model has them only with a table's covariates


class PooledPrior(Settings):
    """A parameter that is not `free` is held at its median.

    `range` is for a formula's coefficients, and for the strength efficiency.
    """

    median: float
    material_sd: Positive = 0.5
    type_sd: Positive = 0.3
    pooling: Literal["partial", "none", "complete"] = "partial"
    free: bool = True
    range: Support | None = None


class EfficiencyPrior(PooledPrior):
    """A file may give the prior for each range. Figures that are given for neither hold for both."""

    @classmethod
    def spelled_out(cls, layer: Table) -> Table:
        """Beside `if_positive`, the plain figures are those for a fraction."""
        if "if_positive" not in layer or layer.get("range") == "positive":
            return layer
        figures = {key: layer.pop(key) for key in ("median", "material_sd", "type_sd") if key in layer}
        return layer | {"if_fraction": figures}

    @model_validator(mode="before")
    @classmethod
    def _for_its_range(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        table = dict(table)
        of_fraction, of_positive = table.pop("if_fraction", {}), table.pop("if_positive", {})
        return {**(of_positive if table.get("range") == "positive" else of_fraction), **table}


class BendingPrior(PooledPrior):
    """A type with no eccentric tests is lognormal about the median with `untested_sd`, and is not pooled.

    The figures here are those of the bundled models, for runs that were stored without them.
    """

    median: Positive = 1.0
    material_sd: Positive = 0.4
    type_sd: Positive = 0.2
    untested_sd: Cov = 0.2
    range: Literal["positive"] | None = None


class Priors(Settings):
    rig_shape: float = Field(ge=1)
    batch_sd: Positive
    group_sd: Positive
    slender_scatter: tuple[float, float]
    bending_scatter: Positive = 0.1
    pinned_rigs: bool = False
    tail_dof: TailFreedom | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not 0 < self.slender_scatter[0] < self.slender_scatter[1] <= 1:
            raise ValueError("slender_scatter should be [low, high] with 0 < low < high <= 1.")
        return self


class Covariate(Settings):
    """A factor of exp(slope (x - reference)) or, in the form "power", of (x / reference)^slope.

    The slope's prior is normal about `slope`. `piece_sd` is the s.d. of x, or in the form "power" of ln x,
    between the pieces of a product. What is left out comes from the tests. The forms of D/t, format 1's
    "logit" among them, are in covariates.py.
    """

    acts_on: Literal["strength", "modulus", "imperfection"] = "strength"
    reference: float | None = None
    slope: float = 0.0
    slope_sd: PositiveFloat | None = None
    form: Literal["exponential", "power", "logit"] | None = None
    piece_sd: NonNegativeFloat | None = None


class Rig(Settings):
    """The rig's effective length over that which the table of tests gives: a number, or [lowest, highest].

    `supports` has one for each kind of support, where a study has several. It goes before `length_factor`.
    """

    length_factor: Any = None
    supports: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_factors_or_ranges(self) -> Self:
        named = {f"supports.{kind}": stated for kind, stated in self.supports.items()}
        if self.length_factor is not None or not named:
            named["length_factor"] = self.length_factor
        least, most = LENGTH_FACTORS
        for name, stated in named.items():
            ends = list(stated) if isinstance(stated, list | tuple) else [stated, stated]
            are_numbers = len(ends) == 2 and all(
                isinstance(e, Real) and not isinstance(e, bool) for e in ends
            )
            if not (are_numbers and least <= ends[0] <= ends[1] <= most):
                raise ValueError(
                    f"{name} is {'missing' if stated is None else shown(stated)}, but should be a number "
                    f"from {least:g} to {most:g}, or a range of them such as [0.9, 1.0]."
                )
        return self

    def bounds(self, kind: str = "") -> tuple[float, float] | None:
        """For a kind of support. None if nothing is said of it."""
        if (stated := self.supports.get(kind, self.length_factor)) is None:
            return None
        ends = stated if isinstance(stated, list | tuple) else [stated]
        return float(ends[0]), float(ends[-1])


class Measurement(Settings):
    wall_sd: Cov = 0.1
    fc_sd: Cov = 0.05
    e_sd: Cov = 0.05


class MaterialTests(Settings):
    """`stated_for` says whose values the rows give.

    "either" does not say, and is taken as "pieces", the safe side. "batches" is how reliab 0.1 took them.
    """

    fc_cov: Cov
    e_cov: Cov
    specimens: Count
    stated_for: Literal["either", "series", "pieces", "batches"] = "either"


class StrengthAndModulus(Settings):
    fc_mpa: Positive
    e_mpa: Modulus


class ModulusPrior(Settings):
    """It follows the strength `through` one pair of values, unless `median_mpa` fixes it."""

    median_mpa: Modulus | None = None
    through: StrengthAndModulus | None = None
    sd: LogSd
    source: str = ""

    @classmethod
    def spelled_out(cls, layer: Table) -> Table:
        return {"median_mpa": None} | layer if "through" in layer else layer

    @model_validator(mode="after")
    def _has_a_centre(self) -> Self:
        if self.median_mpa is None and self.through is None:
            raise ValueError("give median_mpa, or through = { fc_mpa = ..., e_mpa = ... }.")
        return self


class MissingModulus(Settings):
    same_material_sd: LogSd
    over_strength: Positive
    sd: LogSd
    exponent: float = Field(1.0, ge=0, le=2)  # of the strength; 1 makes E proportional to it
    scale: Positive = 1.0
    materials: dict[str, ModulusPrior] = Field(default_factory=dict)
    families: dict[FamilyName, ModulusPrior] | None = None

    @classmethod
    def spelled_out(cls, layer: Table) -> Table:
        """A prior for every material that has none of its own takes precedence over those of the families."""
        return {"families": None} | layer if layer.keys() & {"over_strength", "sd"} else layer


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
    families: dict[FamilyName, ProductionOfMaterial] = Field(default_factory=dict)

    def of(self, material: str, family: str = "") -> "Production":
        """A material's own figures override its family's, and those override the general ones."""
        entries = (dict[Any, ProductionOfMaterial](self.families).get(family), self.materials.get(material))
        given = (entry.model_dump(exclude_none=True) for entry in entries if entry)
        return self.model_copy(update={key: value for figures in given for key, value in figures.items()})


class EvidenceRules(Settings):
    min_columns: Count
    min_lengths: Count
    material_margin: Margin
    area_margin: Margin


class ModelSpec(Settings):
    folder = "calibration"
    belongs_to: ClassVar[Mapping[str, str]] = {"coefficients": "curve", "formula": "curve"}

    name: str
    curve: str
    formula: str | None = None
    empirical: bool = False
    eccentric: StrictBool = False
    coefficients: dict[str, PooledPrior] = Field(default_factory=dict)
    strength_efficiency: EfficiencyPrior
    scatter: PooledPrior
    bending_factor: BendingPrior = Field(default_factory=BendingPrior)
    priors: Priors
    covariates: dict[str, Covariate] = Field(default_factory=dict, max_length=MAX_COVARIATES)
    rigs: dict[str, Rig] = Field(default_factory=dict)
    families: dict[str, FamilyName] = Field(default_factory=dict)
    measurement: Measurement = Field(default_factory=Measurement)
    material_tests: MaterialTests
    missing_modulus: MissingModulus
    production: Production
    evidence: EvidenceRules

    @classmethod
    def spelled_out(cls, layer: Table) -> Table:
        return _with_wall_covariate({"curve": "formula"} | layer if layer.get("formula") else layer)

    @model_validator(mode="before")
    @classmethod
    def _from_format_1(cls, table: Any) -> Any:
        priors = table.get("priors") if isinstance(table, dict) else None
        if isinstance(priors, dict) and "wall_slope_sd" in priors:
            raise ValueError(
                f"priors.wall_slope_sd is {priors['wall_slope_sd']!r}, but should be a number above 0."
            )
        return table

    @model_validator(mode="before")
    @classmethod
    def _with_distinct_names(cls, table: Any) -> Any:
        """A coefficient whose name the model needs gets an underscore at its end."""
        if not isinstance(table, dict):
            return table
        formula, priors, covariates = map(table.get, ("formula", "coefficients", "covariates"))
        if not (isinstance(formula, str) and isinstance(priors, dict)):
            return table
        has_covariates = isinstance(covariates, dict) and covariates.keys() - {WALL_RATIO}
        taken = _NAMES_OF_COVARIATES * bool(has_covariates) + _NAMES_OF_BENDING * bool(table.get("eccentric"))
        for name in map(str, list(priors)):
            if _RENAMED_NAMES.fullmatch(name) or name in taken:
                new = f"{name}_"
                while new in priors or re.search(rf"\b{new}\b", formula):
                    new += "_"
                formula = re.sub(rf"\b{name}\b", new, formula)
                priors = {new if key == name else key: prior for key, prior in priors.items()}
                message = f"The model has its own use for the name '{name}', so that coefficient is '{new}'."
                warnings.warn(message, ReliabWarning, stacklevel=2)
        return table | {"formula": formula, "coefficients": priors}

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
        if taken := next(filter(_RESERVED_NAMES.fullmatch, wanted), None):
            raise ValueError(f"the model has its own use for the name '{taken}'. Rename that coefficient.")
        if self.strength_efficiency.range not in (None, "fraction", "positive"):
            raise ValueError("the range of strength_efficiency should be 'fraction' or 'positive'.")
        for name, (prior, support) in self.pooled().items():
            low, high = RANGES[support]
            if prior.range not in (None, support):
                raise ValueError(f"the range of {name} is '{support}' and cannot be changed.")
            if not (low < prior.median < high or (not prior.free and prior.median in (low, high))):
                raise ValueError(f"the median of {name} should lie between {low:g} and {high:g}.")
        return self

    @model_validator(mode="after")
    def _can_be_eccentric(self) -> Self:
        if self.eccentric and (reason := self.why_not_eccentric()):
            raise ValueError(f"eccentric is true, but {reason}. Use a mechanical curve, such as the default.")
        return self

    @model_validator(mode="after")
    def _covariates_can_act(self) -> Self:
        for name, covariate in self.covariates.items():
            fault = _fault_of_wall(covariate) if name == WALL_RATIO else _fault_of_column(name, covariate)
            if covariate.acts_on == "imperfection" and not self.has_imperfection():
                fault = (
                    f"the curve '{self.curve}' has no imperfection to act on. Use perry-robertson, rankine "
                    "or eurocode, or a formula with a coefficient named imperfection."
                )
            if fault:
                raise ValueError(f"covariates.{name}: {fault}")
        return self

    def stability_curve(self) -> Curve:
        if self.formula is None:
            return CURVES[self.curve]
        return curve_of(self.formula, {name: p.range or "positive" for name, p in self.coefficients.items()})

    def is_empirical(self) -> bool:
        """Whether the curve means nothing beyond the tested slenderness."""
        return self.empirical or self.stability_curve().empirical

    def why_not_eccentric(self) -> str:
        """Empty if the curve can take an eccentricity."""
        reason = f"the curve '{self.curve}' is empirical, and knows no Euler load to amplify a moment with"
        return reason * self.is_empirical()

    def wall_covariate(self) -> Covariate | None:
        """D/t moves the strength efficiency, so it has no effect where that is held."""
        covariate = self.covariates.get(WALL_RATIO)
        is_held = covariate and covariate.acts_on == "strength" and not self.strength_efficiency.free
        return None if is_held else covariate

    def table_covariates(self) -> dict[str, Covariate]:
        """Those that are columns of the test table: all but D/t."""
        return {name: covariate for name, covariate in self.covariates.items() if name != WALL_RATIO}

    def has_imperfection(self) -> bool:
        return self.stability_curve().imperfection is not None

    def may_pass_squash(self) -> bool:
        return self.strength_efficiency.range == "positive"

    def expectations(self) -> Expectations:
        least = {
            (study, kind): bounds[0]
            for study, rig in self.rigs.items()
            for kind in ("", *rig.supports)
            if (bounds := rig.bounds(kind))
        }
        return Expectations(
            tuple(self.table_covariates()), self.may_pass_squash(), least, eccentric=self.eccentric
        )

    def pooled(self) -> dict[str, tuple[PooledPrior, Support]]:
        """The parameters that have a value for each column type."""
        supports = self.stability_curve().coefficients
        return {
            **{name: (prior, supports[name]) for name, prior in self.coefficients.items()},
            "strength_efficiency": (self.strength_efficiency, self.strength_efficiency.range or "fraction"),
            "scatter": (self.scatter, "positive"),
        }


def _with_wall_covariate(layer: Table) -> Table:
    """In format 1, `priors.wall_slope_sd` was the s.d. of a slope of the efficiency's logit."""
    priors, covariates = layer.get("priors"), layer.get("covariates", {})
    logit_sd = priors.get("wall_slope_sd") if isinstance(priors, dict) else None
    if not (priors and isinstance(logit_sd, int | float) and logit_sd > 0 and isinstance(covariates, dict)):
        return layer
    stated = covariates.get(WALL_RATIO, {})
    wall = {"slope_sd": logit_sd / LOGIT_SLOPES} | stated if isinstance(stated, dict) else stated
    others = {key: value for key, value in priors.items() if key != "wall_slope_sd"}
    return layer | {"priors": others, "covariates": covariates | {WALL_RATIO: wall}}


def _fault_of_wall(covariate: Covariate) -> str | None:
    if covariate.slope_sd is None:
        return "give slope_sd."
    if covariate.form == "exponential" or covariate.piece_sd is not None:
        return "D/t has a form and a scatter of its own. Leave form and piece_sd out."
    if covariate.reference is not None and covariate.reference < SOLID_RATIO:
        return f"the reference should be at least {SOLID_RATIO:g}, the D/t of a solid bar."
    return None


def _fault_of_column(name: str, covariate: Covariate) -> str | None:
    if covariate.form == "logit":
        return "the form should be 'exponential' or 'power'."
    if covariate.form == "power" and covariate.reference is not None and covariate.reference <= 0:
        return "the form 'power' needs a reference above zero."
    return unfit_covariate_name(name)


def curve_of(formula: str, supports: Mapping[str, Support]) -> Curve:
    names = names_in(formula)
    inputs = tuple(name for name in INPUTS if name in names)
    if not inputs:
        raise InputError(f"the formula should use one of {', '.join(INPUTS)}.")
    coefficients = {name: supports.get(name, "positive") for name in sorted(names - set(INPUTS))}
    return Curve(lambda **values: value_of(formula, values), coefficients, inputs)
