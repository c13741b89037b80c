"""The search of the series in use for figures that are doubtful, or cannot be right."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from riskbudget.domain.arrays import Indices, Mask
from riskbudget.domain.history import DatedSeries, History, Split
from riskbudget.domain.periods import Period
from riskbudget.domain.quality import QualityCheck
from riskbudget.errors import Problem
from riskbudget.market.calendar import periods_apart
from riskbudget.market.histories.cash import is_cash_like
from riskbudget.market.histories.corrections import impossible_cells, impossible_figure
from riskbudget.market.histories.jumps import Moves, jumps_in
from riskbudget.market.histories.rates import NOT_A_PRICE, rows_of_rates
from riskbudget.market.histories.resampling import is_sampled
from riskbudget.market.histories.signs import Fault, Reach, Sign
from riskbudget.market.histories.uneven import uneven_returns
from riskbudget.market.histories.unsmoothing import autocorrelations_of
from riskbudget.risk.arithmetic import small_sets_that_are_alike

_UNCHANGED_DATES = 10

_PRICES_OF_CASH = (1, 10, 100, 1000, 10_000)
"""A price that never moves is a deposit's or a money fund's if it is one of these."""

_MOVE_OF_CASH = 0.001
"""With too few moves for a volatility, it is cash if each is smaller than this."""

NOTABLE_CORRELATION = 0.2
STANDARD_ERRORS = 3
"""A serial correlation counts if it is above both. Its standard error is 1/√T."""


def faulty_cells(
    as_read: DatedSeries, period: Period, as_of: dt.date
) -> Iterator[Fault]:
    """Yield a fault for each needed cell that is unreadable, or impossible."""
    is_impossible = impossible_cells(as_read)
    is_faulty = is_impossible
    rates = set(rows_of_rates(as_read.ids))
    unreadable: tuple[Problem, ...] = ()
    if as_read.unreadable:
        is_faulty = is_impossible | as_read.unreadable.cells
        unreadable = as_read.unreadable.problems
    for row in np.flatnonzero(as_read.used & is_faulty.any(axis=1)).tolist():
        is_sound = as_read.has_figure[row] & ~is_faulty[row]
        for place, reach in _reaches(as_read, is_faulty[row], is_sound, period, as_of):
            if is_impossible[row, place]:
                problem = impossible_figure(as_read, row, place)
                if row in rates:
                    problem = replace(problem, fix=NOT_A_PRICE)
                yield Fault(row, problem, reach)
            else:
                yield from (Fault(row, problem, reach) for problem in unreadable)


def _reaches(
    series: DatedSeries, is_faulty: Mask, is_sound: Mask, period: Period, as_of: dt.date
) -> Iterator[tuple[int, Reach]]:
    """Yield each faulty place of a series. A price is the base of the next move too."""
    places = np.flatnonzero(is_faulty | is_sound)
    dates = series.dates[places]
    is_seen = is_sampled(dates, period, as_of) | (not series.are_prices)
    for index in np.flatnonzero(is_faulty[places]).tolist():
        last = min(index + 1, len(dates) - 1) if series.are_prices else index
        reach = Reach(dates[index].item(), dates[last].item(), bool(is_seen[index]))
        yield int(places[index]), reach


def doubts_about(
    series: DatedSeries, history: History, as_of: dt.date
) -> Iterator[Sign | Fault]:
    """Yield what is doubtful in the series in use. `history` has their own returns."""
    per_year = history.period.per_year
    rates = [
        row
        for row in rows_of_rates(series.ids)
        if series.used[row] and not is_cash_like(history.returns[row], per_year)
    ]
    for row in rates:
        yield Sign(QualityCheck.RATE, row, "is headed like a yield or an exchange rate")
    # A rate jumps and stands still as no price does, and one warning is enough.
    rows = np.setdiff1d(np.flatnonzero(series.used), rates)
    for row in rows.tolist():
        moves = Moves.of(series, row, history.period, as_of)
        yield from jumps_in(moves)
        yield from _unchanged(moves)
    yield from uneven_returns(series, history, rows, as_of)
    yield from _smoothed(history, rows)


def splits_corrected(series: DatedSeries, splits: Sequence[Split]) -> Iterator[Sign]:
    """Yield a record of each split that changes some of the prices."""
    row_of = {name: row for row, name in enumerate(series.ids)}
    for split in splits:
        row = row_of.get(split.instrument)
        if row is not None and split.ex_date <= series.dates[-1].item():
            date = split.ex_date
            what = f"has its prices before {date} divided by {split.ratio:g}"
            check = QualityCheck.SPLIT_CORRECTED
            yield Sign(
                check, row, what, date, figure=split.ratio, reach=Reach(date, date)
            )


def _unchanged(moves: Moves) -> Iterator[Sign]:
    """Yield each long run of dates with one price, while other series move."""
    is_still = moves.returns == 0
    fewest_moves = _UNCHANGED_DATES - 1
    if np.count_nonzero(is_still) < fewest_moves:
        return
    edges = np.flatnonzero(np.diff(is_still, prepend=False, append=False))
    runs = [
        (first, stop)
        for first, stop in edges.reshape(-1, 2).tolist()
        if stop - first >= fewest_moves
    ]
    if not runs or _is_cash(moves, runs):
        return
    for first, stop in runs:
        if _stills_a_period(moves, first, stop) and _others_move(moves, first, stop):
            since = moves.series.dates[moves.starts[first]].item()
            until = moves.date(stop - 1)
            count = stop - first + 1
            what = f"is unchanged over {count:,} dates, {since} to {until}"
            reach = Reach(moves.date(first), until)
            yield Sign(
                QualityCheck.UNCHANGED,
                moves.row,
                what,
                since,
                figure=count,
                reach=reach,
            )


def _is_cash(moves: Moves, runs: list[tuple[int, int]]) -> bool:
    """Return whether it is cash-like even without the longest of its still runs."""
    series = moves.series
    if series.are_prices and not moves.returns.any():
        return series.values[moves.row, moves.ends[0]] in _PRICES_OF_CASH
    spacing = Period.between(series.dates[moves.ends]) or moves.period
    first, stop = max(runs, key=lambda run: run[1] - run[0])
    others = np.delete(moves.returns, slice(first, stop))
    if len(others) < _UNCHANGED_DATES:
        return bool(np.all(np.abs(others) < _MOVE_OF_CASH))
    return is_cash_like(others, spacing.per_year)


def _stills_a_period(moves: Moves, first: int, stop: int) -> bool:
    """Return whether a run leaves some whole period with no move.

    A monthly value that a daily file repeats does not, by the month.
    """
    if moves.period is Period.DAY:
        return True
    end = moves.ends[min(stop, len(moves.ends) - 1)]
    dates = moves.series.dates[[moves.starts[first], end]]
    return bool(periods_apart(dates, moves.period)[0] > 1)


def _others_move(moves: Moves, first: int, stop: int) -> bool:
    return any(len(moves.of_others(move)) for move in range(first, stop))


def _smoothed(history: History, rows: Indices) -> Iterator[Sign]:
    """Yield each series whose returns follow their own, as appraised ones do."""
    for alike in small_sets_that_are_alike(history.has_return[rows]):
        members = rows[alike]
        places = history.own_window(members[0])
        least = max(NOTABLE_CORRELATION, STANDARD_ERRORS / max(len(places), 1) ** 0.5)
        for row, found in zip(
            members, autocorrelations_of(history, members), strict=True
        ):
            if found > least and not is_cash_like(
                history.returns[row, places], history.period.per_year
            ):
                what = f"has returns with an autocorrelation of {found:.2f}"
                yield Sign(QualityCheck.SMOOTHED, int(row), what, figure=float(found))
