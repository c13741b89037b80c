"""Moves that are more often a fault of the data than a fact of the market."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskbudget.domain.arrays import Dates, Indices, Mask, Vector
from riskbudget.domain.history import DatedSeries
from riskbudget.domain.periods import Period
from riskbudget.domain.quality import QualityCheck
from riskbudget.errors import Problem
from riskbudget.errors.wording import quoted
from riskbudget.market.calendar import (
    MOST_WEEKDAYS_SPANNED,
    is_over,
    is_weekend,
    periods_apart,
)
from riskbudget.market.histories.resampling import is_resampled, is_sampled
from riskbudget.market.histories.signs import Fault, Reach, Sign

_LARGE_MOVE = 0.15
_ROBUST_DEVIATIONS = 8
_UNDONE_TO_WITHIN = 0.25
_OTHERS_PART_OF_SPIKE = 0.1
"""A spike is past the first two, is then undone, and is no move of the market's."""

_DEVIATIONS_IN_A_MEDIAN = 1.4826
"""A normal variable's deviation, over its median distance from its median."""

_SPLIT_RATIOS = (2, 3, 4, 5, 10, 20)
_NEAR_A_RATIO = 0.1

_FEWEST_WITNESSES = 3
_OTHERS_PART_OF_CRASH = 0.5
"""A jump is not lone if the median of so many other series makes this part of it."""

_HUNDREDFOLD = (80, 125)
"""Pence for pounds, with an ordinary move on top."""

_FIVEFOLD = 5


@dataclass(frozen=True)
class Moves:
    """One series' returns between its own figures, as finely as the file gives them.

    Each runs from a place in `starts` to one in `ends`. A weekend with no move is
    passed over. `period` and `as_of` say which of them the estimates see.
    """

    series: DatedSeries
    row: int
    starts: Indices
    ends: Indices
    returns: Vector
    period: Period
    as_of: dt.date

    @classmethod
    def of(
        cls, series: DatedSeries, row: int, period: Period, as_of: dt.date
    ) -> "Moves":
        """Return the moves of one row."""
        places = np.flatnonzero(series.has_figure[row])
        figures = series.values[row].take(places)
        if series.are_prices:
            starts = places[:-1]
            ends = places[1:]
            returns = figures[1:] / figures[:-1] - 1
        else:
            starts = ends = places
            returns = figures
        is_kept = returns != 0
        if not is_kept.all() and Period.between(series.dates[ends]) is Period.DAY:
            is_kept |= ~is_weekend(series.dates[ends])
            starts = starts[is_kept]
            ends = ends[is_kept]
            returns = returns[is_kept]
        return cls(series, row, starts, ends, returns, period=period, as_of=as_of)

    def date(self, move: int) -> dt.date:
        """Return the date on which a move ends."""
        date: dt.date = self.series.dates[self.ends[move]].item()
        return date

    def of_others(self, move: int) -> Vector:
        """Return the other series' moves over the same dates, where they moved."""
        values = self.series.values
        returns = values[:, self.ends[move]]
        if self.series.are_prices:
            returns = returns / values[:, self.starts[move]] - 1
        returns = np.delete(returns, self.row)
        return returns[np.abs(returns) > 0]

    def reach(self, move: int) -> Reach:
        """Return the reach of a move that lasts, as a split does."""
        dates = self.series.dates[[self.starts[move], self.ends[move]]]
        most = MOST_WEEKDAYS_SPANNED if self.period is Period.DAY else 1
        is_seen = periods_apart(dates, self.period)[0] <= most
        if is_resampled(self._own_dates, self.period):
            is_seen &= is_over(dates, self.period, self.as_of)[1]
        return Reach(self.date(move), self.date(move), bool(is_seen))

    def reach_of_one_price(self, move: int) -> Reach:
        """Return the reach of a move that the next undoes."""
        chosen = self._own_dates[is_sampled(self._own_dates, self.period, self.as_of)]
        is_seen = not self.series.are_prices or self.date(move) in chosen
        if self.series.are_prices and not is_seen and len(chosen):
            # The same price may stand over a weekend that ends the period.
            later = chosen[chosen > np.datetime64(self.date(move))]
            is_seen = len(later) > 0 and later[0] < np.datetime64(self.date(move + 1))
        return Reach(self.date(move), self.date(move + 1), bool(is_seen))

    @cached_property
    def robust_deviation(self) -> float:
        """Return a deviation of the returns that no outlier can inflate."""
        distances = np.abs(self.returns - np.median(self.returns))
        return float(_DEVIATIONS_IN_A_MEDIAN * np.median(distances))

    @cached_property
    def is_undone(self) -> Mask:
        """Return which moves the next one takes back, to within a quarter."""
        there_and_back = (1 + self.returns[:-1]) * (1 + self.returns[1:]) - 1
        is_back = np.abs(there_and_back) <= _UNDONE_TO_WITHIN * np.abs(
            self.returns[:-1]
        )
        return np.append(is_back, False)

    @cached_property
    def _own_dates(self) -> Dates:
        return np.asarray(self.series.dates[self.series.has_figure[self.row]])


