"""Ask about the columns that a table lacks, and about unused ones that could change what it means."""

import difflib
import functools
import math
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import median

from reliab.columns.geometry import TOLERANCE
from reliab.data.findings import Question
from reliab.data.formats.cells import Row
from reliab.data.formats.numbers import yes_or_no
from reliab.data.layout.header import Heading
from reliab.data.meanings import heading_key, length_ratio, meaning, plain_heading, stem, unit_in
from reliab.data.schema.eccentricities import has_figure
from reliab.data.schema.fields import UNIT_HEADING, Field, Fields, Role, numbers_under, values_under
from reliab.data.schema.keywords import (
    BIAXIAL,
    ECCENTRIC_HINT,
    OTHER_LOAD,
    are_length_factors,
    are_load_kinds,
    denies_section,
    first_simulated,
    is_of_bending,
    looks_like_restraint,
    may_give_direction,
    may_give_end_ratio,
    says_hollow,
    states_bending,
    states_k_mod,
)
from reliab.data.table_options import Constants
from reliab.data.units import TONS, UNITS, find_unit, unit_names
from reliab.data.vocabulary import (
    AVERAGED,
    ECCENTRICITY,
    FRACTILES,
    INNER,
    LIKELY,
    OUTER,
    PATTERNS,
    RESULTS,
    UNIT,
    WALL,
    kind_of,
    with_pairs_parted,
)

_OF_A_TUBE = {OUTER, INNER, WALL, "wall_ratio", "area_mm2"}
_SIZES = ("width_mm", "depth_mm", OUTER, WALL)
_STAND_INS = {
    "load_kn": " Or give the failure stress.",
    "area_mm2": " Or give width_mm and depth_mm, or outer_diameter_mm and wall_thickness_mm.",
    "slenderness": " Or give length_mm, or L/d, with the dimensions of the section.",
}
_CALCULATED = re.compile(
    r"pred|(?<!i)calc?\b|calcul|theor|analy|design|code|model|fe[am]|num|simul|euler|计算|理论|模拟"
)
_CRITICAL = re.compile(r"(?:[pnf\u03c3]|sigma)(?:cr|crit|c|k|ki|b)|critical.*|临界.*|.*bucklingstress")
_SCATTER = re.compile(r"sd|std|cov|cv|dev|err|差|变异")
_WORTH_HAVING = ("specimen", "e_mpa")
# These thresholds only choose what is asked or suggested. No value is read by them.
_MOST_STRENGTH_MPA = 1000  # a greater stress is more likely a modulus
_MOST_SIDE_MM = 300  # a greater length is more likely the column's than its section's
_MOST_RELATIVE_SLENDERNESS = 5  # values that all lie below it are no length over radius of gyration
_SIMILAR_SPELLING = 0.75  # difflib's ratio, which allows about one wrong letter in four
_ALIKE = (0.6, 1.6)  # the ratio of two loads of like specimens, or of the two diameters of a taper

_DIAMETER = re.compile(
    r"diam|^dia|dia$|durchm|диаметр|直径|外径|[元末]口|circumf|girth|perimet|umfang|周长|taper|conicit|abholz|尖削|锥度"
)
_WALL = re.compile(
    r"wall|thick|wand|dicke|espes|[eé]paiss|spessore|толщ|厚|bore|inner|innen|inter(?!node)|内径"
)
_SECOND_SIDE = re.compile(
    r"(?:b|h|width|depth|breadth)(?:\d|f|top|bot(?:tom)?|base|tip)|(?:top|bottom)(?:width|depth)"
)
# Lengths that are no dimension of the section and no eccentricity.
_OTHER_LENGTH = re.compile(
    r"defl|displ|deform|shorten|crook|bow|plumb|gap|position|location|plate|"
    r"curv|camber|imperf|straight|stroke|node|spacing|gauge|crack|knot|位移|挠|变形|"
    r"^(?:δ|delta)|^[uvwys](?:\d|ul?|max|mid|peak|[xyz])?$|^d(?:u|max|at|y)"
)
_STRONG_AXIS = re.compile(r"(?:strong|major)(?:[- ]axis)?|强轴", re.IGNORECASE)
_CODE = re.compile(r"(?:en|ec|eurocode|gb|asce|iso|nds|csa|nbcc?)(?:[- /t]*\d.*)?", re.IGNORECASE)


