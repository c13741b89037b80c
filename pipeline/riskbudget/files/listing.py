"""What a folder or a pattern holds. Only "not found" means that a thing is absent.

fsspec's own `isfile`, `find` and `glob` pass over whatever they cannot read, and over
links to folders. A custodian's holdings would then vanish with no word.
"""

import fnmatch
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

WILDCARD = re.compile(r"[*?\[]")

ANY_DEPTH = "**"
"""In a pattern, any number of folders. At its end, every file below."""

_NOT_DATA = re.compile(
    r"\."  # A hidden file: .DS_Store
    r"|~\$"  # An editor's lock: ~$holdings.xlsx
    r"|_(SUCCESS|temporary|metadata|common_|committed|started|delta_)"  # Spark's marks
)
"""How the name of a file or folder starts that is no part of an input."""


@dataclass(frozen=True)
class Entry:
    """A file or a folder; or, with an `error`, what cannot be told to be either."""

    path: str
    is_folder: bool = False
    is_link: bool = False
    is_behind_link: bool = False
    error: Exception | None = None

    @property
    def name(self) -> str:
        """Return the last part of the path."""
        return self.path.rpartition("/")[2]


def entries_matching(file_system: Any, folder: str, parts: list[str]) -> list[Entry]:
    """Return what fits a pattern below `folder`, in order of path.

    `parts` are the pattern's steps, from one slash to the next. Whatever cannot be
    read, and might fit or hold something that does, is there with its error.
    """
    if parts[-1] == ANY_DEPTH:
        parts = [*parts, "*"]
    found = _matches(file_system, folder.rstrip("/"), parts)
    by_path = {entry.path: entry for entry in found}
    return [by_path[path] for path in sorted(by_path)]


def without_repeats(entries: list[Entry]) -> list[Entry]:
    """Return the entries, less those that a linked folder such as `latest` repeats."""
    if not any(entry.is_behind_link for entry in entries):
        return entries
    by_real_path: dict[Path, Entry] = {}
    for entry in sorted(entries, key=lambda entry: entry.is_behind_link):
        real_path = Path(entry.path).parent.resolve() / entry.name
        by_real_path.setdefault(real_path, entry)
    return sorted(by_real_path.values(), key=lambda entry: entry.path)


def _matches(file_system: Any, folder: str, parts: list[str]) -> Iterator[Entry]:
    part, *deeper = parts
    if part == ANY_DEPTH:
        yield from _matches(file_system, folder, deeper)
        part = "*"
        deeper = parts
    for entry in _children(file_system, folder, part):
        if entry.error or not deeper:
            yield entry
        elif entry.is_folder and not entry.is_link:
            yield from _matches(file_system, entry.path, deeper)
        elif entry.is_folder and not _is_loop(Path(entry.path)):
            for inner in _matches(file_system, entry.path, deeper):
                yield replace(inner, is_behind_link=True)


def _children(file_system: Any, folder: str, pattern: str) -> Iterator[Entry]:
    """Yield the folder's entries whose names fit. A folder that is absent has none."""
    try:
        listed = file_system.ls(folder or "/", detail=True)
    except (FileNotFoundError, NotADirectoryError):
        return
    except Exception as error:  # noqa: BLE001 - Each store has errors of its own.
        yield Entry(folder, error=error)
        return
    for details in listed:
        entry = Entry(details["name"].rstrip("/"), details["type"] == "directory")
        is_the_folder_itself = entry.path == folder  # An object store's marker.
        if is_the_folder_itself or _NOT_DATA.match(entry.name):
            continue
        if not fnmatch.fnmatchcase(entry.name, pattern):
            continue
        if details["type"] in ("file", "directory"):
            yield entry
        else:
            yield _followed(file_system, entry.path)


def _followed(file_system: Any, path: str) -> Entry:
    """Return what a link leads to."""
    try:
        kind = file_system.info(path)["type"]
    except OSError as error:
        return Entry(path, error=error)
    if kind not in ("file", "directory"):
        return Entry(path, error=OSError("it is neither a file nor a folder"))
    return Entry(path, is_folder=kind == "directory", is_link=True)


def _is_loop(link: Path) -> bool:
    """Return whether the link leads to a folder that is on the way to it."""
    return link.resolve() in [folder.resolve() for folder in link.parents]
