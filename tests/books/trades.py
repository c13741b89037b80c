"""Trades, as `what-if` is given them and as they are made in the positions."""

from dataclasses import dataclass

import polars as pl

from tests.books.book import PLAN, Line
from tests.books.frames import table
from tests.books.markets import FUTURES, PATCHY, VOLATILE, pick, some, unheld_by

# What rounding leaves of a holding that is sold out, as a part of it.
SOLD_OUT = 1e-12


@dataclass(frozen=True)
class Trade:
    holding: str
    weight: float
    needs_funding: bool = True


@dataclass(frozen=True)
class Proposal:
    """The trades, and the options or the file by which `what-if` is asked for them."""

    trades: list[Trade]
    options: tuple = ()
    file: pl.DataFrame | None = None


def after_trades(book, name, trades):
    book = book.copy()
    portfolio = book.portfolios[name]
    if not all(trade.needs_funding for trade in trades):
        portfolio.restate_in_values()
    whole = portfolio.whole
    for trade in trades:
        lines = {book.model_id(line.instrument): line for line in portfolio.lines}
        line = lines.get(trade.holding)
        if line is None:
            line = Line(trade.holding, 0.0)
            portfolio.lines.append(line)
        size = trade.weight * whole
        if line.exposure is not None or not trade.needs_funding:
            line.exposure = plus(line.exposed, size)
        if trade.needs_funding:
            line.value = plus(line.value, size)
    book.settle(name)
    return book


def plus(held, size):
    return 0.0 if abs(held + size) < SOLD_OUT * abs(held) else held + size


def funded_holdings(book):
    """The plan's lines but derivatives and overlays, with their weights."""
    return {
        book.model_id(line.instrument): line.value / book.plan.whole
        for line in book.plan.lines
        if line.exposure is None and line.instrument != "Overlay"
    }


def tradable(book):
    """A trade of more than the whole portfolio is refused as a percentage."""
    return {
        holding: weight
        for holding, weight in funded_holdings(book).items()
        if 0 < weight < 1 and (holding in book.portfolios or book.covers(holding))
    }


def newcomer(book, random):
    """Something that the plan does not hold itself, and that has what a run needs."""
    choices = [*unheld_by(book, book.plan), VOLATILE]
    needs_dates = book.backtest or any("start" in each for each in book.scenarios)
    return pick(random, choices if needs_dates else [*choices, PATCHY])


def switch(book, random):
    """Part or all of one holding, into another or into a new one."""
    holdings = tradable(book)
    sold, *others = some(random, holdings, min(2, len(holdings)))
    bought = pick(random, [*others, newcomer(book, random)])
    weight = holdings[sold] * pick(random, [1, random.uniform(0.1, 0.9)])
    trades = [Trade(sold, -weight), Trade(bought, weight)]
    return Proposal(trades, ("--from", sold, "--to", bought, "--weight", weight))


def one_sided_trade(book, random):
    """The other holdings take the other side, but a future is traded alone."""
    futures = [
        line.instrument for line in book.plan.lines if line.instrument in FUTURES
    ]
    holding = pick(random, [*tradable(book), *futures, *futures])
    size = random.uniform(0.01, 0.05)
    option, weight = pick(random, [("--from", -size), ("--to", size)])
    trades = [Trade(holding, weight, needs_funding=holding not in futures)]
    if holding not in futures:
        others = funded_holdings(book)
        del others[holding]
        total = sum(others.values())
        trades += [Trade(name, -weight * each / total) for name, each in others.items()]
    return Proposal(trades, (option, holding, "--weight", size))


def file_of_trades(book, random):
    """Sells a holding out and buys a new one. In values it also trades a future."""
    holdings = tradable(book)
    sold = pick(random, holdings)
    bought = newcomer(book, random)
    trades = [Trade(sold, -holdings[sold]), Trade(bought, holdings[sold])]
    if book.plan.value is None or random.random() < 0.3:
        rows = [(trade.holding, trade.weight) for trade in trades]
        return Proposal(trades, file=table(rows, instrument=str, weight=float))
    rows = [(trade.holding, trade.weight * book.plan.value, None) for trade in trades]
    future = Trade(
        pick(random, FUTURES), random.uniform(-0.2, 0.2), needs_funding=False
    )
    rows.append((future.holding, 0.0, future.weight * book.plan.value))
    file = table(rows, instrument=str, value=float, exposure=float)
    return Proposal([*trades, future], file=file)


def after_a_switch(book, random):
    return after_trades(book, PLAN, switch(book, random).trades)


PROPOSALS = [switch, one_sided_trade, file_of_trades]
