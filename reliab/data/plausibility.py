"""Physical checks of tests, at two levels.

A result that no column can give nearly always means a wrong unit, and a calibration refuses it. A result that
could be true, but deserves a second look, gets a warning. pandas is imported only where it is needed, since
`reliab capacity` uses this module and should start quickly.
"""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean, median
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from reliab.columns.curves import Numeric, euler_load_kn, squash_load_kn
from reliab.columns.end_conditions import PINNED
from reliab.columns.geometry import MAX_OPENNESS, TOLERANCE
from reliab.data.families import is_bamboo, material_family
from reliab.data.findings import Finding, Kind
from reliab.text import joined, listed

if TYPE_CHECKING:
    import pandas as pd

    from reliab.data.database import Test, TestDatabase

# The limits of what is possible. They are wide, as they are meant to catch a wrong unit and nothing else.
MODULUS_OVER_STRENGTH = (20.0, 3000.0)  # admits balsa, steel and fibre composites; catches GPa, Pa and psi
MAX_STRENGTH_MPA = 3000.0  # catches a strength in psi or kPa
_SLENDERNESS = (2.0, 500.0)  # below is a relative slenderness, and above more likely a length
_SLENDER = 60  # from here on, even fixed ends do not lift a column far above its squash load
_MOST_OVER_SQUASH = 2.0  # a stub can be well above the mean strength
_MOST_OVER_SQUASH_SLENDER = 1.5
_MOST_OVER_SQUASH_CONFINED = 4.0  # just under the smallest error of a unit, kN read as kips
_MOST_OVER_EULER = 1.5  # at the stiffest rig; allows for a specimen that is stiffer than the mean
_FIXED_ENDS = 0.5  # the length factor of the stiffest rig, unless a study states a lower one
_LEAST_SHARE = 0.15  # of the lesser of the squash and Euler loads; catches a load that is ten times too low
_LEAST_SHARE_CENSORED = 0.01  # a test may be stopped at any load, but hardly at a thousandth of it
# The bending strength M / W over the compressive one. With no limit in tension, a rectangle would reach 3.
_MOST_BENDING_STRENGTH = 3.0
_ROUNDING = 0.005  # of a value that is printed to three digits
_MOST_ROWS = 0.8  # a share that counts as all of a study, less some typing errors

# The limits of what is usual. They are assumptions that choose what gets a warning, and change no result.
_STUB = 20  # the slenderness below which loads scatter about the squash load
_USUAL_OVER_SQUASH_STUB = 1.25  # allows for that scatter; a longer column loses some load to bending
_USUAL_OVER_SQUASH_CONFINED = 2.0  # half of what is possible
_USUAL_OVER_EULER = 1.2  # allows for the scatter of the modulus
_USUAL_OVER_BENDING = 1.25  # of the load at that bending strength; allows for the scatter of the material
_LEAST_ECCENTRICITY = 0.004  # e A / W; no rig is set so finely, but 50 mm given in metres can be under it
_USUAL_LEAST_SHARE = 0.25  # of the lesser of the squash and Euler loads; imperfections cost less than this
_USUAL_MODULUS_OVER_STRENGTH = (50, 1200)  # from dense scrimber to mild steel
# Times the strength, where a test has no modulus.
_LOW_MODULUS = 100  # keeps the check on low loads lenient
_TYPICAL_MODULUS = 220  # between bamboo and timber
_STIFFEST_BAMBOO = 280
_LOAD_OUTLIER = 1.35  # a factor on the median of like specimens: three times a log s.d. of 0.1
_FEWEST_ALIKE = 3  # the median of fewer does not show which one is the outlier
_MATERIAL_OUTLIER = 3  # a factor on the median of a material: about half way to a power of ten
_LEAST_COV = 0.005  # a fraction that was read as a percentage lies below it
_FEW_COUPONS = 3  # so few agree within that by chance, in one sample of a hundred or more
_LARGEST_GROUP = 12  # rows above a row without a number, of which it may be the mean
_MEAN_TOLERANCE = 5e-4  # a mean that is printed to four digits
_LEAST_OPENNESS = 0.1  # radius of gyration over the root of the area; a square has 0.29, a 1:8 plank 0.1
_RADIUS_OUTLIER = 1.1  # a factor on the median of sections of one type and area, beyond any rounding
# If the slenderness is L/d, a column that buckles carries about a twelfth of the supposed Euler load.
_NEAR_A_TWELFTH = (0.04, 0.15)
_STOCKIEST = 1.2  # times the least slenderness of a series
_BUCKLED_SHARE = 0.55  # of the squash load; crushing does not explain a lower load
_BUCKLED_AGAINST_STOCKIEST = 0.7  # nor a fall to this share of the stockiest columns' stress

