"""From the rows below the header to one entry for each test.

Titles, notes, statistics and repeated headers are skipped, merged cells are filled in, and a row with several
loads becomes several entries.
"""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from reliab.data.findings import Kind, ReadingLog
from reliab.data.formats.cells import MAX_ROWS, Continued, Grid, Row
from reliab.data.formats.numbers import is_blank, is_number, rough_value
from reliab.data.layout.header import Header, read_headings, row_for
from reliab.data.meanings import heading_key
from reliab.data.schema.fields import Fields
from reliab.data.vocabulary import COVARIATE, DIMENSIONS, PAIRS, RESULTS, is_exported, kind_of, quantity_of
from reliab.errors import InputError
from reliab.text import joined, refuse

_CENTRE = r"means?|averages?|aver?|avg|median|mittel(?:wert)?|moyenne|m[eé]dia|promedio|平均值?|均值"
_SCATTER = r"c\.? ?o\.? ?v|coefficient of variation|standard deviation|std?\.? ?dev|变异系数|标准偏?差"
_OTHER = (
    r"c\.?v|s\.?d|std|variance|min(?:imum)?|max(?:imum)?|(?:sub|grand )?totals?|sum|count|"
    r"[合总]计|最[大小]值"
)
_BEFORE = r"(?:.*[ _,(-]|(?=.*[^\x00-\x7f]).*)?"  # a group's name; Chinese sets it off with nothing
_AFTER = r"(?: ?(?:of|for|value|\xb1).*| \S+)?"
_STATISTIC = re.compile(
    rf"(?:{_BEFORE}(?:{_CENTRE}|{_SCATTER}){_AFTER}|{_OTHER})"
    r"[ .:/%)*\uff1a]*(?:[(\[\uff08].*)?",
    re.IGNORECASE,
)
_WORD_FOR_STATISTIC = re.compile(f"{_CENTRE}|{_SCATTER}", re.IGNORECASE)
_NOTE = re.compile(
    r"(?:notes?|n\.?b\.?|sources?|remarks?)\s?\d?\s?[:.]|备?注\s?\d?[:\uff1a]|#\s|//|\(?\w\)\s|"
    r"[*\u2020\u2021]",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=:+ ]*")
_LONGEST_LABEL = 60  # characters; a longer cell is a sentence, and no label of a statistic
_LONGEST_EXCERPT = 200  # characters of a skipped row in a message
_MOST_WORDS_IN_A_NAME = 3  # more make a sentence
_CHANCE_SCORE = 3  # a row of words may by chance hold this many known headings and units
_LABELS = ("specimen", "group", "replicates")

_DITTO = {'"', "''", "\u3003", "\u201d", "ditto", "do.", "同上"}
_STEM = re.compile(r"(.+)[-_. /#](?:\d+|[A-Za-z])")
_NAMES = ("study", "column_type", "group")
_LENGTHS = ("length_mm", "member_length_mm", "length_over_side", "length_factor", "ends")
_SPANS = (*_LENGTHS, "slenderness")
_OTHER_SIZES = ("radius_of_gyration_mm", "side_mm", "inner_width_mm", "inner_depth_mm")
_GEOMETRY = (*_SPANS, "area_mm2", *DIMENSIONS, *PAIRS, *_OTHER_SIZES)
_NEEDED = (*_GEOMETRY, "fc_mpa")
# These may be empty for want of a value, so they are filled only in a table that merges other cells.
_OPTIONAL_NAMES = ("material", "product", "batch")
_OF_A_GROUP = ("failure_mode", "eccentricity_mm", "end_ratio", "bending_axis", "in_plane_slenderness")
_OPTIONAL = ("e_mpa", "fc_cov", "e_cov", "fc_specimens", "e_specimens", "section_modulus_mm3", *_OF_A_GROUP)

Sources = dict[int, int]  # for each empty cell, the row whose value it takes

# A program writes these for any gap, so they do not say that a test was lost.
EMPTY_IN_SOFTWARE = {"", "nan", "null", "none", "<na>", "#n/a", "\\n"}
_BETWEEN = re.compile(r" ?[;/\u3001] ?|, | (?=[\d>])")
_WIDEST_SPREAD = 2  # beyond it, the numbers in one cell are no like columns


