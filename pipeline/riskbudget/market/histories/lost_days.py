"""In daily returns, which blank days are holidays, and which are returns that are lost.

By itself a series cannot tell. It has lost a return if another of its market has one.
"""

import numpy as np

from riskbudget.domain.arrays import Dates, Mask
from riskbudget.domain.periods import Period
from riskbudget.market.calendar import HOLIDAYS_IN_RETURNS, is_weekend, weekday_numbers
from riskbudget.risk.arithmetic import rows_that_are_alike

_FEWEST_HOLIDAYS = 2
"""Two series are of two markets if each trades on so many of the other's blank days,
both in all and a year. Any two exchanges differ by more."""


def lost_days(has_return: Mask, dates: Dates) -> Mask:
    """Return where each series lacks a return that its market has (ids × dates)."""
    lost = np.zeros_like(has_return)
    groups = rows_that_are_alike(has_return)
    if len(groups) < 2:
        return lost
    patterns = has_return[[rows[0] for rows in groups]]
    traded = _is_held_to(patterns, dates).astype(np.float32) @ patterns.astype(
        np.float32
    )
    for rows, has_own, others in zip(groups, patterns, traded, strict=True):
        lost[rows] = (others > 0) & ~has_own
    return lost


def _is_held_to(patterns: Mask, dates: Dates) -> Mask:
    """Return whether series i should have a return wherever series j has one."""
    blanks = np.array([_short_blanks(has_return, dates) for has_return in patterns])
    closed_while_open = blanks.astype(np.float32) @ patterns.T.astype(np.float32)
    years = patterns.sum(axis=1) / Period.DAY.per_year
    fewest = _FEWEST_HOLIDAYS * np.maximum(np.minimum.outer(years, years), 1)
    has_own_holidays = closed_while_open >= fewest
    are_two_markets = has_own_holidays & has_own_holidays.T

    # One that trades on weekends has no holidays, so the others are not held to it.
    has_weekends = patterns[:, is_weekend(dates)].any(axis=1)
    is_excused = np.outer(~has_weekends, has_weekends)
    return np.asarray(~are_two_markets & ~is_excused)


def _short_blanks(has_return: Mask, dates: Dates) -> Mask:
    """Return the dates with no return that are in a gap as short as a holiday."""
    skipped = np.diff(weekday_numbers(dates[has_return])) - 1
    is_short = np.concatenate([[False], skipped <= HOLIDAYS_IN_RETURNS, [False]])
    return np.asarray(is_short[np.cumsum(has_return)] & ~has_return)
