"""Why an instrument that is held cannot be priced. One refusal names them all."""

from collections.abc import Iterable, Iterator, Mapping, Set

import polars as pl

from riskbudget.domain.currencies import whole_currency
from riskbudget.domain.drivers import RiskType, Source
from riskbudget.domain.listing import Listing
from riskbudget.domain.terms import Flaw
from riskbudget.errors import Problem
from riskbudget.errors.wording import listing as in_words
from riskbudget.errors.wording import quoted
from riskbudget.market.valuation.marks import LINE, marked_rows, unit_values
from riskbudget.market.valuation.sizes import HAS_TERMS, IS_DERIVATIVE
from riskbudget.market.valuation.valuation import Valuation
from riskbudget.pricing.catalogue import PRICERS

_MOST_GAP_IN_MARKS = 0.25
"""Two lines whose unit values differ by more, in exposure, are in other units."""

_MOST_GAP_IN_EXPOSURE = 0.1
"""Accrued interest is less. An exposure further from a funded value means more."""

_LEAST_FUNDED = 0.5
"""A line that is worth under this part of its exposure is more or less a future."""


def problems_of(flaws: Iterable[tuple[str, Flaw]]) -> Iterator[Problem]:
    """Yield a problem for each flaw, that names every instrument with it."""
    by_flaw: dict[Flaw, set[str]] = {}
    for name, flaw in flaws:
        by_flaw.setdefault(flaw, set()).add(name)
    for flaw, names in sorted(by_flaw.items(), key=lambda each: min(each[1])):
        noun = "instrument" if len(names) == 1 else "instruments"
        what = flaw.what if len(names) == 1 else f"each {flaw.what}"
        yield Problem(f"{noun} {in_words(sorted(names), len(names))}", what, flaw.fix)


def flaws_of_instruments(
    needed: Set[str], listing: Listing, valuation: Valuation
) -> Iterator[tuple[str, Flaw]]:
    """Yield the flaws in the terms, and the currencies, of what is `needed`."""
    book = valuation.book
    sleeves = {name for each in listing.portfolios.values() for name in each.sleeves}
    for name in sorted(needed):
        for flaw in valuation.flaws_of(name):
            yield name, flaw
        if name in book.types and name in listing.riskless:
            yield name, Flaw("has terms, but is declared riskless", "Keep one.")
        if book.price_ids.get(name) in listing.riskless and name in book.types:
            fix = "Name an instrument with prices. A currency is hedged by a forward."
            yield name, Flaw("has cash as its underlying, whose price never moves", fix)
    for name in sorted(sleeves & book.types.keys()):
        yield name, Flaw("has terms, but is a portfolio too", "Rename one of them.")


def flaws_of_rows(
    rows: pl.DataFrame, listing: Listing, valuation: Valuation
) -> Iterator[tuple[str, Flaw]]:
    """Yield why the run's `sized_rows` have no size, or one that cannot be right."""
    market = valuation.book.market
    has_no_rate = pl.col("rate").is_null() & pl.col("has_amount")
    for name, currency in rows.filter(has_no_rate)[
        "instrument", "value_currency"
    ].rows():
        if flaw := market.flaw_of_currency(currency):
            yield name, flaw

    for row in rows.filter(pl.col("exposure").is_null(), ~has_no_rate).rows(named=True):
        if flaw := _why_unsized(row, listing, valuation):
            yield row["instrument"], flaw

    yield from _flaws_of_marks(rows)
    yield from _other_exposures(rows)
    yield from _foreign_futures(rows, listing, valuation)


def _why_unsized(
    row: Mapping[str, object], listing: Listing, valuation: Valuation
) -> Flaw | None:
    name = str(row["instrument"])
    portfolio = str(row["portfolio"])
    if valuation.flaws_of(name):
        return None  # That has been said.
    pricer = PRICERS.get(str(row["type"]))
    where = f"in {quoted(portfolio)}"

    if not row["by_quantity"]:
        if pricer and pricer.is_derivative:
            return Flaw(f"has no quantity {where}", f"Give {pricer.quantity}.")
        if pricer and pricer.quantity is None:
            return Flaw(f"has no value {where}", f"A {pricer.name} needs its value.")
        return Flaw(f"has neither a value nor a quantity {where}", "Give one.")

    if not row["in_money"] and not listing.portfolios[portfolio].stated_value:
        return Flaw(
            f"has a quantity {where}, whose other lines are weights",
            "Give that portfolio's value under [[portfolios]], or values on its lines.",
        )
    market = valuation.book.market
    if flaw := None if pricer else market.flaw_of(Source(RiskType.PRICE, name)):
        return flaw
    return None if pricer else market.flaw_of_currency(market.prices[name].currency)


def gaps_in_marks(rows: pl.DataFrame) -> pl.DataFrame:
    """Return each instrument's `gap`: how far apart its lines' unit values are.

    It is a part of one unit's exposure, or of its value if that is larger.
    """
    marked = marked_rows(rows).drop_nulls("unit_exposure")
    scale = pl.max_horizontal(pl.col("unit_exposure", "unit_value").abs())
    scales = marked.select("instrument", scale=scale).unique("instrument")
    spread = pl.col("unit_value").max() - pl.col("unit_value").min()
    gaps = unit_values(marked, LINE).group_by("instrument").agg(spread=spread)
    gaps = gaps.join(scales, on="instrument").sort("instrument")
    return gaps.select("instrument", gap=pl.col("spread") / pl.col("scale"))


def _flaws_of_marks(rows: pl.DataFrame) -> Iterator[tuple[str, Flaw]]:
    flaw = Flaw(
        "has very different values for one unit in different portfolios",
        "Give every quantity in the same units, or give them ids of their own.",
    )
    gaps = gaps_in_marks(rows)
    for name in gaps.filter(pl.col("gap") > _MOST_GAP_IN_MARKS)["instrument"]:
        yield name, flaw


def _other_exposures(rows: pl.DataFrame) -> Iterator[tuple[str, Flaw]]:
    """Yield what is funded by its terms, but is listed with another exposure."""
    flaw = Flaw(
        "is exposed by its value, but has another exposure in positions",
        "Remove that, or give it the terms of a derivative.",
    )
    gap = (pl.col("given_exposure") - pl.col("exposure")).abs()
    is_other = gap > _MOST_GAP_IN_EXPOSURE * pl.col("exposure").abs()
    for name in rows.filter(HAS_TERMS, ~IS_DERIVATIVE, is_other)["instrument"]:
        yield name, flaw


def _foreign_futures(
    rows: pl.DataFrame, listing: Listing, valuation: Valuation
) -> Iterator[tuple[str, Flaw]]:
    """Yield the futures with no terms whose whole exposure would get currency risk."""
    flaw = Flaw(
        "is in a foreign currency, and has exposure but little value",
        "Give it terms as a future, so that its profit is converted and not its size.",
    )
    lines = (
        rows.filter(~HAS_TERMS & ~IS_DERIVATIVE)
        .group_by(LINE)
        .agg(pl.sum("value", "exposure"))
    )
    is_unfunded = pl.col("value").abs() < _LEAST_FUNDED * pl.col("exposure").abs()
    for portfolio, name in lines.filter(is_unfunded).select(LINE).rows():
        holder = listing.portfolios[portfolio]
        is_foreign = holder.reported_in != {whole_currency(valuation.currency_of(name))}
        if is_foreign and name not in listing.riskless | holder.sleeves:
            yield name, flaw
