"""Positions by quantity whose price may be that of something else.

Cash is worth 1 a unit, and `mapping` makes two ids one instrument with one price.
"""

from collections.abc import Iterator, Mapping

import polars as pl

from riskbudget.domain.listing import Listing
from riskbudget.domain.terms import Flaw
from riskbudget.market.valuation.sizes import HAS_TERMS

_NOTABLE_GAP_IN_PRICES = 0.1

_IS_AT_A_PRICE = pl.col("by_quantity") & ~HAS_TERMS & (pl.col("quantity") != 0)


def flaws_of_cash(
    rows: pl.DataFrame, listing: Listing, in_history: Mapping[str, float]
) -> Iterator[tuple[str, Flaw]]:
    """Yield what is riskless, and whose quantity may be units rather than an amount."""
    flaw = Flaw(
        "is riskless and has only a quantity, but has a price other than 1",
        "Give its value, since the quantity of cash is an amount.",
    )
    prices = {**in_history, **listing.prices}
    for name in set(rows.filter(_IS_AT_A_PRICE)["instrument"]) & listing.riskless:
        if prices.get(name, 1) != 1:
            yield name, flaw


def doubts_of_mapping(
    listing: Listing, in_history: Mapping[str, float]
) -> dict[str, pl.Expr]:
    """Return the test for each doubt that a mapped id is another security."""
    is_mapped = pl.col("listed_as") != pl.col("instrument")
    instrument = pl.col("instrument")
    with_a_price = [*listing.prices, *listing.riskless]
    at_odds = [
        name
        for name, price in listing.prices.items()
        if abs(in_history.get(name, price) - price) > _NOTABLE_GAP_IN_PRICES * price
    ]
    remedy = "Name another security, as a depositary receipt is, in proxies instead."
    return {
        "is mapped to from another id, whose quantity takes this one's price. If that "
        f"is right, give price in instruments. {remedy}": (
            is_mapped & _IS_AT_A_PRICE & ~instrument.is_in(with_a_price)
        ),
        "is mapped to from another id, and its price in instruments is far from the "
        f"history's. {remedy}": is_mapped & instrument.is_in(at_odds),
    }
