"""The SVG elements of which charts are made."""

import math
from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import TypeAlias

from riskbudget.report.blocks import Chart, Mark
from riskbudget.report.font import wrapped
from riskbudget.report.look import CONTENT_WIDTH, INK

Point: TypeAlias = tuple[float, float]
"""x, then y."""

TYPE_SIZE = 8.0
"""That of the text in chart.html."""

_MIDDLE_TO_BASELINE = TYPE_SIZE / 3
_LINE_PITCH = TYPE_SIZE + 1
_LABEL_PITCH = TYPE_SIZE + 2
_SEMIBOLD = 600


class Anchor(StrEnum):
    """The part of a text that lies at its x, where that is not its start."""

    MIDDLE = "middle"
    END = "end"


def chart(title: str, note: str, height: float, marks: list[Mark]) -> Chart:
    """Return a chart as wide as the page's content."""
    return Chart(title, note, CONTENT_WIDTH, round(height, 1), marks)


def text(
    x: float,
    y: float,
    words: str,
    *,
    colour: str = INK,
    anchor: Anchor | None = None,
    bold: bool = False,
) -> Mark:
    """Return one line of text, whose middle is at the height `y`."""
    attributes = {
        "x": x,
        "y": y + _MIDDLE_TO_BASELINE,
        "fill": colour,
        "text-anchor": anchor.value if anchor else None,
        "font-weight": _SEMIBOLD if bold else None,
    }
    return Mark("text", _as_written(attributes), text=words)


def row_label(y: float, words: str, width: float) -> list[Mark]:
    """Return a label at the left edge, of one line or two, centred on `y`."""
    lines = wrapped(words, points=TYPE_SIZE, width=width, most_lines=2)
    middle_index = (len(lines) - 1) / 2
    return [
        text(0, y + (index - middle_index) * _LINE_PITCH, one_line)
        for index, one_line in enumerate(lines)
    ]


def bar(
    from_x: float, to_x: float, y: float, *, height: float, colour: str, tip: str = ""
) -> Mark:
    """Return a horizontal bar, centred on `y`. It may run either way."""
    attributes = {
        "x": min(from_x, to_x),
        "y": y - height / 2,
        "width": abs(to_x - from_x),
        "height": height,
        "fill": colour,
    }
    return Mark("rect", _as_written(attributes), tip=tip)


def line(
    points: Sequence[Point], *, colour: str, width: float, dashed: bool = False
) -> Mark:
    """Return a line through the points."""
    attributes = {
        "points": _path(points),
        "fill": "none",
        "stroke": colour,
        "stroke-width": width,
        "stroke-dasharray": "3 2" if dashed else None,
    }
    return Mark("polyline", _as_written(attributes))


def area(corners: Sequence[Point], *, colour: str, tip: str = "") -> Mark:
    """Return a filled shape."""
    return Mark("polygon", {"points": _path(corners), "fill": colour}, tip=tip)


def dot(centre: Point, *, radius: float, colour: str, tip: str) -> Mark:
    """Return a filled circle."""
    x, y = centre
    attributes = {"cx": x, "cy": y, "r": radius, "fill": colour}
    return Mark("circle", _as_written(attributes), tip=tip)


def spread_apart(heights: Sequence[float]) -> list[float]:
    """Return labels' heights, moved down just enough that none overlaps another."""
    placed = list(heights)
    top_first = sorted(range(len(heights)), key=lambda index: heights[index])
    label_above = -math.inf
    for index in top_first:
        placed[index] = max(heights[index], label_above + _LABEL_PITCH)
        label_above = placed[index]
    return placed


def _as_written(attributes: Mapping[str, object]) -> dict[str, object]:
    """Return the attributes that are set, with lengths to a tenth of a point."""
    return {
        name: round(value, 1) if isinstance(value, float) else value
        for name, value in attributes.items()
        if value is not None
    }


def _path(points: Sequence[Point]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