MOST_NAMED = 5  # tests in one warning; warnings.csv has them all
ALLOW_CONFINEMENT = (
    'If the material can pass its stated strength, set range = "positive" under [model.strength_efficiency].'
)
_QUANTITIES = ("load_kn", "area_mm2", "slenderness", "fc_mpa", "e_mpa")


@dataclass(frozen=True)
class Expectations:
    """What a study's model says of its tests, as far as reading and checking them must know.

    `least_length_factors` is the low end of each stated rig's K, by study and kind of support. An empty
    kind stands for all the others. Unless the model takes `eccentric` tests, they are set aside.
    """

    covariates: tuple[str, ...] = ()
    may_pass_squash: bool = False
    least_length_factors: Mapping[tuple[str, str], float] = field(default_factory=dict)
    eccentric: bool = False

    def least_length_factor(self, test: "Test") -> float:
        of_study = self.least_length_factors.get((test["study"], ""), 1.0)
        return self.least_length_factors.get((test["study"], test["supports"] or PINNED), of_study)


NOTHING_STATED = Expectations()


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
        own = [
            t for t in tests if abs(t["load_kn"] / squash_load_kn(t["area_mm2"], t["fc_mpa"]) - 1) < _ROUNDING
        ]
        if len(own) > _MOST_ROWS * len(tests) and len({test["fc_mpa"] for test in own}) > 1:
            problems.append(
                f"{own[0]['origin']}: throughout {study}, fc_mpa is the column's own load over its area "
                f"({own[0]['fc_mpa']:g} MPa here), not the strength of the material. Give the strength from "
                "tests on short specimens."
            )
    return problems


def _impossible_load(test: "Test", expected: Expectations) -> str | None:
    load, area, slenderness, fc, e = (test[name] for name in _QUANTITIES)
    length_factor = expected.least_length_factor(test)
    if not _SLENDERNESS[0] <= slenderness <= _SLENDERNESS[1]:
        return (
            f"slenderness {slenderness:g} is outside {_SLENDERNESS[0]:g} to {_SLENDERNESS[1]:g}. "
            "Give the effective length over the radius of gyration."
        )
    squash = squash_load_kn(area, fc)
    # Without a modulus, a low one keeps the check on small loads lenient.
    euler = euler_load_kn(area, slenderness, _USUAL_MODULUS_OVER_STRENGTH[0] * fc if math.isnan(e) else e)
    advice = "Check that the load is in kN, the area in mm2 and the stresses in MPa, or exclude the test."
    most = _MOST_OVER_SQUASH if slenderness < _SLENDER else _MOST_OVER_SQUASH_SLENDER
    most = _MOST_OVER_SQUASH_CONFINED if expected.may_pass_squash else most
    if load > most * squash:
        advice += f" {ALLOW_CONFINEMENT}" if load <= _MOST_OVER_SQUASH_CONFINED * squash else ""
        return f"the load {load:g} kN is {load / squash:.3g} times the squash load, {squash:.4g} kN. {advice}"
    if load > _MOST_OVER_EULER / min(length_factor, _FIXED_ENDS) ** 2 * euler and not math.isnan(e):
        return (
            f"the load {load:g} kN is {load / euler:.3g} times the pinned Euler load, {euler:.4g} kN, "
            f"and fixed ends give only 4. {advice}"
        )
    relative = test["relative_eccentricity"]
    if load > most * (of_section := squash / (1 + relative / _MOST_BENDING_STRENGTH)):
        return (
            f"the load {load:g} kN is {load / of_section:.3g} times the most that the section can carry at "
            f"an eccentricity of {test['eccentricity_mm']:g} mm, {of_section:.4g} kN. Check the units of the "
            "eccentricity and the section modulus, or exclude the test."
        )
    least = _LEAST_SHARE_CENSORED if test["censored"] else _LEAST_SHARE
    if load < least * _elastic_limit(squash, euler / max(length_factor, 1) ** 2, relative):
        advice = (
            f"Its eccentricity of {test['eccentricity_mm']:g} mm does not explain that. " * (relative > 0)
            + advice
        )
        return (
            f"the load {load:g} kN is far below both the squash load, {squash:.4g} kN, and the Euler load"
            f"{' at a low modulus' if math.isnan(e) else ''}, {euler:.4g} kN. {advice}"
        )
    return None


