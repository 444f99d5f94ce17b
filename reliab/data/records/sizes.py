"""Complete a row's size from what papers print in its place, and check it against the rest of the row."""

from dataclasses import replace
from math import isclose, isnan, nan

from reliab.columns.end_conditions import ideal_length_factor, is_pinned
from reliab.columns.geometry import BOX, STATED, TOLERANCE, Stated, check_units, derive, outline
from reliab.data.findings import Kind
from reliab.data.meanings import Ratio, heading_key, length_ratio, plain_heading, stem
from reliab.data.records.values import Record
from reliab.data.schema.keywords import says_hollow
from reliab.data.vocabulary import INNER, OUTER, WALL
from reliab.errors import InputError

# The greatest size over the least. Beyond it, the columns more likely hold two quantities or two units.
_MOST_OUTER_TAPER = 1.75
_MOST_TAPER = {WALL: 3.0, INNER: 3.0}  # a culm's wall thins faster than its diameter
_NOMINAL_RATIO_TOLERANCE = 0.25  # a nominal L/d may be this far from that of a measured culm
_OF_THE_LEAST_SIDE = Ratio("", "", is_effective=False, is_ambiguous=False, is_alone=True)


def set_size(record: Record, *, for_design: bool) -> None:
    """Set the area, the slenderness and the rest of the geometry, or a fault if they are not clear."""
    try:
        _complete_section(record, for_design)
        _complete_length(record, for_design)
        stated = stated_size(record)
        record.update((geometry := derive(stated, for_design=for_design))._asdict())
        if for_design:
            check_units(stated, max(geometry.length_mm, stated.member_length_mm))
    except InputError as error:
        record.fail("section", str(error))
        return
    record["stated"] = stated
    if not for_design and isnan(
        stated.wall_thickness_mm
    ):  # what is kept of a box with inner sides is its thinner wall
        walls = (stated.width_mm - stated.inner_width_mm, stated.depth_mm - stated.inner_depth_mm)
        record[WALL] = min(walls) / 2
    if isnan(stated.area_mm2) and record.has("width_mm") and (what := _assumed_shape(record)):
        record.assume(Kind.ASSUMED_SECTION, what, f"{record['area_mm2']:.5g} mm2")


def stated_size(record: Record) -> Stated:
    return Stated(**{name: record[name] for name in STATED})


def _complete_section(record: Record, for_design: bool) -> None:
    if record["measured"]:
        _take_one_size(record, for_design)
    if record.has("side_mm"):
        record["width_mm"] = record["depth_mm"] = record["side_mm"]
    if _is_bar(record) and not for_design:
        if says_hollow([record["column_type"], record["material"]], is_round=True):
            raise InputError(
                f"a {record['column_type']} is hollow. Give its wall thickness or inner diameter."
            )
        record[INNER] = 0.0
        what = "taken as solid bars, as no wall or inner diameter is given"
        record.assume(Kind.ASSUMED_SECTION, what, f"D = {record[OUTER]:g} mm")


def _take_one_size(record: Record, for_design: bool) -> None:
    """The mean of a taper errs on the safe side for a test only: a column is crushed at its small end."""
    measured: dict[str, list[float]] = record["measured"]
    for name, sizes in measured.items():
        if max(sizes) > _MOST_TAPER.get(name, _MOST_OUTER_TAPER) * min(sizes):
            raise InputError(
                f"{name} runs from {min(sizes):g} to {max(sizes):g}, more than a mean can stand for. Check "
                "the headings and units of its columns."
            )
        if for_design:  # in place of the mean that the record has
            record[name] = max(sizes) if name == INNER and OUTER not in measured else min(sizes)
    taken = "the smallest section" if for_design else "the mean of their sizes"
    evidence = ", ".join(f"{name} {record[name]:g}" for name in measured)
    record.assume(Kind.ASSUMED_SECTION, f"measured at several places, and given {taken}", evidence)


def _is_bar(record: Record) -> bool:
    if not record.has(OUTER) or record.fields.keys() & {INNER, WALL, "wall_ratio", "tube_mm", "pipe_mm"}:
        return False
    return not any(map(record.has, (INNER, WALL, "area_mm2", "width_mm", "depth_mm", "section")))


def _assumed_shape(record: Record) -> str | None:
    """What was assumed of a section whose area was derived from its sides."""
    wall = record.fields.get(WALL)
    if record["section_shape"] == BOX:
        names_a_wall = wall and any(word in wall.heading.lower() for word in ("wall", "壁"))
        is_stated = "box_mm" in record.fields or record.has("inner_width_mm") or names_a_wall
        return None if is_stated else "taken as hollow, with the thickness as the wall"
    if says_hollow([record["column_type"]]):
        return "taken as solid despite the name of their type. Give the wall, or the area"
    return "taken as solid, having no wall thickness" if wall and OUTER not in record.fields else None


