"""Each row's value and exposure: amounts in the run's currency, or else weights.

The row has             Its value               Its exposure
a derivative's terms    given, or else priced   quantity × that of one unit
other terms             given, or else priced   its value, with accrued interest
no terms                given, or else quantity × price; or as it is listed
"""

import polars as pl

from riskbudget.domain.currencies import whole_currency
from riskbudget.domain.drivers import RiskType, Source
from riskbudget.domain.listing import Listing
from riskbudget.market.valuation.marks import rates_of
from riskbudget.pricing.book import PricedBook
from riskbudget.pricing.catalogue import PRICERS

_UNIT_SCHEMA = {
    "instrument": pl.String,
    "currency": pl.String,
    "unit_value": pl.Float64,
    "unit_exposure": pl.Float64,
    "unit_left_out": pl.Float64,
}

HAS_TERMS = pl.col("type").is_not_null()
IS_DERIVATIVE = (
    pl.col("type")
    .is_in([name for name, pricer in PRICERS.items() if pricer.is_derivative])
    .fill_null(False)
)
TAKES_NO_QUANTITY = (
    pl.col("type")
    .is_in([name for name, pricer in PRICERS.items() if pricer.quantity is None])
    .fill_null(False)
)


def sized_rows(rows: pl.DataFrame, listing: Listing, book: PricedBook) -> pl.DataFrame:
    """Return `converted_rows` with `value` and `exposure`; null where they are unknown.

    `by_quantity` marks the rows whose exposure comes from their quantity.
    """
    units = _units(rows["instrument"].unique().to_list(), book)
    rows = rows.join(units, on="instrument", how="left", maintain_order="left")

    in_money = pl.col("in_money")
    value = pl.when(in_money).then("given_value").otherwise("weight")
    exposure = pl.when(in_money).then("given_exposure")
    quantity = pl.when(~TAKES_NO_QUANTITY).then("quantity")

    is_unsized = value.is_null() & (exposure.is_null() | HAS_TERMS)
    by_quantity = quantity.is_not_null() & (is_unsized | IS_DERIVATIVE)

    # Beside weights, an amount is a part of the value that the config states.
    stated = {name: each.stated_value for name, each in listing.portfolios.items()}
    stated_value = pl.col("portfolio").replace_strict(
        stated, default=None, return_dtype=pl.Float64
    )
    whole = pl.when(in_money).then(1.0).otherwise(stated_value * pl.col("own_rate"))

    def priced(per_unit: str) -> pl.Expr:
        amount = quantity * pl.col(per_unit) / whole
        return pl.when(quantity == 0).then(0.0).otherwise(amount)

    unit_value = pl.col("unit_value")
    with_accrued = unit_value / (unit_value - pl.col("unit_left_out"))
    of_funded = pl.when(pl.col("unit_left_out") != 0).then(value * with_accrued)
    of_derivative = pl.when(in_money).then(exposure).otherwise(value)
    is_of_exposure = IS_DERIVATIVE & ~by_quantity
    return rows.with_columns(
        by_quantity=by_quantity,
        value=pl.when(by_quantity)
        .then(pl.coalesce(value, priced("unit_value")))
        .when(is_of_exposure)
        .then(pl.coalesce(pl.when(in_money).then(value), worth_of(of_derivative), 0))
        .otherwise(value.fill_null(0)),
        exposure=pl.when(by_quantity)
        .then(priced("unit_exposure"))
        .when(is_of_exposure)
        .then(of_derivative)
        .when(HAS_TERMS)
        .then(pl.coalesce(of_funded, value))
        .otherwise(pl.coalesce(exposure, value)),
    )


def worth_of(exposure: pl.Expr) -> pl.Expr:
    """Return the priced value of so much exposure, for each of the `sized_rows`."""
    return exposure * pl.col("unit_value") / pl.col("unit_exposure")


def _units(ids: list[str], book: PricedBook) -> pl.DataFrame:
    """Return one unit's value and exposure in the run's currency, where it is known.

    `price_rate` converts its price, which may be in pence, and `whole_rate` pounds.
    """
    market = book.market
    records = []
    for name in ids:
        if priced := book.instruments.get(name):
            amounts = (priced.value, priced.exposure, priced.left_out_of_value)
            records.append((name, priced.currency, *amounts))
        elif name not in book.types and not market.flaw_of(
            Source(RiskType.PRICE, name)
        ):
            price = market.prices[name]
            records.append((name, price.currency, price.value, price.value, 0.0))

    units = pl.DataFrame(records, schema=_UNIT_SCHEMA, orient="row")
    rates = rates_of(units["currency"], market)
    wholes = pl.Series(map(whole_currency, units["currency"]), dtype=pl.String)
    return units.select(
        "instrument",
        pl.col("^unit_.*$") * rates,
        price_rate=rates,
        whole_rate=rates_of(wholes, market),
    )