def column_questions(
    headings: Sequence[Heading],
    body: Sequence[Row],
    fields: Fields,
    constants: Collection[str],
    required: Sequence[str],
    *,
    eccentric: bool,
) -> list[Question]:
    """`constants` are the quantities that are given for the whole table. `eccentric` loads are to be used."""
    given = {*(field.name for field in fields.used.values()), *constants}
    missing = list(_missing_columns(headings, body, fields, given, required))
    guessed = {heading for question in missing for heading in question.columns}
    fields = replace(fields, unused={at: text for at, text in fields.unused.items() if text not in guessed})
    for_design = "load_kn" not in required
    unclear = _unclear_columns(headings, body, fields, given, for_design=for_design, eccentric=eccentric)
    return [*unclear, *missing]


def _derivable(columns: Collection[str], *, for_design: bool) -> set[str]:
    """What a table with these columns need not state."""
    given = with_pairs_parted(columns)
    of_tube = given & _OF_A_TUBE
    is_round = len(of_tube) > 1 and of_tube != {"wall_thickness_mm", "area_mm2"}
    is_bar = of_tube == {"outer_diameter_mm"} and not for_design
    shaped = is_round or is_bar or {"width_mm", "depth_mm"} <= given or "side_mm" in given
    has_length = given & {"length_mm", "member_length_mm"}
    slender = (shaped and "length_over_side" in given) or (
        has_length and (shaped or "radius_of_gyration_mm" in given)
    )
    known = {"area_mm2": shaped, "slenderness": slender, "load_kn": "stress_mpa" in given}
    known |= {mean: for_design and fractile in given for mean, fractile in FRACTILES.items()}
    return {name for name in known if known[name]}


def _missing_columns(
    headings: Sequence[Heading],
    body: Sequence[Row],
    fields: Fields,
    given: Collection[str],
    required: Sequence[str],
) -> Iterator[Question]:
    for_design = "load_kn" not in required
    known = {*given, *_derivable(given, for_design=for_design)}
    unused = {position: headings[position] for position in fields.unused if headings[position].text}
    likely = _Guesses(unused, body)
    is_incomplete = not known >= set(required)
    for name in (name for name in required if name not in known):
        guesses = likely.take([name]) or likely.take(n for n in _in_place_of(name, given) if n not in known)
        known |= set(guesses.values())
        advice = " ".join(_if_meant(heading, meant, for_design) for heading, meant in guesses.items())
        can_be_constant = name in Constants.model_fields and not for_design
        if not guesses:
            advice = f"Add it to the header{', or give it for the whole table' * can_be_constant}."
        advice = " ".join([advice, *_hints(name, unused.values(), given, bool(guesses), for_design)])
        is_served = name in _derivable(known, for_design=for_design) or name in guesses.values()
        yield Question(
            f"the column {name} is missing. {advice}{_STAND_INS.get(name, '') * (not is_served)}",
            dict(guesses),
            constants=[name] if can_be_constant and not is_served else [],
            units=[meant for heading, meant in guesses.items() if _has_unknown_unit(heading, meant)],
        )
    if is_incomplete:  # what else can be guessed belongs in the same entry
        others = likely.take((name for name in _WORTH_HAVING if name not in known), by_words_only=True)
        yield Question("", dict(others))


def _hints(
    name: str, unused: Iterable[Heading], given: Collection[str], is_guessed: bool, for_design: bool
) -> Iterator[str]:
    """What else a user should know of a missing column."""
    if fractile := next((h.text for h in unused if FRACTILES.get(name) in h.meaning.ranks), ""):
        yield f"'{fractile}' is a characteristic value, and a test needs the mean or its piece's own."
    if name == "fc_mpa" and not for_design and not is_guessed:
        yield "If it is in a table of material tests, join that with material_tests."
    if for_design and name in FRACTILES:
        yield f"It is the mean. A 5 % fractile is headed {FRACTILES[name]}."
    if name == "area_mm2" and OUTER in given:
        yield "For a solid bar, give an inner diameter of 0."
    if name == "area_mm2" and "width_mm" in given and not is_guessed:
        yield "For a square, head the width 'Side'."


