"""A sealed run, opened for reading. Every file is checked against the manifest as it is read."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from riskbudget.archive.manifest import (
    MANIFEST,
    DamagedError,
    Link,
    Manifest,
    StoredFile,
    StoredInputs,
    sha256,
)
from riskbudget.archive.snapshot import Snapshot
from riskbudget.config.parse import parse_config
from riskbudget.config.settings import Settings
from riskbudget.errors import refusal
from riskbudget.files.sources import File


@dataclass(frozen=True)
class StoredRun:
    """`checksum` is the manifest's."""

    folder: Path
    manifest: Manifest
    checksum: str

    @classmethod
    def open(cls, folder: Path) -> "StoredRun":
        if not (folder / MANIFEST).is_file():
            raise refusal(
                str(folder),
                f"is not a run folder: it has no {MANIFEST}",
                "Give a folder such as output/2026-12-18.",
            )
        data = (folder / MANIFEST).read_bytes()
        return cls(
            folder, Manifest.from_bytes(data, f"{folder.name}/{MANIFEST}"), sha256(data)
        )

    @property
    def link(self) -> Link:
        return Link(run=self.manifest.run, manifest_sha256=self.checksum)

    def read(self, path: str) -> bytes:
        if not (self.folder / path).is_file():
            raise DamagedError(f"{self.manifest.run}/{path}: missing")
        data = (self.folder / path).read_bytes()
        if sha256(data) != self.manifest.files.get(path):
            raise DamagedError(f"{self.manifest.run}/{path}: changed")
        return data

    def tables(self, names: Iterable[str]) -> dict[str, pl.DataFrame]:
        """Those of the named tables that the run has."""
        paths = {name: f"tables/{name}.parquet" for name in names}
        return {
            name: pl.read_parquet(self.read(path))
            for name, path in paths.items()
            if path in self.manifest.files
        }

    def snapshot(self, inputs: StoredInputs | None = None) -> Snapshot:
        def file(stored: StoredFile) -> File:
            return File(stored.name, self.read(stored.file), stored.member)

        inputs = inputs or self.manifest.inputs
        return Snapshot(
            file(inputs.config),
            {
                path: [file(stored) for stored in files]
                for path, files in inputs.files.items()
            },
        )

    def settings(self) -> Settings:
        config = self.manifest.inputs.config
        return parse_config(self.read(config.file), config.name).settings
