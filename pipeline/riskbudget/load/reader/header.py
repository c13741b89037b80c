"""What an input's columns should be, and the row of a grid that names them."""

import statistics
from dataclasses import dataclass

import numpy as np

from riskbudget.config.file_options import FileOptions
from riskbudget.load.reader.cells import is_date, is_figure, is_full_date
from riskbudget.load.reader.column_names import normalised
from riskbudget.load.reader.grid import Grid
from riskbudget.load.reader.header_levels import Levels, find_levels
from riskbudget.load.reader.shape import Shape
from riskbudget.load.reader.units import are_units, is_percent
from riskbudget.load.reader.wide_header import (
    count_subheadings,
    heads_history,
    heads_matrix,
    heads_table,
)

SEARCHED_ROWS = 100
"""How far down a file the header may be."""

_ROWS_ABOVE_FIGURES = 30
"""How far down a file a header of several rows may end."""

_ROWS_COMPARED = 7
"""How many of the rows under a row show whether it is their header."""

_TOO_WIDE_FOR_NAMES = 500
_CELLS_SAMPLED = 50
"""So wide a row, with a figure among its first cells, is not searched for our names."""

_LEVELS = 2
"""A header of tickers and fields tells this many of our columns: dates and prices."""


@dataclass(frozen=True)
class Header:
    """The `row` of a grid that heads its table, and how many of its columns we know.

    `subheadings` counts the rows under it that only go on describing the columns.
    `levels` are those of a header that has a row of tickers and a row of fields.
    """

    row: int
    known_columns: int
    subheadings: int = 0
    levels: Levels | None = None


def find_header(grid: Grid, shape: Shape, options: FileOptions) -> Header | None:
    """Return the header, or None if there is none.

    It is the row that the option `header_row` gives. Without that, it is the first
    that names every column of a form or, failing that, the first that heads figures.
    """
    if options.header_row:
        return _header_on_line(grid, options.header_row)
    rows = grid.head(SEARCHED_ROWS)
    if shape.is_history and (found := find_levels(rows[:_ROWS_ABOVE_FIGURES])):
        subheadings = found.last_row - found.row
        return Header(found.row, _LEVELS, subheadings, found.levels)
    wanted = _wanted_headers(shape, options)
    forms = _forms_in_file(shape, options)
    above_figures = None
    for index, row in enumerate(rows):
        below = rows[index + 1 :][:_ROWS_COMPARED]
        known = _known_columns(row, wanted)
        if _has_units_below(row, below, names_key=shape.key in known):
            below = below[1:]
        if _names_a_form(row, below, known, forms):
            return Header(index, len(known))
        if above_figures is None:
            above_figures = _as_header_of_figures(index, row, below, known, shape)
    return above_figures or _header_above_nothing(rows, shape, wanted)


def has_needed_columns(row: list[str], shape: Shape, options: FileOptions) -> bool:
    """Return whether the row names all of a long form, or the key of the wide one."""
    known = _known_columns(row, _wanted_headers(shape, options))
    forms = _forms_in_file(shape, options)
    return shape.key in known or any(known.issuperset(form) for form in forms)


def _wanted_headers(shape: Shape, options: FileOptions) -> dict[str, set[str]]:
    """Return the normalised header of each of our columns, or those joined for it."""
    wanted = {}
    for column in shape.columns:
        given = options.columns.get(column, column)
        headers = [given] if isinstance(given, str) else given
        wanted[column] = set(map(normalised, headers))
    return wanted


def _forms_in_file(shape: Shape, options: FileOptions) -> list[set[str]]:
    """Return the columns of each long form, less those that `constants` gives."""
    constants = set(map(normalised, options.constants))
    forms = [
        {column for column in form if normalised(column) not in constants}
        for form in shape.forms
    ]
    return [form for form in forms if form]


def _has_units_below(row: list[str], below: list[list[str]], names_key: bool) -> bool:
    """Return whether the next row has units, and is not a header of currencies."""
    if len(below) < 2 or not are_units(below[0]):
        return False
    units = below[0][1:]
    could_be_ids = len(set(units)) == len(units) and not any(map(is_percent, units))
    return names_key or not row[0] or not could_be_ids


def _header_above_nothing(
    rows: list[list[str]], shape: Shape, wanted: dict[str, set[str]]
) -> Header | None:
    """Return the header of a wide form with no rows, which no figures can point to."""
    if not shape.key or len(rows) >= SEARCHED_ROWS:
        return None
    for index, row in reversed(list(enumerate(rows))):
        is_dated = any(map(is_full_date, row))
        names_key = shape.key in _known_columns(row, wanted) and not is_dated
        has_figures = any(is_figure(cell) or is_date(cell) for cell in row)
        has_corner = len(row) > 1 and not row[0] and not are_units(row)
        if (names_key and len(row) > 1) or (has_corner and not has_figures):
            return Header(index, 0, subheadings=len(rows) - index - 1)
        if has_figures:
            return None
    is_lone_row = len(rows) == 1 and len(rows[0]) > 1
    return Header(0, known_columns=0) if is_lone_row else None


def _header_on_line(grid: Grid, line: int) -> Header | None:
    """Return the row on that line, unless it is empty. All its cells count as known."""
    rows = np.flatnonzero(grid.lines == line)
    if not len(rows):
        return None
    row = int(rows[0])
    return Header(row, known_columns=len(grid.row(row)))


def _known_columns(row: list[str], wanted: dict[str, set[str]]) -> set[str]:
    """Return our columns that the row names. `wanted` has each one's headers."""
    if len(row) >= _TOO_WIDE_FOR_NAMES and any(map(is_figure, row[:_CELLS_SAMPLED])):
        return set()
    names = {normalised(cell) for cell in row if cell and not cell[0].isdigit()}
    return {column for column, headers in wanted.items() if headers & names}


def _names_a_form(
    row: list[str], below: list[list[str]], known: set[str], forms: list[set[str]]
) -> bool:
    """Return whether the row has all of a form, as "Instrument,Name,Value" has."""
    named_forms = [form for form in forms if known.issuperset(form)]
    if not named_forms:
        return False
    if any(len(form) > 1 for form in named_forms) or not below:
        return True
    # One name is little proof. "Instrument: all" among the titles has it too, but is
    # narrower than the table under it.
    return len(row) >= statistics.median_low(map(len, below))


def _as_header_of_figures(
    index: int, row: list[str], below: list[list[str]], known: set[str], shape: Shape
) -> Header | None:
    """Return the row as a header, if the rows below it show it to be one."""
    names_key = shape.key in known
    if shape.is_history:
        if subheadings := count_subheadings(row, below):
            return Header(index, known_columns=0, subheadings=subheadings)
        is_header = heads_history(row, below, names_key)
    elif shape.key:
        is_header = heads_matrix(row, below)
    else:
        is_header = heads_table(row, below)
    return Header(index, known_columns=int(names_key)) if is_header else None
