"""Refuses delimited text whose cells have slipped out of their columns.

A separator inside an unquoted cell shifts every cell after it, and a stray quote
swallows whole rows.
"""

import re

import numpy as np

from riskbudget.domain.arrays import Indices
from riskbudget.errors import InputError, refusal
from riskbudget.errors.wording import listing
from riskbudget.files import limits
from riskbudget.load.reader.closing_separators import (
    cut_under_closing_separator,
    slipped_rows,
)
from riskbudget.load.reader.grid import Grid, line_spans
from riskbudget.load.reader.units import are_units

_ENDS_IN_SPLIT_NUMBER = re.compile(r"(^|,)-?\d{1,3},\d{3}(\.\d+)?$")
"""A row whose last two cells could be one number, as in Fund,A,1,600.50"""

_ROWS_SAMPLED = 50
"""How many rows must all end in such a number, for the file to be refused."""

_CELLS_SHOWN = 6


def check_widths(
    grid: Grid, rows: Indices, header_width: int, name: str, separator: str
) -> None:
    """Refuse the first of the table's `rows` that does not fit under the header."""
    if not len(rows):
        return
    run_on = _first_run_on_row(grid, rows, header_width, separator)
    if run_on is not None:
        raise refusal(
            f"{name}, line {grid.lines[run_on]}",
            "a quoted cell runs on over what looks like the next row",
            "Remove the stray quote. "
            'A quote inside a quoted cell is written twice: "".',
        )
    too_wide = _too_wide_rows(grid, rows, header_width, separator)
    if len(too_wide):
        raise _shifted_cells(grid, too_wide, header_width, name)
    if separator == "," and _all_split_at_thousands(grid, rows, header_width):
        raise _shifted_cells(grid, rows, header_width, name)


def check_unnamed_cells(grid: Grid, rows: Indices, named: int, name: str) -> None:
    """Refuse numbers that a comma has cut, under a header that ends in one."""
    cut = cut_under_closing_separator(grid, rows, named)
    if len(cut):
        raise _shifted_cells(grid, cut, named, name)


def _first_run_on_row(
    grid: Grid, rows: Indices, header_width: int, separator: str
) -> int | None:
    """Return the first row with a cell that holds a line end and a row's separators.

    These two lines are read as one row:

        Fund,A,"Alpha,600
        Fund,B,Pipe 12",400
    """
    separators_in_a_row = max(header_width - 1, 1)
    for cell in grid.cells.str.contains("\n", literal=True).arg_true():
        row = int(np.searchsorted(grid.starts, cell, side="right")) - 1
        is_in_table = rows[0] <= row <= rows[-1]
        if is_in_table and grid.cells[cell].count(separator) >= separators_in_a_row:
            return row
    return None


def _too_wide_rows(
    grid: Grid, rows: Indices, header_width: int, separator: str
) -> Indices:
    """Return the rows that are filled past the header, or seem to have slipped.

    Empty cells past the header are in order where every row has as many.
    """
    if len(rows) > 1 and are_units(grid.row(rows[0])):
        # A row of units is no pattern for the others.
        rows = rows[1:]
    widths = grid.widths[rows]
    narrowest = widths.min(initial=limits.COLUMNS)
    is_filled_past_header = grid.extents[rows] > header_width
    is_wider_than_others = widths > max(header_width, narrowest)
    if is_filled_past_header.any() or not is_wider_than_others.any():
        return rows[is_filled_past_header]
    wide_rows = rows[is_wider_than_others]
    other_rows = rows[~is_wider_than_others]
    return slipped_rows(grid, wide_rows, other_rows, header_width, separator)


def _all_split_at_thousands(grid: Grid, rows: Indices, header_width: int) -> bool:
    """Return whether a comma among thousands has added a cell to every row.

    Every row may just end in a comma. It may not if that comma was pushed there:

        portfolio,instrument,value,note
        Fund,A,1,600,
        Fund,B,2,400,
    """
    if grid.widths[rows].min() <= header_width:
        return False
    for index in rows[:_ROWS_SAMPLED]:
        row = grid.row(index)
        if len(row) != header_width or not _ENDS_IN_SPLIT_NUMBER.search(",".join(row)):
            return False
    return True


def _shifted_cells(
    grid: Grid, rows: Indices, header_width: int, name: str
) -> InputError:
    """Return the refusal that shows the first of the rows, and names the others."""
    first = rows[0]
    cells = listing(grid.row(first), _CELLS_SHOWN)
    what = f"has {grid.widths[first]} cells under a header of {header_width}: {cells}"
    fix = 'Put quotes around a cell that holds the separator, such as "1,234.50".'
    if len(rows) > 1:
        fix += f" The same holds for {line_spans(grid.lines[rows[1:]])}."
    return refusal(f"{name}, line {grid.lines[first]}", what, fix)
