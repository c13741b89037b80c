"""Trades in a priced book, as `what-if` is given them."""

from tests.books.book import PLAN
from tests.books.frames import table
from tests.books.markets import pick
from tests.books.priced.generator import FUNDED, ON_QUOTES, ON_SHARES
from tests.books.trades import Proposal, Trade, one_sided_trade, switch, tradable


def with_prices(book, names):
    return [name for name in names if book.has_price_file or name not in ON_SHARES]


def switch_into_a_bond(book, random):
    """Part of one holding, into a bond that may be held or not."""
    holdings = tradable(book)
    sold = pick(random, holdings)
    bought = pick(random, [name for name in FUNDED if name != sold])
    weight = holdings[sold] * random.uniform(0.1, 0.9)
    trades = [Trade(sold, -weight), Trade(bought, weight)]
    return Proposal(trades, ("--from", sold, "--to", bought, "--weight", weight))


def derivative_alone(book, random):
    """Held or not, it needs no funding."""
    name = pick(random, with_prices(book, ON_QUOTES + ON_SHARES))
    size = random.uniform(0.02, 0.2)
    option, weight = pick(random, [("--from", -size), ("--to", size)])
    if not book.plan.holds(name):
        option, weight = "--to", size
    if book.plan.value is None:
        return None
    if book.terms[name].right == "put":
        weight = -weight  # To buy one is to lower its weight.
    trades = [Trade(name, weight, needs_funding=False)]
    return Proposal(trades, (option, name, "--weight", size))


def file_of_priced_trades(book, random):
    """A switch into a bond and a derivative, in the plan's currency."""
    if book.plan.value is None:
        return None
    currency = book.currency_of_portfolio(PLAN)
    value = book.plan.value * book.today.rate(book.currency, currency)
    funded = switch_into_a_bond(book, random).trades
    (derivative,) = derivative_alone(book, random).trades
    rows = [(trade.holding, trade.weight * value, None) for trade in funded]
    rows.append((derivative.holding, 0.0, derivative.weight * value))
    file = table(rows, instrument=str, value=float, exposure=float)
    return Proposal([*funded, derivative], file=file)


def switch_into_a_share(book, random):
    return switch(book, random) if book.has_price_file else None


PROPOSALS = [
    switch_into_a_share,
    one_sided_trade,
    switch_into_a_bond,
    derivative_alone,
    file_of_priced_trades,
]
