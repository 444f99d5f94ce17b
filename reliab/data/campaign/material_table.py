"""Read a table of material tests: a row for each coupon, or for the mean of several."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from reliab.data.findings import Assumption, Kind, ReadingLog
from reliab.data.formats.cells import Continued
from reliab.data.formats.numbers import yes_or_no
from reliab.data.layout.header import Heading, find_header
from reliab.data.meanings import Rank, heading_key, meaning, stem, unit_in
from reliab.data.opening import open_grid
from reliab.data.records.rows import Table, fill_marked, fill_unmarked, sort_rows
from reliab.data.records.status import SUSPECT, contradictions
from reliab.data.records.values import Record, RowReader
from reliab.data.schema.assignment import assign_fields
from reliab.data.schema.fields import Field, Fields, describe, values_under
from reliab.data.schema.keywords import is_of_bending
from reliab.data.table_options import MaterialTests, TableOptions
from reliab.data.units import find_unit
from reliab.data.vocabulary import MATERIAL_KEY, OF_LOAD_SCATTER, OF_MATERIAL_TESTS, PROPERTIES, kind_of
from reliab.text import joined, refuse

KEY = "group"  # the coupons of one key are a group, whose name may stand on its first row alone
ORIGINS = ("study", "material", "product", "batch")
_WANTED = (KEY, *ORIGINS, *OF_MATERIAL_TESTS)
_HOW_TO_MAP = "under material_tests.columns"

_COUPON = re.compile(r"(?:coupon|ring|prism|cube|cylinder)(?:id|no|name|number)?")
_COMPRESSIVE = re.compile(r"^ec|compress|压")
_COMPRESSION = re.compile(r"compress(?:ion|ive)|抗压|受压", re.IGNORECASE)
_OTHER_TEST = re.compile(
    r"(?:\d[- ]?point |static )?(?:bending|flexur(?:e|al)|tension|tensile|shear)"
    r"(?: test| strength| parallel.*)?|"
    r"(?:compression )?(?:perp(?:endicular)?\.?|across)(?: to)?(?: the)?(?: grain| fib(?:re|er)s?)?|"
    r"(?:顺纹)?抗[弯拉剪]|横纹.*",
    re.IGNORECASE,
)


def read_coupons(path: Path, spec: MaterialTests) -> tuple[Table, list[Record]]:
    """The table, and the rows of it that count. Each has its key under `KEY`."""
    key = spec.material_key or spec.key
    options = TableOptions(columns={key: KEY, **spec.columns}, units=spec.units, decimal=spec.decimal)
    table = _open(path, spec, options)
    entries, log = table.body.entries, table.log
    for entry in entries:  # a result that is merged over several rows is one result
        entry.cells |= {p.mean: "" for p in PROPERTIES if isinstance(entry.cells.get(p.mean), Continued)}
    fill_unmarked(table.body, [name for name in _WANTED if name != KEY], fill_marked(entries, log), log)
    reader, other_tests = RowReader(table, entries, options), _other_tests(table)
    records = [reader.read(entry) for entry in entries]
    for record in records:
        _set_status(record, other_tests.get(record.entry.line, ""))
    kept = [record for record in records if not record["excluded"]]
    problems = list(contradictions(table, reader.numbers.without_unit))
    refuse(problems + [f"{log.row(r.entry.line)}: {f.text}" for r in kept for f in r.faults.values()])
    reader.describe(log)
    log.warn_of_each(
        Assumption(kind, what, f"{log.places.row(record.entry.line)} ({evidence})")
        for record in records
        for kind, what, evidence in record.assumptions
    )
    return table, kept


def _open(path: Path, spec: MaterialTests, options: TableOptions) -> Table:
    log, columns = ReadingLog(str(path)), options.headings()
    grid, sha256 = open_grid(path, log, columns, spec.sheet, spec.encoding)
    header = find_header(grid.rows, columns)
    headings, rows = header.headings, grid.rows[header.stop :]
    if all(heading.mapped_by != (key := next(iter(columns))) for heading in headings):
        refuse(
            [
                f"{grid.source} has no heading '{key}', which is the key of material_tests. If the key has "
                f"another heading there, give that as material_key. The headings are: "
                f"{joined([heading.text for heading in headings if heading.text])}."
            ]
        )
    fields, asked = assign_fields(headings, rows, options, _WANTED, grid.places)
    _add_unlisted(fields, headings, grid.places.column)
    problems = [question.text for question in asked] + list(_unclear(fields, headings))
    refuse([f"{grid.source}: {problem}" for problem in problems])
    body = sort_rows(grid, header, fields, columns, log)
    unused = list(fields.unused.values())
    described = fields.used | {KEY: replace(fields.used[KEY], name=MATERIAL_KEY)}
    describe(Fields(described, fields.remarks, {}, []), log, for_design=False, how_to_map=_HOW_TO_MAP)
    if unused:
        log.warn(
            Kind.UNUSED_COLUMN,
            f"these columns are not used: {', '.join(unused)}. Only the compressive strength and the modulus "
            f"are joined. If one is among them, map it {_HOW_TO_MAP}.",
        )
    return Table(grid, fields, body, log, sha256, str(path))


def _add_unlisted(fields: Fields, headings: Sequence[Heading], column: Callable[[int], str]) -> None:
    """The coupons' names, and a scatter that names its property or follows it."""
    for position, text in list(fields.unused.items()):
        key = heading_key(stem(text)).rstrip("%")
        name = "specimen" if _COUPON.fullmatch(key) else _scatter_named(key, position, fields)
        if not name or name in fields.used:
            continue
        unit = unit_in(text, kind_of(name)) or find_unit(headings[position].below)
        if name != "specimen" and unit_in(text, None) not in (None, unit):
            continue  # such as an s.d. in percent
        of_mean = next((fields.used[own.mean].unit for own in PROPERTIES if own.sd == name), None)
        rank = Rank.AMBIGUOUS if key in OF_LOAD_SCATTER else Rank.USUAL
        field = Field(name, text, position, rank, column(position), unit=unit or of_mean)
        fields.used[name] = field
        del fields.unused[position]


