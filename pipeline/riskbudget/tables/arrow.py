"""Rows to Arrow tables, in one pass for each column."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa

from riskbudget.domain.arrays import Vector
from riskbudget.domain.labels import Labels
from riskbudget.tables.rows import Rows
from riskbudget.tables.schema import NEVER_NULL, OF_MIXED_SUBJECTS, TABLES
from riskbudget.tables.schema.columns import ColumnKind
from riskbudget.tables.text import text_column

_WHOLE_NUMBER_TYPES = {
    ColumnKind.DATE: pa.date32(),
    ColumnKind.FLAG: pa.bool_(),
    ColumnKind.COUNT: pa.int64(),
}


def to_tables(blocks: Iterable[Rows]) -> dict[str, pa.Table]:
    """Return each table that has rows, in the schema's order.

    Text columns are dictionary-encoded.
    """
    by_table = defaultdict(list)
    for block in blocks:
        by_table[block.table].append(block.columns)
    tables = {name: _table(name, by_table[name]) for name in TABLES if name in by_table}
    return {name: table for name, table in tables.items() if table.num_rows}


def to_frame(table: pa.Table) -> pl.DataFrame:
    """Return the table as a polars frame, with plain text columns."""
    columns = [
        column.cast(pa.string()) if pa.types.is_dictionary(column.type) else column
        for column in table.columns
    ]
    return pl.DataFrame(pa.table(columns, names=table.column_names))


def _table(name: str, blocks: list[Mapping[str, Any]]) -> pa.Table:
    spans = []
    start = 0
    for block in blocks:
        spans.append(slice(start, start + _row_count(block)))
        start = spans[-1].stop

    arrays = []
    fields = []
    for column in TABLES[name].columns.values():
        values = [block.get(column.name) for block in blocks]
        array = _column(column.kind, values, spans)
        arrays.append(array)
        may_be_null = name in OF_MIXED_SUBJECTS or column.name not in NEVER_NULL
        fields.append(pa.field(column.name, array.type, may_be_null))
    return pa.Table.from_arrays(arrays, schema=pa.schema(fields))


def _row_count(block: Mapping[str, Any]) -> int:
    for value in block.values():
        if isinstance(value, Labels) or (isinstance(value, np.ndarray) and value.ndim):
            return len(value)
    return 1


def _column(kind: ColumnKind, values: list[Any], spans: list[slice]) -> pa.Array:
    """Return a column in which each of `values` fills its span of rows."""
    if kind is ColumnKind.TEXT:
        return text_column(values, spans)
    if kind is ColumnKind.DATE:
        first = values[0]
        if isinstance(first, dt.date) and all(value is first for value in values):
            return pa.repeat(first, spans[-1].stop)  # As the as-of date is.
        values = [_day_numbers(value) for value in values]

    numbers = np.empty(spans[-1].stop)
    for value, span in zip(values, spans, strict=True):
        numbers[span] = np.nan if value is None else value
    if kind in _WHOLE_NUMBER_TYPES:
        return _whole_numbers(numbers).cast(_WHOLE_NUMBER_TYPES[kind])
    return _figures(numbers)


def _day_numbers(dates: Any) -> Any:
    if dates is None:
        return None
    return np.asarray(dates, dtype="datetime64[D]").astype(np.int64)


def _whole_numbers(numbers: Vector) -> pa.Array:
    missing = np.isnan(numbers)
    return pa.array(np.where(missing, 0, numbers).astype(np.int32), mask=missing)


def _figures(numbers: Vector) -> pa.Array:
    """Return the numbers with null for NaN, in the same memory."""
    numbers += 0.0  # Turns −0.0 into 0.0.
    missing = np.isnan(numbers)
    validity = None
    if missing.any():
        validity = pa.py_buffer(np.packbits(~missing, bitorder="little"))
    buffers = [validity, pa.py_buffer(numbers)]
    return pa.Array.from_buffers(pa.float64(), len(numbers), buffers)
