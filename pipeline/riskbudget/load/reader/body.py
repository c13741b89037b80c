"""Which rows under the header are the table, and which are headings, notes or another table.

In doubt a row stays in: as data it is either read or refused, and neither is silent.
"""

import itertools
import re
from dataclasses import dataclass, field

import numpy as np

from riskbudget.domain.arrays import Indices
from riskbudget.load.reader.cells import is_date, is_figure, is_prose
from riskbudget.load.reader.grid import Grid


@dataclass(frozen=True)
class Body:
    """Rows of the grid. `doubtful` ones are left out although they look like data."""

    rows: Indices
    doubtful: Indices


@dataclass
class _Pattern:
    """What the first rows show: which columns hold figures, and which labels recur in the others."""

    header: list[str]
    dated: bool = False
    figures: set[int] = field(default_factory=set)
    labels: set[tuple[int, str]] = field(default_factory=set)

    @property
    def learnt(self) -> bool:
        return bool(self.figures or self.labels)

    def learn(self, row: list[str]) -> None:
        self.dated |= is_date(row[0]) and not row[0].isdigit()
        for position, cell in enumerate(row[:50]):
            if is_figure(cell):
                self.figures.add(position)
            elif cell:
                self.labels.add((position, cell))

    def is_caption(self, row: list[str]) -> bool:
        """A lone cell of text, or a sentence that the separator has cut up."""
        filled = [cell for cell in row if cell]
        if (
            any(is_figure(cell) or is_date(cell) for cell in filled)
            or len(self.header) < 2
        ):
            return False
        lone = len(filled) == 1
        return lone or (
            bool(self.figures)
            and is_prose(" ".join(filled))
            and not self.labels & set(enumerate(row))
        )

    def is_other_header(self, row: list[str], titled: bool) -> bool:
        if row == self.header:
            return True
        if self.labels & set(enumerate(row)) or any(
            is_figure(cell) or is_date(cell) for cell in row
        ):
            return False
        worded = any(
            cell for position, cell in enumerate(row) if position in self.figures
        )
        return worded or (titled and len(row) != len(self.header))

    def fits(self, row: list[str]) -> bool:
        """As wide as the table, with figures in just its columns of figures."""
        figures = {
            position for position, cell in enumerate(row[:50]) if is_figure(cell)
        }
        return (
            len(row) == len(self.header)
            and bool(figures)
            and figures == self.figures
            and not is_prose(row[0])
        )

    def is_statistic(self, row: list[str]) -> bool:
        """Such as "Mean" under a column of dates."""
        return self.dated and bool(re.fullmatch(r"(?i)(?!.*total)\D+", row[0]))

    def is_footer(self, row: list[str]) -> bool:
        """Such as "Rows,25" under a wider table."""
        short = (
            bool(self.figures)
            and len(row) <= min(self.figures - {0} or {0})
            and len(row) < len(self.header)
        )
        return short and not is_date(row[0]) and not self.labels & set(enumerate(row))


def find_body(grid: Grid, header: int, subheadings: int = 0) -> Body:
    pattern, titles = _Pattern(grid.row(header)), grid.head(header)
    header += subheadings
    edges = [
        header + 1,
        *(np.flatnonzero(grid.after_gap[header + 2 :]) + header + 2),
        len(grid),
    ]
    kept, doubtful = (
        np.zeros(len(grid), dtype=np.bool_),
        np.zeros(len(grid), dtype=np.bool_),
    )
    for start, stop in itertools.pairwise(edges):
        first = start
        while (
            first < stop
            and pattern.is_caption(row := grid.row(first))
            and (start > header + 1 or is_prose(row[0]))
        ):
            doubtful[first] = not is_prose(" ".join(row)) or _could_be_a_name(
                row, grid.widths[first], pattern
            )
            first += 1
        if first == stop:
            continue
        if pattern.learnt and pattern.is_other_header(
            grid.row(first), titled=first > start
        ):
            doubtful[start:] = [
                any(map(is_figure, row)) or len(row) > 1
                for row in map(grid.row, range(start, len(grid)))
            ]
            break
        kept[first:stop] = True
        # The first rows alone, and not a block's last few, which may be notes.
        for index in (
            range(first, min(max(stop - 3, first + 1), first + 30))
            if not pattern.learnt
            else ()
        ):
            if not pattern.is_caption(row := grid.row(index)):
                pattern.learn(row)
    _drop_repeated_headers(grid, pattern, kept)
    _drop_notes(grid, pattern, kept, doubtful)
    for index, row in enumerate(titles):
        doubtful[index] = pattern.fits(row)
    return Body(np.flatnonzero(kept), np.flatnonzero(doubtful))


def _drop_repeated_headers(
    grid: Grid, pattern: _Pattern, kept: np.typing.NDArray[np.bool_]
) -> None:
    """Page breaks and joined files repeat the header with no gap above it."""
    rows = np.flatnonzero(kept)
    last, _ = grid.column(rows, len(pattern.header) - 1)
    for index in rows[last.eq_missing(pattern.header[-1]).to_numpy()]:
        kept[index] = grid.row(index) != pattern.header


def _drop_notes(
    grid: Grid,
    pattern: _Pattern,
    kept: np.typing.NDArray[np.bool_],
    doubtful: np.typing.NDArray[np.bool_],
) -> None:
    """Notes at the foot. With no gap above them, only plain sentences count as such."""
    rows = np.flatnonzero(kept)
    gaps = rows[grid.after_gap[rows]]
    for index in rows[:0:-1]:
        row = grid.row(index)
        note = pattern.is_caption(row) and (is_prose(" ".join(row)) or pattern.dated)
        apart = (
            len(gaps)
            and index >= gaps[-1] > rows[0]
            and (pattern.is_footer(row) or pattern.is_statistic(row))
        )
        if not note and not apart and row[0] != "TRAILER":
            break
        kept[index], doubtful[index] = (
            False,
            not note or _could_be_a_name(row, grid.widths[index], pattern),
        )


def _could_be_a_name(row: list[str], width: int, pattern: _Pattern) -> bool:
    """A long name with its figure missing is a sentence too, but has as many cells as the header."""
    text = " ".join(row).strip()
    is_sentence = (
        ": " in text
        or text[0] in "*#©†"
        or (text.endswith(".") and text.split()[-1].islower())
    )
    return width >= len(pattern.header) and not pattern.dated and not is_sentence
