"""QuantLib's values of the synthetic instruments. Nothing here imports riskbudget."""

from functools import cache

import numpy as np
import pandas as pd
import QuantLib as ql

from tests.pricing.synthetic import (
    ABSOLUTE,
    AS_OF,
    CASH,
    CURVES,
    SHARES,
    TENORS,
    tenors_of,
)

DAYS = ql.Actual365Fixed()
THIRTIES = ql.Thirty360(ql.Thirty360.BondBasis)
DAY_COUNTS = {
    "30/360": THIRTIES,
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA),
    "ACT/360": ql.Actual360(),
    "ACT/365": DAYS,
}


def day(date):
    return ql.Date(date.day, date.month, date.year)


def schedule(start, end, months):
    return ql.Schedule(
        start,
        end,
        ql.Period(months, ql.Months),
        ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.DateGeneration.Backward,
        False,
    )


@cache
def bootstrap(months, par_yields):
    """Returns each tenor's zero rate. By 30/360 from a 15th, a month is a twelfth."""
    start = ql.Date(15, 1, 2020)
    ql.Settings.instance().evaluationDate = start
    par = ql.QuoteHandle(ql.SimpleQuote(100))
    ends = [start + ql.Period(count, ql.Months) for count in months]
    bonds = [
        ql.FixedRateBondHelper(par, 0, 100, schedule(start, end, 6), [rate], THIRTIES)
        for end, rate in zip(ends, par_yields, strict=True)
    ]
    curve = ql.PiecewiseLinearZero(start, bonds, THIRTIES, ql.IterativeBootstrap(1e-15))
    return [rate for _, rate in curve.nodes()[1:]]


@cache
def zero_curve(as_of, months, rates):
    """Returns a curve with a node on the days around each tenor, and flat beyond."""
    tenors = np.array(months) * 365 / 12
    days = np.unique([0, *np.floor(tenors), *np.ceil(tenors), 365 * 150])
    dates = [day(as_of) + int(count) for count in days]
    curve = ql.ZeroCurve(dates, np.interp(days, tenors, rates).tolist(), DAYS)
    return ql.YieldTermStructureHandle(curve)


def flat(as_of, rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(day(as_of), rate, DAYS))


