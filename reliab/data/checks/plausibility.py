"""Find values that no column can give, which nearly always means a wrong unit."""

import math
from collections import defaultdict
from typing import TYPE_CHECKING

from reliab.columns.curves import euler_load_kn, squash_load_kn
from reliab.data.expectations import NOTHING_STATED, Expectations

if TYPE_CHECKING:
    from reliab.data.database import Test, TestDatabase

# Wide enough for balsa, steel and fibre composites; narrow enough to catch GPa, Pa and psi.
MODULUS_OVER_STRENGTH = (20.0, 3000.0)
MAX_STRENGTH_MPA = 3000.0
SLENDERNESS = (2.0, 500.0)
ALLOW_CONFINEMENT = (
    'If the material can pass its stated strength, set range = "positive" under [model.strength_efficiency].'
)
_CONFINED = 4.0  # times the squash load: just under the least slip of a unit, kN read as kips
_QUANTITIES = ("load_kn", "area_mm2", "slenderness", "fc_mpa", "e_mpa")


def impossible_material(fc_mpa: float, e_mpa: float) -> str | None:
    low, high = MODULUS_OVER_STRENGTH
    if fc_mpa > MAX_STRENGTH_MPA:
        return f"a strength of {fc_mpa:g} MPa is beyond any structural material. Give it in MPa."
    if not math.isnan(e_mpa) and not low <= e_mpa / fc_mpa <= high:
        return (
            f"the modulus {e_mpa:g} is {e_mpa / fc_mpa:.3g} times the strength {fc_mpa:g}, where structural "
            f"materials have {low:g} to {high:g}. Give both in MPa."
        )
    return None


def impossible_results(database: "TestDatabase", expected: Expectations = NOTHING_STATED) -> list[str]:
    """A line for each result that a calibration must not be built on."""
    problems = []
    studies = defaultdict(list)
    for test in database.valid:
        studies[test["study"]].append(test)
        if fault := impossible_material(test["fc_mpa"], test["e_mpa"]) or _impossible_load(test, expected):
            problems.append(f"{test['origin']} (specimen {test['specimen']}): {fault}")
    # Papers head the column's own failure stress f_c too. Taken as the strength, it would hide all buckling.
    for study, tests in studies.items():
        own = [t for t in tests if abs(t["load_kn"] / squash_load_kn(t["area_mm2"], t["fc_mpa"]) - 1) < 0.005]
        if len(own) > 0.8 * len(tests) and len({test["fc_mpa"] for test in own}) > 1:
            problems.append(
                f"{own[0]['origin']}: throughout {study}, fc_mpa is the column's own load over its area "
                f"({own[0]['fc_mpa']:g} MPa here), not the strength of the material. Give the strength from "
                "tests on short specimens."
            )
    return problems


def _impossible_load(test: "Test", expected: Expectations) -> str | None:
    load, area, slenderness, fc, e = (test[name] for name in _QUANTITIES)
    length_factor = expected.least_length_factors.get(test["study"], 1.0)
    if not SLENDERNESS[0] <= slenderness <= SLENDERNESS[1]:
        return (
            f"slenderness {slenderness:g} is outside {SLENDERNESS[0]:g} to {SLENDERNESS[1]:g}. "
            "Give the effective length over the radius of gyration."
        )
    squash = squash_load_kn(area, fc)
    # Without a modulus, a low one keeps the check on small loads lenient.
    euler = euler_load_kn(area, slenderness, 50 * fc if math.isnan(e) else e)
    mend = "Check that the load is in kN, the area in mm2 and the stresses in MPa, or exclude the test."
    # A stub can be well above the mean strength; a slender column cannot, even with fixed ends.
    if load > (_CONFINED if expected.may_pass_squash else 2 if slenderness < 60 else 1.5) * squash:
        mend += f" {ALLOW_CONFINEMENT}" if load <= _CONFINED * squash else ""
        return f"the load {load:g} kN is {load / squash:.3g} times the squash load, {squash:.4g} kN. {mend}"
    if load > max(6, 1.5 / length_factor**2) * euler and not math.isnan(e):
        return (
            f"the load {load:g} kN is {load / euler:.3g} times the pinned Euler load, {euler:.4g} kN, "
            f"and fixed ends give only 4. {mend}"
        )
    # A test may be stopped at any load, but hardly at a thousandth of it.
    if load < (0.01 if test["censored"] else 0.15) * min(squash, euler / max(length_factor, 1) ** 2):
        return (
            f"the load {load:g} kN is far below both the squash load, {squash:.4g} kN, and the Euler load"
            f"{' at a low modulus' if math.isnan(e) else ''}, {euler:.4g} kN. {mend}"
        )
    return None