def _in_place_of(name: str, given: Collection[str]) -> list[str]:
    is_round, is_rectangle = "outer_diameter_mm" in given, "width_mm" in given
    sizes = _SIZES[2:] if is_round else _SIZES[:2] if is_rectangle else _SIZES
    has_length = set(given) & {"length_mm", "member_length_mm", "length_over_side"}
    return {
        "load_kn": ["stress_mpa"],
        "area_mm2": [*sizes],
        "slenderness": [*sizes, "radius_of_gyration_mm"] if has_length else ["length_mm", "length_over_side"],
    }.get(name, [])


def _if_meant(heading: str, name: str, for_design: bool) -> str:
    if name in ("load_kn", "stress_mpa") and _CRITICAL.fullmatch(heading_key(stem(heading))):
        what = "load" if name == "load_kn" else "stress"
        return f"Is '{heading}' the measured {what} at failure, and not a calculated one? If so, map it."
    advice = f"If '{heading}' is meant, rename it {name}{'' if for_design else ' or map it'}."
    if TONS.search(heading):
        return f"{advice} There are three tons: state tonne, short_ton or long_ton."
    return (
        f"{advice} Its unit can be {unit_names(kind_of(name))}."
        if _has_unknown_unit(heading, name)
        else advice
    )


def _has_unknown_unit(heading: str, name: str) -> bool:
    return kind_of(name) in UNITS and stem(heading) != heading and not unit_in(heading, kind_of(name))


class _Guesses:
    """Gives each unused column to one quantity at most."""

    def __init__(self, unused: dict[int, Heading], body: Sequence[Row]) -> None:
        self._unused, self._body = unused, body

    def take(self, names: Iterator[str] | list[str], *, by_words_only: bool = False) -> dict[str, str]:
        guesses = {}
        for name in names:
            scores = {position: self._likeness(position, name) for position in self._unused}
            best = max(scores, key=scores.__getitem__, default=None)
            if best is not None and scores[best] > by_words_only:
                guesses[self._unused.pop(best).text] = name
        return guesses

    def _likeness(self, position: int, name: str) -> int:
        """3 if its words and its unit fit, 2 for its words, 1 for its unit and values, and else 0."""
        text, _, below, _ = self._unused[position]
        if meaning(text).ranks.keys() & set(FRACTILES.values()):
            return 0
        if ratio := length_ratio(plain_heading(text)):
            return 2 * (name == "length_over_side" and not ratio.is_ambiguous)
        unit = unit_in(text, kind_of(name)) or unit_in(text, None) or find_unit(below)
        values = [value for value in numbers_under(position, self._body, unit) if not math.isnan(value)]
        if (unit and unit.kind != kind_of(name)) or _is_ruled_out(name, text, values):
            return 0
        if _words_suggest(name, text):
            return 2 + bool(unit)
        return bool(unit and values) and _values_suggest(name, text, values)


def _is_ruled_out(name: str, heading: str, values: Sequence[float]) -> bool:
    if name in (*RESULTS, *FRACTILES) and is_of_bending(heading):
        return True
    if name in (*RESULTS, "fc_mpa"):
        return bool(
            _CALCULATED.search(plain_heading(heading).lower()) or _SCATTER.search(heading_key(stem(heading)))
        )
    if name == "slenderness":
        is_over_a_side = re.search(r"/ ?(?![ri](?![a-z]{4}))[a-z]", heading, re.IGNORECASE)
        return bool(is_over_a_side or (values and max(values) < _MOST_RELATIVE_SLENDERNESS))
    return False


def _words_suggest(name: str, heading: str) -> bool:
    key = heading_key(stem(heading))
    return bool(
        difflib.get_close_matches(key, [heading_key(name)], cutoff=_SIMILAR_SPELLING)
        or name in meaning(stem(heading)).ranks
        or key.startswith(name.split("_")[0])
        or (name in LIKELY and re.fullmatch(LIKELY[name], key))
    )


def _values_suggest(name: str, heading: str, values: Sequence[float]) -> bool:
    """Of a column whose unit is of the right kind."""
    if name in ("fc_mpa", "e_mpa"):
        is_result = (
            re.fullmatch(LIKELY["stress_mpa"], heading_key(stem(heading)))
            or "stress_mpa" in meaning(heading).ranks
        )
        return not is_result and (median(values) > _MOST_STRENGTH_MPA) == (name == "e_mpa")
    return name in ("load_kn", "area_mm2") or (name == "length_mm" and min(values) > _MOST_SIDE_MM)