@cache
def _fixed_bond(as_of, maturity, coupon, frequency, day_count):
    years = maturity.year - as_of.year + 2
    start = day(maturity) - ql.Period(12 * years, ql.Months)
    dates = schedule(start, day(maturity), 12 // frequency)
    return ql.FixedRateBond(0, 1.0, dates, [coupon], DAY_COUNTS[day_count])


class Oracle:
    """Prices `terms` at some `levels`. `own` has any given spread or volatility."""

    def __init__(self, levels, terms=(), as_of=AS_OF, own=(), today=None):
        self.levels = {"EUR": 1.0} | dict(levels)
        self.terms = dict(terms)
        self.as_of = as_of
        self.own = dict(own)
        self.today = today or self.levels

        self.curves = {}
        months = tuple(TENORS.values())
        for name, kind in CURVES.items():
            rates = tuple(self.levels[tenor] for tenor in tenors_of(name))
            if kind == "par":
                rates = tuple(bootstrap(months, rates))
            self.curves[name] = zero_curve(as_of, months, rates)
        ql.Settings.instance().evaluationDate = day(as_of)

    def moved(self, moves):
        levels = dict(self.levels)
        for name, move in moves.items():
            levels[name] += move if name in ABSOLUTE else move * levels[name]
        return Oracle(levels, self.terms, self.as_of, self.own, self.today)

    def currency(self, name):
        return (SHARES | CASH).get(name) or self.terms[name]["currency"]

    def rate(self, currency):
        return self.levels["GBP"] / 100 if currency == "GBp" else self.levels[currency]

    def curve(self, name):
        own = self.terms[name]
        return self.curves.get(own.get("curve", own["currency"]), flat(self.as_of, 0))

    def bond(self, name):
        own = self.terms[name]
        conventions = own.get("frequency", 2), own.get("day_count", "30/360")
        return _fixed_bond(self.as_of, own["maturity"], own["coupon"], *conventions)

    def accrued(self, name):
        return self.bond(name).accruedAmount(day(self.as_of)) / 100

    def leg(self, name):
        if payments := self.terms[name].get("payments"):
            return [ql.SimpleCashFlow(payments[date], day(date)) for date in payments]
        return self.bond(name).cashflows()

    def spread(self, name):
        if not self.terms[name].get("spread_series"):
            return self.own.get(name, 0.0)
        change = self.levels["IG spread"] - self.today["IG spread"]
        return self.own.get(name, self.today["IG spread"]) + change

    def volatility(self, name):
        if not self.terms[name].get("volatility_series"):
            return self.own[name]
        ratio = self.levels["VIX volatility"] / self.today["VIX volatility"]
        return self.own.get(name, self.today["VIX volatility"]) * ratio

    def option(self, name):
        own = self.terms[name]
        today = day(self.as_of)
        right = ql.Option.Call if own["right"] == "call" else ql.Option.Put
        surface = ql.BlackConstantVol(
            today, ql.NullCalendar(), self.volatility(name), DAYS
        )
        process = ql.BlackScholesMertonProcess(
            ql.QuoteHandle(ql.SimpleQuote(self.levels[own["underlying"]])),
            flat(self.as_of, own.get("dividend_yield", 0.0)),
            self.curve(name),
            ql.BlackVolTermStructureHandle(surface),
        )
        option = ql.VanillaOption(
            ql.PlainVanillaPayoff(right, own["strike"]),
            ql.EuropeanExercise(day(own["maturity"])),
        )
        option.setPricingEngine(ql.AnalyticEuropeanEngine(process))
        return option

    def price(self, name):
        """Returns one unit's value in its own currency."""
        if name not in self.terms:
            return self.levels.get(name, 1.0)
        own = self.terms[name]
        match own["type"]:
            case "bond" | "cash_flows":
                return self._discounted(name)
            case "swap":
                return self._discounted(name) - self.accrued(name) - 1
            case "option":
                return own.get("multiplier", 1) * self.option(name).NPV()
            case "fx_forward":
                return self._forward(own)
            case "future":
                return 0.0
        return 1.0

    def _discounted(self, name):
        spread = ql.QuoteHandle(ql.SimpleQuote(self.spread(name)))
        curve = ql.ZeroSpreadedTermStructure(self.curve(name), spread)
        today = day(self.as_of)
        handle = ql.YieldTermStructureHandle(curve)
        return ql.CashFlows.npv(self.leg(name), handle, False, today, today)

    def _forward(self, own):
        legs = own["currency"], own["counter_currency"]
        bought = sold = 1.0
        if set(legs) <= self.curves.keys():
            bought, sold = (
                self.curves[code].discount(day(own["maturity"])) for code in legs
            )
        return bought - own["strike"] * sold * self.rate(legs[1]) / self.rate(legs[0])

    def value(self, name, size):
        """Returns what a quantity, or a line with a value, is worth."""
        return self._quantity(name, size) * self.price(name) * self._rate_of(name)

    def values(self, held):
        return {name: self.value(name, size) for name, size in held.items()}

    def profits(self, held, moves):
        """Returns each line's profit when the drivers move."""
        moved = self.moved(moves)
        return {name: self._profit(name, size, moved) for name, size in held.items()}

    def history(self, held, moves):
        """Returns those profits under each row of moves."""
        found = [self.profits(held, row) for row in moves.to_dict("records")]
        return pd.DataFrame(found, moves.index)

    def slopes(self, held, drivers):
        """Returns each line's slope (drivers × lines), by central differences."""
        step = 1e-5
        steps = pd.DataFrame(step * np.eye(len(drivers)), drivers, drivers)
        return (self.history(held, steps) - self.history(held, -steps)) / (2 * step)

    def _rate_of(self, name):
        return self.rate(self.currency(name))

    def _quantity(self, name, size):
        if isinstance(size, dict):
            return size.get("quantity") or size["value"] / self.value(name, 1)
        return size

    def _profit(self, name, size, moved):
        own = self.terms.get(name, {})
        then = moved.price(name)
        if own.get("type") == "future":
            under = own["underlying"]
            then = own["multiplier"] * (moved.price(under) - self.price(under))
        elif own.get("type") == "duration":
            years = own["duration"]
            rates = [
                each.curve(name).zeroRate(abs(years), ql.Continuous).rate()
                for each in (self, moved)
            ]
            then -= years * (rates[1] - rates[0])
            widening = moved.spread(name) - self.spread(name)
            then -= own.get("spread_duration", 0) * widening
        gain = then * moved._rate_of(name) - self.price(name) * self._rate_of(name)
        return self._quantity(name, size) * gain