def jumps_in(moves: Moves) -> Iterator[Sign | Fault]:
    """Yield each spike, and each jump that looks like a split or a change of units."""
    passed_over = -1
    for move in np.flatnonzero(np.abs(moves.returns) > _LARGE_MOVE).tolist():
        if move == passed_over:
            continue
        is_spike = _is_spike(moves, move)
        if is_spike:
            passed_over = move + 1  # That is only the way back.
        if found := _judged(moves, move, is_spike):
            yield found


def _judged(moves: Moves, move: int, is_spike: bool) -> Sign | Fault | None:
    """Return what a large move is a sign of, if anything."""
    size = float(moves.returns[move])
    growth = 1 + size
    factor = max(growth, 1 / growth) if growth else np.inf
    ratio = _split_ratio(growth)
    if not is_spike and ratio is None and factor < _FIVEFOLD:
        return None

    series = moves.series
    date = moves.date(move)
    reach = moves.reach_of_one_price(move) if is_spike else moves.reach(move)
    what = f"moves {size:+.1%} on {date}"
    if series.are_prices and _HUNDREDFOLD[0] <= factor <= _HUNDREDFOLD[1]:
        if not series.may_jump[moves.row]:
            return Fault(moves.row, _hundredfold(moves, move), reach)
        check = QualityCheck.VOUCHED
    elif is_spike:
        check = QualityCheck.SPIKE
        what += ", and straight back"
    elif ratio and _is_lone(moves, move):
        check = QualityCheck.SPLIT
        terms = f"{ratio} for 1" if growth < 1 else f"1 for {ratio}"
        what += f", as in a split of {terms}"
    elif factor >= _FIVEFOLD:
        check = QualityCheck.JUMP
        what += ", fivefold or more"
    else:
        return None
    return Sign(check, moves.row, what, date, figure=size, reach=reach)


def _is_spike(moves: Moves, move: int) -> bool:
    size = abs(moves.returns[move])
    if not moves.is_undone[move] or size <= _ROBUST_DEVIATIONS * moves.robust_deviation:
        return False
    others = moves.of_others(move)
    return not len(others) or abs(np.median(others)) < _OTHERS_PART_OF_SPIKE * size


def _split_ratio(growth: float) -> int | None:
    """Return the usual ratio, of a split or a reverse one, that a move is near."""
    for ratio in _SPLIT_RATIOS:
        distance = min(abs(growth * ratio - 1), abs(growth / ratio - 1))
        if distance <= _NEAR_A_RATIO:
            return ratio
    return None


def _is_lone(moves: Moves, move: int) -> bool:
    others = moves.of_others(move)
    if len(others) < _FEWEST_WITNESSES:
        return True
    return bool(np.median(others) / moves.returns[move] < _OTHERS_PART_OF_CRASH)


def _hundredfold(moves: Moves, move: int) -> Problem:
    series = moves.series
    before, after = series.values[moves.row, [moves.starts[move], moves.ends[move]]]
    return Problem(
        f"{series.source}, {moves.date(move)}, {quoted(series.ids[moves.row])}",
        f"the price jumps from {before:g} to {after:g}, about a hundredfold, "
        "as between pence and pounds",
        "Give all its prices in one unit, or list the change under splits. "
        "If the move is real, set jumps = true for the file.",
    )
