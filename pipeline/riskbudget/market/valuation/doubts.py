"""What is doubtful in the positions' quantities, values, prices and currencies."""

from collections.abc import Iterator, Mapping, Set

import polars as pl

from riskbudget.domain.currencies import whole_currency
from riskbudget.domain.history import DatedSeries
from riskbudget.domain.listing import Listing
from riskbudget.errors.diagnostics import DataWarning
from riskbudget.errors.wording import listing as in_words
from riskbudget.errors.wording import quoted
from riskbudget.market.calendar import USUAL_WEEKDAYS_OLD
from riskbudget.market.valuation.faults import gaps_in_marks
from riskbudget.market.valuation.sizes import HAS_TERMS, IS_DERIVATIVE, worth_of
from riskbudget.market.valuation.valuation import Valuation

_INSTRUMENTS_NAMED = 5

_NOTABLE_GAP_IN_MARKS = 0.005

_NOTABLE_ACCRUED = 0.0005
"""With less accrued interest, a clean price and a dirty one cannot be told apart."""


_SAME_PRICE = 0.015

_NOTABLE_WORTH = 0.005
_NOTABLE_GAP_IN_WORTH = 0.1
"""Both are parts of a derivative's exposure."""


def doubts_about(
    rows: pl.DataFrame,
    listing: Listing,
    valuation: Valuation,
    stated: Mapping[str, str],
    history: DatedSeries | None,
) -> dict[str, pl.Expr]:
    """Return, by its words, the test of which rows have each doubt.

    `rows` are the run's `sized_rows`. `stated` are the currencies that an input gives.
    """
    held = set(rows.filter(pl.col("exposure") != 0)["instrument"])
    by_words = valuation.book.remarks_on(sorted(held), doubts=True)
    tests = {words: _is_among(ids) for words, ids in by_words.items()}
    tests |= _of_rows(rows, valuation)
    tests |= _of_currencies(held, listing, valuation, stated)
    tests |= _of_prices(held, listing, valuation, history)
    return tests


def warnings_on(
    rows: pl.DataFrame, tests: Mapping[str, pl.Expr]
) -> Iterator[DataWarning]:
    """Yield a warning for each doubt, and each portfolio that has a line with it."""
    for words, test in tests.items():
        doubted = rows.filter(test).select("portfolio", "instrument").unique()
        for lines in doubted.sort("portfolio", "instrument").partition_by("portfolio"):
            portfolio = lines["portfolio"][0]
            ids = in_words(lines["instrument"], _INSTRUMENTS_NAMED)
            each = ids if len(lines) == 1 else f"each of {ids}"
            yield DataWarning.about(
                portfolio, f"In {quoted(portfolio)}, {each} {words}"
            )


def _is_among(ids: Set[str] | list[str]) -> pl.Expr:
    is_named = pl.col("instrument").is_in(
        pl.Series(list(ids), dtype=pl.String).implode()
    )
    return is_named & (pl.col("exposure") != 0)


def _of_rows(rows: pl.DataFrame, valuation: Valuation) -> dict[str, pl.Expr]:
    gaps = gaps_in_marks(rows).filter(pl.col("gap") > _NOTABLE_GAP_IN_MARKS)
    with_interest = [
        name
        for name, each in valuation.book.instruments.items()
        if each.accrued - each.left_out_of_value > _NOTABLE_ACCRUED
    ]
    return {
        "has another value for one unit in another portfolio. Each counts for its own "
        "net asset value, and their mean sets the spread or the volatility.": (
            _is_among(gaps["instrument"].to_list())
        ),
        "has a value that is its quantity times the price beside it, so it may lack "
        'accrued interest. If so, set value_basis = "clean" in terms.': (
            _is_among(with_interest) & pl.col("is_at_price")
        ),
        "is a derivative that is given by a weight, which is taken as its exposure. If "
        "that is its value, give its quantity.": (
            IS_DERIVATIVE & ~pl.col("in_money", "by_quantity").pipe(pl.any_horizontal)
        )
        & (pl.col("exposure") != 0),
        "has a value that is far from what its terms and its size give, or of the "
        "other sign. Check its direction, its quantity and its terms.": (
            IS_DERIVATIVE & _is_at_odds_with_its_terms()
        ),
        "has a value that seems to be in its own currency, and is taken to be in the "
        "portfolio's. If so, add a column value_currency.": (_has_a_local_value()),
        "has a quantity but no terms and a value of zero, so it carries no risk. If it "
        "is a derivative, give its terms.": (
            ~HAS_TERMS & (pl.col("quantity") != 0) & (pl.col("exposure") == 0)
        ),
    }


