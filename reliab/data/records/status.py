"""Decide whether a test failed under axial load, was stopped before failure, or is to be set aside.

Titles and notes are searched too, for what they say of the supports, the loading or the units.
"""

import re
from collections.abc import Collection, Iterator, Sequence

from reliab.data.findings import LONGEST_QUOTE, Kind
from reliab.data.formats.numbers import is_blank, yes_or_no
from reliab.data.records.bending import (
    eccentricity_of,
    other_load,
    restrained_ends,
    set_aside_bending,
    uncovered_load,
)
from reliab.data.records.rows import EMPTY_IN_SOFTWARE, Table
from reliab.data.records.values import Record
from reliab.data.schema.keywords import (
    BIAXIAL,
    ECCENTRIC_NOTE,
    OTHER_LOAD,
    RESTRAINT_IN_TEXT,
    first_mention,
    first_simulated,
)
from reliab.data.units import find_unit, own_unit
from reliab.data.vocabulary import kind_of

SET_ASIDE_AS_ECCENTRIC = "eccentric load: "  # begins the reason in the stored runs of every release

_LOST = re.compile(
    r"lost|aborted|invalid|void|missing|not (?:tested|recorded)|no data|丢失|缺失|作废|无效", re.I
)
_STOPPED = re.compile(
    r"(?:stopped|halted|terminated|unloaded|ended|interrupted)\b[^;.]* (?:before|prior to|without) "
    r"(?:fail|peak|ultimate)|(?:did not|didn't|not) fail(?:ed)?\s*(?:$|[;,.(])|no failure\s*(?:$|[;,.(])"
    r"|(?:^|; )(?:test )?(?:stopped|censored|run-? ?out|unfailed|unbroken)(?:$|;)"
    r"|未破坏|未达到?(?:极限|破坏)",
    re.I,
)
SUSPECT = re.compile(
    r"stop|abort|terminat|invalid|discard|exclud|reject|censor|not fail|no failure|fault|中止|"
    r"终止|停止|作废|无效",
    re.I,
)
_ECCENTRIC = re.compile("eccentric|偏心", re.I)
# A code's target reliability depends on the mode of failure, which it knows by these words.
_MODES = {
    "劈裂|开裂": "splitting",
    "脱胶|开胶": "debonding",
    "断裂|拉断": "rupture",
    "屈曲|失稳": "buckling",
    "压溃|压碎": "crushing",
}

_OVER_A_SIDE = re.compile(r"(?i:slenderness|λ|长细比).{0,30}(?<![A-Za-z])[LlH][e0]? ?/ ?[DdBbh](?![A-Za-z])")
_UNIT = re.compile(r"(?:\b(?:in|units?:?)\s|单位[:\uff1a]|\(|\[)\s?([^\s,;.()\[\]]+)", re.IGNORECASE)


def set_status(record: Record, *, exported: bool, axial: bool = True, eccentric: bool = False) -> None:
    """Set `excluded` and `censored`: by their own columns, or else by the row's load and its words.

    The names in a table that this package `exported` have been judged already. Only a model of `axial`
    load judges how the load was put on, and sets an eccentric test aside unless it takes `eccentric` ones.
    """
    stated_censored, included = _stated_censored(record, axial), _answer(record, "included")
    record["censored"] = bool(stated_censored or record["lower_bound"])
    is_kept = yes_or_no(record["excluded"]) is False
    if is_kept:
        record["excluded"] = ""
    if included is False and not record["excluded"]:
        record["excluded"] = "marked as not to be included"
    names = [record[name] for name in ("study", "column_type", "group", "batch", "failure_mode")]
    # The texts in which a simulation is looked for, unless the table says that the row is a test.
    texts = [] if included or is_kept else [record.entry.remarks, *names]
    if not record["excluded"]:
        _exclude_if_no_test(record, [] if exported else texts, axial, eccentric)
    if not record["excluded"]:
        _judge_remarks(record, stated_censored, texts, axial)


def _answer(record: Record, name: str) -> bool | None:
    """The yes or no in a column, or None if its cell is empty or is neither."""
    answer = yes_or_no(record[name])
    if record[name] and answer is None:
        if name == "censored" and _STOPPED.search(record[name]):
            return True
        record.fail(name, f"{record.cite(name)} is neither yes nor no. Write one of the two.")
    return answer


def _stated_censored(record: Record, axial: bool) -> bool | None:
    censored, failed = _answer(record, "censored"), _answer(record, "failed")
    stated = censored if failed is None else not failed
    if (record["lower_bound"] and stated is False) or censored not in (None, stated):
        tested = "column" if axial else "specimen"
        record.fail(
            "censored", f"one cell says that the {tested} failed, and another that it did not. Correct one."
        )
    return stated


def _exclude_if_no_test(record: Record, texts: Sequence[str], axial: bool, eccentric: bool) -> None:
    load = record.entry.cells[record.entry.result]
    is_dash = is_blank(load) and load.lower() not in EMPTY_IN_SOFTWARE
    if is_dash or _LOST.fullmatch(load):
        record["excluded"] = "no load was recorded"
        record.assume(Kind.EXCLUDED, "set aside as lost, having no load", load)
    elif axial and not eccentric and (eccentricity := eccentricity_of(record)):
        record["excluded"] = f"{SET_ASIDE_AS_ECCENTRIC}{eccentricity}"
        what = "set aside as eccentric. To use them, write eccentric = true under [model] in a study file"
        record.assume(Kind.EXCLUDED, what, eccentricity)
    elif axial and (
        reason := other_load(record) or (eccentric and (uncovered_load(record) or restrained_ends(record)))
    ):
        set_aside_bending(record, reason)
    elif said := first_simulated(texts):
        record["excluded"] = f"simulated: {said}"
        what = "set aside as simulations. If one is a test, write no for it in a column named excluded"
        record.assume(Kind.EXCLUDED, what, said)


