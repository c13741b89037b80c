"""Lengths of time: the spacing of data, and the horizon of a measure."""

import re
from dataclasses import dataclass
from enum import StrEnum

_LONGEST_HORIZON_YEARS = 100
_HORIZON = re.compile(r"(\d+(?:\.\d+)?)\s*(day|week|month|quarter|year)s?")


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


_PERIODS_PER_YEAR = {
    Period.DAY: 252,
    Period.WEEK: 52,
    Period.MONTH: 12,
    Period.QUARTER: 4,
    Period.YEAR: 1,
}


@dataclass(frozen=True)
class Horizon:
    """How far ahead a measure looks: as the user wrote it, and in years."""

    text: str
    years: float

    @classmethod
    def parse(cls, text: str) -> "Horizon":
        """Return the horizon of a text such as "10 days", or raise ValueError."""
        match = _HORIZON.fullmatch(text.strip().lower())
        if not match:
            raise ValueError(text)
        years = float(match[1]) / Period(match[2]).per_year
        if not 0 < years <= _LONGEST_HORIZON_YEARS:
            raise ValueError(text)
        return cls(text, years)

    @classmethod
    def of_one(cls, period: Period) -> "Horizon":
        """Return the horizon of a single period."""
        return cls.parse(f"1 {period}")

    def in_periods(self, period: Period) -> float:
        """Return h, the number of such periods in the horizon."""
        return self.years * period.per_year
