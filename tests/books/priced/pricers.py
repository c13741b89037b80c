"""Values and returns, recomputed from docs/pricing.md.

It shares no code with the package. A figure has one entry for each state of the market.
"""

import calendar
import datetime as dt
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from scipy import optimize, special

from tests.books.priced.quotes import (
    CURVES,
    PENCE,
    RELATIVE,
    SERIES,
    TENORS,
    whole_currency,
)

YEARS = np.array(list(TENORS.values()))
# Newton's method doubles its digits with each.
NEWTON_STEPS = 7


def shares_of_tenors(times, tenors=YEARS):
    """Tenors by times: linear between tenors, and flat beyond them."""
    return np.array([np.interp(times, tenors, unit) for unit in np.eye(len(tenors))])


def bootstrapped(par_yields):
    """States by tenors: the zero rates at which each par bond is worth 1."""
    zeros = par_yields.copy()
    for at, tenor in enumerate(YEARS):
        times = np.arange(tenor, 0, -0.5)
        payments = par_yields[:, [at]] * np.minimum(times, 0.5)
        payments[:, 0] += 1
        shares = shares_of_tenors(times, YEARS[: at + 1])
        for _ in range(NEWTON_STEPS):
            worths = payments * np.exp(-(zeros[:, : at + 1] @ shares) * times)
            zeros[:, at] += (worths.sum(axis=1) - 1) / (worths @ (times * shares[at]))
    return zeros


@cache
def months_before(date, months):
    year, month = divmod(12 * date.year + date.month - 1 - months, 12)
    last_day = calendar.monthrange(year, month + 1)[1]
    return dt.date(year, month + 1, min(date.day, last_day))


def coupon_periods(terms, as_of):
    """The start and the end of each that has not been paid."""
    dates = [terms.maturity]
    while dates[-1] > as_of:
        months = len(dates) * 12 // (terms.frequency or 2)
        dates.append(months_before(terms.maturity, months))
    return list(pairwise(dates[::-1]))


def part_of_a_year(terms, period, until):
    """From the start of a coupon period."""
    start, end = period
    days = (until - start).days
    if terms.day_count == "ACT/ACT":
        return days / (end - start).days / (terms.frequency or 2)
    if terms.day_count in ("ACT/360", "ACT/365"):
        return days / int(terms.day_count[-3:])
    first = min(start.day, 30)
    last = min(until.day, 30) if first == 30 else until.day
    months = 12 * (until.year - start.year) + until.month - start.month
    return (30 * months + last - first) / 360


def payments_of(terms, as_of):
    if terms.type == "cash_flows":
        return {date: each for date, each in terms.payments.items() if date > as_of}
    payments = {
        period[1]: terms.coupon * part_of_a_year(terms, period, period[1])
        for period in coupon_periods(terms, as_of)
    }
    payments[terms.maturity] += 1
    return payments


def accrued_interest(terms, as_of):
    return terms.coupon * part_of_a_year(terms, coupon_periods(terms, as_of)[0], as_of)


def yield_and_duration(terms, as_of, value):
    payments = payments_of(terms, as_of)
    amounts = np.array(list(payments.values()))
    frequency = 1
    times = np.array([(date - as_of).days / 365 for date in payments])
    if terms.type == "bond":
        frequency = terms.frequency or 2
        periods = coupon_periods(terms, as_of)
        lengths = [part_of_a_year(terms, period, period[1]) for period in periods]
        times = np.cumsum(lengths) - part_of_a_year(terms, periods[0], as_of)

    def worths(rate):
        return amounts * (1 + rate / frequency) ** (-frequency * times)

    rate = optimize.brentq(lambda each: worths(each).sum() - value, -0.5, 1, xtol=1e-14)
    return rate, worths(rate) @ times / value / (1 + rate / frequency)


