"""The median, characteristic and design capacity of a member."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from reliab.calibration.predictive import CHARACTERISTIC_FRACTILE
from reliab.design.codes.code_file import Code
from reliab.design.codes.design_rule import DesignRule
from reliab.design.codes.rule_notes import rule_notes
from reliab.errors import InputError
from reliab.resistance.formula.design_cases import DESIGN_FRACTILE
from reliab.resistance.formula.member_file import with_plain_names
from reliab.resistance.formula.predictive import MemberPredictor
from reliab.text import html_table, joined, suggestion

_NOTABLE_SHORTFALL = 0.05  # a smaller one is within the rounding of a factor


@dataclass(frozen=True)
class MemberCapacity:
    """The capacities of one member, in the unit of the tests' results, with what qualifies them.

    Attributes
    ----------
    member, code : str
        Those of the run that were used.
    inputs, nominal_inputs : dict
        The means that were given, and the values that a designer puts in the formula for them.
    nominal : float
        The formula at the nominal inputs.
    median, characteristic : float
        The median and the 5 % fractile of the short-term capacity.
    design : float
        k_mod times `nominal` over gamma_m.
    gamma_m, k_mod : float
        The factor as calibrated, and the share that is left under sustained load.
    printed_design, printed_gamma_m : float
        By the factor as the report prints it, rounded to the safe side.
    extrapolated : bool
        Whether the member or the load lies beyond what was calibrated.
    indicative : bool
        Whether there are too few tests or laboratories to design with.
    notes : list of str
        The reasons for those two, and other reservations.
    """

    member: str
    code: str
    inputs: dict[str, float]
    nominal_inputs: dict[str, float]
    nominal: float
    median: float
    characteristic: float
    design: float
    gamma_m: float
    k_mod: float
    printed_design: float
    printed_gamma_m: float
    extrapolated: bool
    indicative: bool
    notes: list[str]

    def _repr_html_(self) -> str:
        values = {
            "Design, with the factor rounded": self.printed_design,
            "Design": self.design,
            "Nominal": self.nominal,
            "Characteristic": self.characteristic,
            "Median": self.median,
        }
        means = ", ".join(f"{name} = {value:g}" for name, value in self.inputs.items())
        caption = f"{self.member} with {means}, under {self.code}"
        return html_table(caption, ["Capacity", "In the unit of the tests"], values.items(), self.notes)


def checked_means(predictor: MemberPredictor, given: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """Arrays of one shape."""
    spec, names = predictor.spec, predictor.spec.input_names
    given = with_plain_names(given)
    for name in given:
        if name not in names:
            by_heading = [own for own in names if spec.heading(own) == name]
            raise InputError(
                f"The formula has no input '{name}'. {suggestion([*by_heading, name][0], names)}"
            )
    if missing := [name for name in names if name not in given]:
        raise InputError(f"Give the mean of every input of the formula. Missing: {joined(missing)}.")
    arrays = [np.asarray(given[name]) for name in names]
    for name, array in zip(names, arrays, strict=True):
        if array.dtype.kind not in "iufb" or not array.size or not np.isfinite(array).all():
            raise InputError(f"{name} is {given[name]!r}. Give a finite number.")
    try:
        return {
            name: array.astype(float) for name, array in zip(names, np.broadcast_arrays(*arrays), strict=True)
        }
    except ValueError:
        shapes = joined([f"{name} {array.shape}" for name, array in zip(names, arrays, strict=True)])
        raise InputError(f"The inputs do not broadcast together: {shapes}.") from None


def each_member(means: Mapping[str, np.ndarray]) -> list[dict[str, float]]:
    rows = zip(*(values.ravel().tolist() for values in means.values()), strict=True)
    return [dict(zip(means, row, strict=True)) for row in rows]


def capacity(
    predictor: MemberPredictor,
    code: Code,
    rule: DesignRule,
    member: dict[str, float],
    load: str | None,
    least_share: float,
) -> MemberCapacity:
    """`load` is the kind of the shortest load, if it is named. `least_share` is that of the design cases."""
    known, kinds = predictor.evidence, [load] if load else []
    variable, nominal = predictor.components(member).variable(), float(predictor.nominal(member))
    median, characteristic, low = np.asarray(
        variable.ppf([0.5, CHARACTERISTIC_FRACTILE, DESIGN_FRACTILE])
    ).tolist()
    beyond = known.extrapolations(member)
    notes = [f"Extrapolated in {'; '.join(beyond)}."] if beyond else []
    off_grid = [n for n, values in predictor.spec.grid.items() if not min(values) <= member[n] <= max(values)]
    if off_grid:
        notes.append(f"The factor was chosen for a grid that does not reach this {joined(off_grid)}.")
    shortfall = 1 - low / nominal / least_share
    if is_less_safe := shortfall > _NOTABLE_SHORTFALL:
        notes.append(
            "This member is less certain than any for which the factor was chosen. To be as safe as the "
            f"least safe of those, its design value would have to be about {100 * shortfall:.0f} % lower."
        )
    return MemberCapacity(
        member=known.name,
        code=code.name,
        inputs=member,
        nominal_inputs={name: float(value) for name, value in predictor.variation.nominal(member).items()},
        nominal=nominal,
        median=median,
        characteristic=characteristic,
        design=rule.design_kn(nominal, *kinds),
        gamma_m=1 / rule.resistance_factor,
        k_mod=min(rule.sustained(*kinds)),
        printed_design=rule.design_kn(nominal, *kinds, printed=True),
        printed_gamma_m=float(f"{1 / rule.printed_resistance_factor:.9g}"),
        extrapolated=bool(beyond or off_grid or is_less_safe) or not rule.is_calibrated_for(load),
        indicative=known.indicative,
        notes=[*notes, *rule_notes(code, rule, load)],
    )