def _judge_remarks(record: Record, stated_censored: bool | None, texts: Sequence[str], axial: bool) -> None:
    words = "; ".join(filter(None, (record["failure_mode"], record.entry.remarks)))
    is_axial = axial and not abs(record["eccentricity_mm"]) > 0
    if record["lower_bound"] or (stated_censored is None and _STOPPED.search(words)):
        record["censored"] = True
        what = "taken as stopped before failure, so that the load is a lower bound"
        record.assume(Kind.CENSORED, what, words or record.entry.cells[record.entry.result])
    elif stated_censored is None and (SUSPECT.search(words) or (is_axial and _ECCENTRIC.search(words))):
        failures = "axial failures" if is_axial else "failures"
        what = f"counted as {failures} despite a remark; fill in excluded or censored to settle it"
        record.assume(Kind.UNCLEAR_STATUS, what, words)
    elif texts and (said := first_mention([*texts, record["specimen"]])):
        what = "counted as tests, though they may be simulations; fill in excluded to settle it"
        record.assume(Kind.UNCLEAR_STATUS, what, said)


def with_english_modes(mode: str) -> str:
    if mode.isascii():
        return mode
    words = [word for pattern, word in _MODES.items() if re.search(pattern, mode) and word not in mode]
    return f"{mode} ({' and '.join(words)})" if words else mode


def unread_restraint(table: Table) -> str | None:
    """A title, note or remark that speaks of the supports, in a table with no column for them."""
    used = table.fields.used
    if used.keys() & {"length_factor", "ends"} or ("length_mm" in used and used["length_mm"].is_effective):
        return None
    complaint = "the supports ('{}'), but no length factor is given"
    return _first_mention(table, _unread_cells(table), RESTRAINT_IN_TEXT, complaint)


def unread_eccentricity(table: Table, constants: Collection[str]) -> str | None:
    """In a title or a note. Whether one test was eccentric is read from its own row."""
    if "eccentricity_mm" in (*table.fields.used, *constants):
        return None
    complaint = "eccentric load ('{}'), but no eccentricity is given"
    return _first_mention(table, _notes(table), ECCENTRIC_NOTE, complaint)


def unread_bending(table: Table) -> str | None:
    """Loads that are not covered, in a title or a note."""
    words = re.compile(f"{BIAXIAL.pattern}|{OTHER_LOAD.pattern}", re.IGNORECASE)
    return _first_mention(table, _notes(table), words, "biaxial bending or a transverse load ('{}')")


def unread_simulation(table: Table) -> str | None:
    """In a title or a note, which may head some of the rows."""
    for line, note in _notes(table):
        if first_mention([note]):
            return f"{table.grid.places.row(line)} speaks of a simulation ('{note[:LONGEST_QUOTE]}')."
    return None


def contradictions(table: Table, without_unit: Collection[str]) -> Iterator[str]:
    """What the notes say against the way in which the columns would be read."""
    has_length = table.fields.used.keys() & {"length_over_side", "length_mm", "member_length_mm"}
    complaint = "a slenderness over a side ('{}'), and not over the radius of gyration"
    if not has_length and (remark := _first_mention(table, _notes(table), _OVER_A_SIDE, complaint)):
        yield f"{table.log.source}: {remark} Head that column L/d, and give the section."
    yield from _other_units(table, without_unit)


def _other_units(table: Table, without_unit: Collection[str]) -> Iterator[str]:
    """A column with no unit is read in mm, kN or MPa, but not under a title that says "sizes in cm"."""
    for line, note in _notes(table) if without_unit else ():
        for unit in filter(None, map(find_unit, _UNIT.findall(note))):
            bare = [str(table.fields.used[key]) for key in sorted(without_unit) if kind_of(key) == unit.kind]
            if bare and unit.factor != 1:
                yield (
                    f"{table.log.row(line)} speaks of {unit.name}, and with no unit of their own "
                    f"these would be read in {own_unit(unit.kind)}: {', '.join(bare)}. Add each one's unit."
                )


def _first_mention(
    table: Table, texts: Iterator[tuple[int, str]], words: re.Pattern[str], complaint: str
) -> str | None:
    for line, text in texts:
        if words.search(text):
            return f"{table.grid.places.row(line)} speaks of {complaint.format(text[:LONGEST_QUOTE])}."
    return None


def _notes(table: Table) -> Iterator[tuple[int, str]]:
    return ((line, " ".join(filter(None, cells))) for line, cells in table.body.notes)


def _unread_cells(table: Table) -> Iterator[tuple[int, str]]:
    lines = {entry.line for entry in table.body.entries}
    read = {field.position for field in table.fields.used.values()}
    for line, cells in table.grid.rows:
        yield from ((line, cell) for at, cell in enumerate(cells) if line not in lines or at not in read)
