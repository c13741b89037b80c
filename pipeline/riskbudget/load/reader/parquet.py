"""Parquet and data frames to plain columns, of numbers or of text."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from unicodedata import normalize

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from riskbudget.domain.arrays import Indices
from riskbudget.load.reader.columns import Columns
from riskbudget.load.reader.frame import Frame
from riskbudget.load.reader.grid import Column

_UNNAMED_INDEX = "__index_level_"
"""How pandas starts the name of the column for an index that has none."""


def plain_headers(frame: Frame) -> list[str]:
    """Return the headers, with those of a pandas index first."""
    names = frame.names
    return [_plain_header(names[position]) for position in _index_first(frame)]


def index_level_count(frame: Frame) -> int:
    """Return how many of the first `plain_headers` are levels of a pandas index."""
    index_names = _pandas_index_names(frame)
    return sum(name in index_names for name in frame.names) if index_names else 0


def plain_columns(frame: Frame, zone: str | None) -> Columns:
    """Return the columns, in the order of `plain_headers`, with days in `zone`."""
    order = _index_first(frame)
    return Columns(_FrameColumns(frame, order, zone), len(order))


@dataclass(frozen=True)
class _FrameColumns:
    """A frame's columns in another `order`. Timestamps become days in `zone`."""

    frame: Frame
    order: list[int]
    zone: str | None

    @property
    def row_count(self) -> int:
        return self.frame.row_count

    @cached_property
    def _types(self) -> list[pa.DataType]:
        return list(self.frame.schema.types)

    def is_text(self, position: int) -> bool:
        return not _holds_numbers(self._types[self.order[position]])

    def cell(self, row: int, position: int) -> object:
        cells = self.frame.column(self.order[position]).slice(row, 1)
        if pa.types.is_float64(cells.type):
            return cells[0].as_py()
        return _plain_cells(cells, self.zone)[0]

    def column(self, position: int) -> Column:
        return Column(_plain_cells(self.frame.column(self.order[position]), self.zone))

    def stacked(self, positions: Sequence[int], rows: Indices) -> Column:
        # Only the span of the rows is converted, and the rows are picked from that.
        first = int(rows.min()) if len(rows) else 0
        span = int(rows.max()) + 1 - first if len(rows) else 0
        indices = [self.order[position] for position in positions]
        parts = []
        # A run of columns of one type is converted as one.
        for kind, run in groupby(indices, key=self._types.__getitem__):
            columns = [self.frame.column(index) for index in run]
            if span < self.row_count:
                columns = [column.slice(first, span) for column in columns]
            chunks = [chunk for column in columns for chunk in column.chunks]
            cells = pa.chunked_array(chunks, kind)
            if _holds_numbers(kind):
                cells = pa.chunked_array([cells.combine_chunks()])
                parts.append(_plain_cells(cells, self.zone).cast(pl.Float64))
            else:
                parts.append(_plain_cells(cells, self.zone))
        stacked = pl.concat(parts, rechunk=True)
        if np.array_equal(rows, np.arange(first, first + span)):
            return Column(stacked)
        starts = np.arange(len(positions))[:, None] * span
        return Column(stacked.gather((starts + rows - first).ravel()))


def _index_first(frame: Frame) -> list[int]:
    """Return the positions of a pandas index's columns, and then of the others."""
    names = frame.names
    index_names = _pandas_index_names(frame)
    positions = range(len(names))
    index = [position for position in positions if names[position] in index_names]
    others = [position for position in positions if names[position] not in index_names]
    return index + others


def _pandas_index_names(frame: Frame) -> list[object]:
    try:
        description = json.loads(frame.schema.metadata[b"pandas"])
        return list(description["index_columns"])
    except (TypeError, KeyError, ValueError):
        return []


def _plain_header(name: str) -> str:
    if name.startswith(_UNNAMED_INDEX):
        return ""
    return normalize("NFC", name.strip())


def _holds_numbers(kind: pa.DataType) -> bool:
    """Return whether a column of that type stays numbers. Whole decimals may be ids."""
    if pa.types.is_dictionary(kind):
        return _holds_numbers(kind.value_type)
    if pa.types.is_decimal(kind):
        return bool(kind.scale > 0)
    return bool(pa.types.is_floating(kind) or pa.types.is_integer(kind))


def _plain_cells(column: pa.ChunkedArray, zone: str | None) -> pl.Series:
    """Return integers as they are, fractions as 64-bit floats, and the rest as text."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _plain_cells(column.cast(kind.value_type), zone)
    if pa.types.is_float64(kind) or pa.types.is_integer(kind):
        return pl.Series(column)
    if _holds_numbers(kind):
        # Through its shortest text, a 32-bit 0.6 is 0.6 and not 0.6000000238.
        return pl.Series(column.cast(pa.string()).cast(pa.float64()))
    return _as_text(column, zone)


def _timestamps(column: pa.ChunkedArray, zone: str | None) -> pa.ChunkedArray:
    """Return the days in `zone`, or else in the column's own.

    Times of day that lack a zone to convert them from are kept, for a warning to show.
    """
    if zone and column.type.tz:
        column = column.cast(pa.timestamp(column.type.unit, zone))
    elif zone and pc.any(pc.not_equal(column, pc.floor_temporal(column))).as_py():
        return pc.strftime(column, "%Y-%m-%d %H:%M")
    # Arrow gives a zoned timestamp the calendar day of its own zone.
    return column.cast(pa.date32())


def _as_text(column: pa.ChunkedArray, zone: str | None) -> pl.Series:
    """Return trimmed text. What has none, such as a list, shows its type's name."""
    kind = column.type
    try:
        if pa.types.is_timestamp(kind):
            column = _timestamps(column, zone)
        text = column.cast(pa.string())
    except pa.ArrowException:
        return pl.repeat(f"<{kind}>", len(column), eager=True)
    cells = pl.Series(text).str.strip_chars().replace("", None)
    is_ascii = pc.all(pc.string_is_ascii(text), min_count=0).as_py()
    return cells if is_ascii else cells.str.normalize("NFC")
