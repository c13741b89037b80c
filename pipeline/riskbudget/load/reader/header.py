"""Finds the header row, and the columns in it."""

import re
import statistics
from dataclasses import dataclass

import numpy as np

from riskbudget.config.base import FileOptions
from riskbudget.load.reader.cells import CURRENCY, is_date, is_figure
from riskbudget.load.reader.grid import Grid

SEARCHED_ROWS = 100
PERCENT_MARK = re.compile(r"\s*(\((in )?%\)|\[(in )?%\]|(?<![\d\s])\s*(\bin )?%)$|^%\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Shape:
    """What an input looks like. Each of `forms` is a set of columns that is enough.

    `key` names the first column of the wide form, if there is one; its other columns are ids.
    """

    name: str
    forms: tuple[tuple[str, ...], ...]
    optional: tuple[str, ...] = ()
    key: str | None = None

    @property
    def columns(self) -> list[str]:
        every = [*(column for form in self.forms for column in form), *self.optional, self.key or "date", "date"]
        return list(dict.fromkeys(every))


@dataclass(frozen=True)
class Header:
    row: int
    known: int


def normalised(header: str) -> str:
    """The same for "Specific Risk (%)" and "specific_risk"."""
    bare = re.sub(rf"\(\s*{CURRENCY}\s*\)", "", PERCENT_MARK.sub("", header))
    return re.sub(r"[\W_]+", "", bare).casefold()


def find_header(grid: Grid, shape: Shape, options: FileOptions) -> Header | None:
    """The first row that names every column of a form or, failing that, the first that heads rows of figures."""
    rows = grid.head(SEARCHED_ROWS)
    wanted = {column: normalised(options.columns.get(column, column)) for column in shape.columns}
    if options.header_row:
        found = np.flatnonzero(grid.lines == options.header_row)
        return Header(int(found[0]), len(grid.row(found[0]))) if len(found) else None
    fallback = None
    for index, row in enumerate(rows):
        names = {normalised(cell) for cell in row if cell[:1] and not cell[0].isdigit()} if len(row) < 500 else set()
        known = [column for column, name in wanted.items() if name in names]
        below = [len(other) for other in rows[index + 1 : index + 8]]
        # "Instrument: all" among the titles is narrower than the table under it.
        if any(
            set(form) <= set(known) and (len(form) > 1 or len(row) >= statistics.median_low(below or [0]))
            for form in shape.forms
        ):
            return Header(index, len(known))
        if fallback is None and _heads_figures(row, rows[index + 1 : index + 8], shape):
            fallback = Header(index, int(shape.key in known))
    return fallback


def _heads_figures(row: list[str], below: list[list[str]], shape: Shape) -> bool:
    if len(row) < 2 or not below or len(row) < statistics.median_high(map(len, below)):
        return False
    if sum(map(bool, row)) <= (len(row) - 1) / 2:
        return False
    if shape.key == "date":
        return not is_date(row[0]) and any(map(is_date, below[0][:2])) and (is_date(below[0][0]) or len(row) > 2)
    # Ids can look like numbers, but in a matrix they come again down the first column.
    named = not (is_figure(row[-1]) or is_date(row[-1])) or bool(set(row[1:]) & set(below[0][:2]))
    return named and any(map(is_figure, below[0][1:]))
