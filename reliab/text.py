"""Turn the bytes of a user's file into text, and word the messages about it."""

import codecs
import difflib
import html
import re
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

from reliab.errors import InputError, ReliabWarning

MAX_FILE_BYTES = 50_000_000
_SMALL_FILE_BYTES = 100_000
_MAX_LISTED = 10
_NAME_THE_ENCODING = (
    ', or name its encoding with --encoding (in a study file, encoding = "..."): cp932 for Japanese '
    "Shift-JIS, cp949 for Korean, cp950 for Big5, cp1251 for Cyrillic, cp1250 for Central European"
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    if "\0" in str(path):
        raise InputError(f"{str(path)!r} is not a path. Check it for characters that do not belong.")
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        with path.open("rb") as file:
            content = file.read(_SMALL_FILE_BYTES)  # a read sets aside all the memory that it may need
            if len(content) == _SMALL_FILE_BYTES:
                content += file.read(MAX_FILE_BYTES)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_FILE_BYTES // 10**6} MB. Split it.")
    return content


def decode(content: bytes, source: str, encoding: str | None = None, *, is_table: bool = False) -> str:
    """Text with LF line ends. A code page that had to be inferred is named in a warning."""
    advice = f"save it as UTF-8{_NAME_THE_ENCODING * is_table}"
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    used = marked or encoding or _inferred_encoding(content)
    try:
        text = content.decode(used).rstrip("\0\x1a")
    except UnicodeDecodeError as error:
        text = content[: error.start].decode(used, "replace") + "\0"
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{source}, line {line} holds a byte that is not text in {used}. The file is in another "
            f"encoding, or is damaged: {advice}."
        )
    if not (encoding or used.startswith("utf")):
        message = f"{source} is not UTF-8 and was read as {used}. If names look wrong, {advice}."
        warnings.warn(message, ReliabWarning, stacklevel=2)
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _inferred_encoding(content: bytes) -> str:
    # Statistical detectors need prose; a table of numbers may hold a single character beyond ASCII.
    if content.rstrip(b"\0").count(0) > len(content) / 10:
        return "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    text = content.decode("utf-8", "surrogateescape")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    undecoded = len(text) - len(text.encode("utf-8", "ignore").decode())
    if undecoded and _looks_chinese(content):
        return "gb18030"
    return "cp1252" if undecoded > beyond_ascii / 2 else "utf-8"


def _looks_chinese(content: bytes) -> bool:
    """Western accents, read as GB18030, turn into rare characters or lone ones inside Latin words."""
    try:
        runs = re.findall(r"([A-Za-z]?)([^\x00-\x7f]+)([a-z]?)", content.decode("gb18030")[:100_000])
    except UnicodeDecodeError:
        return False
    return sum(_is_unlikely(run, bool(before and after)) for before, run, after in runs) <= len(runs) / 4


def _is_unlikely(run: str, inside_word: bool) -> bool:
    codes = [code for character in run if len(code := character.encode("gb18030")) == 2]
    # GB2312, the everyday part, has symbols from lead byte A1, common characters from B0, rarer from D8.
    if not all(0xA1 <= lead <= 0xF7 and trail >= 0xA1 for lead, trail in codes):
        return True
    return len(run) == len(codes) == 1 and codes[0][0] >= (0xB0 if inside_word else 0xD8)


def suggestion(word: str, known: Iterable[str]) -> str:
    """The advice for a name that is not known: the nearest one, or else all of them."""
    names = list(known)
    nearest = difflib.get_close_matches(word.lower(), names, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Use one of: {', '.join(names)}."


def listed(problems: Sequence[str], most: int = _MAX_LISTED) -> str:
    """One problem a line, cut short when there are many."""
    hidden = len(problems) - most
    return "\n".join([*problems[:most], *([f"... and {hidden} more."] if hidden > 0 else [])])


def joined(items: Sequence[object]) -> str:
    """Items within a sentence, cut short when there are many."""
    hidden = len(items) - _MAX_LISTED
    return ", ".join(map(str, items[:_MAX_LISTED])) + (f" and {hidden} more" if hidden > 0 else "")


def refuse(problems: Sequence[str]) -> None:
    """Raise all the problems at once, if there are any."""
    if problems:
        raise InputError(listed(problems))


def html_table(
    caption: str, headings: Sequence[str], rows: Iterable[Sequence[object]], notes: Sequence[str] = ()
) -> str:
    """For a notebook. All text is escaped, and no dollar sign starts a formula."""

    def each(tag: str, texts: Iterable[object]) -> str:
        return "".join(
            f"<{tag}>{html.escape(f'{text:.4g}' if isinstance(text, float) else str(text))}</{tag}>"
            for text in texts
        )

    body = "".join(f"<tr>{each('td', row)}</tr>" for row in rows)
    table = f"<table>{each('caption', [caption])}<tr>{each('th', headings)}</tr>{body}</table>"
    listed_notes = f"<ul>{each('li', notes)}</ul>" if notes else ""
    return f'<div class="tex2jax_ignore mathjax_ignore">{table}{listed_notes}</div>'
