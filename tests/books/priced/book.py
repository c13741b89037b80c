"""A synthetic book that holds currencies and priced instruments."""

import copy
import datetime as dt
from dataclasses import dataclass, field

from tests.books.book import Book, Line
from tests.books.priced.pricers import Pricer
from tests.books.priced.quotes import Quotes
from tests.books.priced.terms import LAST_SAFE_DAY, Terms

# A line gives its value in the portfolio's currency or in the instrument's, its
# quantity, or its quantity and its value.
FORMS = ["value", "local value", "quantity", "both"]
ONE_DAY = dt.timedelta(days=1)


@dataclass
class Writing:
    """How the quotes are written. None of it may change a figure."""

    fx: str = "per"
    fx_base: str = "EUR"
    in_percent: bool = False
    is_long: bool = False
    has_unused: bool = False


@dataclass
class PricedBook(Book):
    """Lines and stated values are in `currency`, however they are written."""

    currency: str = "EUR"
    quotes: Quotes | None = None
    writing: Writing = field(default_factory=Writing)
    terms: dict[str, Terms] = field(default_factory=dict)
    # Of the instruments without terms that are not in `currency`.
    currencies: dict[str, str] = field(default_factory=dict)
    # Of the reported portfolios that have their own.
    own_currencies: dict[str, str] = field(default_factory=dict)
    # The column `price` of instruments.
    listed_prices: dict[str, float] = field(default_factory=dict)
    has_price_file: bool = True

    def copy(self):
        shared = {id(each): each for each in (self.market, self.quotes)}
        return copy.deepcopy(self, shared)

    @property
    def known(self):
        return [*self.market.instruments, *self.terms]

    @property
    def today(self):
        return Pricer(self)

    def held(self):
        """The instruments that any portfolio lists, and their underlyings."""
        lines = [line for each in self.portfolios.values() for line in each.lines]
        held = {self.model_id(line.instrument) for line in lines} - set(self.portfolios)
        underlyings = {self.terms[name].underlying for name in held & self.terms.keys()}
        return held | (underlyings - {None})

    def price_of(self, instrument):
        """Of one without terms, in its own currency; None if it has none."""
        if instrument in self.riskless:
            return 1.0
        if instrument in self.listed_prices:
            return self.listed_prices[instrument]
        history = self.market.history
        has_prices = self.has_price_file and history and history.holds_prices
        if has_prices and instrument in history.series:
            return history.series[instrument][history.dates[-1]]
        return None

    def currency_of(self, instrument):
        terms = self.terms.get(instrument)
        if terms is None:
            return self.currencies.get(instrument, self.currency)
        if terms.underlying:
            return self.currency_of(terms.underlying)
        return terms.currency or self.currency

    def reported_with(self, name):
        portfolio = self.portfolios[name]
        sides = [name, portfolio.benchmark, portfolio.liabilities]
        sides = [side for side in sides if side]
        return {each for side in sides for each in [side, *self.sleeves_under(side)]}

    def currency_of_portfolio(self, name):
        if name in self.reported:
            return self.own_currencies.get(name, self.currency)
        users = [each for each in self.reported if name in self.reported_with(each)]
        currencies = set(map(self.currency_of_portfolio, users))
        return currencies.pop() if len(currencies) == 1 else self.currency

    def line_in(self, instrument, exposure, form="value"):
        """A line of that exposure, with the value that its price gives."""
        terms = self.terms.get(instrument)
        if terms is None or not terms.is_derivative:
            return Line(instrument, exposure, form=form)
        return Line(instrument, exposure * self.today.worth(instrument), exposure, form)

    def cash_in(self, currency):
        name = f"{currency} account"
        if name not in self.riskless:
            self.riskless.append(name)
        self.currencies[name] = currency
        return name

    def settle(self, name):
        """A traded derivative's value changes too, and cash pays for that."""
        portfolio = self.portfolios[name]
        paid = 0.0
        for line in portfolio.lines:
            if line.instrument in self.terms and line.exposure is not None:
                value = self.line_in(line.instrument, line.exposure).value
                paid += value - line.value
                line.value = value
        if abs(paid) > 1e-12 * portfolio.whole:
            cash = self.cash_in(self.currency_of_portfolio(name))
            portfolio.lines.append(Line(cash, -paid))

    def pass_a_day(self):
        """Every payment moves on by a day too, so that no time passes for a price.

        That cannot be where a month's end would move a coupon or accrued interest.
        """
        held = self.held()
        for name, terms in self.terms.items():
            is_late = terms.maturity and terms.maturity.day > LAST_SAFE_DAY
            skips_a_day = terms.type == "swap" and terms.day_count in (None, "30/360")
            if name in held and (is_late or skips_a_day):
                return False
            terms.maturity = terms.maturity and terms.maturity + ONE_DAY
            terms.payments = {
                date + ONE_DAY: amount for date, amount in terms.payments.items()
            }
        return super().pass_a_day()