def _complete_length(record: Record, for_design: bool) -> None:
    if record.has("length_over_side"):
        _use_length_ratio(record, for_design)
    factor = ideal_length_factor(record["ends"]) if record["ends"] else None
    if factor not in (None, 1) and not record.has("length_factor") and not record.has("length_mm"):
        what = "given the length factor of ideal supports, which errs on the safe side"
        record.assume(Kind.ASSUMED_LENGTH, what, f"K = {factor:g}")
    if record["supports"] and not record.has("slenderness") and not is_pinned(record["supports"]):
        raise InputError(
            "slenderness is empty. In a table that reliab wrote, supports is only a name and does not act on "
            "the length. Give the slenderness, or head that column 'ends'."
        )
    # Where other rows state their supports, an empty cell does not mean pins.
    names = ("length_factor", "ends", "length_mm")
    columns = [name for name in names if name in record.entry.cells]
    if columns and record.has("member_length_mm") and not any(map(record.has, names)):
        raise InputError(f"{record.cite(columns[0])} is empty. Fill it in, for pinned ends too.")


def _use_length_ratio(record: Record, for_design: bool) -> None:
    """L/d gives the length. Where the row has a length or a slenderness of its own, it only checks that."""
    field, stated = record.fields["length_over_side"], stated_size(record)
    ratio = length_ratio(plain_heading(field.heading)) or _OF_THE_LEAST_SIDE
    if ratio.symbol in ("t", "T") and record.has(WALL):
        raise InputError(f"{field} may be over the wall. Give the length, or L/d.")
    sides = dict(zip(("width_mm", "depth_mm"), outline(stated), strict=True))
    lengths = [record[name] for name in ("length_mm", "member_length_mm") if record.has(name)]
    has_own = lengths or record.has("slenderness")
    if any(map(isnan, sides.values())):
        if not has_own:
            raise InputError(f"{field} needs the sides or the diameter of the section. Give them.")
        if isclose(record["slenderness"], record["length_over_side"], rel_tol=TOLERANCE):
            raise InputError(
                f"the slenderness is that of {field}, and not the length over the radius of gyration."
            )
    elif has_own:
        lengths = lengths or [_length_of_slenderness(stated, for_design)]
        _check_ratio(record, [length / side for length in lengths for side in sides.values()], for_design)
    else:
        _length_from_ratio(record, ratio, sides, for_design)


def _check_ratio(record: Record, implied: list[float], for_design: bool) -> None:
    heading, value = record.fields["length_over_side"].heading, record["length_over_side"]
    off = min(abs(ratio / value - 1) for ratio in implied)
    rounding = 0.5 / value  # it may be printed as a whole number
    evidence = f"{heading} is {value:g}, but the other values give {implied[0]:.3g}"
    if off > max(TOLERANCE if for_design else _NOMINAL_RATIO_TOLERANCE, rounding):
        raise InputError(f"{evidence}. Correct it or leave it out.")
    if off > max(TOLERANCE, rounding):
        what = "read by their length and section, from which the stated ratio differs"
        record.assume(Kind.CONTRADICTION, what, evidence)


def _length_from_ratio(record: Record, ratio: Ratio, sides: dict[str, float], for_design: bool) -> None:
    field = record.fields["length_over_side"]
    headings = {
        name: heading_key(stem(record.fields[name].heading)) for name in sides if name in record.fields
    }
    named = next((name for name, key in headings.items() if key == ratio.symbol.lower()), ratio.side)
    least = min(sides.values())
    side = sides[named] if named else least
    record["length_mm" if ratio.is_effective else "member_length_mm"] = record["length_over_side"] * side
    if sides[named or "depth_mm"] > (1 + TOLERANCE) * least:  # the ratio may be about the strong axis
        if for_design and not named:
            raise InputError(f"{field} may be over either side of the section. Give the length.")
        what = f"taken to buckle about the weak axis, with {field.heading} over"
        record.assume(Kind.ASSUMED_LENGTH, what, f"the side of {side:g} mm")


def _length_of_slenderness(stated: Stated, for_design: bool) -> float:
    one_mm = replace(stated, length_mm=1.0, slenderness=nan, length_factor=nan, ends="")
    return stated.slenderness / derive(one_mm, for_design=for_design).slenderness
