"""The frame of a chart with two axes: its grid, and the labels along it."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

from riskbudget.report.blocks import Mark
from riskbudget.report.charts import marks
from riskbudget.report.charts.marks import Anchor, Point
from riskbudget.report.charts.scale import Scale
from riskbudget.report.look import FAINT, GREY, MUTED
from riskbudget.report.style import Style, short_date

PLOT_TOP = 8.0
PLOT_BOTTOM = 118.0
CHART_HEIGHT = PLOT_BOTTOM + 16

_LABELS_Y = PLOT_BOTTOM + 9

# Room for the dates under the axis. The first starts at the axis's start, the last
# ends at its end, and those between are centred on their places.
_FIRST_DATE_HALF_WIDTH = 25
_ROOM_BETWEEN_DATES = 65
_ROOM_BEFORE_END = 80


@dataclass(frozen=True)
class Axes:
    """A horizontal scale and a vertical one. A date's value is its ordinal."""

    across: Scale
    up: Scale

    def point(self, across: float, up: float) -> Point:
        """Return where a pair of values lies."""
        return self.across.place(across), self.up.place(up)

    def level(self, value: float) -> list[Point]:
        """Return the ends of a line right across the plot, at this value."""
        y = self.up.place(value)
        return [(self.across.start, y), (self.across.end, y)]

    def grid(self, style: Style) -> list[Mark]:
        """Return a line and a percentage at each tick. The line at zero is darker."""
        ticks = self.up.ticks()
        label_x = self.across.start - 4
        grid = []
        for tick in ticks.values:
            colour = GREY if tick == 0 else FAINT
            grid.append(marks.line(self.level(tick), colour=colour, width=0.5))
            y = self.up.place(tick)
            label = style.percent(tick, ticks.decimals)
            grid.append(marks.text(label_x, y, label, colour=MUTED, anchor=Anchor.END))
        return grid

    def date_labels(self, dates: Sequence[dt.date], *, with_day: bool) -> list[Mark]:
        """Return the first and last dates, and between them those that have room."""
        first = short_date(dates[0], with_day)
        last = short_date(dates[-1], with_day)
        labels = [
            label_below(self.across.start, first),
            label_below(self.across.end, last, Anchor.END),
        ]
        previous_x = self.across.start + _FIRST_DATE_HALF_WIDTH
        furthest_x = self.across.end - _ROOM_BEFORE_END
        for date in dates[1:-1]:
            x = self.across.place(date.toordinal())
            if previous_x + _ROOM_BETWEEN_DATES < x < furthest_x:
                labels.append(label_below(x, short_date(date, with_day), Anchor.MIDDLE))
                previous_x = x
        return labels


def label_below(x: float, words: str, anchor: Anchor | None = None) -> Mark:
    """Return a label under the horizontal axis."""
    return marks.text(x, _LABELS_Y, words, colour=MUTED, anchor=anchor)