@dataclass
class _Unused:
    position: int
    heading: Heading
    cells: list[str]
    body: Sequence[Row]

    @property
    def key(self) -> str:
        return heading_key(stem(self.heading.text))

    @functools.cached_property
    def lengths(self) -> list[float]:
        """In mm, row by row, if the heading says that it holds lengths."""
        unit = unit_in(self.heading.text, "length") or find_unit(self.heading.below)
        return numbers_under(self.position, self.body, unit) if unit and unit.kind == "length" else []


_Concern = tuple[str, str | None]  # why, and the column that it may be


def _unclear_columns(
    headings: Sequence[Heading],
    body: Sequence[Row],
    fields: Fields,
    given: Collection[str],
    *,
    for_design: bool,
    eccentric: bool,
) -> Iterator[Question]:
    """`given` are the quantities that the table has, in columns or for all rows."""
    given = with_pairs_parted(given)
    for position, text in fields.unused.items():
        column = _Unused(position, headings[position], values_under(position, body), body)
        concern = column.cells and (
            _restraint(column, for_design)
            or (_bending(column, fields.used, given, for_design) if eccentric else None)
            or _loading(column, given, for_design)
            or _further_load(column, fields.used)
            or _unit(column, fields, headings)
            or _round_section(column, fields.used, given)
            or _sides(column, fields.used, given, for_design)
            or _modulus(column, given)
            or (_design_rule(column) if for_design else _simulation(column))
        )
        if concern:
            why, likely = concern
            named = column.heading.text
            subject = f"the column '{text}'" if named else text
            # Two columns are averaged only if both are mapped.
            partner = (
                {fields.used[likely].heading: likely} if likely in AVERAGED and likely in fields.used else {}
            )
            yield Question(f"{subject} {why}", partner | {named: likely}, may_be_ignored=bool(named))


def _restraint(column: _Unused, for_design: bool) -> _Concern | None:
    if not looks_like_restraint(column.heading.text, column.cells, for_design=for_design):
        return None
    likely = "length_mm" if column.lengths else None
    return (
        "may change the effective length, and is not understood. Give one column K, or Le, for buckling "
        "about the weak axis.",
        "length_factor" if are_length_factors(column.cells) else likely,
    )


def _loading(column: _Unused, given: Collection[str], for_design: bool) -> _Concern | None:
    if states_bending(column.heading.text, column.cells):
        if for_design:
            return (
                "bends the columns, but capacities are for axial load alone, which may be eccentric. Give an "
                "end moment as eccentricity_mm, M / N, and remove the rows with a transverse load.",
                None,
            )
        if ECCENTRICITY not in given:
            return "may bend the columns, but the model is of axial load alone. Exclude those rows.", None
    if any(map(ECCENTRIC_HINT.search, column.cells)) and ECCENTRICITY not in given:
        return _in_words(for_design)
    if _may_be_eccentricity(column, given):
        return "may be an eccentricity.", ECCENTRICITY
    return None


def _in_words(for_design: bool) -> _Concern:
    if for_design:
        return "may mark loads as eccentric. Give each one's eccentricity_mm.", None
    return "may mark tests as eccentric, which are set aside unless they give an eccentricity.", "remarks"


def _bending(
    column: _Unused, used: dict[str, Field], given: Collection[str], for_design: bool
) -> _Concern | None:
    """What matters only where eccentric loads are used."""
    if any(BIAXIAL.search(cell) or OTHER_LOAD.search(cell) for cell in set(column.cells) - {"both"}):
        fix = "Remove those rows." if for_design else "Such tests are to be set aside."
        return f"speaks of biaxial bending or a transverse load, which are not covered. {fix}", "remarks"
    if ECCENTRICITY not in given:
        return None
    if states_bending(column.heading.text, column.cells) and not for_design:
        return (
            "may be a moment that was applied, which sets a test aside. One that only results from the "
            "eccentricity is not needed.",
            "applied_moment",
        )
    sizes = [field for field in used.values() if field.name == ECCENTRICITY]
    for _, cells in column.body if sizes else ():
        own = [cells[at] for at in (column.position, *(field.position for field in sizes)) if at < len(cells)]
        if own and ECCENTRIC_HINT.search(own[0]) and not any(map(has_figure, own[1:])):
            return _in_words(for_design)
    roles = [field.role for field in sizes if field.role]
    return _kind_of_bending(column, given, roles) if roles or not sizes else None


