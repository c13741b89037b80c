"""Drivers: the prices, currencies, rates, spreads and volatilities behind values."""

import re
from enum import StrEnum
from typing import NamedTuple

RISK_TYPE = "risk_type"
"""What a budget calls the split by `RiskType`, unless a classification has the name."""

_PERCENT = 0.01
_BASIS_POINT = 0.0001

_TENOR = re.compile(
    r"(?i)(\d+(?:\.\d+)?)[ _-]?(d|day|w|wk|week|m|mo|month|y|yr|year)s?"
)
_FRED_TENOR = re.compile(r"(?i)(?:DGS|SVENY)(\d+)(MO)?")
_DAYS_IN = {"d": 1, "w": 7}
_LONGEST_TENOR = 100


class RiskType(StrEnum):
    """A kind of driver, and the profit when only drivers of that kind move."""

    PRICE = "price"
    CURRENCY = "currency"
    RATES = "rates"
    SPREAD = "spread"
    VOLATILITY = "volatility"
    INTERACTION = "interaction"
    """What the others leave of the whole profit. It has no driver."""

    @property
    def is_relative(self) -> bool:
        """Return whether a move is a return, rather than a difference."""
        return self not in (RiskType.RATES, RiskType.SPREAD)

    @property
    def unit_rise(self) -> float:
        """Return the move that a sensitivity is for: 1%, or one basis point."""
        return _PERCENT if self.is_relative else _BASIS_POINT


class Tenor(NamedTuple):
    """A point of a curve. A month is a twelfth of a year, and a day a 365th."""

    years: float
    label: str

    @classmethod
    def parse(cls, text: str) -> "Tenor | None":
        """Return the tenor of "3M", "3 Mo", "10 Yr", "DGS1MO" or "DGS10", or None."""
        if match := _FRED_TENOR.fullmatch(text):
            unit = "m" if match[2] else "y"
        elif match := _TENOR.fullmatch(text):
            unit = match[2][0].lower()
        else:
            return None

        count = float(match[1])
        if unit in _DAYS_IN:
            tenor = cls(count * _DAYS_IN[unit] / 365, f"{count:g}{unit.upper()}")
        else:
            months = count if unit == "m" else 12 * count
            label = f"{months:g}M" if months % 12 else f"{months / 12:g}Y"
            tenor = cls(months / 12, label)
        return tenor if 0 < tenor.years <= _LONGEST_TENOR else None


class Source(NamedTuple):
    """One series of quotes, or one whole curve."""

    risk_type: RiskType
    name: str

    @property
    def id(self) -> str:
        """Return "AAPL", "EUR", "USD rates", "IG spread" or "VIX volatility"."""
        if self.risk_type in (RiskType.PRICE, RiskType.CURRENCY):
            return self.name
        return f"{self.name} {self.risk_type}"


class Driver(NamedTuple):
    """One thing that moves: a series, or one `tenor` of a curve."""

    source: Source
    tenor: Tenor | None = None

    @property
    def risk_type(self) -> RiskType:
        """Return its kind."""
        return self.source.risk_type

    @property
    def id(self) -> str:
        """Return its source's id, or for a tenor one such as "USD 10Y"."""
        if self.tenor is None:
            return self.source.id
        return f"{self.source.name} {self.tenor.label}"
