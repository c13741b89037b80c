"""The rows of a text file or a sheet, before any is known to be the header."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Indices, Mask, Vector

_CELLS_PER_CHUNK = 500_000
"""Bounds how many cells are held as Python strings, which take much more memory."""

_TEXT_AS_FORMULA = r'^="(.*)"$'
"""Such as ="005930", which is how exports keep a spreadsheet from dropping zeros."""

_SPANS_SHOWN = 12

ABSENT = -1
"""Stands for the position, or the place in a grid, of a cell that is not there."""


@dataclass(frozen=True)
class Column:
    """One column of a file, with null for an empty cell.

    A workbook's `cells` are the text that it shows. Its `stored_numbers` are each
    numeric cell's exact value, and NaN for the others.
    """

    cells: pl.Series
    stored_numbers: Vector | None = None

    @property
    def is_text(self) -> bool:
        """Return whether the cells are text, as all are but Parquet's numbers."""
        return self.cells.dtype == pl.String


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, as trimmed cells of text.

    Row r is `cells[starts[r]:starts[r + 1]]`. `cells` and `stored_numbers` are as in a
    `Column`. `lines` numbers the rows as the user's editor does, and `after_gap` marks
    those below an empty row.
    """

    cells: pl.Series
    starts: Indices
    lines: Indices
    after_gap: Mask
    stored_numbers: Vector | None = None

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def widths(self) -> Indices:
        """Return each row's count of cells, with any empty ones at its end."""
        return np.diff(self.starts)

    @cached_property
    def extents(self) -> Indices:
        """Return each row's count of cells up to its last filled one."""
        filled = np.flatnonzero(self.cells.is_not_null().to_numpy())
        row_starts = self.starts[:-1]
        row_ends = self.starts[1:]
        last_filled = filled[np.searchsorted(filled, row_ends) - 1]
        return last_filled - row_starts + 1

    @cached_property
    def filled_counts(self) -> Indices:
        """Return each row's count of filled cells."""
        filled_so_far = np.append(0, np.cumsum(self.cells.is_not_null().to_numpy()))
        return np.diff(filled_so_far[self.starts])

    def row(self, index: int) -> list[str]:
        """Return a row up to its last filled cell, with "" for an empty one."""
        cells = self.cells.slice(int(self.starts[index]), int(self.extents[index]))
        return [cell or "" for cell in cells.to_list()]

    def head(self, count: int) -> list[list[str]]:
        """Return the first `count` rows, or all if there are fewer."""
        return [self.row(index) for index in range(min(count, len(self)))]

    def column(self, rows: Indices, position: int) -> Column:
        """Return the cell at one position of each row. A short row's is empty."""
        return self.at(self.places(rows, np.array([position])).ravel())

    def places(self, rows: Indices, positions: Indices) -> Indices:
        """Return rows × positions: each cell's index in `cells`, or ABSENT."""
        is_present = (positions != ABSENT) & (positions < self.widths[rows, None])
        return np.where(is_present, self.starts[rows, None] + positions, ABSENT)

    def at(self, places: Indices) -> Column:
        """Return the cells at those places, and an empty one for ABSENT."""
        is_absent = places == ABSENT
        cells = self.cells.gather(np.maximum(places, 0))
        if is_absent.any():
            cells = cells.scatter(np.flatnonzero(is_absent), None)
        if self.stored_numbers is None:
            return Column(cells)
        return Column(cells, np.where(is_absent, np.nan, self.stored_numbers[places]))

    def only(self, rows: Indices) -> "Grid":
        """Return the grid of those rows, which are in rising order."""
        is_kept = np.zeros(len(self), dtype=np.bool_)
        is_kept[rows] = True
        kept = self.at(np.flatnonzero(np.repeat(is_kept, self.widths)))
        starts = np.append(0, np.cumsum(self.widths[rows]))
        lines = self.lines[rows]
        after_gap = self.after_gap[rows]
        return Grid(kept.cells, starts, lines, after_gap, kept.stored_numbers)

    def rearranged(self, rows: Indices, places: Indices) -> "Grid":
        """Return a grid of those rows, with the cells at `places`: rows × columns."""
        moved = self.at(places.ravel())
        starts = np.arange(len(rows) + 1) * places.shape[1]
        no_gaps = np.zeros(len(rows), dtype=np.bool_)
        grid = Grid(
            moved.cells, starts, self.lines[rows], no_gaps, moved.stored_numbers
        )
        return grid.only(np.flatnonzero(grid.filled_counts))


