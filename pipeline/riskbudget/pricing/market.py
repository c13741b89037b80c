"""Today's market: each source's latest level, or why it has none to price with."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from riskbudget.domain.arrays import Dates, Indices, Vector
from riskbudget.domain.currencies import part_of_whole, whole_currency
from riskbudget.domain.drivers import RiskType, Source
from riskbudget.domain.terms import Flaw, Texts
from riskbudget.errors.wording import quoted, suggestion
from riskbudget.pricing.curves import ZERO_RATE_RANGE, Curve
from riskbudget.pricing.levels import Levels, QuoteBook
from riskbudget.risk.cache import Cache

MOST_WEEKDAYS_OLD = 10
"""No market is closed for longer. An older price or quote is not today's."""

_DAYS_IN_A_YEAR = 365

_IN_WORDS = {
    RiskType.PRICE: "a price for",
    RiskType.CURRENCY: "an exchange rate for",
    RiskType.RATES: "the curve",
    RiskType.SPREAD: "the spread series",
    RiskType.VOLATILITY: "the volatility series",
}
_CONFIG_KEYS = {
    RiskType.CURRENCY: "fx",
    RiskType.RATES: "curves",
    RiskType.SPREAD: "spreads",
    RiskType.VOLATILITY: "volatilities",
}


class Price(NamedTuple):
    """What one unit is worth on a `date`, in the instrument's own `currency`."""

    value: float
    currency: str
    date: dt.date


@dataclass(frozen=True)
class Market:
    """The market on `as_of`. Exchange rates are in the run's `currency`.

    `prices` are by id. Those in `priced` come from a pricer, and not from a file.
    """

    as_of: dt.date
    currency: str
    quotes: QuoteBook
    prices: Mapping[str, Price]
    priced: frozenset[str] = frozenset()
    _curves: Cache[str, Curve] = field(default_factory=Cache)

    def years_to(self, dates: Dates) -> Vector:
        """Return the time to each date: its days, over 365."""
        days = (dates - np.datetime64(self.as_of)).astype(np.float64)
        return np.asarray(days / _DAYS_IN_A_YEAR)

    def has_curve(self, name: str) -> bool:
        """Return whether the files have such a curve, however old."""
        return name in self.quotes.quotes.curves

    def curve(self, name: str) -> Curve:
        """Return a curve that has no flaw."""

        def latest() -> Curve:
            quotes = self.quotes.quotes.curves[name]
            tenors = np.array([tenor.years for tenor in quotes.tenors])
            levels = self._levels(Source(RiskType.RATES, name))
            return Curve(quotes.kind, tenors, levels.values[:, -1].copy())

        return self._curves.get(name, latest)

    def zero_rates(self, curves: Texts, times: Vector) -> Vector:
        """Return the rate at each time (n) on its own curve; zero where it has none."""
        rates = np.zeros(len(times))
        for name, rows in rows_by_name(curves).items():
            if name:
                rates[rows] = self.curve(name).rates_at(times[rows])
        return rates

    def series_levels(self, risk_type: RiskType, names: Texts) -> Vector:
        """Return each spread's or volatility's level (n); NaN for an empty name."""

        def level(name: str) -> float:
            source = Source(risk_type, name)
            return float(self._levels(source).values[0, -1]) if name else np.nan

        return _looked_up(names, level)

    def exchange_rate(self, currency: str) -> float:
        """Return what one unit of a currency is worth in the run's."""
        whole = whole_currency(currency)
        if whole == self.currency:
            return part_of_whole(currency)
        levels = self._levels(Source(RiskType.CURRENCY, whole))
        return part_of_whole(currency) * float(levels.values[0, -1])

    def exchange_rates(self, currencies: Texts) -> Vector:
        """Return the same of each of some currencies (n)."""
        return _looked_up(currencies, self.exchange_rate)

    def prices_in(self, ids: Texts, currencies: Texts) -> Vector:
        """Return each id's price (n) in its own currency, or in hundredths of that."""
        prices = [self.prices[name] for name in ids]
        in_whole = [price.value * part_of_whole(price.currency) for price in prices]
        return np.asarray(np.array(in_whole) / _looked_up(currencies, part_of_whole))

    def date_of(self, source: Source) -> dt.date | None:
        """Return the date of a source's latest level, if it has any."""
        if source.risk_type is RiskType.PRICE:
            price = self.prices.get(source.name)
            return price.date if price else None
        if source == (RiskType.CURRENCY, self.currency):
            return self.as_of
        levels = self.quotes.levels(source, self.currency)
        return levels.dates[-1].item() if levels else None

    def weekdays_since(self, date: dt.date) -> int:
        """Return the weekdays after a date, up to `as_of`."""
        day = dt.timedelta(days=1)
        return int(np.busday_count(date + day, self.as_of + day))

    def flaw_of(self, source: Source) -> Flaw | None:
        """Return why nothing that needs this source can be priced, if that is so."""
        needs = f"needs {_IN_WORDS[source.risk_type]} {quoted(source.name)}"
        date = self.date_of(source)
        if date is None:
            return Flaw(f"{needs}, and there is none", self._how_to_supply(source))
        if self.weekdays_since(date) > MOST_WEEKDAYS_OLD:
            return Flaw(
                f"{needs}, and the latest is of {date}, more than ten weekdays "
                f"before {self.as_of}",
                "Supply a newer one.",
            )
        is_price = source.risk_type is RiskType.PRICE
        if is_price and not 0 < self.prices[source.name].value < np.inf:
            return Flaw(
                f"{needs}, and it is not one positive number",
                "Correct it. Ids that mapping makes one must have one price.",
            )
        if source.risk_type is RiskType.RATES:
            rates = self.curve(source.name).zero_rates
            if np.isin(rates, ZERO_RATE_RANGE).any():
                return Flaw(
                    f"{needs}, and no zero rates give its par yields of {date}",
                    "Look for a wrong quote on that date.",
                )
        return None

    def flaw_of_currency(self, currency: str) -> Flaw | None:
        """Return the same of a currency, which may be hundredths of one."""
        return self.flaw_of(Source(RiskType.CURRENCY, whole_currency(currency)))

    def _levels(self, source: Source) -> Levels:
        levels = self.quotes.levels(source, self.currency)
        if levels is None:
            raise KeyError(f"there are no quotes of {source.id}")
        return levels

    def _how_to_supply(self, source: Source) -> str:
        if source.risk_type is RiskType.PRICE:
            return "Give its prices under [history], or its price in instruments."
        fix = f"Add it to {_CONFIG_KEYS[source.risk_type]} under [market]."
        names = self.quotes.names(source.risk_type)
        if source.risk_type is RiskType.CURRENCY:
            return f"{fix} Some pair must link it to {self.currency}."
        return f"{fix} {suggestion(source.name, names)}" if names else fix


def rows_by_name(names: Texts) -> dict[str, Indices]:
    """Return the places at which each name stands."""
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(names.tolist()):
        rows.setdefault(name, []).append(row)
    return {name: np.array(places) for name, places in rows.items()}


def _looked_up(names: Texts, figure_of: Callable[[str], float]) -> Vector:
    figures = np.empty(len(names))
    for name, rows in rows_by_name(names).items():
        figures[rows] = figure_of(name)
    return figures
