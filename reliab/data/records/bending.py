"""A row's eccentric load: its size at each end, what it does to the section, and whether it is covered."""

import re
from collections import defaultdict
from math import isclose, isnan, nan
from typing import Any

from reliab.columns.bending import STRONG, WEAK, Bending, derive_bending
from reliab.columns.end_conditions import holds_the_moment, stated_factor
from reliab.columns.geometry import TOLERANCE, Geometry, outline, principal_axes
from reliab.data.findings import LONGEST_QUOTE, Kind
from reliab.data.formats.numbers import is_blank, yes_or_no
from reliab.data.meanings import heading_key, plain_heading, stem
from reliab.data.records.values import Record
from reliab.data.schema.eccentricities import has_figure
from reliab.data.schema.fields import Role
from reliab.data.schema.keywords import BIAXIAL, CONCENTRIC, DOUBLE_CURVATURE, ECCENTRIC_ROW, OTHER_LOAD
from reliab.data.vocabulary import (
    AT_THE_ENDS,
    ECCENTRICITY,
    INNER,
    OF_BENDING,
    OTHER_LOADS,
    OUTER,
    quantity_of,
)
from reliab.errors import InputError

_AXES = {
    WEAK: re.compile(r"(?:about(?:the)?)?(?:weak|minor)(?:axis)?|绕?弱轴"),
    STRONG: re.compile(r"(?:about(?:the)?)?(?:strong|major)(?:axis)?|绕?强轴"),
}
_RATIO_ROUNDING = 0.05  # of an end ratio that is printed with one decimal
_NOMINAL_RATIO_TOLERANCE = 0.25  # a nominal e/D may be this far from that of a measured culm


def eccentricity_of(record: Record) -> str | None:
    """What shows that the load was eccentric, if anything does."""
    if abs(record[ECCENTRICITY]) > 0:
        return f"eccentricity {record[ECCENTRICITY]:g}"
    texts = _texts(record)
    for key in [key for key in record.faults if quantity_of(key) == ECCENTRICITY]:
        cell = record.entry.cells[key]  # a column "Eccentric" holds words
        if yes_or_no(cell):
            return cell
        if yes_or_no(cell) is False or cell.casefold() in CONCENTRIC:
            del record.faults[key]
        texts.append(cell)
    return next(filter(ECCENTRIC_ROW.search, filter(None, texts)), None)


def _texts(record: Record) -> list[str]:
    return [record.entry.remarks, record["failure_mode"], record["column_type"], record["group"]]


def other_load(record: Record) -> str | None:
    """A transverse load or an applied moment, in a column of its own."""
    for name in OTHER_LOADS:
        if has_figure(record[name]) or yes_or_no(record[name]):
            return f"{name.replace('_', ' ')}: {record[name]}"
    return None


def uncovered_load(record: Record) -> str | None:
    """Why even a model of eccentric load cannot take the row, with the evidence."""
    directions = {_role(record, key).direction for key, values in _sizes(record).items() if any(values)}
    if len(directions - {""}) > 1:
        return f"biaxial bending: eccentric in {' and '.join(sorted(directions - {''}))}"
    for reason, words in (("biaxial bending", BIAXIAL), ("transverse load or applied moment", OTHER_LOAD)):
        if said := next(filter(words.search, [*_texts(record), record["bending_axis"]]), None):
            return f"{reason}: {said}"
    if not abs(record[ECCENTRICITY]) > 0 and (said := eccentricity_of(record)):
        return f"eccentric, but by how much is not given: {said}"
    return None


def restrained_ends(record: Record) -> str | None:
    """The eccentricity is that on the column only where the support takes none of the moment."""
    factor = stated_factor(record["length_factor"], record["length_mm"], record["member_length_mm"])
    words = record["ends"] or record["supports"]
    if abs(record[ECCENTRICITY]) > 0 and holds_the_moment(words, factor):
        return f"eccentric with restrained ends, which take the moment: {words or f'K = {factor:.3g}'}"
    return None


def set_aside_bending(record: Record, reason: str) -> None:
    record["excluded"] = reason
    what, _, evidence = reason.partition(": ")
    record.assume(Kind.EXCLUDED, f"set aside, as the model does not cover this ({what})", evidence)


