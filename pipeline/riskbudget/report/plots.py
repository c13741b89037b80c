"""Charts with two axes: the trend, the backtest, and shares of a loss."""

import datetime as dt
from collections.abc import Mapping, Sequence

import polars as pl

from riskbudget.report.blocks import Chart
from riskbudget.report.canvas import (
    ALERT,
    FAINT,
    GREY,
    INK,
    MUTED,
    WIDTH,
    Canvas,
    Scale,
    apart,
    tint,
)
from riskbudget.report.style import Style, short_date

_TOP, _BOTTOM = 8.0, 118.0


def _grid(canvas: Canvas, across: Scale, up: Scale, style: Style) -> None:
    ticks, decimals = up.ticks()
    for tick in ticks:
        canvas.line(
            [(across.start, up(tick)), (across.end, up(tick))],
            FAINT if tick else GREY,
            0.5,
        )
        canvas.text(
            across.start - 4, up(tick), style.percent(tick, decimals), MUTED, "end"
        )


def _dates(canvas: Canvas, across: Scale, dates: Sequence[dt.date], day: bool) -> None:
    """The first and last dates, and between them those that have room."""
    canvas.text(across.start, _BOTTOM + 9, short_date(dates[0], day), MUTED)
    canvas.text(across.end, _BOTTOM + 9, short_date(dates[-1], day), MUTED, "end")
    taken = across.start + 25
    for date in dates[1:-1]:
        if taken + 65 < (x := across(date.toordinal())) < across.end - 80:
            canvas.text(taken := x, _BOTTOM + 9, short_date(date, day), MUTED, "middle")


def trends(
    title: str,
    panels: Mapping[str, tuple[pl.DataFrame, float | None]],
    style: Style,
    accent: str,
) -> Chart:
    """Side by side, each panel's `risk` by `date`, and its limit if it has one."""
    canvas, span = Canvas(), WIDTH / len(panels)
    for at, (name, (frame, limit)) in enumerate(panels.items()):
        dates, risks = frame["date"].to_list(), frame["risk"].to_list()
        across = Scale(
            dates[0].toordinal(),
            dates[-1].toordinal(),
            at * span + 26,
            (at + 1) * span - 36,
        )
        up = Scale.over([0, limit, *risks], _BOTTOM, _TOP + 10, 0.1)
        canvas.text(at * span, 5, name, bold=True)
        _grid(canvas, across, up, style)
        _dates(
            canvas,
            across,
            dates,
            day=len(panels) < 3 or (dates[-1] - dates[0]).days < 31,
        )
        points = [
            (across(date.toordinal()), up(risk))
            for date, risk in zip(dates, risks, strict=True)
        ]
        canvas.line(points, accent, 1.4)
        for (x, y), date, risk in zip(points, dates, risks, strict=True):
            canvas.dot(x, y, accent, f"{date}: {risk!r}", 1.8)
        heights = apart([points[-1][1], *([] if limit is None else [up(limit)])])
        canvas.text(across.end + 5, heights[0], style.percent(risks[-1]), bold=True)
        if limit is not None:
            canvas.line(
                [(across.start, up(limit)), (across.end, up(limit))],
                INK,
                0.7,
                dashed=True,
            )
            canvas.text(across.end + 5, heights[1], "limit", MUTED)
    return canvas.chart(title, "", _BOTTOM + 16)


