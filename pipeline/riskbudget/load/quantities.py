"""The columns of the positions that only a run that converts or prices reads."""

from contextlib import suppress

import numpy as np
import polars as pl

from riskbudget.errors import InputError
from riskbudget.load.reader.number_columns import read_column
from riskbudget.load.reader.shape import Shape
from riskbudget.load.reader.table import Table
from riskbudget.load.records import Records
from riskbudget.load.terms import as_currencies, given_texts

BY_QUANTITY = Shape(
    name="positions",
    forms=(
        ("instrument", "value"),
        ("instrument", "weight"),
        ("instrument", "quantity"),
    ),
    optional=("portfolio", "exposure", "value_currency"),
)

AS_LISTED = (
    *("given_value", "given_exposure", "weight", "quantity"),
    *("value_currency", "is_at_price", "_row"),
)
"""See `domain.listing.Listing`."""

_ROUNDING_OF_A_PRICE = 0.006


def with_quantities(records: Records) -> Records:
    """Return records that still have all their tables' rows, with those columns."""
    quantities = Records.of(records.tables, text=[], amounts=["quantity"]).frame
    currencies = [pl.Series(dtype=pl.String), *map(_value_currencies, records.tables)]
    prices = [pl.Series(dtype=pl.Float64), *map(_prices, records.tables)]

    records = records.with_columns(
        quantity=quantities["quantity"], value_currency=pl.concat(currencies)
    )
    per_hundred = 100 * pl.col("value") / pl.col("quantity")
    is_at_price = (per_hundred - pl.concat(prices)).abs() < _ROUNDING_OF_A_PRICE
    return records.with_columns(is_at_price=is_at_price.fill_null(False))


def _value_currencies(table: Table) -> pl.Series:
    position = table.find("value_currency")
    if position is None:
        return pl.repeat(None, len(table), dtype=pl.String, eager=True)
    return as_currencies(given_texts(table, position))


def _prices(table: Table) -> pl.Series:
    """Return any column of prices. It is only evidence, so its faults are no matter."""
    prices = np.full(len(table), np.nan)
    if positions := table.candidates("price"):
        with suppress(InputError):
            prices = read_column(table, positions[0], in_percent=False)
    return pl.Series(prices, nan_to_null=True)


def check_figures_or_quantities(records: Records) -> None:
    """Log a problem for each unreadable figure. An empty one waits for the terms."""
    records.require_number("value", pl.col("in_money"), optional=True)
    records.require_number("weight", ~pl.col("in_money"), optional=True)
    records.require_number("quantity", optional=True)


def with_listed_sizes(records: Records) -> Records:
    """Return the rows with what is given kept apart, until they are valued.

    Till then, `exposure` and `value` only say whether a line is open, and its side.
    """
    size = (
        pl.when("in_money").then(pl.coalesce("exposure", "value")).otherwise("weight")
    )
    stand_in = pl.coalesce(pl.when(size != 0).then(size), "quantity", size, 1.0)
    return records.with_columns(
        given_value=pl.when("in_money").then("value"),
        given_exposure=pl.col("exposure"),
        weight=pl.when(~pl.col("in_money")).then("weight"),
        exposure=stand_in,
        value=stand_in.abs(),
    )
