"""Split a Markdown table into cells."""

import re

from reliab.data.files.cells import Grid, Row, check_size, clean
from reliab.data.files.markup import from_markdown

_RULE = re.compile(r"^(?=.*\|)(?=.*-)[-:|+= \t]+$", re.MULTILINE)


def is_markdown(text: str) -> bool:
    return bool(_RULE.search(text))


def markdown_grid(text: str, source: str) -> Grid:
    rows: list[Row] = []
    lines = [line.strip() for line in text.split("\n")]
    # Bars at both ends are a frame if the rule has them. Otherwise they stand beside an empty cell.
    is_framed = next(line for line in lines if _RULE.match(line)).startswith("|")
    for line, content in enumerate(lines, 1):
        if re.fullmatch(r"[-:|+= \t]*|```.*", content):
            continue
        inner = re.sub(r"^\||(?<!\\)\|$", "", content) if is_framed else content
        cells = [clean(from_markdown(cell.strip())) for cell in re.split(r"(?<!\\)\|", inner)]
        if any(cells):
            check_size(source, len(rows) + 1, len(cells))
            rows.append(Row(line, cells))
    return Grid(source, rows, "|")
