"""Arrow columns, from a data frame or from a Parquet file.

A file's columns are unpacked when they are first asked for, since most may be unused.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property

import pyarrow as pa
import pyarrow.parquet as pq

from riskbudget.errors import refusal
from riskbudget.errors.wording import quoted
from riskbudget.files import limits

_COLUMNS_IN_A_BATCH = 1000
"""How many neighbours are unpacked together. One at a time is slow, and so is all."""


@dataclass(frozen=True)
class Frame:
    """The columns of a `schema`. `unpack` returns those at some positions."""

    schema: pa.Schema
    row_count: int
    unpack: Callable[[list[int]], pa.Table]
    _batches: dict[int, list[pa.ChunkedArray]] = field(default_factory=dict)

    @classmethod
    def of(cls, table: pa.Table) -> "Frame":
        """Return the frame of a table that is in memory."""
        return cls(table.schema, table.num_rows, table.select)

    @cached_property
    def names(self) -> list[str]:
        """Return the name of each column."""
        return list(self.schema.names)

    def column(self, position: int) -> pa.ChunkedArray:
        """Return one column. One that is damaged is refused."""
        offset = position % _COLUMNS_IN_A_BATCH
        start = position - offset
        if start not in self._batches:
            stop = min(start + _COLUMNS_IN_A_BATCH, len(self.names))
            self._batches[start] = self.unpack(list(range(start, stop))).columns
        return self._batches[start][offset]

    def whole(self) -> pa.Table:
        """Return every column."""
        return self.unpack(list(range(len(self.names))))


def read_parquet(data: bytes, name: str) -> Frame:
    """Return the file's content. One that is damaged or too large is refused."""
    with _refusing_damage(name):
        file = pq.ParquetFile(pa.BufferReader(data), pre_buffer=False)
        _enforce_limits(file.metadata, name)
        schema = file.schema_arrow

        def unpack(positions: list[int] | None) -> pa.Table:
            with _refusing_damage(name):
                table = file.reader.read_all(column_indices=positions)
                table.validate(full=True)
                if table.num_rows != file.metadata.num_rows:
                    raise ValueError("it lacks rows that it states")
            return table

        # Parquet counts each part of a nested column, so positions would not match.
        has_nested_columns = file.metadata.num_columns != len(schema)
        if has_nested_columns or len(schema) <= _COLUMNS_IN_A_BATCH:
            return Frame.of(unpack(None))
        return Frame(schema, file.metadata.num_rows, unpack)


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError) as error:
        what = f"is not a readable Parquet file ({quoted(error)})"
        raise refusal(name, what, "Export it again.") from error


def _enforce_limits(metadata: pq.FileMetaData, name: str) -> None:
    """Refuse a file by the sizes that it states, before anything is unpacked."""
    limits.enforce(name, metadata.num_columns, limits.COLUMNS, "columns")
    cell_count = metadata.num_rows * metadata.num_columns
    limits.enforce(name, cell_count, limits.CELLS, "cells")
    row_groups = map(metadata.row_group, range(metadata.num_row_groups))
    unpacked_bytes = sum(group.total_byte_size for group in row_groups)
    limits.enforce(name, unpacked_bytes, limits.PARQUET_BYTES, "bytes unpacked")
