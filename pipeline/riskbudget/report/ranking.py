"""Which rows come first. Rows that tie keep their order, so each run prints alike."""

import polars as pl

from riskbudget.report.records import Record


def largest_first(frame: pl.DataFrame, by: str | pl.Expr) -> pl.DataFrame:
    """Return the rows by falling size of `by`, whatever its sign, with nulls last."""
    figure = pl.col(by) if isinstance(by, str) else by
    return frame.sort(
        figure.abs(), descending=True, nulls_last=True, maintain_order=True
    )


def highest(frame: pl.DataFrame, column: str) -> Record:
    """Return the row where the column is highest, with its sign. There must be one."""
    known = frame.drop_nulls(column)
    ranked = known.sort(column, descending=True, maintain_order=True)
    return ranked.row(0, named=True)
