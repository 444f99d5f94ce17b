"""What a code file and a load file say. docs/codes.md describes both."""

import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, field_validator, model_validator

from reliab import probability
from reliab.design.codes.duration_file import Duration, KMod
from reliab.design.codes.rule_file import AuditRule, OwnFormula
from reliab.errors import ReliabWarning
from reliab.probability.variables.family import Family
from reliab.settings import (
    LARGEST,
    MAX_COV,
    SMALLEST,
    Cov,
    Factor,
    NonNegative,
    Positive,
    Settings,
    Sourced,
    Status,
    Table,
)
from reliab.text import suggestion

# A figure outside one of these ranges is a typing error, such as a percentage in place of a fraction.
Beta = Annotated[float, Field(ge=1, le=6)]  # failure probabilities from 0.16 to 1e-9
Slenderness = Annotated[float, Field(ge=1, le=500)]
LoadRatio = Annotated[float, Field(ge=0.01, le=100)]
LoadCov = Annotated[float, Field(gt=0, le=1)]
PrintingStep = Annotated[float, Field(ge=SMALLEST, le=0.25)]
# Each slenderness is solved at each load ratio, so these limits bound the time of a run.
MAX_SLENDERNESSES, MAX_LOAD_RATIOS = 100, 30
Slendernesses = Annotated[list[Slenderness], Field(min_length=1, max_length=MAX_SLENDERNESSES)]
FormulaName = Annotated[str, Field(min_length=1, max_length=80)]  # it has to fit a cell of a table
_ROUNDING_ERROR = 1e-9  # in steps. A factor that is so near a step is not rounded to the next one
_DECIMALS = 10  # enough for any step, and few enough to print 1.15 and not 1.1500000000000001
Method = Literal["integration", "form"]
ObjectiveName = Literal["least-squares", "shortfall", "floor"]
Grouping = Literal["auto", "type", "material", "family", "all"]
PERMANENT = "permanent"
# The engine's families that a mean and a c.o.v. define. Beta needs its bounds too.
DISTRIBUTIONS = {
    name.lower(): family
    for name, family in vars(probability).items()
    if isinstance(family, type) and issubclass(family, Family) and family is not probability.Beta
}


class Distribution(Settings):
    distribution: str
    mean: PositiveFloat
    cov: LoadCov

    @field_validator("distribution")
    @classmethod
    def _is_a_family(cls, name: str) -> str:
        if name not in DISTRIBUTIONS:
            raise ValueError(f"there is no distribution '{name}'. {suggestion(name, DISTRIBUTIONS)}")
        return name

    @model_validator(mode="after")
    def _has_a_usable_mean(self) -> Self:
        if not SMALLEST <= self.mean / getattr(self, "nominal", 1) <= LARGEST:
            raise ValueError(f"the mean should be from {SMALLEST:g} to {LARGEST:g} times the nominal value.")
        return self


class Load(Distribution, Sourced):
    """`nominal` is the characteristic value on the scale of `mean`."""

    nominal: PositiveFloat = 1.0


class VariableLoad(Load):
    """The maximum over the file's period, times an optional model factor. `kind` defaults to its name."""

    kind: str | None = None
    model: Distribution | None = None


class Periods(Sourced):
    """The period of the maxima, and for each kind of load the time between independent values."""

    years: Factor = 50
    basic_years: dict[str, Factor] = Field(default_factory=dict)


class Loads(Settings):
    folder = "loads"

    name: str = ""
    permanent: Load
    effect: Load | None = None
    variable: dict[str, VariableLoad] = Field(min_length=1)
    periods: Periods = Field(default_factory=Periods)

    def kind(self, load: str) -> str:
        return self.variable[load].kind or load

    def basic_years(self, load: str) -> float:
        return self.periods.basic_years.get(self.kind(load), self.periods.years)


class Target(Sourced):
    """`load_factor` multiplies the design load, as K_FI and gamma_0 do. `years` is beta's period.

    `importance` multiplies the nominal value of a kind of load, as ASCE 7's importance factors do.
    """

    beta: Beta
    brittle_beta: Beta | None = None
    brittle_status: Status | None = None  # where it is not that of the rest
    load_factor: Factor = 1.0
    years: Factor = 50
    importance: dict[str, Positive] = Field(default_factory=dict)


class Combination(Sourced):
    """Each load leads in turn and the others take `accompanying` times psi_0; or `factors` by kind."""

    permanent: Positive
    leading: NonNegative | None = None
    accompanying: NonNegative = 0.0
    factors: dict[str, NonNegative] = Field(default_factory=dict)
    k_mod: KMod | None = None


class CombinationValues(Sourced):
    psi_0: dict[str, Annotated[float, Field(ge=0, le=1)]] = Field(default_factory=dict)


class Situations(Sourced):
    """`loads` gives a weight to each variable load, or to a pair written `a+b`. A weight of 0 drops it."""

    slenderness: Slendernesses
    load_ratios: list[LoadRatio] = Field(min_length=1, max_length=MAX_LOAD_RATIOS)
    loads: dict[str, NonNegative] = Field(default_factory=dict)

    def ratio_nearest_one(self) -> float:
        return min(self.load_ratios, key=lambda ratio: abs(math.log(ratio)))


