"""SVG marks in points, and the scales that place them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from riskbudget.report.blocks import Chart, Mark
from riskbudget.report.font import wrapped

WIDTH, POINTS = 500.0, 8.0
INK, MUTED, GREY, FAINT, ALERT = "#1c2128", "#57606a", "#b6bcc4", "#e3e6ea", "#b42318"


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    start: float
    end: float

    @classmethod
    def over(
        cls, values: Iterable[float | None], start: float, end: float, margin: float = 0
    ) -> "Scale":
        known = [value for value in values if value is not None] or [0]
        low, high = min(known), max(known)
        spare = (
            (high - low) * margin
            if high - low > 1e-9 * max(abs(high), 1e-6)
            else abs(high) / 10 or 0.01
        )
        return cls(low - spare * bool(low), high + spare, start, end)

    def __call__(self, value: float) -> float:
        return self.start + (value - self.low) / (self.high - self.low) * (
            self.end - self.start
        )

    def ticks(self) -> tuple[list[float], int]:
        """A few round values, and the decimals that they need as percentages."""
        rough = (self.high - self.low) / 5
        power = math.floor(math.log10(rough))
        step = next(
            size * 10.0**power for size in (1, 2, 5, 10) if size * 10.0**power >= rough
        )
        values = [
            count * step
            for count in range(
                math.ceil(self.low / step), math.floor(self.high / step) + 1
            )
        ]
        return values, max(0, -2 - math.floor(math.log10(step) + 1e-9))


@dataclass
class Canvas:
    marks: list[Mark] = field(default_factory=list)

    def _add(
        self, tag: str, text: str = "", tip: str = "", **attributes: object
    ) -> None:
        given = {
            key.replace("_", "-"): round(value, 1)
            if isinstance(value, float)
            else value
            for key, value in attributes.items()
        }
        self.marks.append(
            Mark(
                tag,
                {key: value for key, value in given.items() if value is not None},
                text,
                tip,
            )
        )

    def text(
        self,
        x: float,
        y: float,
        text: str,
        colour: str = INK,
        anchor: str | None = None,
        bold: bool = False,
    ) -> None:
        """`y` is the middle of the line."""
        self._add(
            "text",
            text,
            x=x,
            y=y + POINTS / 3,
            fill=colour,
            text_anchor=anchor,
            font_weight=600 if bold else None,
        )

    def label(self, y: float, text: str, width: float) -> None:
        lines = wrapped(text, POINTS, width)
        for at, line in enumerate(lines):
            self.text(0, y + (at - (len(lines) - 1) / 2) * (POINTS + 1), line)

    def bar(
        self, x0: float, x1: float, y: float, height: float, colour: str, tip: str = ""
    ) -> None:
        self._add(
            "rect",
            tip=tip,
            x=min(x0, x1),
            y=y - height / 2,
            width=abs(x1 - x0),
            height=height,
            fill=colour,
        )

    def line(
        self,
        points: Sequence[tuple[float, float]],
        colour: str,
        width: float = 1,
        dashed: bool = False,
    ) -> None:
        dashes = "3 2" if dashed else None
        self._add(
            "polyline",
            points=_path(points),
            fill="none",
            stroke=colour,
            stroke_width=width,
            stroke_dasharray=dashes,
        )

    def area(
        self, points: Sequence[tuple[float, float]], colour: str, tip: str = ""
    ) -> None:
        self._add("polygon", tip=tip, points=_path(points), fill=colour)

    def dot(
        self, x: float, y: float, colour: str, tip: str = "", radius: float = 2.2
    ) -> None:
        self._add("circle", tip=tip, cx=x, cy=y, r=radius, fill=colour)

    def chart(self, title: str, note: str, height: float) -> Chart:
        return Chart(title, note, WIDTH, round(height, 1), self.marks)


def _path(points: Sequence[tuple[float, float]]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)


def tint(colour: str, strength: float) -> str:
    """The colour mixed with white."""
    return "#" + "".join(
        f"{round(255 + (int(colour[at : at + 2], 16) - 255) * strength):02x}"
        for at in (1, 3, 5)
    )


def apart(heights: list[float], gap: float = POINTS + 2) -> list[float]:
    """Moves labels down just enough that none overlaps the one above."""
    placed, last = list(heights), -math.inf
    for at in sorted(range(len(heights)), key=heights.__getitem__):
        placed[at] = last = max(heights[at], last + gap)
    return placed
