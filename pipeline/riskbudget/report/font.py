"""The bundled font's measurements: how wide a text is, and which characters it lacks.

`points` is the size of the type, and widths are in points too.
"""

import unicodedata
from collections.abc import Iterable
from functools import cache

from riskbudget.files.bundled import bundled

_UNKNOWN_ADVANCE = 1.0
"""A character that the font lacks is taken to be as wide as the type is high."""


@cache
def _advances(bold: bool) -> dict[str, float]:
    """Return the width of each character of the font, as a share of the type's size."""
    from fontTools.ttLib import TTFont

    weight = "Semibold" if bold else "Regular"
    path = bundled("templates") / "fonts" / f"SourceSansPro-{weight}.otf"
    advances = {}
    with TTFont(path, lazy=True) as font:
        metrics = font["hmtx"]
        units_per_em = font["head"].unitsPerEm
        for code, glyph in font.getBestCmap().items():
            advance, _left_bearing = metrics[glyph]
            advances[chr(code)] = advance / units_per_em
    return advances


def text_width(text: str, points: float, bold: bool = False) -> float:
    """Return the width of the text on one line."""
    advances = _advances(bold)
    return points * sum(advances.get(character, _UNKNOWN_ADVANCE) for character in text)


def wrapped(text: str, *, points: float, width: float, most_lines: int) -> list[str]:
    """Return the text as lines that fit the width, the last shortened if need be."""
    lines: list[str] = []
    rest = " ".join(text.split())
    while text_width(rest, points) > width and len(lines) < most_lines - 1:
        end = _end_of_line(rest, points, width)
        lines.append(rest[:end])
        rest = rest[end:].lstrip()
    return [*lines, shortened(rest, points=points, width=width)]


def shortened(text: str, *, points: float, width: float) -> str:
    """Return the text on one line that fits the width.

    What does not fit is cut from the middle: long names often differ at the end.
    """
    line = " ".join(text.split())
    if text_width(line, points) <= width:
        return line
    ellipsis_width = points
    head = _characters_that_fit(line, points, width / 2 - ellipsis_width)
    tail = _characters_that_fit(line[::-1], points, width / 2)
    return f"{line[:head]}…{line[-tail:]}"


def _end_of_line(text: str, points: float, width: float) -> int:
    """Return where to break: at a space, unless that leaves the line half empty."""
    fitting = _characters_that_fit(text, points, width)
    last_space = text.rfind(" ", 0, fitting + 1)
    return last_space if last_space > fitting / 2 else fitting


def _characters_that_fit(text: str, points: float, width: float) -> int:
    """Return how many of the first characters fit the width, and at least one."""
    for count in range(1, len(text)):
        if text_width(text[: count + 1], points) > width:
            return count
    return len(text)


def unprintable(texts: Iterable[str]) -> list[str]:
    """Return the texts that have a character which the font lacks."""
    printable = _advances(False).keys() | {"\n", "\t"}
    return [
        text
        for text in texts
        if not printable.issuperset(unicodedata.normalize("NFC", text))
    ]
