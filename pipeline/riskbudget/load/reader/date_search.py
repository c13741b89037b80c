"""Which columns of a wide history hold dates, told by their cells."""

import re

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Mask
from riskbudget.load.reader.cells import MISSING, is_date, is_figure, is_full_date
from riskbudget.load.reader.date_columns import as_dates
from riskbudget.load.reader.dates import AmbiguousDates, parse_dates
from riskbudget.load.reader.fields import is_date_header
from riskbudget.load.reader.grid import as_text
from riskbudget.load.reader.table import Table

_EIGHT_DIGITS = re.compile(r"(19|20)\d\d[01]\d[0-3]\d")

_GROWTH = 8
"""Each look for the columns' first cells takes this many times more rows."""

_FEWEST_DATES = 3
"""It takes this many figures in order to show that they are dates, like 20260930."""


def find_date_columns(table: Table, key: int) -> list[int]:
    """Return the position of each column of dates, beside the one at `key`."""
    first_cells = _first_cells(table)
    key_form = _form(first_cells.get(key, ""))
    positions = []
    for position, cell in sorted(first_cells.items()):
        if position == key:
            continue
        if is_figure(cell) and not is_full_date(cell):
            could_be = _form(cell) == key_form or _EIGHT_DIGITS.fullmatch(cell)
            has_dates = bool(could_be) and _figures_are_dates(table, position, key)
        else:
            has_dates = reads_as_date(cell, table.options.date_format)
        if has_dates:
            positions.append(position)
    return positions


def reads_as_date(cell: str, date_format: str | None) -> bool:
    """Return whether the cell looks like a date, or is one in the given format."""
    try:
        return is_date(cell) or parse_dates([cell], date_format)[cell] is not None
    except AmbiguousDates:
        return True


def _form(cell: str) -> str:
    """Return "99.9999" for "09.2026"."""
    return re.sub(r"\d", "9", cell)


def _first_cells(table: Table) -> dict[int, str]:
    """Return the first cell that is not missing, by the position of its column."""
    is_text = [table.columns.is_text(at) for at in range(len(table.headers))]
    found: dict[int, str] = {}
    for kind in (True, False):
        pending = [position for position, each in enumerate(is_text) if each == kind]
        start, stop = 0, 1
        while pending and start < len(table):
            rows = table.rows[start:stop]
            cells = as_text(table.columns.stacked(pending, rows).cells)
            is_filled = is_given(cells).reshape(len(pending), len(rows))
            indices = np.flatnonzero(is_filled.any(axis=1))
            places = indices * len(rows) + is_filled.argmax(axis=1)[indices]
            positions = [pending[index] for index in indices]
            found.update(zip(positions, cells.gather(places), strict=True))
            pending = [position for position in pending if position not in found]
            start, stop = stop, stop * _GROWTH
    return found


def is_given(cells: pl.Series) -> Mask:
    """Return which cells are neither empty nor a marker such as #N/A."""
    if cells.dtype.is_float():
        return cells.is_not_nan().fill_null(False).to_numpy()
    is_missing = cells.str.to_lowercase().is_in([*MISSING, "nat"])
    return is_missing.not_().fill_null(False).to_numpy()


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
