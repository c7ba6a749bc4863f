"""Text from a file in a picture: in any script that an installed font has, and never as TeX."""

from contextlib import suppress
from functools import cache

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.text import Text

from .._records.printable import printable

_PLACEHOLDERS = "Last Resort"  # matplotlib's font of boxes, which claims every character


def plain(text: str) -> str:
    """`text` for matplotlib. A character that no font has is given by its code, as in <81EA>."""
    lines = map(printable, text.replace("$", r"\$").split("\n"))
    return "".join(
        c if c.isascii() or _family_with(c) else f"<{ord(c):04X}>" for c in "\n".join(lines)
    )


def add_fallback_fonts(figure: Figure) -> None:
    """Let each text turn to other fonts for the characters that its own lacks."""
    for text in figure.findobj(Text):
        if foreign := [c for c in text.get_text() if not c.isascii()]:
            own = get_font(findfont(text.get_fontproperties()))
            others = [_family_with(c) for c in foreign if not own.get_char_index(ord(c))]
            text.set_fontfamily([*text.get_fontfamily(), *dict.fromkeys(filter(None, others))])


@cache
def _family_with(character: str) -> str | None:
    for family, path in _families().items():
        with suppress(OSError, RuntimeError):  # a font may be damaged, or hold only bitmaps
            if get_font(path).get_char_index(ord(character)):
                return family
    return None


@cache
def _families() -> dict[str, str]:
    """The file of each family with an upright, regular face; matplotlib's own font first."""
    regular = [
        font
        for font in fontManager.ttflist
        if font.style == "normal" and font.weight == 400 and _PLACEHOLDERS not in font.name
    ]
    own = {"DejaVu Sans": findfont(FontProperties(family=["DejaVu Sans"]))}
    return own | {font.name: font.fname for font in regular if font.name not in own}