def _kind_of_bending(column: _Unused, given: Collection[str], roles: Sequence[Role]) -> _Concern | None:
    has_ends = "end_ratio" in given or any(role.end for role in roles)
    if not has_ends and may_give_end_ratio(column.heading.text, column.cells):
        return (
            "may say how the two ends differ. Give end_ratio: the smaller eccentricity over the larger, "
            "positive in single curvature.",
            None,
        )
    if "bending_axis" not in given and may_give_direction(column.heading.text):
        return "may give the direction of bending. Give bending_axis, as weak or strong.", "bending_axis"
    return None


def _may_be_eccentricity(column: _Unused, given: Collection[str]) -> bool:
    key, patterns = column.key, PATTERNS["eccentricity_mm"]
    values = [value for value in numbers_under(column.position, column.body) if not math.isnan(value)]
    if (values and not any(values)) or key.startswith(patterns.other_symbols):
        return False
    if patterns.suspect.search(key) and not patterns.other_words.search(key):
        return True
    if patterns.suspect_ratios.fullmatch(key) or (column.lengths and patterns.suspect_lengths.fullmatch(key)):
        return True
    # No dimension is zero, and a deflection that was measured is seldom exactly so.
    has_zeros = bool(column.lengths) and 0 in values
    return has_zeros and "eccentricity_mm" not in given and not _OTHER_LENGTH.search(key)


def _are_alike(ratios: Sequence[float]) -> bool:
    return bool(ratios) and all(_ALIKE[0] < ratio < _ALIKE[1] for ratio in ratios)


def _further_load(column: _Unused, used: dict[str, Field]) -> _Concern | None:
    """One heading may have been merged over the loads of several specimens."""
    load = next((used[name] for name in RESULTS if name in used), None)
    if load is None or column.heading.text or column.position != load.position + 1:
        return None
    pairs = zip(*(numbers_under(at, column.body) for at in (column.position, load.position)), strict=True)
    shares = [other / first for other, first in pairs if other > 0 and first > 0]
    if _are_alike(shares):
        return (
            f"may hold further results beside {load}. Head them P1, P2 and so on, each with its unit.",
            None,
        )
    return None


def _unit(column: _Unused, fields: Fields, headings: Sequence[Heading]) -> _Concern | None:
    units = [find_unit(cell) for cell in set(column.cells)]
    named = UNIT_HEADING.fullmatch(heading_key(column.heading.text))
    owner = named and (named[1] or named[2])
    if not all(units) and not (named and not owner):
        return None
    others = {heading_key(headings[position].text) for position in fields.unused}
    neighbour = next((field for field in fields.used.values() if field.position == column.position - 1), None)
    if owner in others or (named and not owner and column.position - 1 in fields.unused):
        return None  # of a column that is not used
    for field in fields.used.values():
        alike = [unit for unit in units if unit and unit.kind == kind_of(field.name)]
        has_none = field.unit is None and field.unit_position is None
        differs = field is neighbour and field.unit and any(unit[1:] != field.unit[1:] for unit in alike)
        differs = differs and set(column.cells) != {"N"}  # for no
        if (alike and has_none) or differs:
            return (
                f"may give the unit of {field}. Put each unit in its own column's heading, or in a column "
                "'unit' just after it.",
                UNIT if field is neighbour else None,
            )
    return None


def _round_section(column: _Unused, used: dict[str, Field], given: Collection[str]) -> _Concern | None:
    if "outer_diameter_mm" not in used or {"area_mm2", "slenderness"} <= set(given):
        return None
    if "nominal" in column.key:
        return None
    outer = used["outer_diameter_mm"]
    diameters = numbers_under(outer.position, column.body, outer.unit)
    is_symbol = re.fullmatch(r"[dφø]\w{0,6}", column.key) and not column.key.startswith(("den", "dat", "day"))
    sizes = column.lengths or (numbers_under(column.position, column.body, outer.unit) if is_symbol else [])
    shares = [s / d for s, d in zip(sizes, diameters, strict=False) if s > 0 and d > 0]
    if shares and all(math.isclose(share, math.pi, rel_tol=TOLERANCE) for share in shares):
        return None  # the circumference of that same diameter
    is_other = _OTHER_LENGTH.search(column.key)
    is_alike = _are_alike(shares) and not is_other
    if (_DIAMETER.search(column.key) and "/" not in column.key and "ratio" not in column.key) or is_alike:
        return (
            f"may be a second diameter beside {outer}. Name the two ends, as in 'D top' and 'D bottom', or "
            "give the mean diameter alone.",
            "outer_diameter_mm" if is_alike else None,
        )
    is_under_radius = bool(shares) and all(share < 0.5 for share in shares) and not is_other
    return _wall(column, given, has_sizes=bool(sizes), is_under_radius=is_under_radius)


