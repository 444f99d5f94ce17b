"""The report: one HTML file that needs nothing else."""

import base64
import functools
import re
import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any

import jinja2
from markupsafe import Markup, escape

from reliab.design.duration_notes import duration_notes
from reliab.design.rules.rule_audit import UNSAFE_SHORTFALL
from reliab.report.covariate_effects import covariate_rows
from reliab.report.wall_evidence import wall_series
from reliab.study.cautions import cautions, unconfirmed_figures
from reliab.study.datasets import citations
from reliab.study.run import Run

_NOT_ASSUMPTIONS = ("name", "curve")
_GREEK = ("beta", "gamma", "lambda", "phi", "pi")


def render_page(run: Run, images: Mapping[tuple[str, str], bytes]) -> str:
    """`images` are SVG by kind and column type."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("reliab.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "fixed": _fixed,
        "significant": _significant,
        "settings": _settings,
        "percent": _percent,
        "typeset": _typeset,
    }

    environment.tests["normal_form"] = lambda method: ", normal" in method

    @functools.cache
    def records(table: str) -> list[dict[Any, Any]]:
        return run.table(table).to_dict("records") if table in run.manifest["tables"] else []

    return environment.get_template("report.html").render(
        run=run,
        cautions=cautions(run),
        unconfirmed=unconfirmed_figures(run),
        duration_note=functools.partial(_duration_note, run),
        covariate_rows=functools.partial(covariate_rows, run),
        unsafe_shortfall=UNSAFE_SHORTFALL,
        validation=run.manifest.get("validation"),
        rows=lambda table, **where: [r for r in records(table) if all(r[k] == v for k, v in where.items())],
        images={key: _image(svg) for key, svg in images.items()},
        audit=_least_betas(records("audit")),
        model=_assumptions(run),
        curve_parameters=[*run.study.model.pooled(), *run.study.model.stability_curve().derived],
        citations=citations(run.study.bundled),
        wall_series=wall_series(run),
    )


def _duration_note(run: Run, column_type: str) -> str:
    rules = [run.design_rule(column_type, code.name) for code in run.study.codes]
    return " ".join(duration_notes([(column_type, run.evidence[column_type].material)], rules))


def _assumptions(run: Run) -> dict[str, Any]:
    """The model's settings, less those of materials that the run does not have."""
    model = run.study.model.model_dump(exclude=set(_NOT_ASSUMPTIONS), exclude_none=True)
    tested = {evidence.material for evidence in run.evidence.values()}
    for part in (model["production"], model["missing_modulus"]):
        part["materials"] = {name: own for name, own in part["materials"].items() if name in tested}
    return model


def _least_betas(audit: list[dict[Any, Any]]) -> dict[tuple[str, str, str], dict[float, float]]:
    """By type, code and rule, and then by slenderness: the least beta over the load ratios."""
    least: dict[tuple[str, str, str], dict[float, float]] = {}
    for row in audit:
        line = least.setdefault((row["column_type"], row["code"], row["rule"]), {})
        line[row["slenderness"]] = min(row["beta"], line.get(row["slenderness"], row["beta"]))
    return least


def _typeset(clause: str) -> Markup:
    """A clause's plain-text symbols in Greek letters, subscripts and powers."""
    text = str(escape(clause)).replace("&lt;=", "\u2264").replace("sqrt", "\u221a").replace(" x ", " \u00d7 ")
    text = re.sub(r"\^(\d)", r"<sup>\1</sup>", re.sub(r"_(\w+)", r"<sub>\1</sub>", text))
    letters = {
        name: unicodedata.lookup(f"GREEK SMALL LETTER {name}".replace("lambda", "lamda")) for name in _GREEK
    }
    return Markup(re.sub(rf"\b({'|'.join(_GREEK)})\b", lambda match: letters[match[1]], text))


def _percent(share: float, sign: str = "", places: int = 0) -> str:
    return f"{100 * share:{sign}.{places}f}\u00a0%"


def _image(svg: bytes) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"


def _fixed(value: float, places: int = 2) -> str:
    return "\u2013" if value != value else f"{value:.{places}f}".replace("-", "\u2212")


def _significant(value: float) -> str:
    return _fixed(value, 0) if not abs(value) < 100 else f"{value:#.3g}".rstrip(".")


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