def _elastic_limit(squash_kn: Numeric, euler_kn: Numeric, relative_eccentricity: Numeric) -> np.ndarray:
    """The load N at which a straight column first crushes: (1 - N / squash) (1 - N / Euler) = N e / (W f)."""
    half = (squash_kn + euler_kn * (1 + relative_eccentricity)) / 2
    root = squash_kn * euler_kn / (half + np.sqrt(np.maximum(half**2 - squash_kn * euler_kn, 0)))
    return np.asarray(np.where(relative_eccentricity, root, np.minimum(squash_kn, euler_kn)))


class _Check(NamedTuple):
    """`figures` describes the test at a position. The further `ratio` is from 1, the worse that test is."""

    kind: Kind
    failed: np.ndarray
    what: str
    figures: Callable[[int], str]
    ratio: np.ndarray | float = 1.0


def physical_findings(database: "TestDatabase", expected: Expectations = NOTHING_STATED) -> list[Finding]:
    """One for all impossible results, and one for each check that fails, with its count and the worst few."""
    impossible = impossible_results(database, expected)
    findings = [Finding(Kind.IMPOSSIBLE, listed(impossible))] if impossible else []
    for check, failures in _failed_checks(database, expected):
        # An origin is "file, row 3". If all are of one file, that is named once.
        sources = {test["origin"].rpartition(", ")[0] for test, _ in failures}
        source = f"{sources.pop()}: " if len(sources) == 1 else ""
        named = []
        for test, figures in failures[:MOST_NAMED]:
            origin = test["origin"].rpartition(", ")[2] if source else test["origin"]
            named.append(f"{test['specimen']} ({origin}: {figures})")
        studies = list(dict.fromkeys(test["study"] for test, _ in failures))
        where = joined(studies) if len(studies) <= MOST_NAMED else f"{len(studies)} studies"
        rest = where_the_rest_are(len(failures), "worst")
        findings.append(Finding(check.kind, f"{source}in {where}, {check.what}: {joined(named)}.{rest}"))
    return findings


def finding_table(database: "TestDatabase", expected: Expectations = NOTHING_STATED) -> "pd.DataFrame":
    """A run's warnings.csv: a row for each test and each check that it fails, and for each repeat."""
    import pandas as pd

    cases = [
        (check.what, *case) for check, failures in _failed_checks(database, expected) for case in failures
    ]
    cases += [(repeat.kind, repeat.later, repeat.figures) for repeat in database.repeats]
    rows = [(what, test["study"], test["specimen"], test["origin"], figures) for what, test, figures in cases]
    return pd.DataFrame(rows, columns=["kind", "study", "specimen", "origin", "figures"], dtype=object)


def _failed_checks(
    database: "TestDatabase", expected: Expectations
) -> Iterator[tuple[_Check, list[tuple["Test", str]]]]:
    """Each check with the tests that fail it and their figures, the worst first."""
    tests = database.valid
    checks = (
        _load_bounds(tests, expected),
        _eccentricities(tests, expected),
        _like_specimens(tests),
        _materials(tests),
        _sections(tests),
        _length_over_side(tests),
    )
    for check in itertools.chain(*checks) if tests else ():
        places = np.flatnonzero(check.failed)
        distance = np.abs(np.log(np.broadcast_to(check.ratio, len(tests))[places]))
        if worst_first := places[np.argsort(-distance, kind="stable")].tolist():
            yield check, [(tests[at], check.figures(at)) for at in worst_first]


def where_the_rest_are(count: int, named: str) -> str:
    if count <= MOST_NAMED:
        return ""
    return (
        f" These are the {named} of {count}. All are in a run's warnings.csv, and `reliab data --warnings "
        "FILE` writes them."
    )


def _arrays(tests: Sequence["Test"], *names: str) -> list[np.ndarray]:
    return [np.array([test[name] for test in tests]) for name in names]


