"""A priced book from a seed. Its features go between those of a plain book."""

import numpy as np

from tests.books import generator as plain
from tests.books.book import PERIODS_A_YEAR, PLAN, Portfolio
from tests.books.generator import funds, hold, indices, overlay_lines, random_for
from tests.books.markets import pick, shares_of, some
from tests.books.priced.book import FORMS, PricedBook, Writing
from tests.books.priced.quotes import (
    CURVES,
    IN_DOLLARS,
    PENCE,
    SERIES,
    SOURCES,
    SPREADS,
    TENORS,
    VOLATILITIES,
    new_quotes,
)
from tests.books.priced.terms import INSTRUMENTS

FUNDED = ["Bond 0", "Bond 1", "Bond 2", "Bond 3", "Annuity", "Bond fund"]
# These need no share's price.
ON_QUOTES = ["Swap 0", "Swap 1", "Note future", "Forward 0", "Forward 1"]
ON_SHARES = ["Listed future", "Option 0", "Option 1"]


def generate(seed):
    book = PricedBook(seed, plain.new_market(seed))
    random = random_for(seed, "quotes")
    book.currency = pick(random, CURVES)
    book.quotes = new_quotes(book.market, random)
    book.writing = new_writing(random)
    return plain.with_features(book, FEATURES)


def new_writing(random):
    return Writing(
        fx=pick(random, ["per", "priced_in", "pairs"]),
        fx_base=pick(random, IN_DOLLARS),
        in_percent=pick(random, [True, False]),
        is_long=pick(random, [True, False]),
    )


def every_line(book):
    return [line for each in book.portfolios.values() for line in each.lines]


# The market


def quote_holidays(book, random):
    """Each of two sources lacks two dates."""
    quotes = book.quotes
    for source in some(random, SOURCES, 2):
        for at in some(random, range(1, len(quotes.dates) - 1), 2):
            quotes.levels[at, quotes.columns_of(source)] = np.nan
    return True


def missing_tenor(book, random):
    quotes = book.quotes
    curve = pick(random, CURVES)
    columns = quotes.columns_of(curve)
    lacking = int(random.integers(len(TENORS)))
    years = np.array(list(TENORS.values()))
    for at in some(random, np.flatnonzero(quotes.has(curve))[:-1], 3):
        others = (
            np.delete(years, lacking),
            np.delete(quotes.levels[at, columns], lacking),
        )
        quotes.levels[at, columns[lacking]] = np.interp(years[lacking], *others)
        quotes.interpolated.append((quotes.dates[at], list(SERIES)[columns[lacking]]))
    return True


def foreign_shares(book, random):
    for share in some(random, shares_of(book.market), 4):
        book.currencies[share] = pick(random, [*IN_DOLLARS, PENCE])
    return True


def listed_prices(book, random):
    """Where the history has prices, only some are listed, and differ from those."""
    for share in shares_of(book.market):
        if book.price_of(share) is None or random.random() < 0.2:
            book.listed_prices[share] = random.uniform(20, 400)
    return True


def terms(book, random):
    market = book.market
    for name, draw in INSTRUMENTS.items():
        book.terms[name] = draw(book, random)
    if market.expected_returns:
        for name in [*book.terms, *(f"{code} account" for code in IN_DOLLARS)]:
            annual = random.uniform(0, 0.04) if name in book.terms else 0.0
            market.expected_returns[name] = annual / PERIODS_A_YEAR[market.period]
    return True


# Holdings


def bonds(book, random):
    for portfolio in [book.plan, *some(random, funds(book) + indices(book), 3)]:
        for name in some(random, FUNDED, 2):
            hold(
                portfolio,
                name,
                pick(random, [1, 1, 1, -0.3]) * random.uniform(0.1, 0.3),
            )
    return True


def benefits(book, random):
    """Liabilities that are payments; with or without those that mimic some more."""
    line = book.line_in("Benefits", random.uniform(0.4, 0.9) * book.plan.whole)
    book.plan.liabilities = "Pensions"
    book.portfolios.setdefault("Pensions", Portfolio([])).lines.append(line)
    return True


def foreign_cash(book, random):
    for portfolio in some(random, funds(book) + indices(book), 2):
        cash = book.cash_in(pick(random, IN_DOLLARS))
        hold(portfolio, cash, random.uniform(0.02, 0.2))
    return True


def add_derivatives(book, portfolio, size, random):
    for name in some(random, ON_QUOTES + ON_SHARES, random.integers(1, 4)):
        exposure = size * random.uniform(0.1, 0.5) * pick(random, [-1, 1])
        portfolio.lines.append(book.line_in(name, exposure))


def derivatives(book, random):
    for fund in [book.plan, *some(random, funds(book)[1:], 1)]:
        add_derivatives(book, fund, fund.whole, random)
    return True


def hedged_benchmark(book, random):
    for index in some(random, indices(book), 1):
        index.restate_in_values()
        index.lines.append(book.line_in("Forward 0", -0.4 * index.whole))
    return bool(indices(book))


def priced_overlay(book, random):
    if "Overlay" not in book.portfolios:
        return False
    overlay = book.portfolios["Overlay"]
    add_derivatives(book, overlay, abs(overlay.lines[0].exposure), random)
    for line in overlay_lines(book):
        line.value = overlay.listed
    return True


def proxy_in_another_currency(book, random):
    for instrument in book.proxies:
        book.currencies[instrument] = pick(random, IN_DOLLARS)
    return bool(book.proxies)


