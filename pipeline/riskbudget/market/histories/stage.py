"""One file of past figures, taken through the steps that make it fit for use."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskbudget.config.inputs import HistorySettings
from riskbudget.domain.arrays import Dates, Mask
from riskbudget.domain.history import DatedSeries, History, Proxy, Split
from riskbudget.domain.periods import Period
from riskbudget.domain.quality import QualityCheck
from riskbudget.errors import refusal, refuse_if_any
from riskbudget.market.calendar import is_weekend
from riskbudget.market.histories.corrections import corrected
from riskbudget.market.histories.doubts import (
    doubts_about,
    faulty_cells,
    splits_corrected,
)
from riskbudget.market.histories.filling import Fills, fills_of
from riskbudget.market.histories.gaps import StandIn, with_gaps_closed
from riskbudget.market.histories.lost_days import lost_days
from riskbudget.market.histories.resampling import history_of
from riskbudget.market.histories.signs import Fault, Sign
from riskbudget.market.histories.spacing import coarser_series
from riskbudget.market.histories.unsmoothing import (
    check_unsmoothed,
    smoothing_of,
    without_smoothing,
)
from riskbudget.risk.arithmetic import rows_that_are_alike


@dataclass(frozen=True)
class PastFigures:
    """A file's `series`, corrected, and their returns of one `period` each.

    `faults` are the cells that the correction took out.
    """

    series: DatedSeries
    settings: HistorySettings
    period: Period
    as_of: dt.date
    splits: Sequence[Split] = ()
    faults: Sequence[Fault] = ()
    unsmooth: Sequence[str] = ()

    @classmethod
    def of(
        cls,
        as_read: DatedSeries,
        settings: HistorySettings,
        as_of: dt.date,
        splits: Sequence[Split] = (),
        unsmooth: Sequence[str] = (),
    ) -> "PastFigures":
        """Return the figures in the period of the settings, or refuse them."""
        past = cls(
            series=corrected(as_read, splits),
            settings=settings,
            period=settings.period,
            as_of=as_of,
            splits=splits,
            faults=list(faulty_cells(as_read, settings.period, as_of)),
            unsmooth=unsmooth,
        )
        refuse_if_any(check_unsmoothed(past.reported, unsmooth))
        return past

    def as_reported_by(self, period: Period) -> "PastFigures":
        """Return the same figures in a period of any length, with none unsmoothed.

        They are for a past span, which is not held to the window.
        """
        if period is self.period and not self.unsmooth:
            return self
        settings = self.settings.model_copy(update={"period": period, "window": None})
        return PastFigures(self.series, settings, period, self.as_of)

    # The steps.

    @cached_property
    def coarser(self) -> Mapping[int, Dates]:
        """Return, by row, the dates of each series that is coarser than the period."""
        return coarser_series(self.series, self.settings)

    @cached_property
    def reported(self) -> History:
        """Return each series' own returns. One that is coarser has none."""
        history = history_of(self.series, self.settings, self.period, self.as_of)
        if not self.coarser:
            return history
        is_coarser = np.isin(np.arange(len(history.ids)), list(self.coarser))
        return history.without(is_coarser[:, None])

    @cached_property
    def smoothing(self) -> Mapping[int, float]:
        """Return, by row, the autocorrelation that unsmoothing takes out."""
        return smoothing_of(self.reported, self.unsmooth)

    @cached_property
    def own(self) -> History:
        """Return the same returns, unsmoothed where that is asked for."""
        return without_smoothing(self.reported, self.smoothing)

    @cached_property
    def fills(self) -> Fills:
        """Return what a regression would put in the gaps, if the config asks for it."""
        if self.settings.fill is None:
            return Fills()
        is_recent = self.series.dates >= self._first_recent_date
        may_be_filled = np.asarray(self.series.has_figure[:, is_recent].any(axis=1))
        may_be_filled[list(self.coarser)] = False
        return fills_of(self.own, may_be_filled)

    def completed(self, proxies: Mapping[str, Proxy], riskless: Set[str]) -> History:
        """Return the history with its gaps closed, by those proxies or by the fill.

        A series that has a proxy, and no return in use, is left to be wholly proxied.
        """
        row_of = self.own.row_of
        rows = {name: row_of[name] for name in proxies.keys() & row_of.keys()}
        for_gaps = {
            name: proxies[name] for name in rows if self.has_returns[rows[name]]
        }
        not_filled = {rows[name] for name in rows.keys() - for_gaps.keys()}
        not_filled.update(row_of[name] for name in riskless & row_of.keys())
        fills = self.fills.by_row
        fills = {row: fills[row] for row in fills.keys() - not_filled}
        # Cash has a return on any date, so it takes those of the book.
        has_figure = np.asarray(self.own.has_figure[self.series.used].any(axis=0))
        cash = StandIn(np.where(has_figure, 0.0, np.nan), has_figure)
        return with_gaps_closed(
            self.own, for_gaps, dict.fromkeys(riskless, cash), fills
        )

    # What is known of the series.

    @cached_property
    def has_returns(self) -> Mask:
        """Return which series have a return of their own that a window can reach."""
        own = self.own
        is_recent = own.dates >= self._first_recent_date
        return np.asarray(own.has_return[:, is_recent].any(axis=1))

    @cached_property
    def dates_in_use(self) -> Dates:
        """Return the dates, from `start`, on which a needed series has a return."""
        reported = self.reported
        has_return = reported.has_return[self.series.used].any(axis=0)
        if not has_return.any():
            has_return = reported.has_return.any(axis=0)
        return reported.dates[has_return & reported.is_from_start(reported.dates)]

    def require_returns(self) -> None:
        """Refuse figures that give no return at all."""
        if len(self.dates_in_use):
            return
        refuse_if_any(fault.problem for fault in self.faults[:1])
        what = "has too few dates to give a return"
        raise refusal(self.series.source, what, "Supply a longer history.")

    @cached_property
    def spacings(self) -> list[Period | None]:
        """Return each series' own spacing, where it is that of a period."""
        spacings: list[Period | None] = [None] * len(self.series.ids)
        has_figure = self.series.has_figure
        for rows in rows_that_are_alike(has_figure):
            spacing = Period.between(self.series.dates[has_figure[rows[0]]])
            for row in rows.tolist():
                spacings[row] = spacing
        return spacings

    @cached_property
    def is_resampled(self) -> Mask:
        """Return which series are finer than the period."""
        per_year = [spacing.per_year if spacing else 0 for spacing in self.spacings]
        return np.array(per_year) > self.period.per_year

    @cached_property
    def lost_days(self) -> Mask:
        """Return where a daily return is blank, and no holiday of its market."""
        has_return = self.series.has_figure
        return np.asarray(
            lost_days(has_return, self.series.dates) | ~has_return.any(axis=0)
        )

    @cached_property
    def findings(self) -> Mapping[int, list[Sign | Fault]]:
        """Return, by row, all that is doubtful in a needed series or was done to it."""
        by_row: dict[int, list[Sign | Fault]] = {}
        for finding in self._findings():
            by_row.setdefault(finding.row, []).append(finding)
        return by_row

    def _findings(self) -> Iterator[Sign | Fault]:
        yield from self.faults
        for doubt in doubts_about(self.series, self.reported, self.as_of):
            is_smoothed = (
                isinstance(doubt, Sign) and doubt.check is QualityCheck.SMOOTHED
            )
            if not is_smoothed or doubt.row not in self.smoothing:
                yield doubt
        yield from splits_corrected(self.series, self.splits)
        for row, found in self.smoothing.items():
            what = f"is unsmoothed, for an autocorrelation of {found:.2f}"
            yield Sign(QualityCheck.UNSMOOTHED, row, what, figure=found)

    @cached_property
    def _first_recent_date(self) -> np.datetime64:
        """Return the date before which a series has ended too early to be of use."""
        dates = self.dates_in_use
        if self.period is Period.DAY:
            dates = dates[~is_weekend(dates)]
        window = self.settings.window
        if window and len(dates) > window:
            return np.datetime64(dates[-window - 1] + 1)
        return np.datetime64(self.settings.start or dt.date.min)
