"""Rows that share an id but not a name, as two companies with one ticker do."""

from collections.abc import Iterator

import polars as pl

from riskbudget.errors.diagnostics import DataWarning
from riskbudget.errors.wording import listing, quoted

SEVERAL_COLUMNS = 'columns = { instrument = ["Ticker", "Exchange"] }'
"""The remedy, as an example."""

_IDS_NAMED = 10
_NAMES_SHOWN = 3


def plain_name(name: pl.Expr) -> pl.Expr:
    """Return "alphainc" for "Alpha, Inc." and "ALPHA INC" alike."""
    return name.str.to_lowercase().str.replace_all(r"\W+", "")


def with_several_names(rows: pl.DataFrame, id_column: str) -> pl.DataFrame:
    """Return the named rows of each id that has several names within one portfolio.

    Names that differ only in letter case or punctuation are one.
    """
    named = rows.drop_nulls(["name", id_column])
    # Few ids have two names anywhere, so the rest of a large book is spared.
    ids = named.select(id_column, "name").unique()[id_column]
    suspects = ids.filter(ids.is_duplicated())
    named = named.filter(pl.col(id_column).is_in(suspects.implode()))
    name_count = plain_name(pl.col("name")).n_unique().over("portfolio", id_column)
    return named.filter(name_count > 1)


def check_shared_ids(rows: pl.DataFrame) -> Iterator[DataWarning]:
    """Yield a warning for each portfolio in which such rows are summed, largest first.

    `rows` have a portfolio, `listed_as`, name and exposure.
    """
    if rows["name"].null_count() == len(rows):
        return
    shared = with_several_names(rows, "listed_as").drop_nulls("portfolio")
    size = pl.col("exposure").abs().fill_null(0)
    by_name = shared.group_by("portfolio", "listed_as", "name").agg(size=size.sum())
    by_name = by_name.sort("size", "name", descending=[True, False])
    by_id = by_name.group_by("portfolio", "listed_as").agg("name", pl.sum("size"))
    by_id = by_id.sort(
        "portfolio", "size", "listed_as", descending=[False, True, False]
    )
    for ids in by_id.partition_by("portfolio"):
        portfolio = ids["portfolio"][0]
        yield DataWarning.about(
            portfolio,
            f"In {quoted(portfolio)}, rows that share an id but not a name are summed "
            f"as one instrument: {_in_words(ids)}. If they are different securities, "
            f"take the id from another column, or from several: {SEVERAL_COLUMNS}.",
        )


def _in_words(ids: pl.DataFrame) -> str:
    largest = ids.head(_IDS_NAMED).select("listed_as", "name").rows()
    words = ", ".join(
        f"{quoted(listed_as)} ({listing(names, _NAMES_SHOWN)})"
        for listed_as, names in largest
    )
    if len(ids) > _IDS_NAMED:
        words += f" and {len(ids) - _IDS_NAMED:,} more"
    return words