@dataclass
class GridBuilder:
    """Accumulates a file's rows, empty ones too, until `build` makes their grid."""

    _lines: list[int] = field(default_factory=list)
    _widths: list[int] = field(default_factory=list)
    _trimmed_chunks: list[pl.Series] = field(default_factory=list)
    _untrimmed_cells: list[str] = field(default_factory=list)

    def add_row(self, line: int, cells: Sequence[str]) -> None:
        """Add the row that starts on a line. One with no cells gets an empty one."""
        cells = cells or [""]
        self._lines.append(line)
        self._widths.append(len(cells))
        self._untrimmed_cells.extend(cells)
        if len(self._untrimmed_cells) > _CELLS_PER_CHUNK:
            self._trimmed_chunks.append(_trimmed(self._untrimmed_cells))
            self._untrimmed_cells = []

    def build(self, stored_numbers: Vector | None = None) -> Grid:
        """Return the grid. A workbook gives a stored number, or NaN, for each cell."""
        chunks = [*self._trimmed_chunks, _trimmed(self._untrimmed_cells)]
        cells = pl.concat(chunks, rechunk=True)
        widths = np.array(self._widths, dtype=np.intp)
        row_of_cell = np.repeat(np.arange(len(widths)), widths)
        is_filled = cells.is_not_null().to_numpy()
        row_is_kept = np.bincount(row_of_cell[is_filled], minlength=len(widths)) > 0
        cell_is_kept = row_is_kept[row_of_cell]
        follows_empty_row = np.append(False, ~row_is_kept)[:-1]
        if stored_numbers is not None:
            stored_numbers = stored_numbers[cell_is_kept]
        return Grid(
            cells=cells.filter(cell_is_kept),
            starts=np.append(0, np.cumsum(widths[row_is_kept])),
            lines=np.array(self._lines, dtype=np.intp)[row_is_kept],
            after_gap=follows_empty_row[row_is_kept],
            stored_numbers=stored_numbers,
        )


def _trimmed(cells: list[str]) -> pl.Series:
    """Return the cells without the space around them, and null for an empty one."""
    text = pl.Series(cells, dtype=pl.String).str.strip_chars()
    if text.str.starts_with("=").any():
        text = text.str.replace(_TEXT_AS_FORMULA, "$1").str.strip_chars()
    return text.replace("", None)


def as_text(cells: pl.Series) -> pl.Series:
    """Return cells of any type as text, with null for an empty one."""
    if cells.dtype.is_float():
        # Integers with a gap among them come from pandas as floats.
        return cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return cells.cast(pl.String)


def line_spans(lines: Indices, noun: str = "line") -> str:
    """Return rising line numbers in words, such as "lines 1, 6 to 9"."""
    breaks = np.flatnonzero(np.diff(lines) > 1) + 1
    spans = np.split(lines, breaks)
    shown = ", ".join(_span(span) for span in spans[:_SPANS_SHOWN])
    if len(spans) > _SPANS_SHOWN:
        shown += " and more"
    return f"{noun}s {shown}" if len(lines) > 1 else f"{noun} {shown}"


def _span(lines: Indices) -> str:
    if len(lines) == 1:
        return f"{lines[0]}"
    return f"{lines[0]} to {lines[-1]}"
