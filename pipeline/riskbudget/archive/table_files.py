"""Streams the output tables to Parquet files, a batch of portfolios at a time."""

import hashlib
import os
from collections import deque
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from riskbudget.archive.layout import table_path
from riskbudget.tables.schema import PARQUET_METADATA

_MOST_BATCHES_WAITING = 3
"""Bounds the memory that rows take while they wait to be written."""

_ROW_GROUP_ROWS = 100_000
"""A table's rows are held back until there are this many, and then written together."""

_BUFFER_BYTES = 2**23
"""Large, as each write to a Python file has to wait for the interpreter's lock."""

_PAGE_BYTES = 2**22
_PAGE_ROWS = 2**20
"""Large pages let the compressor find the benchmark's rows, which portfolios repeat."""

_VALUES_ENCODED_AT_ONCE = 16_384

_ZSTD_LEVEL = -1
"""A level below zero gives up some compression for speed."""


class TableFiles:
    """The table files of one run folder, which grow as batches are appended.

    A second thread encodes and writes them, while the next batch is computed.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._files: dict[str, _TableFile] = {}
        self._writing_thread = ThreadPoolExecutor(max_workers=1)
        self._batches_waiting: deque[Future[None]] = deque()

    def append(self, tables: Mapping[str, pa.Table]) -> None:
        """Queue one batch's rows, by table name, and wait if the queue is full."""
        batch = self._writing_thread.submit(self._write_batch, tables)
        self._batches_waiting.append(batch)
        while len(self._batches_waiting) > _MOST_BATCHES_WAITING:
            self._wait_for_oldest_batch()

    def finish(self) -> dict[str, str]:
        """Return each file's checksum, by its path, once all its rows are on disk."""
        while self._batches_waiting:
            self._wait_for_oldest_batch()
        return {path: file.finish() for path, file in self._files.items()}

    def close(self) -> None:
        """Stop the thread and close the files, whether they are finished or not."""
        self._writing_thread.shutdown(cancel_futures=True)
        for file in self._files.values():
            file.close()

    def _wait_for_oldest_batch(self) -> None:
        """Wait until it is written, and raise here any error that the thread met."""
        self._batches_waiting.popleft().result()

    def _write_batch(self, tables: Mapping[str, pa.Table]) -> None:
        for name, rows in tables.items():
            path = table_path(name)
            if path not in self._files:
                self._files[path] = _TableFile(self._folder / path, rows.schema)
            self._files[path].add(rows)


class _TableFile:
    """One table's Parquet file, with the rows that are still held back.

    Its row groups depend on the rows alone, so its bytes do too.
    """

    def __init__(self, path: Path, schema: pa.Schema) -> None:
        self._held_back: list[pa.Table] = []
        self._file = _ChecksummedFile(path)
        stream = pa.PythonFile(self._file, mode="w")
        self._buffer = pa.BufferedOutputStream(stream, _BUFFER_BYTES)
        self._writer = _parquet_writer(self._buffer, schema)

    def add(self, rows: pa.Table) -> None:
        """Take more rows, and write a row group if there are enough."""
        self._held_back.append(rows)
        row_count = sum(len(part) for part in self._held_back)
        if row_count >= _ROW_GROUP_ROWS:
            self._write_row_group()

    def finish(self) -> str:
        """Return the file's checksum, once its last rows and footer are on disk."""
        if self._held_back:
            self._write_row_group()
        self._writer.add_key_value_metadata(PARQUET_METADATA)
        self._writer.close()
        self._buffer.flush()
        self._file.sync()
        return self._file.checksum()

    def close(self) -> None:
        """Close the file without an error, even if writing to it has failed."""
        for layer in (self._writer, self._buffer, self._file):
            with suppress(OSError, ValueError):
                layer.close()
        # A writer that failed to close would try again when it is garbage-collected.
        self._writer.is_open = False

    def _write_row_group(self) -> None:
        rows = pa.concat_tables(self._held_back)
        self._writer.write_table(rows.unify_dictionaries().combine_chunks())
        self._held_back = []


def _parquet_writer(stream: pa.NativeFile, schema: pa.Schema) -> pq.ParquetWriter:
    """Return a writer with the encoding that every output table has."""
    text_columns = [
        column.name for column in schema if pa.types.is_dictionary(column.type)
    ]
    return pq.ParquetWriter(
        stream,
        schema,
        compression="zstd",
        compression_level=_ZSTD_LEVEL,
        use_dictionary=[*text_columns, "as_of"],
        write_statistics=["portfolio"],
        # Without the Arrow schema, readers see the dictionary columns as plain text.
        store_schema=False,
        write_batch_size=_VALUES_ENCODED_AT_ONCE,
        data_page_size=_PAGE_BYTES,
        max_rows_per_page=_PAGE_ROWS,
    )


class _ChecksummedFile:
    """A file that keeps the checksum of what is written to it.

    That saves reading gigabytes back. Arrow uses `closed`, `write`, `flush`, `close`.
    """

    def __init__(self, path: Path) -> None:
        path.parent.mkdir(exist_ok=True)
        self._file = path.open("wb")
        self._digest = hashlib.sha256()
        self.closed = False

    def write(self, data: bytes) -> int:
        """Return the number of bytes written."""
        self._digest.update(data)
        return self._file.write(data)

    def flush(self) -> None:
        """Hand what is written to the operating system."""
        self._file.flush()

    def sync(self) -> None:
        """Wait until what is written is on the disk."""
        self._file.flush()
        os.fsync(self._file.fileno())

    def checksum(self) -> str:
        """Return the SHA-256 of all that is written, in hexadecimal."""
        return self._digest.hexdigest()

    def close(self) -> None:
        """Close the file."""
        self.closed = True
        self._file.close()
