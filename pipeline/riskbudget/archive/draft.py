"""A run folder while it is being written."""

import hashlib
import os
from collections import deque
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

import pyarrow as pa
import pyarrow.parquet as pq

from riskbudget.archive.manifest import StoredFile, StoredInputs, sha256
from riskbudget.archive.snapshot import Snapshot
from riskbudget.files.sources import File
from riskbudget.report.assets import slug
from riskbudget.tables.schema import FORMAT_VERSION

_GROUP_ROWS = 100_000
_BATCHES_WAITING = 3


def write_durably(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def sync_folder(path: Path) -> None:
    """Makes the names in a folder survive a power cut, where the system can."""
    with suppress(PermissionError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class _Hashed:
    """A file that keeps the checksum of what is written to it, which saves reading gigabytes back."""

    def __init__(self, path: Path) -> None:
        path.parent.mkdir(exist_ok=True)
        self.file, self.digest, self.closed = path.open("wb"), hashlib.sha256(), False

    def write(self, data: bytes) -> int:
        self.digest.update(data)
        return self.file.write(data)

    def flush(self) -> None:
        self.file.flush()

    def close(self) -> None:
        self.closed = True
        self.file.close()


class _TableFile:
    """Streams one table to Parquet. Its row groups depend on the rows alone, so its bytes do too."""

    def __init__(self, path: Path, schema: pa.Schema) -> None:
        self.sink = _Hashed(path)
        self.waiting: list[pa.Table] = []
        text = [column.name for column in schema if pa.types.is_dictionary(column.type)]
        # A large buffer, as each write to the Python file has to wait for the interpreter's lock.
        self.buffer = pa.BufferedOutputStream(pa.PythonFile(self.sink, mode="w"), 2**23)
        # Without the Arrow schema, readers see the dictionary columns as plain text.
        self.writer = pq.ParquetWriter(
            self.buffer,
            schema,
            compression="zstd",
            compression_level=-1,
            use_dictionary=[*text, "as_of"],
            write_statistics=["portfolio"],
            store_schema=False,
            write_batch_size=16_384,
            # Large pages let the compressor find the benchmark's rows, which every portfolio repeats.
            data_page_size=2**22,
            max_rows_per_page=2**20,
        )

    def add(self, table: pa.Table) -> None:
        self.waiting.append(table)
        if sum(map(len, self.waiting)) >= _GROUP_ROWS:
            self._flush()

    def _flush(self) -> None:
        if self.waiting:
            self.writer.write_table(
                pa.concat_tables(self.waiting).unify_dictionaries().combine_chunks()
            )
            self.waiting = []

    def finish(self) -> str:
        self._flush()
        self.writer.add_key_value_metadata(
            {"riskbudget.format_version": str(FORMAT_VERSION)}
        )
        self.writer.close()
        self.buffer.flush()
        self.sink.flush()
        os.fsync(self.sink.file.fileno())
        return self.sink.digest.hexdigest()

    def close(self) -> None:
        for closable in (self.writer, self.buffer, self.sink):
            with suppress(OSError, ValueError):
                closable.close()
        self.writer.is_open = False


@dataclass
class Draft:
    """`twins` leads from a checksum to a file of an earlier run, which an unchanged input is linked to."""

    folder: Path
    twins: dict[str, Path] = field(default_factory=dict)
    checksums: dict[str, str] = field(default_factory=dict)
    _tables: dict[str, _TableFile] = field(default_factory=dict)
    _scribe: ThreadPoolExecutor = field(default_factory=lambda: ThreadPoolExecutor(1))
    _backlog: deque[Future[None]] = field(default_factory=deque)

    def write(self, path: str, data: bytes) -> None:
        write_durably(self.folder / path, data)
        self.checksums[path] = sha256(data)

    def append(self, tables: Mapping[str, pa.Table]) -> None:
        """Encodes and writes on a second thread, while the next batch is computed."""
        self._backlog.append(self._scribe.submit(self._append, tables))
        while len(self._backlog) > _BATCHES_WAITING:
            self._backlog.popleft().result()

    def _append(self, tables: Mapping[str, pa.Table]) -> None:
        for name, table in tables.items():
            path = f"tables/{name}.parquet"
            if path not in self._tables:
                self._tables[path] = _TableFile(self.folder / path, table.schema)
            self._tables[path].add(table)

    def finish_tables(self) -> None:
        while self._backlog:
            self._backlog.popleft().result()
        self.checksums |= {path: table.finish() for path, table in self._tables.items()}

    def close(self) -> None:
        self._scribe.shutdown(cancel_futures=True)
        for table in self._tables.values():
            table.close()

    def store(self, snapshot: Snapshot, folder: str) -> StoredInputs:
        config = self._store(snapshot.config, folder, "config.toml")
        files = {
            path: [self._store(file, folder, file.name) for file in files]
            for path, files in sorted(snapshot.files.items())
        }
        return StoredInputs(config=config, files=files)

    def _store(self, file: File, folder: str, name: str) -> StoredFile:
        stem, _, suffix = PurePosixPath(name.replace("\\", "/")).name.rpartition(".")
        stem, suffix = (
            ("_".join(map(slug, (stem or suffix).split("_")))[:80] or "input"),
            f".{slug(suffix) or 'data'}" if stem else ".data",
        )
        path, count = f"{folder}/{stem}{suffix}", 1
        while path in self.checksums:
            count += 1
            path = f"{folder}/{stem}-{count}{suffix}"
        if not self._link(path, file):
            write_durably(self.folder / path, file.data)
        self.checksums[path], self.twins[file.sha256] = file.sha256, self.folder / path
        return StoredFile(name=file.name, member=file.member, file=path)

    def _link(self, path: str, file: File) -> bool:
        """A hard link costs no space, and a copy of the folder still holds the whole file."""
        twin = self.twins.get(file.sha256)
        with suppress(OSError):
            if twin and not twin.is_symlink() and twin.read_bytes() == file.data:
                (self.folder / path).parent.mkdir(parents=True, exist_ok=True)
                os.link(twin, self.folder / path)
                return True
        return False
