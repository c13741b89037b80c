"""Where inputs come from.

Each path is read once, so the bytes that are computed on are the bytes archived.
"""

import datetime as dt
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Protocol

import pyarrow as pa

from riskbudget.errors import RiskBudgetError, refusal
from riskbudget.files.dated_paths import dates_at
from riskbudget.files.locations import (
    failure_to_read,
    find_files,
    locate,
    not_also_at,
    read_bytes,
)


@dataclass(frozen=True)
class File:
    """One file of an input, or a data `frame` in its place, which has no bytes.

    `name` is as the config gave it, and `member` the part of it inside a folder.
    """

    name: str
    data: bytes = field(repr=False)
    member: str = ""
    frame: pa.Table | None = None

    @cached_property
    def sha256(self) -> str:
        """Return the checksum of the bytes, in hexadecimal."""
        return hashlib.sha256(self.data).hexdigest()


class Source(Protocol):
    """Whatever can supply the files that a config's paths name."""

    def files(self, path: str, beside: Sequence[str] = ()) -> list[File]:
        """Return the one file, or those of a folder or a pattern in order of name.

        `beside` are the input's other paths. What they name is not read by a link too.
        """

    def dates(self, template: str) -> list[dt.date]:
        """Return, in order, the dates for which a dated path exists."""


@dataclass(frozen=True)
class StoredSource:
    """Files already in memory: an archived run's, or the caller's data frames."""

    taken: Mapping[str, list[File]]

    def files(self, path: str, beside: Sequence[str] = ()) -> list[File]:
        """Return the files that are held under the path."""
        if path not in self.taken:
            raise refusal(
                path,
                "is not among the inputs given",
                "Pass a data frame in place of the path.",
            )
        return self.taken[path]

    def dates(self, template: str) -> list[dt.date]:
        """Return no dates, since there is no folder to look in."""
        return []


@dataclass
class LiveSource:
    """Local paths, relative to `base`, and fsspec URLs.

    It keeps all that it has read in `taken`, by path.
    """

    base: Path
    taken: dict[str, list[File]] = field(default_factory=dict)

    def files(self, path: str, beside: Sequence[str] = ()) -> list[File]:
        """Return the files at the path, as they were when it was first asked for."""
        if path not in self.taken:
            self.taken[path] = _fetch(path, beside, self.base)
        return self.taken[path]

    def dates(self, template: str) -> list[dt.date]:
        """Return, in order, the dates for which a dated path exists."""
        return dates_at(locate(template, self.base))


def _fetch(path: str, beside: Sequence[str], base: Path) -> list[File]:
    """Return the files at the path. A file system's error becomes one of ours."""
    try:
        location = locate(path, base)
        others = (locate(other, base) for other in beside)
        return [
            File(found.name, read_bytes(location, found), found.member)
            for found in not_also_at(find_files(location), others)
        ]
    except (RiskBudgetError, MemoryError):
        raise
    except Exception as error:
        raise failure_to_read(path, error) from error
