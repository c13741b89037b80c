"""The terms of priced instruments, drawn at random."""

import datetime as dt
from dataclasses import dataclass, field

from tests.books.markets import pick, shares_of, some
from tests.books.priced.quotes import CURVES, IN_DOLLARS, SPREADS, VOLATILITIES

DAY_COUNTS = ["30/360", "ACT/ACT", "ACT/360", "ACT/365"]
DERIVATIVES = ("swap", "future", "fx_forward", "option")
# Every month has the next day too.
LAST_SAFE_DAY = 27


@dataclass
class Terms:
    """The columns of the input `terms`. None is an empty cell, so takes the default."""

    type: str
    currency: str | None = None
    curve: str | None = None
    coupon: float | None = None
    maturity: dt.date | None = None
    frequency: int | None = None
    day_count: str | None = None
    spread_series: str | None = None
    duration: float | None = None
    spread_duration: float | None = None
    underlying: str | None = None
    multiplier: float | None = None
    counter_currency: str | None = None
    strike: float | None = None
    right: str | None = None
    volatility_series: str | None = None
    dividend_yield: float | None = None
    # The rest are no columns. These go to the input `cash_flows`.
    payments: dict[dt.date, float] = field(default_factory=dict)
    # The spread or the volatility that the positions' values imply, if they are given.
    mark: float | None = None

    @property
    def is_derivative(self):
        return self.type in DERIVATIVES


def days_on(book, random, least, most):
    date = book.as_of + dt.timedelta(int(random.integers(least, most)))
    return date.replace(day=min(date.day, LAST_SAFE_DAY))


def on_a_curve(book, random):
    """A currency and its own curve; or yen, on another's."""
    currency = pick(random, [None, *CURVES, *CURVES, "JPY"])
    curve = pick(random, CURVES) if currency == "JPY" else None
    return {"currency": currency, "curve": curve}


def fixed_leg(book, random):
    maturity = days_on(book, random, 40, pick(random, [700, 5000, 13000]))
    if random.random() < 0.12:  # With January or July, a coupon is due today.
        month, day = pick(
            random, [(1, 31), (7, 31), (8, 31), (2, 28), (4, 30), (3, 30)]
        )
        maturity = dt.date(maturity.year + 1, month, day)
    return on_a_curve(book, random) | {
        "coupon": random.uniform(0.01, 0.06),
        "maturity": maturity,
        "frequency": pick(random, [None, 1, 2, 4, 12]),
        "day_count": pick(random, [None, *DAY_COUNTS, "ACT/ACT"]),
    }


def bond(book, random):
    terms = Terms("bond", **fixed_leg(book, random))
    terms.spread_series = pick(random, [None, *SPREADS])
    terms.mark = pick(random, [None, random.uniform(-0.003, 0.03)])
    if random.random() < 0.1:
        terms.coupon = 0.0
    return terms


def cash_flows(book, random):
    """One payment is past, and one is due today."""
    dates = [book.as_of - dt.timedelta(200), book.as_of]
    dates += [days_on(book, random, 40, 15000) for _ in range(8)]
    terms = Terms("cash_flows", **on_a_curve(book, random))
    terms.payments = {date: random.uniform(1e5, 1e6) for date in dates}
    terms.spread_series = pick(random, [None, *SPREADS])
    terms.mark = pick(random, [None, None, random.uniform(0, 0.02)])
    return terms


def duration(book, random):
    terms = Terms("duration", **on_a_curve(book, random))
    terms.duration = random.uniform(0.1, 18)
    if random.random() < 0.5:
        terms.spread_series = pick(random, SPREADS)
        terms.spread_duration = random.uniform(1, 7)
    return terms


def swap(book, random):
    """Its coupon is near enough to the rates for its value to be small."""
    terms = Terms("swap", **fixed_leg(book, random))
    terms.coupon = random.uniform(0.025, 0.04)
    return terms


def future(book, random):
    terms = Terms("future", underlying=pick(random, shares_of(book.market)))
    terms.multiplier = pick(random, [10.0, 50.0])
    terms.maturity = pick(random, [None, days_on(book, random, 40, 200)])
    return terms


def bond_future(book, random):
    bonds = [name for name, terms in book.terms.items() if terms.type == "bond"]
    return Terms("future", underlying=pick(random, bonds), multiplier=1e5)


def fx_forward(book, random):
    bought, sold = some(random, IN_DOLLARS, 2)
    terms = Terms("fx_forward", bought, counter_currency=sold)
    terms.strike = book.today.rate(bought, sold) * random.uniform(0.95, 1.05)
    terms.maturity = days_on(book, random, 40, 500)
    return terms


def option(book, random):
    terms = Terms("option", underlying=pick(random, shares_of(book.market)))
    terms.right = pick(random, ["call", "put"])
    terms.strike = book.price_of(terms.underlying) * random.uniform(0.93, 1.07)
    terms.maturity = days_on(book, random, 40, 300)
    terms.multiplier = pick(random, [None, 100.0])
    terms.dividend_yield = pick(random, [None, 0.02])
    terms.mark = pick(random, [None, random.uniform(0.12, 0.35)])
    terms.volatility_series = pick(random, VOLATILITIES)
    return terms


INSTRUMENTS = {
    **{f"Bond {at}": bond for at in range(4)},
    "Annuity": cash_flows,
    "Benefits": cash_flows,
    "Bond fund": duration,
    "Swap 0": swap,
    "Swap 1": swap,
    "Listed future": future,
    "Note future": bond_future,
    "Forward 0": fx_forward,
    "Forward 1": fx_forward,
    "Option 0": option,
    "Option 1": option,
}
