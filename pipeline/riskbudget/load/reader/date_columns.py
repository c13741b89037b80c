"""A whole column of dates: read at once, and carried down to the totals in it."""

import polars as pl

from riskbudget.load.reader.dates import parse_dates

_NO_DIGITS = r"^\D*$"
_MENTIONS_TOTAL = "(?i)total"


def as_dates(text: pl.Series, date_format: str | None) -> pl.Series:
    """Return each cell's date, or null where it has none.

    Raise AmbiguousDates if nothing tells the day from the month.
    """
    distinct = text.drop_nulls().unique(maintain_order=True)
    date_of_text = parse_dates(distinct, date_format)
    if not date_of_text:
        return pl.Series([None] * len(text), dtype=pl.Date)
    return text.replace_strict(date_of_text, return_dtype=pl.Date, default=None)


def undated_totals(dates: pl.Series, ids: pl.Series) -> pl.Series:
    """Return which rows have no date, and for an id either nothing or a total.

    The last row here is one:

        date,instrument,value
        2026-09-30,A,600
        Total,,600
    """
    lacks_date = dates.str.contains(_NO_DIGITS).fill_null(True)
    lacks_instrument = ids.cast(pl.String).str.contains(_MENTIONS_TOTAL).fill_null(True)
    return lacks_date & lacks_instrument


def carried_down(dates: pl.Series, is_undated: pl.Series) -> pl.Series:
    """Return the cells, with the nearest date above in each of the undated rows."""
    blanked = dates.clone().scatter(is_undated.arg_true(), None)
    return dates.zip_with(~is_undated, blanked.forward_fill())
