"""The rows of the as-of date, in order, by portfolio."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Indices
from riskbudget.domain.currencies import Reporting
from riskbudget.errors import Problem
from riskbudget.load.input_files import (
    DatedTables,
)
from riskbudget.load.records import distinct_texts


@dataclass(frozen=True)
class PositionRows:
    """The rows of the as-of date, by portfolio, in order of instrument.

    Each frame has the columns `instrument`, `listed_as` (its id before any mapping),
    `exposure`, `value` and `in_money`. Where `in_money` is true the figures are
    amounts, and else they are weights. `total_labels` are the names on the rows that
    were left out as totals. Two kinds of problem hold only in some runs: `wrong_totals`
    unless the model has that id, and `nameless`, by portfolio, unless holdings may go
    uncovered.

    In a run that revalues, the frames also have the columns of a `Listing`. Once that
    has been valued, amounts are in the run's currency, and `reporting` has each
    portfolio's own.
    """

    as_of: dt.date
    by_portfolio: Mapping[str, pl.DataFrame]
    tables: DatedTables
    total_labels: frozenset[str]
    wrong_totals: Mapping[str, Problem]
    nameless: Mapping[str, Problem]
    reporting: Mapping[str, Reporting] = field(default_factory=dict)

    def in_runs_currency(self, portfolio: str, amount: float | None) -> float | None:
        """Return an amount that is given in the portfolio's own currency."""
        if amount is None or portfolio not in self.reporting:
            return amount
        return amount * self.reporting[portfolio].rate

    def file_of(self, portfolio: str) -> str:
        """Return the name of the file that has the portfolio's first row."""
        table_index: int = self.by_portfolio[portfolio]["_table"][0]
        return self.tables.current[table_index].name

    def known_portfolios(self) -> set[str]:
        """Return the portfolios that have rows on any date."""
        owners = distinct_texts(self.tables.every_date, "portfolio")
        return {*owners, *self.by_portfolio}


def in_order_by_portfolio(rows: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """Return the rows as `PositionRows.by_portfolio` has them."""
    portfolios = _ranks(rows["portfolio"])
    instruments = _ranks(rows["instrument"])
    lines = portfolios * (instruments.max() + 1) + instruments
    order = np.argsort(lines)
    if (np.diff(lines[order]) == 0).any():
        # Lots go by figure, so that the rows' order cannot move a sum's last digit.
        ordered = rows.sort(pl.lit(lines), "exposure", "value")
    else:
        ordered = rows[order]
    counts = np.bincount(portfolios)
    starts = np.cumsum(counts) - counts
    parts = map(ordered.slice, starts.tolist(), counts.tolist())
    return {part["portfolio"][0]: part for part in parts}


def _ranks(names: pl.Series) -> Indices:
    """Return each name's place among the distinct ones, which is quicker to sort by."""
    in_order = pl.Enum(names.unique().sort())
    return names.cast(in_order).to_physical().to_numpy().astype(np.intp)
