"""The totals of earlier runs beside tonight's."""

import calendar
import datetime as dt
from collections.abc import Collection

import polars as pl

from riskbudget.attribute.study import Study
from riskbudget.config.base import years
from riskbudget.tables.rows import Rows

RECENT_RUNS = 10
MONTHS_KEPT = 36
_NEAR_ENOUGH = dt.timedelta(days=16)


def months_before(date: dt.date, months: int) -> dt.date:
    """From a month's last day, another month's last day."""
    year, month = divmod(date.year * 12 + date.month - 1 - months, 12)
    last = calendar.monthrange(year, month + 1)[1]
    return dt.date(
        year,
        month + 1,
        last if (date + dt.timedelta(days=1)).day == 1 else min(date.day, last),
    )


def landmarks(as_of: dt.date, dates: Collection[dt.date]) -> dict[str, dt.date | None]:
    def nearest(aim: dt.date) -> dt.date | None:
        return min(
            (date for date in sorted(dates) if abs(date - aim) <= _NEAR_ENOUGH),
            key=lambda date: abs(date - aim),
            default=None,
        )

    return {
        "is_last": max(dates, default=None),
        "is_quarter_ago": nearest(months_before(as_of, 3)),
        "is_year_ago": nearest(months_before(as_of, 12)),
    }


def dates_for_trend(as_of: dt.date, dates: Collection[dt.date]) -> list[dt.date]:
    """The latest runs, each recent month's last, and the landmarks: a bounded number, however old the archive."""
    earlier = sorted(date for date in dates if date < as_of)
    month_ends = list({(date.year, date.month): date for date in earlier}.values())
    return sorted(
        {
            *earlier[-RECENT_RUNS:],
            *month_ends[-MONTHS_KEPT:],
            *filter(None, landmarks(as_of, earlier).values()),
        }
    )


def add_trend(
    study: Study, earlier: pl.DataFrame, beta: float | None, rows: Rows
) -> None:
    """An earlier figure counts only if its measure was then defined as it is now."""
    measures, as_of = study.book.settings.all_measures, study.book.as_of

    def is_alike(then: dict[str, object]) -> bool:
        now = measures.get(str(then["measure"]))
        return now is not None and (
            (
                then["kind"],
                then["method"],
                then["confidence"] or now.confidence,
                then["mean"],
                then["smoothing"],
                years(str(then["horizon"])),
            )
            == (
                now.kind,
                now.method,
                now.confidence,
                now.counts_mean,
                now.smoothing,
                years(now.horizon or ""),
            )
        )

    definition = [
        "measure",
        "kind",
        "method",
        "confidence",
        "mean",
        "smoothing",
        "horizon",
    ]
    kept = earlier.filter(
        pl.Series(
            [is_alike(row) for row in earlier.select(definition).iter_rows(named=True)]
        )
    )
    marks = landmarks(as_of, set(earlier["date"]))
    for (view, name), past in kept.partition_by(
        "view", "measure", as_dict=True
    ).items():
        figures = {
            key: past[key].to_numpy()
            for key in ("date", "risk", "risk_amount", "value", "beta", "funding_ratio")
        }
        flags = {
            flag: past["date"].eq_missing(date).to_numpy()
            for flag, date in marks.items()
        }
        rows.add("trend", view=view, measure=name, **figures, **flags)
    tonight = rows.of(
        date=as_of,
        value=study.value,
        beta=beta,
        funding_ratio=study.portfolio.funding_ratio,
        **dict.fromkeys(marks, False),
    )
    for view in study.views:
        for measure in study.measures(view):
            risk = study.attribution(view, measure.name).total
            tonight.add(
                "trend",
                view=view,
                measure=measure.name,
                risk=risk,
                risk_amount=risk * study.value,
            )
