"""What the templates of every page can use: their filters, and the rows of a run's tables."""

import functools
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import jinja2
from markupsafe import Markup

from reliab.report import typesetting
from reliab.resistance.column.rules.clause_interaction import has_interaction
from reliab.settings import Sourced
from reliab.study.stored_run import StoredRun

# A group's own status and source have columns, and each material has a row.
_NOT_FIGURES = {
    "title",
    "status",
    "source",
    "brittle_status",
    "materials",
    "in_place_of",
    "published",
    "duration",
}


@functools.cache  # it keeps the compiled templates
def environment() -> jinja2.Environment:
    made = jinja2.Environment(
        loader=jinja2.PackageLoader("reliab.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    made.filters |= {
        "fixed": typesetting.fixed,
        "significant": typesetting.significant,
        "clause_figure": lambda value, key: typesetting.clause_figure(key, value),
        "records": lambda table: table.to_dict("records"),
        "sections": _sections,
        "digits": typesetting.digits,
        "change": typesetting.change,
        "percent": typesetting.percent,
        "settings": _settings,
        "figures": _figures,
        "typeset": typesetting.clause,
        "equation": typesetting.equation,
        "symbol": typesetting.symbol,
    }
    made.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    made.tests["normal_form"] = lambda method: ", normal" in method
    made.tests["interaction"] = has_interaction
    return made


def rows_of(run: StoredRun) -> Callable[..., list[dict[Any, Any]]]:
    """`rows("factors", code="en1990")` gives those rows. A table that the run lacks has none."""

    @functools.cache
    def records(table: str) -> list[dict[Any, Any]]:
        return run.table(table).to_dict("records") if table in run.manifest["tables"] else []

    @functools.cache
    def grouped(table: str, *columns: str) -> dict[tuple[Any, ...], list[dict[Any, Any]]]:
        groups: dict[tuple[Any, ...], list[dict[Any, Any]]] = {}
        for row in records(table):
            groups.setdefault(tuple(row[column] for column in columns), []).append(row)
        return groups

    return lambda table, **where: grouped(table, *where).get(tuple(where.values()), [])


def _sections(page: str) -> list[tuple[str, Markup]]:
    """The id and the heading of each fold. Users' text is escaped in the page, so it can hold no such tag."""
    folds = re.findall(r'<details[^>]* id="([^"]+)"[^>]*><summary><h2>(.*?)</h2>', str(page), re.DOTALL)
    return [(name, Markup(heading)) for name, heading in folds]


def _figures(group: Sourced) -> dict[str, Any]:
    return group.model_dump(exclude=_NOT_FIGURES, exclude_none=True)


def _settings(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Nested tables as (dotted name, its plain keys and values)."""
    plain = [
        f"{key} = {value}"
        for key, value in table.items()
        if not isinstance(value, dict) and value not in ("", [])
    ]
    if plain:
        yield prefix.rstrip("."), ", ".join(plain)
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _settings(value, f"{prefix}{key}.")
