"""Ask about the columns that a table lacks, and about unused ones that could change what it means."""

import difflib
import math
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from statistics import median

from reliab.columns.geometry import TOLERANCE
from reliab.data.findings import Question
from reliab.data.formats.cells import Row
from reliab.data.formats.numbers import yes_or_no
from reliab.data.layout.header import Heading
from reliab.data.meanings import heading_key, length_ratio, meaning, plain_heading, stem, unit_in
from reliab.data.schema.fields import UNIT_HEADING, Field, Fields, numbers_under, values_under
from reliab.data.schema.keywords import (
    are_length_factors,
    are_load_kinds,
    denies_section,
    first_simulated,
    is_of_bending,
    looks_like_restraint,
    says_hollow,
    states_k_mod,
)
from reliab.data.schema.load_questions import about_bending, about_loading
from reliab.data.schema.unused import OTHER_LENGTH, Concern, Unused
from reliab.data.table_options import Constants
from reliab.data.units import TONS, UNITS, find_unit, unit_names
from reliab.data.vocabulary import (
    AVERAGED,
    FRACTILES,
    INNER,
    LIKELY,
    OUTER,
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
        column = Unused(position, headings[position], values_under(position, body), body)
        concern = column.cells and (
            _restraint(column, for_design)
            or (about_bending(column, fields.used, given, for_design) if eccentric else None)
            or about_loading(column, given, for_design)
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


def _restraint(column: Unused, for_design: bool) -> Concern | None:
    if not looks_like_restraint(column.heading.text, column.cells, for_design=for_design):
        return None
    likely = "length_mm" if column.lengths else None
    return (
        "may change the effective length, and is not understood. Give one column K, or Le, for buckling "
        "about the weak axis.",
        "length_factor" if are_length_factors(column.cells) else likely,
    )


def _are_alike(ratios: Sequence[float]) -> bool:
    return bool(ratios) and all(_ALIKE[0] < ratio < _ALIKE[1] for ratio in ratios)


def _further_load(column: Unused, used: dict[str, Field]) -> Concern | None:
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


def _unit(column: Unused, fields: Fields, headings: Sequence[Heading]) -> Concern | None:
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


def _round_section(column: Unused, used: dict[str, Field], given: Collection[str]) -> Concern | None:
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
    is_other = OTHER_LENGTH.search(column.key)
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
    column: Unused, given: Collection[str], *, has_sizes: bool, is_under_radius: bool
) -> Concern | None:
    is_hollow = set(given) & (_OF_A_TUBE - {OUTER})
    if (is_under_radius and not is_hollow) or (
        has_sizes and re.fullmatch(r"t(?:\d|[tb]|top|bot\w*|base)", column.key)
    ):
        return "may be the wall of the section.", "wall_thickness_mm"
    if not is_hollow and (_WALL.search(column.key) or says_hollow(column.cells, is_round=True)):
        return "suggests that the section is no solid bar. Give the wall thickness.", None
    return None


def _sides(
    column: Unused, used: dict[str, Field], given: Collection[str], for_design: bool
) -> Concern | None:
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


def _bends_about_the_strong_axis(column: Unused, used: dict[str, Field]) -> bool:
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


def _modulus(column: Unused, given: Collection[str]) -> Concern | None:
    """Without this, a modulus in an unknown unit would count as not measured."""
    text = column.heading.text
    is_stress = re.search(r"(?i)pa\b|psi|ksi|/ ?[cm]m|10", text[len(stem(text)) :])
    if "e_mpa" not in given and is_stress and "e_mpa" in meaning(stem(text)).ranks:
        return "may be the modulus, in a unit that is not known. Give it in MPa or GPa.", None
    return None


def _simulation(column: Unused) -> Concern | None:
    is_flag = first_simulated([column.heading.text.rstrip("?")]) and any(map(yes_or_no, column.cells))
    if is_flag and None not in map(yes_or_no, column.cells):
        return "may mark rows as simulations, which are then to be set aside.", "excluded"
    if first_simulated(set(column.cells)):
        return "may mark rows as simulations, which are then to be set aside.", "remarks"
    return None


def _design_rule(column: Unused) -> Concern | None:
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
