"""Synthetic exchange rates, curves, spreads and volatilities."""

import datetime as dt
from dataclasses import dataclass, field

import numpy as np

from tests.books.book import PERIODS_A_YEAR, on_dates
from tests.books.markets import FACTORS, calendar, pick

IN_DOLLARS = {"USD": 1.0, "EUR": 1.1, "GBP": 1.3, "JPY": 0.007}
PENCE = "GBp"
# The yen has none.
CURVES = ["USD", "EUR", "GBP"]
TENORS = {"3M": 0.25, "9M": 0.75, "2Y": 2.0, "5Y": 5.0, "10Y": 10.0, "30Y": 30.0}
SPREADS = {"IG": 0.012, "HY": 0.04}
VOLATILITIES = {"VIX": 0.2, "VSTOXX": 0.25}
ANNUAL_DEVIATIONS = {
    "currency": 0.09,
    "rates": 0.006,
    "spread": 0.003,
    "volatility": 0.4,
}
RELATIVE = ("price", "currency", "volatility")
# All exchange rates have the same dates, so they are one source.
FX = "fx"


@dataclass(frozen=True)
class Series:
    """`source` is the curve or the series that has the dates, or `FX`."""

    risk_type: str
    source: str
    tenor: str | None = None


def every_series():
    """By the id of its driver."""
    series = {code: Series("currency", FX) for code in IN_DOLLARS}
    for curve in CURVES:
        series |= {f"{curve} {each}": Series("rates", curve, each) for each in TENORS}
    series |= {f"{name} spread": Series("spread", name) for name in SPREADS}
    series |= {
        f"{each} volatility": Series("volatility", each) for each in VOLATILITIES
    }
    return series


SERIES = every_series()
SOURCES = list(dict.fromkeys(series.source for series in SERIES.values()))


@dataclass
class Quotes:
    """`levels` is dates by `SERIES`, with NaN in a gap. A currency is in dollars.

    The exposures and the specific risks are for one period of a supplied model.
    """

    dates: list[dt.date]
    levels: np.ndarray
    are_par: bool
    exposures: np.ndarray
    specific_risks: np.ndarray
    # Pairs of date and driver that the file lacks, though `levels` has them.
    interpolated: list[tuple] = field(default_factory=list)

    def columns_of(self, source):
        return [at for at, each in enumerate(SERIES.values()) if each.source == source]

    def has(self, source):
        """For each date."""
        return ~np.isnan(self.levels[:, self.columns_of(source)[0]])

    def latest(self, date):
        """Each series' last quote up to that date."""
        known = self.levels[np.array(self.dates) <= date]
        return np.array([column[~np.isnan(column)][-1] for column in known.T])


def whole_currency(code):
    return "GBP" if code == PENCE else code


def new_quotes(market, random):
    """They move with the factors of the shares, and a curve's tenors together."""
    history = market.history
    period = history.period if history else "day"
    dates = history.dates if history else calendar(period, 30)
    deviations = np.array(
        [ANNUAL_DEVIATIONS[each.risk_type] for each in SERIES.values()]
    )
    sources = [SOURCES.index(each.source) for each in SERIES.values()]
    exposures = random.normal(0, 2, (len(SOURCES), len(FACTORS)))[sources]
    exposures += random.normal(0, 0.7, exposures.shape)
    exposures *= deviations[:, None]

    shared = random.normal(size=(len(dates), len(SOURCES)))[:, sources]
    noise = 0.8 * shared + 0.4 * random.standard_t(6, shared.shape)
    moves = noise * deviations / np.sqrt(PERIODS_A_YEAR[period])
    if history:
        moves += on_dates(market.factor_returns, FACTORS, dates) @ exposures.T
    drift = np.zeros(moves.shape)
    for at in range(1, len(dates)):  # They revert, so that ten years stay in range.
        drift[at] = 0.93 * drift[at - 1] + moves[at]

    usual = usual_levels(random)
    is_relative = [each.risk_type in RELATIVE for each in SERIES.values()]
    levels = np.where(is_relative, usual * np.exp(drift), usual + drift)
    levels[:, list(SERIES).index("USD")] = 1.0
    specific_risks = 0.7 * deviations / np.sqrt(PERIODS_A_YEAR[market.period])
    are_par = pick(random, [True, False])
    return Quotes(dates, levels, are_par, exposures, specific_risks)


def usual_levels(random):
    """Short rates may be negative."""
    levels = list(IN_DOLLARS.values())
    for _ in CURVES:
        short, long = random.uniform(-0.005, 0.05), random.uniform(0.02, 0.045)
        levels += [long + (short - long) * np.exp(-t / 5) for t in TENORS.values()]
    return np.array([*levels, *SPREADS.values(), *VOLATILITIES.values()])