class Printing(Settings):
    factor: Literal["gamma_m", "resistance_factor"] = "resistance_factor"
    step: PrintingStep = 0.05

    def rounded(self, gamma: float) -> float:
        """gamma_m after the code's own factor is rounded to the safe side."""
        if self.factor == "gamma_m":
            return round(math.ceil(gamma / self.step - _ROUNDING_ERROR) * self.step, _DECIMALS)
        step = self.step
        while step > 1 / gamma:
            step /= 10
        return 1 / round(math.floor(1 / gamma / step + _ROUNDING_ERROR) * step, _DECIMALS)

    def is_near_a_step(self, gamma: float, margin: float) -> bool:
        """Whether a gamma_m within the margin would be printed otherwise."""
        return len(self.within(gamma, margin)) > 1

    def within(self, gamma: float, margin: float) -> list[float]:
        """The code's own factor as it would be printed at both ends of that margin, in rising order."""
        ends = (max(gamma - margin, gamma / 2), gamma + margin) if math.isfinite(gamma + margin) else ()
        power = 1 if self.factor == "gamma_m" else -1
        return sorted({round(self.rounded(end) ** power, _DECIMALS) for end in ends})

    def each_rounded(self, gammas: np.ndarray) -> np.ndarray:
        """NaN stays NaN."""
        rounded = [self.rounded(gamma) if math.isfinite(gamma) else gamma for gamma in gammas.flat]
        return np.reshape(rounded, gammas.shape)


class Timber(Sourced):
    """Today's timber design under this code: by its `gamma_m`, or else calibrated to `beta`.

    `k_d` is whether it has GB 50005's factor for the load ratio and the governing load.
    """

    strength_cov: float = Field(gt=0, le=MAX_COV)
    model_cov: Cov = 0.0
    gamma_m: Factor | None = None
    beta: Beta | None = None
    k_d: bool = False

    @classmethod
    def spelled_out(cls, layer: Table) -> Table:
        return {"gamma_m": None} | layer if "beta" in layer else layer

    @model_validator(mode="after")
    def _is_fixed(self) -> Self:
        if self.gamma_m is None and self.beta is None:
            raise ValueError("give gamma_m, or the beta that timber design was calibrated to.")
        return self