@dataclass
class Entry:
    """A test's cells, by column name."""

    line: int
    cells: dict[str, str]
    units: dict[str, str]
    remarks: str
    part: int = 0  # its number, from 1, among the tests that share a row

    @property
    def result(self) -> str:
        """The key of its load, or else of its failure stress."""
        keys = ("load_kn",) if "load_kn" in self.cells else sorted(self.cells)
        return next(key for key in keys if quantity_of(key) in RESULTS)


@dataclass(frozen=True)
class Body:
    entries: list[Entry]
    exported: bool  # written by this package, so that every cell is to be taken as it stands
    has_statistics: bool
    notes: list[Row]  # with the titles


@dataclass(frozen=True)
class Table:
    grid: Grid
    fields: Fields
    body: Body
    log: ReadingLog
    sha256: str
    file: str


def sort_rows(
    grid: Grid, header: Header, fields: Fields, columns: Mapping[str, str], log: ReadingLog
) -> Body:
    """Tell the tests from all the other rows, and report those."""
    exported = is_exported(heading.text for heading in header.headings)
    numeric = [field.position for name, field in fields.used.items() if kind_of(name) != "text"]
    commentable = grid.delimiter is not None and not exported  # only typed text has comment lines
    width = len(header.headings)
    _describe_top(grid.rows[: header.start], log)
    header_rows = [_keys(row.cells) for row in grid.rows[header.start : header.stop]]
    notes = grid.rows[: header.start]
    tests, statistics, repeats, problems = [], [], [], []
    for row in grid.rows[header.stop :]:
        cells = row.cells + [""] * (width - len(row.cells))
        has_numbers = any(is_number(cells[position]) for position in numeric)
        if not has_numbers and (_keys(cells) in header_rows or _RULE.fullmatch("".join(cells))):
            repeats.append(row.line)
        elif not has_numbers and (fault := _misplaced(cells, header, columns)):
            problems.append(f"{log.row(row.line)} {fault}")
        elif _is_note(cells, has_numbers, fields, commentable):
            log.warn(Kind.SKIPPED_ROW, f"{log.places.row(row.line)} was skipped as a note: {_excerpt(cells)}")
            notes.append(row)
        elif label := _statistic(cells, fields, exported):
            statistics.append((label, row, _entry(row.line, cells, fields)))
        elif fault := _wrong_width(row.cells, width, grid.delimiter):
            problems.append(f"{log.row(row.line)} {fault}")
        else:
            tests.append((row, _entry(row.line, cells, fields)))
    refuse(problems)
    if not tests and all(_is_mean_of_several(label, entry) for label, _, entry in statistics):
        tests, statistics = [(row, entry) for _, row, entry in statistics], []  # a table of means
    _describe_skipped(
        repeats, [f"{log.places.label(row.line)} ({label})" for label, row, _ in statistics], log
    )
    _check_lengths([row for row, _ in tests], max(f.position for f in fields.used.values()), log)
    if not tests:
        skipped = [finding.text for finding in log.findings if finding.kind is Kind.SKIPPED_ROW]
        refuse(
            [
                f"{grid.source} has a header but no rows to use. Add a row for each {row_for(columns)}.",
                *skipped,
            ]
        )
    if len(tests) > MAX_ROWS:
        raise InputError(f"{grid.source} has more rows than the limit of {MAX_ROWS:,}. Split it.")
    return Body([entry for _, entry in tests], exported, bool(statistics), notes)


def _describe_skipped(repeats: Sequence[int], statistics: Sequence[str], log: ReadingLog) -> None:
    if repeats:
        log.note(f"skipped as rules or repeats of the header: {log.places.rows(repeats)}.")
    if statistics:
        log.warn(
            Kind.SKIPPED_ROW,
            f"skipped as statistics: {log.places.row_word}s {joined(statistics)}. To use a mean whose single "
            "tests are not listed, name it as a specimen, without the word, and give replicates.",
        )


def _wrong_width(cells: Sequence[str], width: int, delimiter: str | None) -> str | None:
    """Where spaces part the cells, a short row does not show which of them is missing."""
    is_short = len(cells) < width and delimiter in (" ", "  ")
    if not is_short and not any(cells[width:]):
        return None
    return (
        f"has {len(cells)} cells and the header {width}. Give each value a heading, and put quotation marks "
        f"round any that holds '{delimiter}'.{' Put a dash in each empty cell.' * is_short}"
    )