def set_bending(record: Record) -> None:
    """Of a test whose size is set. It gets a fault if the load is not clear, or may be set aside."""
    try:
        load = eccentric_load(record, for_design=False)
        if not load:
            _check_axis_of_buckling(record)
            return
        # With like ends first, so that what is refused after that is the unlike ends alone.
        bending = _derived(record, load | {"end_ratio": 1.0})
    except InputError as error:
        record.fail(ECCENTRICITY, str(error))
        return
    try:
        bending = _derived(record, load) if load.get("end_ratio", 1) < 1 else bending
    except InputError:
        reason = "unlike ends of a column that sways, with K above 1"
        set_aside_bending(record, f"{reason}: end ratio {load['end_ratio']:.3g}")
        return
    in_plane = load.get("in_plane_slenderness", bending.slenderness_ratio * record["slenderness"])
    record.update(
        eccentricity_mm=bending.eccentricity_mm,
        end_ratio=bending.end_ratio,
        section_modulus_mm3=bending.section_modulus_mm3,
        in_plane_slenderness=min(in_plane, record["slenderness"]),
        relative_eccentricity=bending.relative_eccentricity,
    )
    if bending.assumed:
        record.assume(Kind.ASSUMED_BENDING, bending.assumed, f"W = {bending.section_modulus_mm3:.6g} mm3")


def without_bending(record: Record) -> None:
    """Of a test that is concentric or set aside: only an eccentric one keeps figures of bending."""
    record.update(dict.fromkeys(OF_BENDING, nan))
    if not record["excluded"]:
        record.update(eccentricity_mm=0.0, end_ratio=1.0)


def _derived(record: Record, load: dict[str, Any]) -> Bending:
    geometry = Geometry(*(record[name] for name in Geometry._fields))
    return derive_bending(record["stated"], geometry, **load, for_design=False)


def _check_axis_of_buckling(record: Record) -> None:
    """A concentric test between knife edges may have been held about its weak axis."""
    stated, cell = record["stated"], record.entry.cells.get("bending_axis", "")
    if not _AXES[STRONG].fullmatch(heading_key(cell)) or not isnan(stated.slenderness):
        return
    axes = principal_axes(stated, for_design=False)
    if axes and not isclose(axes[0].radius_mm, axes[1].radius_mm, rel_tol=TOLERANCE):
        raise InputError(
            f"{record.cite('bending_axis')} names the strong axis of a concentric test, but the sides give "
            "the slenderness about the weak one. If it was free to buckle about that one, clear the cell. "
            "Otherwise give the area and the slenderness without the sides."
        )


def eccentric_load(record: Record, *, for_design: bool) -> dict[str, Any]:
    """The keywords of `Column.of` that the row gives for its eccentric load. Empty if the load is axial."""
    eccentricity, end_ratio = _larger_and_ratio(record, for_design)
    if isnan(eccentricity):
        _check_missing_eccentricity(record, for_design)
    if not eccentricity > 0:
        return {}
    _check_ratios(record, eccentricity)
    if abs(record["end_ratio"]) > 1:
        raise InputError(
            f"{record.cite('end_ratio')} is outside -1 to 1. Give the smaller eccentricity over the larger."
        )
    if abs(end_ratio - record["end_ratio"]) > _RATIO_ROUNDING:
        raise InputError(
            f"end_ratio is {record['end_ratio']:g}, but the two ends give {end_ratio:.3g}. Like signs, and a "
            "positive ratio, are single curvature. Correct one, or leave the ratio out."
        )
    end_ratio = record["end_ratio"] if isnan(end_ratio) else end_ratio
    if not end_ratio < 0 and (said := next(filter(DOUBLE_CURVATURE.search, _texts(record)), None)):
        raise InputError(
            f"'{said[:LONGEST_QUOTE]}' speaks of double curvature. Give the two ends opposite signs, or a "
            "negative end_ratio."
        )
    if isnan(end_ratio) and "end_ratio" in record.entry.cells:
        record.assume(Kind.ASSUMED_BENDING, "taken to have like ends; write 1 to say so", "no end_ratio")
    load = {name: record[name] for name in OF_BENDING} | {ECCENTRICITY: eccentricity, "end_ratio": end_ratio}
    load = {name: value for name, value in load.items() if not isnan(value)}
    return load | ({"bending_axis": _axis(record)} if record["bending_axis"] else {})


