"""Split the source of a LaTeX table into cells."""

import re
from collections.abc import Iterator

from reliab.data.files.cells import Grid, Row, check_size, clean, continue_down
from reliab.data.files.markup import GROUP, from_latex
from reliab.errors import InputError

_OPTION = r"(?:\[[^\]]*\])?"
_TABLE = r"(?:tabular[x*y]?|longtable|tblr|array)"
_SIGN = re.compile(rf"^\W*\\begin\{{{_TABLE}\}}|&.*\\\\?{_OPTION}[ \t]*(?:\\[a-z]+[ \t]*)*(?:%.*)?$", re.M)
_BEGIN = re.compile(rf"\\begin\{{{_TABLE}\}}\s*{_OPTION}(?:\s*{GROUP}){{1,2}}")
_END = re.compile(rf"\\end\{{{_TABLE}\}}")
_LAYOUT = re.compile(
    rf"\\(?:hline|(?:top|mid|bottom)rule|addlinespace|end(?:first|last)?(?:head|foot)|centering|maketitle)\b"
    rf"{_OPTION}|\\(?:cline|cmidrule|hhline|rowcolor|noalign|label|begin|end|documentclass|usepackage)"
    rf"{_OPTION}(?:\(\w*\))?{GROUP}{_OPTION}"
)
_CAPTION = re.compile(rf"\\caption\*?{_OPTION}{GROUP}")
_COMMENT = re.compile(r"(?:^[ \t]*|(?<=\\\\)[ \t]*)%.*|(?<![\\(\[\d])%[^&\\\n]*$", re.M)
_MARKS = re.compile(r"\\\\\*?(?:\[[-\d.]+ ?[a-z]+\])?|\\tabularnewline|\\[ \t]*$|\\.|[{}&]", re.M)
_ACROSS = re.compile(rf"\\multicolumn\s*\{{(\d{{1,3}})\}}\s*{GROUP}")
_DOWN = re.compile(rf"\\multirow{_OPTION}\s*\{{(-?\d{{1,4}})\}}{_OPTION}\s*(?:\*|{GROUP}){_OPTION}")


def is_latex(text: str) -> bool:
    return bool(_SIGN.search("\n".join(line[:5000] for line in text.split("\n"))))


def latex_grid(text: str, source: str) -> Grid:
    # A row that is commented out is kept as a note, for the user to be told of.
    comments = [
        Row(line, [f"# {clean(content.lstrip(' %'))}"])
        for line, content in enumerate(text.split("\n"), 1)
        if content.lstrip().startswith("%") and "&" in content
    ]
    rows: list[Row] = []
    spans = []
    for line, written in _split(_only_rows(text), source):
        cells: list[str] = []
        for cell in written:
            across, down = _ACROSS.search(cell), _DOWN.search(cell)
            spans += [(len(rows), len(cells), int(down[1]))] if down else []
            cells.append(clean(from_latex(_DOWN.sub("", _ACROSS.sub("", cell)))))
            cells += [""] * (int(across[1]) - 1 if across else 0)
        if any(cells):
            check_size(source, len(rows) + 1, len(cells))
            rows.append(Row(line, cells))
    for top, position, count in spans:
        if top < len(rows):
            others = rows[top + 1 : top + count] if count > 0 else rows[max(top + count + 1, 0) : top]
            continue_down(rows[top].cells[position], [row.cells for row in others], position)
    return Grid(source, sorted([*rows, *comments], key=lambda row: row.line), "&")


def _only_rows(text: str) -> str:
    """Without what only lays the table out. Each line keeps its number, and a caption becomes a row."""

    def lines_of(match: re.Match[str]) -> str:
        return "\n" * match[0].count("\n")

    text = _COMMENT.sub("", text)
    start = _BEGIN.search(text)
    above = text[: start.start()] if start else ""
    is_inside = bool(re.search(r"(?<!\\)&", above))  # the rows were copied without their table
    if start and not is_inside:  # above the table, only the caption says anything of it
        caption = _CAPTION.search(above)
        title = " ".join(caption[0].split()) if caption else ""
        text = title + "\n" * above.count("\n") + text[start.start() :]
    text = _CAPTION.sub(lambda caption: f"{{{caption[1]}}}\\\\", text)
    depth, parts = int(is_inside), []
    for part in re.split(r"(\\(?:begin|end)\{[a-z*]+\})", text):
        # A table inside a cell only breaks its lines.
        is_begin, is_end = bool(re.match(rf"\\begin\{{{_TABLE}", part)), bool(_END.match(part))
        depth = max(depth - is_end, 0)
        parts.append("{" * (is_begin and depth > 0) + part + ("}" if depth > 0 else "\\\\") * is_end)
        depth += is_begin
    return _LAYOUT.sub(lines_of, _BEGIN.sub(lines_of, "".join(parts)))


def _split(text: str, source: str) -> Iterator[Row]:
    cells: list[str] = []
    depth, start, line = 0, 0, 1
    for mark in _MARKS.finditer(text + "\\\\"):
        depth = max(depth + (mark[0] == "{") - (mark[0] == "}"), 0)
        ends_row = mark[0].startswith(("\\\\", "\\tabularnewline")) or mark[0].strip() == "\\"
        if depth or not (ends_row or mark[0] == "&"):
            continue
        cells.append(text[start : mark.start()])
        start = mark.end()
        if ends_row:
            empty_above = cells[0][: len(cells[0]) - len(cells[0].lstrip())].count("\n")
            yield Row(line + empty_above, cells)
            line += sum(cell.count("\n") for cell in cells)
            cells = []
    if depth:
        raise InputError(
            f"{source}, after row {line}: a brace is left open and swallows later rows. Close it."
        )