class Pricer:
    """Today's market after some moves, given by driver. Currencies move in any one."""

    def __init__(self, book, moves=None):
        self.book = book
        self.moves = moves or {}
        self.zeros = {}
        self.values = {}

    @cached_property
    def latest(self):
        return dict(zip(SERIES, self.book.quotes.latest(self.book.as_of), strict=True))

    @cached_property
    def unmoved(self):
        return Pricer(self.book)

    def move(self, driver):
        if driver in self.moves:
            return self.moves[driver]
        return np.zeros_like(next(iter(self.moves.values()), [0.0]))

    def level(self, driver):
        if SERIES[driver].risk_type in RELATIVE:
            return self.latest[driver] * (1 + self.move(driver))
        return self.latest[driver] + self.move(driver)

    def rate(self, currency, into):
        """Today's price of one unit."""
        price = self.latest[whole_currency(currency)] / self.latest[into]
        return float(price / 100 if currency == PENCE else price)

    def years_to(self, date):
        return (date - self.book.as_of).days / 365

    def zero_rates(self, curve, times):
        if curve not in self.zeros:
            quoted = np.column_stack([self.level(f"{curve} {each}") for each in TENORS])
            are_par = self.book.quotes.are_par
            self.zeros[curve] = bootstrapped(quoted) if are_par else quoted
        return self.zeros[curve] @ shares_of_tenors(times)

    def discount(self, curve, date):
        years = self.years_to(date)
        return np.exp(-self.zero_rates(curve, [years])[:, 0] * years)

    def curves_of(self, name):
        """Those that discount it: for a forward, both or none."""
        terms = self.book.terms[name]
        own = terms.curve or whole_currency(self.book.currency_of(name))
        curves = [own, terms.counter_currency] if terms.counter_currency else [own]
        return curves if set(curves) <= set(CURVES) and terms.type != "future" else []

    def spread(self, terms):
        driver = f"{terms.spread_series} spread"
        today = self.latest.get(driver, 0.0) if terms.mark is None else terms.mark
        return today + self.move(driver)

    def volatility(self, terms):
        driver = f"{terms.volatility_series} volatility"
        return (terms.mark or self.latest[driver]) * (1 + self.move(driver))

    # Each of these is for one unit, in the instrument's currency.

    def value(self, name):
        """For a future, that of its underlying."""
        terms = self.book.terms.get(name)
        if name in self.book.riskless:
            return np.ones_like(self.move(name))
        if terms is None:
            return (self.book.price_of(name) or 1.0) * (1 + self.move(name))
        if name not in self.values:
            self.values[name] = getattr(self, terms.type)(name, terms)
        return self.values[name]

    def bond(self, name, terms):
        payments = payments_of(terms, self.book.as_of)
        times = np.array(list(map(self.years_to, payments)))
        rates = self.zero_rates(*self.curves_of(name), times)
        rates = rates + self.spread(terms)[:, None]
        return np.exp(-rates * times) @ list(payments.values())

    cash_flows = bond

    def duration(self, name, terms):
        point = *self.curves_of(name), [terms.duration]
        rise = (self.zero_rates(*point) - self.unmoved.zero_rates(*point))[:, 0]
        widening = self.move(f"{terms.spread_series} spread")
        return 1 - terms.duration * rise - (terms.spread_duration or 0) * widening

    def swap(self, name, terms):
        return self.bond(name, terms) - accrued_interest(terms, self.book.as_of) - 1

    def future(self, name, terms):
        return terms.multiplier * self.value(terms.underlying)

    def fx_forward(self, name, terms):
        price = self.level(terms.counter_currency) / self.level(terms.currency)
        discounts = [
            self.discount(each, terms.maturity) for each in self.curves_of(name)
        ]
        bought, sold = discounts or (1, 1)
        return bought - terms.strike * sold * price

    def option(self, name, terms):
        return (terms.multiplier or 1) * self.black_scholes(name)["value"]

    def black_scholes(self, name):
        terms = self.book.terms[name]
        sign = 1 if terms.right == "call" else -1
        price, years = self.value(terms.underlying), self.years_to(terms.maturity)
        kept = np.exp(-(terms.dividend_yield or 0) * years)
        strike = terms.strike
        for curve in self.curves_of(name):
            strike = strike * self.discount(curve, terms.maturity)
        deviation = self.volatility(terms) * np.sqrt(years)
        d1 = np.log(price * kept / strike) / deviation + deviation / 2
        delta = sign * kept * special.ndtr(sign * d1)
        exercised = special.ndtr(sign * (d1 - deviation))
        density = kept * np.exp(-(d1**2) / 2) / np.sqrt(2 * np.pi)
        return {
            "value": delta * price - sign * strike * exercised,
            "delta": delta,
            "gamma": density / (price * deviation),
            "vega": density * price * np.sqrt(years),
            "implied_volatility": self.volatility(terms),
        }

    def exposure(self, name):
        """Today's."""
        terms = self.book.terms.get(name)
        if terms and terms.type in ("swap", "fx_forward"):
            return 1.0
        if terms and terms.type == "option":
            delta = self.black_scholes(name)["delta"].item()
            return (
                (terms.multiplier or 1) * delta * self.book.price_of(terms.underlying)
            )
        return self.value(name).item()

    def worth(self, name):
        """φ: today's value over the exposure."""
        terms = self.book.terms.get(name)
        if terms and terms.type == "future":
            return 0.0
        return self.value(name).item() / self.exposure(name)

    def returns(self, name):
        """ρ·(1 + e) + φ·e, where the currencies' moves are in the reporting one."""
        today = self.unmoved
        profit = (self.value(name) - today.value(name)) / today.exposure(name)
        currency_move = self.move(whole_currency(self.book.currency_of(name)))
        return profit * (1 + currency_move) + today.worth(name) * currency_move