def futures_without_terms(book):
    return [
        line
        for line in every_line(book)
        if line.exposure is not None and line.instrument in book.market.instruments
    ]


def terms_for_futures(book, random):
    """One in a foreign currency needs them. Half of the books have them for all."""
    is_for_all = random.random() < 0.5
    for line in futures_without_terms(book):
        if is_for_all or book.currency_of(line.instrument) != book.currency:
            line.instrument, line.value = "Listed future", 0.0
    for line in overlay_lines(book):
        line.value = book.portfolios["Overlay"].listed
    return True


def no_price_file(book, random):
    """Whatever needs a share's price gives way to something that does not."""
    history = book.market.history
    if not history or not history.holds_prices:
        return False
    needs_a_price = {*book.market.instruments, *book.proxies, *ON_SHARES}
    funded = {name: pick(random, FUNDED) for name in sorted(needs_a_price)}
    for portfolio in book.portfolios.values():
        for line in portfolio.lines:
            if line.instrument in needs_a_price and line.exposure is None:
                line.instrument = funded[line.instrument]
            elif line.instrument in needs_a_price:
                line.instrument, line.value = "Note future", 0.0
    for line in overlay_lines(book):
        line.value = book.portfolios["Overlay"].listed
    book.has_price_file = False
    book.proxies, book.gap_proxies, book.betas, book.specific_risks = {}, {}, {}, {}
    history.unsmooth, history.is_filled = [], False
    return True


# How the positions are written


def one_line_each(book, random):
    """Lots have a check of their own, and a trade is made in one line."""
    for portfolio in book.portfolios.values():
        lines = {}
        for line in portfolio.lines:
            first = lines.setdefault(line.instrument, line)
            if first is not line and first.exposure is not None:
                first.exposure += line.exposed
            if first is not line:
                first.value += line.value
        portfolio.lines = list(lines.values())
    return True


def quantities(book, random):
    for line in every_line(book):
        if line.instrument not in book.portfolios:
            line.form = pick(random, [*FORMS, "quantity"])
    return True


def marks_that_are_given(book, random):
    """Only a quantity with a value implies a spread, but it does for every holder."""
    for name, terms in book.terms.items():
        holders = [each for each in book.portfolios.values() if each.holds(name)]
        if not holders or any(holder.in_weights for holder in holders):
            terms.mark = None
    return any(terms.mark for terms in book.terms.values())


def own_currency(book, random):
    if futures_without_terms(book) or "uncovered_future" in book.features:
        return False
    for name, terms in book.terms.items():  # The default would be refused.
        if not terms.underlying:
            terms.currency = book.currency_of(name)
    for name in [PLAN, *some(random, book.reported, 1)]:
        book.own_currencies[name] = pick(random, IN_DOLLARS)
    return True


# What is asked


def driver_shocks(book, random):
    curve = pick(random, CURVES)
    choices = {
        pick(random, IN_DOLLARS): random.uniform(-0.2, 0.2),
        f"{curve} rates": random.uniform(-0.02, 0.02),
        f"{curve} {pick(random, TENORS)}": random.uniform(-0.01, 0.01),
        f"{pick(random, SPREADS)} spread": random.uniform(0, 0.02),
        f"{pick(random, VOLATILITIES)} volatility": random.uniform(-0.3, 0.8),
    }
    if book.has_price_file:
        choices[pick(random, shares_of(book.market))] = random.uniform(-0.3, 0.1)
    for name, propagate, count in [("Alone", False, 4), ("Drivers move", True, 2)]:
        shocks = dict(some(random, choices.items(), random.integers(1, count + 1)))
        book.scenarios.append({"name": name, "shocks": shocks, "propagate": propagate})
    return True


def only_possible_scenarios(book, random):
    """A share cannot be shocked without its prices, nor a span have a gap."""

    def is_possible(scenario):
        if "shocks" in scenario:
            is_on_shares = set(scenario["shocks"]) & set(shares_of(book.market))
            return book.has_price_file or not is_on_shares
        first, last = map(book.quotes.dates.index, (scenario["start"], scenario["end"]))
        history = book.market.history
        spans_holidays = history.holds_prices and history.period == "day"
        return (
            spans_holidays
            or not np.isnan(book.quotes.levels[first - 1 : last + 1]).any()
        )

    book.scenarios = list(filter(is_possible, book.scenarios))
    return True


FEATURES = [
    *plain.MARKET,
    (quote_holidays, 0.4),
    (missing_tenor, 0.25),
    (foreign_shares, 0.8),
    (listed_prices, 1.0),
    (terms, 1.0),
    *plain.HOLDINGS,
    (bonds, 0.85),
    (benefits, 0.3),
    (foreign_cash, 0.4),
    (derivatives, 0.8),
    (hedged_benchmark, 0.2),
    (priced_overlay, 0.7),
    (proxy_in_another_currency, 0.5),
    (terms_for_futures, 1.0),
    (plain.index_tracker, 0.12),
    (no_price_file, 0.25),
    (one_line_each, 1.0),
    *(each for each in plain.SIZES if each[0] is not plain.index_tracker),
    (quantities, 0.85),
    (marks_that_are_given, 1.0),
    (own_currency, 0.45),
    *plain.QUESTIONS,
    (driver_shocks, 0.6),
    (only_possible_scenarios, 1.0),
    *plain.BUDGETS,
]
