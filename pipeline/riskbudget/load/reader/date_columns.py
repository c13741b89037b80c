"""A whole column of dates, read at once."""

from collections.abc import Iterator

import polars as pl

from riskbudget.config.file_options import FileOptions
from riskbudget.errors.wording import quoted
from riskbudget.load.reader.dates import doubt_about_order, parse_dates
from riskbudget.load.reader.time_zones import TIME_OF_DAY, day_in_zone, has_zone


def as_dates(text: pl.Series, options: FileOptions) -> pl.Series:
    """Return each cell's date, or null where it has none.

    Raise AmbiguousDates if nothing tells the day from the month.
    """
    distinct = text.drop_nulls().unique(maintain_order=True)
    date_of_text = parse_dates(distinct, options.date_format)
    if zone := options.timezone:
        date_of_text = {
            cell: date and day_in_zone(cell, date, zone)
            for cell, date in date_of_text.items()
        }
    if not date_of_text:
        return pl.Series([None] * len(text), dtype=pl.Date)
    return text.replace_strict(date_of_text, return_dtype=pl.Date, default=None)


def doubts(text: pl.Series, options: FileOptions) -> Iterator[str]:
    """Yield what was assumed in reading a column of dates, and how to settle it."""
    distinct = text.drop_nulls().unique(maintain_order=True)
    if options.timezone:
        timestamps = distinct.filter(distinct.str.contains(TIME_OF_DAY))
        if zoneless := [cell for cell in timestamps if not has_zone(cell)]:
            yield (
                f"a time with no zone, such as {quoted(zoneless[0])}, is taken to be "
                f"in {options.timezone} already. If it is not, add its offset."
            )
    if not options.date_format and (doubt := doubt_about_order(distinct)):
        yield doubt
