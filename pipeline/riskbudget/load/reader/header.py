"""Finds the header row, and the columns in it."""

import re
import statistics
from dataclasses import dataclass

import numpy as np

from riskbudget.config.base import FileOptions
from riskbudget.load.reader.cells import CURRENCY, is_date, is_figure
from riskbudget.load.reader.grid import Grid

SEARCHED_ROWS = 100
DATE_HEADERS = (
    "asof",
    "asofdate",
    "valuationdate",
    "reportdate",
    "positiondate",
    "holdingsdate",
    "businessdate",
    "dates",
    "datum",
)
"""Read as `date`, lest two dates' rows be added up as lots."""
PERCENT_MARK = re.compile(
    r"\s*(\((in )?%\)|\[(in )?%\]|(?<![\d\s])\s*(\bin )?%)$|^%\s*", re.IGNORECASE
)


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
        every = [
            *(column for form in self.forms for column in form),
            *self.optional,
            self.key or "date",
            "date",
        ]
        return list(dict.fromkeys(every))


@dataclass(frozen=True)
class Header:
    """`below` counts the rows under it that only go on describing the columns."""

    row: int
    known: int
    below: int = 0


def normalised(header: str) -> str:
    """The same for "Specific Risk (%)" and "specific_risk"."""
    bare = re.sub(rf"\(\s*{CURRENCY}\s*\)", "", PERCENT_MARK.sub("", header))
    return re.sub(r"[\W_]+", "", bare).casefold()


def find_header(grid: Grid, shape: Shape, options: FileOptions) -> Header | None:
    """The first row that names every column of a form or, failing that, the first that heads rows of figures."""
    rows = grid.head(SEARCHED_ROWS)
    wanted = {
        column: normalised(options.columns.get(column, column))
        for column in shape.columns
    }
    if options.header_row:
        found = np.flatnonzero(grid.lines == options.header_row)
        return Header(int(found[0]), len(grid.row(found[0]))) if len(found) else None
    fallback = None
    for index, row in enumerate(rows):
        names = (
            {normalised(cell) for cell in row if cell[:1] and not cell[0].isdigit()}
            if len(row) < 500
            else set()
        )
        known = [column for column, name in wanted.items() if name in names]
        below = [len(other) for other in rows[index + 1 : index + 8]]
        # "Instrument: all" among the titles is narrower than the table under it.
        if any(
            set(form) <= set(known)
            and (len(form) > 1 or len(row) >= statistics.median_low(below or [0]))
            for form in shape.forms
        ):
            return Header(index, len(known))
        if fallback is None and (
            extra := _subheadings(row, rows[index + 1 : index + 4], shape)
        ):
            fallback = Header(index, 0, extra)
        if fallback is None and _heads_figures(
            row, rows[index + 1 : index + 8], shape, shape.key in known
        ):
            fallback = Header(index, int(shape.key in known))
    return fallback


def _heads_figures(
    row: list[str], below: list[list[str]], shape: Shape, names_key: bool
) -> bool:
    if shape.key != "date" and shape.key and below and lacks_corner(row, below[0]):
        return True
    if len(row) < 2 or not below or len(row) < statistics.median_high(map(len, below)):
        return False
    if sum(map(bool, row)) <= (len(row) - 1) / 2:
        return False
    if shape.key == "date":
        if names_key:
            return any(map(is_date, below[0]))
        return (
            not is_date(row[0])
            and any(map(is_date, below[0][:2]))
            and (is_date(below[0][0]) or len(row) > 2)
        )
    # Ids can look like numbers, but in a matrix they come again down the first column.
    named = not (is_figure(row[-1]) or is_date(row[-1])) or bool(
        set(row[1:]) & set(below[0][:2])
    )
    return named and any(map(is_figure, below[0][1:]))


def lacks_corner(header: list[str], first: list[str]) -> bool:
    """R writes a matrix with no cell above the names of its rows."""
    return (
        len(first) == len(header) + 1
        and first[0] == header[0]
        and all(map(is_figure, first[1:]))
    )


def _subheadings(row: list[str], below: list[list[str]], shape: Shape) -> int:
    """Price downloads have rows such as "Date,," or "Dates,PX_LAST,PX_LAST" between the ids and the figures."""
    ids, count = (
        row[1:],
        next((at for at, other in enumerate(below) if is_date(other[0])), 0),
    )
    if (
        shape.key != "date"
        or not ids
        or not all(ids)
        or len(set(ids)) < len(ids)
        or not count
        or len(below[count]) != len(row)
    ):
        return 0
    idle = (
        len(set(other[1:])) < min(len(ids), 2)
        and not re.search(r"[%\d]", "".join(other))
        for other in below[:count]
    )
    return count if all(idle) else 0
