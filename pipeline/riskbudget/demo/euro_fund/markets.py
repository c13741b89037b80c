"""Synthetic daily markets, in the layouts in which such series are published."""

import datetime as dt
from typing import NamedTuple

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Dates, Matrix, Vector

LAST_DATE = dt.date(2026, 9, 30)

_DAYS = 1000
_DEGREES = 6
"""Of Student's t, which gives the moves fat tails."""

_SELL_OFF = (np.datetime64("2025-03-31"), np.datetime64("2025-04-11"))
_DAILY_FALL = 1.5
"""On each of those days, shares have so many more deviations of loss."""

_SHARPE_RATIO = 0.4


class _Series(NamedTuple):
    """Its `last` level, its annual `volatility`, and its correlation with shares."""

    last: float
    volatility: float
    with_shares: float


_PRICES = {
    "Euro area shares": _Series(540, 0.17, 0.92),
    "US shares": _Series(6400, 0.16, 0.93),
    "UK shares": _Series(910, 0.14, 0.80),
    "Japanese shares": _Series(3100, 0.19, 0.60),
}
_UNITS_FOR_A_EURO = {
    "USD": _Series(1.16, 0.075, 0.10),
    "GBP": _Series(0.87, 0.05, -0.25),
    "JPY": _Series(172, 0.09, 0.35),
}
_VOLATILITY = _Series(18, 0.7, -0.75)
_SPREAD = _Series(0.95, 0.3, -0.5)

_TENORS = {
    "3 Mo": 0.25,
    "1 Yr": 1,
    "2 Yr": 2,
    "5 Yr": 5,
    "10 Yr": 10,
    "20 Yr": 20,
    "30 Yr": 30,
}
_CURVES = {"eur": (2.0, 3.3), "usd": (3.8, 4.7)}
"""The last short and long rates, in percent."""

_LEVEL_VOLATILITY = 0.7
_SLOPE_VOLATILITY = 0.5
_TENOR_VOLATILITY = 0.1
"""In points a year."""

_YEARS_TO_LONG = 6
_SHARED_BY_CURVES = 0.7


def market_tables() -> dict[str, pl.DataFrame]:
    """Return the prices and the quotes, by the stems of their files."""
    random = np.random.default_rng(2026)
    dates = np.busday_offset([LAST_DATE], np.arange(1 - _DAYS, 1))
    of_shares = _shocks(random)
    of_shares -= _DAILY_FALL * ((dates >= _SELL_OFF[0]) & (dates <= _SELL_OFF[1]))
    of_shares += _SHARPE_RATIO / 252**0.5 - of_shares.mean()

    def levels(series: _Series, memory: float = 1) -> Vector:
        own = (1 - series.with_shares**2) ** 0.5 * _shocks(random)
        path = _path(series.with_shares * of_shares + own, memory)
        return np.asarray(series.last * np.exp(series.volatility * path))

    tables = {
        "prices": _table(
            dates, {name: levels(each) for name, each in _PRICES.items()}, 2
        ),
        "fx": _table(
            dates, {name: levels(each) for name, each in _UNITS_FOR_A_EURO.items()}, 4
        ),
        "volatility": _table(dates, {"Equity": levels(_VOLATILITY, memory=0.97)}, 2),
        "spreads": _table(dates, {"Credit": levels(_SPREAD, memory=0.995)}, 3),
    }
    of_rates = _shocks(random)
    for name, ends in _CURVES.items():
        rates = _curve(random, of_rates, *ends)
        tables[f"{name}-curve"] = _table(
            dates, dict(zip(_TENORS, rates, strict=True)), 2
        )
    return tables


def _shocks(random: np.random.Generator) -> Vector:
    """Return a draw for each day, with a variance of 1."""
    return np.asarray(random.standard_t(_DEGREES, _DAYS) * (1 - 2 / _DEGREES) ** 0.5)


def _path(shocks: Vector, memory: float = 1) -> Vector:
    """Return a walk that ends at zero, and has an annual deviation of about 1."""
    path = np.zeros(_DAYS)
    for day in range(1, _DAYS):
        path[day] = memory * path[day - 1] + shocks[day] / 252**0.5
    return np.asarray(path - path[-1])


def _curve(
    random: np.random.Generator, shared: Vector, short: float, long: float
) -> Matrix:
    """Return the rates in percent (tenors × days): a level, a slope, and their own."""
    own = (1 - _SHARED_BY_CURVES**2) ** 0.5 * _shocks(random)
    level = _LEVEL_VOLATILITY * _path(_SHARED_BY_CURVES * shared + own, memory=0.998)
    slope = _SLOPE_VOLATILITY * _path(_shocks(random), memory=0.998)

    rates = []
    for years in _TENORS.values():
        shortness = np.exp(-years / _YEARS_TO_LONG)
        alone = _TENOR_VOLATILITY * _path(_shocks(random), memory=0.9)
        rates.append(long + level + shortness * (short - long + slope) + alone)
    return np.array(rates)


def _table(dates: Dates, columns: dict[str, Vector], decimals: int) -> pl.DataFrame:
    rounded = {name: values.round(decimals) for name, values in columns.items()}
    return pl.DataFrame({"date": dates, **rounded})
