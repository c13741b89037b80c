"""The change between two dates of a book that is held by quantity, and not traded."""

import tempfile
from pathlib import Path

import numpy as np

import riskbudget
from tests.books.book import PLAN, Portfolio
from tests.books.checks import risks_of
from tests.books.comparison import key_of, mismatches, rows_of
from tests.books.families import config_of
from tests.books.frames import saved
from tests.books.priced.frames import instruments_of
from tests.books.priced.pricers import payments_of
from tests.books.transformations import flat_lines
from tests.support import tables_of


def earlier_date(book):
    """The latest but one on which no quote and no share's price is lacking."""
    history = book.market.history
    prices = [] if history is None else history.series.values()
    for date, levels in zip(
        book.quotes.dates[-2::-1], book.quotes.levels[-2::-1], strict=True
    ):
        if not np.isnan(levels).any() and all(date in series for series in prices):
            return date
    raise AssertionError("Every date has a gap.")


def is_held_by_quantity(book, line, earlier):
    """A payment that is received counts under positions, so it must have none."""
    instrument = book.model_id(line.instrument)
    terms = book.terms.get(instrument)
    if terms is None:
        return line.exposure is None and book.price_of(instrument) is not None
    if terms.type in ("bond", "cash_flows", "swap"):
        return min(payments_of(terms, earlier)) > book.as_of
    return terms.type != "duration"


def by_quantity(book, earlier):
    """The plan and its sides, flat, with only what can be held by quantity."""
    plan = book.plan
    portfolios = {}
    for name in filter(None, [PLAN, plan.benchmark, plan.liabilities]):
        book.portfolios[name].restate_in_values()
        lines = [
            line.times(1)
            for line in flat_lines(book, name)
            if is_held_by_quantity(book, line, earlier)
        ]
        size = book.portfolios[name].whole
        lines.append(book.line_in(book.cash_in("USD"), 0.5 * size))
        for line in lines:
            line.form = "quantity"
        portfolios[name] = Portfolio(lines)
    portfolios[PLAN] = Portfolio(
        portfolios[PLAN].lines,
        benchmark=plan.benchmark,
        liabilities=plan.liabilities,
        is_reported=True,
    )
    for terms in book.terms.values():
        terms.mark = None
    book.portfolios = portfolios
    book.budgets, book.scenarios, book.backtest, book.losses = [], [], {}, {}
    return book


def instruments_on(date, book):
    """A listed price has moved as its history has. A gap would count as a payment."""
    book, history = book.copy(), book.market.history
    if history and history.holds_prices:
        for share in book.listed_prices:
            prices = history.series[share]
            book.listed_prices[share] *= prices[date] / prices[book.as_of]
    return instruments_of(book)


def an_untraded_book_has_nothing_from_positions(case, random):
    earlier = earlier_date(case.book)
    book = by_quantity(case.book.copy(), earlier)
    config = config_of(book)
    then = config["inputs"] | {"instruments": instruments_on(earlier, book)}
    tables = []
    with tempfile.TemporaryDirectory() as folder:
        for dated in (config | {"as_of": earlier, "inputs": then}, config):
            path = saved(dated, Path(folder))
            tables.append(tables_of(riskbudget.run(path, formats="none")))
    before, after = map(risks_of, tables)
    changes = {key_of(row): row for row in rows_of(tables[1], "changes")}
    for key, risk in after.items():
        yield from mismatches(f"previous {key}", before[key], changes[key]["previous"])
        yield from mismatches(f"current {key}", risk, changes[key]["current"])
    for table in ("changes", "change_rollups"):
        for row in rows_of(tables[1], table):
            where = f"{table}.from_positions {key_of(row)}"
            yield from mismatches(where, 0.0, row["from_positions"])
