"""Find fonts for the letters of a user's names that matplotlib's own font lacks, such as Chinese ones."""

import contextlib
import functools
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from reliab.errors import ReliabWarning

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Tried before all others: the usual ones of Windows, macOS and Linux.
_PREFERRED = ("Microsoft YaHei", "PingFang SC", "Hiragino Sans GB", "Noto Sans CJK SC", "Arial Unicode MS")
_PLACEHOLDERS = ("lastresort", "adobeblank")  # these have a box or a blank for every letter


def with_fonts(figure: "Figure") -> "Figure":
    """Give each text the installed fonts that it needs, and warn of letters that none of them has."""
    from matplotlib import font_manager

    for text in _texts(figure):
        if text.get_text().isascii():
            continue
        own = _letters_in(font_manager.findfont(text.get_fontproperties()))
        families, missing = _fallbacks(frozenset(text.get_text()) - own - {"\n"})
        text.set_fontfamily([*text.get_fontfamily(), *families])
        if missing:
            warnings.warn(
                f"No installed font has the letters {''.join(sorted(missing))}, so PDF figures show boxes. "
                "Install a font that has them, such as Noto Sans CJK for Chinese, Japanese or Korean. "
                "Then run `reliab report`.",
                ReliabWarning,
                stacklevel=2,
            )
    return figure


def _texts(artist: Any) -> Iterator[Any]:
    """Those that are drawn. `findobj` would make the ticks of a hidden axis too."""
    from matplotlib.text import Text

    if artist.get_visible():
        if isinstance(artist, Text):
            yield artist
        for child in artist.get_children():
            yield from _texts(child)


@functools.cache
def _fallbacks(letters: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """Font families for these letters, and the letters that are left."""
    if not letters:
        return [], letters
    families, missing = [], letters
    for family, has in _installed_fonts():
        if letters <= has:  # a name looks best in one font
            return [family], frozenset()
        if missing & has:
            families.append(family)
            missing -= has
    return families, missing


def _installed_fonts() -> Iterator[tuple[str, frozenset[str]]]:
    from matplotlib import font_manager

    manager = font_manager.fontManager
    # matplotlib lists the fonts once, at its first use, and would never see one that is installed later.
    for path in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}):
        with contextlib.suppress(OSError, RuntimeError, ValueError):  # not a font that it can use
            manager.addfont(path)
    names = {font.name for font in manager.ttflist}
    for name in sorted(names, key=lambda name: (name not in _PREFERRED, name)):
        if name.lower().replace(" ", "").lstrip(".").startswith(_PLACEHOLDERS):
            continue
        try:
            file = manager.findfont(font_manager.FontProperties(family=[name]), fallback_to_default=False)
            letters = _letters_in(file)
        except (OSError, RuntimeError, ValueError):
            continue
        yield name, letters


@functools.cache
def _letters_in(font_file: str) -> frozenset[str]:
    from matplotlib import font_manager

    return frozenset(map(chr, font_manager.get_font(font_file).get_charmap()))