def _wall(
    column: _Unused, given: Collection[str], *, has_sizes: bool, is_under_radius: bool
) -> _Concern | None:
    is_hollow = set(given) & (_OF_A_TUBE - {OUTER})
    if (is_under_radius and not is_hollow) or (
        has_sizes and re.fullmatch(r"t(?:\d|[tb]|top|bot\w*|base)", column.key)
    ):
        return "may be the wall of the section.", "wall_thickness_mm"
    if not is_hollow and (_WALL.search(column.key) or says_hollow(column.cells, is_round=True)):
        return "suggests that the section is no solid bar. Give the wall thickness.", None
    return None


def _sides(
    column: _Unused, used: dict[str, Field], given: Collection[str], for_design: bool
) -> _Concern | None:
    if "width_mm" not in given:
        return None
    if "slenderness" not in given and _bends_about_the_strong_axis(column, used):
        return (
            "names the strong axis, but the sides give the slenderness about the weak one. For such rows, "
            "give the area and the slenderness without the sides.",
            None,
        )
    if "area_mm2" in given:
        return None
    if column.lengths and _SECOND_SIDE.fullmatch(column.key):
        return (
            "may be a second width or depth, of a taper or a flange. Give the area and the slenderness.",
            None,
        )
    is_box = set(given) & {"wall_thickness_mm", "inner_width_mm"}
    if denies_section(column.heading.text, column.cells, is_box=bool(is_box), for_design=for_design):
        return (
            f"suggests that the section is no {'box' if is_box else 'solid rectangle'}. Give a column "
            "'section' with cells such as box:100x100x30 or i:100x200x30x30 in place of the sides.",
            None,
        )
    return None


def _bends_about_the_strong_axis(column: _Unused, used: dict[str, Field]) -> bool:
    """A square has none."""
    at = column.position
    rows = [row for row in column.body if at < len(row.cells) and _STRONG_AXIS.fullmatch(row.cells[at])]
    sides = [
        numbers_under(used[n].position, rows, used[n].unit) for n in ("width_mm", "depth_mm") if n in used
    ]
    is_square = len(sides) == 2 and all(
        math.isclose(width, depth, rel_tol=TOLERANCE) for width, depth in zip(*sides, strict=True)
    )
    return bool(rows) and not is_square


def _modulus(column: _Unused, given: Collection[str]) -> _Concern | None:
    """Without this, a modulus in an unknown unit would count as not measured."""
    text = column.heading.text
    is_stress = re.search(r"(?i)pa\b|psi|ksi|/ ?[cm]m|10", text[len(stem(text)) :])
    if "e_mpa" not in given and is_stress and "e_mpa" in meaning(stem(text)).ranks:
        return "may be the modulus, in a unit that is not known. Give it in MPa or GPa.", None
    return None


def _simulation(column: _Unused) -> _Concern | None:
    is_flag = first_simulated([column.heading.text.rstrip("?")]) and any(map(yes_or_no, column.cells))
    if is_flag and None not in map(yes_or_no, column.cells):
        return "may mark rows as simulations, which are then to be set aside.", "excluded"
    if first_simulated(set(column.cells)):
        return "may mark rows as simulations, which are then to be set aside.", "remarks"
    return None


def _design_rule(column: _Unused) -> _Concern | None:
    if states_k_mod(column.heading.text) or are_load_kinds(column.heading.text, column.cells):
        return (
            "bears on k_mod, which the run's code sets. Name the kind of load in one column 'load'. For "
            "other values of k_mod, give `reliab factors` a code file.",
            None,
        )
    if all(map(_CODE.fullmatch, column.cells)) and re.search("code|standard|norm|规范", column.key):
        return "names a design code, but one code serves the whole table. Choose it with --code.", None
    if column.key == "r" and column.lengths:
        return "may be the radius of gyration.", "radius_of_gyration_mm"
    return None
