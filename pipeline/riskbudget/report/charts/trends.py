"""A chart of risk from run to run, with a panel for each view."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

from riskbudget.report.blocks import Chart, Mark
from riskbudget.report.charts import marks
from riskbudget.report.charts.axes import CHART_HEIGHT, PLOT_BOTTOM, PLOT_TOP, Axes
from riskbudget.report.charts.scale import Scale
from riskbudget.report.look import CONTENT_WIDTH, INK, MUTED, Look
from riskbudget.report.style import Style

# Within a panel.
_NAME_Y = 5
_ROOM_FOR_NAME = 10
_ROOM_FOR_TICKS = 26
_ROOM_FOR_END_LABELS = 36

# Dates drop their day where the panels are narrow, unless they span under a month.
_MOST_WIDE_PANELS = 2
_DAYS_A_MONTH = 31


@dataclass(frozen=True)
class Trend:
    """One risk on two or more rising dates, and its limit if it has one."""

    name: str
    dates: list[dt.date]
    risks: list[float]
    limit: float | None


def trend_chart(trends: Sequence[Trend], look: Look, *, title: str) -> Chart:
    """Return the trends side by side, each on a scale of its own that holds zero."""
    panel_width = CONTENT_WIDTH / len(trends)
    panels_are_wide = len(trends) <= _MOST_WIDE_PANELS
    drawn = []
    for index, trend in enumerate(trends):
        left = index * panel_width
        right = (index + 1) * panel_width
        axes = _axes(trend, left, right)
        days = (trend.dates[-1] - trend.dates[0]).days
        with_day = panels_are_wide or days < _DAYS_A_MONTH
        drawn.append(marks.text(left, _NAME_Y, trend.name, bold=True))
        drawn += axes.grid(look.style)
        drawn += axes.date_labels(trend.dates, with_day=with_day)
        drawn += _risk_line(trend, axes, look.accent)
        drawn += _last_risk_and_limit(trend, axes, look.style)
    return marks.chart(title, "", CHART_HEIGHT, drawn)


def _axes(trend: Trend, left: float, right: float) -> Axes:
    across = Scale(
        low=trend.dates[0].toordinal(),
        high=trend.dates[-1].toordinal(),
        start=left + _ROOM_FOR_TICKS,
        end=right - _ROOM_FOR_END_LABELS,
    )
    up = Scale.over(
        [0, trend.limit, *trend.risks],
        start=PLOT_BOTTOM,
        end=PLOT_TOP + _ROOM_FOR_NAME,
        margin=0.1,
    )
    return Axes(across, up)


def _risk_line(trend: Trend, axes: Axes, colour: str) -> list[Mark]:
    """Return the line, and a dot on it for each run."""
    points = []
    dots = []
    for date, risk in zip(trend.dates, trend.risks, strict=True):
        point = axes.point(date.toordinal(), risk)
        tip = f"{date}: {risk!r}"
        points.append(point)
        dots.append(marks.dot(point, radius=1.8, colour=colour, tip=tip))
    return [marks.line(points, colour=colour, width=1.4), *dots]


def _last_risk_and_limit(trend: Trend, axes: Axes, style: Style) -> list[Mark]:
    """Return the latest figure at the line's end, and the limit as a dashed line."""
    x = axes.across.end + 5
    figure = style.percent(trend.risks[-1])
    figure_y = axes.up.place(trend.risks[-1])
    if trend.limit is None:
        return [marks.text(x, figure_y, figure, bold=True)]
    figure_y, limit_y = marks.spread_apart([figure_y, axes.up.place(trend.limit)])
    return [
        marks.text(x, figure_y, figure, bold=True),
        marks.line(axes.level(trend.limit), colour=INK, width=0.7, dashed=True),
        marks.text(x, limit_y, "limit", colour=MUTED),
    ]
