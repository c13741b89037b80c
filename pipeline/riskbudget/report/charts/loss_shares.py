"""A chart of one position's share of a loss, predicted and past, by size of loss."""

from dataclasses import dataclass

import polars as pl

from riskbudget.report.blocks import Chart, Mark
from riskbudget.report.charts import marks
from riskbudget.report.charts.axes import (
    CHART_HEIGHT,
    PLOT_BOTTOM,
    PLOT_TOP,
    Axes,
    label_below,
)
from riskbudget.report.charts.marks import Anchor, Point
from riskbudget.report.charts.scale import Scale
from riskbudget.report.look import CONTENT_WIDTH, INK, MUTED, Look, tint
from riskbudget.report.style import Style

_ROOM_FOR_TICKS = 36
_ROOM_FOR_END_LABELS = 100

_LOWEST_END_LABEL = PLOT_BOTTOM - 20
"""It leaves room for two more labels below."""

_BAND_TINT = 0.14
_DIAMOND_RADIUS = 3


@dataclass(frozen=True)
class _Series:
    """Frames of `loss` and `share`, any of which may be empty.

    `predicted` and `past` have `low` and `high` too, one standard deviation from the
    share. `past` has the `count` of losses in each bin.
    """

    predicted: pl.DataFrame
    fat_tailed: pl.DataFrame
    past: pl.DataFrame


def loss_share_chart(
    predicted: pl.DataFrame,
    realised: pl.DataFrame,
    look: Look,
    *,
    title: str,
    note: str,
) -> Chart:
    """Return the chart of a position's `loss_contributions` and `realised_losses`."""
    series = _series(predicted, realised)
    axes = _axes(series)
    predicted_points = _points(series.predicted, "share", axes)
    fat_tailed_points = _points(series.fat_tailed, "share", axes)
    drawn = [
        *_band(series.predicted, axes, look.accent),
        *axes.grid(look.style),
        *_loss_labels(axes, look.style),
        marks.line(predicted_points, colour=look.accent, width=1.4),
        marks.line(fat_tailed_points, colour=MUTED, width=1, dashed=True),
        *_predicted_dots(series.predicted, axes, look.accent),
        *_past_diamonds(series.past, axes),
        *_end_labels(series, axes, look.accent),
    ]
    return marks.chart(title, note, CHART_HEIGHT, drawn)


def _series(predicted: pl.DataFrame, realised: pl.DataFrame) -> _Series:
    """Return what is plotted. A past share lies at the middle of its bin."""
    by_loss = predicted.sort("loss")
    expected = by_loss.select("loss", share="expected_share", spread="share_deviation")
    fat_tailed = by_loss.select("loss", share="cornish_fisher_share")
    past = realised.select(
        "count",
        loss=(pl.col("low") + pl.col("high")) / 2,
        share="mean_share",
        spread=pl.col("share_deviation").fill_null(0),
    )
    return _Series(
        predicted=_with_range(expected),
        fat_tailed=fat_tailed.drop_nulls("share"),
        past=_with_range(past),
    )


def _with_range(shares: pl.DataFrame) -> pl.DataFrame:
    """Return the frame with `low` and `high`: its share, less and plus its spread."""
    return shares.with_columns(
        low=pl.col("share") - pl.col("spread"),
        high=pl.col("share") + pl.col("spread"),
    )


def _axes(series: _Series) -> Axes:
    losses = [*series.predicted["loss"], *series.past["loss"]]
    across = Scale.over(
        losses,
        start=_ROOM_FOR_TICKS,
        end=CONTENT_WIDTH - _ROOM_FOR_END_LABELS,
        margin=0.06,
    )
    shares = [
        *series.predicted["share"],
        *series.predicted["low"],
        *series.predicted["high"],
        *series.fat_tailed["share"],
        *series.past["low"],
        *series.past["high"],
    ]
    up = Scale.over(shares, start=PLOT_BOTTOM, end=PLOT_TOP, margin=0.08)
    return Axes(across, up)


def _points(frame: pl.DataFrame, column: str, axes: Axes) -> list[Point]:
    """Return where each of the column's values lies, against its loss."""
    pairs = frame.select("loss", column).iter_rows()
    return [axes.point(loss, value) for loss, value in pairs]


def _band(predicted: pl.DataFrame, axes: Axes, accent: str) -> list[Mark]:
    """Return the band around the prediction. At a single loss it is a thick line."""
    if predicted.is_empty():
        return []
    lower_edge = _points(predicted, "low", axes)
    upper_edge = _points(predicted, "high", axes)
    outline = [*lower_edge, *reversed(upper_edge)]
    colour = tint(accent, _BAND_TINT)
    if len(predicted) == 1:
        return [marks.line(outline, colour=colour, width=10)]
    return [marks.area(outline, colour=colour)]


def _loss_labels(axes: Axes, style: Style) -> list[Mark]:
    ticks = axes.across.ticks()
    labels = []
    for tick in ticks.values:
        words = f"{style.percent(tick, ticks.decimals)} loss"
        labels.append(label_below(axes.across.place(tick), words, Anchor.MIDDLE))
    return labels


def _predicted_dots(predicted: pl.DataFrame, axes: Axes, colour: str) -> list[Mark]:
    dots = []
    for loss, share in predicted.select("loss", "share").iter_rows():
        point = axes.point(loss, share)
        tip = f"Predicted at {loss!r}: {share!r}"
        dots.append(marks.dot(point, radius=1.5, colour=colour, tip=tip))
    return dots


def _past_diamonds(past: pl.DataFrame, axes: Axes) -> list[Mark]:
    """Return for each bin a diamond at its mean share, on a line for its spread."""
    drawn = []
    for loss_bin in past.iter_rows(named=True):
        low = axes.point(loss_bin["loss"], loss_bin["low"])
        high = axes.point(loss_bin["loss"], loss_bin["high"])
        mean = axes.point(loss_bin["loss"], loss_bin["share"])
        tip = f"Mean of {loss_bin['count']} past losses: {loss_bin['share']!r}"
        drawn.append(marks.line([low, high], colour=INK, width=0.7))
        drawn.append(marks.area(_diamond_corners(mean), colour=INK, tip=tip))
    return drawn


def _diamond_corners(centre: Point) -> list[Point]:
    x, y = centre
    return [
        (x - _DIAMOND_RADIUS, y),
        (x, y - _DIAMOND_RADIUS),
        (x + _DIAMOND_RADIUS, y),
        (x, y + _DIAMOND_RADIUS),
    ]


def _end_labels(series: _Series, axes: Axes, accent: str) -> list[Mark]:
    """Return the name of each series that is drawn, level with its last share."""
    names = []
    colours = []
    heights = []
    for frame, name, colour in (
        (series.predicted, "• predicted", accent),
        (series.fat_tailed, "- - with fat tails", MUTED),
        (series.past, "◆ in past losses", INK),
    ):
        if not frame.is_empty():
            last_y = axes.up.place(frame["share"][-1])
            names.append(name)
            colours.append(colour)
            heights.append(min(last_y, _LOWEST_END_LABEL))
    x = axes.across.end + 6
    labels = zip(marks.spread_apart(heights), names, colours, strict=True)
    return [marks.text(x, y, name, colour=colour) for y, name, colour in labels]
