"""A file of trades: each instrument, and the weight or value to buy or sell."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl

from riskbudget.config.file_options import FileOptions
from riskbudget.domain.portfolio import Portfolio, is_derivative
from riskbudget.errors import refusal
from riskbudget.errors.diagnostics import DataWarning, Diagnostics
from riskbudget.errors.wording import quoted
from riskbudget.files.sources import LiveSource
from riskbudget.load.holding_names import lacks_id, with_ids, with_names
from riskbudget.load.input_files import InputFiles
from riskbudget.load.reader.shape import Shape
from riskbudget.load.reader.table import Table
from riskbudget.load.records import FILL_CELL, Records
from riskbudget.load.shared_ids import check_shared_ids
from riskbudget.load.summary_rows import each_holding_once
from riskbudget.load.terms import as_currencies, given_texts
from riskbudget.load.total_rows import without_totals

_TRADES = Shape(
    name="trades",
    forms=(
        ("instrument", "value"),
        ("instrument", "weight"),
        ("instrument", "exposure"),
        ("instrument", "quantity"),
    ),
)


@dataclass(frozen=True)
class TradeFile:
    """`sizes` are negative for a sale: amounts if `in_money`, and else weights.

    `needs_funding` has each name whose rows give an exposure: false for a derivative.
    `quantities` are those of rows that give nothing else. `by_value` are the names with
    a row that gives only a value, and `by_weight` those with a weight. `currencies` are
    those in any column `value_currency`.
    """

    name: str
    sizes: dict[str, float]
    in_money: bool
    needs_funding: dict[str, bool]
    warnings: tuple[DataWarning, ...]
    quantities: dict[str, float] = field(default_factory=dict)
    by_value: frozenset[str] = frozenset()
    by_weight: frozenset[str] = frozenset()
    has_quantities: bool = False
    currencies: frozenset[str] = frozenset()

    def weights(self, portfolio: Portfolio) -> dict[str, float]:
        """Return each trade as a fraction of the portfolio's net asset value."""
        if not self.in_money:
            if max(map(abs, self.sizes.values())) > 1:
                raise refusal(
                    self.name,
                    "a trade is more than the whole portfolio",
                    "Weights are fractions: write 0.02, or 2%.",
                )
            return self.sizes
        value = portfolio.net_asset_value
        if value is None:
            raise refusal(
                self.name,
                f"has values, but {quoted(portfolio.name)} has no value",
                "Give weights, or value under [[portfolios]].",
            )
        return {name: amount / value for name, amount in self.sizes.items()}


def read_trades(path: Path) -> TradeFile:
    """Return the trades in a file, summed by instrument."""
    files = InputFiles(LiveSource(Path()), None, Diagnostics())
    tables = files.open((FileOptions(path=str(path)),), _TRADES)
    records = _traded_rows(tables)
    has_values = records.frame["value"].is_not_null().any()
    in_money = has_values or tables[0].find("weight") is None
    has_exposure = pl.col("exposure").is_not_null()
    column = "value" if in_money else "weight"
    by_quantity = (
        pl.col(column).is_null() & ~has_exposure & pl.col("quantity").is_not_null()
    )
    records.require_number(
        column, pl.col(column).is_not_null() | ~(has_exposure | by_quantity)
    )
    records.require_number("quantity", by_quantity)
    records.require_number("exposure", optional=True)
    if not in_money:
        records.refuse(
            has_exposure, "exposure", "no exposure beside a weight", "Give values."
        )
    records.diagnostics.stop_if_refused()

    size = pl.coalesce("exposure", column, 0.0)
    listed = records.frame.with_columns(
        portfolio=pl.lit(str(path)), listed_as="instrument", exposure=size
    )
    files.diagnostics.record(check_shared_ids(listed))

    sizes: dict[str, float] = {}
    paid: dict[str, float] = {}
    cost = pl.col(column).fill_null(0)
    for name, its_size, its_cost in records.frame.select(
        "instrument", size, cost
    ).rows():
        sizes[name] = sizes.get(name, 0) + its_size
        paid[name] = paid.get(name, 0) + its_cost
    needs_funding = {
        name: not is_derivative(sizes[name], paid[name])
        for name in records.frame.filter(has_exposure)["instrument"]
    }
    warnings = tuple(files.diagnostics.warnings)
    quantities = (
        records.frame.filter(by_quantity).group_by("instrument").agg(pl.sum("quantity"))
    )
    by_value = records.frame.filter(~has_exposure, pl.col("value").is_not_null())
    by_weight = records.frame.filter(pl.col("weight").is_not_null() & (not in_money))
    is_in_amounts = has_values or records.frame["exposure"].count()
    return TradeFile(
        name=str(path),
        sizes=sizes,
        in_money=in_money,
        needs_funding=needs_funding,
        warnings=warnings,
        quantities=dict(quantities.sort("instrument").rows()),
        by_value=frozenset(by_value["instrument"]),
        by_weight=frozenset(by_weight["instrument"]),
        has_quantities=any(map(_has_quantities, tables)),
        currencies=frozenset(
            code for table in tables for code in _currencies(table) if is_in_amounts
        ),
    )


def _has_quantities(table: Table) -> bool:
    return any(given_texts(table, at).count() for at in table.candidates("quantity"))


def _currencies(table: Table) -> Iterator[str]:
    for position in table.candidates("value_currency"):
        yield from as_currencies(given_texts(table, position)).drop_nulls()


def _quantities(records: Records) -> pl.Series:
    """Return each row's quantity. The column is not read where every row has a size."""
    has_size = pl.any_horizontal(pl.col("weight", "value", "exposure").is_not_null())
    if records.frame.select(has_size.all()).item():
        return pl.repeat(None, len(records.frame), dtype=pl.Float64, eager=True)
    return Records.of(records.tables, text=[], amounts=["quantity"]).frame["quantity"]


def _traded_rows(tables: list[Table]) -> Records:
    """Return the rows less totals and repeated lots. A trade needs its id."""
    records = Records.of(
        [with_ids(table) for table in tables],
        text=["portfolio", "instrument"],
        numbers=["weight"],
        amounts=["value", "exposure"],
    )
    records = records.with_columns(quantity=_quantities(records))
    records = each_holding_once(with_names(records))
    records, _, wrong_totals = without_totals(records)
    records.diagnostics.record(wrong_totals.values())
    as_written = replace(records, tables=tables)
    as_written.refuse(lacks_id(), "instrument", "a name", FILL_CELL)
    if records.frame.is_empty():
        records.diagnostics.refuse(tables[0].name, "has no trades", "Add them.")
    return records