def _check_missing_eccentricity(record: Record, for_design: bool) -> None:
    cells = record.entry.cells
    if record.has("end_ratio") and "end_ratio" in cells:
        raise InputError(f"{record.cite('end_ratio')} has no eccentricity beside it. Give it, or 0.")
    blanks = [key for key in _sizes(record) if is_blank(cells[key])]
    if for_design and (unknown := [key for key in blanks if "?" in cells[key]]):
        raise InputError(f"{record.cite(unknown[0])} is not known. Give it, or 0 for an axial load.")
    if any(record.fields[key].role is not None for key in blanks):
        record.assume(Kind.ASSUMED_BENDING, "taken as concentric; write 0 to say so", "no eccentricity")


def _axis(record: Record) -> str:
    for axis, words in _AXES.items():
        if words.fullmatch(heading_key(record["bending_axis"])):
            return axis
    raise InputError(
        f"{record.cite('bending_axis')} is not understood, as codes differ on x, y and z. Write {WEAK} or "
        f"{STRONG}."
    )


def _role(record: Record, key: str) -> Role:
    return record.fields[key].role or Role()


def _sizes(record: Record) -> dict[str, list[float]]:
    """The numbers in each cell of eccentricities. Ratios count only in a table that has no lengths."""
    sizes: dict[str, list[float]] = record["eccentricities"]
    keys = [key for key in record.entry.cells if quantity_of(key) == ECCENTRICITY]
    lengths = [key for key in keys if not _role(record, key).is_ratio]
    return {key: sizes.get(key, []) for key in lengths or keys}


def _larger_and_ratio(record: Record, for_design: bool) -> tuple[float, float]:
    """The size of the larger end's eccentricity in mm, and the other's over it. NaN if not given."""
    sizes = _sizes(record)
    by_direction = defaultdict(list)
    for key in sizes:
        by_direction[_role(record, key).direction].append(key)
    keys = next((own for own in by_direction.values() if any(any(sizes[key]) for key in own)), None)
    if keys is None:
        if stray := next((key for key, values in record["eccentricities"].items() if any(values)), None):
            raise InputError(f"{record.cite(stray)} is a ratio, and no length agrees with it. Give both.")
        return abs(record[ECCENTRICITY]), nan
    for key in keys:
        if is_blank(record.entry.cells[key]):
            raise InputError(
                f"{record.fields[key]} is empty beside the other end's eccentricity. Fill it in, with 0 if "
                "that end is loaded on its axis."
            )
        if len(sizes[key]) > 1:
            raise InputError(
                f"{record.cite(key)} may be a fraction, two ends or two directions. Write one number, or "
                f"give the columns {' and '.join(AT_THE_ENDS)}."
            )
    larger, *other = sorted(
        (sizes[key][0] * _size_of_unit(record, key, for_design) for key in keys), key=abs, reverse=True
    )
    return abs(larger), other[0] / larger + 0.0 if other else nan  # the sum turns -0 into 0


def _size_of_unit(record: Record, key: str, for_design: bool) -> float:
    """The length in mm that a ratio such as e/h is over, or 1 for a length."""
    field = record.fields[key]
    if not _role(record, key).is_ratio:
        return 1.0
    # The section of a tapered column is its smallest in a design, and the ratio may be over another.
    if isnan(size := _divisor(record, key)) or (for_design and record["measured"]):
        raise InputError(f"which size {field} is over is not clear. Give the eccentricity as a length.")
    what = f"given the eccentricity {field.heading} times a size"
    record.assume(Kind.ASSUMED_BENDING, what, f"{size:g} mm")
    return size


def _divisor(record: Record, key: str) -> float:
    """The size in the column that a ratio names, or else the one size of a square or a circle; or NaN."""
    symbol = _role(record, key).over
    if not symbol or (symbol == "d" and INNER in record.fields):
        return nan
    named = {
        plain_heading(stem(own.heading)): record[own.name]
        for own in record.fields.values()
        if own.name in ("width_mm", "depth_mm", OUTER)
    }
    width, depth = outline(record["stated"])
    return float(named.get(symbol, width if width == depth else nan))


def _check_ratios(record: Record, eccentricity_mm: float) -> None:
    """A ratio beside the length shows a wrong unit."""
    keys = [key for key in record["eccentricities"] if key not in _sizes(record)]
    sizes = [abs(record["eccentricities"][key][0]) * _divisor(record, key) for key in keys]
    if sizes and abs(max(sizes) / eccentricity_mm - 1) > _NOMINAL_RATIO_TOLERANCE:
        what = "read by their eccentricity, from which the stated ratio differs"
        record.assume(Kind.CONTRADICTION, what, f"{eccentricity_mm:g} against {max(sizes):.3g} mm")