def _by_group(
    statistic: Callable[[list[float]], float], values: np.ndarray, groups: Sequence[Hashable], fewest: int = 1
) -> np.ndarray:
    """For each value, the statistic of its group. NaN if the group has under `fewest` values."""
    members = defaultdict(list)
    for group, value in zip(groups, values.tolist(), strict=True):
        if not math.isnan(value):
            members[group].append(value)
    results = {group: statistic(own) for group, own in members.items() if len(own) >= fewest}
    return np.array([results.get(group, math.nan) for group in groups])


def _apart(first: np.ndarray, second: np.ndarray, factor: float) -> np.ndarray:
    return np.asarray((first > factor * second) | (second > factor * first))


def _load_bounds(tests: Sequence["Test"], expected: Expectations) -> Iterator[_Check]:
    load, area, slenderness, fc, e, censored = _arrays(
        tests, "load_kn", "area_mm2", "slenderness", "fc_mpa", "e_mpa", "censored"
    )
    length_factor = np.array([expected.least_length_factor(test) for test in tests])
    squash, euler_per_mpa = squash_load_kn(area, fc), euler_load_kn(area, length_factor * slenderness, 1)
    euler = euler_per_mpa * e
    usual = np.where(slenderness < _STUB, _USUAL_OVER_SQUASH_STUB, 1 + _ROUNDING)
    yield _Check(
        Kind.ABOVE_SQUASH_LOAD,
        load > squash * (_USUAL_OVER_SQUASH_CONFINED if expected.may_pass_squash else usual),
        f"loads are {'far ' * expected.may_pass_squash}above the squash load. Check the strength and the "
        "area",
        lambda i: f"{load[i]:g} kN is {load[i] / squash[i]:.2f} times {squash[i]:.4g} kN",
        load / squash,
    )
    yield _Check(
        Kind.ABOVE_EULER_LOAD,
        load > _USUAL_OVER_EULER * euler,
        "loads are above the pinned Euler load. The rig restrained the ends, which the calibration allows "
        "for, or the modulus or slenderness is wrong",
        lambda i: f"{load[i]:g} kN is {load[i] / euler[i]:.2f} times {euler[i]:.4g} kN",
        load / euler,
    )
    bamboo = [is_bamboo(material_family(test["material"], test["column_type"])) for test in tests]
    stiffest = fc * np.where(bamboo, _STIFFEST_BAMBOO, _USUAL_MODULUS_OVER_STRENGTH[1])
    yield _Check(
        Kind.ABOVE_EULER_LOAD,
        np.isnan(e) & (load > euler_per_mpa * stiffest),
        "loads are above the pinned Euler load at any likely modulus. The rig may have restrained the ends",
        lambda i: f"{load[i]:g} kN needs {load[i] / euler_per_mpa[i]:.0f} MPa",
        load / euler_per_mpa / stiffest,
    )
    (relative,) = _arrays(tests, "relative_eccentricity")
    bound = _elastic_limit(squash, euler_per_mpa * np.where(np.isnan(e), _LOW_MODULUS * fc, e), relative)
    yield _Check(
        Kind.LOW_LOAD,
        (load < _USUAL_LEAST_SHARE * bound) & ~censored,
        "loads are far below the squash and Euler loads. One of the values may be off by a power of ten",
        lambda i: f"{load[i]:g} kN against about {bound[i]:.4g} kN",
        load / bound,
    )


def _eccentricities(tests: Sequence["Test"], expected: Expectations) -> Iterator[_Check]:
    load, area, fc, e = _arrays(tests, "load_kn", "area_mm2", "fc_mpa", "e_mpa")
    size, relative, end_ratio, slenderness = _arrays(
        tests, "eccentricity_mm", "relative_eccentricity", "end_ratio", "in_plane_slenderness"
    )
    squash = squash_load_kn(area, fc) * (_USUAL_OVER_SQUASH_STUB if expected.may_pass_squash else 1)
    euler = euler_load_kn(area, slenderness, np.where(np.isnan(e), _USUAL_MODULUS_OVER_STRENGTH[1] * fc, e))
    bending = relative / _MOST_BENDING_STRENGTH
    # Unlike ends bend the middle as their mean would, or more.
    most = np.minimum(squash / (1 + bending), _elastic_limit(squash, euler, bending * (1 + end_ratio) / 2))
    yield _Check(
        Kind.UNUSUAL_ECCENTRICITY,
        (relative > 0) & (load > _USUAL_OVER_BENDING * most),
        "loads are high for their eccentricity. Check its unit, and that the ends were free to turn",
        lambda i: f"{load[i]:g} kN at {size[i]:g} mm against at most about {most[i]:.4g} kN",
        load / most,
    )
    yield _Check(
        Kind.UNUSUAL_ECCENTRICITY,
        (relative > 0) & (relative < _LEAST_ECCENTRICITY),
        "eccentricities are too small to be set in a rig. They may be ratios, or in metres",
        lambda i: f"{size[i]:g} mm",
    )


