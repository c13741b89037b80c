"""A run's copies of its inputs: what they are called, and how they are written."""

import os
from collections.abc import Container, Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath

from riskbudget.archive.durable import write_durably
from riskbudget.files.names import slug
from riskbudget.files.sources import File

_LONGEST_STEM = 80
"""Bounds the length of a copy's name, in characters before the suffix."""


def path_for_copy(name: str, folder: str, taken: Container[str]) -> str:
    """Return a path in `folder`, not among those `taken`, for an input of this name.

    "data/Prices 2026.CSV" becomes prices-2026.csv, or else prices-2026-2.csv.
    """
    stem, suffix = _portable_stem_and_suffix(name)
    path = f"{folder}/{stem}.{suffix}"
    number = 1
    while path in taken:
        number += 1
        path = f"{folder}/{stem}-{number}.{suffix}"
    return path


def _portable_stem_and_suffix(name: str) -> tuple[str, str]:
    """Return the two parts of the file's own name, in lower-case ASCII."""
    file_name = PurePosixPath(name.replace("\\", "/")).name
    stem, _, suffix = file_name.rpartition(".")
    if not stem:
        # In "prices" or ".prices", the only word is not a suffix.
        stem = suffix
        suffix = ""
    words = [slug(word) for word in stem.split("_")]
    portable_stem = "_".join(words)[:_LONGEST_STEM]
    return portable_stem or "input", slug(suffix) or "data"


class InputCopier:
    """Writes copies of inputs, and remembers where, so that no bytes are stored twice.

    `earlier_copies` leads from a checksum to an earlier run's file. An unchanged input
    is a hard link to that. It costs no space, and a copy of the run's folder still
    holds the whole file.
    """

    def __init__(self, earlier_copies: Mapping[str, Path]) -> None:
        self._copies = dict(earlier_copies)

    def copy(self, file: File, target: Path) -> None:
        """Put the file's bytes at `target`: by a link if possible, else by writing."""
        existing = self._copies.get(file.sha256)
        is_linked = existing is not None and _try_to_link(existing, target, file.data)
        if not is_linked:
            write_durably(target, file.data)
        self._copies[file.sha256] = target


def _try_to_link(existing: Path, target: Path, data: bytes) -> bool:
    """Return whether `target` could be made a hard link to `existing`.

    The bytes are compared first, so that damage is not carried into another run.
    """
    with suppress(OSError):
        if not existing.is_symlink() and existing.read_bytes() == data:
            target.parent.mkdir(parents=True, exist_ok=True)
            os.link(existing, target)
            return True
    return False
