"""Parquet and data frames to plain columns, of numbers or of text."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from unicodedata import normalize

import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from riskbudget.domain.arrays import Indices
from riskbudget.errors import refusal
from riskbudget.errors.wording import quoted
from riskbudget.files import limits
from riskbudget.load.reader.columns import Columns
from riskbudget.load.reader.grid import Column

_UNNAMED_INDEX = "__index_level_"
"""How pandas starts the name of the column for an index that has none."""


def read_parquet(data: bytes, name: str) -> pa.Table:
    """Return the file's content. One that is damaged or too large is refused."""
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        _enforce_limits(file.metadata, name)
        frame = file.read()
        frame.validate(full=True)
    except (pa.ArrowException, OSError, ValueError) as error:
        what = f"is not a readable Parquet file ({quoted(error)})"
        raise refusal(name, what, "Export it again.") from error
    return frame


def plain_headers(frame: pa.Table) -> list[str]:
    """Return the headers, with those of a pandas index first."""
    names = frame.column_names
    return [_plain_header(names[position]) for position in _index_first(frame)]


def index_level_count(frame: pa.Table) -> int:
    """Return how many of the first `plain_headers` are levels of a pandas index."""
    index_names = _pandas_index_names(frame)
    return sum(name in index_names for name in frame.column_names) if index_names else 0


def plain_columns(frame: pa.Table, zone: str | None) -> Columns:
    """Return the columns, in the order of `plain_headers`, with days in `zone`."""
    order = _index_first(frame)
    return Columns(_FrameColumns(frame, order, zone), len(order))


@dataclass(frozen=True)
class _FrameColumns:
    """A frame's columns in another `order`. Timestamps become days in `zone`."""

    frame: pa.Table
    order: list[int]
    zone: str | None

    @property
    def row_count(self) -> int:
        return int(self.frame.num_rows)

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
        chosen = self.frame.select([self.order[position] for position in positions])
        if len(rows) < self.row_count:
            chosen = chosen.take(rows)
        parts = []
        # A run of columns of one type is converted as one.
        for kind, run in groupby(chosen.columns, key=lambda column: column.type):
            chunks = [chunk for column in run for chunk in column.chunks]
            cells = pa.chunked_array(chunks, kind)
            if _holds_numbers(kind):
                cells = pa.chunked_array([cells.combine_chunks()])
                parts.append(_plain_cells(cells, self.zone).cast(pl.Float64))
            else:
                parts.append(_plain_cells(cells, self.zone))
        return Column(pl.concat(parts, rechunk=True))


def _enforce_limits(metadata: pq.FileMetaData, name: str) -> None:
    """Refuse a file by the sizes that it states, before anything is unpacked."""
    limits.enforce(name, metadata.num_columns, limits.COLUMNS, "columns")
    cell_count = metadata.num_rows * metadata.num_columns
    limits.enforce(name, cell_count, limits.CELLS, "cells")
    row_groups = map(metadata.row_group, range(metadata.num_row_groups))
    unpacked_bytes = sum(group.total_byte_size for group in row_groups)
    limits.enforce(name, unpacked_bytes, limits.PARQUET_BYTES, "bytes unpacked")


def _index_first(frame: pa.Table) -> list[int]:
    """Return the positions of a pandas index's columns, and then of the others."""
    names = frame.column_names
    index_names = _pandas_index_names(frame)
    positions = range(len(names))
    index = [position for position in positions if names[position] in index_names]
    others = [position for position in positions if names[position] not in index_names]
    return index + others


def _pandas_index_names(frame: pa.Table) -> list[object]:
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