def _like_specimens(tests: Sequence["Test"]) -> Iterator[_Check]:
    load, area, fc, censored = _arrays(tests, "load_kn", "area_mm2", "fc_mpa", "censored")
    alike = [
        (
            t["study"],
            t["column_type"],
            t["product"],
            t["batch"],
            t["group"] or round(t["slenderness"]),
            _loading(t),
        )
        for t in tests
    ]
    # A stronger specimen carries more if it is stocky, and no more if it is slender.
    usual, at_own_strength = (
        size * _by_group(median, np.where(censored, np.nan, load / size), alike, fewest=_FEWEST_ALIKE)
        for size in (area, area * fc)
    )
    yield _Check(
        Kind.OUTLIER,
        _apart(load, usual, _LOAD_OUTLIER) & _apart(load, at_own_strength, _LOAD_OUTLIER) & ~censored,
        "loads are far from those of like specimens. Check them for a typing error, such as a power of ten",
        lambda i: f"{load[i]:g} kN against a median of {usual[i]:.4g} kN",
        load / usual,
    )
    values = [
        (t["study"], t["column_type"], t["load_kn"], t["area_mm2"], t["slenderness"], _loading(t))
        for t in tests
    ]
    counts = Counter(values)
    yield _Check(
        Kind.POSSIBLE_REPEAT,
        np.array([counts[row] > 1 for row in values]) & ~censored,
        "specimens have the same values. If they are duplicates, or share a mean, keep one row for them",
        lambda i: f"{load[i]:g} kN",
    )
    yield _Check(
        Kind.POSSIBLE_REPEAT,
        np.array([_is_mean_of_those_above(tests, at) for at in range(len(tests))]),
        "a row is the mean of those above it. If it is no test, remove it or name it Mean",
        lambda i: f"{load[i]:g} kN",
    )


def _loading(test: "Test") -> tuple[float, ...]:
    """Like specimens have the same eccentricity, to the mm, at the same ends and about the same axis."""
    if not test["relative_eccentricity"]:
        return ()
    in_plane = test["in_plane_slenderness"] / test["slenderness"]
    return round(test["eccentricity_mm"]), round(test["end_ratio"], 1), round(in_plane, 1)


def _is_mean_of_those_above(tests: Sequence["Test"], at: int) -> bool:
    if any(map(str.isdigit, tests[at]["specimen"])):
        return False
    above = [test["load_kn"] for test in tests[max(at - _LARGEST_GROUP, 0) : at]]
    means = (fmean(above[start:]) for start in range(len(above) - 1))
    return any(math.isclose(mean, tests[at]["load_kn"], rel_tol=_MEAN_TOLERANCE) for mean in means)


def _materials(tests: Sequence["Test"]) -> Iterator[_Check]:
    fc, e, fc_cov, e_cov = _arrays(tests, "fc_mpa", "e_mpa", "fc_cov", "e_cov")
    low, high = _USUAL_MODULUS_OVER_STRENGTH
    yield _Check(
        Kind.UNUSUAL_MATERIAL,
        (e < low * fc) | (e > high * fc),
        f"the modulus is outside the usual {low} to {high} times the strength. One of them may be off by a "
        "power of ten",
        lambda i: f"{e[i]:g} MPa is {e[i] / fc[i]:.0f} times {fc[i]:g} MPa",
        e / fc / np.clip(e / fc, low, high),
    )
    materials = [(test["study"], test["material"]) for test in tests]
    usual_fc, usual_e = _by_group(median, fc, materials), _by_group(median, e, materials)
    yield _Check(
        Kind.UNUSUAL_MATERIAL,
        _apart(e, usual_e, _MATERIAL_OUTLIER),
        "moduli are far from the rest of their material, perhaps by a power of ten",
        lambda i: f"{e[i]:g} against a median of {usual_e[i]:g} MPa",
        e / usual_e,
    )
    yield _Check(
        Kind.UNUSUAL_MATERIAL,
        _apart(fc, usual_fc, _MATERIAL_OUTLIER),
        "strengths are far from the rest of their material, perhaps by a power of ten",
        lambda i: f"{fc[i]:g} against a median of {usual_fc[i]:g} MPa",
        fc / usual_fc,
    )
    fc_count, e_count = _arrays(tests, "fc_specimens", "e_specimens")
    cov = np.fmin(
        *(np.where(n <= _FEW_COUPONS, np.nan, c) for n, c in ((fc_count, fc_cov), (e_count, e_cov)))
    )
    yield _Check(
        Kind.UNUSUAL_MATERIAL,
        cov < _LEAST_COV,
        f"a coefficient of variation is under {100 * _LEAST_COV:g} %. It may be a fraction under a heading "
        "in percent",
        lambda i: f"{cov[i]:g}",
    )