def _has_a_local_value() -> pl.Expr:
    """Return the test for a value that is a quantity times a price, unconverted."""
    as_written = pl.col("given_value") / pl.col("rate")
    priced = pl.col("quantity") * pl.col("unit_value")

    def gap_at(rate: str) -> pl.Expr:
        return (as_written * pl.col(rate) / priced - 1).abs()

    local_gap = pl.min_horizontal(gap_at("price_rate"), gap_at("whole_rate"))
    is_local = (local_gap < _SAME_PRICE) & (gap_at("rate") > 2 * _SAME_PRICE)

    # A bond's spread would take up the gap, so only a price beside it can show it.
    of_priced = pl.col("is_at_price") & (pl.col("rate") != pl.col("whole_rate"))
    return pl.when(HAS_TERMS).then(of_priced).otherwise(is_local)


def _is_at_odds_with_its_terms() -> pl.Expr:
    size = pl.col("exposure").abs()
    given = pl.col("value") / size
    priced = worth_of(pl.col("exposure")) / size

    are_notable = pl.min_horizontal(given.abs(), priced.abs()) > _NOTABLE_WORTH
    is_reversed = are_notable & (given * priced < 0)
    most_gap = _NOTABLE_GAP_IN_WORTH * pl.max_horizontal(1, priced.abs())
    return (size > 0) & (is_reversed | ((given - priced).abs() > most_gap))


def _of_currencies(
    held: Set[str], listing: Listing, valuation: Valuation, stated: Mapping[str, str]
) -> dict[str, pl.Expr]:
    currency = valuation.currency
    sleeves = {name for each in listing.portfolios.values() for name in each.sleeves}
    contradicted = [
        name for name, code in listing.currencies.items() if stated[name] != code
    ]
    doubts = {
        "has one currency in instruments, and another in terms, which is used.": (
            _is_among(contradicted)
        )
    }
    if valuation.converts:
        return doubts | {
            f"has no currency, and is taken to be in {currency}. Give it in "
            "instruments, or in terms.": (
                _is_among(held - stated.keys())
                & (~_is_among(sleeves) | pl.col("by_quantity"))
            )
        }
    foreign = [
        name for name in held if whole_currency(stated.get(name, currency)) != currency
    ]
    return doubts | {
        "is in a foreign currency, whose risk is left out. Add fx under [market].": (
            _is_among(foreign)
        )
    }


def _of_prices(
    held: Set[str], listing: Listing, valuation: Valuation, history: DatedSeries | None
) -> dict[str, pl.Expr]:
    book = valuation.book
    market = book.market
    price_ids = {name: book.price_ids.get(name, name) or "" for name in held}
    prices = {
        name: market.prices[price_id]
        for name, price_id in price_ids.items()
        if price_id in market.prices and price_id not in listing.riskless
    }
    uses_its_price = pl.col("by_quantity") | HAS_TERMS

    old = [
        name
        for name, price in prices.items()
        if market.weekdays_since(price.date) > USUAL_WEEKDAYS_OLD
    ]
    from_history = [name for name in prices if price_ids[name] not in listing.prices]
    return {
        "rests on a price that is more than three weekdays old.": (
            _is_among(old) & uses_its_price
        ),
        "is valued on a past date at the history's price, which is wrong if prices are "
        "adjusted for later dividends or splits. Give price in instruments.": (
            _is_among(from_history if history and history.goes_on else [])
            & uses_its_price
        ),
        "is priced from its terms, so its price in instruments is not used. To set its "
        "value, give that in positions.": (
            _is_among(listing.prices.keys() & book.types.keys())
            & pl.col("given_value").is_null()
        ),
    }
