"""A table's columns, each made only when it is asked for.

A file may have 200,000 columns, of which a run uses three. Where it uses thousands,
they are `stacked` and read as one.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Protocol

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Indices
from riskbudget.load.reader.grid import Column, Grid


class ColumnSource(Protocol):
    """Whatever holds the columns that a file itself has."""

    @property
    def row_count(self) -> int:
        """Return the length of every column."""

    def is_text(self, position: int) -> bool:
        """Return whether a column holds text, and not Parquet's numbers."""

    def cell(self, row: int, position: int) -> object:
        """Return one cell, or None if it is empty."""

    def column(self, position: int) -> Column:
        """Return one whole column."""

    def stacked(self, positions: Sequence[int], rows: Indices) -> Column:
        """Return those rows of one column after another: all text, or all floats."""


@dataclass(frozen=True)
class GridColumns:
    """The columns of a table whose rows are the `body` of a grid."""

    grid: Grid
    body: Indices

    @property
    def row_count(self) -> int:
        """Return the length of every column."""
        return len(self.body)

    def is_text(self, position: int) -> bool:
        """Return true, as a grid holds nothing else."""
        return True

    def cell(self, row: int, position: int) -> object:
        """Return one cell, or None if it is empty."""
        index = self.body[row]
        if position >= self.grid.widths[index]:
            return None
        return self.grid.cells[int(self.grid.starts[index]) + position]

    def column(self, position: int) -> Column:
        """Return one whole column."""
        return self.grid.column(self.body, position)

    def stacked(self, positions: Sequence[int], rows: Indices) -> Column:
        """Return those rows of one column after another."""
        places = self.grid.places(self.body[rows], np.array(positions, dtype=np.intp))
        return self.grid.at(places.T.ravel())


@dataclass(frozen=True)
class Columns:
    """The columns of a `source`, and by position those `added` or put in instead."""

    source: ColumnSource
    count: int
    added: Mapping[int, Column] = field(default_factory=dict)
    _made: dict[int, Column] = field(default_factory=dict)

    @classmethod
    def of(cls, columns: list[Column]) -> "Columns":
        """Return columns that are made already."""
        return cls(_ReadyColumns(columns), len(columns))

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, position: int) -> Column:
        if not 0 <= position < self.count:
            raise IndexError(position)
        if position in self.added:
            return self.added[position]
        if position not in self._made:
            self._made[position] = self.source.column(position)
        return self._made[position]

    def __iter__(self) -> Iterator[Column]:
        return (self[position] for position in range(self.count))

    def with_column(self, position: int, column: Column) -> "Columns":
        """Return the columns with that one at a position, which may be the next."""
        added = {**self.added, position: column}
        return replace(self, count=max(self.count, position + 1), added=added)

    def is_text(self, position: int) -> bool:
        """Return whether a column holds text, without making it."""
        if position in self.added:
            return self.added[position].is_text
        return self.source.is_text(position)

    def cell(self, row: int, position: int) -> object:
        """Return one cell, or None if it is empty."""
        if position in self.added:
            return self.added[position].cells[row]
        return self.source.cell(row, position)

    def stacked(self, positions: Sequence[int], rows: Indices) -> Column:
        """Return those rows of one column after another: all text, or all floats."""
        if len(positions) == 1:
            return _stacked([self[positions[0]]], rows)
        parts = []
        for is_added, run in groupby(positions, key=self.added.__contains__):
            if is_added:
                parts.append(_stacked([self.added[at] for at in run], rows))
            else:
                parts.append(self.source.stacked(list(run), rows))
        return parts[0] if len(parts) == 1 else _end_to_end(parts)


@dataclass(frozen=True)
class _ReadyColumns:
    columns: list[Column]

    @property
    def row_count(self) -> int:
        return len(self.columns[0].cells)

    def is_text(self, position: int) -> bool:
        return self.columns[position].is_text

    def cell(self, row: int, position: int) -> object:
        return self.columns[position].cells[row]

    def column(self, position: int) -> Column:
        return self.columns[position]

    def stacked(self, positions: Sequence[int], rows: Indices) -> Column:
        return _stacked([self.columns[position] for position in positions], rows)


def _stacked(columns: list[Column], rows: Indices) -> Column:
    parts = []
    for column in columns:
        cells = column.cells.gather(rows)
        stored = None if column.stored_numbers is None else column.stored_numbers[rows]
        parts.append(
            Column(cells if column.is_text else cells.cast(pl.Float64), stored)
        )
    return _end_to_end(parts)


def _end_to_end(parts: list[Column]) -> Column:
    cells = pl.concat([part.cells for part in parts], rechunk=True)
    stored = [
        np.full(len(part.cells), np.nan)
        if part.stored_numbers is None
        else part.stored_numbers
        for part in parts
    ]
    return Column(cells, np.concatenate(stored))