def _length_over_side(tests: Sequence["Test"]) -> Iterator[_Check]:
    """A slenderness that is L/d, where no length shows it: columns buckle that should be far too stocky."""
    load, area, slenderness, fc, e, length, censored = _arrays(
        tests, "load_kn", "area_mm2", "slenderness", "fc_mpa", "e_mpa", "length_mm", "censored"
    )
    series = [(test["study"], test["column_type"]) for test in tests]
    says_nothing = censored | (_arrays(tests, "relative_eccentricity")[0] > 0)  # their loads are low anyway
    share = np.where(says_nothing, np.nan, load / squash_load_kn(area, fc))
    share = _by_group(median, share, list(zip(series, slenderness.round().tolist(), strict=True)))
    least = _by_group(min, slenderness, series)
    of_stockiest = _by_group(median, np.where(slenderness < _STOCKIEST * least, share, np.nan), series)
    of_euler = load / euler_load_kn(area, slenderness, np.where(np.isnan(e), _TYPICAL_MODULUS * fc, e))
    has_buckled = (share < _BUCKLED_AGAINST_STOCKIEST * of_stockiest) | (share < _BUCKLED_SHARE)
    is_explained = (of_euler > _NEAR_A_TWELFTH[0]) & (of_euler < _NEAR_A_TWELFTH[1])
    yield _Check(
        Kind.UNUSUAL_SLENDERNESS,
        np.isnan(length) & is_explained & has_buckled & ~says_nothing,
        "loads fall as if the columns buckled, but are far under the Euler load. Is the slenderness L/d? It "
        "must be the length over the radius of gyration; a column headed L/d is converted",
        lambda i: (
            f"{share[i]:.2f} of the squash load at slenderness {slenderness[i]:g}, and "
            f"{of_euler[i]:.2f} of the Euler load"
        ),
        share,
    )


def _sections(tests: Sequence["Test"]) -> Iterator[_Check]:
    area, slenderness, length = _arrays(tests, "area_mm2", "slenderness", "length_mm")
    # Where a section's dimensions are known, the reader has already held these values against them.
    outer, width, depth = _arrays(tests, "outer_diameter_mm", "width_mm", "depth_mm")
    unchecked = np.isnan(outer) & np.isnan(width + depth)
    radius = length / slenderness
    usual = _by_group(
        median, radius, [(test["study"], test["column_type"], test["area_mm2"]) for test in tests]
    )
    openness = radius / np.sqrt(area)
    yield _Check(
        Kind.UNUSUAL_SLENDERNESS,
        ((openness < _LEAST_OPENNESS) | (openness > MAX_OPENNESS) | _apart(radius, usual, _RADIUS_OUTLIER))
        & unchecked,
        "the slenderness does not fit the length and the area. It should be the effective length over the "
        "radius of gyration, not over a side",
        lambda i: f"{slenderness[i]:g} implies a radius of {radius[i]:.3g} mm for {area[i]:g} mm2",
    )
    inner, wall = _arrays(tests, "inner_diameter_mm", "wall_thickness_mm")
    yield _Check(
        Kind.CONTRADICTION,
        _apart(wall, (outer - inner) / 2, 1 + TOLERANCE),
        "the thickness is that of both walls. The diameters are used",
        lambda i: f"{wall[i]:g} against {(outer[i] - inner[i]) / 2:.4g} mm",
    )
