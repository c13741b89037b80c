"""The bundled font's measurements: how wide a text is, and which characters it lacks."""

import unicodedata
from collections.abc import Iterable
from functools import cache

from riskbudget.files.bundled import bundled


@cache
def _advances(bold: bool) -> dict[str, float]:
    from fontTools.ttLib import TTFont

    with TTFont(
        bundled("templates")
        / "fonts"
        / f"SourceSansPro-{'Semibold' if bold else 'Regular'}.otf",
        lazy=True,
    ) as font:
        metrics, size = font["hmtx"], font["head"].unitsPerEm
        return {
            chr(code): metrics[glyph][0] / size
            for code, glyph in font.getBestCmap().items()
        }


def text_width(text: str, points: float, bold: bool = False) -> float:
    advances = _advances(bold)
    return points * sum(advances.get(char, 1.0) for char in text)


def wrapped(text: str, points: float, width: float, lines: int = 2) -> list[str]:
    """At most so many lines. What does not fit is cut from the middle: long names often differ at the end."""
    done: list[str] = []
    text = " ".join(text.split())
    while text_width(text, points) > width and len(done) < lines - 1:
        cut = _fitting(text, points, width)
        cut = space if (space := text.rfind(" ", 0, cut + 1)) > cut / 2 else cut
        done.append(text[:cut])
        text = text[cut:].lstrip()
    if text_width(text, points) > width:
        head, tail = (
            _fitting(text, points, width / 2 - points),
            _fitting(text[::-1], points, width / 2),
        )
        text = f"{text[:head]}…{text[-tail:]}"
    return [*done, text]


def _fitting(text: str, points: float, width: float) -> int:
    return next(
        (
            count
            for count in range(1, len(text))
            if text_width(text[: count + 1], points) > width
        ),
        len(text),
    )


def unprintable(texts: Iterable[str]) -> list[str]:
    """The texts with a character that the font lacks."""
    known = _advances(False).keys() | set("\n\t")
    return [
        text for text in texts if not known >= set(unicodedata.normalize("NFC", text))
    ]