class Code(Settings):
    folder = "codes"

    name: str = Field(pattern=r"^\w[\w .+-]*$")
    title: str = ""
    note: str = ""
    loads: Loads
    classes: dict[str, Target] = Field(default_factory=dict)
    reliability_class: str | None = None
    target: Target | None = None
    brittle_modes: list[str] = Field(default_factory=list)
    combinations: list[Combination] = Field(min_length=1)
    combination_values: CombinationValues | None = None
    duration: Duration
    situations: Situations
    printing: Printing = Field(default_factory=Printing)
    timber: Timber | None = None
    clause: str | None = None
    audit: list[AuditRule] = Field(default_factory=list)
    formulas: dict[FormulaName, OwnFormula] = Field(default_factory=dict)

    @classmethod
    def spelled_out(cls, layer: Table) -> Table:
        """To choose a class is to choose its target."""
        if not layer.get("reliability_class"):
            return layer
        if layer.get("target"):
            message = (
                f"reliability_class = {layer['reliability_class']!r} stands beside a [target], whose beta is "
                "used in place of the class's. Drop the target to use the class's beta."
            )
            warnings.warn(message, ReliabWarning, stacklevel=2)
        return {"target": None} | layer

    @model_validator(mode="before")
    @classmethod
    def _with_the_loads_of_its_class(cls, table: Any) -> Any:
        """A target changes beta. What it does not say of the design load stays as in the class."""
        parts = [table.get(key) for key in ("target", "classes")] if isinstance(table, dict) else [None]
        if not all(isinstance(part, dict) for part in parts):
            return table
        chosen = table["classes"].get(str(table.get("reliability_class")))
        of_class = dict(chosen) if isinstance(chosen, dict | Target) else {}
        kept = {key: of_class[key] for key in ("load_factor", "years", "importance") if key in of_class}
        return table | {"target": kept | table["target"]}

    @model_validator(mode="after")
    def _refers_to_what_exists(self) -> Self:
        if self.target is None and self.reliability_class not in self.classes:
            hint = (
                suggestion(str(self.reliability_class), self.classes) if self.classes else "Add a [target]."
            )
            raise ValueError(f"there is no reliability_class '{self.reliability_class}'. {hint}")
        if not self.load_sets():
            raise ValueError("situations.loads gives every load a weight of 0. Give one a weight.")
        for names in self.load_sets():
            if len(set(names)) != len(names) or len(names) > 2:
                raise ValueError(
                    f"situations.loads has '{'+'.join(names)}'. Name one load, or two that differ."
                )
            for name in names:
                self._check_load(name, paired=len(names) > 1)
        factored = (kind for combination in self.combinations for kind in combination.factors)
        for kind in (*self.duration.kinds(), *factored, *self.chosen_target().importance):
            if kind not in self.kinds():
                raise ValueError(f"there is no kind of load '{kind}'. {suggestion(kind, self.kinds())}")
        unfactored = [r for r in self.audit if None in (r.strength_factor, r.modulus_factor)]
        if self.timber is None and any(r.gamma_m is None for r in (*unfactored, *self.formulas.values())):
            raise ValueError("an audit rule without its own factors needs a [timber] table.")
        return self

    def _check_load(self, name: str, *, paired: bool) -> None:
        if name not in self.loads.variable:
            raise ValueError(
                f"situations.loads has no load '{name}'. {suggestion(name, self.loads.variable)}"
            )
        kind = self.loads.kind(name)
        if not any(c.leading or c.factors.get(kind) for c in self.combinations):
            raise ValueError(f"no combination has a factor for the {name} load. Add one.")
        if paired and any(c.accompanying for c in self.combinations) and kind not in self.psi_0():
            raise ValueError(f"combination_values.psi_0 has no value for '{kind}'. Add one.")
        converted = paired or self.chosen_target().years != self.loads.periods.years
        if converted and kind not in self.loads.periods.basic_years:
            raise ValueError(f"the loads' periods.basic_years has no value for '{kind}'. Add one.")

    def kinds(self) -> list[str]:
        return sorted({PERMANENT, "imposed", "snow", "wind", *map(self.loads.kind, self.loads.variable)})

    def psi_0(self) -> dict[str, float]:
        return self.combination_values.psi_0 if self.combination_values else {}

    def load_sets(self) -> dict[tuple[str, ...], float]:
        weights = self.situations.loads or dict.fromkeys(self.loads.variable, 1.0)
        return {tuple(n.strip() for n in names.split("+")): w for names, w in weights.items() if w > 0}

    def chosen_target(self) -> Target:
        return self.target or self.classes[str(self.reliability_class)]

    def target_beta(self, failure_modes: Iterable[str]) -> float:
        observed, target = " ".join(failure_modes).lower(), self.chosen_target()
        brittle = any(mode.lower() in observed for mode in self.brittle_modes)
        return target.brittle_beta if brittle and target.brittle_beta is not None else target.beta

    def figures(self, types: Sequence[Sequence[str]] | None = None) -> Iterator[tuple[str, Sourced]]:
        """Each group of figures in use that has a source, by name.

        `types` has the names of each column type, the narrowest first. Figures for none of them are omitted.
        """
        used = {name for names in self.load_sets() for name in names}
        target, materials, audit = self.chosen_target(), self.duration.materials, self.audit
        if types is not None:
            keys = {key for names in types for key in self.duration.keys_for(names)}
            materials = {key: own for key, own in materials.items() if key in keys}
            audit = [rule for rule in audit if any(map(rule.is_for, types))]
        brittle = (
            target.model_copy(update={"status": target.brittle_status}) if target.brittle_status else None
        )
        groups = [
            ("target", target),
            ("target for brittle failure", brittle),
            *(("combination", combination) for combination in self.combinations),
            ("combination values", self.combination_values),
            ("load duration", self.duration),
            *((f"load duration of {name}", own) for name, own in materials.items()),
            ("design situations", self.situations),
            ("permanent load", self.loads.permanent),
            ("load-effect model", self.loads.effect),
            *((f"{name} load", load) for name, load in self.loads.variable.items() if name in used),
            ("load periods", self.loads.periods),
            ("timber design", self.timber),
            *(("audit rule", rule) for rule in audit),
            *((f"formula {name}", formula) for name, formula in self.formulas.items()),
        ]
        return ((name, figures) for name, figures in groups if figures is not None)


class Objective(Settings):
    """How a factor is chosen. `floor` is least squares with no beta under `floor_beta`, or the target.

    `method` gives the beta that is held against the target. The `grouping` "auto" gives a family one clause,
    and each type its other factors. The types of a named group leave the grouping, and share with each other.
    """

    objective: ObjectiveName = "least-squares"
    shortfall_weight: float = Field(4.0, ge=1, le=LARGEST)
    floor_beta: Beta | None = None
    grouping: Grouping = "auto"
    groups: dict[FormulaName, Annotated[list[str], Field(min_length=1)]] = Field(default_factory=dict)
    method: Method = "integration"

    @field_validator("groups")
    @classmethod
    def _do_not_overlap(cls, groups: dict[str, list[str]]) -> dict[str, list[str]]:
        names = [name for members in groups.values() for name in dict.fromkeys(members)]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"'{repeated[0]}' is in two groups, and can have only one factor. Drop one.")
        return groups

    @model_validator(mode="after")
    def _floor_is_used(self) -> Self:
        if self.floor_beta is not None and self.objective != "floor":
            raise ValueError('floor_beta has no effect unless objective = "floor".')
        return self
