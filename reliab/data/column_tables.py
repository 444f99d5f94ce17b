"""Open a table of columns, tested or to be designed: settle what its headings mean, or ask about them."""

from collections.abc import Collection, Sequence
from pathlib import Path

import pandas as pd

from reliab.data.campaign.sheets import BENDING_HINT, Sheet, bending_hints, offer_to_join, sheets_of
from reliab.data.findings import Finding, Kind, Question, ReadingLog
from reliab.data.formats.cells import Grid
from reliab.data.formats.workbooks import SeveralTablesError
from reliab.data.layout.header import Header, find_header, position_of
from reliab.data.meanings import Rank
from reliab.data.opening import open_grid
from reliab.data.records.assembly import (
    DESIGN_REQUIRED,
    DESIGN_WANTED,
    REQUIRED,
    WANTED,
    take_groups_as_names,
)
from reliab.data.records.rows import Table, sort_rows
from reliab.data.schema.assignment import assign_fields
from reliab.data.schema.eccentricities import settle_eccentricities
from reliab.data.schema.fields import Field, Fields, describe
from reliab.data.schema.questions import column_questions
from reliab.data.table_options import TableOptions, entry_to_start_from
from reliab.data.vocabulary import IGNORE, MATERIAL_KEY, OTHER_LOADS, is_exported
from reliab.errors import InputError
from reliab.text import joined, listed

_MOST_QUESTIONS = 40  # in one error; enough to settle a wide table in one step


def open_tests(
    source: Path | pd.DataFrame,
    label: str,
    options: TableOptions,
    *,
    eccentric: bool,
    supplied: Collection[str],
) -> Table:
    """`label` names the source in messages. The quantities that are `supplied` come from material tests."""
    log = ReadingLog(label)
    grid, sha256, asked = _grid_of_tests(source, log, options)
    header = find_header(grid.rows, options.headings())
    # Unless it maps them, a study of axial load is asked about other loads, and an end ratio may be a taper.
    unread = set(OTHER_LOADS)
    if not is_exported(heading.text for heading in header.headings):
        unread.add("end_ratio")
    wanted = WANTED if eccentric else WANTED - (unread - set(options.columns.values()))
    fields, unclear = _fields(grid, header, options, REQUIRED, wanted, eccentric=eccentric, supplied=supplied)
    own = Sheet(grid.sheet or Path(label).stem, header.headings, grid.rows[header.stop :])
    if own.is_of_bending and unclear:
        advice = "If they are column tests, give their length, and the compressive strength as fc_mpa."
        raise InputError(f"{grid.source} {BENDING_HINT} {advice}")
    others = [sheet for sheet in sheets_of(source) if sheet.name != grid.sheet]
    hints = [f"{label}: {hint}" for hint in bending_hints(others)]
    if asked := asked + _with_offer_to_join(unclear, own, others):
        lines = _lines(asked, grid.source, f'map it to "{IGNORE}"')
        stated = options.model_copy(update={"sheet": grid.sheet}) if others else options
        raise InputError(
            f"{listed(lines + hints, _MOST_QUESTIONS)}\n\n{entry_to_start_from(asked, label, stated)}"
        )
    if own.is_of_bending:
        log.warn(Kind.UNCLEAR_STATUS, f"it was read as column tests, but {BENDING_HINT}")
    if options.sheet:  # the user knows of the other sheets
        log.notes += hints
    else:
        log.findings += [Finding(Kind.SKIPPED_SHEET, hint) for hint in hints]
    body = sort_rows(grid, header, fields, options.headings(), log)
    take_groups_as_names(body.entries, fields)
    describe(fields, log, for_design=False)
    return Table(grid, fields, body, log, sha256, label)


def _grid_of_tests(
    source: Path | pd.DataFrame, log: ReadingLog, options: TableOptions
) -> tuple[Grid, str, list[Question]]:
    """A sheet that is only likely is asked about, so that one error has all that its entry needs."""
    try:
        return *open_grid(source, log, options.headings(), options.sheet, options.encoding), []
    except SeveralTablesError as error:
        sheets = sheets_of(source)
        if len(likely := [sheet.name for sheet in sheets if sheet.is_of_columns]) != 1:
            hints = [f"{log.source}: {hint}" for hint in bending_hints(sheets)]
            raise InputError(listed([str(error), *hints])) from None
    names = joined([sheet.name for sheet in sheets if sheet.rows])
    text = f"there are tables on the sheets {names}. If this one is meant, name it with --sheet, or as below."
    return *open_grid(source, log, options.headings(), likely[0], options.encoding), [Question(text)]


def open_design(source: Path | pd.DataFrame, label: str, options: TableOptions) -> Table:
    """Columns to be designed have no study file, so an error offers no entry."""
    log = ReadingLog(label)
    grid, sha256 = open_grid(source, log, options.headings(), options.sheet, options.encoding)
    header = find_header(grid.rows, options.headings())
    fields, asked = _fields(grid, header, options, DESIGN_REQUIRED, DESIGN_WANTED, eccentric=True)
    if asked:
        raise InputError(listed(_lines(asked, grid.source, "remove it"), _MOST_QUESTIONS))
    body = sort_rows(grid, header, fields, options.headings(), log)
    describe(fields, log, for_design=True)
    return Table(grid, fields, body, log, sha256, label)


def _fields(
    grid: Grid,
    header: Header,
    options: TableOptions,
    required: Sequence[str],
    wanted: Collection[str],
    *,
    eccentric: bool,
    supplied: Collection[str] = (),
) -> tuple[Fields, list[Question]]:
    """Columns that are not `wanted` count as unused."""
    headings, rows = header.headings, grid.rows[header.stop :]
    fields, asked = assign_fields(headings, rows, options, {*wanted, *options.covariates}, grid.places)
    if not header.score:
        asked.insert(0, Question("there is no header row that can be recognised."))
    if options.material_tests:
        asked += _add_key(options.material_tests.key, fields, grid, header)
    if eccentric:
        asked += settle_eccentricities(fields, headings, rows, options)
    given = [*options.constants(), *supplied]
    return fields, asked + column_questions(headings, rows, fields, given, required, eccentric=eccentric)


def _add_key(key: str, fields: Fields, grid: Grid, header: Header) -> list[Question]:
    """Its column may have another use too, such as the batch."""
    if (at := position_of(key, header.headings)) is None:
        headings = joined([heading.text for heading in header.headings if heading.text])
        return [
            Question(f"there is no heading '{key}', the key of material_tests. The headings are: {headings}.")
        ]
    fields.unused.pop(at, None)
    heading = header.headings[at].text
    fields.used[MATERIAL_KEY] = Field(MATERIAL_KEY, heading, at, Rank.MAPPED, grid.places.column(at))
    return []


def _with_offer_to_join(questions: list[Question], own: Sheet, others: Sequence[Sheet]) -> list[Question]:
    lacks_strength = ["fc_mpa" in question.constants for question in questions]
    if not any(lacks_strength) or not (offer := offer_to_join(own, others)):
        return questions
    return [offer if lacks else question for question, lacks in zip(questions, lacks_strength, strict=True)]


def _lines(questions: Sequence[Question], source: str, otherwise: str) -> list[str]:
    return [
        f"{source}: {q.text}" + f" If it is something else, {otherwise}." * q.may_be_ignored
        for q in questions
        if q.text
    ]
