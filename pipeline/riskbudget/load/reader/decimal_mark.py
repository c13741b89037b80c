"""The evidence on whether 1,234 is about a thousand or about one.

`number_columns` takes it in this order, after the option `decimal`: the figures
themselves, the file's other columns, and then custom.
"""

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Mask
from riskbudget.load.reader.columns import Columns
from riskbudget.load.reader.grid import Column
from riskbudget.load.reader.numbers import DecimalMark, Figures

_COLUMNS_SEARCHED = 200
"""How many of a file's first columns are searched for a decimal mark."""

_DIGITS_AND_SEPARATORS = r"^-?[\d.,' ]+$"

_MONTH_AND_YEAR = r"^\d\d?\.(19|20)\d\d$"
"""Such as 09.2026, whose point is no decimal mark."""

_CURRENCIES_WITH_POINT = frozenset({"$", "US$", "£"})


def mark_shown_by_figures(figures: Figures) -> DecimalMark | None:
    """Return the mark that more cells need, as 1,5 needs a comma; None if none does.

    A tie goes to the point. The cells that need the other mark are then unreadable.
    """
    votes = figures.votes()
    if not any(votes.values()):
        return None
    if votes[DecimalMark.COMMA] > votes[DecimalMark.POINT]:
        return DecimalMark.COMMA
    return DecimalMark.POINT


def mark_shown_by_columns(
    columns: Columns, not_data: tuple[int, ...]
) -> DecimalMark | None:
    """Return the mark that a file's columns of figures show, if they show just one.

    Here the prices show that the values are in thousands:

        instrument;value;price
        A;600.000;1,5
    """
    marks: set[DecimalMark] = set()
    is_data = ~np.isin(np.arange(columns.source.row_count), not_data)
    for position in range(min(len(columns), _COLUMNS_SEARCHED)):
        marks |= _marks_needed_by(columns[position], is_data)
    return marks.pop() if len(marks) == 1 else None


def has_currency_with_point(figures: Figures) -> bool:
    """Return whether the figures are dollars or pounds, which custom gives a point."""
    return not _CURRENCIES_WITH_POINT.isdisjoint(figures.currencies)


def _marks_needed_by(column: Column, is_data: Mask) -> set[DecimalMark]:
    """Return the marks that some cell needs, if the column is figures throughout.

    Only a full column of figures counts: codes, footnotes and months do not.
    """
    is_evidence = is_data
    if column.stored_numbers is not None:
        # The text of a stored number is ours, and shows nothing of the user's mark.
        is_evidence = is_data & np.isnan(column.stored_numbers)
    cells = column.cells.cast(pl.String).filter(is_evidence)
    if cells.has_nulls():
        return set()
    figures = Figures.of(cells, missing=[])
    is_numeric = figures.bare.str.contains(_DIGITS_AND_SEPARATORS)
    is_figure = is_numeric & ~cells.str.contains(_MONTH_AND_YEAR)
    if not is_figure.fill_null(True).all():
        return set()
    return {mark for mark, count in figures.votes().items() if count}
