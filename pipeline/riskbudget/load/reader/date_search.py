"""Which columns of a wide history hold dates, told by their cells."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from riskbudget.load.reader.cells import (
    DATE,
    FIGURE,
    is_date,
    is_figure,
    is_full_date,
)
from riskbudget.load.reader.column_names import without_percent_mark
from riskbudget.load.reader.date_columns import as_dates
from riskbudget.load.reader.dates import AmbiguousDates, parse_dates
from riskbudget.load.reader.fields import is_date_header, series_dated_by
from riskbudget.load.reader.grid import as_text
from riskbudget.load.reader.table import Table

_EIGHT_DIGITS = re.compile(r"(19|20)\d\d[01]\d[0-3]\d")

_DAY_NUMBER = re.compile(r"[2-6]\d{4}(\.0)?")
_DAY_ZERO = dt.date(1899, 12, 30)

_FIGURE_OR_DATE = rf"^\d|\d{{4}}|^(?:{FIGURE}|{DATE})$"
"""Any other cell, such as "#NAME?" or a remark, tells nothing of its column."""

_GROWTH = 8
"""Each look for the columns' first cells takes this many times more rows."""

_FEWEST_DATES = 3
"""It takes this many figures in order to show that they are dates, like 20260930."""


def find_date_columns(table: Table, key: int, first: Mapping[int, str]) -> list[int]:
    """Return the position of each column of dates, beside the one at `key`.

    `first` is as `first_cells` gives it.
    """
    key_form = _form(first.get(key, ""))
    names = set(map(without_percent_mark, table.headers))
    day_numbers = _DayNumbers(table, key)
    positions = []
    for position, cell in sorted(first.items()):
        if position == key:
            continue
        if series_dated_by(table.headers[position]) in names:
            has_dates = True
        elif is_figure(cell) and not is_full_date(cell):
            could_be = _form(cell) == key_form or _EIGHT_DIGITS.fullmatch(cell)
            has_dates = bool(could_be) and _figures_are_dates(table, position, key)
            has_dates = has_dates or day_numbers.fill(position, cell)
        else:
            has_dates = reads_as_date(cell, table.options.date_format)
        if has_dates:
            positions.append(position)
    return positions


@dataclass
class _DayNumbers:
    """Finds dates that have lost their format in a workbook, and read like 46295."""

    table: Table
    key: int

    def fill(self, position: int, first_cell: str) -> bool:
        """Return whether a column is in order, and mostly has the `key`'s days."""
        if not _DAY_NUMBER.fullmatch(first_cell) or not self._of_key:
            return False
        cells = self.table.cells(position).cast(pl.Float64, strict=False)
        numbers = cells.drop_nans().drop_nulls().to_numpy()
        steps = np.diff(numbers)
        if len(numbers) < _FEWEST_DATES or not ((steps > 0).all() or (steps < 0).all()):
            return False
        return bool(np.isin(numbers, self._of_key).mean() > 1 / 2)

    @cached_property
    def _of_key(self) -> list[int]:
        try:
            dates = as_dates(self.table.text(self.key), self.table.options)
        except AmbiguousDates:
            return []
        return [(date - _DAY_ZERO).days for date in dates.drop_nulls()]


def reads_as_date(cell: str, date_format: str | None) -> bool:
    """Return whether the cell looks like a date, or is one in the given format."""
    try:
        return is_date(cell) or parse_dates([cell], date_format)[cell] is not None
    except AmbiguousDates:
        return True


def mostly_dates(table: Table, position: int) -> bool:
    """Return whether most of a column's filled cells are valid dates."""
    try:
        dates = as_dates(table.text(position).drop_nulls(), table.options)
    except AmbiguousDates:
        return True
    return dates.null_count() < len(dates) / 2


def _form(cell: str) -> str:
    """Return "99.9999" for "09.2026"."""
    return re.sub(r"\d", "9", cell)


def first_cells(table: Table) -> dict[int, str]:
    """Return the first figure or date of each column that has one, by its position."""
    is_text = [table.columns.is_text(at) for at in range(len(table.headers))]
    found: dict[int, str] = {}
    for kind in (True, False):
        pending = [position for position, each in enumerate(is_text) if each == kind]
        start = 0
        stop = 1
        while pending and start < len(table):
            rows = table.rows[start:stop]
            cells = as_text(table.columns.stacked(pending, rows).cells)
            tells = cells.str.contains(_FIGURE_OR_DATE).fill_null(False)
            is_filled = tells.to_numpy().reshape(len(pending), len(rows))
            indices = np.flatnonzero(is_filled.any(axis=1))
            places = indices * len(rows) + is_filled.argmax(axis=1)[indices]
            positions = [pending[index] for index in indices]
            found.update(zip(positions, cells.gather(places), strict=True))
            pending = [position for position in pending if position not in found]
            start = stop
            stop = stop * _GROWTH
    return found


def _figures_are_dates(table: Table, position: int, key: int) -> bool:
    """Return whether a column of bare digits holds dates, and not prices.

    It does if its header says so. Else they must be valid and in order, and either
    have eight digits or mostly stand in the `key` column too.
    """
    if is_date_header(table.headers[position]):
        return True
    cells = table.text(position)
    cells = cells.filter(cells.str.contains(r"^\d"))
    cells = cells.unique(maintain_order=True)
    is_shared = cells.is_in(table.text(key).implode()).sum() > len(cells) / 2
    has_eight_digits = all(map(_EIGHT_DIGITS.fullmatch, cells))
    if len(cells) < _FEWEST_DATES or not (is_shared or has_eight_digits):
        return False
    dates = as_dates(cells, table.options)
    is_in_order = dates.is_sorted() or dates.is_sorted(descending=True)
    return is_in_order and not dates.has_nulls()