def backtest(
    title: str, note: str, periods: pl.DataFrame, style: Style, accent: str
) -> Chart:
    canvas, dates = Canvas(), periods["date"].to_list()
    profits, floors = periods["profit"].to_list(), (-periods["forecast"]).to_list()
    across = Scale(dates[0].toordinal() - 1, dates[-1].toordinal(), 32, WIDTH - 58)
    up = Scale.over([0, *profits, *floors], _BOTTOM, _TOP, 0.04)
    places = [across(date.toordinal()) for date in dates]
    _grid(canvas, across, up, style)
    _dates(canvas, across, dates, day=False)
    canvas.line(
        [
            point
            for x, profit in zip(places, profits, strict=True)
            for point in ((x, up(0)), (x, up(profit)), (x, up(0)))
        ],
        GREY,
        0.5,
    )
    canvas.line(
        [
            (x, up(floor))
            for x, floor in zip(places, floors, strict=True)
            if floor is not None
        ],
        accent,
        1.2,
    )
    for x, date, profit, exception in zip(
        places, dates, profits, periods["exception"], strict=True
    ):
        if exception:
            canvas.dot(x, up(profit), ALERT, f"{date}: {profit!r}", 1.7)
    heights = apart([up(0), up(floors[-1] or 0)])
    canvas.text(across.end + 4, heights[0], "return", MUTED)
    canvas.text(across.end + 4, heights[1], "value at risk", accent, bold=True)
    return canvas.chart(title, note, _BOTTOM + 16)


def loss_shares(
    title: str,
    note: str,
    predicted: pl.DataFrame,
    realised: pl.DataFrame,
    style: Style,
    accent: str,
) -> Chart:
    """One instrument's predicted share of each loss with its band, and its realised share at the middle of each bin."""
    canvas = Canvas()
    band = (
        predicted.select(
            "loss",
            "expected_share",
            low=pl.col("expected_share") - pl.col("share_deviation"),
            high=pl.col("expected_share") + pl.col("share_deviation"),
        )
        .sort("loss")
        .rows()
    )
    skewed = (
        predicted.sort("loss")
        .drop_nulls("cornish_fisher_share")
        .select("loss", "cornish_fisher_share")
        .rows()
    )
    past = realised.select(
        (pl.col("low") + pl.col("high")) / 2,
        "mean_share",
        pl.col("share_deviation").fill_null(0),
        "count",
    ).rows()
    across = Scale.over([row[0] for row in (*band, *past)], 36, WIDTH - 100, 0.06)
    extremes = [
        share + side * spread for _, share, spread, _ in past for side in (-1, 1)
    ]
    up = Scale.over(
        [*(value for row in (*band, *skewed) for value in row[1:]), *extremes],
        _BOTTOM,
        _TOP,
        0.08,
    )
    outline = [(across(row[0]), up(row[2])) for row in band] + [
        (across(row[0]), up(row[3])) for row in band[::-1]
    ]
    if len(band) > 1:
        canvas.area(outline, tint(accent, 0.14))
    elif band:
        canvas.line(outline, tint(accent, 0.14), 10)
    _grid(canvas, across, up, style)
    ticks, decimals = across.ticks()
    for tick in ticks:
        canvas.text(
            across(tick),
            _BOTTOM + 9,
            f"{style.percent(tick, decimals)} loss",
            MUTED,
            "middle",
        )
    canvas.line([(across(loss), up(share)) for loss, share, _, _ in band], accent, 1.4)
    canvas.line(
        [(across(loss), up(share)) for loss, share in skewed], MUTED, 1, dashed=True
    )
    for loss, share, _, _ in band:
        canvas.dot(
            across(loss), up(share), accent, f"Predicted at {loss!r}: {share!r}", 1.5
        )
    for loss, share, spread, count in past:
        x, y = across(loss), up(share)
        canvas.line([(x, up(share - spread)), (x, up(share + spread))], INK, 0.7)
        canvas.area(
            [(x - 3, y), (x, y - 3), (x + 3, y), (x, y + 3)],
            INK,
            f"Mean of {count} past losses: {share!r}",
        )
    series = [
        (rows[-1][1], name, colour)
        for rows, name, colour in (
            (band, "• predicted", accent),
            (skewed, "- - with fat tails", MUTED),
            (past, "◆ in past losses", INK),
        )
        if rows
    ]
    for y, (_, name, colour) in zip(
        apart([min(up(share), _BOTTOM - 20) for share, _, _ in series]),
        series,
        strict=True,
    ):
        canvas.text(across.end + 6, y, name, colour)
    return canvas.chart(title, note, _BOTTOM + 16)
