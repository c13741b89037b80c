"""Changes to a priced book that must not move a figure."""

import dataclasses
import functools

from tests.books import transformations as plain
from tests.books.book import Line, Portfolio
from tests.books.markets import pick, some
from tests.books.priced.book import FORMS
from tests.books.priced.generator import every_line, new_writing
from tests.books.priced.quotes import IN_DOLLARS, PENCE, whole_currency
from tests.books.transformations import (
    Variant,
    instrument_of,
    is_empty_group,
    unless_chaotic,
)

DURATIONS = ("duration", "liability_duration", "hedge_ratio")


def quote_another_way(book, random):
    """Per, priced in or pairs, against any currency; percent or not; wide or long."""
    before = book.writing
    while book.writing.fx == before.fx:
        book.writing = new_writing(random)
    book.writing.in_percent = not before.in_percent
    return Variant(book, unless_chaotic(book))


def swap_quantities_and_values(book, random):
    for line in every_line(book):
        if line.instrument not in book.portfolios:
            line.form = pick(random, [form for form in FORMS if form != line.form])
    return Variant(book, unless_chaotic(book))


def add_unused_quotes_and_terms(book, random):
    book.writing.has_unused = True
    return Variant(book)


def remove_unheld_terms(book, random):
    held = book.held()
    if not held & book.terms.keys():
        return None
    book.terms = {name: terms for name, terms in book.terms.items() if name in held}
    return Variant(book)


def add_priced_lines_of_size_zero(book, random):
    unheld = [name for name in book.terms if name not in book.held()]
    cash = book.cash_in(pick(random, IN_DOLLARS))
    added = [*some(random, unheld, 3), cash]
    for portfolio in book.portfolios.values():
        for name in added:
            if portfolio.in_weights and name in book.terms:
                portfolio.lines.append(Line(name, 0.0))
                continue
            size = 0.1 * abs(portfolio.lines[0].exposed)
            lots = pick(random, [[0.0], [size, -size]])
            form = pick(random, FORMS)
            portfolio.lines += [book.line_in(name, lot, form) for lot in lots]

    def may_be_new(table, row):
        return instrument_of(row) in added or is_empty_group(table, row)

    is_determined = unless_chaotic(book)

    def covers(table, row, column):
        # With a bond among its lines, a portfolio has a duration of 0 and not of null.
        had_no_duration = column in DURATIONS and row[column] is None
        return is_determined(table, row, column) and not had_no_duration

    return Variant(book, covers, may_be_new)


def add_an_unrelated_priced_portfolio(book, random):
    """It has another currency, and holds whatever needs no share's price."""
    on_quotes = [
        name
        for name, terms in book.terms.items()
        if terms.type not in ("future", "option")
        and (terms.currency or name in book.held())
    ]
    lines = [book.line_in(name, 1e6, pick(random, FORMS)) for name in on_quotes]
    lines.append(Line(book.cash_in(pick(random, IN_DOLLARS)), 2e7))
    other = Portfolio(lines, is_reported=not book.backtest)
    book.portfolios = {"Another fund": other} | book.portfolios
    book.own_currencies["Another fund"] = pick(random, IN_DOLLARS)
    return Variant(book, may_be_new=lambda _, row: row["portfolio"] == "Another fund")


def change_the_runs_currency(book, random):
    """Every portfolio keeps its own. A supplied model is in the run's, so stays out."""
    if not book.market.is_estimated:
        return None
    for name in book.reported:
        book.own_currencies[name] = book.currency_of_portfolio(name)
    for name, terms in book.terms.items():
        if not terms.underlying:
            terms.currency = book.currency_of(name)
    for name in {*book.held(), *book.market.instruments} - book.terms.keys():
        book.currencies[name] = book.currency_of(name)
    other = pick(random, [code for code in IN_DOLLARS if code != book.currency])
    rate = book.today.rate(book.currency, other)
    book.currency = other
    for portfolio in book.portfolios.values():
        if not portfolio.in_weights:
            portfolio.lines = [line.times(rate) for line in portfolio.lines]
        if portfolio.stated_value is not None:
            portfolio.stated_value *= rate
    return Variant(book, unless_chaotic(book))


def quote_pence_in_pounds(book, random):
    in_pence = [name for name in book.held() if book.currencies.get(name) == PENCE]
    if not in_pence:
        return None
    for name in in_pence:
        book.listed_prices[name] = book.price_of(name) / 100
        book.currencies[name] = whole_currency(PENCE)
    for name, terms in book.terms.items():
        if terms.underlying in in_pence and terms.strike:
            book.terms[name] = dataclasses.replace(terms, strike=terms.strike / 100)
    is_determined = unless_chaotic(book)

    def covers(table, row, column):
        is_in_pence = table == "valuations" and row["currency"] == PENCE
        of_one_unit = ("currency", "price", "exchange_rate", "gamma", "vega")
        return is_determined(table, row, column) and not (
            is_in_pence and column in of_one_unit
        )

    return Variant(book, covers)


def with_a_price_file(transformation):
    @functools.wraps(transformation)
    def if_it_has_one(book, random):
        return transformation(book, random) if book.has_price_file else None

    return if_it_has_one


def with_other_values_given(transformation):
    """The statement on given values follows every line that gives one, anywhere."""

    @functools.wraps(transformation)
    def but_for_that_statement(book, random):
        variant = transformation(book, random)

        def covers(table, row, column):
            is_on_given_values = "given value" in row.get("approximation", "")
            return not is_on_given_values and variant.covers(table, row, column)

        return variant and dataclasses.replace(variant, covers=covers)

    return but_for_that_statement


GIVE_OTHER_VALUES = [
    plain.write_sleeves_out_flat,
    swap_quantities_and_values,
    add_an_unrelated_priced_portfolio,
]
ON_PRICES = [
    plain.add_an_unrelated_portfolio,
    plain.add_an_unheld_column,
    plain.fill_weekends_with_fridays_price,
    plain.undo_a_split_and_list_it,
]
TRANSFORMATIONS = [
    plain.reorder_rows,
    plain.split_into_lots,
    plain.multiply_amounts,
    plain.add_lines_of_size_zero,
    plain.nest_sleeves_deeper,
    *map(with_a_price_file, ON_PRICES),
    *map(with_other_values_given, GIVE_OTHER_VALUES),
    quote_another_way,
    add_unused_quotes_and_terms,
    remove_unheld_terms,
    add_priced_lines_of_size_zero,
    change_the_runs_currency,
    quote_pence_in_pounds,
]