def _keys(cells: Sequence[str]) -> str:
    return "|".join(map(heading_key, cells)).rstrip("|")


def _excerpt(cells: Sequence[str]) -> str:
    return " ".join(filter(None, cells))[:_LONGEST_EXCERPT]


def _describe_top(rows: Sequence[Row], log: ReadingLog) -> None:
    for line, cells in (row for row in rows if row.line >= 0):  # a DataFrame's own headings have no line
        text = f"{log.places.row(line)} is above the header and was skipped: {_excerpt(cells)}"
        if any(map(is_number, cells)):  # it may be a test, or a value for the whole table
            log.warn(Kind.SKIPPED_ROW, text)
        else:
            log.note(text)


def _misplaced(cells: list[str], header: Header, columns: Mapping[str, str]) -> str | None:
    filled = [cell for cell in cells if cell]
    if len(filled) == 1:
        parts = re.split(r"[,;|]", filled[0])
        if sum(map(is_number, parts)) > 2 and not _NOTE.match(filled[0]) and filled[0][0] != "#":
            return "holds a whole test in one cell. Use the header's delimiter in every row."
    elif Header(0, 0, read_headings(cells, columns)).score > max(header.score / 2, _CHANCE_SCORE):
        return "begins a second table, with other headings. Give each table its own file or sheet."
    return None


def _is_note(cells: list[str], has_numbers: bool, fields: Fields, commentable: bool) -> bool:
    first = next(filter(None, cells))
    named = "specimen" in fields.used and fields.used["specimen"].position == 0
    if has_numbers:  # a test that is commented out; but #1 is a specimen's name
        by_study = "study" in fields.used and fields.used["study"].position == 0
        commented = cells[0].startswith("# " if named or not by_study else "#")
        return commented and commentable
    if "excluded" in fields.used and cells[fields.used["excluded"].position]:
        return False
    if sum(map(bool, cells)) == 1 or _NOTE.match(first) or (first[0] == "#" and not named):
        return True
    # A sentence that its commas have split; a lost test has dashes in their place.
    return len(first.split()) > _MOST_WORDS_IN_A_NAME and not any(cell and is_blank(cell) for cell in cells)


def _statistic(cells: list[str], fields: Fields, exported: bool) -> str | None:
    """The label that makes a row a mean or the like."""
    own = {name: cells[fields.used[name].position] for name in _LABELS if name in fields.used}
    if exported and own.get("specimen") and own.get("replicates") != "":  # a design reads no replicates
        return None
    specimen = own.get("specimen", "")
    if is_blank(specimen):
        remarks = {field.position for field in fields.remarks if "specimen" not in own}
        return next((cell for at, cell in enumerate(cells) if at not in remarks and _is_label(cell)), None)
    if _is_label(specimen):
        return specimen
    # Beside a name, only the full word counts: a group may well be called SD.
    others = (own.get("group", ""), *(cells[position] for position in fields.unused))
    return next(filter(_WORD_FOR_STATISTIC.fullmatch, others), None)


def _is_mean_of_several(label: str, entry: Entry) -> bool:
    is_of_several = entry.cells.get("replicates", "") not in ("", "1")
    return is_of_several and bool(re.search(_CENTRE, label, re.IGNORECASE))


def _is_label(cell: str) -> bool:
    return len(cell) < _LONGEST_LABEL and bool(_STATISTIC.fullmatch(cell))


def _entry(line: int, cells: list[str], fields: Fields) -> Entry:
    used = fields.used.items()
    return Entry(
        line,
        {name: cells[field.position] for name, field in used},
        {name: cells[field.unit_position] for name, field in used if field.unit_position is not None},
        "; ".join(filter(None, (cells[field.position] for field in fields.remarks))),
    )


