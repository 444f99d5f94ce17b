"""What the tests say about one column type, and where they stop saying it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from reliab.columns import geometry
from reliab.data.families import FAMILIES, inferred_family
from reliab.resistance.column.model.model_file import EvidenceRules

Range = list[float]  # lowest and highest
_ROUNDING = 1 + 1e-9  # so that a value on the edge of a range is inside it in any unit
_SLENDERNESS_MARGIN = 1.01  # a length that is rounded to the millimetre or centimetre is still the tested one
# Openness is the radius of gyration over the root of the area. It grows as walls get thinner.
_OPENNESS_MARGIN = 1.25  # a section this much more open than any tested one is flagged
_NEARLY_AXIAL = 0.1  # e A / W; about what setting up an axial test leaves by accident
_END_RATIO_MARGIN = 0.05  # for eccentricities that are rounded to the millimetre
_SQUARE_OPENNESS = 1 / math.sqrt(12)


class Limit(NamedTuple):
    """The range in which the tests cover a quantity. `wording` has {} for a value beyond it."""

    quantity: str
    low: float
    high: float
    wording: str


@dataclass(frozen=True)
class Evidence:
    """What the tests of one column type cover. A range is a list of the lowest and the highest.

    Attributes
    ----------
    column_type, material : str
        Its names.
    columns, results : int
        The numbers of tested columns and of rows. A printed mean is one result for several columns.
    studies, failure_modes, shapes : list of str
        Where it was tested, how it failed, and its sections as far as they are known.
    indicative : bool
        Whether there are too few tests to design with.
    e_measured : bool
        Whether the modulus was measured, and not inferred.
    area_mm2, fc_mpa, e_mpa : float
        The tested columns on average, in mm2 and MPa.
    tested_slenderness, tested_area_mm2, tested_fc_mpa, tested_e_mpa, tested_wall_ratio : list of float
        The tested ranges.
    pinned_slenderness : list of float
        The tested range, with its top cut to what the rigs' restraint can have left of it.
    wall_ratio : float or None
        A tube's mean D/t.
    wall_log_sd : float
        The s.d. of its log; 0 where it did not vary.
    credited_wall_ratio : list of float
        The range of D/t that is left when the error of measuring is taken out.
    openness : float or None
        The greatest radius of gyration over the root of the area, which grows as walls get thinner.
    tested_covariates : dict
        The range of each covariate that some test of the type gave.
    piece_covariance, lot_covariance : dict
        That of ln f, ln E and the covariates within a product: between its pieces, and between its lots.
    size_trends : dict
        For each of those that changed with the length or the section, which. That change is no scatter.
    quoted_variance : dict
        That of ln f and ln E between pieces, as far as tests with one quoted mean left it in their loads.
    stopped_early : int
        The columns that were stopped far below their capacity. They count in no range.
    open_rigs : list of str
        The studies whose restraint the tests leave open, though the curve depends on it.
    family_and_reason : list of str
        `family` and `family_reason`, as the run recorded them.
    series_log_sd : float
        The s.d. of ln f within batches that was taken as a difference between products.
    rigs : list of str
        The rigs in which it was tested, the most used first.
    eccentric_columns : int
        How many of the columns were loaded eccentrically.
    tested_eccentricity, tested_end_ratio : list of float
        Their ranges of e A / W and of the end ratio. Empty if there are none.
    tested_kern : float
        Their greatest W / A^1.5, which grows as walls get thinner; 0 if there are none.
    supports_interaction : bool
        Whether those tests are enough to design for an eccentric load with.
    caution : str
        What its dataset says that a user must know.
    """

    column_type: str
    material: str
    columns: int
    results: int
    studies: list[str]
    failure_modes: list[str]
    indicative: bool
    e_measured: bool
    area_mm2: float
    fc_mpa: float
    e_mpa: float
    tested_slenderness: Range
    pinned_slenderness: Range
    tested_area_mm2: Range
    tested_fc_mpa: Range
    tested_e_mpa: Range
    wall_ratio: float | None
    wall_log_sd: float
    tested_wall_ratio: Range
    caution: str = ""
    credited_wall_ratio: Range = field(default_factory=list)
    shapes: list[str] = field(default_factory=list)
    openness: float | None = None
    tested_covariates: dict[str, Range] = field(default_factory=dict)
    piece_covariance: dict[str, dict[str, float]] = field(default_factory=dict)
    series_log_sd: float = 0.0
    lot_covariance: dict[str, dict[str, float]] = field(default_factory=dict)
    size_trends: dict[str, list[str]] = field(default_factory=dict)
    quoted_variance: dict[str, float] = field(default_factory=dict)
    stopped_early: int = 0
    open_rigs: list[str] = field(default_factory=list)
    family_and_reason: list[str] = field(default_factory=list)
    rigs: list[str] = field(default_factory=list)
    eccentric_columns: int = 0
    tested_eccentricity: Range = field(default_factory=list)
    tested_end_ratio: Range = field(default_factory=list)
    tested_kern: float = 0.0
    supports_interaction: bool = False

    @property
    def main_rig(self) -> str:
        """That of most of its tests."""
        return (self.rigs or self.studies)[0]

    @property
    def family(self) -> str:
        """One of "culm", "engineered-bamboo", "wood" and "other"."""
        return self._family()[0]

    @property
    def family_reason(self) -> str:
        """Where the family is declared, or from what it is inferred."""
        return self._family()[1]

    def _family(self) -> Sequence[str]:
        return self.family_and_reason or inferred_family(self.material, self.column_type, self.shapes)

    @property
    def names(self) -> tuple[str, ...]:
        """What a code file may call this type, from the narrowest name to the widest.

        The name of a family means that family, even where a type or a material is called so too.
        """
        own = (name for name in dict.fromkeys([self.column_type, self.material]) if name not in FAMILIES)
        return (*own, self.family)

    def extrapolations(
        self,
        rules: EvidenceRules,
        *,
        slenderness: float,
        area_mm2: float,
        fc_mpa: float,
        e_mpa: float,
        wall_ratio: float | None = None,
        length_mm: float = math.nan,
        section_shape: str = "",
    ) -> list[str]:
        """A phrase for each way in which a column lies beyond the tests.

        Parameters
        ----------
        rules : EvidenceRules
            The margins on the tested ranges: `run.study.model.evidence`.
        slenderness : float
            The effective length over the radius of gyration.
        area_mm2, fc_mpa, e_mpa : float
            The column's area, mean strength and mean modulus, in mm2 and MPa.
        wall_ratio : float, optional
            A tube's D/t.
        length_mm : float, optional
            The effective length, in mm.
        section_shape : str, optional
            Such as "tube".

        Returns
        -------
        list of str
            Empty for a column within the tests.
        """
        values = {"slenderness": slenderness, "area_mm2": area_mm2, "fc_mpa": fc_mpa, "e_mpa": e_mpa}
        values |= {} if wall_ratio is None or math.isnan(wall_ratio) else {"wall_ratio": wall_ratio}
        limits = [limit for limit in self.limits(rules) if limit.quantity in values]
        reasons = [
            limit.wording.format(f"{values[limit.quantity]:g}")
            for limit in limits
            if not limit.low <= values[limit.quantity] <= limit.high
        ]
        compares_walls = any(limit.quantity == "wall_ratio" for limit in limits)
        radius, openness = length_mm / slenderness, self.openness_limit()
        if other_shape := self.beyond_shape(section_shape):
            reasons.append(other_shape)
        elif not compares_walls and radius / math.sqrt(area_mm2) > openness.high:
            reasons.append(openness.wording.format(f"{radius:.3g}"))
        return reasons

    def limits(self, rules: EvidenceRules) -> list[Limit]:
        def limit(quantity: str, tested: Range, margin: float, name: str, described: str = "") -> Limit:
            wording = f"{name} ({described or f'tested: {_span(tested)}'})"
            return Limit(quantity, tested[0] / margin / _ROUNDING, tested[1] * margin * _ROUNDING, wording)

        limits = [
            limit(
                "slenderness",
                self.pinned_slenderness,
                _SLENDERNESS_MARGIN,
                "slenderness {}",
                self.describe_slenderness(),
            ),
            limit("area_mm2", self.tested_area_mm2, rules.area_margin, "area {} mm2"),
            limit("fc_mpa", self.tested_fc_mpa, rules.material_margin, "strength {} MPa"),
            limit("e_mpa", self.tested_e_mpa, rules.material_margin, "modulus {} MPa"),
        ]
        if self.wall_ratio is not None:
            limits.append(limit("wall_ratio", self.tested_wall_ratio or [self.wall_ratio] * 2, 1, "D/t {}"))
        return limits

    def openness_limit(self) -> Limit:
        """Its wording takes the radius of gyration."""
        wording = (
            "shape: the walls are thinner than those tested, or the slenderness is not over the radius of "
            "gyration (it implies {} mm)"
        )
        return Limit("openness", 0, _OPENNESS_MARGIN * (self.openness or _SQUARE_OPENNESS), wording)

    def kern_limit(self) -> float:
        """Of W / A^1.5. A thin tube's W / A is its radius of gyration over the root of 2."""
        return max(_OPENNESS_MARGIN * self.tested_kern, self.openness_limit().high / math.sqrt(2))

    def beyond_shape(self, shape: str) -> str | None:
        if not shape or set(geometry.shapes_in(shape)) <= set(self.shapes or [geometry.SOLID]):
            return None
        return f"shape: {shape} (tested: {', '.join(self.shapes) or 'not stated, and taken as solid'})"

    def beyond_covariate(self, name: str, value: float, reference: float | None) -> str | None:
        """A phrase if the value lies beyond the tests. Those that give none stand at the reference."""
        tested = self.tested_covariates.get(name)
        if tested is None:
            return None if value == reference else f"{name} {value:g} (no test of this type gives it)"
        inside = tested[0] <= value <= tested[1] or any(math.isclose(value, end) for end in tested)
        return None if inside else f"{name} {value:g} (tested: {_span(tested)})"

    def bending_limits(self, rules: EvidenceRules) -> list[Limit]:
        """Of e A / W and, if some test was eccentric, of the end ratio."""
        name = "eccentricity, e A / W = {}"
        if not self.tested_eccentricity:
            return [Limit("eccentricity", 0, 0, f"{name} (no test of this type was eccentric)")]
        lowest, highest = self.tested_eccentricity
        lowest = 0 if self.eccentric_columns < self.columns or lowest < _NEARLY_AXIAL else lowest
        margin, ratios = rules.material_margin * _ROUNDING, self.tested_end_ratio
        tested = _span([lowest, highest])
        return [
            Limit("eccentricity", lowest / margin, highest * margin, f"{name} (tested: {tested})"),
            # Like ends are the plain case, and the worst.
            Limit("end_ratio", ratios[0] - _END_RATIO_MARGIN, 1, f"end ratio {{}} (tested: {_span(ratios)})"),
        ]

    def beyond_bending(
        self, rules: EvidenceRules, relative_eccentricity: float, end_ratio: float
    ) -> list[str]:
        """A phrase for each way in which a load's place lies beyond the tests. An axial load is one such."""
        values = {
            "eccentricity": relative_eccentricity,
            "end_ratio": end_ratio if relative_eccentricity else 1,
        }
        return [
            limit.wording.format(f"{values[limit.quantity]:.3g}")
            for limit in self.bending_limits(rules)
            if not limit.low <= values[limit.quantity] <= limit.high
        ]

    def describe_slenderness(self) -> str:
        """The tested range of slenderness in words, with what is left of it between true pins."""
        tested, pinned = _span(self.tested_slenderness), self.pinned_slenderness[1]
        if self.stopped_early == self.columns:
            return "every test was stopped far below its capacity"
        if pinned > 0.95 * self.tested_slenderness[1]:
            return f"tested: {tested}"
        return f"tested: {tested}, but at most {pinned:.0f} between true pins"


def _span(bounds: Range) -> str:
    return _worded(*bounds)


@lru_cache(1024)  # each row of a long table asks
def _worded(*bounds: float) -> str:
    low, high = (f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}" for value in bounds)
    return low if low == high else f"{low} to {high}"
