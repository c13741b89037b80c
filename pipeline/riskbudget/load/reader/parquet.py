"""Parquet and data frames to plain columns: text, numbers and dates."""

import json
from unicodedata import normalize

import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from riskbudget.errors import refusal
from riskbudget.errors.wording import quoted
from riskbudget.files import limits


def read_parquet(data: bytes, name: str) -> pa.Table:
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        limits.enforce(name, file.metadata.num_columns, limits.COLUMNS, "columns")
        limits.enforce(
            name,
            file.metadata.num_rows * file.metadata.num_columns,
            limits.CELLS,
            "cells",
        )
        unpacked = sum(
            file.metadata.row_group(group).total_byte_size
            for group in range(file.num_row_groups)
        )
        limits.enforce(name, unpacked, 4 * limits.FILE_BYTES, "bytes unpacked")
        table = file.read()
        table.validate(full=True)
    except (pa.ArrowException, OSError, ValueError) as error:
        raise refusal(
            name,
            f"is not a readable Parquet file ({quoted(error)})",
            "Export it again.",
        ) from error
    return table


def plain_columns(table: pa.Table) -> tuple[list[str], list[pl.Series]]:
    """Headers and columns. A pandas index comes first."""
    names, index = table.column_names, _pandas_index(table)
    order = sorted(range(len(names)), key=lambda position: names[position] not in index)
    headers = [
        ""
        if names[at].startswith("__index_level_")
        else normalize("NFC", names[at].strip())
        for at in order
    ]
    columns = [_plain(table.column(at)) for at in order]
    return headers, columns


def _pandas_index(table: pa.Table) -> list[object]:
    try:
        return list(json.loads(table.schema.metadata[b"pandas"])["index_columns"])
    except (TypeError, KeyError, ValueError):
        return []


def _plain(column: pa.ChunkedArray) -> pl.Series:
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _plain(column.cast(kind.value_type))
    if pa.types.is_float64(kind) or pa.types.is_integer(kind):
        return pl.Series(column)
    if pa.types.is_floating(kind) or (pa.types.is_decimal(kind) and kind.scale > 0):
        # Through its shortest text, a 32-bit 0.6 is 0.6 and not 0.6000000238.
        return pl.Series(column.cast(pa.string()).cast(pa.float64()))
    try:
        # Arrow gives a zoned timestamp the calendar day of its own zone.
        text = (
            column.cast(pa.date32()) if pa.types.is_timestamp(kind) else column
        ).cast(pa.string())
    except pa.ArrowException:
        return pl.repeat(f"<{kind}>", len(column), eager=True)
    cells = pl.Series(text).str.strip_chars().replace("", None)
    return (
        cells
        if pc.all(pc.string_is_ascii(text), min_count=0).as_py()
        else cells.str.normalize("NFC")
    )