def _check_lengths(rows: Sequence[Row], last_used: int, log: ReadingLog) -> None:
    """A cell too many or too few in one row shifts the values after it, and may leave them plausible."""
    lengths = [len(row.cells) for row in rows]
    usual = max(sorted(set(lengths), reverse=True), key=lengths.count, default=0)
    odd = [
        row.line
        for row in rows
        if len(row.cells) != usual and (len(row.cells) <= last_used or row.cells[last_used])
    ]
    if odd:
        log.warn(
            Kind.UNEVEN_ROWS,
            f"rows {joined(odd)} do not have the {usual} cells of the others. Check that their values are "
            "under the right headings.",
        )


def fill_marked(entries: Sequence[Entry], log: ReadingLog) -> bool:
    """Fill in merged ranges and ditto marks, which have one reading. Whether there were any."""
    filled, problems = set(), []
    for above, entry in zip([None, *entries], entries, strict=False):
        for name, cell in entry.cells.items():
            if isinstance(cell, Continued) or (above and cell.lower() in _DITTO):
                entry.cells[name] = cell.value if isinstance(cell, Continued) else _cell(above, name)
                filled.add(quantity_of(name))
                if quantity_of(name) in RESULTS:
                    problems.append(
                        f"{log.row(entry.line)} shares its load with the row above. Give each test its "
                        "own load, or give their mean in one row with replicates."
                    )
    refuse(problems)
    if filled:
        log.note(f"merged cells and ditto marks were filled in: {joined(sorted(filled))}.")
    return bool(filled)


def _cell(entry: Entry | None, name: str) -> str:
    return entry.cells.get(name, "") if entry else ""


def fill_unmarked(body: Body, stated: Sequence[str], merges: bool, log: ReadingLog) -> None:
    """Fill in the cells that are empty because they were merged before the table was saved as text.

    Such a cell looks like a forgotten value. So a column is filled only if all of it has the pattern of
    merged cells, and one gap among stated values stays a gap. `stated` columns have a value for the whole
    table. `merges` says that the table is known to merge cells.
    """
    entries = body.entries
    merges |= body.has_statistics

    def fill(name: str, sources: Sources) -> bool:
        for row, source in sources.items():
            entries[row].cells[name] = entries[source].cells[name]
            if name in entries[row].units:
                entries[row].units[name] = entries[row].units[name] or entries[source].units[name]
        if sources:
            rows = log.places.rows([entries[row].line for row in sorted(sources)])
            log.warn(
                Kind.MERGED_CELLS,
                f"{quantity_of(name)} was taken as a merged cell, and filled in for {rows}.",
            )
        return bool(sources)

    def with_gaps(names: Sequence[str]) -> list[str]:
        present = (
            key
            for name in names
            if name not in stated
            for key in entries[0].cells
            if quantity_of(key) == name
        )
        return [name for name in present if len({bool(entry.cells[name]) for entry in entries}) == 2]

    for name in with_gaps(_NAMES):
        merges |= fill(name, _name_sources(entries, name))
    for name in with_gaps(_OPTIONAL_NAMES) if merges else []:
        sources = _name_sources(entries, name)
        fill(name, {r: s for r, s in sources.items() if _same(entries[r], entries[s], _NAMES[:2])})
    # All are found before any is filled, so that a filled cell is no evidence for another.
    for name, sources in [(name, _value_sources(entries, name)) for name in with_gaps(_NEEDED)]:
        merges |= fill(name, sources)
    covariates = [name for name in entries[0].cells if kind_of(name) == COVARIATE]
    for name in with_gaps([*_OPTIONAL, *covariates]) if merges else []:
        fill(name, _value_sources(entries, name))


def _same(first: Entry, second: Entry, names: Sequence[str]) -> bool:
    return all(_cell(first, name) == _cell(second, name) for name in names)


def _from_above(cells: Sequence[str]) -> Sources:
    sources, last = {}, None
    for row, cell in enumerate(cells):
        if cell:
            last = row
        elif last is not None:
            sources[row] = last
    return sources


def _name_sources(entries: Sequence[Entry], name: str) -> Sources:
    cells = [entry.cells[name] for entry in entries]
    repeats = any(above and above == cell for above, cell in itertools.pairwise(cells))
    if cells[0] and not repeats:
        return _from_above(cells)
    stems = [(_cell(entry, "study") if name != "study" else "", _stem(entry)) for entry in entries]
    return _within(cells, stems) if all(stem for _, stem in stems) else {}