def _scatter_named(key: str, position: int, fields: Fields) -> str | None:
    before = {field.position: name for name, field in fields.used.items()}
    follows = before.get(position - 1 - (before.get(position - 1) == "replicates"))
    for own in (own for own in PROPERTIES if own.mean in fields.used):
        for word, of_load in OF_LOAD_SCATTER.items():
            rest = key.removesuffix(word) if key.endswith(word) else key.removeprefix(word).removeprefix("of")
            if word in key and (own.mean in meaning(rest).ranks or (not rest and follows in own)):
                return own.sd if of_load == "load_sd_kn" else own.cov
    return None


def _unclear(fields: Fields, headings: Sequence[Heading]) -> Iterator[str]:
    strength, modulus = (fields.used.get(own.mean) for own in PROPERTIES)
    bending = next((h.text for h in headings if is_of_bending(h.text) and not h.mapped_by), None)
    if not strength and not modulus:
        others = f" '{bending}' is of bending tests, which go through [member]: see docs/members.md."
        yield (
            f"there is no compressive strength fc and no modulus E. If they are among "
            f"{joined(list(fields.unused.values()) or ['its columns'])}, map them {_HOW_TO_MAP} to fc_mpa "
            f"and e_mpa.{others * bool(bending)}"
        )
    for field in filter(None, (strength, modulus)) if bending else ():
        is_clear = field is strength and field.rank > Rank.AMBIGUOUS
        if not (is_clear or field.rank is Rank.MAPPED or _COMPRESSIVE.search(heading_key(field.heading))):
            yield (
                f"{field} may be from bending tests, as '{bending}' is. If it is the columns' {field.name}, "
                f'map it to that {_HOW_TO_MAP}; otherwise map it to "ignore".'
            )


def _other_tests(table: Table) -> dict[int, str]:
    """By line, the rows of another kind of test, where a column tells compression from bending or tension."""
    lines = {entry.line for entry in table.body.entries}
    rows = [row for row in table.grid.rows if row.line in lines]
    others: dict[int, str] = {}
    # "Test" or "Specimen" may head such a column, and is then taken for the names.
    names = [table.fields.used["specimen"]] if "specimen" in table.fields.used else []
    for position in (*table.fields.unused, *(field.position for field in (*table.fields.remarks, *names))):
        cells = values_under(position, rows)
        # Shear alone may be how the coupons failed.
        are_all_others = all(_OTHER_TEST.fullmatch(cell) and cell.lower() != "shear" for cell in cells)
        if are_all_others or any(map(_COMPRESSION.search, cells)):
            kind = ""
            for line, own in rows:  # the kind may stand on the first row of its block alone
                kind = "".join(own[position : position + 1]) or kind * (position in table.fields.unused)
                others |= {line: kind} if _OTHER_TEST.fullmatch(kind) else {}
    return others


def _set_status(record: Record, other_test: str) -> None:
    is_kept = yes_or_no(record["excluded"]) is False
    if is_kept:
        record["excluded"] = ""
    if record["included"] and (included := yes_or_no(record["included"])) is not True:
        if included is None:
            record.fail("included", f"{record.cite('included')} is neither yes nor no. Write one of the two.")
        else:
            record["excluded"] = record["excluded"] or "marked as not to be included"
    if record["excluded"]:
        record.assume(Kind.EXCLUDED, "left out of the means, as the table says", record["excluded"])
    elif other_test:
        record["excluded"] = other_test
        record.assume(Kind.EXCLUDED, "left out, as no compression tests along the grain", other_test)
    elif not record[KEY]:
        record.fail(KEY, f"the key {record.fields[KEY]} is empty. Fill it in, or exclude the row.")
    elif not is_kept and SUSPECT.search(words := f"{record['failure_mode']} {record.entry.remarks}".strip()):
        record.assume(
            Kind.UNCLEAR_STATUS, "in the means despite a remark; fill in excluded to settle it", words
        )
