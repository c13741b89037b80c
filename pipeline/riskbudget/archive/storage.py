"""A folder on this machine or in remote storage, read and written in the same way."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from riskbudget.errors import refusal
from riskbudget.files.locations import is_url

_CHUNK_BYTES = 2**23
"""Bounds the memory that it takes to checksum a large file."""


@dataclass(frozen=True)
class StorageFolder:
    """The folder `root` of an fsspec file system. Paths are relative to it."""

    file_system: Any
    root: str

    @classmethod
    def at(cls, location: str) -> "StorageFolder":
        """Return the folder at a local path or an fsspec URL. It need not exist."""
        import fsspec

        if not is_url(location):
            local = fsspec.filesystem("file", auto_mkdir=True)
            return cls(local, Path(location).resolve().as_posix())
        options = {"auto_mkdir": True} if location.startswith("file:") else {}
        try:
            file_system, root = fsspec.core.url_to_fs(
                location, skip_instance_cache=True, use_listings_cache=False, **options
            )
        except (ImportError, ValueError) as error:
            raise refusal(
                location, str(error), "Check the URL. s3:// needs riskbudget[s3]."
            ) from error
        return cls(file_system, root.rstrip("/"))

    def subfolder(self, name: str) -> "StorageFolder":
        """Return the folder of this name inside this one."""
        return StorageFolder(self.file_system, self._full_path(name))

    def names(self) -> list[str]:
        """Return the sorted names of the files and folders directly in the folder."""
        if not self.file_system.isdir(self.root):
            return []
        full_paths = self.file_system.ls(self.root, detail=False)
        return sorted(_last_name(full_path) for full_path in full_paths)

    def file_paths(self) -> set[str]:
        """Return the path of every file in the folder, at any depth."""
        full_paths = self.file_system.find(self.root)
        return {full_path.removeprefix(f"{self.root}/") for full_path in full_paths}

    def read(self, path: str) -> bytes | None:
        """Return a file's bytes, or None if no such file is found."""
        if not self._has_file(path):
            return None
        return bytes(self.file_system.cat_file(self._full_path(path)))

    def checksum(self, path: str) -> str | None:
        """Return a file's SHA-256 in hexadecimal, or None if no such file is found."""
        if not self._has_file(path):
            return None
        digest = hashlib.sha256()
        with self.file_system.open(self._full_path(path), "rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                digest.update(chunk)
        return digest.hexdigest()

    def write(self, path: str, data: bytes) -> None:
        """Write a file, in place of any that is there."""
        self.file_system.pipe_file(self._full_path(path), data)

    def upload(self, source: Path, path: str) -> None:
        """Copy a local file to `path`, in place of any that is there."""
        self.file_system.put_file(str(source), self._full_path(path))

    def _has_file(self, path: str) -> bool:
        return bool(self.file_system.isfile(self._full_path(path)))

    def _full_path(self, path: str) -> str:
        return f"{self.root}/{path}"


def _last_name(full_path: str) -> str:
    return full_path.rstrip("/").rpartition("/")[2]