def _stem(entry: Entry) -> str:
    """A600 for the specimen A600-2."""
    match = _STEM.fullmatch(_cell(entry, "specimen"))
    return match[1] if match else ""


def _within(cells: Sequence[str], groups: Sequence[object]) -> Sources:
    """Sources if no group has two values. A merged cell's text may stand in any of its rows."""
    sources: Sources = {}
    for _, members in itertools.groupby(range(len(cells)), groups.__getitem__):
        rows = list(members)
        filled = [row for row in rows if cells[row]]
        if len(filled) > 1:
            return {}
        sources |= {row: source for source in filled for row in rows if row != source}
    return sources


def _value_sources(entries: Sequence[Entry], name: str) -> Sources:
    cells = [entry.cells[name] for entry in entries]
    families = [tuple(_cell(entry, n) for n in (*_NAMES[:2], *_OPTIONAL_NAMES)) for entry in entries]
    labels = [_cell(entry, "group") or _stem(entry) for entry in entries]
    groups = list(zip(families, labels, strict=True))
    by_group = quantity_of(name) in (*_SPANS, *_OF_A_GROUP)
    sources = _within(cells, groups) if all(labels) or not by_group else {}
    above = _from_above(cells)
    heads = {row for row, cell in enumerate(cells) if cell}
    at_group_starts = all(row == 0 or groups[row] != groups[row - 1] for row in heads)
    in_runs = 0 in heads and len(heads) > 1 and heads == set(above.values())
    if in_runs or (sources and at_group_starts):
        # One length cannot serve groups that are named apart; one strength can.
        scope: Sequence[object] = groups if by_group and len(set(labels)) < len(labels) else families
        sources = {row: source for row, source in above.items() if scope[row] == scope[source]} | sources
    if name in ("area_mm2", "slenderness", "section_modulus_mm3"):
        return {r: s for r, s in sources.items() if not _has_own_size(entries[r], entries[s], name)}
    return sources


def _has_own_size(entry: Entry, source: Entry, name: str) -> bool:
    sizes = (*DIMENSIONS, *PAIRS, *(_LENGTHS if name == "slenderness" else ()))
    return any(_cell(entry, size) not in ("", _cell(source, size)) for size in sizes)


def one_load_each(entries: Sequence[Entry], stated_replicates: int | None, log: ReadingLog) -> list[Entry]:
    names = {quantity_of(key) for key in entries[0].cells}
    result = next(name for name in RESULTS if name in names)
    keys = [key for key in entries[0].cells if quantity_of(key) == result]
    singles, parted, problems = [], [], []
    for entry in entries:
        if len(keys) == 1 and len(_listed(entry.cells[result])) == 1:
            singles.append(entry)
            continue
        given = [key for key in keys if entry.cells[key].lower() not in EMPTY_IN_SOFTWARE] or keys[:1]
        loads = [(key, load) for key in given for load in _listed(entry.cells[key])]
        count = entry.cells.get("replicates") or str(stated_replicates or 1)
        if rough_value(count) not in (1, len(loads), sum(is_number(load) for _, load in loads)):
            problems.append(
                f"{log.row(entry.line)} has {len(loads)} loads, but {count} replicates. Give each "
                "column's load, or their mean alone."
            )
        others = {key: cell for key, cell in entry.cells.items() if key not in (*keys, "replicates")}
        singles += [
            replace(entry, cells={**others, key: load}, part=part)
            for part, (key, load) in enumerate(loads, 1)
        ]
        parted.append(entry.line)
    refuse(problems)
    if parted:
        log.warn(
            Kind.ASSUMED_REPLICATES,
            f"each load in {log.places.rows(parted)} was taken as a specimen of its own.",
        )
    return singles


def _listed(cell: str) -> list[str]:
    if not _BETWEEN.search(cell):
        return [cell]
    # One space may group thousands, but no column carries a number of three such groups.
    parts = _BETWEEN.split(cell) if cell.count(" ") > 1 or math.isnan(rough_value(cell)) else [cell]
    if len(parts) < 2 or not all(map(is_number, parts)) or re.fullmatch(r"\d\d?/\d\d?(/\d+)?", cell):
        return [cell]
    values = list(map(rough_value, parts))
    return parts if max(values) <= _WIDEST_SPREAD * min(values) else [cell]
