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

    def row(self, index: int) -> list[str]:
        """Return a row up to its last filled cell, with "" for an empty one."""
        cells = self.cells.slice(int(self.starts[index]), int(self.extents[index]))
        return [cell or "" for cell in cells.to_list()]

    def head(self, count: int) -> list[list[str]]:
        """Return the first `count` rows, or all if there are fewer."""
        return [self.row(index) for index in range(min(count, len(self)))]

    def column(self, rows: Indices, position: int) -> Column:
        """Return the cell at one position of each row. A short row's is empty."""
        is_present = position < self.widths[rows]
        places = np.where(is_present, self.starts[rows] + position, 0)
        cells = self.cells.gather(places)
        if not is_present.all():
            cells = cells.scatter(np.flatnonzero(~is_present), None)
        if self.stored_numbers is None:
            return Column(cells)
        return Column(cells, np.where(is_present, self.stored_numbers[places], np.nan))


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
    text = text.str.replace(_TEXT_AS_FORMULA, "$1")
    return text.replace("", None)


def line_spans(lines: Indices) -> str:
    """Return rising line numbers in words, such as "lines 1, 6 to 9"."""
    breaks = np.flatnonzero(np.diff(lines) > 1) + 1
    spans = np.split(lines, breaks)
    shown = ", ".join(_span(span) for span in spans[:_SPANS_SHOWN])
    if len(spans) > _SPANS_SHOWN:
        shown += " and more"
    noun = "lines" if len(lines) > 1 else "line"
    return f"{noun} {shown}"


def _span(lines: Indices) -> str:
    if len(lines) == 1:
        return f"{lines[0]}"
    return f"{lines[0]} to {lines[-1]}"
