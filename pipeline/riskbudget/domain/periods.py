"""Lengths of time: the spacing of data, and the horizon of a measure."""

import re
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from riskbudget.domain.arrays import Dates

_LONGEST_HORIZON_YEARS = 100
_HORIZON = re.compile(r"(\d+(?:\.\d+)?)\s*(day|week|month|quarter|year)s?")


class Spacing(NamedTuple):
    """The calendar days from one date to the next."""

    fewest: int
    most: int


class Period(StrEnum):
    """The time that one return, or one figure of a model, covers."""

    DAY = "day"
    WEEK = "week"
    MONTH = "month"
    QUARTER = "quarter"
    YEAR = "year"

    @property
    def per_year(self) -> int:
        """Return how many of these a year has. Days are trading days."""
        return _PERIODS_PER_YEAR[self]

    @property
    def spacing(self) -> Spacing:
        """Return how far apart the dates of two such periods usually are."""
        return _USUAL_SPACING[self]

    @classmethod
    def between(cls, dates: Dates) -> "Period | None":
        """Return the period that these dates are apart, gaps aside, if there is one."""
        step = usual_step(dates)
        for period in cls:
            if period.spacing.fewest <= step <= period.spacing.most:
                return period
        return None


_PERIODS_PER_YEAR = {
    Period.DAY: 252,
    Period.WEEK: 52,
    Period.MONTH: 12,
    Period.QUARTER: 4,
    Period.YEAR: 1,
}

_USUAL_SPACING = {
    Period.DAY: Spacing(1, 4),
    Period.WEEK: Spacing(5, 9),
    Period.MONTH: Spacing(26, 35),
    Period.QUARTER: Spacing(85, 97),
    Period.YEAR: Spacing(358, 372),
}


def usual_step(dates: Dates) -> int:
    """Return the days from one date to the next, or 0 if there is no next.

    It is the lower quartile, so that gaps do not pass for a longer period.
    """
    steps = np.sort(np.diff(dates).astype(np.intp))
    return int(steps[(len(steps) - 1) // 4]) if len(steps) else 0


@dataclass(frozen=True)
class Horizon:
    """How far ahead a measure looks: as the user wrote it, and in years.

    `days` is their number, if it is written in days.
    """

    text: str
    years: float
    days: float | None = None

    @classmethod
    def parse(cls, text: str) -> "Horizon":
        """Return the horizon of a text such as "10 days", or raise ValueError."""
        match = _HORIZON.fullmatch(text.strip().lower())
        if not match:
            raise ValueError(text)
        count = float(match[1])
        unit = Period(match[2])
        years = count / unit.per_year
        if not 0 < years <= _LONGEST_HORIZON_YEARS:
            raise ValueError(text)
        return cls(text, years, days=count if unit is Period.DAY else None)

    @classmethod
    def of_one(cls, period: Period) -> "Horizon":
        """Return the horizon of a single period."""
        return cls.parse(f"1 {period}")

    def on_calendar(self, period: Period, per_year: float) -> "Horizon":
        """Return the horizon where a year has so many such periods.

        One in days counts those dates. A longer one stays the same part of a year.
        """
        if self.days is None or period is not Period.DAY:
            return self
        return replace(self, years=self.days / per_year)

    def in_periods(self, period: Period, per_year: float | None = None) -> float:
        """Return h, the number of such periods in the horizon.

        A year has `per_year` of them, or else the usual number.
        """
        per_year = per_year or period.per_year
        return self.on_calendar(period, per_year).years * per_year
